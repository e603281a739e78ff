"""tol examples"""

from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The example to print; without it, they are listed.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the example stack files, or print one.

    \b
    Example:
      tol examples pin | tol apta -
    """
    from tolcli.stackfile.starters import Examples, example, example_titles

    if name:
        finish("examples", "new_file", example(name), as_json)
    finish("examples", "examples", Examples(example_titles()), as_json)
