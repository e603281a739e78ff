"""Which of the file's defaults a dimension takes."""

from tolcli.stackfile.building.sizes.drawn import TOLERANCE_KEYS, has_tolerance
from tolcli.stackfile.schema.dimension_keys import DimensionSpec

_NEVER_INHERITED = {"description", "measured_as", "count", "tilt"}
# A dimension that gives one key of a group inherits none of the others.
_RIVALS = ({"cp", "cpk", "cpm", "inertia"}, {"sigma", "process"}, {"size", "nominal", "limits"})
_PROCESS_KEYS = {"distribution", "mean", "sigma", "process"}
# The keys of a distribution that leave its mean and sigma open.
_SHAPE_KEYS = {"kind", "description", "threshold", "edge", "tail", "lean", "power"}


def inherited_keys(own: DimensionSpec, defaults: DimensionSpec | None) -> set[str]:
    if defaults is None:
        return set()
    given = own.model_fields_set
    barred = given | _NEVER_INHERITED
    for group in _RIVALS:
        if given & group:
            barred |= group
    if has_tolerance(own):
        barred |= set(TOLERANCE_KEYS)
    if given & _PROCESS_KEYS:
        barred.add("batches")
    if own.batches and own.batches.kind != "none":
        barred |= _PROCESS_KEYS
    if own.distribution and own.distribution.model_fields_set - _SHAPE_KEYS:
        barred |= {"mean", "sigma", "process"}
    return defaults.model_fields_set - barred
