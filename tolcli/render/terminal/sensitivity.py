"""The result of `sensitivity`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.ranking.centring import Centring
from tolcli.studies.ranking.influences import TIGHTER, Influence
from tolcli.studies.ranking.shares import Share
from tolcli.studies.sensitivity import Sensitivity

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_ROWS = 30
_BAR = 12


def show(result: Sensitivity, page: Page) -> None:
    ranked = _most_to_blame_first(result)
    facts = [
        *_blame(result, ranked),
        *(("Off centre", _centring(result, each)) for each in result.centring),
        phrases.model_fact(result.setup),
        phrases.method_fact(result.probability),
    ]
    page.opening(phrases.opening(result, phrases.headline(result, result.probability), facts))
    if ranked and rounding.is_under_floor(result.probability):
        page.heading("What matters most", ", though next to none fail")
        page.line(listing(ranked, _ROWS) + ".", indent=2)
    elif ranked:
        _ranking(result, ranked, page)
    _requirements(result, page)


def _most_to_blame_first(result: Sensitivity) -> dict[str, Influence]:
    """By the % of ppm that 1% of each tolerance is worth, which is fair between wide and narrow ones."""
    influential = [(name, each) for name, each in result.dimensions.items() if each.influential]
    return dict(sorted(influential, key=lambda pair: -round(pair[1].elasticity or 0.0, 6)))


def _blame(result: Sensitivity, ranked: dict[str, Influence]) -> list[tuple[str, str]]:
    if not ranked or rounding.is_under_floor(result.probability):
        return []
    name, first = next(iter(ranked.items()))
    if not (first.tighter and first.elasticity and first.elasticity > 0):
        return []
    return [("To blame", f"{name}: {TIGHTER:.0%} tighter, it gives {rounding.ppm(first.tighter)} ppm")]


def _centring(result: Sensitivity, centring: Centring) -> str:
    assembly = result.stack.assembly
    unit = assembly.dimensions[centring.dimension].unit
    move = phrases.with_unit(rounding.signed(centring.move / unit.scale), unit)
    offset = phrases.with_unit(
        rounding.signed(centring.offset), assembly.requirements[centring.requirement].unit
    )
    mend = f". That alone meets every limit: see 'tol allocate --shift {centring.dimension}'"
    return (
        f"{centring.requirement} is {offset} from the middle of its limits; moving the nominal of "
        f"{centring.dimension} by {move} centres it, and gives {rounding.ppm(centring.probability)} ppm"
        f"{mend if centring.meets_limits else ''}"
    )


def _ranking(result: Sensitivity, ranked: dict[str, Influence], page: Page) -> None:
    page.heading("What moves the assembly's ppm")
    largest = max(each.elasticity or 0.0 for each in ranked.values())
    rows: list[list[Cell]] = []
    for name, each in list(ranked.items())[:_ROWS]:
        blame = max(each.elasticity or 0.0, 0.0) / largest if largest > 0 else 0.0
        rows.append(
            [
                name,
                (rounding.bar(blame, _BAR), "cyan"),
                rounding.ppm(each.tighter),
                rounding.measured(each.ppm_per_width, each.ppm_per_width_error),
                rounding.measured(each.ppm_per_nominal, each.ppm_per_nominal_error, signed=True),
            ]
        )
    page.table(["dimension", "blame", f">ppm if {TIGHTER:.0%} tighter", ">by width", ">by nominal"], rows)
    page.more(len(ranked) - _ROWS)
    units = sorted({result.stack.assembly.reported_unit(name) for name in ranked} - {"none"})
    step = " or ".join("inch" if each == "in" else each for each in units) or "unit"
    page.line(f"By width, by nominal: how far the ppm rises for each {step} more.", indent=2)
    if idle := [name for name in result.dimensions if name not in ranked]:
        page.line(f"No influence: {listing(idle, 20)}.", indent=2)
    if result.sampled:
        page.line("These are sampled, so the last digit of each is uncertain.", indent=2)


def _requirements(result: Sensitivity, page: Page) -> None:
    assembly = result.stack.assembly
    found = {name: result.evaluation.requirements[name].probability for name in result.requirements}
    names = [name for name in phrases.worst_first(result, found) if result.requirements[name]]
    negligible = [name for name in names if phrases.is_negligible(found[name], result.probability)]
    shown = [name for name in names if name not in negligible]
    for name in shown:
        requirement = assembly.requirements[name]
        if requirement.as_it_sits or not assembly.has_play(requirement):
            where = ""
        elif assembly.callouts.spreads or assembly.requirements[name].in_every_position:
            where = ", in the assemblies that are likely to fail"
        else:
            where = ", with its gaps held at 0"
        if operating := assembly.operating_behind(requirement):
            where += f", at its worst over {listing(each.name for each in operating)}"
        page.heading(f"Shares in {name}", where)
        _shares(result.requirements[name], page)
    if any(_drifts(result.requirements[name]) for name in shown):
        page.line("Drift between batches is cured by better setting or a higher Cpk.", indent=2)
        page.line("Scatter within a batch takes a finer process.", indent=2)
    if negligible:
        page.blank()
        page.line(f"Under 1e-6 ppm, so their shares are left to --json: {listing(negligible, 20)}.")


def _drifts(shares: dict[str, Share]) -> bool:
    return any(share.between_batch_share > 1e-9 for share in shares.values())


def _shares(shares: dict[str, Share], page: Page) -> None:
    drifts = _drifts(shares)
    rows: list[list[Cell]] = []
    for name, share in list(shares.items())[:_ROWS]:
        rows.append(
            [
                name,
                rounding.ABSENT if share.coefficient is None else f"{share.coefficient + 0.0:+.4g}",
                rounding.percent(share.worst_case_share),
                rounding.percent(share.variance_share),
                rounding.percent(share.between_batch_share) if drifts else "",
                rounding.percent(share.within_batch_share) if drifts else "",
                (rounding.bar(share.variance_share, _BAR), "cyan"),
            ]
        )
    page.table(["dimension", ">coefficient", ">worst case", ">variance", ">= drift", ">+ scatter", ""], rows)
    page.more(len(shares) - _ROWS)
