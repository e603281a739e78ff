"""Which callouts a feature may have, and what each of them does."""

from tolcli.geometry.errors import DrawingError, Warnings
from tolcli.geometry.features.base import ORIENTATIONS, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.parts import Feature

LOCATIONS = ("position", "concentricity", "runout", "profile")
FORMS = ("flatness", "straightness", "circularity", "cylindricity")
CALLOUTS = (*LOCATIONS, *ORIENTATIONS, *FORMS)
_REGARDLESS_OF_SIZE = ("runout", "concentricity", "circularity", "cylindricity")


def locates(key: str, shape: Shape) -> bool:
    """The runout of a face controls only its tilt."""
    return key in LOCATIONS and (key != "runout" or shape.has_size)


def bow_key(feature: Feature) -> str | None:
    """The callout that lets its axis or mid-plane bow, if any. One on a surface stays within the size."""
    if not feature.first.size:
        return None
    if not isinstance(feature.first, Cylinder) and "flatness" in feature.frames:
        return "flatness"
    frame = feature.frames.get("straightness")
    return "straightness" if frame and (frame.is_round or frame.material) else None


def is_modelled(feature: Feature, key: str) -> bool:
    return key not in FORMS or key == bow_key(feature)


def forbidden_modifiers(feature: Feature) -> Warnings:
    """They are read as written."""
    found = []
    for key, frame in feature.frames.items():
        if key in _REGARDLESS_OF_SIZE:
            letters = [
                frame.material,
                "P" if frame.projected else None,
                *(datum.material for datum in frame.datums),
            ]
            if letter := next(filter(None, letters), None):
                message = f"ASME Y14.5 allows no {letter} in a {key}; check the drawing, or use a position"
                found.append(((*feature.place, key), message))
    return found


def check_frame(feature: Feature, key: str) -> None:
    """Raises DrawingError."""
    if (fault := _fault(feature, key)) is not None:
        raise DrawingError((*feature.place, key), fault)


def _fault(feature: Feature, key: str) -> str | None:
    frame, shape, kind = feature.frames[key], feature.first, feature.kind
    if key not in shape.callouts:
        return shape.fault_of(key)
    if frame.is_round and not isinstance(shape, Cylinder):
        return f"the zone of a {kind} lies between two planes; remove the Ø"
    if frame.is_signed and key != "profile":
        return f"only a profile has signs; give the whole width of the zone, here {frame.width:g}"
    if frame.material and not shape.has_size:
        return f"a {kind} has no size, so {frame.material} gives it no bonus; remove it"
    if frame.material and not feature.limits:
        return f"{frame.material} needs a size with two limits; give this {kind} one"
    if frame.projected and not isinstance(shape, Cylinder):
        return "only the zone of a hole or a pin can be projected; remove the P"
    if frame.datums and key in FORMS:
        return f"a {key} has no datums; remove them"
    return None
