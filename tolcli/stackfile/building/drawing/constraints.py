"""What is wrong with the requirements of a drawing, once its joints are known."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tolcli.engine.play.checks import can_reach
from tolcli.errors import listing
from tolcli.geometry.constraint_checks import LARGE_TURN, TOO_LARGE_TURN, Unconstrained, tolerance_turn
from tolcli.model.assembly import Assembly
from tolcli.model.play import Lowering
from tolcli.stackfile.building.drawing.parts import Geometry
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.syntax.document import KeyPath

_MOST_TURNS_TRIED = 12


class LargeTurn(NamedTuple):
    path: KeyPath
    message: str
    is_grave: bool  # no result can then be trusted


def faults(assembly: Assembly, geometry: Geometry, spec: StackSpec) -> Iterator[tuple[KeyPath, str]]:
    motions = geometry.drawing.motions
    formulas = {name: assembly.requirements[name].formula for name in spec.requirements}
    with_play = {name: formula for name, formula in formulas.items() if formula.names & motions.floats.keys()}
    if not with_play:
        return
    unconstrained = Unconstrained(motions, [joint.formula for joint in geometry.requirements.values()])
    for name, formula in with_play.items():
        path = ("requirements", name)
        if move := unconstrained.moving(formula):
            yield path, f"nothing holds what this measures: {move}; add a joint that holds it"
        elif spec.requirements[name].holds is None:
            gaps = sorted(formula.names & motions.floats.keys())
            parts = listing(dict.fromkeys(motions.floats[gap].part for gap in gaps))
            mend = (
                "add 'holds: every' if it must hold wherever the parts float, 'holds: random' if they are "
                "tightened where they happen to lie, or 'holds: some' if they are adjusted to suit"
            )
            yield path, f"the play of {parts} can move this; {mend}"


def large_turns(assembly: Assembly, geometry: Geometry) -> Iterator[LargeTurn]:
    motions, by_play = geometry.drawing.motions, _turns_by_play(assembly, geometry)
    half_widths = {name: each.half_width or 0.0 for name, each in geometry.dimensions.items()}
    for part in motions.parts:
        turn, cause = tolerance_turn(motions, part, half_widths), "its tolerances can turn {} by about"
        if by_play.get(part, 0.0) > turn:
            turn, cause = by_play[part], "its play can turn {} by over"
        if turn >= LARGE_TURN:
            message = (
                f"{cause.format(part)} {math.degrees(turn):.2g} deg, a rotation too large for the linear "
                f"model, which then errs by {turn / 2:.0%} or more; "
                f"check the lengths and extents of its joints"
            )
            yield LargeTurn(("parts", part), message, turn >= TOO_LARGE_TURN)


def _turns_by_play(assembly: Assembly, geometry: Geometry) -> dict[str, float]:
    """For each part whose turn a requirement feels: the highest threshold that its play reaches."""
    measured = {
        name for each in assembly.requirements.values() if not each.contacts for name in each.formula.names
    }
    felt = [
        each for name, each in geometry.drawing.motions.floats.items() if each.is_turn and name in measured
    ]
    if not felt or not assembly.reference:
        return {}
    gaps = frozenset(assembly.gaps)
    lowering = Lowering(gaps, assembly.reference.sizes)
    margins = [margin for joint in assembly.joints_with_play for margin in joint.margins]
    allowed = [constraint for margin in margins for constraint in lowering.constraints(margin.formula)]
    turns: dict[str, float] = {}
    for each in felt[:_MOST_TURNS_TRIED]:
        for turn in (LARGE_TURN, TOO_LARGE_TURN):
            if not can_reach(each.name, turn, allowed, gaps, assembly.reference):
                break
            turns[each.part] = max(turns.get(each.part, 0.0), turn)
    return turns
