"""A measured requirement: the signs of its coefficients and its integration offset (Diet et
al. 2020, section 2).
"""

import math
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.probability import Probability
from tolcli.engine.sampling.monte_carlo import binomial
from tolcli.errors import listing
from tolcli.inference.capability import Subgroups
from tolcli.inference.signs import best_signs
from tolcli.model.assembly import Assembly, Requirement
from tolcli.studies.fitting.samples import Sample, positions, shared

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
    exact: bool = True
    offset: float | None = None
    offset_error: float = 0.0  # standard error
    unexplained: bool = False  # it scatters more than its parts do
    notes: tuple[str, ...] = ()

    @property
    def applied_offset(self) -> float:
        """One that chance alone explains stays out of the file."""
        return self.offset if self.offset and abs(self.offset) > 2 * self.offset_error else 0.0


def _paired(samples: list[Sample], keys: Indices) -> Floats:
    """A column for each sample, and a row for each of these assemblies."""
    return np.column_stack([sample.values[positions(sample, keys)] for sample in samples])


def _sigma_of_mean(sample: Sample, count: int) -> float:
    """Of so many parts from one batch."""
    whole = within = float(sample.values.var())
    if count > 1 and sample.batches is not None:
        lots = Subgroups.of(sample.values, sample.batches)
        within = min(lots.pooled_sigma**2, whole) if lots.degrees_of_freedom else 0.0
    return math.sqrt(whole - within * (1 - 1 / count))


def _moments(assembly: Assembly, samples: dict[str, Sample], part: str) -> tuple[float, float, float]:
    """A part's mean and sigma, and how many values they rest on."""
    dimension = assembly.dimensions[part]
    if sample := samples.get(part):
        return float(sample.values.mean()), _sigma_of_mean(sample, dimension.count), len(sample.values)
    return dimension.target + dimension.distribution.mean, dimension.distribution.sigma, math.inf


def fit_chain(assembly: Assembly, requirement: Requirement, samples: dict[str, Sample]) -> ChainFit:
    name, formula = requirement.name, requirement.formula
    linear = formula.is_linear and not assembly.has_play(requirement)
    designed = dict(formula.coefficients) if linear else {}
    if name in assembly.dimensions or (top := samples.get(name)) is None:
        return ChainFit(coefficients=designed)
    values = top.values
    low, high = (
        default if end is None else end
        for end, default in ((requirement.minimum, -math.inf), (requirement.maximum, math.inf))
    )
    observed = binomial(int(((values < low) | (values > high)).sum()), len(values), "observed")
    result = ChainFit(
        len(values),
        float(values.mean()),
        math.sqrt(max(values.var(ddof=1) - top.gauge**2, 0.0)) if len(values) > 1 else None,
        observed,
        designed,
    )
    if not linear or len(values) < 3:
        return replace(
            result,
            notes=(f"{name} was measured, but signs and an offset need a linear formula and three values",),
        )
    measured = [part for part in designed if part in samples]
    keys = {
        part: shared(top.assemblies, own)
        for part in measured
        if top.assemblies is not None and (own := samples[part].assemblies) is not None
    }
    paired = [part for part, both in keys.items() if len(both) >= max(len(values) / 2, 3)]
    common = reduce(shared, (keys[part] for part in paired)) if paired else np.zeros(0, dtype=int)
    paired = paired if len(common) >= 3 else []
    notes = [top.remark] if top.remark else []
    coefficients, decided, residuals, exact = dict(designed), set(), values, True
    if paired:
        table = _paired([top, *(samples[part] for part in paired)], common)
        contributions = table[:, 1:] * [designed[part] for part in paired]
        signs = best_signs(contributions, table[:, 0])
        coefficients |= {
            part: designed[part] * factor for part, factor in zip(paired, signs.factors.tolist(), strict=True)
        }
        decided, exact = {part for part, sure in zip(paired, signs.decided, strict=True) if sure}, signs.exact
        residuals = table[:, 0] - contributions @ signs.factors
    if apart := [part for part in measured if part not in paired]:
        notes.append(
            f"{name}: the signs of {listing(apart)} cannot be checked without a serial "
            "column that ties them to it"
        )
    # Parts that are not paired count at their mean: as measured, or else as designed.
    others = {part: _moments(assembly, samples, part) for part in designed if part not in paired}
    offset = (
        float(residuals.mean())
        - formula.constant
        - math.fsum(coefficients[part] * mean for part, (mean, _, _) in others.items())
    )
    scatter = float(residuals.var(ddof=1))
    error = math.sqrt(
        scatter / len(residuals) + sum((designed[p] * sigma) ** 2 / n for p, (_, sigma, n) in others.items())
    )
    unexplained = scatter * max(1 - 3 * math.sqrt(2 / len(residuals)), 0) - sum(
        (designed[p] * s) ** 2 for p, (_, s, _) in others.items()
    )
    gauges = top.gauge**2 + sum((designed[part] * samples[part].gauge) ** 2 for part in paired)
    if wider := (unexplained := unexplained - gauges) > _UNEXPLAINED * values.var():
        notes.append(
            f"{name} scatters more than its parts explain (by a sigma of "
            f"{math.sqrt(unexplained):.2g} or more), "
            "so the ppm as measured is too hopeful; a part may be missing from the formula"
        )
    flipped = tuple(part for part in designed if coefficients[part] != designed[part])
    undecided = tuple(part for part in designed if part not in decided)
    error += 1e-12 * float(np.abs(values).max())
    return replace(
        result,
        coefficients=coefficients,
        flipped=flipped,
        undecided=undecided,
        exact=exact,
        offset=offset,
        offset_error=error,
        unexplained=bool(wider),
        notes=tuple(notes),
    )
