"""Results to standard output; progress, warnings and errors to standard error."""

import os
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn, TextIO

import typer

from tolcli import exit_codes
from tolcli.errors import InputError, Problem

_QUIET_ON_TERMINAL = 2.0  # seconds, like those below
_REFRESH = 0.2
_QUIET_IN_LOG = 10.0
_LONGEST_SILENCE = 300.0  # some CI systems end a job that prints nothing for ten minutes


class Progress:
    """Silent on short runs. A terminal gets one line that is rewritten.

    A log keeps every line, so there each wait is twice the last: an hour's run leaves 15 lines.
    """

    def __init__(self) -> None:
        self._due: float | None = None
        self._wait = _QUIET_IN_LOG
        self._is_line_open = False

    def show(self, message: str) -> None:
        now, is_terminal = time.monotonic(), sys.stderr.isatty()
        if self._due is None:
            self._wait = _QUIET_IN_LOG
            self._due = now + (_QUIET_ON_TERMINAL if is_terminal else _QUIET_IN_LOG)
        if now < self._due:
            return
        if is_terminal:
            width = shutil.get_terminal_size().columns
            write(f"\r{_shown(message)[: width - 1]}\x1b[K", sys.stderr)
            self._is_line_open = True
            self._due = now + _REFRESH
        else:
            write(f"progress: {_shown(message)}\n", sys.stderr)
            self._wait = min(2 * self._wait, _LONGEST_SILENCE)
            self._due = now + self._wait

    def clear(self) -> None:
        if self._is_line_open:
            write("\r\x1b[K", sys.stderr)
        self._due = None
        self._is_line_open = False


PROGRESS = Progress()


def _shown(text: str) -> str:
    from tolcli.render.printable import printable

    return printable(text, sys.stderr.encoding or "utf-8")


def tell(label: str, messages: Iterable[object]) -> None:
    """Wrapped for a person; one line each for a log, where they are searched."""
    PROGRESS.clear()
    for message in messages:
        text = _shown(f"{label}: {message}")
        if sys.stderr.isatty():
            text = textwrap.fill(
                text, shutil.get_terminal_size().columns, subsequent_indent="  ", break_on_hyphens=False
            )
        write(text + "\n", sys.stderr)


def write(content: str | bytes, stream: TextIO | None = None) -> None:
    """All output goes through here: to standard output, unless another stream is named."""
    stream = stream or sys.stdout
    try:
        if isinstance(content, bytes) and hasattr(stream, "buffer"):
            stream.buffer.write(content)
        else:
            stream.write(content.decode() if isinstance(content, bytes) else content)
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would complain of the same thing.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stderr:
            return  # a lost warning must not change the verdict
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(exit_codes.PIPE_CLOSED) from None
        message = f"cannot be written: {error.strerror}; send the result somewhere else"
        raise InputError(Problem(message, "<stdout>")) from None


def unsaid(result: Any, as_json: bool) -> list[str]:
    """The warnings, but for those that a printed verdict has given already."""
    said = () if as_json else getattr(result, "in_verdict", ())
    return [each for each in result.warnings if each not in said]


def finish(command: str, renderer: str, result: Any, as_json: bool) -> NoReturn:
    """`renderer` is a module of both tolcli.render.json, with `as_json`, and terminal, with `show`."""
    PROGRESS.clear()
    if as_json:
        from tolcli.render.json.common import dumps

        write(dumps(command, import_module(f"tolcli.render.json.{renderer}").as_json(result)))
    else:
        from tolcli.render.terminal.page import Page

        page = Page(sys.stdout)
        import_module(f"tolcli.render.terminal.{renderer}").show(result, page)
        write(page.content())
    tell("warning", unsaid(result, as_json))
    raise typer.Exit(result.exit_code)
