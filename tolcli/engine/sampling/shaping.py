"""Finding where a limit state fails, and shaping a proposal to it.

Nothing here can bias the estimate, which is made afterwards from fresh points. What it can do is miss
a way of failing, so three searches that work differently look for them: design points, subset
simulation, and failures from a wide scatter that are cooled toward the origin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.proposal import Component, Density, Proposal, Tried
from tolcli.engine.design_points.survey import Survey, survey
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import NEGLIGIBLE
from tolcli.engine.sampling import subset
from tolcli.engine.sampling.jumps import slivers
from tolcli.model import normal

_WITHIN_REACH = 6.0  # in standard scores: a failure nearer than this is sampled without trying for a proof
_POOR_FOR_PLAY = 100.0  # relative variance of one sample
# For play, where a search costs as much as a sample to ±2%: the effort that each precision is worth.
_EFFORTS = {0.03: 1.0, 0.05: 0.5, 0.2: 0.3}
_MAX_DESIGN_POINTS = 400
_MAX_SHAPED = 48
_PILOT = 2048
_ROUNDS = 7
_PLAIN_VARIANCE = 12.0  # relative variance of one sample, above which the design points are not trusted
_MAX_NARROWED = 8  # components; the narrow copy of each costs a product for every sample
_STALLED = 0.8  # of the last variance: a round that gains less than a fifth is the last
_BEARABLE_VARIANCE = 30.0  # ±1% then takes about a million samples
_IDLE_SHARE = 1e-4  # of the failures: a component that explains less is dropped
_WALKERS, _FEWEST_CHAINS = 256, 100


@dataclass(frozen=True, eq=False)
class ChosenProposal:
    proposal: Density | None  # None if no failure was found
    check: subset.Run | None = None  # a run of subset simulation, if one was made on the way


@dataclass(frozen=True, eq=False)
class Search:
    """A first look for failures. Shaping a proposal to them costs more, and waits until it is wanted."""

    is_within_reach: bool  # if not, it is worth trying to prove that there is no failure
    chosen: Callable[[float], ChosenProposal]  # for a precision


def search(state: LimitState, rng: np.random.Generator, precision: float = 0.0) -> Search:
    if state.has_solved_play:
        from tolcli.engine.play.proposals.combined import proposal_for

        effort = float(np.interp(precision, list(_EFFORTS), list(_EFFORTS.values())))
        if (for_play := proposal_for(state, rng, effort)) is not None:
            return Search(
                for_play.chance > normal.tail(_WITHIN_REACH),
                lambda precision: _chosen_for_play(state, for_play, rng, precision),
            )
        if any(each.has_walk for each in state.formulas):
            # Its design points would be false ones, so no failure within reach is the end of the search.
            check = subset.run(state, rng, _FEWEST_CHAINS)
            if check.reached <= NEGLIGIBLE:
                return Search(True, lambda _: ChosenProposal(None, check))
        return Search(False, lambda precision: _chosen(state, survey(state, rng), rng, precision))
    found = survey(state, rng)
    planes = found.planes
    # A search can end on the tip of a kink that comes near the limit without crossing it.
    beyond = planes.directions.T * (planes.betas + 0.2)
    is_near = (
        found.stray_failures.shape[1] > 0 or (state.fails(beyond) & (planes.betas < _WITHIN_REACH)).any()
    )
    return Search(bool(is_near), lambda precision: _chosen(state, found, rng, precision))


def _chosen_for_play(
    state: LimitState, for_play: Tried, rng: np.random.Generator, precision: float
) -> ChosenProposal:
    """Where planes suit the failures badly, the searches for any formula get their turn."""
    if for_play.variance < _POOR_FOR_PLAY or any(each.has_walk for each in state.formulas):
        return ChosenProposal(for_play.density)
    other = _chosen(state, survey(state, rng), rng, precision)
    is_better = other.proposal and _pilot(state, other.proposal, rng, 4 * _PILOT)[2] < for_play.variance
    return other if is_better else ChosenProposal(for_play.density, other.check)


def _chosen(state: LimitState, found: Survey, rng: np.random.Generator, precision: float) -> ChosenProposal:
    planes = found.planes
    if len(planes.betas):
        planes = planes.likeliest(1e-7 if len(planes.betas) < 50 else 1e-3, _MAX_DESIGN_POINTS)[0]
    betas = np.maximum(planes.betas, 0.0)
    components = [
        Component(beta * direction) for beta, direction in zip(betas, planes.directions, strict=True)
    ]
    weights = normal.tails(betas) + 1e-300
    weights = weights / weights.sum() if components else weights
    if found.is_plain:
        proposal = _on_design_points(components, weights, betas, planes.directions)
        if _pilot(state, proposal, rng, _PILOT // 2)[2] < _PLAIN_VARIANCE * (1 + len(components) / 20):
            return ChosenProposal(proposal)
    check = subset.run(state, rng, chains=int(np.clip(2**16 // state.space.size, _FEWEST_CHAINS, 400)))
    groups = [(components, weights)] if components else []
    thin, chances = slivers(state)
    if thin:
        matters = chances > _IDLE_SHARE * chances.max()
        thin = list(compress(thin, matters))
        chances = chances[matters] ** 0.7
        groups.append((thin, 2 * chances / chances.sum()))
    clouds = [cloud for cloud in (check.failures, _cooled(state, found, rng)) if cloud.shape[1]]
    groups += [_clusters(cloud, rng) for cloud in clouds]
    if not groups:
        return ChosenProposal(None, check)
    square = float(np.median((clouds[0] ** 2).sum(axis=0))) if clouds else betas[0] ** 2 + state.space.size
    anchors = _with_wide_component(
        [each for group, _ in groups for each in group], np.concatenate([w for _, w in groups]), square
    )
    return ChosenProposal(_adapted(state, anchors, check.failures, rng, precision), check)


def _on_design_points(
    components: list[Component], weights: Floats, betas: Floats, directions: Floats
) -> Proposal:
    anchors = _with_wide_component(components, weights, betas[0] ** 2 + directions.shape[1])
    if len(components) > _MAX_NARROWED:
        return anchors
    # Beyond a flat limit, failures crowd within about 1/beta of it.
    narrow = [
        Component((beta + 0.5 / beta) * direction, 1.0, direction[:, None], np.array([min(1.6 / beta, 1.0)]))
        for beta, direction in zip(betas, directions, strict=True)
    ]
    return anchors.blended(Proposal(narrow, weights), 0.625)


def _with_wide_component(components: list[Component], weights: Floats, square_radius: float) -> Proposal:
    """With one more component, round the origin, that reaches as far as the failures in every direction."""
    size = len(components[0].mean)
    wide = Component(np.zeros(size), max(math.sqrt(square_radius / size), 0.01))
    return Proposal([*components, wide], np.append(weights / weights.sum(), 1 / 7))


def _pilot(
    state: LimitState, proposal: Density, rng: np.random.Generator, count: int
) -> tuple[Floats, Floats, float]:
    """Failing points, their likelihood ratios, and the relative variance of one sample."""
    points = proposal.draw(rng.random(count), rng.standard_normal((state.space.size, count)))
    failures = points[:, state.fails(points)]
    ratios = proposal.likelihood_ratios(failures)
    return failures, ratios, Tried.of(proposal, ratios, count).variance


def _adapted(
    state: LimitState, anchors: Proposal, known: Floats, rng: np.random.Generator, precision: float
) -> Proposal:
    """Cross-entropy rounds. The anchors keep a share at their full width, which bounds the weights."""
    proposal = shaped = anchors
    previous = math.inf
    count = int(np.clip(150 * state.space.size, 4 * _PILOT, max(2**22 // state.space.size, _PILOT)))
    for number in range(_ROUNDS):
        failures, ratios, variance = _pilot(state, proposal, rng, count)
        cheap = variance * (2 / precision) ** 2 < 8 * count
        if cheap or (number > 1 and _STALLED * previous < variance < _BEARABLE_VARIANCE):
            break
        previous = variance
        repeats = 1.0
        if number == 0 and variance > count / 20 and known.shape[1] > 100:
            # The anchors hardly reach the failures; the chains of subset simulation did.
            failures, ratios, repeats = known, np.ones(known.shape[1]), 5.0
        if not ratios.any():
            break
        ratios = ratios / ratios.max()
        ratios = np.minimum(ratios, math.sqrt(len(ratios)) * ratios.mean())
        for _ in range(2):
            shares = shaped.shares(failures, ratios)
            masses = shares.sum(axis=1) / ratios.sum()
            kept = [index for index in np.argsort(-masses)[:_MAX_SHAPED] if masses[index] > _IDLE_SHARE]
            shaped = Proposal(
                [shaped.components[i].fitted(failures, shares[i], repeats) for i in kept], masses[kept]
            )
        masses = anchors.shares(failures, ratios).sum(axis=1) / ratios.sum()
        proposal = shaped.blended(Proposal(anchors.components, 0.6 * masses + 0.4 * anchors.weights), 0.3)
    return proposal


def _cooled(state: LimitState, found: Survey, rng: np.random.Generator) -> Floats:
    """Scattered failures walked, within the failure region, to where they are likely.

    No walker is dropped for another, so a way of failing survives however the margin slopes toward it.
    """
    size = state.space.size
    scatter, here = found.scatter, found.stray_failures
    for wider in (1.0, 1.5, 2.5):
        if here.shape[1] < _WALKERS:
            scatter = wider * found.scatter
            probes = scatter * rng.standard_normal((size, int(np.clip(2**20 // size, 512, 16384))))
            here = np.concatenate([here, probes[:, state.fails(probes)]], axis=1)
    here = here[:, :_WALKERS]
    if not here.shape[1]:
        return here
    steps = np.full(here.shape[1], 0.4)
    for spread in np.append(np.geomspace(scatter, 1.0, 40), np.ones(20)):
        trial = np.sqrt(1 - steps**2) * here + steps * spread * rng.standard_normal(here.shape)
        accepted = state.fails(trial)
        here = np.where(accepted, trial, here)
        steps = np.minimum(steps * np.where(accepted, 1.25, 0.85), 0.9)
    return here


def _clusters(points: Floats, rng: np.random.Generator) -> tuple[list[Component], Floats]:
    """Centres by k-means from far-apart seeds, so that a small remote group gets one of its own."""
    size, count = points.shape
    squares = (points**2).sum(axis=0)
    centres = points[:, [rng.integers(count)]]
    nearest = ((points - centres) ** 2).sum(axis=0)
    while centres.shape[1] < min(16, max(count // (2 * size), 2)) and nearest.max() > 2.0 + size:
        farthest = points[:, [nearest.argmax()]]
        centres = np.concatenate([centres, farthest], axis=1)
        nearest = np.minimum(nearest, ((points - farthest) ** 2).sum(axis=0))
    for _ in range(4):
        owners = (squares - 2 * centres.T @ points + (centres**2).sum(axis=0)[:, None]).argmin(axis=0)
        labels, members = np.unique(owners, return_counts=True)
        centres = np.stack([points[:, owners == label].mean(axis=1) for label in labels], axis=1)
    return [Component(centre) for centre in centres.T], np.sqrt(members) / np.sqrt(members).sum()
