"""The derivatives of a probability from its kept failures: each is the mean change of their log density."""

from collections.abc import Sequence

import numpy as np

from tolcli.engine.derivatives.changes import Derivatives, Variation
from tolcli.engine.probability import MethodSettings
from tolcli.engine.sampling.kept_failures import KeptFailures, kept_for
from tolcli.engine.sobol import half_width
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population

_STEP = 0.01
_LOOSER = 3.0  # than the probability: a derivative only ranks and steers


def derivatives(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> Derivatives | None:
    """None where no kept sample gives them precisely enough, or a part has an edge."""
    for kept in kept_for([each.formula for each in margins], population, settings):
        found = _from(kept, margins, population, variations)
        if found and found.errors.max(initial=0.0) <= _LOOSER * settings.wanted_precision * np.abs(
            found.values
        ).max(initial=0.0):
            return found
    return None


def _from(
    kept: KeptFailures, margins: Sequence[Margin], population: Population, variations: Sequence[Variation]
) -> Derivatives | None:
    weights, names = kept.weights([each.formula for each in margins], population)[0], names_of(margins)
    totals = kept.by_replicate(weights)
    values, errors = np.zeros((2, len(variations)))
    for index, variation in enumerate(variations):
        changes = [variation(step) for step in (-_STEP, _STEP)]
        name = next((change.name for change in changes if change), None)
        if name not in names:
            continue
        part, target = population.deviations[name], population.targets[name]
        ends = [
            (change.distribution, target + change.shift) if change else (part, target) for change in changes
        ]
        if not totals.any() or not all(kept.can_weigh(name, *end) for end in ends):
            return None
        low, high = (kept.log_ratios(name, *end) for end in ends)
        sums = kept.by_replicate(weights * (high - low)) / (
            _STEP * sum(change is not None for change in changes)
        )
        values[index] = sums.sum() / totals.sum()
        errors[index] = half_width((sums - values[index] * totals) / totals.mean())
    return Derivatives(values, errors, sampled=True)
