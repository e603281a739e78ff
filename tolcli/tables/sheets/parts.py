"""One row of a stack spreadsheet as a part."""

import re
from dataclasses import dataclass
from decimal import Decimal

from tolcli.errors import InputError, quoted
from tolcli.notation.numbers import has_decimal_comma, looks_numeric, parse_decimal, plain_signs
from tolcli.notation.sizes import UnreadableSize, parse_size
from tolcli.notation.units import conversion, unit_name
from tolcli.tables.cells import is_bracketed, is_figure, with_sign_first
from tolcli.tables.grid import Merged
from tolcli.tables.labels import error_mend, is_error
from tolcli.tables.sheets.columns import Columns
from tolcli.tables.sheets.headings import FIGURES
from tolcli.tables.table import Table

_DIRECTIONS = {
    **dict.fromkeys(
        (
            "+",
            "plus",
            "pos",
            "positive",
            "add",
            "right",
            "up",
            "→",
            "↑",
            "positiv",
            "positif",
            "positivo",
            "rechts",
            "增环",
            "增",
            "正",
        ),
        "1",
    ),
    **dict.fromkeys(
        (
            "-",
            "minus",
            "neg",
            "negative",
            "sub",
            "subtract",
            "left",
            "down",
            "←",
            "↓",
            "negativ",
            "négatif",
            "negativo",
            "links",
            "减环",
            "减",
            "負",
            "负",
        ),
        "-1",
    ),
}


@dataclass(frozen=True)
class Contributor:
    label: str
    nominal: Decimal | None
    ends: tuple[Decimal, Decimal]  # deviations if there is a nominal, else limits
    coefficient: Decimal
    unit: str | None
    keys: dict[str, str]


class BadCell(ValueError):
    def __init__(self, role: str, message: str) -> None:
        super().__init__(message)
        self.role = role


class Parts:
    def __init__(
        self,
        table: Table,
        columns: Columns,
        rows: list[tuple[int, list[str]]],
        minus: str | None,
        brackets: str | None,
    ) -> None:
        self._table, self._columns, self._brackets = table, columns, brackets
        self.warnings: list[tuple[int, str]] = []  # with their rows
        cells = [self._cell(row, role) for _, row in rows for role in FIGURES]
        self._commas = table.delimiter == ";" or any(has_decimal_comma(cell.lstrip("± ")) for cell in cells)
        self._signed = self._minus_is_signed(rows, minus)

    def _warn(self, number: int, text: str) -> None:
        self.warnings.append((number, f"{self._table.place(number)} {text}"))

    def _cell(self, row: list[str], role: str) -> str:
        text = self._columns.cell(row, role)
        return text if role in ("name", "description") else with_sign_first(text)

    def _refuse_unclear(self, row: list[str]) -> None:
        for role in self._columns.index:
            text = self._columns.cell(row, role)
            if is_error(text) and role != "description":
                raise BadCell(role, error_mend(text))
            if role in ("nominal", "min", "max") and is_bracketed(text) and self._brackets is None:
                raise BadCell(
                    role,
                    f"is {text} a negative size, or one for reference only? Say --brackets "
                    f"negative or --brackets reference",
                )
            if role in ("nominal", "min", "max") and isinstance(text, Merged) and not self._is_named(row):
                raise BadCell(
                    role,
                    "this size is merged with the one above, so the row may be no part of its "
                    "own; give each part one row",
                )

    def _is_named(self, row: list[str]) -> bool:
        name = self._columns.cell(row, "name")
        return bool(name) and not isinstance(name, Merged)

    def _share(self, row: list[str], role: str, unit: str | None, text: str) -> Decimal:
        """A percentage: of the nominal for a tolerance."""
        share = parse_decimal(re.sub(r"^(±|\+/?-) ?| ?%$", "", text), self._commas) / 100
        if role == "coefficient":
            return share
        if role not in ("tol", "plus", "minus", "sigma") or not (
            nominal := self._number(row, "nominal", unit)
        ):
            raise ValueError(f"{quoted(text)} is a percentage of no size; give the figure itself")
        return share * abs(nominal)

    def _number(self, row: list[str], role: str, unit: str | None) -> Decimal | None:
        """In the row's unit."""
        text = plain_signs(self._cell(row, role))
        if text in ("", "-"):
            return None
        try:
            if text.endswith("%") or (
                "%" in self._table.headings[self._columns.index[role]] and role != "nominal"
            ):
                return self._share(row, role, unit, text)
            text = re.sub(r"^±|σ$|s$", "", text).strip() if role == "level" else text
            size = (
                parse_size(re.sub(r"^(±|\+/?-) ?", "", text) if role == "tol" else text)
                if not looks_numeric(text)
                else None
            )
            if size and size.form != "bare":
                raise ValueError(f"{quoted(text)} is not one number; mend the cell")
            value = size.nominal if size else parse_decimal(text, self._commas)
            own = (size and size.unit) or self._columns.units.get(role)
            return (
                value * Decimal(repr(conversion(own, unit)))
                if own and unit and role in (*FIGURES, "sigma")
                else value
            )
        except UnreadableSize:
            raise BadCell(role, f"{quoted(text)} is not a number; mend the cell") from None
        except ValueError as error:
            raise BadCell(role, str(error)) from None

    def _minus_is_signed(self, rows: list[tuple[int, list[str]]], stated: str | None) -> bool:
        if stated:
            return stated == "signed"
        cells = [
            (number, self._cell(row, "minus").rstrip(" %"), self._cell(row, "plus").rstrip(" %"))
            for number, row in rows
        ]
        values = [(n, text, parse_decimal(text, True), plus) for n, text, plus in cells if is_figure(text)]
        bare = [
            (n, value, parse_decimal(plus, True) if is_figure(plus) else 0)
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
            raise BadCell("unit", str(error)) from None
        for role in FIGURES:
            try:
                if unit := parse_size(self._cell(row, role).lstrip("± ")).unit or self._columns.units.get(
                    role
                ):
                    return unit
            except ValueError:
                continue
        return next(iter(self._columns.units.values()), None)

    def contributor(self, number: int, row: list[str]) -> Contributor:
        self._refuse_unclear(row)
        unit = self._row_unit(row)
        label = self._cell(row, "name") or self._cell(row, "description") or f"row{number}"
        nominal, ends = self._size(number, row, unit, self._signed)
        negative = nominal < 0 if nominal is not None else ends[1] <= 0 and ends[0] < 0
        text = plain_signs(self._cell(row, "direction")).casefold()
        if text and not is_figure(_DIRECTIONS.get(text, text)):
            raise BadCell("direction", f"{quoted(text)} is no direction; write + or -")
        if not text and "direction" in self._columns.index and not negative:
            self._warn(number, "has no direction, and is taken as +")
        factor = self._number(row, "coefficient", None)
        if factor is None and "coefficient" in self._columns.index:
            self._warn(number, "has no coefficient, and is taken as 1")
        if factor is not None and factor < 0 and _DIRECTIONS.get(text, text).startswith("-"):
            self._warn(number, "has a negative direction and a negative coefficient, which together add")
        coefficient = parse_decimal(_DIRECTIONS.get(text, text or "1"), True) * (
            1 if factor is None else factor
        )
        if negative:
            if text or (factor is not None and factor < 0):
                raise BadCell(
                    "direction", "the size is negative and has a direction too; keep one of the two"
                )
            if nominal is not None and ends[0] != -ends[1]:
                self._warn(
                    number, f"has deviations that are taken as the part's own, on a size of {-nominal}"
                )
            coefficient = -coefficient
            nominal, ends = (None, (-ends[1], -ends[0])) if nominal is None else (-nominal, ends)
        keys = {
            role: f"{value:f}" for role in ("cp", "cpk", "sigma") if (value := self._number(row, role, unit))
        }
        if (level := self._number(row, "level", None)) and not keys:
            keys["cp"] = f"{level / 3:.12g}"
        if (count := self._number(row, "count", None)) is not None and (count < 1 or count % 1):
            raise BadCell("count", f"{count} is no number of parts; give a whole one")
        keys |= {"count": f"{count:.0f}"} if count and count > 1 else {}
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
                raise BadCell("nominal", str(error)) from None
            if size.deviations is None:
                raise BadCell(
                    "nominal",
                    "has no tolerance beside it; give one, or 0 for an exact size. --range leaves "
                    "out rows that are no parts",
                )
            return size.nominal, size.deviations
        if self._cell(row, "plus").startswith("±") and not self._cell(row, "minus"):
            # One cell merged across both deviations.
            row = [*row, *[""] * len(self._table.headings)]
            for role, sign in (("minus", "-"), ("plus", "+")):
                row[self._columns.index.get(role, -1)] = sign + self._cell(row, "plus").lstrip("± ")
        nominal, tol, plus, minus, high, low = (self._number(row, role, unit) for role in FIGURES[:6])
        if nominal is not None and (plus is not None or minus is not None):
            if plus is None or minus is None:
                self._warn(number, "has one deviation; the blank one is taken as 0")
            lower, upper = (minus or Decimal(0)) if signed else -abs(minus or Decimal(0)), plus or Decimal(0)
            if lower > upper:
                raise BadCell(
                    "minus",
                    f"{lower} is above the upper deviation {upper}; "
                    "check the signs, or give --minus unsigned",
                )
            return nominal, (lower, upper)
        if nominal is not None and tol is not None:
            if tol < 0:
                raise BadCell(
                    "tol", "a ± tolerance cannot be negative; use plus and minus columns for a one-sided one"
                )
            return nominal, (-tol, tol)
        if high is None or low is None:
            raise BadCell(
                "nominal",
                "a row needs a nominal with a tolerance, or both min and max; fill in what is missing",
            )
        if low > high and low > 0:
            raise BadCell("min", f"{low} is above the max {high}; swap them")
        low, high = sorted((low, high))
        if nominal and max(abs(low), abs(high)) < abs(nominal) / 2:
            raise BadCell(
                "min",
                "min and max are far from the nominal; "
                "if they are deviations, map them with --column to minus and plus",
            )
        if nominal is not None and nominal < 0 <= low:
            low, high = -high, -low
        return None, (low, high)
