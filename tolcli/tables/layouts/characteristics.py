"""Which dimension a row of a long table measures, and that unlike rows are never pooled."""

import math
from collections.abc import Iterable

from tolcli.errors import quoted
from tolcli.notation.units import MILLIMETRES, RADIANS
from tolcli.tables.labels import folded
from tolcli.tables.layouts.headings import Meaning, Vocabulary

_AXES = {
    "x",
    "y",
    "z",
    "d",
    "r",
    "a",
    "l",
    "m",
    "t",
    "tp",
    "pr",
    "pa",
    "df",
    "rn",
    "ø",
    "dia",
    "diameter",
    "radius",
    "position",
}


def are_axes(texts: Iterable[str]) -> bool:
    """Whether a column holds the axes of features, whatever its heading."""
    words = {folded(text) for text in texts if text}
    return len(words) > 1 and not words.isdisjoint("xy") and 3 * len(words & _AXES) > 2 * len(words)


def joined(label: str, axis: str) -> str:
    return label if not axis or folded(label).endswith(folded(axis)) else f"{label}_{axis}"


class Characteristics:
    """One for all the files of a study."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._axes: dict[tuple[str, str], str] = {}
        self._nominals: dict[str, tuple[float, str, str]] = {}

    def meaning(self, label: str, axis: str) -> Meaning | None:
        """Raises ValueError if the name would take in a second axis."""
        whole = [f"{label}_{axis}", f"{label}_{axis.split()[0]}", f"{axis}_{label}"] if axis else []
        # A letter alone is an axis, and says nothing of which feature it is of.
        partial = [(label, axis), *([(axis, label)] if len(axis) > 2 or axis.isdigit() else [])]
        for text, rest in [*((each, "") for each in whole), *partial]:
            found = self._vocabulary.meaning(text, roles=False) if text else None
            if found is None or (text == axis and text.isdigit() and not found.is_mapped):
                continue
            first = (
                self._axes.setdefault((found.name, folded(text)), rest)
                if rest and not found.is_role
                else rest
            )
            if folded(first) != folded(rest):
                one, other = (f"{text}_{each}" for each in (first, rest))
                raise ValueError(
                    f"{quoted(text)} has more than one axis or feature, {quoted(first)} and "
                    f"{quoted(rest)}, and those "
                    f"are never pooled; say which is meant, as with --column "
                    f"{quoted(f'{one}={found.name}')} or "
                    f"measured_as: {other}"
                )
            return found
        return None

    def admit(self, name: str, nominal: float | None, unit: str, where: str) -> None:
        """Raises ValueError if other rows of this name have another nominal."""
        if nominal is None:
            return
        first, its_unit, its_place = self._nominals.setdefault(name, (nominal, unit, where))
        scales = MILLIMETRES | RADIANS
        here, there = nominal * scales.get(unit, 1.0), first * scales.get(its_unit, 1.0)
        if not math.isclose(here, there, rel_tol=1e-9 if unit == its_unit else 2e-4):
            raise ValueError(
                f"{name} has the nominal {nominal:g} here and {first:g} in {its_place}, "
                f"and those are never pooled; "
                "tell them apart by a column of axes, or give --column HEADING=ignore for the nominals"
            )
