"""A computation with several outputs, such as a solved loop, as nodes of a formula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.model.formula.intervals import Interval
from tolcli.model.formula.nodes import Node, apply
from tolcli.model.formula.operations import Operation


@dataclass(frozen=True, eq=False)
class Block:
    """Its functions take an array or an interval for each argument. Each runs once for all the outputs."""

    outputs: tuple[str, ...]
    compute: Callable[..., Sequence[Any]]
    slopes: Callable[..., Sequence[Sequence[Any]]] | None = None  # of each output, by each argument
    enclose: Callable[..., Sequence[Interval]] | None = None
    defined_everywhere: bool = False
    smooth: bool = True
    cheap: bool = True

    def applied(self, *args: Node | float) -> tuple[Node, ...]:
        bundle = apply(self._values, *args)
        return tuple(apply(pick, bundle, *args) for pick in self._picks)

    @cached_property
    def _values(self) -> Operation:
        enclose = self.enclose
        return Operation(
            "outputs",
            lambda *args: _stacked(self.compute(*args)),
            lambda _, *args: (0.0,) * len(args),  # the derivatives pass through the picks
            enclose and (lambda *args: _stacked_intervals(enclose(*args))),
            defined_everywhere=self.defined_everywhere,
            smooth=self.smooth,
            cheap=self.cheap,
            bundles=True,
        )

    @cached_property
    def _picks(self) -> list[Operation]:
        slopes = self.slopes
        all_slopes = slopes and Operation(
            "slopes",
            lambda *args: _stacked([s for row in slopes(*args) for s in row]),
            None,
            None,
            bundles=True,
        )

        def pick(row: int, name: str) -> Operation:
            def partials(_: Node, __: Node, *args: Node) -> tuple[Node | float, ...]:
                assert all_slopes
                bundle = apply(all_slopes, *args)
                places = range(row * len(args), (row + 1) * len(args))
                return 0.0, *(apply(Operation("slope", _row(place), None, None), bundle) for place in places)

            def enclose(bundle: Interval, *_: Interval) -> Interval:
                return Interval(bundle.low[row], bundle.high[row])

            return Operation(
                "output", _row(row), partials if slopes else None, self.enclose and enclose, written=name
            )

        return [pick(row, name) for row, name in enumerate(self.outputs)]


def _row(index: int) -> Callable[..., Any]:
    return lambda bundle, *_: bundle[index]


def _stacked(rows: Sequence[Any]) -> Any:
    return np.array(np.broadcast_arrays(*rows))


def _stacked_intervals(rows: Sequence[Interval]) -> Interval:
    ends = (_stacked([getattr(row, end) for row in rows]) for end in ("low", "high"))
    flags = (_stacked([getattr(row, flag) for row in rows]).any(axis=0) for flag in ("undefined", "jumps"))
    return Interval(*ends, *flags)
