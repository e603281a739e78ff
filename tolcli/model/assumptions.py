"""The six models: what is assumed of the parts."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from tolcli import defaults
from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Dimension
from tolcli.model.distributions.average import average
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.lots import Lots
from tolcli.model.distributions.symmetric import Normal, Uniform
from tolcli.model.domain import Batch, Domain, Trapezoid
from tolcli.model.population import Population


@dataclass(frozen=True)
class BatchRange:
    """The batches that one dimension may take, of which the worst is to be found.

    They are the edges of its domains, shifted up or down, and some single batches. For a dimension of several
    parts, `batches` are of their mean, while the sigmas of `domains` are still those of one part.
    """

    dimension: Dimension
    domains: tuple[Domain, ...] = ()
    batches: tuple[Batch, ...] = ()
    screened: bool = False

    @property
    def signature(self) -> Hashable:
        """Equal for ranges that give the same distributions."""
        part = self.dimension
        screen = (part.half_width, part.only_limit, part.unscreened) if self.screened else None
        return self.domains, self.batches, part.count, screen

    def distribution(self, batch: Batch) -> Distribution:
        return self.dimension.in_batch(batch) if self.screened else Normal(*batch)


@dataclass(frozen=True)
class Assumption:
    """Parts as a model has them. For those in `batch_ranges`, the free parts, the worst batch is still to be
    found.
    """

    population: Population
    batch_ranges: dict[str, BatchRange]
    kept: tuple[str, ...] = ()  # left as declared, since the model has nothing to go on


def _of_the_mean(dimension: Dimension, batch: Batch) -> Batch:
    return Batch(batch.mean_shift, batch.sigma * dimension.shrink)


def _shifted_up_or_down(dimension: Dimension, batch: Batch, screened: bool) -> BatchRange:
    batch = _of_the_mean(dimension, batch)
    return BatchRange(dimension, batches=(batch, Batch(-batch.mean_shift, batch.sigma)), screened=screened)


def _centered(dimension: Dimension, eta: float) -> Distribution | None:
    return None if dimension.half_width is None else Normal(0.0, dimension.shrink * dimension.half_width / 3)


def _capable(dimension: Dimension, eta: float) -> Distribution | None:
    area = dimension.conformity_area
    return Normal(0.0, dimension.shrink * area.largest_sigma) if area else None


def _uniform(dimension: Dimension, eta: float) -> Distribution | None:
    if not dimension.half_width:
        return _centered(dimension, eta)
    return average(Uniform(0.0, dimension.half_width), dimension.count)


def _shifted(dimension: Dimension, eta: float) -> BatchRange | None:
    area, half_width = dimension.conformity_area, dimension.half_width
    if area is None or half_width is None:
        return None
    centred_sigma = half_width / (3 * area.cpk) if isinstance(area, Trapezoid) else area.largest_sigma
    return _shifted_up_or_down(dimension, Batch(eta * half_width, (1 - eta) * centred_sigma), screened=False)


def _worst_batch(dimension: Dimension, eta: float) -> BatchRange | None:
    corners = [domain.corner for domain in dimension.variability[0]]
    return _shifted_up_or_down(dimension, max(corners), dimension.screened) if corners else None


def _any_conforming(dimension: Dimension, eta: float) -> BatchRange | None:
    domains, batches = dimension.variability
    if dimension.screened and dimension.half_width is not None:
        reach = dimension.half_width
        batches = [batch for batch in batches if abs(batch.mean_shift) <= reach + 5 * batch.sigma]
    batches = [_of_the_mean(dimension, batch) for batch in batches]
    if not (domains or batches):
        return None
    return BatchRange(dimension, tuple(domains), tuple(batches), dimension.screened)


_Rule = Callable[[Dimension, float], Distribution | BatchRange | None]
_RULES: dict[str, _Rule] = {
    "centered": _centered,
    "capable": _capable,
    "uniform": _uniform,
    "shifted": _shifted,
    "worst-batch": _worst_batch,
}
MODELS = ("declared", *_RULES)


def assumed(dimension: Dimension, model: str, eta: float) -> Distribution | BatchRange | None:
    """One part under a model; None if it stays as declared.

    Of a range's two batches, the one that is shifted up comes first.
    """
    return None if model == "declared" else _RULES[model](dimension, eta)


def assume(assembly: Assembly, model: str, eta: float = defaults.ETA) -> Assumption:
    if model == "declared":
        return Assumption(Population.declared(assembly), {})
    return _applied(assembly, _RULES[model], eta, as_declared(assembly, model))


def as_declared(assembly: Assembly, model: str) -> Population:
    """The parts before a model replaces them. One that ignores sorted sizes ignores sorted features."""
    population = Population.declared(assembly)
    return population if model in ("declared", "worst-batch") else population.unsorted


def any_conforming_batches(assembly: Assembly) -> Assumption:
    """Every dimension free over its variability domain: the setting of the upper bound."""
    return _applied(assembly, _any_conforming, 0.0, Population.declared(assembly))


def beyond_normal_batches(assumption: Assumption) -> list[str]:
    """The free parts whose declared production is no mix of their free batches, and so may be worse."""
    return [name for name, each in assumption.batch_ranges.items() if not _mixes_its_batches(each.dimension)]


def _mixes_its_batches(dimension: Dimension) -> bool:
    made = dimension.unscreened
    if isinstance(made, Lots):
        return False
    return bool(dimension.batches) or isinstance(made, Normal)


def _applied(assembly: Assembly, rule: _Rule, eta: float, declared: Population) -> Assumption:
    outcomes = {
        name: rule(each, eta) for name, each in assembly.dimensions.items() if not assembly.is_still(name)
    }
    settled = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Distribution)}
    batch_ranges = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, BatchRange)}
    kept = tuple(name for name, outcome in outcomes.items() if outcome is None)
    return Assumption(declared.replacing(settled), batch_ranges, kept)
