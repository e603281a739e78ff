"""How a requirement runs over each operating range, with the bands that its assemblies fill."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.bounds import travel
from tolcli.engine.screens import Sorting
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.model.operating import Operating
from tolcli.model.population import Population

SHARES = (0.997, 0.95)  # of the assemblies, within each band
_ASSEMBLIES, _ASSEMBLIES_IF_SOLVED = 3000, 400
_POINTS, _POINTS_IF_SOLVED = 73, 13
_CLOSE_UP = 6.0  # sigmas: it ends where the middle assembly has gained so much


@dataclass(frozen=True, eq=False)
class Bands:
    at: Floats  # in the operating name's own unit
    edges: dict[float, Floats]  # for each share: the lower edge, and the upper one
    medians: Floats  # of the lowest position, and of the highest
    undefined: Floats  # the share of the assemblies


@dataclass(frozen=True, eq=False)
class Course:
    operating: Operating
    others: dict[str, float]  # where the other operating names are held, each in its own unit
    whole: Bands
    close_up: Bands | None  # round the worst place, where the bands are too thin to see in the whole


def courses_of(assembly: Assembly, requirement: Requirement, held: Population) -> Iterator[Course]:
    """`held` has each operating name at its worst place."""
    if (ends := _ends(assembly, requirement)) is None:
        return
    tracer = _Tracer(ends, held)
    operating = assembly.operating_behind(requirement)
    for each in (each for each in operating if each.minimum < each.maximum):
        worst, close = held.targets[each.name], tracer.close_up(each)
        at = np.union1d(np.linspace(each.minimum, each.maximum, tracer.points), [worst, *close])
        whole = tracer.bands(each, at)
        yield Course(
            each,
            {o.name: held.targets[o.name] / o.unit.scale for o in operating if o is not each},
            whole,
            tracer.bands(each, close) if len(close) else None,
        )


def _ends(assembly: Assembly, requirement: Requirement) -> tuple[Node, Node] | None:
    """The lowest and the highest value that the play allows."""
    if requirement.contacts:
        formula = travel.least_clearance(assembly, requirement)
        return (formula, formula) if formula else None
    if assembly.has_play(requirement) and not requirement.as_it_sits:
        return travel.ends_of(assembly, requirement)
    formula = requirement.as_it_sits or requirement.formula
    return formula, formula


class _Tracer:
    def __init__(self, ends: tuple[Node, Node], held: Population) -> None:
        is_solved, sorting = ends[0].has_solved_play, Sorting(held, ends[0].names | ends[1].names)
        self.points = _POINTS_IF_SOLVED if is_solved else _POINTS
        self._shares = SHARES[1:] if is_solved else SHARES
        shape = sorting.space.size, _ASSEMBLIES_IF_SOLVED if is_solved else _ASSEMBLIES
        sizes = sorting.space.sizes(np.random.default_rng(0).standard_normal(shape))
        self._sizes = dict(zip(sorting.space.names, sizes[:, sorting.passes(sizes)], strict=True))
        self._tape, self._held = Tape(ends), held

    def _values(self, name: str, at: float) -> Floats:
        count = len(next(iter(self._sizes.values())))
        return as_rows(self._tape.evaluate(self._sizes | {name: np.full(count, at)}), count)

    def bands(self, of: Operating, at: Floats) -> Bands:
        levels = [0.5, *(0.5 + side * share / 2 for share in self._shares for side in (-1, 1))]
        found, undefined = np.full((len(levels), 2, len(at)), np.nan), np.zeros(len(at))
        for column, value in enumerate(at.tolist()):
            values = self._values(of.name, value)
            is_defined = np.isfinite(values).all(axis=0)
            undefined[column] = 1 - is_defined.mean()
            if is_defined.any():
                found[..., column] = np.quantile(values[:, is_defined], levels, axis=1)
        edges = {
            share: np.array([found[1 + 2 * row, 0], found[2 + 2 * row, 1]])
            for row, share in enumerate(self._shares)
        }
        return Bands(at / of.unit.scale, edges, found[0], undefined)

    def close_up(self, of: Operating) -> Floats:
        """Its points; none if it would show much of the range."""
        worst, span = self._held.targets[of.name], of.maximum - of.minimum
        there = self._values(of.name, worst)[0]
        if not len(there := there[np.isfinite(there)]):
            return np.zeros(0)
        middles = {name: np.median(row) for name, row in self._sizes.items()}
        reaches = span * np.geomspace(1e-6, 0.25, 48)
        at = np.clip(worst + np.concatenate([[0.0], reaches, -reaches]), of.minimum, of.maximum)
        sizes = {name: np.full(len(at), size) for name, size in middles.items()} | {of.name: at}
        values = as_rows(self._tape.evaluate(sizes), len(at))[0]
        is_far = (np.abs(values[1:] - values[0]) > _CLOSE_UP * there.std()).reshape(2, -1).any(axis=0)
        if not is_far.any() or not there.std():
            return np.zeros(0)
        reach = reaches[is_far.argmax()]
        return np.linspace(
            max(worst - reach, of.minimum), min(worst + reach, of.maximum), self.points // 2 + 1
        )
