"""The failure of some demands, at the batches that an assumption makes worst for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from tolcli.engine.choice import Engine
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import PPM, Answer, MethodSettings, Probability
from tolcli.engine.worst_batches.finding import Worst, worst_batches
from tolcli.model.assumptions import Assumption
from tolcli.model.domain import Batch
from tolcli.model.margin import Demands, Margin

if TYPE_CHECKING:
    from tolcli.engine.surrogate.errors import SurrogateErrors

_IDLE_ENDS = 1e-3
_OF_A_WALK = 0.03  # a precision: about that of the walk itself
_SAMPLING_SHARE = 3  # on surrogate models, sampling is this many times as precise as the answer must be


@dataclass(frozen=True)
class Event:
    """Some margins, and their probability of failing at the batches that are worst for them."""

    margins: tuple[Margin, ...]
    worst: Worst
    errors: SurrogateErrors | None = field(default=None, repr=False)  # of its surrogate models

    @property
    def probability(self) -> Answer:
        return self.worst.estimate.overall

    def side(self, side: str) -> Probability | None:
        """For a requirement without play: the probability of being under "min" or over "max"."""
        pairs = zip(self.margins, self.worst.estimate.by_margin, strict=False)
        own = [each for margin, each in pairs if margin.sources[0][1] == side]
        known = [each for each in own if each is not None]
        if len(own) <= 1 or len(known) < len(own):
            return known[0] if len(own) == len(known) == 1 else None
        # There is one for each end of an operating range, and those often fail together.
        likeliest = max(known, key=lambda each: each.value)
        return likeliest if sum(each.value for each in known) <= (1 + _IDLE_ENDS) * likeliest.value else None


def event_of(
    demands: Demands,
    assumption: Assumption,
    settings: MethodSettings,
    limits: Sequence[float | None],
    hint: Event | None = None,
) -> Event:
    """`limits` are in ppm. The worst batches of `hint` are among those that are tried."""
    stated = [limit for limit in limits if limit is not None]
    margins = play_of(demands).margins
    batches = hint.worst.batches if hint else None
    if any(each.formula.has_walk for each in margins):
        settings = replace(settings, default_precision=max(settings.default_precision, _OF_A_WALK))
    if any(each.formula.has_surrogate for each in margins):
        return _on_surrogates(margins, assumption, settings, stated, batches)
    return Event(margins, worst_batches(margins, assumption, settings, stated, batches))


def _on_surrogates(
    margins: tuple[Margin, ...],
    assumption: Assumption,
    settings: MethodSettings,
    limits: Sequence[float],
    hint: Mapping[str, Batch] | None,
) -> Event:
    from tolcli.engine.surrogate.errors import SurrogateErrors
    from tolcli.engine.surrogate.intervals import widened
    from tolcli.engine.surrogate.pool import Pool

    # Whether a limit is decided is judged once the surrogates' error is added. Until then, a limit that is
    # always met tells the sampler that its precision is no cause for a caveat.
    sampling = replace(settings, precision=settings.precision and settings.precision / _SAMPLING_SHARE)
    worst = worst_batches(margins, assumption, sampling, [PPM] if limits else [], hint)
    errors = SurrogateErrors(Pool([each.formula for each in margins], worst.population, settings.seed))
    estimate = widened(worst.estimate, margins, errors, settings, limits)
    sampled, total = worst.estimate.overall, estimate.overall
    if (
        isinstance(sampled, Probability)
        and isinstance(total, Probability)
        and sampled.error > total.error / 2 > 0
        and not total.decides(limits)
    ):
        finer = replace(sampling, precision=sampling.wanted_precision / _SAMPLING_SHARE)
        again = Engine(worst.population, finer).estimate(margins, [PPM])
        estimate = widened(again, margins, errors, settings, limits)
    return Event(
        margins, replace(worst, estimate=estimate, proven=not worst.batches, upper_bound=None), errors
    )
