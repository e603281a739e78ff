"""How far the ppm could be from its estimate, since the samples are finite."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tolcli.engine import choice
from tolcli.engine.probability import PPM, Failure, MethodSettings
from tolcli.engine.slopes.changes import Change, Variation
from tolcli.engine.worst.events import Event
from tolcli.inference.capability import Spread
from tolcli.model import normal
from tolcli.model.distributions.symmetric import Normal


def data_interval(
    event: Event, spreads: Mapping[str, Spread], offset_errors: list[float], settings: MethodSettings
) -> tuple[float, float] | None:
    """A 95% interval in ppm, by carrying the errors of each mean and sigma to the reliability index.

    It takes the shapes of the distributions as known. `offset_errors` are in sigmas of their requirements.
    """
    from scipy.special import stdtrit

    if isinstance(event.probability, Failure):
        return None
    value, population = event.probability.value, event.worst.population
    if not 1e-290 < value < 1:
        return None
    bells = {name: Normal(*population.deviations[name].moments) for name in spreads}

    def varied(name: str, moves: bool) -> Variation:
        centre, sigma = bells[name].moments
        return lambda step: Change(
            name, Normal(centre + 3 * sigma * step, sigma) if moves else Normal(centre, sigma * (1 + step))
        )

    variations = [varied(name, moves) for name in spreads for moves in (True, False)]
    answer, slopes = choice.rough_slopes(
        event.margins, population.replacing(bells), variations, replace(settings, precision=0.05)
    )
    if isinstance(answer, Failure) or not 0 < (stand_in := answer.value) < 1:
        return None
    index, own_index = normal.reliability_index(value), normal.reliability_index(stand_in)
    index_slopes = (
        slopes.values.reshape(-1, 2) * stand_in / float(np.exp(normal.log_density(np.array(own_index))))
    )
    terms = [(error**2, 1e3) for error in offset_errors]
    for (by_mean, by_sigma), spread in zip(index_slopes.tolist(), spreads.values(), strict=True):
        terms.append(((by_mean * spread.mean_error / (3 * spread.sigma)) ** 2, spread.mean_freedom))
        terms.append((by_sigma**2 / (2 * spread.freedom), spread.freedom))
    variance = sum(term for term, _ in terms)
    freedom = variance**2 / sum(term**2 / count for term, count in terms) if variance > 1e-100 else 1e3
    reach = float(stdtrit(freedom, 0.975)) * math.sqrt(variance) + event.probability.error / value / max(
        abs(index), 1
    )
    return PPM * normal.tail(index + reach), PPM * normal.tail(index - reach)
