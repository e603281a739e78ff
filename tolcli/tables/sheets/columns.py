"""What each column of a stack spreadsheet holds."""

import re

from tolcli.errors import InputError, Problem, quoted
from tolcli.notation.numbers import looks_numeric, parse_decimal, plain_signs
from tolcli.tables.cells import figure, is_figure
from tolcli.tables.labels import squeezed
from tolcli.tables.sheets.headings import FIGURES, role_of
from tolcli.tables.special_rows import units_in
from tolcli.tables.table import Table

_LEVELS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 6)


class Columns:
    """The column and the unit of each role, by the headings and, where those leave it open, the values."""

    def __init__(self, table: Table, rows: list[list[str]], mapped: dict[str, str]) -> None:
        self.index: dict[str, int] = {}
        self.units: dict[str, str] = {}
        self._units_below = units_in(rows[0] if rows else [])
        self.has_units_row = bool(self._units_below)
        self.notes: list[str] = []
        self._table, self._rows = table, rows[self.has_units_row :]
        self._assign(mapped)
        self.unused = [h for index, h in enumerate(table.headings) if h and index not in self.index.values()]

    def _texts(self, index: int) -> list[str]:
        return [plain_signs(row[index]) for row in self._rows if index < len(row) and row[index]]

    def _assign(self, mapped: dict[str, str]) -> None:
        table = self._table
        found = [
            (each, index)
            for index, heading in enumerate(table.headings)
            if heading and (each := role_of(heading, mapped))
        ]
        if missing := mapped.keys() - {
            squeezed(text)
            for heading in table.headings
            for text in (heading, re.sub(r"[(\[].*", "", heading))
        }:
            raise InputError(
                Problem(
                    f"there is no heading {quoted(min(missing))}; check --column",
                    table.name,
                    table.heading_row,
                )
            )
        for (role, rank, unit), index in sorted(found, key=lambda pair: (pair[0][1], pair[1])):
            texts, unit = self._texts(index), unit or next(iter(self._units_below[index : index + 1]), None)
            if (
                role == "tol"
                and rank >= 0
                and texts
                and set(texts) <= {"+", "-", "1", "-1", "+1"}
                and {"-", "-1", "+"} & set(texts)
            ):
                role = "direction"
            elif role == "name" and rank >= 0 and texts and all(map(looks_numeric, texts)):
                is_size = squeezed(table.headings[index]).startswith(
                    ("dim", "mass", "cot", "quota", "尺寸", "寸法")
                ) and not any(each[0] == "nominal" for each, _ in found)
                role = "nominal" if is_size else "ignore"
            elif role == "name" and "name" in self.index:
                role = "description"
            elif (
                role == "nominal"
                and rank >= 0
                and squeezed(table.headings[index]) == "nom"
                and not any(re.match(r"[-+(]?[.,]?[0-9]", text) for text in texts)
            ):
                role = "name"  # in French
            if (
                role in FIGURES
                and role in self.index
                and any(each[:2] == (role, rank) and i < index for each, i in found)
            ):
                raise InputError(
                    table.problem(table.heading_row, index, "this heading stands twice; rename or remove one")
                )
            if role != "ignore" and self.index.setdefault(role, index) == index and unit:
                self.units[role] = unit
        if {"upper", "lower"} <= self.index.keys():
            for old, new in zip(("upper", "lower"), self._upper_and_lower(), strict=True):
                self.index.setdefault(new, self.index.pop(old))
                self.units |= {new: self.units[old]} if old in self.units else {}
        if "sigma" in self.index and "level" not in self.index and "sigma" not in mapped.values():
            self._sigma_or_level()

    def _sigma_or_level(self) -> None:
        """A Sigma of 3 beside a tolerance of 0.1 says how many sigmas that tolerance is."""
        texts = [re.sub(r"^±|σ$|s$", "", self.cell(row, "sigma")).strip() for row in self._rows]
        pairs = [(figure(text), row) for text, row in zip(texts, self._rows, strict=True) if text]
        if not pairs or "sigma" in self.units or any(value not in _LEVELS for value, _ in pairs):
            return
        heading = self._table.headings[self.index["sigma"]]
        widths = [self._half_width(row) for _, row in pairs]
        if any(
            width is None or (value or 0) >= width for (value, _), width in zip(pairs, widths, strict=True)
        ):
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

    def _half_width(self, row: list[str]) -> float | None:
        tol, plus, minus, high, low = (figure(self.cell(row, role)) for role in FIGURES[1:6])
        if plus is not None or minus is not None:
            return (abs(plus or 0.0) + abs(minus or 0.0)) / 2
        return tol if high is None or low is None else abs(high - low) / 2

    def _upper_and_lower(self) -> tuple[str, str]:
        if "nominal" not in self.index:
            return "max", "min"
        pairs = [(self.cell(row, "nominal"), self.cell(row, "upper")) for row in self._rows]
        sizes = [
            [abs(parse_decimal(text, True)) for text in pair] for pair in pairs if all(map(is_figure, pair))
        ]
        return (
            ("max", "min")
            if 2 * sum(upper > nominal / 2 > 0 for nominal, upper in sizes) > sum(n > 0 for n, _ in sizes)
            else ("plus", "minus")
        )

    def cell(self, row: list[str], role: str) -> str:
        index = self.index.get(role)
        return row[index] if index is not None and index < len(row) else ""
