"""Proposals for modes that are sums of independent blocks of parts, or cone constraints on such sums.

Each block's standard normal space is cut into cells, whose chances are tilted exponentially by what they
take from the margin, until the tilted sum lies on the limit. That needs no design point, and suits bounded,
skewed and many-humped parts alike. A cone constraint is tilted toward each of many directions. The cells only
guide the draw: each point is drawn within its cell, and judged by the true formula.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from tolcli.arrays import EPSILON, Floats, Indices, log_sum
from tolcli.model import normal
from tolcli.model.connected import grouped
from tolcli.model.distributions.base import Distribution
from tolcli.model.formula.modes import ConeConstraint, directions
from tolcli.model.formula.nodes import Node, weighted_sum
from tolcli.model.formula.tape import Tape
from tolcli.model.population import Population

MOST_ENTRIES = 2e7  # of all the tables of one group
_STEPS = 40
_ON_THE_LIMIT = 0.15  # in sigmas of the tilted sum
_SPARE = 3.0  # sigmas of the other blocks that a block must overcome to fail a mode by itself


@dataclass(frozen=True, eq=False)
class _Axis:
    """The cells of one standard score."""

    edges: Floats

    @cached_property
    def masses(self) -> Floats:
        return normal.mass_between(self.edges[:-1], self.edges[1:])

    @cached_property
    def _outer_tails(self) -> tuple[Floats, Floats]:
        upper = self.edges[:-1] >= 0
        return np.where(upper, -1.0, 1.0), normal.tails(np.where(upper, self.edges[1:], -self.edges[:-1]))

    @cached_property
    def middles(self) -> Floats:
        return self.at(np.arange(len(self.masses)), np.full(len(self.masses), 0.5))

    def at(self, cells: Indices, shares: Floats) -> Floats:
        """The score with this share of its cell below it."""
        from scipy.special import ndtri

        sides, tails = (each[cells] for each in self._outer_tails)
        return sides * ndtri(
            np.maximum(tails + np.where(sides > 0, shares, 1 - shares) * self.masses[cells], 1e-300)
        )


@cache
def _axis(parts: int) -> _Axis:
    """Coarser for a block of two parts, and even in probability at the middle, where an angle turns."""
    if parts == 1:
        half = np.arange(1, 50) * 0.18
    else:
        half = np.append(
            [normal.reliability_index(0.5 - k / 16) for k in range(1, 8)], np.arange(1.9, 8.5, 0.45)
        )
    return _Axis(np.concatenate([[-np.inf], -half[::-1], [0.0], half, [np.inf]]))


@lru_cache(maxsize=512)
def _at_middles(part: Distribution, parts: int) -> Floats:
    return part.from_normal(_axis(parts).middles)


@dataclass(frozen=True)
class Block:
    """One or two parts, and what they add to the clearance and to each offset."""

    names: tuple[str, ...]
    pieces: tuple[Node, ...] | None = None  # None for one part that only has coefficients
    coefficients: tuple[float, ...] = ()


@lru_cache(maxsize=16_384)
def blocks_of(constraint: ConeConstraint) -> tuple[Block, ...] | None:
    """None if more than two parts are tangled in a non-linear term."""
    formulas = (constraint.clearance, *constraint.offsets)
    terms = list(dict.fromkeys(term for each in formulas for term in each.terms))
    if constraint.is_linear:
        return tuple(
            Block((t.name,), None, tuple(f.coefficients.get(t.name, 0.0) for f in formulas)) for t in terms
        )
    blocks = [
        Block(
            tuple(sorted({name for term in tied for name in term.names})),
            tuple(weighted_sum((f.terms.get(term, 0.0), term) for term in tied) for f in formulas),
        )
        for tied in grouped(terms, [term.names for term in terms])
    ]
    return tuple(blocks) if all(len(block.names) in (1, 2) for block in blocks) else None


def kind_of(constraint: ConeConstraint) -> tuple[int, int, int]:
    """The count of its offsets, its blocks, and the parts in a block. One kind shares its arrays."""
    blocks = blocks_of(constraint) or ()
    return len(constraint.offsets), len(blocks), max((len(block.names) for block in blocks), default=1)


def entries_of(constraint: ConeConstraint) -> int:
    offsets, blocks, parts = kind_of(constraint)
    return len(directions(offsets)) * blocks * len(_axis(parts).masses) ** parts


class Tilted:
    """Modes of one kind. Arrays run over modes, then blocks, cells and directions."""

    def __init__(
        self, constraints: Sequence[ConeConstraint], population: Population, names: Sequence[str]
    ) -> None:
        offsets, self.slots, self._parts = kind_of(constraints[0])
        self._axis = _axis(self._parts)
        row = {name: index for index, name in enumerate(names)}
        self._population, self._names = population, names
        self._blocks = [blocks_of(constraint) or () for constraint in constraints]
        self.size = 1 + self.slots * self._parts
        # The row of each part of each block; a block of one among blocks of two has -1 for its second.
        self.rows = np.array(
            [[[*map(row.get, b.names), -1][: self._parts] for b in each] for each in self._blocks]
        )
        self._constants = np.array(
            [
                [each.constant for each in (constraint.clearance, *constraint.offsets)]
                for constraint in constraints
            ]
        )
        self._linear = all(constraint.is_linear for constraint in constraints)
        self._weights = (
            np.array([[b.coefficients for b in each] for each in self._blocks])
            if self._linear
            else np.zeros(0)
        )
        means, sigmas = population.means, population.sigmas
        fans = [constraint.fan(means, sigmas) for constraint in constraints]
        self._is_fanned = np.array([fan is not None for fan in fans])
        normals = np.array([directions(offsets) if fan is None else fan for fan in fans])
        # For each constraint, a column for each direction: what the clearance and each offset take from it.
        takes = np.concatenate([-np.ones((*normals.shape[:2], 1)), normals], axis=2).transpose(0, 2, 1)
        values = self._at_cells()
        self.is_sound = bool(np.isfinite(values).all())
        typical_sizes = np.abs(np.median(values[..., 0], axis=2)).sum(axis=1)
        self._rounding = 4 * EPSILON * (np.abs(self._constants[:, 0]) + typical_sizes)
        masses = (
            self._axis.masses if self._parts == 1 else np.outer(self._axis.masses, self._axis.masses).ravel()
        )
        if self.is_sound:
            self._tilt(values @ takes[:, None], -(self._constants[:, None] @ takes)[:, 0], masses)

    def _at_cells(self) -> Floats:
        """What each block adds to the clearance and the offsets, at the middle of each cell."""
        targets, parts = self._population.targets, self._population.deviations
        sizes = np.array([targets[name] + _at_middles(parts[name], self._parts) for name in self._names])
        if self._linear:
            return sizes[self.rows[..., 0], :, None] * self._weights[:, :, None, :]
        count = sizes.shape[1]
        cells = np.divmod(np.arange(count**2), count) if self._parts == 2 else (np.arange(count),)
        return np.array(
            [
                [
                    _values(block, [sizes[r, c] for r, c in zip(rows, cells, strict=True)]).T
                    for block, rows in zip(blocks, rows_of_mode, strict=True)
                ]
                for blocks, rows_of_mode in zip(self._blocks, self.rows, strict=True)
            ]
        )

    def _tilt(self, losses: Floats, clearances: Floats, masses: Floats) -> None:
        losses = np.ascontiguousarray(losses.transpose(0, 3, 1, 2)).reshape(-1, self.slots, len(masses))
        means = losses @ masses
        losses -= means[..., None]
        clearances = clearances.ravel() - means.sum(axis=1)
        variances = losses**2 @ masses
        totals = variances.sum(axis=1) + 1e-300
        # Beyond where a block fails the mode by itself, a heavy tail would take all of the tilt.
        caps = np.maximum(clearances, 0)[:, None] + _SPARE * np.sqrt(
            np.maximum(totals[:, None] - variances, 0.01 * totals[:, None])
        )
        losses = np.minimum(losses, caps[..., None])
        tops = losses.max(axis=2)
        losses -= tops[..., None]
        short = np.minimum(clearances - tops.sum(axis=1), -1e-12 * np.sqrt(totals))
        reachable = clearances < tops.sum(axis=1)
        tilts, spreads = _saddles(
            losses, masses, short, np.where(reachable, np.maximum(clearances, 0), 0) / totals
        )
        chances = np.exp(tilts[:, None, None] * losses) * masses
        sums = chances.sum(axis=2, keepdims=True)
        # The saddlepoint approximation of each direction's probability.
        logs = np.log(sums).sum(axis=(1, 2)) - tilts * short - np.log1p(2.5 * tilts * spreads)
        direction_count = len(logs) // len(self.rows)
        logs = np.where(reachable, logs, -np.inf).reshape(-1, direction_count)
        # Neighbouring directions fail together, over about a sigma on each side, and all those of a fan do.
        together = np.where(
            self._is_fanned, direction_count, 1.0 if direction_count == 1 else direction_count / 12
        )
        self.approximate = np.exp(log_sum(logs.T)) / together
        shares = np.exp(0.9 * (logs - np.maximum(logs.max(axis=1, keepdims=True), -1e4))) + 1e-9
        self._direction_shares = shares / shares.sum(axis=1, keepdims=True)
        ratios = (tilts[:, None, None] * losses - np.log(sums)).reshape(
            len(self.rows), direction_count, self.slots, -1
        )
        self._log_ratios = np.ascontiguousarray(ratios.transpose(0, 2, 3, 1))
        ends = np.cumsum(chances / sums, axis=2).reshape(-1, len(masses))
        ends[:, -1] = 1.0
        # One sorted array, so that one search serves every block of every direction.
        self._ends = (np.minimum(ends, 1.0) + np.arange(len(ends))[:, None]).ravel()

    def draw(self, shares: Floats, uniforms: Floats) -> tuple[Indices, Floats, Floats]:
        """With each mode in its share: the modes, their parts' scores, and the likelihood ratios."""
        _, slots, cells, direction_count = self._log_ratios.shape
        chances = (shares[:, None] * self._direction_shares).ravel()
        picks = np.minimum(np.searchsorted(np.cumsum(chances), uniforms[0]), len(chances) - 1)
        modes = picks // direction_count
        tables = picks * slots + np.arange(slots)[:, None]
        places = tables + uniforms[1 : 1 + slots]
        found = np.searchsorted(self._ends, places)
        starts = np.where(found > 0, self._ends[found - 1], 0.0)
        within = np.clip((places - starts) / (self._ends[found] - starts), 1e-9, 1 - 1e-9)
        found -= tables * cells
        logs = np.log(chances + 1e-300).reshape(-1, direction_count)[modes]
        for slot in range(slots):
            logs += self._log_ratios[modes, slot, found[slot]]
        ratios = 1 / np.exp(np.minimum(logs, 700)).sum(axis=1)
        if self._parts == 1:
            return modes, self._axis.at(found, within)[:, None], ratios
        first, second = np.divmod(found, len(self._axis.masses))
        return (
            modes,
            np.stack([self._axis.at(first, uniforms[1 + slots :]), self._axis.at(second, within)], axis=1),
            ratios,
        )

    def margins(self, modes: Indices, scores: Floats) -> Floats:
        """The margin of the mode that each point was drawn for."""
        sizes = self._sizes(self.rows[modes].transpose(1, 2, 0), scores)
        sums = self._constants[modes].T
        if self._linear:
            sums = sums + np.einsum("sn,nsk->kn", sizes[:, 0], self._weights[modes])
        else:
            for mode, blocks in enumerate(self._blocks):
                where = np.flatnonzero(modes == mode)
                sums[:, where] += sum(
                    _values(block, list(sizes[slot][:, where])) for slot, block in enumerate(blocks)
                )
        return sums[0] - np.sqrt((sums[1:] ** 2).sum(axis=0)) + self._rounding[modes]

    def _sizes(self, rows: Indices, scores: Floats) -> Floats:
        """Of the parts in these rows. Each distinct distribution is called once."""
        population = self._population
        distinct: dict[Distribution, int] = {}
        labels = np.array([distinct.setdefault(population.deviations[n], len(distinct)) for n in self._names])
        sizes = np.array([population.targets[name] for name in self._names])[rows]
        if len(distinct) == 1:
            sizes += next(iter(distinct)).from_normal(scores)
            return sizes
        labels = labels[rows].ravel()
        order = np.argsort(labels.astype(np.int16), kind="stable")
        ends = np.cumsum(np.bincount(labels, minlength=len(distinct)))
        flat, deviations = scores.ravel(), np.empty(scores.size)
        for part, where in zip(distinct, np.split(order, ends), strict=False):
            deviations[where] = part.from_normal(flat[where])
        sizes += deviations.reshape(scores.shape)
        return sizes


@lru_cache(maxsize=4096)
def _tape(pieces: tuple[Node, ...]) -> Tape:
    return Tape(pieces)


def _values(block: Block, sizes: Sequence[Floats]) -> Floats:
    """A row for the clearance and for each offset."""
    if block.pieces is None:
        return np.outer(block.coefficients, sizes[0])
    values = _tape(block.pieces).evaluate(dict(zip(block.names, sizes, strict=False)))
    return np.array(np.broadcast_arrays(*values, sizes[0])[:-1])


def _saddles(losses: Floats, masses: Floats, wanted: Floats, tilts: Floats) -> tuple[Floats, Floats]:
    """The tilts at which the losses add up to what is wanted, on average; and the sigmas of those sums."""
    low, high, spreads = np.zeros(len(tilts)), np.full(len(tilts), np.inf), np.zeros(len(tilts))
    tilts = tilts.copy()
    active = np.flatnonzero(tilts > 0)
    for _ in range(_STEPS):
        if not len(active):
            break
        active_losses, here = losses[active], tilts[active]
        chances = np.exp(here[:, None, None] * active_losses)
        sums = chances @ masses
        chances *= active_losses
        means = chances @ masses / sums
        variances = np.maximum(((chances * active_losses) @ masses / sums - means**2).sum(axis=1), 1e-300)
        spreads[active] = np.sqrt(variances)
        short = wanted[active] - means.sum(axis=1)
        low[active] = np.where(short > 0, here, low[active])
        high[active] = np.where(short > 0, high[active], here)
        # Newton's step, or a bisection where that leaves the bracket.
        step = np.minimum(here + short / variances, 30 * here)
        inside = (low[active] < step) & (step < high[active])
        step = np.where(inside, step, (low[active] + np.minimum(high[active], 4 * here)) / 2)
        going = np.abs(short) > _ON_THE_LIMIT * spreads[active]
        tilts[active[going]] = step[going]
        active = active[going]
    return tilts, spreads
