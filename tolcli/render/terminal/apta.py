"""The result of `apta`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.apta import Apta

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_DECISIONS = {
    "safe-for-any-batches": "Safe for any conforming batches: even the upper bound is within the limit.",
    "safe-for-these-processes": (
        "Safe given these processes. The worst conforming batches would miss the limit, "
        "so this rests on the processes behaving as the file says."
    ),
    "not-safe": "Not safe. Tighten a tolerance, move a nominal, or choose a steadier process.",
    "undecided": "No decision can be trusted; see the doubt below.",
    "no-limit": "None: add max_ppm to the file to get one.",
}


def show(result: Apta, page: Page) -> None:
    bound = result.bound
    decision = _DECISIONS[result.decision]
    if result.decision == "safe-for-any-batches" and not bound.proven:
        decision = "Safe for any conforming batches: a proven ceiling is within the limit."
    if result.decision == "safe-for-these-processes" and all(check.met for check in bound.maximum.ppm_checks):
        decision = (
            "Safe given these processes. A search found no conforming batches that miss the limit, "
            "but that is not proven."
        )
    facts: list[tuple[Cell, Cell]] = [("Decision", decision)]
    if result.setup.model != "declared":
        facts.append(phrases.model_fact(result.setup))
    page.opening(phrases.opening(result, phrases.headline(result, result.probability), facts))
    page.blank()
    page.table(
        [">", "over", ">ppm", "method"],
        [
            ["P_D", "all production", rounding.ppm(result.probability), rounding.method(result.probability)],
            ["P_D^U", "the worst batches", rounding.ppm(bound.probability), phrases.maximum(bound)],
        ],
    )
    if len(result.requirements) > 1:
        page.heading("Each requirement by itself")
        rows = [
            [
                name,
                rounding.ppm(each.probability),
                rounding.error(each.probability),
                *phrases.own_verdict(result, name),
            ]
            for name, each in result.requirements.items()
        ]
        page.table(["requirement", ">ppm", ">error", ">limit", ""], rows)
    if result.percentiles:
        page.heading("From one combination of batches to the next")
        labels = {50: "half stay under (median)", 95: "95 in 100 stay under", 99: "99 in 100 stay under"}
        rows = [
            [labels[n], rounding.ppm(each), rounding.error(each)] for n, each in result.percentiles.items()
        ]
        page.table(["of all combinations", ">ppm", ">error"], rows)
    if result.sweep:
        page.heading(f"Against {result.sweep_name}")
        rows = [
            [
                f"{point.value:.6g}",
                rounding.ppm(point.probability),
                rounding.error(point.probability),
                rounding.ppm(point.upper_bound),
                phrases.mark(point.passed) if result.evaluation.ppm_checks else "",
            ]
            for point in result.sweep
        ]
        page.table([f">{result.sweep_name}", ">P_D, ppm", ">error", ">P_D^U, ppm", ""], rows)
