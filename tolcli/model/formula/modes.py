"""A margin opened into its failure modes, and a mode recognised as a cone constraint.

The margin `1 - max(a, hypot(x, y))` has two modes, `1 - a` and `1 - hypot(x, y)`, and fails if either does.
The second is a cone constraint, with a clearance of 1 and the offsets x and y.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.formula.nodes import Node, constant, weighted_sum
from tolcli.model.formula.tape import Tape, value_at

MOST_MODES = 12_000  # the flatness of 100 points has 9900
_MOST_SIGNS = 64  # a long sum of absolute values is nearly smooth, and not worth opening
_CIRCLE, _SPHERE = 24, 160  # directions: neighbours are about 15 degrees apart
_FAN = 8.0  # sigmas: how far the offsets of a cone constraint stray from their means
_OFF_CENTRE = 12.0  # sigmas: an offset this long has next to one direction


def operands(term: Node) -> list[Node]:
    """The arguments of a max, min or hypot that the parser took in pairs."""
    found, pending = [], [term]
    while pending:
        node = pending.pop()
        if node.op == term.op:
            pending += reversed(node.args)
        else:
            found.append(node)
    return found


def _options(term: Node, weight: float, most: int) -> tuple[Node, ...] | None:
    """Formulas whose least is this term times its weight."""
    is_a_least = (term.op == "min" and weight > 0) or (term.op in ("max", "abs") and weight < 0)
    if not is_a_least:
        return None
    choices = (term.args[0], -term.args[0]) if term.op == "abs" else operands(term)
    return tuple(
        mode for choice in choices for mode in modes_of(choice * weight, max(most // len(choices), 1))
    )


@lru_cache(maxsize=4096)
def modes_of(margin: Node, most: int = MOST_MODES) -> tuple[Node, ...]:
    """Formulas whose least is the margin: `min`, `-max` and `-abs` opened up, as far as `most` allows."""
    if most <= 1:
        return (margin,)
    opened: dict[Node, tuple[Node, ...]] = {}
    count = 1
    for term, weight in margin.terms.items():
        options = _options(term, weight, most // count)
        allowed = min(most, _MOST_SIGNS) if term.op == "abs" and count > 1 else most
        if options and count * len(options) <= allowed:
            opened[term] = options
            count *= len(options)
    if not opened:
        return (margin,)
    kept = [(weight, term) for term, weight in margin.terms.items() if term not in opened]
    rest = weighted_sum([*kept, (1.0, constant(margin.constant))])
    modes = (weighted_sum([(1.0, each) for each in (rest, *picked)]) for picked in product(*opened.values()))
    may_fail = tuple(mode for mode in dict.fromkeys(modes) if not (mode.is_constant and mode.constant >= 0))
    return may_fail or (rest * 0.0,)


@dataclass(frozen=True)
class ConeConstraint:
    """The margin `clearance - hypot(offsets)`. With no offsets it is any other margin."""

    clearance: Node
    offsets: tuple[Node, ...] = ()

    @property
    def is_linear(self) -> bool:
        return all(each.is_linear for each in (self.clearance, *self.offsets))

    @property
    def margin(self) -> Node:
        if not self.offsets:
            return self.clearance
        if len(self.offsets) == 1:
            return self.clearance - self.offsets[0].into("abs")
        return self.clearance - reduce(lambda left, right: left.into("hypot", right), self.offsets)

    def fan(self, means: Mapping[str, float], sigmas: Mapping[str, float]) -> Floats | None:
        """The few directions in which the offsets can point, as those of a centre distance do.

        None if they may point anywhere, as those of a true position may.
        """
        if not self.offsets:
            return None
        centre = np.array([value_at(offset, means) for offset in self.offsets])
        scatter = max(_scatter(offset, means, sigmas) for offset in self.offsets)
        if not np.linalg.norm(centre) > _OFF_CENTRE * scatter:
            return None
        reached = centre + _FAN * scatter * directions(len(self.offsets))
        return reached / np.linalg.norm(reached, axis=1, keepdims=True)

    def sides(self, normals: Floats | None = None) -> list[Node]:
        """The margins of a polygon round the circle. Its sides have these normals, or else face all round."""
        if not self.offsets:
            return [self.clearance]
        if normals is None:
            normals = directions(len(self.offsets))
        return [
            weighted_sum([(1.0, self.clearance), *zip((-normal).tolist(), self.offsets, strict=True)])
            for normal in normals
        ]

    def inner_sides(self) -> list[Node]:
        """The margins of a polygon within the circle, which fails wherever the constraint does."""
        count = len(self.offsets)
        return self.sides(directions(count) / math.cos(covering_angle(count))) if count else [self.clearance]


def _scatter(formula: Node, means: Mapping[str, float], sigmas: Mapping[str, float]) -> float:
    """Roughly its sigma. By secants, since a cosine scatters at its crest, where its derivative is 0."""
    if formula.is_linear:
        return math.hypot(*(weight * sigmas[name] for name, weight in formula.coefficients.items()))
    names = sorted(formula.names)
    steps = np.hstack([np.zeros((len(names), 1)), np.eye(len(names)), -np.eye(len(names))])
    sizes = {name: means[name] + 2 * sigmas[name] * step for name, step in zip(names, steps, strict=True)}
    (values,) = Tape([formula]).evaluate(sizes)
    changes = np.abs(values[1:] - values[0]).reshape(2, -1).max(axis=0)
    return float(np.linalg.norm(changes)) / 2


@lru_cache(maxsize=4)
def directions(size: int) -> Floats:
    """Unit vectors spread evenly, a row for each."""
    if size < 2:
        return np.zeros((1, 0))
    if size == 2:
        angles = 2 * np.pi * np.arange(_CIRCLE) / _CIRCLE
        return np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    # A Fibonacci spiral.
    heights = 1 - (2 * np.arange(_SPHERE) + 1) / _SPHERE
    angles = np.pi * (3 - math.sqrt(5)) * np.arange(_SPHERE)
    return np.column_stack(
        [np.sqrt(1 - heights**2) * np.cos(angles), np.sqrt(1 - heights**2) * np.sin(angles), heights]
    )


def covering_angle(size: int) -> float:
    """No direction is further than this from one of `directions`."""
    return math.pi / _CIRCLE if size == 2 else 2.8 / math.sqrt(_SPHERE)


def is_power(term: Node, exponent: float) -> bool:
    return term.op == "pow" and term.args[1].is_constant and term.args[1].constant == exponent


def is_square_root(term: Node) -> bool:
    return term.op == "sqrt" or is_power(term, 0.5)


def _roots_of_squares(formula: Node, sign: float) -> tuple[Node, ...] | None:
    """What is squared, if the formula less its constant is a sum of two or three squares with this sign."""
    terms = formula.terms.items()
    if len(terms) in (2, 3) and all(is_power(term, 2) and sign * weight > 0 for term, weight in terms):
        return tuple(term.args[0] * math.sqrt(sign * weight) for term, weight in terms)
    return None


def _offsets_of(term: Node) -> tuple[Node, ...] | None:
    if term.op == "hypot":
        return tuple(operands(term))
    if is_square_root(term) and term.args[0].constant == 0:
        return _roots_of_squares(term.args[0], 1.0)
    return None


@lru_cache(maxsize=MOST_MODES)
def as_constraint(mode: Node) -> ConeConstraint:
    """However it is spelt: with hypot, as the root of a sum of squares, or as squares under a limit."""
    if mode.constant > 0 and (offsets := _roots_of_squares(mode, -1.0)):
        return ConeConstraint(constant(math.sqrt(mode.constant)), offsets)
    constraints = []
    for term, weight in mode.terms.items():
        offsets = _offsets_of(term)
        if weight < 0 and offsets and len(offsets) in (2, 3):
            others = [(w, each) for each, w in mode.terms.items() if each is not term]
            constraints.append(
                ConeConstraint(
                    weighted_sum([*others, (1.0, constant(mode.constant))]),
                    tuple(offset * -weight for offset in offsets),
                )
            )
    return constraints[0] if len(constraints) == 1 else ConeConstraint(mode)
