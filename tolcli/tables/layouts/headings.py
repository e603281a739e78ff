"""What each column of a table of measurements holds."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.tables.cells import has_digit
from tolcli.tables.labels import folded, split_unit
from tolcli.tables.words import meaning_of

_WORDS = {
    "batch": "batch lot subgroup charge los lote lotto stichprobe 批次 批号 ロット ロット番号",
    "cavity": (
        "cavity cav nest spindle stream kavität kavitaet formnest spindel empreinte cavité broche cavidad "
        "husillo cavità impronta mandrino 模穴 穴号 型腔 模腔 腔号 模穴号 主轴 キャビティ キャビティ番号 "
        "キャビ 主軸"
    ),
    "serial": "serial sn s/n assembly part piece sample id no nr seriennummer "
    "serialcounter 序列号 序号 シリアル",
    "characteristic": (
        "characteristic dimension feature merkmal caractéristique cote característica "
        "caratteristica 特性 项目 項目 dimensión dimensione abmessung 尺寸 寸法 name features"
    ),
    "value": (
        "value measurement measured measuredvalue actual reading messwert valeur mesure "
        "meas istwert istmass valor "
        "valore medida misura 测量值 实测值 測定値 実測値 "
        "mess gemessen mesuré mes medido med misurato mis 实测 测定 測定 実測"
    ),
    "unit": "unit units einheit unité unidad unità 单位 単位",
    "axis": "axis ax achse axe eje asse 轴 軸",
}
_ROLES = {role: words.split() for role, words in _WORDS.items()}
KEY_ROLES = ("batch", "cavity", "serial")  # they say which part a row is of
DRAWN_ROLES = ("nominal", "upper", "lower", "tol")
ROLES = (*_ROLES, "feature", *DRAWN_ROLES, "ignore")
_MOST_COMPARED = 200
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,][0-9]+")
_REMARK = re.compile(r"\s*[(\[][^()\[\]]{0,100}=[^()\[\]]{0,100}[)\]]$")  # as in "bore (lsl=7.9 usl=8.1)"


@dataclass(frozen=True)
class Meaning:
    """A dimension or requirement, or else one of the ROLES."""

    name: str
    is_role: bool = False
    unit: str | None = None
    rank: int = 0  # of two columns for one role, the lower is used
    is_mapped: bool = False
    is_bare: bool = False  # the heading names only its feature


class Vocabulary:
    """The names of a stack, the words for the roles, and the headings that the user mapped to either."""

    def __init__(
        self,
        names: Iterable[str],
        mapped: Mapping[str, str],
        measured_as: Mapping[str, str],
        bare_names: Mapping[str, str] | None = None,
    ) -> None:
        """`measured_as` is like `mapped`, but no table need have its headings.

        `bare_names` are features, each with the name that it stands for if it means nothing else.
        """
        self._bare = {folded(feature): name for feature, name in (bare_names or {}).items()}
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
        if (found := self._named(target)) is not None:
            return found
        if target.lower() in ROLES:
            return Meaning(target.lower(), is_role=True, rank=-1)
        mend = suggest(target, [*self._names, *ROLES])
        raise InputError(
            Problem(
                f"{quoted(target)} is no dimension, requirement or role; {mend}", key=f"--column {heading}"
            )
        )

    def _named(self, text: str) -> Meaning | None:
        """The dimension or requirement of this name, or the only one that is spelt nearly so."""
        near = [text] if text in self._names else self._folded.get(folded(text), [])
        return Meaning(near[0]) if len(near) == 1 else None

    def meaning(self, heading: str, roles: bool = True) -> Meaning | None:
        """Without `roles`, a word such as Batch means something only if the user mapped it."""
        without_remark = _REMARK.sub("", heading)
        if without_remark != heading and folded(heading) not in self._mapped:
            return self.meaning(without_remark, roles) if without_remark else None
        bare, unit = split_unit(heading)
        for text in (heading, bare):
            if (found := self._mapped.get(folded(text))) is not None:
                self._unmatched.pop(folded(text), None)
                return Meaning(found.name, found.is_role, unit, found.rank, is_mapped=True)
        if found := self._named(heading):
            return found
        if unit and (found := self._named(bare)):
            return Meaning(found.name, unit=unit)
        if roles and (found := _role(heading, bare, unit)):
            return found
        name = self._bare.get(folded(bare))
        return Meaning(name, unit=unit, is_bare=True) if name else None

    def with_nearest(self, labels: Iterable[str]) -> str:
        """Names that mean nothing here. Those that are near a name in the stack come first, with it."""
        every = list(labels)
        known = {folded(name): name for name in self._names}
        near, others = [], []
        for label in every[:_MOST_COMPARED]:
            word = folded(label[:80])
            matches = get_close_matches(word, known, 1)
            matches += [each for each in known if len(each) > 2 and each in word]
            if matches:
                near.append(f"{quoted(label)} ({known[matches[0]]}?)")
            else:
                others.append(quoted(label))
        return listing([*near, *others, *every[_MOST_COMPARED:]], 12)

    def part_columns(self, row: list[str]) -> list[int]:
        """Those headed like Part 1, Part 2, by serial numbers, or all alike as values."""
        meanings = [self.meaning(cell) if cell else None for cell in row]
        value_ranks = {
            index: each.rank
            for index, each in enumerate(meanings)
            if each and each.is_role and each.name == "value"
        }
        if value_ranks:
            are_alike = len(value_ranks) > 1 and len(set(value_ranks.values())) == 1
            return list(value_ranks) if are_alike else []
        by_prefix: dict[str, list[int]] = {}
        for index, (cell, meaning) in enumerate(zip(row, meanings, strict=True)):
            if meaning is None and has_digit(cell) and not _DECIMAL.fullmatch(cell) and cell[0] not in "+-":
                by_prefix.setdefault(re.split("[0-9]", folded(cell))[0], []).append(index)
        largest = max(by_prefix.values(), key=len, default=[])
        return largest if len({row[index] for index in largest}) > 1 else []

    def score(self, row: list[str]) -> float:
        """Of a row as the headings: about the number of its cells that mean something."""
        found = [meaning for cell in row if cell and (meaning := self.meaning(cell))]
        roles = {meaning.name for meaning in found if meaning.is_role} - {"ignore"}
        has_names = any(not meaning.is_role for meaning in found)
        if {"characteristic", "value"} <= roles:  # a long table
            return len(found) + 1.5
        if not has_names:
            if roles <= {*KEY_ROLES, "unit"} or not self.part_columns(row):
                return 0
            # A column for each part. But one word beside figures may be a row of nominals.
            return len(found) + 1.25 if len(roles) > 1 else 0.5
        count = sum(not (each.is_role and each.name in DRAWN_ROLES) for each in found)
        # In a long table, every row names one dimension beside a number.
        has_numbers = any(_DECIMAL.fullmatch(cell) for cell in row if not self.meaning(cell))
        return 0 if count == 1 and has_numbers else count

    def refuse_unused_mappings(self) -> None:
        if self._unmatched:
            heading = next(iter(self._unmatched.values()))
            message = "no table has such a heading or characteristic; check its spelling"
            raise InputError(Problem(message, key=f"--column {heading}"))


def _role(heading: str, bare: str, unit: str | None) -> Meaning | None:
    """`bare` is the heading without its unit."""
    word = stem = folded(bare)
    # "Lot no" is the lot, but "Part no" is usually what the part is, and not which one.
    if not word.startswith("part"):
        stem = re.sub(r"(?<=...)(?:number|nummer|no|nr|id|name)$", "", word)
    for role, words in _ROLES.items():
        for each in (word, stem):
            if each in words:
                return Meaning(role, is_role=True, unit=unit, rank=words.index(each))
    drawn = meaning_of(heading, bare=True)
    return Meaning(drawn, is_role=True, unit=unit) if drawn in DRAWN_ROLES else None
