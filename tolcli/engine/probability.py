"""What the engine is asked for, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

PPM = 1e6
DEFAULT_PRECISION = 0.01
# Below this no decision depends on the digits, so a wide interval is no cause for doubt.
NEGLIGIBLE = 1e-18


@dataclass(frozen=True)
class Probability:
    """A probability with its method and error.

    `interval` is at 95% for a sampled value and the numerical error for a computed one. It is None
    for an approximation whose error is unknown. A method that failed has no `value` to misuse.
    """

    value: float | None
    interval: tuple[float, float] | None
    method: str
    doubt: str | None = None  # why it is not to be trusted
    notes: tuple[str, ...] = ()

    @classmethod
    def within(cls, value: float, error: float, method: str) -> Probability:
        value = min(max(float(value), 0.0), 1.0)
        return cls(value, (max(value - float(error), 0.0), min(value + float(error), 1.0)), method)

    @property
    def ppm(self) -> float | None:
        return None if self.value is None else self.value * PPM

    @property
    def ci(self) -> tuple[float, float] | None:
        """The interval in ppm."""
        return None if self.interval is None else (self.interval[0] * PPM, self.interval[1] * PPM)

    @property
    def best(self) -> float:
        """The value, for ranking and arithmetic; 0 where there is none."""
        return self.value or 0.0

    @property
    def ends(self) -> tuple[float, float]:
        return self.interval or (self.best, self.best)

    @property
    def error(self) -> float:
        return max(self.best - self.ends[0], self.ends[1] - self.best)

    def is_precise(self, precision: float) -> bool:
        return self.error <= precision * self.best or self.ends[1] < NEGLIGIBLE

    def meets(self, max_ppm: float) -> bool | None:
        """None while the interval straddles the limit, or there is no value."""
        if self.value is None:
            return None
        low, high = self.ends
        return True if high * PPM <= max_ppm else False if low * PPM > max_ppm else None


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

    overall: Probability
    by_margin: tuple[Probability | None, ...] = ()
    undefined: Probability | None = None


@dataclass(frozen=True)
class MethodSettings:
    method: str = "auto"
    seed: int = 0
    precision: float | None = None  # relative half-width of the interval; None for the default
    samples: int | None = None  # the budget; None for the method's own
    progress: Callable[[str], None] = field(default=lambda _: None, compare=False)

    @property
    def wanted_precision(self) -> float:
        return self.precision or DEFAULT_PRECISION

    def is_settled(self, probability: Probability, limits: Sequence[float]) -> bool:
        """Whether sampling may stop: precise enough, and on one side of every limit."""
        decided = all(probability.meets(limit) is not None for limit in limits)
        return decided and probability.best > 0 and probability.is_precise(self.wanted_precision)

    def report(self, probability: Probability, samples: int) -> None:
        share = f" ±{probability.error / probability.best:.1%}" if probability.best else ""
        self.progress(f"{probability.method}: {samples:,} samples, {probability.best * PPM:.3g} ppm{share}")
