"""The probability that an assembly fails, if some of its features were sorted by their zones."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tolcli.engine.failure_bound import failure_upper_bound
from tolcli.engine.modes.groups import Group, groups_of
from tolcli.engine.modes.joining import Estimator, Repeated, by_owner, joined
from tolcli.engine.probability import PPM, Answer, Estimate, Failure, MethodSettings, Probability
from tolcli.engine.screens import Sorting
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population

# The estimate for some margins and limits, where the parts are as made.
Unsorted = Callable[[Sequence[Margin], MethodSettings, Sequence[float]], Estimate]
_FEWEST = 1e-4  # of the assemblies, whose parts all pass
_OF_THE_SHARE = 0.2  # of the precision, for the share that pass: its samples are the cheaper ones


def proven(margins: Sequence[Margin], population: Population) -> list[Probability | None]:
    """For each margin that no parts which pass can fail: a probability of 0."""
    bounds = [failure_upper_bound(margin.formula, population) for margin in margins]
    return [None if bound is None else Probability(0.0, (0.0, bound), "interval-proof") for bound in bounds]


def estimate(
    margins: Sequence[Margin],
    population: Population,
    settings: MethodSettings,
    limits: Sequence[float],
    unsorted: Unsorted,
) -> Estimate:
    """Each independent group by itself, so that few samples are lost to the sorting of other features."""
    groups = groups_of(margins, population)
    if len(groups) == 1:
        return _of_group(margins, population, settings, limits, unsorted)
    alike: dict[object, Estimator] = {}

    def estimator(group: Group) -> Estimator:
        def run(precision: float) -> Estimate:
            found = _of_group(group.margins, population, replace(settings, precision=precision), (), unsorted)
            return replace(found, by_margin=by_owner(group, found))

        sorting = Sorting(population, frozenset(group.names))
        key = group.signature(population), len(sorting.screens), sorting.share_that_pass()
        if key not in alike:
            alike[key] = Repeated(run, min(3 * settings.wanted_precision, 0.3), settings.wanted_precision)
        return alike[key]

    return joined(groups, [estimator(group) for group in groups], len(margins), settings, limits)


def _of_group(
    margins: Sequence[Margin],
    population: Population,
    settings: MethodSettings,
    limits: Sequence[float],
    unsorted: Unsorted,
) -> Estimate:
    sorting = Sorting(population, names_of(margins))
    if not sorting.screens:
        return unsorted(margins, settings, limits)
    share, error = sorting.share_that_pass(_OF_THE_SHARE * settings.wanted_precision)
    if share < _FEWEST:
        caveat = "next to no screened features pass their zones; check their processes, or remove 'screened'"
        return Estimate(Failure("monte-carlo", caveat))

    def over_share(answer: Probability) -> Probability:
        value = min(answer.value / share, 1.0)
        low, high = answer.ends
        interval = low / share * (1 - error), min(high / share * (1 + error), 1.0)
        return replace(answer, value=value, interval=answer.interval and interval)

    formulas = sorting.passing_and_failing([margin.formula for margin in margins])
    both = [replace(margin, formula=formula) for margin, formula in zip(margins, formulas, strict=True)]
    own = replace(settings, precision=settings.wanted_precision - min(error, settings.wanted_precision / 2))
    found = unsorted(both, own, [limit * share if limit < PPM else limit for limit in limits])
    overall: Answer = over_share(found.overall) if isinstance(found.overall, Probability) else found.overall
    by_margin = tuple(each and over_share(each) for each in found.by_margin)
    return replace(
        found, overall=overall, by_margin=by_margin, undefined=found.undefined and over_share(found.undefined)
    )
