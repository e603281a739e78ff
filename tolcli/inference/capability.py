"""What a sample says of its process: moments, capability indices, and how sure each is."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.model.dimension import Dimension


@dataclass(frozen=True)
class Figure:
    value: float
    ci: tuple[float, float]  # 95%


@dataclass(frozen=True, eq=False)
class Subgroups:
    """A sample by batch. A batch of one part has a sigma of NaN."""

    labels: Indices
    member: Indices  # the batch of each part, counted in order of first appearance
    counts: Floats
    means: Floats
    sigmas: Floats
    residuals: Floats  # of the parts in batches of two or more, scaled to the variance within a batch

    @classmethod
    def of(cls, values: Floats, batches: Indices) -> "Subgroups":
        labels, first, member, counts = np.unique(
            batches, return_index=True, return_inverse=True, return_counts=True
        )
        order = np.argsort(first)
        labels, member, counts = labels[order], np.argsort(order)[member], counts[order]
        means = np.bincount(member, values) / counts
        residuals = values - means[member]
        degrees = np.where(counts > 1, counts - 1, np.nan)  # of freedom
        sigmas = np.sqrt(np.bincount(member, residuals**2) / degrees)
        scaled = residuals * np.sqrt(counts / degrees)[member]
        return cls(labels, member, counts, means, sigmas, scaled[counts[member] > 1])

    @property
    def degrees_of_freedom(self) -> float:
        return float((self.counts - 1).sum())

    @property
    def pooled_sigma(self) -> float:
        return math.sqrt(np.nansum(self.sigmas**2 * (self.counts - 1)) / self.degrees_of_freedom)

    def conform(self, dimension: Dimension) -> Flags:
        """Which batches meet the required capability, as measured."""
        if (area := dimension.conformity_area) is None:
            return np.ones(len(self.counts), dtype=bool)
        sigmas, shifts = np.nan_to_num(self.sigmas), dimension.toward_limit(self.means)
        if dimension.only_limit:
            return shifts + 3 * dimension.capability.cpk * sigmas <= (dimension.half_width or 0.0)
        return (shifts <= area.largest_shift(sigmas)) & (sigmas <= area.largest_sigma)


@dataclass(frozen=True)
class Spread:
    """A sample's mean and sigma. Parts of one batch are alike, so batches count for less than their parts."""

    mean: float
    mean_error: float  # standard error
    mean_degrees_of_freedom: float
    sigma: float
    components: tuple[tuple[float, float], ...]  # of the process's variance, each with its degrees of freedom
    gauge: float = 0.0  # the part of `sigma` that measuring added

    @classmethod
    def overall(cls, values: Floats, groups: Subgroups | None) -> "Spread":
        count, mean, sigma = len(values), float(values.mean()), float(values.std(ddof=1))
        if groups is None:
            return cls(mean, sigma / math.sqrt(count), count - 1, sigma, ((sigma**2, count - 1),))
        degrees = len(groups.counts) - 1  # of freedom, between the batches
        shifts = groups.means - mean
        typical = (count - float(groups.counts @ groups.counts) / count) / degrees  # parts in a batch
        between, within = (
            float(groups.counts @ shifts**2) / degrees / typical,
            groups.pooled_sigma**2 * (1 - 1 / typical),
        )
        error = float(np.linalg.norm(groups.counts * shifts)) * math.sqrt(1 + 1 / degrees) / count
        return cls(
            mean,
            max(error, sigma / math.sqrt(count)),
            degrees,
            sigma,
            ((between, degrees), (within, groups.degrees_of_freedom)),
        )

    def worth(self, share: float) -> "Spread":
        """With batches that follow each other, and so are worth only this share of their number."""
        (between, degrees_of_freedom), *rest = self.components
        fewer = max((degrees_of_freedom + 1) * share - 1, 1.0)
        return replace(
            self,
            mean_error=self.mean_error / math.sqrt(share),
            mean_degrees_of_freedom=fewer,
            components=((between, fewer), *rest),
        )

    def with_fixed_streams(self, sigma: float) -> "Spread":
        """With cavities or levels, which widen it to this sigma. Their means are known as well as its own."""
        between = max(sigma**2 - self.sigma**2, 0.0)
        degrees_of_freedom = max(between / (2 * self.mean_error**2), 1.0)
        return replace(self, sigma=sigma, components=(*self.components, (between, degrees_of_freedom)))

    def with_sigma(self, sigma: float, degrees_of_freedom: float) -> "Spread":
        return replace(self, sigma=sigma, components=((sigma**2, degrees_of_freedom),))

    @property
    def degrees_of_freedom(self) -> float:
        """Of the sigma, after Satterthwaite."""
        return sum(part for part, _ in self.components) ** 2 / sum(
            part**2 / count for part, count in self.components
        )

    def mean_figure(self) -> Figure:
        from scipy.special import stdtrit

        reach = float(stdtrit(self.mean_degrees_of_freedom, 0.975)) * self.mean_error
        return Figure(self.mean, (self.mean - reach, self.mean + reach))

    def sigma_figure(self) -> Figure:
        """The interval of Graybill and Wang, which for one component is the chi-square one."""
        from scipy.special import chdtri

        total = sum(part for part, _ in self.components)
        down, up = (
            math.hypot(*(part * (n / chdtri(n, tail) - 1) for part, n in self.components))
            for tail in (0.025, 0.975)
        )
        read = (self.sigma, min(math.sqrt(total - down), self.sigma), math.sqrt(total + up))
        value, low, high = (math.sqrt(max(each**2 - self.gauge**2, (each / 100) ** 2)) for each in read)
        return Figure(value, (low, high))

    def potential(self, half_width: float) -> Figure:
        """Cp or Pp."""
        sigma = self.sigma_figure()
        return Figure(
            half_width / (3 * sigma.value), (half_width / (3 * sigma.ci[1]), half_width / (3 * sigma.ci[0]))
        )

    def performance(self, distance: float) -> Figure:
        """Cpk or Ppk, with this distance from the mean to the limit. The two errors add as squares."""
        sigma = self.sigma_figure()
        value = distance / (3 * sigma.value)
        by_mean = (self.mean_figure().ci[1] - self.mean) / (3 * sigma.value)
        low, high = sorted(distance / (3 * end) for end in sigma.ci)
        return Figure(
            value, (value - math.hypot(value - low, by_mean), value + math.hypot(high - value, by_mean))
        )
