"""The result of `sensitivity`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.sensitivity import TIGHTER, Sensitivity, Share

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_ROWS = 30


def show(result: Sensitivity, page: Page) -> None:
    assembly = result.stack.assembly
    facts = [phrases.model_fact(result.setup), ("Method", rounding.method(result.probability))]
    first, top = max(
        result.dimensions.items(), key=lambda pair: round(pair[1].elasticity or 0.0, 6), default=("", None)
    )
    if top and top.index and top.tighter and not rounding.is_under_floor(result.probability):
        facts.append(
            (
                "To blame",
                f"{first}, for its size: {TIGHTER:.0%} tighter, it alone gives "
                f"{rounding.ppm(top.tighter)} ppm",
            )
        )
    for each in result.centring:
        unit, requirement = assembly.dimensions[each.dimension].unit, assembly.requirements[each.requirement]
        offset = f"{rounding.signed(each.offset)} {phrases.unit(requirement.unit)}".strip()
        move = f"{rounding.signed(each.move / unit.scale)} {phrases.unit(unit)}".strip()
        advice = (
            f"moving the nominal of {each.dimension} by {move} centres it, and gives "
            f"{rounding.ppm(each.probability)} ppm"
        )
        facts.append(
            ("Off centre", f"{each.requirement} is {offset} from the middle of its limits; {advice}")
        )
    page.opening(phrases.opening(result, phrases.headline(result, result.probability), facts))
    _ranking(result, page)
    for name, shares in result.requirements.items():
        if shares:
            how = (
                ", where it is likely to fail" if assembly.callouts.spreads else ", with its gaps held still"
            )
            page.heading(name, how if assembly.has_play(assembly.requirements[name]) else "")
            _shares(shares, page)


def _ranking(result: Sensitivity, page: Page) -> None:
    assembly = result.stack.assembly
    felt = {name: each for name, each in result.dimensions.items() if each.influential}
    if not felt:
        return
    if rounding.is_under_floor(result.probability):
        page.heading("What matters most, though next to none fail")
        page.line(listing(felt, _ROWS) + ".", indent=2)
        return
    units = sorted({assembly.reported_unit(name) for name in felt} - {"none"})
    page.heading("What moves the assembly's ppm", f", per {' or '.join(units) or 'unit'}")
    rows: list[list[Cell]] = [
        [
            name,
            rounding.ABSENT if each.index is None else f"{round(each.index, 3) + 0.0:.3f}",
            (rounding.bar(each.index or 0, 16), "cyan"),
            rounding.measured(each.ppm_per_width, each.ppm_per_width_error),
            rounding.measured(each.ppm_per_nominal, each.ppm_per_nominal_error, signed=True),
            rounding.ppm(each.tighter),
        ]
        for name, each in list(felt.items())[:_ROWS]
    ]
    page.table(
        ["dimension", ">index", "", ">by width", ">by nominal", f">ppm if {TIGHTER:.0%} tighter"], rows
    )
    if len(felt) > _ROWS:
        page.line(f"and {len(felt) - _ROWS} more; --json lists them all", indent=2)
    if idle := [name for name in result.dimensions if name not in felt]:
        page.line(f"No influence: {listing(idle, 20)}.", indent=2)
    if result.sampled:
        page.line("Sampled on common random numbers, and shown to the digits that are known.", indent=2)


def _shares(shares: dict[str, Share], page: Page) -> None:
    drift = any(share.between_batch_share > 1e-9 for share in shares.values())
    rows: list[list[Cell]] = []
    for name, share in list(shares.items())[:_ROWS]:
        split = [
            rounding.percent(part) if drift else ""
            for part in (share.between_batch_share, share.within_batch_share)
        ]
        coefficient = rounding.ABSENT if share.coefficient is None else f"{share.coefficient + 0.0:+.4g}"
        bar = rounding.bar(share.variance_share, 16)
        rows.append(
            [
                name,
                coefficient,
                rounding.percent(share.worst_case_share),
                rounding.percent(share.variance_share),
                *split,
                (bar, "cyan"),
            ]
        )
    page.table(["dimension", ">coefficient", ">worst case", ">variance", ">= shift", ">+ scatter", ""], rows)
    if len(shares) > _ROWS:
        page.line(f"and {len(shares) - _ROWS} more; --json lists them all", indent=2)
    if drift:
        page.line(
            "Shift between batches is cured by better setting or a higher Cpk; "
            "scatter within a batch, by a finer process.",
            indent=2,
        )
