"""All free tolerances times one factor."""

from tolcli.errors import listing
from tolcli.model.callouts import Callout, Distance
from tolcli.stackfile.stack import Stack
from tolcli.studies.allocation.design_space import DesignSpace, Limits
from tolcli.studies.allocation.proposal import Infeasible, Proposed
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudySetup


def allocate(stack: Stack, setup: StudySetup) -> Proposed:
    limits, scenario = Limits(stack), Scenario(setup)
    involved = limits.by_rate | limits.by_worst_case
    unfixed = [
        each
        for name, each in stack.assembly.tolerances.items()
        if name in involved and not each.sourcing.fixed
    ]
    effective = limits.effective_tolerances(scenario)
    free = [each for each in unfixed if each.half_width and each.name in effective]
    free_names = {each.name for each in free}
    held = [
        each.name
        for each in unfixed
        if each.name not in free_names and each.half_width != 0 and not isinstance(each, Callout | Distance)
    ]
    given = f"the ppm does not depend on the tolerance of {listing(held)}, whose process is given outright"
    if not involved:
        raise Infeasible("no dimension bears on the limits, so there is no tolerance to allocate")
    if not free:
        raise Infeasible(
            f"{given}; try --method rss"
            if held
            else "every tolerance is fixed; remove 'fixed' from a dimension"
        )
    space = DesignSpace(stack, setup, limits, free)
    point, _ = space.scaled(space.start)
    space.refuse_if_unbounded(point)
    return Proposed(space.half_widths(point), (f"{given}; it is left as it is",) if held else ())
