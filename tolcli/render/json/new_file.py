"""The keys of `init`, `import` and `examples`."""

from __future__ import annotations

from tolcli.render.json.common import Json
from tolcli.stackfile.starters import NewFile


def as_json(result: NewFile) -> Json:
    return {"warnings": result.warnings, "written": result.written, "text": result.text}
