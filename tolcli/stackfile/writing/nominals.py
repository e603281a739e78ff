"""A nominal moved in a stack file, in the notation that the user chose. Its tolerance stays as written."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.model.callouts import Callout, Distance
from tolcli.model.dimension import Dimension
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.notation.numbers import UNSIGNED, parse_decimal, plain_signs
from tolcli.notation.sizes import match_size, parse_size
from tolcli.notation.units import BY_SPELLING
from tolcli.stackfile.overrides import overridden
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.standards import iso286
from tolcli.stackfile.syntax.document import Document, KeyPath
from tolcli.stackfile.syntax.editing import entry_at, with_entries
from tolcli.stackfile.writing.retolerance import in_own_unit, number_text, refuse_other_units, with_limits
from tolcli.stackfile.writing.saving import save

_SIZES = ("nominal", "mean", "threshold", "limits", "values")  # keys that hold sizes, and not deviations
_HOLDERS = ("distribution", "batches", "of")


@dataclass(frozen=True)
class Nominal:
    """Of a dimension; or the value of a parameter."""

    name: str
    place: KeyPath
    value: Decimal  # in its own unit
    unit: str | None  # None for a parameter that names none
    dimension: Dimension | None = field(default=None, compare=False)  # None for a parameter

    def entry(self, document: Document, value: Decimal) -> Any:
        old, distance = entry_at(document.data, self.place), value - self.value
        if self.dimension is None:
            return _parameter_moved(old, distance)
        if isinstance(self.dimension, Distance):
            return _distance_moved(old, self.dimension, distance)
        return _dimension_moved(old, distance)


def _refused(name: str, message: str) -> InputError:
    return InputError(Problem(message, key=f"--shift {name}"))


def _as_set(stack: Stack) -> Document:
    return overridden(stack.document, stack.changes)[0]


def nominal_of(stack: Stack, name: str) -> Nominal:
    """A feature's name stands for its size, or else for its ± distance."""
    document, tolerances = _as_set(stack), stack.assembly.tolerances
    if name in stack.parameters:
        entry = entry_at(document.data, ("parameters", name))
        match = _number_and_unit(entry["value"] if isinstance(entry, dict) else entry)
        if match is None:
            raise _refused(
                name, "this parameter is a formula; shift one of the parameters that it is made of"
            )
        unit = BY_SPELLING.get(match["unit"].lower())
        return Nominal(name, ("parameters", name), parse_decimal(match["number"], True), unit)
    own = next((each for each in (name, f"{name}.size", f"{name}.distance") if each in tolerances), None)
    if own is None:
        raise _refused(name, _why_unknown(stack, name))
    dimension, place = tolerances[own], stack.place_of(own)
    if isinstance(dimension, Callout):
        mend = "write the coordinate with a parameter, as in 'at: [0, 0, height]', and shift that"
        raise _refused(name, f"a zone lies where its feature's coordinates put it; {mend}")
    nominal = Nominal(own, place, in_own_unit(dimension.nominal, dimension), dimension.unit.name, dimension)
    entry = entry_at(document.data, place)
    if dimension.only_limit and not (isinstance(entry, dict) and entry.keys() & {"nominal", "mean"}):
        raise _refused(name, "it has one limit, and no nominal to move; give it a 'nominal'")
    if nominal.entry(document, nominal.value + 1) == entry:
        raise _refused(name, "its size comes from 'defaults'; give it one of its own")
    return nominal


def _why_unknown(stack: Stack, name: str) -> str:
    assembly = stack.assembly
    if name in assembly.operating:
        return "it is an operating name, which takes all its values in service; shift a size instead"
    if name in assembly.gaps or name in assembly.unknowns or name in assembly.requirements:
        return "it follows from the parts, and has no nominal to draw; shift one of the dimensions behind it"
    sizes = [n for n, each in assembly.tolerances.items() if not isinstance(each, Callout)]
    mend = suggest(name, [*sizes, *stack.parameters])
    return f"the file has no dimension, size or parameter {quoted(name)}; {mend}"


def with_nominals(stack: Stack, values: Mapping[Nominal, Decimal]) -> Stack:
    """Read again from its changed entries, so that it is just what a saved file would give."""
    document = _as_set(stack)
    return from_document(with_entries(document, _entries(document, values)), {})


def save_nominals(stack: Stack, values: Mapping[str, Decimal], path: str | os.PathLike[str]) -> None:
    """What else --set changed is not saved."""
    saved = from_document(stack.document, {}) if stack.changes else stack
    own = {nominal_of(saved, name): value for name, value in values.items()}
    refuse_other_units([each.name for each in own if each.unit != nominal_of(stack, each.name).unit])
    save(stack, _entries(stack.document, own), path)


def _entries(document: Document, values: Mapping[Nominal, Decimal]) -> dict[KeyPath, Any]:
    return {each.place: each.entry(document, value) for each, value in values.items() if value != each.value}


def _number_and_unit(text: str) -> re.Match[str] | None:
    match = re.fullmatch(rf"(?P<number>[-+]?{UNSIGNED}) ?(?P<unit>\D*)", plain_signs(text).strip())
    return match if match and (not match["unit"] or match["unit"].lower() in BY_SPELLING) else None


def _figure_moved(old: str, distance: Decimal) -> str:
    """With at least the decimal places that it had."""
    old = old.replace(" ", "")
    text = number_text(parse_decimal(old, True) + distance, old)
    if not (places := re.search(r"([.,])([0-9]+)$", old)):
        return text
    whole, _, decimals = text.partition(places[1])
    return f"{whole}{places[1]}{decimals.ljust(len(places[2]), '0')}"


def _parameter_moved(entry: Any, distance: Decimal) -> Any:
    if isinstance(entry, dict):
        return entry | {"value": _parameter_moved(entry["value"], distance)}
    match = _number_and_unit(entry)
    assert match, "a formula is refused beforehand"
    return _figure_moved(match["number"], distance) + match.string[match.end("number") :]


def _dimension_moved(entry: Any, distance: Decimal) -> Any:
    """Its process goes with it, as a machine's setting would."""
    if isinstance(entry, str):
        return _size_moved(entry, distance)
    moved = _process_moved(entry, distance)
    return moved | {"size": _size_moved(entry["size"], distance)} if "size" in entry else moved


def _process_moved(entry: Any, distance: Decimal) -> Any:
    if isinstance(entry, list):
        return [_process_moved(each, distance) for each in entry]
    if not isinstance(entry, dict):
        return entry
    moved = dict(entry)
    for key, value in entry.items():
        if key in _HOLDERS:
            moved[key] = _process_moved(value, distance)
        elif key in _SIZES and isinstance(value, list):
            moved[key] = [_figure_moved(each, distance) for each in value]
        elif key in _SIZES and isinstance(value, str):
            moved[key] = _figure_moved(value, distance)
    return moved


def _distance_moved(entry: Any, dimension: Distance, distance: Decimal) -> Any:
    """Its figure must stay that of the coordinates, so its deviations move instead."""
    if isinstance(entry, dict):
        return entry | {"frame": _distance_moved(entry["frame"], dimension, distance)}
    typed = FeatureSize.of(entry)
    nominal, middle, half = (
        in_own_unit(each or 0.0, dimension)
        for each in (dimension.nominal, dimension.target, dimension.half_width)
    )
    size = parse_size(typed.size)
    old = f"{number_text(nominal, typed.size)} {size.unit or ''}" if size.form == "limits" else typed.size
    return typed.with_size(with_limits(old, half, middle + distance))


def _size_moved(old: str, distance: Decimal) -> str:
    typed = FeatureSize.of(old)
    (form, match), size = match_size(typed.size), parse_size(typed.size)
    if form == "limits" and size.deviations:
        return typed.with_size(with_limits(typed.size, size.deviations[1], size.nominal + distance))
    start, end = match.span("first")
    text = match.string[:start] + _figure_moved(match["first"], distance) + match.string[end:]
    if size.fit and size.unit in (None, "mm"):
        low, high = iso286.deviations(size.nominal, size.fit, Decimal(1))
        if not _class_has(size.nominal + distance, size.fit, (low, high)):
            text = with_limits(text, (high - low) / 2, size.nominal + distance + (low + high) / 2)
    return typed.with_size(text)


def _class_has(nominal: Decimal, tolerance_class: str, deviations: tuple[Decimal, Decimal]) -> bool:
    """Past one of the standard's steps in size, the same class means other deviations."""
    try:
        return iso286.deviations(nominal, tolerance_class, Decimal(1)) == deviations
    except ValueError:
        return False
