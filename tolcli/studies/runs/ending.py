"""A run's program and all that it started, asked to end and then made to.

This file is also the script of a guard, which does that if the run's owner dies.
So it imports nothing of ours.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from psutil import Process

GRACE = 10.0  # seconds in which to give back a licence
_KILLING, _PAUSE = 2.0, 0.05
_OVER = "over"


@contextmanager
def started(
    command: Sequence[str] | str, given: IO[bytes], printed: IO[bytes], complaints: IO[bytes]
) -> Iterator[subprocess.Popen[bytes]]:
    """What a program that ends by itself leaves running, such as a CAD session for the next run, stays."""
    # Children inherit this variable, which finds them even after their parent has gone.
    mark = f"TOL_RUN_{os.urandom(8).hex().upper()}"
    guard = subprocess.Popen(
        [sys.executable, "-P", __file__, mark, str(GRACE)],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **_apart(),
    )
    assert guard.stdin
    with guard:
        _tell(guard.stdin, str(guard.pid))  # on Windows that of a launcher, which the guard cannot know
        process = subprocess.Popen(
            command, stdin=given, stdout=printed, stderr=complaints, env={**os.environ, mark: "1"}, **_apart()
        )
        try:
            _tell(guard.stdin, str(process.pid))
            yield process
        finally:
            # A second Ctrl-C in here leaves the rest to the guard.
            if process.poll() is None:
                _end(mark, process.pid, guard.pid, GRACE)
                process.kill()
                process.wait()
            _tell(guard.stdin, _OVER)


def _apart() -> dict[str, Any]:
    """Out of reach of the terminal's Ctrl-C, which would be taken for the program's own failure."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _tell(guard: IO[bytes], word: str) -> None:
    with suppress(OSError):
        guard.write(f"{word}\n".encode())


def _end(mark: str, leader: int | None, guard: int, grace: float) -> None:
    import psutil

    # No process that is older than the guard can be the run's.
    since = 0.0
    with suppress(psutil.Error):
        since = psutil.Process(guard).create_time()
    members = _members(mark, leader, since, set())
    _ask(members, leader)
    killing = time.monotonic() + grace
    while members and time.monotonic() < killing + _KILLING:
        if time.monotonic() >= killing:
            for each in members:
                with suppress(psutil.Error):
                    each.kill()
        time.sleep(_PAUSE)
        members = _members(mark, leader, since, members)


def _ask(members: set[Process], leader: int | None) -> None:
    import psutil

    if sys.platform == "win32":
        # It reaches the leader's whole group, as far as that shares our console.
        if leader and members:
            with suppress(OSError):
                os.kill(leader, signal.CTRL_BREAK_EVENT)
    else:
        for each in members:
            with suppress(psutil.Error):
                each.send_signal(signal.SIGTERM)


def _members(mark: str, leader: int | None, since: float, known: set[Process]) -> set[Process]:
    """The run's living processes. A child may leave its session or its environment, or lose its parent."""
    import psutil

    found = set()
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            each = psutil.Process(pid)
            if each.create_time() < since or each.status() == psutil.STATUS_ZOMBIE:
                continue
            if each in known or _session(pid) == leader or mark in each.environ():
                found.add(each)
                found.update(each.children(recursive=True))
    return found


def _session(pid: int) -> int:
    if sys.platform == "win32":
        return pid
    return os.getsid(pid)


def _guard(mark: str, grace: float) -> None:
    """Its standard input ends when the owner does, however that comes about."""
    own, leader = int(sys.stdin.readline()), None
    for line in sys.stdin:
        if line.strip() == _OVER:
            return
        leader = int(line)
    _end(mark, leader, own, grace)


if __name__ == "__main__":
    _guard(sys.argv[1], float(sys.argv[2]))
