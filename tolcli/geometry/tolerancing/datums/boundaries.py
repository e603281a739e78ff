"""The material boundary of a datum: the tightest that every conforming datum feature clears."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tolcli.geometry.features.base import Directed
from tolcli.geometry.parts import Feature
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.datums.datum_reference_frame import DatumReferenceFrame
from tolcli.geometry.tolerancing.zone_statistics import Bonus, Tolerances
from tolcli.notation.frames import Datum, Frame, Material, PlusMinus


@dataclass(frozen=True)
class _Limit:
    """A callout that limits how far the datum feature strays, or the distances that do so between them."""

    frames: dict[str, Frame]  # by the tolerance's name
    directions: int = 1  # in which it can stray, where each has a limit of its own
    lever: float = 1.0  # how much further the feature can stray than its zone, if that is projected

    @property
    def first(self) -> Frame:
        return next(iter(self.frames.values()))

    def half(self, tolerances: Tolerances) -> float:
        """Two distances let an axis stray to the corner of their rectangle."""
        halves = [
            (tolerances[name].half_width or 0.0)
            + (abs(each.target - each.nominal) if isinstance(each, PlusMinus) else 0.0)
            for name, each in self.frames.items()
        ]
        return math.hypot(*sorted(halves)[-self.directions :])


@dataclass(frozen=True, eq=False)
class Boundary:
    material: Material
    bonus: Bonus
    limits: tuple[_Limit, ...]

    @classmethod
    def of(
        cls,
        feature: Feature,
        material: Material,
        earlier: Sequence[Datum],
        frame: DatumReferenceFrame,
        is_group: bool,
    ) -> "Boundary":
        """`frame` is what the `earlier` datums fix. A group is a pattern, or a common datum."""
        shape = feature.first
        assert isinstance(shape, Directed)
        is_fixed = len(frame.fixed_shifts(shape)) > 0
        is_located = is_group or is_fixed
        labels = (
            _limiting_labels(feature, earlier, is_located, is_fixed)
            if is_located or len(frame.fixed_tilts(shape))
            else []
        )
        distances = {
            feature.tolerance(each): feature.frames[each]
            for each in labels
            if isinstance(feature.frames[each], PlusMinus)
        }
        limits = [_Limit(distances, len(shape.shifts))] if distances else []
        for label in labels:
            lever, own = 1.0, feature.frames[label]
            if isinstance(own, PlusMinus):
                continue
            if own.projected:
                ratio = 2 * shape.span / own.projected
                lever = 1 + 2 * ratio if is_located and callout_rules.locates(label, shape) else ratio
            limits.append(_Limit({feature.tolerance(label): own}, lever=lever))
        return cls(material, Bonus.at(material, feature), tuple(limits))

    @property
    def tolerances(self) -> tuple[str, ...]:
        return (
            self.bonus.size,
            *filter(None, [self.bonus.bow]),
            *(name for limit in self.limits for name in limit.frames),
        )

    def beyond_size(self, tolerances: Tolerances) -> float:
        """How far it lies beyond the limit of size, on each side."""
        bow = (tolerances[self.bonus.bow].half_width or 0.0) if self.bonus.bow else 0.0
        return min((self._beyond(limit, bow, tolerances) for limit in self.limits), default=bow)

    def _beyond(self, limit: _Limit, bow: float, tolerances: Tolerances) -> float:
        half, whole_bonus = limit.half(tolerances), 2 * self.bonus.at_middle(tolerances)
        if limit.first.cap is not None:
            whole_bonus = min(whole_bonus, max(limit.first.cap / 2 - half, 0.0))
        if limit.first.material == self.material:
            # Its bonus is what the size, and any bow, leave of the boundary.
            return limit.lever * half + max(limit.lever - 1, 0.0) * whole_bonus
        return limit.lever * (half + (whole_bonus if limit.first.material else 0.0)) + bow

    def clearance_at_middle(self, tolerances: Tolerances) -> float:
        return self.bonus.at_middle(tolerances) + self.beyond_size(tolerances)

    def largest_clearance(self, tolerances: Tolerances) -> float:
        return self.clearance_at_middle(tolerances) + self.bonus.at_middle(tolerances)


def _limiting_labels(
    feature: Feature, earlier: Sequence[Datum], is_located: bool, is_fixed: bool
) -> list[str]:
    """Where the earlier datums locate it, its orientation has no say; else the tightest callout decides."""
    before = {name for datum in earlier for name in datum.names}
    cited = {
        label: {name for datum in frame.datums for name in datum.names}
        for label, frame in feature.frames.items()
        if not callout_rules.is_form(feature, label) and not (is_fixed and callout_rules.is_lower(label))
    }
    locations = [label for label in cited if callout_rules.locates(label, feature.first)]
    labels = locations if is_located and locations else list(cited)
    # A callout to other datums says less of how it stands to these.
    related = [
        label
        for label in labels
        if cited[label] >= before or (label not in locations and cited[label] & before)
    ]
    distances = [label for label in labels if isinstance(feature.frames[label], PlusMinus)]
    if not set(distances).isdisjoint(related):
        related = list(dict.fromkeys([*related, *distances]))
    return related or labels
