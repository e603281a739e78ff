"""Warnings for what is sound as written, and may well mean something else."""

from collections.abc import Iterable

from tolcli.model.dimension import Dimension
from tolcli.notation.sizes import match_size, may_be_a_fit, other_reading, parse_size
from tolcli.notation.units import MILLIMETRES


def of_size(name: str, text: str, expected_unit: str) -> list[str]:
    """`expected_unit` is the one that the size would have if it named none."""
    size = parse_size(text)
    if (other := other_reading(text)) and size.deviations:
        low, high = (size.nominal + end for end in size.deviations)
        return [
            f"{name} is read as {low.normalize():f} to {high.normalize():f}; if {other} is meant, write that"
        ]
    if expected_unit not in MILLIMETRES:
        return []
    if fit := may_be_a_fit(text):
        return [f"{name} is read as the number {size.nominal:g}; for the ISO fit, write {fit}"]
    if size.unit_follows_tolerance and MILLIMETRES.get(size.unit or "", 1e9) < MILLIMETRES[expected_unit]:
        match = match_size(text)[1]
        nominal, tolerance = match.string[: match.end("first")], match.string[match.end("first") :].strip()
        return [
            f"{name} is read as a part of {size.nominal} {size.unit}; write {nominal} "
            f"{expected_unit} {tolerance} "
            f"if only the tolerance is in {size.unit}, or {nominal} {size.unit} {tolerance} if both are"
        ]
    return []


def of_limits(name: str, parts: Iterable[Dimension], file_unit: str) -> list[str]:
    """For a requirement with no unit, and a limit other than 0."""
    lengths = {each.unit.name for each in parts} & MILLIMETRES.keys()
    if len(lengths) != 1 or (own := lengths.pop()) == file_unit:
        return []
    return [
        f"the limits of {name} are read in {file_unit}, though its parts are in {own}; "
        f"add 'unit: {own}' to it if they are too, or else 'unit: {file_unit}'"
    ]
