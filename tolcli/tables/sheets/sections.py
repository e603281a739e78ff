"""The rows of a table as parts, totals and the rest. Blank rows, titles and totals divide the parts."""

import re
from dataclasses import dataclass, field, replace
from math import isclose

from tolcli.errors import Problem, quoted
from tolcli.tables.cells import figure, has_digit, is_bracketed
from tolcli.tables.grid import Merged, cell_at
from tolcli.tables.labels import is_error
from tolcli.tables.sheets.answers import BOTH, NOMINAL, OUT, Answers, Doubt
from tolcli.tables.sheets.checks.limits import side_of
from tolcli.tables.sheets.layout.blocks import Block, holds_a_figure
from tolcli.tables.sheets.layout.columns import Columns, without_unit
from tolcli.tables.sheets.layout.headings import FIGURES, SIZES
from tolcli.tables.sheets.parts.contributor import BadCell, Contributor
from tolcli.tables.sheets.parts.figures import tidy
from tolcli.tables.sheets.parts.reading import Parts, label_of
from tolcli.tables.sheets.parts.sums import Sum
from tolcli.tables.sheets.words import (
    FIGURE,
    GAP,
    LOOSE,
    MERIT,
    TOTAL,
    direction_in_title,
    direction_of,
    has_no_size,
    is_subtotal,
    kind_of,
    names_a_setting,
    names_a_sign_off,
    names_a_zone,
    switch_of,
    words_of,
)

SWITCHED_OFF = "switched off"
_NOTE = re.compile(r"(?i)note|nb\b|hinweis|anmerkung|\*")
_MOST_SECTIONS = 40  # that one total is held against
_RESULTS = (TOTAL, GAP, FIGURE, MERIT)


@dataclass(eq=False)
class Section:
    """Parts that stand together, and the other rows up to the next such parts."""

    block: Block
    columns: Columns
    top: int
    title: str = ""
    parts: list[Contributor] = field(default_factory=list)
    rows: dict[int, list[str]] = field(default_factory=dict)  # of the parts, and of lines with no size
    totals: list[int] = field(default_factory=list)
    left_out: list[tuple[int, str, str]] = field(default_factory=list)  # row, label and reason
    doubts: list[Doubt] = field(default_factory=list)
    faults: list[Problem] = field(default_factory=list)
    is_closed: bool = False  # by a total, or by the title of some results

    @property
    def is_filled(self) -> bool:
        return bool(self.parts or self.faults)


def sections_of(
    block: Block, columns: Columns, parts: Parts, answers: Answers, earlier: list[Section]
) -> list[Section]:
    """`earlier` are those of the tables before it, whose results this one may hold."""
    sorter = _Sorter(block, columns, parts, answers, earlier)
    for at in range(len(block.rows)):
        sorter.take(at)
    return sorter.sections


class _Sorter:
    """Goes down a table, since what a row is depends on those above it."""

    def __init__(
        self, block: Block, columns: Columns, parts: Parts, answers: Answers, earlier: list[Section]
    ) -> None:
        self._block, self._columns, self._parts, self._answers = block, columns, parts, answers
        self._table = block.table
        self._earlier = [each for each in earlier[-_MOST_SECTIONS:] if each.parts]
        self.sections = [Section(block, columns, block.top, block.title, doubts=list(parts.doubts))]
        self._switches = set(
            map(switch_of, columns.texts(columns.index["include"]) if "include" in columns.index else [])
        )
        self._title: tuple[int, str] | None = None  # of the parts that follow
        self._is_broken = False  # something stands between the last part and this row
        self._last_of_a_list: int | None = None  # a row of revisions, or their headings

    def take(self, at: int) -> None:
        number, row = self._block.rows[at]
        section = self.sections[-1]
        self._is_broken |= at > 0 and number > self._block.rows[at - 1][0] + 1
        if self._has_figures(row) and all(isinstance(cell, Merged) for cell in row if cell):
            return  # the lower half of a tall row
        if self._is_a_record(at):
            section.left_out.append((number, self._label(row), "no part of the stack"))
        elif reason := self._why_out(number, row):
            section.left_out.append((number, self._label(row), reason))
        elif number not in self._answers.rows and self._sums_the_products(row):
            self._result(number, is_total=True, closes=not is_subtotal(self._label(row)))
        elif not self._has_figures(row) and number not in self._answers.rows:
            self._take_words(number, row)
        else:
            read = self._read(number, row)
            if number in self._answers.rows or not self._is_a_result(at, read):
                self._add(at, read)

    def _sums_the_products(self, row: list[str]) -> bool:
        """A total under the columns of quantity times size, or times tolerance. It is checked later."""
        columns = self._columns
        shown = [
            (role, value)
            for index, role in columns.products.items()
            if (value := figure(without_unit(cell_at(row, index)).lstrip("± "))) is not None
        ]
        count = figure(columns.cell(row, "count")) or 1
        if not shown or any(
            (each := figure(without_unit(columns.cell(row, role)).lstrip("± "))) is not None
            and isclose(abs(value), count * abs(each))
            for role, value in shown
        ):
            return False
        return (kind_of(self._label(row)) == TOTAL and not self._has_figures(row)) or any(
            whole.agrees(whole.nominal if role == "nominal" else whole.half_width, value, 3)
            for whole in self._sums_above()
            for role, value in shown
        )

    def _is_a_record(self, at: int) -> bool:
        """A setting, a signature or a list of revisions, under the stack."""
        number, row = self._block.rows[at]
        filled = [cell for cell in row if cell]
        if (
            number in self._answers.rows
            or not self._is_broken
            or not self.sections[-1].is_filled
            or self._is_a_plain_part(at)
        ):
            return False
        is_under_headings = self._last_of_a_list == number - 1
        if is_under_headings or (len(filled) > 2 and any(map(names_a_sign_off, filled))):
            self._last_of_a_list = (
                number if is_under_headings or not any(map(holds_a_figure, filled)) else None
            )
            return True
        is_one_figure = sum(map(holds_a_figure, filled)) == 1 and not side_of(filled[0])
        return is_one_figure and (
            names_a_sign_off(filled[0])
            or (names_a_setting(filled[0]) and kind_of(filled[0]) in (None, LOOSE))
        )

    def _label(self, row: list[str]) -> str:
        """A total's label may stand in any column before its figures."""
        words = (
            cell for cell in row if words_of(cell) and not holds_a_figure(cell) and not direction_of(cell)
        )
        first = next(
            (
                at
                for at, cell in enumerate(row)
                if holds_a_figure(cell) and self._columns.role_at(at) in FIGURES
            ),
            len(row),
        )
        return label_of(self._columns, row) or next((cell for cell in words if row.index(cell) < first), "")

    def _has_figures(self, row: list[str]) -> bool:
        cells = [self._columns.cell(row, role) for role in FIGURES]
        return any(
            holds_a_figure(each) or (has_digit(each) and len(words_of(each)) < 4 and sum(map(bool, row)) > 1)
            for each in cells
        )

    def _why_out(self, number: int, row: list[str]) -> str | None:
        columns, answers = self._columns, self._answers
        if number in answers.rows:
            return "as you said" if answers.rows[number] == OUT else None
        if not self._has_figures(row):
            return None
        withdrawn = self._table.withdrawal_of(number)
        if (
            withdrawn == "hidden"
            and not answers.counts_hidden_rows
            and kind_of(self._label(row)) not in _RESULTS
        ):
            message = f"this row is hidden, but a spreadsheet still adds it up. {self._part_or_out(number)}"
            self._doubt(number, message, BOTH, ("counts_hidden_rows", True))
            return withdrawn
        if withdrawn == "struck out":
            return withdrawn
        if withdrawn == "partly struck out":
            self._doubt(number, f"some of this row is struck out. {self._part_or_out(number)}")
        if answers.brackets == "reference" and any(is_bracketed(columns.cell(row, role)) for role in SIZES):
            return "for reference"
        if kind_of(self._label(row)) in _RESULTS:
            return None
        factors = ("count", "coefficient", *([] if columns.has_coded_directions else ["direction"]))
        if any(figure(columns.cell(row, role)) == 0 for role in factors):
            return SWITCHED_OFF
        if columns.loops and not columns.cell(row, "direction"):
            return "not in this stack"
        return SWITCHED_OFF if self._is_switched_off(number, row) else None

    def _is_switched_off(self, number: int, row: list[str]) -> bool:
        """Where only the rows that count are ticked, a blank is off."""
        columns = self._columns
        if switch_of(columns.cell(row, "exclude")):
            return True
        if "include" not in columns.index:
            return False
        text = columns.cell(row, "include")
        switch, marks = switch_of(text), self._switches
        if switch is None and (text or marks >= {True, False}):
            self._doubt(number, f"is this row switched on? {self._part_or_out(number)}")
        return switch is False or (not text and False not in marks)

    def _take_words(self, number: int, row: list[str]) -> None:
        """A row with no size: a title, a note, or a part whose figures are missing."""
        section, columns, label = self.sections[-1], self._columns, self._label(row)
        filled = [cell for cell in row if cell]
        kind = kind_of(label)
        is_open = not section.is_closed and kind not in _RESULTS and not side_of(label)
        in_figures = [text for role in FIGURES if (text := tidy(columns.cell(row, role))) and text != label]
        has_a_sign = bool(direction_of(columns.cell(row, "direction")))
        has_a_size = bool(re.search(r"[0-9] ?(±|\+/-) ?[.0-9]", label)) and not re.search("[:=]", label)
        has_a_size |= names_a_zone(label) and not self._is_broken and len(filled) > 1
        is_in_line = not self._is_broken and not has_no_size(label) and not _NOTE.match(filled[0])
        has_a_size |= is_in_line and any(
            re.search(r"(?<![\w.])[0-9]*[.,][0-9]", each) for each in filled if each != label
        )
        if (
            is_open
            and label
            and (
                has_a_size
                or (not has_no_size(" ".join(row)) and (has_a_sign or (in_figures and not self._is_broken)))
            )
        ):
            self._doubt(
                number,
                f"{quoted(label)} has no size that can be read. Give one with --cell, or say --row "
                f"{self._table.row_label(number)}=out",
            )
            section.left_out.append((number, label, "no size"))
        elif len(filled) > 1 and is_open and not self._is_broken and not side_of(filled[0]):
            section.rows[number] = row
            section.left_out.append((number, label, "no size"))
        elif len(filled) <= 2 and not any(map(holds_a_figure, filled)) and not has_no_size(label):
            section.is_closed |= kind == TOTAL and section.is_filled
            if not _NOTE.match(filled[0]):
                self._title, self._is_broken = self._title or (number, " ".join(filled)), True
        elif any(kind_of(cell) in _RESULTS for cell in filled) and section.is_filled:
            section.is_closed = self._is_broken = True

    def _read(self, number: int, row: list[str]) -> Contributor | BadCell:
        title = self._title[1] if self._title else self.sections[-1].title
        try:
            return self._parts.contributor(number, row, direction_in_title(title))
        except BadCell as bad:
            return bad

    def _is_a_result(self, at: int, read: Contributor | BadCell) -> bool:
        """And if so, takes note of it. A name only says how closely its figures must add up."""
        number, row = self._block.rows[at]
        section, label = self.sections[-1], self._label(row)
        kind = kind_of(label)
        part = read if isinstance(read, Contributor) else None
        has_a_sign = bool(
            part and part.has_direction and (self._columns.has_directions or part.coefficient > 0)
        )
        has_a_sign = has_a_sign and not (kind == TOTAL and "add" in self._columns.index)
        is_last = not self._is_a_plain_part(at + 1) or self._block.rows[at + 1][0] > number + 1
        counts_all = self._answers.area is not None and kind != TOTAL
        if side_of(label) == "both" and part and part.coefficient < 0 and not self._is_broken:
            return False  # a target, say, that is a part
        if (
            side_of(label) in ("min", "max")
            or (side_of(label) and not has_a_sign)
            or (kind == MERIT and not has_a_sign)
        ):
            return self._result(number, closes=False)
        if kind in (TOTAL, FIGURE) and not (
            has_a_sign and (not is_last or kind == FIGURE or not section.is_filled)
        ):
            return self._result(number, is_total=kind == TOTAL, closes=not is_subtotal(label))
        if (
            part
            and section.is_filled
            and self._columns.has_directions
            and not (has_a_sign or part.has_tolerance)
            and self._shows_a_total(row)
            and not any(map(self._is_a_plain_part, self._stretch(at)))
        ):
            return self._result(number, is_total=True)  # a bare figure of ours, under whatever name
        if part and not counts_all and (kind or is_last or not label or not section.is_filled):
            size, spread = self._adds_up(part, kind, at)
            if size and (spread or kind == GAP or not part.has_tolerance):
                if (
                    kind is None
                    and label
                    and section.is_filled
                    and not section.is_closed
                    and all(each.coefficient > 0 for each in section.parts)
                ):
                    self._doubt(
                        number,
                        f"is {quoted(label)} a part, or the total of those above it? "
                        f"{self._part_or_out(number)}",
                        None,
                    )
                return self._result(number, is_total=kind != GAP and part.coefficient > 0, sums=part)
            if (
                not label
                and not has_a_sign
                and self._names_parts()
                and section.is_filled
                and (is_last or self._is_broken)
            ):
                return self._result(number, is_total=True)
            if kind == LOOSE and not has_a_sign and section.is_filled and (size or self._is_broken):
                return self._result(number, is_total=bool(size) or not section.is_closed)
        if kind == GAP and not counts_all:
            is_play = bool(
                part
                and not part.size
                and not self._is_broken
                and (has_a_sign or not self._columns.has_directions or words_of(label) & {"float"})
            )
            if is_play or (has_a_sign and not is_last and section.is_filled and not section.is_closed):
                return False
            if has_a_sign and not section.is_closed:
                self._doubt(
                    number,
                    f"is {quoted(label)} a part, or the result? The others do not add up to it. "
                    f"{self._part_or_out(number)}, or give a --range",
                    None,
                )
                section.left_out.append((number, label, "in doubt"))
                return True
            return self._result(
                number,
                is_total=bool(part and part.has_tolerance) or section.is_filled,
                closes=section.is_filled,
            )
        if not section.is_filled and self._earlier and not label and not self._names_parts():
            return self._result(number, is_total=True)
        if not label and part is None and section.is_filled and self._names_parts() and is_last:
            return self._result(number, is_total=True)
        is_past = section.is_closed or (self._is_broken and section.is_filled and kind is not None)
        if is_past and not any(map(self._is_a_plain_part, self._stretch(at))):
            if kind is None and not self._shows_a_total(row):
                self._doubt(
                    number,
                    f"{quoted(label)} stands among the results, but is none of them. "
                    f"{self._part_or_out(number)}",
                    frozenset({NOMINAL}),
                )
            return self._result(number)
        return False

    def _names_parts(self) -> bool:
        return any(label_of(self._columns, row) for _, row in self._block.rows[:3])

    def _stretch(self, at: int) -> range:
        """This row and those that follow it with no blank between."""
        rows, end = self._block.rows, at + 1
        while (
            end < min(len(rows), at + 30)
            and rows[end][0] == rows[end - 1][0] + 1
            and self._has_figures(rows[end][1])
        ):
            end += 1
        return range(at, end)

    def _is_a_plain_part(self, at: int) -> bool:
        """It has all that a part needs, and nothing of a result."""
        if at >= len(self._block.rows):
            return False
        number, row = self._block.rows[at]
        label = self._label(row)
        if not self._has_figures(row) or kind_of(label) in _RESULTS or side_of(label):
            return False
        part = self._read(number, row)
        if isinstance(part, BadCell):
            return bool(direction_of(self._columns.cell(row, "direction"))) or (
                any(map(is_error, row)) and not kind_of(label)
            )
        if not part.size and has_no_size(label):
            return True
        is_whole = part.has_direction if self._columns.has_directions else part.has_tolerance
        return is_whole and (
            part.has_direction or not self.sections[-1].is_closed or not self._shows_a_total(row)
        )

    def _sums_above(self) -> list[Sum]:
        """Of the last parts, and of all so far."""
        own = [each for each in self.sections[-_MOST_SECTIONS:] if each.parts]
        groups = (
            [own[-1:], own, [each for each in own if not each.is_closed]]
            if own
            else [self._earlier[-1:], self._earlier]
        )
        lists = [[part for each in group for part in each.parts] for group in groups]
        return [Sum(parts, parts[0].unit) for parts in lists if len(parts) > 1]

    def _shows_a_total(self, row: list[str]) -> bool:
        value = next(
            (each for role in FIGURES if (each := figure(self._columns.cell(row, role))) is not None), None
        )
        return value is not None and any(
            whole.agrees(total.value, value, 2)
            for whole in self._sums_above()
            for total in whole.totals()
            if total.confirms
        )

    def _adds_up(self, part: Contributor, kind: str | None, at: int) -> tuple[bool, bool]:
        """Whether the others come to its size, and to its tolerance."""
        sums = self._sums_above()
        if at == 0 and kind in (GAP, LOOSE):  # the result may head its parts
            below = [
                self._read(*self._block.rows[each])
                for each in self._stretch(at)[1:]
                if self._is_a_plain_part(each)
            ]
            sums.append(Sum([each for each in below if isinstance(each, Contributor)], part.unit))
        if not part.size and part.has_direction and kind != GAP:
            return False, False  # a runout, say, in a stack whose nominal happens to be 0
        best = False, False
        for whole in sums:
            own = Sum([part], whole.parts[0].unit if whole.parts else part.unit)
            signs = (1, -1) if kind == GAP or not part.has_direction else (1,)
            size = any(
                whole.agrees(total, sign * value, 3) for sign in signs
                for value in (own.nominal, own.middle) for total in (whole.nominal, whole.middle)
            )  # fmt: skip
            is_wider = all(
                own.half_width > Sum([each], whole.parts[0].unit).half_width for each in whole.parts
            )
            spread = is_wider and any(
                whole.agrees(total, own.half_width, 2) for total in (whole.half_width, whole.rss)
            )
            is_a_bare_tolerance = not any(
                self._columns.cell(self._block.rows[at][1], role) for role in (*SIZES, "min")
            )
            best = max(
                best,
                (
                    (size and (bool(part.size) or spread))
                    or (spread and is_a_bare_tolerance and not has_no_size(part.label)),
                    spread,
                ),
            )
        return best

    def _result(
        self, number: int, is_total: bool = False, closes: bool = True, sums: Contributor | None = None
    ) -> bool:
        section = self.sections[-1]
        if sums and sums.coefficient < 0 and self._columns.has_directions:
            section.left_out.append((number, sums.label, "it closes the loop, and the others add up to it"))
        elif is_total:
            section.totals.append(number)
        if section.is_filled or self._earlier:
            section.is_closed |= closes
            self._is_broken, self._title = True, None
        return True

    def _add(self, at: int, read: Contributor | BadCell) -> None:
        number, row = self._block.rows[at]
        section = self.sections[-1]
        if self._is_broken and (section.is_filled or section.totals):
            section = Section(self._block, self._columns, *(self._title or (number, "")))
            self.sections.append(section)
        elif self._title:
            section.title = self._title[1]
        section.is_closed, self._is_broken, self._title = False, False, None
        section.rows[number] = row
        if isinstance(read, BadCell):
            section.faults.append(self._parts.problem(number, read.role, str(read)))
            return
        if (
            not self._label(row)
            and not read.size
            and self._names_parts()
            and number not in self._answers.rows
        ):
            message = f"a tolerance with no name may belong to the row above. {self._part_or_out(number)}"
            read = replace(read, doubts=(*read.doubts, Doubt(self._table.problem(number, None, message))))
        section.parts.append(read)
        section.doubts += read.doubts

    def _part_or_out(self, number: int) -> str:
        name = self._table.row_label(number)
        return f"Say --row {name}=part or --row {name}=out"

    def _doubt(
        self,
        number: int,
        message: str,
        bears_on: frozenset[str] | None = BOTH,
        otherwise: tuple[str, bool] | None = None,
    ) -> None:
        self.sections[-1].doubts.append(
            Doubt(self._table.problem(number, None, message), bears_on, otherwise)
        )
