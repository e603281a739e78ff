"""The child process, watched: it may print, crash or hang."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

import tolcli
from tolcli.cad.kernel.messages import Contents, Refusal, Step
from tolcli.errors import InputError, Problem

Progress = Callable[[str], None]
Result = Callable[[float, Progress], Contents]

_COMMAND = (sys.executable, "-P", "-m", "tolcli.cad.kernel")  # -P: no module of the user's folder is run
_BAR = 20
_TICK = 0.2  # seconds
_MEND = "export the model again, or only the parts that matter"


@contextmanager
def started(path: str, name: str) -> Iterator[Result]:
    """Gives a function that waits for the contents, for so many seconds at most."""
    home = str(Path(tolcli.__file__).parent.parent)
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), home]))
    child = subprocess.Popen(
        [*_COMMAND, path],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("TOL_DEBUG") else subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": paths},
    )
    messages: SimpleQueue[object] = SimpleQueue()
    listener = threading.Thread(target=_listen, args=(child.stdout, messages), daemon=True)
    listener.start()
    try:
        yield lambda seconds, progress: _awaited(messages, name, seconds, progress)
    finally:
        child.kill()
        child.wait()
        listener.join(1.0)


def _listen(channel: IO[bytes], messages: SimpleQueue[object]) -> None:
    with channel, suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(channel))
    messages.put(None)


def _awaited(messages: SimpleQueue[object], name: str, seconds: float, progress: Progress) -> Contents:
    start, step = time.monotonic(), Step("starting", 0.0)
    while (waited := time.monotonic() - start) < seconds:
        done = round(step.share * _BAR)
        progress(f"[{'#' * done}{'.' * (_BAR - done)}] {waited:.0f} s, {step.doing}: {name}")
        try:
            message = messages.get(timeout=_TICK)
        except Empty:
            continue
        if isinstance(message, Contents):
            return message
        if isinstance(message, Refusal):
            raise InputError(Problem(message.message, name))
        if not isinstance(message, Step):
            raise InputError(Problem(f"OpenCascade crashed while {step.doing}; {_MEND}", name))
        step = message
    late = f"OpenCascade was stopped after {seconds:.3g} s, while {step.doing}"
    raise InputError(Problem(f"{late}; {_MEND}, or set TOL_CAD_SECONDS to wait longer", name))
