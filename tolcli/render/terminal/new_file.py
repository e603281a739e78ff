"""A stack file that a command made: its text, or where it went and what to do next."""

from __future__ import annotations

import shlex
from typing import TYPE_CHECKING

from tolcli.stackfile.starters import NewFile

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: NewFile, page: Page, next_command: str = "analyze") -> None:
    if result.written is None:
        page.file(result.text)
    else:
        command = f"tol {next_command} {shlex.quote(result.written)}"
        page.unwrapped(f"Wrote {result.written}. Look it over, then run: {command}")
