"""The fitted model held against the assemblies themselves: each requirement as measured, or row by row."""

from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import PPM, Probability, likeliest_first
from tolcli.engine.space import StandardSpace
from tolcli.errors import about
from tolcli.inference.checks import least_rate, upper_tail_misfit
from tolcli.inference.ensemble import Ensemble, Sampler
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.margin import Margin
from tolcli.studies.fitting.chains import ChainFit
from tolcli.studies.fitting.samples import Sample, positions, shared

_MOST_MARGINS = 40
_MOST_CELLS = 3e7  # of rows times the size of the formulas, over all margins but the first few
_ALLOWANCE = 1.8  # a factor, with room for the sampling of the model
_FEWEST = 3


def caveats(
    evaluation: Evaluation,
    ensemble: Ensemble,
    samples: Mapping[str, Sample],
    chains: Mapping[str, ChainFit],
    rng: np.random.Generator,
) -> list[str]:
    """At most one for each requirement, the likeliest to fail first."""
    assembly, system = evaluation.assembly, evaluation.system
    each = dict(zip(system.margins, system.worst.estimate.by_margin, strict=False))
    found: dict[str, str] = {}
    work = 0.0
    for number, margin in enumerate(sorted(system.margins, key=lambda m: likeliest_first(each.get(m)))):
        subject = " and ".join(dict(margin.sources))
        limits = [assembly.max_ppm, *(r.max_ppm for n, r in assembly.requirements.items() if n == subject)]
        limit = min((ppm for ppm in limits if ppm is not None), default=None)
        own = each.get(margin)
        passes = limit if limit is not None and (own is None or own.ppm <= limit) else None
        for how, values, batches, exact in _seen(assembly, margin, ensemble, samples, rng):
            work += len(values) * len(margin.formula.names)
            caveat = _too_many(values, batches, passes) if exact else None
            if caveat is None and (number < _MOST_MARGINS or (values < 0).any()):
                caveat = _contradiction(margin, values, batches, how, ensemble, rng)
            if caveat:
                found.setdefault(subject, f"{subject}, {how}: {caveat}")
        if work > _MOST_CELLS and number >= 4:
            break
    for name, chain in chains.items():
        if caveat := _wider_than_its_parts(evaluation, name, chain):
            found.setdefault(name, caveat)
    return list(found.values())


def _seen(
    assembly: Assembly,
    margin: Margin,
    ensemble: Ensemble,
    samples: Mapping[str, Sample],
    rng: np.random.Generator,
) -> Iterator[tuple[str, Floats, Indices | None, bool]]:
    """The margin's values and their batches; and whether no error of a gauge, and no guess, is in them."""
    (name, side), *others = margin.sources
    requirement = assembly.requirements.get(name)
    if (
        requirement
        and not others
        and name in samples
        and name not in assembly.dimensions
        and margin.formula.names
    ):
        top, limit = samples[name], (requirement.minimum if side == "min" else requirement.maximum) or 0.0
        values = (top.values - limit) * (1 if side == "min" else -1) + 1e-12 * abs(limit)
        if not top.gauge:
            yield "as measured", values, top.batches, True
    space = StandardSpace(ensemble.population, margin.formula.names)
    measured = [name for name in space.names if name in ensemble.processes]
    keys = [samples[name].assemblies for name in measured]
    if any(assembly.dimensions[name].count > 1 for name in measured):
        return  # a row has one of its parts, and not all
    if len(measured) == 1:
        rows: list[Indices] = [np.arange(len(samples[measured[0]].values))]
    elif measured and all(each is not None for each in keys):
        common = reduce(shared, (each for each in keys if each is not None))
        rows = [positions(samples[name], common) for name in measured]
    else:
        return
    kept = np.ones(len(rows[0]), dtype=bool)
    for name, own in zip(measured, rows, strict=True):
        model = ensemble.processes[name].model
        kept &= True if model.held_back is None else ~model.held_back[own]
        if (dimension := model.dimension).screened:
            kept &= dimension.toward_limit(samples[name].values[own] - dimension.target) <= (
                dimension.half_width or 0.0
            )
    if kept.sum() < _FEWEST:
        return
    complete = len(measured) == len(space.names)
    # Parts that were not measured are drawn as designed.
    sizes = (
        np.empty((len(measured), kept.sum()))
        if complete
        else space.sizes(rng.standard_normal((space.size, kept.sum())))
    )
    for name, own in zip(measured, rows, strict=True):
        sizes[space.names.index(name)] = samples[name].values[own[kept]]
    processes = [ensemble.processes[name] for name in measured]
    clustered = [
        each.clusters[own[kept]]
        for each, own in zip(processes, rows, strict=True)
        if each.clusters is not None
    ]
    exact = complete and not any(each.gauge or each.step for each in processes)
    values = np.nan_to_num(LimitState([margin.formula], space).at_sizes(sizes)[0], nan=-1e100)
    yield "row by row", values, min(clustered, key=np.max, default=None), exact


def _too_many(values: Floats, batches: Indices | None, max_ppm: float | None) -> str | None:
    """Whatever the model says, the count alone may rule the limit out."""
    if max_ppm is None or (least := PPM * least_rate(values < 0, batches)) <= max_ppm:
        return None
    return (
        f"{(values < 0).sum()} of {len(values)} assemblies fail, which means at least "
        f"{about(least)} ppm "
        "whatever the model; find out why, or measure more"
    )


def _contradiction(
    margin: Margin,
    values: Floats,
    batches: Indices | None,
    how: str,
    ensemble: Ensemble,
    rng: np.random.Generator,
) -> str | None:
    modelled, weights = Sampler(ensemble, [margin]).as_read(rng, with_errors=how == "row by row")
    modelled = np.nan_to_num(modelled, nan=-1e100)
    steps = np.diff(np.unique(values[:2000]))
    # A reading stands for all that rounds to it, and a value on its limit meets it.
    slack = (steps.min() / 2 if how == "as measured" and len(steps) else 0.0) + 1e-9 * float(
        np.ptp(np.percentile(modelled, [25, 75]))
    )

    def share_from(losses: Floats) -> Floats:
        return np.array([weights @ (modelled <= -loss + slack) for loss in losses.tolist()])

    if not (misfit := upper_tail_misfit(-values, batches, share_from, slack or 1e-300, _ALLOWANCE)):
        return None
    where = (
        "fail"
        if 0 < misfit.size <= 2 * slack
        else (
            f"miss a limit by {misfit.size:.3g} or more"
            if misfit.size > 0
            else f"come within {-misfit.size:.3g} of a limit"
        )
    )
    return (
        f"{misfit.seen} of {misfit.count} assemblies {where}, where the fitted parts "
        f"give {about(misfit.expected)}; "
        "the parts may go wrong together, or one may be missing from the formula"
    )


def _wider_than_its_parts(evaluation: Evaluation, name: str, chain: ChainFit) -> str | None:
    """A requirement whose own scatter gives more than its parts do, and more than its limit."""
    assembly, found = evaluation.assembly, evaluation.system.probability
    if not (chain.unexplained and chain.mean is not None and chain.sigma and isinstance(found, Probability)):
        return None
    requirement = assembly.requirements[name]
    rooms = [
        side * (limit - chain.mean)
        for side, limit in ((-1, requirement.minimum), (1, requirement.maximum))
        if limit is not None
    ]
    own = PPM * sum(normal.tail(room / chain.sigma) for room in rooms)
    limits = [ppm for ppm in (assembly.max_ppm, requirement.max_ppm) if ppm is not None]
    if own <= max(2 * found.ppm, min(limits, default=1.0)):
        return None
    return (
        f"{name} as measured scatters enough for about {about(own)} ppm, "
        f"more than its parts explain; "
        f"add what is missing to the formula, or give --gauge {name}=SIGMA"
    )
