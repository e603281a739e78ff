"""The export of a Keyence IM gauge: three rows of limits under the headings, labelled in any language."""

import re
from collections.abc import Iterator
from dataclasses import replace

from tolcli.tables.formats import delimited
from tolcli.tables.formats.text import head_of
from tolcli.tables.grid import Grid, Request

# The second column is the time of measuring, which those three rows lack.
_SHAPE = re.compile(
    r'[^\n]*\n(?:[^;,\n0-9]{1,80}([;,])(?:"")?\1[^\n]*\n){3}[^;,\n]{0,200}[;,]"?[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]'
)


def recognises(request: Request) -> bool:
    return bool(_SHAPE.match(head_of(request)))


def grids(request: Request) -> Iterator[Grid]:
    return (replace(each, limit_rows=("nominal", "upper", "lower")) for each in delimited.grids(request))
