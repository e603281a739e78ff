"""A module for each kind of file. It has `recognises(request)`, by the content, and `grids(request)`."""

from collections.abc import Iterator

from tolcli.tables.formats import delimited, workbook
from tolcli.tables.grid import Grid, Request

_FORMATS = (workbook, delimited)  # the last takes whatever is left


def grids_of(request: Request) -> Iterator[Grid]:
    return next(each for each in _FORMATS if each.recognises(request)).grids(request)
