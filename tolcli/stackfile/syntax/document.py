"""YAML read into plain text, lists and mappings, with the place of each.

Every scalar stays text until the schema says what it is. That closes YAML's traps at once: `010` is not
octal, `1e-3` is a number, and `NO` is a name.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from tolcli.errors import InputError, Problem, quoted
from tolcli.files.source import Source, split_lines
from tolcli.notation.text import ODD_SPACES, clean

KeyPath = tuple[str | int, ...]
Position = tuple[int, int]  # line and column, from 0

MAX_BYTES = 4 * 2**20
MAX_NESTING = 32
MAX_VALUES = 400_000  # aliases counted as what they stand for

_NAMED_SECTIONS = (
    "parameters",
    "dimensions",
    "derived",
    "outside",
    "requirements",
    "gaps",
    "processes",
    "unknowns",
    "operating",
    "parts",
)
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True)
class Place:
    key_start: Position
    start: Position
    end: Position
    style: str  # "plain", "quoted", "flow", "block", or "alias" for what is written elsewhere
    anchored: bool = False

    @property
    def line(self) -> int:
        return self.key_start[0] + 1


@dataclass
class Document:
    source: Source
    data: Any = None
    places: dict[KeyPath, Place] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    overridden: frozenset[KeyPath] = frozenset()

    def line(self, path: KeyPath) -> int:
        return next(
            (self.places[path[:n]].line for n in range(len(path), 0, -1) if path[:n] in self.places), 1
        )

    def problem(self, path: KeyPath, message: str) -> Problem:
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part[:60]}" for part in path)[1:]
        if any(path[:n] in self.overridden for n in range(len(path) + 1)):
            return Problem(
                message, key="--set " + re.sub(r"^(dimensions|parameters|parts)\.|(?<=\.)features\.", "", key)
            )
        return Problem(message, self.source.name, self.line(path), key or None)


def parse(source: Source) -> Document:
    text = ODD_SPACES.sub(" ", source.text)
    try:
        return _Reader(source, yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))).document()
    except yaml.YAMLError as error:
        raise InputError(_syntax_problem(source, text, error)) from None


def _syntax_problem(source: Source, text: str, error: yaml.YAMLError) -> Problem:
    lines = [*split_lines(text), ""]
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        odd = next((n for n, line in enumerate(lines) if not re.sub("[\t\r\n]", "", line).isprintable()), 0)
        return Problem("a control character is not allowed here; retype the line", source.name, odd + 1)
    line = min(error.problem_mark.line, len(lines) - 1)
    opened = error.context_mark.line if error.context_mark else line
    # PyYAML has one class for all faults of syntax. Its words only choose the advice, and any will do.
    context, problem = error.context or "", error.problem or ""
    if re.match(r" *\t", lines[line]):
        message = "a tab is used for indentation, which YAML forbids; indent with spaces"
    elif "nesting" in problem or "depth" in problem:
        message = f"values may nest {MAX_NESTING} deep; flatten this"
    elif "flow" in context:
        line, message = opened, "a { or [ is not closed, or a comma is missing in it; put formulas in quotes"
    elif "quoted" in context:
        line, message = opened, "a quotation mark is not closed; close it"
    elif "simple key" in context:
        line, message = opened, "write 'key: value', with a colon and then a space"
    elif "mapping values" in problem:
        message = (
            "unexpected ':'; check the indentation and the colon of the line above, "
            "or quote text that holds ': '"
        )
    elif "block" in context:
        message = (
            "this line does not fit the ones above; check its indentation, and what follows a closing bracket"
        )
    else:
        message = f"not valid YAML ({problem}); put text with special characters in quotes"
    return Problem(message, source.name, line + 1)


def _position(mark: Any) -> Position:
    return mark.line, mark.column


class _Reader:
    def __init__(self, source: Source, events: Iterator[Any]) -> None:
        self._document = Document(source)
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def document(self) -> Document:
        document = self._document
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if document.data is not None and getattr(event, "value", None) != "":
                    raise self._fatal(event, "a second document starts here; keep one stack in each file")
                if document.data is None:
                    document.data = self._value(event, (), event)
        return document

    def _fatal(self, event: Any, message: str) -> InputError:
        return InputError(*self._document.problems, self._problem(event, message))

    def _problem(self, event: Any, message: str, key: str | None = None) -> Problem:
        return Problem(message, self._document.source.name, event.start_mark.line + 1, key)

    def _value(self, event: Any, path: KeyPath, key_event: Any) -> Any:
        """Also counts the values and the depth, with aliases expanded, and records the place."""
        before, outer = self._values, self._deepest
        end = event
        self._values, self._deepest = before + 1, len(path)
        if len(path) > MAX_NESTING:
            raise self._fatal(event, f"values may nest {MAX_NESTING} deep; flatten this")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._fatal(
                    event, f"*{event.anchor} names no anchor above it; define it, or quote the text"
                )
            value, size, depth = self._anchors[event.anchor]
            self._values, self._deepest = before + size, len(path) + depth
            style = "alias"
        elif event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|map|seq)", event.tag):
            raise self._fatal(
                event, f"the tag {quoted(event.tag)} is not read: a stack file is plain data; remove it"
            )
        elif isinstance(event, yaml.ScalarEvent):
            style = "quoted" if event.style else "plain"
            value = None if style == "plain" and event.value in _NULLS else clean(event.value)
            self._values += len(event.value) // 200
        else:
            style = "flow" if event.flow_style else "block"
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            value, end = (self._mapping if is_mapping else self._sequence)(path, style == "flow")
        if self._values > MAX_VALUES or self._deepest > MAX_NESTING:
            raise self._fatal(
                event, f"with aliases expanded, a file may hold {MAX_VALUES} values, {MAX_NESTING} deep"
            )
        anchored = style != "alias" and event.anchor is not None
        if anchored:
            self._anchors[event.anchor] = (value, self._values - before, self._deepest - len(path))
        self._deepest = max(self._deepest, outer)
        key_start, start, stop = map(_position, (key_event.start_mark, event.start_mark, end.end_mark))
        self._document.places[path] = Place(key_start, start, stop, style, anchored)
        return value

    def _sequence(self, path: KeyPath, flow: bool) -> tuple[list[Any], Any]:
        items: list[Any] = []
        # In [0,1, 0,2] some commas are tight between digits and others have a space: the first are decimal.
        tight = spaced = previous = None
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._value(event, (*path, len(items)), event))
            if flow and previous is not None:
                if _splits_a_number(previous, event) and "." not in previous.value + event.value:
                    tight = tight or event
                elif event.start_mark.column != previous.end_mark.column + 1:
                    spaced = event
            previous = event
        if tight and spaced:
            raise self._fatal(
                tight, "a decimal comma inside [...] splits the number in two; write a decimal point"
            )
        return items, event

    def _mapping(self, path: KeyPath, flow: bool) -> tuple[dict[str, Any], Any]:
        entries: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        holds_names = _holds_names(path)
        previous = None
        while not isinstance(key_event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key_event, yaml.ScalarEvent):
                raise self._fatal(key_event, "a key must be a plain name; write 'name: value'")
            key = clean(key_event.value) if holds_names else clean(key_event.value).lower()
            event = next(self._events)
            if flow and getattr(event, "value", None) == "":
                self._refuse_split_value(previous, key_event)
            if key in entries:
                first = self._document.line((*path, key))
                message = f"{quoted(key)} is repeated (first on line {first}); remove or rename one"
                self._document.problems.append(
                    self._problem(key_event, message, self._document.problem(path, "").key)
                )
                self._value(event, (*path, key, "repeated"), key_event)
            elif key == "<<":
                merged = self._value(event, (*path, key), key_event)
                for each in merged if isinstance(merged, list) else [merged]:
                    if not isinstance(each, dict):
                        raise self._fatal(event, "'<<' merges mappings only; point it at one")
                    inherited = each | inherited
            else:
                entries[key] = self._value(event, (*path, key), key_event)
            previous = event
        return inherited | entries, key_event

    def _refuse_split_value(self, previous: Any, piece: Any) -> None:
        if isinstance(previous, yaml.ScalarEvent) and previous.value.count("(") > previous.value.count(")"):
            raise self._fatal(
                piece, "a comma inside {...} cuts this formula short; put the formula in quotes"
            )
        if _splits_a_number(previous, piece):
            raise self._fatal(
                piece, "a decimal comma inside {...} splits the number in two; write a decimal point"
            )


def _holds_names(path: KeyPath) -> bool:
    """Whether the keys of the mapping at this place are the user's own names, whose case counts."""
    # A mapping that is merged in, alone or from a list, holds what the one around it holds.
    home = tuple(
        step
        for before, step in pairwise((None, *path))
        if step != "<<" and not (before == "<<" and isinstance(step, int))
    )
    if len(home) == 1:
        return home[0] in _NAMED_SECTIONS
    if home[:1] == ("parts",) and (home[2:] == ("features",) or home[4:] == ("freedoms",)):
        return True
    return home[2:] == ("terms",) or home in (("fitted", "samples"), ("fitted", "requirements"))


def _splits_a_number(before: Any, after: Any) -> bool:
    if not (getattr(before, "value", "")[-1:].isdigit() and getattr(after, "value", "")[:1].isdigit()):
        return False
    return _position(after.start_mark) == (before.end_mark.line, before.end_mark.column + 1)
