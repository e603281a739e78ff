"""What a file is checked for when it is read: how far its play lets the parts go."""

from collections.abc import Sequence

from tolcli.arrays import as_table
from tolcli.engine.play.best_position import BestPosition
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, variable, weighted_sum
from tolcli.model.formula.tape import Tape, value_at
from tolcli.model.margin import Reference
from tolcli.model.play import HELPER, Contact, affine

_FAR = 1e5  # times what any contact gives; no lever is this long


def runaway(
    allowed: Sequence[ConeConstraint],
    required: Sequence[ConeConstraint],
    gaps: frozenset[str],
    reference: Reference,
) -> dict[str, float]:
    """A move of the gaps that nothing stops, and that makes a required ring fail; empty if there is none."""

    def moving(formula: Node) -> Node:
        found = affine(formula, gaps)
        derivatives = found.coefficients.items() if found else ()
        return weighted_sum((value_at(slope, reference.sizes), variable(name)) for name, slope in derivatives)

    constraints = [
        (moving(constraint.clearance), tuple(map(moving, constraint.offsets))) for constraint in allowed
    ]
    sizes = [
        [abs(w) for each in (clearance, *offsets) for w in each.terms.values()]
        for clearance, offsets in constraints
    ]
    contacts = [
        Contact(ConeConstraint(clearance + max(own), offsets), ())
        for (clearance, offsets), own in zip(constraints, sizes, strict=True)
        if own
    ]
    ways = [
        way
        for constraint in required
        for way in (-constraint.clearance, *constraint.offsets, *(-offset for offset in constraint.offsets))
    ]
    for way in dict.fromkeys(map(moving, ways)):
        if way is not constant(0.0):
            goal = Contact(ConeConstraint(way - _FAR * max(map(abs, way.terms.values()))), ())
            cones = BestPosition([*contacts, goal], gaps, reference)
            found = cones.solve(as_table(Tape(cones.arguments).evaluate({})))
            if found.margins[0] > 0:
                move = {
                    n: float(each[0]) for n, each in cones.position(found).items() if not n.startswith(HELPER)
                }
                effects = {name: abs(way.coefficients.get(name, 0.0) * size) for name, size in move.items()}
                return {name: move[name] for name in sorted(move, key=lambda name: -effects[name])}
    return {}


def can_reach(
    gap: str, distance: float, allowed: Sequence[ConeConstraint], gaps: frozenset[str], reference: Reference
) -> bool:
    """Whether typical parts let this gap move so far, both ways."""
    contacts = [Contact(constraint, ()) for constraint in allowed]
    for side in (1.0, -1.0):
        cones = BestPosition(
            [*contacts, Contact(ConeConstraint(variable(gap) * side - distance), ())], gaps, reference
        )
        if not cones.margins(as_table(Tape(cones.arguments).evaluate(reference.sizes)))[0] > 0:
            return False
    return True
