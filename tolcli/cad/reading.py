"""A STEP file, read into a model."""

import math
import os
import tempfile

from tolcli.cad import require_the_extra
from tolcli.cad.kernel.messages import Contents
from tolcli.cad.kernel.running import Progress, started
from tolcli.cad.model import Instance, Model, Part
from tolcli.cad.shapes.joining import faces_of
from tolcli.cad.shapes.names import instance_names
from tolcli.cad.step_text import StepFile, read_step
from tolcli.errors import InputError, Problem, listing
from tolcli.geometry.space import Placement
from tolcli.stackfile.imported import digest

_SECONDS = 60.0  # for the kernel, and as many again for each _BYTES of the file
_BYTES = 3e6


def read_model(source: str | os.PathLike[str] | StepFile, progress: Progress | None = None) -> Model:
    """Raises InputError, also where the kernel is not installed, crashes or hangs."""
    require_the_extra()
    file = source if isinstance(source, StepFile) else read_step(source)
    seconds = _seconds(len(file.content))
    # A copy is the very text that was checked, and leads the kernel to no file but those that it refers to.
    with tempfile.TemporaryDirectory(prefix="tol-") as folder:
        path = os.path.abspath(file.name) if file.external_files else os.path.join(folder, "model.step")
        if not file.external_files:
            with open(path, "wb") as copy:
                copy.write(file.content[max(file.content.find(b"ISO-10303-21;"), 0) :])
        with started(path, file.name) as result:
            contents = result(seconds, progress or (lambda _: None))
    instances = _instances(contents)
    if not instances:
        held = f"only {contents.loose_faces} loose surfaces" if contents.loose_faces else "no solids"
        raise InputError(Problem(f"the model has {held}; export it with its parts as solids", file.name))
    return Model(file.name, digest(file.content), instances, tuple(_warnings(file, contents)))


def _seconds(size: int) -> float:
    given = os.environ.get("TOL_CAD_SECONDS")
    try:
        seconds = float(given) if given else _SECONDS * (1 + size / _BYTES)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise InputError("TOL_CAD_SECONDS must be a number of seconds, such as 600")
    return seconds


def _instances(contents: Contents) -> dict[str, Instance]:
    faces = [faces_of(solid.pieces) for solid in contents.solids]
    parts = {at: Part("", solid.label, faces[at]) for at, solid in enumerate(contents.solids) if faces[at]}
    unnamed = [
        Instance("", parts[each.solid], Placement(each.rotation, each.move))
        for each in contents.placed
        if each.solid in parts
    ]
    named: dict[Part, Part] = {}
    instances = {}
    for each, name in instance_names(unnamed).items():
        part = named.setdefault(each.part, Part(name, each.part.label, each.part.faces))
        instances[name] = Instance(name, part, each.placement)
    return instances


def _warnings(file: StepFile, contents: Contents) -> list[str]:
    found = []
    if file.missing_files:
        found.append(
            f"the parts in {listing(file.missing_files, 4)} are left out, as those files are missing"
        )
    if contents.loose_faces:
        found.append(f"{contents.loose_faces} loose surface(s) are of no solid, and so of no part")
    if unmeshed := [solid for solid in contents.solids if solid.unmeshed]:
        labels = listing(dict.fromkeys(solid.label or "a part with no name" for solid in unmeshed), 4)
        found.append(
            f"{sum(each.unmeshed for each in unmeshed)} faces of {labels} are faulty, and are left out"
        )
    return [f"{file.name}: {each}" for each in found]
