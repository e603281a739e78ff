"""The result of `allocate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.engine.probability import PPM
from tolcli.errors import listing
from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.allocate import Allocation, Tolerance
from tolcli.studies.allocation.handbook import Budget, Handbook
from tolcli.studies.allocation.reshare import Resharing

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_BUDGETS = 4
_MOVES = 6
_METHODS = {
    "scale": "every free tolerance times one factor",
    "cost": "the cheapest tolerances",
    "shift": "the least move of the nominals that meets every limit",
    "reshare": "the least weighted sum of rejects and changes",
    "worst-case": "the budget shared in proportion to the sigmas",
    "statistical": "each sigma times the goal",
    "rss": "each sigma times the assembly's Z",
    "dynamic-rss": "each inflated sigma times the assembly's Z",
}
_OPTIMALITY = {
    "proven": "proven: no choice is better",
    "local": "local: no nearby tolerances are cheaper",
    "heuristic": "not proven: a better choice may exist",
}


def show(result: Allocation, page: Page) -> None:
    page.opening(phrases.opening(result, _headline(result), _facts(result)))
    if result.nominals:
        _shifts(result, page)
    elif not result.blocked:
        _before_and_after(result, page)
    if result.handbook:
        _handbook(result, result.handbook, page)
    if result.resharing:
        _resharing(result.resharing, page)


def _headline(result: Allocation) -> str:
    if result.blocked:
        return f"No allocation: {result.blocked}."
    if result.nominals:
        return _shift_headline(result)
    sentence = phrases.headline(result, result.probability, "fail with the new tolerances")
    if result.handbook and any(each.shortfall for each in result.handbook.budgets):
        sentence += f" The goal of {result.handbook.goal:g} sigma is missed."
    return sentence


def _shift_headline(result: Allocation) -> str:
    names, has_moved = (
        listing(list(result.nominals)),
        any(e.after != e.before for e in result.nominals.values()),
    )
    subject = f"fail with the new {'nominals' if len(result.nominals) > 1 else 'nominal'}"
    sentence = phrases.headline(result, result.probability, subject if has_moved else "of assemblies fail")
    if result.passed is False:
        return f"{sentence} No move of {names} was found to meet every limit; this is the best."
    return sentence if has_moved else f"{sentence} Nothing needs to move."


def _shifts(result: Allocation, page: Page) -> None:
    rows: list[list[Cell]] = []
    for name, each in result.nominals.items():
        before, after, move = (
            rounding.typed(value) for value in (each.before, each.after, round(each.after - each.before, 12))
        )
        change = "stays" if move == "0" else move if move.startswith("-") else f"+{move}"
        rows.append(
            [name, before, (after, "bold"), "" if each.unit in (None, "none") else str(each.unit), change]
        )
    before, after = (phrases.assembly_ppm(result, each) for each in (result.before, result.probability))
    rows.append([("assembly", "bold"), before, (after, "bold"), "ppm", ""])
    page.blank()
    page.table(["nominal", ">before", ">after", "", ">change"], rows)


def _facts(result: Allocation) -> list[tuple[str, str]]:
    method = f"{result.allocation_method}: {_METHODS[result.allocation_method]}"
    if result.chosen_because:
        method += f", since {result.chosen_because}"
    facts = [("Allocation", method)]
    if result.optimality:
        facts.append(("Optimum", _OPTIMALITY[result.optimality]))
    facts.append(phrases.model_fact(result.setup))
    if not result.blocked:
        facts.append(("Verified by", rounding.method(result.probability)))
    if result.written:
        facts.append(("Written to", result.written))
    return facts


def _drawn(dimension: Dimension, half_width: float | None) -> str:
    """A tolerance as it goes on the drawing."""
    if half_width is None:
        return rounding.ABSENT
    if isinstance(dimension, Callout):
        return dimension.symbol + rounding.tolerance(2 * half_width)
    does_middle_move = dimension.target_at(2 * half_width) != dimension.target
    if dimension.only_limit or does_middle_move:
        return phrases.drawn_limits(dimension, half_width)
    return f"±{rounding.tolerance(half_width / dimension.unit.scale)}"


def _cost(cost: float | None) -> str:
    return "" if cost is None else rounding.significant(cost, 4)


def _before_and_after(result: Allocation, page: Page) -> None:
    tolerances = result.stack.assembly.tolerances
    rows = [_tolerance_row(tolerances[name], each) for name, each in result.dimensions.items()]
    before, after = (phrases.assembly_ppm(result, each) for each in (result.before, result.probability))
    costs = _cost(result.cost_before), _cost(result.cost)
    rows.append([("assembly", "bold"), before, (after, "bold"), "ppm", "", *costs, ""])
    page.blank()
    page.table(["dimension", ">before", ">after", "", ">change", ">cost before", ">cost after", ""], rows)


def _tolerance_row(dimension: Dimension, each: Tolerance) -> list[Cell]:
    change, status = "", ""
    if not each.allocated:
        status = "fixed" if dimension.sourcing.fixed else "kept"
    elif each.before and each.after:
        change = f"{each.after / each.before - 1:+.0%}"
    return [
        dimension.name,
        _drawn(dimension, each.before),
        (_drawn(dimension, each.after), "bold" if each.allocated else ""),
        phrases.unit(dimension.unit),
        change,
        _cost(each.cost_before),
        _cost(each.cost_after),
        each.option or status,
    ]


def _handbook_ppm(rate: float) -> str:
    return rounding.ppm_value(PPM * rate, 2)


def _handbook(result: Allocation, book: Handbook, page: Page) -> None:
    for each in book.budgets[:_BUDGETS]:
        _budget(result, each, book.goal, page)
    page.more(len(book.budgets) - _BUDGETS, "with more to spare")
    page.line("These take fixed parts at their worst limit, and the others as normal.", indent=2)
    rows = []
    for name, tolerance in result.dimensions.items():
        if rates := tolerance.rates:
            dimension = result.stack.assembly.dimensions[name]
            sigma = rounding.significant(dimension.unscreened.sigma / dimension.unit.scale)
            long_term = _handbook_ppm(rates.shifted), _handbook_ppm(rates.inflated)
            rows.append([name, sigma, f"{tolerance.z:.2f}", *long_term])
    if rows:
        page.heading("Parts outside their new tolerance", ", in the long term")
        page.table(["dimension", ">sigma", ">Z", ">ppm, 1.5σ shift", ">ppm, inflated σ"], rows)


def _budget(result: Allocation, budget: Budget, goal: float, page: Page) -> None:
    def size(value: float) -> str:
        figure = rounding.significant(value)
        return figure if budget.unit == "none" else f"{figure} {budget.unit}"

    page.heading(
        budget.name, f" has a budget of {size(budget.budget)}; {goal:g} sigma needs {size(budget.needed)}"
    )
    long_term = (
        f"{_handbook_ppm(budget.rates.shifted)} ppm with a 1.5σ shift; "
        f"{_handbook_ppm(budget.rates.inflated)} ppm with inflated σ"
    )
    if result.allocation_method == "worst-case" and budget.z > 0:
        long_term += ". None, if every part is within its tolerance"
    facts: list[tuple[Cell, Cell]] = []
    if budget.shortfall:
        facts.append((("Short by", "yellow"), f"{size(budget.shortfall)}; {_remedy(result, budget)}"))
    facts += [
        ("Z", f"{budget.z:.2f} sigma"),
        ("Long term", long_term),
        ("Static RSS", f"Z = {budget.static_rss_z:.2f}, {_handbook_ppm(budget.static_rss_rate)} ppm"),
    ]
    page.facts(facts, indent=2)


def _remedy(result: Allocation, budget: Budget) -> str:
    dimensions = result.stack.assembly.dimensions
    moves = [
        f"{name} by {rounding.signed(move / dimensions[name].unit.scale)}"
        for name, move in list(budget.moves.items())[:_MOVES]
    ]
    if not moves:
        return "no nominal can make that up; use finer processes or wider limits"
    return f"move the nominal of one of: {', '.join(moves)}"


def _resharing(resharing: Resharing, page: Page) -> None:
    both = (resharing.before, resharing.after)
    weights = [rounding.typed(weight) for weight in resharing.weights]
    part_rejects = [rounding.ppm_value(PPM * each.part_rejects) for each in both]
    assembly_rejects = [rounding.ppm(each.assembly_rejects) for each in both]
    page.heading("The three costs")
    page.table(
        ["cost", ">weight", ">before", ">after"],
        [
            ["part rejects, ppm", weights[0], *part_rejects],
            ["assembly rejects with uniform parts, ppm", weights[1], *assembly_rejects],
            ["drawings changed", weights[2], *(str(each.changes) for each in both)],
            [
                "weighted sum, with rejects as shares",
                "",
                *(rounding.significant(each.total) for each in both),
            ],
        ],
    )
    page.heading("Parts outside their tolerance")
    rows = [
        [name, *(rounding.ppm_value(PPM * each.by_part[name]) for each in both), _spare(spare)]
        for name, spare in resharing.spare.items()
    ]
    page.table(["dimension", ">ppm before", ">ppm after", "old tolerance, for ±3 sigma"], rows)


def _spare(share: float) -> str:
    if abs(share) < 0.005:
        return "just enough"
    return f"{share:.0%} to spare" if share > 0 else f"{-share:.0%} short"
