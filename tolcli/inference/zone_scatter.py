"""A feature's scatter, from the values that a callout was measured at.

Such a value is the width of the narrowest zone that holds the feature. It says how far the feature is off, and
not which way. So the deviation components keep their proportions, and one factor on them all is fitted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.process import tables
from tolcli.inference.process.candidates import DRAWS

# Of some simulated features, if their free components scatter by this factor.
Widths = Callable[[float], Floats]
_FACTORS = np.append(0.0, np.geomspace(1e-3, 30, 61))
_BEYOND_CHANCE = 2.8  # standard errors
_TRIALS = 400
_LONGEST_TRIAL = 1000  # parts
_TOP = 0.002  # the share of the features by which a long tail is matched


@dataclass(frozen=True, eq=False)
class ZoneScatter:
    factors: Floats  # the fitted one, and then one for each draw
    offsets: Floats  # likewise: the share of the mean square that is the same in every part
    is_offset: bool  # the values are too alike for a feature that scatters about its true place
    has_long_tail: bool
    is_explained: bool  # the other components give these values by themselves

    def tables(self, sigmas: Floats, rng: np.random.Generator) -> Floats:
        """Of each component's deviations. An offset may point any way."""
        ways = rng.standard_normal((len(sigmas), DRAWS + 1))
        ways *= math.sqrt(len(sigmas)) / np.linalg.norm(ways, axis=0)
        rows = (ways * np.sqrt(self.offsets))[..., None] + np.sqrt(1 - self.offsets)[:, None] * tables.SCORES
        return sigmas[:, None, None] * self.factors[:, None] * rows


def zone_scatter(
    values: Floats, widths: Widths, worth: float, gauge: float, rng: np.random.Generator
) -> ZoneScatter:
    """`worth` is the number of independent parts that the values count as."""
    curve = np.maximum.accumulate([np.mean(widths(factor) ** 2) for factor in _FACTORS.tolist()])

    def factor_for(mean_squares: Floats) -> Floats:
        return np.sqrt(np.interp(mean_squares, curve, _FACTORS**2))

    seen = float(np.mean(values**2))
    modelled = widths(float(factor_for(np.array(seen - gauge**2))))
    count = int(np.clip(worth, 3, _LONGEST_TRIAL))
    unevenness, usual = _unevenness(values), _unevenness(modelled)
    trials = np.log(_unevenness(rng.choice(modelled, (_TRIALS, count))) + 1e-9)
    score = (math.log(unevenness + 1e-9) - trials.mean()) / max(trials.std(), 0.03)
    is_offset, has_long_tail = score < -_BEYOND_CHANCE, score > _BEYOND_CHANCE
    # A mean of squares is near a gamma, and exactly one for a round zone.
    shape = worth / (unevenness if is_offset else max(unevenness, usual)) ** 2
    shape = min(max(shape, 0.5), 1e8)
    mean_squares = np.append(seen, seen * shape / rng.gamma(shape, size=DRAWS)) - gauge**2
    factors = factor_for(mean_squares)
    if has_long_tail:
        # Bad features are bad in all their components at once, so the worst of them set the scatter.
        share = max(_TOP, 1 / len(values))
        top = np.quantile(values, 1 - share) / np.quantile(modelled, 1 - share)
        wider = np.append(1.0, rng.uniform(0, 1.7, DRAWS))
        factors = factors * max(float(top), 1.0) ** wider
    # With a share s as an offset, the squares are uneven by sqrt(1 - s^2) of the usual.
    ratios = unevenness / usual * np.exp(trials.mean() - rng.choice(trials, DRAWS))
    offsets = np.sqrt(np.clip(1 - ratios**2, 0, 0.9999)) * (is_offset or rng.random(DRAWS) < 0.5)
    is_explained = bool(np.quantile(mean_squares, 0.025) < curve[0])
    return ZoneScatter(factors, np.append(0.0, offsets), is_offset, has_long_tail, is_explained)


def _unevenness(values: Floats) -> Floats:
    """The coefficient of variation of the squares, along the last axis."""
    return np.std(values**2, axis=-1) / (np.mean(values**2, axis=-1) + 1e-300)
