"""A stack, brought up to date with its CAD model."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

from tolcli.cad.model import Model
from tolcli.cad.reading import read_model
from tolcli.engine.bounds.ranges import value_for
from tolcli.errors import InputError, NoAnswer, Problem, quoted, suggest
from tolcli.exit_codes import MET
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.syntax.document import parse
from tolcli.stackfile.syntax.editing import Entries, edited
from tolcli.stackfile.writing.saving import save
from tolcli.studies.shared.setup import require

if TYPE_CHECKING:
    from tolcli.cad.syncing.updating import Change


@dataclass(frozen=True, kw_only=True)
class Synced:
    stack: Stack = field(repr=False)  # as it is now
    model: Model = field(repr=False)
    changes: tuple[Change, ...]
    solids: dict[str, str]  # the name in the model of each part
    nominals: dict[str, tuple[float, float]]  # of each requirement, before and after
    is_current: bool  # the file needs no writing
    warnings: tuple[str, ...]
    written: str | None = None
    exit_code: int = MET

    @property
    def text(self) -> str:
        return self.stack.document.source.text

    def write(self, path: str) -> Self:
        save(self.stack, {}, path)
        return replace(self, written=path)


def sync(
    stack: Stack,
    path: str | None = None,
    keep: Sequence[str] = (),
    progress: Callable[[str], None] | None = None,
) -> Synced:
    """With the model at `path`, or else its own. Raises NoAnswer where a face is lost or ambiguous."""
    if not stack.geometry:
        raise stack.error((), "only a stack with 'parts' has coordinates to bring up to date")
    if not (path or stack.cad):
        raise stack.error((), "it names no model under 'cad'; give the STEP file after the stack")
    catalogue = stack.geometry.drawing.catalogue
    known = [*catalogue.parts, *catalogue.features]
    for name in keep:
        require(
            name in known, "--keep", f"no part or feature is named {quoted(name)}; {suggest(name, known)}"
        )
    if not path and stack.cad and not os.path.exists(path := stack.cad.path):
        raise stack.error(("cad", "model"), f"there is no {path}; give the STEP file after the stack")
    model = read_model(path or "", progress)
    from tolcli.cad.syncing.updating import Updater, record_of

    updater = Updater(stack, model, keep)
    update = updater.update()
    moved = _with_entries(stack, update.entries)
    new = _with_entries(moved, {("cad",): record_of(moved, model, updater.found, updater.placements)})
    before, after = _nominals(stack), _nominals(new)
    return Synced(
        stack=new,
        model=model,
        changes=tuple(update.changes),
        solids={part: each.instance.name for part, each in updater.found.items()},
        nominals={name: (before[name], after[name]) for name in before},
        is_current=new.document.source.text == stack.document.source.text,
        warnings=(*model.warnings, *update.warnings, *new.warnings),
    )


def _with_entries(stack: Stack, entries: Entries) -> Stack:
    source = replace(stack.document.source, text=edited(stack.document, entries))
    try:
        return from_document(parse(source), {}, needs_requirement=False)
    except InputError as error:
        last = Problem("that is how it would stand with the new model, so nothing was written", stack.path)
        raise NoAnswer(*error.problems, last) from None


def _nominals(stack: Stack) -> dict[str, float]:
    assembly = stack.assembly
    sizes = {name: each.nominal for name, each in assembly.dimensions.items()} | dict.fromkeys(
        assembly.gaps, 0.0
    )
    return {
        name: value_for(each.formula, sizes) / each.unit.scale
        for name, each in assembly.requirements.items()
        if not each.formula.has_surrogate and each.formula.names <= sizes.keys()
    }
