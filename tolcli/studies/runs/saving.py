"""Runs into their tables. Those that a table will not take, say while Excel has it open, wait beside it."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from tolcli.errors import InputError, Problem
from tolcli.files.locking import locked
from tolcli.stackfile.stack import Stack
from tolcli.studies.runs.planning import inputs_of
from tolcli.tables.runs.writing import Run, add_runs, runs_in


class Tables:
    def __init__(self, stack: Stack, names: Sequence[str]) -> None:
        self._stack = stack
        self.paths = tuple(dict.fromkeys(stack.outside[name].table for name in names))
        self._results = {
            path: [name for name in names if stack.outside[name].table == path] for path in self.paths
        }
        self._unsaved: list[Problem] = []

    def add_rows(self, rows: list[Run]) -> None:
        """Rows to be filled in. Even with none, a table that cannot be written is found out."""
        for path in self.paths:
            self._add(path, path, self._results[path], rows)

    def save(self, runs: list[Run]) -> None:
        for path in self.paths:
            try:
                self._add(path, path, self._results[path], runs)
            except InputError as error:
                self._set_aside(path, runs, error)

    def gather(self) -> bool:
        """Whether any runs were waiting beside a table, from now or an earlier call, and are now in it."""
        waiting = [path for path in self.paths if os.path.exists(_aside(path))]
        for path in waiting:
            stack, aside = self._stack, _aside(path)
            results = [name for name, each in stack.outside.items() if each.table == path]
            with locked(aside):
                if not os.path.exists(aside):
                    continue
                given, runs = runs_in(
                    aside, inputs_of(stack, path), results, stack.assembly.unit, stack.outside
                )
                try:
                    self._add(path, path, given, runs)
                except InputError as error:
                    message = (
                        f"keeps {len(runs)} finished runs; the next 'tol sample' moves them to the table"
                    )
                    raise InputError(*error.problems, Problem(message, aside)) from None
                _remove(aside)
        return bool(waiting)

    @contextmanager
    def held(self) -> Iterator[None]:
        """For reading: on Windows a file cannot be opened at the moment that it is replaced."""
        with ExitStack() as locks:
            for path in sorted(set(map(os.path.realpath, self.paths))):
                locks.enter_context(locked(path))
            yield

    def _add(self, target: str, table: str, results: list[str], runs: list[Run]) -> None:
        stack = self._stack
        add_runs(target, inputs_of(stack, table), results, stack.assembly.unit, runs, stack.outside)

    def _set_aside(self, path: str, runs: list[Run], error: InputError) -> None:
        try:
            self._add(_aside(path), path, self._results[path], runs)
        except InputError:
            for each in filter(lambda run: run.results, runs):
                text = json.dumps({**each.sizes, **each.results})
                self._unsaved.append(Problem(f"this run is not saved; add it by hand: {text}", path))
            raise InputError(*error.problems, *self._unsaved) from None


def _aside(path: str) -> str:
    stem, ending = os.path.splitext(path)
    return f"{stem}.unsaved{ending}"


def _remove(aside: str) -> None:
    try:
        os.unlink(aside)
    except OSError as error:
        message = f"its runs are in the table now, but it cannot be removed ({error.strerror}); delete it"
        raise InputError(Problem(message, aside)) from None
