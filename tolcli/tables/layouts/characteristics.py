"""Which dimension a row of a long table measures, and that unlike rows are never pooled."""

import math
import re
from collections.abc import Iterable

from tolcli.errors import quoted
from tolcli.notation.units import MILLIMETRES, RADIANS
from tolcli.tables.labels import folded
from tolcli.tables.layouts.headings import Meaning, Vocabulary

_AXES = {
    "x", "y", "z", "d", "r", "a", "l", "m", "t", "tp", "pr", "pa", "df", "rn",
    "ø", "dia", "diameter", "radius", "position",
}  # fmt: skip


def are_axes(texts: Iterable[str]) -> bool:
    """Whether a column holds the axes of features, whatever its heading."""
    words = {folded(text) for text in texts if text}
    are_mostly_axes = 3 * len(words & _AXES) > 2 * len(words)
    return len(words) > 1 and are_mostly_axes and ("x" in words or "y" in words)


def with_axis(label: str, axis: str) -> str:
    return label if not axis or folded(label).endswith(folded(axis)) else f"{label}_{axis}"


def full_name(label: str, axis: str, axis_is_feature: bool) -> str:
    """The feature comes first, whichever column it is in."""
    return f"{axis} {label}" if axis and axis_is_feature else with_axis(label, axis)


def feature_in(text: str) -> str:
    """A description such as "Dimension Location (PNT_A)" names its feature in brackets."""
    match = re.search(r"[(（]([^()（）]{1,80})[)）]$", text[-90:])
    return match[1].strip() if match else text


class Pooled(ValueError):
    """One name would take in rows that differ in this role."""

    def __init__(self, role: str, message: str) -> None:
        super().__init__(message)
        self.role = role


def _possible_names(label: str, axis: str) -> list[tuple[str, str]]:
    """What the stack may call a row, best first; each with the half of the row that it leaves out."""
    if not axis:
        return [(label, "")]
    whole = [f"{label}_{axis}", f"{label}_{axis.split()[0]}", f"{axis}_{label}"]
    names = [*((name, "") for name in whole), (label, axis)]
    # A letter alone is an axis, and says nothing of which feature it is of.
    if len(axis) > 2 or axis.isdigit():
        names.append((axis, label))
    return names


class Characteristics:
    """One for all the files of a study."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._left_out: dict[tuple[str, str], str] = {}  # by the first row that each name took in
        self._features: dict[tuple[str, str], str] = {}  # likewise
        self._nominals: dict[str, tuple[float, str, str]] = {}  # the first of each name; its unit and file

    def is_known(self, label: str) -> bool:
        found = self._vocabulary.meaning(label, roles=False)
        return found is not None and not found.is_bare

    def meaning(
        self, label: str, axis: str, feature: str = "", axis_is_feature: bool = False
    ) -> Meaning | None:
        """Raises Pooled if the name would take in a second axis or feature."""
        of_feature = [
            each for each in _possible_names(f"{feature} {label}", axis) if feature and each[0] != axis
        ]
        for number, (text, left_out) in enumerate([*of_feature, *_possible_names(label, axis)]):
            found = self._vocabulary.meaning(text, roles=False)
            if found is None or (text == axis and text.isdigit() and not found.is_mapped):
                continue
            if found.is_bare and left_out:
                continue  # such as the flatness of a face, and not its distance
            if left_out and not found.is_role:
                self._refuse_second_axis(found.name, text, left_out, text == label, axis_is_feature)
            if feature and number >= len(of_feature) and not found.is_role:
                self._refuse_second_feature(found.name, with_axis(label, axis), feature)
            return found
        return None

    def _refuse_second_feature(self, name: str, text: str, feature: str) -> None:
        first = self._features.setdefault((name, folded(text)), feature)
        if folded(first) != folded(feature):
            raise Pooled(
                "feature",
                f"{quoted(text)} stands under more than one feature, {quoted(first)} and {quoted(feature)}, "
                f"and those are never pooled; put the one that is meant before the name, as with "
                f"--column {quoted(f'{first} {text}={name}')} or measured_as: {feature} {text}",
            )

    def _refuse_second_axis(
        self, name: str, text: str, left_out: str, is_label: bool, axis_is_feature: bool
    ) -> None:
        first = self._left_out.setdefault((name, folded(text)), left_out)
        if folded(first) != folded(left_out):
            one, other = (
                full_name(*((text, each) if is_label else (each, text)), axis_is_feature)
                for each in (first, left_out)
            )
            mapping = quoted(f"{one}={name}")
            raise Pooled(
                "axis",
                f"{quoted(text)} has more than one axis or feature, {quoted(first)} and {quoted(left_out)}, "
                f"and those are never pooled; say which is meant, as with --column {mapping} or "
                f"measured_as: {other}",
            )

    def check_nominal(self, name: str, nominal: float | None, unit: str, file: str) -> None:
        """Raises ValueError if other rows of this name have another nominal."""
        if nominal is None:
            return
        first, first_unit, first_file = self._nominals.setdefault(name, (nominal, unit, file))
        scales = MILLIMETRES | RADIANS
        here, there = nominal * scales.get(unit, 1.0), first * scales.get(first_unit, 1.0)
        if not math.isclose(here, there, rel_tol=1e-9 if unit == first_unit else 2e-4):
            raise ValueError(
                f"{name} has the nominal {nominal:g} here and {first:g} in {first_file}, "
                "and those are never pooled; "
                "tell them apart by a column of axes, or give --column HEADING=ignore for the nominals"
            )
