"""The characteristics table that Zeiss Calypso writes as `_chr.txt`."""

from collections.abc import Iterator

from tolcli.tables.formats.text import head_of, lines_of, readings_of
from tolcli.tables.grid import Grid, Request

# Not `featureid`, which a feature's X, Y and D share.
_ROLES = {
    "partnb": "serial", "id": "characteristic", "type": "axis", "actual": "value", "nominal": "nominal",
    "uppertol": "upper", "lowertol": "lower", "unit": "unit",
}  # fmt: skip


def recognises(request: Request) -> bool:
    return {"partnb", "id", "actual"} <= set(head_of(request).partition("\n")[0].strip().lower().split("\t"))


def grids(request: Request) -> Iterator[Grid]:
    source, guessed = next(readings_of(request))
    # No cell is quoted, and a name may hold the mark for inches.
    rows = [line.split("\t") if line.strip() != "END" else [] for line in lines_of(source.text)]
    roles = {
        index: _ROLES[word] for index, cell in enumerate(rows[0]) if (word := cell.strip().lower()) in _ROLES
    }
    yield Grid(iter(rows), None, "\t", guessed, roles=roles)
