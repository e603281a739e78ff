"""The tables on a sheet: one under the other, or side by side."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

from tolcli.notation.numbers import plain_signs
from tolcli.notation.sizes import parse_size
from tolcli.tables.grid import Merged, cell_at
from tolcli.tables.labels import column_number, is_error, squeezed
from tolcli.tables.sheets.layout.headings import (
    FIGURES,
    end_named_in,
    may_be_a_size,
    read_heading,
    role_of,
    sign_in,
)
from tolcli.tables.sheets.words import FIGURE, GAP, TOTAL, kind_of, says_whole_width, words_of
from tolcli.tables.special_rows import units_in
from tolcli.tables.table import Table

Cells = Mapping[int, list[str]]  # the rows that are not blank, by their number, in order
Numbered = tuple[int, list[str]]
_SIGNS = {"+", "-", "±", "+/-"}
_TITLE_ROWS = 4
_FIGURE = re.compile(r"(?:[-+±(\[Øø⌀∅ ]|/(?=-)){0,6}[.,]?[0-9][^A-Za-z]*(?:[A-Za-zµ]{1,6}[^A-Za-z]*){0,3}")


@dataclass(frozen=True)
class Block:
    """Headings and the rows under them. Cells keep their columns, and those of other tables are blank."""

    table: Table
    rows: list[Numbered]
    left: int
    right: int  # one past its last column
    top: int  # the row of its title, or else of its headings
    title: str
    units: list[str | None]  # from a row of units under the headings


class _Span(NamedTuple):
    row: int
    left: int
    right: int
    is_cut: bool = False  # results stand right beside it


def holds_a_figure(text: str) -> bool:
    """A number or a size, as against words that have a digit in them."""
    return len(text) <= 80 and (bool(_FIGURE.fullmatch(plain_signs(text))) or is_error(text))


def is_toleranced(text: str) -> bool:
    """A size with its tolerance, as against a bare figure, or a part number such as 100-221."""
    if not holds_a_figure(text):
        return False
    try:
        size = parse_size(re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text))
    except ValueError:
        return False
    if size.form == "limits" and size.deviations:
        return bool(re.search("[0-9][.,][0-9]", text)) and size.deviations[1] < abs(size.nominal) / 4
    return bool(size.nominal and (size.fit or size.deviations))


def heading_score(row: list[str], mapped: dict[str, str]) -> float:
    """0 if these are no headings of a stack."""
    found = {cell: role_of(cell, mapped) for cell in row if cell and not holds_a_figure(cell)}
    roles = set(found.values()) - {None}
    if any(role == "name" and may_be_a_size(cell) for cell, role in found.items()):
        roles.add("nominal" if sum(map(bool, row)) > 1 else "name")
    if len(roles) < 2 or not roles & {"nominal", "tol", "plus", "max", "upper", "add", "width"}:
        return 0
    # A bare sign may as well be a direction.
    return len(roles) - 0.75 * len({plain_signs(cell) for cell in row} & {"+", "-"})


def blocks_of(table: Table, cells: Cells, mapped: dict[str, str]) -> list[Block]:
    spans: list[_Span] = []
    for number in cells:
        abreast = list(_heading_spans(number, cells, mapped))
        for span in abreast:
            if not any(each.row == number - 1 and _overlap(each, span) for each in spans[-8:]):
                spans.append(span)
            elif len(abreast) > 1 or not _is_second_row(
                cells[number - 1], cells[number][span.left : span.right], mapped
            ):
                spans = [each for each in spans if each.row != number - 1 or not _overlap(each, span)]
                spans.append(span)  # what stood above was a title
    return _blocks(table, cells, spans, mapped)


def blocks_by_cells(table: Table, cells: Cells, mapped: dict[str, str]) -> list[Block]:
    """Under unknown headings: the words over toleranced sizes, or over a column that the user mapped."""
    said = {
        column_number(key)
        for key, role in mapped.items()
        if role in FIGURES and re.fullmatch("[a-z]{1,2}", key)
    }
    spans: list[_Span] = []
    for number, below in pairwise(cells):
        row = cells[number]
        filled = [index for index, cell in enumerate(row) if cell]
        if len(filled) < 2 or any(map(holds_a_figure, row)) or (spans and row != cells[spans[0].row]):
            continue
        under = {index: cell_at(cells[below], index) for index in filled}
        if any(is_toleranced(text) or (at in said and holds_a_figure(text)) for at, text in under.items()):
            spans.append(_Span(number, filled[0], filled[-1] + 1))
    return _blocks(table, cells, spans, mapped)


def _blocks(table: Table, cells: Cells, spans: list[_Span], mapped: dict[str, str]) -> list[Block]:
    blocks = [_block(table, cells, span, spans, mapped) for span in spans]
    return [each for each in blocks if any(holds_a_figure(cell) for _, row in each.rows for cell in row)]


def _overlap(one: _Span, other: _Span) -> bool:
    return one.left < other.right and other.left < one.right


def _is_second_row(above: list[str], row: list[str], mapped: dict[str, str]) -> bool:
    """Unless what is above is a title block, with its "Name:" and "Tolerance:"."""
    return not any(cell.endswith(":") for cell in above) and any(role_of(cell, mapped) for cell in row)


def _heading_spans(number: int, cells: Cells, mapped: dict[str, str]) -> Iterator[_Span]:
    """Headings stand in a stretch with no figure. The word before a figure is its label, and no heading."""
    row = cells[number]
    figures = [index for index, cell in enumerate(row) if holds_a_figure(cell) and not role_of(cell, mapped)]
    for before, after in pairwise([-1, *figures, len(row) + 1]):
        left, right = before + 1, min(after - 1, len(row))
        if before >= 0:  # beside a part, whose own words end at a blank
            left = next((index for index in range(left, right) if not row[index]), right)
        filled = [index for index in range(left, right) if row[index]]
        if len(filled) < 2 or not heading_score(row[left:right], mapped):
            continue
        words = [row[index] for index in filled if plain_signs(row[index]) not in _SIGNS]
        known = sum(bool(role_of(word, mapped)) for word in words)
        is_beside_figures = bool(figures) and (
            known < 2 or not any(role_of(w, mapped) in FIGURES for w in words)
        )
        if is_beside_figures or _is_a_part_with_no_figure(row, filled, mapped):
            continue
        yield from _side_by_side(_Span(number, filled[0], filled[-1] + 1), cells, mapped)


def _is_a_part_with_no_figure(row: list[str], filled: list[int], mapped: dict[str, str]) -> bool:
    """Such as "Bonus tolerance, N/A, +", which has the words of headings by chance."""
    found = [read_heading(row[index], mapped) for index in filled if plain_signs(row[index]) not in _SIGNS]
    known = [each for each in found if each]
    has_signs = len(found) < len(filled)
    sure = sum(not each.is_a_guess for each in known)
    return (len(known) < 2 and has_signs) or (not sure and len(known) < min(3, len(found)))


def _is_whole(headings: list[str], mapped: dict[str, str]) -> bool:
    roles = {role_of(cell, mapped) for cell in headings}
    has_size = bool(roles & {"nominal", "add"}) or any(map(may_be_a_size, headings))
    return {"min", "max"} <= roles or (has_size and bool(roles & {"tol", "plus", "upper", "width"}))


def _side_by_side(span: _Span, cells: Cells, mapped: dict[str, str]) -> Iterator[_Span]:
    """A table ends where its headings start again, or at an empty column with labels of its own after it."""
    row = cells[span.row]
    below = [cells[each] for each in range(span.row + 1, span.row + 30) if each in cells]
    left = span.left
    for index in range(span.left + 1, span.right):
        if not row[index] or not _is_whole(row[left:index], mapped):
            continue
        texts = [text for each in below[:3] if (text := cell_at(each, index))]
        has_labels = any(words_of(text) and not holds_a_figure(text) for text in texts)
        is_apart = not row[index - 1] and not any(cell_at(each, index - 1) for each in below[:3])
        is_whole = _is_whole(row[index : span.right], mapped)
        starts_again = (
            squeezed(row[index]) == squeezed(row[left]) and role_of(row[left], mapped) not in FIGURES
        )
        is_named = role_of(row[index], mapped) in ("name", "description") or kind_of(row[index]) == TOTAL
        if is_whole and (starts_again or (is_apart and has_labels and is_named)):
            yield _Span(span.row, left, index - is_apart)
            left = index
        elif (
            (is_apart or kind_of(row[index]) == TOTAL)
            and has_labels
            and any(kind_of(text) in (TOTAL, GAP, FIGURE) for text in texts)
        ):
            yield _Span(span.row, left, index - is_apart, is_cut=True)  # results follow
            return
    yield _Span(span.row, left, span.right)


def _block(table: Table, cells: Cells, span: _Span, spans: list[_Span], mapped: dict[str, str]) -> Block:
    end = next((each.row for each in spans if each.row > span.row and _overlap(each, span)), max(cells) + 1)
    beside = [each for each in spans if each.row < end and not _overlap(each, span)]
    numbers = [each for each in cells if span.row < each < end]
    first_rows = [cells[each] for each in numbers[:30]]
    left = span.left
    start = max(
        (each.right for each in beside if each.right <= span.left and _is_live(each, span, spans)), default=0
    )
    while left > start and any(cell_at(row, left - 1) for row in first_rows):
        left -= 1
    stop = min(
        (each.left for each in beside if each.left >= span.right and each.row == span.row), default=None
    )
    right = span.right
    while right != stop and not span.is_cut and any(cell_at(row, right) for row in first_rows):
        right += 1

    def cut(row: list[str], last: int = right) -> list[str]:
        return [""] * left + row[left:last]

    rows = [(each, cut(cells[each])) for each in numbers if any(cells[each][left:right])]
    headings = cut(cells[span.row], span.right)
    above = cut(cells.get(span.row - 1, []))
    if _groups_columns(above, headings):
        headings = _joined(above, headings, mapped)
    if rows and _are_subheadings(rows[0][1], mapped):
        headings = _joined(headings, rows.pop(0)[1], mapped)
    units = units_in(rows[0][1]) if rows else []
    if units:  # that row may say "total" too
        headings = [
            f"{high} {low}" if says_whole_width(low) else high
            for high, low in zip_longest(headings, rows[0][1], fillvalue="")
        ]
    top, title = _title(cells, span.row, left, right)
    table = replace(table, headings=headings, heading_row=span.row)
    return Block(table, rows[1:] if units else rows, left, right, top, title, units)


def _is_live(other: _Span, span: _Span, spans: list[_Span]) -> bool:
    """Whether the other table still goes on at the height of this one."""
    return not any(other.row < each.row <= span.row and _overlap(each, other) for each in spans)


def _groups_columns(above: list[str], headings: list[str]) -> bool:
    """As Tolerance does over + and -, and as those do over Max and Min."""
    return any(
        cell
        and not cell_at(above, index + 1)
        and (
            plain_signs(own := cell_at(headings, index)) in ("+", "-")
            or (end_named_in(own) and sign_in(cell))
        )
        for index, cell in enumerate(above)
    ) and not any(map(holds_a_figure, above))


def _are_subheadings(row: list[str], mapped: dict[str, str]) -> bool:
    """As Upper and Lower under one Tolerance, or the same headings in another language."""
    own = [cell for cell in row if not isinstance(cell, Merged)]
    return not any(map(holds_a_figure, own)) and len({role_of(cell, mapped) for cell in own} - {None}) >= 2


def _joined(upper: list[str], lower: list[str], mapped: dict[str, str]) -> list[str]:
    headings, over = [], ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        low = "" if isinstance(low, Merged) else low
        over = high or (over if low else "")
        role, both = role_of(low, mapped), f"{over} {low}".strip()
        if (
            units_in([low])
            or (role in ("max", "min") and sign_in(over))
            or (role in ("plus", "minus", "upper", "lower") and role_of(both, mapped) in FIGURES)
        ):
            headings.append(both)
        elif role and (unit := re.search(r"[(\[].*[)\]]$", over)) and units_in([unit[0]]) and role in FIGURES:
            headings.append(f"{low} {unit[0]}")
        else:
            headings.append(low if role else high or low)
    return headings


def _title(cells: Cells, heading_row: int, left: int, right: int) -> tuple[int, str]:
    """The first of the short rows that stand right above the headings, with its row."""
    found = heading_row, ""
    for number in range(heading_row - 1, heading_row - 1 - _TITLE_ROWS, -1):
        filled = [cell for cell in cells.get(number, [])[left:right] if cell]
        if len(filled) > 2 or (not filled and (found[1] or number < heading_row - 1)):
            break
        if filled and not any(map(holds_a_figure, filled)):
            found = number, " ".join(filled)
        elif filled and kind_of(filled[0]) in (TOTAL, FIGURE):
            break
    return found
