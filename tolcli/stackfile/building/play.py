"""What a file with gaps must keep to."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from tolcli.engine.play.checks import runaway
from tolcli.model.assembly import RANDOM, Assembly
from tolcli.model.margin import Reference
from tolcli.model.play import Lowering, NotConcave

Move = dict[str, float]  # of the gaps; the one that matters most is first


def reference_of(assembly: Assembly) -> Reference:
    dimensions, operating = assembly.dimensions, assembly.operating
    return Reference(
        {name: each.target + each.distribution.mean for name, each in dimensions.items()}
        | {name: each.start for name, each in operating.items()},
        {name: each.distribution.sigma or (each.half_width or 0.0) / 3 for name, each in dimensions.items()}
        | dict.fromkeys(operating, 0.0),
    )


def _unstopped_gap(move: Move) -> str:
    name, size = next(iter(move.items()))
    return (
        f"it must hold in every position, but nothing stops the gap {name} from "
        f"{'rising' if size > 0 else 'falling'} without end; give {name} a {'max' if size > 0 else 'min'}, "
        "or a requirement that limits it"
    )


def faults(assembly: Assembly, unstopped: Callable[[Move], str | None]) -> Iterator[tuple[str, str]]:
    """The name of a requirement or a gap, and what is wrong with it. `unstopped` may word a runaway."""
    # Any formula can be judged in one random position. Only its worst case must keep to the forms of `every`.
    judged = {n: each for n, each in assembly.requirements.items() if each.holds != RANDOM or each.worst_case}
    demands = replace(assembly, requirements=judged).at_worst.demands
    assert demands.reference
    lowering, gaps = Lowering(frozenset(demands.gaps), demands.reference.sizes), frozenset(demands.gaps)
    allowed, required, is_sound = [], [], True
    always = set(demands.always)
    for margin in demands.all_margins:
        name = margin.sources[0][0]
        try:
            if margin in always:
                required.append((name, lowering.whole_constraints(margin.formula)))
            else:
                allowed += lowering.constraints(margin.formula)
        except NotConcave as error:
            is_sound = False
            yield name, str(error)
    if not is_sound:
        return
    for name, constraints in required:
        if move := runaway(allowed, constraints, gaps, demands.reference):
            yield name, unstopped(move) or _unstopped_gap(move)
