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
    """A move of the gaps that nothing stops, and that fails a required constraint; empty if there is none.

    The gap that does most to fail it comes first.
    """

    def moving(formula: Node) -> Node:
        """What the gaps add to it, for typical parts."""
        found = affine(formula, gaps)
        pairs = found.coefficients.items() if found else ()
        return weighted_sum((value_at(weight, reference.sizes), variable(name)) for name, weight in pairs)

    # Each contact is given a clearance of its own scale, so that only its shape decides.
    contacts = []
    for constraint in allowed:
        clearance, *offsets = map(moving, (constraint.clearance, *constraint.offsets))
        if weights := [abs(weight) for each in (clearance, *offsets) for weight in each.terms.values()]:
            contacts.append(Contact(ConeConstraint(clearance + max(weights), tuple(offsets)), ()))
    losses = [
        loss
        for constraint in required
        for loss in (-constraint.clearance, *constraint.offsets, *(-offset for offset in constraint.offsets))
    ]
    for loss in dict.fromkeys(map(moving, losses)):
        if loss is constant(0.0):
            continue
        goal = Contact(ConeConstraint(loss - _FAR * max(map(abs, loss.terms.values()))), ())
        cones = BestPosition([*contacts, goal], gaps, reference)
        found = cones.solve(as_table(Tape(cones.arguments).evaluate({})))
        if found.margins[0] > 0:
            move = {
                n: float(each[0]) for n, each in cones.position(found).items() if not n.startswith(HELPER)
            }
            effects = {name: abs(loss.coefficients.get(name, 0.0) * size) for name, size in move.items()}
            return {name: move[name] for name in sorted(move, key=lambda name: -effects[name])}
    return {}


def can_reach(
    gap: str, distance: float, allowed: Sequence[ConeConstraint], gaps: frozenset[str], reference: Reference
) -> bool:
    """Whether typical parts let this gap move so far, in both directions."""
    contacts = [Contact(constraint, ()) for constraint in allowed]
    for side in (1.0, -1.0):
        cones = BestPosition(
            [*contacts, Contact(ConeConstraint(variable(gap) * side - distance), ())], gaps, reference
        )
        if not cones.margins(as_table(Tape(cones.arguments).evaluate(reference.sizes)))[0] > 0:
            return False
    return True
