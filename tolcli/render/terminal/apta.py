"""The result of `apta`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.apta import Apta

if TYPE_CHECKING:
    from tolcli.engine.probability import Probability
    from tolcli.render.terminal.page import Page


def show(result: Apta, page: Page) -> None:
    facts = [("Decision", _decision(result))]
    if result.setup.model != "declared":
        facts.append(phrases.model_fact(result.setup))
    page.opening(phrases.opening(result, phrases.headline(result, result.probability), facts))
    overall, worst = result.probability, result.bound.probability
    page.blank()
    page.table(
        ["over", ">ppm", "method"],
        [
            ["all production (P_D)", rounding.ppm(overall), rounding.method(overall)],
            ["the worst batches (P_D^U)", rounding.ppm(worst), rounding.method(worst)],
        ],
    )
    certainty = f"P_D^U is {phrases.certainty(result.bound)}."
    page.line(certainty + phrases.tilt_note(result.stack.assembly), indent=2)
    if result.sweep:
        _sweep(result, page)
    if len(result.requirements) > 1:
        _requirements(result, page)
    if result.percentiles and not all(map(rounding.is_under_floor, result.percentiles.values())):
        _percentiles(result.percentiles, page)


def _decision(result: Apta) -> str:
    bound = result.bound
    match result.decision:
        case "safe-for-any-batches" if bound.proven:
            return "Safe for any conforming batches: even the worst are within the limit."
        case "safe-for-any-batches":
            return "Safe for any conforming batches: a proven upper bound is within the limit."
        case "safe-for-these-processes" if all(check.met for check in bound.maximum.ppm_checks):
            return (
                "Safe given these processes. A search found no conforming batches that miss the limit, "
                "but that is not proven."
            )
        case "safe-for-these-processes":
            return (
                "Safe given these processes. The worst conforming batches would miss the limit, "
                "so this rests on the processes behaving as the file says."
            )
        case "not-safe":
            return "Not safe. Tighten a tolerance, move a nominal, or choose a steadier process."
        case "undecided":
            return "None can be trusted; see the caveat above."
        case "no-limit":
            return "None: add max_ppm to the file to get one."


def _sweep(result: Apta, page: Page) -> None:
    page.heading(f"As {result.sweep_name} changes")
    rows: list[list[Cell]] = [
        [
            f"{point.value:.6g}",
            rounding.ppm(point.probability),
            rounding.error(point.probability),
            phrases.mark(point.passed) if result.evaluation.ppm_checks else "",
            rounding.ppm(point.upper_bound),
        ]
        for point in result.sweep
    ]
    page.table([f">{result.sweep_name}", ">P_D, ppm", ">error", "limit", ">P_D^U, ppm"], rows)


def _requirements(result: Apta, page: Page) -> None:
    page.heading("Each requirement by itself", ", over all production")
    found = {name: each.probability for name, each in result.requirements.items()}
    rows = [
        [name, rounding.ppm(found[name]), rounding.error(found[name]), *phrases.own_verdict(result, name)]
        for name in phrases.worst_first(result, found)
    ]
    page.table(["requirement", ">ppm", ">error", ">own limit", ""], rows)


def _percentiles(percentiles: dict[int, Probability], page: Page) -> None:
    page.heading("How the ppm varies", " with the batches that happen to be assembled together")
    rows = [
        [f"{percent}% of the time", rounding.ppm(each), rounding.error(each)]
        for percent, each in percentiles.items()
    ]
    page.table(["it stays under this", ">ppm", ">error"], rows)
