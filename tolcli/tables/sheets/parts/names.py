"""Names that tell the parts apart. They are given after the checks, which go by the sheet's own names."""

import re
from collections.abc import Mapping

from tolcli.tables.grid import cell_at
from tolcli.tables.sheets.layout.blocks import holds_a_figure
from tolcli.tables.sheets.layout.columns import Columns
from tolcli.tables.sheets.layout.headings import is_for_remarks
from tolcli.tables.sheets.parts.contributor import Contributor
from tolcli.tables.sheets.words import direction_of, words_of

_CODE = re.compile(r"[A-Za-z]|[A-Za-z]{0,3}[-. ]?[0-9][-.0-9]*")


def better_names(
    columns: Columns, rows: Mapping[int, list[str]], parts: list[Contributor]
) -> tuple[dict[int, str], int | None]:
    """By row, and the spare column that they come from, if any."""
    names = {part.row: columns.cell(rows[part.row], "name") for part in parts}
    heading = words_of(columns.heading("name"))
    are_ids = "id" in heading or (heading <= {"item", "no"} and all(map(_CODE.fullmatch, names.values())))
    if "description" in columns.index:
        if not are_ids or is_for_remarks(columns.heading("description")):
            return {}, None
        return {row: text for row in names if (text := columns.cell(rows[row], "description"))}, None
    if are_ids or len(set(names.values())) < len(names):
        for index in columns.spare:
            texts = {row: cell_at(rows[row], index) for row in names}
            if len(set(texts.values())) == len(texts) and all(map(_describes, texts.values())):
                own = {row: text if are_ids else f"{names[row]} {text}" for row, text in texts.items()}
                return {row: text.strip() for row, text in own.items()}, index
    return {}, None


def _describes(text: str) -> bool:
    return bool(words_of(text)) and not (holds_a_figure(text) or direction_of(text) or _CODE.fullmatch(text))
