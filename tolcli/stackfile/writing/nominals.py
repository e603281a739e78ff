"""A nominal moved in a stack file, in the notation that the user chose. Its tolerance stays as written."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.model.callouts import Callout, Distance
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.notation.numbers import UNSIGNED, parse_decimal, plain_signs
from tolcli.notation.sizes import match_size, parse_size
from tolcli.notation.units import BY_SPELLING
from tolcli.stackfile.overrides import overridden
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.syntax.document import Document, KeyPath
from tolcli.stackfile.syntax.editing import entry_at, with_entries
from tolcli.stackfile.writing.retolerance import number_text, with_limits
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

    @property
    def is_parameter(self) -> bool:
        return self.place[0] == "parameters"

    def entry(self, document: Document, value: Decimal) -> Any:
        old = entry_at(document.data, self.place)
        return (_parameter_moved if self.is_parameter else _dimension_moved)(old, value - self.value)


def _refused(name: str, message: str) -> InputError:
    return InputError(Problem(message, key=f"--shift {name}"))


def _as_set(stack: Stack) -> Document:
    return overridden(stack.document, stack.changes)[0]


def nominal_of(stack: Stack, name: str) -> Nominal:
    """A feature's name stands for its size."""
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
    own = name if name in tolerances else f"{name}.size"
    if own not in tolerances:
        sizes = [n for n, each in tolerances.items() if not isinstance(each, Callout | Distance)]
        mend = suggest(name, [*sizes, *stack.parameters])
        raise _refused(name, f"the file has no dimension, size or parameter {quoted(name)}; {mend}")
    dimension, place = tolerances[own], stack.place_of(own)
    if isinstance(dimension, Callout | Distance):
        mend = "write the coordinate with a parameter, as in 'at: [0, 0, height]', and shift that"
        raise _refused(name, f"where a feature lies is given by its coordinates; {mend}")
    nominal = Nominal(
        own, place, Decimal(f"{dimension.nominal / dimension.unit.scale:.14g}"), dimension.unit.name
    )
    entry = entry_at(document.data, place)
    if dimension.only_limit and not (isinstance(entry, dict) and entry.keys() & {"nominal", "mean"}):
        raise _refused(name, "it has one limit, and no nominal to move; give it a 'nominal'")
    if nominal.entry(document, nominal.value + 1) == entry:
        raise _refused(name, "its size comes from 'defaults'; give it one of its own")
    return nominal


def with_nominals(stack: Stack, values: Mapping[Nominal, Decimal]) -> Stack:
    """Read again from its changed entries, so that it is just what a saved file would give."""
    document = _as_set(stack)
    return from_document(with_entries(document, _entries(document, values)), {})


def save_nominals(stack: Stack, values: Mapping[str, Decimal], path: str | os.PathLike[str]) -> None:
    """What else --set changed is not saved."""
    saved = from_document(stack.document, {}) if stack.changes else stack
    own = {nominal_of(saved, name): value for name, value in values.items()}
    if changed := [each.name for each in own if each.unit != nominal_of(stack, each.name).unit]:
        message = f"--set changes the unit of {changed[0]}, so nothing was written; put that in the file"
        raise InputError(Problem(message))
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


def _size_moved(old: str, distance: Decimal) -> str:
    typed = FeatureSize.of(old)
    (form, match), size = match_size(typed.size), parse_size(typed.size)
    if form == "limits" and size.deviations:
        return typed.with_size(with_limits(typed.size, size.deviations[1], size.nominal + distance))
    start, end = match.span("first")
    return typed.with_size(
        match.string[:start] + _figure_moved(match["first"], distance) + match.string[end:]
    )
