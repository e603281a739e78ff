"""The derivatives of a union, from the points near each mode's limit at which no other mode fails."""

from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.derivatives.changes import Change, Derivatives, Variation
from tolcli.engine.modes.sampler import ModeSampler
from tolcli.engine.probability import MethodSettings, Probability
from tolcli.engine.sobol import REPLICATES, SobolStream, half_width

_PILOT_STEP, _LARGEST_STEP = 0.01, 0.15
_FLIPPED = 0.4  # of a part's own failures, between the two sides of a difference
_BEND = 0.025  # by which so long a difference may overstate a derivative
_LOOSER = 2.0  # than the probability: a derivative is a difference, and only ranks parts
_WORK = 4e8


def derivatives(
    sampler: ModeSampler,
    variations: Sequence[Variation],
    settings: MethodSettings,
    share_of_work: float,
    names: Sequence[str],
) -> Derivatives:
    """No part is correlated. The sampler may be that of a like group: `names` are in the order of its own."""
    state, space = sampler.state, sampler.space
    rng = np.random.default_rng(settings.seed)
    overall = sampler.estimate.overall
    value = overall.value if isinstance(overall, Probability) and overall.value else 1.0
    uses = np.array([[name in formula.names for formula in state.formulas] for name in space.names])

    def row_of(pair: Sequence[Change | None]) -> int | None:
        """The sampler's row for the part that is changed."""
        change = pair[0] or pair[1]
        return None if change is None else space.names.index(sampler.names[names.index(change.name)])

    def fails_after(change: Change | None, row: int, sizes: Floats, scores: Floats, modes: Indices) -> Floats:
        """1 for each point that fails its own mode once the part in this row is changed, else 0."""
        moved = sizes.copy(order="K")
        if change:
            if change.distribution != space.parts[row]:
                moved[row] = space.targets[row] + change.distribution.from_normal(scores)
            moved[row] += change.shift
        return 1.0 * (state.picked(moved, modes) < 0)

    def differences(steps: Floats, precision: float, most: float) -> tuple[Derivatives, Floats]:
        """Central differences, and for each variation the share of its part's failures that it flips."""
        changes = [
            [variation(side * step) for side in (-1, 1)]
            for variation, step in zip(variations, steps, strict=True)
        ]
        spans = steps * [max(sum(map(bool, pair)), 1) for pair in changes]
        rows = [row_of(pair) for pair in changes]
        stream = SobolStream(sampler.size, rng)
        sums = np.zeros((len(changes), REPLICATES))
        flipped, failing = np.zeros((2, len(changes)))
        work = 0.0
        while True:
            for draw in sampler.draws(stream):
                points = np.arange(len(draw.modes))
                scores = sampler.completed(draw, points)
                sizes = space.sizes(scores)
                failed = state.at_sizes(sizes) < 0
                no_other_fails = np.count_nonzero(failed, axis=0) == failed[draw.modes, points]
                replicates = points * REPLICATES // len(points)
                for index, (row, pair) in enumerate(zip(rows, changes, strict=True)):
                    if row is None:
                        continue
                    near = np.flatnonzero(no_other_fails & uses[row, draw.modes])
                    if not len(near):
                        continue
                    unchanged = sizes[:, near], scores[row, near], draw.modes[near]
                    low, high = (fails_after(change, row, *unchanged) for change in pair)
                    weights = draw.ratios[near]
                    sums[index] += np.bincount(replicates[near], weights * (high - low), REPLICATES)
                    flipped[index] += weights @ np.abs(high - low)
                    failing[index] += weights @ (low + high) / 2
                    work += 2 * len(near) * state.cost / 4
                work += len(points) * 2 * state.cost
            scaled = sums / (stream.taken * value * spans[:, None])
            values, errors = scaled.mean(axis=1), half_width(scaled)
            settings.progress(f"derivatives: {REPLICATES * stream.taken:,} samples")
            if (
                errors.max() <= precision * np.abs(values).max()
                or 2 * work > _WORK * share_of_work
                or 2 * REPLICATES * stream.taken > most
            ):
                found = Derivatives(values, errors + _BEND * np.abs(values), sampled=True)
                return found, flipped / np.maximum(failing, 1e-300)

    flipping = differences(np.full(len(variations), _PILOT_STEP), 1.0, 0)[1]
    steps = np.clip(_PILOT_STEP * _FLIPPED / (flipping + 1e-9), 1e-4, _LARGEST_STEP)
    # A part of a rare mode may not have been met at all, and a long step would overstate its derivative.
    steps = np.where(flipping > 0, steps, 2 * _PILOT_STEP)
    return differences(steps, _LOOSER * settings.wanted_precision, settings.samples or 2**21)[0]
