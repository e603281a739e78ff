"""The keys of parts, features and joints."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from tolcli.stackfile.schema.dimension_keys import (
    BatchesSpec,
    Characteristic,
    CostSpec,
    DimensionSpec,
    DistributionSpec,
    KindSpec,
    kind_field,
)
from tolcli.stackfile.schema.fields import (
    AS_NUMBER,
    AS_PAIR,
    Flag,
    Formula,
    NonNegativeRange,
    Positive,
    Ppm,
    Spec,
    Text,
)

MAX_PARTS = 200
MAX_FEATURES = 1000  # of one part
MAX_MEMBERS = 200
MAX_JOINTS = 1000

HIGH_POINTS = "high-points"
_CONTACTS = (HIGH_POINTS, "average")
_SCALAR = {"type": ["string", "number"]}
_VECTOR = {"type": "array", "items": _SCALAR, "minItems": 3, "maxItems": 3}
_CALLOUTS = (
    "position", "concentricity", "runout", "profile", "parallelism", "perpendicularity", "angularity",
    "flatness", "straightness", "circularity", "cylindricity",
)  # fmt: skip
PROCESS_KEYS = ("cp", "cpk", "cpm", "cp_max", "batches", "distribution", "screened")
SOURCING_KEYS = ("fixed", "cost", "tol_range")
_ANY_KIND = (*_CALLOUTS, *PROCESS_KEYS, *SOURCING_KEYS, "tilt", "freedoms", "measured_as")
_FACE = ("diameter", "extent", "along", *_ANY_KIND)


def _vector(value: Any) -> Any:
    if not (isinstance(value, list) and len(value) == 3 and all(isinstance(each, str) for each in value)):
        commas = isinstance(value, list) and len(value) > 3
        raise ValueError("write three values, as [x, y, z]" + (", with no decimal commas" if commas else ""))
    return value


def _places(value: Any) -> Any:
    several = isinstance(value, list) and bool(value) and all(isinstance(each, list) for each in value)
    if several and len(value) > MAX_MEMBERS:
        raise ValueError(f"a pattern may have {MAX_MEMBERS} members; split it")
    return [_vector(each) for each in value] if several else _vector(value)


def _direction(value: Any) -> Any:
    if not isinstance(value, str):
        return _vector(value)
    text = value.lower().replace("−", "-").replace("–", "-").replace(" ", "")
    if text.lstrip("+-") not in ("x", "y", "z") or len(text) > 2:
        raise ValueError("write a direction as x, -z or a vector such as [1, 0, 1]")
    return [("-1" if text[0] == "-" else "1") if axis == text[-1] else "0" for axis in "xyz"]


def _contact(value: Any) -> str:
    word = "-".join(str(value).lower().replace("_", " ").split())
    if word not in _CONTACTS:
        raise ValueError(f"write {' or '.join(_CONTACTS)}")
    return word


Contact = Annotated[str, BeforeValidator(_contact), WithJsonSchema({"enum": list(_CONTACTS)})]
Direction = Annotated[
    Any, BeforeValidator(_direction), WithJsonSchema({"anyOf": [{"type": "string"}, _VECTOR]})
]
Places = Annotated[
    Any, BeforeValidator(_places), WithJsonSchema({"anyOf": [_VECTOR, {"type": "array", "items": _VECTOR}]})
]
Tilt = Annotated[
    Annotated[float, Field(ge=0, le=1), AS_NUMBER] | None,
    Field(
        description="The share of the variance at a feature's farthest point that tilt makes; 0.5 by default."
    ),
]
_Pair = Annotated[tuple[Text, Text], AS_PAIR]


class _SourcedSpec(Spec):
    fixed: Flag | None = Field(None, description="Bought in: allocate leaves it alone.")
    cost: CostSpec | None = Field(None, description="What the tolerance costs, by half its zone.")
    tol_range: NonNegativeRange | None = Field(
        None, description="[tightest, widest] half of the zone to allocate."
    )


class CalloutSpec(_SourcedSpec):
    frame: Text = Field(description="As it reads on the drawing: Ø0.2 M | A | B M | C.")

    @classmethod
    def shorthand(cls) -> str:
        return "frame"


class ReadingSpec(_SourcedSpec):
    """What a feature, or all those of a part, may say of their process."""

    tilt: Tilt = None
    cp: Positive | None = Field(None, description="The required Cp of each shift and tilt.")
    cpk: Positive | None = Field(None, description="The required Cpk of each shift and tilt.")
    cpm: Positive | None = Field(None, description="A required Taguchi index, instead of cp and cpk.")
    cp_max: Positive | None = Field(None, description="The best Cp that the process reaches.")
    batches: BatchesSpec | None = Field(None, description="How each shift and tilt drifts between batches.")
    distribution: DistributionSpec | None = Field(
        None, description="The shape of the process of each shift and tilt."
    )
    screened: Flag | None = Field(None, description="Features that miss their size or a zone are sorted out.")


def _callout(description: str) -> Any:
    return Field(None, description=description)


class FeatureSpec(KindSpec, ReadingSpec):
    KINDS: ClassVar = {
        "plane": (("at", "normal"), _FACE),
        **dict.fromkeys(("hole", "pin"), (("at", "axis", "length"), ("size", *_ANY_KIND))),
        **dict.fromkeys(("slot", "tab"), (("at", "normal"), ("size", *_FACE))),
        "point": (("at",), ("of", *_ANY_KIND)),
    }
    ALIASES: ClassVar = {"face": "plane", "bore": "hole", "shaft": "pin"}
    UNLISTED: ClassVar = _ANY_KIND

    kind: Text = kind_field(KINDS, "What the feature is.")
    at: Places = Field(None, description="Its middle, as assembled. A list of places makes a pattern.")
    normal: Direction = Field(None, description="Out of the material.")
    axis: Direction = Field(None, description="The direction of a hole or a pin.")
    along: Direction = Field(None, description="The first direction of a slanted extent.")
    diameter: Formula | None = Field(None, description="Of a round face.")
    extent: Annotated[tuple[Formula, Formula], AS_PAIR] | None = Field(
        None, description="The two sides of a rectangular face."
    )
    length: Formula | None = Field(None, description="Of a hole or a pin.")
    size: DimensionSpec | None = Field(None, description="A diameter or a width, such as 20 H7.")
    of: Text | None = Field(None, description="The feature that a point moves with.")
    freedoms: dict[str, DimensionSpec] | None = Field(
        None, description="The process of one shift, tilt or size, such as x or 2.size."
    )
    measured_as: Characteristic = None
    position: CalloutSpec | None = _callout("Where an axis or a mid-plane lies.")
    concentricity: CalloutSpec | None = _callout("Where an axis or a mid-plane lies.")
    runout: CalloutSpec | None = _callout("Where an axis lies, or the tilt of a face.")
    profile: CalloutSpec | None = _callout("Where a plane lies.")
    parallelism: CalloutSpec | None = _callout("The tilts that its datums fix.")
    perpendicularity: CalloutSpec | None = _callout("The tilts that its datums fix.")
    angularity: CalloutSpec | None = _callout("The tilts that its datums fix.")
    flatness: CalloutSpec | None = _callout("Of a slot or a tab, it adds to the size that mates.")
    straightness: CalloutSpec | None = _callout("With Ø, it adds to the size that mates.")
    circularity: CalloutSpec | None = _callout("Read, and left out.")
    cylindricity: CalloutSpec | None = _callout("Read, and left out.")

    @property
    def is_pattern(self) -> bool:
        return isinstance(self.at[0], list)

    @property
    def places(self) -> list[list[str]]:
        """Of its members."""
        return self.at if self.is_pattern else [self.at]

    @model_validator(mode="after")
    def _a_face_has_one_outline(self) -> FeatureSpec:
        if self.normal and (self.diameter is None) == (self.extent is None):
            raise ValueError("give either a diameter or an extent")
        return self


class PartSpec(Spec):
    features: dict[str, FeatureSpec] = Field(
        min_length=1, max_length=MAX_FEATURES, description="Its planes, holes, pins, slots, tabs and points."
    )
    defaults: ReadingSpec | None = Field(
        None, description="Keys for each of its features that does not set them."
    )


class JointSpec(Spec):
    KINDS: ClassVar = ("flush", "coaxial", "fit", "clear")

    flush: _Pair | None = Field(None, description="Two planes that touch.")
    coaxial: _Pair | None = Field(None, description="Two holes or pins that share an axis, with no play.")
    fit: _Pair | None = Field(
        None, description="A pin in a hole, or a tab or a pin in a slot, with clearance."
    )
    clear: _Pair | None = Field(None, description="Two planes that must not interfere.")
    fastener: DimensionSpec | None = Field(None, description="The size of a loose bolt through two holes.")
    contact: Contact | None = Field(
        None, description="How the faces of this flush touch, if not as the file says."
    )
    name: Text | None = Field(None, description="Its name in results.")
    max_ppm: Ppm | None = Field(
        None, description="How many assemblies per million may miss this fit or clear."
    )
    worst_case: Flag | None = Field(
        None, description="It must go together for all parts within their tolerances."
    )

    @property
    def kind(self) -> str:
        return next(kind for kind in self.KINDS if getattr(self, kind))

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> JointSpec:
        if sum(getattr(self, kind) is not None for kind in self.KINDS) != 1:
            raise ValueError(f"give one of {', '.join(self.KINDS)}; each joint starts with its own '-'")
        if self.kind in ("flush", "coaxial") and (self.max_ppm is not None or self.worst_case):
            raise ValueError(f"a {self.kind} joint cannot fail, so it takes no limit; remove it")
        if self.contact and self.kind != "flush":
            raise ValueError(f"'contact' is for the faces of a flush, not for a {self.kind}; remove it")
        return self
