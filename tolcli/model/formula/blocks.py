"""A computation with several outputs, such as a solved loop, as nodes of a formula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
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
    # The derivative of each output by each argument. These two take the outputs, and then the arguments.
    derivatives: Callable[..., Sequence[Sequence[Any]]] | None = None
    enclose_derivatives: Callable[..., Sequence[Sequence[Interval]]] | None = None
    enclose: Callable[..., Sequence[Interval]] | None = None
    defined_everywhere: bool = False
    smooth: bool = True
    cheap: bool = True
    work: float = 1.0
    guards: Callable[..., list[Node]] | None = None  # they guide a search, and prove nothing
    unsolved: Callable[..., Any] | None = None
    edges: Callable[..., list[Node]] | None = None
    name: str = "outputs"  # of the operation that bundles them
    payload: Any = None  # each output's node carries it, with the output's number

    def applied(self, *args: Node | float) -> tuple[Node, ...]:
        bundle = apply(self._values, *args)
        return tuple(apply(pick, bundle, *args) for pick in self._picks)

    @cached_property
    def _values(self) -> Operation:
        enclose = self.enclose
        return Operation(
            self.name,
            lambda *args: _stacked(self.compute(*args)),
            lambda _, *args: (0.0,) * len(args),  # the derivatives pass through the picks
            enclose and (lambda *args: _stacked_intervals(enclose(*args))),
            defined_everywhere=self.defined_everywhere,
            smooth=self.smooth,
            cheap=self.cheap,
            bundles=True,
            work=self.work,
            guards=self.guards,
            guards_are_complete=self.defined_everywhere,
            unsolved=self.unsolved,
            edges=self.edges,
            payload=self.payload,
        )

    @cached_property
    def _picks(self) -> list[Operation]:
        derivatives, enclose = self.derivatives, self.enclose_derivatives
        all_derivatives = derivatives and Operation(
            "derivatives",
            lambda *args: _stacked([s for row in derivatives(*args) for s in row]),
            None,
            enclose and (lambda *args: _stacked_intervals([s for row in enclose(*args) for s in row])),
            bundles=True,
        )

        @cache
        def one_derivative(place: int) -> Operation:
            return Operation("derivative", _row(place), None, enclose and _interval_row(place))

        def pick(row: int, name: str) -> Operation:
            def partials(_: Node, outputs: Node, *args: Node) -> tuple[Node | float, ...]:
                assert all_derivatives
                bundle = apply(all_derivatives, outputs, *args)
                first = row * len(args)
                return 0.0, *(apply(one_derivative(first + each), bundle) for each in range(len(args)))

            return Operation(
                "output",
                _row(row),
                partials if derivatives else None,
                self.enclose and _interval_row(row),
                written=name,
                payload=(self.payload, row),
            )

        return [pick(row, name) for row, name in enumerate(self.outputs)]


def _row(index: int) -> Callable[..., Any]:
    return lambda bundle, *_: bundle[index]


def _interval_row(index: int) -> Callable[..., Interval]:
    return lambda bundle, *_: Interval(bundle.low[index], bundle.high[index])


def _stacked(rows: Sequence[Any]) -> Any:
    return np.array(np.broadcast_arrays(*rows))


def _stacked_intervals(rows: Sequence[Interval]) -> Interval:
    ends = (_stacked([getattr(row, end) for row in rows]) for end in ("low", "high"))
    flags = (_stacked([getattr(row, flag) for row in rows]).any(axis=0) for flag in ("undefined", "jumps"))
    return Interval(*ends, *flags)
