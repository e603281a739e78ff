"""The statistical reading of each feature that makes an assembly fail most often.

A feature's `tilt`, from 0 to 1, says how its zone is divided between its shift and its tilt.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.bounds.upper_bound import UpperBound, higher, upper_bound
from tolcli.engine.events import Event
from tolcli.engine.probability import MethodSettings
from tolcli.engine.worst_batches.linearisation import Linearisation
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import BatchRange
from tolcli.model.margin import names_of
from tolcli.model.process.shapes import ImpossibleDimension

Tilts = dict[str, float]
_TRIED = np.linspace(0, 1, 21).round(2).tolist()
_MOST_EVENTS = 8
_ROUNDS = 3


def over_tilts(assembly: Assembly, settings: MethodSettings) -> tuple[UpperBound, Tilts]:
    """The upper bound over all tilts, and the tilts at which it was found."""
    found = upper_bound(assembly, settings)
    used = {each.name for each in assembly.callouts.spreads_behind(names_of(found.maximum.system.margins))}
    declared = {name: tilt for name, tilt in assembly.callouts.tilts.items() if name in used}
    if not declared:
        return found, {}
    maximum, best = found.maximum, declared
    tried = [declared]
    for tilts in _candidates(assembly, found, declared, settings):
        if tilts in tried:
            continue
        tried.append(tilts)
        settings.progress("trying another tilt")
        with suppress(ImpossibleDimension):  # batches that are given outright may not fit
            other = upper_bound(assembly.with_tilts(tilts), settings).maximum
            before = maximum.system.probability
            maximum = higher(maximum, other, complete=False)
            if maximum.system.probability is not before:
                best = tilts
    return replace(found, maximum=maximum), best


def _candidates(
    assembly: Assembly, found: UpperBound, declared: Tilts, settings: MethodSettings
) -> Iterator[Tilts]:
    # At an even share every deviation component has a width, and so a worst batch to scale.
    even, maximum = assembly, found.maximum
    with suppress(ImpossibleDimension):
        if not all(0 < tilt < 1 for tilt in declared.values()):
            even = assembly.with_tilts(dict.fromkeys(declared, 0.5))
            maximum = upper_bound(even, settings.for_search(0.1)).maximum
    limited = sorted(maximum.requirements, key=lambda name: assembly.requirements[name].max_ppm is None)
    events = [maximum.system, *(maximum.requirements[name] for name in limited)]
    costly = any(margin.formula.has_solved_play for margin in maximum.system.margins)
    distinct = list({id(each): each for each in events}.values())
    for event in distinct[: 1 if costly else _MOST_EVENTS]:
        if names_of(event.margins):
            yield declared | _climbed(even, event, settings.seed)
    yield from (dict.fromkeys(declared, tilt) for tilt in (0.0, 1.0))


def _climbed(assembly: Assembly, event: Event, seed: int) -> Tilts:
    """The worst tilts for the margins' tangent planes, chosen for one feature after another.

    Each worst batch is stretched as its deviation component is. Shifts add as roots, so the worst tilt often
    lies between 0 and 1.
    """
    from scipy.special import log_ndtr, logsumexp

    population, callouts = event.worst.population, assembly.callouts
    names = population.in_order(names_of(event.margins))
    free = {name: BatchRange(assembly.dimensions[name]) for name in names}
    planes = Linearisation.around([each.formula for each in event.margins], population, free, seed)
    shifts, sigmas = np.array([population.deviations[name].moments for name in names]).T
    means = planes.offsets + planes.derivatives @ shifts
    variances = planes.derivatives**2 @ sigmas**2
    column = {name: index for index, name in enumerate(names)}
    options = {}  # for each feature: what each tilt adds to each plane's mean, and to its variance
    for spread in (each for each in callouts.spreads_behind(names) if each.name in callouts.tilts):
        now = {
            n: s.half_width
            for n, s in callouts.shares_of(spread).items()
            if n in column and s.half_width and n not in callouts.measured
        }
        columns = [column[name] for name in now]
        widths = [spread.shares(callouts.tolerances, tilt) for tilt in _TRIED]
        factors = np.array(
            [[each[n].half_width / width for each in widths] for n, width in now.items()]
        ).reshape(-1, len(_TRIED))
        derivatives = planes.derivatives[:, columns]
        options[spread.name] = (
            (derivatives * shifts[columns]) @ (factors - 1),
            (derivatives * sigmas[columns]) ** 2 @ (factors**2 - 1),
        )
    chosen: dict[str, int] = {}
    for name in list(options) * _ROUNDS:
        moves, growths = options[name]
        if name in chosen:
            means, variances = means - moves[:, chosen[name]], variances - growths[:, chosen[name]]
        betas: Floats = (means[:, None] + moves) / np.sqrt(np.maximum(variances[:, None] + growths, 1e-30))
        # Where the likeliest plane fails for certain, only its index still ranks.
        scores = logsumexp(log_ndtr(-betas), axis=0) - 1e-9 * np.clip(betas.min(axis=0), -1e6, 1e6)
        best = np.flatnonzero(scores >= scores.max() - 1e-12)
        chosen[name] = int(best[np.abs(np.take(_TRIED, best) - callouts.tilts[name]).argmin()])
        means, variances = means + moves[:, chosen[name]], variances + growths[:, chosen[name]]
    return {name: _TRIED[index] for name, index in chosen.items()}
