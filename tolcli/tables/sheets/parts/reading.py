"""One row of a stack spreadsheet as a part, with whatever is doubtful about it."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal

from tolcli.errors import Problem, quoted
from tolcli.notation.numbers import UNSIGNED, has_decimal_comma, parse_decimal
from tolcli.notation.units import BY_SPELLING, MILLIMETRES, NO_UNIT, unit_name
from tolcli.tables.cells import is_bracketed, is_figure
from tolcli.tables.grid import Merged
from tolcli.tables.labels import column_letters, error_mend, is_error
from tolcli.tables.sheets.answers import NOMINAL, PART, SIGNS, SPREAD, Answers, Doubt, Standards, offering_out
from tolcli.tables.sheets.layout.blocks import Block
from tolcli.tables.sheets.layout.columns import Columns, without_unit
from tolcli.tables.sheets.layout.headings import (
    FIGURES,
    SIZES,
    TOLERANCES,
    may_be_no_half_width,
    says_plus_minus,
)
from tolcli.tables.sheets.parts.contributor import BadCell, Contributor, scale
from tolcli.tables.sheets.parts.directions import Directions, Signed, plus_or_minus
from tolcli.tables.sheets.parts.figures import Figures, size_in, tidy
from tolcli.tables.sheets.parts.notes import doubts_from_notes
from tolcli.tables.sheets.parts.sizes import FROM_ZERO, ZERO, Sized, as_total, as_zone, sizes_of
from tolcli.tables.sheets.words import (
    has_no_size,
    may_have_no_size,
    names_a_form,
    names_a_zone,
    says_basic,
    says_whole_width,
)
from tolcli.tables.table import Table

_FINE_UNITS = {"um": "mm", "mil": "in"}  # of a tolerance, and that of the size beside it
_SHAPES = {"gaussian": "normal", "gauss": "normal", "n": "normal", "normalverteilung": "normal"} | {
    "rectangular": "uniform", "u": "uniform", "gleichverteilung": "uniform", "rechteck": "uniform",
    "triangle": "triangular", "dreieck": "triangular",
}  # fmt: skip
_OF_SPREAD = frozenset({SPREAD})
_CALLOUT = re.compile(
    r"(?i)[⌖⌓⌒◎⌯]|position|\btp\b|concentr|profile? (of|tol|[0-9.])|surface profile"
)  # not an extruded profile


@dataclass(frozen=True)
class Defaults:
    """What the title block says of all parts."""

    unit: str | None = None
    tolerance_unit: str | None = None
    tolerance: Decimal | str | None = None  # for sizes that have none: a ±, or a class of ISO 2768
    are_widths: bool = False  # a tolerance with no ± is the whole band


def label_of(columns: Columns, row: list[str]) -> str:
    return columns.cell(row, "name") or columns.cell(row, "description")


def cell_name(table: Table, number: int, index: int) -> str:
    """As --cell takes it."""
    if table.is_turned:
        return f"{column_letters(number - 1)}{index + 1}"
    return f"{column_letters(index)}{number}"


class Parts:
    """Reads rows by what holds for their whole table, such as its decimal mark and its units."""

    def __init__(
        self, block: Block, columns: Columns, defaults: Defaults, answers: Answers, standards: Standards
    ) -> None:
        self._columns, self._defaults, self._answers, self._standards = columns, defaults, answers, standards
        self._directions = Directions(columns)
        rows = [row for _, row in block.rows]
        cells = [tidy(columns.cell(row, role)) for row in rows for role in FIGURES]
        self._has_commas = any(
            has_decimal_comma(each) for cell in cells for each in re.findall(UNSIGNED, cell)
        )
        self.commas = self._has_commas or (block.table.delimiter == ";")
        self._column_units = dict.fromkeys(TOLERANCES, defaults.tolerance_unit or "") | columns.units
        stated = Counter(unit for row in rows if (unit := self._stated_unit(row)) in MILLIMETRES)
        self._plain_unit = answers.units or next((unit for unit, _ in stated.most_common(1)), None)
        self._names = Counter(columns.cell(row, "name") for row in rows)
        self._has_loose_tolerances = any(
            not any(tidy(columns.cell(row, role)) for role in SIZES)
            and is_figure(columns.cell(row, "tol").lstrip("±+/- "))
            and names_a_zone(" ".join(row))
            for row in rows
        )
        self._has_sizes = any(columns.cell(row, role) for row in rows for role in SIZES)
        marked = [says_plus_minus(columns.cell(row, "tol")) for row in rows]
        self._marks_half_widths = any(marked)
        self._leaves_zeros_blank = any(
            columns.cell(row, "minus") and not columns.cell(row, "plus") for row in rows
        )
        self._minus_is_signed, self.doubts = self._sign_of_minus(rows_of=block)
        if may_be_no_half_width(columns.heading("tol")) and "tol" not in answers.columns.values():
            key = columns.key(columns.index["tol"])
            message = (
                f"are these plain ± tolerances? Say --column {key}=tol if so, or --column {key}=width if "
                "each is the whole band; otherwise convert them, or name their unit in the heading"
            )
            self.doubts.append(
                Doubt(block.table.problem(block.table.heading_row, columns.index["tol"], message), None)
            )
        if not answers.units and self._plain_unit not in (None, "mm"):
            self.doubts += self._doubts_on_unit(block, stated.total())

    def _doubts_on_unit(self, block: Block, stated: int) -> Iterator[Doubt]:
        """A unit that only a few sizes have may mark them out from the rest."""
        bare = [
            number
            for number, row in block.rows
            if any(is_figure(self._columns.cell(row, role)) for role in (*SIZES, "min"))
            and not self._stated_unit(row)
        ]
        if len(bare) > stated:
            message = (
                f"this size has no unit, and some others are in {self._plain_unit}. Say --units mm or "
                f"--units {self._plain_unit} for those that have none"
            )
            yield Doubt(block.table.problem(bare[0], None, message))

    def _sign_of_minus(self, rows_of: Block) -> tuple[bool, list[Doubt]]:
        """Whether 0.1 in the minus column is a limit over the nominal. The user is asked if it may be."""
        if self._answers.minus:
            return self._answers.minus == "signed", []
        bare: dict[int, Decimal] = {}  # the figures with no sign, by row
        has_signs = reaches_plus = False
        for number, row in rows_of.rows:
            minus, plus = (without_unit(tidy(self._columns.cell(row, role))) for role in ("minus", "plus"))
            if not (value := _figure_or_zero(minus)):
                continue
            if minus[0] == "-" or (minus[0] == "+"):
                has_signs = True
            else:
                bare[number] = value
                reaches_plus |= value >= _figure_or_zero(plus)
        # Read with its sign, a minus that reaches the plus would leave no tolerance at all.
        if not bare or (reaches_plus and not has_signs):
            return not bare, []
        number = min(bare)
        message = (
            f"is the lower limit {bare[number]} under the nominal, or over it? "
            "Say --minus unsigned for under, or --minus signed for over"
        )
        problem = self._columns.table.problem(number, self._columns.index["minus"], message)
        return False, [Doubt(problem, _OF_SPREAD, ("minus", "signed"))]

    def _stated_unit(self, row: list[str]) -> str | None:
        """That of its unit column; else of its size; else of the title block; else of its tolerance."""
        if unit := BY_SPELLING.get(self._columns.cell(row, "unit").lower()):
            return unit
        for role in sorted(FIGURES, key=lambda role: role in TOLERANCES):
            text, unit = tidy(self._columns.cell(row, role)).lstrip("± "), None
            with suppress(ValueError):
                unit = None if is_figure(text) or not text else size_in(text, True).unit
            unit = unit or self._columns.units.get(role)
            if unit and role not in TOLERANCES:
                return unit
            if unit and unit not in MILLIMETRES:
                return unit
            if unit:
                return self._defaults.unit or (None if unit in _FINE_UNITS else unit)
        return self._defaults.unit

    def _unit(self, row: list[str]) -> tuple[str, bool]:
        """And whether the sheet states it."""
        text = tidy(self._columns.cell(row, "unit"))
        if text and text.lower() not in BY_SPELLING and self._columns.cell(row, "coefficient"):
            return NO_UNIT, True  # such as a temperature, which the coefficient turns into a length
        try:
            unit = unit_name(text) if text else self._stated_unit(row)
        except ValueError as error:
            raise BadCell("unit", str(error)) from None
        coarse = next(
            (_FINE_UNITS[each] for each in self._column_units.values() if each in _FINE_UNITS), "mm"
        )
        return unit or self._plain_unit or coarse, bool(unit)

    def problem(self, number: int, role: str, message: str) -> Problem:
        """With the way to answer it, if the message names none."""
        columns = self._columns
        index = columns.index.get(role)
        if "--" not in message:
            cell = (
                ""
                if index is None
                else f"--cell {cell_name(columns.table, number, index)}=... gives the cell, and "
            )
            message += "" if message.endswith("?") else "."
            message += f" {cell}--row {columns.table.row_label(number)}=out leaves the row out"
        return columns.table.problem(number, index, offering_out(message, columns.table.row_label(number)))

    def contributor(self, number: int, row: list[str], by_title: int | None = None) -> Contributor:
        """Raises BadCell. A negative size becomes a positive one that is subtracted."""
        self._refuse_unclear(row)
        unit, has_unit = self._unit(row)
        cells = Figures(self._columns, row, self.commas, unit, self._column_units)
        doubts: list[Doubt] = []
        first, *others = sizes_of(cells, self._minus_is_signed, self._standards)
        size = self._bare(number, row, first, doubts) if first.is_bare else first
        size = size if size.ends else self._with_no_tolerance(number, cells, size, doubts)
        nominal, (low, high) = size.nominal, size.ends or (ZERO, ZERO)
        is_negative = (low < 0 and high <= 0) if nominal is None else nominal < 0
        signed = self._directions.of(cells, is_negative, bool(nominal) or low != -high, by_title)
        warnings = []
        if is_negative and nominal is None:
            low, high = -high, -low
        elif is_negative and nominal is not None:
            nominal = -nominal
            if low != -high and size.role != "min":
                warnings.append(f"has deviations that are taken as the part's own, on a size of {nominal}")
        if (
            self._has_sizes
            and not cells.has(*SIZES, "min")
            and "zone" not in size.remark
            and not may_have_no_size(" ".join(row))
        ):
            role = next(each for each in SIZES if each in self._columns.index)
            message = (
                f"has no size. Say --row {self._columns.table.row_label(number)}=part if it is 0, or give "
                "one with --cell"
            )
            doubts.append(Doubt(self.problem(number, role, message), frozenset({NOMINAL})))
        doubts += self._doubts_on_tolerance(number, row, size, unit)
        if "zone" in size.remark and re.search(r"Ⓜ|Ⓛ|\([ML]\)|\b[ML]MC\b", " ".join(row)):
            warnings.append("has a material modifier; its bonus counts only if it has a row of its own")
        if sign := SIGNS.get(self._answers.rows.get(number, "")):
            signed = Signed(sign * abs(signed.coefficient), True)
        if size.is_swapped and signed.coefficient > 0:
            name = self._columns.table.row_label(number)
            message = (
                f"{size.limits[1]} is above the max {size.limits[0]}; swap them with --cell, or say --row "
                f"{name}=minus if the part subtracts, or --row {name}=part if it adds"
            )
            doubts.append(Doubt(self.problem(number, "min", message)))
        if signed.doubt:
            role, question = signed.doubt
            message = (
                f"{question}{'' if question.endswith('?') else '.'} "
                f"{plus_or_minus(self._columns.table.row_label(number))}"
            )
            doubts.append(Doubt(self.problem(number, role, message), frozenset({NOMINAL})))
        shares = cells.percentages(*(("plus", "minus") if size.role == "plus" else (size.role,)))
        part = Contributor(
            number,
            self._label(number, row),
            nominal,
            (low, high),
            signed.coefficient,
            unit,
            self._other_keys(number, cells, nominal),
            size.fit,
            ", ".join(filter(None, (shares and f"{shares} of the size", size.remark))),
            signed.is_stated,
            has_tolerance=first.ends is not None,
            has_unit=has_unit,
            is_turned_round=is_negative and nominal is not None and low != -high and size.role != "min",
            is_swapped=size.is_swapped if cells.has("max") and low != high and not is_negative else None,
            warnings=tuple(f"{self._columns.table.place(number)} {each}" for each in warnings),
        )
        doubts += self._contradictions(part, size, others) + doubts_from_notes(
            self._columns, part, row, self._answers
        )
        is_vouched_for = self._answers.rows.get(number) == PART
        return replace(part, doubts=tuple(each for each in doubts if each.otherwise or not is_vouched_for))

    def _doubts_on_tolerance(self, number: int, row: list[str], size: Sized, unit: str) -> Iterator[Doubt]:
        columns, (low, high) = self._columns, size.ends or (ZERO, ZERO)
        if_so = f"Say --row {columns.table.row_label(number)}=part if so"
        if (
            size.role == "plus"
            and low == 0 < high
            and not (columns.cell(row, "minus") or self._leaves_zeros_blank)
        ):
            yield Doubt(
                self.problem(number, "plus", f"is {high} one-sided? {if_so}, or give its minus with --cell"),
                _OF_SPREAD,
            )
        if size.remark == FROM_ZERO and not has_no_size(" ".join(row)):
            yield Doubt(
                self.problem(
                    number,
                    size.role,
                    f"may this be anything from 0 to {high}? {if_so}, or give both limits with --cell",
                )
            )
        if low == high and (role := self._unchecked_zero(number)):
            message = (
                f"this formula may never have been calculated: is it really 0? {if_so}, or save the "
                "workbook from a spreadsheet program"
            )
            yield Doubt(self.problem(number, role, message), None)
        widest = max(-low, high)
        is_bare = (
            size.role in TOLERANCES
            and not self._column_units.get(size.role)
            and is_figure(columns.cell(row, size.role).lstrip("± "))
        )
        if (
            is_bare
            and unit in ("mm", "in")
            and size.nominal
            and low % 1 == high % 1 == 0
            and widest > max(Decimal(2), abs(size.nominal) / 10)
        ):
            message = (
                f"is {widest} in the unit of the size? {if_so}, or put µm or thou in the heading with --cell"
            )
            yield Doubt(self.problem(number, size.role, message), _OF_SPREAD)

    def _unchecked_zero(self, number: int) -> str | None:
        """The role of a tolerance that is such a formula."""
        table = self._columns.table
        for role in self._columns.index.keys() & TOLERANCES:
            index = self._columns.index[role]
            if (
                (index + 1, number - 1) if table.is_turned else (number, index)
            ) in table.grid.unchecked_zeros:
                return role
        return None

    def _label(self, number: int, row: list[str]) -> str:
        """Where a part has a row for each of its features, each takes its description too."""
        name, description = (self._columns.cell(row, role) for role in ("name", "description"))
        if name and description and (self._names[name] > 1 or self._names[""] > 2):
            return f"{name} {description}"
        return name or description or f"row{number}"

    def _refuse_unclear(self, row: list[str]) -> None:
        columns = self._columns
        for role in columns.index:
            text = columns.cell(row, role)
            if is_error(text) and role != "description":
                raise BadCell(role, error_mend(text))
            if role not in (*SIZES, "min", "max"):
                continue
            if is_bracketed(text) and self._answers.brackets is None and role != "subtract":
                raise BadCell(
                    role,
                    f"is {text} a negative size, or one for reference only? "
                    "Say --brackets negative or --brackets reference",
                )
            name = columns.cell(row, "name")
            if isinstance(text, Merged) and (not name or isinstance(name, Merged)):
                message = "this size is merged with the one above, so the row may be no part of its own"
                raise BadCell(role, message)
            if (
                self._has_commas
                and columns.table.delimiter
                and re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", text)
            ):
                raise BadCell(role, f"beside decimal commas, the point in {text} may mark thousands")

    def _bare(self, number: int, row: list[str], size: Sized, doubts: list[Doubt]) -> Sized:
        """A drawing gives a position or a profile as a full width, but a sheet may have halved it already."""
        columns = self._columns
        kind, label = (
            columns.cell(row, "type"),
            f"{label_of(columns, row)} {columns.cell(row, 'description')}",
        )
        is_whole = self._defaults.are_widths and not says_plus_minus(columns.heading("tol"))
        is_whole |= any(says_whole_width(cell) for cell in row if cell != label_of(columns, row))
        if is_whole and size.ends:
            return as_total(size.ends[1], size.nominal, size.role)
        words = " ".join(
            cell
            for index, cell in enumerate(row)
            if columns.role_at(index) not in FIGURES and not is_figure(cell)
        )
        is_a_zone = names_a_zone(kind) or names_a_form(kind) or (names_a_zone(label) and not size.nominal)
        may_be_a_zone = is_a_zone or (names_a_zone(words) and bool(_CALLOUT.search(words)))
        if not may_be_a_zone or self._answers.zones == "half" or size.ends is None:
            return size
        value = size.ends[1]
        zone = as_zone(value, size.nominal, size.role)
        if self._answers.zones == "width" or (
            set(kind) & set("Øø⌀∅") and not says_plus_minus(columns.heading("tol"))
        ):
            return zone
        quoted_figures = {
            parse_decimal(each, True)
            for each in re.findall(r"[0-9]{0,6}[.,][0-9]{1,6}|(?<=[Øø⌀∅])[0-9]{1,3}\b(?![.,])", words)
        }
        is_said_to_be_half = says_plus_minus(columns.heading("tol"))
        if 2 * value in quoted_figures or (is_said_to_be_half and value not in quoted_figures):
            return size
        if not is_said_to_be_half and (value in quoted_figures or (is_a_zone and self._marks_half_widths)):
            return zone
        message = f"is {value} the full width of this zone, or its ±? Say --zones width or --zones half"
        doubts.append(Doubt(self.problem(number, "tol", message), _OF_SPREAD, ("zones", "width")))
        return size

    def _with_no_tolerance(self, number: int, cells: Figures, size: Sized, doubts: list[Doubt]) -> Sized:
        """It is basic if the row says so, or if the tolerances of this sheet have rows of their own."""
        general, nominal = self._defaults.tolerance, abs(size.nominal or ZERO)
        is_boxed = any(self._columns.cell(cells.row, role).startswith("[") for role in SIZES)
        if (
            says_basic(" ".join(cells.row))
            or is_boxed
            or not nominal
            or (self._has_loose_tolerances and not general)
        ):
            return replace(size, remark="basic" if nominal else "")
        try:
            if isinstance(general, str):
                ends = self._standards.general(nominal, general, cells.unit)
                return replace(size, ends=ends, remark=general)
        except ValueError as error:
            raise BadCell("tol", str(error)) from None
        if general:
            half = general * scale(self._defaults.unit, cells.unit)
            return replace(size, ends=(-half, half), remark="general tolerance")
        role = next((each for each in TOLERANCES if each in self._columns.index), "nominal")
        row = self._columns.table.row_label(number)
        cell = cell_name(self._columns.table, number, self._columns.index.get(role, 0))
        message = (
            f"has no tolerance. Say --row {row}=part if it is exact, --cell {cell}=... to give one, or "
            f"--row {row}=out"
        )
        doubts.append(Doubt(self.problem(number, role, message), _OF_SPREAD))
        return replace(size, remark="exact")

    def _contradictions(self, part: Contributor, size: Sized, others: list[Sized]) -> list[Doubt]:
        """A row may repeat its limits with the part's sign or factor, or about their middle."""
        found = []
        factors = {1.0, abs(float(part.coefficient)), abs(float(part.coefficient)) * part.count}
        for other in others:
            low, high = map(float, other.limits)
            slack = 0.06 * part.half_width + 1e-9
            widths = [part.half_width * each for each in (*factors, *([2] if other.role == "tol" else []))]
            if other.role == "width" and "count" in self._columns.index:  # the ± of all of them together
                widths.append(part.half_width * part.count / 2)
            middles = [abs(part.middle) * each for each in factors] + [0.0]
            has_its_place = other.role != "min" or any(
                abs(abs(low + high) / 2 - each) <= slack for each in middles
            )
            if not (has_its_place and any(abs((high - low) / 2 - each) <= slack for each in widths)):
                columns = self._columns
                one, two = (columns.key(columns.index.get(each.role, 0)) for each in (size, other))
                message = (
                    f"this disagrees with {quoted(columns.heading(size.role))}. Say --row "
                    f"{columns.table.row_label(part.row)}=part to go by that, or --column {one}=ignore to "
                    "go by this"
                    + (f", or --column {two}=extra if it comes on top" if other.role == "tol" else "")
                )
                found.append(Doubt(self.problem(part.row, other.role, message)))
        return found

    def _other_keys(self, number: int, cells: Figures, nominal: Decimal | None) -> dict[str, str]:
        keys = {
            role: f"{value:f}" for role in ("cp", "cpk", "sigma") if (value := cells.number(role, nominal))
        }
        level = cells.number("level")
        if level and not keys:
            keys["cp"] = f"{level / 3:.12g}"
        said = self._answers.rows.get(number, "")
        count = Decimal(said[:-1]) if said.endswith("x") else cells.number("count")
        if count is not None and (count < 1 or count != count.to_integral()):
            raise BadCell("count", f"{count} is no number of parts; give a whole one")
        if count and count > 1:
            keys["count"] = f"{count:.0f}"
        if shape := cells.text("distribution").casefold():
            keys["distribution"] = _SHAPES.get(shape, shape)
        if text := self._columns.cell(cells.row, "description"):
            keys["description"] = text
        return keys


def _figure_or_zero(text: str) -> Decimal:
    return parse_decimal(text, True) if is_figure(text) else ZERO
