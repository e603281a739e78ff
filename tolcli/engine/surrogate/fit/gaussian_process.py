"""A linear trend and a Gaussian process through some runs. Arrays hold a column for each point."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.surrogate.fit.coordinates import Coordinates
from tolcli.engine.surrogate.fit.likelihood import best_kernel

_CACHED = 60_000  # runs times points
_FINEST = 1e-9  # of the results' own scatter
# The kernel is itself estimated, and runs are picked where the last fit was least sure, not at random.
_CAUTION = 1.25
_USUAL_SCORE = 2.0


class GaussianProcess:
    def __init__(self, inputs: Floats, results: Floats) -> None:
        from scipy.linalg import solve_triangular

        self.coordinates = coordinates = Coordinates.of(inputs)
        self.runs = coordinates.standard(inputs)
        trend = coordinates.trend(self.runs)
        self._middle = float(results.mean())
        line = np.linalg.lstsq(trend.T, results - self._middle)[0]
        self._line = line
        rest = results - self._middle - line @ trend
        rounding = _rounding(results)
        self._scale = max(float(rest.std()), _FINEST * float(results.std()), rounding, 1e-100)
        # Many functions bend mostly along their own gradient, so that is a feature too.
        ridge = line[1:] @ coordinates.axes / (np.linalg.norm(line[1:]) + 1e-300)
        mixing = np.vstack([np.diag(coordinates.varies * 1.0), ridge])
        rest = rest / self._scale
        self._kernel = kernel = best_kernel(mixing @ self.runs, trend, rest, (rounding / self._scale) ** 2)
        self._mixing = kernel.scaled(mixing)
        self._scaled = scaled = self._mixing @ self.runs
        root = np.linalg.cholesky(kernel.with_noise(kernel.between(scaled, scaled)))
        self._whitening = solve_triangular(root, np.eye(len(root)), lower=True)
        self._basis, upper = np.linalg.qr(self._whitening @ trend.T)
        self._unmixing = np.linalg.inv(upper)
        self._shift = self._unmixing @ self._basis.T @ self._whitening @ rest
        beyond_trend = self._whitening - self._basis @ (self._basis.T @ self._whitening)
        self._pulls = beyond_trend.T @ (beyond_trend @ rest)
        # Dubrule's short cut: each run's error if it were left out of the fit.
        precisions = np.maximum((beyond_trend**2).sum(axis=0), 1e-300)
        scores = np.abs(self._pulls) / np.sqrt(precisions)
        telling = precisions > 1e-12 * precisions.max()
        self.left_out_error = self._scale * math.sqrt(np.mean((self._pulls / precisions)[telling] ** 2))
        self.degrees_of_freedom = max(len(results) - len(trend) - 2, 3)
        stretch = max(1.0, math.sqrt(np.mean(scores**2)), float(np.quantile(scores, 0.95)) / 1.96)
        self._error_scale = _CAUTION * stretch * self._scale
        self._surprises = np.maximum((scores / stretch) ** 2 - _USUAL_SCORE**2, 0.0)
        self.noise = self._scale * math.sqrt(kernel.noise)

    def mean(self, inputs: Floats) -> Floats:
        return self._in_chunks(lambda at: self._mean(at, self._with_runs(at)), inputs)

    def mean_and_deviation(self, inputs: Floats) -> Floats:
        """A row for each, for little more than the cost of one."""

        def of(standard: Floats) -> Floats:
            with_runs = self._with_runs(standard)
            return np.array([self._mean(standard, with_runs), self._deviation(standard, with_runs)])

        return self._in_chunks(of, inputs)

    def mean_derivatives(self, inputs: Floats) -> Floats:
        straight = ((self._line + self._scale * self._shift)[1:] @ self.coordinates.axes)[:, None]

        def of(standard: Floats) -> Floats:
            pulled = self._kernel.pulled(self._scaled, self._mixing @ standard, self._pulls[:, None])
            return (straight + self._scale * self._mixing.T @ pulled) / self.coordinates.spreads

        return self._in_chunks(of, inputs)

    def deviation(self, inputs: Floats) -> Floats:
        """The standard error of the mean, as cross-validation has stretched it."""
        return self._in_chunks(lambda at: self._deviation(at, self._with_runs(at)), inputs)

    def deviation_derivatives(self, inputs: Floats) -> Floats:
        def of(standard: Floats) -> Floats:
            deviation, scaled, known, of_trend = self._standard_error(standard, self._with_runs(standard))
            coefficients = self._whitening.T @ (known + self._basis @ of_trend)
            by_feature = 2 * self._kernel.bend * (scaled**2).sum(axis=0) * scaled - self._kernel.pulled(
                self._scaled, scaled, coefficients
            )
            halves = self._mixing.T @ by_feature + self.coordinates.axes.T @ (self._unmixing @ of_trend)[1:]
            surprise, weights, nearness = self._surprise(standard)
            stretch, root = self._stretch(surprise), np.sqrt(1 + surprise)
            # Each run pulls on the stretch, along the line from the point to the run.
            pulls = (
                weights * nearness * (self._surprises[:, None] - surprise) * (3 * self._error_scale / root)
            )
            by_stretch = self.runs @ pulls - standard * pulls.sum(axis=0)
            return (stretch * halves / deviation + deviation * by_stretch) / self.coordinates.spreads

        return self._in_chunks(of, inputs)

    def covariance(self, inputs: Floats) -> Floats:
        standard = self.coordinates.standard(inputs)
        _, scaled, known, of_trend = self._standard_error(standard, self._with_runs(standard))
        stretch = self._stretch(self._surprise(standard)[0])
        prior = self._kernel.between(scaled, scaled)
        return np.outer(stretch, stretch) * (prior - known.T @ known + of_trend.T @ of_trend)

    def _with_runs(self, standard: Floats) -> Floats:
        """The prior covariance of each run with each point."""
        return self._kernel.between(self._scaled, self._mixing @ standard)

    def _mean(self, standard: Floats, with_runs: Floats) -> Floats:
        trend = self.coordinates.trend(standard)
        wiggle = self._pulls @ with_runs
        return self._middle + self._line @ trend + self._scale * (self._shift @ trend + wiggle)

    def _deviation(self, standard: Floats, with_runs: Floats) -> Floats:
        return self._stretch(self._surprise(standard)[0]) * self._standard_error(standard, with_runs)[0]

    def _stretch(self, surprise: Floats) -> Floats:
        return self._error_scale * np.sqrt(1 + surprise)

    def _surprise(self, standard: Floats) -> tuple[Floats, Floats, Floats]:
        """How badly the nearby runs were predicted by the others, as where a contact closes.

        Also returns each run's weight in that, and its nearness.
        """
        runs, points = self.runs[self.coordinates.varies], standard[self.coordinates.varies]
        squares = (runs**2).sum(axis=0)[:, None] + (points**2).sum(axis=0) - 2 * runs.T @ points
        nearness = 1 / (squares + 0.01)
        weights = nearness * nearness * nearness
        weights /= weights.sum(axis=0)
        return self._surprises @ weights, weights, nearness

    def _standard_error(self, standard: Floats, with_runs: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Unstretched; then the scaled features, what the runs explain, and what the unknown trend adds."""
        scaled = self._mixing @ standard
        known = self._whitening @ with_runs
        of_trend = self._unmixing.T @ self.coordinates.trend(standard) - self._basis.T @ known
        prior = self._kernel.variance(scaled)
        variance = prior - (known**2).sum(axis=0) + (of_trend**2).sum(axis=0)
        return np.sqrt(np.maximum(variance, 1e-14 * prior)), scaled, known, of_trend

    def _in_chunks(self, of: Callable[[Floats], Floats], inputs: Floats) -> Floats:
        standard = self.coordinates.standard(inputs)
        step = max(_CACHED // self.runs.shape[1], 128)
        starts = range(0, max(standard.shape[1], 1), step)
        with np.errstate(all="ignore"):
            return np.concatenate([of(standard[:, start : start + step]) for start in starts], axis=-1)


def process_through(inputs: Floats, results: Floats) -> GaussianProcess:
    """The same runs in any order give the same process, which is fitted once.

    A copy of a run is left out, since each would vouch for the other in cross-validation.
    """
    table = np.vstack([inputs, results])
    table = table[:, np.lexsort(table)]
    is_new = np.append(True, np.diff(table).any(axis=0))
    return _fitted(table[:, is_new].tobytes(), len(table))


@lru_cache(maxsize=32)
def _fitted(content: bytes, rows: int) -> GaussianProcess:
    table = np.frombuffer(content).reshape(rows, -1)
    return GaussianProcess(table[:-1], table[-1])


def _rounding(results: Floats) -> float:
    """The scatter that rounding to the last decimal in use may hide."""
    for places in range(13):
        steps = results * 10.0**places
        if np.abs(steps).max() < 1e9 and np.abs(steps - steps.round()).max() < 1e-6 and steps.round().any():
            return 10.0**-places / math.sqrt(12)
    return 0.0 if results.any() else 1.0
