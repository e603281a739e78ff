"""One measured dimension: its capability, its batches, and the keys that describe it from now on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tolcli.engine.probability import Probability
from tolcli.engine.sampling.monte_carlo import binomial
from tolcli.inference.batch_fit import fit_batches
from tolcli.inference.capability import Figure, Spread, Subgroups, clearly_not_normal
from tolcli.model.arrays import Floats
from tolcli.model.dimension import Dimension
from tolcli.model.process.shapes import NamedShape
from tolcli.stackfile.writing import process_keys
from tolcli.studies.fitting.samples import Sample

_FEWEST, _FEW, _FEW_BATCHES = 3, 30, 10
_MAX_VALUES = 400
_SKEWED = ("lognormal", "gumbel", "exponential", "weibull", "rayleigh")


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
    spread: Spread | None  # of the deviations from the middle of the limits
    figures: dict[str, Figure]  # mean, sigma, sigma_within, cp, cpk, pp, ppk: those that can be had
    observed: Probability | None  # out of tolerance
    batches: tuple[MeasuredBatch, ...]
    keys: dict[str, Any]  # for the stack file; empty if the dimension stays as designed
    assumes: str
    notes: tuple[str, ...]
    predicted: float | None = None

    def value(self, name: str) -> float | None:
        return self.figures[name].value if name in self.figures else None


def fit_part(dimension: Dimension, sample: Sample, labels: list[str]) -> PartFit:
    name, half_width = dimension.name, dimension.half_width
    deviations, notes = sample.values - dimension.target, [sample.remark] if sample.remark else []
    count = len(deviations)
    rounding = 1e-12 * abs(dimension.target)
    observed = (
        None
        if half_width is None
        else binomial(int((np.abs(deviations) > half_width + rounding).sum()), count, "observed")
    )
    if count < _FEWEST or np.ptp(deviations) <= rounding:
        why = (
            f"{count} values are too few"
            if count < _FEWEST
            else "all its values are equal, so the gauge is too coarse"
        )
        mean = float(sample.values.mean())
        notes.append(f"{name} stays as designed: {why}")
        return PartFit(
            count,
            None,
            {"mean": Figure(mean, (-np.inf, np.inf))},
            observed,
            (),
            {},
            "as designed",
            tuple(notes),
        )
    groups = None if sample.batches is None else Subgroups.of(deviations, sample.batches)
    if groups and (len(groups.counts) < 2 or groups.freedom < 2 or groups.pooled_sigma <= rounding):
        notes.append(
            f"{name}: drift shows only in two or more batches with several different values each, so "
            "all are taken as one"
        )
        groups = None
    overall = Spread.overall(deviations, groups)
    within = overall.within(groups) if groups else overall
    figures = {
        "mean": replace(overall, mean=overall.mean + dimension.target).mean_figure(),
        "sigma": overall.sigma_figure(),
    }
    figures["sigma_within"] = within.sigma_figure()
    if half_width:
        figures |= {"cp": within.potential(half_width), "cpk": within.performance(half_width)}
        figures |= {"pp": overall.potential(half_width), "ppk": overall.performance(half_width)}
    if count < _FEW:
        notes.append(
            f"{name}: {count} parts are few; "
            f"its sigma could be {figures['sigma'].ci[1] / overall.sigma:.1f} times as large"
        )
    if groups:
        keys, assumes = _drifting(dimension, groups, notes)
    else:
        keys, assumes = _steady(dimension, sample.values, overall, notes)
    batches = _batches(dimension, groups, labels) if groups else ()
    return PartFit(count, overall, figures, observed, batches, keys, assumes, tuple(notes))


def _steady(
    dimension: Dimension, values: Floats, spread: Spread, notes: list[str]
) -> tuple[dict[str, Any], str]:
    name, shape = dimension.name, dimension.shape
    if dimension.batches:
        notes.append(
            f"{name}: its declared batches give way to the sample as a whole, which shows only the "
            "drift that it spans"
        )
    mean = spread.mean + dimension.target
    if (
        isinstance(shape, NamedShape)
        and shape.kind in _SKEWED
        and (mean > 0 or shape.kind not in ("lognormal", "weibull"))
    ):
        return process_keys.by_moments(
            dimension, shape.kind, mean, spread.sigma
        ), f"{shape.kind}, as the file declares"
    if how := clearly_not_normal(values):
        notes.append(
            f"{name} is clearly not normal ({how}); its own histogram is used, and Cp and the like say little"
        )
        # Quantiles stand in for a long sample. Fewer values put more weight in the tails, which is
        # the safe side.
        many = len(values) > _MAX_VALUES
        kept = (
            np.quantile(values, np.arange(1, _MAX_VALUES + 1) / (_MAX_VALUES + 1))
            if many
            else np.sort(values)
        )
        return process_keys.by_values(
            dimension, kept.tolist(), spread.sigma
        ), "its histogram, with a normal tail beyond each extreme"
    return process_keys.by_moments(
        dimension, "normal", mean, spread.sigma
    ), "normal, also beyond the extremes of the sample"


def _drifting(dimension: Dimension, groups: Subgroups, notes: list[str]) -> tuple[dict[str, Any], str]:
    name, area = dimension.name, dimension.conformity_area
    if len(groups.counts) < _FEW_BATCHES:
        notes.append(f"{name}: {len(groups.counts)} batches are few to show how it drifts")
    # Unequal sigmas make the pooled residuals heavy-tailed, which the density accounts for.
    if (
        (how := clearly_not_normal(groups.residuals))
        and how != "heavy-tailed"
        and np.median(groups.counts) > 3
    ):
        notes.append(
            f"{name} is clearly not normal within its batches ({how}), so the tails of the ppm are in doubt"
        )
    fitted = fit_batches(groups, replace(area, smallest_sigma=0.0) if area and dimension.half_width else None)
    if fitted.smallest_sigma is None:
        if area and len(groups.counts) >= 5:
            notes.append(
                f"{name}: the process does not keep to its required capability, so its batches are "
                "modelled beyond it"
            )
        assumes = "normal within a batch; batches drift as measured, conforming or not"
    else:
        assumes = "normal within a batch; batches drift as measured, but always conform"
    return process_keys.by_batches(dimension, fitted.density, fitted.smallest_sigma), assumes


def _batches(dimension: Dimension, groups: Subgroups, labels: list[str]) -> tuple[MeasuredBatch, ...]:
    area, batches = dimension.conformity_area, []
    columns = (groups.labels, groups.counts, groups.means, groups.sigmas)
    reaches = area.largest_shift(np.nan_to_num(groups.sigmas)) if area else np.zeros(len(groups.counts))
    for label, count, shift, sigma, reach in zip(
        *(column.tolist() for column in (*columns, reaches)), strict=True
    ):
        conforms = abs(shift) <= reach and sigma <= area.largest_sigma if area and count > 1 else None
        batches.append(MeasuredBatch(labels[label], count, shift, sigma if count > 1 else None, conforms))
    return tuple(batches)
