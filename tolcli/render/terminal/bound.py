"""The result of `bound`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli import defaults
from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.bound_words import ASSUMPTIONS, RULE_WORDS
from tolcli.render.printable import Cell
from tolcli.studies.bound import Bound, SystemBounds

if TYPE_CHECKING:
    from tolcli.engine.bounds.output_tolerance import OutputTolerance
    from tolcli.engine.bounds.upper_bound import UpperBound
    from tolcli.model.assembly import Requirement
    from tolcli.model.dimension import Dimension
    from tolcli.model.domain import Batch
    from tolcli.render.terminal.page import Page

_BATCHES = 30


def show(result: Bound, page: Page) -> None:
    headline = phrases.headline(result, result.bound.probability, "fail with the worst conforming batches")
    page.opening(phrases.opening(result, headline, _facts(result)))
    if result.batches:
        _batches(result, page)
    if len(result.requirements) > 1:
        _requirements(result, page)
    tolerances = {name: each.tolerance for name, each in result.requirements.items() if each.tolerance}
    for name, tolerance in tolerances.items():
        _output_tolerance(result.stack.assembly.requirements[name], tolerance, result.rate, page)
    if tolerances:
        page.heading("What the rules assume of the parts")
        page.facts(ASSUMPTIONS.items(), indent=2)
        if result.rate != defaults.RATE:
            page.line("The rules of thumb are made for 0.27%, and do not follow --rate.", indent=2)
    if result.system_bounds:
        _under_the_model(result, result.system_bounds, page)


def _facts(result: Bound) -> list[tuple[str, str]]:
    found, facts = result.bound, []
    if result.batches:
        facts += [("Maximum", phrases.certainty(found)), ("Corner", _corner(found))]
    if result.tilts:
        tilts = (f"{name} {tilt:g}" for name, tilt in result.tilts.items())
        facts.append(("Worst tilt", listing(tilts, 12)))
    if result.kept:
        names = listing(result.stack.assembly.owners_of(result.kept))
        facts.append(("As declared", f"{names}: counted with the distribution in the file"))
    return [*facts, phrases.method_fact(found.probability)]


def _corner(found: UpperBound) -> str:
    if found.exceeds_corner:
        comparison = "the maximum is higher"
    elif found.proven:
        comparison = "that is the maximum"
    else:
        comparison = "nothing higher was found"
    ppm = rounding.ppm(found.corner.system.probability)
    return f"{ppm} ppm if every batch has its smallest sigma and largest shift; {comparison}"


def _batches(result: Bound, page: Page) -> None:
    page.heading("The worst batches")
    rows, dimensions = [], result.at_worst_tilts.dimensions
    for name, batch in list(result.batches.items())[:_BATCHES]:
        dimension = dimensions[name]
        shift, sigma = batch
        corner = result.bound.corner.system.worst.batches.get(name)
        has_moved = corner is not None and abs(dimension.of_one_part(corner).sigma - sigma) > 1e-9 * sigma
        rows.append(
            [
                name,
                rounding.signed(shift / dimension.unit.scale),
                rounding.significant(sigma / dimension.unit.scale),
                phrases.unit(dimension.unit),
                *_cp_and_cpk(dimension, batch),
                "not at its corner" if has_moved else "",
            ]
        )
    page.table(["dimension", ">shift δ", ">sigma σ", "", ">Cp", ">Cpk", ""], rows)
    page.more(len(result.batches) - _BATCHES)


def _cp_and_cpk(dimension: Dimension, batch: Batch) -> tuple[str, str]:
    shift, sigma = batch
    if not (sigma and dimension.half_width):
        return rounding.ABSENT, rounding.ABSENT
    cp = dimension.half_width / (3 * sigma)
    cpk = (dimension.half_width - dimension.toward_limit(shift)) / (3 * sigma)
    return rounding.ABSENT if dimension.only_limit else f"{cp:.2f}", f"{cpk:.2f}"


def _requirements(result: Bound, page: Page) -> None:
    page.heading("Each requirement by itself", ", with the batches that are worst for it")
    found = {name: each.upper_bound for name, each in result.requirements.items()}
    rows = [
        [name, rounding.ppm(found[name]), *phrases.own_verdict(result, name)]
        for name in phrases.worst_first(result, found)
    ]
    page.table(["requirement", ">ppm", ">own limit", ""], rows)


def _output_tolerance(requirement: Requirement, tolerance: OutputTolerance, rate: float, page: Page) -> None:
    sigma = tolerance.rules["rss"].half_width / 3  # sets how many digits are shown
    middle = phrases.with_unit(rounding.size(tolerance.middle, sigma), requirement.unit)
    page.heading(
        requirement.name, f": the ± about {middle} that all but {rounding.rate(rate)} of assemblies keep"
    )
    rows = []
    for name, rule in tolerance.rules.items():
        label, assumes = RULE_WORDS[name]
        ppm = "no claim" if rule.ppm is None else rounding.ppm_value(rule.ppm)
        star: Cell = ("*", "yellow") if rule.wider_than_worst_case else ""
        rows.append([label, rounding.size(rule.half_width, sigma), star, rule.standing, assumes, ppm])
    half_width = phrases.with_unit(">±", requirement.unit)
    page.table(["rule", half_width, "", "this is", "parts are", ">ppm beyond limits"], rows)
    notes = [f"It must be {phrases.limits(requirement)}."]
    if any(rule.wider_than_worst_case for rule in tolerance.rules.values()):
        notes.append("* Wider than the worst case, so of no use here.")
    if tolerance.linearised:
        notes.append("The formula is not linear, so these are linearised, and no longer guaranteed.")
    elif tolerance.correlated:
        notes.append("Some parts are correlated, so only the worst case is still guaranteed.")
    for note in notes:
        page.line(note, indent=2)


def _under_the_model(result: Bound, bounds: SystemBounds, page: Page) -> None:
    page.heading(
        "For comparison", f", {rounding.ppm(result.modelled)} ppm fail under the {result.setup.model} model"
    )
    lee_woo, ditlevsen = (
        " to ".join(map(rounding.ppm_value, span)) for span in (bounds.lee_woo, bounds.ditlevsen)
    )
    facts = [
        phrases.method_fact(result.modelled),
        ("Bounds", f"Lee-Woo {lee_woo} ppm; Ditlevsen {ditlevsen} ppm"),
    ]
    if not bounds.rigorous:
        facts.append(("", "approximate, since both are made for linear formulas of normal parts"))
    page.facts(facts, indent=2)
