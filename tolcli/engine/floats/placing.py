"""Where the parts happen to sit, as a formula of the dimensions and of draws.

The position is spread evenly over those that one assembly allows, and all requirements see the same one. A
slide and a disc have closed forms. Any other piece of play takes the walk of `walked.py`. Parts that do not
assemble get some position too, which counts for nothing.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from tolcli.engine.floats import walked
from tolcli.engine.floats.pieces import NOISE, Piece, pieces_of, rows_of
from tolcli.engine.play.checks import runaway
from tolcli.errors import listing
from tolcli.model.assembly import RANDOM, Assembly, Draw
from tolcli.model.connected import grouped
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.symmetric import Normal, Uniform
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, substitute, variable, weighted_sum
from tolcli.model.formula.tape import value_at
from tolcli.model.margin import Reference
from tolcli.model.play import HELPER, Contact, Lowering, gaps_in

MOST_COORDINATES = 40  # in one piece
_OFF_CENTRE = 1e-9  # keeps the direction of a draw defined at 0


class CannotFloat(ValueError):
    """The message holds the reason and the mend."""

    def __init__(self, requirement: str, message: str) -> None:
        super().__init__(message)
        self.requirement = requirement


def placed_at_random(assembly: Assembly) -> Assembly:
    """With the draws, and `as_it_sits` for each requirement with `holds: random`. Raises CannotFloat."""
    placing = _Placing(assembly)
    changed = {
        name: replace(each, as_it_sits=placing.as_it_sits(name, each.formula))
        for name, each in assembly.requirements.items()
        if each.holds == RANDOM and assembly.has_play(each)
    }
    reference = replace(
        placing.reference,
        sizes=placing.reference.sizes | dict.fromkeys(placing.draws, 0.0),
        spreads=placing.reference.spreads | {n: each.distribution.sigma for n, each in placing.draws.items()},
    )
    return replace(
        assembly, requirements=assembly.requirements | changed, draws=placing.draws, reference=reference
    )


class _Placing:
    def __init__(self, assembly: Assembly) -> None:
        assert assembly.reference
        self.reference, self.draws = assembly.reference, dict[str, Draw]()
        self._assembly = assembly
        lowering = Lowering(frozenset(assembly.gaps), self.reference.sizes)
        limits = [margin for each in assembly.assembling for margin in each.margins]
        limits += [margin for each in assembly.gaps.values() for margin in each.margins]
        # The two ends of a pin that cannot lean are one contact.
        contacts = {
            c: Contact(c, each.sources) for each in limits for c in lowering.constraints(each.formula)
        }
        held = {each: gaps_in(each.constraint.margin, assembly.gaps.keys()) for each in contacts.values()}
        order = [*assembly.gaps, *lowering.helpers]
        self._in_coordinates: dict[str, Node] = {}
        self._pieces: list[Piece] = []
        self._tangled: set[str] = set()  # gaps that are tied to a helper, which is no movement to spread
        for gaps in grouped(order, [*([gap] for gap in order), *held.values()]):
            if any(gap.startswith(HELPER) for gap in gaps):
                self._tangled.update(gaps)
                continue
            changed, pieces = pieces_of([c for c, used in held.items() if not used.isdisjoint(gaps)], gaps)
            self._in_coordinates |= changed
            self._pieces += pieces
        self._positions: dict[str, Node] = {}

    def as_it_sits(self, requirement: str, formula: Node) -> Node:
        if tangled := sorted(formula.names & self._tangled):
            raise CannotFloat(
                requirement,
                f"'holds: random' cannot spread {listing(tangled)}, since a limit on that play nests or adds "
                "several hypot, abs, min or max of gaps; state each contact as a requirement of its own",
            )
        formula = substitute(formula, self._in_coordinates, NOISE)
        for piece in self._pieces:
            if formula.names.isdisjoint(piece.coordinates) or piece.coordinates[0] in self._positions:
                continue
            if fault := self._fault(piece):
                raise CannotFloat(requirement, fault)
            self._positions |= zip(piece.coordinates, self._position(requirement, piece), strict=True)
        return substitute(formula, self._positions, NOISE)

    def _fault(self, piece: Piece) -> str | None:
        if len(piece.coordinates) > MOST_COORDINATES:
            return (
                f"its play has {len(piece.coordinates)} movements that limit each other, and 'holds: random' "
                f"can spread {MOST_COORDINATES}; use 'holds: every', or keep only the fasteners that locate"
            )
        if _is_bounded(piece, self.reference):
            return None
        mend = "add a joint that stops it" if self._joints_of(piece) else "give it both a min and a max"
        return (
            f"'holds: random' spreads the play evenly between its stops, but {listing(piece.gaps)} can move "
            f"without end; {mend}"
        )

    def _joints_of(self, piece: Piece) -> list[str]:
        sources = {name for each in piece.contacts for name, _ in each.sources}
        return [each.name for each in self._assembly.joints_with_play if each.name in sources]

    def _position(self, requirement: str, piece: Piece) -> Sequence[Node]:
        size = len(piece.coordinates)
        rows = [rows_of(each, piece.coordinates) for each in piece.contacts]
        is_plain = all(c.is_constant for own in rows for row in own for c in row.coefficients.values())
        if is_plain and size == 1 and all(len(own) == 1 for own in rows):
            return [_along_a_slide(piece, *self._drawn(piece, 1, Uniform(0.0, 1.0), True))]
        moving = [row for row in rows[0][1:] if row.coefficients]
        if is_plain and len(rows) == 1 and size == len(moving) == len(rows[0]) - 1 == 2:
            return _in_a_disc(piece, *self._drawn(piece, 2, Normal(0.0, 1.0), True))
        names = frozenset().union(*(each.constraint.margin.names for each in piece.contacts))
        if operating := sorted(names & self._assembly.operating.keys()):
            raise CannotFloat(
                requirement,
                f"the stops of its play move with {listing(operating)}, which 'holds: random' can follow "
                "only for a slide or a disc; add that effect in the requirement, or use 'holds: every'",
            )
        draws = self._drawn(piece, walked.draws_needed(size), Normal(0.0, 1.0), size == 1)
        return walked.position(piece, draws, self.reference)

    def _drawn(self, piece: Piece, count: int, distribution: Distribution, is_exact: bool) -> list[Node]:
        joints = self._joints_of(piece)
        owner = f"float in {listing(joints)}" if joints else f"float of {listing(piece.tied)}"
        names = [f"float#{len(self.draws) + number}" for number in range(1, count + 1)]
        self.draws |= dict.fromkeys(names, Draw(distribution, owner, is_exact))
        return list(map(variable, names))


def _is_bounded(piece: Piece, reference: Reference) -> bool:
    """Every move must change some contact, and none may open the clearances without end."""
    names = piece.coordinates
    slopes = [
        [value_at(row.coefficients[n], reference.sizes) if n in row.coefficients else 0.0 for n in names]
        for each in piece.contacts
        for row in rows_of(each, names)
    ]
    if not slopes or np.linalg.matrix_rank(slopes) < len(names):
        return False
    constraints = [each.constraint for each in piece.contacts]
    opening = weighted_sum((-1.0, each.clearance) for each in constraints)
    return not runaway(constraints, [ConeConstraint(opening)], frozenset(names), reference)


def _along_a_slide(piece: Piece, draw: Node) -> Node:
    (name,) = piece.coordinates
    rows = [rows_of(each, [name])[0] for each in piece.contacts]
    stops = [(row.coefficients[name].constant, -row.rest / row.coefficients[name]) for row in rows]
    low = reduce(lambda a, b: a.into("max", b), [stop for slope, stop in stops if slope > 0])
    high = reduce(lambda a, b: a.into("min", b), [stop for slope, stop in stops if slope < 0])
    return (low + high) / 2 + (high - low) / 2 * draw


def _in_a_disc(piece: Piece, across: Node, along: Node) -> list[Node]:
    """Two normal draws keep their direction, and their length is mapped so that equal areas are as likely."""
    clearance, *offsets = rows_of(piece.contacts[0], piece.coordinates)
    square = across * across + along * along + _OFF_CENTRE
    shrink = ((1.0 - (square * -0.5).into("exp")) / square).into("sqrt")
    moves = [
        clearance.rest * (draw * shrink) - row.rest
        for draw, row in zip((across, along), offsets, strict=True)
    ]
    slopes = [
        [row.coefficients[n].constant if n in row.coefficients else 0.0 for n in piece.coordinates]
        for row in offsets
    ]
    return [weighted_sum(zip(row, moves, strict=True)) for row in np.linalg.inv(slopes).tolist()]
