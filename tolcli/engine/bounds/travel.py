"""The figures of a requirement that play moves: its range, and how its extremes are spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.bounds.ranges import WorstCase, open_ended, unlimited, within_limits
from tolcli.engine.extremes import searches
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.extremes.conic import SupportWithin, highest_least
from tolcli.engine.moments import sample_of
from tolcli.engine.play.lengths import LeastClearance, cones_of, extremes_of
from tolcli.model.assembly import Assembly, Gap, Requirement
from tolcli.model.connected import grouped
from tolcli.model.formula.modes import ConeConstraint, as_constraint, modes_of
from tolcli.model.formula.nodes import Node, substitute, variable
from tolcli.model.formula.tape import value_at
from tolcli.model.margin import Reference
from tolcli.model.play import HELPER, Contact, Lowering, gaps_in
from tolcli.model.population import Population
from tolcli.model.zones import Region

_POINTS, _FOR_SHARES, _FEWEST = 64, 1024, 50  # in each replicate; in all; in all
_EFFORT = 24, 6  # the starts and the rounds of a search
_SLACK = 1e-4  # of a range
_Ends = tuple[Lowest, Lowest]  # the least of a formula, and of minus it


@dataclass(frozen=True)
class Spread:
    """Over the assemblies that go together."""

    mean: float
    sigma: float
    shares: dict[str, float]  # of the variance, by the mean square of each dimension's slope
    values: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class Travel:
    """Each assembly has a lowest and a highest value among its positions."""

    lowest: Spread
    highest: Spread
    extremes: WorstCase | None
    play_share: float | None  # of the worst-case range: the most that one assembly can travel

    def deciding(self, requirement: Requirement) -> Spread:
        """The extreme that comes nearest to missing its limit."""
        low, high = (
            (self.lowest, self.highest) if requirement.in_every_position else (self.highest, self.lowest)
        )
        to_min = (
            math.inf
            if requirement.minimum is None
            else (low.mean - requirement.minimum) / (low.sigma or 1e-300)
        )
        to_max = (
            math.inf
            if requirement.maximum is None
            else (requirement.maximum - high.mean) / (high.sigma or 1e-300)
        )
        return low if to_min < to_max else high


def ends_of(assembly: Assembly, requirement: Requirement) -> tuple[Node, Node] | None:
    """Its lowest and highest value among one assembly's positions; None as for `travel_of`."""
    formula, reference = requirement.formula, assembly.reference
    if reference is None or formula.has_surrogate:
        return None
    contacts, gaps = _limiting(assembly, requirement, reference)
    return extremes_of(formula, contacts, gaps, reference) if contacts else None


def _limiting(
    assembly: Assembly, requirement: Requirement, reference: Reference
) -> tuple[list[Contact], frozenset[str]]:
    others = [each for each in assembly.assembling if each is not requirement]
    if not requirement.in_every_position:
        others = [each for each in others if each.contacts]
    return _contacts(assembly, [*others, *assembly.gaps.values()], requirement.formula, reference)


def travel_of(assembly: Assembly, requirement: Requirement, population: Population) -> Travel | None:
    """None unless something stops its gaps, and it has a form whose extremes can be solved for."""
    formula, reference = requirement.formula, assembly.reference
    if reference is None or (extremes := ends_of(assembly, requirement)) is None:
        return None
    contacts, gaps = _limiting(assembly, requirement, reference)
    low, high = extremes
    lowest, highest = spread_of(low, population), spread_of(high, population)
    if lowest is None or highest is None:
        return None
    scale = max(lowest.sigma, highest.sigma)
    lowest, highest = _without_noise(lowest, scale), _without_noise(highest, scale)
    if unlimited(assembly, high.names) or open_ended(assembly, high.names):
        return Travel(lowest, highest, None, None)
    constraints = [
        ConeConstraint(clearance, each.constraint.offsets)
        for each in contacts
        for clearance in modes_of(each.constraint.clearance, 16)
    ]
    region = within_limits(assembly, high.names)
    ends, widest = _proven_ends(formula, constraints, region), _widest(formula, constraints, gaps, region)
    if ends and _are_refuted(ends, [value_at(each, reference.sizes) for each in extremes]):
        ends = widest = None
    if ends is None:
        bottom, top, widest = searches.each_by_descent([low, -high, low - high], region, *_EFFORT)
        ends = bottom, top
    widest = widest or searches.by_descent(low - high, region, *_EFFORT)
    span = -ends[1].value - ends[0].value
    share = min(-widest.value / span, 1.0) if 0 < span < math.inf else None
    return Travel(lowest, highest, _worst_case(requirement, ends), share)


def _without_noise(spread: Spread, scale: float) -> Spread:
    """The least of a distance is often 0 in every assembly, and then has no contributors."""
    if spread.sigma >= _SLACK * scale:
        return spread
    mean = searches.tidy(spread.mean, _SLACK * scale)
    return Spread(mean, 0.0, {}, np.full(len(spread.values), mean))


def _are_refuted(ends: _Ends, seen: Sequence[float]) -> bool:
    """The parts at the middle of their limits are a witness."""
    least, most = ends[0].value, -ends[1].value
    return any(
        each < least - _SLACK * (most - least) or each > most + _SLACK * (most - least) for each in seen
    )


def least_clearance(assembly: Assembly, joint: Requirement) -> Node | None:
    """Of a joint by itself, in its best position. It is undefined where the play can open it without end."""
    if (reference := assembly.reference) is None:
        return None
    contacts, gaps = _contacts(assembly, [joint], joint.formula, reference)
    return LeastClearance(contacts, gaps, reference).formula if len(gaps) == len(assembly.gaps) else None


def clearance_range(assembly: Assembly, joint: Requirement, clearance: Node) -> WorstCase | None:
    """Its low end is by a search, which says by how much a fit is missed."""
    if unlimited(assembly, clearance.names):
        return None
    region = within_limits(assembly, clearance.names)
    assert assembly.reference, "the clearance was solved from it"
    cones = [each.constraint for each in _contacts(assembly, [joint], joint.formula, assembly.reference)[0]]
    low = searches.by_descent(clearance, region)
    most = highest_least(cones, region) if all(each.is_linear for each in cones) else None
    high = Lowest(-most[0], -most[0], most[1], True, 0.0) if most else searches.by_descent(-clearance, region)
    if not math.isfinite(low.value + high.value):
        return None
    holds = False if low.value < 0 else None
    return WorstCase((low.value, -high.value), False, holds, False, (low.sizes, high.sizes))


def spread_of(formula: Node, population: Population, points: int = _POINTS) -> Spread | None:
    """None if it is nearly always undefined."""
    if not formula.names:
        value = value_at(formula, {})
        return Spread(value, 0.0, {}, np.array([value])) if math.isfinite(value) else None
    sizes, values, state = sample_of(formula, population, points)
    if len(values) < _FEWEST:
        return None
    some = sizes[:, : min(len(values) // 2, _FOR_SHARES)]  # the second half mirrors the first
    slopes = np.nan_to_num(state.picked_with_gradient(some, np.zeros(some.shape[1], dtype=int))[1])
    squares = (slopes**2).mean(axis=1) * [part.sigma**2 for part in state.space.parts]
    squares[squares < 1e-9 * squares.sum()] = 0.0
    shares = dict(zip(state.space.names, (squares / (squares.sum() or 1.0)).tolist(), strict=True))
    return Spread(float(values.mean()), float(values.std()), shares, values)


def _contacts(
    assembly: Assembly, limits: Sequence[Requirement | Gap], formula: Node, reference: Reference
) -> tuple[list[Contact], frozenset[str]]:
    """Those that bear on the formula's gaps; and all the gaps, with any helpers."""
    lowering = Lowering(frozenset(assembly.gaps), reference.sizes)
    used = gaps_in(formula, assembly.gaps.keys())
    contacts = [
        Contact(constraint, margin.sources)
        for each in limits
        for margin in each.margins
        for constraint in lowering.constraints(margin.formula)
    ]
    gaps = frozenset([*assembly.gaps, *lowering.helpers])
    held = {each: gaps_in(each.constraint.margin, gaps) for each in contacts}
    pieces = grouped(list(held), list(held.values()))
    return [each for piece in pieces if any(held[c] & used for c in piece) for each in piece], gaps


def _least(formula: Node, constraints: Sequence[ConeConstraint], region: Region) -> Lowest | None:
    """Over sizes and positions together. It must be linear, or a linear formula less a hypot of such."""
    cone = as_constraint(formula)
    if not all(each.is_linear for each in (cone, *constraints)):
        return None
    if (support := SupportWithin.of(constraints, formula.names, region)) is None:
        return None
    found = (
        searches.of_constraint_on(cone, support) if cone.offsets else searches.of_linear_on(formula, support)
    )
    sizes = {name: size for name, size in found.sizes.items() if name in region.box}
    return replace(found, sizes=sizes) if found.proven else None


def _proven_ends(formula: Node, constraints: Sequence[ConeConstraint], region: Region) -> _Ends | None:
    if formula.is_linear:
        low, high = (_least(each, constraints, region) for each in (formula, -formula))
        return (low, high) if low and high else None
    for side in (1.0, -1.0):
        if cones := cones_of(formula * side, lambda part: part.is_linear):
            ends = _ends_of_least(cones, constraints, region)
            return (ends[1], ends[0]) if ends and side < 0 else ends
    return None


def _ends_of_least(
    cones: Sequence[ConeConstraint], constraints: Sequence[ConeConstraint], region: Region
) -> _Ends | None:
    """The highest that the least of the cones can be is the highest floor under them all."""
    lows = [found for each in cones if (found := _least(each.margin, constraints, region))]
    if len(lows) < len(cones):
        return None
    low, rise = min(lows, key=lambda each: each.value), variable(f"{HELPER} rise")
    above = [ConeConstraint(each.clearance - rise - low.value, each.offsets) for each in cones]
    high = _least(-rise - low.value, [*constraints, *above, ConeConstraint(rise)], region)
    return (low, high) if high else None


def _widest(
    formula: Node, constraints: Sequence[ConeConstraint], gaps: frozenset[str], region: Region
) -> Lowest | None:
    """Minus the longest travel of any one assembly, as the difference between two of its positions."""
    if not formula.is_linear:
        return None
    second = {gap: variable(f"{gap} again") for gap in gaps}
    again = [
        ConeConstraint(substitute(each.clearance, second), tuple(substitute(o, second) for o in each.offsets))
        for each in constraints
    ]
    return _least(substitute(formula, second) - formula, [*constraints, *again], region)


def _worst_case(requirement: Requirement, ends: _Ends) -> WorstCase | None:
    """Where one position within the limits is enough, the range over all of them decides nothing."""
    least, most, proven = ends[0].value, -ends[1].value, all(each.proven for each in ends)
    if not math.isfinite(least + most):
        return None
    slack, low, high = 1e-5 * (most - least), requirement.minimum, requirement.maximum
    is_within = (low is None or least >= low - slack) and (high is None or most <= high + slack)
    holds = (proven or None) if is_within else False
    return WorstCase(
        (searches.tidy(least, slack / 10), searches.tidy(most, slack / 10)),
        proven,
        holds if requirement.in_every_position else None,
        False,
        (ends[0].sizes, ends[1].sizes),
    )
