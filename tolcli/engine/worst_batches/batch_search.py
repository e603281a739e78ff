"""Candidates for the worst batches of a system, or of a non-linear requirement."""

from collections.abc import Mapping, Sequence

import numpy as np

from tolcli.engine.extremes.branch_and_bound import lowest
from tolcli.engine.probability import MethodSettings
from tolcli.engine.worst_batches.climbing import climb_exactly, climb_on_samples
from tolcli.engine.worst_batches.frontier import Candidates, both_edges, edge_batches
from tolcli.engine.worst_batches.linearisation import Batches, Linearisation, as_batches
from tolcli.engine.worst_batches.planes import planes_of
from tolcli.engine.worst_batches.upper_bounds import proven_upper_bound
from tolcli.model.assumptions import Assumption, BatchRange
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
    batch_ranges: dict[str, BatchRange],
    settings: MethodSettings,
    hint: Mapping[str, Batch] | None,
) -> Candidates:
    formulas = [margin.formula for margin in margins]
    population, used = assumption.population, names_of(margins)

    def around(batches: Batches) -> Linearisation:
        made = population.replacing({name: Normal(*b) for name, b in zip(batch_ranges, batches, strict=True)})
        return Linearisation.around(formulas, made, batch_ranges, settings.seed)

    edges = [both_edges(f, 2) for f in batch_ranges.values()]
    # Centred, and wide enough to show every way of failing that a shift could favour.
    widest = tuple(Batch(0.0, max(rows[:, 1].max(), np.abs(rows[:, 0]).max() / 3)) for rows in edges)
    linearisation = around(widest)
    hints = (
        [tuple(hint.get(n, Batch(*rows[0])) for n, rows in zip(batch_ranges, edges, strict=True))]
        if hint
        else []
    )
    ranked = linearisation.ranked(hints)
    if any(formula.has_solved_play for formula in formulas):
        # The planes were taken round centred batches, so they are taken again round the best.
        found = linearisation.unlike([batches for _, batches in ranked])[:2]
        again = as_batches(around(found[0]).ascend(np.array(found[0])))
        return _named(batch_ranges, list(dict.fromkeys([again, *found, *hints]))), None, False
    planes, linear = planes_of(formulas), all(formula.is_linear for formula in formulas)
    flat = planes is not None and planes.are_linear
    normal_rest = population.is_normal(used - batch_ranges.keys())
    faithful = flat and normal_rest and not any(batch_range.screened for batch_range in batch_ranges.values())
    only_shifts = all(np.ptp(rows[:, 1]) == 0 for rows in edges)
    # The good region is convex, so the worst shifts are at a corner; sigmas may be anywhere.
    exhaustive = faithful and only_shifts and linearisation.is_listable
    top = None
    if planes and not exhaustive:
        top = proven_upper_bound(
            planes, population.replacing(dict.fromkeys(batch_ranges, Normal(0.0, 1.0))), batch_ranges
        )
    if planes and faithful:
        slack = _AS_GOOD_IN_POLYGONS if planes.are_polygons else _AS_GOOD
        close = [batches for score, batches in ranked if score > ranked[0][0] - slack]
        return (
            _named(batch_ranges, (close if linear else linearisation.unlike(close))[:_MAX_CANDIDATES]),
            top,
            exhaustive,
        )
    found = [batches for _, batches in ranked]
    found = found[:_MAX_CANDIDATES] if linear else linearisation.unlike(found)[:4] if planes else found[:4]
    if linear and only_shifts and linearisation.is_listable and len(ranked) <= _MAX_CANDIDATES:
        return (
            _named(batch_ranges, found),
            top,
            all(population.deviations[name].unimodal for name in used - batch_ranges.keys()),
        )
    if planes and not linear:
        # The planes are the same wherever the batches are, but take no account of screening or of shapes.
        ends = [tuple(Batch(*rows[rows[:, 1].argmax()].tolist()) for rows in edges), *hints]
        climbed = climb_on_samples(formulas, assumption, batch_ranges, [*found, *ends], settings.seed)
        return _named(batch_ranges, linearisation.unlike([*climbed, *found, *ends])), top, False
    if not only_shifts or any(batch_range.domains for batch_range in batch_ranges.values()):
        found += [
            _deepest(formula, assumption, batch_ranges) for formula in formulas[:4] if not formula.is_linear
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
    climbed = climb_on_samples(formulas, assumption, batch_ranges, settled, settings.seed)
    if linear:
        climbed += climb_exactly(formulas, assumption, batch_ranges, [*settled, *hints])
    return _named(batch_ranges, list(dict.fromkeys([*climbed, *settled, *hints]))), top, False


def _named(batch_ranges: dict[str, BatchRange], found: Sequence[Batches]) -> list[dict[str, Batch]]:
    return [dict(zip(batch_ranges, batches, strict=True)) for batches in found]


def _deepest(formula: Node, assumption: Assumption, batch_ranges: dict[str, BatchRange]) -> Batches:
    """The tightest batches, placed where the margin is least. That may be inside their domains."""
    population = assumption.population
    box = {name: (mean, mean) for name, mean in population.means.items()}
    corners = {name: edge_batches(batch_range, 1.0, 2)[0] for name, batch_range in batch_ranges.items()}
    for name, (shift, _) in corners.items():
        target = population.targets[name]
        box[name] = (
            (target - shift, target + shift) if _may_sit_inside(batch_ranges[name]) else (target + shift,) * 2
        )
    sizes = lowest(formula, box).sizes
    return tuple(
        Batch(sizes.get(name, box[name][1]) - population.targets[name], float(sigma))
        for name, (_, sigma) in corners.items()
    )


def _may_sit_inside(batch_range: BatchRange) -> bool:
    smallest = batch_range.dimension.shrink * min(
        (each.smallest_sigma for each in batch_range.domains), default=np.inf
    )
    return smallest <= min((batch.sigma for batch in batch_range.batches), default=np.inf) and bool(
        batch_range.domains
    )
