"""Files that are there twice: copied, saved in another format, or exported again with more rows."""

import filecmp
import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Indices
from tolcli.errors import listing
from tolcli.tables.readings import Measurements, Readings
from tolcli.tables.table import Table

_TELLING, _DISTINCT = 10, 4  # so many values, of so many sizes, are not the same by chance
_TELLING_WITH_BYTES = 5
_MOST_COMPARED = 20


class _File(NamedTuple):
    name: str
    readings: list[Readings]
    has_more: bool  # than its readings, so that two parts would not give the same bytes

    @property
    def size(self) -> int:
        return sum(len(each.values) for each in self.readings)


class Copies:
    def __init__(self, found: Measurements) -> None:
        self._found = found
        self._paths: dict[str, str] = {}
        self._files: list[_File] = []
        self._copies: dict[str, str] = {}  # each with its original

    def is_given_again(self, path: str) -> bool:
        real = os.path.realpath(path)
        if real in self._paths:
            note = f"{self._paths[real]} is given twice, and counts once"
            self._found.warnings += [] if note in self._found.warnings[-1:] else [note]
            return True
        self._paths[real] = path
        return False

    def add(self, table: Table, readings: list[Readings], other_values: int) -> None:
        count = other_values + sum(len(each.values) for each in readings)
        has_more = table.grid.sheet is not None or count >= _TELLING_WITH_BYTES
        self._files.append(_File(table.name, sorted(readings, key=lambda each: each.name), has_more))

    def leave_out(self) -> None:
        if len(self._files) < 2:
            return
        found = self._found
        labels = list(found.serial_labels), list(found.batch_labels)
        alike: dict[Hashable, list[_File]] = {}
        for file in sorted(self._files, key=lambda file: (-file.size, len(file.name))):
            earlier = alike.setdefault(_opening(file, *labels), [])
            if original := next((each for each in earlier[-_MOST_COMPARED:] if _repeats(file, each)), None):
                self._copies[file.name] = original.name
            else:
                earlier.append(file)
        if self._copies:
            found.readings = [each for each in found.readings if each.file not in self._copies]
            pairs = listing((f"{copy} (in {original})" for copy, original in self._copies.items()), 3)
            found.warnings.append(
                f"readings that are there twice count once, so these were left out: {pairs}"
            )


def _opening(file: _File, serials: list[str], batches: list[str]) -> Hashable:
    """What a copy shares with its original. Labels that were made from the file's name do not count."""

    def first(numbers: Indices | None, labels: list[str]) -> str:
        label = "" if numbers is None or numbers[0] < 0 else labels[numbers[0]]
        return "" if label.startswith((file.name, Path(file.name).name)) else label

    return tuple(
        (
            each.name,
            each.values[:_TELLING].tobytes(),
            first(each.serials, serials),
            first(each.batches, batches),
        )
        for each in file.readings
    )


def _repeats(file: _File, original: _File) -> bool:
    """Two parts may well read the same, so a few equal values prove nothing."""
    pairs = zip(file.readings, original.readings, strict=True)
    if not all(np.array_equal(part.values, whole.values[: len(part.values)]) for part, whole in pairs):
        return False
    if file.size >= _TELLING and sum(len(np.unique(each.values)) for each in file.readings) >= _DISTINCT:
        return True
    stem, own = Path(original.name).stem, Path(file.name).stem
    is_named_so = re.fullmatch(
        rf"{re.escape(stem)} ?(?:\([0-9]+\)|[-_ ] ?[^\W0-9]{{2,}}.*)", own
    )  # as "p1 - Copy"
    are_files = os.path.isfile(file.name) and os.path.isfile(original.name)
    return bool(file.has_more or is_named_so) and are_files and filecmp.cmp(file.name, original.name, False)
