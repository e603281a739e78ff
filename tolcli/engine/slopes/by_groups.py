"""Slopes of independent groups, each found once for all that are like it."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from tolcli.engine.modes.groups import Group
from tolcli.engine.probability import Answer, Probability
from tolcli.engine.slopes.changes import Slopes, Variation
from tolcli.model.population import Population

_PROBE = 0.01  # a step that tells what a variation changes, and how
# From a group, its own variations and its share of the work: its probability and slopes.
OfGroup = Callable[[Group, Sequence[Variation], float], tuple[Answer, Slopes]]


def slopes(
    groups: Sequence[Group], population: Population, variations: Sequence[Variation], of_group: OfGroup
) -> Slopes:
    changes = [variation(_PROBE) or variation(-_PROBE) for variation in variations]
    by_name: dict[str, list[int]] = {}
    for index, change in enumerate(changes):
        if change:
            by_name.setdefault(change.name, []).append(index)
    indices = [[index for name in group.names for index in by_name.get(name, ())] for group in groups]
    keys: list[Hashable] = [
        (
            group.signature(population),
            tuple((group.names.index(c.name), *c[1:]) for i in own if (c := changes[i])),
        )
        for group, own in zip(groups, indices, strict=True)
    ]
    alike = dict(zip(keys, zip(groups, indices, strict=True), strict=True))
    # A group with no variation still counts in the total.
    found = {
        key: of_group(group, [variations[index] for index in own] or [lambda _: None], 1 / len(alike))
        for key, (group, own) in alike.items()
    }
    chances = np.array(
        [answer.value if isinstance(answer := found[key][0], Probability) else 0.0 for key in keys]
    )
    survivals = np.log1p(-np.minimum(chances, 1 - 1e-15))
    weights = chances * np.exp(survivals.sum() - survivals) / max(-np.expm1(survivals.sum()), 1e-300)
    values, errors, shares = np.zeros((3, len(variations)))
    for key, own, weight in zip(keys, indices, weights.tolist(), strict=True):
        if own:
            each = found[key][1]
            values[own], errors[own] = weight * each.values, weight * each.errors
            shares[own] = weight * (1.0 if each.shares is None else each.shares)
    return Slopes(values, errors, any(each.sampled for _, each in found.values()), shares)
