"""One run of the program that a command line names. No shell is involved."""

import json
import locale
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import IO, Any

from tolcli.errors import quoted
from tolcli.studies.runs.cluster import is_given_up
from tolcli.studies.runs.command_line import for_windows, words_of
from tolcli.studies.runs.ending import started
from tolcli.studies.runs.printed import as_text, last_line, values_in

_MOST_READ, _MOST_COMPLAINED = 2**24, 2**16  # bytes, from the end
_GLANCE = 0.1  # seconds


class RunFailed(Exception):
    """Its text goes into the table."""


class Program:
    def __init__(self, words: tuple[str, ...], timeout: float | None) -> None:
        self._words, self._timeout = words, timeout
        self._stopped = threading.Event()

    @classmethod
    def of(cls, command: str, timeout: float | None, is_local: bool) -> "Program":
        return cls(words_of(command, sys.platform == "win32", is_local), timeout)

    def __reduce__(self) -> tuple[Any, ...]:
        """For a worker, to which no event can be sent."""
        return Program, (self._words, self._timeout)

    def stop(self) -> None:
        """Its runs in this process begin to end."""
        self._stopped.set()

    def __call__(self, sizes: Mapping[str, float]) -> dict[str, Any]:
        # Files, not pipes: a solver may print gigabytes, or leave a child that holds them open.
        with ExitStack() as files:
            given, printed, complaints = (files.enter_context(tempfile.TemporaryFile()) for _ in range(3))
            given.write(json.dumps(sizes).encode() + b"\n")
            given.seek(0)
            code = self._run(given, printed, complaints)
            text, last_words = _end_of(printed, _MOST_READ), last_line(_end_of(complaints, _MOST_COMPLAINED))
        if code:
            ended = f"ended by signal {-code}" if code < 0 else f"exit code {code}"
            raise RunFailed(f"{ended}: {last_words}" if last_words else ended)
        if not (values := values_in(text)):
            shown = quoted(last_line(text)) if text.strip() else "nothing"
            raise RunFailed(f"printed {shown}, and no JSON object")
        return values

    def _command(self) -> list[str] | str:
        if sys.platform == "win32":
            return for_windows(
                self._words, shutil.which(self._words[0]), os.environ.get("COMSPEC", "cmd.exe")
            )
        return list(self._words)

    def _run(self, given: IO[bytes], printed: IO[bytes], complaints: IO[bytes]) -> int:
        try:
            with started(self._command(), given, printed, complaints) as process:
                start = time.monotonic()
                while not (self._stopped.is_set() or is_given_up()):
                    with suppress(subprocess.TimeoutExpired):
                        return process.wait(_GLANCE)
                    if self._timeout and time.monotonic() - start > self._timeout:
                        raise RunFailed(f"timed out after {self._timeout:g} s")
                raise RunFailed("was stopped")
        except OSError as error:
            raise RunFailed(f"could not be started: {error.strerror}") from None


def _end_of(file: IO[bytes], most: int) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - most, 0))
    return as_text(file.read(), locale.getencoding())
