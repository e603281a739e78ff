"""Where in the operating ranges the assemblies that come nearest to failing are at their worst."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.operating.worst_points import Candidate
from tolcli.engine.space import StandardSpace
from tolcli.model import normal
from tolcli.model.formula.tape import Tape
from tolcli.model.operating import Operating
from tolcli.model.population import Population

_COUNT, _NEAREST = 1024, 24
_WIDEST = 3.0  # times the parts' own scatter
_NEAR, _MOST = 0.06, 0.6  # so much of a range round one place must hold so many of them
_DIGITS = 3  # of the range


@dataclass(frozen=True)
class WorstPlace:
    values: dict[str, float]  # each in its own unit
    varying: tuple[str, ...]  # the names whose worst value differs widely between assemblies
    is_undefined: bool  # for most of them, as when their loop jams


def worst_place(
    found: Sequence[Candidate], operating: Mapping[str, Operating], population: Population, chance: float
) -> WorstPlace:
    """The parts are scattered so widely that the worst few of a sample are as rare as `chance`."""
    names = [name for name in operating if any(name in each.point for each in found)]
    space = StandardSpace(population, frozenset().union(*(each.value.names for each in found)))
    depth = normal.reliability_index(min(max(chance, 1e-12), 0.5)) / normal.reliability_index(
        _NEAREST / _COUNT
    )
    scores = np.clip(depth, 1.0, _WIDEST) * np.random.default_rng(0).standard_normal((space.size, _COUNT))
    sizes = dict(zip(space.names, space.sizes(scores), strict=True))
    values, points = [], []
    for each in found:
        value, *point = Tape([each.value, *each.point.values()]).evaluate(sizes)
        at = dict(zip(each.point, point, strict=True))
        values.append(value)
        points.append(as_rows([at.get(name, operating[name].start) for name in names], _COUNT))
    heights = np.nan_to_num(as_rows(values, _COUNT), nan=-np.inf)
    nearest = np.argsort(heights.min(axis=0), kind="stable")[:_NEAREST]
    places = np.array(points)[heights.argmin(axis=0)[nearest], :, nearest].T
    is_undefined = bool(np.isneginf(heights.min(axis=0)[nearest]).mean() > 0.5)
    return WorstPlace(*_commonest(places, [operating[name] for name in names]), is_undefined)


def _commonest(places: Floats, operating: Sequence[Operating]) -> tuple[dict[str, float], tuple[str, ...]]:
    """`places` have a row for each name, and a column for each assembly."""
    steps = places[:, None] - places[..., None]
    for row, each in zip(steps, operating, strict=True):
        if each.is_whole_turn:
            row[:] = (row + math.pi) % math.tau - math.pi
    spans = np.array([each.maximum - each.minimum for each in operating]).reshape(-1, 1, 1)
    is_near = np.abs(steps) <= _NEAR * spans
    best = int(is_near.all(axis=0).sum(axis=1).argmax())
    values = {}
    for row, each in enumerate(operating):
        middle = places[row, best] + float(np.median(np.nan_to_num(steps[row, best][is_near[row, best]])))
        values[each.name] = _rounded(middle, each)
    shares = is_near.mean(axis=2).max(axis=1)
    return values, tuple(each.name for each, share in zip(operating, shares, strict=True) if share < _MOST)


def _rounded(value: float, of: Operating) -> float:
    value, low, high = (float(f"{each / of.unit.scale:.12g}") for each in (value, of.minimum, of.maximum))
    if value not in (low, high) and low < high:
        value = round(value, _DIGITS - math.ceil(math.log10(high - low)) + 1)
    is_at_the_seam = of.is_whole_turn and not low + 1e-3 * (high - low) < value < high - 1e-3 * (high - low)
    return low if is_at_the_seam else min(max(value, low), high) + 0.0
