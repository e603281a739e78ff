"""Changes to one part, and the derivatives that they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.distributions.base import Distribution
from tolcli.model.population import Population

_SMOOTH_STEP = 1e-4


class Change(NamedTuple):
    name: str
    distribution: Distribution
    shift: float = 0.0  # of the target

    def applied(self, population: Population) -> Population:
        targets = population.targets | {self.name: population.targets[self.name] + self.shift}
        return replace(
            population, targets=targets, deviations=population.deviations | {self.name: self.distribution}
        )


# A way to vary one part: the change for a step, or None where that step is impossible. A step of 1 is large.
Variation = Callable[[float], Change | None]


@dataclass(frozen=True, eq=False)
class Derivatives:
    """The derivatives of log(probability) along each variation, and their 95% errors."""

    values: Floats
    errors: Floats
    sampled: bool


@dataclass(frozen=True)
class SmoothResponse:
    """A probability that is a smooth function of the parts."""

    value: float
    changed: Callable[[Change], float]

    def derivatives(self, variations: Sequence[Variation]) -> Derivatives:
        values = [self._along(variation) if self.value > 0 else 0.0 for variation in variations]
        return Derivatives(np.array(values, dtype=float), np.zeros(len(values)), sampled=False)

    def _along(self, variation: Variation) -> float:
        """A central difference, or a one-sided one where a step is impossible."""
        ends = [variation(step) for step in (-_SMOOTH_STEP, _SMOOTH_STEP)]
        low, high = (self.changed(end) if end else self.value for end in ends)
        change = (high - low) / self.value
        steps = 2 if all(ends) else 1
        return change / (_SMOOTH_STEP * steps) if abs(change) > 1e-12 else 0.0
