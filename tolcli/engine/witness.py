"""A second opinion on a probability: a small plain sample of the margins as they were stated.

It shares no step with the routes that it checks: no mode is opened, no circle recognised and no sample is
weighted. It cannot confirm a few ppm. It does catch a route that has gone wrong by a percent or more of all
assemblies, which is what happens when one is used on a problem that it was not made for.
"""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import EPSILON, Floats
from tolcli.engine import plain_sample
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import Answer, Estimate, Failure
from tolcli.engine.screens import Sorting
from tolcli.engine.space import StandardSpace
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population

_WORK = 2**17  # in numbers computed, which keeps it under a few milliseconds
_FEWEST, _MOST = 64, 2048  # assemblies
_MOST_IF_LINEAR = 256  # the answer itself then takes about a millisecond
_FALSE_ALARM = 1e-10  # the most that a right answer risks being contradicted
_ERRORS_ALLOWED = 3.0  # times a 95% interval, which is six sigma
_APPROXIMATION_ALLOWED = 2.0  # the factor by which a method with no known error may be off
_ROUNDINGS = 64


class Witness:
    def __init__(self, margins: Sequence[Margin], population: Population, seed: int) -> None:
        sorting = Sorting(population, names_of(margins))
        space = sorting.space
        state = LimitState([margin.formula for margin in margins], space)
        most = _MOST_IF_LINEAR if all(margin.formula.is_linear for margin in margins) else _MOST
        drawn = min(max(_WORK // state.cost, _FEWEST), most)
        rng = np.random.Generator(np.random.SFC64(seed))
        sizes = plain_sample.draw(space, dict.fromkeys(space.names, rng), drawn)
        sizes = sizes[:, sorting.passes(sizes)] if sorting.screens else sizes
        self.count = sizes.shape[1]
        values = state.signs(sizes)
        rounding = _rounding(margins, space)
        # An assembly that sits on its limit may count either way, and so may one that is undefined: it is a
        # defect, but a solver may merely have failed on it, and it belongs to no one margin.
        surely, possibly = values < -rounding, ~(values > rounding)
        is_undefined = np.isnan(values).any(axis=0) & (state.unsolved(sizes, values) == 0)
        self.failures = int((surely.any(axis=0) | is_undefined).sum())
        self._overall = self.failures, int(possibly.any(axis=0).sum())
        self._by_margin = list(zip(surely.sum(axis=1).tolist(), possibly.sum(axis=1).tolist(), strict=True))

    def objection(self, estimate: Estimate) -> str | None:
        """Why the estimate and this sample cannot both be true; None if they can."""
        claims = [(estimate.overall, self._overall), *zip(estimate.by_margin, self._by_margin, strict=False)]
        for claim, (fewest, most) in claims:
            if claim is not None and not self._is_possible(claim, fewest, most):
                return (
                    f"the method {claim.method} gave {claim.ppm:.3g} ppm, but {fewest} of {self.count} "
                    "assemblies failed in a plain sample that was drawn to check it"
                )
        return None

    def allows(self, claim: Answer) -> bool:
        """Whether this can be the probability that any margin fails."""
        return self._is_possible(claim, *self._overall)

    def _is_possible(self, claim: Answer, fewest: int, most: int) -> bool:
        if isinstance(claim, Failure):
            return True
        if claim.interval is None:
            low, high = claim.value / _APPROXIMATION_ALLOWED, claim.value * _APPROXIMATION_ALLOWED
        else:
            low, high = (claim.value + _ERRORS_ALLOWED * (end - claim.value) for end in claim.interval)
        if fewest > high * self.count:
            return _chance_of(fewest, self.count, high) > _FALSE_ALARM
        if most < low * self.count:
            return _chance_of(most, self.count, low) > _FALSE_ALARM
        return not math.isnan(claim.value)


def _rounding(margins: Sequence[Margin], space: StandardSpace) -> Floats:
    """For each margin, how far from 0 rounding may leave a limit that is met exactly on paper."""
    largest = float(np.abs(space.targets).max(initial=0.0))
    sizes = [abs(m.formula.constant) + largest * sum(map(abs, m.formula.terms.values())) for m in margins]
    return _ROUNDINGS * EPSILON * np.array(sizes)[:, None]


def _chance_of(hits: int, trials: int, probability: float) -> float:
    """Chernoff's bound on the chance of a count at least this far from the expected one."""
    probability = min(max(probability, 1e-300), 1 - EPSILON)
    pairs = ((hits, probability), (trials - hits, 1 - probability))
    return math.exp(-sum(count * math.log(count / (trials * share)) for count, share in pairs if count))
