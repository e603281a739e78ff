"""The result of `bound`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli import defaults
from tolcli.engine.bounds.output_tolerance import OutputTolerance
from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.bound_words import ASSUMPTIONS, RULE_WORDS
from tolcli.render.printable import Cell
from tolcli.studies.bound import Bound

if TYPE_CHECKING:
    from tolcli.model.assembly import Requirement
    from tolcli.render.terminal.page import Page

_BATCHES = 30


def show(result: Bound, page: Page) -> None:
    found = result.bound
    corner = f"{rounding.ppm(found.corner.system.probability)} ppm at the smallest sigmas and largest shifts"
    facts: list[tuple[Cell, Cell]] = [
        ("Maximum", phrases.maximum(found)),
        (
            "Corner",
            corner
            + (
                ": the true maximum is higher"
                if found.exceeds_corner
                else ": the true maximum is no higher"
                if found.proven
                else ": nothing higher was found"
            ),
        ),
    ]
    if not result.batches:
        facts = [("Method", rounding.method(found.probability))]
    if result.tilts:
        facts.append(("Worst tilt", listing((f"{name} {tilt:g}" for name, tilt in result.tilts.items()), 12)))
    if result.kept:
        facts.append(
            (
                "As declared",
                f"{listing(result.stack.assembly.owners_of(result.kept))}, for want of cp_max or batches",
            )
        )
    page.opening(
        phrases.opening(
            result,
            phrases.headline(result, found.probability, "fail with the worst conforming batches"),
            facts,
        )
    )
    _batches(result, page)
    if len(result.requirements) > 1:
        page.heading("Each requirement at its own worst batches")
        rows = [
            [n, rounding.ppm(each.upper_bound), *phrases.own_verdict(result, n)]
            for n, each in result.requirements.items()
        ]
        page.table(["requirement", ">ppm", ">limit", ""], rows)
    if bounds := result.system_bounds:
        page.heading(
            f"Under the {result.setup.model} model",
            f": {rounding.ppm(result.modelled)} ppm, by {rounding.method_name(result.modelled)}",
        )
        spans = (("Lee-Woo", bounds.lee_woo), ("Ditlevsen", bounds.ditlevsen))
        page.table(
            ["bounds", ">from, ppm", ">to, ppm"],
            [[name, *map(rounding.ppm_value, span)] for name, span in spans],
        )
        if not bounds.rigorous:
            page.line("Approximate: both are made for linear formulas of normal parts.", indent=2)
    tolerances = {name: each.tolerance for name, each in result.requirements.items() if each.tolerance}
    for name, tolerance in tolerances.items():
        _tolerance(result.stack.assembly.requirements[name], tolerance, result.rate, page)
    if tolerances:
        page.heading("What the rows assume of the parts")
        page.facts(ASSUMPTIONS.items(), indent=2)
        if result.rate != defaults.RATE:
            page.line("The rules of thumb are made for 0.27%, and do not follow --rate.", indent=2)


def _batches(result: Bound, page: Page) -> None:
    if not result.batches:
        return
    page.heading("The worst batches")
    rows, dimensions = [], result.at_worst_tilts.dimensions
    for name, (shift, sigma) in list(result.batches.items())[:_BATCHES]:
        dimension = dimensions[name]
        scale, half_width = dimension.unit.scale, dimension.half_width
        indices = (
            [f"{room / (3 * sigma):.2f}" for room in (half_width, half_width - dimension.toward_limit(shift))]
            if sigma and half_width
            else ["-", "-"]
        )
        indices[0] = rounding.ABSENT if dimension.only_limit else indices[0]
        corner = result.bound.corner.system.worst.batches.get(name)
        moved = corner is not None and abs(dimension.of_one_part(corner).sigma - sigma) > 1e-9 * sigma
        rows.append(
            [
                name,
                rounding.signed(shift / scale),
                rounding.significant(sigma / scale),
                phrases.unit(dimension.unit),
                *indices,
                "not at its corner" if moved else "",
            ]
        )
    page.table(["dimension", ">shift δ", ">sigma σ", "", ">Cp", ">Cpk", ""], rows)
    if (rest := len(result.batches) - _BATCHES) > 0:
        page.line(f"and {rest} more; --json lists them all", indent=2)


def _tolerance(requirement: Requirement, tolerance: OutputTolerance, rate: float, page: Page) -> None:
    unit, scale = phrases.unit(requirement.unit), tolerance.rules["rss"].half_width / 3
    about = f"{rounding.size(tolerance.middle, scale)} {unit}".strip()
    page.heading(
        requirement.name, f": what holds about {about} for all but {rounding.rate(rate)} of assemblies"
    )
    rows = []
    for name, rule in tolerance.rules.items():
        label, assumes = RULE_WORDS[name]
        ppm = "no claim" if rule.ppm is None else rounding.ppm_value(rule.ppm)
        wide: Cell = ("*", "yellow") if rule.wider_than_worst_case else ""
        rows.append(
            [
                label,
                rounding.size(rule.half_width, scale),
                wide,
                f"{rule.coefficient:.2f}",
                rule.standing,
                assumes,
                ppm,
            ]
        )
    page.table(["rule", f">± {unit}", "", ">f", "this is", "parts are", ">ppm at limits"], rows)
    notes = [
        f"The limits are {phrases.limits(requirement)}. Balance: "
        f"D = {tolerance.balance_d:.3f}, S1 = {rounding.significant(tolerance.balance_s1)}."
    ]
    if any(rule.wider_than_worst_case for rule in tolerance.rules.values()):
        notes.append("* Wider than the worst case, so of no use here.")
    if tolerance.linearised:
        notes.append("The formula is not linear: these come from its tangent, and are no longer guaranteed.")
    elif tolerance.correlated:
        notes.append("Some parts are correlated, so only the worst case is still guaranteed.")
    for note in notes:
        page.line(note, indent=2)
