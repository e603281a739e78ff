"""The keys of `import`."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.render.json import new_file
from tolcli.render.json.common import Json
from tolcli.studies.import_sheet import Imported


def as_json(result: Imported) -> Json:
    stacks = [asdict(each) for each in result.receipt.stacks]
    unused = [each._asdict() for each in result.receipt.unused]
    return {**new_file.as_json(result), "receipt": {"stacks": stacks, "unused": unused}}
