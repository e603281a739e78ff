"""Allocation from process standard deviations (Van Wyk, "Predicting Assembly Quality")."""

import math
from dataclasses import dataclass

from tolcli.engine.bounds.ranges import unlimited, value_for
from tolcli.errors import listing
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Dimension
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import gradient_at
from tolcli.model.margin import names_of
from tolcli.stackfile.stack import Stack
from tolcli.studies.allocation.proposal import HalfWidths, Infeasible, Proposed
from tolcli.studies.analyze import margin_names
from tolcli.studies.shared.evaluation import listed_conditions

METHODS = ("worst-case", "statistical", "rss", "dynamic-rss")
DEFAULT_GOAL = 6.0
MEAN_SHIFT = 1.5  # sigmas, the first long-term convention
INFLATION = 1.33  # the second, for a part that states none


@dataclass(frozen=True)
class LongTerm:
    """Defect probabilities under the chapter's two conventions."""

    shifted: float
    inflated: float


@dataclass(frozen=True)
class Budget:
    """One requirement's tighter side, or one gap-free condition. Sizes are in the requirement's unit."""

    name: str
    unit: str
    budget: float  # P, equation 11.1
    needed: float  # what the goal takes
    z: float  # the method's own figure, to be held against the goal
    static_rss_z: float
    rates: LongTerm
    coefficients: dict[str, float]  # of the free parts
    lopsided: float | None  # for two limits: how much larger the budget of the other side is

    @property
    def shortfall(self) -> float:
        short = self.needed - self.budget
        return short if short > 1e-12 * self.needed else 0.0

    @property
    def static_rss_rate(self) -> float:
        return normal.tail(self.static_rss_z)

    @property
    def moves(self) -> dict[str, float]:
        """For each free part, the move of its nominal that would alone make up the shortfall."""
        if not self.shortfall or (self.lopsided is not None and self.lopsided < 2 * self.shortfall):
            return {}
        return {name: self.shortfall / coefficient for name, coefficient in self.coefficients.items()}


@dataclass(frozen=True)
class Handbook:
    goal: float
    budgets: tuple[Budget, ...]  # the tightest first


def part_rates(dimension: Dimension, half_width: float) -> tuple[float, LongTerm]:
    """A part's Z (equation 11.4), and its own defect rates."""
    mean, sigma = dimension.unscreened.moments
    mean -= dimension.target_at(half_width) - dimension.target
    low, high = dimension.allowed(half_width)
    sides = [(high - mean) / sigma, (mean - low) / sigma]
    return min(sides), _long_term(sides, _inflation(dimension))


def _inflation(dimension: Dimension) -> float:
    return dimension.sourcing.inflation or INFLATION


def _long_term(sides: list[float], inflation: float) -> LongTerm:
    """The shift goes either way equally often, as in section 11.5.4."""
    shifted = sum(normal.tail(z - MEAN_SHIFT) + normal.tail(z + MEAN_SHIFT) for z in sides) / 2
    return LongTerm(min(shifted, 1.0), min(sum(normal.tail(z / inflation) for z in sides), 1.0))


def budgets_of(stack: Stack, method: str, goal: float) -> tuple[Handbook, list[str]]:
    assembly = stack.assembly
    margins = listed_conditions(stack, "a handbook method")
    involved = names_of(margins)
    used = [each for name, each in assembly.dimensions.items() if name in involved]
    held = frozenset(each.name for each in used if each.sourcing.fixed or each.unscreened.sigma == 0)
    if names := unlimited(assembly, held):
        raise stack.error(("dimensions", names[0]), "a fixed part counts at worst case; give it a tolerance")
    sides: dict[str, list[Node]] = {}
    for label, margin in zip(margin_names(assembly, margins), margins, strict=True):
        name = label.removesuffix(" min").removesuffix(" max")
        sides.setdefault(name, []).append(margin.formula)
    budgets = [_budget(stack, name, formulas, held, method, goal) for name, formulas in sides.items()]
    free = [each for each in used if each.name not in held]
    notes = []
    if guessed := [each.name for each in free if not _has_own_sigma(each)]:
        notes.append(
            f"{listing(guessed)} state no sigma or process, so the one that the "
            "present tolerance implies is used"
        )
    if method == "dynamic-rss" and (plain := [each.name for each in free if not each.sourcing.inflation]):
        notes.append(f"{listing(plain)} state no inflation, so {INFLATION} is used")
    if not all(margin.formula.is_linear for margin in margins):
        notes.append(
            "a formula is not linear, so the handbook figures use its sensitivities at the mean sizes; "
            "the verification does not"
        )
    if assembly.correlations:
        notes.append("the handbook figures leave the correlations out; the verification does not")
    return Handbook(goal, tuple(sorted(budgets, key=lambda each: each.z))), notes


def _has_own_sigma(dimension: Dimension) -> bool:
    return getattr(dimension.shape, "sigma", None) is not None


def all_state_sigma(assembly: Assembly) -> bool:
    used = frozenset().union(*(each.formula.names for each in assembly.requirements.values()))
    free = [each for name, each in assembly.dimensions.items() if name in used and not each.sourcing.fixed]
    return bool(free) and not (assembly.operating or assembly.draws) and all(map(_has_own_sigma, free))


def _budget(
    stack: Stack, name: str, sides: list[Node], held: frozenset[str], method: str, goal: float
) -> Budget:
    assembly = stack.assembly
    parts = {n: each for n, each in assembly.dimensions.items() if n in sides[0].names}
    means = {n: each.target + (0.0 if n in held else each.unscreened.mean) for n, each in parts.items()}
    tighter, *other = sorted(sides, key=lambda formula: value_for(formula, means))
    derivatives = gradient_at(tighter, means)
    if not math.isfinite(sum(derivatives.values())) or (parts and not any(derivatives.values())):
        raise stack.error(
            ("requirements", name),
            "a handbook method needs sensitivities, and at the mean sizes these are 0 or undefined; "
            "use --method scale or cost",
        )
    fixed = math.fsum(
        abs(derivatives[n]) * (each.half_width or 0.0) for n, each in parts.items() if n in held
    )
    budgets = [value_for(formula, means) - fixed for formula in (tighter, *other)]
    free = {n: each for n, each in parts.items() if n not in held and derivatives[n]}
    singles = [each for each in free.values() for _ in range(each.count)]
    spreads = [abs(derivatives[each.name]) / each.count * each.unscreened.sigma for each in singles]
    sigma = math.hypot(*spreads)
    inflated = math.hypot(*(spread * _inflation(each) for spread, each in zip(spreads, singles, strict=True)))
    scale = {"worst-case": math.fsum(spreads), "dynamic-rss": inflated}.get(method, sigma)

    def in_sigmas(distance: float, unit: float) -> float:
        if unit:
            return distance / unit
        return math.inf if distance >= -1e-12 * fixed else -math.inf

    # Inflated sigmas are long-term already, so the goal gives up its allowance for drift.
    sigmas_needed = goal - MEAN_SHIFT if method == "dynamic-rss" else goal
    return Budget(
        name,
        unit=assembly.requirements[name].unit.name if name in assembly.requirements else "none",
        budget=budgets[0],
        needed=sigmas_needed * scale,
        z=in_sigmas(budgets[0], scale),
        static_rss_z=in_sigmas(budgets[0] - MEAN_SHIFT * math.fsum(spreads), sigma),
        rates=_long_term([in_sigmas(each, sigma) for each in budgets], inflated / sigma if sigma else 1.0),
        coefficients={part: derivatives[part] for part in free},
        lopsided=budgets[1] - budgets[0] if other else None,
    )


def allocate(assembly: Assembly, method: str, handbook: Handbook) -> Proposed:
    if (worst := next(iter(handbook.budgets), None)) and worst.z <= 0:
        fixed = [name for name, each in assembly.dimensions.items() if each.sourcing.fixed]
        culprit = f"the fixed tolerances of {listing(fixed)} leave" if fixed else "the nominal sizes leave"
        raise Infeasible(
            f"{culprit} {worst.name} nothing to allocate (P = {worst.budget:.4g}); "
            "move a nominal, or tighten a fixed part"
        )
    half_widths: HalfWidths = {}
    for budget in handbook.budgets:
        for name in budget.coefficients:
            part = assembly.dimensions[name]
            if method == "statistical":
                multiple = handbook.goal
            elif method == "dynamic-rss":
                multiple = budget.z * _inflation(part)
            else:
                multiple = budget.z
            half_widths[name] = min(multiple * part.unscreened.sigma, half_widths.get(name, math.inf))
    if not half_widths:
        raise Infeasible(
            "every tolerance is fixed, so there is nothing to allocate; remove 'fixed' from a dimension"
        )
    notes = []
    for name, wanted in half_widths.items():
        low, high = assembly.dimensions[name].sourcing.half_width_range or (0.0, math.inf)
        if wanted < low * (1 - 1e-9):
            raise Infeasible(
                f"{name} needs a tolerance tighter than its tol_range allows; "
                "widen the range, or move a nominal"
            )
        if wanted > high:
            half_widths[name] = high
            notes.append(f"{name} is held to the top of its tol_range")
    return Proposed(
        {name: half_widths[name] for name in assembly.dimensions if name in half_widths}, tuple(notes)
    )
