"""Densities of a batch's mean shift and sigma, as declared (Gayton et al. 2011, section 4)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from tolcli.model.distributions.average import average
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.drift import Drift
from tolcli.model.distributions.lots import Lots
from tolcli.model.distributions.mixture import mix
from tolcli.model.distributions.scaled import with_moments
from tolcli.model.distributions.symmetric import Normal, Uniform
from tolcli.model.domain import Batch, Domain
from tolcli.model.process.shapes import ImpossibleDimension, NamedShape, Shape, ShapeDefaults


@dataclass(frozen=True)
class SpreadBatches:
    """Equations 14 to 17: flat or normal, over the whole domain or at one sigma."""

    sigma: float | None = None
    shift_normal: Normal | None = None
    sigma_normal: Normal | None = None

    def variability_domain(self, conformity: Domain) -> Domain:
        return conformity if self.sigma is None else conformity.segment(self.sigma)

    def distribution(self, conformity: Domain, count: int = 1) -> Distribution:
        if self.sigma is not None and not conformity.conforms(Batch(0.0, self.sigma)):
            best = self.sigma / conformity.largest_sigma
            raise ImpossibleDimension(
                "batches",
                f"this sigma is {best:.3g} times the largest that the required capability allows; "
                "lower it, widen the tolerance or lower the capability",
            )
        domain = self.variability_domain(conformity)
        reach = domain.corner.mean_shift
        if reach <= 1e-9 * domain.largest_sigma:
            return average(Normal(0.0, domain.smallest_sigma), count)
        drift = Drift(domain, self.shift_normal, self.sigma_normal, shrink=count**-0.5)
        if self.shift_normal and drift.share_in_domain < 1e-9:
            raise ImpossibleDimension(
                "batches",
                "almost none of these batches meet the required capability; "
                "check their unit, and that shifts count from the middle of the limits",
            )
        if domain.largest_sigma > 0:
            return drift
        return self.shift_normal.truncated(-reach, reach) if self.shift_normal else Uniform(0.0, reach)


@dataclass(frozen=True)
class RandomBatches:
    """Batches as a process makes them when nothing sorts them out. The shapes are about a mean of 0."""

    sigma: float
    shift_sd: float = 0.0
    shift_mean: float = 0.0
    mean: float | None = None  # as a size, instead of shift_mean
    sigma_sd: float = 0.0
    shifts: Shape | None = None
    within: Shape | None = None
    shift_per_sigma: float = 0.0

    def shift_distribution(self, mean: float) -> Distribution:
        return _shaped(self.shifts, mean, self.shift_sd, self.shift_sd)

    def distribution(self, target: float, count: int = 1) -> Distribution:
        centre = self.shift_mean if self.mean is None else self.mean - target
        shift = self.shift_distribution(centre)
        within = _shaped(self.within, 0.0, self.sigma, 1.0)
        if count != 1:
            within = with_moments(average(within, count), 0.0, 1.0)
        root = math.sqrt(count)
        return Lots(shift, within, self.sigma / root, self.sigma_sd / root, self.shift_per_sigma * root)


def _shaped(shape: Shape | None, mean: float, sigma: float, wanted: float) -> Distribution:
    declared = (shape or NamedShape()).distribution(ShapeDefaults(0.0, None, sigma))
    if sigma and not declared.sigma:
        raise ImpossibleDimension("batches", "a shape here has no spread; give it one, or remove it")
    return with_moments(declared, mean, wanted)


BatchSource = SpreadBatches | RandomBatches | Batch


@dataclass(frozen=True)
class BatchMixture:
    """Several cavities or suppliers; also one fixed batch (equation 11), or batches as observed."""

    sources: tuple[tuple[float, BatchSource], ...]

    def distribution(self, conformity: Domain | None, target: float, count: int = 1) -> Distribution:
        """Of the mean of `count` parts from one batch."""
        return mix(
            [(weight, _distribution(source, conformity, target, count)) for weight, source in self.sources]
        )

    @property
    def points(self) -> list[Batch]:
        return [source for _, source in self.sources if isinstance(source, Batch)]

    @property
    def spreads(self) -> list[SpreadBatches]:
        return [source for _, source in self.sources if isinstance(source, SpreadBatches)]


def _distribution(source: BatchSource, conformity: Domain | None, target: float, count: int) -> Distribution:
    if isinstance(source, RandomBatches):
        return source.distribution(target, count)
    if isinstance(source, Batch):
        return average(Normal(*source), count)
    if conformity is None:
        raise ImpossibleDimension("batches", "these batches spread over a tolerance; give the dimension one")
    return source.distribution(conformity, count)
