"""Feature control frames. Each segment of a composite frame is one."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from tolcli.cad.callouts.reading.aspects import Aspects, Attachment
from tolcli.cad.callouts.reading.datums import MATERIALS, REGARDLESS, Cited, Datum, cited_by
from tolcli.cad.callouts.reading.measures import Unusable, length_of
from tolcli.cad.step_text import Entity, StepFile
from tolcli.model.connected import grouped

KEYS = {
    "POSITION_TOLERANCE": "position", "CONCENTRICITY_TOLERANCE": "concentricity",
    "COAXIALITY_TOLERANCE": "concentricity", "SYMMETRY_TOLERANCE": "symmetry",
    "CIRCULAR_RUNOUT_TOLERANCE": "runout", "TOTAL_RUNOUT_TOLERANCE": "total_runout",
    "SURFACE_PROFILE_TOLERANCE": "profile", "LINE_PROFILE_TOLERANCE": "profile",
    "PARALLELISM_TOLERANCE": "parallelism", "PERPENDICULARITY_TOLERANCE": "perpendicularity",
    "ANGULARITY_TOLERANCE": "angularity", "FLATNESS_TOLERANCE": "flatness",
    "STRAIGHTNESS_TOLERANCE": "straightness", "ROUNDNESS_TOLERANCE": "circularity",
    "CYLINDRICITY_TOLERANCE": "cylindricity",
}  # fmt: skip
_WITH_DATUMS = "GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE"
_WITH_MODIFIERS = "GEOMETRIC_TOLERANCE_WITH_MODIFIERS"
KINDS = (*KEYS, "GEOMETRIC_TOLERANCE", _WITH_DATUMS, _WITH_MODIFIERS, "MODIFIED_GEOMETRIC_TOLERANCE")
_WORDS = {
    "TANGENT_PLANE": "T", "COMMON_ZONE": "CZ", "COMBINED_ZONE": "CZ", "SEPARATE_ZONES": "SZ",
    "SEPARATE_REQUIREMENT": "SEP REQT",
}  # fmt: skip
_ROUND = ("cylindrical or circular", "cylindrical", "circular", "within a cylinder", "within a circle")


@dataclass(eq=False)
class Frame:
    """In millimetres."""

    number: int
    key: str  # as a stack file has it
    on: Attachment
    width: float = 0.0
    is_round: bool = False
    material: str = ""
    unequal: float | None = None  # the figure after U or UZ
    projected: float | None = None
    projected_from: Attachment = field(default_factory=Attachment)
    cap: float | None = None
    words: list[str] = field(default_factory=list)  # the further modifiers that a stack file reads
    cited: tuple[Cited, ...] = ()
    upper: "Frame | None" = None  # the segment above it
    notes: list[str] = field(default_factory=list)  # where a stack will say less than the file
    fault: str = ""


def frames_in(file: StepFile, aspects: Aspects, datums: dict[Entity, Datum]) -> list[Frame]:
    frames = {entity: _frame(entity, aspects, datums) for entity in file.all(*KINDS)}
    definitions = defaultdict(list)
    for definition in file.all("PROJECTED_ZONE_DEFINITION", "NON_UNIFORM_ZONE_DEFINITION"):
        definitions[definition.record("TOLERANCE_ZONE_DEFINITION").entity(0)].append(definition)
    for zone in file.all("TOLERANCE_ZONE", "TOLERANCE_ZONE_WITH_DATUM"):
        record = zone.record("TOLERANCE_ZONE")
        first = 4 if len(zone.records) == 1 else 0
        form = " ".join(each.record().text(0).lower() for each in record.entities(first + 1))
        for frame in (frames[each] for each in record.entities(first) if each in frames):
            try:
                _shape_zone(frame, form, definitions[zone], aspects)
            except Unusable as reason:
                frame.fault = str(reason)
    _relate(file, frames)
    return list(frames.values())


def _frame(entity: Entity, aspects: Aspects, datums: dict[Entity, Datum]) -> Frame:
    root = entity.record("GEOMETRIC_TOLERANCE")
    key = next((KEYS[kind] for kind in entity.records if kind in KEYS), "")
    frame = Frame(entity.number, key or "frame", aspects.attachment(root.entity(3)))

    def own(kind: str) -> tuple[list[Entity], list[str]]:
        """The last value of that kind. A simple entity has at most one beyond the four of its root."""
        record = entity.record(kind)
        index = 4 if len(entity.records) == 1 else -1
        return record.entities(index), record.texts(index)

    try:
        frame.width = length_of(root.entity(2))
        _modify(frame, own(_WITH_MODIFIERS)[1] or own("MODIFIED_GEOMETRIC_TOLERANCE")[1])
        if entity.is_a(kind := "UNEQUALLY_DISPOSED_GEOMETRIC_TOLERANCE"):
            frame.unequal = length_of(entity.record(kind).entity(-1))
        if entity.is_a(kind := "GEOMETRIC_TOLERANCE_WITH_MAXIMUM_TOLERANCE"):
            frame.cap = length_of(entity.record(kind).entity(-1))
        frame.cited = cited_by(own(_WITH_DATUMS)[0], datums, aspects)
        if not key:
            raise Unusable("the file does not say which symbol it has")
        if frame.width < 0:
            raise Unusable("its zone is below 0")
        if entity.is_a("GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT"):
            raise Unusable("a zone per unit length or area is not modelled")
    except Unusable as reason:
        frame.fault = str(reason)
    if entity.is_a("LINE_PROFILE_TOLERANCE"):
        frame.notes.append("it is the profile of a line, and is taken for the whole surface")
    for cited in frame.cited:
        letters = "-".join(datum.letter for datum in cited.datums)
        frame.notes += [f"{_passed_over(each)} on the datum {letters}" for each in cited.other_modifiers]
    return frame


def _modify(frame: Frame, modifiers: list[str]) -> None:
    for modifier in modifiers:
        if modifier in MATERIALS:
            frame.material = MATERIALS[modifier]
        elif modifier in _WORDS:
            frame.words.append(_WORDS[modifier])
        elif modifier != REGARDLESS:
            frame.notes.append(_passed_over(modifier))


def _passed_over(modifier: str) -> str:
    return f"it is read without its modifier '{modifier.lower().replace('_', ' ')}'"


def _shape_zone(frame: Frame, form: str, definitions: list[Entity], aspects: Aspects) -> None:
    frame.is_round |= form.strip() in _ROUND
    if "spher" in form:
        raise Unusable("a spherical zone is not modelled")
    for definition in definitions:
        if definition.is_a("NON_UNIFORM_ZONE_DEFINITION"):
            raise Unusable("a zone whose width varies is not modelled")
        record = definition.record("PROJECTED_ZONE_DEFINITION")
        frame.projected = abs(length_of(record.entity(-1)))
        frame.projected_from = aspects.attachment(record.entity(-2))


def _relate(file: StepFile, frames: dict[Entity, Frame]) -> None:
    relationships = [each.record() for each in file.all("GEOMETRIC_TOLERANCE_RELATIONSHIP")]

    def groups(word: str) -> list[list[Frame]]:
        links = defaultdict(list)
        for number, record in enumerate(relationships):
            for entity in record.entities(2) + record.entities(3) if word in record.text(0).lower() else ():
                links[entity].append(str(number))
        related = [entity for entity in frames if entity in links]
        found = grouped(related, [links[entity] for entity in related])
        return [[frames[entity] for entity in group] for group in found]

    for segments in groups("composite"):
        # Whichever way round they are related, a lower segment is the narrower.
        for upper, lower in pairwise(sorted(segments, key=lambda frame: (-frame.width, -len(frame.cited)))):
            lower.upper = upper
    for frame in (frame for group in groups("separate") for frame in group if "SEP REQT" not in frame.words):
        frame.words.append("SEP REQT")
    for number, group in enumerate(groups("simultaneous"), 1):
        for frame in group:
            frame.words.append(f"SIM{number}")
