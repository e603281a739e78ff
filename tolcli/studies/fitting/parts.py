"""One measured dimension: its capability, its batches, and the keys that describe it from now on."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.probability import Probability
from tolcli.engine.sampling.monte_carlo import binomial
from tolcli.inference import streams
from tolcli.inference.capability import Figure, Spread, Subgroups
from tolcli.inference.declared_drift import with_declared_drift
from tolcli.inference.process import serial, tables
from tolcli.inference.process.fitting import Process, fit_process
from tolcli.inference.process.readings import Readings
from tolcli.inference.streams import Streams
from tolcli.model.dimension import Dimension
from tolcli.stackfile.writing import process_keys
from tolcli.studies.fitting.part_notes import (
    Labels,
    misfit_in_words,
    process_notes,
    sorting_note,
    stream_notes,
)
from tolcli.studies.fitting.readings.samples import Sample
from tolcli.studies.shared.setup import require

_FEWEST, _FEW = 3, 30
_PERCENTILES = np.array([0.00135, 0.5, 0.99865])  # as ±3 sigma are for a normal (ISO 22514-2)
_FAR_FROM_DESIGN = 3.0  # sigmas


@dataclass(frozen=True)
class MeasuredBatch:
    label: str
    count: int
    shift: float
    sigma: float | None
    conforms: bool | None


@dataclass(frozen=True)
class PartFit:
    """Sizes are in working units. Without batches the whole sample is one batch."""

    count: int
    process: Process | None  # None if the dimension stays as designed
    figures: dict[str, Figure]  # mean, sigma, the indices and so on: those that can be had
    observed: Probability | None  # out of tolerance
    batches: tuple[MeasuredBatch, ...]
    keys: dict[str, Any]  # for the stack file; empty if the dimension stays as designed
    assumes: str
    notes: tuple[str, ...]
    caveats: tuple[str, ...] = ()
    predicted: float | None = None  # the share out of tolerance, by the fitted model
    cavities: Streams | None = None  # if they differ
    levels: Streams | None = None  # if its mean made a step
    worth: float = 0.0  # so many independent parts would tell its sigma as well

    def value(self, name: str) -> float | None:
        return self.figures[name].value if name in self.figures else None


class _OneStream(NamedTuple):
    """The readings, with the differences between cavities and between levels taken out."""

    deviations: Floats
    groups: Subgroups | None
    spread: Spread


def fit_part(
    dimension: Dimension, sample: Sample, labels: Labels, conforming: bool, rng: np.random.Generator
) -> PartFit:
    name, half_width = dimension.name, dimension.half_width
    deviations = sample.values - dimension.target
    count = len(deviations)
    rounding = 1e-12 * abs(dimension.target)
    notes = [sample.remark] if sample.remark else []
    outside, observed = 0, None
    if half_width is not None:
        outside = int((dimension.toward_limit(deviations) > half_width + rounding).sum())
        observed = binomial(outside, count, "observed")
    if count < _FEWEST or np.ptp(deviations) <= rounding:
        return _as_designed(dimension, sample.values, observed, notes)
    groups = None if sample.batches is None else Subgroups.of(deviations, sample.batches)
    if groups and (
        len(groups.counts) < 2 or groups.degrees_of_freedom < 2 or groups.pooled_sigma <= rounding
    ):
        notes.append(
            f"{name}: drift shows only in two or more batches with several different values each, so "
            "all are taken as one"
        )
        groups = None
    process, cavities, levels, stream = _process(dimension, sample, groups, conforming, rng)
    overall = _overall(deviations, groups, process)
    figures = _figures(dimension, deviations, stream, process, [each for each in (cavities, levels) if each])
    batches = _batches(dimension, groups, labels.batches) if groups else ()
    if count < _FEW:
        sigma = figures["sigma"]
        notes.append(
            f"{name}: {count} parts are few; its sigma could be "
            f"{sigma.ci[1] / sigma.value:.1f} times as large"
        )
    if dimension.screened and outside:
        notes.append(
            f"{name} is screened, yet {outside} of its parts are outside their limits; "
            f"they are taken as measured "
            "before the sorting. If they were measured after it, remove 'screened'"
        )
    notes += process_notes(dimension, process, groups, conforming)
    notes += stream_notes(dimension, sample, cavities, levels, labels)
    notes += filter(None, [sorting_note(dimension, deviations)] if not outside else [])
    model = process.model
    caveats = (
        (f"{name}: {misfit_in_words(dimension, process.misfit)}; no model fits",) if process.misfit else ()
    )
    is_as_declared = model.dimension is dimension
    return PartFit(
        count,
        process,
        figures,
        observed,
        batches,
        keys={} if is_as_declared else process_keys.of_process(model.dimension, model.smallest_sigma),
        assumes=model.words,
        notes=tuple(notes),
        caveats=caveats,
        cavities=cavities,
        levels=levels,
        worth=min(overall.degrees_of_freedom + 1, count),
    )


def _process(
    dimension: Dimension, sample: Sample, groups: Subgroups | None, conforming: bool, rng: np.random.Generator
) -> tuple[Process, Streams | None, Streams | None, _OneStream]:
    """With its cavities and its levels. Sorting, of parts or of batches, would cut each at other sizes."""
    values, lots = sample.values - dimension.target, sample.batches if groups else None
    cavities = levels = None
    if not (dimension.screened or conforming):
        cavities = None if sample.cavities is None else streams.cavities_of(values, sample.cavities, lots)
        values = cavities.levelled if cavities else values
        levels = streams.levels_of(values, lots)
    levelled = levels.levelled if levels else values
    if lots is not None and (cavities or levels):
        groups = Subgroups.of(levelled, lots)
    read = groups.pooled_sigma if groups else float(levelled.std(ddof=1))
    shown = f"{read / dimension.unit.scale:.3g} {dimension.unit.name}"
    require(
        sample.gauge < read,
        f"--gauge {dimension.name}",
        f"the readings scatter by only {shown}; give a smaller sigma",
    )
    process = fit_process(Readings(dimension, levelled, groups, sample.gauge), conforming, rng)
    stated = None if sample.batches is None else len(np.unique(sample.batches))
    process = with_declared_drift(process, dimension, stated, not (cavities or levels), rng)
    stream = _OneStream(levelled, groups, _overall(levelled, groups, process))
    if cavities:
        process = streams.with_cavities(process, cavities, rng)
    if levels:
        process = streams.with_levels(process, levels, values, rng)
    return process, cavities, levels, stream


def _as_designed(
    dimension: Dimension, values: Floats, observed: Probability | None, notes: list[str]
) -> PartFit:
    name, count, mean, designed = dimension.name, len(values), float(values.mean()), dimension.unscreened
    why = (
        f"{count} values are too few"
        if count < _FEWEST
        else "all its values are equal, so the gauge is too coarse"
    )
    far = abs(mean - dimension.target - designed.mean) > _FAR_FROM_DESIGN * designed.sigma + 1e-12 * abs(mean)
    caveats: tuple[str, ...] = ()
    if far or (observed and observed.value):
        caveats = (
            f"{name} was measured at {mean / dimension.unit.scale:.6g}, far from the "
            f"design that the ppm takes for it",
        )
    notes = [*notes, f"{name} stays as designed: {why}"]
    return PartFit(
        count,
        process=None,
        figures={"mean": Figure(mean, (-np.inf, np.inf))},
        observed=observed,
        batches=(),
        keys={},
        assumes="as designed",
        notes=tuple(notes),
        caveats=caveats,
    )


def _overall(deviations: Floats, groups: Subgroups | None, process: Process) -> Spread:
    groups = Subgroups.of(deviations, process.groups.member) if process.groups else groups
    overall = replace(Spread.overall(deviations, groups), gauge=process.gauge)
    return (
        overall.worth(process.effective_batches / len(process.groups.counts)) if process.groups else overall
    )


def _figures(
    dimension: Dimension, deviations: Floats, one: _OneStream, process: Process, apart: list[Streams]
) -> dict[str, Figure]:
    """With cavities or levels, Cp and Cpk are those of the worst one."""
    groups, steady = one.groups, one.spread
    overall = steady.with_fixed_streams(float(deviations.std(ddof=1))) if apart else steady
    within = steady.with_sigma(groups.pooled_sigma, groups.degrees_of_freedom) if groups else steady
    figures = {
        "mean": replace(overall, mean=overall.mean + dimension.target).mean_figure(),
        "sigma": overall.sigma_figure(),
        "sigma_within": within.sigma_figure(),
    }
    indices = [("pp", "ppk", [overall]), ("cp", "cpk", _of_each_stream(within, apart))]
    if groups is None and serial.is_in_order(deviations):
        short_term = steady.with_sigma(*serial.moving_range_sigma(one.deviations))
        figures["sigma_moving_range"] = short_term.sigma_figure()
        indices.append(("cp_moving_range", "cpk_moving_range", _of_each_stream(short_term, apart)))
    if not (dimension.half_width or dimension.only_limit):
        return figures
    half_width = dimension.half_width or 0.0
    for potential, performance, spreads in indices:
        worst = min(spreads, key=lambda each: (half_width - dimension.toward_limit(each.mean)) / each.sigma)
        figures[performance] = worst.performance(half_width - dimension.toward_limit(worst.mean))
        if not dimension.only_limit:
            figures[potential] = max(spreads, key=lambda each: each.sigma).potential(half_width)
    return figures | _by_percentiles(dimension, process)


def _of_each_stream(spread: Spread, apart: list[Streams]) -> list[Spread]:
    found = [spread]
    for each in apart:
        # Streams with sigmas of their own know each from their own readings alone.
        shares = each.groups.counts / each.groups.counts.sum() if np.ptp(each.scales) else each.scales
        found = [
            replace(one, mean=one.mean + offset, mean_error=max(one.mean_error, error)).with_sigma(
                scale * one.sigma, max(share * one.degrees_of_freedom, 1.0)
            )
            for one in found
            for offset, error, scale, share in np.c_[each.offsets, each.errors, each.scales, shares].tolist()
        ]
    return found


def _by_percentiles(dimension: Dimension, process: Process) -> dict[str, Figure]:
    """Pp and Ppk with the fitted percentiles in place of ±3 sigma."""
    rows = zip(process.shifts[:160], process.scatters[:160], strict=True)
    low, median, high = np.transpose([tables.quantiles_of_sum(*each, _PERCENTILES) for each in rows])
    lower, upper = dimension.allowed(dimension.half_width or 0.0)
    found = {
        "ppk_percentile": np.minimum((upper - median) / (high - median), (median - lower) / (median - low))
    }
    if not dimension.only_limit:
        found["pp_percentile"] = (upper - lower) / (high - low)
    return {key: _with_interval(float(values[0]), values[1:]) for key, values in found.items()}


def _with_interval(fitted: float, drawn: Floats) -> Figure:
    low, high = np.percentile(drawn, [2.5, 97.5]).tolist()
    return Figure(fitted, (min(low, fitted), max(high, fitted)))


def _batches(dimension: Dimension, groups: Subgroups, labels: list[str]) -> tuple[MeasuredBatch, ...]:
    judged = dimension.conformity_area is not None
    columns = (groups.labels, groups.counts, groups.means, groups.sigmas, groups.conform(dimension))
    return tuple(
        MeasuredBatch(
            labels[label],
            count,
            shift,
            sigma if count > 1 else None,
            conforms if judged and count > 1 else None,
        )
        for label, count, shift, sigma, conforms in zip(*(column.tolist() for column in columns), strict=True)
    )
