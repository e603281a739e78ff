"""What the engine is asked for, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tolcli import defaults

PPM = 1e6
# Below this no decision depends on the digits, so a wide interval is no cause for a caveat.
NEGLIGIBLE = 1e-18
# One assembly in a million million. No model of a process holds that far out, so people are shown this bound
# and not the figure, and no samples go into its digits unless a precision is asked for.
FLOOR = 1e-12
ON_SURROGATE = "+stand-in"  # after the name of a method
_ROUGH = 0.25
_FEW_UNSOLVED = 1e-4  # of the failures: a hundredth of the default precision


@dataclass(frozen=True)
class Probability:
    """A probability with its method and error.

    `interval` is at 95% for a sampled value and the numerical error for a computed one. It is None
    for an approximation whose error is unknown.
    """

    value: float
    interval: tuple[float, float] | None
    method: str
    caveat: str | None = None  # why it is not to be trusted
    notes: tuple[str, ...] = ()
    is_guess: bool = False  # it decides no limit, either way

    @classmethod
    def within(cls, value: float, error: float, method: str) -> Probability:
        value = min(max(float(value), 0.0), 1.0)
        return cls(value, (max(value - float(error), 0.0), min(value + float(error), 1.0)), method)

    @property
    def ppm(self) -> float:
        return self.value * PPM

    @property
    def ci(self) -> tuple[float, float] | None:
        """The interval in ppm."""
        return None if self.interval is None else (self.interval[0] * PPM, self.interval[1] * PPM)

    @property
    def ends(self) -> tuple[float, float]:
        return self.interval or (self.value, self.value)

    @property
    def error(self) -> float:
        return max(self.value - self.ends[0], self.ends[1] - self.value)

    @property
    def is_under_floor(self) -> bool:
        return self.ends[1] < FLOOR

    def is_precise(self, precision: float) -> bool:
        return self.error <= precision * self.value or self.ends[1] < NEGLIGIBLE

    def with_unsolved(self, unsolved: float) -> Probability:
        """`unsolved` is the part of it for which a solver failed, and which may as well be good."""
        if unsolved <= _FEW_UNSOLVED * self.value:
            return self
        caveat = (
            f"the solver failed for about {unsolved * PPM:.2g} ppm of the assemblies, which may be good or "
            "bad; the ppm counts them as defects, and the lower end of its interval does not"
        )
        interval = self.interval and (max(self.interval[0] - unsolved, 0.0), self.interval[1])
        return replace(self, interval=interval, caveat=self.caveat or caveat)

    def meets(self, max_ppm: float) -> bool | None:
        """None while the interval straddles the limit."""
        low, high = (0.0, 1.0) if self.is_guess else self.ends
        if high * PPM <= max_ppm:
            return True
        return False if low * PPM > max_ppm else None

    def decides(self, limits: Sequence[float]) -> bool:
        """Whether the interval lies on one side of every limit, in ppm."""
        return all(self.meets(limit) is not None for limit in limits)


@dataclass(frozen=True)
class Failure:
    """A method that gave no answer. It has no value, ends or error, so it cannot be used as a number."""

    method: str
    caveat: str
    notes: tuple[str, ...] = ()
    ppm: None = None
    ci: None = None

    def meets(self, max_ppm: float) -> None:
        return None


Answer = Probability | Failure


def is_clearly_over(first: Answer, second: Answer, factor: float) -> bool:
    """Whether both are known, and one's interval lies above so many times the other's."""
    if isinstance(first, Failure) or isinstance(second, Failure):
        return False
    return first.ends[0] > factor * second.ends[1]


def likeliest_first(answer: Answer | None) -> float:
    """A key to sort by. What is not known comes last."""
    return -answer.value if isinstance(answer, Probability) else math.inf


@dataclass(frozen=True)
class DesignPoint:
    """The likeliest way for one margin to fail."""

    margin: int
    beta: float
    sizes: dict[str, float]
    cosines: dict[str, float]  # of the direction toward failure, in standard normal space


@dataclass(frozen=True)
class Estimate:
    """The probability that any of some margins fails, and what was learnt on the way."""

    overall: Answer
    by_margin: tuple[Probability | None, ...] = ()
    undefined: Probability | None = None
    overruled_a_route: bool = False  # the witness contradicted a quicker one, so nothing may rest on that


@dataclass(frozen=True)
class MethodSettings:
    method: str = defaults.METHOD
    seed: int = defaults.SEED
    precision: float | None = None  # relative half-width of the interval; None for the default
    samples: int | None = None  # the budget; None for the method's own
    progress: Callable[[str], None] = field(default=lambda _: None, compare=False)
    # An error that is lost beside a larger figure. Once under it, a rough interval will do.
    idle_error: float = 0.0
    is_a_part: bool = False  # of a larger figure, which carries the caveats about any surrogate model
    default_precision: float = defaults.PRECISION  # it is looser for a costly figure that decides nothing
    is_witnessed: bool = True  # False for the many steps of a search that has its ends witnessed
    # What was sampled so far in one study, which asks many questions of nearly the same parts.
    memo: dict[Hashable, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def wanted_precision(self) -> float:
        return self.precision or self.default_precision

    def for_search(self, precision: float | None = None, samples: int | None = None) -> MethodSettings:
        """For a figure that guides or illustrates: a method that the user named is for the answer alone."""
        return replace(
            self, method="auto", precision=precision or self.precision, samples=samples or self.samples
        )

    def is_settled(self, probability: Answer, limits: Sequence[float]) -> bool:
        """Whether sampling may stop: precise enough, and on one side of every limit."""
        if isinstance(probability, Failure):
            return False
        return probability.decides(limits) and probability.value > 0 and self.is_precise(probability)

    def is_precise(self, probability: Probability) -> bool:
        if probability.is_under_floor and self.precision is None:
            return True
        is_idle = probability.error < self.idle_error and probability.is_precise(_ROUGH)
        return is_idle or probability.is_precise(self.wanted_precision)

    def report(self, probability: Probability, samples: int) -> None:
        if not probability.value:
            found = "no failure yet"
        elif probability.is_under_floor:
            found = "under 1e-6 ppm"
        else:
            found = f"{probability.ppm:.3g} ppm ±{probability.error / probability.value:.1%}"
        self.progress(f"{probability.method}: {samples:,} samples, {found}")
