"""Each assembly's lowest point over the operating ranges, as nodes of a formula.

Where to look is worked out once, for all assemblies near the typical one; those further out get a wider plan
of their own. The gradient is that of the formula at the lowest point. An assembly for which the formula is
undefined anywhere in the ranges, as when its loop jams, is undefined.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Floats, as_rows, as_table, common_shape
from tolcli.engine.extremes import branch_and_bound
from tolcli.engine.operating.cells import Cells, cells_for, grid
from tolcli.engine.operating.descent import Search, quickest_search
from tolcli.engine.operating.landscape import Landscape
from tolcli.errors import listing
from tolcli.model.formula.blocks import Block
from tolcli.model.formula.calculus import domain_edges
from tolcli.model.formula.inputs import with_inputs
from tolcli.model.formula.intervals import Interval
from tolcli.model.formula.nodes import Node, constant, walk
from tolcli.model.formula.operations import Ability
from tolcli.model.formula.tape import Tape
from tolcli.model.margin import Reference
from tolcli.model.operating import Operating, Swept
from tolcli.model.zones import Box

_REACHES = np.array([12.0, 48.0, 400.0, 1e4, 1e9])  # of each plan, in sigmas of the inputs
_PROBES, _FEWEST_PROBES, _WORK_OF_PROBES = 256, 24, 1e7
_PROBES_REACH = 0.2  # of the plan's reach: their sigma
_RESOLUTION = 0.25  # of the scatter between assemblies: the most that a cell may hide
_WITNESSES, _MISSED = 4, 0.02
_LEVELS_FOR_PROOFS, _MOST_PLACES = 2, 4
_ALIKE = 0.95  # the cosine between two gradients


@dataclass(frozen=True, eq=False)
class _Plan:
    search: Search
    edges: tuple[Search, ...]  # for where the formula comes nearest to being undefined
    cells: Cells


class Sweep:
    def __init__(
        self, formula: Node, operating: Sequence[Operating], reference: Reference, beside: Node
    ) -> None:
        (inner,), inputs = with_inputs([formula], frozenset(each.name for each in operating))
        self._arguments = tuple(inputs)
        self._landscape = Landscape(inner, [each.name for each in inputs.values()], operating)
        self._edges = [
            Landscape(each, self._landscape.inputs, operating)
            for each in domain_edges(inner)
            if any(own.name in each.names for own in operating)
        ]
        self._centre, self._offsets = _typical(self._arguments, reference)
        self._spreads = (
            np.sqrt((self._offsets**2).mean(axis=1, keepdims=True)) + 1e-9 * np.abs(self._centre) + 1e-12
        )
        self._beside = float(_typical([beside], reference)[1].std())
        self._plan, self._cells = cache(self._planned), cache(self._surveyed)

    @cached_property
    def outputs(self) -> Sequence[Node]:
        """The least value, and then the value of each operating name there."""
        landscape, plan = self._landscape, self._plan(0)
        if not self._arguments:
            return list(map(constant, self._lowest(np.zeros((0, 1)))[:, 0]))
        has_enclosures = Ability.ENCLOSURES in landscape.formula.abilities
        names = listing(each.name for each in landscape.operating)
        guards = [_block(each.landscape, _of_one(each), f"an edge over {names}") for each in plan.edges]
        return _block(
            landscape,
            self._lowest,
            f"the least over {names}",
            enclose=self._enclosed if has_enclosures else None,
            defined_everywhere=landscape.formula.defined_everywhere,
            smooth=self._has_one_way_to_fail(plan),
            work=sum(each.evaluations * each.landscape.work for each in (plan.search, *plan.edges)),
            guards=lambda *args: [each.applied(*args)[0] for each in guards],
            unsolved=self._unsolved,
            payload=Swept(
                landscape.formula,
                landscape.inputs,
                landscape.operating,
                self._places,
                self._doubt(plan) if has_enclosures else None,
                None if has_enclosures else len(plan.cells),
            ),
        ).applied(*self._arguments)

    def _surveyed(self, level: int) -> Cells:
        landscape, reach = self._landscape, _REACHES[level]
        box = Interval(self._centre - reach * self._spreads, self._centre + reach * self._spreads)
        rough = self._scatter(landscape, grid(landscape.size))
        return cells_for(landscape, box, _RESOLUTION * rough * (reach / _REACHES[0]) ** 2)

    def _planned(self, level: int) -> _Plan:
        landscape, reach, cells = self._landscape, _REACHES[level], self._cells(level)
        count = int(np.clip(_WORK_OF_PROBES / (len(cells) * landscape.work), _FEWEST_PROBES, _PROBES))
        probes = self._centre + _PROBES_REACH * reach * self._offsets[:, :count]

        def search(of: Landscape, among: Cells) -> Search:
            return quickest_search(of, among, probes, self._scatter(of, among) * reach / _REACHES[0])

        edges = [search(each, cells[cells.undefined]) for each in self._edges if cells.undefined.any()]
        return _Plan(search(landscape, cells), tuple(edges), cells)

    def _scatter(self, landscape: Landscape, cells: Cells) -> float:
        """Roughly the sigma of the assemblies' lowest heights, with what is added to them."""
        points = cells.middles[..., None]
        order = landscape.heights(self._centre, points)[:, 0].argsort()
        points = points[:, np.union1d(order[:_FEWEST_PROBES], order[:: 1 + len(cells) // _PROBES])]
        heights = landscape.heights(self._centre + self._offsets[:, :_FEWEST_PROBES], points)
        lowest = np.where(np.isfinite(heights), heights, np.inf).min(axis=0)
        if not len(lowest := lowest[np.isfinite(lowest)]):
            return 0.0
        beside = self._beside if landscape is self._landscape else 0.0
        return float(np.hypot(lowest.std(), beside) + 1e-7 * np.abs(lowest).max())

    def _lowest(self, inputs: Floats) -> Floats:
        """The heights in the first row, and then the points."""
        found = np.full((1 + self._landscape.size, inputs.shape[1]), np.nan)
        scores = (np.abs(inputs - self._centre) / self._spreads).max(axis=0, initial=0.0)
        levels = np.where(np.isnan(scores), -1, np.searchsorted(_REACHES[:-1], scores))
        for level in np.unique(levels[levels >= 0]).tolist():
            plan, own = self._plan(level), inputs[:, levels == level]
            heights, points = np.full(own.shape[1], np.inf), np.zeros((self._landscape.size, own.shape[1]))
            for search in (*plan.edges, plan.search):
                going = np.flatnonzero(heights > -np.inf)  # a jam is slow to solve, and is found only once
                if not len(going):
                    break
                there, at = search.lowest(own[:, going])
                if search is not plan.search:
                    there = self._landscape.heights(own[:, going], at[:, None])[0]
                is_lower = there < heights[going]
                heights[going[is_lower]], points[:, going[is_lower]] = there[is_lower], at[:, is_lower]
            found[:, levels == level] = _as_outputs(self._landscape, heights, points)
        return found

    def _enclosed(self, *args: Interval) -> list[Interval]:
        landscape = self._landscape
        ranges = [Interval(each.minimum, each.maximum) for each in landscape.operating]
        with np.errstate(all="ignore"):
            value = landscape.intervals.evaluate(landscape.named(args, ranges))[0]
        if (cells := self._cells_for(args)) is not None:
            value = Interval(
                np.maximum(value.low, cells.floors.min()), value.high, cells.undefined.any(), value.jumps
            )
        return [value, *ranges]

    def _cells_for(self, args: Sequence[Interval]) -> Cells | None:
        """Those of a plan that covers all these inputs; None if only a very wide one would."""
        ends = as_table([*(each.low for each in args), *(each.high for each in args)])
        score = (np.abs(ends - np.vstack([self._centre] * 2)) / np.vstack([self._spreads] * 2)).max()
        level = int(np.searchsorted(_REACHES, score))
        return self._cells(level) if level < _LEVELS_FOR_PROOFS else None

    def _places(self, *args: Interval) -> list[Box]:
        landscape, cells = self._landscape, self._cells_for(args) or grid(self._landscape.size)
        boxes = (
            landscape.in_ranges(np.column_stack([each.low.min(axis=1), each.high.max(axis=1)])).tolist()
            for each in cells.clusters(_MOST_PLACES)
        )
        return [
            {e.name: tuple(ends) for e, ends in zip(landscape.operating, box, strict=True)} for box in boxes
        ]

    def _unsolved(self, *args: Any) -> Any:
        inputs, landscape = as_table(args), self._landscape
        named = landscape.named(inputs, self._lowest(inputs)[1:])
        failed = np.zeros(inputs.shape[1], dtype=bool)
        for node in walk([landscape.formula]):
            if node.operation and node.operation.unsolved:
                failed |= node.operation.unsolved(*Tape(node.args).evaluate(named))
        return failed

    def _has_one_way_to_fail(self, plan: _Plan) -> bool:
        """Whether the same changes of the sizes lower the formula wherever it may be lowest."""
        at = self._landscape.in_ranges(plan.cells.middles[:, :: 1 + len(plan.cells) // _PROBES])
        slopes = self._landscape.slopes(np.repeat(self._centre, at.shape[1], axis=1), at) * self._spreads
        directions = slopes / (np.linalg.norm(slopes, axis=0) + 1e-300)
        return self._landscape.formula.smooth and bool((directions.T @ directions > _ALIKE).all())

    def _doubt(self, plan: _Plan) -> str | None:
        """Where the cells are coarse, or the formula has kinks, some assemblies are searched in full."""
        landscape, scatter = self._landscape, plan.search.scatter
        is_plain = landscape.formula.smooth or landscape.size == 1
        if is_plain and plan.cells.are_finer_than(1.5 * _RESOLUTION * scatter):
            return None
        inputs = self._centre + 2 * self._offsets[:, -_WITNESSES:]
        ranges = [(each.minimum, each.maximum) for each in landscape.operating]
        for sizes, found in zip(inputs.T.tolist(), self._lowest(inputs)[0], strict=True):
            if np.isnan(found):
                continue
            box, enough = landscape.named(zip(sizes, sizes, strict=True), ranges), found - _MISSED * scatter
            if branch_and_bound.lowest(landscape.formula, box, enough).value < enough - 1e-9 * abs(found):
                return (
                    f"the search over {listing(each.name for each in landscape.operating)} missed the worst "
                    "point of some assemblies, so the ppm may be too low; narrow the ranges"
                )
        return None


def _typical(inputs: Sequence[Node], reference: Reference) -> tuple[Floats, Floats]:
    """The inputs of the typical assembly, and how those of some others differ. The first does not."""
    names = sorted(frozenset().union(*(each.names for each in inputs)))
    scores = np.random.default_rng(0).standard_normal((len(names), _PROBES))
    scores[:, 0] = 0.0
    sizes = {n: reference.sizes[n] + reference.spreads[n] * row for n, row in zip(names, scores, strict=True)}
    table = as_rows(Tape(inputs).evaluate(sizes), _PROBES)
    table = np.where(np.isfinite(table), table, np.nan_to_num(table[:, :1]))
    return table[:, :1], table - table[:, :1]


def _as_outputs(landscape: Landscape, heights: Floats, points: Floats) -> Floats:
    return np.vstack([np.where(heights == -np.inf, np.nan, heights), landscape.in_ranges(points)])


def _of_one(search: Search) -> Callable[[Floats], Floats]:
    return lambda inputs: _as_outputs(search.landscape, *search.lowest(inputs))


def _block(landscape: Landscape, lowest: Callable[[Floats], Floats], written: str, **others: Any) -> Block:
    def values(*args: Any) -> Any:
        return lowest(as_table(args)).reshape(1 + landscape.size, *common_shape(args))

    def slopes(outputs: Any, *args: Any) -> Any:
        found = np.zeros((len(outputs), *as_table(args).shape))
        found[0] = landscape.slopes(as_table(args), np.reshape(outputs, (len(outputs), -1))[1:])
        return found.reshape(*found.shape[:2], *common_shape(args))

    return Block(
        (written, *(f"the worst {each.name}" for each in landscape.operating)), values, slopes, **others
    )
