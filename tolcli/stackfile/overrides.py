"""Changes made with --set, applied to a document before it is checked."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.files.source import Source
from tolcli.notation.numbers import exact, looks_numeric, parse_decimal
from tolcli.notation.sizes import Size, parse_size
from tolcli.notation.text import clean
from tolcli.notation.units import conversion, unit_name
from tolcli.stackfile.building.sizes import misreadings
from tolcli.stackfile.building.sizes.drawn import TOLERANCE_KEYS
from tolcli.stackfile.standards import iso286
from tolcli.stackfile.syntax.document import Document, KeyPath, parse
from tolcli.stackfile.syntax.editing import entry_at

_TOP_KEYS = ("max_ppm", "general_tolerance", "standard", "contact")
_REQUIREMENT_KEYS = ("min", "max", "max_ppm", "expr", "worst_case", "holds")
_IN_OWN_UNIT = ("mean", "sigma", "inertia", "tol_range", "batches", "distribution", "cost")
_SIZED_KEYS = (
    "size", "nominal", *TOLERANCE_KEYS, "mean", "sigma", "inertia", "tol_range", "shift", "shift_mean",
    "shift_sd", "sigma_mean", "sigma_sd", "threshold", "edge",
)  # fmt: skip
_RIVALS = {"cp": ("cpm", "inertia"), "cpk": ("cpm", "inertia"), "cpm": ("cp", "cpk", "inertia"),
           "inertia": ("cp", "cpk", "cpm"), "sigma": ("process",), "process": ("sigma",)}  # fmt: skip


def overridden(document: Document, changes: Mapping[str, object]) -> tuple[Document, list[str]]:
    """A changed copy of the document, and warnings."""
    if not changes or not isinstance(document.data, dict):
        return document, []
    data, paths = dict(document.data), set(document.overridden)
    warnings: list[str] = []
    for target, given in changes.items():
        path = _path(data, clean(target))
        value = _value(target, given)
        if path[0] == "dimensions" and (len(path) > 2 or isinstance(value, str)):
            data, path, value = _in_dimension(data, path, value, warnings)
        if path[0] in ("parts", "joints"):
            path, value = _in_parts(data, path, value, target, warnings)
        if path[0] in ("parameters", "unknowns"):
            value = _in_degrees_too(data[path[0]][path[1]], value)
        if path[0] == "operating":
            value = _in_operating(data[path[0]][path[1]], path, value)
        data = _with(data, path, value)
        paths.add(path)
    return replace(document, data=data, overridden=frozenset(paths)), warnings


def _section(data: dict[str, Any], name: str) -> dict[str, Any]:
    return section if isinstance(section := data.get(name), dict) else {}


def _in_dimension(
    data: dict[str, Any], path: KeyPath, value: Any, warnings: list[str]
) -> tuple[dict[str, Any], KeyPath, Any]:
    """The data without what the change replaces; and the change's own path and value."""
    name = str(path[1])
    keys = path[2:] or ("size",)
    old = data["dimensions"][name]
    value = _in_own_unit(data, name, keys, value, warnings)
    if keys == ("nominal",) and (moved := _fit_at(old, value)):
        keys, value = ("size",), moved
    key = str(keys[0])
    entry = _without_replaced(old, key, name, warnings)
    if len(keys) > 1 and key not in entry and key in _section(data, "defaults"):
        entry[key] = data["defaults"][key]  # one figure of an inherited mapping changes, and the rest stay
    return _with(data, ("dimensions", name), entry), ("dimensions", name, *keys), value


def _in_parts(
    data: dict[str, Any], path: KeyPath, value: Any, target: str, warnings: list[str]
) -> tuple[KeyPath, Any]:
    from tolcli.stackfile.part_overrides import frame_depth, with_frame_kept

    if not (length := frame_depth(path)):
        return path, value
    kind, keys, old = (
        str(path[2 if path[0] == "joints" else 4]),
        path[length:],
        _found_at(data, path[:length]),
    )
    if kind in ("size", "fastener") and keys and old is not None:
        old = _without_replaced(old, str(keys[0]), target.rpartition(".")[0], warnings)
    unit = str(data.get("units") or "mm")
    new, path = with_frame_kept(old, kind, keys, value, target, unit, warnings), path[:length]
    if path[-1] == "lower" and isinstance(upper := _found_at(data, path[:-1]), str):
        return path[:-1], {"frame": upper, "lower": new}
    return path, new


def _in_operating(old: Any, path: KeyPath, value: Any) -> Any:
    """One value for the name itself holds it there."""
    if not (isinstance(old, dict) and isinstance(value, str)):
        return value
    for end in ("min", "max"):
        value = _in_degrees_too(old.get(end), value)
    return value if len(path) > 2 else {"min": value, "max": value}


def _found_at(data: Any, path: KeyPath) -> Any:
    try:
        return entry_at(data, path)
    except (KeyError, IndexError, TypeError):
        return None


def _in_degrees_too(old: Any, new: Any) -> Any:
    """A bare number for a value that is written in degrees keeps that unit, as it does for a dimension."""
    text = old.get("value", old.get("start")) if isinstance(old, dict) else old
    was_degrees = isinstance(text, str) and re.fullmatch(r"[-+]?[\d.]+ ?(deg|degrees|[°º])", text)
    return (
        f"{new.replace(',', '.')} deg" if was_degrees and isinstance(new, str) and looks_numeric(new) else new
    )


def _value(target: str, given: object) -> Any:
    if isinstance(given, list | tuple):
        return [_value(target, item) for item in given]
    if isinstance(given, Mapping):
        return {key: _value(target, item) for key, item in given.items()}
    text = clean(str(given))
    if not text.startswith(("[", "{")):
        return text
    document = parse(Source(f"--set {target}", text))
    if document.problems:
        raise InputError(*document.problems)
    return document.data


def _path(data: dict[str, Any], target: str) -> KeyPath:
    for section in ("parameters", "dimensions", "unknowns", "operating"):
        if target in _section(data, section):
            return section, target
    if target.lower() in _TOP_KEYS:
        return (target.lower(),)
    pieces = target.split(".")
    for count in range(len(pieces) - 1, 0, -1):
        name, keys = ".".join(pieces[:count]), [key.lower() for key in pieces[count:]]
        homes = [s for s in ("dimensions", "gaps", "requirements") if name in _section(data, s)]
        if homes:
            # A requirement may share its name with a dimension; the key says which is meant.
            home = homes[-1] if keys[0] in _REQUIREMENT_KEYS else homes[0]
            return home, name, *keys
        for section in ("outside", "operating"):
            if name in _section(data, section):
                return section, name, *keys
        if name == "defaults":
            return name, *keys
    if data.get("parts"):
        from tolcli.stackfile.part_overrides import path_in_parts

        if found := path_in_parts(data, target):
            return found
    owners = [*_section(data, "parts"), *_section(data, "dimensions"), *_section(data, "requirements")]
    known = owners if "." in target else [*_section(data, "parameters"), *_section(data, "dimensions")]
    message = f"the file has no parameter or dimension {quoted(pieces[0])}; {suggest(pieces[0], known)}"
    raise InputError(Problem(message, key=f"--set {target}"))


def _with(value: Any, path: KeyPath, new: Any) -> Any:
    if not path:
        return new
    if isinstance(value, list) and isinstance(path[0], int):
        return [_with(item, path[1:], new) if index == path[0] else item for index, item in enumerate(value)]
    entry = dict(value) if isinstance(value, dict) else {}
    if isinstance(value, str):
        entry["kind"] = value
    entry[str(path[0])] = _with(entry.get(str(path[0])), path[1:], new)
    return entry


def _in_own_unit(data: dict[str, Any], name: str, keys: KeyPath, value: Any, warnings: list[str]) -> Any:
    """A value that names a unit, in that of the dimension, which its other figures are in."""
    if isinstance(value, list):
        return [_in_own_unit(data, name, keys, item, warnings) for item in value]
    given = data["dimensions"][name]
    entry = given if isinstance(given, dict) else {"size": given}
    try:
        size = parse_size(value)
        stated = entry.get("unit") or ("size" in entry and parse_size(entry["size"]).unit)
        unit = unit_name(stated or _section(data, "defaults").get("unit") or data.get("units") or "mm")
    except (ValueError, AttributeError, TypeError):
        return value  # the check of the file will name the fault
    if keys == ("size",):
        warnings += misreadings.of_new_size(name, entry, value, str(data.get("units") or "mm"))
    if not size.unit or keys[-1] not in _SIZED_KEYS or (keys != ("size",) and size.form != "bare"):
        return value
    if keys == ("size",) and (size.unit == unit or not entry.keys() & {"unit", *_IN_OWN_UNIT}):
        return value
    try:
        text = _with_deviations(size, size.unit).converted(unit)
    except ValueError as error:
        raise InputError(Problem(str(error), key=f"--set {name}")) from None
    warnings += misreadings.of_size(name, value, unit)
    return text if keys == ("size",) else text.split()[0]


def _with_deviations(size: Size, unit: str) -> Size:
    """Those of its ISO class, if it has one."""
    if not size.fit:
        return size
    return replace(size, deviations=iso286.deviations(size.nominal, size.fit, exact(conversion(unit, "mm"))))


def _fit_at(entry: Any, nominal: Any) -> str | None:
    """A size such as 25 H7 at another nominal: the class stays, and its deviations follow."""
    try:
        size = parse_size(entry["size"] if isinstance(entry, dict) else entry)
    except (ValueError, KeyError, AttributeError):
        return None
    return f"{nominal} {size.fit} {size.unit or ''}".strip() if size.fit else None


def _without_replaced(given: Any, key: str, name: str, warnings: list[str]) -> dict[str, Any]:
    """The dimension without the keys that the new one replaces."""
    entry = dict(given) if isinstance(given, dict) else {"size": given}
    for rival in _RIVALS.get(key, ()):
        entry.pop(rival, None)
    if key == "size":
        return {k: value for k, value in entry.items() if k not in ("nominal", *TOLERANCE_KEYS)}
    if key not in ("nominal", *TOLERANCE_KEYS):
        return entry
    try:
        if "size" in entry and parse_size(entry["size"]).only_limit:
            return entry
        entry = _spelt_out(entry)
        deviations = entry.get("deviations", ()) if key in ("tol", "width") else ()
        if middle := sum(map(parse_decimal, deviations), Decimal(0)) / 2:
            entry["nominal"] = str(parse_decimal(entry["nominal"]) + middle)
            warnings.append(
                f"the new tolerance of {name} is about the middle of its old limits, {entry['nominal']}"
            )
    except (ValueError, TypeError, KeyError, AttributeError):
        return entry  # the check of the file will name the fault
    return entry if key == "nominal" else {k: value for k, value in entry.items() if k not in TOLERANCE_KEYS}


def _spelt_out(entry: dict[str, Any]) -> dict[str, Any]:
    """With `nominal` and `deviations` in place of a size or limits."""
    entry = dict(entry)
    if "size" in entry:
        size = parse_size(entry.pop("size"))
        size = _with_deviations(size, size.unit or entry.get("unit", "mm"))
        if size.unit:
            entry["unit"] = size.unit
        if size.deviations:
            entry["limits"] = [str(size.nominal + end) for end in size.deviations]
        entry.setdefault("nominal", str(size.nominal))
    if "limits" in entry:
        low, high = (parse_decimal(end, True) for end in entry.pop("limits"))
        nominal = parse_decimal(entry.setdefault("nominal", str((low + high) / 2)))
        entry["deviations"] = [str(low - nominal), str(high - nominal)]
    return entry
