"""The least of a formula over the operating ranges, as formulas of the dimensions alone.

Where the worst point can only be an end of a range, each end is a plain formula, and a linear stack stays
one. So is the trough of a single wave. Terms that share no operating name are taken apart. What is left is
searched for in each assembly.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from itertools import product

from tolcli.model.connected import grouped
from tolcli.model.formula.modes import is_power, operands
from tolcli.model.formula.nodes import (
    SOLVED_PLAY,
    Node,
    constant,
    replaced,
    substitute,
    variable,
    weighted_sum,
)
from tolcli.model.margin import Reference
from tolcli.model.operating import Operating
from tolcli.model.play import affine

_NOTHING = constant(0.0)


@dataclass(frozen=True)
class Candidate:
    """A point at which the formula may be least, and its value there."""

    value: Node
    point: dict[str, Node] = field(default_factory=dict)


def least_over(formula: Node, operating: tuple[Operating, ...], reference: Reference) -> Node:
    found = candidates(formula, operating, reference)
    return reduce(lambda left, right: left.into("min", right), (each.value for each in found))


@lru_cache(maxsize=1024)
def candidates(
    formula: Node, operating: tuple[Operating, ...], reference: Reference, beside: Node = _NOTHING
) -> tuple[Candidate, ...]:
    """`beside` is what will be added to it, whose scatter makes small errors matter less."""
    used = tuple(each for each in operating if each.name in formula.names)
    if not used:
        return (Candidate(formula),)
    for each in used:
        if each.minimum == each.maximum or _is_concave(formula, each.name):
            return tuple(
                Candidate(found.value, {each.name: constant(end), **found.point})
                for end in dict.fromkeys((each.minimum, each.maximum))
                for found in candidates(substitute(formula, {each.name: end}), used, reference, beside)
            )
    for each in used:
        if trough := _trough(formula, each):
            value, angle = trough
            return tuple(
                Candidate(found.value, {each.name: substitute(angle, found.point), **found.point})
                for found in candidates(value, used, reference, beside)
            )
    terms, names = formula.terms, {each.name for each in used}
    options = operands(formula) if formula.op == "max" else []
    if sum(bool(each.names & names) for each in options) == 1:
        mover = next(each for each in options if each.names & names)
        return tuple(
            Candidate(replaced(formula, {mover: found.value}.get), found.point)
            for found in candidates(mover, used, reference, beside)
        )
    groups = grouped(terms, [term.names & names for term in terms])
    pieces = [weighted_sum((terms[term], term) for term in group) for group in groups]
    moving = [piece for piece in pieces if piece.names & names]
    if moving == [formula] and not formula.names <= reference.sizes.keys():
        return (Candidate(formula),)  # it holds gaps, and must wait until those are taken out
    if moving == [formula]:
        return (_searched(formula, used, reference, beside),)
    rest = weighted_sum((1.0, piece) for piece in pieces if piece not in moving)
    sized = weighted_sum((w, term) for term, w in rest.terms.items() if term.names <= reference.sizes.keys())
    return tuple(
        Candidate(
            weighted_sum([(1.0, rest + formula.constant), *((1.0, each.value) for each in picked)]),
            {name: at for each in picked for name, at in each.point.items()},
        )
        for picked in product(*(candidates(piece, used, reference, beside + sized) for piece in moving))
    )


@lru_cache(maxsize=1024)
def _searched(
    formula: Node, operating: tuple[Operating, ...], reference: Reference, beside: Node
) -> Candidate:
    """A requirement and its margin differ by a constant, so they share one search."""
    from tolcli.engine.operating.sweep import Sweep

    value, *point = Sweep(formula, operating, reference, beside).outputs
    return Candidate(value, {each.name: at for each, at in zip(operating, point, strict=True)})


def _trough(formula: Node, turn: Operating) -> tuple[Node, Node] | None:
    """The least of one wave over a whole turn, as in runout, and its angle; None for anything else."""
    if turn.maximum - turn.minimum < (1 - 1e-12) * math.tau:
        return None
    cosine, sine = variable(" cosine"), variable(" sine")  # no name in a file starts with a space

    def opened(node: Node) -> Node | None:
        sense = node.args[0].coefficients.get(turn.name, 0.0) if node.op in ("sin", "cos") else 0.0
        if abs(sense) != 1:
            return None
        phase = node.args[0] - variable(turn.name) * sense
        if node.op == "cos":
            return cosine * phase.into("cos") - sine * phase.into("sin") * sense
        return sine * phase.into("cos") * sense + cosine * phase.into("sin")

    wave = replaced(formula, opened)
    if turn.name in wave.names or (found := affine(wave, cosine.names | sine.names)) is None:
        return None
    across, along = (found.coefficients.get(each.name, _NOTHING) for each in (cosine, sine))
    # Measured from the middle of the turn, the angle stays within it.
    c, s = math.cos(turn.minimum), math.sin(turn.minimum)
    angle = (along * c - across * s).into("atan2", across * c + along * s) + (turn.minimum + math.pi)
    height = across.into("hypot", along) if len(found.coefficients) == 2 else (across + along).into("abs")
    return found.rest - height, angle


def _is_concave(formula: Node, name: str) -> bool:
    """For any sizes. False where that does not show."""

    def are_straight(parts: Sequence[Node]) -> bool:
        return all(affine(each, frozenset([name])) for each in parts)

    def bends_down(term: Node, weight: float) -> bool:
        if term.op == ("min" if weight > 0 else "max"):
            return all(_is_concave(each * weight, name) for each in operands(term))
        if term.op == "hypot":
            return weight < 0 and are_straight(operands(term))
        if term.op == "abs" or is_power(term, 2):
            return weight < 0 and are_straight(term.args)
        # So is the margin in the best position, if only its contacts' offsets move.
        solver = term.operation.payload if term.operation and term.op == SOLVED_PLAY else None
        is_best = getattr(solver, "has_constant_derivatives", False) and not getattr(
            solver, "seeks_failure", True
        )
        return weight > 0 and is_best and are_straight(term.args[1:])

    return all(are_straight([term]) or bends_down(term, weight) for term, weight in formula.terms.items())
