"""An outside program's result as a node of a formula, known only by the runs in its table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from tolcli.arrays import Flags, Floats, as_table, common_shape
from tolcli.engine.surrogate.fit.coordinates import Coordinates
from tolcli.engine.surrogate.fit.gaussian_process import GaussianProcess, process_through
from tolcli.engine.surrogate.fit.support import Support
from tolcli.engine.surrogate.fit.symptoms import idle_inputs, plateau_of, stale_runs
from tolcli.errors import NoAnswer, Problem, listing
from tolcli.model.formula.nodes import Node, apply, replaced, walk
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape, value_at

# How far past the last run the fit is still believed, as a share of half the runs' span.
_OVERHANG = 0.15
_SURELY = 4.0  # standard errors
_ASIDE = 0.05  # in the runs' own spreads
_BESIDE = 0.04  # the same, for each input: a run this near stands for the other
_STILL = 1e-13  # of a result: no more than its last digits
_TIED = 0.95  # a correlation
SIGNED = "have the program return a signed value, such as the signed clearance in place of a clash depth"


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Arrays hold a row for each input, and a column for each run or point."""

    name: str
    input_names: tuple[str, ...]
    arguments: tuple[Node, ...]
    table: str  # its path
    inputs: Floats
    results: Floats
    failed: Floats  # the inputs of runs that gave no result
    waiting: Floats  # and of rows that are still to be filled in
    rows: tuple[int, ...]  # the table's row of each result
    units: Mapping[str, str]  # of the columns that state one
    question: str | None  # about those that do not

    @property
    def fewest_runs(self) -> int:
        """A trend, and as many again and a few to check it by."""
        differ = (self.inputs != self.inputs[:, :1]).any(axis=1)
        return 2 * int((differ | [not each.is_constant for each in self.arguments]).sum()) + 6

    @cached_property
    def distinct_runs(self) -> int:
        return int(np.unique(self.inputs, axis=1).shape[1])

    @property
    def is_ready(self) -> bool:
        return self.distinct_runs >= self.fewest_runs

    @cached_property
    def process(self) -> GaussianProcess:
        if not self.is_ready:
            count, waiting = self.distinct_runs, self.waiting.shape[1]
            has = f"results for only {count} sets of sizes" if count else "no results yet"
            mend = f"fill in the {waiting} rows that are waiting, or run" if waiting else "run"
            again = " again" if count or waiting else ""
            message = f"{self.name} has {has}, and needs {self.fewest_runs}; {mend} 'tol sample'{again}"
            raise NoAnswer(Problem(message, self.table))
        return process_through(self.inputs, self.results)

    @cached_property
    def fault(self) -> str | None:
        """Why nothing may be concluded from the table, however many runs are added."""
        if self.question or not self.is_ready:
            return self.question
        check = "check that the model rebuilds with the sizes that it is given"
        if np.ptp(self.results) <= _STILL * np.abs(self.results).max():
            return (
                f"{self.table}: {self.name} never moves: it is {self.results[0]:.10g} in all "
                f"{len(self.results)} runs; {check} and prints enough digits, and start a new table. "
                f"If it is cut off there, {SIGNED}. If it is constant, make it a parameter"
            )
        stale = stale_runs(self.inputs, self.results)
        if len(stale):
            first, last = self.rows[stale[0]], self.rows[stale[-1]]
            rows = f"row {first}" if first == last else f"rows {first} to {last}"
            return (
                f"{self.table}: {self.name} is stale in {rows}: "
                f"it stays at {self.results[stale[0]]:.10g} while the sizes change; {check}, "
                "delete what is stale, and run 'tol sample' again"
            )
        return None

    @cached_property
    def plateau(self) -> tuple[float, int] | None:
        return plateau_of(self.inputs, self.results)

    @property
    def is_mostly_flat(self) -> bool:
        return bool(self.plateau and self.plateau[1] > len(self.results) / 2)

    @property
    def flatness(self) -> str:
        assert self.plateau
        return (
            f"{self.name} is flat at {self.plateau[0]:.10g} in {self.plateau[1]} of {len(self.results)} runs"
        )

    @property
    def tied(self) -> tuple[str, str] | None:
        """Two inputs that the runs move together."""
        runs = self.process.runs * self.process.coordinates.varies[:, None]
        correlations = np.abs(np.triu(runs @ runs.T, 1)) / runs.shape[1]
        first, second = np.unravel_index(correlations.argmax(), correlations.shape)
        return (self.input_names[first], self.input_names[second]) if correlations.max() > _TIED else None

    @property
    def warnings(self) -> list[str]:
        if self.fault or not self.is_ready:
            return []
        found = []
        if self.is_mostly_flat:
            found.append(f"{self.table}: {self.flatness}; print more digits or, if it is cut off, {SIGNED}")
        if idle := idle_inputs(self.process, self.inputs, self.results):
            names = listing(self.input_names[row] for row in idle)
            found.append(
                f"{self.table}: the runs show no effect of {names} on {self.name}; check that the model "
                "takes each size by this name, or leave it out of 'inputs'"
            )
        return found

    @cached_property
    def support(self) -> Support:
        return Support(self.process.coordinates, self.process.runs)

    @cached_property
    def node(self) -> Node:
        return apply(self.operation(0.0), *self.arguments)

    @cached_property
    def operation(self) -> Callable[[float], Operation]:
        """The fitted result, plus so many of its standard errors."""
        return cache(self._operation)

    def _operation(self, errors: float) -> Operation:
        def compute(*args: Any) -> Any:
            inputs = as_table(args)
            if not errors:
                return self.process.mean(inputs).reshape(common_shape(args))
            mean, deviation = _mean_and_deviation(self.process, inputs.tobytes(), inputs.shape)
            return (mean + errors * deviation).reshape(common_shape(args))

        def derivatives(*args: Any) -> Any:
            inputs = as_table(args)
            lean = errors * self.process.deviation_derivatives(inputs) if errors else 0.0
            return (self.process.mean_derivatives(inputs) + lean).reshape(len(args), *common_shape(args))

        def pick(row: int) -> Operation:
            return Operation("derivative", lambda bundle: bundle[row], None, None)

        bundle = Operation("derivatives", derivatives, None, None, bundles=True)
        picks = [pick(row) for row in range(len(self.arguments))]
        return Operation(
            f"outside {self.name} {errors:g}",
            compute,
            lambda _, *args: tuple(apply(each, apply(bundle, *args)) for each in picks),
            None,
            written=self.name.replace("{", "{{").replace("}", "}}"),
            work=len(self.results) * (12 + len(self.results) / 20 if errors else 12),
            payload=self,
        )

    def is_beyond(self, inputs: Floats) -> Flags:
        """Whether a point lies past all the runs in one input, or where no two runs differ."""
        coordinates, runs = self.process.coordinates, self.process.runs
        points = coordinates.standard(inputs)
        past = (
            _overhangs(points, runs.min(axis=1)[:, None], runs.max(axis=1)[:, None])
            & coordinates.varies[:, None]
        )
        aside = np.abs(coordinates.aside(points)) > np.where(coordinates.varies, _ASIDE, 1e3)[:, None]
        return np.asarray((past | aside).any(axis=0))

    def is_past(self, inputs: Floats) -> Flags:
        """Whether no run went as far as this point, in the direction in which the result changes there."""
        coordinates = self.process.coordinates
        gradients = self.process.mean_derivatives(inputs) * coordinates.spreads
        reached = self.process.runs.T @ gradients
        return _overhangs(
            (coordinates.standard(inputs) * gradients).sum(axis=0), reached.min(axis=0), reached.max(axis=0)
        )

    @cached_property
    def unsettled(self) -> Floats:
        """The failed runs beside which no other has given a result."""
        if not (self.failed.shape[1] and self.inputs.shape[1]):
            return self.failed
        coordinates = Coordinates.of(np.hstack([self.inputs, self.failed]))
        gaps = distances(coordinates.standard(self.failed), coordinates.standard(self.inputs))
        return self.failed[:, gaps > _BESIDE * np.sqrt(coordinates.varies.sum())]

    def is_unknown(self, inputs: Floats) -> Flags:
        """Whether the run nearest to a point is one that failed."""
        if not self.unsettled.shape[1]:
            return np.zeros(inputs.shape[1], dtype=bool)
        standard = self.process.coordinates.standard
        points = standard(inputs)
        return distances(points, standard(self.unsettled)) < distances(points, self.process.runs)


@lru_cache(maxsize=8)
def _mean_and_deviation(process: GaussianProcess, inputs: bytes, shape: tuple[int, ...]) -> Floats:
    """Remembered, since the formulas that lean up and down ask for the same points one after the other."""
    return process.mean_and_deviation(np.frombuffer(inputs).reshape(shape))


def _overhangs(values: Floats, low: Floats, high: Floats) -> Flags:
    return np.abs(values - (low + high) / 2) > (1 + _OVERHANG) * (high - low) / 2


def distances(points: Floats, others: Floats) -> Floats:
    """From each point to the nearest of the others."""
    from scipy.spatial import KDTree

    return KDTree(others.T).query(points.T)[0]


def surrogates_in(formulas: Iterable[Node]) -> dict[Node, Surrogate]:
    return {
        node: node.operation.payload
        for node in walk(each for each in formulas if each.has_surrogate)
        if node.operation and isinstance(node.operation.payload, Surrogate)
    }


def is_surely_negative(formula: Node, sizes: Mapping[str, float]) -> bool:
    """At these sizes, which the runs cover, and however its surrogate models err."""
    nodes = surrogates_in([formula])
    for node, each in nodes.items():
        inputs = as_table(Tape(node.args).evaluate(sizes))
        is_open = each.is_beyond(inputs) | each.is_past(inputs) | each.is_unknown(inputs)
        if each.fault or (is_open | each.support.blind_spot(inputs).is_open).any():
            return False
    return all(value_at(each, sizes) < 0 for each in leaning([formula], _SURELY))


def leaning(formulas: Sequence[Node], errors: float) -> list[Node]:
    """With the surrogates off by so many standard errors: all to one side, and each against the rest."""
    nodes = surrogates_in(formulas)
    patterns = np.vstack([np.ones(len(nodes)), 1 - 2 * np.eye(len(nodes))])
    found = []
    for signs in np.unique([*patterns, *-patterns], axis=0):
        instead = {
            node: apply(each.operation(errors * sign), *node.args)
            for (node, each), sign in zip(nodes.items(), signs, strict=True)
        }
        found += [replaced(formula, instead.get) for formula in formulas]
    return list(dict.fromkeys(found))
