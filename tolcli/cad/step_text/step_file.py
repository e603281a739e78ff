"""A STEP file that is known to be whole, and its entities by number and by kind."""

import os
import re
from functools import cached_property
from pathlib import Path, PureWindowsPath

import numpy as np

from tolcli.cad.step_text.entities import Entity
from tolcli.cad.step_text.scanning import COMPLEX, MEND, fault_at, scan
from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.files.source import read_bytes

MAX_BYTES = 300 * 2**20
_SUFFIXES = (".step", ".stp", ".p21", ".stpz")
_SHAPES = ("ADVANCED_FACE", "FACE_SURFACE", "FACE", "TESSELLATED_SOLID", "TESSELLATED_SHELL")
_KIND = re.compile(rb"\b(\w++)\s*+\(")


class StepFile:
    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        self.content = content
        self._index = scan(name, content)
        self._order = np.argsort(self._index.numbers)
        self._sorted_numbers = self._index.numbers[self._order]
        self._entities: dict[int, Entity] = {}

    def __len__(self) -> int:
        return len(self._order)

    def __getitem__(self, number: int) -> Entity:
        if number not in self._entities:
            self._row(number)
            self._entities[number] = Entity(self, number)
        return self._entities[number]

    def all(self, *kinds: str) -> list[Entity]:
        """The entities that are written as any of these kinds, simple or complex, by number."""
        simple = {number for kind in kinds for number in self._index.numbers_by_kind.get(kind, ())}
        mentioned = {number for kind in kinds for number in self._complex_by_word.get(kind, ())}
        return [self[n] for n in sorted(simple | {n for n in mentioned if self[n].is_a(*kinds)})]

    def has(self, *kinds: str) -> bool:
        return any(kind in self._index.numbers_by_kind for kind in kinds) or bool(self.all(*kinds))

    def text_of(self, number: int) -> bytes:
        row = self._row(number)
        return self.content[self._index.starts[row] : self._index.ends[row]]

    def fault_in(self, number: int, message: str) -> InputError:
        return fault_at(self.name, self.content, self._index.starts[self._row(number)], f"{message}; {MEND}")

    @cached_property
    def external_files(self) -> list[str]:
        """The other STEP files that hold parts of this one, as it names them."""
        named = [e.record().text(0) for e in self.all("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT")]
        named += [e.record("DOCUMENT").text(0) for e in self.all("DOCUMENT_FILE")]
        return list(dict.fromkeys(name for name in named if name.lower().endswith(_SUFFIXES)))

    @cached_property
    def missing_files(self) -> list[str]:
        """Those of them that are neither at their path nor beside this file."""
        folder = Path(self.name).parent
        return [
            name
            for name in self.external_files
            if not any(os.path.isfile(folder / path) for path in (name, PureWindowsPath(name).name))
        ]

    @cached_property
    def _complex_by_word(self) -> dict[str, list[int]]:
        """Complex entities by each word that could be one of their kinds, which spares parsing the rest."""
        by_word: dict[str, list[int]] = {}
        for number in self._index.numbers_by_kind.get(COMPLEX, ()):
            for word in set(_KIND.findall(self.text_of(number))):
                by_word.setdefault(word.decode().upper(), []).append(number)
        return by_word

    def _row(self, number: int) -> int:
        place = int(self._sorted_numbers.searchsorted(number))
        if place == len(self) or self._sorted_numbers[place] != number:
            raise KeyError(number)
        return int(self._order[place])


def read_step(path: str | os.PathLike[str]) -> StepFile:
    """Raises `InputError` for a file that is no STEP, too large, damaged, or only a list of missing files."""
    if os.path.isfile(path) and os.path.getsize(path) > MAX_BYTES:
        message = f"the file is over the limit of {MAX_BYTES // 2**20} MB; export only the parts that matter"
        raise InputError(Problem(message, os.fspath(path)))
    file = StepFile(*read_bytes(path, MAX_BYTES))
    if file.missing_files and file.missing_files == file.external_files and not file.has(*_SHAPES):
        message = (
            f"it has no solids of its own, and refers to {listing(map(quoted, file.missing_files), 4)}, "
            "which cannot be found; put them beside it, or export the assembly as one file"
        )
        raise InputError(Problem(message, file.name))
    return file
