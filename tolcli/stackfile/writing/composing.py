"""The text of a new stack file, from the contributors of a spreadsheet."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from tolcli.notation.numbers import exact, plain_signs
from tolcli.notation.units import RADIANS
from tolcli.stackfile.syntax.editing import flow
from tolcli.stackfile.writing.retolerance import number_text
from tolcli.tables.sheets.parts.contributor import Contributor


class Summed(NamedTuple):
    """A requirement that is the sum of its parts."""

    title: str
    contributors: list[Contributor]
    limits: dict[str, float]


def identifiers(labels: Iterable[str]) -> list[str]:
    """Names that a formula can hold, each used once."""
    names: dict[str, None] = {"pi": None}
    for label in labels:
        letters = "".join(c if f"_{c}".isidentifier() and c != "·" else " " for c in plain_signs(label[:60]))
        stem = re.sub(r"[ _]+", "_", letters).strip("_") or "part"
        if not stem.isidentifier() or stem.lower() == "null":
            stem = f"d{stem}"
        name, count = stem, 1
        while name in names:
            count += 1
            name = f"{stem}_{count}"
        names[name] = None
    return list(names)[1:]


def _figure(value: Decimal) -> str:
    return number_text(Decimal(f"{value:.12g}"))


def _size(contributor: Contributor, file_unit: str) -> str:
    low, high = contributor.ends
    if contributor.fit and contributor.nominal and contributor.unit == file_unit == "mm":
        return f"{_figure(contributor.nominal)} {contributor.fit}"
    if contributor.nominal is None:
        text = f"{_figure(low)}..{_figure(high)}"
    elif low == -high:
        text = f"{_figure(contributor.nominal)} ±{_figure(high)}"
    else:
        upper, lower = (f"+{_figure(end)}" if end >= 0 else _figure(end) for end in (high, low))
        text = f"{_figure(contributor.nominal)} {upper}/{'-0' if not low else lower}"
    return text if contributor.unit in (file_unit, "none") else f"{text} {contributor.unit}"


def _term(coefficient: Decimal, name: str) -> str:
    sign = "-" if coefficient < 0 else "+"
    return f"{sign} {name}" if abs(coefficient) == 1 else f"{sign} {_figure(abs(coefficient))}*{name}"


def _coefficient(part: Contributor, others: list[Contributor]) -> Decimal:
    """Among lengths, a sheet's coefficient is for each degree, while a formula has radians."""
    is_a_lever = part.unit in RADIANS and not all(each.unit in RADIANS for each in others)
    return part.coefficient / exact(RADIANS[part.unit]) if is_a_lever else part.coefficient


def names_of(sums: list[Summed]) -> tuple[dict[Contributor, str], list[str]]:
    """Of the dimensions and of the requirements. A part that is alike in several stacks is one dimension."""
    keys: dict[Contributor, object] = {}
    for each in sums:
        seen: Counter[object] = Counter()
        for part in each.contributors:
            key = (part.label, part.nominal, part.ends, part.unit, tuple(part.keys.items()))
            seen[key] += 1
            keys[part] = key, seen[key]
    labels = {key: part.label for part, key in keys.items()}
    titles = ["gap"] if len(sums) == 1 else [each.title or f"gap {at}" for at, each in enumerate(sums, 1)]
    names = identifiers([*titles, *labels.values()])
    by_key = dict(zip(labels, names[len(titles) :], strict=True))
    return {part: by_key[key] for part, key in keys.items()}, names[: len(titles)]


def compose(title: str, sums: list[Summed], unit: str, max_ppm: float | None) -> str:
    names, titles = names_of(sums)
    lines = [f"name: {flow(title)}", f"units: {unit}"]
    lines.append(
        "# max_ppm: 100  # how many assemblies per million may fail"
        if max_ppm is None
        else f"max_ppm: {max_ppm:.12g}"
    )
    lines.append("dimensions:")
    for name, each in {name: part for part, name in names.items()}.items():
        keys = dict(each.keys) | ({"unit": "none"} if each.unit == "none" else {})
        if keys.get("description") == name:
            del keys["description"]
        if each.label.replace(" ", "_") != name and not each.label.startswith("row"):
            keys.setdefault("description", each.label)
        size = _size(each, unit)
        lines.append(f"  {name}: {flow({'size': size} | keys) if keys else flow(size)}")
    lines.append("requirements:")
    for name, (_, parts, limits) in zip(titles, sums, strict=True):
        terms = [_term(_coefficient(each, parts), names[each]) for each in parts]
        formula = re.sub(r"^- ", "-", " ".join(terms).removeprefix("+ "))
        lines += [f"  {name}:", f"    expr: {flow(formula)}"]
        lines += [f"    {key}: {value:.12g}" for key, value in limits.items()]
        if not limits:
            lines.append("    min: 0  # assumed: the parts must fit")
    return "\n".join(lines) + "\n"
