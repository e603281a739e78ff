"""The Q-DAS transfer format: DFQ, or a description in DFD with its values in DFX."""

import math
import re
import sys
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.files.source import read_bytes
from tolcli.tables.cells import figure, open_end
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import decodings_of, head_of
from tolcli.tables.grid import Grid, Request

MAX_BYTES = 64 * 2**20
MAX_VALUES, MAX_CHARACTERISTICS = 1_500_000, 100_000
_TOO_MANY = "a Q-DAS file may have {} values; split it"
_LONGEST_TEXT = 255  # the format's own limit
_KEYED = re.compile(r"K([0-9]{4})(?:/([0-9]{1,9}))?(?:/([0-9]{1,9}))?(?:[ \t](.*))?")
_PLAIN = re.compile(r"-?[0-9]{1,15}(?:[.,][0-9]{1,20})?(?:[eE][-+]?0{0,3}[0-9])?")  # quick to read
_VALUE_OR_KEY = re.compile(r"(?m)^ *K(?!0001).*|(?:^|\x0f)([^\s\x0f])[^\n\x0f]*")
_NEXT_CHARACTERISTIC, _NEXT_FIELD = "\x0f", "\x14"
_BETWEEN = {separator: re.compile(f"[^{separator}]+") for separator in ("\n", _NEXT_CHARACTERISTIC)}
_VALUE, _ATTRIBUTE, _BATCH, _CAVITY, _SERIAL, _SUBGROUP = 1, 2, 6, 7, 14, 80
_OF_A_VALUE = (_ATTRIBUTE, _BATCH, _CAVITY, _SERIAL, _SUBGROUP)
_UNKEYED = {1: _ATTRIBUTE, 4: _BATCH, 5: _CAVITY}  # by their place among the fields
_VALID, _NO_VALUE = ("", "0"), ("255", "256")
_PART, _NUMBER, _NAME, _KIND, _NOMINAL, _UNIT, _SUBGROUP_SIZE = 1001, 2001, 2002, 2004, 2101, 2142, 8500
_LOWER, _UPPER = (2110, 2112, 2120), (2111, 2113, 2121)  # a limit, or else a deviation; and its kind
_NATURAL = "2"  # as 0 is for a runout: no specification
_DESCRIBING = frozenset((_NUMBER, _NAME, _KIND, _NOMINAL, _UNIT, _SUBGROUP_SIZE, *_LOWER, *_UPPER))


@dataclass(slots=True)
class _Characteristic:
    """Its values are kept in columns, since there may be a million."""

    part: str
    keys: dict[int, str] = field(default_factory=dict)
    values: list[float | str] = field(default_factory=list)  # text where it is no number
    lines: "array[int]" = field(default_factory=lambda: array("i"))
    places: "array[int]" = field(default_factory=lambda: array("i"))  # from 1, counting empty ones too
    stated: dict[int, list[str]] = field(default_factory=dict)  # by key, up to the last value that has it
    keyed_count: int = 0

    @property
    def label(self) -> str:
        return self.keys.get(_NAME) or self.keys.get(_NUMBER, "")

    @property
    def identity(self) -> tuple[str, str, str | None]:
        return self.part, self.label, self.keys.get(_NUMBER)

    def end(self, limit: int, deviation: int, kind: int) -> str:
        return "" if self.keys.get(kind) == _NATURAL else self.keys.get(limit) or self.keys.get(deviation, "")

    def state(self, key: int, place: int, text: str) -> None:
        """Of the value at this place, if there is one."""
        index = bisect_left(self.places, place)
        if index < len(self.places) and self.places[index] == place:
            texts = self.stated.setdefault(key, [])
            texts += [""] * (index + 1 - len(texts))
            texts[index] = text


@dataclass
class _ForAll:
    """What one key says of the values of all characteristics. Looking it up later keeps reading linear."""

    lines: "array[int]" = field(default_factory=lambda: array("i"))  # of the latest value before each text
    texts: list[str] = field(default_factory=list)
    by_place: dict[int, str] = field(default_factory=dict)

    def state(self, line: int, text: str) -> None:
        if self.lines and self.lines[-1] == line:
            self.texts[-1] = text
        else:
            self.lines.append(line)
            self.texts.append(text)

    def of(self, characteristic: _Characteristic, index: int) -> str:
        """The first text that follows this value, unless the next value comes before it."""
        lines = characteristic.lines
        found = bisect_left(self.lines, lines[index])
        until = lines[index + 1] if index + 1 < len(lines) else math.inf
        follows = found < len(self.lines) and self.lines[found] < until
        return self.by_place.get(characteristic.places[index]) or (self.texts[found] if follows else "")


def recognises(request: Request) -> bool:
    head = head_of(request)
    has_keys = re.match(r"\s*K[0-9]{4}(/[0-9]+)?\s", head) and re.search(r"(?m)^K(0100|0001|200[12])\b", head)
    starts_with_a_value = re.match(r"\s*[-+.,0-9Ee]+[\x14\x0f]", head)
    return bool(has_keys or starts_with_a_value) or request.name.lower().endswith(".dfx")


def description_of(path: str) -> Path | None:
    """The DFD of the same name; else, for numbered files, the last one before it."""
    stem = Path(path).stem
    beside = sorted(each for each in Path(path).parent.glob("*") if each.suffix.lower() == ".dfd")
    for description in beside:
        if description.stem.lower() == stem.lower():
            return description
    earlier = [each for each in beside if stem.isdigit() and each.stem.isdigit() and each.stem < stem]
    return earlier[-1] if earlier else None


def _pieces(text: str, separator: str) -> Iterator[tuple[int, str]]:
    """Those that are not empty, each with its number from 1. A run of separators costs no memory."""
    number, end = 1, 0
    for match in _BETWEEN[separator].finditer(text):
        number += match.start() - end
        end = match.end()
        yield number, match[0]


class _Reader:
    """A line is `Kkey/characteristic/value text`, or values with no key. Characteristic 0 stands for all."""

    def __init__(self) -> None:
        self._part = self._file = ""
        self._found: dict[int, _Characteristic] = {}
        self._common_keys: dict[int, str] = {}
        self._for_all: dict[int, _ForAll] = {}
        self._line = self._line_of_value = self._unkeyed_count = self._value_count = 0
        self.guessed_encoding: str | None = None

    def characteristics(self) -> dict[int, _Characteristic]:
        for each in self._found.values():
            each.keys = self._common_keys | each.keys
        return self._found

    def column(self, characteristic: _Characteristic, key: int) -> list[str]:
        """What a key says of each value."""
        own = characteristic.stated.get(key, [])
        own += [""] * (len(characteristic.values) - len(own))
        if for_all := self._for_all.get(key):
            return [text or for_all.of(characteristic, index) for index, text in enumerate(own)]
        return own

    def read(self, request: Request) -> None:
        self._file, self._line = request.name, 0
        if len(request.content) > MAX_BYTES:
            raise self._error(f"a Q-DAS file may have {MAX_BYTES // 2**20} MB; split it")
        source, guessed = next(decodings_of(request))
        self.guessed_encoding = guessed or self.guessed_encoding
        text = source.text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        del source
        # Counted first, so that too many are refused quickly.
        values = (match for match in _VALUE_OR_KEY.finditer(text) if match[1])
        if len(text) > 2 * MAX_VALUES and next(islice(values, MAX_VALUES, None), None):
            raise self._error(_TOO_MANY.format(MAX_VALUES))
        for number, line in _pieces(text, "\n"):
            self._line = number
            if match := _KEYED.fullmatch(line.strip(" ")):
                self._keyed_line(match)
            elif line.strip():
                self._unkeyed_line(line)

    def _error(self, message: str) -> InputError:
        return InputError(Problem(message, self._file, self._line or None))

    def _characteristic(self, index: int) -> _Characteristic:
        if index not in self._found:
            if len(self._found) == MAX_CHARACTERISTICS:
                raise self._error(f"a Q-DAS file may have {MAX_CHARACTERISTICS} characteristics; split it")
            self._found[index] = _Characteristic(self._part)
        return self._found[index]

    def _add_value(self, characteristic: _Characteristic, text: str) -> None:
        self._value_count += 1
        if self._value_count > MAX_VALUES:
            raise self._error(_TOO_MANY.format(MAX_VALUES))
        value = float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else figure(text)
        characteristic.values.append(text if value is None else value)
        characteristic.lines.append(self._line)
        characteristic.places.append(self._unkeyed_count + characteristic.keyed_count)
        self._line_of_value = self._line

    def _unkeyed_line(self, line: str) -> None:
        self._unkeyed_count += 1
        if self._unkeyed_count > MAX_VALUES:
            raise self._error(_TOO_MANY.format(MAX_VALUES))
        for index, entry in _pieces(line, _NEXT_CHARACTERISTIC):
            fields = entry.split(_NEXT_FIELD, max(_UNKEYED) + 1)
            characteristic = self._characteristic(index)
            self._add_value(characteristic, fields[0].strip()[:_LONGEST_TEXT])
            for place, key in _UNKEYED.items():
                if place < len(fields) and (text := fields[place].strip()[:_LONGEST_TEXT]):
                    characteristic.state(key, characteristic.places[-1], text)

    def _keyed_line(self, match: re.Match[str]) -> None:
        key, text, place = int(match[1]), match[4] or "", int(match[3] or 0)
        if key not in _DESCRIBING and key not in (_VALUE, _PART, *_OF_A_VALUE):
            return
        if match[2] and (int(match[2]) or _NEXT_CHARACTERISTIC not in text):
            self._store(key, int(match[2]), place, text.strip()[:_LONGEST_TEXT])
            return
        if key == _VALUE:  # one line holds a part, as an unkeyed one does
            self._unkeyed_line(text)
            return
        for index, entry in _pieces(text, _NEXT_CHARACTERISTIC):
            self._store(key, index, place, entry.strip()[:_LONGEST_TEXT])

    def _store(self, key: int, index: int, place: int, text: str) -> None:
        """`place` counts the values from 1, and 0 stands for the latest."""
        if key == _PART:
            self._part = text
        elif key in _DESCRIBING:
            keys = self._characteristic(index).keys if index else self._common_keys
            keys[key] = text
        elif key == _VALUE:
            if not index and len(self._found) != 1:
                raise self._error(
                    "K0001/0 does not say which characteristic this value is of; write its number, "
                    "as in K0001/1"
                )
            characteristic = self._characteristic(index or next(iter(self._found)))
            characteristic.keyed_count += 1
            self._add_value(characteristic, text)
        elif index:
            if each := self._found.get(index):
                each.state(key, place or self._unkeyed_count + each.keyed_count, text)
        else:
            for_all = self._for_all.get(key) or self._for_all.setdefault(key, _ForAll())
            if not place:
                for_all.state(self._line_of_value, text)
            elif place <= self._value_count:
                for_all.by_place[place] = text


def _held(texts: list[str]) -> list[str]:
    """A batch or a cavity holds until another is given."""
    last = ""
    return [last := text or last for text in texts]


def _batches(reader: _Reader, characteristic: _Characteristic, file: str) -> list[str]:
    """The batch; else the subgroup; else runs of the subgroup size."""
    batches = [text.removeprefix("#") for text in _held(reader.column(characteristic, _BATCH))]
    if not all(batches) and all(subgroups := reader.column(characteristic, _SUBGROUP)):
        return subgroups
    stated = characteristic.keys.get(_SUBGROUP_SIZE, "")
    size = int(stated) if stated.isdecimal() and len(stated) < 7 else 0
    if not any(batches) and 1 < size < len(batches):
        return [sys.intern(f"{file} {(place - 1) // size + 1}") for place in characteristic.places]
    return batches


def _axes(characteristics: dict[int, _Characteristic]) -> dict[int, str]:
    """What tells each from others of its label: its part, its number and, failing those, its index."""
    has_several_parts = len({each.part for each in characteristics.values()}) > 1
    uses = Counter(each.identity for each in characteristics.values())
    axes = {}
    for index, each in characteristics.items():
        words = [
            each.part if has_several_parts else "",
            each.keys.get(_NUMBER, "") if each.keys.get(_NAME) else "",
            str(index) if uses[each.identity] > 1 else "",
        ]
        axes[index] = " ".join(filter(None, words))
    return axes


def _records(
    reader: _Reader, characteristic: _Characteristic, axis: str, file: str, part: int | None
) -> Iterator[tuple[Record, int, str]]:
    """Each value that is not marked as missing, with its line and its attribute.

    Values in the same place of one `part` belong together, if there are others to belong with.
    """
    keys = characteristic.keys
    upper, lower = characteristic.end(*_UPPER), characteristic.end(*_LOWER)
    drawn = keys.get(_UNIT, ""), keys.get(_NOMINAL, ""), upper, lower
    for value, line, place, attribute, serial, batch, cavity in zip(
        characteristic.values,
        characteristic.lines,
        characteristic.places,
        reader.column(characteristic, _ATTRIBUTE),
        reader.column(characteristic, _SERIAL),
        _batches(reader, characteristic, Path(file).name),
        _held(reader.column(characteristic, _CAVITY)),
        strict=True,
    ):
        if attribute in _NO_VALUE or value == "":
            continue
        if isinstance(value, str) and not open_end(value):
            message = f"{quoted(value)} is neither a key nor a number; mend the line"
            raise InputError(Problem(message, file, line))
        if not serial and part is not None:
            serial = sys.intern(f"{file} {part} #{place}#")
        record = Record(
            characteristic.label, axis, value, *drawn, serial, batch, "" if cavity == "0" else cavity
        )
        yield record, line, attribute


def grids(request: Request) -> Iterator[Grid]:
    reader = _Reader()
    is_described = re.search(r"(?m)^K200[12]", head_of(request))
    if not is_described and (description := description_of(request.name)):
        reader.read(replace(request, name=str(description), content=read_bytes(description, MAX_BYTES)[1]))
    reader.read(request)
    characteristics = reader.characteristics()
    axes = _axes(characteristics)
    records: list[Record] = []
    lines = array("i")
    attributes = []
    unknown: dict[str, int] = {}  # the first line of each attribute
    offered = marked = 0
    parts = {part: number for number, part in enumerate({each.part: 0 for each in characteristics.values()})}
    for index, each in characteristics.items():
        if not each.label and any(value != "" for value in each.values):
            message = (
                f"characteristic {index} has values and no K2001 or K2002; keep a DFX file beside its DFD"
            )
            raise InputError(Problem(message, request.name, each.lines[0]))
        if each.keys.get(_KIND, "0") != "0":
            attributes.append(each.label)
            continue
        offered += len(each.values)
        part = parts[each.part] if len(characteristics) > 1 else None
        for record, line, attribute in _records(reader, each, axes[index], request.name, part):
            records.append(record)
            lines.append(line)
            if attribute not in _VALID:
                marked += 1
                unknown.setdefault(attribute, line)
    notes = []
    if unknown:
        which = listing((f"{quoted(attribute)} on line {line}" for attribute, line in unknown.items()), 3)
        notes.append(
            f"values with an attribute that tol does not know were counted: {marked}, such as {which}; "
            "if they are not valid, give them the attribute 255"
        )
    if attributes:
        notes.append(f"attribute characteristics were left out: {listing(attributes)}")
    if missing := offered - len(records):
        notes.append(f"values marked as missing were passed over: {missing}")
    yield as_grid(records, lines, notes, reader.guessed_encoding)
