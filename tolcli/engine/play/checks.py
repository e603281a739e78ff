"""What a file is checked for when it is read: how far its play lets the parts go."""

from collections.abc import Sequence

from tolcli.arrays import as_table
from tolcli.engine.play.best_position import Cones
from tolcli.model.formula.modes import Ring
from tolcli.model.formula.nodes import Node, constant, variable, weighted_sum
from tolcli.model.formula.tape import Tape, value_at
from tolcli.model.margin import Reference
from tolcli.model.play import HELPER, Contact, affine

_FAR = 1e5  # times what any contact gives; no lever is this long


def runaway(
    allowed: Sequence[Ring], required: Sequence[Ring], gaps: frozenset[str], reference: Reference
) -> dict[str, float]:
    """A move of the gaps that nothing stops, and that makes a required ring fail; empty if there is none."""

    def moving(formula: Node) -> Node:
        found = affine(formula, gaps)
        slopes = found.coefficients.items() if found else ()
        return weighted_sum((value_at(slope, reference.sizes), variable(name)) for name, slope in slopes)

    rings = [(moving(ring.room), tuple(map(moving, ring.arms))) for ring in allowed]
    sizes = [[abs(w) for each in (room, *arms) for w in each.terms.values()] for room, arms in rings]
    contacts = [
        Contact(Ring(room + max(own), arms), ())
        for (room, arms), own in zip(rings, sizes, strict=True)
        if own
    ]
    ways = [way for ring in required for way in (-ring.room, *ring.arms, *(-arm for arm in ring.arms))]
    for way in dict.fromkeys(map(moving, ways)):
        if way is not constant(0.0):
            goal = Contact(Ring(way - _FAR * max(map(abs, way.terms.values()))), ())
            cones = Cones([*contacts, goal], gaps, reference)
            found = cones.solve(as_table(Tape(cones.arguments).evaluate({})))
            if found.margins[0] > 0:
                move = {
                    n: float(each[0]) for n, each in cones.position(found).items() if not n.startswith(HELPER)
                }
                effects = {name: abs(way.coefficients.get(name, 0.0) * size) for name, size in move.items()}
                return {name: move[name] for name in sorted(move, key=lambda name: -effects[name])}
    return {}


def can_reach(
    gap: str, distance: float, allowed: Sequence[Ring], gaps: frozenset[str], reference: Reference
) -> bool:
    """Whether typical parts let this gap move so far, both ways."""
    contacts = [Contact(ring, ()) for ring in allowed]
    for side in (1.0, -1.0):
        cones = Cones([*contacts, Contact(Ring(variable(gap) * side - distance), ())], gaps, reference)
        if not cones.margins(as_table(Tape(cones.arguments).evaluate(reference.sizes)))[0] > 0:
            return False
    return True
