"""Which callouts a feature may have, and what each of them does. A callout is known by its label."""

from tolcli.geometry.errors import DrawingError, Warnings
from tolcli.geometry.features.base import OF_CENTRES, ORIENTATIONS, RUNOUTS, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.parts import Feature

LOCATIONS = (*OF_CENTRES, "profile")
FORMS = ("flatness", "straightness", "circularity", "cylindricity")
CALLOUTS = (*LOCATIONS, *ORIENTATIONS, *FORMS)
OF_PATTERNS = ("position", "profile")  # they may be composite, and may only tie features to each other
_REGARDLESS_OF_SIZE = {
    "asme": ("ASME Y14.5", (*RUNOUTS, "concentricity", "symmetry", "circularity", "cylindricity")),
    "iso": ("ISO 2692", (*RUNOUTS, "circularity", "cylindricity")),
}


def key_of(label: str) -> str:
    return label.partition(".")[0]


def is_lower(label: str) -> bool:
    """Whether it is a lower segment of a composite frame."""
    return label.endswith(".lower")


def locates(label: str, shape: Shape) -> bool:
    """If its datums let it. The runout of a face controls only its tilt."""
    return key_of(label) in LOCATIONS and (key_of(label) not in RUNOUTS or shape.has_size)


def is_form(feature: Feature, label: str) -> bool:
    frame = feature.frames[label]
    is_alone = len(feature.members) == 1 or frame.has_separate_zones
    return key_of(label) in FORMS or (key_of(label) == "profile" and not frame.datums and is_alone)


def bow_label(feature: Feature) -> str | None:
    """The callout that lets its axis or mid-plane bow, if any. One on a surface stays within the size."""
    for label, frame in feature.frames.items() if feature.first.size else ():
        if key_of(label) == "flatness" or (
            key_of(label) == "straightness" and (frame.is_round or frame.material)
        ):
            return label
    return None


def is_modelled(feature: Feature, label: str) -> bool:
    return not is_form(feature, label) or label == bow_label(feature)


def forbidden_modifiers(feature: Feature, standard: str) -> Warnings:
    """They are read as written."""
    found, (title, keys) = [], _REGARDLESS_OF_SIZE[standard]
    for label, frame in feature.frames.items():
        if key_of(label) in keys:
            letters = [
                frame.material,
                "P" if frame.projected else None,
                *(datum.material for datum in frame.datums),
            ]
            if letter := next(filter(None, letters), None):
                message = (
                    f"{title} allows no {letter} in a {key_of(label)}; check the drawing, or use a position"
                )
                found.append((feature.place_of(label), message))
    return found


def check_frame(feature: Feature, label: str, standard: str) -> None:
    """Raises DrawingError."""
    if (fault := _fault(feature, label, standard)) is not None:
        raise DrawingError(feature.place_of(label), fault)


def _fault(feature: Feature, label: str, standard: str) -> str | None:
    frame, shape, kind, key = feature.frames[label], feature.first, feature.kind, key_of(label)
    is_position_of_a_face = key == "position" and standard == "iso" and isinstance(shape, Plane)
    if key not in shape.callouts and not is_position_of_a_face:
        return shape.fault_of(key)
    if is_lower(label) and key not in OF_PATTERNS:
        return f"only a position or a profile is composite; for several frames write {key}: [first, second]"
    if is_lower(label):
        upper = feature.frames[label.removesuffix(".lower")].datums
        if [each.names for each in frame.datums] != [each.names for each in upper[: len(frame.datums)]]:
            return (
                "a lower segment repeats the first datums of the frame above it, in their order; "
                f"for separate frames write {key}: [first, second]"
            )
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
