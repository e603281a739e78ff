"""The shape that a user declares for a part, and the distribution that it gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar

from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.mixture import measured, mix, ranked
from tolcli.model.distributions.scaled import Scaled, with_moments
from tolcli.model.distributions.skewed import Beta, Gamma, Gumbel, Johnson, Lognormal, Weibull
from tolcli.model.distributions.symmetric import FlatTopped, Normal, Peaked, Triangular, Uniform


class ImpossibleDimension(ValueError):
    """Keys of one dimension that contradict each other."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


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
    "gamma": Gamma,
    "gumbel": lambda centre, sigma, _: Gumbel(centre, sigma),
    "exponential": lambda centre, sigma, _: Weibull.with_shape(centre, sigma, 1.0),
    "weibull": Weibull.with_reach,
    "half-normal": lambda centre, sigma, _: with_moments(
        Normal(0.0, 1.0).truncated(0.0, math.inf), centre, sigma
    ),
    "rayleigh": lambda centre, sigma, _: Weibull.with_shape(centre, sigma, 2.0),
}
_OVER_LIMITS: dict[str, Callable[[float, float], Distribution]] = {
    "uniform": Uniform,
    "triangular": Triangular,
}
NAMED_SHAPES = tuple(_BY_MOMENTS)
WITH_THRESHOLD = ("lognormal", "gamma", "weibull")
_MOST_SKEWED = 20  # sigma over the distance from the threshold; further on the moments are all tail
_LEAST_GAMMA_SKEW = 1e-3  # the same ratio; under it the gamma's density loses its digits


@dataclass(frozen=True)
class NamedShape:
    kind: str = "normal"
    mean: float | None = None
    sigma: float | None = None
    threshold: float | None = None  # where it starts, if not at 0; above the mean, where it ends
    edge: float | None = None  # of a uniform: the sigma of the scatter that blurs its ends
    tail: float = 0.5  # of Johnson's
    lean: float = 0.0
    power: float = 1.0  # of a peaked one

    def distribution(self, defaults: ShapeDefaults) -> Distribution:
        mean = defaults.target if self.mean is None else self.mean
        centre = mean - defaults.target
        sigma = defaults.sigma if self.sigma is None else self.sigma
        if sigma is None:
            raise ImpossibleDimension("sigma", "give a tolerance or a sigma")
        if sigma == 0:
            return Normal(centre, 0.0)
        if self.kind == "johnson":
            return Johnson(centre, sigma, self.tail, self.lean)
        if self.kind == "peaked":
            return Peaked(centre, sigma, self.power)
        if self.kind in WITH_THRESHOLD:
            return self._from_threshold(centre, sigma, mean)
        # With no sigma given, a uniform or a triangular part fills its limits.
        half_width = defaults.half_width if self.sigma is None and self.kind in _OVER_LIMITS else None
        if self.edge:
            reach = half_width or math.sqrt(3 * max(sigma**2 - self.edge**2, 0.0))
            if not reach:
                raise ImpossibleDimension("distribution", "the edge is part of the sigma; make it smaller")
            return FlatTopped(centre, reach, self.edge)
        if half_width:
            return _OVER_LIMITS[self.kind](centre, half_width)
        return _BY_MOMENTS[self.kind](centre, sigma, mean)

    def _from_threshold(self, centre: float, sigma: float, mean: float) -> Distribution:
        reach = mean if self.threshold is None else abs(mean - self.threshold)
        if self.threshold is None and not 1e-12 * mean <= sigma <= _MOST_SKEWED * mean:
            raise ImpossibleDimension(
                "distribution",
                f"a {self.kind} part is positive; give it a mean above 0 and a sigma of at most "
                f"{_MOST_SKEWED} times that, or a threshold",
            )
        least_skew = _LEAST_GAMMA_SKEW if self.kind == "gamma" else 1e-12
        if not least_skew * reach <= sigma <= _MOST_SKEWED * reach:
            where = "near" if sigma > reach else "far from"
            raise ImpossibleDimension(
                "distribution", f"its threshold is too {where} its mean; move the threshold"
            )
        if self.threshold is not None and self.threshold > mean:
            return Scaled(_BY_MOMENTS[self.kind](0.0, sigma, reach), -1.0, centre)
        return _BY_MOMENTS[self.kind](centre, sigma, reach)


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
    ranks: tuple[float, ...] | None = None  # in a longer sample
    tails: tuple[float, float] | None = None

    def distribution(self, defaults: ShapeDefaults) -> Distribution:
        if min(self.values) == max(self.values):
            raise ImpossibleDimension(
                "distribution", "all the values are equal, so they show no spread; give a sigma"
            )
        deviations = [value - defaults.target for value in self.values]
        if self.ranks is None or self.tails is None:
            return measured(deviations)
        rising = all(a < b for each in (deviations, self.ranks) for a, b in pairwise(each))
        if len(self.ranks) != len(deviations) or not rising:
            raise ImpossibleDimension("distribution", "give a rank for each value, and let both lists rise")
        return ranked(deviations, self.ranks, self.tails)


@dataclass(frozen=True)
class MixedShape:
    kind: ClassVar[str] = "mixture"
    sources: tuple[tuple[float, Shape], ...]

    def distribution(self, defaults: ShapeDefaults) -> Distribution:
        return mix([(weight, source.distribution(defaults)) for weight, source in self.sources])


Shape = NamedShape | BetaShape | MeasuredShape | MixedShape


def moved(shape: Shape, distance: float) -> Shape:
    """A shape that states its own sizes, further along. A threshold that it leaves to be 0 stays there."""
    if isinstance(shape, MixedShape):
        return MixedShape(tuple((weight, moved(source, distance)) for weight, source in shape.sources))
    if isinstance(shape, MeasuredShape):
        return replace(shape, values=tuple(value + distance for value in shape.values))
    if isinstance(shape, BetaShape):
        return shape
    mean, threshold = (None if size is None else size + distance for size in (shape.mean, shape.threshold))
    return replace(shape, mean=mean, threshold=threshold)


def stretched(shape: Shape, about: float, factor: float, distance: float) -> Shape:
    """A shape that states its own sizes, widened about one size and then moved, with its threshold."""

    def placed(size: float) -> float:
        return about + factor * (size - about) + distance

    if isinstance(shape, MixedShape):
        return MixedShape(tuple((w, stretched(each, about, factor, distance)) for w, each in shape.sources))
    if isinstance(shape, MeasuredShape):
        tails = shape.tails and (factor * shape.tails[0], factor * shape.tails[1])
        return replace(shape, values=tuple(map(placed, shape.values)), tails=tails)
    assert isinstance(shape, NamedShape) and shape.mean is not None and shape.sigma is not None
    return replace(
        shape,
        mean=placed(shape.mean),
        sigma=factor * shape.sigma,
        threshold=placed(shape.threshold or 0.0) if shape.kind in WITH_THRESHOLD else None,
        edge=shape.edge and factor * shape.edge,
    )
