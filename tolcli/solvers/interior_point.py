"""Maximises the least margin of some cone constraints, for thousands of assemblies at once.

A cone's margin is `clearance - hypot(offsets)`, where the clearance and the offsets are affine in the gaps.
This is a primal-dual interior-point method, in the scaling of Nesterov and Todd 1997. Every iterate brackets
the answer: its position gives a margin that is reached, and its duals give one that cannot be passed. So
where only the sign is wanted, most assemblies are done after a few steps. Libraries take one programme at a
time, at some twenty times the cost.

Arrays run over a cone's rows (its clearance, then its offsets), the cones, and the assemblies.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices, keep_freed_memory
from tolcli.solvers.sparse_systems import Pattern

# Margins come in units of their own scatter.
_TOLERANCE = 2e-7
_CLOSE_ENOUGH = 1e-3  # for an assembly that stalls short of the tolerance
RUNAWAY = 1e7  # a margin that grows to this has no bound
_REACH = 1e3  # how far the best position may be, in the bound of a dual that is not yet feasible
_CACHED = 24_000  # cones times assemblies in one block
_STRAGGLERS = 0.3  # of a block: so few wait for those of the other blocks, since each step has a fixed cost
_DENSE = 30_000  # entries; a smaller matrix is quicker as a dense one


class _Pace(NamedTuple):
    iterations: int
    least_centring: float
    stride: float  # the share of the distance to a cone's wall that one step may go


# Long steps can end so close to a round wall that the rest crawl along it. Those start again with short ones.
_BOLD, _CAUTIOUS = _Pace(70, 0.08, 0.95), _Pace(200, 0.5, 0.6)


@dataclass(frozen=True, eq=False)
class Solution:
    margins: Floats  # NaN where the method failed
    positions: Floats
    duals: Floats  # the derivative of the margin by the constant term of each row


class _Iterates(NamedTuple):
    """Where the method stands with the assemblies `which`."""

    which: Indices
    point: Floats  # a position, and then the least margin
    slacks: Floats
    duals: Floats
    derivatives: Floats
    centring: Floats

    def of(self, kept: Indices) -> "_Iterates":
        return _Iterates(*(each.take(kept, axis=-1) for each in self))


def _matrix(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Any:
    if shape[0] * shape[1] < _DENSE:
        matrix = np.zeros(shape)
        np.add.at(matrix, (rows, columns), values)
        return matrix
    from scipy.sparse import csr_array

    return csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=shape)


class Programme:
    def __init__(self, fixed: Floats, varying: Indices, hard: int = 0) -> None:
        """`fixed` has the coefficient of each gap in each row of each cone. `varying` lists, by those three
        indices, the coefficients that differ from one assembly to the next. The first `hard` cones do not
        count toward the margin: they only have to be met, and the starts must lie inside them.
        """
        keep_freed_memory()
        self.rows, self.cones, self.gaps = fixed.shape
        least = np.zeros((self.rows, self.cones, 1))
        self._hard = hard
        least[0, hard:] = -1.0  # the least margin is one more variable, which every clearance must cover
        derivatives = np.concatenate([fixed, least], axis=2)
        size, flat = self.gaps + 1, self.rows * self.cones
        places = np.concatenate([varying.reshape(-1, 3), np.argwhere(derivatives)]).astype(int)
        count = varying.size // 3
        self._constants = derivatives[tuple(places[count:].T)][:, None]
        rows, columns = places[:, 0] * self.cones + places[:, 1], places[:, 2]
        self._forward = _matrix(rows[count:], columns[count:], self._constants[:, 0], (flat, size))
        self._backward = _matrix(columns[count:], rows[count:], self._constants[:, 0], (size, flat))
        self._varying_rows, self._varying_columns = rows[:count], columns[:count]
        self._to_rows = _matrix(rows[:count], np.arange(count), 1.0, (flat, count))
        self._to_columns = _matrix(columns[:count], np.arange(count), 1.0, (size, count))
        self._lay_out_curvature(places, count)

    def _lay_out_curvature(self, places: Indices, count: int) -> None:
        """Prepares the Newton matrix.

        Each pair of coefficients in one cone adds a multiple of one of the cone's weights to one entry. The
        first `count` of the `places` are the varying coefficients.
        """
        self._row_pairs = list(combinations_with_replacement(range(self.rows), 2))
        members = [np.flatnonzero(places[:, 1] == cone) for cone in range(self.cones)]
        first, second = np.concatenate([[np.repeat(m, len(m)), np.tile(m, len(m))] for m in members], axis=1)
        upper = places[first, 2] <= places[second, 2]
        first, second = first[upper], second[upper]
        pairs = list(zip(places[first, 2].tolist(), places[second, 2].tolist(), strict=True))
        self._pattern = Pattern(self.gaps + 1, pairs)
        entries = np.array([self._pattern.place(*pair) for pair in pairs])
        block = np.zeros((self.rows, self.rows), dtype=int)
        for index, (a, b) in enumerate(self._row_pairs):
            block[a, b] = block[b, a] = index
        weights = block[places[first, 0], places[second, 0]] * self.cones + places[first, 1]
        varies = np.minimum(first, second) < count
        constants = np.append(np.ones(count), self._constants)
        products = constants[first] * constants[second]
        shape = (self._pattern.entries, len(self._row_pairs) * self.cones)
        self._curvature = _matrix(entries[~varies], weights[~varies], products[~varies], shape)
        self._varying_pairs = (
            np.minimum(first[varies], count),
            np.minimum(second[varies], count),
            weights[varies],
        )
        self._varying_curvature = _matrix(
            entries[varies], np.arange(varies.sum()), products[varies], (shape[0], int(varies.sum()))
        )

    def moved(self, point: Floats, derivatives: Floats) -> Floats:
        """What a point, which is a position and then a least margin, adds to the rows."""
        rows = self._forward @ point
        if len(derivatives):
            rows += self._to_rows @ (derivatives * point[self._varying_columns])
        return rows.reshape(self.rows, self.cones, -1)

    def _gathered(self, duals: Floats, derivatives: Floats) -> Floats:
        """The gradient of the least margin plus these multiples of the rows."""
        flat = duals.reshape(self.rows * self.cones, -1)
        total = self._backward @ flat
        if len(derivatives):
            total += self._to_columns @ (derivatives * flat[self._varying_rows])
        total[-1] += 1
        return total

    def least_margins(self, constants: Floats, positions: Floats) -> Floats:
        """In these positions, where no coefficient varies."""
        rows = self.moved(np.vstack([positions, np.zeros(positions.shape[1])]), np.zeros((0, 0)))
        rows += constants
        return (rows[0] - np.sqrt(_dot(rows[1:], rows[1:]))).min(axis=0)

    def infeasibility(self, duals: Floats) -> Floats:
        """Of each, where no coefficient varies."""
        return np.abs(self._gathered(duals, np.zeros((0, 0)))).sum(axis=0)

    def solve(self, constants: Floats, derivatives: Floats, starts: Floats, signs_only: bool) -> Solution:
        """`constants` are the rows with every gap at 0, and `derivatives` the varying coefficients."""
        count = constants.shape[2]
        found = Solution(np.full(count, np.nan), starts.copy(), np.zeros(constants.shape))

        def started(which: Indices, pace: _Pace) -> _Iterates:
            given = (each.take(which, axis=-1) for each in (constants, derivatives, starts))
            return self._started(which, pace, *given)

        with np.errstate(all="ignore"):
            first = (started(which, _BOLD) for which in self._blocks_of(count))
            self._finish(first, count, found, signs_only)
            failed = np.flatnonzero(np.isnan(found.margins))
            failed = failed[np.isfinite(constants[..., failed]).all(axis=(0, 1))]
            if len(failed):
                self._descend(started(failed, _CAUTIOUS), found, signs_only, _CAUTIOUS, 0)
        return found

    def _blocks_of(self, count: int) -> list[Indices]:
        return np.array_split(np.arange(count), max(round(count * self.cones / _CACHED), 1))

    def _finish(self, blocks: Iterable[_Iterates], count: int, found: Solution, signs_only: bool) -> None:
        """`count` is the number of assemblies in all the blocks."""
        left: list[_Iterates] = []
        for block in blocks:
            fewest = 0 if len(block.which) == count else int(_STRAGGLERS * len(block.which))
            left += filter(None, [self._descend(block, found, signs_only, _BOLD, fewest)])
        if left:
            pooled = _Iterates(*(np.concatenate(each, axis=-1) for each in zip(*left, strict=True)))
            count = len(pooled.which)
            self._finish(map(pooled.of, self._blocks_of(count)), count, found, signs_only)

    def _started(
        self, which: Indices, pace: _Pace, constants: Floats, derivatives: Floats, starts: Floats
    ) -> _Iterates:
        point = np.vstack([starts, np.zeros(len(which))])
        slacks = constants + self.moved(point, derivatives)
        margins = slacks[0] - np.sqrt(_dot(slacks[1:], slacks[1:]))
        least = margins[self._hard :].min(axis=0)
        point[-1] = least - 0.3 * (1 + np.abs(least))
        slacks[0, self._hard :] -= point[-1]
        duals = slacks / (slacks[0] ** 2 - _dot(slacks[1:], slacks[1:]))
        duals[1:] *= -1
        duals /= duals[0, self._hard :].sum(axis=0)
        centring = np.full(len(which), max(0.3, pace.least_centring))
        return _Iterates(which, point, slacks, duals, derivatives, centring)

    def _descend(
        self, iterates: _Iterates, found: Solution, signs_only: bool, pace: _Pace, fewest: int
    ) -> _Iterates | None:
        """Writes answers into `found`. Returns those that are left, once they are no more than `fewest`."""
        which, point, slacks, duals, derivatives, centring = iterates
        for iteration in range(pace.iterations):
            lengths = np.sqrt(_dot(slacks[1:], slacks[1:]))
            inside = slacks[0] - lengths
            products = _dot(slacks, duals)
            duality_gap = products.sum(axis=0)
            lower = point[-1] + inside[self._hard :].min(axis=0)
            unit = 1 + np.abs(lower)
            infeasibility = np.abs(self._gathered(duals, derivatives)).sum(axis=0)
            upper = point[-1] + duality_gap + _REACH * unit * infeasibility
            width = (upper - lower) / unit
            signed = (lower >= 0) | (upper < 0)
            done = (signed if signs_only else lower > RUNAWAY) | (width < _TOLERANCE)
            # A later step may break down, so the last sound answer is kept.
            sound = done | signed | (width < _CLOSE_ENOUGH)
            if sound.any():
                found.margins[which[sound]] = np.where(upper < 0, np.minimum(lower, upper), lower)[sound]
                if not signs_only:
                    found.positions[:, which[sound]] = point[:-1, sound]
                    found.duals[..., which[sound]] = duals[..., sound] * (lower[sound] <= RUNAWAY)
            going = ~done & (duality_gap > 1e-6 * _TOLERANCE * unit)
            if not going.any() or iteration == pace.iterations - 1:
                break
            squares = inside * (slacks[0] + lengths)
            if not going.all():
                kept = np.flatnonzero(going)
                iterates = _Iterates(which, point, slacks, duals, derivatives, centring).of(kept)
                if len(kept) <= fewest:
                    return iterates
                which, point, slacks, duals, derivatives, centring = iterates
                squares, products, duality_gap = (
                    each.take(kept, axis=-1) for each in (squares, products, duality_gap)
                )
            aim = centring * duality_gap / self.cones
            shortfall = self._step(point, slacks, duals, derivatives, squares, products, aim, pace.stride)
            centring = np.clip(1.5 * shortfall**2 + pace.least_centring, None, 0.8)
        return None

    def _step(
        self,
        point: Floats,
        slacks: Floats,
        duals: Floats,
        derivatives: Floats,
        squares: Floats,
        products: Floats,
        aim: Floats,
        stride: float,
    ) -> Floats:
        """One Newton step toward where each cone's product is `aim`, in place.

        Returns the share not taken.
        """
        dual_squares = duals[0] ** 2 - _dot(duals[1:], duals[1:])
        ratios = np.sqrt(dual_squares / squares)
        mirrored = slacks.copy()
        mirrored[1:] *= -1
        # The weight of a cone is axis axisᵀ - ratio J, with J = diag(1, -1, ...).
        axes = (ratios * mirrored + duals) / np.sqrt(ratios * squares + products)
        weights = np.empty((len(self._row_pairs), *ratios.shape))
        for weight, (a, b) in zip(weights, self._row_pairs, strict=True):
            np.multiply(axes[a], axes[b], out=weight)
            if a == b:
                weight += ratios if a else -ratios
        weights = weights.reshape(-1, len(aim))
        curvature = self._curvature @ weights
        if len(derivatives):
            first, second, rows = self._varying_pairs
            padded = np.vstack([derivatives, np.ones(len(aim))])
            curvature += self._varying_curvature @ (padded[first] * padded[second] * weights[rows])
        dual_move = mirrored * (aim / squares)
        move = self._pattern.solve(curvature, self._gathered(dual_move, derivatives))
        slack_move = self.moved(move, derivatives)
        dual_move -= duals + axes * _dot(axes, slack_move)
        dual_move[0] += ratios * slack_move[0]
        dual_move[1:] -= ratios * slack_move[1:]
        primal = _share_inside(slacks, slack_move, squares, stride)
        dual = _share_inside(duals, dual_move, dual_squares, stride)
        point += primal * move
        slacks += primal * slack_move
        duals += dual * dual_move
        return 1 - np.minimum(primal, dual)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("imn,imn->mn", first, second)


def _share_inside(here: Floats, move: Floats, squares: Floats, stride: float) -> Floats:
    """The share of a move, at most all, that stays well inside every cone."""
    mixed = here[0] * move[0] - _dot(here[1:], move[1:])
    move_squares = move[0] ** 2 - _dot(move[1:], move[1:])
    urgency = ((np.sqrt(np.abs(mixed**2 - move_squares * squares)) - mixed) / squares).max(axis=0)
    return stride / np.maximum(urgency, stride)
