"""What each column of a table of measurements holds."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.tables.labels import folded, split_unit

_ROLES = {
    "batch": ("batch", "lot", "subgroup", "charge", "los"),
    "serial": ("serial", "sn", "s/n", "assembly", "part", "piece", "sample", "id", "no", "nr"),
    "characteristic": (
        "characteristic",
        "dimension",
        "feature",
        "merkmal",
        "caractéristique",
        "cote",
        "name",
    ),
    "value": (
        "value",
        "measurement",
        "measured",
        "measuredvalue",
        "actual",
        "reading",
        "messwert",
        "valeur",
        "mesure",
    ),
    "unit": ("unit", "units", "einheit", "unité"),
}
ROLES = (*_ROLES, "ignore")


@dataclass(frozen=True)
class Meaning:
    """A dimension or requirement, or else one of the ROLES."""

    name: str
    is_role: bool = False
    unit: str | None = None
    rank: int = 0  # of two columns for one role, the lower is used


class Vocabulary:
    def __init__(self, names: Iterable[str], mapped: Mapping[str, str]) -> None:
        self._names = dict.fromkeys(names)
        self._folded: dict[str, list[str]] = {}
        for name in self._names:
            self._folded.setdefault(folded(name), []).append(name)
        self._mapped = {folded(heading): self._target(heading, target) for heading, target in mapped.items()}
        self._unmatched = {folded(heading): heading for heading in mapped}

    def _target(self, heading: str, target: str) -> Meaning:
        if (found := self._own(target)) is not None:
            return found
        if target.lower() in ROLES:
            return Meaning(target.lower(), is_role=True, rank=-1)
        mend = suggest(target, [*self._names, *ROLES])
        raise InputError(
            Problem(
                f"{quoted(target)} is no dimension, requirement or role; {mend}", key=f"--column {heading}"
            )
        )

    def _own(self, text: str) -> Meaning | None:
        near = [text] if text in self._names else self._folded.get(folded(text), [])
        return Meaning(near[0]) if len(near) == 1 else None

    def meaning(self, heading: str, roles: bool = True) -> Meaning | None:
        bare, unit = split_unit(heading)
        for text in (heading, bare):
            if (found := self._mapped.get(folded(text))) is not None:
                self._unmatched.pop(folded(text), None)
                return Meaning(found.name, found.is_role, unit, found.rank)
        if (found := self._own(heading) or (self._own(bare) if unit else None)) is not None:
            return Meaning(found.name, unit=None if self._own(heading) else unit)
        word = folded(bare)
        # "Part no" is usually what the part is, not which one; so only the plainer words take a suffix.
        stem = re.sub(r"(?<=...)(?:number|no|nr|id|name)$", "", word) if not word.startswith("part") else word
        for role, words in _ROLES.items() if roles else ():
            for each in (word, stem):
                if each in words:
                    return Meaning(role, True, unit, words.index(each))
        return None

    def score(self, row: list[str]) -> float:
        """Of a row as the headings."""
        found = [meaning for cell in row if cell and (meaning := self.meaning(cell))]
        roles = {meaning.name for meaning in found if meaning.is_role} - {"ignore"}
        if {"characteristic", "value"} <= roles:
            return len(found) + 1.5
        # In a table with a row for each measurement, every row names a dimension beside a number.
        has_numbers = any(
            re.fullmatch(r"[-+]?[0-9]*[.,][0-9]+", cell) for cell in row if not self.meaning(cell)
        )
        return (
            len(found)
            if any(not meaning.is_role for meaning in found) and not (has_numbers and len(found) == 1)
            else 0
        )

    def refuse_unused_mappings(self) -> None:
        for heading in self._unmatched.values():
            raise InputError(
                Problem(
                    "no table has such a heading or characteristic; check its spelling",
                    key=f"--column {heading}",
                )
            )
