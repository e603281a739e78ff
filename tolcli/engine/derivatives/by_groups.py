"""The derivatives of independent groups, each found once for all that are like it."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.derivatives.changes import Change, Derivatives, Variation
from tolcli.engine.modes.groups import Group
from tolcli.model.population import Population

_PROBE = 0.01  # a step that tells what a variation changes, and how
_NO_SAY = 1e-9  # of the probability: such a group has no derivatives worth finding
# Takes a group, its variations, its share of the work, and how many times looser its derivatives may be.
OfGroup = Callable[[Group, Sequence[Variation], float, float], Derivatives]


def derivatives(
    groups: Sequence[Group],
    population: Population,
    variations: Sequence[Variation],
    chances: Floats,
    of_group: OfGroup,
) -> Derivatives:
    """`chances` are the groups' own probabilities."""
    changes = [variation(_PROBE) or variation(-_PROBE) for variation in variations]
    by_name: dict[str, list[int]] = {}
    for index, change in enumerate(changes):
        if change:
            by_name.setdefault(change.name, []).append(index)
    indices = [[index for name in group.names for index in by_name.get(name, ())] for group in groups]
    keys = [
        _likeness(group, population, [changes[index] for index in varied])
        for group, varied in zip(groups, indices, strict=True)
    ]
    # A group's derivative counts by the share of all failures in which only that group fails.
    survivals = np.log1p(-np.minimum(chances, 1 - 1e-15))
    weights = chances * np.exp(survivals.sum() - survivals) / max(-np.expm1(survivals.sum()), 1e-300)
    values, errors = np.zeros((2, len(variations)))
    found: dict[Hashable, Derivatives] = {}
    for key, group, varied, weight in zip(keys, groups, indices, weights.tolist(), strict=True):
        if varied and weight > _NO_SAY * weights.max():
            if key not in found:
                found[key] = of_group(
                    group, [variations[i] for i in varied], 1 / len(set(keys)), weights.max() / weight
                )
            values[varied], errors[varied] = weight * found[key].values, weight * found[key].errors
    return Derivatives(values, errors, any(each.sampled for each in found.values()))


def _likeness(group: Group, population: Population, changes: Sequence[Change | None]) -> Hashable:
    """Equal for like groups whose like parts are changed alike."""
    unnamed = tuple((group.names.index(each.name), each.distribution, each.shift) for each in changes if each)
    return group.signature(population), unnamed
