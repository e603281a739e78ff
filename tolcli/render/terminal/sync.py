"""What a changed model has moved."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render.rounding import typed
from tolcli.studies.sync import Synced

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_MOST_CHANGES = 60
_PLACES = 5


def show(result: Synced, page: Page) -> None:
    count = len(dict.fromkeys(each.name for each in result.changes))
    verdict = (
        f"{count} of its parts, features and joints changed." if count else "Nothing in the stack has moved."
    )
    facts = [("Stack", result.stack.name), ("Model", result.model.path)]
    if renamed := [f"{part} is {solid}" for part, solid in result.solids.items() if part != solid]:
        facts.append(("Found", ", ".join(renamed)))
    page.opening([(("RESULT", "bold"), verdict), *facts])
    if result.changes:
        page.heading("Changes")
        rows = ([each.name, each.key, each.before, each.after] for each in result.changes[:_MOST_CHANGES])
        page.table(["of", "key", "before", "after"], rows)
        page.more(len(result.changes) - _MOST_CHANGES, "changes")
    if result.changes and result.nominals:
        page.heading("Requirements", ", at their nominal")
        nominals = (
            [name, *(typed(round(each, _PLACES) + 0.0) for each in pair)]
            for name, pair in result.nominals.items()
        )
        page.table(["requirement", ">before", ">after"], nominals)
    page.blank()
    if result.written:
        page.unwrapped(f"Wrote {result.written}.")
    else:
        page.line(
            "The file is up to date." if result.is_current else "To save this, add --write, or -o FILE."
        )
