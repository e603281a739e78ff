"""Pattern shift: the zones of a tight frame float together, as far as a wider frame or a distance allows.

That is where the tight frame's datums leave something open, as those of a composite's lower segment do.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed
from tolcli.geometry.linear import NOTICEABLE, Linear, Mismatch
from tolcli.geometry.parts import Feature
from tolcli.geometry.tolerancing.callouts import Callout
from tolcli.geometry.tolerancing.components import Components
from tolcli.geometry.tolerancing.datums.datum_reference_frame import DatumReferenceFrame
from tolcli.geometry.tolerancing.datums.floating import Float, Floating, shares_of_floats, slides_and_turns
from tolcli.geometry.tolerancing.zone_statistics import Control, Tolerances
from tolcli.model.callouts import Share
from tolcli.model.zones import Zone

Held = Mapping[Directed, Sequence[Callout]]  # the callouts of each member, in order


@dataclass(frozen=True, eq=False)
class PatternShift:
    name: str
    feature: str
    floats: dict[str, Float]
    turns_together: float
    middles: Sequence[float]
    reaches: Sequence[float]  # of each float, over the two half zones together
    inner: Control
    outer: Control

    @property
    def tolerances(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.outer.tolerances, *self.inner.tolerances]))

    @property
    def has_tilt_share(self) -> bool:
        return slides_and_turns(self.floats)

    @property
    def refinements(self) -> dict[str, str]:
        return {self.inner.tolerance: self.outer.tolerance}

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        """The pattern as a whole has the variance that its members leave of the wider zone."""
        rest = self.outer.half(tolerances) ** 2 - self.inner.half(tolerances) ** 2
        whole = Share(math.sqrt(max(rest, 0.0)), self.outer.tolerance)
        return shares_of_floats(self.floats, whole, tilt, self.turns_together)

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        """Only a box: it is the members' zones that bound it."""
        both = self.outer.largest_half(tolerances) + self.inner.largest_half(tolerances)
        each = zip(self.floats, self.middles, self.reaches, strict=True)
        return [
            Zone({name: (middle - both * reach, middle + both * reach) for name, middle, reach in each}, ())
        ]


class ZonePlacements:
    """How the zones of each of a feature's callouts move in its part."""

    def __init__(
        self,
        feature: Feature,
        held: Held,
        controls: Mapping[str, Control],
        components: Components,
        sides: Floats,
    ) -> None:
        """`sides` name the directions of the floats."""
        self._feature, self._held, self._controls = feature, held, controls
        self._components, self._sides = components, sides
        self._found: dict[Callout, Linear] = {}
        self.shifts: list[PatternShift] = []

    def of(self, callout: Callout) -> Linear:
        if callout not in self._found:
            self._found[callout] = self._placed(
                callout, [m for m, own in self._held.items() if callout in own]
            )
        return self._found[callout]

    def _placed(self, callout: Callout, members: list[Directed]) -> Linear:
        if not callout.locates:
            return callout.datums.carrying(members)
        outers: dict[str, list[tuple[Directed, Callout]]] = {}
        for member in members:
            own = self._held[member]
            for wider in own[own.index(callout) + 1 :]:
                if wider.locates:
                    outers.setdefault(wider.label, []).append((member, wider))
        if not outers or callout.is_distance or len(callout.shifts) < len(members[0].shifts):
            return callout.gauge.placement
        frame = callout.datums
        for pairs in outers.values():
            frame = self._floated(frame, callout, members, pairs)
        return frame.turning_with(callout.gauge.placement).carrying(members)

    def _floated(
        self,
        frame: DatumReferenceFrame,
        inner: Callout,
        members: list[Directed],
        outers: list[tuple[Directed, Callout]],
    ) -> DatumReferenceFrame:
        """With what one wider callout takes of it: the fit to that callout's zones, and then the floats."""
        each = [outer.rows(member) for member, outer in outers]
        apart = [own @ (frame.motion - self.of(outer)) for own, (_, outer) in zip(each, outers, strict=True)]
        rows, outer = np.vstack(each), outers[0][1]
        fit = Mismatch(Linear.stacked(apart), np.ones(len(rows))).least()
        if not fit.taken:
            return frame
        _, sizes, mixes = np.linalg.svd(rows @ frame.open_slides)
        taken = frame.motion.columns(fit.names) @ fit.directions
        if (sizes > NOTICEABLE).sum() == fit.taken:  # a slide is plainer than a turn that does the same
            taken = frame.open_slides @ mixes[: fit.taken].T
        floating = Floating(members, self._sides, taken, frame.space)
        floats, together = floating.floats, floating.turns_together
        if outer.is_distance:  # it holds only the members that have its figure
            floats = [own._replace(motion=own.motion / np.abs(rows @ own.motion).max()) for own in floats]
        motions = np.array([own.motion for own in floats]).T
        name = f"{self._feature.name}.pattern{len(self.shifts) + 1 if self.shifts else ''}"
        named = {f"{name}_{own.label}": own for own in floats}
        middles = [
            0.0 if own.is_turn else outer.middle_along(own.motion[:3]) - inner.middle_along(own.motion[:3])
            for own in floats
        ]
        for (own_name, own), middle in zip(named.items(), middles, strict=True):
            self._components.add(
                own_name, self._feature.name, f"{own.meaning} of the whole pattern", 0.0, middle
            )
        reaches = np.abs(np.linalg.pinv(rows @ motions)).sum(axis=1).tolist()
        controls = self._controls[inner.label], self._controls[outer.label]
        self.shifts.append(
            PatternShift(name, self._feature.name, named, together, middles, reaches, *controls)
        )
        return DatumReferenceFrame(frame.space, frame.motion.given(fit) + Linear(tuple(named), motions))
