"""The result of `sample`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.engine.probability import Failure
from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.runs.campaign import SampledProgram

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: SampledProgram, page: Page) -> None:
    tables, answer = listing(result.tables), result.probability
    facts: list[tuple[Cell, Cell]] = [phrases.model_fact(result.setup)]
    if result.waiting and not result.caveats and not result.checks:
        rows = f"Added {result.added} rows to" if result.added else f"{result.waiting} rows are waiting in"
        sentence = f"{rows} {tables}. Fill in their results, then run tol sample again."
        if not isinstance(answer, Failure):
            facts.append(("So far", f"{rounding.ppm(answer)} ppm; {rounding.method(answer)}"))
    else:
        sentence = "No ppm yet." if isinstance(answer, Failure) else phrases.headline(result, answer)
        facts += [] if isinstance(answer, Failure) else [("Method", rounding.method(answer))]
        failed = f", of which {result.failed} failed" * bool(result.failed)
        needed = "; no more are needed" * result.is_settled
        facts.append(("Runs", f"{result.added or 'none'} added to {tables}{failed}{needed}"))
    page.opening(phrases.opening(result, sentence, facts))
