"""What `report` says beside the page that it writes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import phrases
from tolcli.studies.report import Report

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: Report, page: Page) -> None:
    page.opening(
        phrases.opening(
            result, phrases.headline(result, result.probability), [("Written to", result.written or "")]
        )
    )
