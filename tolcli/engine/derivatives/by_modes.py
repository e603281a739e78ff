"""Slopes of a union, from the points near each mode's limit at which no other mode fails."""

from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.derivatives.changes import Derivatives, Variation
from tolcli.engine.modes.sampler import ModeSampler
from tolcli.engine.probability import MethodSettings, Probability
from tolcli.engine.sobol import REPLICATES, SobolStream, half_width

_PILOT_STEP, _LARGEST_STEP = 0.01, 0.15
_FLIPPED = 0.4  # of a part's own failures, between the two sides of a difference
_BEND = 0.025  # by which so long a difference may overstate a slope
_LOOSER = 2.0  # than the probability: a slope is a difference, and only ranks parts
_WORK = 4e8


def derivatives(
    sampler: ModeSampler,
    variations: Sequence[Variation],
    settings: MethodSettings,
    share_of_work: float,
    names: Sequence[str],
) -> Derivatives:
    """No part is correlated. The sampler may be that of a like group: `names` are in the order of its own."""
    state, space, rng = sampler.state, sampler.space, np.random.default_rng(settings.seed)
    found = sampler.estimate.overall
    value = found.value if isinstance(found, Probability) and found.value else 1.0
    uses = np.array([[name in formula.names for formula in state.formulas] for name in space.names])

    def differences(steps: Floats, precision: float, most: float) -> tuple[Derivatives, Floats]:
        changes = [
            [variation(side * step) for side in (-1, 1)]
            for variation, step in zip(variations, steps, strict=True)
        ]
        spans = steps * [max(sum(map(bool, pair)), 1) for pair in changes]
        rows = [
            next((space.names.index(sampler.names[names.index(each.name)]) for each in pair if each), None)
            for pair in changes
        ]
        stream, work = SobolStream(sampler.size, rng), 0.0
        sums, (flipped, own) = np.zeros((len(changes), REPLICATES)), np.zeros((2, len(changes)))
        while True:
            for draw in sampler.draws(stream):
                points = np.arange(len(draw.modes))
                scores = sampler.completed(draw, points)
                sizes = space.sizes(scores)
                failed = state.at_sizes(sizes) < 0
                alone, replicates = (
                    np.count_nonzero(failed, axis=0) == failed[draw.modes, points],
                    points * REPLICATES // len(points),
                )
                for index, (row, pair) in enumerate(zip(rows, changes, strict=True)):
                    if row is None or not len(near := np.flatnonzero(alone & uses[row, draw.modes])):
                        continue
                    moved, ends = sizes[:, near], []
                    for change in pair:
                        moved[row] = sizes[row, near]
                        if change and change.distribution != space.parts[row]:
                            moved[row] = space.targets[row] + change.distribution.from_normal(
                                scores[row, near]
                            )
                        moved[row] += change.shift if change else 0.0
                        ends.append(1.0 * (state.picked(moved, draw.modes[near]) < 0))
                    weights = draw.ratios[near]
                    sums[index] += np.bincount(replicates[near], weights * (ends[1] - ends[0]), REPLICATES)
                    flipped[index] += weights @ np.abs(ends[1] - ends[0])
                    own[index] += weights @ (ends[0] + ends[1]) / 2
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
                return Derivatives(values, errors + _BEND * np.abs(values), True), flipped / np.maximum(
                    own, 1e-300
                )

    flipping = differences(np.full(len(variations), _PILOT_STEP), 1.0, 0)[1]
    steps = np.clip(_PILOT_STEP * _FLIPPED / (flipping + 1e-9), 1e-4, _LARGEST_STEP)
    # A part of a rare mode may not have been met at all, and a long step would overstate its slope.
    steps = np.where(flipping > 0, steps, 2 * _PILOT_STEP)
    return differences(steps, _LOOSER * settings.wanted_precision, settings.samples or 2**21)[0]
