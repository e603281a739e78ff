"""What runs on a Dask cluster need: its client, a watch on its workers, and word when a run is given up."""

import sys
import time
from collections.abc import Callable
from typing import Any

from tolcli.errors import InputError, NoAnswer, Problem, quoted

_CONNECTING, _STARTING = 15, 30  # seconds


def client_of(address: str) -> Any:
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


def watch_of(client: Any, is_patient: bool, progress: Callable[[str], None]) -> Callable[[], None]:
    """To be called while runs are waited for. A cluster that grows on demand must be sent some first."""
    empty_since: float | None = None

    def watch() -> None:
        nonlocal empty_since
        try:
            is_empty = not client.nthreads()
        except Exception:  # a lost scheduler shows in the runs themselves
            return
        empty_since = (empty_since or time.monotonic()) if is_empty else None
        if empty_since is None:
            return
        progress("sampling: the Dask scheduler has no workers; waiting for one")
        if not is_patient and time.monotonic() - empty_since >= _STARTING:
            raise NoAnswer(
                f"the Dask scheduler has had no workers for {_STARTING:g} s; start some with 'dask worker', "
                "or give --jobs to wait for those that are queued"
            )

    return watch


def is_given_up() -> bool:
    """Whether this thread does a Dask task that is no longer wanted. Dask itself lets it run on."""
    if "distributed" not in sys.modules:
        return False
    from distributed import get_worker

    try:
        worker = get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
    except (ValueError, AttributeError):
        return False
    return task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed", "failed")
