"""Which column of a table of runs holds what, and in which unit."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.notation import units
from tolcli.tables.grid import Row, cell_at
from tolcli.tables.labels import cell_text, folded, split_unit
from tolcli.tables.table import Table, Wanted, read_table

ERROR = "error"
MAX_RUNS = 2000
_MOST_ROWS = 2 * MAX_RUNS  # with those that failed or wait


@dataclass(frozen=True)
class Column:
    index: int
    unit: str | None
    scale: float  # working units to one of its own

    def cell(self, row: Row) -> object:
        return cell_at(row, self.index)


@dataclass(frozen=True)
class Sheet:
    table: Table
    rows: dict[int, Row]  # by their number; blank ones and a row of units are left out
    row_of_units: Row
    file_unit: str
    taken: frozenset[str]  # names of the stack: a column headed D is not for d

    def column(self, name: str) -> Column | None:
        headings = self.table.headings
        found = _matches(name, ["" if each != name and each in self.taken else each for each in headings])
        if len(found) > 1:
            message = f"two columns could hold {name}; remove or rename one"
            raise InputError(self.table.problem(self.table.heading_row, found[1], message))
        if not found:
            return None
        index = found[0]
        unit = None if headings[index] == name else split_unit(headings[index])[1]
        unit = unit or _unit(cell_text(cell_at(self.row_of_units, index)))
        return Column(index, unit, units.unit(unit, self.file_unit).scale if unit else 1.0)

    def needed(self, name: str) -> Column:
        if (found := self.column(name)) is None:
            headings = listing(map(quoted, filter(None, self.table.headings)))
            message = (
                f"no column is headed {quoted(name)}, only {headings}; "
                "add it with the value that each run had, or start a new table"
            )
            raise InputError(self.table.problem(self.table.heading_row, None, message))
        return found


def open_sheet(path: str, names: Sequence[str], file_unit: str, others: Iterable[str] = ()) -> Sheet | None:
    """None if there is no table yet."""
    if not os.path.exists(path) or (os.path.isfile(path) and _is_blank(path)):
        return None
    if not os.path.isfile(path):
        raise InputError(Problem("this is not a file; name a table, such as runs.csv", path))
    wanted = Wanted(
        lambda cells: sum(bool(_matches(name, cells)) for name in names), f"the headings {listing(names)}"
    )
    table = read_table(path, wanted)
    rows = {}
    for number, row in enumerate(table.rows, table.heading_row + 1):
        if any(map(cell_text, row)):
            rows[number] = row
        if len(rows) > _MOST_ROWS:
            raise too_many(path)
    first = table.heading_row + 1
    row_of_units = rows.pop(first) if _holds_units(rows.get(first, ())) else ()
    return Sheet(table, rows, row_of_units, file_unit, frozenset((*names, *others)))


def _holds_units(row: Row) -> bool:
    """A unit such as N/mm2 may have a digit, but not first, and not two together."""
    texts = [cell_text(cell) for cell in row]
    return any(map(_unit, texts)) and not any(re.search(r"[0-9]{2}|^[0-9]", text) for text in texts)


def too_many(path: str) -> InputError:
    return InputError(Problem(f"a table may hold {MAX_RUNS} results; keep those nearest the limits", path))


def _is_blank(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return not file.read(4096).strip(b"\xef\xbb\xbf\r\n\t ")
    except OSError:
        return False  # the reader will say why


def _unit(text: str) -> str | None:
    found = units.BY_SPELLING.get(text.strip("[]() ").lower())
    return None if found == units.NO_UNIT else found


def _matches(name: str, headings: Sequence[str]) -> list[int]:
    """The closest kind of match that there is. A design table writes `span@Sketch1`."""
    bare = [split_unit(each)[0] for each in headings]
    stems = [re.split(r"[@(\[]", each)[0].strip() for each in bare]
    for wanted, texts in ((name, headings), (name, bare), (name, stems), (folded(name), map(folded, stems))):
        if found := [index for index, text in enumerate(texts) if text == wanted]:
            return found
    return []
