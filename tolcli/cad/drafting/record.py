"""The key `cad` of a stack file: its model, and the solid that each part is."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from tolcli.cad.drafting.draft import Entry
from tolcli.cad.drafting.figures import Figures, Keys, decimal
from tolcli.cad.model import Instance, Model
from tolcli.geometry.space import Placement


def record(
    model: Model,
    instances: Mapping[str, Instance],
    figures: Figures,
    folder: str,
    placements: Mapping[str, Placement] | None = None,
) -> Entry:
    """`instances` are by their names in the stack, like the `placements` of any that it moves.

    `folder` is the stack file's.
    """
    parts = {
        name: _solid(each, (placements or {}).get(name, each.placement), figures)
        for name, each in instances.items()
    }
    keys = {
        "model": path_from(folder, model.path),
        "sha256": model.sha256,
        "solids": str(len(model.instances)),
        "parts": parts,
    }
    return Entry(keys, "For tol sync, which finds the parts by this after the model has changed.")


def path_from(folder: str, path: str) -> str:
    with suppress(ValueError):  # no path leads to another drive
        return Path(os.path.relpath(path, folder or ".")).as_posix()
    return Path(os.path.abspath(path)).as_posix()


def _solid(instance: Instance, placement: Placement, figures: Figures) -> Keys:
    part = instance.part
    box = [figures.length(each, coarser=2) for each in part.box.ravel()]
    keys: Keys = {"solid": instance.name, "faces": str(len(part.faces)), "box": box}
    if set(origin := figures.place(placement.move)) != {"0"}:
        keys["origin"] = origin
    if not np.allclose(placement.rotation, np.eye(3), rtol=0, atol=1e-7):
        keys["axes"] = [decimal(each, 7) for each in placement.rotation.T[:2].ravel()]
    return keys
