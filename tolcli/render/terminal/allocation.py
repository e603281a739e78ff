"""The result of `allocate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.allocate import Allocation
from tolcli.studies.allocation.handbook import Handbook
from tolcli.studies.allocation.reshare import Resharing

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_BUDGETS = 4
_OPTIMALITY = {
    "proven": "the best there is",
    "local": "no nearby tolerances are cheaper",
    "heuristic": "a better choice may exist",
}


def show(result: Allocation, page: Page) -> None:
    method = result.allocation_method + (f", since {result.chosen_because}" if result.chosen_because else "")
    facts: list[tuple[Cell, Cell]] = [
        ("Allocation", method + (f"; {_OPTIMALITY[result.optimality]}" if result.optimality else ""))
    ]
    facts.append(phrases.model_fact(result.setup))
    if result.blocked:
        sentence = f"No allocation: {result.blocked}."
    else:
        sentence = phrases.headline(result, result.probability, "fail with the new tolerances")
        if result.handbook and any(each.shortfall for each in result.handbook.budgets):
            sentence += f" The goal of {result.handbook.goal:g} sigma is missed."
        facts.append(("Verified by", rounding.method(result.probability)))
    if result.written:
        facts.append(("Written to", result.written))
    page.opening(phrases.opening(result, sentence, facts))
    if not result.blocked:
        _before_and_after(result, page)
    if result.handbook:
        _handbook(result, result.handbook, page)
    if result.resharing:
        _resharing(result, result.resharing, page)


def _drawn(dimension: Dimension, half_width: float | None) -> str:
    if half_width is None:
        return rounding.ABSENT
    if isinstance(dimension, Callout):
        return dimension.symbol + rounding.tolerance(2 * half_width)
    if dimension.only_limit or dimension.target_at(2 * half_width) != dimension.target:
        return phrases.drawn_limits(dimension, half_width)
    return f"±{rounding.tolerance(half_width / dimension.unit.scale)}"


def _before_and_after(result: Allocation, page: Page) -> None:
    page.blank()
    rows: list[list[Cell]] = []
    for name, each in result.dimensions.items():
        dimension = result.stack.assembly.tolerances[name]
        before, after = (_drawn(dimension, v) for v in (each.before, each.after))
        change = (
            f"{each.after / each.before - 1:+.0%}" if each.allocated and each.before and each.after else ""
        )
        status = each.option or ("" if each.allocated else "fixed" if dimension.sourcing.fixed else "kept")
        costs = [
            "" if cost is None else rounding.significant(cost, 4)
            for cost in (each.cost_before, each.cost_after)
        ]
        rows.append(
            [
                name,
                before,
                (after, "bold" * each.allocated),
                phrases.unit(dimension.unit),
                change,
                *costs,
                status,
            ]
        )
    totals = [
        "" if cost is None else rounding.significant(cost, 4) for cost in (result.cost_before, result.cost)
    ]
    rows.append(
        [
            ("assembly", "bold"),
            rounding.ppm(result.before),
            (rounding.ppm(result.probability), "bold"),
            "ppm",
            "",
            *totals,
            "",
        ]
    )
    page.table(["dimension", ">before", ">after", "", ">change", ">cost before", ">cost after", ""], rows)


def _handbook(result: Allocation, book: Handbook, page: Page) -> None:
    dimensions = result.stack.assembly.dimensions
    parts = [
        [
            name,
            rounding.significant(dimensions[name].unscreened.sigma / dimensions[name].unit.scale),
            f"{each.z:.2f}",
            rounding.ppm_value(1e6 * each.rates.shifted, 2),
            rounding.ppm_value(1e6 * each.rates.inflated, 2),
        ]
        for name, each in result.dimensions.items()
        if each.rates
    ]
    if parts:
        page.heading("Parts outside their new tolerance", ", in the long term")
        page.table(["dimension", ">sigma", ">Z", ">ppm, 1.5σ shift", ">ppm, inflated σ"], parts)
    for each in book.budgets[:_BUDGETS]:
        unit = "" if each.unit == "none" else f" {each.unit}"
        page.heading(
            each.name,
            f": P = {rounding.significant(each.budget)}{unit} to share; "
            f"{book.goal:g} sigma needs {rounding.significant(each.needed)}{unit}",
        )
        rates = (
            f"{rounding.ppm_value(1e6 * each.rates.shifted, 2)} ppm with a 1.5σ shift; "
            f"{rounding.ppm_value(1e6 * each.rates.inflated, 2)} ppm with inflated σ"
        )
        facts: list[tuple[Cell, Cell]] = [
            ("Z", f"{each.z:.2f}"),
            (
                "Long term",
                rates
                + (
                    ". None, if every part is within its tolerance"
                    if result.allocation_method == "worst-case" and each.z > 0
                    else ""
                ),
            ),
            (
                "Static RSS",
                f"Z = {each.static_rss_z:.2f}, {rounding.ppm_value(1e6 * each.static_rss_rate, 2)} ppm",
            ),
        ]
        if each.shortfall:
            moves = [
                f"{n} by {rounding.signed(move / dimensions[n].unit.scale)}"
                for n, move in list(each.moves.items())[:6]
            ]
            mend = (
                f"move the nominal of one of: {', '.join(moves)}"
                if moves
                else "no nominal can make that up; use finer processes or wider limits"
            )
            facts.append((("Short by", "yellow"), f"{rounding.significant(each.shortfall)}{unit}; {mend}"))
        page.facts(facts, indent=2)
    if len(book.budgets) > _BUDGETS:
        page.line(f"and {len(book.budgets) - _BUDGETS} with more room; --json lists them all", indent=2)
    page.blank()
    page.line("These handbook rates take fixed parts at their worst limit, and the others as normal.")


def _resharing(result: Allocation, resharing: Resharing, page: Page) -> None:
    both = (resharing.before, resharing.after)
    weights = [rounding.typed(weight) for weight in resharing.weights]
    page.heading("The three costs")
    page.table(
        ["cost", ">weight", ">before", ">after"],
        [
            [
                "part rejects, ppm",
                weights[0],
                *(rounding.ppm_value(1e6 * each.part_rejects) for each in both),
            ],
            [
                "assembly rejects with uniform parts, ppm",
                weights[1],
                *(rounding.ppm(each.assembly_rejects) for each in both),
            ],
            ["drawings changed", weights[2], *(str(each.changes) for each in both)],
            [
                "weighted sum, with rejects as shares",
                "",
                *(rounding.significant(each.total) for each in both),
            ],
        ],
    )
    page.heading("Each process against its tolerance")
    rows = [
        [name, *(rounding.ppm_value(1e6 * each.by_part[name]) for each in both),
         f"{spare:.0%} to give" if spare >= 0.005 else f"{-spare:.0%} short" if spare <= -0.005 else "none"]
        for name, spare in resharing.spare.items()
    ]  # fmt: skip
    page.table(["dimension", ">ppm before", ">ppm after", "margin today, at 3 sigma"], rows)
