"""The looks of an OpenDocument spreadsheet."""

import re
import zipfile
from typing import Any

from tolcli.tables.formats.looks.marks import PERCENT, Looks, affixes_in, is_grey

_MOST_REPEATS = 5000  # only blanks are repeated more often


def looks_of(archive: zipfile.ZipFile) -> list[Looks]:
    """Of each sheet, in order."""
    from defusedxml.ElementTree import fromstring

    root = fromstring(archive.read("content.xml"))
    struck = {
        _attributes(style).get("name", "")
        for style in root.iterfind(".//{*}style")
        for text in style.iterfind("{*}text-properties")
        if _attributes(text).get("text-line-through-style", "none") != "none"
    }
    grey = {
        _attributes(style).get("name", "")
        for style in root.iterfind(".//{*}style")
        for text in style.iterfind("{*}text-properties")
        if is_grey(_attributes(text).get("color", ""))
    }
    return [_sheet(table, struck, grey) for table in root.iterfind(".//{*}spreadsheet/{*}table")]


def _attributes(element: Any) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _sheet(table: Any, struck: set[str], grey: set[str]) -> Looks:
    looks, number = Looks(), 1
    for row in table.iterfind(".//{*}table-row"):
        own = _attributes(row)
        count = int(own.get("number-rows-repeated", 1))
        is_filled = row.find(".//{*}p") is not None or any(
            _attributes(cell).keys() & {"value", "formula"} for cell in row
        )
        for each in range(number, number + min(count, _MOST_REPEATS)) if is_filled else ():
            if own.get("visibility", "visible") != "visible":
                looks.hidden_rows.append(each)
            _note_cells(row, each, struck, grey, looks)
        number += count
    return looks


def _note_cells(row: Any, number: int, struck: set[str], grey: set[str], looks: Looks) -> None:
    column = 0
    for cell in row:
        own = _attributes(cell)
        count, text = int(own.get("number-columns-repeated", 1)), "".join(cell.itertext())
        kinds = {value for key, value in cell.items() if key.endswith("value-type")}
        for each in range(column, column + min(count, 64)) if kinds or "formula" in own else ():
            if "percentage" in kinds:
                looks.affixes[number, each] = PERCENT
            elif "float" in kinds and (affixes := affixes_in(text)):
                looks.affixes[number, each] = affixes
            if "error" in kinds:
                looks.errors[number, each] = text or "#N/A"
            if "formula" in own:  # as in of:=SUM([.B2:.B4];1)
                plain = re.sub(r"\[\.([$A-Z0-9]+)(?:(:)\.([$A-Z0-9]+))?\]", r"\1\2\3", own["formula"])
                looks.formulas[number, each] = "=" + plain.partition("=")[2].replace(";", ",")
            if own.get("style-name") in struck:
                looks.struck_out.add((number, each))
            if own.get("style-name") in grey:
                looks.grey.add((number, each))
            if (rows := int(own.get("number-rows-spanned", 1))) > 1:
                looks.merged_downward.append((each, number, number + rows - 1))
        column += count
