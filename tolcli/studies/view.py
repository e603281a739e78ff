"""A CAD model, or a stack with parts, to look at in 3D."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

from tolcli.errors import InputError
from tolcli.exit_codes import MET
from tolcli.stackfile.stack import Stack
from tolcli.studies.analyze import Analysis, analysis_of
from tolcli.studies.shared.picture import blame_of
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.viewing.scene import Scene, scene_of_model, scene_of_stack

if TYPE_CHECKING:
    from tolcli.cad.model import Model


@dataclass(frozen=True, kw_only=True)
class View:
    title: str
    scene: Scene = field(repr=False)
    analysis: Analysis | None = None
    warnings: tuple[str, ...] = ()
    written: str | None = None
    exit_code: int = MET  # the page shows a verdict, and the command gives none


def view_model(path: str, progress: Callable[[str], None] | None = None) -> View:
    from tolcli.cad.reading import read_model

    model = read_model(path, progress)
    return View(title=os.path.basename(path), scene=scene_of_model(model), warnings=model.warnings)


def view_stack(stack: Stack, **options: Unpack[StudyKeywords]) -> View:
    setup = StudySetup.of(options)
    if not stack.geometry:
        raise stack.error((), "only a stack with 'parts' has anything to draw; for this one, run: tol report")
    model, notes = _model_of(stack, setup)
    analysis = analysis_of(stack, setup) if stack.assembly.requirements else None
    shares = blame_of(stack, analysis.evaluation.system.worst.population) if analysis else {}
    return View(
        title=stack.name,
        scene=scene_of_stack(stack, stack.geometry, analysis, shares, model),
        analysis=analysis,
        warnings=(*notes, *(analysis or stack).warnings),
    )


def _model_of(stack: Stack, setup: StudySetup) -> tuple[Model | None, tuple[str, ...]]:
    """A stack can be drawn without its model, so a fault of that is only a warning."""
    if not stack.cad:
        return None, ()
    from tolcli.cad.reading import read_model

    instead = "the parts are sketched from their features, and not drawn from the model"
    try:
        model = read_model(stack.cad.path, setup.settings.progress)
    except InputError as error:
        return None, (f"{instead}: {error.problems[0]}",)
    if model.sha256 != stack.cad.sha256:
        return None, (f"{instead}: {model.path} has changed; run: tol sync",)
    return model, model.warnings
