"""The keys of a stack file. Their descriptions are what editors show."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from tolcli.model.assembly import MAX_DIMENSIONS
from tolcli.model.operating import MAX_OPERATING
from tolcli.stackfile.schema.cad_keys import CadSpec
from tolcli.stackfile.schema.dimension_keys import Characteristic, DimensionSpec
from tolcli.stackfile.schema.fields import (
    AS_NUMBER,
    AS_PAIR,
    Flag,
    Formula,
    LengthUnitName,
    Number,
    Positions,
    Positive,
    Ppm,
    Spec,
    Text,
    UnitName,
)
from tolcli.stackfile.schema.fitted_keys import FittedSpec
from tolcli.stackfile.schema.part_keys import (
    HIGH_POINTS,
    MAX_JOINTS,
    MAX_PARTS,
    Contact,
    FeatureSpec,
    JointSpec,
    PartSpec,
    Standard,
    Tilt,
)
from tolcli.stackfile.standards.iso2768 import tolerance_class

FORMAT_VERSION = 1
MAX_REQUIREMENTS = 1000
MAX_NAMED_FORMULAS = 2000
MAX_GAPS = 50
MAX_UNKNOWNS = 60
MAX_OUTSIDE = 20
MAX_INPUTS = 50
MAX_CORRELATIONS = 20_000


class DefaultsSpec(DimensionSpec):
    tilt: Tilt = None


class ProcessSpec(Spec):
    sigma: Positive = Field(description="The short-term standard deviation.")
    unit: UnitName | None = Field(None, description="Its unit, if not the file's.")
    inflation: Annotated[float, Field(ge=1), AS_NUMBER] | None = Field(
        None, description="Long-term over short-term."
    )

    @classmethod
    def shorthand(cls) -> str:
        return "sigma"


class ParameterSpec(Spec):
    value: Formula = Field(description="A number, or a formula of other parameters.")

    @classmethod
    def shorthand(cls) -> str:
        return "value"


class DerivedSpec(Spec):
    expr: Formula = Field(description="A formula.")

    @classmethod
    def shorthand(cls) -> str:
        return "expr"


class UnknownSpec(Spec):
    start: Formula = Field(description="A value near the assembled position, such as 5 or 7 deg.")

    @classmethod
    def shorthand(cls) -> str:
        return "start"


class OperatingSpec(Spec):
    min: Formula = Field(description="The lowest value in service, such as -40 or 0 deg.")
    max: Formula = Field(description="The highest value in service.")
    start: Formula | None = Field(None, description="Where the loops are closed; min if left out.")


class OutsideSpec(Spec):
    inputs: list[Text] = Field(
        min_length=1, max_length=MAX_INPUTS, description="The names of what the program is given."
    )
    runs: Text = Field(description="The table of its runs, as a path from this file's folder.")


class GapSpec(Spec):
    min: Formula | None = Field(None, description="The lowest position; unbounded if left out.")
    max: Formula | None = Field(None, description="The highest position; unbounded if left out.")


class RequirementSpec(Spec):
    expr: Formula | None = Field(None, description="The formula of what is required.")
    terms: dict[str, Formula] | None = Field(
        None, min_length=1, description="Instead of expr: name: coefficient."
    )
    min: Formula | None = Field(None, description="The lower limit: a number or a formula of parameters.")
    max: Formula | None = Field(None, description="The upper limit: a number or a formula of parameters.")
    unit: UnitName | None = Field(
        None, description="The unit of the result and its limits, if not the file's."
    )
    max_ppm: Ppm | None = Field(
        None, description="How many assemblies per million may miss this requirement."
    )
    worst_case: Flag | None = Field(None, description="It must hold for all parts within their limits.")
    holds: Positions | None = Field(
        None, description="In some position of the gaps, the default; in every one; or in a random one."
    )
    measured_as: Characteristic = None


class CorrelationSpec(Spec):
    between: Annotated[tuple[Text, Text], AS_PAIR] = Field(description="Two dimensions.")
    rho: Annotated[float, Field(ge=-1, le=1), AS_NUMBER] = Field(
        description="Their correlation within a batch."
    )
    shift_rho: Annotated[float, Field(ge=-1, le=1), AS_NUMBER] | None = Field(
        None, description="The correlation of their batches' means."
    )


class StackSpec(Spec):
    """A tolerance stack."""

    version: Number | None = Field(None, description="The version of the file format: 1.")
    name: Text | None = Field(None, description="The name of the assembly.")
    units: LengthUnitName = Field("mm", description="The unit of lengths.")
    max_ppm: Ppm | None = Field(None, description="How many assemblies per million may miss any requirement.")
    general_tolerance: Annotated[Text, AfterValidator(tolerance_class)] | None = Field(
        None, description="For sizes with no tolerance, such as ISO 2768-m."
    )
    parameters: dict[str, ParameterSpec] = Field(
        {}, max_length=MAX_NAMED_FORMULAS, description="Constants, which --set can change."
    )
    processes: dict[str, ProcessSpec] = Field(
        {}, description="Your own processes and their standard deviations."
    )
    defaults: DefaultsSpec | None = Field(None, description="Keys for each dimension that does not set them.")
    dimensions: dict[str, DimensionSpec] = Field(
        {}, max_length=MAX_DIMENSIONS, description="The sizes that vary."
    )
    parts: dict[str, PartSpec] = Field(
        {}, max_length=MAX_PARTS, description="Parts as drawn. The first stands still."
    )
    joints: list[JointSpec] = Field(
        [], max_length=MAX_JOINTS, description="How the parts go together, in order."
    )
    contact: Contact = Field(
        HIGH_POINTS, description="How faces and plane datums touch: on their high points, or on average."
    )
    standard: Standard = Field("asme", description="The standard by which the frames are read: asme or iso.")
    correlations: list[CorrelationSpec] = Field(
        [], max_length=MAX_CORRELATIONS, description="Parts that vary together."
    )
    derived: dict[str, DerivedSpec] = Field({}, max_length=MAX_NAMED_FORMULAS, description="Named formulas.")
    unknowns: dict[str, UnknownSpec] = Field(
        {}, max_length=MAX_UNKNOWNS, description="What the equations fix, each with a starting value."
    )
    equations: list[Formula] = Field(
        [], max_length=MAX_UNKNOWNS, description="One for each unknown, such as a + c = e*cos(phi)."
    )
    operating: dict[str, OperatingSpec] = Field(
        {},
        max_length=MAX_OPERATING,
        description="What each assembly goes through, such as a turn of a crank.",
    )
    outside: dict[str, OutsideSpec] = Field(
        {}, max_length=MAX_OUTSIDE, description="Results of an outside program, known by a table of its runs."
    )
    gaps: dict[str, GapSpec] = Field(
        {}, max_length=MAX_GAPS, description="Play that is neither random nor controlled."
    )
    requirements: dict[str, RequirementSpec] = Field(
        {}, max_length=MAX_REQUIREMENTS, description="What must hold."
    )
    cad: CadSpec | None = Field(None, description="Written by tol import: the CAD model behind this file.")
    fitted: FittedSpec | None = Field(None, description="Written by tol fit: the evidence behind this file.")

    @property
    def features(self) -> dict[str, FeatureSpec]:
        """Of all parts but copies, as part.feature."""
        return {
            f"{part}.{name}": each for part, own in self.parts.items() for name, each in own.features.items()
        }

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> Any:
        schema = handler(core_schema)
        needed = [{"required": ["dimensions", "requirements"]}, {"required": ["parts"]}]
        handler.resolve_ref_schema(schema).update(required=[], allOf=[{"anyOf": needed}])
        return schema
