"""Columns that were not used, though their headings come close to something in the stack."""

import re
from collections.abc import Iterable, Iterator, Mapping

from tolcli.errors import listing, quoted
from tolcli.tables.labels import folded, split_unit
from tolcli.tables.readings import Measurements

# What is left of "bore 2", "bore (2)", "bore trial 2" or "bore b" when the name is taken away.
_NUMBERED = re.compile(r"[(\[]?(?:[^\W\d]{0,12}[0-9]{1,3}|[a-z])[)\]]?")


def hints(found: Measurements, names: Iterable[str], measured_as: Mapping[str, str]) -> Iterator[str]:
    headings = dict.fromkeys(each for unused in found.unused.values() for each in unused)
    if not headings:
        return
    measured = {each.name for each in found.readings}
    known = {folded(alias): name for alias, name in (*measured_as.items(), *((n, n) for n in names))}
    features: dict[str, dict[str, None]] = {}
    for alias, name in measured_as.items():
        if "." in alias:
            features.setdefault(folded(re.sub(r"\.[^.]+(\.[0-9]+)?$", "", alias)), {})[name] = None
    numbered: dict[str, list[str]] = {}
    for heading in headings:
        word = folded(split_unit(heading)[0])
        if meant := [name for name in features.get(word, ()) if name not in measured]:
            meant.sort(key=lambda name: (".size" not in name, ".distance" not in name))
            yield (
                f"the column {quoted(heading)} is not used, since it may be any of {listing(meant, 4)}; "
                f"say which, as with --column {quoted(f'{heading}={meant[0]}')}"
            )
            continue
        for end in range(len(word) - 1, max(len(word) - 18, 0), -1):
            if word[:end] in known and _NUMBERED.fullmatch(word[end:]):
                numbered.setdefault(known[word[:end]], []).append(heading)
                break
    for name, alike in numbered.items():
        if len(alike) > 1 or name not in measured:
            flags = " ".join(f"--column {quoted(f'{each}={name}')}" for each in alike[:5])
            yield (
                f"not used: {listing(map(quoted, alike), 5)}. If they hold readings of {name}, as repeats or "
                f"as a subgroup, give {flags}{' and so on' * (len(alike) > 5)}"
            )
