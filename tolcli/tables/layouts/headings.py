"""What each column of a table of measurements holds."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.tables.labels import folded, split_unit
from tolcli.tables.words import meaning_of

_WORDS = {
    "batch": "batch lot subgroup charge los lote lotto stichprobe 批次 批号 ロット ロット番号",
    "serial": "serial sn s/n assembly part piece sample id no nr seriennummer "
    "serialcounter 序列号 序号 シリアル",
    "characteristic": (
        "characteristic dimension feature merkmal caractéristique cote característica "
        "caratteristica 特性 项目 項目 name"
    ),
    "value": (
        "value measurement measured measuredvalue actual reading messwert valeur mesure "
        "meas istwert istmass valor "
        "valore medida misura 测量值 实测值 測定値 実測値"
    ),
    "unit": "unit units einheit unité unidad unità 单位 単位",
    "axis": "axis ax achse axe eje asse 轴 軸",
}
_ROLES = {role: words.split() for role, words in _WORDS.items()}
DRAWN_ROLES = ("nominal", "upper", "lower", "tol")
ROLES = (*_ROLES, *DRAWN_ROLES, "ignore")
_MOST_COMPARED = 200
_REMARK = re.compile(r"\s*[(\[][^()\[\]]{0,100}=[^()\[\]]{0,100}[)\]]$")  # as in "bore (lsl=7.9 usl=8.1)"


@dataclass(frozen=True)
class Meaning:
    """A dimension or requirement, or else one of the ROLES."""

    name: str
    is_role: bool = False
    unit: str | None = None
    rank: int = 0  # of two columns for one role, the lower is used
    is_mapped: bool = False


class Vocabulary:
    def __init__(
        self, names: Iterable[str], mapped: Mapping[str, str], measured_as: Mapping[str, str]
    ) -> None:
        """`measured_as` is like `mapped`, but no table need have its headings."""
        self._names = dict.fromkeys(names)
        self._folded: dict[str, list[str]] = {}
        for name in self._names:
            self._folded.setdefault(folded(name), []).append(name)
        self._mapped = {
            folded(heading): self._target(heading, target)
            for heading, target in (*measured_as.items(), *mapped.items())
        }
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
        if (plain := _REMARK.sub("", heading)) != heading and folded(heading) not in self._mapped:
            return self.meaning(plain, roles) if plain else None
        for text in (heading, bare):
            if (found := self._mapped.get(folded(text))) is not None:
                self._unmatched.pop(folded(text), None)
                return Meaning(found.name, found.is_role, unit, found.rank, is_mapped=True)
        if (found := self._own(heading) or (self._own(bare) if unit else None)) is not None:
            return Meaning(found.name, unit=None if self._own(heading) else unit)
        word = folded(bare)
        # "Part no" is usually what the part is, not which one; so only the plainer words take a suffix.
        stem = (
            re.sub(r"(?<=...)(?:number|nummer|no|nr|id|name)$", "", word)
            if not word.startswith("part")
            else word
        )
        for role, words in _ROLES.items() if roles else ():
            for each in (word, stem):
                if each in words:
                    return Meaning(role, True, unit, words.index(each))
        drawn = meaning_of(heading, bare=True) if roles else None
        return Meaning(drawn, True, unit) if drawn in DRAWN_ROLES else None

    def with_nearest(self, labels: Iterable[str]) -> str:
        """Names that mean nothing here, each with the name in the stack that it is nearest to."""
        every, known = list(labels), {folded(name): name for name in self._names}

        def shown(label: str) -> str:
            word = folded(label[:80])
            near = get_close_matches(word, known, 1) or [
                each for each in known if len(each) > 2 and each in word
            ]
            return quoted(label) + (f" ({known[near[0]]}?)" if near else "")

        every[:_MOST_COMPARED] = sorted(
            map(shown, every[:_MOST_COMPARED]), key=lambda text: not text.endswith("?)")
        )
        return listing(every, 12)

    def part_columns(self, row: list[str]) -> list[int]:
        """Those headed like Part 1, Part 2, by serial numbers, or all alike as values."""
        meanings = [self.meaning(cell) if cell else None for cell in row]
        values = [
            index for index, each in enumerate(meanings) if each and each.is_role and each.name == "value"
        ]
        if len(values) > 1 and len({(meanings[i] or Meaning("")).rank for i in values}) == 1:
            return values
        families: dict[str, list[int]] = {}
        for index, (cell, meaning) in enumerate(zip(row, meanings, strict=True)):
            if (
                meaning is None
                and re.search("[0-9]", cell)
                and not re.fullmatch(r"[-+]?[0-9]*[.,][0-9]+|[-+].*", cell)
            ):
                families.setdefault(re.split("[0-9]", folded(cell))[0], []).append(index)
        largest = max(families.values(), key=len, default=[])
        return largest if len({row[index] for index in largest}) > 1 and not values else []

    def score(self, row: list[str]) -> float:
        """Of a row as the headings."""
        found = [meaning for cell in row if cell and (meaning := self.meaning(cell))]
        roles = {meaning.name for meaning in found if meaning.is_role} - {"ignore"}
        if {"characteristic", "value"} <= roles:
            return len(found) + 1.5
        if (
            all(each.is_role for each in found)
            and roles - {"batch", "serial", "unit"}
            and self.part_columns(row)
        ):
            # One word beside figures may as well be a row of nominals, under the true headings.
            return len(found) + 1.25 if len(roles) > 1 else 0.5
        found = [each for each in found if not (each.is_role and each.name in DRAWN_ROLES)]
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
