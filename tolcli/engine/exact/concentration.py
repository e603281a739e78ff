"""Bounds on a sum of parts known only by their half-widths (Diet et al., "A Chernov bound for
robust tolerance design").
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.exact.linear import exceedance
from tolcli.engine.exact.terms import Term
from tolcli.engine.probability import Probability
from tolcli.model.distributions.symmetric import Uniform
from tolcli.solvers.optimisers import last_not_above

CHERNOV_FAMILY = ("lipschitz", "quadratic", "chernov")


def _h(x: Floats) -> Floats:
    """The paper's h: log((1 - exp(-x)) / x)."""
    return np.log(-np.expm1(-x) / x)


def _minimum(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Of a function with one valley, by grids that close in on it.

    Every value of a bound is itself a bound.
    """
    for _ in range(10):
        grid = np.geomspace(low, high, 25)
        values = function(grid)
        best = int(values.argmin())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(values[best])


class Contributors:
    """Positive half-widths, each already times its coefficient."""

    def __init__(self, half_widths: Sequence[float]) -> None:
        self._widths = np.array(half_widths)
        self.worst_case = math.fsum(half_widths)
        self.rss = math.hypot(*half_widths)
        self._mean = self.worst_case / len(half_widths)
        self._search = (1e-9 / self.worst_case, 1e40 / self.worst_case)

    @property
    def balance_d(self) -> float:
        return max(float(self._widths.max() - self._mean) / self.worst_case, 0.0)

    @property
    def balance_s1(self) -> float:
        """It is taken at lambda = 1, so unlike D it depends on the unit."""
        return max(float((_h(2 * self._widths) - _h(np.array(2 * self._mean))).sum()), 0.0)

    def airbus(self, beta: float) -> float:
        return beta * (1.04 - 0.56 * self.balance_d) * self.rss

    def coefficient(self, half_width: float, rate: float) -> float:
        """The paper's f (equation 1)."""
        return 3 * half_width / self.hoeffding(rate)

    def hoeffding(self, rate: float) -> float:
        return math.sqrt(2 * math.log(2 / rate)) * self.rss

    def hoeffding_tail(self, distance: float) -> float:
        return math.exp(-0.5 * min(max(distance, 0.0) / self.rss, 100.0) ** 2)

    def _log_mgf_less_worst_case(self, bound: str, rates: Floats) -> Floats:
        """Without its term lambda * worst_case, which would drown the rest at large lambda."""
        widths = self._widths
        if bound == "chernov":
            return _h(2 * np.outer(widths, rates)).sum(axis=0)
        balanced = len(widths) * _h(2 * self._mean * rates)
        if bound == "lipschitz":
            return balanced + rates * np.abs(widths - self._mean).sum()
        return balanced + rates**2 * ((widths - self._mean) ** 2).sum() / 2

    def half_width(self, bound: str, rate: float) -> float:
        """Where 2 exp(psi) = rate. Propositions 3 and 4 print psi = rate, which does not follow from them."""
        level = math.log(2 / rate)
        saving = _minimum(
            lambda rates: (self._log_mgf_less_worst_case(bound, rates) + level) / rates, *self._search
        )
        return self.worst_case + saving

    def tail(self, bound: str, distance: float) -> float:
        """The bound on one side, this far from the middle."""
        short = self.worst_case - distance
        if bound == "chernov" and short <= 1e-15 * self.worst_case:
            return 0.0
        exponent = _minimum(
            lambda rates: self._log_mgf_less_worst_case(bound, rates) + rates * short, *self._search
        )
        return math.exp(min(exponent, 0.0))

    @cached_property
    def _terms(self) -> list[Term]:
        return [
            Term(1.0, Uniform(0.0, width), copies) for width, copies in Counter(self._widths.tolist()).items()
        ]

    def exact_tail(self, distance: float, rounding: float = 0.0) -> Probability:
        return exceedance(self._terms, distance, rounding)

    def exact(self, rate: float) -> float:
        """The half-width that uniform parts exceed at this rate."""
        count = len(self._widths)
        # Within one part's width of the worst case, the tail is the volume of a simplex.
        short = math.exp(
            (math.log(rate / 2) + math.lgamma(count + 1) + np.log(2 * self._widths).sum()) / count
        )
        if short <= 2 * self._widths.min():
            return self.worst_case - short

        def excess(distance: float) -> float:
            return math.log(max(2 * self.exact_tail(distance).value, 1e-300) / rate)

        return last_not_above(excess, self.half_width("chernov", rate), 0.0, tolerance=1e-9)
