"""The text of a new stack file, from the contributors of a spreadsheet."""

import re
from collections.abc import Iterable
from decimal import Decimal

from tolcli.notation.numbers import plain_signs
from tolcli.stackfile.syntax.editing import flow
from tolcli.stackfile.writing.retolerance import number_text
from tolcli.tables.sheets.parts import Contributor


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
    if contributor.nominal is None:
        text = f"{_figure(low)}..{_figure(high)}"
    elif low == -high:
        text = f"{_figure(contributor.nominal)} ±{_figure(high)}"
    else:
        upper, lower = (f"+{_figure(end)}" if end >= 0 else _figure(end) for end in (high, low))
        text = f"{_figure(contributor.nominal)} {upper}/{'-0' if not low else lower}"
    return text if contributor.unit in (None, file_unit, "none") else f"{text} {contributor.unit}"


def _term(coefficient: Decimal, name: str) -> str:
    sign = "-" if coefficient < 0 else "+"
    return f"{sign} {name}" if abs(coefficient) == 1 else f"{sign} {_figure(abs(coefficient))}*{name}"


def compose(
    title: str, contributors: list[Contributor], unit: str, limits: dict[str, float], max_ppm: float | None
) -> str:
    names = identifiers(each.label for each in contributors)
    lines = [f"name: {flow(title)}", f"units: {unit}"]
    lines.append(
        "# max_ppm: 100  # how many assemblies per million may fail"
        if max_ppm is None
        else f"max_ppm: {max_ppm:.12g}"
    )
    lines.append("dimensions:")
    for name, each in zip(names, contributors, strict=True):
        keys = dict(each.keys) | ({"unit": "none"} if each.unit == "none" else {})
        if keys.get("description") == name:
            del keys["description"]
        if each.label.replace(" ", "_") != name and not each.label.startswith("row"):
            keys.setdefault("description", each.label)
        size = _size(each, unit)
        lines.append(f"  {name}: {flow({'size': size} | keys) if keys else flow(size)}")
    terms = [_term(each.coefficient, name) for name, each in zip(names, contributors, strict=True)]
    formula = re.sub(r"^- ", "-", " ".join(terms).removeprefix("+ "))
    lines += ["requirements:", "  gap:", f"    expr: {flow(formula)}"]
    lines += [f"    {key}: {value:.12g}" for key, value in limits.items()]
    if not limits:
        lines.append("    min: 0  # assumed: the parts must fit")
    return "\n".join(lines) + "\n"
