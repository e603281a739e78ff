"""Which callouts a feature may have, and what each of them does."""

from tolcli.geometry.features import AXES, PLANES, SIZED, DrawingError, Feature

LOCATIONS = ("position", "concentricity", "runout", "profile")
ORIENTATIONS = ("parallelism", "perpendicularity", "angularity")
FORMS = ("flatness", "straightness", "circularity", "cylindricity")
CALLOUTS = (*LOCATIONS, *ORIENTATIONS, *FORMS)

_KINDS = {
    "position": SIZED,
    "concentricity": SIZED,
    "runout": (*SIZED, "plane"),
    "profile": ("plane",),
    "flatness": PLANES,
    "circularity": AXES,
    "cylindricity": AXES,
}
_INSTEAD = {
    "position": "profile",
    "concentricity": "profile",
    "profile": "position",
    "flatness": "straightness",
}


def locates(key: str, kind: str) -> bool:
    """The runout of a face controls only its tilt."""
    return key in LOCATIONS and not (key == "runout" and kind == "plane")


def check_frame(feature: Feature, key: str) -> None:
    """Raises DrawingError."""
    if (fault := _fault(feature, key)) is not None:
        raise DrawingError((*feature.place, key), fault)


def _fault(feature: Feature, key: str) -> str | None:
    frame, kind = feature.frames[key], feature.kind
    if kind == "point":
        return f"a point cannot have a {key}; put the callout on the feature that 'of' names"
    if kind not in _KINDS.get(key, (*PLANES, *AXES)):
        return f"a {kind} cannot have a {key}; " + (
            f"use {_INSTEAD[key]}" if key in _INSTEAD else "remove it"
        )
    if frame.is_round and kind not in AXES:
        return f"the zone of a {kind} lies between two planes; remove the Ø"
    if frame.is_signed and key != "profile":
        return f"only a profile has signs; give the whole width of the zone, here {frame.width:g}"
    if frame.material and kind not in SIZED:
        return f"a {kind} has no size, so {frame.material} gives it no bonus; remove it"
    if frame.material and not feature.has_size:
        return f"{frame.material} needs a size with two limits; give this {kind} one"
    if frame.projected and kind not in AXES:
        return "only the zone of a hole or a pin can be projected; remove the P"
    if frame.datums and key in FORMS:
        return f"a {key} has no datums; remove them"
    return None
