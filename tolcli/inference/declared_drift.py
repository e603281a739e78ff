"""The drift that a file declares, where the readings are of too few lots to deny it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.process import tables
from tolcli.inference.process.candidates import DRAWS
from tolcli.inference.process.fitting import Process
from tolcli.inference.streams import as_random
from tolcli.model.dimension import Dimension
from tolcli.model.process.batches import BatchMixture, RandomBatches
from tolcli.model.process.shapes import Shape

ENOUGH_LOTS = 5
_DENIED = 0.01  # the chance that lots which drift as declared lie so close together
_LITTLE = 0.2  # of the declared variance of the shifts: a sample that lacks less has shown it
_USUAL = 3.0  # sigmas of the shifts: a lot further out is not one of those declared
_AS_MEASURED = 0.25  # the share of the draws in which the process is just as the sample
_BATCHES = 4096


@dataclass(frozen=True)
class _Declared:
    centre: float
    shift_sd: float
    sigma: float  # the root mean square of the batches' sigmas
    shifts: Shape | None
    is_random: bool  # else a batch's shift and sigma are bound together, and cannot be told apart


def _some_batches(dimension: Dimension) -> tuple[Floats, Floats]:
    return dimension.unscreened.batches_at(*np.random.default_rng(0).random((2, _BATCHES)))


def _declared(dimension: Dimension) -> _Declared:
    assert dimension.batches
    made = dimension.unscreened
    (_, first), *others = dimension.batches.sources
    if isinstance(first, RandomBatches) and not others:
        sigma = math.hypot(first.sigma, first.sigma_sd)
        shift_sd = math.hypot(first.shift_sd, first.shift_per_sigma * first.sigma_sd)
        return _Declared(made.mean, shift_sd, sigma, first.shifts, is_random=True)
    shifts, sigmas = _some_batches(dimension)
    sigma = float(np.sqrt((sigmas**2).mean()))
    return _Declared(made.mean, float(shifts.std()), sigma, None, is_random=False)


def with_declared_drift(
    process: Process, dimension: Dimension, lots: int | None, may_stay: bool, rng: np.random.Generator
) -> Process:
    """The same process, if its readings show or deny the drift of `dimension`. `lots` is None if not stated.

    With `may_stay`, a density of batches that the sample agrees with is left as it is.
    """
    fitted = process.model.dimension
    if not dimension.batches or (lots or 0) >= ENOUGH_LOTS or (fitted.batches and fitted.batches.spreads):
        return process
    declared, batches = _declared(dimension), as_random(process)
    shift_sd = _shift_sd_to_keep(process, declared, batches, lots)
    if not shift_sd:
        return process
    scatter = fitted.unscreened.sigma
    is_usual = abs(batches.shift_mean - declared.centre) <= _USUAL * declared.shift_sd / math.sqrt(lots or 1)
    as_measured = np.append(False, rng.random(DRAWS) < _AS_MEASURED)[:, None]
    if may_stay and not declared.is_random and _is_one_of(dimension, batches.shift_mean, scatter, declared):
        table = dimension.unscreened.from_normal(tables.SCORES)
        means = tables.moments(process.shifts)[0][:, None]
        return replace(
            process,
            model=replace(process.model, dimension=dimension, words="as declared", smallest_sigma=None),
            shifts=np.zeros_like(process.shifts),
            scatters=np.where(as_measured, process.scatters + means, table),
            keeps_drift=True,
        )
    # A lot's own mean says no more of the centre than of the drift. A sample that may span lots does.
    centre = declared.centre if is_usual and lots else batches.shift_mean
    drifting = replace(
        batches, shift_mean=centre, shift_sd=shift_sd, shifts=declared.shifts, shift_per_sigma=0.0
    )
    fitted = replace(fitted, shape=None, batches=BatchMixture(((1.0, drifting),)))
    table = drifting.shift_distribution(0.0).from_normal(tables.SCORES)
    means = tables.moments(process.scatters)[0][:, None]
    by_data = np.append(False, rng.random(DRAWS) < 0.5)[:, None]
    centres = np.where(by_data, means + tables.moments(process.shifts)[0][:, None], centre)
    words = process.shape_words.removesuffix(" within a batch").removesuffix(" within a run")
    return replace(
        process,
        model=replace(
            process.model, dimension=fitted, words=f"{words} within a batch; batches drift as declared"
        ),
        shifts=np.where(as_measured, process.shifts + means, centres + table),
        scatters=process.scatters - means,
        keeps_drift=True,
    )


def _shift_sd_to_keep(
    process: Process, declared: _Declared, batches: RandomBatches, lots: int | None
) -> float:
    """0 if the fitted model will do."""
    from scipy.special import chdtr

    wanted = declared.shift_sd**2
    if lots is None:
        # With no lots stated, scatter beyond the declared sigma may be the drift itself.
        wanted -= max(batches.sigma**2 - declared.sigma**2, 0.0)
    elif process.groups and not process.wanders:
        means, noise = process.groups.means, process.groups.pooled_sigma**2 / process.groups.counts.min()
        if chdtr(lots - 1, (lots - 1) * means.var(ddof=1) / (wanted + noise)) < _DENIED:
            return 0.0
    is_shown = wanted - batches.shift_sd**2 <= _LITTLE * declared.shift_sd**2
    return 0.0 if is_shown or wanted < (0.02 * batches.sigma) ** 2 else math.sqrt(wanted)


def _is_one_of(dimension: Dimension, mean: float, sigma: float, declared: _Declared) -> bool:
    """Whether a lot with this mean and sigma may be one of the declared batches."""
    shifts, sigmas = _some_batches(dimension)
    return bool(
        ((np.abs(shifts - mean) < 0.3 * max(sigma, declared.shift_sd)) & (sigma < 1.2 * sigmas)).any()
    )
