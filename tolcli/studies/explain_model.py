"""What a CAD model holds: its parts, and its callouts."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tolcli.cad.callouts.drawing import ONLY_DRAWN, Drawing, drawing_of
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.model import Model, Part
from tolcli.cad.reading import read_model
from tolcli.cad.step_text import read_step
from tolcli.exit_codes import MET


@dataclass(frozen=True)
class PartListed:
    names: tuple[str, ...]  # of its copies
    label: str
    size: tuple[float, ...]  # in mm, along its own axes
    faces: dict[str, int]  # how many of each kind


@dataclass(frozen=True)
class ExplainedModel:
    model: Model = field(repr=False)
    drawing: Drawing = field(repr=False)
    parts: tuple[PartListed, ...]
    warnings: tuple[str, ...]
    exit_code: int = MET


def explain_model(path: str, progress: Callable[[str], None] | None = None) -> ExplainedModel:
    file = read_step(path)
    model = read_model(file, progress)
    copies: dict[Part, list[str]] = defaultdict(list)
    for name, instance in model.instances.items():
        copies[instance.part].append(name)
    parts = tuple(
        PartListed(
            tuple(names),
            part.label,
            tuple(np.ptp(part.box, axis=0).tolist()),
            dict(Counter(face.kind for face in part.faces.values())),
        )
        for part, names in copies.items()
    )
    drawing = drawing_of(model, file, Figures())
    unread = [f"{model.path}: {ONLY_DRAWN}"] if drawing.is_only_drawn else []
    return ExplainedModel(model, drawing, parts, (*model.warnings, *unread))
