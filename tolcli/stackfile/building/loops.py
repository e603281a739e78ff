"""The unknowns of a stack file, solved from its equations."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tolcli.errors import listing
from tolcli.model.assembly import Unknown
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.formula.parser import FULL_WIDTH
from tolcli.model.formula.tape import value_at
from tolcli.notation import units
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.schema.keys import StackSpec

_EQUALS = re.compile(r"(?<![<>!=])=(?!=)")
_FAR_TURN = math.radians(45)
_MOST_RADIANS = 2 * math.pi


@dataclass(frozen=True)
class AsWritten:
    """The loops of a file before --set moved them."""

    parameters: dict[str, float]  # those that were set
    nominals: dict[str, float]
    position: dict[str, float]


def build_unknowns(
    spec: StackSpec,
    scope: Scope,
    nominals: Mapping[str, float],
    gaps: Sequence[str],
    is_sound: bool,
    as_written: AsWritten | None = None,
) -> tuple[dict[str, Unknown], list[str]]:
    """With warnings. Without `is_sound`, a fault elsewhere keeps the loops from being solved."""
    if not (spec.unknowns or spec.equations):
        return {}, []
    from tolcli.engine.loops.nominal import LoopError
    from tolcli.engine.loops.solving import solve

    texts = {name: each.start for name, each in spec.unknowns.items()}
    read = {name: scope.number(("unknowns", name), text) for name, text in texts.items()}
    starts = {name: value for name, value in read.items() if value is not None}
    residuals = [
        each for index in range(len(spec.equations)) if (each := _residual(spec, scope, index, gaps))
    ]
    formulas, guesses, warnings = None, starts, []
    if is_sound and len(starts) == len(texts) and len(residuals) == len(spec.equations):
        if as_written and (carried := _carried(spec, scope, nominals, as_written)):
            guesses = carried
        elif as_written:
            warnings.append(
                "the loop cannot move from the file's position to the one that is set without passing a "
                "toggle, so it was closed afresh; check that it stands as it is assembled"
            )
        try:
            formulas = solve(residuals, guesses, nominals)
        except LoopError as error:
            place = () if error.equation is None else (error.equation,)
            scope.complain(("equations" if spec.equations else "unknowns", *place), str(error))
    scope.put(formulas, texts)
    turning = _used_as_angles(residuals)
    unknowns = {}
    for name, formula in (formulas or {}).items():
        in_degrees = scope.is_angle(texts[name]) or bool(
            re.search("deg|[°º]", texts[name]) and not starts[name]
        )
        unit = None
        if in_degrees and "rad" not in texts[name]:
            unit = "deg"
        elif in_degrees or name in turning:
            unit = "rad"
        unknowns[name] = Unknown(formula, units.unit(unit or spec.units, spec.units))
        position = value_at(formula, nominals)
        if unit == "rad" and not in_degrees and abs(starts[name]) > _MOST_RADIANS:
            warnings.append(
                f"{name} starts at {starts[name]:g} radians; write '{starts[name]:g} deg' for degrees"
            )
        elif unit and abs(position - guesses[name]) > _FAR_TURN:
            warnings.append(
                f"{name} closes at {math.degrees(position):.4g} deg, far from its start at "
                f"{math.degrees(starts[name]):.4g} deg; check that this is the assembled position"
            )
    return unknowns, warnings


def _carried(
    spec: StackSpec, scope: Scope, nominals: Mapping[str, float], before: AsWritten
) -> dict[str, float] | None:
    """The unknowns once the loops have moved there from the file's own position; None if they cannot.

    The starting values were chosen for that position. Elsewhere they may be nearer the mirror image.
    """
    from tolcli.engine.loops.nominal import LoopError
    from tolcli.engine.loops.solving import solve

    free = scope.with_free(before.parameters)
    residuals = [each for index in range(len(spec.equations)) if (each := _residual(spec, free, index, ()))]
    try:
        formulas = solve(residuals, before.position, {**nominals, **before.nominals, **before.parameters})
    except LoopError:
        return None
    position = {name: value_at(each, {**nominals, **scope.parameters}) for name, each in formulas.items()}
    return position if all(map(math.isfinite, position.values())) else None


def _used_as_angles(formulas: Iterable[Node]) -> set[str]:
    arguments = [node.args[0] for node in walk(formulas) if node.op in ("sin", "cos", "tan")]
    return {name for angle in arguments for name, weight in angle.coefficients.items() if abs(weight) == 1}


def _residual(spec: StackSpec, scope: Scope, index: int, gaps: Sequence[str]) -> Node | None:
    path, sides = ("equations", index), _EQUALS.split(spec.equations[index].translate(FULL_WIDTH))
    if len(sides) != 2:
        split = spec.equations[index].count("(") != spec.equations[index].count(")")
        mend = "put an equation with a comma in quotes" if split else "write it as left = right, with one ="
        scope.complain(path, f"this is no equation; {mend}")
        return None
    left, right = (scope.formula(path, side) for side in sides)
    if left is None or right is None:
        return None
    if held := [name for name in gaps if name in (left - right).names]:
        scope.complain(
            path,
            f"a loop cannot hold the gap {listing(held)}; add the gap's effect in the requirement instead",
        )
        return None
    if held := [name for name in spec.outside if name in (left - right).names]:
        scope.complain(
            path, f"a loop cannot hold the outside result {listing(held)}; use it in a requirement"
        )
        return None
    return left - right
