"""Warnings for what is sound as written, and may well mean something else."""

from collections.abc import Iterable, Mapping
from typing import Any

from tolcli.model.dimension import Dimension
from tolcli.notation.sizes import match_size, may_be_a_fit, other_reading, parse_size
from tolcli.notation.units import MILLIMETRES, unit_name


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


def of_new_size(name: str, old: Mapping[str, Any], new: Any, file_unit: str) -> list[str]:
    """For a size that --set gives with no unit, in place of one that named its own."""
    try:
        unit, expected = parse_size(old["size"]).unit, unit_name(old.get("unit") or file_unit)
        is_lost = unit not in (None, expected) and parse_size(new).unit is None
    except (ValueError, KeyError, AttributeError, TypeError):
        return []  # the check of the file will name the fault
    return (
        [f"{name} is now read in {expected}, though the file has it in {unit}; add the unit"]
        if is_lost
        else []
    )


def of_limits(name: str, parts: Iterable[Dimension], file_unit: str) -> list[str]:
    """For a requirement with no unit, and a limit other than 0."""
    lengths = {each.unit.name for each in parts} & MILLIMETRES.keys()
    if len(lengths) != 1 or lengths == {file_unit}:
        return []
    (unit,) = lengths
    return [
        f"the limits of {name} are read in {file_unit}, though its parts are in {unit}; "
        f"add 'unit: {unit}' to it if they are too, or else 'unit: {file_unit}'"
    ]
