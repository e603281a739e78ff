"""Densities of a batch's mean shift and sigma, as declared (Gayton et al. 2011, section 4)."""

from __future__ import annotations

from dataclasses import dataclass

from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.drift import Drift
from tolcli.model.distributions.mixture import mix
from tolcli.model.distributions.symmetric import Normal, Uniform
from tolcli.model.domain import Batch, Domain


class ImpossibleDimension(ValueError):
    """Keys of one dimension that contradict each other."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class SpreadBatches:
    """Equations 14 to 17: flat or bell-shaped, over the whole domain or at one sigma."""

    sigma: float | None = None
    shift_bell: Normal | None = None
    sigma_bell: Normal | None = None

    def variability_domain(self, conformity: Domain) -> Domain:
        return conformity if self.sigma is None else conformity.segment(self.sigma)

    def distribution(self, conformity: Domain) -> Distribution:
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
            return Normal(0.0, domain.smallest_sigma)
        drift = Drift(domain, self.shift_bell, self.sigma_bell)
        if self.shift_bell and drift.share_in_domain < 1e-9:
            raise ImpossibleDimension(
                "batches",
                "next to none of this density lies among the conforming batches; "
                "check its unit, and that shifts count from the middle of the limits",
            )
        if domain.largest_sigma > 0:
            return drift
        return self.shift_bell.truncated(-reach, reach) if self.shift_bell else Uniform(0.0, reach)


@dataclass(frozen=True)
class BatchMixture:
    """Several cavities or suppliers; also one fixed batch (equation 11), or batches as observed."""

    sources: tuple[tuple[float, SpreadBatches | Batch], ...]

    def distribution(self, conformity: Domain | None) -> Distribution:
        return mix([(weight, _distribution(source, conformity)) for weight, source in self.sources])

    @property
    def points(self) -> list[Batch]:
        return [source for _, source in self.sources if isinstance(source, Batch)]

    @property
    def spreads(self) -> list[SpreadBatches]:
        return [source for _, source in self.sources if isinstance(source, SpreadBatches)]


def _distribution(source: SpreadBatches | Batch, conformity: Domain | None) -> Distribution:
    if isinstance(source, Batch):
        return Normal(*source)
    if conformity is None:
        raise ImpossibleDimension("batches", "these batches spread over a tolerance; give the dimension one")
    return source.distribution(conformity)
