"""A candidate model of a process; and those that have one distribution for all of its parts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.inference.process import shapes
from tolcli.inference.process.cells import Cells
from tolcli.inference.process.histogram import fit_histogram
from tolcli.inference.process.readings import Readings
from tolcli.inference.process.shapes import Fitted
from tolcli.model.dimension import Dimension
from tolcli.model.process.shapes import moved

DRAWS = 400  # models that the data leave open, beside the fitted one


@dataclass(frozen=True, eq=False)
class Model:
    dimension: Dimension  # with this process
    words: str
    # Quantile tables of the batches' shifts, and of the scatter about them: the fitted row, and then DRAWS.
    drawn: Callable[[np.random.Generator], tuple[Floats, Floats]]
    smallest_sigma: float | None = None
    held_back: Flags | None = None  # the readings from batches that would not have been delivered
    has_stray_batches: bool = False


def without_shifts(scatters: Floats) -> tuple[Floats, Floats]:
    return np.zeros_like(scatters), scatters


def whole_sample_models(readings: Readings, rng: np.random.Generator) -> Iterator[Model]:
    """The likeliest first."""
    cells = Cells.of(readings.values, readings.gauge, readings.step, readings.worth, readings.sorted_to)
    zero = -readings.dimension.target
    families = shapes.of_parts(cells, readings.declared_shape, zero, readings.start_at_zero)
    fits = shapes.fit_families(cells, families, rng)
    if readings.groups is None:
        fits[0] = by_moments(readings, fits[0], float(readings.values.mean()), readings.sigma)
    return (_model(readings, ranked) for ranked in shapes.by_preference(fits, cells.count))


def histogram_model(readings: Readings) -> Iterator[Model]:
    """The last resort, which is fitted only if it is asked for."""
    yield _model(readings, [fit_histogram(readings.ordered, readings.step, readings.gauge, readings.worth)])


def by_moments(readings: Readings, normal: Fitted, mean: float, sigma_as_read: float) -> Fitted:
    """The fitted normal with the usual estimates, wherever rounding and sorting leave them right."""
    variance = sigma_as_read**2 - readings.gauge**2 - readings.coarse_step**2 / 12
    if readings.sorted_to or variance < max(sigma_as_read**2 / 4, readings.coarse_step**2 / 5):
        return normal
    return normal.as_normal(mean, math.sqrt(variance))


def _model(readings: Readings, fits: list[Fitted]) -> Model:
    """With the first of these families; the draws come from all of them."""
    chosen = fits[0]

    def drawn(rng: np.random.Generator) -> tuple[Floats, Floats]:
        rows = shapes.drawn_from(fits, len(readings.values) * readings.worth, DRAWS, rng)
        return without_shifts(np.vstack([chosen.table, rows]))

    shape = moved(chosen.shape, readings.dimension.target)
    return Model(readings.dimension_with(shape), chosen.words, drawn)
