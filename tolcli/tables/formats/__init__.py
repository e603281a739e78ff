"""A module for each kind of file. It has `recognises(request)`, by the content, and `grids(request)`."""

from collections.abc import Iterator

from tolcli.tables.formats import calypso, delimited, exact_workbook, keyence, pcdmis, qdas, qif, workbook
from tolcli.tables.grid import Grid, Request

# The last of each takes whatever is left.
_OF_MEASUREMENTS = (workbook, qif, qdas, calypso, pcdmis, keyence, delimited)
_OF_STACKS = (exact_workbook, workbook, delimited)


def grids_of(request: Request) -> Iterator[Grid]:
    formats = _OF_STACKS if request.is_stack_sheet else _OF_MEASUREMENTS
    return next(each for each in formats if each.recognises(request)).grids(request)
