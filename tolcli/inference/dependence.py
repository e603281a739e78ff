"""How parts that were measured on the same assemblies vary together, within batches and between them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.inference.capability import Subgroups
from tolcli.inference.process import tables
from tolcli.inference.process.candidates import DRAWS
from tolcli.inference.process.cells import robust_scale
from tolcli.inference.process.fitting import Process
from tolcli.model import normal
from tolcli.model.population import Pairs, correlation_matrix, symmetric_root

MOST_PARTS = 100
_MOST_CELLS = 400_000  # a correlation from this many is known to ±0.005
_FEWEST = 8
_BY_CHANCE = 0.02  # that independent parts get a correlation, over all their pairs
_NEGLIGIBLE = 0.02
_LARGEST = 0.999
_LEANING = 2.0  # batches


@dataclass(frozen=True, eq=False)
class Measured:
    process: Process
    values: Floats
    assemblies: Indices


@dataclass(frozen=True, eq=False)
class Dependence:
    names: list[str]
    within: Floats  # a matrix for the model, then one for each draw
    between: Floats
    changed: Flags  # the pairs that the file does not have so already
    counts: Floats  # of the assemblies that each pair shares


@dataclass(frozen=True, eq=False)
class _Estimate:
    rho: Floats
    counts: Floats  # of independent pairs that would give the same standard error
    evidence: Floats  # as many as count in deciding whether the assumed correlation is wrong

    def scores(self, assumed: Floats) -> Floats:
        """How many standard errors each correlation is from the assumed one, by Fisher's z."""
        fisher = np.arctanh(np.clip([self.rho, assumed], -_LARGEST, _LARGEST))
        return (fisher[0] - fisher[1]) * np.sqrt(np.maximum(self.evidence - 3, 0))

    def differs(self, assumed: Floats, loadings: Floats) -> Flags:
        """Pair by pair; or all those of one requirement, since many weak correlations add up."""
        scores = self.scores(assumed) * ~np.eye(len(assumed), dtype=bool)
        pairs = max(int(np.count_nonzero(self.counts > 3)) - len(assumed), 2) / 2
        found = np.abs(scores) > normal.reliability_index(_BY_CHANCE / 2 / pairs)
        found &= np.abs(self.rho - assumed) > _NEGLIGIBLE
        for loading in loadings:
            weights = np.outer(loading, loading) * (scores != 0)
            summed = abs((weights * scores).sum()) / (math.sqrt(2 * (weights**2).sum()) or 1.0)
            matters = abs((weights * (self.rho - assumed)).sum()) > _NEGLIGIBLE * (loading @ loading)
            if matters and summed > normal.reliability_index(_BY_CHANCE / 2 / len(loadings)):
                found |= weights != 0
        return found

    def drawn(self, rng: np.random.Generator) -> Floats:
        """As other samples of this size would have come out."""
        size, root = len(self.rho), symmetric_root(self.rho)
        noise = rng.standard_normal((DRAWS, size, size))
        moved = root @ (noise + noise.transpose(0, 2, 1)) @ root / math.sqrt(2)
        diagonal = np.einsum("dii->di", moved)
        moved -= self.rho * (diagonal[:, :, None] + diagonal[:, None, :]) / 2
        rho = np.clip(self.rho, -_LARGEST, _LARGEST)
        return np.tanh(np.arctanh(rho) + moved / (1 - rho**2) / np.sqrt(np.maximum(self.counts - 3, 1)))


def _normal_scores(values: Floats) -> Floats:
    """The copula's own scale, on which no one far value decides."""
    from scipy.special import ndtri

    _, member, ties = np.unique(values, return_inverse=True, return_counts=True)
    return ndtri((np.cumsum(ties) - ties / 2) / len(values))[member]


def _tamed(values: Floats) -> Floats:
    """For a shift plus a scatter: their covariances add up in sizes, and not in scores."""
    return np.clip((values - np.median(values)) / (robust_scale(values) or 1.0), -4, 4)


def _correlated(
    series: Sequence[Floats], places: Sequence[Indices], width: int, sums: Collection[int] = ()
) -> tuple[Floats, Floats]:
    """Each pair over the assemblies that it shares, and how many those are. NaN is no value."""
    table = np.full((len(series), width), np.nan)
    for row, (values, columns) in enumerate(zip(series, places, strict=True)):
        kept = (columns < width) & ~np.isnan(values)
        table[row, columns[kept]] = (_tamed if row in sums and kept.any() else _normal_scores)(values[kept])
    known = (~np.isnan(table)).astype(float)
    table = np.nan_to_num(table)
    counts = known @ known.T
    means = table @ known.T / np.maximum(counts, 1)
    variances = np.maximum(table**2 @ known.T / np.maximum(counts, 1) - means**2, 1e-12)
    rho = (table @ table.T / np.maximum(counts, 1) - means * means.T) / np.sqrt(variances * variances.T)
    return np.where(counts >= _FEWEST, rho, 0.0), np.where(counts >= _FEWEST, counts, 0.0)


class _Variation(NamedTuple):
    """Of one part."""

    scatter: float  # the sigma within its batches
    shift: float  # the sigma of their shifts
    noise: float  # the variance that its gauge adds
    batches_per_part: float
    effective_batches: float


def _batches_of(process: Process) -> Subgroups | None:
    """Only those that its model has."""
    return process.groups if process.model.dimension.batches else None


def _variation(part: Measured) -> _Variation:
    process = part.process
    groups, batches = _batches_of(process), process.model.dimension.batches
    scatter, shift = (float(tables.moments(rows[:1])[1][0]) for rows in (process.scatters, process.shifts))
    if process.keeps_drift:
        shift = 0.0  # it is not in the readings
    elif groups and not shift and batches and batches.spreads:
        # A model of conforming batches has their shifts in its one table.
        shift = math.sqrt(max(scatter**2 - groups.pooled_sigma**2, 0.0))
        scatter = math.sqrt(scatter**2 - shift**2)
    if groups and process.effective_batches < len(groups.counts):
        # Alike batches are taken to drift further than they did, but a covariance is of what was seen.
        shift *= math.sqrt((1 - 1 / process.effective_batches) / (1 - 1 / len(groups.counts)))
    return _Variation(
        scatter,
        shift if shift > 0.02 * scatter else 0.0,
        noise=process.gauge**2 + process.step**2 / 12,
        batches_per_part=len(groups.counts) / len(part.values) if groups else 0.0,
        effective_batches=process.effective_batches if groups else math.inf,
    )


def _residuals(part: Measured) -> Floats:
    """Each value less its batch's mean. NaN for a batch of one."""
    groups = _batches_of(part.process)
    if groups is None:
        return part.values
    return np.where(groups.counts[groups.member] == 1, np.nan, part.values - groups.means[groups.member])


def _estimates(parts: Sequence[Measured]) -> tuple[_Estimate, _Estimate, Floats, Floats]:
    """Within and between batches; and the sigma of each part's scatter and of its shifts.

    For two parts, covariance = within * scatter_1 * scatter_2 + between * shift_1 * shift_2.
    """
    keys, joined = np.unique(np.concatenate([each.assemblies for each in parts]), return_inverse=True)
    places = np.split(joined, np.cumsum([len(each.values) for each in parts])[:-1])
    width = min(len(keys), max(_MOST_CELLS // len(parts), 20_000))
    scatters, shifts, noises, batches, effective = np.array([_variation(each) for each in parts]).T
    inner, inner_counts = _correlated([_residuals(each) for each in parts], places, width)
    sums = np.flatnonzero(shifts > scatters).tolist()
    overall, counts = _correlated([each.values for each in parts], places, width, sums)
    # The sigmas as the gauges read them: within batches, and in all.
    read, whole = np.sqrt(scatters**2 + noises), np.sqrt(scatters**2 + shifts**2 + noises)
    covariance = overall * np.outer(whole, whole)
    by_scatter, by_shift = np.outer(scatters, scatters), np.outer(shifts, shifts)
    within = np.clip(inner * np.outer(read, read) / by_scatter, -_LARGEST, _LARGEST)
    between = np.clip(
        (covariance - within * by_scatter) / np.where(by_shift > 0, by_shift, np.inf), -_LARGEST, _LARGEST
    )
    # The share of the variance that is true: in a residual, and in a batch's mean.
    true_scatter = (scatters / read) ** 2
    true_shift = shifts**2 / (shifts**2 + read**2 * batches + 1e-300)
    most_batches = np.maximum.outer(batches, batches)
    inner_counts = np.maximum(inner_counts, np.where(counts > 0, _FEWEST, 0)) * (1 - most_batches / 1.5)
    between_counts = np.minimum(np.minimum.outer(effective, effective), counts * most_batches)
    both_true = np.outer(true_shift, true_shift)
    between_counts *= both_true
    # Shifts that are barely seen say little of their correlation, and lean on that within the batches.
    # But that one then moves too, which it may do only by its error: a shared trend stays between batches.
    room = (1 - within**2) / np.sqrt(np.maximum(inner_counts, 1)) * by_scatter / np.maximum(by_shift, 1e-300)
    leaning = _LEANING * (within - between) / (between_counts + _LEANING)
    between = (by_shift > 0) * (between + np.clip(leaning, -room, room))
    # Whatever the shifts do not carry is within, so that the sum's variance is the one that was seen.
    within = np.clip((covariance - between * by_shift) / by_scatter, -_LARGEST, _LARGEST)
    for matrix in (within, between):
        np.fill_diagonal(matrix, 1.0)
    inner_counts *= np.outer(true_scatter, true_scatter)
    between_counts = np.where(counts * by_shift > 0, np.maximum(between_counts, 3), 0)
    # Two slow trends may match by chance, but hardly batch for batch.
    evidence = np.sqrt(between_counts * np.maximum(counts * most_batches * both_true, between_counts))
    return (
        _Estimate(within * (counts > 0), inner_counts, inner_counts),
        _Estimate(between * (counts > 0), between_counts, evidence),
        scatters,
        shifts,
    )


def dependence(
    parts: Mapping[str, Measured],
    declared: tuple[Pairs, Pairs],
    derivatives: Floats,
    rng: np.random.Generator,
) -> Dependence:
    """A pair stays as declared unless the data deny that. `derivatives` has a row for each requirement."""
    names = list(parts)
    inner, outer, scatters, shifts = _estimates(list(parts.values()))
    assumed = [correlation_matrix(names, pairs) for pairs in declared]
    paired = (inner.counts > 0) & ~np.eye(len(names), dtype=bool)
    changed = inner.differs(assumed[0], derivatives * scatters) | outer.differs(
        assumed[1], derivatives * shifts
    )
    # Where a goes with b and b with c, a and c are not independent either.
    for _ in range(int(math.log2(len(names))) + 1):
        changed = paired & (changed | (changed * 1.0 @ changed > 0))
    matrices = []
    for estimate, as_declared in zip((inner, outer), assumed, strict=True):
        known = paired & (estimate.counts > 0)
        model = np.where(changed & known, estimate.rho, as_declared)
        # Where the data do not deny what was assumed, half of the range still goes by the data alone.
        by_data = known & (changed | (rng.random((DRAWS, 1, 1)) < 0.5))
        matrices.append(np.concatenate([model[None], np.where(by_data, estimate.drawn(rng), model)]))
    return Dependence(names, matrices[0], matrices[1], changed, inner.counts)


def with_shared_errors(
    processes: Mapping[str, Process], found: Dependence | None, rng: np.random.Generator
) -> dict[str, Process]:
    """Parts that drift together were misjudged together, so their draws are put in a matching order."""
    tied = dict(processes)
    if found is None:
        return tied
    rho = found.between[0]
    by_means, by_sigmas = (
        symmetric_root(possible(each)) @ rng.standard_normal((len(rho), DRAWS)) for each in (rho, rho**2)
    )
    for row in np.flatnonzero(np.count_nonzero(rho, axis=1) > 1):
        process = tied[found.names[row]]
        means, sigmas = tables.moments(process.shifts[1:])
        order = np.argsort(sigmas)[by_sigmas[row].argsort().argsort()]
        new_means = np.sort(means)[by_means[row].argsort().argsort()]
        shifts = process.shifts[1:][order] + (new_means - means[order])[:, None]
        tied[found.names[row]] = replace(process, shifts=np.vstack([process.shifts[0], shifts]))
    return tied


def possible(matrix: Floats) -> Floats:
    """The nearby correlations that parts can have all at once, even when rounded to three places."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= (floor := 5e-4 * len(matrix)):
        return matrix
    mended = (vectors * np.maximum(values, 0)) @ vectors.T
    scales = np.sqrt(mended.diagonal())
    return (1 - floor) * mended / np.outer(scales, scales) + floor * np.eye(len(matrix))


def pairs_of(names: Sequence[str], within: Floats, between: Floats) -> list[tuple[str, str, float, float]]:
    """Those that are correlated, each with its two correlations as they go into a file."""
    rounded = [
        (names[i], names[j], round(float(within[i, j]), 3) + 0.0, round(float(between[i, j]), 3) + 0.0)
        for i, j in combinations(range(len(names)), 2)
    ]
    return [pair for pair in rounded if pair[2] or pair[3]]
