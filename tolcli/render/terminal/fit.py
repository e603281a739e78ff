"""The result of `fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.stackfile.syntax.editing import flow
from tolcli.studies.fit import Fit
from tolcli.studies.fitting.chains import ChainFit
from tolcli.studies.fitting.parts import PartFit

if TYPE_CHECKING:
    from tolcli.model.dimension import Dimension
    from tolcli.render.terminal.page import Page

_INDICES = ("cp", "cpk", "pp", "ppk")
_BATCHES = 12


def show(result: Fit, page: Page) -> None:
    facts: list[tuple[Cell, Cell]] = [
        ("As designed", f"{rounding.ppm(result.designed)} ppm, by {rounding.method_name(result.designed)}")
    ]
    measured = f"{rounding.ppm(result.probability)} ppm, by {rounding.method_name(result.probability)}"
    if result.data_ci:
        low, high = (rounding.significant(end, 2) for end in result.data_ci)
        measured += f"; samples of this size leave {low} to {high} ppm open (95%)"
    facts.append(("As measured", measured))
    for file, used in result.used_columns.items():
        columns = listing((h if h == meaning else f"{h} as {meaning}" for h, meaning in used.items()), 20)
        unused = result.unused_columns[file]
        facts.append(
            ("Read", f"{file}: {columns}" + (f"; not used: {listing(unused, 20)}" if unused else ""))
        )
    if unmeasured := [name for name in result.stack.assembly.dimensions if name not in result.dimensions]:
        facts.append(("Not measured", f"{listing(unmeasured, 20)}, taken as designed"))
    if result.written:
        facts.append(("Written to", result.written))
    page.opening(
        phrases.opening(result, phrases.headline(result, result.probability, "fail as measured"), facts)
    )
    if result.dimensions:
        _parts(result, page)
    for name, part in result.dimensions.items():
        if part.batches:
            _batches(result.stack.assembly.dimensions[name], part, page)
    for name, chain in result.requirements.items():
        if chain.count:
            _chain(name, chain, phrases.unit(result.stack.assembly.requirements[name].unit), page)


def _parts(result: Fit, page: Page) -> None:
    sizes: list[list[Cell]] = []
    indices: list[list[Cell]] = []
    assumed: dict[str, list[str]] = {}
    for name, part in result.dimensions.items():
        unit = result.stack.assembly.dimensions[name].unit
        mean, sigma = (value and value / unit.scale for value in (part.value("mean"), part.value("sigma")))
        outside = rounding.ABSENT if part.observed is None else str(round(part.observed.value * part.count))
        predicted = (
            rounding.ABSENT if part.predicted is None else rounding.significant(1e6 * part.predicted, 2)
        )
        sizes.append(
            [
                name,
                str(part.count),
                rounding.size(mean, sigma),
                rounding.significant(sigma),
                phrases.unit(unit),
                outside,
                predicted,
            ]
        )
        if "cp" in part.figures:
            shown = [part.figures[key] if part.batches or key in _INDICES[2:] else None for key in _INDICES]
            indices.append(
                [
                    name,
                    *(
                        f"{f.value:.2f} ±{max(f.value - f.ci[0], f.ci[1] - f.value):.2f}" if f else ""
                        for f in shown
                    ),
                ]
            )
        assumed.setdefault(part.assumes, []).append(name)
    page.heading("The parts")
    page.table(["dimension", ">count", ">mean", ">sigma", "", ">found outside", ">predicted, ppm"], sizes)
    if indices:
        page.heading(
            "Capability",
            ", with 95% intervals"
            + (
                ""
                if any(p.batches for p in result.dimensions.values())
                else "; Cp and Cpk need a batch column"
            ),
        )
        page.table(["dimension", ">Cp within", ">Cpk within", ">Pp overall", ">Ppk overall"], indices)
    page.heading("What the ppm assumes", ", since a sample shows no tail beyond its extremes")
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
    density = part.keys["batches"]
    text = f"a mixture of {len(density['of'])} fixed batches" if "of" in density else flow(density)
    page.facts(
        [("batches:", text), *([("cp_max:", part.keys["cp_max"])] if "cp_max" in part.keys else [])], indent=2
    )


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
