"""Faces pressed together until they rest on their high points.

The start is the mean-square fit, in which they pass through each other. From there the parts back off, with
those degrees of freedom that lift a face's middle by more than they tilt it. Each face is then a *pad* at its
middle, as high as its highest point, and the parts rest on the pads: the gap at the middle of the contact is
least, and that at no pad is negative.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.kinks import Kinks, independent_rows, variables
from tolcli.geometry.linear import NOTICEABLE, Fit, Linear, Mismatch
from tolcli.geometry.space import Space
from tolcli.model.formula.fixed_points import FixedPoint

MOST_PADS = 12  # on more, a part keeps the slope of the mean-square fit
_MOST_GAIN = 0.95  # of the rise of a pad's rim, over the lift that it asks for
_ON_THE_EDGE = 1e-3  # a pad's share of the load that counts as none


class Touching(NamedTuple):
    face: Flat  # where two faces meet
    motion: Linear  # along the face's normal, it opens the gap


class Rest(NamedTuple):
    fit: Fit
    can_rock: bool = False  # between some of its pads


def mean_square_fit(contacts: Sequence[Touching], space: Space) -> Fit:
    return Mismatch.joined([face.mismatch(space, motion) for face, motion in contacts]).least()


def resting(contacts: Sequence[Touching], fit: Fit, space: Space, kinks: Kinks) -> Rest | None:
    """From their mean-square fit. None if the faces need to back off, and no degree of freedom lets them."""
    rows = Linear.stacked([face.rows(space) @ motion for face, motion in contacts])
    mismatch = rows.given(fit).settled().pruned()
    if not independent_rows(mismatch)[1].matrix.size:
        return Rest(fit)
    faces = [face for face, _ in contacts]
    effects = (rows.columns(fit.names) @ fit.directions).reshape(len(faces), 3, -1)
    for lifts in _lifts(faces, effects, space):
        pads = _Pads(faces, effects @ lifts, space)
        if pads.can_rest:
            values = fit.values + fit.directions @ lifts @ pads.back_off(mismatch, kinks)
            return Rest(fit._replace(values=values), pads.can_rock)
    return None


def _lifts(faces: Sequence[Flat], effects: Floats, space: Space) -> Iterator[Floats]:
    """Columns that mix the degrees of freedom. Each time, the one that tilts the faces most is dropped."""
    reaches = np.array([face.outline.halves for face in faces])[..., None] / space.reach
    middles, edges = effects[:, 0], (effects[:, 1:] * reaches).reshape(2 * len(faces), -1)
    _, sizes, directions = np.linalg.svd(np.vstack([middles, edges]), full_matrices=False)
    evened = directions.T / sizes
    shares, mixes = np.linalg.eigh((middles @ evened).T @ (middles @ evened))
    lifts = (evened @ mixes)[:, shares > 0.5][:, ::-1]
    lifts /= np.abs(middles @ lifts).max(axis=0)
    for count in range(lifts.shape[1], 0, -1):
        if count == 1 or len(faces) <= MOST_PADS:
            yield lifts[:, :count]


@dataclass(frozen=True, eq=False)
class _Pads:
    faces: Sequence[Flat]
    effects: Floats  # for each face, by each lift: the gap at its middle, and its two slopes times the reach
    space: Space

    @property
    def _gaps(self) -> Floats:
        return self.effects[:, 0]

    @cached_property
    def _middle(self) -> Floats:
        """The gap at the middle of the whole contact, by each lift."""
        return np.average(self._gaps, axis=0, weights=[face.extent for face in self.faces])

    @cached_property
    def _stands(self) -> Floats:
        """For each set of pads that fixes all lifts: the lifts, by the height of each pad."""
        count, size = self._gaps.shape
        found = []
        for pads in map(list, combinations(range(count), size)):
            if np.linalg.svd(self._gaps[pads], compute_uv=False)[-1] > 10 * NOTICEABLE:
                found.append(np.linalg.inv(self._gaps[pads]) @ np.eye(count)[pads])
        return np.array(found).reshape(-1, size, count)

    def _stable(self, load: Floats, slack: float) -> Floats:
        """The stands on which this load pulls at no pad."""
        stands = self._stands
        return stands[(load @ stands).min(axis=1) >= -slack]

    @cached_property
    def _gains(self) -> Floats:
        """The most that each lift can change with another, through the rims that the other tilts."""
        slopes = self.effects[:, 1:].transpose(0, 2, 1) / self.space.reach
        rises = [
            np.maximum(face.outline.reach(own), face.outline.reach(-own))
            for face, own in zip(self.faces, slopes, strict=True)
        ]
        return (np.abs(self._stable(self._middle, _ON_THE_EDGE)) @ np.array(rises)).max(axis=0)

    @property
    def can_rest(self) -> bool:
        """Not if every move that opens one pad closes another, or if a face straddles its own hinge."""
        opening = self._gaps @ np.linalg.lstsq(self._gaps, np.ones(len(self.faces)))[0]
        return bool(opening.min() > NOTICEABLE and np.abs(np.linalg.eigvals(self._gains)).max() < _MOST_GAIN)

    @property
    def can_rock(self) -> bool:
        """Whether the middle lies on a line between two pads, with others on both sides of it."""
        shares = self._middle @ self._stable(self._middle, _ON_THE_EDGE)
        return bool(((shares > _ON_THE_EDGE).sum(axis=1) < self.effects.shape[2]).any())

    def back_off(self, mismatch: Linear, kinks: Kinks) -> Linear:
        """A row for each lift."""
        if self._gains.max() < NOTICEABLE**2:
            return self._lifted(self._heights(mismatch, kinks), kinks)
        # From the fit to the pads' middles, a pad's slope against the part holds no other pad's tilt.
        start = -np.linalg.pinv(self._gaps) @ np.eye(len(mismatch.matrix))[::3] @ mismatch
        mismatch += self.effects.reshape(len(mismatch.matrix), -1) @ start
        factors, basis = independent_rows(mismatch)
        inputs = tuple(f" input {number}" for number in range(len(basis.matrix)))
        unknowns = tuple(f" lift {number}" for number in range(self.effects.shape[2]))
        tilting = self.effects * np.array([0.0, 1.0, 1.0])[:, None]
        rows = factors @ variables(inputs) + tilting.reshape(-1, len(unknowns)) @ variables(unknowns)
        inner = Kinks({})
        heights = self._heights(rows, inner)
        formulas = inner.formulas(self._lifted(heights, inner))
        gaps = inner.formulas(self._gaps @ variables(unknowns) - heights)
        return start + kinks.solving(
            FixedPoint(unknowns, inputs, tuple(formulas), self._gains, tuple(gaps)), basis
        )

    def _heights(self, mismatch: Linear, kinks: Kinks) -> Linear:
        """For each pad: how far its highest point reaches into the other part."""
        heights = []
        for face, (gap, *slopes) in zip(
            self.faces, np.eye(len(mismatch.matrix)).reshape(len(self.faces), 3, -1), strict=True
        ):
            heights.append(
                face.outline.rise(-np.array(slopes) / self.space.reach @ mismatch, kinks) - gap @ mismatch
            )
        return Linear.stacked(heights)

    def _lifted(self, heights: Linear, kinks: Kinks) -> Linear:
        """The least gap under a load is the largest that any stable stand gives. A slope is the difference of
        that for two loads just beside the middle, which is also the middle of any rock.
        """

        def least_gap(load: Floats) -> Linear:
            return kinks.largest(load @ self._stable(load, _ON_THE_EDGE) @ heights)

        middle = self._middle
        sideways = np.linalg.svd(middle[None])[2][1:]
        gaps = [least_gap(middle)]
        for side in sideways:
            step = self._step(middle, side)
            gaps.append(
                np.array([0.5 / step]) @ (least_gap(middle + step * side) - least_gap(middle - step * side))
            )
        return np.linalg.inv(np.vstack([middle, sideways])) @ Linear.stacked(gaps)

    def _step(self, middle: Floats, side: Floats) -> float:
        """Nearly as far as the load can move before it crosses a line between two pads."""
        shares, changes = np.abs(middle @ self._stands), np.abs(side @ self._stands)
        is_off_the_edge = shares > _ON_THE_EDGE
        return 0.9 / float((changes[is_off_the_edge] / shares[is_off_the_edge]).max())
