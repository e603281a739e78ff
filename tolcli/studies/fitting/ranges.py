"""What the data leave open of a ppm, and how many more would settle its limit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.events import Event
from tolcli.engine.probability import PPM, Failure
from tolcli.inference.ensemble import Ensemble, Sampler
from tolcli.model import normal
from tolcli.model.margin import names_of
from tolcli.studies.fitting.parts import PartFit

# No check tells a model from one that is this factor off, so a range is never narrower.
_UNSEEN = 1.1
# On synthetic data, plain quantiles miss too often where a shape is mistaken for a milder one. So each end
# leaves out only this much of its share; and the upper end less again once a part has shown that it is not
# normal.
_CAUTION, _MORE_CAUTION = 0.55, 0.3
_NOISE = 1.5  # a factor between the shared points and the engine that is only the points' own error
_REACHED = 1e-12
_LOTS_TO_SHOW_DRIFT = 10
_HOPELESS = 100  # times the data that there are


@dataclass(frozen=True, eq=False)
class DataRange:
    """In ppm."""

    fitted: float
    drawn: Floats
    error: float  # of the computation, as a share
    all_normal: bool

    def upper(self, confidence: float) -> float:
        beyond = (1 - confidence) * (_CAUTION if self.all_normal else _MORE_CAUTION) ** (2 * confidence - 1)
        return min(max(float(np.quantile(self.drawn, 1 - beyond)), self.fitted) * (_UNSEEN + self.error), PPM)

    @property
    def ends(self) -> tuple[float, float]:
        low = min(float(np.quantile(self.drawn, 0.025 * _CAUTION)), self.fitted)
        return low / (_UNSEEN + self.error), self.upper(0.975)


@dataclass(frozen=True)
class Unsettled:
    """A limit that lies within its range."""

    requirement: str | None
    max_ppm: float
    ends: tuple[float, float]
    more: int | None  # None if the fitted ppm is too close to the limit for any likely number
    of: str  # "lots" or "parts"
    needs_coordinates: bool = False  # it rests on callouts that do not say how a feature is off


def data_range(event: Event, ensemble: Ensemble, rng: np.random.Generator) -> DataRange | None:
    """None if the method failed, or nothing that was measured bears on it."""
    answer, used = event.probability, names_of(event.margins)
    has_offset = any(margin.sources[0][0] in ensemble.offsets for margin in event.margins)
    is_measured = has_offset or not used.isdisjoint([*ensemble.processes, *ensemble.redrawn])
    if isinstance(answer, Failure) or not used or not is_measured:
        return None
    rates = Sampler(ensemble, event.margins).rates(rng)
    # The engine knows the fitted model better than the shared points do. If it finds more, they missed some.
    ratio = answer.value / rates[0] if min(answer.value, rates[0]) > _REACHED else 1.0
    drawn = (
        rates[1:] * ratio if 1 / _NOISE < ratio < _NOISE else rates[1:] + max(answer.value - rates[0], 0.0)
    )
    error = min(answer.error / answer.value, 1.0) if answer.value else 0.0
    return DataRange(
        answer.ppm,
        PPM * np.minimum(drawn, 1.0),
        error,
        all(each.is_normal for name, each in ensemble.processes.items() if name in used),
    )


def unsettled(
    requirement: str | None, max_ppm: float, found: DataRange, parts: Mapping[str, PartFit]
) -> Unsettled | None:
    """On the scale of the reliability index, a range shrinks as the root of the data."""
    low, high = found.ends
    if not low <= max_ppm < high:
        return None
    fitted, limit, end = (
        float(np.clip(normal.reliability_index(ppm / PPM), -8, 12))
        for ppm in (found.fitted, max_ppm, high if found.fitted <= max_ppm else low)
    )
    if kept := [each for each in parts.values() if each.process and each.process.keeps_drift]:
        fewest = min(len(each.batches) or 1 for each in kept)
        return Unsettled(requirement, max_ppm, (low, high), _LOTS_TO_SHOW_DRIFT - fewest, "lots")
    lots = [len(each.batches) for each in parts.values() if each.batches]
    count = min(lots or [each.count for each in parts.values()], default=0)
    times = ((end - fitted) / (limit - fitted)) ** 2 if limit != fitted else math.inf
    more = None
    if count and times < _HOPELESS:
        more = math.ceil(float(f"{max(count * (times - 1), 1):.2g}"))
    return Unsettled(requirement, max_ppm, (low, high), more, "lots" if lots else "parts")
