"""The callouts that a CAD model carries, and what becomes of each in a stack."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.cad.callouts.callout import Account, left_out
from tolcli.cad.callouts.drawing import Drawing
from tolcli.errors import listing

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_MOST = 100


def counts(drawing: Drawing) -> list[tuple[str, str]]:
    rows = []
    for label, is_frame in (("Frames", True), ("Dimensions", False)):
        if found := [each for each in drawing.accounts if each.is_frame == is_frame]:
            limitless = sum(each.has_no_limits for each in found)
            lost = sum(bool(each.reason) for each in found) - limitless
            text = f"{len(found)} found, {lost or 'none'} left out"
            rows.append((label, text + (f", {limitless} basic or with no tolerance" if limitless else "")))
    return rows


def show(drawing: Drawing, page: Page) -> None:
    if not drawing.accounts:
        page.heading("Callouts", ": none that can be read" if drawing.is_only_drawn else ": none")
        return
    page.heading("Callouts", f", in mm, read as {drawing.standard.upper()}")
    page.facts(counts(drawing), indent=2)
    if kept := [each for each in drawing.accounts if not each.reason]:
        page.blank()
        page.table([">entity", "callout", "reads", "on"], (_row(each, drawing) for each in kept[:_MOST]))
        page.more(len(kept) - _MOST, "callouts")
    notes = [f"{each}: {text}" for each in kept for text in (*each.notes, *each.cautions)]
    for title, sentences in (("Left out", left_out(drawing.accounts)), ("Notes", notes)):
        if sentences:
            page.heading(title)
            page.facts((("-", each) for each in sentences[:_MOST]), indent=2)
            page.more(len(sentences) - _MOST)


def _row(account: Account, drawing: Drawing) -> list[str]:
    features = [name if len(drawing.parts) > 1 else name.partition(".")[2] for name in account.features]
    return [f"#{account.number}", account.what, account.text, listing(features, 3)]
