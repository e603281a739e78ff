"""Gaps eliminated from the margins, leaving conditions on the dimensions alone.

By Farkas' lemma some position of the gaps meets all margins exactly when every non-negative blend of
margins in which the gaps cancel is itself non-negative. Fourier-Motzkin elimination lists the blends
that matter: those from which no margin can be left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.formula.nodes import Node, constant, weighted_sum
from tolcli.model.margin import Margin
from tolcli.solvers.optimisers import linear_programme

_MAX_BLENDS = 6000
_MAX_PAIRS = 2_000_000
_MAX_PRUNED_BY_PROGRAMME = 80
_MAX_REACHED = 50
_ZERO = 1e-10


@dataclass(frozen=True, eq=False)
class _GapSystem:
    """Margins as `derivatives @ gaps + rests`, each row scaled so that its derivatives have length 1."""

    margins: tuple[Margin, ...]
    rests: tuple[Node, ...]  # not scaled
    derivatives: Floats
    scales: Floats

    def condition(self, blend: Floats) -> Margin:
        rows = np.flatnonzero(blend > _ZERO * blend.max())
        weights = blend[rows] / self.scales[rows]
        # Without the rounding of the elimination, a weight that is 1 on paper is 1.
        tidy = [float(f"{weight:.14g}") for weight in weights / weights.max()]
        formula = weighted_sum(zip(tidy, (self.rests[row] for row in rows), strict=True), noise=_ZERO)
        return Margin(formula, tuple(source for row in rows for source in self.margins[row].sources))


@lru_cache(maxsize=64)
def eliminate(margins: tuple[Margin, ...], gaps: tuple[str, ...]) -> tuple[Margin, ...] | None:
    """The gap-free conditions of margins that are linear in the gaps; None if they are too many to list."""
    if not margins:
        return ()
    system = _system(margins, gaps)
    if (blends := _fourier_motzkin(system.derivatives)) is None:
        return None
    derived = without_redundant([system.condition(blend) for blend in blends])
    derived.sort(key=lambda margin: -sum(name not in gaps for name, _ in margin.sources))
    # Parts for which a formula is undefined are defects even if the gaps could absorb any value of it.
    covered = {term for margin in derived for term in margin.formula.terms}
    definedness = {
        term: Margin(term * 0.0, margin.sources)
        for margin in margins
        for term in margin.formula.terms
        if not term.defined_everywhere and term not in covered
    }
    return (*derived, *definedness.values())


def reaching(allowed: tuple[Margin, ...], goal: Margin, gaps: tuple[str, ...]) -> list[Margin] | None:
    """Parts that assemble have a position where the goal is positive exactly when all of these are."""
    system = _system((*allowed, goal), gaps)
    if (blends := _fourier_motzkin(system.derivatives)) is None:
        return None
    found = [system.condition(blend) for blend in blends if blend[-1] > _ZERO * blend.max()]
    never = [each for each in found if each.formula.is_constant and each.formula.constant <= _ZERO]
    kept = [Margin(constant(0.0), never[0].sources)] if never else without_redundant(found)
    return kept if len(kept) <= _MAX_REACHED else None


def _system(margins: tuple[Margin, ...], gaps: tuple[str, ...]) -> _GapSystem:
    derivatives = np.array(
        [[margin.formula.coefficients.get(gap, 0.0) for gap in gaps] for margin in margins]
    )
    rests = tuple(
        weighted_sum(
            [(1.0, formula), *((-w, term) for term, w in formula.terms.items() if term.name in gaps)]
        )
        for formula in (margin.formula for margin in margins)
    )
    # Gaps may be lengths and angles: each is measured by its own largest effect.
    derivatives = derivatives[:, derivatives.any(axis=0)]
    derivatives /= np.abs(derivatives).max(axis=0)
    scales = np.linalg.norm(derivatives, axis=1)
    return _GapSystem(margins, rests, derivatives / scales[:, None], scales)


def _fourier_motzkin(derivatives: Floats) -> Floats | None:
    """The extreme blends in which the gaps cancel, or None if they are too many."""
    blends = np.eye(len(derivatives))
    remaining = list(range(derivatives.shape[1]))
    while remaining and len(blends):
        effects = blends @ derivatives
        effects[np.abs(effects) < _ZERO] = 0.0
        gap = min(remaining, key=lambda g: int((effects[:, g] > 0).sum() * (effects[:, g] < 0).sum()))
        remaining.remove(gap)
        effect = effects[:, gap]
        rising, falling = np.flatnonzero(effect > 0), np.flatnonzero(effect < 0)
        if len(rising) * len(falling) > _MAX_PAIRS:
            return None
        used = (blends > 0).astype(np.float32)
        counts = used.sum(axis=1)
        joint = counts[rising, None] + counts[falling] - used[rising] @ used[falling].T
        # Chernikov's rule: after k eliminations an extreme blend has at most k + 1 margins.
        first, second = np.nonzero(joint <= derivatives.shape[1] - len(remaining) + 1)
        if len(first) > 4 * _MAX_BLENDS:
            return None
        up, down = rising[first], falling[second]
        fresh = blends[up] * -effect[down, None] + blends[down] * effect[up, None]
        blends = _minimal(np.concatenate([blends[effect == 0], fresh / fresh.sum(axis=1, keepdims=True)]))
        if len(blends) > _MAX_BLENDS:
            return None
    return blends


def _minimal(blends: Floats) -> Floats:
    """Without repeats, and without blends that hold all the margins of a smaller one."""
    if not len(blends):
        return blends
    blends = blends[np.sort(np.unique(blends > 0, axis=0, return_index=True)[1])]
    used = (blends > 0).astype(np.float32)
    counts = used.sum(axis=1)
    contained = [
        (used[start : start + 512] @ used.T == counts).sum(axis=1) for start in range(0, len(used), 512)
    ]
    return blends[np.concatenate(contained) == 1]


def without_redundant(margins: Sequence[Margin]) -> list[Margin]:
    """Without the margins that always hold, or that hold whenever the others do."""
    terms = list(dict.fromkeys(term for margin in margins for term in margin.formula.terms))
    column = {term: index for index, term in enumerate(terms)}
    tightest: dict[bytes, tuple[Margin, Floats, float]] = {}
    for margin in margins:
        row = np.zeros(len(terms))
        for term, weight in margin.formula.terms.items():
            row[column[term]] = weight
        size = float(np.abs(row).max(initial=0.0))
        if size < _ZERO and margin.formula.constant >= -_ZERO:
            continue
        row /= size or 1.0
        offset = margin.formula.constant / (size or 1.0)
        key = (np.round(row, 9) + 0.0).tobytes()
        if key not in tightest or offset < tightest[key][2]:
            tightest[key] = (margin, row, offset)
    kept = [margin for margin, _, _ in tightest.values()]
    rows = np.array([row for _, row, _ in tightest.values()])
    if not 2 < len(kept) <= _MAX_PRUNED_BY_PROGRAMME or np.linalg.matrix_rank(rows) == len(kept):
        return kept
    needed = _not_implied(rows, np.array([offset for _, _, offset in tightest.values()]))
    return [kept[index] for index in needed]


def _not_implied(rows: Floats, offsets: Floats) -> list[int]:
    needed = list(range(len(rows)))
    for index in range(len(rows)):
        others = [other for other in needed if other != index]
        if others:
            lowest = linear_programme(
                rows[index], A_ub=-rows[others], b_ub=offsets[others], bounds=(None, None)
            )
            rounding = 1e-12 * (1 + abs(offsets[index]))
            if lowest.value is not None and lowest.value + offsets[index] >= -rounding:
                needed = others
    return needed
