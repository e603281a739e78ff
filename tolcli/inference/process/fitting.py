"""The model of one part's process: the likeliest that its own data do not contradict."""

import math
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.inference.capability import Subgroups
from tolcli.inference.checks import Misfit, upper_tail_misfit
from tolcli.inference.process.batch_models import conforming_model, drifting_models
from tolcli.inference.process.candidates import Model, histogram_model, whole_sample_models
from tolcli.inference.process.readings import Readings
from tolcli.model.distributions.lots import Lots
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.process.shapes import ImpossibleDimension

_MOST_TRIED = 5
_ALLOWANCE = 1.3  # a count within this factor of the model's is no reason to give the model up


@dataclass(frozen=True, eq=False)
class Process:
    model: Model
    shifts: Floats  # as `Model.drawn` gives them
    scatters: Floats
    groups: Subgroups | None  # the batches, or the runs of a mean that wanders
    wanders: bool
    effective_batches: float
    clusters: Indices | None  # readings with the same one are not independent
    step: float  # of the gauge, if it is coarse
    reading: float  # any one, which places the steps
    gauge: float
    misfit: Misfit | None  # if every model was contradicted
    overruled: Misfit | None  # what ruled out the likeliest model
    shape_words: str  # of one stream, within a batch
    resets: int = 0  # of a mean that creeps and jumps back; the batches then have no part in the model
    streams: Indices | None = None  # a number for each reading's cavity and level, if those differ
    keeps_drift: bool = False  # that the file declares, and that the readings could not show

    @property
    def is_normal(self) -> bool:
        part = self.model.dimension.unscreened
        return isinstance(part, Normal) or (isinstance(part, Lots) and part.is_normal)


def fit_process(readings: Readings, held_to_area: bool, rng: np.random.Generator) -> Process:
    """With `held_to_area`, the supplier is taken to hold back batches that do not conform."""
    # Sorting cuts every batch at the same sizes, which only a model of the whole sample can allow for.
    groups = None if readings.dimension.screened else readings.groups
    likeliest = drifting_models(readings, groups, rng) if groups else whole_sample_models(readings, rng)
    asked_for = conforming_model(readings, groups, rng) if held_to_area and groups else ()
    misfits: list[Misfit | None] = []
    for model in chain(asked_for, islice(likeliest, _MOST_TRIED), histogram_model(readings)):
        try:
            misfits.append(_tail_misfit(readings, model, side=1) or _tail_misfit(readings, model, side=-1))
        except ImpossibleDimension:
            continue
        if misfits[-1] is None:
            break
    shifts, scatters = model.drawn(rng)
    return Process(
        model,
        shifts,
        scatters,
        groups=readings.groups,
        wanders=readings.wanders,
        effective_batches=readings.effective_batches,
        clusters=readings.clusters,
        step=readings.coarse_step,
        reading=float(readings.values[0]),
        gauge=readings.gauge,
        misfit=misfits[-1],
        overruled=misfits[0],
        shape_words=model.words.partition(";")[0],
        resets=readings.resets,
    )


def _tail_misfit(readings: Readings, model: Model, side: int) -> Misfit | None:
    """Of the upper tail for a `side` of 1. For -1, the sizes are negated to make the lower tail the upper."""
    dimension, step = model.dimension, readings.step
    process = dimension.distribution if readings.sorted_to else dimension.unscreened
    beyond = process.sf if side > 0 else process.cdf
    errors, weights = np.polynomial.hermite_e.hermegauss(15 if readings.gauge else 1)

    def share_from(sizes: Floats) -> Floats:
        """That the gauge reads at or beyond each size."""
        true = side * (sizes[:, None] - step / 2 - readings.gauge * errors)
        return beyond(true.ravel()).reshape(true.shape) @ weights / weights.sum()

    kept = slice(None) if model.held_back is None else ~model.held_back
    values = side * readings.values[kept]
    clusters = None if readings.clusters is None else readings.clusters[kept]
    limit = math.inf
    if dimension.half_width is not None:
        low, high = dimension.allowed(dimension.half_width)
        limit = high if side > 0 else -low
    if step and math.isfinite(limit):
        # Just under the first reading that the gauge can give beyond the limit.
        limit = values[0] + step * (math.floor((limit - values[0]) / step + 0.01) + 0.99)
    found = upper_tail_misfit(
        values,
        clusters,
        share_from,
        limit if math.isfinite(limit) else None,
        _ALLOWANCE,
        both_ways=model.held_back is None,
    )
    return replace(found, size=side * found.size) if found else None
