"""The tail of a sum of independent terms, each of which is known by a weighted sample.

Their characteristic functions multiply, and one contour integral gives the tail. The error is a jackknife
over the replicates of the samples.
"""

import math

import numpy as np

from tolcli.arrays import Floats, log_sum
from tolcli.engine.probability import Probability
from tolcli.engine.sobol import REPLICATES, half_width

METHOD = "convolution"
_FEWEST_POINTS, _FEWEST_IN_PILOT = 200, 12  # that carry the weight of a term
_MARGIN_IF_UNEVEN = 100.0  # on a bound from fewer
_BINS, _FREQUENCIES = 128, 192
_PERIOD = 24.0  # sigmas: the contour's step makes the sum repeat itself this far apart
_OFF_THE_SADDLE = 1e-3  # of Chernoff's bound: a tail so far under it was not reached by the tilt


class Tail:
    """P(sum > threshold), where the sum is of the sampled losses and one centred normal."""

    def __init__(self, threshold: float, normal_variance: float) -> None:
        self._threshold, self._variance = threshold, normal_variance
        self.tilt, self._sigma = 0.0, 0.0

    def aim(self, losses: Floats, log_weights: Floats) -> None:
        """The tilt moves the sum's mean toward the threshold, as far as these samples can follow it."""

        def moments(tilt: float) -> tuple[float, float, bool]:
            logs = log_weights.T + tilt * losses.T
            shares = np.exp(logs - log_sum(logs))
            means = (shares * losses.T).sum(axis=0)
            variance = self._variance + float((shares * (losses.T - means) ** 2).sum())
            is_even = (shares**2).sum(axis=0).max() < 1 / _FEWEST_IN_PILOT
            return float(means.sum()) + tilt * self._variance, math.sqrt(variance) + 1e-300, is_even

        mean, self._sigma, _ = moments(self.tilt)
        stride = 3.0
        for _ in range(12):
            step = float(np.clip((self._threshold - mean) / self._sigma, -stride, stride))
            if abs(step) < 0.05:
                break
            further, sigma, is_even = moments(self.tilt + step / self._sigma)
            if is_even:
                self.tilt, mean, self._sigma = self.tilt + step / self._sigma, further, sigma
            else:
                stride = abs(step) / 2
        # The contour must pass clear of the pole at 0.
        self.tilt = math.copysign(max(abs(self.tilt), 1 / self._sigma), self.tilt)

    def probability(self, all_losses: Floats, all_log_weights: Floats) -> Probability | None:
        """From a row for each term."""
        step = 2 * math.pi / (_PERIOD * self._sigma)
        frequencies = step * (np.arange(_FREQUENCIES) + 0.5)
        along = self.tilt + 1j * frequencies
        logs = np.tile(self._variance * along**2 / 2 - along * self._threshold, (1 + REPLICATES, 1))
        product, fewest = np.ones(logs.shape, dtype=complex), math.inf
        for losses, log_weights in zip(all_losses, all_log_weights, strict=True):
            tilted = log_weights + self.tilt * losses
            log_mean, middle = float(log_sum(tilted)) - math.log(len(losses)), float(losses.mean())
            weights = np.exp(tilted - log_mean) / len(losses)
            fewest = min(fewest, 1 / (weights @ weights))
            logs += log_mean + 1j * frequencies * middle
            product *= _transforms(losses - middle, weights, frequencies)
        is_even = fewest > _FEWEST_POINTS
        terms = np.exp(logs) * product / along * step / math.pi
        whole, *left_out = terms.real.sum(axis=1)
        if not np.isfinite(terms).all():
            return None
        chernoff = max(math.exp(logs[0, 0].real + self._variance * frequencies[0] ** 2 / 2), 1e-300)
        if abs(whole) < _OFF_THE_SADDLE * chernoff:
            if fewest < _FEWEST_IN_PILOT:
                return None
            bound = chernoff if is_even else _MARGIN_IF_UNEVEN * chernoff
            return Probability.within(0.0 if self.tilt > 0 else 1.0, bound, METHOD)
        # The jackknife's replicates lie closer together than independent ones. What the contour leaves out
        # is taken to be no more than its last quarter.
        error = (REPLICATES - 1) * float(half_width(np.array(left_out)))
        error += abs(terms[0, -_FREQUENCIES // 4 :].sum()) + (0.0 if is_even else abs(whole))
        return Probability.within(whole if self.tilt > 0 else 1 + whole, error, METHOD)


def _transforms(losses: Floats, weights: Floats, frequencies: Floats) -> Floats:
    """The characteristic function of a weighted sample: of all of it, and then without each replicate."""
    low, width = losses.min(), float(np.ptp(losses)) / (_BINS - 2) + 1e-300
    places = (losses - low) / width
    bins, shares = np.divmod(places, 1.0)
    bins = bins.astype(int) + _BINS * (np.arange(len(losses)) // (len(losses) // REPLICATES))
    size = REPLICATES * _BINS
    counts = np.bincount(bins, weights * (1 - shares), size) + np.bincount(bins + 1, weights * shares, size)
    counts = counts.reshape(REPLICATES, _BINS)
    counts = np.vstack([counts.sum(axis=0), (counts.sum(axis=0) - counts) * REPLICATES / (REPLICATES - 1)])
    waves = np.ones((_BINS, len(frequencies)), dtype=complex)
    waves[0], waves[1:] = np.exp(1j * frequencies * low), np.exp(1j * frequencies * width)
    # Sharing each point between two bins blurs it by a triangle, which is divided out. Frequencies that the
    # bins cannot tell apart are dropped.
    blur = np.sinc(frequencies * width / (2 * math.pi)) ** 2
    sharpened = np.cumprod(waves, axis=0) * np.where(frequencies * width < math.pi, 1 / (blur + 1e-300), 0.0)
    return (counts @ sharpened.view(float)).view(complex)
