"""What a report states around its rows, turned into columns: each block's unit, and the part's serial."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

from tolcli.tables.formats.pcdmis import ANGLES
from tolcli.tables.grid import Row, cell_at
from tolcli.tables.labels import cell_text, folded
from tolcli.tables.layouts.columns import DESCRIPTIONS, FEATURES
from tolcli.tables.layouts.headings import Vocabulary
from tolcli.tables.table import Table
from tolcli.tables.words import UNITS, unit_in_english

_SERIAL = re.compile(
    "ser(?:ial)?(?:number|no)?|s/?n|serienn(?:ummer|r)|n(?:o|um[eéú]ro|úmero)?d[ei]s[eé]rie|序列号|シリアル(?:番号)?"
)


def _roles(table: Table, vocabulary: Vocabulary) -> dict[str, int]:
    """The first column of each role, if this is a table with a row for each value."""
    meanings = [
        (index, vocabulary.meaning(heading)) for index, heading in enumerate(table.headings) if heading
    ]
    roles = {each.name: index for index, each in reversed(meanings) if each and each.is_role}
    return roles if {"characteristic", "value"} <= roles.keys() and not table.grid.roles else {}


def _banner_unit(row: Row) -> str | None:
    """Of a row such as `LOC1, Units, MM`."""
    texts = [text for cell in row if (text := cell_text(cell))]
    if len(texts) in (2, 3) and re.fullmatch(UNITS, folded(texts[-2])):
        return unit_in_english(texts[-1])
    return None


def with_banners_read(table: Table, vocabulary: Vocabulary) -> Table:
    """A PC-DMIS workbook has a block for each dimension: a banner with its unit, headings, and its axes."""
    unit = _banner_unit(table.above[-1]) if table.above else None
    roles = _roles(table, vocabulary) if unit else {}
    if not unit or "axis" not in roles or "unit" in roles:
        return table
    # The headings that were chosen are the fullest, and need not be those of the first block.
    first = next(number for number, row in enumerate(table.above) if _banner_unit(row))
    rows = chain(table.above[first:], [table.headings], table.rows)
    return replace(
        table,
        headings=[*table.headings[: table.width], "Unit"],
        heading_row=first,
        above=table.above[:first],
        rows=_rows_of_blocks(replace(table, rows=rows), unit, roles),
    )


def _rows_of_blocks(table: Table, unit: str, roles: dict[str, int]) -> Iterator[Row]:
    """Banners and headings become blank rows, so that the others keep their numbers."""
    headings = table.headings[: table.width]
    words = [folded(heading) for heading in headings]
    features = [
        index for index, word in enumerate(words) if word in FEATURES and index != roles["characteristic"]
    ]
    descriptions = [index for index, word in enumerate(words) if word in DESCRIPTIONS]
    sources: list[int | None] = list(range(len(headings)))  # a block may have other columns than the first
    width = len(headings)
    for row in table.rows:
        texts = [cell_text(cell) for cell in row]
        if stated := _banner_unit(row):
            unit = stated
            yield []
        elif headings[roles["value"]] in texts and headings[roles["axis"]] in texts:
            places = {text: index for index, text in enumerate(texts) if text}
            sources, width = [places.get(heading) for heading in headings], max(places.values()) + 1
            yield []
        elif not any(texts):
            yield []
        else:
            cells = ["" if source is None else cell_at(row, source) for source in sources]
            # Some kinds of dimension name their feature in its column, and others in the description.
            if features and descriptions and not cell_text(cells[features[0]]):
                cells[features[0]] = cells[descriptions[0]]
            yield [*cells, "deg" if cell_text(cells[roles["axis"]]) in ANGLES else unit, *row[width:]]


def with_title_serial(table: Table, vocabulary: Vocabulary) -> Table:
    """The report of one part has its serial above the headings."""
    roles = _roles(table, vocabulary) if table.above else {}
    if "axis" not in roles or "serial" in roles:
        return table
    for row in table.above:
        for label, serial in pairwise(filter(None, map(cell_text, row))):
            if _SERIAL.fullmatch(folded(label)):
                meaning = vocabulary.meaning(label)
                if meaning and meaning.name == "ignore":
                    return table
                heading = label if meaning and meaning.name == "serial" else "serial"
                headings = [*table.headings[: table.width], heading]
                return replace(table, headings=headings, rows=_with_serial(table, serial))
    return table


def _with_serial(table: Table, serial: str) -> Iterator[Row]:
    """Reports may follow one another, each with its title."""
    width = table.width
    for row in table.rows:
        texts = [text for cell in row if (text := cell_text(cell))]
        if len(texts) > 1 and _SERIAL.fullmatch(folded(texts[0])):
            serial, texts = texts[1], []
        yield [*(cell_at(row, index) for index in range(width)), serial, *row[width:]] if texts else []
