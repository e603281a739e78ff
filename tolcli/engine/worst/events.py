"""The failure of some demands, at the batches that an assumption makes worst for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tolcli.engine.choice import Engine, play_of
from tolcli.engine.probability import Answer, MethodSettings, Probability
from tolcli.engine.worst.worst_batches import Worst, worst_batches
from tolcli.model.assumptions import Assumption
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.margin import Demands, Margin

_WIDER = 1.5  # times each sigma, so that conditions which only a shift brings into play are found too


@dataclass(frozen=True)
class Event:
    """Some margins, and their probability of failing at the batches that are worst for them."""

    margins: tuple[Margin, ...]
    worst: Worst

    @property
    def probability(self) -> Answer:
        return self.worst.estimate.overall

    def side(self, side: str) -> Probability | None:
        """For a requirement without play: the probability of being under "min" or over "max"."""
        pairs = zip(self.margins, self.worst.estimate.by_margin, strict=False)
        return next((each for margin, each in pairs if margin.sources[0][1] == side), None)


def event_of(
    demands: Demands,
    assumption: Assumption,
    settings: MethodSettings,
    limits: Sequence[float | None],
    hint: Event | None = None,
) -> Event:
    """`hint` has batches that the answer must be no better than."""
    stated = [limit for limit in limits if limit is not None]
    play, batches = play_of(demands), hint.worst.batches if hint else None
    if play.is_complete:
        return Event(play.known, worst_batches(play.known, assumption, settings, stated, batches))
    # Which conditions matter depends on the batches, so a first search only settles those.
    population, batches = assumption.population, batches if assumption.freedoms else {}
    if assumption.freedoms:
        wide = {name: Normal(0.0, _WIDER * population.deviations[name].sigma) for name in assumption.freedoms}
        rough = settings.for_search(precision=0.2)
        margins = play.conditions_for(population.replacing(wide), rough).margins
        first = worst_batches(margins, assumption, rough, hint=batches)
        population, batches = first.population, first.batches
    conditions = play.conditions_for(population, settings)
    estimate = Engine(population, settings).estimate(conditions.margins, stated)
    estimate = replace(estimate, overall=conditions.completed(estimate.overall, settings))
    return Event(conditions.margins, Worst(estimate, population, batches or {}, proven=not batches))
