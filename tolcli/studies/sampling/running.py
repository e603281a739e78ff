"""Runs handed to whatever does them, and given back as each finishes."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from numbers import Real
from typing import Any, cast

from tolcli.errors import InputError, NoAnswer, Problem, listing, quoted
from tolcli.studies.sampling.program import RunFailed, end_all
from tolcli.tables.runs.writing import Run

Function = Callable[[dict[str, float]], Any]
_LOSSES = (CancelledError, BrokenExecutor, KeyboardInterrupt)
_LONGEST_ERROR = 200
_CONNECTING = 15  # seconds
_LARGEST = 1e30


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
    what = f"{quoted(given[name])} for {name}" if name in given else f"no {name}"
    others = f", only {listing(map(quoted, given))}" if given and name not in given else ""
    return Run(sizes, results, _one_line(f"gave {what}{others}"))


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, Real) and not isinstance(value, bool) and -_LARGEST < cast(float, value) < _LARGEST
    )


def _failed(sizes: Mapping[str, float], error: BaseException) -> Run:
    text = str(error) if isinstance(error, RunFailed) else f"raised {type(error).__name__}: {error}"
    return Run(sizes, error=_one_line(text))


def _one_line(text: str) -> str:
    """ASCII, since the table may be in any code page; it starts with our words, so it is no formula."""
    plain = "".join(each if " " <= each <= "~" else " " if each.isspace() else "?" for each in text[:2000])
    return " ".join(plain.split())[:_LONGEST_ERROR]


def run_all(
    function: Function,
    executor: Executor | None,
    points: Sequence[dict[str, float]],
    names: Sequence[str],
    keep: Callable[[list[Run]], bool],
) -> None:
    """`keep` takes runs as they finish, and says whether to go on. On the way out it gets all that have."""
    if executor is None:
        all(keep([attempt(function, each, names)]) for each in points)
        return
    pending = {executor.submit(attempt, function, each, names): each for each in points}
    try:
        while pending:
            # Not without a limit, which on Windows would be deaf to Ctrl-C.
            done = wait(pending, 1.0, FIRST_COMPLETED).done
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
        if pending:
            end_all()
        if any(late):
            keep([run for run in late if run])


def _outcome(future: "Future[Run]", sizes: dict[str, float]) -> Run | None:
    """None if the run was lost through no fault of its own."""
    if future.cancelled() or isinstance(error := future.exception(), _LOSSES):
        return None
    # It has an error of its own when, say, it has killed one worker after another.
    return _failed(sizes, error) if error else future.result()


@contextmanager
def workers(executor: Any, scheduler: str | None, jobs: int | None) -> Iterator[tuple[Executor | None, int]]:
    """What does the runs, and how many it does at once."""
    if scheduler is not None:
        with _client(scheduler) as client, workers(client, None, jobs) as found:
            yield found
    elif hasattr(executor, "get_executor"):
        threads = sum(executor.nthreads().values())
        yield executor.get_executor(pure=False), jobs or max(threads, 1)
    elif executor is not None:
        yield executor, jobs or int(getattr(executor, "_max_workers", os.cpu_count() or 1))
    elif jobs and jobs > 1:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(jobs)
        try:
            yield pool, jobs
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            end_all()
    else:
        yield None, 1


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            Problem("needs Dask; run: pip install 'tolcli[cluster]'", key="--scheduler")
        ) from None
    try:
        if not address.strip():
            raise ValueError("it is empty")
        return Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        message = f"no Dask scheduler answers at {quoted(address)} ({error}); start one, or mend the address"
        raise InputError(Problem(message, key="--scheduler")) from None
