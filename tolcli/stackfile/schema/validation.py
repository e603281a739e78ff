"""A document checked against the schema. What is sound is kept, so that one run finds every fault."""

from dataclasses import dataclass
from typing import Annotated, Any, get_args, get_origin

from pydantic import ValidationError

from tolcli.errors import InputError, Problem, quoted
from tolcli.stackfile.schema.fields import Spec, unknown_key_mend
from tolcli.stackfile.schema.keys import FORMAT_VERSION, StackSpec
from tolcli.stackfile.syntax.document import Document, KeyPath

_SECTIONS = (
    "parameters",
    "processes",
    "dimensions",
    "derived",
    "outside",
    "unknowns",
    "operating",
    "parts",
    "gaps",
    "requirements",
)
_NEEDED = {"dimensions": "A: 10 ±0.1", "requirements": "gap: {expr: A - B, min: 0}"}
_MESSAGES = {
    "int_from_float": "must be a whole number",
    "missing": "this key is needed; add it",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
    "too_short": "needs at least {min_length} entries",
    "too_long": "may have at most {max_length} entries; remove some, or split the stack",
    "dict_type": "expected 'name: value' entries, with no leading '-'",
    "list_type": "expected a list; write it as [a, b] or as lines that start with '-'",
    "value_error": "{error}",
}


@dataclass(frozen=True)
class Validated:
    spec: StackSpec
    broken: frozenset[KeyPath]  # sections and entries that were left out
    problems: list[Problem]


def validate(document: Document, needs_requirement: bool = True) -> Validated:
    """Parts that are only to be looked at need no requirement."""
    data = document.data
    if not isinstance(data, dict):
        what = "the file is empty" if data is None else "this is not a stack file"
        raise InputError(
            document.problem((), f"{what}; it needs 'dimensions' and 'requirements' ('tol init' writes one)")
        )
    if (version := data.get("version")) not in (None, str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
        message = (
            f"this tol reads format version {FORMAT_VERSION}, not {quoted(version)}; "
            "upgrade tol, or mend the number"
        )
        raise InputError(document.problem(("version",), message))
    problems = list(document.problems)
    broken: set[KeyPath] = set()
    data = {
        key: value
        for key, value in data.items()
        if value is not None or key not in (*_SECTIONS, "correlations", "defaults", "equations", "joints")
    }
    for section, example in _NEEDED.items():
        if not data.get(section) and not _follows_from_parts(data, section, needs_requirement):
            problems.append(document.problem((section,), f"at least one is needed, such as '{example}'"))
            data[section] = {}
            broken.add((section,))
    if isinstance(gaps := data.get("gaps"), dict):
        data["gaps"] = {name: gap or {} for name, gap in gaps.items()}
    blank = _blanks({key: value for key, value in data.items() if key not in ("name", "description")}, ())
    problems += [document.problem(path, "has no value; give one, or remove the key") for path in blank]
    faulty = blank
    while True:
        for path in faulty:
            broken.add(_drop(data, path))
        try:
            return Validated(StackSpec.model_validate(data), frozenset(broken), problems)
        except ValidationError as error:
            faults = [_explained(fault) for fault in error.errors(include_url=False, include_input=False)]
        problems += [document.problem(*fault) for fault in faults]
        faulty = [path for path, _ in faults]


def _follows_from_parts(data: dict[str, Any], section: str, needs_requirement: bool) -> bool:
    """Parts make their own dimensions, and a fit or a clear is a requirement."""
    if section == "dimensions" or not needs_requirement:
        return bool(data.get("parts"))
    joints = data["joints"] if isinstance(data.get("joints"), list) else []
    return any(isinstance(each, dict) and each.keys() & {"fit", "clear"} for each in joints)


def _blanks(value: Any, path: KeyPath) -> list[KeyPath]:
    """Keys left empty. `max_ppm:` with its number forgotten must not pass as no limit."""
    if isinstance(value, dict | list):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        return [
            found for key, item in entries if key != "description" for found in _blanks(item, (*path, key))
        ]
    # A key with no space after its colon gets a better message from the schema.
    return [path] if value is None and ":" not in str(path[-1]) else []


def _explained(fault: Any) -> tuple[KeyPath, str]:
    path: KeyPath = tuple(fault["loc"])
    if fault["type"] == "extra_forbidden":
        key = str(path[-1])
        return (
            path,
            f"unknown key {quoted(key)}; {unknown_key_mend(key, list(_spec_at(path[:-1]).model_fields))}",
        )
    template = _MESSAGES.get(fault["type"])
    return path, template.format(**fault.get("ctx", {})) if template else fault["msg"]


def _spec_at(path: KeyPath) -> type[Spec]:
    """The kind of mapping that stands at a place in the file."""
    held: Any = StackSpec
    for step in path:
        held = _without_none(held)
        if get_origin(held) in (dict, list):
            held = get_args(held)[-1]
        elif isinstance(step, str):  # else it is one of several, where one may stand alone
            held = held.model_fields[step].annotation
    return _without_none(held)


def _without_none(annotation: Any) -> Any:
    held = get_args(annotation)[0] if type(None) in get_args(annotation) else annotation
    return get_args(held)[0] if get_origin(held) is Annotated else held


def _drop(data: dict[str, Any], path: KeyPath) -> KeyPath:
    section = str(path[0])
    if section in _SECTIONS and len(path) > 1 and isinstance(data.get(section), dict):
        data[section] = {name: entry for name, entry in data[section].items() if name != path[1]}
        return path[:2]
    data.pop(section, None)
    if section in _NEEDED:
        data[section] = {}
    return path[:1]
