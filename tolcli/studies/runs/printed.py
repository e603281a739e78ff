"""The results among all that a program prints."""

import codecs
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_COLOURS = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|\([0-B]|[78])")
# An object starts a line, or follows a progress bar, which goes back over its line and may not end it.
_START = re.compile(r'(?m)(?:^[ \t]*+|[\r\x08][^\r\n\x08{]*+)(?=\{\s*")')
_NEXT = re.compile(r'[ \t]*(?=\{\s*")')
_STRING_TO_THE_END = re.compile(r'"(?:[^"\\]|\\.)*+\\?\Z')
_IN_ANOTHER = re.compile(r"\s*[,\]}]")


@dataclass(frozen=True)
class Conflict:
    """In place of a value on which two objects differ."""

    first: Any
    second: Any


def as_text(content: bytes, code_page: str) -> str:
    """UTF-8 or UTF-16; a line that is neither is in the console's `code_page`."""

    def line_as_text(line: bytes) -> str:
        try:
            return line.decode()
        except UnicodeError:
            return line.decode(code_page, errors="replace")

    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        text = "\n".join(map(line_as_text, content.replace(b"\0", b"").split(b"\n")))
    return _COLOURS.sub("", text).replace("\ufeff", "").replace("\r\n", "\n")


def last_line(text: str) -> str:
    return re.split(r"[\r\n]", text.strip()[-2000:])[-1]


def values_in(text: str) -> dict[str, Any]:
    """Of all its JSON objects together, since a log may be JSON too."""
    values: dict[str, Any] = {}
    for found in _objects(text):
        for key, value in found.items():
            first = values.setdefault(key, value)
            if first is not value and first != value and not isinstance(first, Conflict):
                values[key] = Conflict(first, value)
    return values


def _objects(text: str) -> Iterator[dict[str, Any]]:
    start = _START.search(text)
    while start:
        found, end = _object_at(text, start.end())
        if found and not _IN_ANOTHER.match(text, end):
            yield found
        start = _NEXT.match(text, end) or _START.search(text, end)


def _object_at(text: str, start: int) -> tuple[dict[str, Any] | None, int]:
    """With its end; or with where it broke off, so that nothing inside is taken for an object by itself."""
    # In a window that grows: a failure costs as much as the text is long.
    size = 1024
    while True:
        window = text[start : start + size]
        try:
            found, end = json.JSONDecoder().raw_decode(window)
            return found, start + end
        except json.JSONDecodeError as error:
            is_cut = error.pos > size / 2 or _STRING_TO_THE_END.match(window, error.pos)
            if not is_cut or len(window) < size:
                return None, start + max(window.rfind("\n", 0, error.pos), 1)
        except (ValueError, RecursionError):
            return None, start + 1
        size *= 8
