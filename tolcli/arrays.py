"""Array types, and the quadrature rule and small array helpers that several modules share."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np

# The names are for the reader. NumPy's stubs infer the wrong element type for much mixed arithmetic,
# so it is left open for the type checker.
Floats = np.ndarray[Any, np.dtype[Any]]
Complexes = Floats
Flags = Floats
Indices = Floats

EPSILON = 2.0**-52
_MOST_THREADS = 8
_KEPT_BLOCK = 31 * 2**20  # bytes; glibc stops at 32 MiB
_Given = TypeVar("_Given")
_Made = TypeVar("_Made")


@cache
def gauss_rule(order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [-1, 1]."""
    return np.polynomial.legendre.leggauss(order)


def composite_rule(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights of a Gauss rule laid on each interval between the edges."""
    nodes, weights = gauss_rule(order)
    half = (edges[1:] - edges[:-1])[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def log_sum(logs: Any) -> Any:
    """log(sum(exp(logs))) over the first axis, real or complex, without overflow."""
    peak = np.max(logs.real, axis=0)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    with np.errstate(divide="ignore"):
        return peak + np.log(np.exp(logs - peak).sum(axis=0))


def common_shape(values: Sequence[Any]) -> tuple[int, ...]:
    """The shape of those values that are arrays; () if all are numbers."""
    return max(map(np.shape, values), key=len, default=())


def as_table(values: Sequence[Any]) -> Floats:
    """A row for each value. Each is a number, which fills its row, or an array of the common length."""
    rows = np.empty((len(values), *common_shape(values)))
    for index, value in enumerate(values):
        rows[index] = value
    return rows.reshape(len(values), rows[0].size if len(values) else 1)


def as_rows(values: Sequence[Any], count: int) -> Floats:
    """Like `as_table`, but with `count` columns even if all the values are numbers."""
    rows = np.empty((len(values), count))
    for row, value in zip(rows, values, strict=True):
        row[:] = value
    return rows


def keep_freed_memory() -> None:
    """For work that makes and frees large arrays all the time, and would fault their pages in anew.

    glibc keeps blocks up to the size of the largest that it has given back, so one is given back untouched.
    """
    np.empty(_KEPT_BLOCK, dtype=np.uint8)


def on_all_cores(work: Callable[[_Given], _Made], items: Iterable[_Given]) -> Iterator[_Made]:
    """In their order, and with only a few in memory. NumPy lets threads run side by side on large arrays."""
    from concurrent.futures import Future, ThreadPoolExecutor

    cores = min(os.cpu_count() or 1, _MOST_THREADS)
    pool, running = ThreadPoolExecutor(cores), deque[Future[_Made]]()
    try:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > cores:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
