"""Values changed in a stack file's text, with everything else left as the user typed it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

from tolcli.errors import InputError, Problem
from tolcli.files.source import Source, split_lines
from tolcli.stackfile.syntax.document import Document, KeyPath, Position, parse

# For each entry, such as ("dimensions", "shaft"): its new data, as text, lists and mappings.
Entries = Mapping[KeyPath, Any]
_Splice = tuple[int, int, str]

_ANCHOR = re.compile(r"&[^\s,\[\]{}]+\s*")
_PLAIN = re.compile(r"(?!null$|Null$|NULL$)(?:[\w.(+Ø⌀]|-\S)[^,\[\]{}#:\n\"']*")


def with_entries(document: Document, entries: Entries) -> Document:
    data = document.data
    for path, entry in entries.items():
        data = _with(data, path, entry)
    return replace(document, data=data)


def edited(document: Document, entries: Entries) -> str:
    """The text with these entries changed. It is read back, and refused unless exactly they differ."""
    expected = with_entries(document, entries).data
    text = _Editor(document).apply(expected)
    for attempt in range(3):
        try:
            again = parse(Source(document.source.name, text))
        except InputError:
            break
        if again.data == expected and not again.problems:
            return text
        # An entry that shares an anchor with a changed one has changed too; it gets its own values back.
        text = _Editor(again, whole=attempt > 0).apply(expected)
    message = (
        "its anchors or layout keep it from being changed safely, so nothing was written; edit it by hand"
    )
    raise InputError(Problem(message, document.source.name))


def _with(data: Any, path: KeyPath, entry: Any) -> Any:
    if not path:
        return entry
    if isinstance(data, list):
        return [_with(item, path[1:], entry) if index == path[0] else item for index, item in enumerate(data)]
    mapping = data or {}
    return {**mapping, path[0]: _with(mapping.get(path[0]), path[1:], entry)}


def entry_at(data: Any, path: KeyPath) -> Any:
    return entry_at(data[path[0]], path[1:]) if path else data


def entry_or_blank(data: Any, path: KeyPath) -> Any:
    try:
        return entry_at(data, path)
    except KeyError:
        return {}


def flow(value: Any) -> str:
    """On one line, safe anywhere in YAML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if value is None:
        return "null"
    plain = _PLAIN.fullmatch(value) and value.isprintable() and value == value.strip()
    return value if plain else _quoted(value)


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped) + '"'


class _Editor:
    def __init__(self, document: Document, whole: bool = False) -> None:
        """With `whole`, an entry that changes is written afresh, and not key by key."""
        self._document, self._text, self._whole = document, document.source.text, whole
        self._starts = [0, *accumulate(map(len, split_lines(self._text)))]
        self._newline = match.group() if (match := re.search(r"\r\n|\r|\n", self._text)) else "\n"

    def apply(self, data: Any) -> str:
        splices = self._change((), self._document.data, data)
        pieces, position = [], 0
        for start, end, text in sorted(splices, key=lambda splice: splice[:2]):
            pieces += [self._text[position:start], text]
            position = max(position, end)
        return "".join(pieces) + self._text[position:]

    def _offset(self, position: Position) -> int:
        return min(self._starts[min(position[0], len(self._starts) - 1)] + position[1], len(self._text))

    def _written(self, path: KeyPath) -> list[str | int]:
        """The keys of a mapping or list that stand in the text at this place, in order."""
        value = entry_at(self._document.data, path) if path[-1:] != ("<<",) else None
        keys: list[str | int] = []
        if isinstance(value, dict):
            keys = [*value, "<<"]
        elif isinstance(value, list):
            keys = list(range(len(value)))
        places = self._document.places
        return sorted(
            (key for key in keys if (*path, key) in places), key=lambda key: places[(*path, key)].key_start
        )

    def _end(self, path: KeyPath) -> int:
        """YAML ends a block where the next thing starts, after any comments; this is its last value's end."""
        place = self._document.places[path]
        if place.style == "block" and (keys := self._written(path)):
            return self._end((*path, keys[-1]))
        return (
            len(self._text[: self._offset(place.end)].rstrip())
            if place.style == "quoted"
            else self._offset(place.end)
        )

    def _change(self, path: KeyPath, old: Any, new: Any) -> list[_Splice]:
        place = self._document.places.get(path)
        if old == new or place is None:
            return []
        if place.style in ("flow", "block") and not (self._whole and len(path) > 1):
            if isinstance(old, dict) and isinstance(new, dict):
                return self._change_mapping(path, old, new)
            if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
                return [
                    s
                    for index, pair in enumerate(zip(old, new, strict=True))
                    for s in self._change((*path, index), *pair)
                ]
        start, end = self._offset(place.start), self._end(path)
        if place.anchored and (anchor := _ANCHOR.match(self._text, start)):
            start = anchor.end()
        text = self._in_the_old_style(path, start, new)
        if place.style == "block":
            # The new value goes beside its key, and the comments of the old one stay under it.
            colon = self._text.index(":", self._offset(place.key_start)) + 1
            named = self._text[self._offset(place.start) : start].strip()
            moved = " " + f"{named} {text}".strip()
            return [(colon, self._line_end(end), moved), *self._comments(colon, end, place.key_start[1] + 2)]
        return [(start, end, text)]

    def _in_the_old_style(self, path: KeyPath, start: int, new: Any) -> str:
        """The text of a new value. The old one begins at `start`."""
        if not isinstance(new, str):
            return flow(new)
        if self._document.places[path].style == "quoted":
            return "'" + new.replace("'", "''") + "'" if self._text[start] == "'" else _quoted(new)
        outer = self._document.places.get(path[:-1])
        with_points = new.replace(",", ".")
        if outer and outer.style == "block" and flow(with_points) == with_points:
            return new  # a decimal comma needs no quotes outside braces
        return flow(new)

    def _line_end(self, offset: int) -> int:
        return (
            match.start() if (match := re.compile(r"[\r\n]").search(self._text, offset)) else len(self._text)
        )

    def _comments(self, start: int, end: int, indent: int) -> list[_Splice]:
        """The comments on some lines that are going, set after them."""
        stop = self._line_end(end)
        found = re.findall(r"(?<!\S)#[^\r\n]*", self._text[start:stop])
        return [(stop, stop, f"{self._newline}{' ' * indent}{comment}") for comment in found]

    def _change_mapping(self, path: KeyPath, old: dict[str, Any], new: dict[str, Any]) -> list[_Splice]:
        places, written = self._document.places, self._written(path)
        gone = [key for key in written if key not in new and key != "<<"]
        added = [
            f"{flow(k)}: {flow(value)}"
            for k, value in new.items()
            if k not in written and (k not in old or old[k] != value)
        ]
        splices = [
            s
            for key in written
            if key in new
            for s in self._change((*path, key), old[str(key)], new[str(key)])
        ]
        is_flow = places[path].style == "flow"
        indent = places[(*path, written[0])].key_start[1] if written else 0
        for key in gone:
            start, end = self._offset(places[(*path, key)].key_start), self._end((*path, key))
            comma = re.compile(r"\s*, *").match(self._text, end)
            is_followed = any(later not in gone for later in written[written.index(key) :])
            if added and "#" not in self._text[start:end]:
                splices.append((start, end, added.pop(0)))
            elif is_flow and comma and is_followed:
                splices.append((start, comma.end(), ""))
            elif is_flow:
                before = re.search(r", *$", self._text[max(start - 80, 0) : start])
                splices.append((start - len(before.group()) if before else start, end, ""))
            else:
                above = len(self._text[: start - indent].removesuffix(self._newline))
                splices += [(above, self._line_end(end), ""), *self._comments(start, end, indent)]
        last = self._end((*path, written[-1])) if written else self._offset(places[path].end) - 1
        if added and is_flow:
            splices.append((last, last, (", " if written else "") + ", ".join(added)))
        elif added:
            stop = self._line_end(last)
            splices.append((stop, stop, "".join(f"{self._newline}{' ' * indent}{entry}" for entry in added)))
        return splices
