"""What each column of a stack spreadsheet holds."""

import re

from tolcli.errors import InputError, Problem, quoted
from tolcli.notation.numbers import looks_numeric, parse_decimal, plain_signs
from tolcli.tables.cells import figure, is_figure
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import squeezed
from tolcli.tables.sheets.headings import FIGURES, Heading, read_heading
from tolcli.tables.special_rows import units_in
from tolcli.tables.table import Table

_LEVELS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 6)
_WORDS_FOR_A_SIZE = ("dim", "mass", "cot", "quota", "尺寸", "寸法")  # as well as for its name


class Columns:
    """The column and the unit of each role, by the headings and, where those leave it open, the values."""

    def __init__(self, table: Table, rows: list[list[str]], mapped: dict[str, str]) -> None:
        self.index: dict[str, int] = {}
        self.units: dict[str, str] = {}
        self.notes: list[str] = []
        self._table = table
        self._units_below = units_in(rows[0]) if rows else []
        self.has_units_row = bool(self._units_below)
        self._rows = rows[1:] if self.has_units_row else rows
        self._refuse_missing_headings(mapped)
        self._assign(mapped)
        if {"upper", "lower"} <= self.index.keys():
            self._limits_or_deviations()
        if "sigma" in self.index and "level" not in self.index and "sigma" not in mapped.values():
            self._sigma_or_level()
        self.unused = [heading for heading in self.unused_cells(table.headings) if heading]

    def cell(self, row: list[str], role: str) -> str:
        return cell_at(row, self.index[role]) if role in self.index else ""

    def unused_cells(self, row: list[str]) -> list[str]:
        """The row, with blanks in the columns that have a role."""
        return ["" if index in self.index.values() else cell for index, cell in enumerate(row)]

    def _refuse_missing_headings(self, mapped: dict[str, str]) -> None:
        table = self._table
        without_units = [re.sub(r"[(\[].*", "", heading) for heading in table.headings]
        if missing := mapped.keys() - set(map(squeezed, [*table.headings, *without_units])):
            message = f"there is no heading {quoted(min(missing))}; check --column"
            raise InputError(Problem(message, table.name, table.heading_row))

    def _assign(self, mapped: dict[str, str]) -> None:
        """Each role goes to the column whose heading is preferred for it."""
        table = self._table
        headings = {
            index: found
            for index, heading in enumerate(table.headings)
            if heading and (found := read_heading(heading, mapped))
        }
        has_nominal = any(each.role == "nominal" for each in headings.values())
        seen = set()
        for index in sorted(headings, key=lambda index: headings[index].rank):
            heading = headings[index]
            role = self._role_by_cells(index, heading, has_nominal)
            if role in FIGURES and role in self.index and (role, heading.rank) in seen:
                raise InputError(
                    table.problem(table.heading_row, index, "this heading stands twice; rename or remove one")
                )
            seen.add((heading.role, heading.rank))
            if role != "ignore" and role not in self.index:
                self.index[role] = index
                if unit := heading.unit or cell_at(self._units_below, index):
                    self.units[role] = unit

    def _role_by_cells(self, index: int, heading: Heading, has_nominal: bool) -> str:
        """Some headings have two meanings, and the cells under them decide."""
        word = squeezed(self._table.headings[index])
        texts = {plain_signs(cell_at(row, index)) for row in self._rows} - {""}
        if not heading.is_mapped:
            are_signs = texts <= {"+", "-", "1", "-1", "+1"} and texts & {"+", "-", "-1"}
            if heading.role == "tol" and are_signs:  # under "+/-"
                return "direction"
            if heading.role == "name" and texts and all(map(looks_numeric, texts)):
                return "nominal" if word.startswith(_WORDS_FOR_A_SIZE) and not has_nominal else "ignore"
            has_figures = any(re.match(r"[-+(]?[.,]?[0-9]", text) for text in texts)
            if heading.role == "nominal" and word == "nom" and not has_figures:
                return "name"  # in French
        if heading.role == "name" and "name" in self.index:
            return "description"
        return heading.role

    def _limits_or_deviations(self) -> None:
        """Upper and Lower become max and min, or plus and minus."""
        roles = ("max", "min") if self._upper_is_a_limit() else ("plus", "minus")
        for old, new in zip(("upper", "lower"), roles, strict=True):
            self.index.setdefault(new, self.index.pop(old))
            if old in self.units:
                self.units[new] = self.units[old]

    def _upper_is_a_limit(self) -> bool:
        """It is if most of its figures are over half their nominal."""
        if "nominal" not in self.index:
            return True
        is_large = []
        for row in self._rows:
            texts = self.cell(row, "nominal"), self.cell(row, "upper")
            if all(map(is_figure, texts)):
                nominal, upper = (abs(parse_decimal(text, True)) for text in texts)
                if nominal:
                    is_large.append(upper > nominal / 2)
        return sum(is_large) > len(is_large) / 2

    def _sigma_or_level(self) -> None:
        """A Sigma of 3 beside a tolerance of 0.1 says how many sigmas that tolerance is."""
        texts = [re.sub(r"^±|σ$|s$", "", self.cell(row, "sigma")).strip() for row in self._rows]
        pairs = [(figure(text), row) for text, row in zip(texts, self._rows, strict=True) if text]
        if not pairs or "sigma" in self.units or any(value not in _LEVELS for value, _ in pairs):
            return
        heading = self._table.headings[self.index["sigma"]]
        if not all(self._may_be_a_size(value or 0, row) for value, row in pairs):
            self.index["level"] = self.index.pop("sigma")
            self.notes.append(
                f"{quoted(heading)} is taken as a sigma level, so that 3 is a Cp of 1; --column "
                f"{quoted(heading + '=sigma')} reads it as a size"
            )
        else:
            self.notes.append(
                f"{quoted(heading)} is taken as a size; if it is a sigma level, give --column "
                f"{quoted(heading + '=level')}"
            )

    def _may_be_a_size(self, sigma: float, row: list[str]) -> bool:
        half_width = self._half_width(row)
        return half_width is not None and sigma < half_width

    def _half_width(self, row: list[str]) -> float | None:
        tol, plus, minus, high, low = (
            figure(self.cell(row, role)) for role in ("tol", "plus", "minus", "max", "min")
        )
        if plus is not None or minus is not None:
            return (abs(plus or 0.0) + abs(minus or 0.0)) / 2
        return tol if high is None or low is None else abs(high - low) / 2
