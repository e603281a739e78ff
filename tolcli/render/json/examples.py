"""The keys of `examples` with no name."""

from tolcli.render.json.common import Json
from tolcli.stackfile.starters import Examples


def as_json(result: Examples) -> Json:
    return {"examples": result.titles}
