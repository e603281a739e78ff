"""The position of play that is neither a slide nor a disc, as nodes of a formula."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tolcli.arrays import Floats, as_table, common_shape
from tolcli.engine.floats.pieces import Piece
from tolcli.engine.play.best_position import BestPosition
from tolcli.model.formula.blocks import Block
from tolcli.model.formula.nodes import WALK, Node
from tolcli.model.margin import Reference
from tolcli.solvers import even_walk

_CENTRED, _FOR_DIFFERENCES = 0.3, 1e-3  # how near the centre is sought: any point inside would do
_STEP = 1e-3  # of a difference, in scatters
_CACHED = 60_000  # rows times assemblies in one block


def draws_needed(size: int) -> int:
    rounds = 1 if size == 1 else 3 if size <= 3 else 4
    return size * (1 + rounds)


def position(piece: Piece, draws: Sequence[Node], reference: Reference) -> list[Node]:
    walk = Walk(piece.contacts, frozenset(piece.coordinates), reference)
    block = Block(
        tuple(f"position{number}(...)" for number in range(1, len(walk.gaps) + 1)),
        walk.values,
        walk.slopes,
        defined_everywhere=True,
        smooth=False,
        name=WALK,
        payload=walk,
        work=walk.work + len(draws) * len(piece.contacts),
    )
    found = dict(zip(walk.gaps, block.applied(*walk.arguments, *draws), strict=True))
    return [found[name] for name in piece.coordinates]


class Walk(BestPosition):
    """A table has a row for each argument, and then one for each draw.

    Parts that do not assemble stay in their best position, to which the region shrinks before it vanishes.
    """

    def values(self, *args: Any) -> Any:
        return self._positions(as_table(args), _CENTRED).reshape(len(self.gaps), *common_shape(args))

    def slopes(self, _: Any, *args: Any) -> Any:
        """By differences. They only guide searches."""
        table = as_table(args)
        steps = np.full(len(table), _STEP)
        steps[: len(self._rows)] *= np.tile(self._units, self._shape[0])
        steps[len(self._rows) : len(self.arguments)] *= np.abs(
            table[len(self._rows) : len(self.arguments)]
        ).max(axis=1, initial=1e-9)
        moves = np.hstack([np.zeros((len(steps), 1)), np.diag(steps)])
        tried = (table[:, None] + moves[..., None]).reshape(len(table), -1)
        found = self._positions(tried, _FOR_DIFFERENCES).reshape(len(self.gaps), len(steps) + 1, -1)
        return ((found[:, 1:] - found[:, :1]) / steps[:, None]).reshape(
            *found.shape[:1], -1, *common_shape(args)
        )

    def _positions(self, table: Floats, tolerance: float) -> Floats:
        blocks = np.array_split(table, 1 + table.shape[1] * len(self._rows) // _CACHED, axis=1)
        return np.hstack([self._of_block(each, tolerance) for each in blocks]) * self._steps[:, None]

    def _of_block(self, table: Floats, tolerance: float) -> Floats:
        sizes, draws = np.split(np.clip(table, -1e100, 1e100), [len(self.arguments)])
        rows, varying = self._scaled(sizes)
        slopes = self._fixed[..., None]
        if len(varying):
            slopes = np.repeat(slopes, rows.shape[-1], axis=-1)
            slopes[tuple(self._varying.T)] = varying
        points = self._starts(rows)
        is_outside = ~even_walk.is_inside(rows + even_walk.along(slopes, points))
        if is_outside.any():
            points[:, is_outside] = self.solve(sizes[:, is_outside]).positions
        fits = np.flatnonzero(even_walk.is_inside(rows + even_walk.along(slopes, points)))
        if len(fits):
            rows, slopes = rows.take(fits, axis=-1), slopes.take(fits, axis=-1) if len(varying) else slopes
            centres, axes = even_walk.centres(rows, slopes, points[:, fits], tolerance)
            at_centres = rows + even_walk.along(slopes, centres)
            points[:, fits] = centres + even_walk.walk(at_centres, slopes, axes, draws[:, fits])
        return points
