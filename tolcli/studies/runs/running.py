"""Runs handed to whatever does them, and given back as each finishes."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

from tolcli.errors import NoAnswer, listing, quoted
from tolcli.studies.runs import ending
from tolcli.studies.runs.cluster import client_of, watch_of
from tolcli.studies.runs.printed import Conflict
from tolcli.studies.runs.program import Program, RunFailed
from tolcli.tables.runs.writing import Run

Function = Callable[[dict[str, float]], Any]
_LOSSES = (CancelledError, BrokenExecutor, KeyboardInterrupt)
_LONGEST_ERROR = 200
_LARGEST = 1e30


@dataclass(frozen=True)
class Workers:
    executor: Executor | None  # None for this thread
    width: int  # how many runs they do at once
    watch: Callable[[], None] = lambda: None  # called while no run ends


def attempt(function: Function, sizes: dict[str, float], names: Sequence[str]) -> Run:
    """Whatever goes wrong is recorded. This is what a worker is sent."""
    try:
        given = function(dict(sizes))
    except Exception as error:
        return _failed(sizes, error)
    if not isinstance(given, Mapping):
        given = {names[0]: given} if len(names) == 1 else {}
    results = {n: float(given[n]) for n in names if _is_number(given.get(n))}
    if not (lacking := [name for name in names if name not in results]):
        return Run(sizes, results)
    name = lacking[0]
    if isinstance(twice := given.get(name), Conflict):
        both = f"{quoted(twice.first)} and {quoted(twice.second)}"
        return Run(
            sizes, results, _one_line(f"gave both {both} for {name}, and must print only the final one")
        )
    if name in given:
        return Run(sizes, results, _one_line(f"gave {quoted(given[name])} for {name}"))
    others = f", only {listing(map(quoted, given))}" if given else ""
    return Run(sizes, results, _one_line(f"gave no {name}{others}"), omits_a_result=True)


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, Real) and not isinstance(value, bool) and -_LARGEST < cast(float, value) < _LARGEST
    )


def _failed(sizes: Mapping[str, float], error: BaseException) -> Run:
    text = str(error) if isinstance(error, RunFailed) else f"raised {type(error).__name__}: {error}"
    return Run(sizes, error=_one_line(text))


def _one_line(text: str) -> str:
    """ASCII, since the table may be in any code page."""
    plain = re.sub(r"[^ -~]", "?", " ".join(text[:2000].split()))
    return plain[:_LONGEST_ERROR]


def run_all(
    function: Function,
    workers: Workers,
    points: Sequence[dict[str, float]],
    names: Sequence[str],
    keep: Callable[[list[Run]], bool],
) -> None:
    """`keep` takes runs as they finish, and says whether to go on. On the way out it gets all that have."""
    if (executor := workers.executor) is None:
        for sizes in points:
            if not keep([attempt(function, sizes, names)]):
                break
        return
    pending = {}
    try:
        for sizes in points:
            pending[executor.submit(attempt, function, sizes, names)] = sizes
        while pending:
            # Not without a limit, which on Windows would be deaf to Ctrl-C.
            done = wait(pending, 1.0, FIRST_COMPLETED).done
            if not done:
                workers.watch()
            runs = [_outcome(each, pending.pop(each)) for each in list(pending) if each in done]
            if any(runs) and not keep([run for run in runs if run]):
                return
            if None in runs:
                raise NoAnswer(
                    "the workers were lost; the finished runs are saved, so run 'tol sample' again"
                )
    finally:
        late = [_outcome(each, sizes) for each, sizes in pending.items() if each.done()]
        for each in pending:
            each.cancel()
        going = [each for each in pending if not each.done()]
        if isinstance(function, Program) and pending:
            function.stop()
        if any(late):
            keep([run for run in late if run])
        if isinstance(function, Program):
            wait(going, 2 * ending.GRACE)


def _outcome(future: "Future[Run]", sizes: dict[str, float]) -> Run | None:
    """None if the run was lost through no fault of its own."""
    if future.cancelled() or isinstance(error := future.exception(), _LOSSES):
        return None
    # It has an error of its own when, say, it has killed one worker after another.
    return _failed(sizes, error) if error else future.result()


@contextmanager
def workers_of(
    executor: Any, scheduler: str | None, jobs: int | None, progress: Callable[[str], None]
) -> Iterator[Workers]:
    if scheduler is not None:
        with client_of(scheduler) as client, workers_of(client, None, jobs, progress) as found:
            yield found
    elif hasattr(executor, "get_executor"):
        threads = sum(executor.nthreads().values())
        watch = watch_of(executor, jobs is not None, progress)
        yield Workers(executor.get_executor(pure=False), jobs or max(threads, 1), watch)
    elif executor is not None:
        yield Workers(executor, jobs or int(getattr(executor, "_max_workers", os.cpu_count() or 1)))
    elif jobs and jobs > 1:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(jobs)
        try:
            yield Workers(pool, jobs)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    else:
        yield Workers(None, 1)
