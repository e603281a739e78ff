"""The material boundary of a datum: the tightest that every conforming datum feature clears."""

from collections.abc import Sequence
from dataclasses import dataclass

from tolcli.geometry.features.base import Directed
from tolcli.geometry.parts import Feature
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.datum_reference_frame import DatumReferenceFrame
from tolcli.geometry.tolerancing.zone_statistics import Bonus, Tolerances
from tolcli.notation.frames import Datum, Material


@dataclass(frozen=True)
class _Limit:
    """A callout that limits how far the datum feature strays."""

    tolerance: str
    material: Material | None
    lever: float  # how much further the feature can stray than its zone, if that is projected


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
        is_located = is_group or len(frame.fixed_shifts(shape)) > 0
        keys = (
            _limiting_keys(feature, earlier, is_located)
            if is_located or len(frame.fixed_tilts(shape))
            else []
        )
        limits = []
        for key in keys:
            lever, own = 1.0, feature.frames[key]
            if own.projected:
                ratio = 2 * shape.span / own.projected
                lever = 1 + 2 * ratio if is_located and callout_rules.locates(key, shape) else ratio
            limits.append(_Limit(f"{feature.name}.{key}", own.material, lever))
        return cls(material, Bonus.at(material, feature), tuple(limits))

    @property
    def tolerances(self) -> tuple[str, ...]:
        return (self.bonus.size, *filter(None, [self.bonus.bow]), *(limit.tolerance for limit in self.limits))

    def beyond_size(self, tolerances: Tolerances) -> float:
        """How far it lies beyond the limit of size, on each side."""
        bow = (tolerances[self.bonus.bow].half_width or 0.0) if self.bonus.bow else 0.0
        return min((self._beyond(limit, bow, tolerances) for limit in self.limits), default=bow)

    def _beyond(self, limit: _Limit, bow: float, tolerances: Tolerances) -> float:
        half, whole_bonus = (
            tolerances[limit.tolerance].half_width or 0.0,
            2 * self.bonus.at_middle(tolerances),
        )
        if limit.material == self.material:
            # Its bonus is what the size, and any bow, leave of the boundary.
            return limit.lever * half + max(limit.lever - 1, 0.0) * whole_bonus
        return limit.lever * (half + (whole_bonus if limit.material else 0.0)) + bow

    def clearance_at_middle(self, tolerances: Tolerances) -> float:
        return self.bonus.at_middle(tolerances) + self.beyond_size(tolerances)

    def largest_clearance(self, tolerances: Tolerances) -> float:
        return self.clearance_at_middle(tolerances) + self.bonus.at_middle(tolerances)


def _limiting_keys(feature: Feature, earlier: Sequence[Datum], is_located: bool) -> list[str]:
    """Where the earlier datums locate it, its orientation has no say; else the tightest callout decides."""
    before = {name for datum in earlier for name in datum.names}
    cited = {
        key: {name for datum in frame.datums for name in datum.names}
        for key, frame in feature.frames.items()
        if key not in callout_rules.FORMS
    }
    locations = [key for key in cited if callout_rules.locates(key, feature.first)]
    keys = locations if is_located and locations else list(cited)
    # A callout to other datums says less of how it stands to these.
    related = [key for key in keys if cited[key] >= before or (key not in locations and cited[key] & before)]
    return related or keys
