"""What a sample says of its process: moments, capability indices, and how sure each is."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tolcli.model.arrays import Floats, Indices


@dataclass(frozen=True)
class Figure:
    value: float
    ci: tuple[float, float]  # 95%


@dataclass(frozen=True, eq=False)
class Subgroups:
    """A sample by batch. A batch of one part has a sigma of NaN."""

    labels: Indices
    counts: Floats
    means: Floats
    sigmas: Floats
    residuals: Floats  # of the parts in batches of two or more, scaled to the variance within a batch

    @classmethod
    def of(cls, values: Floats, batches: Indices) -> "Subgroups":
        labels, member, counts = np.unique(batches, return_inverse=True, return_counts=True)
        means = np.bincount(member, values) / counts
        residuals = values - means[member]
        spare = np.where(counts > 1, counts - 1, np.nan)
        sigmas = np.sqrt(np.bincount(member, residuals**2) / spare)
        return cls(
            labels, counts, means, sigmas, (residuals * np.sqrt(counts / spare)[member])[counts[member] > 1]
        )

    @property
    def freedom(self) -> float:
        return float((self.counts - 1).sum())

    @property
    def pooled_sigma(self) -> float:
        return math.sqrt(np.nansum(self.sigmas**2 * (self.counts - 1)) / self.freedom)


@dataclass(frozen=True)
class Spread:
    """A sample's mean and sigma. Parts of one batch are alike, so batches count for less than their parts."""

    mean: float
    mean_error: float  # standard error
    mean_freedom: float
    sigma: float
    components: tuple[tuple[float, float], ...]  # of the process's variance, each with its degrees of freedom

    @classmethod
    def overall(cls, values: Floats, groups: Subgroups | None) -> "Spread":
        count, mean, sigma = len(values), float(values.mean()), float(values.std(ddof=1))
        if groups is None:
            return cls(mean, sigma / math.sqrt(count), count - 1, sigma, ((sigma**2, count - 1),))
        spare, shifts = len(groups.counts) - 1, groups.means - mean
        typical = (count - float(groups.counts @ groups.counts) / count) / spare  # parts in a batch
        between, within = (
            float(groups.counts @ shifts**2) / spare / typical,
            groups.pooled_sigma**2 * (1 - 1 / typical),
        )
        error = float(np.linalg.norm(groups.counts * shifts)) * math.sqrt(1 + 1 / spare) / count
        return cls(
            mean,
            max(error, sigma / math.sqrt(count)),
            spare,
            sigma,
            ((between, spare), (within, groups.freedom)),
        )

    def within(self, groups: Subgroups) -> "Spread":
        return replace(
            self, sigma=groups.pooled_sigma, components=((groups.pooled_sigma**2, groups.freedom),)
        )

    @property
    def freedom(self) -> float:
        """Of the sigma, after Satterthwaite."""
        return sum(part for part, _ in self.components) ** 2 / sum(
            part**2 / count for part, count in self.components
        )

    def mean_figure(self) -> Figure:
        from scipy.special import stdtrit

        reach = float(stdtrit(self.mean_freedom, 0.975)) * self.mean_error
        return Figure(self.mean, (self.mean - reach, self.mean + reach))

    def sigma_figure(self) -> Figure:
        """The interval of Graybill and Wang, which for one component is the chi-square one."""
        from scipy.special import chdtri

        total = sum(part for part, _ in self.components)
        down, up = (
            math.hypot(*(part * (n / chdtri(n, tail) - 1) for part, n in self.components))
            for tail in (0.025, 0.975)
        )
        return Figure(self.sigma, (min(math.sqrt(total - down), self.sigma), math.sqrt(total + up)))

    def potential(self, half_width: float) -> Figure:
        """Cp or Pp."""
        low, high = self.sigma_figure().ci
        return Figure(half_width / (3 * self.sigma), (half_width / (3 * high), half_width / (3 * low)))

    def performance(self, half_width: float) -> Figure:
        """Cpk or Ppk of deviations from the middle.

        The errors of the mean and of the sigma add as squares.
        """
        value = (half_width - abs(self.mean)) / (3 * self.sigma)
        by_mean = (self.mean_figure().ci[1] - self.mean) / (3 * self.sigma)
        low, high = sorted(value * self.sigma / sigma for sigma in self.sigma_figure().ci)
        return Figure(
            value, (value - math.hypot(value - low, by_mean), value + math.hypot(high - value, by_mean))
        )


def clearly_not_normal(values: Floats) -> str | None:
    """How, if skewness or kurtosis is both beyond chance (at 0.1%) and large enough to matter."""
    if len(values) < 20 or not (spread := values.std()):
        return None
    scores = (values - values.mean()) / spread
    skew, excess = float((scores**3).mean()), float((scores**4).mean()) - 3
    if abs(skew) < 0.4 and abs(excess) < 0.8:
        return None
    from scipy.stats import normaltest

    if normaltest(scores).pvalue >= 1e-3:
        return None
    return "skewed" if abs(skew) >= 0.4 else "heavy-tailed" if excess > 0 else "flat or two-humped"
