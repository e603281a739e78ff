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

_QUIET_SECONDS = 2.0


class Progress:
    """Silent on short runs. One line that is rewritten on a terminal; a line now and then in a log."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._open = False

    def show(self, message: str) -> None:
        now, live = time.monotonic(), sys.stderr.isatty()
        if self._due is None:
            self._due = now + _QUIET_SECONDS
        if now >= self._due:
            text = _shown(message)
            width = shutil.get_terminal_size().columns
            write(f"\r{text[: width - 1]}\x1b[K" if live else text + "\n", sys.stderr)
            self._due, self._open = now + (0.2 if live else 5.0), live

    def clear(self) -> None:
        if self._open:
            write("\r\x1b[K", sys.stderr)
        self._due, self._open = None, False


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
    tell("warning", result.warnings)
    raise typer.Exit(result.exit_code)
