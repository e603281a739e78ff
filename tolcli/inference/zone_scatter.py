"""A feature's scatter, from the values that a callout was measured at.

Such a value is the width of the narrowest zone that holds the feature. It says how far the feature is off,
and not which way, nor how much of that is shift and how much tilt. So each of a few splits among the
deviation components gets one fitted factor, and the range is drawn from all that the values leave possible.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.process import tables
from tolcli.inference.process.candidates import DRAWS

_FACTORS = np.append(0.0, np.geomspace(1e-2, 100, 33))
_BEYOND_CHANCE = 2.8  # standard errors
_TRIALS = 400
_LONGEST_TRIAL = 1000  # parts
_ONE_KIND = 0.9  # the prior chance that no features scatter more than the rest
_MATCHED = 1e-4  # the tail in which a normal is matched to two kinds of feature
_MATCHED_IN_DRAWS = (1e-6, 1e-2)


@dataclass(frozen=True, eq=False)
class Split:
    """One way in which the values may have come about."""

    prior: float
    proportions: Floats  # of each component's sigma; 0 for one that the values do not show, and that stays
    widths: Callable[[float], Floats]  # of some simulated features, with this factor on those proportions
    is_plain: bool = True  # else it only widens the range

    def scales(self, factors: Floats) -> Floats:
        return np.where(self.proportions[:, None] > 0, self.proportions[:, None] * factors, 1.0)


@dataclass(frozen=True, eq=False)
class ZoneScatter:
    split: Split  # the likeliest
    scales: Floats  # a row for each component's sigma: as fitted, and then in each draw
    offsets: Floats  # likewise: the share of the mean square that is the same in every part
    is_offset: bool  # the values are too alike for a feature that scatters about its true place
    has_long_tail: bool
    is_explained: bool  # the other components give these values by themselves

    def tables(self, sigmas: Floats, rng: np.random.Generator) -> Floats:
        """Of each component's deviations. An offset may point any way."""
        ways = rng.standard_normal((len(sigmas), DRAWS + 1))
        ways *= math.sqrt(len(sigmas)) / np.linalg.norm(ways, axis=0)
        rows = (ways * np.sqrt(self.offsets))[..., None] + np.sqrt(1 - self.offsets)[:, None] * tables.SCORES
        return sigmas[:, None, None] * self.scales[..., None] * rows


class _Match:
    """A split at the factor that gives the values' mean square, and how unevenly its values then fall."""

    def __init__(self, split: Split, values: Floats, worth: float, gauge: float, rng: np.random.Generator):
        self.split, self._values, self._worth, self._gauge = split, values, worth, gauge
        self._curve = np.maximum.accumulate([np.mean(split.widths(each) ** 2) for each in _FACTORS.tolist()])
        self._seen, self._unevenness = float(np.mean(values**2)), float(_unevenness(values)) + 1e-9
        self._modelled = split.widths(float(self._factor_for(np.array(self._seen))))
        count = int(np.clip(worth, 3, _LONGEST_TRIAL))
        self._trials = np.log(_unevenness(rng.choice(self._modelled, (_TRIALS, count))) + 1e-9)
        error = max(float(self._trials.std()), 0.03)
        self.score = (math.log(self._unevenness) - float(self._trials.mean())) / error
        # Student's tails, since no real feature follows a split exactly.
        self.weight = split.prior * (1 + self.score**2 / 5) ** -3 / error

    def _factor_for(self, mean_squares: Floats) -> Floats:
        return np.sqrt(np.interp(mean_squares - self._gauge**2, self._curve, _FACTORS**2))

    def scatter(self, is_offset: bool, rng: np.random.Generator) -> ZoneScatter:
        usual = float(_unevenness(self._modelled)) + 1e-9
        # A mean of squares is near a gamma, and exactly one for a round zone.
        shape = self._worth / (self._unevenness if is_offset else max(self._unevenness, usual)) ** 2
        shape = min(max(shape, 0.5), 1e8)
        mean_squares = self._seen * np.append(1.0, shape / rng.gamma(shape, size=DRAWS))
        factors = self._factor_for(mean_squares)
        has_long_tail = False
        if not is_offset:
            wider, has_long_tail = _for_a_long_tail(self._values, usual, self._worth, rng)
            factors = factors * wider
        # With a share s as an offset, the squares are uneven by sqrt(1 - s^2) of the usual.
        ratios = self._unevenness / usual * np.exp(self._trials.mean() - rng.choice(self._trials, DRAWS))
        offsets = np.sqrt(np.clip(1 - ratios**2, 0, 0.9999)) * (is_offset or rng.random(DRAWS) < 0.5)
        is_explained = bool(np.quantile(mean_squares, 0.025) - self._gauge**2 < self._curve[0])
        scales = self.split.scales(factors)
        return ZoneScatter(
            self.split, scales, np.append(0.0, offsets), is_offset, has_long_tail, is_explained
        )


def zone_scatter(
    values: Floats, splits: Sequence[Split], worth: float, gauge: float, rng: np.random.Generator
) -> ZoneScatter:
    """`worth` is the number of independent parts that the values count as."""
    matches = [_Match(split, values, worth, gauge, rng) for split in splits]
    is_offset = all(each.score < -_BEYOND_CHANCE for each in matches)
    found = [each.scatter(is_offset, rng) for each in matches]
    # Values that deny every split choose none.
    are_denied = is_offset or all(each.score > _BEYOND_CHANCE for each in matches)
    weights = np.array([each.split.prior if are_denied else each.weight for each in matches])
    best = int(np.argmax(weights * [split.is_plain for split in splits]))
    chosen = np.append(best, rng.choice(len(splits), DRAWS, p=weights / weights.sum()))
    scales = np.choose(chosen, [each.scales for each in found])
    offsets = np.choose(chosen, [each.offsets for each in found])
    return replace(found[best], scales=scales, offsets=offsets)


def _for_a_long_tail(
    values: Floats, usual: float, worth: float, rng: np.random.Generator
) -> tuple[Floats, bool]:
    """Factors on the scatter, as fitted and in each draw; and whether some features scatter more than most.

    Those are bad in all their components at once, which independent components cannot say. So each component
    becomes the normal that has the same far tail. `usual` is the unevenness of one kind of feature.
    """
    from scipy.special import ndtr, ndtri

    logs, counts = np.unique(np.log(values**2 / np.mean(values**2) + 1e-9).round(2), return_counts=True)
    grid = np.meshgrid(np.geomspace(0.5 / len(values), 0.5, 16), np.geomspace(1.4, 20, 24))
    # The first has one kind. Variances are over that of all the features.
    shares, ratios = np.append(0.5, grid[0])[:, None], np.append(1.0, grid[1])[:, None]
    narrow = 1 / (1 + shares * (ratios**2 - 1))
    wide = narrow * ratios**2
    by_kind = (
        np.log(share) - (np.log(variance) + np.exp(logs) / variance) / usual**2  # squares are near a gamma
        for share, variance in ((1 - shares, narrow), (shares, wide))
    )
    likelihoods = np.logaddexp(*by_kind) @ counts * worth / len(values)
    weights = np.exp(likelihoods - likelihoods.max())
    weights *= np.append(_ONE_KIND, np.full(grid[0].size, (1 - _ONE_KIND) / grid[0].size))
    has_long_tail = bool(weights[0] < 0.5 * weights.sum())
    drawn = rng.choice(len(weights), DRAWS, p=weights / weights.sum())
    sizes = np.geomspace(0.5, 150, 400)
    tails = (shares * ndtr(-sizes / np.sqrt(wide)) + (1 - shares) * ndtr(-sizes / np.sqrt(narrow)))[drawn]

    def factors(levels: Floats) -> Floats:
        return np.where(drawn > 0, sizes[(tails[:, :-1] > levels[:, None]).sum(axis=1)] / -ndtri(levels), 1.0)

    fitted = np.median(factors(np.full(DRAWS, _MATCHED))) if has_long_tail else 1.0
    levels = rng.permutation(np.geomspace(*_MATCHED_IN_DRAWS, DRAWS))
    return np.append(fitted, factors(levels)), has_long_tail


def _unevenness(values: Floats) -> Floats:
    """The coefficient of variation of the squares, along the last axis."""
    return np.std(values**2, axis=-1) / (np.mean(values**2, axis=-1) + 1e-300)
