"""The keys of a dimension. Their descriptions are what editors show."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from pydantic import Field, model_validator

from tolcli.errors import quoted, suggest
from tolcli.model.process.shapes import NAMED_SHAPES, WITH_THRESHOLD
from tolcli.stackfile.schema.fields import (
    AS_NUMBER,
    AS_PAIR,
    Flag,
    Formula,
    Kept,
    NonNegative,
    NonNegativeRange,
    Number,
    Positive,
    Range,
    Spec,
    Text,
    UnitName,
)

MAX_SOURCES = 100
MAX_COUNT = 1000
MAX_OBSERVED = 5000


class KindSpec(Spec):
    """A mapping whose `kind` says which of its other keys are needed, and which are allowed."""

    KINDS: ClassVar[dict[str, tuple[tuple[str, ...], tuple[str, ...]]]]
    ALIASES: ClassVar[dict[str, str]] = {}
    UNLISTED: ClassVar[tuple[str, ...]] = ()  # keys that every kind takes
    NOT_MODELLED: ClassVar[dict[str, str]] = {}  # kinds, each with the nearest thing that works

    kind: Text

    @classmethod
    def shorthand(cls) -> str:
        return "kind"

    @classmethod
    def amend_schema(cls, schema: dict[str, Any]) -> None:
        schema["properties"]["kind"]["enum"] = [*cls.KINDS, *cls.ALIASES]

    @classmethod
    def normalised(cls, value: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(kind := value.get("kind"), str):
            raise ValueError(f"give a kind; choose from {', '.join(cls.KINDS)}")
        kind = cls.ALIASES.get(kind.lower(), kind.lower())
        if kind in cls.NOT_MODELLED:
            raise ValueError(f"a {kind} is not modelled; {cls.NOT_MODELLED[kind]}")
        if kind not in cls.KINDS:
            raise ValueError(f"unknown kind {quoted(kind)}; {suggest(kind, cls.KINDS)}")
        return value | {"kind": kind}

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> KindSpec:
        needed, optional = self.KINDS[self.kind]
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"kind {self.kind} needs {' and '.join(missing)}; add what is missing")
        if odd := sorted(given - {"kind", "description", "weight", *needed, *optional}):
            takes = (
                ", ".join(key for key in (*needed, *optional) if key not in self.UNLISTED) or "no other key"
            )
            raise ValueError(f"kind {self.kind} takes {takes}; remove {' and '.join(odd)}")
        return self


def kind_field(kinds: dict[str, Any], description: str) -> Any:
    return Field(description=description, json_schema_extra={"enum": list(kinds)})


_Weight = Annotated[Positive | None, Field(description="The share of a source in a mixture.")]
Characteristic = Annotated[Text | None, Field(description="Its name in inspection data, for tol fit.")]
_Shape = Annotated[float, Field(ge=0.05, le=1e5), AS_NUMBER]


class DistributionSpec(KindSpec):
    KINDS: ClassVar = {
        **dict.fromkeys(NAMED_SHAPES, ((), ("mean", "sigma"))),
        **dict.fromkeys(WITH_THRESHOLD, ((), ("mean", "sigma", "threshold"))),
        "uniform": ((), ("mean", "sigma", "edge")),
        "johnson": (("tail",), ("mean", "sigma", "lean")),
        "peaked": ((), ("mean", "sigma", "power")),
        "beta": (("alpha", "beta"), ()),
        "mixture": (("of",), ()),
        "measured": (("values",), ("ranks", "tails")),
    }
    ALIASES: ClassVar = {
        "gaussian": "normal",
        "rectangular": "uniform",
        "log-normal": "lognormal",
        "halfnormal": "half-normal",
    }

    kind: Text = kind_field(KINDS, "The shape of the distribution.")
    weight: _Weight = None
    mean: Number | None = Field(None, description="The mean size.")
    sigma: NonNegative | None = Field(None, description="The standard deviation.")
    alpha: _Shape | None = Field(None, description="The beta shape at the lower limit.")
    beta: _Shape | None = Field(None, description="The beta shape at the upper limit.")
    of: list[DistributionSpec] | None = Field(
        None, min_length=1, max_length=MAX_SOURCES, description="The sources of a mixture."
    )
    values: list[Number] | None = Field(None, min_length=2, description="Measured sizes.")
    ranks: list[Positive] | None = Field(None, description="The rank of each value in a longer sample.")
    tails: Annotated[tuple[Positive, Positive], AS_PAIR] | None = Field(
        None, description="With ranks: the mean length of the tail below and above."
    )
    threshold: Number | None = Field(
        None, description="Where it starts, if not at 0; above the mean, where it ends."
    )
    edge: Positive | None = Field(None, description="The sigma that blurs the ends of a uniform.")
    tail: Annotated[float, Field(ge=0.01, le=2), AS_NUMBER] | None = Field(
        None, description="How heavy Johnson's tails are; near 0 it is normal."
    )
    power: Annotated[float, Field(ge=0.5, le=2), AS_NUMBER] | None = Field(
        None, description="Of a peaked shape: 1, Laplace's, by default; 2 is normal."
    )
    lean: Annotated[float, Field(ge=-10, le=10), AS_NUMBER] | None = Field(
        None, description="Johnson's skew; 0 by default."
    )

    @model_validator(mode="after")
    def _ranks_come_with_tails(self) -> DistributionSpec:
        if (self.ranks is None) != (self.tails is None):
            raise ValueError("ranks and tails go together; give both or neither")
        return self

    @classmethod
    def amend_schema(cls, schema: dict[str, Any]) -> None:
        super().amend_schema(schema)
        del schema["required"]
        schema["allOf"] = [{"anyOf": [{"required": [key]} for key in ("kind", "mean", "sigma")]}]

    @classmethod
    def normalised(cls, value: dict[str, Any]) -> dict[str, Any]:
        if "kind" not in value and value.keys() & {"mean", "sigma"}:
            value = value | {"kind": "normal"}
        return super().normalised(value)


class BatchesSpec(KindSpec):
    KINDS: ClassVar = {
        "uniform": ((), ("sigma",)),
        "normal": (("shift_sd",), ("shift_mean", "sigma", "sigma_mean", "sigma_sd")),
        "random": (
            ("sigma",),
            ("shift_mean", "mean", "shift_sd", "sigma_sd", "shift_per_sigma", "shifts", "within"),
        ),
        "fixed": (("sigma",), ("shift",)),
        "mixture": (("of",), ()),
        "observed": (("points",), ()),
        "none": ((), ()),
    }

    kind: Text = kind_field(KINDS, "The density of a batch's mean shift and sigma.")
    weight: _Weight = None
    sigma: NonNegative | None = Field(None, description="The sigma of every batch; 0 for sorted parts.")
    shift: Number | None = Field(None, description="The batch's mean less the middle of the limits.")
    shift_mean: Number | None = Field(None, description="The mean of the shifts; 0 by default.")
    shift_sd: Positive | None = Field(None, description="The standard deviation of the shifts.")
    sigma_mean: NonNegative | None = Field(None, description="The mean of the batch sigmas.")
    sigma_sd: Positive | None = Field(None, description="The standard deviation of the batch sigmas.")
    mean: Number | None = Field(None, description="The mean size over all batches, instead of shift_mean.")
    shift_per_sigma: Number | None = Field(None, description="How far a batch's mean rises with its sigma.")
    shifts: DistributionSpec | None = Field(
        None, description="The shape of the shifts, about 0; normal by default."
    )
    within: DistributionSpec | None = Field(
        None, description="The shape within a batch, about 0; normal by default."
    )
    of: list[BatchesSpec] | None = Field(
        None, min_length=1, max_length=MAX_SOURCES, description="Cavities or suppliers, each with a weight."
    )
    points: list[Annotated[tuple[Number, NonNegative], AS_PAIR]] | None = Field(
        None, min_length=1, max_length=MAX_OBSERVED, description="[shift, sigma] of each measured batch."
    )

    @model_validator(mode="after")
    def _sigma_is_given_once(self) -> BatchesSpec:
        given = (self.sigma is not None, self.sigma_mean is not None, self.sigma_sd is not None)
        if self.kind == "normal" and given not in ((True, False, False), (False, True, True)):
            raise ValueError("kind normal needs either sigma, or both sigma_mean and sigma_sd")
        if self.kind == "random" and not (self.sigma and (self.sigma_sd or 0) <= self.sigma):
            raise ValueError("kind random needs a sigma above 0, and no smaller than any sigma_sd")
        if self.mean is not None and self.shift_mean is not None:
            raise ValueError("mean and shift_mean say the same thing; keep one")
        if any(source.within for source in self.of or ()):
            raise ValueError("the sources of a mixture are normal within a batch; remove 'within'")
        if any(source.kind == "none" for source in self.of or ()):
            raise ValueError("a source of a mixture cannot be of kind none; remove it")
        return self


class OptionSpec(Spec):
    tol: Positive = Field(description="The ± tolerance that this process holds.")
    cost: NonNegative = Field(description="What the part costs when made so.")
    name: Text | None = Field(None, description="The name of the process.")


class CostSpec(KindSpec):
    KINDS: ClassVar = {
        "reciprocal": ((), ("a", "b")),
        "power": (("k",), ("a", "b")),
        "exponential": (("k",), ("a", "b")),
        "discrete": (("options",), ()),
    }

    kind: Text = kind_field(KINDS, "a + b/tol, a + b/tol^k, a + b exp(-k tol), or a list of processes.")
    a: NonNegative | None = Field(None, description="The part of the cost that is fixed; 0 by default.")
    b: Positive | None = Field(None, description="The factor of the curve; 1 by default.")
    k: Positive | None = Field(None, description="The exponent, or the rate of decay.")
    options: list[OptionSpec] | None = Field(
        None, min_length=1, max_length=MAX_SOURCES, description="The processes."
    )


class DimensionSpec(Spec):
    size: Formula | None = Field(
        None, description="A size as on a drawing: 6 ±0.3, 10 +5/-1, 4.63..4.76, 25 H7, 0.05 max."
    )
    nominal: Number | None = Field(None, description="The size on the drawing, without its tolerance.")
    tol: NonNegative | None = Field(None, description="The ± half-width.")
    width: NonNegative | None = Field(None, description="The full width of the tolerance.")
    deviations: Range | None = Field(None, description="[lower, upper], signed, from the nominal.")
    limits: Range | None = Field(None, description="[low, high] sizes.")
    unit: UnitName | None = Field(
        None, description="The unit of all this dimension's figures, if not the file's."
    )
    leg: Positive | None = Field(
        None, description="An angle's shorter leg, in the file's unit, for the general tolerance."
    )
    cp: Positive | None = Field(None, description="The required Cp; by default cpk, or 1.")
    cpk: Positive | None = Field(None, description="The required Cpk; by default cp, or 1.")
    cpm: Positive | None = Field(None, description="A required Taguchi index, instead of cp and cpk.")
    inertia: Positive | None = Field(
        None, description="The largest root mean square deviation from the target."
    )
    cp_max: Positive | None = Field(None, description="The best Cp that the process reaches.")
    mean: Number | None = Field(None, description="The mean of the process, where known.")
    sigma: NonNegative | None = Field(None, description="The standard deviation of the process, where known.")
    distribution: DistributionSpec | None = Field(
        None, description="The shape of the process; normal by default."
    )
    screened: Flag | None = Field(None, description="Parts outside the limits are sorted out.")
    batches: BatchesSpec | None = Field(None, description="How mean shift and sigma vary between batches.")
    fixed: Flag | None = Field(None, description="Bought in: allocate leaves the tolerance alone.")
    count: Annotated[int, Field(ge=1, le=MAX_COUNT), AS_NUMBER] | None = Field(
        None, description="So many such parts, from one batch; a formula has their sum."
    )
    measured_as: Characteristic = None
    keep: Kept | None = Field(None, description="What stays in place when the tolerance changes.")
    process: Text | None = Field(None, description="A named process that supplies sigma; see tol processes.")
    inflation: Annotated[float, Field(ge=1), AS_NUMBER] | None = Field(
        None, description="Long-term over short-term sigma, 1/(1-k)."
    )
    cost: CostSpec | None = Field(None, description="What the tolerance costs.")
    tol_range: NonNegativeRange | None = Field(
        None, description="[tightest, widest] ± tolerance to allocate."
    )

    @classmethod
    def shorthand(cls) -> str:
        return "size"
