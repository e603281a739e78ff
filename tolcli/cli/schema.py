"""tol schema"""

import json

from tolcli.cli import options
from tolcli.cli.output import write


def command(as_json: options.Json = False) -> None:
    """Print the JSON Schema of a stack file, for completion in editors.

    \b
    Example:
      tol schema > tol.schema.json
    """
    from tolcli.render.json.common import dumps
    from tolcli.stackfile.schema.json_schema import json_schema

    # A schema ignores keys that it does not know, so with --json it is both a result and still a schema.
    write(dumps("schema", json_schema()) if as_json else json.dumps(json_schema(), indent=2) + "\n")
