"""What `report` says beside the page that it writes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import phrases
from tolcli.studies.report import Report

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: Report, page: Page) -> None:
    headline = phrases.headline(result, result.probability)
    page.opening(phrases.opening(result, headline, [("Written to", result.written or "")]))
