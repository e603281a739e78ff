"""What each column of a stack spreadsheet holds."""

import re

from tolcli.errors import InputError, Problem, quoted
from tolcli.notation.numbers import looks_numeric, parse_decimal, plain_signs
from tolcli.tables.labels import split_unit
from tolcli.tables.layouts.rows import units_in
from tolcli.tables.table import Table

# In order of preference. "upper" and "lower" may be limits or deviations, which the values decide.
_HEADINGS = {
    "name": (
        "name dimensionname dimension dim feature contributor characteristic partname "
        "part component label id item"
    ),
    "description": "description desc comment comments note notes remarks",
    "nominal": (
        "nominal nom nominalsize nominalvalue nominaldimension nominaldim size "
        "basic length value mean nennmass"
    ),
    "tol": (
        "tol tolerance ± +/- +- ±tol ±tolerance +/-tol +/-tolerance tol± tolerance± tol+/- tolerance+/- "
        "plusminus toleranz"
    ),
    "plus": (
        "plus + +tol tol+ +tolerance tolerance+ plustol tolplus plustolerance uppertol uppertolerance "
        "upperdeviation upperdev"
    ),
    "minus": (
        "minus - -tol tol- -tolerance tolerance- minustol tolminus minustolerance lowertol lowertolerance "
        "lowerdeviation lowerdev"
    ),
    "max": "max maximum maxsize upperlimit usl high",
    "min": "min minimum minsize lowerlimit lsl low",
    "upper": "upper",
    "lower": "lower",
    "direction": "direction dir sign sense vector dir+/- direction+/- sign+/- richtung",
    "coefficient": "coefficient coeff coef sensitivity sens factor multiplier influence",
    "unit": "unit units",
    "cp": "cp",
    "cpk": "cpk",
    "sigma": "sigma stddev stdev standarddeviation σ",
    "distribution": "distribution dist",
}
FIGURES = ("nominal", "tol", "plus", "minus", "max", "min", "upper", "lower")
ROLES = (*_HEADINGS, "ignore")
_BY_WORD = {
    word: (role, rank) for role, words in _HEADINGS.items() for rank, word in enumerate(words.split())
}


def squeezed(heading: str) -> str:
    """Signs count here: `Tol +` and `Tol -` differ by nothing else."""
    return re.sub(r"[\s_.:()\[\]*]+", "", plain_signs(heading).casefold())


def role_of(heading: str, mapped: dict[str, str]) -> tuple[str, int, str | None] | None:
    """The role, its rank among columns with that role, and the unit that the heading states."""
    bare, unit = split_unit(heading)
    for text in (heading, bare):
        if squeezed(text) in mapped:
            return mapped[squeezed(text)], -1, unit
    for text, its_unit in ((heading, None), (bare, unit)):
        word = squeezed(text)
        if found := _BY_WORD.get(word) or _BY_WORD.get(re.sub(r"(?<=\w)-(?=\w)", "", word)):
            return *found, its_unit
    return None


class Columns:
    """The column and the unit of each role, by the headings and, where those leave it open, the values."""

    def __init__(self, table: Table, rows: list[list[str]], mapped: dict[str, str]) -> None:
        self.index: dict[str, int] = {}
        self.units: dict[str, str] = {}
        self._units_below = units_in(rows[0] if rows else [])
        self.has_units_row = bool(self._units_below)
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
                is_size = squeezed(table.headings[index]).startswith("dim") and not any(
                    each[0] == "nominal" for each, _ in found
                )
                role = "nominal" if is_size else "ignore"
            elif role == "name" and "name" in self.index:
                role = "description"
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

    def _upper_and_lower(self) -> tuple[str, str]:
        if "nominal" not in self.index:
            return "max", "min"
        pairs = [(self.cell(row, "nominal"), self.cell(row, "upper")) for row in self._rows]
        sizes = [
            [abs(parse_decimal(text, True)) for text in pair]
            for pair in pairs
            if all(map(looks_numeric, pair))
        ]
        return (
            ("max", "min")
            if 2 * sum(upper > nominal / 2 > 0 for nominal, upper in sizes) > sum(n > 0 for n, _ in sizes)
            else ("plus", "minus")
        )

    def cell(self, row: list[str], role: str) -> str:
        index = self.index.get(role)
        return row[index] if index is not None and index < len(row) else ""
