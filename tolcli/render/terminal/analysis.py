"""The result of `analyze`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.engine.statistics.reliability import Reliability
from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.analyze import Analysis, RequirementAnalysis

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_CONTRIBUTORS = 5
_CONDITIONS = 12
_JAMS = 8
_POINTS = 3
_MATRIX_COLUMNS = 7


def show(result: Analysis, page: Page) -> None:
    facts = [
        phrases.model_fact(result.setup),
        ("Method", rounding.method(result.probability)),
        *phrases.mechanism(result),
    ]
    if result.batches:
        facts.append(("Worst way", phrases.directions(result.batches)))
    page.opening(phrases.opening(result, phrases.headline(result, result.probability), facts))
    if result.comparison:
        _comparison(result, page)
    if len(result.requirements) > 1:
        _summary(result, page)
    if result.conditions and not result.stack.geometry:
        _conditions(result, page)
    if not result.is_listed and (rows := phrases.jam_rows(result, _JAMS)):
        page.heading("Contacts that jam together", ", where it does not assemble")
        page.table(["contacts", ">share"], rows)
    for name, each in result.requirements.items():
        if each.nominal is not None:
            _requirement(name, each, page)
    if result.reliability:
        _reliability(result, result.reliability, page)


def _comparison(result: Analysis, page: Page) -> None:
    page.heading("The models side by side")
    rows = []
    for model, each in phrases.compared(result).items():
        probability, verdict = each.system.probability, phrases.joint_mark(each.ppm_checks)
        rows.append(
            [
                model,
                rounding.ppm(probability),
                rounding.error(probability),
                verdict,
                rounding.method_name(probability),
            ]
        )
    page.table(["model", ">ppm", ">error", "limit", "method"], rows)


def _summary(result: Analysis, page: Page) -> None:
    assembly = result.stack.assembly
    is_free = result.conditions and any(not each.contacts for each in assembly.assembling)
    page.heading("Each requirement by itself", ", with the gaps free to serve it" if is_free else "")
    rows = [
        [name, phrases.limits(each.requirement), rounding.ppm(each.probability, each.requirement.max_ppm),
         rounding.error(each.probability), *phrases.own_verdict(result, name)]
        for name, each in result.requirements.items()
    ]  # fmt: skip
    page.table(["requirement", "must be", ">ppm", ">error", ">limit", ""], rows)


def _conditions(result: Analysis, page: Page) -> None:
    page.heading("With the gaps eliminated", ", each of these must be at least 0")
    rows = [
        [each.name, each.formula if len(each.formula) < 200 else each.formula[:197] + "...",
         listing(each.sources, 12), rounding.ppm(each.probability)]
        for each in result.conditions[:_CONDITIONS]
    ]  # fmt: skip
    page.table([">", "condition", "from", ">ppm"], rows)
    if (rest := len(result.conditions) - _CONDITIONS) > 0:
        page.line(f"and {rest} that fail less often; --json lists them all", indent=2)


def _requirement(name: str, each: RequirementAnalysis, page: Page) -> None:
    requirement, unit = each.requirement, phrases.unit(each.requirement.unit)
    described = f" ({requirement.description})" if requirement.description else ""
    page.heading(name, f" must be {phrases.limits(requirement)}{described}")
    indices = [
        f"{label} {value:.2f}" for label, value in (("Cp", each.cp), ("Cpk", each.cpk)) if value is not None
    ]
    page.line("; ".join(filter(None, [phrases.sizes(each), ", ".join(indices)])), indent=2)
    page.line(phrases.sides(each), indent=2)
    if spans := phrases.ranges(each):
        page.blank()
        page.table([f"range, {unit}" if unit else "range", ">low", ">high", ">±", "within limits"], spans)
    if shares := phrases.main_contributors(each, _CONTRIBUTORS):
        rows: list[list[Cell]] = [
            [part, rounding.percent(share), (rounding.bar(share, 30), "cyan")]
            for part, share in shares.items()
        ]
        page.blank()
        page.table(["contributor", ">variance", ""], rows)


def _reliability(result: Analysis, reliability: Reliability, page: Page) -> None:
    dimensions = result.stack.assembly.dimensions
    if not reliability.points:
        page.heading("No design point", " was found")
    for name, point in list(zip(reliability.names, reliability.points, strict=True))[:_POINTS]:
        page.heading(f"Design point of {name}", f": β = {point.beta:.3f}")
        rows = []
        for dimension, cosine in sorted(point.cosines.items(), key=lambda pair: -abs(pair[1]))[:20]:
            own = dimensions[dimension]
            scale = own.unit.scale
            size = rounding.size(point.sizes[dimension] / scale, own.distribution.sigma / scale)
            if abs(cosine) >= 5e-4:
                rows.append(
                    [
                        dimension,
                        rounding.typed(own.nominal / scale),
                        size,
                        phrases.unit(own.unit),
                        f"{cosine:+.3f}",
                    ]
                )
        page.table(["dimension", ">nominal", ">at failure", "", ">direction cosine"], rows)
    count = len(reliability.points)
    if count > 1:
        page.heading("Reliability indices and their correlations")
        shown = min(count, 4 * _MATRIX_COLUMNS)
        for start in range(0, shown, _MATRIX_COLUMNS):
            columns = range(start, min(start + _MATRIX_COLUMNS, shown))
            rows = [
                [str(row + 1), reliability.names[row], f"{reliability.points[row].beta:.3f}",
                 *(f"{round(reliability.correlation[row][column], 2) + 0.0:.2f}" for column in columns)]
                for row in range(start, shown)
            ]  # fmt: skip
            page.table([">", "margin", ">β", *(f">{column + 1}" for column in columns)], rows)
        if count > shown:
            page.line(f"and {count - shown} more; --json lists them", indent=2)
