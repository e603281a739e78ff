"""The result of `sample`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.engine.probability import Failure
from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.studies.runs.campaign import SampledProgram

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: SampledProgram, page: Page) -> None:
    if result.waiting and not result.caveats and not result.checks:
        sentence, facts = _rows_to_fill_in(result)
    else:
        sentence, facts = _runs_made(result)
    page.opening(phrases.opening(result, sentence, facts))


def _rows_to_fill_in(result: SampledProgram) -> tuple[str, list[tuple[str, str]]]:
    answer, facts = result.probability, [phrases.model_fact(result.setup)]
    if not isinstance(answer, Failure):
        facts.append(("So far", f"{rounding.ppm(answer)} ppm; {rounding.method(answer)}"))
    rows = f"Added {result.added} rows to" if result.added else f"{result.waiting} rows are waiting in"
    return f"{rows} {listing(result.tables)}. Fill in their results, then run tol sample again.", facts


def _runs_made(result: SampledProgram) -> tuple[str, list[tuple[str, str]]]:
    runs = f"{result.added or 'none'} added to {listing(result.tables)}"
    if result.failed:
        runs += f", of which {result.failed} failed"
    if result.is_settled:
        runs += "; no more are needed"
    answer, facts = result.probability, [("Runs", runs), phrases.model_fact(result.setup)]
    if isinstance(answer, Failure):
        return "No ppm yet.", facts
    return phrases.headline(result, answer), [*facts, phrases.method_fact(answer)]
