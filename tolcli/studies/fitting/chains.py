"""A measured requirement: the signs of its terms, and its offset (Diet et al. 2020, section 2)."""

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.probability import Probability
from tolcli.engine.sampling.monte_carlo import binomial
from tolcli.errors import listing
from tolcli.inference.capability import Subgroups
from tolcli.inference.signs import best_signs
from tolcli.model.assembly import Assembly, Requirement
from tolcli.studies.fitting.readings.samples import Sample, positions, shared

_UNEXPLAINED = 0.05  # of the variance


@dataclass(frozen=True)
class ChainFit:
    count: int = 0
    mean: float | None = None
    sigma: float | None = None
    observed: Probability | None = None
    coefficients: dict[str, float] = field(default_factory=dict)  # as the data has them; empty if not linear
    flipped: tuple[str, ...] = ()
    undecided: tuple[str, ...] = ()
    exact: bool = True  # every choice of signs was tried
    offset: float | None = None
    offset_error: float = 0.0  # standard error
    unexplained: bool = False  # it scatters more than its parts do
    notes: tuple[str, ...] = ()

    @property
    def applied_offset(self) -> float:
        """One that chance alone explains stays out of the file."""
        return self.offset if self.offset and abs(self.offset) > 2 * self.offset_error else 0.0


def _sigma_of_mean(sample: Sample, count: int) -> float:
    """Of so many parts from one batch."""
    whole = within = float(sample.values.var())
    if count > 1 and sample.batches is not None:
        lots = Subgroups.of(sample.values, sample.batches)
        within = min(lots.pooled_sigma**2, whole) if lots.degrees_of_freedom else 0.0
    return math.sqrt(whole - within * (1 - 1 / count))


class _Moments(NamedTuple):
    mean: float
    sigma: float
    sample_size: float


def _moments(assembly: Assembly, samples: dict[str, Sample], part: str) -> _Moments:
    """As measured, or else as designed."""
    dimension = assembly.dimensions[part]
    if sample := samples.get(part):
        return _Moments(
            float(sample.values.mean()), _sigma_of_mean(sample, dimension.count), len(sample.values)
        )
    return _Moments(dimension.target + dimension.distribution.mean, dimension.distribution.sigma, math.inf)


def fit_chain(assembly: Assembly, requirement: Requirement, samples: dict[str, Sample]) -> ChainFit:
    name, formula = requirement.name, requirement.formula
    is_linear = formula.is_linear and assembly.has_one_value(requirement)
    designed = dict(formula.coefficients) if is_linear else {}
    if name in assembly.dimensions or name not in samples:
        return ChainFit(coefficients=designed)
    top = samples[name]
    values = top.values
    low = -math.inf if requirement.minimum is None else requirement.minimum
    high = math.inf if requirement.maximum is None else requirement.maximum
    result = ChainFit(
        count=len(values),
        mean=float(values.mean()),
        sigma=math.sqrt(max(values.var(ddof=1) - top.gauge**2, 0.0)) if len(values) > 1 else None,
        observed=binomial(int(((values < low) | (values > high)).sum()), len(values), "observed"),
        coefficients=designed,
    )
    if not is_linear or len(values) < 3:
        note = f"{name} was measured, but signs and an offset need a linear formula and three values"
        return replace(result, notes=(note,))
    notes = [top.remark] if top.remark else []
    paired, assemblies = _paired_with(top, {part: samples[part] for part in designed if part in samples})
    if apart := [part for part in designed if part in samples and part not in paired]:
        notes.append(
            f"{name}: the signs of {listing(apart)} cannot be checked without a serial "
            "column that ties them to it"
        )
    result, residuals = _with_signs(result, top, paired, assemblies)
    # Parts that are not paired count at their mean, and their scatter stays in the residuals.
    others = {part: _moments(assembly, samples, part) for part in designed if part not in paired}
    variances = {part: (designed[part] * each.sigma) ** 2 for part, each in others.items()}
    at_means = math.fsum(result.coefficients[part] * each.mean for part, each in others.items())
    scatter = float(residuals.var(ddof=1))
    error = math.sqrt(
        scatter / len(residuals) + sum(variances[part] / others[part].sample_size for part in others)
    )
    least_scatter = scatter * max(1 - 3 * math.sqrt(2 / len(residuals)), 0)  # three standard errors less
    by_gauges = top.gauge**2 + sum((designed[part] * each.gauge) ** 2 for part, each in paired.items())
    unexplained = least_scatter - sum(variances.values()) - by_gauges
    is_wider = bool(unexplained > _UNEXPLAINED * values.var())
    if is_wider:
        notes.append(
            f"{name} scatters more than its parts explain "
            f"(by a sigma of {math.sqrt(unexplained):.2g} or more), "
            "so the ppm as measured is too hopeful; a part may be missing from the formula"
        )
    return replace(
        result,
        offset=float(residuals.mean()) - formula.constant - at_means,
        offset_error=error + 1e-12 * float(np.abs(values).max()),
        unexplained=is_wider,
        notes=tuple(notes),
    )


def _paired_with(top: Sample, parts: dict[str, Sample]) -> tuple[dict[str, Sample], Indices]:
    """The parts that were measured on most of the same assemblies, and the assemblies that all share."""
    paired = {}
    keys = []
    for part, sample in parts.items():
        if top.assemblies is not None and sample.assemblies is not None:
            both = shared(top.assemblies, sample.assemblies)
            if len(both) >= max(len(top.values) / 2, 3):
                paired[part] = sample
                keys.append(both)
    common = reduce(shared, keys) if keys else np.zeros(0, dtype=int)
    return paired if len(common) >= 3 else {}, common


def _with_signs(
    result: ChainFit, top: Sample, paired: dict[str, Sample], assemblies: Indices
) -> tuple[ChainFit, Floats]:
    """With the signs that the data show; and what the paired parts leave of each measured value."""
    designed = result.coefficients
    if not paired:
        return replace(result, undecided=tuple(designed)), top.values
    table = np.column_stack([each.values[positions(each, assemblies)] for each in (top, *paired.values())])
    contributions = table[:, 1:] * [designed[part] for part in paired]
    signs = best_signs(contributions, table[:, 0])
    factors = dict(zip(paired, signs.factors.tolist(), strict=True))
    coefficients = designed | {part: designed[part] * factor for part, factor in factors.items()}
    decided = set(compress(paired, signs.decided))
    signed = replace(
        result,
        coefficients=coefficients,
        flipped=tuple(part for part in designed if coefficients[part] != designed[part]),
        undecided=tuple(part for part in designed if part not in decided),
        exact=signs.exact,
    )
    return signed, table[:, 0] - contributions @ signs.factors
