"""A module for each kind of file. It has `recognises(request)`, by the content, and `grids(request)`.

Workbooks have two readers, since neither can do the other's job:

- `workbook` (calamine) reads xls, xlsb and ods as well as xlsx, and is 20 times quicker: 0.5 s against 11 s
  for 100 000 rows of five numbers. Measurements need that speed. It gives values alone, with no formats.
- `exact_workbook` (openpyxl, and `looks/` for xls and ods) sees the formats, which change the meaning of a
  stack sheet. Without them a tolerance shown as 5% is read as 0.05, and
  a row that is struck out counts as a part.

`xlsx_marks` finds for both what they drop: hidden rows, and formulas that were never calculated.
"""

from collections.abc import Iterator

from tolcli.tables.formats import calypso, delimited, exact_workbook, keyence, pcdmis, qdas, qif, workbook
from tolcli.tables.grid import Grid, Request

# The last of each takes whatever is left.
_OF_MEASUREMENTS = (workbook, qif, qdas, calypso, pcdmis, keyence, delimited)
_OF_STACKS = (exact_workbook, delimited)


def grids_of(request: Request) -> Iterator[Grid]:
    formats = _OF_STACKS if request.is_stack_sheet else _OF_MEASUREMENTS
    return next(each for each in formats if each.recognises(request)).grids(request)
