"""Motions of features that no callout limits. They count as 0, with a warning where one is measured."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed
from tolcli.geometry.linear import LOOSE, NOTICEABLE, Linear
from tolcli.geometry.parts import Catalogue, Feature
from tolcli.geometry.space import Space

_FELT = 1e-3  # of a row's own size


class _Source(NamedTuple):
    feature: Feature  # the first that it moves
    names: tuple[str, ...]


class Unlocated:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._sources: dict[object, _Source] = {}
        self._moved: dict[str, tuple[str, Floats]] = {}  # for each name: a feature, and its motion

    def motion(self, cause: object, feature: Feature, shape: Directed, motions: Floats) -> Linear:
        """These columns, as far as they show on a member. Features with the same cause move together."""
        if not motions.size:
            return Linear.zero()
        names = tuple(f"{LOOSE}{len(self._sources)}.{number}" for number in range(motions.shape[1]))
        source = self._sources.setdefault(cause, _Source(feature, names))
        return Linear(source.names, _as_seen(shape, self._catalogue.space) @ motions).pruned()

    def drop_origins(self, motions: dict[str, Linear], datums: Collection[str]) -> None:
        """A motion that moves all the features of a part as one only shifts the part's origin."""
        for feature, names in self._sources.values():
            own = self._catalogue.parts[feature.part]
            if feature.name in datums:  # a perfect feature follows the datums
                own = [each for each in own if each.frames or each.name in datums]
            kept = self._deforming(
                [m for each in own for m in each.members if isinstance(m, Directed)], motions, names
            )
            for member in (member for each in self._catalogue.parts[feature.part] for member in each.members):
                motion = motions[member.name]
                if not set(names).isdisjoint(motion.names):
                    rest = Linear(names[: kept.shape[1]], motion.columns(names) @ kept)
                    motions[member.name] = motion.without(names) + rest.pruned()
            for name in names[: kept.shape[1]]:
                moves = [motions[member.name].columns([name])[:, 0] for member in feature.members]
                self._moved[name] = feature.name, max(moves, key=lambda move: float(move @ move))

    def _deforming(
        self, shapes: Sequence[Directed], motions: dict[str, Linear], names: Sequence[str]
    ) -> Floats:
        """A column for each mix of these names that is no rigid motion of the shapes."""
        rows = [shape.rows(self._catalogue.space) for shape in shapes]
        seen = np.vstack(
            [own @ motions[shape.name].columns(names) for own, shape in zip(rows, shapes, strict=True)]
        )
        rigid = np.vstack(rows)
        _, sizes, mixes = np.linalg.svd(
            seen - rigid @ np.linalg.lstsq(rigid, seen, NOTICEABLE)[0], full_matrices=False
        )
        return mixes[sizes > 10 * NOTICEABLE].T

    def behind(self, rows: Floats, motion: Linear) -> dict[str, Floats]:
        """The features whose unlimited motion changes these rows of a motion, each with that motion."""
        names = [name for name in motion.names if name in self._moved]
        found: dict[str, Floats] = {}
        for row in rows if names else ():
            for name, effect in zip(names, row @ motion.columns(names) / np.linalg.norm(row), strict=True):
                if abs(effect) > _FELT:
                    feature, own = self._moved[name]
                    found[feature] = found.get(feature, 0.0) + effect * own
            if found:
                break
        return found


def _as_seen(shape: Directed, space: Space) -> Floats:
    """It keeps of a motion only the shifts and tilts, which a point on the feature shares."""
    seen = sum(
        np.outer(np.append(each, np.zeros(3)), space.slide(each, shape.middle)) for each in shape.shifts
    )
    for axis in map(shape.tilt_axis, shape.sides):
        seen = seen + np.outer(space.turning(axis, shape.middle), space.turn(axis))
    return np.asarray(seen)
