"""The table of `tol processes`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import rounding
from tolcli.studies.processes import ProcessTable

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: ProcessTable, page: Page) -> None:
    rows = [[name, rounding.significant(sigma), text] for name, (sigma, text) in result.processes.items()]
    page.table(["process", f">sigma, {result.unit}", "what it is"], rows, indent=0)
    page.blank()
    page.line(f"Short-term figures from {result.source}. Your own are better: put them under 'processes'.")
