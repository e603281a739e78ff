"""Names for parts, which can stand in a formula and on a command line."""

import re
from collections import defaultdict
from collections.abc import Sequence

from tolcli.cad.model import Instance
from tolcli.stackfile.writing.composing import identifiers

_SHORT = 24
_AFTERTHOUGHT = re.compile(r"(\.(sldprt|prt|ipt|par|catpart|step|stp)(\.\d+)?| v\d+|:\d+|<\d+>)+$", re.I)


def instance_names(instances: Sequence[Instance]) -> dict[Instance, str]:
    """In the order of the names. Those that would share one are numbered by their place."""
    stems = _stems({each.part.label for each in instances})
    sharing = defaultdict(list)
    for each in instances:
        sharing[stems[each.part.label]].append(each)
    taken, names = set(sharing), {}
    for stem, own in sorted(sharing.items()):
        if len(own) == 1:
            names[own[0]] = stem
            continue
        numbers = range(1, len(own) + 1)
        while any(f"{stem}_{number}" in taken for number in numbers):
            stem += "_no"
        for number, each in zip(numbers, sorted(own, key=_place), strict=True):
            names[each] = f"{stem}_{number}"
            taken.add(names[each])
    return names


def _place(instance: Instance) -> list[float]:
    return [*instance.box.mean(axis=0).round(2).tolist(), *instance.box[0].round(2).tolist()]


def _stems(labels: set[str]) -> dict[str, str]:
    """Cut at the end of a word, unless that would make two alike."""
    whole = {label: _word(label) for label in labels}
    cut = {word: _cut(word) for word in whole.values()}
    sources = defaultdict(set)
    for word, short in cut.items():
        sources[short].add(word)
    return {label: cut[word] if len(sources[cut[word]]) == 1 else word for label, word in whole.items()}


def _word(label: str) -> str:
    text = _AFTERTHOUGHT.sub("", label[:200]).lower().strip(" _-")
    return identifiers([f"part {text}" if text[:1].isdigit() else text])[0]


def _cut(word: str) -> str:
    end = word.rfind("_", _SHORT // 2, _SHORT + 1)
    return word[:end] if len(word) > _SHORT and end > 0 else word
