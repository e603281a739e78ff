"""What `view` says beside the page that it writes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import phrases
from tolcli.studies.view import View

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: View, page: Page) -> None:
    scene = result.scene
    advice = "and click two faces for their 'tol import' line" if not scene.members else "and turn it"
    if scene.subjects:
        advice = "and choose a requirement"
    parts = phrases.counted(len(scene.bodies), "part")
    page.line(f"Wrote {result.written}, with {parts}. Open it in a browser, {advice}.")
