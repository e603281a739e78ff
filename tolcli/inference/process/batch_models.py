"""Candidate models of a process whose batches drift: freely, or within the conformity area."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.capability import Subgroups
from tolcli.inference.process import conforming, lots, shapes, tables
from tolcli.inference.process.candidates import DRAWS, Model, by_moments, without_shifts
from tolcli.inference.process.cells import Cells
from tolcli.inference.process.mixtures import Humps, Strays
from tolcli.inference.process.readings import Readings
from tolcli.inference.process.shapes import Fitted
from tolcli.model.process.batches import BatchMixture, RandomBatches
from tolcli.model.process.shapes import NamedShape, Shape, ShapeDefaults, moved

_TIES = 0.6  # of sigma: with a coarser step, a batch's own sigma says more of the gauge than of the batch
_NO_DRIFT = 0.02  # of sigma
_MOST_EVEN = 0.25  # the share of the draws that the paper's even density may take


def conforming_model(readings: Readings, groups: Subgroups, rng: np.random.Generator) -> Iterator[Model]:
    """One model in which batches that do not conform are held back, or none if that cannot be."""
    likelihood = _area_likelihood(readings)
    found = likelihood.fitted(rng) if likelihood else None
    if found is None:
        return
    dimension = readings.dimension
    outside = ~groups.conform(dimension) & (groups.counts > 1)
    if outside.all():
        return
    capability = replace(
        dimension.capability, cp_max=(dimension.half_width or 0.0) / (3 * found.smallest_sigma)
    )
    fitted = readings.dimension_with(batches=BatchMixture(((1.0, found.density),)))
    yield Model(
        replace(fitted, capability=capability),
        "normal within a batch; batches drift as measured, and those that do not conform are held back",
        lambda rng: without_shifts(np.vstack([found.table, found.drawn(DRAWS, rng)])),
        found.smallest_sigma,
        held_back=outside[groups.member] if found.holds_strays else None,
    )


def _area_likelihood(readings: Readings) -> conforming.Likelihood | None:
    area, groups = readings.dimension.conformity_area, readings.groups
    if not (area and readings.dimension.half_width and groups):
        return None
    if len(groups.counts) < conforming.FEWEST_BATCHES:
        return None
    return conforming.Likelihood(groups, replace(area, smallest_sigma=0.0), readings.noise)


def drifting_models(readings: Readings, groups: Subgroups, rng: np.random.Generator) -> Iterator[Model]:
    """Each pairs a family for the scatter within batches with one for their shifts; likeliest first."""
    split = lots.split(readings.values, groups, readings.coarse_step)
    scatters = _scatter_choices(readings, groups, split, rng)
    shifts = _shift_choices(readings, groups, split, rng)
    first, *others = product(scatters, shifts)
    others.sort(key=lambda pair: -pair[0][0].log_weight - pair[1][0].log_weight)
    return (_model(readings, split, *pair) for pair in (first, *others))


def _scatter_choices(
    readings: Readings, groups: Subgroups, split: lots.Split, rng: np.random.Generator
) -> list[list[Fitted]]:
    errors = np.hypot(split.residual_errors, readings.gauge)
    cells = Cells.of(split.residuals, errors, readings.coarse_step, split.worth)
    families = shapes.of_parts(cells, readings.declared_shape, None, readings.start_at_zero)
    fits = shapes.fit_families(cells, families, rng)
    # Batch means that agree better than chance would have it are more parts of one batch.
    fits[0] = by_moments(readings, fits[0], 0.0, min(readings.sigma, float(readings.values.std(ddof=1))))
    shows_sigmas = readings.coarse_step < _TIES * readings.sigma
    if shows_sigmas and (groups.counts > 1).sum() >= conforming.FEWEST_BATCHES:
        fits.append(lots.varying_sigmas(groups, fits[0], readings.gauge, rng))
    return shapes.by_preference(fits, len(readings.values))


def _shift_choices(
    readings: Readings, groups: Subgroups, split: lots.Split, rng: np.random.Generator
) -> list[list[Fitted]]:
    count, effective = len(groups.counts), readings.effective_batches
    # Alike batches tell more of a spread than of a mean: up to twice as much, for a first-order wander.
    share = effective / count
    cells = Cells.of(split.means, split.mean_errors, worth=share * (1.6 - 0.6 * share))
    fits = shapes.fit_families(cells, shapes.of_shifts(cells), rng)
    # A few alike batches show less of the drift than there is, as a few parts do.
    sigma = math.sqrt(split.shift_variance * (1 - 1 / count) / (1 - 1 / effective))
    mean = float(np.average(split.means, weights=1 / (sigma**2 + split.mean_errors**2 + 1e-300)))
    fits[0] = fits[0].as_normal(mean, sigma)
    return shapes.by_preference(fits, cells.count)


def _model(readings: Readings, split: lots.Split, scatters: list[Fitted], shifts: list[Fitted]) -> Model:
    """With the first family of each list; the draws come from all of them."""
    scatter, shift = scatters[0], shifts[0]
    target = readings.dimension.target
    batches = _random_batches(scatter, shift, split.offset)
    drifts = batches.shift_sd > 0
    # A runout cannot shift under 0: a worse batch has a larger mean and a larger sigma alike.
    differ_in_scale = (
        readings.start_at_zero and batches.within is not None and not isinstance(shift.family, Strays | Humps)
    )
    if not drifts:
        drift = "show no drift"
    elif differ_in_scale:
        batches = _differing_in_scale(batches, target)
        drift = "differ in scale as measured, with no edge"
    else:
        drift = f"drift as measured ({shift.words}), with no edge"
    one, several = ("run", "runs") if readings.wanders else ("batch", "batches")

    def drawn(rng: np.random.Generator) -> tuple[Floats, Floats]:
        rows = _drawn_batches(readings, split, scatters, shifts, rng)
        return _as_scales(*rows, target) if differ_in_scale else _with_even_draws(readings, *rows, rng)

    return Model(
        readings.dimension_with(batches=BatchMixture(((1.0, batches),))),
        f"{scatter.words} within a {one}; {several} {drift}",
        drawn,
        smallest_sigma=max(batches.sigma - 2.5 * scatter.sigma_sd, batches.sigma / 3),
        has_stray_batches=drifts and isinstance(shift.family, Strays),
    )


def _random_batches(scatter: Fitted, shift: Fitted, offset: float) -> RandomBatches:
    means, sigmas = tables.moments(np.array([scatter.table, shift.table]))
    scatter_mean, shift_mean = means.tolist()
    drifts = _sigma_of(shift.shape) > _NO_DRIFT * float(sigmas[0])
    return RandomBatches(
        _sigma_of(scatter.shape),
        _sigma_of(shift.shape) if drifts else 0.0,
        shift_mean + offset,
        sigma_sd=scatter.sigma_sd,
        shifts=moved(shift.shape, -shift_mean) if drifts and not shift.is_normal else None,
        within=None if scatter.is_normal or scatter.sigma_sd else moved(scatter.shape, -scatter_mean),
    )


def _differing_in_scale(batches: RandomBatches, target: float) -> RandomBatches:
    """The same drift, as a factor on all the sizes of a batch."""
    size = target + batches.shift_mean
    share = batches.shift_sd / size
    sigma = batches.sigma / math.hypot(1, share)
    return replace(
        batches,
        sigma=sigma,
        sigma_sd=min(share, 1) * sigma,
        shift_sd=0.0,
        shifts=None,
        shift_per_sigma=size / sigma,
    )


def _drawn_batches(
    readings: Readings,
    split: lots.Split,
    scatters: list[Fitted],
    shifts: list[Fitted],
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The two sets of draws, corrected for what fitting them apart leaves out."""
    within = np.vstack([scatters[0].table, shapes.drawn_from(scatters, len(readings.values), DRAWS, rng)])
    between = np.vstack(
        [shifts[0].table, shapes.drawn_from(shifts, readings.effective_batches, DRAWS, rng, edged=True)]
    )
    centres, sigmas = tables.moments(within)
    means, shift_sds = tables.moments(between)
    # The fits took the error of a batch's place as known, but it goes with the sigma. That makes the sigma
    # surer than they found, and a larger one leaves less of the batch means' scatter to the shifts.
    sigma_share = sigmas[0] ** 2 / (sigmas[0] ** 2 + float((split.residual_errors**2).mean()))
    new_sigmas = sigmas[0] * (sigmas / sigmas[0]) ** sigma_share
    noise = float((split.mean_errors**2).mean())
    new_shift_sds = np.sqrt(np.maximum(shift_sds**2 + noise * (1 - (new_sigmas / sigmas[0]) ** 2), 0.0))
    # A skewed sample's mean moves with its sigma, so the scatter's draws give their part of the mean's error.
    shift_share = shift_sds[0] ** 2 / (shift_sds[0] ** 2 + noise + 1e-300)
    by_scatter = np.where(np.ptp(centres) > 0, centres - np.median(centres), 0.0) * math.sqrt(sigma_share)
    by_scatter[0] = 0.0
    new_means = means[0] + (means - means[0]) * math.sqrt(max(shift_share, 0.3)) + by_scatter + split.offset
    return (
        new_means[:, None] + (between - means[:, None]) * (new_shift_sds / (shift_sds + 1e-300))[:, None],
        (within - centres[:, None]) * (new_sigmas / sigmas)[:, None],
    )


def _with_even_draws(
    readings: Readings, shifts: Floats, scatters: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Batches that look evenly spread over their area may really stop at its edge, so some draws do."""
    likelihood = None if readings.wanders else _area_likelihood(readings)
    if likelihood:
        even, log_odds = likelihood.even()
        if count := round(DRAWS * _MOST_EVEN / (1 + math.exp(min(-log_odds, 50)))):
            picks = 1 + rng.permutation(DRAWS)[:count]
            shifts[picks] = 0.0
            scatters[picks] = even.drawn(count, rng)
    return shifts, scatters


def _as_scales(shifts: Floats, scatters: Floats, target: float) -> tuple[Floats, Floats]:
    """The same draws, with each batch's shift read as a factor on its sizes."""
    means, shift_sds = tables.moments(shifts)
    sizes = np.maximum(means + target, 1e-300)
    shares = np.minimum(shift_sds / sizes, 1.0)
    rows = [
        tables.times_lognormal(size + scatter / math.hypot(1, share), math.sqrt(math.log1p(share**2)))
        for size, scatter, share in zip(sizes.tolist(), scatters, shares.tolist(), strict=True)
    ]
    return without_shifts(np.array(rows) - target)


def _sigma_of(shape: Shape) -> float:
    """Of a shape that states its own sizes."""
    if isinstance(shape, NamedShape):
        return shape.sigma or 0.0
    return shape.distribution(ShapeDefaults(0.0, None, None)).sigma
