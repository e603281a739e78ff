"""The figures of a requirement that play moves: its range, and how its extremes are spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.bounds.ranges import WorstCase, open_ended, unlimited, within_limits
from tolcli.engine.extremes import searches
from tolcli.engine.extremes.conic import highest_within
from tolcli.engine.moments import sample_of
from tolcli.engine.play.lengths import LeastClearance, extremes_of
from tolcli.model.assembly import Assembly, Gap, Requirement
from tolcli.model.connected import grouped
from tolcli.model.formula.modes import ConeConstraint, modes_of
from tolcli.model.formula.nodes import Node, substitute, variable
from tolcli.model.formula.tape import value_at
from tolcli.model.margin import Reference
from tolcli.model.play import Contact, Lowering, gaps_in
from tolcli.model.population import Population

_POINTS, _FOR_SHARES, _FEWEST = 64, 256, 50  # in each replicate; in all; in all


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


def travel_of(assembly: Assembly, requirement: Requirement, population: Population) -> Travel | None:
    """None unless something stops its gaps, and it has a form whose extremes can be solved for."""
    formula, reference = requirement.formula, assembly.reference
    others = [each for each in assembly.assembling if each is not requirement]
    if not requirement.in_every_position:
        others = [each for each in others if each.contacts]
    contacts, gaps = _contacts(
        assembly, [*others, *assembly.gaps.values()], gaps_in(formula, assembly.gaps.keys())
    )
    if reference is None or not contacts or formula.has_surrogate:
        return None
    if (extremes := extremes_of(formula, contacts, gaps, reference)) is None:
        return None
    low, high = extremes
    lowest, highest = spread_of(low, population), spread_of(high, population)
    if lowest is None or highest is None:
        return None
    if unlimited(assembly, high.names) or open_ended(assembly, high.names):
        return Travel(lowest, highest, None, None)
    solved = _solved_range(assembly, formula, contacts, gaps)
    if solved is None:
        region = within_limits(assembly, high.names)
        ends = searches.by_descent(low, region).value, -searches.by_descent(-high, region).value
        return Travel(lowest, highest, _worst_case(requirement, ends, False), None)
    least, most, widest = solved
    # The parts at the middle of their limits are a witness.
    slack = 1e-4 * (most - least)
    seen = [value_at(each, reference.sizes) for each in extremes]
    is_refuted = any(each < least - slack or each > most + slack for each in seen)
    share = min(widest / (most - least), 1.0) if most > least else None
    return Travel(lowest, highest, _worst_case(requirement, (least, most), not is_refuted), share)


def least_clearance(assembly: Assembly, joint: Requirement) -> Node | None:
    """Of a joint by itself, in its best position. It is undefined where the play can open it without end."""
    contacts, gaps = _contacts(assembly, [joint], gaps_in(joint.formula, assembly.gaps.keys()))
    if assembly.reference is None or len(gaps) > len(assembly.gaps):
        return None
    return LeastClearance(contacts, gaps, assembly.reference).formula


def clearance_range(assembly: Assembly, clearance: Node) -> WorstCase | None:
    """By a search, which says by how much a fit is missed."""
    if unlimited(assembly, clearance.names):
        return None
    region = within_limits(assembly, clearance.names)
    low, high = (searches.by_descent(each, region).value for each in (clearance, -clearance))
    return (
        WorstCase((low, -high), False, False if low < 0 else None, False)
        if math.isfinite(low + high)
        else None
    )


def spread_of(formula: Node, population: Population) -> Spread | None:
    """None if it is nearly always undefined."""
    if not formula.names:
        value = value_at(formula, {})
        return Spread(value, 0.0, {}, np.array([value])) if math.isfinite(value) else None
    sizes, values, state = sample_of(formula, population, _POINTS)
    if len(values) < _FEWEST:
        return None
    some = sizes[:, :: max(len(values) // _FOR_SHARES, 1)]
    slopes = np.nan_to_num(state.picked_with_gradient(some, np.zeros(some.shape[1], dtype=int))[1])
    squares = (slopes**2).mean(axis=1) * [part.sigma**2 for part in state.space.parts]
    squares[squares < 1e-9 * squares.sum()] = 0.0
    shares = dict(zip(state.space.names, (squares / (squares.sum() or 1.0)).tolist(), strict=True))
    return Spread(float(values.mean()), float(values.std()), shares, values)


def _contacts(
    assembly: Assembly, limits: Sequence[Requirement | Gap], used: set[str]
) -> tuple[list[Contact], frozenset[str]]:
    """Those that bear on these gaps; and all the gaps, with any helpers."""
    lowering = Lowering(frozenset(assembly.gaps), (assembly.reference or Reference({}, {})).sizes)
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


def _solved_range(
    assembly: Assembly, formula: Node, contacts: Sequence[Contact], gaps: frozenset[str]
) -> tuple[float, float, float] | None:
    """Both ends, over sizes and positions together; and the longest travel of any one assembly."""
    constraints = [
        ConeConstraint(clearance, each.constraint.offsets)
        for each in contacts
        for clearance in modes_of(each.constraint.clearance, 16)
    ]
    if not (formula.is_linear and all(each.is_linear for each in constraints)):
        return None
    region = within_limits(assembly, formula.names.union(*(each.margin.names for each in constraints)))
    second = {gap: variable(f"{gap} again") for gap in gaps}
    again = [
        ConeConstraint(substitute(each.clearance, second), tuple(substitute(o, second) for o in each.offsets))
        for each in constraints
    ]
    low, high = (highest_within(each, constraints, region) for each in (-formula, formula))
    widest = highest_within(formula - substitute(formula, second), [*constraints, *again], region)
    if low is None or high is None or widest is None:
        return None
    return -low, high, widest


def _worst_case(requirement: Requirement, ends: tuple[float, float], proven: bool) -> WorstCase | None:
    if not math.isfinite(sum(ends)):
        return None
    slack, low, high = 1e-5 * (ends[1] - ends[0]), requirement.minimum, requirement.maximum
    is_within = (low is None or ends[0] >= low - slack) and (high is None or ends[1] <= high + slack)
    least, most = (searches.tidy(end, slack / 10) for end in ends)
    return WorstCase((least, most), proven, (proven or None) if is_within else False, False)
