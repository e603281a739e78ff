"""Margins as functions of standard normal scores."""

from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np

from tolcli.arrays import EPSILON, Flags, Floats, Indices
from tolcli.engine.space import StandardSpace
from tolcli.model.formula.nodes import SOLVED_PLAY, WALK, Node, walk
from tolcli.model.formula.operations import Ability, Operation
from tolcli.model.formula.tape import Tape

_HUGE = 1e150
_MOST_SOLVED_AGAIN = 256


class LimitState:
    """Margins as one matrix times their terms, so that thousands of conditions cost one product."""

    def __init__(self, formulas: Sequence[Node], space: StandardSpace) -> None:
        self.formulas = tuple(formulas)
        self.space = space
        row = {name: index for index, name in enumerate(space.names)}
        curved = list(dict.fromkeys(t for f in formulas for t in f.terms if t.op != "variable"))
        column = {term: index for index, term in enumerate(curved)}
        self._tape = Tape(curved)
        self._signs = Tape(curved, Operation.on_signs)
        self._straight = np.zeros((len(formulas), len(row)))
        self._curved = np.zeros((len(formulas), len(curved)))
        self._uses = np.zeros(self._curved.shape)
        for index, formula in enumerate(formulas):
            for term, weight in formula.terms.items():
                if term.op == "variable":
                    self._straight[index, row[term.name]] = weight
                else:
                    self._curved[index, column[term]] = weight
                    self._uses[index, column[term]] = 1.0  # even at a weight of 0, it may be undefined
        constants = np.array([[formula.constant] for formula in formulas])
        # A limit that is met exactly on paper is met, however the decimals round.
        rounding = 4 * EPSILON * (np.abs(constants) + np.abs(self._straight) @ np.abs(space.targets))
        self._constants = constants + rounding
        self._has_straight = bool(self._straight.any())
        nodes = list(walk(curved))
        self.breadth = 4 * space.size + len(formulas) + len(nodes)  # the numbers that one assembly takes
        self.cost = self.breadth + round(sum(node.operation.work - 1 for node in nodes if node.operation))
        self._solvers = [node for node in nodes if node.operation and node.operation.unsolved]
        self.has_solved_play = any(node.op in (SOLVED_PLAY, WALK) for node in nodes)

    @property
    def abilities(self) -> Ability:
        """Those that all the margins have."""
        return reduce(and_, (formula.abilities for formula in self.formulas), Ability.ALL)

    def at(self, scores: Floats) -> Floats:
        """One row for each margin; NaN where it is undefined."""
        return self.at_sizes(self.space.sizes(scores))

    def at_sizes(self, sizes: Floats) -> Floats:
        return self._evaluated(sizes, self._tape)

    def signs(self, sizes: Floats) -> Floats:
        """Like `at_sizes`, but right only in its signs, which a solver finds sooner."""
        return self._evaluated(sizes, self._signs)

    def unsolved(self, sizes: Floats, values: Floats) -> Floats:
        """For each column, the chance that its margins are undefined only because a solver failed.

        Of many undefined columns only some are solved again, and stand for the rest.
        """
        shares = np.zeros(sizes.shape[1])
        if not self._solvers:
            return shares
        undefined = np.flatnonzero(np.isnan(values).any(axis=0))
        if len(undefined):
            tried = undefined[:: 1 + len(undefined) // _MOST_SOLVED_AGAIN]
            named = dict(zip(self.space.names, sizes[:, tried], strict=True))
            failed = [
                node.operation.unsolved(*Tape(node.args).evaluate(named))
                for node in self._solvers
                if node.operation and node.operation.unsolved
            ]
            shares[undefined] = np.any(failed, axis=0).mean()
        return shares

    def _evaluated(self, sizes: Floats, tape: Tape) -> Floats:
        values = _product(self._straight, sizes) + self._constants if self._has_straight else self._constants
        if not self._tape.roots:
            return np.broadcast_to(values, (len(self.formulas), sizes.shape[1]))
        terms = np.array(tape.evaluate(dict(zip(self.space.names, sizes, strict=True))))
        if np.isfinite(terms).all():
            return values + _product(self._curved, terms)
        values = values + _product(self._curved, _tamed(terms))
        return np.where(self._uses @ np.isnan(terms) > 0, np.nan, values)

    def fails(self, scores: Floats) -> Flags:
        return failing(self.signs(self.space.sizes(scores)))

    def picked(self, sizes: Floats, rows: Indices) -> Floats:
        """For each column, only the margin that `rows` names."""
        terms = self._tape.evaluate(dict(zip(self.space.names, sizes, strict=True)))
        return self._picked(sizes, rows, terms)

    def picked_with_gradient(self, sizes: Floats, rows: Indices) -> tuple[Floats, Floats]:
        """Like `picked`, with the gradient by the sizes."""
        named = dict(zip(self.space.names, sizes, strict=True))
        terms, derivatives = self._tape.differentiate(named, list(self._curved[rows].T))
        gradient = self._straight[rows].T.copy()
        for row, name in enumerate(self.space.names):
            if name in derivatives:
                gradient[row] += _tamed(derivatives[name])
        return self._picked(sizes, rows, terms), gradient

    def _picked(self, sizes: Floats, rows: Indices, terms: list[Floats]) -> Floats:
        values = self._constants[rows, 0] + (self._straight[rows].T * sizes).sum(axis=0)
        if terms:
            used = np.where(self._uses[rows].T > 0, np.clip(terms, -_HUGE, _HUGE), 0.0)
            values += (self._curved[rows].T * used).sum(axis=0)
        return values


def failing(values: Floats) -> Flags:
    """Which columns have a margin that is negative or undefined."""
    return ~(values.min(axis=0) >= 0)


def _tamed(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, np.clip(values, -1e100, 1e100))


def _product(matrix: Floats, columns: Floats) -> Floats:
    # BLAS would start threads of its own for these thin products, and lose by it.
    return np.einsum("ij,jk->ik", matrix, columns) if len(matrix) <= 2 else matrix @ columns
