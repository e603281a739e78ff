"""The tolerance that a requirement holds at a given rate, when parts are known only by their limits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from tolcli.arrays import EPSILON
from tolcli.engine.bounds.ranges import chain_of, has_zones
from tolcli.engine.exact.concentration import CHERNOV_FAMILY, Contributors
from tolcli.engine.probability import PPM
from tolcli.model import normal
from tolcli.model.assembly import Assembly, Requirement

Standing = Literal["guarantee", "rule of thumb", "exact", "not guaranteed"]
RULES = ("worst_case", "rss", "bender", "airbus", "hoeffding", *CHERNOV_FAMILY, "exact")


@dataclass(frozen=True)
class Rule:
    half_width: float
    standing: Standing
    coefficient: float | None  # the paper's f
    ppm: float | None  # at the requirement's own limits; None where the rule says nothing
    wider_than_worst_case: bool


@dataclass(frozen=True)
class OutputTolerance:
    middle: float
    rules: dict[str, Rule]
    balance_d: float
    balance_s1: float
    linearised: bool
    correlated: bool


def output_tolerance(
    assembly: Assembly, requirement: Requirement, rate: float, beta: float
) -> OutputTolerance | None:
    """None for a requirement with play or zones, a part with no limits, or a formula with no tangent."""
    chain = None if assembly.has_play(requirement) else chain_of(assembly, requirement.formula)
    if chain is None or chain.worst_case == 0 or has_zones(assembly, requirement.formula):
        return None
    parts = Contributors(chain.single_parts)
    distances = []  # from the middle to each limit
    if requirement.minimum is not None:
        distances.append(chain.middle - requirement.minimum)
    if requirement.maximum is not None:
        distances.append(requirement.maximum - chain.middle)
    sizes = sum(abs(weight * assembly.dimensions[name].target) for name, weight in chain.coefficients.items())
    rounding = 4 * EPSILON * (sizes + abs(chain.middle) + parts.worst_case)
    names = requirement.formula.names
    correlated = any(
        rho and {first, second} <= names
        for first, second, rho in (*assembly.correlations, *assembly.shift_correlations)
    )
    linearised = not requirement.formula.is_linear

    def rule(half_width: float, standing: Standing, tail: Callable[[float], float] | None) -> Rule:
        void = linearised or (correlated and tail is not None)
        if tail is None:
            ppm = 0.0 if min(distances) >= parts.worst_case - rounding else None
        else:
            ppm = PPM * min(sum(map(tail, distances)), 1.0)
        return Rule(
            half_width,
            "not guaranteed" if void and standing != "rule of thumb" else standing,
            parts.coefficient(half_width, rate),
            ppm,
            half_width > parts.worst_case * (1 + 1e-12),
        )

    def three_sigma(half_width: float) -> Rule:
        return rule(half_width, "rule of thumb", lambda distance: normal.tail(3 * distance / half_width))

    def bounded(bound: str, distance: float) -> float:
        return parts.tail(bound, distance + rounding)

    rules = {
        "worst_case": rule(parts.worst_case, "guarantee", None),
        "rss": three_sigma(parts.rss),
        "bender": three_sigma(1.5 * parts.rss),
        "airbus": three_sigma(parts.airbus(beta)),
        "hoeffding": rule(parts.hoeffding(rate), "guarantee", parts.hoeffding_tail),
        **{
            name: rule(parts.half_width(name, rate), "guarantee", partial(bounded, name))
            for name in CHERNOV_FAMILY
        },
        "exact": rule(
            parts.exact(rate), "exact", lambda distance: parts.exact_tail(distance, rounding).value
        ),
    }
    return OutputTolerance(chain.middle, rules, parts.balance_d, parts.balance_s1, linearised, correlated)
