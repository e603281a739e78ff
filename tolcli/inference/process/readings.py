"""What a part's readings say before any model is fitted: their batches, their gauge, and any sorting."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.inference.capability import Spread, Subgroups
from tolcli.inference.process import serial
from tolcli.inference.process.cells import resolution_of
from tolcli.model.dimension import Dimension
from tolcli.model.process.batches import BatchMixture, RandomBatches
from tolcli.model.process.shapes import Shape

_COARSE = 0.25  # of sigma: a finer step adds under 0.3% to it
_NEAR_ZERO = 3.5  # sigmas: a normal this close to 0 would have negative sizes


class Readings:
    def __init__(self, dimension: Dimension, values: Floats, batches: Subgroups | None, gauge: float) -> None:
        """`values` are deviations from the dimension's target, in the order that the parts were made.

        `gauge` is the sigma of measuring.
        """
        self.dimension, self.values, self.gauge = dimension, values, gauge
        self.ordered = np.sort(values)
        self.groups, self.resets = _steady_groups(values, batches)
        self.wanders = batches is None and self.groups is not None
        self.sigma = self.groups.pooled_sigma if self.groups else float(values.std(ddof=1))
        self.step = resolution_of(self.ordered)  # of the gauge; 0 if none shows
        self.coarse_step = self.step if self.step > _COARSE * self.sigma else 0.0

    @cached_property
    def effective_batches(self) -> float:
        """How many independent batches the groups are worth."""
        if self.groups is None:
            return 0.0
        if serial.comes_in_cycles(self.groups.means):
            return float(len(self.groups.counts))
        return serial.effective_count(self.groups.means, self.wanders)

    @cached_property
    def clusters(self) -> Indices | None:
        """A number for each reading, which those that are not independent share."""
        if self.groups is None:
            return None
        return self.groups.member // max(round(len(self.groups.counts) / self.effective_batches), 1)

    @cached_property
    def worth(self) -> float:
        """How much of an independent reading each one is, when the batches are not modelled."""
        if self.groups is None:
            return 1.0
        spread = Spread.overall(self.values, self.groups)
        alike = len(self.groups.counts) / self.effective_batches
        return min(max(spread.degrees_of_freedom / alike, 3.0) / len(self.values), 1.0)

    @cached_property
    def sorted_to(self) -> tuple[float, float] | None:
        """The limits of a screened part, if it was measured after the sorting."""
        half_width = self.dimension.half_width or 0.0
        low, high = self.dimension.allowed(half_width)
        slack = 1e-9 * half_width + 3 * self.gauge
        are_inside = low - slack <= self.ordered[0] and self.ordered[-1] <= high + slack
        return (low, high) if self.dimension.screened and are_inside else None

    @cached_property
    def start_at_zero(self) -> bool:
        """As errors of form do."""
        sizes = self.ordered + self.dimension.target
        return bool(sizes[0] >= 0 and sizes.mean() < _NEAR_ZERO * sizes.std())

    @property
    def noise(self) -> float:
        """The sigma that the gauge adds, by its error and its steps."""
        return math.hypot(self.gauge, self.coarse_step / math.sqrt(12))

    @property
    def declared_shape(self) -> Shape | None:
        sources = self.dimension.batches.sources if self.dimension.batches else ()
        within = (source.within for _, source in sources if isinstance(source, RandomBatches))
        return self.dimension.shape or next(within, None)

    def dimension_with(self, shape: Shape | None = None, batches: BatchMixture | None = None) -> Dimension:
        return replace(self.dimension, shape=shape, batches=batches)


def _steady_groups(values: Floats, batches: Subgroups | None) -> tuple[Subgroups | None, int]:
    """Readings that share a mean; or none, and how often the process was reset, if it comes in cycles.

    A jump inside a batch would pass for strays, which the model would then add to the drift of every batch.
    """
    if batches and (np.diff(batches.member) < 0).any():
        return batches, 0  # the rows are not in the order of making
    places, sizes = serial.jumps(values, batches.member if batches else None)
    inside = places if batches is None else places[batches.member[places] == batches.member[places - 1]]
    if len(inside) and serial.are_resets(values, places, sizes):
        return None, len(places)
    groups = batches or _runs_of_a_wander(values)
    if groups is None or not len(inside):
        return groups, 0
    split = Subgroups.of(
        values, groups.member + np.searchsorted(inside, np.arange(len(values)), side="right")
    )
    return (split if split.degrees_of_freedom > 1 and split.pooled_sigma else groups), 0


def _runs_of_a_wander(values: Floats) -> Subgroups | None:
    """Consecutive readings as batches, if the mean wanders. A sample of several cycles needs none."""
    labels = serial.runs(values)
    if labels is None:
        return None
    runs = Subgroups.of(values, labels)
    if runs.pooled_sigma == 0 or serial.comes_in_cycles(runs.means) or serial.is_reset(values):
        return None
    return runs
