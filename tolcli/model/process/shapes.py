"""The shape that a user declares for a part, and the distribution that it gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.mixture import measured, mix
from tolcli.model.distributions.skewed import Beta, Gumbel, Lognormal, Weibull
from tolcli.model.distributions.symmetric import Normal, Triangular, Uniform
from tolcli.model.process.batches import ImpossibleDimension


@dataclass(frozen=True)
class ShapeDefaults:
    """What a dimension supplies where its shape is silent."""

    target: float
    half_width: float | None
    sigma: float | None  # at the required capability

    def needed_half_width(self, kind: str) -> float:
        if not self.half_width:
            raise ImpossibleDimension(
                "distribution", f"a {kind} part lies over its limits; give it a tolerance"
            )
        return self.half_width


# Each takes the mean as a deviation from the target, the sigma, and the mean as a size.
_BY_MOMENTS: dict[str, Callable[[float, float, float], Distribution]] = {
    "normal": lambda centre, sigma, _: Normal(centre, sigma),
    "uniform": lambda centre, sigma, _: Uniform(centre, sigma * math.sqrt(3)),
    "triangular": lambda centre, sigma, _: Triangular(centre, sigma * math.sqrt(6)),
    "lognormal": Lognormal,
    "gumbel": lambda centre, sigma, _: Gumbel(centre, sigma),
    "exponential": lambda centre, sigma, _: Weibull.with_shape(centre, sigma, 1.0),
    "weibull": Weibull.with_reach,
    "rayleigh": lambda centre, sigma, _: Weibull.with_shape(centre, sigma, 2.0),
}
_OVER_LIMITS: dict[str, Callable[[float, float], Distribution]] = {
    "uniform": Uniform,
    "triangular": Triangular,
}
NAMED_SHAPES = tuple(_BY_MOMENTS)


@dataclass(frozen=True)
class NamedShape:
    kind: str = "normal"
    mean: float | None = None
    sigma: float | None = None

    def distribution(self, defaults: ShapeDefaults) -> Distribution:
        mean = defaults.target if self.mean is None else self.mean
        centre = mean - defaults.target
        sigma = defaults.sigma if self.sigma is None else self.sigma
        if sigma is None:
            raise ImpossibleDimension("sigma", "give a tolerance or a sigma")
        if sigma == 0:
            return Normal(centre, 0.0)
        if self.sigma is None and self.kind in _OVER_LIMITS and defaults.half_width:
            return _OVER_LIMITS[self.kind](centre, defaults.half_width)
        if self.kind in ("lognormal", "weibull") and not 1e-12 * mean <= sigma <= 20 * mean:
            raise ImpossibleDimension(
                "distribution",
                f"a {self.kind} part is positive; "
                "give it a mean above 0 and a sigma of at most 20 times that",
            )
        return _BY_MOMENTS[self.kind](centre, sigma, mean)


@dataclass(frozen=True)
class BetaShape:
    kind: ClassVar[str] = "beta"
    alpha: float
    beta: float

    def distribution(self, defaults: ShapeDefaults) -> Distribution:
        return Beta(defaults.needed_half_width("beta"), self.alpha, self.beta)


@dataclass(frozen=True)
class MeasuredShape:
    kind: ClassVar[str] = "measured"
    values: tuple[float, ...]

    def distribution(self, defaults: ShapeDefaults) -> Distribution:
        if min(self.values) == max(self.values):
            raise ImpossibleDimension(
                "distribution", "all the values are equal, so they show no spread; give a sigma"
            )
        return measured([value - defaults.target for value in self.values])


@dataclass(frozen=True)
class MixedShape:
    kind: ClassVar[str] = "mixture"
    sources: tuple[tuple[float, Shape], ...]

    def distribution(self, defaults: ShapeDefaults) -> Distribution:
        return mix([(weight, source.distribution(defaults)) for weight, source in self.sources])


Shape = NamedShape | BetaShape | MeasuredShape | MixedShape
