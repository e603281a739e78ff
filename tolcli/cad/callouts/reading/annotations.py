"""All that a STEP file says of tolerances."""

import re
from dataclasses import dataclass, field

from tolcli.cad.callouts.reading.aspects import LOCATIONS, SIZES, Aspects
from tolcli.cad.callouts.reading.datums import Datum, datum_of
from tolcli.cad.callouts.reading.dimensions import Dimension, dimensions_in
from tolcli.cad.callouts.reading.frames import KINDS, Frame, frames_in
from tolcli.cad.step_text import StepFile

_DRAWN = (
    "DRAUGHTING_CALLOUT",
    "ANNOTATION_PLANE",
    "TESSELLATED_ANNOTATION_OCCURRENCE",
    "ANNOTATION_CURVE_OCCURRENCE",
    "ANNOTATION_TEXT_OCCURRENCE",
)


@dataclass(frozen=True, eq=False)
class Annotations:
    frames: list[Frame] = field(default_factory=list)
    dimensions: list[Dimension] = field(default_factory=list)
    datums: list[Datum] = field(default_factory=list)
    faces_by_owner: dict[int, list[int]] = field(default_factory=dict)
    standard: str = "asme"
    is_only_drawn: bool = False  # it has annotations, but as lines for the eye


def annotations_in(file: StepFile) -> Annotations:
    if not file.has(*KINDS, *SIZES, *LOCATIONS):
        return Annotations(is_only_drawn=file.has(*_DRAWN))
    aspects = Aspects(file)
    datums = {each: datum_of(each, aspects) for each in file.all("DATUM") if not each.is_a("COMMON_DATUM")}
    return Annotations(
        frames_in(file, aspects, datums),
        dimensions_in(file, aspects),
        list(datums.values()),
        aspects.faces_by_owner(),
        _standard(file),
    )


def _standard(file: StepFile) -> str:
    """ISO, if the file cites one of its standards for drawings and none of ASME's."""
    cited = file.all("DOCUMENT", "APPLIED_IDENTIFICATION_ASSIGNMENT")
    titles = " ".join(each.record().text(index) for each in cited for index in (0, 1))
    return "iso" if re.search(r"ISO ?(1101|8015|16792|GPS)", titles) and "Y14" not in titles else "asme"
