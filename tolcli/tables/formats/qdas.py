"""The Q-DAS transfer format: DFQ, or a description in DFD with its values in DFX."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.files.source import read_bytes
from tolcli.tables.cells import figure
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import decodings_of, head_of, lines_of
from tolcli.tables.grid import Grid, Request

MAX_BYTES = 64 * 2**20
_KEYED = re.compile(r"K([0-9]{4})(?:/([0-9]{1,9}))?(?:/([0-9]{1,9}))?(?:[ \t](.*))?")
_NEXT_CHARACTERISTIC, _NEXT_FIELD = "\x0f", "\x14"
_VALUE, _ATTRIBUTE, _BATCH, _CAVITY, _SERIAL, _SUBGROUP = 1, 2, 6, 7, 14, 80
_UNKEYED = {0: _VALUE, 1: _ATTRIBUTE, 4: _BATCH, 5: _CAVITY}  # by their place among the fields
_NO_VALUE = ("255", "256")
_PART, _NUMBER, _NAME, _KIND, _NOMINAL, _UNIT, _SUBGROUP_SIZE = 1001, 2001, 2002, 2004, 2101, 2142, 8500
_LOWER, _UPPER = (2110, 2112), (2111, 2113)  # a limit, or else a deviation


class _Value(NamedTuple):
    line: int
    keys: dict[int, str]


@dataclass
class _Characteristic:
    part: str = ""
    keys: dict[int, str] = field(default_factory=dict)
    values: list[_Value] = field(default_factory=list)

    @property
    def label(self) -> str:
        return self.keys.get(_NAME) or self.keys.get(_NUMBER, "")

    @property
    def identity(self) -> tuple[str, str, str | None]:
        return self.part, self.label, self.keys.get(_NUMBER)

    def end(self, limit: int, deviation: int) -> str:
        return self.keys.get(limit) or self.keys.get(deviation, "")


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


class _Reader:
    """A line is `Kkey/characteristic/value text`, or values with no key. Characteristic 0 stands for all."""

    def __init__(self) -> None:
        self._part = ""
        self._found: dict[int, _Characteristic] = defaultdict(lambda: _Characteristic(self._part))
        self._common_keys: dict[int, str] = {}
        self.guessed_encoding: str | None = None

    def characteristics(self) -> dict[int, _Characteristic]:
        return {
            index: replace(each, keys=self._common_keys | each.keys) for index, each in self._found.items()
        }

    def read(self, request: Request) -> None:
        if len(request.content) > MAX_BYTES:
            raise InputError(
                Problem(f"a Q-DAS file may have {MAX_BYTES // 2**20} MB; split it", request.name)
            )
        source, guessed = next(decodings_of(request))
        self.guessed_encoding = guessed or self.guessed_encoding
        for number, line in enumerate(lines_of(source.text.rstrip("\x1a")), 1):
            if match := _KEYED.fullmatch(line.strip(" ")):
                self._keyed_line(match, number)
            elif line.strip():
                self._unkeyed_line(line, number)

    def _unkeyed_line(self, line: str, number: int) -> None:
        for index, entry in enumerate(line.split(_NEXT_CHARACTERISTIC), 1):
            fields = [each.strip() for each in entry.split(_NEXT_FIELD)]
            keys = {key: fields[place] for place, key in _UNKEYED.items() if place < len(fields)}
            self._found[index].values.append(_Value(number, keys))

    def _keyed_line(self, match: re.Match[str], number: int) -> None:
        text = match[4] or ""
        entries = {int(match[2]): text} if match[2] else dict(enumerate(text.split(_NEXT_CHARACTERISTIC), 1))
        for index, entry in entries.items():
            self._store(int(match[1]), index, int(match[3] or 0), entry.strip(), number)

    def _store(self, key: int, index: int, value_number: int, text: str, line: int) -> None:
        """`value_number` counts from 1, and 0 stands for the latest value."""
        if key == _PART:
            self._part = text
        elif 2000 <= key < 3000 or key == _SUBGROUP_SIZE:
            keys = self._found[index].keys if index else self._common_keys
            keys[key] = text
        elif key == _VALUE and index:
            self._found[index].values.append(_Value(line, {_VALUE: text}))
        elif key in (_ATTRIBUTE, _BATCH, _CAVITY, _SERIAL, _SUBGROUP):
            characteristics = [self._found[index]] if index else list(self._found.values())
            for each in characteristics:
                if each.values and value_number <= len(each.values):
                    each.values[value_number - 1].keys[key] = text


def _batches(characteristic: _Characteristic, file: str) -> list[str]:
    """The batch, which holds until another is given; else the subgroup; else runs of the subgroup size."""
    batches = []
    batch = ""
    for value in characteristic.values:
        if value.keys.get(_BATCH):
            batch = value.keys[_BATCH].removeprefix("#")
        batches.append(batch)
    subgroups = [value.keys.get(_SUBGROUP, "") for value in characteristic.values]
    if not all(batches) and all(subgroups):
        return subgroups
    stated = characteristic.keys.get(_SUBGROUP_SIZE, "")
    size = int(stated) if stated.isdecimal() and len(stated) < 7 else 0
    if not any(batches) and 1 < size < len(batches):
        return [f"{file} {index // size + 1}" for index in range(len(batches))]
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


def _records(characteristic: _Characteristic, axis: str, file: str) -> Iterator[tuple[Record, int]]:
    """Each value that is not marked as missing, with its line."""
    batches = _batches(characteristic, Path(file).name)
    cavity = ""
    for place, (line, keys) in enumerate(characteristic.values):
        cavity = keys.get(_CAVITY) or cavity  # it holds until another is given, and 0 is none
        if keys.get(_ATTRIBUTE) in _NO_VALUE or not keys[_VALUE]:
            continue
        value = figure(keys[_VALUE])
        if value is None:
            message = f"{quoted(keys[_VALUE])} is neither a key nor a number; mend the line"
            raise InputError(Problem(message, file, line))
        record = Record(
            characteristic.label,
            axis,
            value,
            unit=characteristic.keys.get(_UNIT, ""),
            nominal=characteristic.keys.get(_NOMINAL, ""),
            upper=characteristic.end(*_UPPER),
            lower=characteristic.end(*_LOWER),
            serial=keys.get(_SERIAL) or f"{file} {characteristic.part} #{place}#",
            batch=batches[place],
            cavity="" if cavity == "0" else cavity,
        )
        yield record, line


def grids(request: Request) -> Iterator[Grid]:
    reader = _Reader()
    is_described = re.search(r"(?m)^K200[12]", head_of(request))
    if not is_described and (description := description_of(request.name)):
        reader.read(replace(request, name=str(description), content=read_bytes(description, MAX_BYTES)[1]))
    reader.read(request)
    characteristics = reader.characteristics()
    axes = _axes(characteristics)
    records: list[Record] = []
    lines: list[int] = []
    attributes = []
    offered = 0
    for index, each in characteristics.items():
        if not each.label and any(value.keys[_VALUE] for value in each.values):
            message = (
                f"characteristic {index} has values and no K2001 or K2002; keep a DFX file beside its DFD"
            )
            raise InputError(Problem(message, request.name, each.values[0].line))
        if each.keys.get(_KIND, "0") != "0":
            attributes.append(each.label)
            continue
        offered += len(each.values)
        for record, line in _records(each, axes[index], request.name):
            records.append(record)
            lines.append(line)
    notes = []
    if attributes:
        notes.append(f"attribute characteristics were left out: {listing(attributes)}")
    if missing := offered - len(records):
        notes.append(f"values marked as missing were passed over: {missing}")
    yield as_grid(records, lines, notes, reader.guessed_encoding)
