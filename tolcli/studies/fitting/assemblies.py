"""The fitted model held against the assemblies themselves: each requirement as measured, or row by row."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import PPM, Probability, likeliest_first
from tolcli.engine.space import StandardSpace
from tolcli.errors import about
from tolcli.inference.capability import Subgroups
from tolcli.inference.checks import least_rate, upper_tail_misfit
from tolcli.inference.ensemble import Ensemble, Sampler
from tolcli.inference.process.fitting import Process
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.margin import Margin
from tolcli.studies.fitting.chains import ChainFit
from tolcli.studies.fitting.readings.samples import Sample, positions, shared

_MOST_MARGINS = 40
_MOST_CELLS = 3e7  # of rows times the size of the formulas, over all margins but the first few
_ALLOWANCE = 1.8  # a factor, which also covers the sampling of the model
_FEWEST = 3
_STREAMS_APART = 3.0  # a factor


class _Seen(NamedTuple):
    """A margin's value in each measured assembly. One that is negative fails."""

    values: Floats
    batches: Indices | None
    is_exact: bool  # no error of a gauge, and no guess, is in them
    is_from_parts: bool  # else the requirement itself was measured
    streams: Indices | None = None  # the cavity and the level of each, if two or more of its parts share them

    @property
    def how(self) -> str:
        return "row by row" if self.is_from_parts else "as measured"


def caveats(
    evaluation: Evaluation,
    ensemble: Ensemble,
    samples: Mapping[str, Sample],
    chains: Mapping[str, ChainFit],
    rng: np.random.Generator,
) -> list[str]:
    """At most one for each requirement, the likeliest to fail first."""
    assembly, system = evaluation.assembly, evaluation.system
    probabilities = dict(zip(system.margins, system.worst.estimate.by_margin, strict=False))
    margins = sorted(system.margins, key=lambda margin: likeliest_first(probabilities.get(margin)))
    found: dict[str, str] = {}
    work = 0.0
    for number, margin in enumerate(margins):
        subject = " and ".join(dict(margin.sources))
        limit = _limit_met(assembly, subject, probabilities.get(margin))
        for seen in _sightings(assembly, margin, ensemble, samples, rng):
            work += len(seen.values) * len(margin.formula.names)
            caveat = _too_many(seen, limit) if seen.is_exact else None
            caveat = caveat or _by_stream(seen, probabilities.get(margin), assembly, subject)
            if caveat is None and (number < _MOST_MARGINS or (seen.values < 0).any()):
                caveat = _contradiction(margin, seen, ensemble, rng)
            if caveat:
                found.setdefault(subject, f"{subject}, {seen.how}: {caveat}")
        if work > _MOST_CELLS and number >= 4:
            break
    for name, chain in chains.items():
        if caveat := _wider_than_its_parts(evaluation, name, chain):
            found.setdefault(name, caveat)
    return list(found.values())


def _limit_met(assembly: Assembly, subject: str, probability: Probability | None) -> float | None:
    """The tightest max_ppm on a requirement, unless the model misses it already."""
    requirement = assembly.requirements.get(subject)
    limits = [assembly.max_ppm, requirement.max_ppm if requirement else None]
    limit = min((ppm for ppm in limits if ppm is not None), default=None)
    return None if limit is not None and probability and probability.ppm > limit else limit


def _sightings(
    assembly: Assembly,
    margin: Margin,
    ensemble: Ensemble,
    samples: Mapping[str, Sample],
    rng: np.random.Generator,
) -> Iterator[_Seen]:
    if seen := _as_measured(assembly, margin, samples):
        yield seen
    if seen := _from_parts(assembly, margin, ensemble, samples, rng):
        yield seen


def _as_measured(assembly: Assembly, margin: Margin, samples: Mapping[str, Sample]) -> _Seen | None:
    name, side = margin.sources[0]
    requirement, sample = assembly.requirements.get(name), samples.get(name)
    if not (requirement and sample) or name in assembly.dimensions or sample.gauge:
        return None
    # A reading at one point of its travel says nothing of an assembly's worst.
    if len(margin.sources) > 1 or not margin.formula.names or assembly.operating_behind(requirement):
        return None
    limit = (requirement.minimum if side == "min" else requirement.maximum) or 0.0
    values = sample.values - limit if side == "min" else limit - sample.values
    return _Seen(values + 1e-12 * abs(limit), sample.batches, is_exact=True, is_from_parts=False)


def _from_parts(
    assembly: Assembly,
    margin: Margin,
    ensemble: Ensemble,
    samples: Mapping[str, Sample],
    rng: np.random.Generator,
) -> _Seen | None:
    """Parts that were not measured are drawn as designed."""
    space = StandardSpace(ensemble.population, margin.formula.names)
    processes = {name: ensemble.processes[name] for name in space.names if name in ensemble.processes}
    if any(assembly.dimensions[name].count > 1 or name not in samples for name in processes):
        return None  # a row has one of its parts, and not all
    rows = _delivered_rows(processes, samples)
    count = min(map(len, rows.values()), default=0)
    if count < _FEWEST:
        return None
    is_complete = len(processes) == len(space.names)
    sizes = (
        np.empty((len(rows), count)) if is_complete else space.sizes(rng.standard_normal((space.size, count)))
    )
    for name in processes:
        sizes[space.names.index(name)] = samples[name].values[rows[name]]
    clusters = [each.clusters[rows[name]] for name, each in processes.items() if each.clusters is not None]
    return _Seen(
        np.nan_to_num(LimitState([margin.formula], space).at_sizes(sizes)[0], nan=-1e100),
        min(clusters, key=np.max, default=None),  # the coarsest
        is_exact=is_complete and not any(each.gauge or each.step for each in processes.values()),
        is_from_parts=True,
        streams=_shared_streams(processes, rows),
    )


def _shared_streams(processes: Mapping[str, Process], rows: Mapping[str, Indices]) -> Indices | None:
    members = [each.streams[rows[name]] for name, each in processes.items() if each.streams is not None]
    return np.unique(members, axis=1, return_inverse=True)[1].ravel() if len(members) > 1 else None


def _by_stream(seen: _Seen, modelled: Probability | None, assembly: Assembly, subject: str) -> str | None:
    """Sizes from one cavity meet in an assembly, and a correlation cannot say just which."""
    if seen.streams is None or modelled is None or (limit := _limit_met(assembly, subject, None)) is None:
        return None
    groups = Subgroups.of(seen.values, seen.streams)
    if groups.degrees_of_freedom < 2 * len(groups.counts) or not groups.pooled_sigma:
        return None
    tails = [normal.tail(mean / groups.pooled_sigma) for mean in groups.means.tolist()]
    ppm = PPM * float(np.average(tails, weights=groups.counts))
    low, high = sorted((ppm, modelled.ppm))
    if high < _STREAMS_APART * low or high < limit / _STREAMS_APART:
        return None
    return (
        f"taken cavity by cavity, or level by level, the assemblies give about {about(ppm)} ppm, and the "
        f"fitted parts {about(modelled.ppm)}; fit the rows of each by themselves"
    )


def _delivered_rows(processes: Mapping[str, Process], samples: Mapping[str, Sample]) -> dict[str, Indices]:
    """Where each part's sample has the assemblies that all share, and of which no part was held back."""
    keys = [samples[name].assemblies for name in processes]
    if len(processes) == 1:
        rows = {name: np.arange(len(samples[name].values)) for name in processes}
    elif processes and all(each is not None for each in keys):
        common = reduce(shared, (each for each in keys if each is not None))
        rows = {name: positions(samples[name], common) for name in processes}
    else:
        return {}
    kept = np.ones(min(map(len, rows.values())), dtype=bool)
    for name, process in processes.items():
        held_back, dimension = process.model.held_back, process.model.dimension
        if held_back is not None:
            kept &= ~held_back[rows[name]]
        if dimension.screened:
            deviations = samples[name].values[rows[name]] - dimension.target
            kept &= dimension.toward_limit(deviations) <= (dimension.half_width or 0.0)
    return {name: each[kept] for name, each in rows.items()}


def _too_many(seen: _Seen, max_ppm: float | None) -> str | None:
    """Whatever the model says, the count alone may rule the limit out."""
    failed = seen.values < 0
    least = PPM * least_rate(failed, seen.batches)
    if max_ppm is None or least <= max_ppm:
        return None
    return (
        f"{failed.sum()} of {len(failed)} assemblies fail, which means at least {about(least)} ppm "
        "whatever the model; find out why, or measure more"
    )


def _contradiction(margin: Margin, seen: _Seen, ensemble: Ensemble, rng: np.random.Generator) -> str | None:
    modelled, weights = Sampler(ensemble, [margin]).as_read(rng, with_errors=seen.is_from_parts)
    modelled = np.nan_to_num(modelled, nan=-1e100)
    # A value on its limit meets it, and a reading stands for all that rounds to it.
    slack = 1e-9 * float(np.ptp(np.percentile(modelled, [25, 75])))
    steps = np.diff(np.unique(seen.values[:2000]))
    if len(steps) and not seen.is_from_parts:
        slack += steps.min() / 2

    def share_from(losses: Floats) -> Floats:
        return np.array([weights @ (modelled <= -loss + slack) for loss in losses.tolist()])

    misfit = upper_tail_misfit(-seen.values, seen.batches, share_from, slack or 1e-300, _ALLOWANCE)
    if misfit is None:
        return None
    if misfit.size <= 0:
        what = f"come within {-misfit.size:.3g} of a limit"
    elif misfit.size <= 2 * slack:
        what = "fail"
    else:
        what = f"miss a limit by {misfit.size:.3g} or more"
    cause = "the parts may go wrong together, or one may be missing from the formula"
    if any(each.keeps_drift and name in margin.formula.names for name, each in ensemble.processes.items()):
        cause = "these lots are worse than the declared drift makes them on average, so measure more lots"
    return (
        f"{misfit.seen} of {misfit.count} assemblies {what}, where the fitted parts give "
        f"{about(misfit.expected)}; {cause}"
    )


def _wider_than_its_parts(evaluation: Evaluation, name: str, chain: ChainFit) -> str | None:
    """A requirement whose own scatter gives more than its parts do, and more than its limit."""
    assembly, found = evaluation.assembly, evaluation.system.probability
    if not (chain.unexplained and chain.mean is not None and chain.sigma and isinstance(found, Probability)):
        return None
    requirement = assembly.requirements[name]
    distances = [
        side * (limit - chain.mean)
        for side, limit in ((-1, requirement.minimum), (1, requirement.maximum))
        if limit is not None
    ]
    ppm_by_scatter = PPM * sum(normal.tail(distance / chain.sigma) for distance in distances)
    limits = [ppm for ppm in (assembly.max_ppm, requirement.max_ppm) if ppm is not None]
    if ppm_by_scatter <= max(2 * found.ppm, min(limits, default=1.0)):
        return None
    return (
        f"{name} as measured scatters enough for about {about(ppm_by_scatter)} ppm, "
        f"more than its parts explain; "
        f"add what is missing to the formula, or give --gauge {name}=SIGMA"
    )
