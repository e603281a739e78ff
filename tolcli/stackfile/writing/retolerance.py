"""New tolerances written into a stack file, each in the notation that the user chose."""

import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from tolcli.errors import InputError, Problem
from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.notation.frames import with_half_width
from tolcli.notation.numbers import exact, parse_decimal
from tolcli.notation.sizes import match_size, parse_size
from tolcli.notation.units import BY_SPELLING, conversion
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.syntax.editing import entry_at
from tolcli.stackfile.writing.saving import save


def save_tolerances(stack: Stack, half_widths: Mapping[str, float], path: str | os.PathLike[str]) -> None:
    """Each keeps the middle of its limits, or its anchor. What --set changed is not saved."""
    document = stack.document
    dimensions = (from_document(document, {}) if stack.changes else stack).assembly.tolerances
    if added := [name for name in half_widths if name not in dimensions]:
        raise InputError(Problem(f"only --set gives {added[0]}, so nothing was written; put it in the file"))
    entries = {}
    for name, half_width in half_widths.items():
        if half_width != dimensions[name].half_width:
            place = stack.place_of(name)
            # The frame alone, since a lower segment stands in the same mapping.
            if isinstance(entry := entry_at(document.data, place), dict) and "frame" in entry:
                place, entry = (*place, "frame"), entry["frame"]
            entries[place] = _retoleranced(entry, dimensions[name], half_width)
    refuse_other_units([n for n in half_widths if dimensions[n].unit != stack.assembly.tolerances[n].unit])
    save(stack, entries, path)


def refuse_other_units(names: Sequence[str]) -> None:
    """Of those to which --set gives another unit than the file does."""
    if names:
        message = f"--set changes the unit of {names[0]}, so nothing was written; put that in the file"
        raise InputError(Problem(message))


def in_own_unit(size: float, dimension: Dimension) -> Decimal:
    return Decimal(f"{size / dimension.unit.scale:.14g}")


def number_text(value: Decimal, like: str = "0") -> str:
    """With the decimal comma, or without the leading zero, if the text that it replaces is."""
    text = f"{value.normalize() + 0:f}"
    if like.lstrip("+- ").startswith((".", ",")) and text.lstrip("-").startswith("0."):
        text = text.replace("0.", ".", 1)
    if "," not in like:
        return text
    if len(text.partition(".")[2]) == 3 and abs(value) >= 1:
        text += "0"  # which keeps 1,250 from being taken for thousands
    return text.replace(".", ",")


def _retoleranced(entry: Any, dimension: Dimension, half_width: float) -> Any:
    if isinstance(dimension, Callout):
        return with_half_width(entry, half_width, dimension.unit.name, number_text)
    half, nominal, middle = (
        in_own_unit(each, dimension)
        for each in (half_width, dimension.nominal, dimension.target_at(half_width))
    )
    if dimension.only_limit:
        return _with_new_limit(
            entry, dimension, middle, middle + (half if dimension.only_limit == "max" else -half)
        )
    if isinstance(entry, str):
        return _size_text(entry, half, middle)
    ends = {
        "limits": [middle - half, middle + half],
        "deviations": [middle - nominal - half, middle - nominal + half],
    }
    for key, values in ends.items():
        if key in entry:
            return entry | {
                key: [number_text(value, old) for value, old in zip(values, entry[key], strict=True)]
            }
    for key, value in (("tol", half), ("width", 2 * half)):
        if key in entry and middle == nominal:
            return entry | {key: number_text(value, entry[key])}
        if key in entry and "size" in entry:
            return _without(entry, key) | {"size": _size_text(entry["size"], half, middle)}
        entry = _without(entry, key)
    if "size" in entry:
        return entry | {"size": _size_text(entry["size"], half, middle)}
    placed = {} if "nominal" in entry else {"nominal": number_text(nominal)}
    if middle != nominal:
        return entry | placed | {"deviations": [number_text(value) for value in ends["deviations"]]}
    return entry | placed | {"tol": number_text(half)}


def _without(entry: dict[str, Any], key: str) -> dict[str, Any]:
    return {other: value for other, value in entry.items() if other != key}


def _with_new_limit(entry: Any, dimension: Dimension, aim: Decimal, limit: Decimal) -> Any:
    typed = FeatureSize.of(entry if isinstance(entry, str) else entry["size"])
    match = match_size(typed.size)[1]
    text = typed.with_size(
        match.string[: match.start("first")]
        + number_text(limit, match["first"])
        + match.string[match.end("first") :]
    )
    if isinstance(entry, str):
        return text
    # An aim that only the sigma and the old limit implied would otherwise move with the limit.
    implied = dimension.anchor is None and not entry.keys() & {"nominal", "mean"}
    return entry | {"size": text} | ({"nominal": number_text(aim)} if implied else {})


def _size_text(old: str, half: Decimal, middle: Decimal) -> str:
    typed = FeatureSize.of(old)
    return typed.with_size(with_limits(typed.size, half, middle))


def with_limits(old: str, half: Decimal, middle: Decimal) -> str:
    """The old size with new limits. Only its figures are replaced, wherever its form allows that."""
    form, match = match_size(old)
    size, found, text = parse_size(old), match.groupdict(), match.string
    last = BY_SPELLING.get((found.get("last_unit") or found.get("middle_unit") or "").lower())
    factor = exact(conversion(size.unit, last)) if size.unit and last else Decimal(1)
    comma = "0,0" if "," in old else "0"

    def written(value: Decimal, group: str, signed: bool = False) -> str:
        like = found.get(group) or ""
        figure = number_text(
            Decimal(f"{value:.14g}"), like if like.lstrip("+- ")[:1] in (".", ",") else comma
        )
        if signed and not value and like[:1] == "-":
            return f"-{figure}"  # as in +0.2/-0
        return f"+{figure}" if signed and value >= 0 else figure

    lower, upper = middle - size.nominal - half, middle - size.nominal + half
    deviations = (
        f"{written(upper, '', True)}/{written(lower, '', True)}"
        if middle != size.nominal
        else f"±{written(half, '')}"
    )
    if form == "bare":
        return f"{text[: match.end('first')]} {deviations} {found['first_unit'] or ''}".strip()
    if form == "fit":
        has_space = text[match.start("fit") - 1] == " "
        new = {"fit": deviations if has_space else f" {deviations}"}
    elif form == "limits":
        is_high_first = parse_decimal(found["first"], True) * factor > parse_decimal(found["second"], True)
        ends = (middle + half, middle - half) if is_high_first else (middle - half, middle + half)
        new = {"first": written(ends[0], "first"), "second": written(ends[1] * factor, "second")}
        if not _reads_as(_with_groups(match, new), middle, half):
            low, high = (number_text(end, comma) for end in (middle - half, (middle + half) * factor))
            new = {"first": low, "joint": "..", "second": high}
    elif form == "symmetric" and middle != size.nominal:
        start = match.end("first_unit" if found["first_unit"] else "first")
        both = f"{written(upper * factor, 'second', True)}/{written(lower * factor, 'second', True)}"
        return f"{text[:start]} {both}{text[match.end('percent' if found['percent'] else 'second') :]}"
    elif form == "symmetric":
        new = {
            "second": written(100 * half / abs(size.nominal) if found["percent"] else half * factor, "second")
        }
    else:
        first, second = (parse_decimal(found[group], True) for group in ("second", "third"))
        ordered = (upper, lower) if first >= second else (lower, upper)
        new = {
            group: written(value * factor, group, True)
            for group, value in zip(("second", "third"), ordered, strict=True)
        }
    return _with_groups(match, new)


def _with_groups(match: re.Match[str], new: dict[str, str]) -> str:
    text = match.string
    for group in reversed(new):
        text = text[: match.start(group)] + new[group] + text[match.end(group) :]
    return text


def _reads_as(text: str, middle: Decimal, half: Decimal) -> bool:
    """A dash, a slash or three dots mean limits only between some numbers."""
    try:
        size = parse_size(text)
    except ValueError:
        return False
    return abs(size.nominal - middle) <= half / 10**6
