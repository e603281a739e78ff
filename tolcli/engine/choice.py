"""The one place that picks a method for a probability.

The default tries, in this order: an exact result; independent groups of failure modes, each by itself; and
sampling the margins as they stand. A small plain sample, the witness, checks whichever answers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tolcli.engine.exact import circle, gaussian_system, linear
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import NEGLIGIBLE, Answer, Estimate, Failure, MethodSettings, Probability
from tolcli.engine.space import StandardSpace
from tolcli.engine.witness import Witness
from tolcli.model import normal
from tolcli.model.formula.modes import operands
from tolcli.model.formula.nodes import Node, constant, substitute
from tolcli.model.formula.operations import Ability
from tolcli.model.margin import Margin, are_opposite, names_of
from tolcli.model.population import Population

if TYPE_CHECKING:
    from tolcli.engine.modes.groups import Group
    from tolcli.engine.modes.joining import Estimator


class _Method(NamedTuple):
    """A module is loaded only when its method runs."""

    module: str
    function: str
    needs: Ability


_METHODS = {
    "form": _Method("design_points.form", "first_order", Ability.GRADIENTS),
    "sorm": _Method("design_points.form", "second_order", Ability.GRADIENTS),
    "monte-carlo": _Method("sampling.monte_carlo", "estimate", Ability.CHEAP),
    "importance": _Method("sampling.importance", "estimate", Ability.CHEAP | Ability.GRADIENTS),
    "subset": _Method("sampling.subset", "estimate", Ability.CHEAP),
    "nested": _Method("sampling.nested", "estimate", Ability.CHEAP | Ability.GRADIENTS),
}
_SAMPLERS = ("importance", "subset")  # the default method takes the first that the limit state allows
_LACKS = {Ability.CHEAP: "is cheap to evaluate", Ability.GRADIENTS: "has gradients"}
METHODS = ("auto", *_METHODS)
LOOSEST = 0.3  # the roughest relative precision that is still of use
_BY_COST = ("closed-form", "inversion", circle.METHOD, "convolution")
_MAX_INVERTED, _MOST_CONVOLVED = 120, 16
_MOST_REMEMBERED = 2000
_IDLE = 1e-10  # of a probability: under the error of any method
_SEED_STRIDE = 1_000_003
# For Monte Carlo as the last resort.
_PLAIN_WORK = 10**9
_MOST_PLAIN_SAMPLES = 10**7


class Engine:
    """Probabilities over one population of parts. An exact margin is computed once."""

    def __init__(self, population: Population, settings: MethodSettings) -> None:
        # The nested scheme alone works batch by batch.
        self.population = population if settings.method == "nested" else population.collapsed
        self.settings = settings
        self._exact: dict[Node, Probability | None] = {}
        self._sampled: set[tuple[Node, ...]] = set()  # what was sampled, so that it is not done twice

    def estimate(self, margins: Sequence[Margin], limits: Sequence[float] = ()) -> Estimate:
        """The probability that any margin fails.

        `limits`, in ppm, keep a sampling method going while its interval straddles one.
        """
        if not margins:
            return Estimate(Probability.within(0.0, 0.0, "closed-form"))
        if self.population.screens_behind(names_of(margins)):
            return self._of_sorted_parts(margins, limits)
        if self.settings.method == "auto" and not self.settings.is_witnessed:
            quickest = next(self._attempts(margins, limits, lambda: False))
            return self._with_verdict_on_precision(quickest, limits)
        witness = Witness(margins, self.population, self.settings.seed)
        if self.settings.method == "auto":
            return self._first_trusted(margins, limits, witness)
        plain = self._without_constants(margins)
        if names_of(plain):
            result = self._run([self.settings.method], plain, limits)
        else:
            result = self._automatic(plain, limits)
        result = self._with_verdict_on_precision(result, limits)
        objection = witness.objection(result)
        return _discredited(result, f"{objection}; use the default method") if objection else result

    def _of_sorted_parts(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate:
        from tolcli.engine.modes import sorted_parts

        def unsorted(own: Sequence[Margin], settings: MethodSettings, limits: Sequence[float]) -> Estimate:
            return Engine(self.population.unsorted, settings).estimate(own, limits)

        zeros = sorted_parts.proven(margins, self.population)
        rest = [margin for margin, zero in zip(margins, zeros, strict=True) if zero is None]
        if not rest:
            bound = sum(zero.ends[1] for zero in zeros if zero)
            return Estimate(Probability(0.0, (0.0, bound), "interval-proof"), tuple(zeros))
        found = self._convolved(rest, limits) if self.settings.method == "auto" else None
        if found is None or Witness(rest, self.population, self.settings.seed).objection(found):
            found = sorted_parts.estimate(rest, self.population, self.settings, limits, unsorted)
        others = iter(found.by_margin)
        found = replace(found, by_margin=tuple(zero or next(others, None) for zero in zeros))
        return self._with_verdict_on_precision(found, limits)

    def _first_trusted(
        self, margins: Sequence[Margin], limits: Sequence[float], witness: Witness
    ) -> Estimate:
        """By the quickest route that has no caveat, and which the witness does not contradict.

        One that only ends a little short of the precision is kept: a slower route would do no better.
        """
        objections: list[str] = []
        with_caveats: list[Estimate] = []
        for found in self._attempts(margins, limits, lambda: bool(objections or witness.failures)):
            result = self._with_verdict_on_precision(found, limits)
            if objection := witness.objection(result):
                objections.append(objection)
                contradicted = result
            elif found.overall.caveat or (result.overall.caveat and _relative_error(result) > LOOSEST):
                with_caveats.append(result)
            else:
                return _noting_objections(result, objections)
        if with_caveats:
            return _noting_objections(min(with_caveats, key=_relative_error), objections)
        return _discredited(
            contradicted,
            f"{objections[0]}, and no other method agrees with that sample; "
            "do not rely on the figure, and please report this with the stack file",
        )

    def _attempts(
        self, margins: Sequence[Margin], limits: Sequence[float], is_common: Callable[[], bool]
    ) -> Iterator[Estimate]:
        """Estimates by one route after another, each of which assumes less than the one before.

        Only the first rewrites the margins. Monte Carlo comes last, if failure `is_common` enough for it.
        """
        self._sampled.clear()
        simplified = [self._without_idle_options(each) for each in self._without_constants(margins)]
        yield self._automatic(simplified, limits)
        if not names_of(margins):
            return
        if tuple(each.formula for each in margins) not in self._sampled:
            yield self._run(_SAMPLERS, margins, limits)
        if is_common():
            affordable = _PLAIN_WORK // self._state(margins).cost
            samples = self.settings.samples or min(affordable, _MOST_PLAIN_SAMPLES)
            plain = Engine(self.population, replace(self.settings, samples=samples))
            yield plain._run(["monte-carlo"], margins, limits)

    def _without_constants(self, margins: Sequence[Margin]) -> Sequence[Margin]:
        """Parts that cannot vary put in as numbers, which may leave a formula linear."""
        parts = self.population.deviations
        targets = self.population.targets
        curved = names_of([margin for margin in margins if not margin.formula.is_linear])
        held = {name: targets[name] + parts[name].mean for name in curved if parts[name].sigma == 0}
        if not held:
            return margins
        formulas = [substitute(margin.formula, held) for margin in margins]
        # Undefined for every part is a certain defect.
        sound = [f if math.isfinite(f.constant + sum(f.weights)) else _certain(f) for f in formulas]
        return [replace(margin, formula=formula) for margin, formula in zip(margins, sound, strict=True)]

    def _without_idle_options(self, margin: Margin) -> Margin:
        """`max(a, b, ...)` as `a` alone, if the others are almost never positive and so save no assembly."""
        options = operands(margin.formula) if margin.formula.op == "max" else []
        if not 1 < len(options) <= _MAX_INVERTED:
            return margin
        if not all(linear.is_computable(each, self.population) for each in options[1:]):
            return margin
        saving = sum(linear.failure(-each, self.population).ends[1] for each in options[1:])
        first = self._computed(options[0])
        is_idle = saving < NEGLIGIBLE or (first is not None and saving <= _IDLE * first.value)
        return replace(margin, formula=options[0]) if is_idle else margin

    def _state(self, margins: Sequence[Margin]) -> LimitState:
        return LimitState([m.formula for m in margins], StandardSpace(self.population, names_of(margins)))

    def _run(self, methods: Sequence[str], margins: Sequence[Margin], limits: Sequence[float]) -> Estimate:
        """By the first of these methods whose needs are met."""
        state = self._state(margins)
        self._sampled.add(state.formulas)
        for module, function, needs in (_METHODS[name] for name in methods):
            if needs in state.abilities:
                method = getattr(import_module(f"tolcli.engine.{module}"), function)
                return method(state, self.settings, limits)
        lacks = " and ".join(_LACKS[ability] for ability in needs & ~state.abilities)
        return Estimate(Failure(methods[-1], f"this method needs a formula that {lacks}"))

    def _computed(self, formula: Node) -> Probability | None:
        """The probability of one margin without sampling; None if there is none that is precise enough."""
        if self.population.screens_behind(formula.names):
            return None
        if formula not in self._exact:
            method = linear if linear.is_computable(formula, self.population) else circle
            self._exact[formula] = method.failure(formula, self.population)
        result = self._exact[formula]
        return result if result and result.is_precise(self.settings.wanted_precision) else None

    def _convolved(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate | None:
        """For sums of many kinks, where the margins' dependence does not come into it."""
        if len(margins) > _MOST_CONVOLVED:
            return None
        from tolcli.engine.sampling import convolution

        if not all(
            self._computed(m.formula) or convolution.is_suitable(m.formula, self.population) for m in margins
        ):
            return None
        each = [
            self._computed(m.formula) or convolution.Convolution(m.formula, self.population, self.settings)
            for m in margins
        ]
        return convolution.estimate(
            each, lambda singles: self._joined(margins, singles, limits), self.settings, limits
        )

    def _automatic(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate:
        if (exact := self._without_sampling(margins, limits)) is not None:
            return exact
        if (convolved := self._convolved(margins, limits)) is not None:
            return convolved
        computed = self._each_computed([margin.formula for margin in margins])
        known = [each for each in computed if each is not None]
        possible = [index for index, each in enumerate(computed) if each is None or each.ends[1] > 0]
        sampled = self._by_groups([margins[index] for index in possible], limits)
        for index, each in zip(possible, sampled.by_margin, strict=False):
            computed[index] = computed[index] or each
        total = _not_under(sampled.overall, max(known, key=lambda each: each.value, default=None))
        return Estimate(total, tuple(computed), sampled.undefined)

    def _by_groups(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate:
        """Each independent group of modes by itself, and groups that are alike only once."""
        from tolcli.engine.modes.groups import groups_of, have_structure
        from tolcli.engine.modes.joining import joined

        groups = groups_of(margins, self.population)
        if not have_structure(groups, self.population, margins):
            return self._run(_SAMPLERS, margins, limits)
        estimators = [self.estimator(group, limits if len(groups) == 1 else None) for group in groups]
        return joined(groups, estimators, len(margins), self.settings, limits)

    def estimator(self, group: Group, limits: Sequence[float] | None = None) -> Estimator:
        """One that a like group has had, or a new one. `limits` are given if there is no other group."""
        from tolcli.engine.modes.joining import Repeated, by_owner
        from tolcli.engine.modes.sampler import sampler_for

        settings, population = self.settings, self.population
        # A sampler can go on to any precision. Other methods start again, so their precision is in the key.
        sampler_key = (settings.seed, group.signature(population))
        repeated_key = (*sampler_key, settings.precision, settings.samples)
        known = settings.memo.get(sampler_key) or settings.memo.get(repeated_key)
        if known is not None:
            return known
        if len(settings.memo) > _MOST_REMEMBERED:
            settings.memo.clear()
        is_only_group = limits is not None
        seed = settings.seed
        if not is_only_group:
            # Each group has its own random numbers, so that the errors of unlike ones are independent.
            seed += _SEED_STRIDE * (1 + len(settings.memo))

        def run(precision: float) -> Estimate:
            engine = Engine(population, replace(settings, seed=seed, precision=precision))
            found = engine._without_sampling(group.margins, limits or ())
            if found is None:
                found = engine._run(_SAMPLERS, group.margins, limits or ())
            return replace(found, by_margin=by_owner(group, found))

        if not self._is_exact(group) and group.has_many_modes:
            sampler = sampler_for(group, population, np.random.default_rng(seed))
            if sampler is not None:
                settings.memo[sampler_key] = sampler
                return sampler
        wanted = settings.wanted_precision
        if is_only_group:
            return Repeated(run, wanted, math.inf)
        repeated = Repeated(run, min(3 * wanted, LOOSEST), wanted)
        settings.memo[repeated_key] = repeated
        return repeated

    def _is_exact(self, group: Group) -> bool:
        formulas = [margin.formula for margin in group.margins]
        if len(formulas) == 1 and self._computed(formulas[0]) is not None:
            return True
        if not all(linear.is_computable(formula, self.population) for formula in formulas):
            return False
        return are_opposite(group.margins) or self.population.is_normal(group.names)

    def _without_sampling(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate | None:
        """None unless it is exact, or needs no more sampling than a system of Gaussian margins does."""
        formulas = [margin.formula for margin in margins]
        names = self.population.in_order(names_of(margins))
        gaussian = all(formula.is_linear for formula in formulas) and self.population.is_normal(names)
        if gaussian and len(margins) > 1 and not are_opposite(margins):
            spaces = gaussian_system.half_spaces(formulas, self.population, names)
            singles = normal.tails(spaces.betas).tolist()
            by_margin = tuple(Probability.within(p, 1e-9 * p, "closed-form") for p in singles)
            return Estimate(gaussian_system.union(spaces, self.settings, limits), by_margin)
        known = [each for each in self._each_computed(formulas) if each is not None]
        if len(known) < len(margins):
            return None
        exact = self._joined(margins, known, limits)
        return None if exact is None else Estimate(exact, tuple(known))

    def _each_computed(self, formulas: Sequence[Node]) -> list[Probability | None]:
        if len(formulas) > _MAX_INVERTED:
            return [None] * len(formulas)
        return [self._computed(formula) for formula in formulas]

    def _joined(
        self, margins: Sequence[Margin], singles: list[Probability], limits: Sequence[float]
    ) -> Probability | None:
        """The union of exactly known margins, where their dependence does not come into it."""
        method = max((p.method for p in singles), key=_BY_COST.index)
        if len(margins) == 1:
            return singles[0]
        groups = linear.exclusive_groups(margins)
        values = [p.value for p in singles]
        error = sum(p.error for p in singles)
        if max(values) == 1 or self._are_independent(margins, groups):
            return Probability.within(linear.joined(values, groups), error, method)
        low = max(sum(values[index] for index in group) for group in groups)
        high = min(sum(values), 1.0)
        bounded = Probability.within((low + high) / 2, (high - low) / 2 + error, method)
        is_sampled = method == _BY_COST[-1]
        is_precise = bounded.is_precise(min(1.0 if is_sampled else 1e-3, self.settings.wanted_precision))
        return bounded if is_precise and bounded.decides(limits) else None

    def _are_independent(self, margins: Sequence[Margin], groups: list[list[int]]) -> bool:
        if len(groups) > 1 and self.population.screens_behind(names_of(margins)):
            return False
        return linear.are_independent(margins, groups, self.population)

    def _with_verdict_on_precision(self, result: Estimate, limits: Sequence[float]) -> Estimate:
        """With a caveat or a note, if sampling ended short of the precision."""
        total = result.overall
        if (
            isinstance(total, Failure)
            or total.caveat
            or total.interval is None
            or self.settings.is_precise(total)
            or total.method == "interval-proof"
        ):
            return result
        mend = "raise --samples" + ("" if self.settings.method == "auto" else ", or use the default method")
        if total.value == 0:
            message = f"no sampled assembly failed, so only the upper end of the interval is known; {mend}"
            serious = not limits
        else:
            reached = total.error / total.value
            digits = 3 if reached < 1.1 * self.settings.wanted_precision else 2  # or both would read alike
            message = (
                f"the budget of samples ran out with the ppm known to ±{100 * reached:.{digits}g}%, "
                f"short of the ±{100 * self.settings.wanted_precision:g}% that is wanted; {mend}"
            )
            # A method picked by hand is a cross-check: its interval is the answer, unless more was asked.
            serious = self.settings.method == "auto" or self.settings.precision is not None
            # However wide, an interval on one side of every limit decides them.
            if limits and total.decides(limits):
                serious = False
        total = replace(total, caveat=message) if serious else replace(total, notes=(*total.notes, message))
        return replace(result, overall=total)


def _relative_error(result: Estimate) -> float:
    answer = result.overall
    return answer.error / answer.value if isinstance(answer, Probability) and answer.value else math.inf


def _noting_objections(result: Estimate, objections: Sequence[str]) -> Estimate:
    """With a note of the route that was overruled, which is a fault that should be heard of."""
    if not objections:
        return result
    note = (
        f"{objections[0]}, so the method {result.overall.method} was used instead; "
        "please report this with the stack file"
    )
    overall = replace(result.overall, notes=(*result.overall.notes, note))
    return replace(result, overall=overall, overruled_a_route=True)


def _discredited(result: Estimate, caveat: str) -> Estimate:
    """The figure stays in sight, but has no interval and decides no limit."""
    answer = result.overall
    assert isinstance(answer, Probability), "a failure claims nothing, so it is never contradicted"
    return Estimate(replace(answer, interval=None, caveat=caveat, is_guess=True), overruled_a_route=True)


def _certain(formula: Node) -> Node:
    """A margin that is infinite or undefined for every part, as one that always holds or always fails."""
    return constant(1.0 if formula.constant == math.inf else -1.0)


def _not_under(total: Answer, likeliest: Probability | None) -> Answer:
    """Sampling checked against the one margin that is known exactly."""
    if isinstance(total, Failure) or total.caveat:
        return total
    if likeliest and total.ends[1] + 2 * total.error < likeliest.ends[0]:
        caveat = (
            f"sampling found fewer failures than one limit causes by itself ({likeliest.ppm:.3g} ppm), "
            "so the figure is too low; raise --samples"
        )
        return replace(total, caveat=caveat)
    return total
