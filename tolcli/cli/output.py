"""Results to standard output; progress, warnings and errors to standard error."""

import shutil
import sys
import textwrap
import time
from collections.abc import Iterable
from importlib import import_module
from typing import Any, NoReturn

import typer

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
            sys.stderr.write(
                f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K" if live else text + "\n"
            )
            sys.stderr.flush()
            self._due, self._open = now + (0.2 if live else 5.0), live

    def clear(self) -> None:
        if self._open:
            sys.stderr.write("\r\x1b[K")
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
        sys.stderr.write(text + "\n")


def finish(command: str, renderer: str, result: Any, as_json: bool) -> NoReturn:
    """`renderer` is a module of tolcli.render with `as_json` and `show`."""
    PROGRESS.clear()
    module = import_module(f"tolcli.render.terminal.{renderer}")
    if as_json:
        from tolcli.render.json.common import dumps

        sys.stdout.write(dumps(command, module.as_json(result)))
        sys.stdout.flush()
    else:
        from tolcli.render.terminal.page import Page

        page = Page(sys.stdout)
        module.show(result, page)
        page.flush()
    tell("warning", result.warnings)
    raise typer.Exit(result.exit_code)
