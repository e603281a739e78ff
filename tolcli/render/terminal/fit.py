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
    facts += [
        (label, path) for label, path in (("Written to", result.written), ("Report", result.report)) if path
    ]
    page.opening(phrases.opening(result, fit_words.headline(result), facts))
    if result.dimensions:
        _parts(result, page)
    for name, part in result.dimensions.items():
        if part.batches:
            _batches(result.stack.assembly.dimensions[name], part, page)
    for name, chain in result.requirements.items():
        if chain.count:
            _chain(name, chain, phrases.unit(result.stack.assembly.requirements[name].unit), page)


def _parts(result: Fit, page: Page) -> None:
    page.heading("The parts")
    page.table(*fit_words.sizes(result))
    if (indices := fit_words.indices(result))[1]:
        page.heading("Capability", fit_words.indices_note(result))
        page.table(*indices)
    if (indices := fit_words.percentile_indices(result))[1]:
        page.heading("For the parts that are not normal")
        page.table(*indices)
    page.heading("What the ppm assumes", ", since a sample shows no tail beyond its extremes")
    assumed: dict[str, list[str]] = {}
    for name, part in result.dimensions.items():
        assumed.setdefault(part.assumes, []).append(name)
    for assumes, names in assumed.items():
        page.line(f"{listing(names, 20)}: {assumes}", indent=2)


def _batches(dimension: Dimension, part: PartFit, page: Page) -> None:
    scale, outside = dimension.unit.scale, [each for each in part.batches if each.conforms is False]
    page.heading(
        dimension.name,
        f": {len(part.batches)} batches, {len(outside)} of them measured outside the conformity area",
    )
    shown = part.batches if len(part.batches) <= _BATCHES else outside[:_BATCHES]
    rows: list[list[Cell]] = [
        [
            each.label,
            str(each.count),
            rounding.signed(each.shift / scale),
            rounding.significant(each.sigma and each.sigma / scale),
            ("outside", "yellow") if each.conforms is False else "",
        ]
        for each in shown
    ]
    if rows:
        page.table(["batch", ">count", ">shift δ", ">sigma σ", ""], rows)
    if len(shown) < len(part.batches):
        page.line("--json lists every batch.", indent=2)
    page.facts(fit_words.keys(part), indent=2)


def _chain(name: str, chain: ChainFit, unit: str, page: Page) -> None:
    outside = round(chain.observed.value * chain.count) if chain.observed else 0
    sizes = (
        f"mean {rounding.size(chain.mean, chain.sigma)}, sigma {rounding.significant(chain.sigma)} {unit}"
    ).strip()
    page.heading(name, f": {chain.count} measured, {outside} outside its limits; {sizes}")
    if chain.offset is None:
        return
    signs = [
        f"{part} is {chain.coefficients[part]:+g}, not {-chain.coefficients[part]:+g}"
        for part in chain.flipped
    ]
    confirmed = [part for part in chain.coefficients if part not in (*chain.flipped, *chain.undecided)]
    offset = (
        f"{rounding.size(chain.offset, max(chain.offset_error * 10, (chain.sigma or 0) / 10))} "
        f"±{rounding.significant(1.96 * chain.offset_error, 2)} {unit}"
    ).strip()
    facts: list[tuple[Cell, Cell]] = [
        (("Wrong sign", "bold red"), listing(signs, 20)),
        ("Confirmed", listing(confirmed, 20) + ("" if chain.exact or not confirmed else " (by a search)")),
        ("Undecided", listing(chain.undecided, 20) + ", kept as designed" * bool(chain.undecided)),
        ("Offset", offset + ("" if chain.applied_offset else ", which chance explains; it is left out")),
    ]
    page.facts([fact for fact in facts if fact[1]], indent=2)
