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
_MAX_NON_LINEAR = 4  # candidates, each of which costs more
_AS_GOOD = 0.02  # in reliability index: about the error of the linearisation's rough union
_AS_GOOD_IN_POLYGONS = 0.06


def search(
    margins: Sequence[Margin],
    assumption: Assumption,
    batch_ranges: dict[str, BatchRange],
    settings: MethodSettings,
    hint: Mapping[str, Batch] | None,
) -> Candidates:
    return _Search(margins, assumption, batch_ranges, settings, hint).candidates()


class _Search:
    """Batches are ranked on tangent planes. The less faithful those are, the more is tried besides."""

    def __init__(
        self,
        margins: Sequence[Margin],
        assumption: Assumption,
        batch_ranges: dict[str, BatchRange],
        settings: MethodSettings,
        hint: Mapping[str, Batch] | None,
    ) -> None:
        self._formulas = [margin.formula for margin in margins]
        self._is_linear = all(formula.is_linear for formula in self._formulas)
        self._kept = names_of(margins) - batch_ranges.keys()
        self._assumption, self._ranges, self._settings = assumption, batch_ranges, settings
        self._edges = [both_edges(each, 2) for each in batch_ranges.values()]
        self._only_shifts = all(np.ptp(rows[:, 1]) == 0 for rows in self._edges)
        self._hints: list[Batches] = []
        if hint:
            pairs = zip(batch_ranges, self._edges, strict=True)
            self._hints.append(tuple(hint.get(name, Batch(*rows[0])) for name, rows in pairs))
        # Centred, and wide enough to show every way of failing that a shift could favour.
        self._linearisation = self._around(
            tuple(Batch(0.0, max(rows[:, 1].max(), np.abs(rows[:, 0]).max() / 3)) for rows in self._edges)
        )

    def candidates(self) -> Candidates:
        population, linearisation = self._assumption.population, self._linearisation
        ranked = linearisation.ranked(self._hints)
        found = [batches for _, batches in ranked]
        if any(formula.has_solved_play for formula in self._formulas):
            # The planes were taken round centred batches, so they are taken again round the best.
            found = linearisation.unlike(found)[:2]
            return Candidates(self._named([self._ascended(found[0]), *found, *self._hints]))

        planes = planes_of(self._formulas)
        are_normal = population.is_normal(self._kept) and not any(r.screened for r in self._ranges.values())
        is_faithful = planes is not None and planes.are_linear and are_normal
        # The good region is convex, so the worst shifts are at a corner; sigmas may be anywhere.
        has_every_corner = self._only_shifts and linearisation.is_listable
        bound = None
        if planes and not (is_faithful and has_every_corner):
            standard = population.replacing(dict.fromkeys(self._ranges, Normal(0.0, 1.0)))
            bound = proven_upper_bound(planes, standard, self._ranges)
        if planes and is_faithful:
            slack = _AS_GOOD_IN_POLYGONS if planes.are_polygons else _AS_GOOD
            close = [batches for score, batches in ranked if score > ranked[0][0] - slack]
            if not self._is_linear:
                close = linearisation.unlike(close)
            return Candidates(self._named(close[:_MAX_CANDIDATES]), bound, has_every_corner)
        if self._is_linear and has_every_corner and len(found) <= _MAX_CANDIDATES:
            are_unimodal = all(population.deviations[name].unimodal for name in self._kept)
            return Candidates(self._named(found), bound, are_unimodal)
        if self._is_linear:
            found = self._settled(found[:_MAX_CANDIDATES])
        elif planes:
            found = self._climbed(linearisation.unlike(found)[:_MAX_NON_LINEAR])
        else:
            found = self._settled(found[:_MAX_NON_LINEAR])
        return Candidates(self._named(found), bound)

    def _climbed(self, found: list[Batches]) -> list[Batches]:
        """For planes that are the same wherever the batches are, but ignore screening and shapes."""
        widest = tuple(Batch(*rows[rows[:, 1].argmax()].tolist()) for rows in self._edges)
        starts = [*found, widest, *self._hints]
        return self._linearisation.unlike([*self._climbed_on_samples(starts), *starts])

    def _settled(self, found: list[Batches]) -> list[Batches]:
        """For planes that move with the batches: they are taken again until the batches stand still."""
        if not self._only_shifts or any(each.domains for each in self._ranges.values()):
            curved = [formula for formula in self._formulas[:_MAX_NON_LINEAR] if not formula.is_linear]
            found = [*found, *(_deepest(formula, self._assumption, self._ranges) for formula in curved)]
        settled = []
        for batches in dict.fromkeys(found):
            self._settings.progress("searching for the worst batches")
            seen = [batches]
            for _ in range(3):
                moved = self._ascended(seen[-1])
                if moved in seen:
                    break
                seen.append(moved)
            settled += seen[-2:] if self._is_linear else [seen[-1], batches]
        climbed = self._climbed_on_samples(settled)
        if self._is_linear:
            climbed += climb_exactly(self._formulas, self._assumption, self._ranges, [*settled, *self._hints])
        return [*climbed, *settled, *self._hints]

    def _climbed_on_samples(self, starts: Sequence[Batches]) -> list[Batches]:
        return climb_on_samples(self._formulas, self._assumption, self._ranges, starts, self._settings.seed)

    def _around(self, batches: Batches) -> Linearisation:
        made = {name: Normal(*batch) for name, batch in zip(self._ranges, batches, strict=True)}
        population = self._assumption.population.replacing(made)
        return Linearisation.around(self._formulas, population, self._ranges, self._settings.seed)

    def _ascended(self, batches: Batches) -> Batches:
        """The worst batches for the planes that are taken round these."""
        return as_batches(self._around(batches).ascend(np.array(batches)))

    def _named(self, found: Sequence[Batches]) -> list[dict[str, Batch]]:
        """Each once."""
        return [dict(zip(self._ranges, batches, strict=True)) for batches in dict.fromkeys(found)]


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
    """Whether its tightest batch is of a domain, and so may have any shift up to the largest."""
    if not batch_range.domains:
        return False
    smallest = batch_range.dimension.shrink * min(each.smallest_sigma for each in batch_range.domains)
    return all(smallest <= batch.sigma for batch in batch_range.batches)
