"""The one place that picks a method: for a probability, and for its derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tolcli import defaults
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
    from tolcli.engine.derivatives.changes import Derivatives, SmoothResponse, Variation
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
_MAX_INVERTED = 120
_MANY_MODES = 5  # with fewer, a bell at each design point does as well
_MOST_REMEMBERED = 2000
ROUGH_DERIVATIVES = (0.03, 2**16)  # the precision and the samples that one step of an optimiser needs
_LOOSEST = 0.3
_SMOOTH_ERROR = 0.01  # relative, at most
_IDLE = 1e-10  # of a probability: under the error of any method
_SEED_STRIDE = 1_000_003
_PLAIN_WORK, _MOST_PLAIN_SAMPLES = 10**9, 10**7  # for Monte Carlo as the last resort


class Engine:
    """Probabilities over one population of parts. An exact margin is computed once."""

    def __init__(self, population: Population, settings: MethodSettings) -> None:
        # The nested scheme alone works batch by batch.
        self.population = population if settings.method == "nested" else population.collapsed
        self.settings = settings
        self._exact: dict[Node, Probability | None] = {}
        self._sampled: set[tuple[Node, ...]] = set()  # as they stand, so that it is not done twice

    def estimate(self, margins: Sequence[Margin], limits: Sequence[float] = ()) -> Estimate:
        """`limits`, in ppm, keep a sampling method going while its interval straddles one."""
        if not margins:
            return Estimate(Probability.within(0.0, 0.0, "closed-form"))
        if self.settings.method == "auto" and not self.settings.is_witnessed:
            return self._with_verdict_on_precision(
                next(self._attempts(margins, limits, lambda: False)), limits
            )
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

    def _first_trusted(
        self, margins: Sequence[Margin], limits: Sequence[float], witness: Witness
    ) -> Estimate:
        """By the quickest route that has no doubt of its own, and which the witness does not contradict.

        One that only ends a little short of the precision is kept: a slower route would do no better.
        """
        objections: list[str] = []
        doubted: list[Estimate] = []
        for found in self._attempts(margins, limits, lambda: bool(objections or witness.failures)):
            result = self._with_verdict_on_precision(found, limits)
            if objection := witness.objection(result):
                objections.append(objection)
                contradicted = result
            elif found.overall.caveat or (result.overall.caveat and _relative_error(result) > _LOOSEST):
                doubted.append(result)
            else:
                return _after(result, objections)
        if doubted:
            return _after(min(doubted, key=_relative_error), objections)
        return _discredited(contradicted, f"{objections[0]}, and no other method agrees with that sample")

    def _attempts(
        self, margins: Sequence[Margin], limits: Sequence[float], is_common: Callable[[], bool]
    ) -> Iterator[Estimate]:
        """Each assumes less than the one before. Only the first rewrites the margins."""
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
        parts, targets = self.population.deviations, self.population.targets
        curved = names_of([margin for margin in margins if not margin.formula.is_linear])
        held = {name: targets[name] + parts[name].mean for name in curved if parts[name].sigma == 0}
        if not held:
            return margins
        formulas = [substitute(margin.formula, held) for margin in margins]
        # Undefined for every part is a certain defect.
        sound = [f if math.isfinite(f.constant + sum(f.weights)) else _certain(f) for f in formulas]
        return [replace(margin, formula=formula) for margin, formula in zip(margins, sound, strict=True)]

    def _without_idle_options(self, margin: Margin) -> Margin:
        """The largest of some formulas fails as one of them does, if the others next to never hold."""
        options = operands(margin.formula) if margin.formula.op == "max" else []
        if not 1 < len(options) <= _MAX_INVERTED:
            return margin
        if not all(linear.is_computable(each, self.population) for each in options[1:]):
            return margin
        saving = sum(linear.failure(-each, self.population).ends[1] for each in options[1:])
        own = self._computed(options[0])
        is_idle = saving < NEGLIGIBLE or (own is not None and saving <= _IDLE * own.value)
        return replace(margin, formula=options[0]) if is_idle else margin

    def _state(self, margins: Sequence[Margin]) -> LimitState:
        return LimitState([m.formula for m in margins], StandardSpace(self.population, names_of(margins)))

    def _run(self, methods: Sequence[str], margins: Sequence[Margin], limits: Sequence[float]) -> Estimate:
        """By the first of these methods whose needs are met."""
        state = self._state(margins)
        self._sampled.add(state.formulas)
        for module, function, needs in (_METHODS[name] for name in methods):
            if needs in state.abilities:
                return getattr(import_module(f"tolcli.engine.{module}"), function)(
                    state, self.settings, limits
                )
        lacks = " and ".join(_LACKS[ability] for ability in needs & ~state.abilities)
        return Estimate(Failure(methods[-1], f"this method needs a formula that {lacks}"))

    def _computed(self, formula: Node) -> Probability | None:
        if formula not in self._exact:
            method = linear if linear.is_computable(formula, self.population) else circle
            self._exact[formula] = method.failure(formula, self.population)
        result = self._exact[formula]
        return result if result and result.is_precise(self.settings.wanted_precision) else None

    def _automatic(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate:
        if (exact := self._without_sampling(margins, limits)) is not None:
            return exact
        computed = self._each_computed([margin.formula for margin in margins])
        known = [each for each in computed if each is not None]
        possible = [index for index, each in enumerate(computed) if each is None or each.ends[1] > 0]
        sampled = self._by_groups([margins[index] for index in possible], limits)
        for index, each in zip(possible, sampled.by_margin, strict=False):
            computed[index] = computed[index] or each
        total = _not_under(sampled.overall, max(known, key=lambda each: each.value, default=None))
        return Estimate(total, tuple(computed), sampled.undefined)

    def _by_groups(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate:
        """Independent groups of modes apart, and like ones once."""
        from tolcli.engine.modes.groups import groups_of
        from tolcli.engine.modes.joining import joined

        groups = groups_of(margins, self.population)
        if not _have_structure(groups, self.population, margins):
            return self._run(_SAMPLERS, margins, limits)
        estimators = [self.estimator(group, limits if len(groups) == 1 else None) for group in groups]
        return joined(groups, estimators, len(margins), self.settings, limits)

    def estimator(self, group: Group, limits: Sequence[float] | None = None) -> Estimator:
        """`limits` are for a group that is all there is."""
        from tolcli.engine.modes.joining import Repeated
        from tolcli.engine.modes.sampler import sampler_for

        settings, population = self.settings, self.population
        key = (settings.seed, group.signature(population))
        again = (*key, settings.precision, settings.samples)  # a sampler goes on, where others start again
        if (known := settings.memo.get(key) or settings.memo.get(again)) is not None:
            return known
        if len(settings.memo) > _MOST_REMEMBERED:
            settings.memo.clear()
        # Each group has its own random numbers, so that the errors of unlike ones are independent.
        seed = (
            settings.seed if limits is not None else settings.seed + _SEED_STRIDE * (1 + len(settings.memo))
        )

        def run(precision: float) -> Estimate:
            engine = Engine(population, replace(settings, seed=seed, precision=precision))
            found = engine._without_sampling(group.margins, limits or ()) or engine._run(
                _SAMPLERS, group.margins, limits or ()
            )
            return replace(found, by_margin=_by_owner(group, found))

        formulas = [margin.formula for margin in group.margins]
        exact = (len(formulas) == 1 and self._computed(formulas[0]) is not None) or (
            all(linear.is_computable(formula, population) for formula in formulas)
            and (are_opposite(group.margins) or population.is_normal(group.names))
        )
        sampler = None
        if not exact and _has_many_modes(group):
            sampler = sampler_for(group, population, np.random.default_rng(seed))
        if sampler is None and limits is not None:
            return Repeated(run, settings.wanted_precision, math.inf)
        wanted = settings.wanted_precision
        made = sampler or Repeated(run, min(3 * wanted, _LOOSEST), wanted)
        settings.memo[key if sampler else again] = made
        return made

    def _without_sampling(self, margins: Sequence[Margin], limits: Sequence[float]) -> Estimate | None:
        """Or with no more than a Gaussian system needs."""
        formulas = [margin.formula for margin in margins]
        names = self.population.in_order(names_of(margins))
        gaussian = all(formula.is_linear for formula in formulas) and self.population.is_normal(names)
        if gaussian and len(margins) > 1 and not are_opposite(margins):
            spaces = gaussian_system.half_spaces(formulas, self.population, names)
            singles = normal.tails(spaces.betas).tolist()
            by_margin = tuple(Probability.within(p, 1e-9 * p, "closed-form") for p in singles)
            return Estimate(gaussian_system.union(spaces, self.settings, limits), by_margin)
        known = [each for each in self._each_computed(formulas) if each is not None]
        if len(known) == len(margins) and (exact := self._joined(margins, known, limits)) is not None:
            return Estimate(exact, tuple(known))
        return None

    def _each_computed(self, formulas: Sequence[Node]) -> list[Probability | None]:
        return [self._computed(formula) if len(formulas) <= _MAX_INVERTED else None for formula in formulas]

    def _joined(
        self, margins: Sequence[Margin], each: list[Probability], limits: Sequence[float]
    ) -> Probability | None:
        """The union of exactly known margins, where their dependence does not come into it."""
        method = max((p.method for p in each), key=("closed-form", "inversion", circle.METHOD).index)
        if len(margins) == 1:
            return each[0]
        groups, values = linear.exclusive_groups(margins), [p.value for p in each]
        error = sum(p.error for p in each)
        if max(values) == 1 or linear.are_independent(margins, groups, self.population):
            return Probability.within(linear.joined(values, groups), error, method)
        low, high = max(sum(values[index] for index in group) for group in groups), min(sum(values), 1.0)
        bounded = Probability.within((low + high) / 2, (high - low) / 2 + error, method)
        decided = all(bounded.meets(limit) is not None for limit in limits)
        return bounded if decided and bounded.is_precise(min(1e-3, self.settings.wanted_precision)) else None

    def _with_verdict_on_precision(self, result: Estimate, limits: Sequence[float]) -> Estimate:
        total, precision = result.overall, self.settings.wanted_precision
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
            message, serious = f"no failure was seen, so only an upper limit is known; {mend}", not limits
        else:
            reached = total.error / total.value
            message = f"the budget ran out at ±{100 * reached:.2g}%, short of ±{100 * precision:g}%; {mend}"
            # A method picked by hand is a cross-check: its interval is the answer, unless more was asked.
            serious = self.settings.method == "auto" or self.settings.precision is not None
            # However wide, an interval on one side of every limit decides them.
            serious = serious and not (limits and all(total.meets(limit) is not None for limit in limits))
        total = replace(total, caveat=message) if serious else replace(total, notes=(*total.notes, message))
        return replace(result, overall=total)


def _relative_error(result: Estimate) -> float:
    answer = result.overall
    return answer.error / answer.value if isinstance(answer, Probability) and answer.value else math.inf


def _after(result: Estimate, objections: Sequence[str]) -> Estimate:
    """With a note of the route that was overruled, which is a fault that should be heard of."""
    if not objections:
        return result
    note = f"{objections[0]}, so {result.overall.method} was used; please report this with the stack file"
    overall = replace(result.overall, notes=(*result.overall.notes, note))
    return replace(result, overall=overall, overruled_a_route=True)


def _discredited(result: Estimate, caveat: str) -> Estimate:
    """The figure stays in sight, but has no interval and decides no limit."""
    answer = result.overall
    assert isinstance(answer, Probability), "a failure claims nothing, so it is never contradicted"
    return Estimate(replace(answer, interval=None, caveat=caveat, is_guess=True), overruled_a_route=True)


def _has_many_modes(group: Group) -> bool:
    return len(group.margins) >= _MANY_MODES or any(constraint.offsets for constraint in group.constraints)


def _have_structure(groups: Sequence[Group], population: Population, margins: Sequence[Margin]) -> bool:
    """Whether their modes offer a better way than sampling the margins as they stand."""
    if not all(margin.formula.abilities == Ability.ALL for margin in margins):
        return False
    if len(groups) != 1:
        return True
    (group,) = groups
    opened = len(group.margins) > len(margins) and all(each.formula.is_linear for each in group.margins)
    return _has_many_modes(group) or (opened and population.is_normal(group.names))


def _by_owner(group: Group, found: Estimate) -> tuple[Probability | None, ...]:
    """From a probability for each mode, where that is enough."""
    if len(group.distinct_owners) == 1:
        return (found.overall if isinstance(found.overall, Probability) else None,)
    own = dict(zip(group.owners, found.by_margin, strict=False))
    return tuple(
        own.get(owner) if group.owners.count(owner) == 1 else None for owner in group.distinct_owners
    )


def _certain(formula: Node) -> Node:
    return constant(1.0 if formula.constant == math.inf else -1.0)


def _not_under(total: Answer, likeliest: Probability | None) -> Answer:
    """Sampling checked against the one margin that is known exactly."""
    if isinstance(total, Failure) or total.caveat:
        return total
    if likeliest and total.ends[1] + 2 * total.error < likeliest.ends[0]:
        return replace(
            total, caveat=f"sampling gives less than one condition alone, at {likeliest.ppm:.3g} ppm"
        )
    return total


def smooth_response(margins: Sequence[Margin], population: Population) -> SmoothResponse | None:
    """None where only sampling will do, or where the witness contradicts it."""
    if (response := _exact_response(margins, population)) is None or not margins:
        return response
    claim = Probability.within(response.value, _SMOOTH_ERROR * response.value, "smooth")
    return response if Witness(margins, population, defaults.SEED).allows(claim) else None


def _exact_response(margins: Sequence[Margin], population: Population) -> SmoothResponse | None:
    from tolcli.engine.derivatives import smooth

    formulas = [margin.formula for margin in margins]
    if not all(linear.is_computable(formula, population) for formula in formulas):
        from tolcli.engine.modes.groups import groups_of

        return smooth.of_circles(groups_of(margins, population), population)
    groups = linear.exclusive_groups(margins)
    if linear.are_independent(margins, groups, population):
        return smooth.of_independent(margins, groups, population)
    names = population.in_order(names_of(margins))
    return smooth.of_gaussian(formulas, population, names) if population.is_normal(names) else None


def derivatives(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> Derivatives:
    if (response := smooth_response(margins, population)) is not None:
        return response.derivatives(variations)
    from tolcli.engine.derivatives import by_groups, by_modes, sampled
    from tolcli.engine.modes.groups import groups_of
    from tolcli.engine.modes.sampler import ModeSampler, sampler_for

    groups = groups_of(margins, population)
    if not variations or not _have_structure(groups, population, margins):
        return sampled.derivatives(margins, population, variations, settings)
    engine = Engine(population, settings.for_search())
    if engine.estimate(margins).overruled_a_route:
        return sampled.derivatives(margins, population, variations, settings)

    def chance(group: Group) -> float:
        answer = engine.estimator(group).estimate.overall
        return answer.value if isinstance(answer, Probability) else 0.0

    def of_group(group: Group, own: Sequence[Variation], share_of_work: float, slack: float) -> Derivatives:
        if (response := smooth_response(group.margins, population)) is not None:
            return response.derivatives(own)
        loose = replace(settings, precision=min(slack * settings.wanted_precision, _LOOSEST))
        sampler: Estimator | None = engine.estimator(group)
        if not isinstance(sampler, ModeSampler) and len(group.margins) >= _MANY_MODES:
            sampler = sampler_for(group, population, np.random.default_rng(settings.seed))
            while sampler and sampler.may_refine and not loose.is_settled(sampler.estimate.overall, ()):
                sampler.refine()
        if isinstance(sampler, ModeSampler) and not population.correlated_among(group.names):
            return by_modes.derivatives(sampler, own, loose, share_of_work, group.names)
        return sampled.derivatives(group.margins, population, own, loose)

    return by_groups.derivatives(groups, population, variations, np.array([*map(chance, groups)]), of_group)


def rough_derivatives(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> tuple[Answer, Derivatives]:
    """With the probability, and as precise as one step of an optimiser needs."""
    if (response := smooth_response(margins, population)) is not None:
        return Probability(response.value, None, "smooth"), response.derivatives(variations)
    answer = Engine(population, settings.for_search()).estimate(margins).overall
    return answer, derivatives(margins, population, variations, settings.for_search(*ROUGH_DERIVATIVES))
