"""The characteristics table that Zeiss Calypso writes as `_chr.txt`."""

from collections.abc import Iterator

from tolcli.tables.formats.text import decodings_of, head_of, lines_of
from tolcli.tables.grid import Grid, Request

# A feature's X, Y and D share its `featureid`, so that is no characteristic.
_ROLES = {
    "partnb": "serial", "id": "characteristic", "type": "axis", "actual": "value", "nominal": "nominal",
    "uppertol": "upper", "lowertol": "lower", "unit": "unit", "featureid": "feature",
}  # fmt: skip


def recognises(request: Request) -> bool:
    headings = head_of(request).partition("\n")[0].strip().lower().split("\t")
    return {"partnb", "id", "actual"} <= set(headings)


def grids(request: Request) -> Iterator[Grid]:
    source, guessed = next(decodings_of(request))
    # No cell is quoted, and a name may hold the mark for inches.
    rows = [line.split("\t") if line.strip() != "END" else [] for line in lines_of(source.text)]
    headings = [cell.strip().lower() for cell in rows[0]]
    roles = {index: _ROLES[heading] for index, heading in enumerate(headings) if heading in _ROLES}
    yield Grid(iter(rows), delimiter="\t", guessed_encoding=guessed, roles=roles)
