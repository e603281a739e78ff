"""One run of the program that a command line names. No shell is involved."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import IO, Any

from tolcli.errors import InputError, Problem, quoted

_MOST_READ = 2**20  # from the end of what it prints
_MOST_TRIED = 200
_OF_A_SHELL = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&"}
_RUNNING: set["subprocess.Popen[bytes]"] = set()


class RunFailed(Exception):
    """Its text goes into the table."""


@dataclass(frozen=True)
class Program:
    words: tuple[str, ...]
    timeout: float | None

    @classmethod
    def of(cls, command: str, timeout: float | None, is_local: bool) -> "Program":
        def bad(message: str) -> InputError:
            return InputError(Problem(message, key="--run"))

        try:
            words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError:
            raise bad("a quotation mark is left open; close it") from None
        if not words:
            raise bad("name a program, as in --run 'python model.py'")
        if odd := _OF_A_SHELL.intersection(words):
            raise bad(f"{quoted(min(odd))} needs a shell, and none is used; put the steps in a script")
        if is_local and shutil.which(words[0]) is None:
            raise bad(
                f"{quoted(words[0])} is no program that can be started; give its path, or its interpreter"
            )
        return cls(tuple(words), timeout)

    def __call__(self, sizes: Mapping[str, float]) -> Any:
        # Files, not pipes: a solver may print gigabytes, or leave a child that holds them open.
        with ExitStack() as files:
            given, printed, complaints = (files.enter_context(tempfile.TemporaryFile()) for _ in range(3))
            given.write(json.dumps(sizes).encode() + b"\n")
            given.seek(0)
            code = self._run(given, printed, complaints)
            text, last_words = _end_of(printed), _end_of(complaints).strip().rpartition("\n")[2]
        if code:
            ended = f"ended by signal {-code}" if code < 0 else f"exit code {code}"
            raise RunFailed(ended + f": {last_words}" * bool(last_words))
        return _last_object(text)

    def _run(self, given: IO[bytes], printed: IO[bytes], complaints: IO[bytes]) -> int:
        try:
            # In a session of its own, so that Ctrl-C is not taken for its failure and its children can be
            # ended.
            process = subprocess.Popen(
                self.words, stdin=given, stdout=printed, stderr=complaints, start_new_session=True
            )
        except OSError as error:
            raise RunFailed(f"could not be started: {error.strerror}") from None
        _RUNNING.add(process)
        try:
            return process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise RunFailed(f"timed out after {self.timeout:g} s") from None
        finally:
            _end(process)
            _RUNNING.discard(process)


def end_all() -> None:
    for process in list(_RUNNING):
        _end(process)


def _end(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None:
        with suppress(OSError):
            if os.name == "nt":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _end_of(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _MOST_READ, 0))
    return file.read().decode(errors="replace").replace("\0", "").lstrip("\ufeff\ufffd")


def _last_object(text: str) -> Any:
    """Solvers print banners and logs, so it is the last object that starts a line."""
    for start in reversed([each.start() for each in re.finditer(r"(?m)^[ \t]*\{", text)][-_MOST_TRIED:]):
        with suppress(ValueError, RecursionError):
            found, end = json.JSONDecoder().raw_decode(rest := text[start:].lstrip())
            if not rest[end:].lstrip().startswith((",", "]", "}")):
                return found
    shown = quoted(text.strip().rpartition("\n")[2]) if text.strip() else "nothing"
    raise RunFailed(f"printed {shown}, and no JSON object")
