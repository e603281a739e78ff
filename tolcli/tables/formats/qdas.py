"""The Q-DAS transfer format: DFQ, or a description in DFD with its values in DFX."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.files.source import read_bytes
from tolcli.tables.cells import figure
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import head_of, lines_of, readings_of
from tolcli.tables.grid import Grid, Request

MAX_BYTES = 64 * 2**20
_KEYED = re.compile(r"K([0-9]{4})(?:/([0-9]{1,9}))?(?:/([0-9]{1,9}))?(?:[ \t](.*))?")
_NEXT_CHARACTERISTIC, _NEXT_FIELD = "\x0f", "\x14"
_VALUE, _ATTRIBUTE, _BATCH, _SERIAL, _SUBGROUP = 1, 2, 6, 14, 80
_UNKEYED = {1: _ATTRIBUTE, 4: _BATCH}  # by their place after the value
_NO_VALUE = ("255", "256")
_PART, _NUMBER, _NAME, _KIND, _NOMINAL, _UNIT, _SUBGROUP_SIZE = 1001, 2001, 2002, 2004, 2101, 2142, 8500
_LOWER, _UPPER = (2110, 2112), (2111, 2113)  # a limit, or else a deviation


@dataclass
class _Characteristic:
    part: str = ""
    keys: dict[int, str] = field(default_factory=dict)
    values: list[tuple[int, dict[int, str]]] = field(default_factory=list)  # each with its line


def recognises(request: Request) -> bool:
    head = head_of(request)
    return (
        bool(re.match(r"\s*K[0-9]{4}(/[0-9]+)?\s", head) and re.search(r"(?m)^K(0100|0001|200[12])\b", head))
        or request.name.lower().endswith(".dfx")
        or bool(re.match(r"\s*[-+.,0-9Ee]+[\x14\x0f]", head))
    )


def description_of(path: str) -> Path | None:
    """The DFD of the same name; else, for numbered files, the last one before it."""
    own = Path(path)
    beside = sorted(each for each in own.parent.glob("*") if each.suffix.lower() == ".dfd")
    earlier = [each for each in beside if own.stem.isdigit() and each.stem.isdigit() and each.stem < own.stem]
    return next(
        (each for each in beside if each.stem.lower() == own.stem.lower()), earlier[-1] if earlier else None
    )


class _Reader:
    def __init__(self) -> None:
        self._part = ""
        self.found: dict[int, _Characteristic] = defaultdict(lambda: _Characteristic(self._part))
        self.common: dict[int, str] = {}
        self.guessed: str | None = None

    def read(self, request: Request) -> None:
        if len(request.content) > MAX_BYTES:
            raise InputError(
                Problem(f"a Q-DAS file may have {MAX_BYTES // 2**20} MB; split it", request.name)
            )
        source, guessed = next(readings_of(request))
        self.guessed = guessed or self.guessed
        for number, line in enumerate(lines_of(source.text.rstrip("\x1a")), 1):
            if match := _KEYED.fullmatch(line.strip(" ")):
                key, text = int(match[1]), match[4] or ""
                entries = (
                    [(int(match[2]), text)] if match[2] else enumerate(text.split(_NEXT_CHARACTERISTIC), 1)
                )
                for index, entry in entries:
                    self._keyed(key, index, int(match[3] or 0), entry.strip(), number)
            elif line.strip():
                for index, entry in enumerate(line.split(_NEXT_CHARACTERISTIC), 1):
                    fields = [each.strip() for each in entry.split(_NEXT_FIELD)]
                    keys = {key: fields[place] for place, key in _UNKEYED.items() if place < len(fields)}
                    self.found[index].values.append((number, {_VALUE: fields[0]} | keys))

    def _keyed(self, key: int, index: int, place: int, text: str, line: int) -> None:
        if key == _PART:
            self._part = text
        elif 2000 <= key < 3000 or key == _SUBGROUP_SIZE:
            (self.found[index].keys if index else self.common)[key] = text
        elif key == _VALUE and index:
            self.found[index].values.append((line, {_VALUE: text}))
        elif key in (_ATTRIBUTE, _BATCH, _SERIAL, _SUBGROUP):
            for each in [self.found[index]] if index else self.found.values():
                if 0 < len(each.values) >= place:
                    each.values[place - 1][1][key] = text


def _batches(values: list[dict[int, str]], size: str, file: str) -> list[str]:
    """The batch, which holds until another is given; else the subgroup; else runs of the subgroup size."""
    batches, last = [], ""
    for each in values:
        last = each[_BATCH].removeprefix("#") if each.get(_BATCH) else last
        batches.append(last)
    if not all(batches) and all(each.get(_SUBGROUP) for each in values):
        return [each[_SUBGROUP] for each in values]
    if any(batches):
        return batches
    count = int(size) if size.isdecimal() and len(size) < 7 else 0
    return (
        [f"{file} {index // count + 1}" * (count < len(values)) for index in range(len(values))]
        if count > 1
        else batches
    )


def grids(request: Request) -> Iterator[Grid]:
    reader, name = _Reader(), request.name
    if not re.search(r"(?m)^K200[12]", head_of(request)) and (description := description_of(name)):
        reader.read(replace(request, name=str(description), content=read_bytes(description, MAX_BYTES)[1]))
    reader.read(request)
    described = {index: reader.common | each.keys for index, each in reader.found.items()}
    labels = {index: keys.get(_NAME) or keys.get(_NUMBER, "") for index, keys in described.items()}
    several = len({each.part for each in reader.found.values()}) > 1
    twice = Counter(
        (each.part, labels[index], described[index].get(_NUMBER)) for index, each in reader.found.items()
    )
    records: list[Record] = []
    lines, counted, void = [], [], 0
    for index, each in reader.found.items():
        keys, label = described[index], labels[index]
        if not label and any(own[_VALUE] for _, own in each.values):
            message = (
                f"characteristic {index} has values and no K2001 or K2002; keep a DFX file beside its DFD"
            )
            raise InputError(Problem(message, name, each.values[0][0]))
        if keys.get(_KIND, "0") != "0":
            counted.append(label)
            continue
        number = keys.get(_NUMBER, "") if keys.get(_NAME) else ""
        axis = " ".join(
            filter(
                None,
                [each.part * several, number, str(index) * (twice[each.part, label, keys.get(_NUMBER)] > 1)],
            )
        )
        drawn = [
            keys.get(_NOMINAL, ""),
            *(keys.get(limit) or keys.get(other, "") for limit, other in (_UPPER, _LOWER)),
        ]
        batches = _batches([own for _, own in each.values], keys.get(_SUBGROUP_SIZE, ""), Path(name).name)
        for place, ((line, own), batch) in enumerate(zip(each.values, batches, strict=True)):
            if own.get(_ATTRIBUTE) in _NO_VALUE or not own[_VALUE]:
                void += 1
            elif (value := figure(own[_VALUE])) is None:
                raise InputError(
                    Problem(f"{quoted(own[_VALUE])} is neither a key nor a number; mend the line", name, line)
                )
            else:
                serial = own.get(_SERIAL) or f"{name} {each.part} #{place}#"
                records.append(
                    Record(
                        label, axis, value, keys.get(_UNIT, ""), drawn[0], drawn[1], drawn[2], serial, batch
                    )
                )
                lines.append(line)
    notes = [f"attribute characteristics were left out: {listing(counted)}"] * bool(counted)
    notes += [f"values marked as missing were passed over: {void}"] * bool(void)
    yield as_grid(records, lines, notes, reader.guessed)
