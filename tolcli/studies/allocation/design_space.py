"""The tolerances that may change, the limits that they must meet, and the scaling that just meets them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import compress

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.bounds.lowest import lowest
from tolcli.engine.bounds.ranges import unlimited, within_limits
from tolcli.engine.evaluation import for_solves
from tolcli.engine.events import Event, event_of
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.moments import moments_of
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import PPM, Failure, Probability, likeliest_first
from tolcli.engine.statistics.variance_shares import variance_shares
from tolcli.errors import listing
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import assume
from tolcli.model.dimension import Dimension
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Demands
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.solvers.optimisers import last_not_above
from tolcli.stackfile.stack import Stack
from tolcli.studies.allocation.proposal import HalfWidths, Infeasible
from tolcli.studies.shared.evaluation import worst_case_conditions
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudySetup

_SCATTERS = 10.0  # about what a solved margin spans, in its own units
_SHIFT = "move a nominal with --shift"
_WORTH_NAMING = 0.02  # of the variance
_WITH_SOLVES = 0.02  # a precision. It moves a tolerance by about a tenth of that.
_BOTH_ERRORS = 2.2  # the search's error, the verification's, and a little to spare

# How far a tolerance with no range of its own may move from where it is.
_TIGHTEST, _WIDEST = 1e-6, 1e4


@dataclass(frozen=True)
class Limit:
    subject: str
    demands: Demands
    max_ppm: float


def _stated(assembly: Assembly) -> list[Limit]:
    own = [
        Limit(name, assembly.demands_of(each), each.max_ppm)
        for name, each in assembly.requirements.items()
        if each.max_ppm is not None
    ]
    return (
        own if assembly.max_ppm is None else [Limit("the assembly", assembly.demands, assembly.max_ppm), *own]
    )


class Limits:
    """Everything that the file demands: ppm limits, and margins that must hold at worst case."""

    def __init__(self, stack: Stack) -> None:
        assembly = stack.assembly
        self.rates = [limit for limit in _stated(assembly) if 0 < limit.max_ppm < PPM]
        demanded = worst_case_conditions(stack, assembly)
        # No ppm at all can only come from parts that cannot fail within their limits.
        self.zero = [limit for limit in _stated(assembly.at_worst) if limit.max_ppm == 0]
        certain = [demanded, *(play_of(limit.demands) for limit in self.zero)]
        self.certain: dict[Node, str] = {
            margin.formula: " and ".join(dict(margin.sources))
            for conditions in certain
            for margin in conditions.margins
            if not unlimited(assembly, margin.formula.names)
        }
        if not (self.rates or self.zero or self.certain):
            raise stack.error(
                ("max_ppm",), "there is no limit to allocate toward; add max_ppm, or give --max-ppm"
            )
        self._rated = frozenset().union(*(play_of(limit.demands).names for limit in self.rates))
        self.by_rate = frozenset(
            name for name in assembly.tolerances if not self._rated.isdisjoint(assembly.stretches(name))
        )
        self._assembly = assembly

    @cached_property
    def by_worst_case(self) -> frozenset[str]:
        return _behind_worst_cases(self._assembly, list(self.certain))

    def effective_tolerances(self, scenario: Scenario) -> frozenset[str]:
        """Those that bear on any limit."""
        return self.by_worst_case | scenario.moved_by_tolerance(self._assembly, self._rated)


def for_the_search(stack: Stack, setup: StudySetup) -> StudySetup:
    """The verification afterwards then rests on other samples than the search did."""
    settings = for_solves(play_of(stack.assembly.demands).margins, setup.settings, _WITH_SOLVES)
    return replace(setup, settings=replace(settings.for_search(), seed=settings.seed + 1))


def cautious(probability: Probability) -> float:
    """Allowing for the error of the verification as well, so that it does not straddle the limit."""
    return probability.value + _BOTH_ERRORS * probability.error


@dataclass(frozen=True)
class Standing:
    """How one set of tolerances does."""

    excess: float  # over the nearest limit, as a log ratio; at most 0 if all are met
    noise: float  # the relative error of that limit's probability
    subject: str  # whose limit it is
    events: tuple[Event, ...]


class DesignSpace:
    """Points are arrays of log(half-width)."""

    def __init__(self, stack: Stack, setup: StudySetup, limits: Limits, free: Sequence[Dimension]) -> None:
        self.stack, self.limits, self.free = stack, limits, list(free)
        self.setup = for_the_search(stack, setup)
        self.low, self.high = np.log([half_width_range(each, stack.assembly) for each in free]).T
        self.start = np.clip(np.log([each.half_width or 0.0 for each in free]), self.low, self.high)
        self._refines = stack.assembly.callouts.refines
        self.open_ended = np.array(
            [not (each.sourcing.half_width_range or each.name in self._refines) for each in free]
        )
        self._scales = {formula: _spread(stack.assembly, formula) for formula in limits.certain}

    def half_widths(self, point: Floats) -> HalfWidths:
        found = {each.name: math.exp(value) for each, value in zip(self.free, point, strict=True)}
        drawn = self.stack.assembly.tolerances
        # An orientation zone wider than its location zone would refine nothing.
        for name in found.keys() & self._refines.keys():
            location = self._refines[name]
            found[name] = min(found[name], found.get(location) or drawn[location].half_width or math.inf)
        return found

    def assembly(self, point: Floats) -> Assembly:
        widths = self.half_widths(point)
        return self.stack.assembly.with_tolerances(*(each.resized(widths[each.name]) for each in self.free))

    def worst_case_margin(self, assembly: Assembly, formula: Node) -> tuple[float, dict[str, float]]:
        """The least that a margin can be, against its present spread; and the sizes that give it."""
        least = lowest(formula, within_limits(assembly, formula.names))
        return float(np.clip(least.safest / self._scales[formula], -1e6, 1e6)), least.sizes

    def scale_of(self, formula: Node) -> float:
        return self._scales[formula]

    def standing(self, point: Floats) -> Standing:
        assembly, setup = self.assembly(point), self.setup
        assumption = assume(assembly, setup.model, setup.eta)
        events = tuple(event_of(limit.demands, assumption, setup.settings, []) for limit in self.limits.rates)
        found = []
        for limit, event in zip(self.limits.rates, events, strict=True):
            probability = event.probability
            if isinstance(probability, Failure):
                found.append((math.log(PPM / limit.max_ppm), 0.0, limit.subject))
                continue
            share = cautious(probability)
            noise = probability.error / probability.value if probability.value else 0.0
            excess = math.log(share * PPM / limit.max_ppm) + 1e-8 if share else -math.inf
            found.append((excess, noise, limit.subject))
        found += [
            (-self.worst_case_margin(assembly, f)[0] - 1e-12, 0.0, f"{name} at worst case")
            for f, name in self.limits.certain.items()
        ]
        excess, noise, subject = max(found, default=(-math.inf, 0.0, ""))
        return Standing(excess, noise, subject, events)

    def scaled(self, point: Floats, moving: Floats | None = None) -> tuple[Floats, Standing]:
        """The tolerances times the one factor that just meets every limit, each held to its range."""
        direction = np.ones(len(point)) if moving is None else moving

        def at(step: float) -> Floats:
            return np.clip(point + step * direction, self.low, self.high)

        @cache
        def standing(step: float) -> Standing:
            self.setup.settings.progress(f"allocating: tolerances times {math.exp(step):.4g}")
            return self.standing(at(step))

        # Widen if the limits are met, and tighten if not, by growing steps until that changes.
        side = 1.0 if standing(0.0).excess <= 0 else -1.0
        near, far = 0.0, side * float(np.clip(abs(standing(0.0).excess) / 10, 1e-6, 0.3))
        while (standing(far).excess <= 0) == (side > 0):
            if np.array_equal(at(far), at(far + side)):
                if side < 0:
                    raise Infeasible(self._blockers(at(far), standing(far)))
                return at(far), standing(far)
            near, far = far, far + side * min(3 * abs(far), 2.0)
        inside, outside = (near, far) if side > 0 else (far, near)
        tolerance = max(min(standing(inside).noise, 0.02), 1e-6)
        step = last_not_above(
            lambda value: standing(value).excess, inside, outside, tolerance, 40 if tolerance < 1e-3 else 12
        )
        return at(step), standing(step)

    def refuse_if_unbounded(self, point: Floats) -> None:
        is_runaway = self.open_ended & (point > self.high - 0.5)
        if runaway := [each.name for each in compress(self.free, is_runaway)]:
            message = (
                f"no limit keeps {listing(runaway)} from widening without end; "
                "give a tol_range, or 'fixed: true'"
            )
            raise self.stack.error(self.stack.place_of(runaway[0]), message)

    def _blockers(self, point: Floats, standing: Standing) -> str:
        """Why even the tightest tolerances, at `point`, miss a limit."""
        assembly = self.assembly(point)
        events = dict(zip((limit.subject for limit in self.limits.rates), standing.events, strict=True))
        if event := events.get(standing.subject):
            if isinstance(event.probability, Failure):
                return f"{standing.subject} has no answer, however tight: {event.probability.caveat}"
            ranks = [likeliest_first(each) for each in event.worst.estimate.by_margin] or [0.0]
            margin = event.margins[int(np.argmin(ranks))]
            formula, source = margin.formula, " and ".join(dict(margin.sources))
            opening = (
                f"{standing.subject} stays at {float(f'{event.probability.value * PPM:.4g}'):.10g} ppm, "
                f"most of it from {source},"
            )
        else:
            formula = min(
                self.limits.certain, key=lambda formula: self.worst_case_margin(assembly, formula)[0]
            )
            opening = f"{standing.subject} is missed"
        opening += " even at the tightest tolerances allowed"
        population = Scenario(self.setup).population(assembly)
        moments = moments_of(formula, population)
        if moments.mean is not None and moments.mean <= 0 and formula.has_solved_play:
            return f"{opening}: even perfect parts do not meet it; change a nominal size"
        if moments.mean is not None and moments.mean <= 0:
            return f"{opening}: its mean is {-moments.mean + 0.0:.4g} outside its limit; {_SHIFT}"
        free = {each.name: each for each in self.free}
        shares = sorted(
            assembly.by_tolerance(variance_shares(formula, population)).items(), key=lambda pair: -pair[1]
        )
        reasons = [
            f"{name} ({_why_stuck(assembly.tolerances[name], name in free)})"
            for name, share in shares[:5]
            if share > _WORTH_NAMING
        ]
        return f"{opening}. It is blocked by {', '.join(reasons)}; free one of them, or {_SHIFT}"


def _behind_worst_cases(assembly: Assembly, formulas: Sequence[Node]) -> frozenset[str]:
    """The tolerances, and not the dimensions, that the worst cases of these formulas depend on."""
    callouts = assembly.callouts
    names = frozenset[str]().union(*(formula.names for formula in formulas))
    names = names.union(*(zone.names for zone in callouts.zones_behind(names)))
    drawn = {name for each in callouts.spreads_behind(names) for name in each.tolerances}
    return (names - drawn).union(_binding(assembly, sorted(drawn), formulas))


def _binding(assembly: Assembly, tolerances: Sequence[str], formulas: Sequence[Node]) -> Iterator[str]:
    """Those whose zone is not hidden by another's: twice as wide, they make a worst case worse."""

    @cache
    def least(formula: Node, wider: str | None) -> Lowest:
        each = assembly.tolerances[wider] if wider else None
        drawn = assembly.with_tolerances(each.resized(2 * (each.half_width or 0.0))) if each else assembly
        return lowest(formula, within_limits(drawn, formula.names))

    for name in tolerances:
        try:
            pairs = ((least(each, None), least(each, name)) for each in formulas)
            if any(each.has_solved_play for each in formulas) or any(
                b.value < a.value - 2 * b.rounding for a, b in pairs
            ):
                yield name
        except ImpossibleDimension:
            yield name


def _why_stuck(dimension: Dimension, free: bool) -> str:
    if dimension.sourcing.fixed:
        return "fixed"
    if free:
        return "at the tightest that its tol_range, options or batches allow"
    return "its process is given" if dimension.shape or dimension.batches else "not being allocated"


def _spread(assembly: Assembly, formula: Node) -> float:
    if formula.has_solved_play:
        return _SCATTERS
    region = within_limits(assembly, formula.names)
    spread = -lowest(-formula, region).value - lowest(formula, region).value
    return spread if 0 < spread < math.inf else 1.0


def half_width_range(dimension: Dimension, assembly: Assembly) -> tuple[float, float]:
    present = dimension.half_width or 0.0
    low, high = dimension.sourcing.half_width_range or (0.0, present * _WIDEST)
    high = high or present * _TIGHTEST
    low = low or min(present, high) * _TIGHTEST
    return _possible(dimension, assembly, low), _possible(dimension, assembly, high)


def _possible(dimension: Dimension, assembly: Assembly, wanted: float) -> float:
    """As near to `wanted` as the dimension's declared batches and inertia permit."""
    present, callouts = dimension.half_width or 0.0, assembly.callouts

    def misfit(half_width: float) -> float:
        try:
            resized = dimension.resized(half_width)
            if dimension.name in callouts.tolerances:
                assembly.with_tolerances(resized)
        except ImpossibleDimension:
            return math.inf
        return -math.inf

    if misfit(wanted) < 0:
        return wanted
    edge = last_not_above(misfit, present, wanted, tolerance=0.0, steps=45)
    # A hair inside, so that the tolerance is still possible once it is cut to six digits.
    return min(edge * (1 + 2e-5), present) if wanted < present else max(edge * (1 - 2e-5), present)
