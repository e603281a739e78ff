"""What an xlsx sheet says of its cells besides their values, which quick readers drop."""

import posixpath
import re
import zipfile
from dataclasses import dataclass
from functools import cached_property

from tolcli.tables.labels import UNCALCULATED, column_number

_PREFIX = rb"(?:\w{1,9}:)?"  # of a namespace
_CELL = rb"<" + _PREFIX + rb'c\b(?=[^>]{0,200}\br="([A-Z]{1,3})([0-9]{1,7})")'  # gives its column and row
_FORMULA = rb"<" + _PREFIX + rb"f\b[^>]{0,300}?(?:/>|>[^<]*</" + _PREFIX + rb"f>)\s*"
_VALUE = rb"<" + _PREFIX + rb"v"
_NO_VALUE = rb"(?:" + _VALUE + rb"\s*/>|" + _VALUE + rb"></|</" + _PREFIX + rb"c>)"
# As in <c r="B3" t="e"><f>B2/0</f><v>#DIV/0!</v></c>
_ERROR_CELL = (
    _CELL + rb'[^>]{0,200}\bt="e"[^>/]{0,200}>\s*(?:' + _FORMULA + rb")?" + _VALUE + rb">([^<]{1,30})"
)
# As in <c r="B3"><f>B2/2</f><v/></c>. With t="str" it was calculated, and its value is empty text.
_UNCALCULATED_CELL = _CELL + rb'(?![^>]{0,200}\bt="str")[^>/]{0,300}>\s*' + _FORMULA + _NO_VALUE
_HIDDEN_ROW = rb"<" + _PREFIX + rb'row\b(?=[^>]{0,400}\bhidden="(?:1|true)")[^>]{0,400}?\br="([0-9]{1,7})"'


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each sheet's title, its member of the archive. Empty for another kind of workbook."""
    from defusedxml.ElementTree import fromstring

    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}
    targets = {
        each.get("Id"): each.get("Target", "")
        for each in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    return {
        each.get("name", ""): posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/")
        for each in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in each.items()
        if key.endswith("}id")
    }


@dataclass(frozen=True)
class Marks:
    """Rows count from 1 and columns from 0.

    The XML is searched, since parsing a million rows takes too long.
    """

    xml: bytes

    @cached_property
    def has_formulas(self) -> bool:
        return b"<f" in self.xml or b":f>" in self.xml

    @cached_property
    def faults(self) -> dict[int, dict[int, str]]:
        """Errors, and formulas with no stored value, by row and column."""
        found: dict[int, dict[int, str]] = {}
        if b't="e"' in self.xml:
            for column, row, text in re.findall(_ERROR_CELL, self.xml):
                found.setdefault(int(row), {})[column_number(column.decode())] = text.decode("latin-1")
        if self.has_formulas:
            for column, row in re.findall(_UNCALCULATED_CELL, self.xml):
                found.setdefault(int(row), {})[column_number(column.decode())] = UNCALCULATED
        return found

    @cached_property
    def hidden_rows(self) -> list[int]:
        if b"hidden=" not in self.xml:
            return []
        return [int(row) for row in re.findall(_HIDDEN_ROW, self.xml)]

    @cached_property
    def merged_downward(self) -> list[tuple[int, int, int]]:
        """The column, first row and last row of each merged cell that spans several rows."""
        spans = re.findall(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"', self.xml)
        return [
            (column_number(column.decode()), int(top), int(foot))
            for column, top, foot in spans
            if top != foot
        ]
