"""The classical ranges of a requirement, from the parts' limits alone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from tolcli.engine.bounds.lowest import lowest, undefined_within
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.limit_checks import all_met
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import gradient_at, value_at
from tolcli.model.margin import linear_value
from tolcli.model.zones import Region

Range = tuple[float, float]
_PROBE = 1e-3  # half-widths
_OPEN_END = 1e4  # half-widths


@dataclass(frozen=True)
class Chain:
    """A formula as a sum of parts about the middle of their limits; if it is not linear, its tangent."""

    middle: float
    coefficients: dict[str, float]
    half_widths: dict[str, float]  # each dimension's, times the size of its coefficient
    counts: dict[str, int]

    @property
    def single_parts(self) -> list[float]:
        """The half-width that each part adds."""
        return [
            w / self.counts[n] for n, w in self.half_widths.items() if w > 0 for _ in range(self.counts[n])
        ]

    @property
    def worst_case(self) -> float:
        return math.fsum(self.half_widths.values())

    @property
    def rss(self) -> float:
        return math.hypot(*self.single_parts)

    @property
    def modified_rss(self) -> float:
        count = len(self.single_parts)
        if count <= 1:
            return self.worst_case
        return self.rss + 0.5 * (self.worst_case - self.rss) / (math.sqrt(count) - 1)

    def about_middle(self, half_width: float) -> Range:
        return self.middle - half_width, self.middle + half_width


@dataclass(frozen=True)
class WorstCase:
    range: Range
    proven: bool
    holds: bool | None  # whether the requirement is met throughout
    undefined: bool  # for some parts within their limits
    # The parts that give the low end, and the high one.
    sizes: tuple[dict[str, float], ...] = field(default=(), repr=False, compare=False)


def unlimited(assembly: Assembly, names: frozenset[str]) -> list[str]:
    return [name for name, each in assembly.dimensions.items() if name in names and each.half_width is None]


def open_ended(assembly: Assembly, names: frozenset[str]) -> list[str]:
    return [name for name, each in assembly.dimensions.items() if name in names and each.is_open_ended]


def has_zones(assembly: Assembly, formula: Node) -> bool:
    """Whether it depends on a deviation component, whose half-width is a statistical reading."""
    return any(
        assembly.dimensions[name].is_deviation_component
        for name in formula.names & assembly.dimensions.keys()
    )


def worst_case_shares(assembly: Assembly, formula: Node) -> dict[str, float]:
    """Each tolerance's share of the range that a linear formula has over its zones."""
    region = within_limits(assembly, formula.names)
    low, high = (lowest(each, region).sizes for each in (formula, -formula))
    spans = assembly.by_tolerance(
        {n: weight * (high[n] - low[n]) for n, weight in formula.coefficients.items()}
    )
    total = sum(spans.values())
    return {name: max(round(span / total, 5), 0.0) for name, span in spans.items()} if total > 0 else {}


def value_for(formula: Node, sizes: dict[str, float]) -> float:
    """The formula's value, which is exactly 0 where a linear one is 0 on paper."""
    if not formula.is_linear:
        return value_at(formula, sizes)
    value, rounding = linear_value(formula, sizes)
    return value if abs(value) > rounding else 0.0


def nominal_position(assembly: Assembly) -> dict[str, float]:
    """The unknowns at the nominal sizes, each in its own unit."""
    return {
        name: value_for(each.formula, assembly.nominals) / each.unit.scale
        for name, each in assembly.unknowns.items()
    }


def chain_of(assembly: Assembly, formula: Node) -> Chain | None:
    """None where a part lacks a limit, or the formula has no usable tangent."""
    if not formula.names <= assembly.dimensions.keys():  # no one tangent holds for all of its travel
        return None
    if unlimited(assembly, formula.names) or open_ended(assembly, formula.names):
        return None
    used = {name: each for name, each in assembly.dimensions.items() if name in formula.names}
    targets = {name: each.target for name, each in used.items()}
    derivatives = gradient_at(formula, targets)
    widths = {name: abs(derivatives[name]) * (each.half_width or 0.0) for name, each in used.items()}
    chain = Chain(
        value_for(formula, targets),
        {name: derivatives[name] for name in used},
        widths,
        {name: each.count for name, each in used.items()},
    )
    usable = math.isfinite(chain.middle + chain.worst_case) and (formula.is_linear or chain.worst_case > 0)
    if usable and not formula.is_linear and has_zones(assembly, formula):
        # An angle or a distance that is 0 as drawn is the tip of a cone, where rounding picks the tangent.
        back = {
            n: targets[n] - math.copysign(_PROBE * (e.half_width or 0.0), derivatives[n])
            for n, e in used.items()
        }
        usable = value_at(formula, back) < chain.middle
    return chain if usable else None


def within_limits(assembly: Assembly, names: Iterable[str]) -> Region:
    """With the zones that bear on these names. An open end is put far out."""
    box = {name: (each.minimum, each.maximum) for name, each in assembly.operating.items()}
    for name, each in assembly.dimensions.items():
        if each.limits:
            far = _OPEN_END * (each.half_width or abs(each.target) or 1.0) if each.is_open_ended else math.inf
            box[name] = max(each.limits[0], each.target - far), min(each.limits[1], each.target + far)
    zones = tuple(assembly.callouts.zones_behind(names))
    return Region(box | {name: ends for zone in zones for name, ends in zone.reaches.items()}, zones)


def largest_of(assembly: Assembly, formulas: Sequence[Node]) -> float | None:
    """The most that any can be, for parts within their limits. None with play, or if a part has none."""
    names = frozenset().union(*(each.names for each in formulas))
    if not names <= assembly.dimensions.keys() or unlimited(assembly, names):
        return None
    region = within_limits(assembly, names)
    return max(-lowest(-each, region).value for each in dict.fromkeys(formulas))


def extremes_in_service(assembly: Assembly, formula: Node) -> tuple[Node, Node]:
    """Each assembly's lowest and highest value over the operating ranges. The formula may have no gaps."""
    if formula.names.isdisjoint(assembly.operating) or not assembly.reference:
        return formula, formula
    from tolcli.engine.operating.worst_points import least_over

    operating = tuple(assembly.operating.values())
    return least_over(formula, operating, assembly.reference), -least_over(
        -formula, operating, assembly.reference
    )


def worst_case_of(assembly: Assembly, requirement: Requirement) -> WorstCase | None:
    formula = requirement.formula
    if assembly.has_play(requirement) or unlimited(assembly, formula.names):
        return None
    region = within_limits(assembly, formula.names)
    bottom, top = extremes_in_service(assembly, formula)
    low, high = lowest(bottom, region), lowest(-top, region)
    undefined = undefined_within(bottom, region)
    ends = _end(low, assembly, formula, region), 0.0 - _end(high, assembly, formula, region)
    sizes = low.sizes, high.sizes
    if formula.has_surrogate:
        holds = conditions_hold(assembly, [each.formula for each in requirement.margins])
        return WorstCase(ends, False, holds, bool(undefined), sizes)
    verdicts = [_is_defined(undefined)]
    if requirement.minimum is not None:
        verdicts.append(_is_at_least(low, requirement.minimum))
    if requirement.maximum is not None:
        verdicts.append(_is_at_least(high, -requirement.maximum))
    return WorstCase(ends, low.proven and high.proven, all_met(verdicts), bool(undefined), sizes)


def _end(least: Lowest, assembly: Assembly, formula: Node, region: Region) -> float:
    """The least value that was found, or minus infinity where there is no least."""
    # Near a pole the search finds ever larger numbers, and no bound on them.
    if least.lower_bound == -math.inf and least.value < -1e8:
        return -math.inf
    for name in open_ended(assembly, formula.names):
        smallest, largest = region.box[name]
        open_end = largest if assembly.dimensions[name].only_limit == "min" else smallest
        if least.sizes.get(name) == open_end:
            return -math.inf
    return least.value


def conditions_hold(assembly: Assembly, formulas: list[Node]) -> bool | None:
    """Whether every margin holds for all parts within their limits."""
    region = within_limits(assembly, frozenset().union(*(each.names for each in formulas)))
    verdicts: list[bool | None] = []
    for formula in formulas:
        if formula.has_surrogate:
            from tolcli.engine.surrogate.model import is_surely_negative

            verdicts.append(False if is_surely_negative(formula, lowest(formula, region).sizes) else None)
            continue
        verdicts.append(_is_at_least(lowest(formula, region, enough=0.0), 0.0))
        verdicts.append(_is_defined(undefined_within(formula, region)))
    return all_met(verdicts)


def _is_at_least(least: Lowest, limit: float) -> bool | None:
    """None if no value under the limit was found, and none could be ruled out."""
    if least.value - limit < -least.rounding:
        return False
    return True if least.lower_bound - limit >= -least.rounding else None


def _is_defined(undefined: bool | None) -> bool | None:
    return None if undefined is None else not undefined
