"""A loaded stack file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tolcli.errors import InputError, Problem
from tolcli.files.source import FALLBACK_ENCODING, Source, decode, read_bytes
from tolcli.model.assembly import Assembly
from tolcli.model.margin import names_of
from tolcli.stackfile.building.assembly import Builder
from tolcli.stackfile.building.sizes.one_limit import unknown_process
from tolcli.stackfile.fitted import Fitted
from tolcli.stackfile.imported import CadRecord
from tolcli.stackfile.overrides import overridden
from tolcli.stackfile.syntax.document import MAX_BYTES, Document, KeyPath, parse

if TYPE_CHECKING:
    from tolcli.engine.surrogate.model import Surrogate
    from tolcli.stackfile.building.drawing.parts import Geometry

_GUESSED = "the file is not UTF-8 and was read as Windows-1252; if its text looks wrong, save it as UTF-8"


@dataclass(frozen=True)
class Stack:
    """A stack file, read and checked. `load` and `loads` make one, and the studies take it.

    `with_set` gives a changed copy. Its other members are private, but for these.

    Attributes
    ----------
    name : str
        The file's `name`, or else its path.
    path : str
        The path as it was given.
    parameters : dict
        The value of each parameter.
    warnings : tuple of str
        What is valid as written, but may be a slip.

    Examples
    --------
    >>> stack = tolcli.load("stacks/pin.yaml")
    >>> stack.path, stack.parameters["S"]
    ('stacks/pin.yaml', 1.75)
    """

    assembly: Assembly = field(repr=False)
    parameters: dict[str, float]
    warnings: tuple[str, ...]
    document: Document = field(repr=False)
    changes: dict[str, object]
    geometry: Geometry | None = field(default=None, repr=False)
    drawing_caveats: tuple[str, ...] = ()
    outside: dict[str, Surrogate] = field(default_factory=dict, repr=False)
    fitted: Fitted | None = field(default=None, repr=False)
    cad: CadRecord | None = field(default=None, repr=False)
    assumed: tuple[str, ...] = ()  # the tolerances that no drawing gave

    @property
    def path(self) -> str:
        return self.document.source.name

    @property
    def name(self) -> str:
        return self.assembly.name or self.path

    @property
    def caveats(self) -> tuple[str, ...]:
        """What the file leaves so open that no ppm from it can be trusted."""
        used = names_of(self.assembly.demands.all_margins)
        found = (unknown_process(each) for each in self.assembly.dimensions.values() if each.name in used)
        return (*self.drawing_caveats, *filter(None, found))

    def with_set(self, changes: Mapping[str, object]) -> Stack:
        """The same file with further values overridden, as by --set.

        Parameters
        ----------
        changes : mapping
            From a parameter, a dimension or one of its keys (such as "shaft.tol") to its new value.

        Returns
        -------
        Stack
            A new one, which keeps any earlier changes that these do not replace.

        Raises
        ------
        InputError
            If the file has no such name, or a value is not valid there.

        Examples
        --------
        >>> tolcli.load("stacks/pin.yaml").with_set({"S": 1.6}).parameters["S"]
        1.6
        """
        earlier = {target: value for target, value in self.changes.items() if target not in changes}
        return from_document(self.document, earlier | dict(changes), bool(self.assembly.requirements))

    def place_of(self, tolerance: str) -> KeyPath:
        return (self.geometry.places if self.geometry else {}).get(tolerance, ("dimensions", tolerance))

    def process_place_of(self, dimension: str) -> KeyPath:
        return (self.geometry.process_places if self.geometry else {}).get(
            dimension, ("dimensions", dimension)
        )

    def place_of_requirement(self, name: str) -> KeyPath:
        joints = self.geometry.drawing.joints if self.geometry else ()
        return next((joint.place for joint in joints if joint.name == name), ("requirements", name))

    def error(self, path: KeyPath, message: str) -> InputError:
        """For a file that is sound, but lacks what one study needs."""
        return InputError(self.document.problem(path, message))


def load(path: str | os.PathLike[str], set: Mapping[str, object] | None = None) -> Stack:
    """Read a stack file.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input.
    set : mapping, optional
        Values to override, as --set does, such as ``{"play": 0.1, "shaft.tol": 0.02}``.

    Returns
    -------
    Stack
        With `name`, `path`, `parameters`, `warnings` and `with_set`.

    Raises
    ------
    InputError
        With every fault in the file, each at its line.

    Examples
    --------
    >>> tolcli.load("stacks/pin.yaml", set={"S": 1.6}).parameters["S"]
    1.6
    """
    return from_document(read_document(path), set or {})


def loads(text: str, set: Mapping[str, object] | None = None) -> Stack:
    """Read a stack from its text.

    Parameters
    ----------
    text : str
        What a stack file would hold: YAML, or JSON.
    set : mapping, optional
        Values to override, as --set does, such as ``{"play": 0.1, "shaft.tol": 0.02}``.

    Returns
    -------
    Stack
        As from `load`.

    Raises
    ------
    InputError
        With every fault in the text, each at its line.

    Examples
    --------
    >>> stack = tolcli.loads('''
    ... dimensions: {bore: 10 ±0.3, pin: 9.5 ±0.3}
    ... requirements: {clearance: {expr: bore - pin, min: 0}}
    ... ''')
    >>> round(tolcli.analyze(stack).ppm)
    203
    """
    return from_document(parse(Source("<text>", text.removeprefix("\ufeff"))), set or {})


def read_document(path: str | os.PathLike[str]) -> Document:
    return parse(decode(*read_bytes(path, MAX_BYTES)))


def from_document(document: Document, changes: Mapping[str, object], needs_requirement: bool = True) -> Stack:
    changed, warnings = overridden(document, changes)
    guessed = document.source.encoding == FALLBACK_ENCODING
    try:
        builder = Builder(changed, document, needs_requirement)
        assembly = builder.assembly()
    except InputError as error:
        if guessed and not str(error).isascii():
            raise InputError(*error.problems, Problem(_GUESSED, document.source.name)) from None
        raise
    names = [*assembly.dimensions, *assembly.requirements]
    if guessed and not all(name.isascii() for name in names):
        warnings.append(_GUESSED)
    return Stack(
        assembly,
        builder.scope.parameters,
        (*warnings, *builder.warnings),
        document,
        dict(changes),
        builder.geometry,
        tuple(builder.caveats),
        builder.outside,
        builder.fitted,
        builder.cad,
        builder.assumed,
    )
