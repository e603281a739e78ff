"""A margin rewritten as cone constraints that are affine in the gaps, or the reason why it cannot be.

Where a hypot, abs, min or max cannot be opened, a helper gap takes its place. So `1 - abs(u) - hypot(v, w)`
can be written as `(1 - h) - hypot(v, w)`, with the further constraints `h - u` and `h + u`.
"""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from tolcli.errors import quoted
from tolcli.model.formula.modes import ConeConstraint, is_power, is_square_root, modes_of, operands
from tolcli.model.formula.nodes import Node, apply, constant, variable, weighted_sum
from tolcli.model.formula.tape import value_at
from tolcli.model.formula.text import formula_text
from tolcli.model.margin import Sources

HELPER = " helper"  # starts the name of a gap that stands for a max, min, abs or hypot
_MOST_OPENED = 512
_MOST_SWEPT_OFFSETS = 3
_ZERO = constant(0.0)


class NotConcave(ValueError):
    """The message holds the reason and the mend."""


@dataclass(frozen=True)
class Contact:
    """One thing that a position must meet, and the requirements or gaps that it comes from."""

    constraint: ConeConstraint
    sources: Sources


class Affine(NamedTuple):
    """`rest` plus each gap times its coefficient. Neither `rest` nor a coefficient holds a gap."""

    rest: Node
    coefficients: dict[str, Node]

    def mapped(
        self, operation: str, *, before: tuple[Node, ...] = (), after: tuple[Node, ...] = ()
    ) -> "Affine":
        """With an operation applied to the rest and to each coefficient, between these other arguments."""
        rest, *others = (
            apply(operation, *before, each, *after) for each in (self.rest, *self.coefficients.values())
        )
        return Affine(rest, dict(zip(self.coefficients, others, strict=True)))


def gaps_in(formula: Node, gaps: Set[str]) -> set[str]:
    return {name for name in formula.names if name in gaps or name.startswith(HELPER)}


@lru_cache(maxsize=16_384)
def affine(formula: Node, gaps: frozenset[str]) -> Affine | None:
    """The formula taken apart by its gaps; None unless it is affine in them."""
    if not gaps_in(formula, gaps):
        return Affine(formula, {})
    if formula.op == "variable":
        return Affine(_ZERO, {formula.name: constant(1.0)})
    parts = [part for arg in formula.args if (part := affine(arg, gaps))]
    if len(parts) < len(formula.args):
        return None
    names = list(dict.fromkeys(name for part in parts for name in part.coefficients))
    if formula.op == "sum":
        pairs = list(zip(formula.weights, parts, strict=True))
        return Affine(
            weighted_sum((w, part.rest) for w, part in pairs) + formula.constant,
            {n: weighted_sum((w, p.coefficients[n]) for w, p in pairs if n in p.coefficients) for n in names},
        )
    if formula.op in ("mul", "div") and not parts[1].coefficients:
        return parts[0].mapped(formula.op, after=(parts[1].rest,))
    if formula.op == "mul" and not parts[0].coefficients:
        return parts[1].mapped("mul", before=(parts[0].rest,))
    if formula.op.startswith("if_") and not parts[0].coefficients:
        test, *sides = parts
        return Affine(
            apply(formula.op, *(part.rest for part in parts)),
            {n: apply(formula.op, test.rest, *(s.coefficients.get(n, _ZERO) for s in sides)) for n in names},
        )
    return None


def _offsets(term: Node, gaps: frozenset[str]) -> list[Node] | None:
    """Of a hypot, or of the root of a sum of squares."""
    if term.op == "hypot":
        return operands(term)
    if not is_square_root(term):
        return None
    offsets, rest = _squares(term.args[0], gaps)
    if not offsets or gaps_in(rest, gaps):
        return None
    return offsets if rest is _ZERO else [*offsets, rest.into("sqrt")]


def _squares(formula: Node, gaps: frozenset[str]) -> tuple[list[Node], Node]:
    """The roots of the squares that hold gaps, and the rest of the formula."""
    roots, others = [], []
    for term, weight in formula.terms.items():
        if weight > 0 and is_power(term, 2) and gaps_in(term, gaps):
            roots.append(term.args[0] * math.sqrt(weight))
        else:
            others.append((weight, term))
    return roots, weighted_sum([*others, (1, constant(formula.constant))])


def is_never_negative(formula: Node, gaps: frozenset[str]) -> bool:
    def is_size(term: Node) -> bool:
        if term.op == "max":
            return any(is_never_negative(each, gaps) for each in operands(term))
        return term.op == "abs" or bool(_offsets(term, gaps)) or is_power(term, 2)

    return formula.constant >= 0 and all(w > 0 and is_size(t) for t, w in formula.terms.items())


class Lowering:
    """Rewrites margins as cone constraints. Its helper gaps are numbered across all the margins."""

    def __init__(self, gaps: frozenset[str], sizes: Mapping[str, float]) -> None:
        self._gaps, self._sizes = gaps, sizes
        self._constraints: list[ConeConstraint] = []
        self.helpers: list[str] = []

    def constraints(self, margin: Node) -> list[ConeConstraint]:
        """They can all be met, by some helpers, exactly when the margin is. Raises NotConcave."""
        if affine(margin, self._gaps):
            return [ConeConstraint(margin)]
        self._constraints = []
        for mode in modes_of(margin, _MOST_OPENED):
            if not is_never_negative(mode, self._gaps):
                self._constraints.append(self._constraint(mode))
        return self._constraints

    def whole_constraints(self, margin: Node) -> list[ConeConstraint]:
        """For a margin that must hold in every position, where no helper can serve."""
        count = len(self.helpers)
        constraints = self.constraints(margin)
        if len(self.helpers) > count or any(
            len(constraint.offsets) > _MOST_SWEPT_OFFSETS for constraint in constraints
        ):
            raise NotConcave(
                f"with 'holds: every', a formula may hold one hypot of gaps, of up to {_MOST_SWEPT_OFFSETS} "
                "plain arguments; split it into several requirements"
            )
        return constraints

    def _constraint(self, mode: Node) -> ConeConstraint:
        offsets, rest = _squares(-mode, self._gaps)
        if offsets and not gaps_in(rest, self._gaps):
            # The mode is radius² - x² - y². A negative square stays as it is, so that the constraint fails.
            square = -rest
            radius = square.into("if_negative", square, square.into("sqrt"))
            return ConeConstraint(radius, tuple(map(self._offset, offsets)))
        for term, weight in mode.terms.items():
            if weight >= 0 or not gaps_in(term, self._gaps):
                continue
            if arguments := _offsets(term, self._gaps):
                others = weighted_sum((w, t) for t, w in mode.terms.items() if t is not term)
                clearance = self._bound(others + mode.constant, -1.0)
                return ConeConstraint(clearance, tuple(self._offset(each) * -weight for each in arguments))
        return ConeConstraint(self._bound(mode, -1.0))

    def _offset(self, formula: Node) -> Node:
        if affine(formula, self._gaps):
            return formula
        if not is_never_negative(formula, self._gaps):
            raise NotConcave(self._curved(formula))
        return self._bound(formula, 1.0)

    def _bound(self, formula: Node, side: float) -> Node:
        """An affine formula that is at least this one (`side` 1) or at most (-1), and can equal it."""
        bounds = [(w, self._term(t, math.copysign(1, w) * side)) for t, w in formula.terms.items()]
        return weighted_sum(bounds) + formula.constant

    def _term(self, term: Node, side: float) -> Node:
        if affine(term, self._gaps):
            return term
        if term.op in ("mul", "div"):
            for place in (1, 0) if term.op == "mul" else (1,):
                factor, other = term.args[place], term.args[1 - place]
                if not gaps_in(factor, self._gaps):
                    sign = math.copysign(1, value_at(factor, self._sizes))
                    return apply(term.op, self._bound(other, sign * side), factor)
        offsets = [term.args[0]] if term.op == "abs" else _offsets(term, self._gaps)
        if not offsets and term.op not in ("max", "min"):
            raise NotConcave(self._curved(term))
        if side != (-1.0 if term.op == "min" else 1.0):
            pushed = "down" if term.op == "min" else "up"
            raise NotConcave(
                f"{quoted(formula_text(term))} is pushed {pushed} by the limit, "
                "so the positions that meet it lie in separate regions, which cannot be solved. "
                "Give a hypot, abs or max of gaps only an upper limit, and a min only a lower one"
            )
        self.helpers.append(f"{HELPER} {len(self.helpers)}")
        helper = variable(self.helpers[-1])
        if offsets and len(offsets) > 1:
            self._constraints.append(ConeConstraint(helper, tuple(map(self._offset, offsets))))
            return helper
        if offsets:
            offset = self._offset(offsets[0])
            choices = [offset, -offset]
        else:
            choices = [self._bound(each, side) for each in operands(term)]
        self._constraints += [ConeConstraint((helper - each) * side) for each in choices]
        return helper

    def _curved(self, term: Node) -> str:
        return (
            f"{quoted(formula_text(term))} is not concave in the gaps, so it cannot be solved. A gap may be "
            "added, multiplied by sizes, or stand in hypot, abs, min or max. Linearise the formula in its "
            "gaps: write g for sin(g) and 1 for cos(g), and drop products of gaps"
        )
