"""The model of one part's process: the likeliest that its own data do not contradict."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, product

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.inference.capability import Spread, Subgroups
from tolcli.inference.checks import Misfit, upper_tail_misfit
from tolcli.inference.process import conforming, lots, serial, shapes, tables
from tolcli.inference.process.cells import Cells, resolution_of
from tolcli.inference.process.histogram import fit_histogram
from tolcli.inference.process.shapes import Fitted
from tolcli.model.dimension import Dimension
from tolcli.model.distributions.lots import Lots
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.process.batches import BatchMixture, RandomBatches
from tolcli.model.process.shapes import (
    ImpossibleDimension,
    NamedShape,
    Shape,
    ShapeDefaults,
    moved,
)

DRAWS = 400
_MOST_TRIED = 5
_ALLOWANCE = 1.3  # a count within this factor of the model's is no reason to give the model up
_COARSE = 0.25  # of sigma: a finer step adds under 0.3% to it
_TIES = 0.6  # of sigma: with a coarser step, a batch's own sigma says more of the gauge than of the batch
_NEAR_ZERO = 3.5  # sigmas: a normal this close to 0 would have negative sizes
_NO_DRIFT = 0.02  # of sigma
_MOST_EVEN = 0.25  # the share of the range's draws that the paper's even density may take


@dataclass(frozen=True, eq=False)
class Readings:
    """Deviations from the dimension's target, in the order that the parts were made."""

    values: Floats
    groups: Subgroups | None
    gauge: float = 0.0


@dataclass(frozen=True, eq=False)
class Model:
    dimension: Dimension  # with this process
    words: str
    # Tables of the shift and of the scatter about it: a first row for the model, then what the data leave
    # open.
    drawn: Callable[[np.random.Generator], tuple[Floats, Floats]]
    smallest_sigma: float | None = None
    held_back: Flags | None = None  # the readings from batches that would not have been delivered


@dataclass(frozen=True, eq=False)
class Process:
    model: Model
    shifts: Floats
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

    @property
    def is_normal(self) -> bool:
        part = self.model.dimension.unscreened
        return isinstance(part, Normal) or (isinstance(part, Lots) and part.is_normal)


def fit_process(
    dimension: Dimension, readings: Readings, held_to_area: bool, rng: np.random.Generator
) -> Process:
    return _Fitter(dimension, readings, rng).process(held_to_area)


class _Fitter:
    def __init__(self, dimension: Dimension, readings: Readings, rng: np.random.Generator) -> None:
        self._dimension, self._values, self._gauge, self._rng = (
            dimension,
            readings.values,
            readings.gauge,
            rng,
        )
        self._ordered, self._groups = np.sort(readings.values), readings.groups
        runs = serial.runs(readings.values) if readings.groups is None else None
        if runs is not None and (found := Subgroups.of(readings.values, runs)).pooled_sigma > 0:
            self._groups = (
                None if serial.comes_in_cycles(found.means) or serial.is_reset(readings.values) else found
            )
        self._wanders = self._groups is not readings.groups
        groups, step = self._groups, resolution_of(self._ordered)
        self._sigma = groups.pooled_sigma if groups else float(self._values.std(ddof=1))
        self._fine_step, self._step = step, step if step > _COARSE * self._sigma else 0.0
        self._effective = float(len(groups.counts)) if groups else 0.0
        if groups and not serial.comes_in_cycles(groups.means):
            self._effective = serial.effective_count(groups.means, self._wanders)
        self._clusters = (
            groups.member // max(round(len(groups.counts) / self._effective), 1) if groups else None
        )
        low, high = dimension.allowed(dimension.half_width or 0.0)
        slack = 1e-9 * (dimension.half_width or 0.0) + 3 * self._gauge
        is_sorted = (
            dimension.screened and low - slack <= self._ordered[0] and self._ordered[-1] <= high + slack
        )
        self._sorted_to = (low, high) if is_sorted else None

    def process(self, held_to_area: bool) -> Process:
        # Sorting cuts every batch at the same sizes, which only a model of the whole sample can allow for.
        by_batch = self._groups and not self._dimension.screened
        likeliest = self._in_batches(self._groups) if self._groups and by_batch else self._as_a_whole()
        first = self._within_area() if held_to_area and by_batch else iter(())
        misfits: list[Misfit | None] = []
        for model in chain(first, islice(likeliest, _MOST_TRIED), self._as_histogram()):
            try:
                misfits.append(self._misfit(model))
            except ImpossibleDimension:
                continue
            if misfits[-1] is None:
                break
        return Process(
            model, *model.drawn(self._rng), self._groups, self._wanders, self._effective, self._clusters,
            self._step, float(self._values[0]), self._gauge, misfits[-1], misfits[0],
        )  # fmt: skip

    def _misfit(self, model: Model) -> Misfit | None:
        dimension, kept = model.dimension, slice(None) if model.held_back is None else ~model.held_back
        process = dimension.distribution if self._sorted_to else dimension.unscreened
        errors, weights = np.polynomial.hermite_e.hermegauss(15 if self._gauge else 1)
        limits = (
            dimension.allowed(dimension.half_width)
            if dimension.half_width is not None
            else (-math.inf, math.inf)
        )
        for side, limit, beyond in ((1, limits[1], process.sf), (-1, -limits[0], process.cdf)):

            def share_from(
                sizes: Floats, side: int = side, beyond: Callable[[Floats], Floats] = beyond
            ) -> Floats:
                true = side * (sizes[:, None] - self._fine_step / 2 - self._gauge * errors)
                return beyond(true.ravel()).reshape(true.shape) @ weights / weights.sum()

            values, clusters = (
                side * self._values[kept],
                None if self._clusters is None else self._clusters[kept],
            )
            if self._fine_step and math.isfinite(limit):
                # The first reading that the gauge can give beyond the limit.
                limit = values[0] + self._fine_step * (
                    math.floor((limit - values[0]) / self._fine_step + 0.01) + 0.99
                )
            own = limit if math.isfinite(limit) else None
            if found := upper_tail_misfit(
                values, clusters, share_from, own, _ALLOWANCE, model.held_back is None
            ):
                return replace(found, size=side * found.size)
        return None

    def _with(self, shape: Shape | None, batches: BatchMixture | None = None) -> Dimension:
        return replace(self._dimension, shape=shape, batches=batches)

    @property
    def _worth(self) -> float:
        """Of one reading, when the batches are not modelled."""
        if self._groups is None:
            return 1.0
        spread = Spread.overall(self._values, self._groups)
        alike = len(self._groups.counts) / self._effective
        return min(max(spread.degrees_of_freedom / alike, 3.0) / len(self._values), 1.0)

    @property
    def _declared(self) -> Shape | None:
        sources = self._dimension.batches.sources if self._dimension.batches else ()
        return self._dimension.shape or next(
            (s.within for _, s in sources if isinstance(s, RandomBatches)), None
        )

    @property
    def _from_zero(self) -> bool:
        sizes = self._ordered + self._dimension.target
        return bool(sizes[0] >= 0 and sizes.mean() < _NEAR_ZERO * sizes.std())

    def _by_moments(self, normal: Fitted, mean: float, read: float) -> Fitted:
        """The usual estimates, wherever rounding and sorting leave them right."""
        variance = read**2 - self._gauge**2 - self._step**2 / 12
        if self._sorted_to or variance < max(read**2 / 4, self._step**2 / 5):
            return normal
        sigma = math.sqrt(variance)
        return replace(normal, shape=NamedShape("normal", mean, sigma), table=mean + sigma * tables.SCORES)

    def _whole(self, open_: list[Fitted]) -> Model:
        chosen = open_[0]

        def drawn(rng: np.random.Generator) -> tuple[Floats, Floats]:
            rows = shapes.drawn_from(open_, len(self._values) * self._worth, DRAWS, rng)
            return np.zeros((DRAWS + 1, len(tables.SCORES))), np.vstack([chosen.table, rows])

        return Model(self._with(moved(chosen.shape, self._dimension.target)), chosen.words, drawn)

    def _as_a_whole(self) -> Iterator[Model]:
        cells = Cells.of(self._values, self._gauge, self._fine_step, self._worth, self._sorted_to)
        fits = shapes.fit_families(
            cells, shapes.of_parts(cells, self._declared, -self._dimension.target, self._from_zero), self._rng
        )
        if self._groups is None:
            fits[0] = self._by_moments(fits[0], float(self._values.mean()), self._sigma)
        return (self._whole(ranked) for ranked in shapes.by_preference(fits, cells.count))

    def _as_histogram(self) -> Iterator[Model]:
        fitted = fit_histogram(self._ordered, self._fine_step, self._gauge, self._worth)
        yield self._whole([fitted])

    def _area(self) -> conforming.Likelihood | None:
        area, groups = self._dimension.conformity_area, self._groups
        if (
            not (area and self._dimension.half_width and groups)
            or len(groups.counts) < conforming.FEWEST_BATCHES
        ):
            return None
        noise = math.hypot(self._gauge, self._step / math.sqrt(12))
        return conforming.Likelihood(groups, replace(area, smallest_sigma=0.0), noise)

    def _within_area(self) -> Iterator[Model]:
        likelihood, groups, dimension = self._area(), self._groups, self._dimension
        if not (likelihood and groups and (found := likelihood.fitted(self._rng))):
            return
        best = replace(
            dimension.capability, cp_max=(dimension.half_width or 0.0) / (3 * found.smallest_sigma)
        )
        made = replace(self._with(None, BatchMixture(((1.0, found.density),))), capability=best)
        outside = ~groups.conform(dimension) & (groups.counts > 1)

        def drawn(rng: np.random.Generator) -> tuple[Floats, Floats]:
            return np.zeros((DRAWS + 1, len(tables.SCORES))), np.vstack(
                [found.table, found.drawn(DRAWS, rng)]
            )

        if not outside.all():
            words = (
                "normal within a batch; batches drift as measured, and those that do "
                "not conform are held back"
            )
            yield Model(
                made,
                words,
                drawn,
                found.smallest_sigma,
                outside[groups.member] if found.holds_strays else None,
            )

    def _in_batches(self, groups: Subgroups) -> Iterator[Model]:
        rng, split = self._rng, lots.split(self._values, groups, self._step)
        cells = Cells.of(
            split.residuals, np.hypot(split.residual_errors, self._gauge), self._step, split.worth
        )
        scatters = shapes.fit_families(
            cells, shapes.of_parts(cells, self._declared, None, self._from_zero), rng
        )
        # Batch means that agree better than chance would have it are more parts of one batch.
        scatters[0] = self._by_moments(scatters[0], 0.0, min(self._sigma, float(self._values.std(ddof=1))))
        if self._step < _TIES * self._sigma and (groups.counts > 1).sum() >= conforming.FEWEST_BATCHES:
            scatters.append(lots.varying_sigmas(groups, scatters[0], self._gauge, rng))
        # Alike batches tell more of a spread than of a mean: up to twice as much, for a first-order wander.
        share = self._effective / len(groups.counts)
        cells = Cells.of(split.means, split.mean_errors, worth=share * (1.6 - 0.6 * share))
        shifts = shapes.fit_families(cells, shapes.of_shifts(cells), rng)
        # A few alike batches show less of the drift than there is, as a few parts do.
        count = len(groups.counts)
        sigma = math.sqrt(split.shift_variance * (1 - 1 / count) / (1 - 1 / self._effective))
        mean = float(np.average(split.means, weights=1 / (sigma**2 + split.mean_errors**2 + 1e-300)))
        shifts[0] = replace(
            shifts[0], shape=NamedShape("normal", mean, sigma), table=mean + sigma * tables.SCORES
        )
        first, *others = product(
            shapes.by_preference(scatters, len(self._values)), shapes.by_preference(shifts, cells.count)
        )
        others.sort(key=lambda pair: -pair[0][0].log_weight - pair[1][0].log_weight)
        return (self._batched(split, *pair) for pair in (first, *others))

    def _batched(self, split: lots.Split, scatters: list[Fitted], shifts: list[Fitted]) -> Model:
        """With the first family of each list; the range draws on all of them."""
        scatter, shift = scatters[0], shifts[0]
        (centre, mean), (total, shift_sd) = (
            each.tolist() for each in tables.moments(np.array([scatter.table, shift.table]))
        )
        own, shift_sd = _sigma_of(scatter.shape), _sigma_of(shift.shape)
        drifts = shift_sd > _NO_DRIFT * total
        source = RandomBatches(
            own,
            shift_sd * drifts,
            mean + split.offset,
            sigma_sd=scatter.sigma_sd,
            shifts=moved(shift.shape, -mean) if drifts and not shift.is_normal else None,
            within=None if scatter.is_normal or scatter.sigma_sd else moved(scatter.shape, -centre),
        )
        drift = f"drift as measured ({shift.words}), with no edge" if drifts else "show no drift"
        size = self._dimension.target + source.shift_mean
        # A runout cannot shift under 0: a worse batch has a larger mean and a larger sigma alike.
        scales = (
            self._from_zero and source.within is not None and not shift.words.endswith(("strays", "humped"))
        )
        if scales and drifts:
            share = shift_sd / size
            own /= math.hypot(1, share)
            source = replace(
                source,
                sigma=own,
                sigma_sd=min(share, 1) * own,
                shift_sd=0.0,
                shifts=None,
                shift_per_sigma=size / own,
            )
            drift = "differ in scale as measured, with no edge"
        unit = "run" if self._wanders else "batch"
        words = f"{scatter.words} within a {unit}; {'runs' if self._wanders else 'batches'} {drift}"

        def drawn(rng: np.random.Generator) -> tuple[Floats, Floats]:
            rows = self._drawn_batches(split, scatters, shifts, rng)
            if scales:
                return _as_scales(*rows, self._dimension.target)
            if (likelihood := None if self._wanders else self._area()) is not None:
                # Batches that look evenly spread over their area may really stop at its edge.
                even, odds = likelihood.even()
                if count := round(DRAWS * _MOST_EVEN / (1 + math.exp(min(-odds, 50)))):
                    picks = 1 + rng.permutation(DRAWS)[:count]
                    rows[0][picks], rows[1][picks] = 0.0, even.drawn(count, rng)
            return rows

        return Model(
            self._with(None, BatchMixture(((1.0, source),))),
            words,
            drawn,
            max(own - 2.5 * scatter.sigma_sd, own / 3),
        )

    def _drawn_batches(
        self, split: lots.Split, scatters: list[Fitted], shifts: list[Fitted], rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        within = np.vstack([scatters[0].table, shapes.drawn_from(scatters, len(self._values), DRAWS, rng)])
        between = np.vstack(
            [shifts[0].table, shapes.drawn_from(shifts, self._effective, DRAWS, rng, edged=True)]
        )
        (centres, sigmas), (means, shift_sds) = tables.moments(within), tables.moments(between)
        # The fits took the error of a batch's place as known, but it goes with the sigma. That makes the
        # sigma surer than they found, and a larger one leaves less of the batch means' scatter to the shifts.
        known = sigmas[0] ** 2 / (sigmas[0] ** 2 + float((split.residual_errors**2).mean()))
        true = sigmas[0] * (sigmas / sigmas[0]) ** known
        noise = float((split.mean_errors**2).mean())
        left = np.sqrt(np.maximum(shift_sds**2 + noise * (1 - (true / sigmas[0]) ** 2), 0.0))
        # A skewed sample's mean moves with its sigma, so the part of the mean's error that is within is taken
        # there.
        share = shift_sds[0] ** 2 / (shift_sds[0] ** 2 + noise + 1e-300)
        own = np.where(np.ptp(centres) > 0, centres - np.median(centres), 0.0) * math.sqrt(known)
        own[0] = 0.0
        mean = means[0] + (means - means[0]) * math.sqrt(max(share, 0.3)) + own + split.offset
        return (
            mean[:, None] + (between - means[:, None]) * (left / (shift_sds + 1e-300))[:, None],
            (within - centres[:, None]) * (true / sigmas)[:, None],
        )


def _as_scales(shifts: Floats, scatters: Floats, target: float) -> tuple[Floats, Floats]:
    """The same draws, with each batch's shift read as a factor on its sizes."""
    means, shift_sds = tables.moments(shifts)
    sizes = np.maximum(means + target, 1e-300)
    shares = np.minimum(shift_sds / sizes, 1.0)
    rows = [
        tables.times_lognormal(size + scatter / math.hypot(1, share), math.sqrt(math.log1p(share**2)))
        for size, scatter, share in zip(sizes.tolist(), scatters, shares.tolist(), strict=True)
    ]
    return np.zeros_like(shifts), np.array(rows) - target


def _sigma_of(shape: Shape) -> float:
    """Of a shape that states its own sizes."""
    if isinstance(shape, NamedShape):
        return shape.sigma or 0.0
    return shape.distribution(ShapeDefaults(0.0, None, None)).sigma
