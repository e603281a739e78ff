"""A scene as the JSON that the page's script reads. Names are never keys, so that any text may be one."""

import base64
import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed
from tolcli.geometry.measures import Measured
from tolcli.render import rounding
from tolcli.render.html.viewer import words
from tolcli.render.printable import printable, shortened
from tolcli.studies.viewing.scene import Member, Scene
from tolcli.studies.viewing.solids import Body, Solid, Surface
from tolcli.studies.viewing.subjects import Shown, Subject

Json = dict[str, Any]
_LONGEST_LABEL = 120
_MOST_SHARES, _LEAST_SHARE = 8, 0.005


def data(scene: Scene) -> Json:
    solids = {solid: index for index, solid in enumerate(dict.fromkeys(each.solid for each in scene.bodies))}
    return {
        "unit": scene.unit,
        "centre": scene.centre.tolist(),
        "command": _command(scene.model_path) if scene.model_path else None,
        "solids": [_solid(each) for each in solids],
        "bodies": [_body(each, solids[each.solid]) for each in scene.bodies],
        "members": [[name, _member(each)] for name, each in scene.members.items()],
        "subjects": [_subject(each) for each in scene.subjects],
    }


def _command(path: str) -> Json:
    """What stands before the two faces, and after the tolerance."""

    def word(text: str) -> str:
        text = os.path.join(os.curdir, text) if text.startswith("-") else text
        return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)

    return {
        "start": f"tol import {word(path)} --between",
        "end": f"-o {word(PurePath(path).stem + '-gap.yaml')}",
    }


def _packed(values: Any, kind: str) -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _short(values: Floats) -> list[float]:
    return [float(f"{each:.6g}") for each in values]


def _solid(solid: Solid) -> Json:
    origin = solid.mesh.points.mean(axis=0)  # single precision would blur a part that lies far out
    return {
        "origin": origin.tolist(),
        "points": _packed(solid.mesh.points - origin, "<f4"),
        "places": _packed(solid.places, "<u4"),
        "triangles": _packed(solid.mesh.triangles, "<u4"),
        "edges": _packed(solid.edges, "<u4"),
        "surfaces": [_surface(each) for each in solid.surfaces],
    }


def _surface(surface: Surface) -> list[Any]:
    direction = None if surface.direction is None else _short(surface.direction)
    counts = len(surface.mesh.points), len(surface.mesh.triangles)
    return [surface.name, words.surface(surface), surface.is_face, direction, *counts]


def _body(body: Body, solid: int) -> Json:
    return {
        "name": body.name,
        "label": shortened(printable(body.label), _LONGEST_LABEL),
        "part": body.part,
        "solid": solid,
        "rotation": body.placement.rotation.tolist(),
        "move": body.placement.move.tolist(),
        "members": [[name, own, _packed(body.followers[name], "<u4")] for name, own in body.shows.items()],
    }


def _member(member: Member) -> Json:
    shape = member.shape
    return {
        "feature": member.feature,
        "middle": shape.middle.tolist(),
        "shifts": shape.shifts.tolist(),
        "outward": shape.direction.tolist() if isinstance(shape, Directed) and not shape.has_size else None,
        "role": "datum" if member.is_datum else "toleranced" if member.tolerances else None,
        "notes": words.member(member),
    }


def _share(share: float) -> Json:
    share = round(share, 9)  # so that equal shares read alike, however they were added up
    return {"share": share, "text": rounding.percent(share)}


def _subject(subject: Subject) -> Json:
    listed = [each for each in subject.blame[:_MOST_SHARES] if each.share >= _LEAST_SHARE]
    others = subject.blame[len(listed) :]
    rest = sum(each.share for each in others)
    return {
        "name": printable(words.name(subject)),
        "summary": printable(words.summary(subject)),
        "lacking": words.lacking(subject),
        "blame": [
            {"name": printable(each.tolerance), "members": each.members, **_share(each.share)}
            for each in listed
        ],
        "others": [f"{len(others)} more", rounding.percent(rest)] if rest >= _LEAST_SHARE else None,
        "shares": [[name, _share(share)] for name, share in subject.shares_of_members.items()],
        "measures": [_measure(each) for each in subject.measures],
        "poses": [_pose(each) for each in subject.poses],
    }


def _measure(measure: Measured) -> Json:
    first, last = measure.shapes[0], measure.shapes[:2][-1]
    return {"text": measure.text, "members": [first.name, last.name], "ends": measure.ends.tolist()}


def _pose(shown: Shown) -> Json:
    movement = shown.movement

    def motions(named: Mapping[str, Floats]) -> list[Any]:
        return [[name, _short(each)] for name, each in named.items()]

    return {
        "name": words.POSES[shown.pose.kind],
        "sentence": printable(words.pose(shown)),
        "measures": [_measure(each) for each in shown.measures],
        "parts": motions(movement.parts),
        "features": motions(movement.features),
        "growths": list(movement.growths.items()),
        "openings": list(movement.openings.items()),
        "usual": movement.usual_factor,
        "most": movement.largest_factor,
    }
