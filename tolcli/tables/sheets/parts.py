"""One row of a stack spreadsheet as a part."""

import re
from dataclasses import dataclass
from decimal import Decimal

from tolcli.errors import InputError, quoted
from tolcli.notation.numbers import exact, has_decimal_comma, looks_numeric, parse_decimal, plain_signs
from tolcli.notation.sizes import UnreadableSize, parse_size
from tolcli.notation.units import conversion, unit_name
from tolcli.tables.cells import is_bracketed, is_figure, with_sign_first
from tolcli.tables.grid import Merged
from tolcli.tables.labels import error_mend, is_error
from tolcli.tables.sheets.columns import Columns
from tolcli.tables.sheets.headings import FIGURES
from tolcli.tables.table import Table

_ADDS = "+ plus pos positive add right up → ↑ positiv positif positivo rechts 增环 增 正"
_SUBTRACTS = "- minus neg negative sub subtract left down ← ↓ negativ négatif negativo links 减环 减 負 负"
_DIRECTIONS = dict.fromkeys(_ADDS.split(), "1") | dict.fromkeys(_SUBTRACTS.split(), "-1")
Ends = tuple[Decimal, Decimal]


@dataclass(frozen=True)
class Contributor:
    label: str
    nominal: Decimal | None
    ends: Ends  # deviations if there is a nominal, else limits
    coefficient: Decimal
    unit: str | None
    keys: dict[str, str]  # its other keys in a stack file


class BadCell(ValueError):
    def __init__(self, role: str, message: str) -> None:
        super().__init__(message)
        self.role = role


class Parts:
    """Reads rows by what holds for the whole sheet: its decimal mark, and the sign of its minus column."""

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
            if role not in ("nominal", "min", "max"):
                continue
            if is_bracketed(text) and self._brackets is None:
                raise BadCell(
                    role,
                    f"is {text} a negative size, or one for reference only? "
                    "Say --brackets negative or --brackets reference",
                )
            if isinstance(text, Merged) and not self._is_named(row):
                raise BadCell(
                    role,
                    "this size is merged with the one above, so the row may be no part of its own; "
                    "give each part one row",
                )

    def _is_named(self, row: list[str]) -> bool:
        name = self._columns.cell(row, "name")
        return bool(name) and not isinstance(name, Merged)

    def _share(self, row: list[str], role: str, unit: str | None, text: str) -> Decimal:
        """A percentage: of the nominal for a tolerance."""
        share = parse_decimal(re.sub(r"^(±|\+/?-) ?| ?%$", "", text), self._commas) / 100
        if role == "coefficient":
            return share
        nominal = self._number(row, "nominal", unit) if role in ("tol", "plus", "minus", "sigma") else None
        if not nominal:
            raise ValueError(f"{quoted(text)} is a percentage of no size; give the figure itself")
        return share * abs(nominal)

    def _number(self, row: list[str], role: str, unit: str | None) -> Decimal | None:
        """In `unit`, which is the row's."""
        text = plain_signs(self._cell(row, role))
        if text in ("", "-"):
            return None
        heading = self._table.headings[self._columns.index[role]]
        try:
            if text.endswith("%") or ("%" in heading and role != "nominal"):
                return self._share(row, role, unit, text)
            if role == "level":
                text = re.sub(r"^±|σ$|s$", "", text).strip()
            value, written_in = self._with_unit(text, role)
            if written_in and unit and role in (*FIGURES, "sigma"):
                return value * exact(conversion(written_in, unit))
            return value
        except UnreadableSize:
            raise BadCell(role, f"{quoted(text)} is not a number; mend the cell") from None
        except ValueError as error:
            raise BadCell(role, str(error)) from None

    def _with_unit(self, text: str, role: str) -> tuple[Decimal, str | None]:
        """A cell's number, and the unit that follows it or that its column states."""
        column_unit = self._columns.units.get(role)
        if looks_numeric(text):
            return parse_decimal(text, self._commas), column_unit
        size = parse_size(re.sub(r"^(±|\+/?-) ?", "", text) if role == "tol" else text)
        if size.form != "bare":
            raise ValueError(f"{quoted(text)} is not one number; mend the cell")
        return size.nominal, size.unit or column_unit

    def _minus_is_signed(self, rows: list[tuple[int, list[str]]], stated: str | None) -> bool:
        """Whether 0.1 in the minus column is a limit over the nominal. The user is asked if it may be."""
        if stated:
            return stated == "signed"
        bare: dict[int, Decimal] = {}  # the figures with no sign, by row
        has_signs = reaches_plus = False
        for number, row in rows:
            minus, plus = (self._cell(row, role).rstrip(" %") for role in ("minus", "plus"))
            value = _figure_or_zero(minus)
            if not value:
                continue
            if minus[0] in "+-":
                has_signs = True
            else:
                bare[number] = value
                reaches_plus |= value >= _figure_or_zero(plus)
        if not bare:
            return True
        # Read with its sign, a minus that reaches the plus would leave no tolerance at all.
        if reaches_plus and not has_signs:
            return False
        number = min(bare)
        message = (
            f"is the lower limit {bare[number]} under the nominal, or over it? "
            "Say --minus unsigned for under, or --minus signed for over"
        )
        raise InputError(self._table.problem(number, self._columns.index["minus"], message))

    def _row_unit(self, row: list[str]) -> str | None:
        """That of its unit column; else of its first figure that has one; else of any column."""
        try:
            if text := self._cell(row, "unit"):
                return unit_name(text)
        except ValueError as error:
            raise BadCell("unit", str(error)) from None
        for role in FIGURES:
            try:
                size = parse_size(self._cell(row, role).lstrip("± "))
            except ValueError:
                continue
            if unit := size.unit or self._columns.units.get(role):
                return unit
        return next(iter(self._columns.units.values()), None)

    def contributor(self, number: int, row: list[str]) -> Contributor:
        """Raises BadCell. A negative size becomes a positive one that is subtracted."""
        self._refuse_unclear(row)
        unit = self._row_unit(row)
        label = self._cell(row, "name") or self._cell(row, "description") or f"row{number}"
        nominal, (low, high) = self._size(number, row, unit)
        is_negative = (low < 0 and high <= 0) if nominal is None else nominal < 0
        coefficient = self._coefficient(number, row, is_negative)
        if is_negative and nominal is None:
            low, high = -high, -low
        elif is_negative and nominal is not None:
            nominal = -nominal
            if low != -high:
                self._warn(number, f"has deviations that are taken as the part's own, on a size of {nominal}")
        return Contributor(label, nominal, (low, high), coefficient, unit, self._other_keys(row, unit))

    def _coefficient(self, number: int, row: list[str], is_negative: bool) -> Decimal:
        """The product of the row's direction, its coefficient and the sign of its size."""
        word = plain_signs(self._cell(row, "direction")).casefold()
        direction = _DIRECTIONS.get(word, word)
        if direction and not is_figure(direction):
            raise BadCell("direction", f"{quoted(word)} is no direction; write + or -")
        if not direction and "direction" in self._columns.index and not is_negative:
            self._warn(number, "has no direction, and is taken as +")
        factor = self._number(row, "coefficient", None)
        if factor is None:
            factor = Decimal(1)
            if "coefficient" in self._columns.index:
                self._warn(number, "has no coefficient, and is taken as 1")
        if factor < 0 and direction.startswith("-"):
            self._warn(number, "has a negative direction and a negative coefficient, which together add")
        if is_negative and (direction or factor < 0):
            raise BadCell("direction", "the size is negative and has a direction too; keep one of the two")
        coefficient = parse_decimal(direction or "1", True) * factor
        return -coefficient if is_negative else coefficient

    def _other_keys(self, row: list[str], unit: str | None) -> dict[str, str]:
        keys = {}
        for role in ("cp", "cpk", "sigma"):
            if value := self._number(row, role, unit):
                keys[role] = f"{value:f}"
        level = self._number(row, "level", None)
        if level and not keys:
            keys["cp"] = f"{level / 3:.12g}"
        count = self._number(row, "count", None)
        if count is not None and (count < 1 or count % 1):
            raise BadCell("count", f"{count} is no number of parts; give a whole one")
        if count and count > 1:
            keys["count"] = f"{count:.0f}"
        for role in ("distribution", "description"):
            if text := self._cell(row, role):
                keys[role] = text
        return keys

    def _size(self, number: int, row: list[str], unit: str | None) -> tuple[Decimal | None, Ends]:
        """A nominal and its deviations; or None and two limits."""
        if not any(self._cell(row, role) for role in FIGURES if role != "nominal"):
            return _size_in_one_cell(self._cell(row, "nominal"))
        if self._cell(row, "plus").startswith("±") and not self._cell(row, "minus"):
            row = self._with_both_deviations(row)
        nominal, tol, plus, minus, high, low = (
            self._number(row, role, unit) for role in ("nominal", "tol", "plus", "minus", "max", "min")
        )
        if nominal is not None and (plus is not None or minus is not None):
            if plus is None or minus is None:
                self._warn(number, "has one deviation; the blank one is taken as 0")
            return nominal, self._deviations(plus or Decimal(0), minus or Decimal(0))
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
        return None, _limits(nominal, low, high)

    def _with_both_deviations(self, row: list[str]) -> list[str]:
        """For ±0.1 in one cell that is merged across the plus and the minus."""
        half_width = self._cell(row, "plus").lstrip("± ")
        row = [*row, *[""] * len(self._table.headings)]
        for role, sign in (("minus", "-"), ("plus", "+")):
            if role in self._columns.index:
                row[self._columns.index[role]] = sign + half_width
        return row

    def _deviations(self, plus: Decimal, minus: Decimal) -> Ends:
        lower = minus if self._signed else -abs(minus)
        if lower > plus:
            raise BadCell(
                "minus",
                f"{lower} is above the upper deviation {plus}; check the signs, or give --minus unsigned",
            )
        return lower, plus


def _figure_or_zero(text: str) -> Decimal:
    return parse_decimal(text, True) if is_figure(text) else Decimal(0)


def _size_in_one_cell(text: str) -> tuple[Decimal, Ends]:
    try:
        size = parse_size(text)
    except ValueError as error:
        raise BadCell("nominal", str(error)) from None
    if size.deviations is None:
        raise BadCell(
            "nominal",
            "has no tolerance beside it; give one, or 0 for an exact size. "
            "--range leaves out rows that are no parts",
        )
    return size.nominal, size.deviations


def _limits(nominal: Decimal | None, low: Decimal, high: Decimal) -> Ends:
    """In order, and with the sign of the nominal."""
    if low > high and low > 0:
        raise BadCell("min", f"{low} is above the max {high}; swap them")
    low, high = sorted((low, high))
    if nominal and max(abs(low), abs(high)) < abs(nominal) / 2:
        raise BadCell(
            "min",
            "min and max are far from the nominal; "
            "if they are deviations, map them with --column to minus and plus",
        )
    if nominal is not None and nominal < 0 and low >= 0:
        return -high, -low
    return low, high
