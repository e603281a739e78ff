"""How a dimension is made or bought, and what its tolerance costs. Tolerances are half-widths."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class PowerCost:
    """base + factor / tolerance^exponent. The reciprocal curve has exponent 1."""

    base: float
    factor: float
    exponent: float
    scale: float = 1.0  # working units in the unit that the curve was written for

    def at(self, half_width: float) -> float:
        if not half_width:
            return math.inf
        return self.base + self.factor * (self.scale / half_width) ** self.exponent


@dataclass(frozen=True)
class ExponentialCost:
    """base + factor exp(-rate tolerance)."""

    base: float
    factor: float
    rate: float

    def at(self, half_width: float) -> float:
        return self.base + self.factor * math.exp(-self.rate * half_width)


@dataclass(frozen=True)
class ProcessOption:
    half_width: float
    cost: float
    name: str | None = None


@dataclass(frozen=True)
class DiscreteCost:
    options: tuple[ProcessOption, ...]

    def option_for(self, half_width: float) -> ProcessOption | None:
        """The cheapest process that holds this tolerance."""
        able = [option for option in self.options if option.half_width <= half_width * (1 + 1e-9)]
        return min(able, key=lambda option: option.cost, default=None)

    def at(self, half_width: float) -> float:
        option = self.option_for(half_width)
        return option.cost if option else math.inf


Cost = PowerCost | ExponentialCost | DiscreteCost


@dataclass(frozen=True)
class Sourcing:
    fixed: bool = False
    process: str | None = None
    inflation: float | None = None  # long-term over short-term sigma
    cost: Cost | None = None
    half_width_range: tuple[float, float] | None = None
