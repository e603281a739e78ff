"""Candidates for the worst batches of a system, or of a non-linear requirement."""

from collections.abc import Mapping, Sequence

import numpy as np

from tolcli.engine.extremes.branch_and_bound import lowest
from tolcli.engine.probability import MethodSettings
from tolcli.engine.worst_batches.climbing import climb_exactly, climb_on_samples
from tolcli.engine.worst_batches.frontier import Candidates, both_edges, edge_batches
from tolcli.engine.worst_batches.linearisation import Batches, Surrogate, as_batches
from tolcli.engine.worst_batches.planes import planes_of
from tolcli.engine.worst_batches.upper_bounds import ceiling
from tolcli.model.assumptions import Assumption, Freedom
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Margin, names_of

_MAX_CANDIDATES = 6
_AS_GOOD = 0.02  # in reliability index: about the error of the surrogate's rough union
_AS_GOOD_IN_POLYGONS = 0.06


def search(
    margins: Sequence[Margin],
    assumption: Assumption,
    freedoms: dict[str, Freedom],
    settings: MethodSettings,
    hint: Mapping[str, Batch] | None,
) -> Candidates:
    formulas = [margin.formula for margin in margins]
    population, used = assumption.population, names_of(margins)

    def around(batches: Batches) -> Surrogate:
        made = population.replacing({name: Normal(*b) for name, b in zip(freedoms, batches, strict=True)})
        return Surrogate.around(formulas, made, freedoms, settings.seed)

    edges = [both_edges(f, 2) for f in freedoms.values()]
    # Centred, and wide enough to show every way of failing that a shift could favour.
    widest = tuple(Batch(0.0, max(rows[:, 1].max(), np.abs(rows[:, 0]).max() / 3)) for rows in edges)
    surrogate = around(widest)
    hints = (
        [tuple(hint.get(n, Batch(*rows[0])) for n, rows in zip(freedoms, edges, strict=True))] if hint else []
    )
    ranked = surrogate.ranked(hints)
    if any(formula.has_solved_play for formula in formulas):
        # The planes were taken round centred batches, so they are taken again round the best.
        found = surrogate.unlike([batches for _, batches in ranked])[:2]
        again = as_batches(around(found[0]).ascend(np.array(found[0])))
        return _named(freedoms, list(dict.fromkeys([again, *found, *hints]))), None, False
    planes, linear = planes_of(formulas), all(formula.is_linear for formula in formulas)
    flat = planes is not None and planes.are_linear
    normal_rest = population.is_normal(used - freedoms.keys())
    faithful = flat and normal_rest and not any(freedom.screened for freedom in freedoms.values())
    only_shifts = all(np.ptp(rows[:, 1]) == 0 for rows in edges)
    # The good region is convex, so the worst shifts are at a corner; sigmas may be anywhere.
    exhaustive = faithful and only_shifts and surrogate.is_listable
    top = None
    if planes and not exhaustive:
        top = ceiling(planes, population.replacing(dict.fromkeys(freedoms, Normal(0.0, 1.0))), freedoms)
    if planes and faithful:
        slack = _AS_GOOD_IN_POLYGONS if planes.are_polygons else _AS_GOOD
        close = [batches for score, batches in ranked if score > ranked[0][0] - slack]
        return (
            _named(freedoms, (close if linear else surrogate.unlike(close))[:_MAX_CANDIDATES]),
            top,
            exhaustive,
        )
    found = [batches for _, batches in ranked]
    found = found[:_MAX_CANDIDATES] if linear else surrogate.unlike(found)[:4] if planes else found[:4]
    if linear and only_shifts and surrogate.is_listable and len(ranked) <= _MAX_CANDIDATES:
        return (
            _named(freedoms, found),
            top,
            all(population.deviations[name].unimodal for name in used - freedoms.keys()),
        )
    if planes and not linear:
        # The planes are the same wherever the batches are, but take no account of screening or of shapes.
        ends = [tuple(Batch(*rows[rows[:, 1].argmax()].tolist()) for rows in edges), *hints]
        climbed = climb_on_samples(formulas, assumption, freedoms, [*found, *ends], settings.seed)
        return _named(freedoms, surrogate.unlike([*climbed, *found, *ends])), top, False
    if not only_shifts or any(freedom.domains for freedom in freedoms.values()):
        found += [
            _deepest(formula, assumption, freedoms) for formula in formulas[:4] if not formula.is_linear
        ]
    settled = []
    for batches in dict.fromkeys(found):
        settings.progress("searching for the worst batches")
        seen = [batches]
        for _ in range(3):
            if (moved := as_batches(around(seen[-1]).ascend(np.array(seen[-1])))) in seen:
                break
            seen.append(moved)
        settled += [seen[-1], batches] if not linear else seen[-2:]
    climbed = climb_on_samples(formulas, assumption, freedoms, settled, settings.seed)
    if linear:
        climbed += climb_exactly(formulas, assumption, freedoms, [*settled, *hints])
    return _named(freedoms, list(dict.fromkeys([*climbed, *settled, *hints]))), top, False


def _named(freedoms: dict[str, Freedom], found: Sequence[Batches]) -> list[dict[str, Batch]]:
    return [dict(zip(freedoms, batches, strict=True)) for batches in found]


def _deepest(formula: Node, assumption: Assumption, freedoms: dict[str, Freedom]) -> Batches:
    """The tightest batches, placed where the margin is least. That may be inside their domains."""
    population = assumption.population
    box = {name: (mean, mean) for name, mean in population.means.items()}
    corners = {name: edge_batches(freedom, 1.0, 2)[0] for name, freedom in freedoms.items()}
    for name, (shift, _) in corners.items():
        target = population.targets[name]
        box[name] = (
            (target - shift, target + shift) if _may_sit_inside(freedoms[name]) else (target + shift,) * 2
        )
    sizes = lowest(formula, box).sizes
    return tuple(
        Batch(sizes.get(name, box[name][1]) - population.targets[name], float(sigma))
        for name, (_, sigma) in corners.items()
    )


def _may_sit_inside(freedom: Freedom) -> bool:
    smallest = freedom.dimension.shrink * min(
        (each.smallest_sigma for each in freedom.domains), default=np.inf
    )
    return smallest <= min((batch.sigma for batch in freedom.batches), default=np.inf) and bool(
        freedom.domains
    )
