"""The APTA paper's own scheme: draw batches, and average the defect probability within each (equation 18)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.design_points.hlrf import descend
from tolcli.engine.design_points.survey import horizon, survey
from tolcli.engine.exact.gaussian_system import HalfSpaces
from tolcli.engine.limit_state import LimitState
from tolcli.engine.plain_sample import stream
from tolcli.engine.probability import Estimate, Failure, MethodSettings, Probability
from tolcli.engine.space import StandardSpace
from tolcli.model import normal
from tolcli.model.distributions.lots import Lots
from tolcli.model.distributions.symmetric import Normal

METHOD = "nested"
_BATCHES_IF_LINEAR, _BATCHES = 4_000_000, 100_000
_MOST_UNCONVERGED = 1e-3  # of the batches: a tenth of the default precision
_DECIDED = 12.0  # a beta whose tail adds nothing, converged or not


@dataclass(frozen=True, eq=False)
class _Batches:
    """A column for each combination of batches.

    Parts that are not normal are drawn one by one, with sigma 0.
    """

    means: Floats
    sigmas: Floats
    root: Floats | None

    def sizes(self, scores: Floats, which: Indices) -> Floats:
        return self.means[:, which] + self.sigmas[:, which] * (
            scores if self.root is None else self.root @ scores
        )

    def pull_back(self, gradient: Floats, which: Indices) -> Floats:
        scaled = gradient * self.sigmas[:, which]
        return scaled if self.root is None else self.root @ scaled


def estimate(state: LimitState, settings: MethodSettings, limits: Sequence[float]) -> Estimate:
    if reason := _why_unsuited(state, settings.seed):
        return Estimate(Failure(METHOD, f"the nested method {reason}; use the default method"))
    space = state.space
    linear = all(formula.is_linear for formula in state.formulas)
    margins = len(state.formulas)
    usual = _BATCHES_IF_LINEAR if linear else _BATCHES
    budget = settings.samples or max(usual // max(margins**2 // 16, 1), 1000)
    chunk = int(np.clip(2**20 // (margins * (len(space.names) + margins)), 16, 2**14 if linear else 2**11))
    sums, squares = np.zeros(margins + 1), np.zeros(margins + 1)
    done, largest = 0, 0.0
    while done < budget:
        count = min(chunk, budget - done)
        batches = _draw(space, settings.seed, done, count)
        planes = [_planes(state, row, batches) for row in range(margins)]
        if any(np.isnan(betas).mean() > _MOST_UNCONVERGED for betas, _ in planes):
            return Estimate(Failure(METHOD, "FORM did not converge in some batches; use the default method"))
        values = _conditional(planes, stream(settings.seed, " across", done))
        sums, squares = sums + values.sum(axis=1), squares + (values**2).sum(axis=1)
        done += count
        largest = max(largest, float(values[0].max()))
        means = sums / done
        # The scatter of the conditional probabilities; equation 20 takes that of a coin instead.
        errors = 1.96 * np.sqrt(np.maximum(squares / done - means**2, 0) / done) + 1e-12 * means
        total, *by_margin = (
            Probability.within(mean, error, METHOD) if mean else Probability(0.0, (0.0, 3 / done), METHOD)
            for mean, error in zip(means, errors, strict=True)
        )
        settings.report(total, done)
        if settings.is_settled(total, limits):
            break
    if largest > 0.05 * sums[0] and total.error > 1e-9 * total.value:
        total = replace(total, caveat="a few rare batches make up the whole estimate; use the default method")
    if not linear:
        note = "the nested method uses FORM within each batch, an approximation whose error is not known"
        total, *by_margin = (replace(p, interval=None, notes=(note,)) for p in (total, *by_margin))
    return Estimate(total, tuple(by_margin))


def _why_unsuited(state: LimitState, seed: int) -> str | None:
    space, population = state.space, state.space.population
    steady = [name for name in population.correlated_among(space.names) if name not in population.drifting]
    if not population.is_normal(steady):
        return "needs correlated parts to be normal within a batch"
    shaped = any(isinstance(part, Lots) and not isinstance(part.shape, Normal) for part in space.parts)
    if shaped or any({a, b} <= set(space.names) for a, b, _ in population.shift_pairs):
        return "needs normal batches that drift independently"
    if not all(formula.is_linear for formula in state.formulas) and _has_other_ways_to_fail(state, seed):
        return "follows one smooth way to fail for each limit, and this stack may fail in other ways too"
    return None


def _has_other_ways_to_fail(state: LimitState, seed: int) -> bool:
    """A kink or jump, a second design point, or parts for which a formula is undefined."""
    if not all(formula.smooth for formula in state.formulas):
        return True
    found = survey(state, np.random.default_rng(seed))
    betas = found.planes.betas
    relevant = betas < horizon(betas, 3.5)
    rows, margins = found.rows[relevant], found.margins[relevant]
    return len(set(margins)) < len(margins) or any(
        found.search.formulas[row] != state.formulas[margin]
        for row, margin in zip(rows, margins, strict=True)
    )


def _draw(space: StandardSpace, seed: int, index: int, count: int) -> _Batches:
    population = space.population
    means, sigmas = np.zeros((2, len(space.names), count))
    for row, (name, part) in enumerate(zip(space.names, space.parts, strict=True)):
        rng = stream(seed, name, index)
        if name in population.drifting or isinstance(part, Normal):
            means[row], sigmas[row] = part.batches_at(rng.random(count), rng.random(count))
        else:
            means[row] = part.sample(rng, count)
    root = population.correlation_root(space.names) if population.correlated_among(space.names) else None
    return _Batches(means + space.targets, sigmas, root)


def _planes(state: LimitState, row: int, batches: _Batches) -> tuple[Floats, Floats]:
    """One margin's beta and direction in each combination of batches; NaN where FORM fails."""

    def values(scores: Floats, which: Indices) -> Floats:
        return state.picked(batches.sizes(scores, which), np.full(len(which), row))

    def gradients(scores: Floats, which: Indices) -> tuple[Floats, Floats]:
        value, gradient = state.picked_with_gradient(batches.sizes(scores, which), np.full(len(which), row))
        return value, batches.pull_back(gradient, which)

    origin = np.zeros_like(batches.means)
    value, gradient = gradients(origin, np.arange(origin.shape[1]))
    if state.formulas[row].is_linear:
        planes = HalfSpaces.of(value, gradient.T)
        return planes.betas, planes.directions.T
    still = ~batches.sigmas.any(axis=0)
    certain = np.where(value >= 0, math.inf, -math.inf)
    descent = descend(values, gradients, origin, tolerance=0.02, iterations=50)
    betas = descent.planes.betas
    sound = descent.converged | (np.isfinite(betas) & (np.abs(betas) > _DECIDED))
    return np.where(still, certain, np.where(sound, betas, np.nan)), descent.planes.directions.T


def _conditional(planes: list[tuple[Floats, Floats]], rng: np.random.Generator) -> Floats:
    """In each combination of batches: P(any margin fails), then P(each fails).

    The union is the sum that `gaussian_system` takes, on one draw across the lines.
    """
    from scipy.special import ndtr

    betas = np.clip(np.nan_to_num(np.array([beta for beta, _ in planes]), nan=40.0), -40, 40)
    directions = np.array([direction for _, direction in planes])
    total = ndtr(-betas[0])
    if len(planes) > 1:
        heights = (directions * rng.standard_normal(directions.shape[1:])).sum(axis=1)
        for index in range(1, len(planes)):
            rho = (directions[:index] * directions[index]).sum(axis=1)
            rho = np.where(np.abs(rho) < 1e-12, 1e-12, rho)
            ends = (betas[:index] - heights[:index]) / rho + heights[index]
            low = np.maximum(np.where(rho < 0, ends, -np.inf).max(axis=0), betas[index])
            total += normal.mass_between(low, np.maximum(np.where(rho > 0, ends, np.inf).min(axis=0), low))
    return np.vstack([total, ndtr(-betas)])
