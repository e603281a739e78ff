"""What each column of a stack spreadsheet holds."""

import re
from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from math import isclose

from tolcli.errors import InputError, quoted
from tolcli.notation.numbers import looks_numeric, parse_decimal, plain_signs
from tolcli.notation.units import BY_SPELLING
from tolcli.tables.cells import figure, is_figure
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import UNCALCULATED, column_letters, split_unit, squeezed
from tolcli.tables.sheets.layout.blocks import Block, holds_a_figure, is_toleranced
from tolcli.tables.sheets.layout.headings import (
    FIGURES,
    SIZES,
    TOLERANCES,
    Heading,
    is_for_remarks,
    may_be_a_size,
    read_heading,
    role_in_any_revision,
    role_of,
    says_nominal,
    says_plus_minus,
    sign_in,
)
from tolcli.tables.sheets.words import (
    LOOSE,
    TOTAL,
    direction_of,
    kind_of,
    names_a_sign_off,
    names_a_zone,
    switch_of,
    words_of,
)

_LEVELS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 6)
_SWITCHES = (("on", "off"), ("active", "inactive"), ("include", "exclude"), ("included", "excluded"))
_PLUS_MINUS = ("±", "+/-", "+-")


class Columns:
    """The column and the unit of each role, by the headings and, where those leave it open, the values."""

    def __init__(self, block: Block, mapped: Mapping[str, str]) -> None:
        self.index: dict[str, int] = {}
        self.units: dict[str, str] = {}
        self.notes: list[str] = []
        self.ignored: set[int] = set()
        self.replaced: set[int] = set()  # of those ignored: the user gave their role to another column
        self.more: list[tuple[str, int]] = []  # extra and zone columns after the first of each
        self._said: dict[int, str] = {}
        self.loops: list[int] = []  # columns of signs, one for each of several stacks
        self._texts: dict[int, list[str]] = {}
        self._signed: set[int] = set()  # columns of figures with their ± in the column before
        self._twins: dict[str, int] = {}  # second columns, filled where the first of that heading is not
        self.table = block.table
        self._block = block
        self._rows = [row for _, row in block.rows if _may_be_a_part(row)]
        self.headings = self._with_signs_joined()
        self._assign(mapped)
        if "add" in self.index and "subtract" not in self.index and "add" not in mapped.values():
            self._add_or_position()
        self._assign_by_cells()
        if {"nominal", "max", "min"} <= self.index.keys() and not self.index.keys() & TOLERANCES:
            self._rename({"max": "upper", "min": "lower"})
        if self._deviations_are_limits():
            self._rename({"plus": "max", "minus": "min"})
        if {"upper", "lower"} <= self.index.keys():
            self._limits_or_deviations()
        if self._are_sizes_by_sign():
            self._rename({"plus": "add", "minus": "subtract"})  # there is nothing to deviate from
        if "plus" in self.index and "nominal" not in mapped.values():
            self._nominal_before_mean()
        if "sigma" in self.index and "level" not in self.index and "sigma" not in mapped.values():
            self._sigma_or_level()
        self._drop_lone_limits()
        self.products = self._products()  # columns of the quantity times a size or a ±, with that role
        if self.index.get("width") in self.products:
            del self.index["width"]

    def cell(self, row: list[str], role: str) -> str:
        text = cell_at(row, self.index[role]) if role in self.index else ""
        if (
            text
            and self.index[role] in self._signed
            and (sign := plain_signs(cell_at(row, self.index[role] - 1))) in ("+", "-")
        ):
            return sign + text
        return cell_at(row, self._twins[role]) if not text and role in self._twins else text

    def heading(self, role: str) -> str:
        return cell_at(self.headings, self.index[role]) if role in self.index else ""

    def role_at(self, index: int) -> str | None:
        return next(
            (role for role, each in (*self.index.items(), *self._twins.items(), *self.more) if each == index),
            None,
        )

    def key(self, index: int) -> str:
        """What --column calls it: its letter, which is a number where each part has a column."""
        return str(index + 1) if self.table.is_turned else column_letters(index)

    def is_said(self, role: str) -> bool:
        """Whether the user named its column."""
        return role in self._said.values()

    def is_a_product(self, index: int, factor: int) -> bool:
        """Whether it is the quantity times that column, signs apart. The last row may be their total."""
        rows = []
        for row in self._rows:
            whole, each = (figure(without_unit(cell_at(row, at)).lstrip("± ")) for at in (index, factor))
            count = figure(self.cell(row, "count")) or 1
            if whole and each:
                rows.append((isclose(abs(whole), count * abs(each)), count))
        if len(rows) > 2 and not rows[-1][0]:
            rows.pop()
        return all(holds for holds, _ in rows) and any(count > 1 for _, count in rows)

    def _products(self) -> dict[int, str]:
        """Beside a quantity, "Total tol" may be one of these, and not the whole band."""
        if "count" not in self.index:
            return {}
        width = [self.index["width"]] if "width" in self.index and not self.is_said("width") else []
        return {
            index: role
            for role, indexes in (("nominal", self.spare), ("tol", [*self.spare, *width]))
            for index in indexes
            if role in self.index and self.is_a_product(index, self.index[role])
        }

    @property
    def passed_over(self) -> set[int]:
        """Ignored columns of figures, whose role another column has."""
        roles = (self.index.keys() & FIGURES) | ({"tol"} if "width" in self.index else set())
        return {index for index in self.ignored if role_in_any_revision(self.headings[index]) in roles}

    @property
    def spare(self) -> list[int]:
        """The columns that have no role."""
        taken = {*self.ignored, *self.loops}
        indexes = range(self._block.left, self._block.right)
        return [index for index in indexes if index not in taken and not self.role_at(index)]

    @property
    def guesses_the_nominal(self) -> bool:
        """A heading such as Size does not say that its figures are no limits."""
        return self.index.get("nominal") not in self._said and not says_nominal(self.heading("nominal"))

    @cached_property
    def has_coded_directions(self) -> bool:
        """Whole numbers with no minus among them, as 1 and 2, or 0 and 180: a code, or else factors."""
        texts = set(self.texts(self.index["direction"])) if "direction" in self.index else set()
        return not self.loops and all(map(str.isdigit, texts)) and bool(texts - {"1"})

    def side_of_limits(self, row: list[str]) -> int | None:
        """1 or -1, where the sizes that add and those that subtract each have their Max and Min."""
        if "max" not in self._twins:
            return None
        filled = [index for index in (self.index["max"], self._twins["max"]) if cell_at(row, index)]
        return sign_in(self.headings[filled[0]]) if filled else None

    @property
    def has_directions(self) -> bool:
        return bool(self.index.keys() & {"direction", "add", "subtract"}) or "max" in self._twins

    def of_loop(self, index: int) -> "Columns":
        """As they are for the stack whose signs are in this column."""
        own = copy(self)
        own.index = self.index | {"direction": index}
        return own

    def texts(self, index: int) -> list[str]:
        if index not in self._texts:
            self._texts[index] = [text for row in self._rows if (text := plain_signs(cell_at(row, index)))]
        return self._texts[index]

    def _mostly(self, index: int, holds: Callable[[str], object]) -> bool:
        texts = self.texts(index)
        return sum(bool(holds(text)) for text in texts) > 0.6 * len(texts)

    def _with_signs_joined(self) -> list[str]:
        """A ± in a cell of its own belongs to the figure after it."""
        headings = [*self.table.headings, *[""] * (self._block.right + 1 - len(self.table.headings))]
        for index in range(self._block.left, self._block.right - 1):
            if self._mostly(index, _PLUS_MINUS.__contains__) and self._mostly(index + 1, holds_a_figure):
                own = headings[index + 1] or headings[index]
                headings[index + 1] = own if says_plus_minus(own) else f"± {own}".strip()
                headings[index] = ""
                self._signed.add(index + 1)
                self.ignored.add(index)
        return headings

    def _assign(self, mapped: Mapping[str, str]) -> None:
        """Each role goes to the column whose heading is preferred for it. Any other is then spare."""
        headings = {}
        for index, text in enumerate(self.headings):
            found = read_heading(text, dict(mapped)) if text else None
            letter = self.key(index).lower()
            if letter in mapped and letter not in map(squeezed, self.headings):
                found = Heading.mapped(mapped[letter], found.unit if found else None)
            if found:
                headings[index] = found
        has_nominal = any(
            each.role in ("nominal", "subtract") and not each.is_a_guess for each in headings.values()
        )
        self._said = {index: each.role for index, each in headings.items() if each.is_mapped}
        if (drawn := self._drawn_sizes(headings)) is not None:
            headings[drawn] = Heading("nominal", 0, split_unit(self.headings[drawn])[1])
            has_nominal = True
        # A column that is filled goes before an empty one.
        for index in sorted(
            headings, key=lambda at: (not (headings[at].is_mapped or self.texts(at)), headings[at].rank)
        ):
            heading = headings[index]
            role = heading.role if heading.is_mapped else self._role_by_cells(index, heading, has_nominal)
            if role == "name" and "name" in self.index:
                role = "description"
            if role == "ignore":
                self.ignored.add(index)
            elif role in ("extra", "zone") and role in self.index and heading.unit == self.units.get(role):
                self.more.append((role, index))
            elif role in self.index and heading.is_mapped and role != "description":
                message = (
                    f"two columns, {self.key(self.index[role])} and {self.key(index)}, are to be read as "
                    f"{role}, and only one can be; name that one alone, by its letter"
                )
                raise InputError(self.table.problem(self.table.heading_row, index, message))
            elif role and role not in self.index:
                self.index[role] = index
                if unit := heading.unit or cell_at(self._block.units, index):
                    self.units[role] = unit
            elif role in (*TOLERANCES, "max", "min") and self._is_a_twin(index, role):
                self._twins[role] = index
            elif self._is_replaced(index, role):
                self.replaced.add(index)
        self.replaced |= {
            index
            for index, text in enumerate(self.headings)
            if index not in headings and self._is_replaced(index, role_in_any_revision(text) or "")
        }
        self.ignored |= self.replaced

    def _drawn_sizes(self, headings: dict[int, Heading]) -> int | None:
        """The column of sizes with their tolerances, if no heading names a column of sizes."""
        if any(
            each.role in (*SIZES, "min", "max") and any(map(holds_a_figure, self.texts(index)))
            for index, each in headings.items()
        ):
            return None
        return next(
            (
                index
                for index in range(self._block.left, self._block.right)
                if index not in self._said
                and 2 * sum(map(is_toleranced, self.texts(index))) >= len(self._rows) > 0
            ),
            None,
        )

    def _is_replaced(self, index: int, role: str | None) -> bool:
        if role is None and may_be_a_size(self.headings[index]):
            role = "nominal"
        return role in (*FIGURES, "direction", "coefficient", "count") and role in self._said.values()

    def _deviations_are_limits(self) -> bool:
        """As under "Upper tol", where every figure lies close about its nominal."""
        rows = [[figure(self.cell(row, role)) for role in ("minus", "nominal", "plus")] for row in self._rows]
        return (
            bool(rows)
            and "plus" not in self._said.values()
            and all(
                low and size and high and 0.8 * size < low < high < 1.2 * size for low, size, high in rows
            )
        )

    def _are_sizes_by_sign(self) -> bool:
        return (
            {"plus", "minus"} <= self.index.keys()
            and not self.index.keys() & {*SIZES, "min"}
            and not any(role in ("plus", "minus") for role in self._said.values())
        )

    def _drop_lone_limits(self) -> None:
        """One limit is read only with the other, or with the width. An answer is refused rather than lost."""
        for role, other in (("max", "min"), ("min", "max"), ("upper", "lower"), ("lower", "upper")):
            if role not in self.index or (other in self.index and role in ("max", "min")):
                continue
            if role in ("max", "min") and not self.index.keys() & SIZES:
                continue  # each row says what it lacks
            index = self.index.pop(role)
            if index in self._said:
                message = (
                    f"a {role} is read only together with a {other}; say which column that is, as in "
                    f"--column {self.key(self.index.get('nominal', index + 1))}={other}"
                )
                raise InputError(self.table.problem(self.table.heading_row, index, message))

    def _is_a_twin(self, index: int, role: str) -> bool:
        """As where the sizes that add and those that subtract each have their Tol, or their Max."""
        first = self.index[role]
        is_alike = squeezed(self.headings[index]) == squeezed(self.headings[first])
        if role in ("max", "min"):
            is_alike = {sign_in(self.headings[each]) for each in (first, index)} == {1, -1}
        return is_alike and not any(cell_at(row, index) and cell_at(row, first) for row in self._rows)

    def _nominal_before_mean(self) -> None:
        """Deviations are from the nominal, even if the sheet goes on to work out the mean."""
        others = [
            index
            for index in self.spare
            if role_of(self.headings[index], {}) == "nominal" and self.texts(index)
        ]
        if others and words_of(self.heading("nominal")) & {"mean", "mid", "middle"}:
            self.index["nominal"] = others[0]

    def _add_or_position(self) -> None:
        """With no Neg beside it, Pos is the number of an item, or a position."""
        if "pos" in words_of(self.heading("add")) and self.index.keys() & {"nominal", "min"}:
            del self.index["add"]

    def _role_by_cells(self, index: int, heading: Heading, has_nominal: bool) -> str | None:
        """Some headings have two meanings, and the cells under them decide."""
        text, role, texts = self.headings[index], heading.role, self.texts(index)
        has_figures = self._mostly(index, holds_a_figure)
        if not texts:
            return (
                None if role in ("direction", "coefficient", "include", "exclude", "stack", "name") else role
            )
        if role in ("tol", "type", "add", "subtract", "stack") and self._are_signs(index):
            return None if role == "stack" else "direction"
        if role in ("min", "max") and has_nominal and set(texts) == {UNCALCULATED}:
            return None
        if role in ("add", "subtract") and not any(map(holds_a_figure, texts)):
            return role if all(switch_of(each) is not None for each in texts) else None
        if role == "coefficient" and self._are_signs(index) and not has_figures:
            return "direction"  # Sens is French
        if role == "name" and has_figures:
            is_a_size = may_be_a_size(text) and not has_nominal and not self._counts_up(index)
            if is_a_size and not ({"min", "max"} <= self.index.keys()):
                return "nominal"
            return None if self._mostly(index, looks_numeric) or may_be_a_size(text) else role
        if role == "nominal" and not any(map(holds_a_figure, texts)):
            if heading.is_a_guess and self._mostly(index, lambda each: switch_of(each) is not None):
                return None
            return "name" if squeezed(text) == "nom" or heading.is_a_guess else role  # Nom is French
        if role in ("include", "exclude") and not self._mostly(
            index, lambda each: switch_of(each) is not None
        ):
            return None
        if role == "stack" and has_figures and not all(map(str.isdigit, texts)):
            return None
        if role == "fit":
            return role if self._mostly(index, re.compile("[A-Za-z]{1,2}[0-9]{1,2}|-").fullmatch) else None
        if (
            heading.is_a_guess
            and role in (*FIGURES, "coefficient", "count")
            and not any(map(holds_a_figure, texts))
        ):
            return None
        if (
            heading.is_a_guess
            and role == "direction"
            and not self._mostly(index, lambda each: direction_of(each) or is_figure(each))
        ):
            return None
        return role

    def _counts_up(self, index: int) -> bool:
        texts = self.texts(index)
        return len(texts) > 1 and texts == [str(each + 1) for each in range(len(texts))]

    def _are_signs(self, index: int) -> bool:
        texts = set(self.texts(index))
        has_signs = any(direction_of(each) for each in texts - {"-"}) or "-1" in texts
        others = [
            each
            for each in self.texts(index)
            if not direction_of(each) and kind_of(each) != TOTAL and each not in ("1", "-1", "+1", "0", "±")
        ]
        return has_signs and not any(map(holds_a_figure, others)) and len(others) < len(self.texts(index)) / 4

    def _assign_by_cells(self) -> None:
        """A column of signs, of units or of sizes speaks for itself, whatever its heading."""
        for role, sign in (("plus", "+"), ("upper", "+"), ("minus", "-"), ("lower", "-")):
            before = self.index.get(role, 0) - 1
            if before in self.spare and not self.headings[before] and set(self.texts(before)) == {sign}:
                self.ignored.add(before)
        ways = {direction_of(self.headings[at]): at for at in self.spare if self._mostly(at, holds_a_figure)}
        if {1, -1} <= ways.keys() and not self.index.keys() & {*SIZES, "min"}:  # as Right and Left
            self.index |= {"add": ways[1], "subtract": ways[-1]}
        self._names_before_remarks()
        signs = [index for index in self.spare if self._are_signs(index)]
        if not self.has_directions and "coefficient" not in self.index:
            if len(signs) == 1:
                self.index["direction"] = signs[0]
            else:
                self.loops = signs
        for index in self.spare:
            texts = self.texts(index)
            if not texts:
                continue
            if all(text.lower() in BY_SPELLING for text in texts):
                self.index.setdefault("unit", index)
            elif "include" not in self.index and any(
                {each.lower() for each in texts} == set(pair) for pair in _SWITCHES
            ):
                self.index["include"] = index
            elif self._signs_the_sizes(index) or self._has_the_only_sizes(index):
                self.index["nominal"] = index
            elif not self.index.keys() & {*TOLERANCES, "min"} and self._mostly(index, re.compile("±").match):
                self.index["tol"] = index
            elif not self.index.keys() & {"name", "description"} and not self._mostly(index, holds_a_figure):
                self.index["name"] = index
            elif any(len(text.split()) == 1 and names_a_zone(text) for text in texts):
                self.index.setdefault("type", index)

    def _names_before_remarks(self) -> None:
        """Words that differ in every row name the parts better than a comment does, and name no stacks."""
        if "name" in self.index or (
            "description" in self.index and not is_for_remarks(self.heading("description"))
        ):
            return
        for index in sorted({*self.spare, self.index.get("stack", -1)} - {-1, *self._said}):
            texts = self.texts(index)
            if len(set(texts)) == len(self._rows) > 1 and not self._mostly(index, holds_a_figure):
                if self._are_signs(index):
                    continue
                self.index = {role: at for role, at in self.index.items() if at != index} | {"name": index}
                return

    def _has_the_only_sizes(self, index: int) -> bool:
        return not self.index.keys() & {*SIZES, "min"} and self._mostly(
            index, re.compile(r"[0-9] ?[±+]").search
        )

    def _signs_the_sizes(self, index: int) -> bool:
        """Whether it repeats the nominals, and has the signs that they lack."""
        if self.has_directions or "coefficient" in self.index or "nominal" in self._said.values():
            return False
        pairs = [(figure(self.cell(row, "nominal")), figure(cell_at(row, index))) for row in self._rows]
        sized = [(size, signed or 0.0) for size, signed in pairs if size]
        return all(size == abs(signed) for size, signed in sized) and any(signed < 0 for _, signed in sized)

    def _rename(self, roles: dict[str, str]) -> None:
        for old, new in roles.items():
            self.index.setdefault(new, self.index.pop(old))
            if old in self._twins:
                self._twins.setdefault(new, self._twins.pop(old))
            if old in self.units:
                self.units.setdefault(new, self.units.pop(old))

    def _limits_or_deviations(self) -> None:
        """Upper and Lower become max and min, or plus and minus."""
        roles = ("max", "min") if self._upper_is_a_limit() else ("plus", "minus")
        self._rename(dict(zip(("upper", "lower"), roles, strict=True)))

    def _upper_is_a_limit(self) -> bool:
        """It is if most of its figures are over half their nominal."""
        if "nominal" not in self.index:
            return True
        is_large = []
        for row in self._rows:
            texts = [without_unit(self.cell(row, role)) for role in ("nominal", "upper", "lower")]
            if all(map(is_figure, texts)):
                nominal, *ends = (abs(parse_decimal(text, True)) for text in texts)
                if nominal:
                    is_large.append(min(ends) > nominal / 2)
        return sum(is_large) > len(is_large) / 2

    def _sigma_or_level(self) -> None:
        """A Sigma of 3 beside a tolerance of 0.1 says how many sigmas that tolerance is."""
        texts = [re.sub(r"^±|σ$|s$", "", self.cell(row, "sigma")).strip() for row in self._rows]
        pairs = [(figure(text), row) for text, row in zip(texts, self._rows, strict=True) if text]
        if not pairs or "sigma" in self.units or any(value not in _LEVELS for value, _ in pairs):
            return
        heading = self.heading("sigma")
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


def without_unit(text: str) -> str:
    """And with no Ø, to see what kind of figure it is."""
    return re.sub(r'^[Øø⌀∅] ?|(?<=[0-9]) ?(?:[^\W\d_]{1,6}\.?|["%])$', "", text)


def _may_be_a_part(row: list[str]) -> bool:
    """A first guess, which need only be right for most rows."""
    filled = [cell for cell in row if cell]
    label = next((cell for cell in filled if not holds_a_figure(cell) and not direction_of(cell)), "")
    has_a_sign = any(direction_of(cell) or cell in ("-1", "1", "+1") for cell in filled[1:])
    is_a_result = kind_of(label) not in (None, LOOSE) and not has_a_sign
    return (
        len(filled) > 1
        and any(map(holds_a_figure, filled))
        and not is_a_result
        and not names_a_sign_off(label)
    )
