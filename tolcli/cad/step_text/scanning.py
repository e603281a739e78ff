"""One pass over a STEP file: where each entity stands, and whether the file is whole."""

import re
from array import array
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tolcli.errors import InputError, Problem

MEND = "export the model again"
COMPLEX = ""  # the kind under which complex entities are listed
_BLANK = rb"(?:\s++|/\*.*?\*/)*+"
# An = outside a string belongs to the next entity, so this one has lost its semicolon.
_BODY = rb"""(?:[\w\s(),.#$*+\-"!]++|'[^']*+'|/\*.*?\*/)*+;"""
_START = re.compile(rb"(?:\xef\xbb\xbf)?" + _BLANK + rb"ISO-10303-21\s*;", re.DOTALL | re.IGNORECASE)
_ENTITY = re.compile(_BLANK + rb"\#(\d{1,18})" + _BLANK + rb"=" + _BLANK + rb"(\w*+)" + _BODY, re.DOTALL)
_KEYWORD = re.compile(_BLANK + rb"(!?[A-Za-z][\w-]*+)" + _BODY, re.DOTALL)
_ANCHOR = re.compile(_BLANK + rb"<[^>]*+>\s*=[^;]*+;", re.DOTALL)
_STRING_OR_COMMENT = re.compile(rb"'[^']*+'|/\*.*?\*/", re.DOTALL)
_REFERENCE = re.compile(rb"#(\d{1,18})")
_ENTITIES_AT_ONCE = 20_000
_OTHER_FORMATS = (
    ((b"PK\x03\x04", b"\x1f\x8b"), "this is a compressed file; unpack it, and name the STEP file inside"),
    (
        (b"\xff\xfe", b"\xfe\xff", b"I\0S\0", b"\0I\0S"),
        f"this was saved as UTF-16; save it as UTF-8, or {MEND}",
    ),
    ((b"version https://git-lfs",), "this is only a pointer of Git LFS; get the model with 'git lfs pull'"),
    ((b"solid ",), "this is a mesh (STL), which has no faces to tolerance; export the model as STEP"),
)


@dataclass(frozen=True)
class Index:
    """The entities in the file's order. The text of each runs from after its = to after its semicolon."""

    numbers: NDArray[np.int64]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    numbers_by_kind: dict[str, "array[int]"]


def fault_at(name: str, content: bytes, position: int, message: str) -> InputError:
    breaks = content.count(b"\n", 0, position) or content.count(b"\r", 0, position)
    return InputError(Problem(message, name, breaks + 1))


def scan(name: str, content: bytes) -> Index:
    start = _START.match(content)
    if not start:
        raise InputError(Problem(_what_it_is_instead(content), name))
    numbers, starts, ends = array("q"), array("q"), array("q")
    by_kind: defaultdict[bytes, array[int]] = defaultdict(lambda: array("q"))
    position = start.end()
    while True:
        while entity := _ENTITY.match(content, position):
            number, position = int(entity[1]), entity.end()
            numbers.append(number)
            starts.append(entity.start(2))
            ends.append(position)
            by_kind[entity[2]].append(number)
        other = _KEYWORD.match(content, position) or _ANCHOR.match(content, position)
        if not other:
            raise _unreadable(name, content, position)
        position = other.end()
        if other.lastindex and other[1].upper() == b"END-ISO-10303-21":
            break
    kinds: dict[str, array[int]] = {}
    for kind, listed in by_kind.items():
        kinds.setdefault(kind.decode().upper(), array("q")).extend(listed)
    index = Index(np.asarray(numbers), np.asarray(starts), np.asarray(ends), kinds)
    _check_numbers(name, content, index)
    return index


def _what_it_is_instead(content: bytes) -> str:
    if not content.strip():
        return f"the file is empty; {MEND}"
    known = (message for marks, message in _OTHER_FORMATS if content.startswith(marks))
    return next(known, "this is not a STEP file, which starts with 'ISO-10303-21;'; export the model as STEP")


def _unreadable(name: str, content: bytes, position: int) -> InputError:
    if not re.search(rb"END-ISO-10303-21\s*;", content[position:], re.IGNORECASE):
        message = f"the file is cut short here, before its 'END-ISO-10303-21;'; copy it again, or {MEND}"
        return fault_at(name, content, len(content.rstrip()), message)
    position += len(content[position:]) - len(content[position:].lstrip())
    message = f"the entity here is damaged, as by a lost semicolon or apostrophe; {MEND}"
    return fault_at(name, content, position, message)


def _check_numbers(name: str, content: bytes, index: Index) -> None:
    """A CAD kernel passes over these faults, and loses the faces that they touch without a word."""
    order = np.argsort(index.numbers, kind="stable")
    known = index.numbers[order]
    if (repeats := order[1:][known[1:] == known[:-1]]).size:
        row = repeats.min()
        raise fault_at(name, content, index.starts[row], f"#{index.numbers[row]} is defined twice; {MEND}")

    def flaw(first: int, last: int) -> str | None:
        bare = _STRING_OR_COMMENT.sub(b"", content[index.starts[first] : index.ends[last]])
        if bare.count(b"(") != bare.count(b")"):
            return "has a bracket without its mate"
        cited = np.fromiter(map(int, _REFERENCE.findall(bare)), np.int64)
        dangling = cited[known[np.searchsorted(known, cited).clip(max=len(known) - 1)] != cited]
        return f"refers to #{dangling[0]}, which is not in the file" if dangling.size else None

    for first in range(0, len(known), _ENTITIES_AT_ONCE):
        rows = range(first, min(first + _ENTITIES_AT_ONCE, len(known)))
        if flaw(rows[0], rows[-1]):
            for row in rows:
                if what := flaw(row, row):
                    raise fault_at(name, content, index.starts[row], f"#{index.numbers[row]} {what}; {MEND}")
