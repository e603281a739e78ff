"""The methods of allocation, each with the flags that it takes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Dimension
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.stackfile.stack import Stack
from tolcli.studies.allocation import handbook, least_cost, reshare, scaling
from tolcli.studies.allocation.handbook import Handbook
from tolcli.studies.allocation.proposal import Infeasible, Proposed
from tolcli.studies.shared.setup import StudySetup, require

_LARGEST_GOAL = 30  # sigmas; a tail further out than this is no longer a double
_SETTLING_ROUNDS = 40


@dataclass(frozen=True)
class Request:
    method: str
    goal: float | None
    weights: Sequence[float] | None
    step: float | None = None


@dataclass(frozen=True)
class Plan:
    """A method made ready for one stack. `propose` raises Infeasible."""

    propose: Callable[[], Proposed]
    handbook: Handbook | None = None
    notes: tuple[str, ...] = ()
    resharing: Callable[[Assembly], reshare.Resharing | None] = lambda _: None


@dataclass(frozen=True)
class Method:
    plan: Callable[[Stack, StudySetup, Request], Plan]
    lowest_goal: float | None = None  # None if it takes no goal
    takes_weights: bool = False

    def of(self, stack: Stack, setup: StudySetup, request: Request) -> Plan:
        if request.goal is not None:
            owners = ", ".join(handbook.METHODS)
            require(self.lowest_goal is not None, "--goal", f"belongs to the methods {owners}; pick one")
            sound = (self.lowest_goal or 0.0) < request.goal <= _LARGEST_GOAL
            require(sound, "--goal", "give a number of sigmas, such as 6")
        paired = (request.weights is not None) == self.takes_weights
        require(paired, "--weights", "--method reshare and --weights a,b,c go together")
        return self.plan(stack, setup, request)


def _by_handbook(stack: Stack, setup: StudySetup, request: Request) -> Plan:
    book, notes = handbook.budgets_of(stack, request.method, request.goal or handbook.DEFAULT_GOAL)
    # A tolerance that grows from one limit moves the middle, and with it the budget that it comes from.
    for _ in range(_SETTLING_ROUNDS):
        resized = _anchored_halfway(stack.assembly, request.method, book)
        if not resized:
            break
        stack = replace(stack, assembly=stack.assembly.with_dimensions(*resized))
        book, notes = handbook.budgets_of(stack, request.method, book.goal)
    return Plan(lambda: handbook.allocate(stack.assembly, request.method, book), book, tuple(notes))


def _anchored_halfway(assembly: Assembly, method: str, book: Handbook) -> list[Dimension]:
    """The dimensions with an anchor, each at the geometric mean of its tolerance and the one it would get."""
    anchored = [each for each in assembly.dimensions.values() if each.anchor is not None]
    try:
        wanted = handbook.allocate(assembly, method, book).half_widths
        return [
            each.resized(math.sqrt((each.half_width or 0.0) * wanted[each.name]))
            for each in anchored
            if each.name in wanted
        ]
    except (Infeasible, ImpossibleDimension):
        return []


def _by_resharing(stack: Stack, setup: StudySetup, request: Request) -> Plan:
    given = tuple(request.weights or (1.0, 1.0, 1.0))
    sound = len(given) == 3 and min(given) >= 0 and min(given[:2]) > 0
    require(sound, "--weights", "give three positive numbers, such as 1,10,0.002")
    weights = given[0], given[1], given[2]
    return Plan(
        lambda: reshare.allocate(stack, setup, weights),
        resharing=lambda new: reshare.summary(stack.assembly, new, weights, setup),
    )


METHODS = {
    "worst-case": Method(_by_handbook, lowest_goal=0.0),
    "statistical": Method(_by_handbook, lowest_goal=0.0),
    "rss": Method(_by_handbook, lowest_goal=0.0),
    "dynamic-rss": Method(_by_handbook, lowest_goal=handbook.MEAN_SHIFT),
    "scale": Method(lambda stack, setup, _: Plan(lambda: scaling.allocate(stack, setup))),
    "cost": Method(
        lambda stack, setup, request: Plan(lambda: least_cost.allocate(stack, setup, request.step))
    ),
    "reshare": Method(_by_resharing, takes_weights=True),
}
