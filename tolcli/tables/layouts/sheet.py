"""The usual stack spreadsheet, read as a list of contributors."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice

from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.model.assembly import MAX_DIMENSIONS
from tolcli.notation.numbers import has_decimal_comma, looks_numeric, parse_decimal, plain_signs
from tolcli.notation.sizes import UnreadableSize, parse_size
from tolcli.notation.units import conversion, unit_name
from tolcli.tables.labels import cell_text
from tolcli.tables.layouts.rows import is_result, overflow_message
from tolcli.tables.layouts.sheet_columns import FIGURES, ROLES, Columns, role_of, squeezed
from tolcli.tables.table import read_table

_WANTED = (
    "the headings of a stack: nominal with a tolerance, or min and max (map your "
    "own with --column HEADING=ROLE)"
)
_DIRECTIONS = {
    **dict.fromkeys(("+", "plus", "pos", "positive", "add", "right", "up", "→", "↑"), "1"),
    **dict.fromkeys(("-", "minus", "neg", "negative", "sub", "subtract", "left", "down", "←", "↓"), "-1"),
}
_MAX_ROWS = 1_100_000


@dataclass(frozen=True)
class Contributor:
    label: str
    nominal: Decimal | None
    ends: tuple[Decimal, Decimal]  # deviations if there is a nominal, else limits
    coefficient: Decimal
    unit: str | None
    keys: dict[str, str]


@dataclass
class Sheet:
    name: str
    contributors: list[Contributor] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _BadCell(ValueError):
    def __init__(self, role: str, message: str) -> None:
        super().__init__(message)
        self.role = role


def read_sheet(
    path: str | os.PathLike[str],
    minus: str | None,
    columns: Mapping[str, str],
    sheet: str | None,
    encoding: str | None,
) -> Sheet:
    """`minus` is "signed" or "unsigned", for a sheet that does not show which."""
    for heading, role in columns.items():
        if role.lower() not in ROLES:
            raise InputError(
                Problem(f"unknown role {quoted(role)}; {suggest(role, ROLES)}", key=f"--column {heading}")
            )
    return _Reader(
        path, {squeezed(heading): role.lower() for heading, role in columns.items()}, sheet, encoding
    ).read(minus)


class _Reader:
    def __init__(
        self, path: str | os.PathLike[str], mapped: dict[str, str], sheet: str | None, encoding: str | None
    ) -> None:
        def score(row: list[str]) -> float:
            roles = {found[0] for cell in row if cell and (found := role_of(cell, mapped))}
            return len(roles) if len(roles) > 1 and roles & {"nominal", "tol", "plus", "max", "upper"} else 0

        self._table = table = read_table(path, score, _WANTED, sheet, encoding)
        self._sheet = Sheet(table.name, warnings=list(table.warnings))
        numbered = enumerate(islice(table.rows, _MAX_ROWS), table.heading_row + 1)
        filled = (
            (number, [cell_text(cell) for cell in row])
            for number, row in numbered
            if any(cell != "" for cell in row)
        )
        self._rows = [(number, row) for number, row in islice(filled, MAX_DIMENSIONS + 1) if any(row)]
        if len(self._rows) > MAX_DIMENSIONS:
            raise InputError(
                Problem(
                    f"a stack may have {MAX_DIMENSIONS} dimensions; is this a table of measurements?",
                    table.name,
                )
            )
        self._columns = Columns(table, [row for _, row in self._rows], mapped)
        self._cell = self._columns.cell
        self._rows = self._rows[self._columns.has_units_row :]
        if unused := self._columns.unused:
            self._sheet.warnings.append(
                f"columns that were not used: {listing(unused, 20)}; --column can map them"
            )
        cells = [self._cell(row, role) for _, row in self._rows for role in FIGURES]
        self._commas = table.delimiter == ";" or any(has_decimal_comma(cell.lstrip("± ")) for cell in cells)

    def _number(self, row: list[str], role: str, unit: str | None) -> Decimal | None:
        """In the row's unit."""
        text = plain_signs(self._cell(row, role))
        if text in ("", "-"):
            return None
        try:
            size = (
                parse_size(re.sub(r"^(±|\+/?-) ?", "", text) if role == "tol" else text)
                if not looks_numeric(text)
                else None
            )
            if size and size.form != "bare":
                raise ValueError(f"{quoted(text)} is not one number; mend the cell")
            value = size.nominal if size else parse_decimal(text, self._commas)
            own = (size and size.unit) or self._columns.units.get(role)
            return value * Decimal(repr(conversion(own, unit))) if own and unit and role in FIGURES else value
        except UnreadableSize:
            raise _BadCell(role, f"{quoted(text)} is not a number; mend the cell") from None
        except ValueError as error:
            raise _BadCell(role, str(error)) from None

    def read(self, minus: str | None) -> Sheet:
        table, sheet = self._table, self._sheet
        rows, skipped = [], []
        width = max(index + 1 for index, heading in enumerate(table.headings) if heading)
        for number, row in self._rows:
            is_total = any(
                is_result(cell)
                for cell in row[: min(i for r, i in self._columns.index.items() if r in FIGURES)]
            )
            if (
                is_total
                or not any(self._cell(row, role) for role in FIGURES)
                or row[:width] == table.headings[:width]
            ):
                skipped.append(f"{number} ({quoted(next(filter(None, row)))})")
            elif table.delimiter == "," and any(row[width:]):
                raise InputError(table.problem(number, width, overflow_message(table.delimiter)))
            else:
                rows.append((number, row))
        if skipped:
            sheet.warnings.append(f"left out as totals or notes: row {listing(skipped)}")
        signed, problems = self._minus_is_signed(rows, minus), []
        for number, row in rows:
            try:
                sheet.contributors.append(self._contributor(number, row, signed))
            except _BadCell as bad:
                problems.append(table.problem(number, self._columns.index.get(bad.role), str(bad)))
        if problems or not sheet.contributors:
            raise InputError(
                *problems
                or [Problem("has headings but no dimensions; fill it in", table.name, table.heading_row)]
            )
        return sheet

    def _minus_is_signed(self, rows: list[tuple[int, list[str]]], stated: str | None) -> bool:
        if stated:
            return stated == "signed"
        cells = [
            (number, plain_signs(self._cell(row, "minus")), self._cell(row, "plus")) for number, row in rows
        ]
        values = [
            (n, text, parse_decimal(text, True), plus) for n, text, plus in cells if looks_numeric(text)
        ]
        bare = [
            (n, value, parse_decimal(plus, True) if looks_numeric(plus) else 0)
            for n, text, value, plus in values
            if value > 0 and text[0] != "+"
        ]
        if not bare:
            return True
        # Read with its sign, a minus that reaches the plus would leave no tolerance at all.
        if all(text[0] not in "+-" or not value for _, text, value, _ in values) and any(
            value >= plus for _, value, plus in bare
        ):
            return False
        number, value, _ = bare[0]
        message = (
            f"is the lower limit {value} under the nominal, or over it? Say --minus unsigned for under, or "
            "--minus signed for over"
        )
        raise InputError(self._table.problem(number, self._columns.index["minus"], message))

    def _row_unit(self, row: list[str]) -> str | None:
        try:
            if text := self._cell(row, "unit"):
                return unit_name(text)
        except ValueError as error:
            raise _BadCell("unit", str(error)) from None
        for role in FIGURES:
            try:
                if unit := parse_size(self._cell(row, role).lstrip("± ")).unit or self._columns.units.get(
                    role
                ):
                    return unit
            except ValueError:
                continue
        return next(iter(self._columns.units.values()), None)

    def _contributor(self, number: int, row: list[str], signed: bool) -> Contributor:
        unit = self._row_unit(row)
        label = self._cell(row, "name") or self._cell(row, "description") or f"row{number}"
        nominal, ends = self._size(number, row, unit, signed)
        negative = nominal < 0 if nominal is not None else ends[1] <= 0 and ends[0] < 0
        text = plain_signs(self._cell(row, "direction")).casefold()
        if text and not looks_numeric(_DIRECTIONS.get(text, text)):
            raise _BadCell("direction", f"{quoted(text)} is no direction; write + or -")
        if not text and "direction" in self._columns.index and not negative:
            self._sheet.warnings.append(f"row {number} has no direction, and is taken as +")
        factor = self._number(row, "coefficient", None)
        coefficient = parse_decimal(_DIRECTIONS.get(text, text or "1"), True) * (
            1 if factor is None else factor
        )
        if negative:
            if text or (factor is not None and factor < 0):
                raise _BadCell(
                    "direction", "the size is negative and has a direction too; keep one of the two"
                )
            if nominal is not None and ends[0] != -ends[1]:
                self._sheet.warnings.append(
                    f"row {number}: the deviations are taken as the part's own, on a size of {-nominal}"
                )
            coefficient = -coefficient
            nominal, ends = (None, (-ends[1], -ends[0])) if nominal is None else (-nominal, ends)
        keys = {
            role: f"{value:f}" for role in ("cp", "cpk", "sigma") if (value := self._number(row, role, None))
        }
        keys |= {role: text for role in ("distribution", "description") if (text := self._cell(row, role))}
        return Contributor(label, nominal, ends, coefficient, unit, keys)

    def _size(
        self, number: int, row: list[str], unit: str | None, signed: bool
    ) -> tuple[Decimal | None, tuple[Decimal, Decimal]]:
        text = self._cell(row, "nominal")
        if not any(self._cell(row, role) for role in FIGURES[1:]):
            try:
                size = parse_size(text)
            except ValueError as error:
                raise _BadCell("nominal", str(error)) from None
            if size.deviations is None:
                raise _BadCell("nominal", "has no tolerance beside it; give one, or 0 for an exact size")
            return size.nominal, size.deviations
        nominal, tol, plus, minus, high, low = (self._number(row, role, unit) for role in FIGURES[:6])
        if nominal is not None and (plus is not None or minus is not None):
            if plus is None or minus is None:
                self._sheet.warnings.append(f"row {number} has one deviation; the blank one is taken as 0")
            lower, upper = (minus or Decimal(0)) if signed else -abs(minus or Decimal(0)), plus or Decimal(0)
            if lower > upper:
                raise _BadCell(
                    "minus",
                    f"{lower} is above the upper deviation {upper}; "
                    "check the signs, or give --minus unsigned",
                )
            return nominal, (lower, upper)
        if nominal is not None and tol is not None:
            if tol < 0:
                raise _BadCell(
                    "tol", "a ± tolerance cannot be negative; use plus and minus columns for a one-sided one"
                )
            return nominal, (-tol, tol)
        if high is None or low is None:
            raise _BadCell(
                "nominal",
                "a row needs a nominal with a tolerance, or both min and max; fill in what is missing",
            )
        if low > high and low > 0:
            raise _BadCell("min", f"{low} is above the max {high}; swap them")
        low, high = sorted((low, high))
        if nominal and max(abs(low), abs(high)) < abs(nominal) / 2:
            raise _BadCell(
                "min",
                "min and max are far from the nominal; "
                "if they are deviations, map them with --column to minus and plus",
            )
        if nominal is not None and nominal < 0 <= low:
            low, high = -high, -low
        return None, (low, high)
