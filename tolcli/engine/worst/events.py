"""The failure of some demands, at the batches that an assumption makes worst for them."""

from collections.abc import Sequence
from dataclasses import dataclass

from tolcli.engine.choice import play_of
from tolcli.engine.probability import Answer, MethodSettings, Probability
from tolcli.engine.worst.worst_batches import Worst, worst_batches
from tolcli.model.assumptions import Assumption
from tolcli.model.margin import Demands, Margin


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
    margins, batches = play_of(demands).known, hint.worst.batches if hint else None
    return Event(margins, worst_batches(margins, assumption, settings, stated, batches))
