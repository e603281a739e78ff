"""The sizes of the next runs, or that no more are needed."""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.events import Event
from tolcli.engine.probability import Probability
from tolcli.engine.space import StandardSpace
from tolcli.engine.surrogate.design import first_design, next_runs
from tolcli.engine.surrogate.errors import SurrogateErrors
from tolcli.engine.surrogate.intervals import is_precise
from tolcli.engine.surrogate.model import Surrogate, distances
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudySetup
from tolcli.tables.runs.reading import read_runs

Sizes = dict[str, float]
_NUDGE = 0.01  # of a sigma: enough to give a mesher another try
_AT_A_LIMIT = 4  # so much more precise, if that may decide a limit
_DIGITS = 3  # of a sigma, so that sizes are short enough to type


def inputs_of(stack: Stack, table: str) -> list[str]:
    """A row is whole only with the inputs of every result in its table."""
    sharing = [each for each in stack.outside.values() if each.table == table]
    return list(dict.fromkeys(name for each in sharing for name in each.input_names))


class Planner:
    """For the chosen results of a stack. A run gives all of them."""

    def __init__(self, stack: Stack, chosen: Sequence[Surrogate], setup: StudySetup) -> None:
        self._stack, self._chosen, self._seed = stack, chosen, setup.settings.seed
        tables = {each.table for each in chosen}
        sharing = [each for each in stack.outside.values() if each.table in tables]
        self.inputs: dict[str, Node] = {
            name: node
            for each in sharing
            for name, node in zip(each.input_names, each.arguments, strict=True)
        }
        population = Scenario(setup).population(stack.assembly).collapsed
        self._space = StandardSpace(population, frozenset().union(*(e.names for e in self.inputs.values())))
        self._rng = np.random.default_rng([self._seed, self.rows])
        probes = np.random.default_rng(0).standard_normal((self._space.size, 256))
        inputs = np.nan_to_num(self._inputs_at(probes))
        self._sigmas = inputs.std(axis=1)
        self._varies = self._sigmas > 1e-12 * np.abs(inputs).max(axis=1)
        if not self._varies.any():
            raise stack.error(
                ("outside", chosen[0].name, "inputs"), "none of these varies; give one a tolerance"
            )

    @property
    def rows(self) -> int:
        return max(len(each.results) + each.failed.shape[1] for each in self._chosen)

    @property
    def first_count(self) -> int:
        return max(3 * int(self._varies.sum()) + 6, *(each.fewest_runs for each in self._chosen))

    @property
    def fewest_runs(self) -> int:
        """However well the first design fits, some more runs must have tried to prove it wrong."""
        return self.first_count + 6 + 2 * int(self._varies.sum())

    @property
    def is_enough_to_stop(self) -> bool:
        return min(len(each.results) for each in self._chosen) >= self.fewest_runs

    def first(self) -> list[Sizes]:
        """What is left of the first design.

        Past failed runs and foreign ones, it goes on until there are enough.
        """
        lacking = self.first_count - min(each.distinct_runs for each in self._chosen)
        if lacking <= 0:
            return []
        scores = first_design(self._inputs_at, self._space.size, lacking + self.rows, self._seed)
        design = self._as_sizes(self._inputs_at(scores))
        return [sizes for sizes in design if not self._is_tried(sizes)][:lacking]

    def waiting(self) -> list[Sizes]:
        stack, rows = self._stack, []
        for each in self._chosen:
            if each.waiting.size:
                names = inputs_of(stack, each.table)
                runs = read_runs(each.table, names, each.name, stack.assembly.unit, stack.outside)
                rows.append((names, runs.waiting))
        return self._completed(rows)

    def sizes_of(self, surrogate: Surrogate, column: int) -> Sizes:
        """Those of one of its runs."""
        return self._completed([(surrogate.input_names, surrogate.inputs[:, [column]])])[0]

    def retries(self, tried: list[Sizes]) -> list[Sizes]:
        """Next to each failed run that has not had a second try among these, which it joins."""
        found = []
        for sizes in self._completed([(each.input_names, each.unsettled) for each in self._chosen]):
            point, scales = self._column(sizes), np.where(self._varies, self._sigmas, np.inf)[:, None]
            others = np.hstack([np.zeros((len(point), 0)), *map(self._column, tried)])
            if distances(point / scales, others / scales)[0] > 3 * _NUDGE * math.sqrt(len(point)):
                nudges = _NUDGE * self._sigmas * self._rng.choice([-1.0, 1.0], len(point))
                found += self._as_sizes(point + nudges[:, None])
                tried.append(sizes)
        return found

    def most_informative(self, event: Event, count: int, is_precise: bool) -> list[Sizes]:
        assert event.errors
        space = event.errors.pool.space
        scores = next_runs(event.errors, count, self.rows, is_precise)
        # Inputs that this event does not depend on are drawn at random.
        others = self._space.sizes(self._rng.standard_normal((self._space.size, scores.shape[1])))
        sizes = dict(zip((*self._space.names, *space.names), (*others, *space.sizes(scores)), strict=True))
        return self._as_sizes(self._evaluated(sizes, scores.shape[1]))

    def _inputs_at(self, scores: Floats) -> Floats:
        return self._evaluated(
            dict(zip(self._space.names, self._space.sizes(scores), strict=True)), scores.shape[1]
        )

    def _evaluated(self, sizes: dict[str, Floats], count: int) -> Floats:
        return as_rows(Tape(self.inputs.values()).evaluate(sizes), count)

    def _column(self, sizes: Sizes) -> Floats:
        return np.array([[sizes[name]] for name in self.inputs])

    def _as_sizes(self, points: Floats) -> list[Sizes]:
        places = [
            _DIGITS - math.floor(math.log10(sigma)) if varies else 15
            for sigma, varies in zip(self._sigmas, self._varies, strict=True)
        ]
        rounded = [
            tuple(
                float(f"{round(value, digits):.14g}") + 0.0
                for value, digits in zip(point, places, strict=True)
            )
            for point in points.T[np.isfinite(points).all(axis=0)].tolist()
        ]
        return [dict(zip(self.inputs, each, strict=True)) for each in dict.fromkeys(rounded)]

    def _is_tried(self, sizes: Sizes) -> bool:
        def is_in(each: Surrogate) -> bool:
            point = np.array([[sizes[name]] for name in each.input_names])
            return bool(
                np.isclose(np.hstack([each.inputs, each.failed]), point, 1e-12, 0.0).all(axis=0).any()
            )

        return all(map(is_in, self._chosen))

    def _completed(self, rows: Sequence[tuple[Sequence[str], Floats]]) -> list[Sizes]:
        """Rows of tables, each once. An input that a table lacks is at its middle."""
        (middle,) = self._as_sizes(np.nan_to_num(self._inputs_at(np.zeros((self._space.size, 1)))))
        found: list[Sizes] = []
        for names, points in rows:
            for point in points.T.tolist():
                sizes = dict(zip(names, point, strict=True))
                same = next((known for known in found if _agree(known, sizes)), None)
                if same is None:
                    found.append(sizes)
                else:
                    same |= sizes
        return [middle | each for each in found]


def _agree(first: Sizes, second: Sizes) -> bool:
    return all(first[name] == second[name] for name in first.keys() & second.keys())


def events_to_settle(
    evaluation: Evaluation, names: Sequence[str], precision: float
) -> list[tuple[Event, bool]]:
    """The figures that rest on these results, and whether each is known well enough."""
    limits = {check.requirement: check for check in evaluation.ppm_checks}
    found: dict[int, tuple[Event, bool]] = {}
    for name, event in ((None, evaluation.system), *evaluation.requirements.items()):
        if event.errors and any(each.name in names for each in event.errors.pool.surrogates):
            answer = event.probability
            is_open = name in limits and limits[name].met is None
            is_known = (
                isinstance(answer, Probability)
                and not answer.is_guess
                and is_precise(answer, precision / _AT_A_LIMIT if is_open else precision)
            )
            is_known = is_known or _is_for_others(event.errors, names)
            if id(event) in found:  # the only requirement is the assembly too
                is_known = is_known and found[id(event)][1]
            found[id(event)] = event, is_known
    return list(found.values())


def _is_for_others(errors: SurrogateErrors, names: Sequence[str]) -> bool:
    """Whether the error is mostly in the results of another program, which these runs cannot lessen."""
    own = np.array([each.name in names for each in errors.pool.surrogates])
    if errors.uncovered:
        return not own[list(errors.uncovered)].any()
    stakes = errors.misjudging_chances @ errors.pool.weights
    return bool(stakes[own].sum() < stakes[~own].sum() / 2)
