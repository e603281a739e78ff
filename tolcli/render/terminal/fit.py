"""The result of `fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render import fit_words, phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.fit import Fit
from tolcli.studies.fitting.chains import ChainFit
from tolcli.studies.fitting.parts import PartFit

if TYPE_CHECKING:
    from tolcli.model.dimension import Dimension
    from tolcli.render.terminal.page import Page

_BATCHES = 12


def show(result: Fit, page: Page) -> None:
    facts: list[tuple[Cell, Cell]] = [*fit_words.facts(result)]
    if result.written:
        facts.append(("Written to", result.written))
    if result.report:
        facts.append(("Report", result.report))
    page.opening(phrases.opening(result, fit_words.headline(result), facts))
    if result.dimensions:
        _parts(result, page)
    for name, part in result.dimensions.items():
        if part.batches:
            _batches(result.measurable.dimensions[name], part, page)
    for name, chain in result.requirements.items():
        if chain.count:
            _chain(name, chain, phrases.unit(result.stack.assembly.requirements[name].unit), page)


def _parts(result: Fit, page: Page) -> None:
    page.heading("The parts")
    page.table(*fit_words.sizes(result))
    headings, rows = fit_words.indices(result)
    if rows:
        page.heading("Capability", fit_words.indices_note(result))
        page.table(headings, rows)
    headings, rows = fit_words.percentile_indices(result)
    if rows:
        page.heading("For the parts that are not normal")
        page.table(headings, rows)
    page.heading("What the ppm assumes", " of each process")
    assumed: dict[str, list[str]] = {}
    for name, part in result.dimensions.items():
        assumed.setdefault(part.assumes, []).append(name)
    for assumes, names in assumed.items():
        page.line(f"{listing(names, 20)}: {assumes}", indent=2)


def _batches(dimension: Dimension, part: PartFit, page: Page) -> None:
    scale = dimension.unit.scale
    outside = [each for each in part.batches if each.conforms is False]
    page.heading(
        dimension.name,
        f": {len(outside)} of {len(part.batches)} batches measured under the required capability",
    )
    shown = part.batches if len(part.batches) <= _BATCHES else outside[:_BATCHES]
    rows: list[list[Cell]] = [
        [
            each.label,
            str(each.count),
            rounding.signed(each.shift / scale),
            rounding.significant(each.sigma and each.sigma / scale),
            ("does not conform", "yellow") if each.conforms is False else "",
        ]
        for each in shown
    ]
    if rows:
        page.table(["batch", ">count", ">shift δ", ">sigma σ", ""], rows)
    if len(shown) < len(part.batches):
        page.line("--json lists every batch.", indent=2)
    if part.keys:
        page.line("For the stack file:", indent=2)
        page.facts(fit_words.keys(part), indent=4)


def _chain(name: str, chain: ChainFit, unit: str, page: Page) -> None:
    outside = round(chain.observed.value * chain.count) if chain.observed else 0
    sizes = (
        f"mean {rounding.size(chain.mean, chain.sigma)}, sigma {rounding.significant(chain.sigma)} {unit}"
    ).strip()
    page.heading(name, f": {chain.count} measured, {outside} outside its limits; {sizes}")
    if chain.offset is None:
        return
    facts: list[tuple[Cell, Cell]] = []
    if chain.flipped:
        signs = (f"{n} is {chain.coefficients[n]:+g}, not {-chain.coefficients[n]:+g}" for n in chain.flipped)
        facts.append((("Wrong sign", "bold red"), listing(signs, 20)))
    if confirmed := [part for part in chain.coefficients if part not in (*chain.flipped, *chain.undecided)]:
        facts.append(("Sign confirmed", listing(confirmed, 20) + ("" if chain.exact else " (by a search)")))
    if chain.undecided:
        facts.append(("Sign undecided", f"{listing(chain.undecided, 20)}, kept as designed"))
    scale = max(chain.offset_error * 10, (chain.sigma or 0) / 10)  # sets how many digits are shown
    reach = rounding.significant(1.96 * chain.offset_error, 2)
    offset = f"{rounding.size(chain.offset, scale)} ±{reach} {unit}".strip()
    if not chain.applied_offset:
        offset += ", which chance explains; it is left out"
    page.facts([*facts, ("Offset", offset)], indent=2)
