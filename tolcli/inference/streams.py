"""A process that is several fixed streams: the cavities of a mould, or its levels before and after a step.

The streams are levelled, one process is fitted to what is left, and then they are put back into its model.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.inference.capability import Subgroups
from tolcli.inference.process import serial, tables
from tolcli.inference.process.candidates import DRAWS
from tolcli.inference.process.fitting import Process
from tolcli.model.process.batches import BatchMixture, RandomBatches
from tolcli.model.process.shapes import MixedShape, NamedShape, Shape, stretched

MOST_CAVITIES = 100  # more are as good as random
_BY_CHANCE = 0.05  # that like cavities are taken to lie apart
_UNLIKE_BY_CHANCE = 0.01  # and to scatter differently
_SHARP = 0.03  # of the scatter: the sigma of a level that does not drift
_OTHER_SHARES = 0.25  # of the draws
_THREE_POINTS = ((1 / 6, -math.sqrt(3)), (2 / 3, 0.0), (1 / 6, math.sqrt(3)))  # Gauss and Hermite's rule


@dataclass(frozen=True, eq=False)
class Streams:
    groups: Subgroups  # the readings by stream
    levelled: Floats  # the readings as one stream, about their own mean
    offsets: Floats  # from that mean
    errors: Floats  # of the offsets
    scales: Floats  # of the scatter, about 1
    shares: Floats  # of production
    other_shares: Floats  # which the readings leave possible too

    @property
    def step(self) -> float:
        """From the first stream to the last."""
        return float(self.offsets[-1] - self.offsets[0])

    def drawn(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Shares, offsets and scales: a row for the fitted ones, and then one for each draw."""
        size = (DRAWS + 1, len(self.offsets))
        shares = np.where(rng.random((DRAWS + 1, 1)) < _OTHER_SHARES, self.other_shares, self.shares)
        errors = self.errors * rng.standard_normal(size)
        errors -= errors @ self.shares[:, None]  # the error of the common mean is in the levelled process
        offsets, scales = self.offsets + errors, np.tile(self.scales, (DRAWS + 1, 1))
        if np.ptp(self.scales):
            degrees = np.maximum(self.groups.counts - 1, 3)
            scales *= np.sqrt(degrees / rng.chisquare(degrees, size))
            scales /= np.sqrt(scales**2 @ self.shares / (self.scales**2 @ self.shares))[:, None]
        shares[0], offsets[0], scales[0] = self.shares, self.offsets, self.scales
        return shares, offsets, scales


def cavities_of(values: Floats, cavities: Indices, lots: Indices | None) -> Streams | None:
    """None if they are alike, or too few parts of each were measured to tell."""
    from scipy.special import fdtrc

    groups = Subgroups.of(values, cavities)
    count = len(groups.counts)
    if not 1 < count <= MOST_CAVITIES or groups.degrees_of_freedom < max(count, 4) or not groups.pooled_sigma:
        return None
    offsets, rest = groups.means - values.mean(), values - groups.means[groups.member]
    by_lot = _several(rest, lots)
    errors = _errors(groups, by_lot)
    ratio = float((offsets / errors) @ (offsets / errors)) / (count - 1)
    scatter = rest - by_lot.means[by_lot.member] if by_lot else rest
    scales = _scales(scatter, groups, len(by_lot.counts) / len(values) if by_lot else 0.0)
    if fdtrc(count - 1, groups.degrees_of_freedom, ratio) > _BY_CHANCE and not np.ptp(scales):
        return None
    # Their errors make cavities look further apart than they are.
    offsets *= math.sqrt(max(1 - float(errors @ errors) / float(offsets @ offsets + 1e-300), 0.0))
    rest = rest - scatter + scatter / scales[groups.member]
    levelled = values.mean() + rest * math.sqrt((len(values) - 1) / groups.degrees_of_freedom)
    # A mould fills each cavity once in a shot, however many of each were measured.
    even = np.full(count, 1 / count)
    return Streams(groups, levelled, offsets, errors * scales, scales, even, groups.counts / len(values))


def levels_of(values: Floats, lots: Indices | None) -> Streams | None:
    """Before and after a step, if the mean made one and is otherwise steady."""
    place = serial.step(values, _several(values, lots))
    if place is None:
        return None
    groups = Subgroups.of(values, (np.arange(len(values)) >= place).astype(int))
    rest = values - groups.means[groups.member]
    return Streams(
        groups,
        levelled=values.mean() + rest,
        offsets=groups.means - values.mean(),
        errors=_errors(groups, _several(rest, lots)),
        scales=np.ones(2),
        shares=groups.counts / len(values),
        other_shares=np.array([0.0, 1.0]),  # the process may well stay where it is now
    )


def _several(values: Floats, lots: Indices | None) -> Subgroups | None:
    groups = None if lots is None else Subgroups.of(values, lots)
    return groups if groups and len(groups.counts) > 1 and groups.degrees_of_freedom > 1 else None


def _errors(streams: Subgroups, lots: Subgroups | None) -> Floats:
    """Of each stream's offset. A lot's shift adds to it if the streams had unequal shares of the lot."""
    if lots is None or not lots.pooled_sigma:
        return streams.pooled_sigma / np.sqrt(streams.counts)
    within = (
        lots.pooled_sigma**2
        * lots.degrees_of_freedom
        / max(lots.degrees_of_freedom - len(streams.counts) + 1, lots.degrees_of_freedom / 2)
    )
    between = max(streams.pooled_sigma**2 - within, 0.0)
    counts = np.zeros((len(streams.counts), len(lots.counts)))
    np.add.at(counts, (streams.member, lots.member), 1)
    unequal = ((counts / streams.counts[:, None] - lots.counts / lots.counts.sum()) ** 2).sum(axis=1)
    return np.sqrt(within / streams.counts + between * unequal)


def _scales(scatter: Floats, streams: Subgroups, lots_per_part: float) -> Floats:
    """Each stream's sigma over the pooled one; or all 1, unless Levene's test tells them apart."""
    from scipy.special import fdtrc

    count, alike = len(streams.counts), np.ones(len(streams.counts))
    distances = Subgroups.of(np.abs(scatter), streams.member)
    if streams.counts.min() < 5 or lots_per_part > 0.4 or not distances.pooled_sigma:
        return alike
    between = float(distances.counts @ (distances.means - np.abs(scatter).mean()) ** 2) / (count - 1)
    if fdtrc(count - 1, streams.degrees_of_freedom, between / distances.pooled_sigma**2) > _UNLIKE_BY_CHANCE:
        return alike
    variances = np.bincount(streams.member, scatter**2) / streams.counts / float((scatter**2).mean())
    # A part's distance from its lot's mean holds some of the other streams' scatter too.
    variances = 1 + (variances - 1) * (1 - lots_per_part) / (1 - 2 * lots_per_part)
    return np.sqrt(np.maximum(variances, 0.04))


def with_cavities(process: Process, streams: Streams, rng: np.random.Generator) -> Process:
    """The cavities differ within every batch, and drift together."""
    dimension = process.model.dimension
    figures = list(
        zip(*(each.tolist() for each in (streams.shares, streams.offsets, streams.scales)), strict=True)
    )
    if dimension.batches is None:
        assert dimension.shape
        mean = dimension.target + dimension.unscreened.mean
        sources = ((w, stretched(dimension.shape, mean, scale, offset)) for w, offset, scale in figures)
        dimension = replace(dimension, shape=MixedShape(tuple(sources)))
    else:
        batches = as_random(process)
        one = _scatter_of(batches)
        mean = float(streams.shares @ streams.offsets)
        variance = (batches.sigma**2 + batches.sigma_sd**2) * streams.scales**2 + (
            streams.offsets - mean
        ) ** 2
        sources = ((w, stretched(one, 0.0, scale, offset - mean)) for w, offset, scale in figures)
        batches = replace(
            batches,
            shift_mean=batches.shift_mean + mean,
            shift_sd=math.hypot(batches.shift_sd, batches.shift_per_sigma * batches.sigma_sd),
            sigma=math.sqrt(streams.shares @ variance),
            within=MixedShape(tuple(sources)),
            sigma_sd=0.0,
            shift_per_sigma=0.0,
        )
        dimension = replace(dimension, batches=BatchMixture(((1.0, batches),)))
    words = f"{len(streams.offsets)} cavities, each at its own mean and {process.model.words}"
    return replace(
        process,
        model=replace(process.model, dimension=dimension, words=words),
        scatters=_mixed(process.scatters, streams, rng),
        streams=streams.groups.member,
    )


def with_levels(process: Process, streams: Streams, values: Floats, rng: np.random.Generator) -> Process:
    """A batch is made at one level or the other. `values` are the readings before they were levelled."""
    batches = as_random(process)
    sigma = max(batches.shift_sd, _SHARP * batches.sigma)
    one = batches.shifts or NamedShape("normal", 0.0, sigma)
    pairs = zip(streams.shares.tolist(), streams.offsets.tolist(), strict=True)
    batches = replace(
        batches,
        shift_sd=math.sqrt(sigma**2 + streams.shares @ streams.offsets**2),
        shifts=MixedShape(tuple((share, stretched(one, 0.0, 1.0, offset)) for share, offset in pairs)),
    )
    dimension = replace(process.model.dimension, shape=None, batches=BatchMixture(((1.0, batches),)))
    member = streams.groups.member
    groups = Subgroups.of(values, member + 2 * process.groups.member if process.groups else member)
    steady = process.model.words.replace("batches show no drift", "batches show no other drift")
    return replace(
        process,
        model=replace(process.model, dimension=dimension, words=f"{steady}; two levels, in their shares"),
        shifts=_mixed(process.shifts + _SHARP * batches.sigma * tables.SCORES, streams, rng),
        groups=groups,
        streams=member if process.streams is None else member + 2 * process.streams,
        effective_batches=max(process.effective_batches, 2.0),
    )


def as_random(process: Process) -> RandomBatches:
    """Its batches. If it has one shape for all parts, they are batches that do not drift."""
    dimension = process.model.dimension
    if dimension.batches:
        ((_, batches),) = dimension.batches.sources
        assert isinstance(batches, RandomBatches)
        return batches
    assert dimension.shape
    mean, sigma = dimension.unscreened.moments
    within = stretched(dimension.shape, 0.0, 1.0, -dimension.target - mean)
    return RandomBatches(sigma, shift_mean=mean, within=None if process.is_normal else within)


def _scatter_of(batches: RandomBatches) -> Shape:
    """About 0, over all batches."""
    shape = batches.within or NamedShape("normal", 0.0, batches.sigma)
    if not batches.sigma_sd:
        return shape
    spread = math.sqrt(math.log1p((batches.sigma_sd / batches.sigma) ** 2))
    factors = ((weight, math.exp(spread * (score - spread / 2))) for weight, score in _THREE_POINTS)
    return MixedShape(tuple((weight, stretched(shape, 0.0, factor, 0.0)) for weight, factor in factors))


def _mixed(rows: Floats, streams: Streams, rng: np.random.Generator) -> Floats:
    """Each table as the mixture of its streams."""
    means = tables.moments(rows)[0]
    return np.array(
        [
            tables.mixture(mean + offsets[:, None] + scales[:, None] * (row - mean), shares)
            for row, mean, shares, offsets, scales in zip(rows, means, *streams.drawn(rng), strict=True)
        ]
    )
