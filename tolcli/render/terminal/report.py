"""What `report` says beside the page that it writes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import phrases
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.report import Report

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def as_json(result: Report) -> Json:
    body = common.outcome(result, result.analysis.setup) | common.probability(result.probability)
    return body | {"sha256": result.file_hash, "written": result.written}


def show(result: Report, page: Page) -> None:
    phrases.opening(
        page, result, phrases.headline(result, result.probability), [("Written to", result.written or "")]
    )
