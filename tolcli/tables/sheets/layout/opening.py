"""The cells of the one sheet that holds the stack, with a row for each part."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.model.assembly import MAX_DIMENSIONS
from tolcli.tables.grid import Merged, Row
from tolcli.tables.labels import cell_text
from tolcli.tables.sheets.answers import Answers
from tolcli.tables.sheets.layout.blocks import (
    Block,
    Cells,
    blocks_by_cells,
    blocks_of,
    heading_score,
    holds_a_figure,
)
from tolcli.tables.sheets.layout.headings import FIGURES, may_be_a_size, role_in_any_revision, role_of
from tolcli.tables.table import MAX_TITLE_ROWS, Table, Wanted, read_table

_WANTED = (
    "the headings of a stack: nominal with a tolerance, or min and max (map your "
    "own by heading or letter, as in --column B=nominal --column C=tol)"
)
_MAX_ROWS = 1_100_000


@dataclass(frozen=True)
class Page:
    table: Table  # for its name, its warnings and the words for a place
    cells: Cells
    blocks: list[Block]
    title_block: Cells  # what stands above a --range


def open_page(
    path: str | os.PathLike[str], answers: Answers, sheet: str | None, encoding: str | None
) -> Page:
    mapped = dict(answers.columns)
    wanted = Wanted(lambda row: heading_score(row, mapped), _WANTED, is_stack_sheet=True)

    def page_of(title: str | None) -> Page:
        return _page(read_table(path, wanted, title, encoding, answers.area), answers)

    def pages_with_parts() -> list[Page]:
        page = page_of(sheet)
        if pages := [each for each in [page, *map(page_of, page.table.other_sheets)] if each.blocks]:
            return pages
        message = (
            "has headings but no dimensions; fill it in, or say which columns hold them, as in "
            "--column B=nominal --column C=tol"
        )
        raise InputError(Problem(message, page.table.name, page.table.heading_row))

    try:
        pages = pages_with_parts()
    except InputError as error:
        wanted = replace(wanted, score=_score_by_cells)
        try:
            pages = pages_with_parts()
        except InputError:
            raise error from None
    page = pages[0]
    if len(pages) > 1:
        titles = listing((quoted(each.table.grid.sheet) for each in pages), 20)
        raise InputError(
            Problem(f"the sheets {titles} may each hold a stack; say which with --sheet", page.table.name)
        )
    if answers.area is None:
        return page
    whole = read_table(
        path, replace(wanted, score=lambda row: 1, is_stack_sheet=True), page.table.grid.sheet, encoding
    )
    above = _filled(islice(chain([whole.headings], whole.rows), answers.area.top - 1), 1, whole.name)
    return replace(page, title_block=above)


def _score_by_cells(row: list[str]) -> float:
    """Where no headings are known, the right delimiter is one that leaves words and figures apart."""
    is_mixed = any(re.search("[;\t]", cell) for cell in row)
    return 0 if is_mixed or sum(map(bool, row)) < 2 else sum(map(holds_a_figure, row))


def _page(table: Table, answers: Answers) -> Page:
    """The headings may run across or down: whichever has more figures under them."""
    rows = islice(chain(table.above, [table.headings], table.rows), _MAX_ROWS)
    cells: Cells = _filled(rows, table.heading_row - len(table.above), table.name)
    cells = _with_cells_said(_turned(cells) if table.is_turned else cells, answers.cells)
    mapped = dict(answers.columns)
    upright = replace(table, is_turned=False)
    pages = [Page(upright, cells, blocks_of(upright, cells, mapped), {})]
    if max(cells, default=0) <= 10 * MAX_TITLE_ROWS and not any(
        _fullness(each, mapped) >= 4 for each in pages[0].blocks
    ):
        turned, across = replace(table, is_turned=True), _turned(cells)
        pages.append(Page(turned, across, blocks_of(turned, across, mapped), {}))
    best = max(pages, key=lambda page: max((_fullness(each, mapped) for each in page.blocks), default=-1))
    if any(_fullness(each, mapped) for each in best.blocks):
        return best
    by_cells = blocks_by_cells(upright, cells, mapped)
    return Page(upright, cells, by_cells, {}) if by_cells else best


def _fullness(block: Block, mapped: dict[str, str]) -> int:
    """How many figures stand under its headings for figures."""
    headings = enumerate(block.table.headings)
    columns = [
        index
        for index, each in headings
        if (role_of(each, mapped) or role_in_any_revision(each)) in FIGURES or may_be_a_size(each)
    ]
    return sum(
        holds_a_figure(row[index]) for _, row in block.rows[:50] for index in columns if index < len(row)
    )


def _filled(rows: Iterable[Row], first: int, name: str) -> dict[int, list[str]]:
    """The rows that are not blank, as text."""
    found = {}
    for number, row in enumerate(rows, first):
        if any(cell != "" for cell in row):
            texts = [cell if isinstance(cell, Merged) else cell_text(cell) for cell in row]
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                found[number] = texts
            if len(found) > MAX_DIMENSIONS + MAX_TITLE_ROWS:
                message = f"a stack may have {MAX_DIMENSIONS} dimensions; is this a table of measurements?"
                raise InputError(Problem(message, name))
    return found


def _turned(cells: Cells) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {}
    for number, row in cells.items():
        for index, cell in enumerate(row):
            if cell:
                column = found.setdefault(index + 1, [])
                column += [""] * (number - 1 - len(column)) + [cell]
    return dict(sorted(found.items()))


def _with_cells_said(cells: Cells, said: Mapping[tuple[int, int], str]) -> Cells:
    found = dict(cells)
    for (number, index), text in said.items():
        row = found.get(number, [])
        found[number] = [*row[:index], *[""] * (index - len(row)), cell_text(text), *row[index + 1 :]]
    return dict(sorted(found.items()))
