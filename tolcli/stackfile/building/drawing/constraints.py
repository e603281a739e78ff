"""What is wrong with the requirements of a drawing, once its joints are known."""

import math
from collections.abc import Iterator

from tolcli.engine.play.checks import can_reach
from tolcli.errors import listing
from tolcli.geometry import constraint_checks
from tolcli.model.assembly import Assembly
from tolcli.model.play import Lowering
from tolcli.stackfile.building.drawing.parts import Geometry
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.syntax.document import KeyPath

_MOST_TURNS_TRIED = 12


def faults(assembly: Assembly, geometry: Geometry, spec: StackSpec) -> Iterator[tuple[KeyPath, str]]:
    placing = geometry.drawing.placing
    moved = {
        n: each
        for n in spec.requirements
        if (each := assembly.requirements[n]).formula.names & placing.floats.keys()
    }
    joints = (
        constraint_checks.Holding(placing, [each.formula for each in geometry.requirements.values()])
        if moved
        else None
    )
    for name, each in moved.items():
        if joints and (free := joints.unheld(each.formula)):
            yield (
                ("requirements", name),
                f"nothing holds what this measures: {free}; add a joint that holds it",
            )
        elif spec.requirements[name].holds is None:
            parts = listing(
                dict.fromkeys(
                    placing.floats[gap].part for gap in sorted(each.formula.names & placing.floats.keys())
                )
            )
            yield (
                ("requirements", name),
                f"the play of {parts} can move this; add 'holds: every' if it must hold "
                f"wherever the parts float, "
                "or 'holds: some' if they are adjusted to suit",
            )


def large_turns(assembly: Assembly, geometry: Geometry) -> Iterator[tuple[KeyPath, str, bool]]:
    """With whether the turn is so large that no result can be trusted."""
    placing = geometry.drawing.placing
    widths = {name: each.half_width or 0.0 for name, each in geometry.dimensions.items()}
    turns = {
        part: (constraint_checks.tolerance_turn(placing, part, widths), "its tolerances")
        for part in placing.parts
    }
    measured = {n for each in assembly.requirements.values() if not each.contacts for n in each.formula.names}
    if (
        felt := [each for name, each in placing.floats.items() if each.is_turn and name in measured]
    ) and assembly.reference:
        gaps = frozenset(assembly.gaps)
        lowering = Lowering(gaps, assembly.reference.sizes)
        allowed = [
            constraint
            for each in assembly.joints_with_play
            for m in each.margins
            for constraint in lowering.constraints(m.formula)
        ]
        for each in felt[:_MOST_TURNS_TRIED]:
            for turn in (constraint_checks.LARGE_TURN, constraint_checks.TOO_LARGE_TURN):
                if not can_reach(each.name, turn, allowed, gaps, assembly.reference):
                    break
                turns[each.part] = max(turns[each.part], (turn, "its play"))
    for part, (turn, cause) in turns.items():
        if turn >= constraint_checks.LARGE_TURN:
            size = f"{'over' if cause == 'its play' else 'about'} {math.degrees(turn):.2g} deg"
            message = (
                f"{cause} can turn {part} by {size}, a rotation too large for the linear "
                f"model, which then errs by "
                f"{turn / 2:.0%} or more; check the lengths and extents of its joints"
            )
            yield ("parts", part), message, turn >= constraint_checks.TOO_LARGE_TURN
