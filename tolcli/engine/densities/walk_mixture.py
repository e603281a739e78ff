"""A density from which to sample the failures of a margin that rests on a walk.

Such a margin has a kink wherever another contact takes over, so no design point describes it. Chains of
assemblies are led to its failures instead, level by level. A mixture of normals is fitted to them, and then
to its own weighted failures. Among so many sizes most of what a fit sees is noise, so the mixture differs
from the plain parts only in the directions that stand out.
"""

import math

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.proposal import Component, Proposal, Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import FLOOR
from tolcli.model.formula.modes import operands

_CHAINS_PER_SCORE, _CHAINS = 30, (1000, 3000)
_ELITE, _MOVES, _LAST_MOVES, _TAKEN = 0.2, 6, 18, 0.3
_FEWER = 3  # times as few chains, until they fail
_RAREST = 1e-3 * FLOOR
_FITS, _PILOT = 6, 10  # the pilot is in points for each chain
_GOOD_VARIANCE, _BEARABLE = 30.0, 70.0
_WORTH = 20  # independent points for each score, that a fit needs
_AROUND = 3  # components for each direction in which the failures lie on both sides
_BOTH_SIDES = 3.0  # a variance
_SHARES = (0.45, 0.35, 0.15, 0.05)  # as fitted; less narrow; at full width; and wider still


def proposal_for(state: LimitState, rng: np.random.Generator) -> Tried | None:
    """For one margin. None if its failures were not reached."""
    size = state.space.size
    chains = int(np.clip(_CHAINS_PER_SCORE * size, *_CHAINS))
    # Parts that jam are excused by a max, which costs a solve and leads nowhere.
    (margin,) = state.formulas
    guide = LimitState(operands(margin)[:1] if margin.op == "max" else [margin], state.space)
    if (failures := _reached(guide, chains, rng)) is None:
        return None
    proposal, count = _fitted(failures, np.ones(failures.shape[1]), chains), _PILOT * chains
    for number in range(_FITS + 1):
        points = proposal.draw(rng.random(count), rng.standard_normal((size, count)))
        failures = points[:, state.fails(points)]
        ratios = proposal.likelihood_ratios(failures)
        tried = Tried.of(proposal, ratios, count)
        is_good = tried.variance < (_BEARABLE if number > 1 else _GOOD_VARIANCE * number)
        if is_good or number == _FITS or len(ratios) < 4 * size:
            break
        proposal = _fitted(failures, *_tempered(ratios, _WORTH * size))
    return tried


def _reached(state: LimitState, count: int, rng: np.random.Generator) -> Floats | None:
    """Failing points, by subset simulation."""
    points = rng.standard_normal((state.space.size, count // _FEWER))
    values, chance, step, level = np.nan_to_num(state.at(points)[0], nan=-1.0), 1.0, 0.6, math.inf
    while level > 0:
        level = max(float(np.quantile(values, _ELITE)), 0.0)
        elite = np.flatnonzero(values < level)
        if (chance := chance * len(elite) / len(values)) < _RAREST:
            return None
        picked, seen = np.resize(rng.permutation(elite), len(values) if level else count), []
        points, values = points[:, picked], values[picked]
        for _ in range(_MOVES if level else _LAST_MOVES):
            trials = math.sqrt(1 - step**2) * points + step * rng.standard_normal(points.shape)
            tried = np.nan_to_num(state.at(trials)[0], nan=-1.0)
            is_taken = tried < level
            points, values = np.where(is_taken, trials, points), np.where(is_taken, tried, values)
            step = min(step * math.exp(2 * (is_taken.mean() - _TAKEN)), 0.95)
            seen.append(points)
    return np.hstack(seen[_MOVES - 1 :: _MOVES])


def _tempered(ratios: Floats, wanted: float) -> tuple[Floats, float]:
    """The weights, evened out until they are worth so many points; and what they are worth."""
    for power in np.linspace(1.0, 0.3, 15):
        weights = (ratios / ratios.max()) ** power
        if (worth := float(weights.sum() ** 2 / (weights @ weights))) >= min(wanted, len(ratios) / 4):
            break
    return weights, worth


def _fitted(points: Floats, weights: Floats, worth: float) -> Proposal:
    weights = weights / weights.sum()
    size, mean = len(points), points @ weights
    centred = points - mean[:, None]
    variances, axes = np.linalg.eigh((centred * weights) @ centred.T)
    # Noise alone spreads eigenvalues over the band of Marchenko and Pastur.
    noise = math.sqrt(size / worth)
    is_split = variances > _BOTH_SIDES
    stands_out = (variances < max(1 - noise, 0.0) ** 2) | ((variances > (1 + noise) ** 2) & ~is_split)
    means, shares = _round_about(mean, axes[:, is_split][:, -3:], centred, weights)
    spreads = np.sqrt(np.maximum(variances[stands_out], 1e-4))
    components = [
        *(Component(each, 1.0, axes[:, stands_out], spreads) for each in means),
        *(Component(each, 1.0, axes[:, stands_out], np.maximum(spreads, spreads**0.6)) for each in means),
        *(Component(each) for each in means),
        *(Component(0.85 * each, 1 + 1 / math.sqrt(size)) for each in means),
    ]
    return Proposal(components, np.outer(_SHARES, shares).ravel())


def _round_about(mean: Floats, axes: Floats, centred: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Centres, a row for each, that differ only along these axes; and their shares. By k-means."""
    if not axes.size:
        return mean[None], np.ones(1)
    seen = (axes.T @ centred).T
    centres = seen[[weights.argmax()]]
    for _ in range(_AROUND * axes.shape[1] ** 2 - 1):
        farthest = ((seen[:, None] - centres) ** 2).sum(axis=2).min(axis=1).argmax()
        centres = np.vstack([centres, seen[farthest]])
    for _ in range(5):
        members = (
            np.eye(len(centres))[((seen[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)].T * weights
        )
        members = members[members.sum(axis=1) > 0]
        centres = members @ seen / members.sum(axis=1, keepdims=True)
    # A rare direction keeps more than its share, so that it is not lost by chance.
    shares = members.sum(axis=1) ** 0.7
    return mean + centres @ axes.T, shares / shares.sum()
