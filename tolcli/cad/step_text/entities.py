"""One entity of a STEP file. Its text is parsed when a value is first asked for."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias

from tolcli.cad.step_text.strings import unescaped
from tolcli.errors import InputError

DEEPEST_LIST = 40
_TOKEN = re.compile(
    rb"(?:\s|/\*.*?\*/)*+(?:"
    rb"\#(?P<reference>\d{1,18}(?!\d))"
    rb"|(?P<number>[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)"
    rb"|'(?P<text>(?:[^']++|'')*+)'"
    rb"|\.(?P<word>\w+)\."
    rb"|(?P<kind>!?[A-Za-z_]\w*+)"
    rb'|"(?P<bits>[0-9A-Fa-f]*)"'
    rb"|(?P<mark>.|\Z))",
    re.DOTALL,
)


class Word(str):
    """A value of an enumeration, such as `.MILLI.`, without its dots."""


@dataclass(frozen=True)
class Typed:
    """A value that names its type, such as `LENGTH_MEASURE(0.1)`."""

    kind: str
    value: "Value"


Value: TypeAlias = "Entity | Typed | str | float | tuple[Value, ...] | None"


class Store(Protocol):
    """What an entity needs of its file."""

    def __getitem__(self, number: int) -> "Entity": ...
    def text_of(self, number: int) -> bytes: ...
    def fault_in(self, number: int, message: str) -> InputError: ...


@dataclass(frozen=True, eq=False)
class Record:
    """A kind and its values. A getter gives nothing where the file has no value of its type."""

    kind: str
    values: tuple[Value, ...]

    def value(self, index: int) -> Value:
        return self.values[index] if -len(self.values) <= index < len(self.values) else None

    def items(self, index: int) -> list[Value]:
        """The value or values there, out of any lists and types."""
        return list(_flattened(self.value(index)))

    def entities(self, index: int) -> list["Entity"]:
        return [item for item in self.items(index) if isinstance(item, Entity)]

    def entity(self, index: int) -> "Entity | None":
        return next(iter(self.entities(index)), None)

    def texts(self, index: int) -> list[str]:
        return [item for item in self.items(index) if isinstance(item, str)]

    def text(self, index: int) -> str:
        return next(iter(self.texts(index)), "")

    def numbers(self, index: int) -> list[float]:
        return [item for item in self.items(index) if isinstance(item, float)]

    def number(self, index: int) -> float | None:
        return next(iter(self.numbers(index)), None)


class Entity:
    """A simple entity is one record, with its inherited values first. A complex one has one for each kind."""

    def __init__(self, store: Store, number: int) -> None:
        self._store = store
        self.number = number

    def __repr__(self) -> str:
        return f"#{self.number}"

    @cached_property
    def records(self) -> dict[str, Record]:
        return _Parser(self._store, self.number).records()

    def is_a(self, *kinds: str) -> bool:
        """Whether it is written as one of these. The reader knows no schema, and so no subtypes."""
        return any(kind in self.records for kind in kinds)

    def record(self, kind: str = "") -> Record:
        """That kind's record. A simple entity gives its only one, with its root kind's values first."""
        if len(self.records) == 1:
            return next(iter(self.records.values()))
        return self.records.get(kind, Record(kind, ()))


def _flattened(value: Value) -> Iterator[Value]:
    if isinstance(value, tuple):
        for item in value:
            yield from _flattened(item)
    elif isinstance(value, Typed):
        yield from _flattened(value.value)
    elif value is not None:
        yield value


class _Parser:
    def __init__(self, store: Store, number: int) -> None:
        self.store, self.number = store, number
        self.tokens = ((t.lastgroup, t[t.lastgroup or 0]) for t in _TOKEN.finditer(store.text_of(number)))
        self.advance()

    def advance(self) -> None:
        self.sort, self.written = next(self.tokens, ("mark", b""))

    def takes(self, mark: bytes) -> bool:
        found = self.sort == "mark" and self.written == mark
        if found:
            self.advance()
        return found

    def expect(self, mark: bytes) -> None:
        if not self.takes(mark):
            raise self.fault(f"needs a '{mark.decode()}'")

    def fault(self, what: str) -> InputError:
        return self.store.fault_in(self.number, f"#{self.number} {what}")

    def records(self) -> dict[str, Record]:
        is_complex = self.takes(b"(")
        records = [self.record(0)]
        while is_complex and not self.takes(b")"):
            records.append(self.record(0))
        self.expect(b";")
        return {record.kind: record for record in records}

    def record(self, depth: int) -> Record:
        if self.sort != "kind":
            raise self.fault("needs the name of its kind")
        kind = self.written.decode().upper()
        self.advance()
        return Record(kind, self.values(depth))

    def values(self, depth: int) -> tuple[Value, ...]:
        if depth > DEEPEST_LIST:
            raise self.fault(f"has lists more than {DEEPEST_LIST} deep")
        self.expect(b"(")
        if self.takes(b")"):
            return ()
        values = [self.value(depth + 1)]
        while self.takes(b","):
            values.append(self.value(depth + 1))
        self.expect(b")")
        return tuple(values)

    def value(self, depth: int) -> Value:
        sort, written = self.sort, self.written
        if sort == "kind":
            typed = self.record(depth)
            return Typed(typed.kind, typed.value(0))
        if sort == "mark" and written == b"(":
            return self.values(depth)
        self.advance()
        match sort:
            case "reference":
                return self.store[int(written)]
            case "number" if math.isfinite(number := float(written)):
                return number
            case "text" | "bits":
                return unescaped(written)
            case "word":
                return Word(written.decode().upper())
            case "mark" if written in (b"$", b"*"):
                return None
        raise self.fault("has a value that cannot be read")
