"""The keys of parts, features and joints."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Annotated, Any, ClassVar, NamedTuple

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
    OneOrSeveral,
    Positive,
    Ppm,
    Spec,
    Text,
    as_flag,
    listed,
)
from tolcli.stackfile.schema.place_keys import Direction, LayoutSpec, Places, TurnSpec, Vector

MAX_PARTS = 200
MAX_FEATURES = 1000  # of one part
MAX_IN_A_FIT = 20
MAX_JOINTS = 1000

HIGH_POINTS = "high-points"
_CONTACTS = (HIGH_POINTS, "average")
_CALLOUTS = (
    "position", "concentricity", "symmetry", "runout", "total_runout", "profile", "distance", "parallelism",
    "perpendicularity", "angularity", "flatness", "straightness", "circularity", "cylindricity",
)  # fmt: skip
PROCESS_KEYS = ("cp", "cpk", "cpm", "cp_max", "batches", "distribution", "screened")
SOURCING_KEYS = ("fixed", "cost", "tol_range")
_ANY_KIND = (*_CALLOUTS, *PROCESS_KEYS, *SOURCING_KEYS, "tilt", "freedoms", "measured_as", "assumed")
_FACE = ("diameter", "extent", "along", *_ANY_KIND)


def _contact(value: Any) -> str:
    word = "-".join(str(value).lower().replace("_", " ").split())
    if word not in _CONTACTS:
        raise ValueError(f"write {' or '.join(_CONTACTS)}")
    return word


def _standard(value: Any) -> str:
    text = str(value).lower()
    if re.match(r"(asme|ansi|y ?14)", text):
        return "asme"
    if re.match(r"((din|bs|en|nf|uni)[ -]+)*(iso|gps)", text):
        return "iso"
    raise ValueError("write asme or iso")


def _two_features(value: Any) -> Any:
    if isinstance(value, list) and len(value) > 2:
        raise ValueError("this joint is between two features; give each pair a joint, or make them a pattern")
    return value


def _assumed(value: Any) -> bool | list[str]:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return value
    with suppress(ValueError):
        return as_flag(value)
    raise ValueError("write true, or list the tolerances, as [size, distance]")


_Assumed = Annotated[
    Any,
    BeforeValidator(_assumed),
    WithJsonSchema({"type": ["boolean", "array"], "items": {"type": "string"}}),
]
Contact = Annotated[str, BeforeValidator(_contact), WithJsonSchema({"enum": list(_CONTACTS)})]
Standard = Annotated[
    str, BeforeValidator(_standard), WithJsonSchema({"type": "string", "examples": ["asme", "iso"]})
]
Tilt = Annotated[
    Annotated[float, Field(ge=0, le=1), AS_NUMBER] | None,
    Field(
        description="The share of the variance at a feature's farthest point that tilt makes; 0.5 by default."
    ),
]
_Pair = Annotated[tuple[Text, Text], AS_PAIR, BeforeValidator(_two_features)]


class _SourcedSpec(Spec):
    fixed: Flag | None = Field(None, description="Bought in: allocate leaves it alone.")
    cost: CostSpec | None = Field(None, description="What the tolerance costs, by half its zone.")
    tol_range: NonNegativeRange | None = Field(
        None, description="[tightest, widest] half of the zone to allocate."
    )


class CalloutSpec(_SourcedSpec):
    frame: Text = Field(description="As it reads on the drawing: Ø0.2 M | A | B M | C.")
    lower: CalloutSpec | None = Field(
        None, description="The lower segment of a composite frame. Its datums orient, and do not locate."
    )

    @classmethod
    def shorthand(cls) -> str:
        return "frame"


_Callouts = Annotated[CalloutSpec, OneOrSeveral] | None


class StatedCallout(NamedTuple):
    path: tuple[str | int, ...]  # from its feature
    segments: tuple[CalloutSpec, ...]  # itself, and then those above it in a composite frame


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
        "point": (("at",), ("of", "normal", *_ANY_KIND)),
    }
    ALIASES: ClassVar = {"face": "plane", "bore": "hole", "shaft": "pin"}
    UNLISTED: ClassVar = _ANY_KIND
    NOT_MODELLED: ClassVar = {
        **dict.fromkeys(
            ("cone", "taper", "countersink"),
            "use a short hole or pin at its gauge diameter, and a plane for how deep it seats",
        ),
        **dict.fromkeys(("sphere", "ball"), "use a point with a normal, at each place where it touches"),
        **dict.fromkeys(
            ("torus", "surface", "contour", "curve"), "use a point with a normal, at each place that matters"
        ),
        "thread": "use a pin or a hole, joined by coaxial, with a projected zone",
    }

    kind: Text = kind_field(KINDS, "What the feature is.")
    at: Places | None = Field(
        None, description="Its middle, as assembled. A list of places, a circle or a grid makes a pattern."
    )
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
    assumed: _Assumed = Field(
        None,
        description="Its tolerances are from no drawing: true, or those that are, as [size, distance.2].",
    )
    position: _Callouts = _callout("Where an axis or a mid-plane lies.")
    concentricity: _Callouts = _callout("Where an axis or a mid-plane lies.")
    symmetry: _Callouts = _callout("Where a mid-plane lies.")
    runout: _Callouts = _callout("Where an axis lies, or the tilt of a face.")
    total_runout: _Callouts = _callout("Where an axis lies, or the tilt of a face.")
    profile: _Callouts = _callout("Where a plane, or a point on a surface, lies.")
    distance: _Callouts = _callout("A ± dimension from another feature of the part: 20 ±0.1 | A.")
    parallelism: _Callouts = _callout("The tilts that its datums fix.")
    perpendicularity: _Callouts = _callout("The tilts that its datums fix.")
    angularity: _Callouts = _callout("The tilts that its datums fix.")
    flatness: _Callouts = _callout("Of a slot or a tab, it adds to the size that mates.")
    straightness: _Callouts = _callout("With Ø, it adds to the size that mates.")
    circularity: _Callouts = _callout("Read, and left out.")
    cylindricity: _Callouts = _callout("Read, and left out.")

    @property
    def places(self) -> list[list[str]]:
        """Of its members, unless it has a layout."""
        at: Any = self.at
        return at if self.is_pattern else [at]

    @property
    def is_pattern(self) -> bool:
        at: Any = self.at
        return isinstance(at, LayoutSpec) or isinstance(at[0], list)

    @property
    def members(self) -> int:
        return self.at.members if isinstance(self.at, LayoutSpec) else len(self.places)

    @property
    def callouts(self) -> dict[str, StatedCallout]:
        """By label: the key, then the number of a frame in a list, then `lower` for each step down."""
        found = {}
        for key in _CALLOUTS:
            several = listed(getattr(self, key))
            for number, (steps, own) in enumerate(several, 1):
                label = f"{key}.{number}" if len(several) > 1 else key
                path: tuple[str | int, ...] = (key, *steps)
                segments: tuple[CalloutSpec, ...] = ()
                while own:
                    segments = (own, *segments)
                    found[label] = StatedCallout(path, segments)
                    label, path, own = f"{label}.lower", (*path, "lower"), own.lower
        return found

    @model_validator(mode="after")
    def _a_face_has_one_outline(self) -> FeatureSpec:
        if self.kind != "point" and self.normal and (self.diameter is None) == (self.extent is None):
            raise ValueError("give either a diameter or an extent")
        return self


class PartSpec(Spec):
    features: dict[str, FeatureSpec] = Field(
        {},
        min_length=1,
        max_length=MAX_FEATURES,
        description="Its planes, holes, pins, slots, tabs and points.",
    )
    defaults: ReadingSpec | None = Field(
        None, description="Keys for each of its features that does not set them."
    )
    like: Text | None = Field(None, description="The part of which this is another.")
    turn: Annotated[TurnSpec, OneOrSeveral] | None = Field(
        None, description="How it is turned about the origin, before it is moved."
    )
    move: Vector = Field(None, description="How far it is moved, as [x, y, z].")

    @model_validator(mode="after")
    def _is_drawn_or_copied(self) -> PartSpec:
        if self.like and (self.features or self.defaults):
            raise ValueError(f"a copy is in all things like {self.like}; remove its features and defaults")
        if not (self.like or self.features):
            raise ValueError("give its 'features', or the part that it is 'like'")
        return self


class JointSpec(Spec):
    KINDS: ClassVar = ("flush", "coaxial", "fit", "clear")

    flush: _Pair | None = Field(None, description="A plane that touches a plane, a point or a pin.")
    coaxial: _Pair | None = Field(None, description="Two holes or pins that share an axis, with no play.")
    fit: list[Text] | None = Field(
        None,
        min_length=2,
        max_length=MAX_IN_A_FIT,
        description="A pin in holes, a tab or a pin in slots, or the holes of a bolt, with clearance.",
    )
    clear: _Pair | None = Field(None, description="Two planes that must not interfere.")
    fastener: DimensionSpec | None = Field(None, description="The size of a loose bolt through the holes.")
    assumed: Flag | None = Field(None, description="The fastener's tolerance is from no drawing.")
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
