"""A margin as rings whose room and arms are affine in the gaps, or the reason why it is none."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from tolcli.errors import quoted
from tolcli.model.formula.modes import ConeConstraint, modes_of, operands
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
    """The rest and the coefficients hold no gap."""

    rest: Node
    coefficients: dict[str, Node]

    def mapped(
        self, operation: str, *, before: tuple[Node, ...] = (), after: tuple[Node, ...] = ()
    ) -> "Affine":
        rest, *others = (
            apply(operation, *before, each, *after) for each in (self.rest, *self.coefficients.values())
        )
        return Affine(rest, dict(zip(self.coefficients, others, strict=True)))


def gaps_in(formula: Node, gaps: Set[str]) -> set[str]:
    return {name for name in formula.names if name in gaps or name.startswith(HELPER)}


@lru_cache(maxsize=16_384)
def affine(formula: Node, gaps: frozenset[str]) -> Affine | None:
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


def _squared(term: Node) -> Node | None:
    is_square = term.op == "pow" and term.args[1].is_constant and term.args[1].constant == 2
    return term.args[0] if is_square else None


def _offsets(term: Node, gaps: frozenset[str]) -> list[Node] | None:
    """Of a hypot, or of the root of a sum of squares."""
    if term.op == "hypot":
        return operands(term)
    is_half = term.op == "pow" and term.args[1].is_constant and term.args[1].constant == 0.5
    if not (term.op == "sqrt" or is_half):
        return None
    offsets, rest = _squares(term.args[0], gaps)
    return (
        None
        if not offsets or gaps_in(rest, gaps)
        else offsets + ([] if rest is _ZERO else [rest.into("sqrt")])
    )


def _squares(formula: Node, gaps: frozenset[str]) -> tuple[list[Node], Node]:
    """What is squared and holds gaps, and what is left."""
    found = {
        t: (w, root) for t, w in formula.terms.items() if w > 0 and (root := _squared(t)) and gaps_in(t, gaps)
    }
    rest = weighted_sum(
        [*((w, t) for t, w in formula.terms.items() if t not in found), (1, constant(formula.constant))]
    )
    return [root * math.sqrt(weight) for weight, root in found.values()], rest


def is_never_negative(formula: Node, gaps: frozenset[str]) -> bool:
    def is_size(term: Node) -> bool:
        if term.op == "max":
            return any(is_never_negative(each, gaps) for each in operands(term))
        return term.op == "abs" or bool(_offsets(term, gaps) or _squared(term))

    return formula.constant >= 0 and all(w > 0 and is_size(t) for t, w in formula.terms.items())


class Lowering:
    """Helper gaps are numbered across all the margins that one of these is given."""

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
            return ConeConstraint(
                (-rest).into("if_negative", -rest, (-rest).into("sqrt")), tuple(map(self._offset, offsets))
            )
        for term, weight in mode.terms.items():
            if weight < 0 and gaps_in(term, self._gaps) and (own := _offsets(term, self._gaps)):
                others = weighted_sum((w, t) for t, w in mode.terms.items() if t is not term)
                clearance = self._bound(others + mode.constant, -1.0)
                return ConeConstraint(clearance, tuple(self._offset(each) * -weight for each in own))
        return ConeConstraint(self._bound(mode, -1.0))

    def _offset(self, formula: Node) -> Node:
        if affine(formula, self._gaps):
            return formula
        if not is_never_negative(formula, self._gaps):
            raise NotConcave(self._curved(formula))
        return self._bound(formula, 1.0)

    def _bound(self, formula: Node, side: float) -> Node:
        """Affine, and never under the formula if `side` is 1, or over it if -1; yet it can be equal."""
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
            raise NotConcave(
                f"the margin is not concave in the gaps: {quoted(formula_text(term))} is pushed "
                f"{'down' if term.op == 'min' else 'up'} by the limit, so the positions "
                f"that meet it fall apart. "
                "Give a hypot, abs or max of gaps only an upper limit, and a min only a lower one"
            )
        self.helpers.append(f"{HELPER} {len(self.helpers)}")
        helper = variable(self.helpers[-1])
        if offsets and len(offsets) > 1:
            self._constraints.append(ConeConstraint(helper, tuple(map(self._offset, offsets))))
        else:
            choices = (
                [self._offset(offsets[0])]
                if offsets
                else [self._bound(each, side) for each in operands(term)]
            )
            self._constraints += [
                ConeConstraint((helper - each) * side)
                for each in choices + ([-choices[0]] if offsets else [])
            ]
        return helper

    def _curved(self, term: Node) -> str:
        return (
            f"{quoted(formula_text(term))} is not concave in the gaps. A gap may be "
            f"added, multiplied by sizes, "
            "or stand in hypot, abs, min or max. Linearise in it: write g for sin(g) "
            "and 1 for cos(g), and drop "
            "products of gaps"
        )
