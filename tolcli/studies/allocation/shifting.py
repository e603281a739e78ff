"""Nominals moved by the least that meets every limit. No tolerance changes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal
from functools import cached_property
from itertools import product

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.bounds.lowest import lowest
from tolcli.engine.bounds.ranges import within_limits
from tolcli.engine.events import event_of
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import PPM, Answer, Failure
from tolcli.engine.space import StandardSpace
from tolcli.errors import InputError, NoAnswer, listing
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import assume
from tolcli.model.callouts import Distance
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population
from tolcli.solvers.least_move import least_move, shortfall
from tolcli.stackfile.stack import Stack
from tolcli.stackfile.writing.nominals import Nominal, with_nominals
from tolcli.studies.allocation.design_space import Limits, cautious, for_the_search
from tolcli.studies.shared.setup import StudySetup

_ASSEMBLIES = 32  # from which a margin's mean and scatter are roughly known
_NEARLY_ALL = 0.9  # above this share, a probability no longer shows how far off the limit is
_PRECISION = 0.02
_FAR = 8.0  # sigmas within a limit, beyond which nothing more is gained
_NEAR_THE_WORST = 10.0  # sigmas
MOST_SHIFTED = 6

Values = dict[Nominal, Decimal]


@dataclass(frozen=True)
class Shifted:
    values: Values
    stack: Stack
    notes: tuple[str, ...]


def _means_and_scatters(assembly: Assembly, formulas: Sequence[Node]) -> tuple[Floats, Floats]:
    """Of each margin, over the same few assemblies each time."""
    population = Population.declared(assembly).collapsed
    space = StandardSpace(population, frozenset().union(*(each.names for each in formulas)))
    scores = np.random.default_rng(0).standard_normal((space.size, _ASSEMBLIES // 2))
    values = np.ma.masked_invalid(LimitState(formulas, space).at(np.hstack([scores, -scores])))
    means, scatters = values.mean(axis=1).filled(np.nan), values.std(axis=1).filled(0.0)
    return means, np.where(scatters > 1e-9 * np.abs(means), scatters, 1e-3)


def _indices(assembly: Assembly, formulas: Sequence[Node]) -> Floats:
    """How many sigmas each margin's mean lies within its limit. One that is undefined lies far outside."""
    if not formulas:
        return np.array([_FAR])
    means, scatters = _means_and_scatters(assembly, formulas)
    return np.nan_to_num(means / scatters, nan=-_FAR)


class _Trials:
    """How a stack stands against each of its limits with other nominals. An excess counts in sigmas."""

    def __init__(self, stack: Stack, setup: StudySetup) -> None:
        self._stack, self._setup = stack, for_the_search(stack, setup)
        limits, settings = Limits(stack), self._setup.settings
        self._certain = len(limits.certain)
        # An error of 2% in the ppm moves a nominal by under a hundredth of a sigma.
        settings = replace(settings, default_precision=max(settings.default_precision, _PRECISION))
        idle = settings.wanted_precision * min((each.max_ppm for each in limits.rates), default=0.0) / PPM
        self._setup = replace(self._setup, settings=replace(settings, idle_error=idle / 2))
        self.noise = 0.0
        self.first = self._of(stack)

    def excesses(self, values: Values) -> Floats:
        self._setup.settings.progress(f"shifting: {', '.join(f'{each:.6g}' for each in values.values())}")
        if all(value == each.value for each, value in values.items()):
            return self.first
        try:
            return self._of(with_nominals(self._stack, values))
        except (InputError, NoAnswer):  # such as a hole of no size
            return np.full(len(self.first), 3 * self.first.max() + _FAR)

    def _of(self, stack: Stack) -> Floats:
        assembly, limits, setup = stack.assembly, Limits(stack), self._setup
        assumption = assume(assembly, setup.model, setup.eta)
        found = []
        for limit in limits.rates:
            event = event_of(limit.demands, assumption, setup.settings, [])
            share = self._share(event.probability)
            index = normal.reliability_index(min(max(share, 1e-300), _NEARLY_ALL))
            if share > _NEARLY_ALL:
                index = min(index, _indices(assembly, [each.formula for each in event.margins]).min())
            found.append(max(normal.reliability_index(limit.max_ppm / PPM) - index + 1e-9, -_FAR))
        return np.array([*found, *self._at_worst_case(assembly, list(limits.certain)), -_FAR])

    def _share(self, probability: Answer) -> float:
        if isinstance(probability, Failure):
            return 1.0
        if 0 < probability.value < 0.1:
            self.noise = max(self.noise, min(probability.error / probability.value, 0.05) / 4)
        return cautious(probability)

    def _at_worst_case(self, assembly: Assembly, formulas: Sequence[Node]) -> list[float]:
        found = []
        for formula, scatter in zip(
            formulas, _means_and_scatters(assembly, formulas)[1] if formulas else (), strict=True
        ):
            least = lowest(formula, within_limits(assembly, formula.names))
            found.append(float(np.clip(-(least.safest + least.rounding / 2) / scatter, -_FAR, 1e6)))
        # Other sizes may leave other conditions of play, which can then only be taken together.
        return found if len(found) == self._certain else [max(found, default=-_FAR)] * self._certain

    @cached_property
    def _unmoved_indices(self) -> Floats:
        return _all_indices(self._stack)

    def step_of(self, nominal: Nominal) -> float | None:
        """The move that is worth about one sigma; None if it moves no margin."""
        dimension = nominal.dimension
        half_width = dimension and dimension.half_width and dimension.half_width / dimension.unit.scale
        probe = half_width or 1e-3 * abs(float(nominal.value)) or 0.01
        before = self._unmoved_indices
        for move in (probe, -probe, 100 * probe):
            try:
                after = _all_indices(with_nominals(self._stack, {nominal: nominal.value + _decimal(move)}))
            except (InputError, NoAnswer):
                continue
            changes = (
                np.abs(after - before) if len(after) == len(before) else np.abs([after.min() - before.min()])
            )
            near = (
                changes[before < before.min() + _NEAR_THE_WORST] if len(changes) == len(before) else changes
            )
            if change := next((float(each.max()) for each in (near, changes) if each.max() > 1e-6), 0.0):
                return abs(move) / change
        return None


def _all_indices(stack: Stack) -> Floats:
    limits = Limits(stack)
    rated = [margin.formula for limit in limits.rates for margin in play_of(limit.demands).margins]
    return _indices(stack.assembly, [*rated, *limits.certain])


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.12g}")


def shifted(stack: Stack, setup: StudySetup, nominals: Sequence[Nominal], step: float | None) -> Shifted:
    trials, values = _Trials(stack, setup), {each: each.value for each in nominals}
    if trials.first.max() <= 0:
        return Shifted(values, stack, ())
    steps = {each: own for each in nominals if (own := trials.step_of(each))}
    idle = [each.name for each in nominals if each not in steps]
    notes = [f"no limit depends on the nominal of {listing(idle)}, which stays"] if idle else []
    if idle and any(isinstance(each, Distance) for each in stack.assembly.tolerances.values()):
        notes.append("a feature with a ± distance lies where that figure puts it; shift the distance itself")
    if not steps:
        return Shifted(values, stack, tuple(notes))

    def at(point: Floats) -> Values:
        moves = zip(steps.items(), point.tolist(), strict=True)
        return {each: each.value + _decimal(move * own) for (each, own), move in moves}

    weights = np.array([_length_of_one(each) for each in steps])
    move = least_move(lambda point: trials.excesses(at(point)), weights * list(steps.values()), trials.noise)
    # With no step given, to about a thousandth of a sigma, or as far as the sampling can tell.
    digits = 2 if trials.noise > 1e-4 or not move.meets else 3
    grains = {
        each: Decimal(repr(step)) if step else Decimal(1).scaleb(math.floor(math.log10(own)) - digits)
        for each, own in steps.items()
    }
    exact = at(move.point)
    found, meets = _on_grid(exact, grains, weights, trials, move.meets)
    if meets and step:
        found = _drawn_back(found, grains, weights, trials)
    if move.meets and not meets:
        if step:
            notes.append(f"the limits can be met, but not in whole steps of {step:g}; give a finer --round")
        else:
            found = exact
    values |= found
    new = with_nominals(stack, values)
    return Shifted(values, new, (*notes, *_side_effects(stack, new, values)))


def _length_of_one(nominal: Nominal) -> float:
    """Lengths are compared in the file's unit; any other figure counts as it is written."""
    return nominal.dimension.unit.scale / nominal.dimension.unit.reported_scale if nominal.dimension else 1.0


def _on_grid(
    exact: Values, grains: Values, weights: Floats, trials: _Trials, can_meet: bool
) -> tuple[Values, bool]:
    """The shortest move to whole steps nearby that meets the limits, or else the best."""
    choices = []
    for each, value in exact.items():
        below = (value / grains[each]).to_integral_value(ROUND_FLOOR)
        reach = range(-1, 3) if can_meet and 1 < len(exact) <= 3 else range(2)
        own = [(below + count) * grains[each] for count in reach]
        # A nominal that hardly needs to move may stay, on the grid or not.
        choices.append(
            dict.fromkeys([*own, *([each.value] if abs(value - each.value) < grains[each] else [])])
        )

    def length(values: Values) -> float:
        return float(np.linalg.norm(weights * [float(value - each.value) for each, value in values.items()]))

    corners = sorted((dict(zip(exact, each, strict=True)) for each in product(*choices)), key=length)
    shortfalls = []
    for values in corners:
        excesses = trials.excesses(values)
        if excesses.max() <= 0:
            return values, True
        shortfalls.append(shortfall(excesses))
    return corners[int(np.argmin(shortfalls))], False


def _drawn_back(values: Values, grains: Values, weights: Floats, trials: _Trials) -> Values:
    """Where one nominal was rounded up by a coarse step, those with finer steps need not move so far."""
    lengths = {each: weight * float(grains[each]) for each, weight in zip(values, weights, strict=True)}
    for each in [each for each, length in lengths.items() if length < max(lengths.values()) / 2]:
        good, grain = values[each], grains[each]
        if trials.excesses(values | {each: each.value}).max() <= 0:
            good = each.value
        bad = each.value
        while (middle := ((good + bad) / 2 / grain).to_integral_value() * grain) not in (good, bad) and abs(
            good - bad
        ) > grain:
            is_met = trials.excesses(values | {each: middle}).max() <= 0
            good, bad = (middle, bad) if is_met else (good, middle)
        values = values | {each: good}
    return values


def _side_effects(old: Stack, new: Stack, values: Values) -> Iterable[str]:
    for each, value in values.items():
        if isinstance(each.dimension, Distance) and value != each.value:
            yield (
                f"the coordinates of {each.name} stay, so its new limits are written as deviations from "
                f"{each.value}; for a plain figure, move the feature too"
            )
        if each.dimension and each.value > 0 >= value:
            yield f"the new nominal of {each.name} is no longer positive; see that a part can have it"
    for name, before in old.assembly.tolerances.items():
        after = new.assembly.tolerances.get(name, before)
        widths = [(each.half_width or 0.0) / each.unit.scale for each in (before, after)]
        if not math.isclose(*widths, rel_tol=1e-9):
            yield f"the tolerance of {name} follows its size, from ±{widths[0]:.4g} to ±{widths[1]:.4g}"
