"""The result of `analyze`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render import analysis_words, phrases, rounding
from tolcli.render.printable import Cell, shortened
from tolcli.studies.analyze import Analysis
from tolcli.studies.shared.figures import RequirementAnalysis

if TYPE_CHECKING:
    from tolcli.engine.probability import DesignPoint
    from tolcli.engine.statistics.reliability import Reliability
    from tolcli.render.terminal.page import Page

_CONTRIBUTORS = 5
_CONDITIONS = 12
_JAMS = 8
_POINTS = 3
_SIZES_OF_A_POINT = 20
_MATRIX_COLUMNS = 7


def show(result: Analysis, page: Page) -> None:
    headline = phrases.headline(result, result.probability)
    page.opening(phrases.opening(result, headline, analysis_words.facts(result)))
    if result.comparison:
        _comparison(result, page)
    if len(result.requirements) > 1:
        _summary(result, page)
    _conditions(result, page)
    if rows := analysis_words.jam_rows(result, _JAMS):
        page.heading("Contacts that jam together", ", in the parts that do not assemble")
        page.table(["contacts", ">share"], rows)
    for each in analysis_words.requirements(result).values():
        if analysis_words.has_figures(result, each):
            _requirement(result, each, page)
        elif analysis_words.is_failing_with_play(result, each):
            _heading(each, page)
            for line in (
                *analysis_words.worst_places(result, each),
                analysis_words.why_no_figures(result, each),
            ):
                page.line(line, indent=2)
            page.line("'tol sensitivity' shows which tolerances are to blame.", indent=2)
    if result.reliability:
        _reliability(result, result.reliability, page)


def _comparison(result: Analysis, page: Page) -> None:
    page.heading("The models side by side")
    rows = []
    for model, each in analysis_words.compared(result).items():
        probability = each.system.probability
        figures = [rounding.ppm(probability), rounding.error(probability)]
        rows.append([model, *figures, phrases.joint_mark(each.ppm_checks), rounding.method_name(probability)])
    page.table(["model", ">ppm", ">error", "limit", "method"], rows)


def _summary(result: Analysis, page: Page) -> None:
    page.heading("Each requirement by itself")
    rows = []
    for name, each in analysis_words.requirements(result).items():
        figures = [rounding.ppm(each.probability, each.requirement.max_ppm), rounding.error(each.probability)]
        rows.append([name, phrases.limits(each.requirement), *figures, *phrases.own_verdict(result, name)])
    page.table(["requirement", "must be", ">ppm", ">error", ">own limit", ""], rows)
    if note := analysis_words.shared_play_note(result):
        page.line(note, indent=2)


def _conditions(result: Analysis, page: Page) -> None:
    conditions = analysis_words.conditions(result)[:_CONDITIONS]
    if not conditions:
        return
    page.heading("Conditions on the sizes", f": {analysis_words.CONDITIONS_RULE}")
    rows = [
        [each.name, shortened(each.formula, 200), listing(each.sources, 12), rounding.ppm(each.probability)]
        for each in conditions
    ]
    page.table([">", "condition", "from", ">ppm"], rows)
    page.more(len(result.conditions) - len(conditions), "that fail less often")


def _heading(each: RequirementAnalysis, page: Page) -> None:
    requirement = each.requirement
    described = f" ({requirement.description})" if requirement.description else ""
    page.heading(requirement.name, f" must be {phrases.limits(requirement)}{described}")
    page.line(analysis_words.failures(each), indent=2)


def _requirement(result: Analysis, each: RequirementAnalysis, page: Page) -> None:
    _heading(each, page)
    sizes = analysis_words.sizes(each)
    indices = [
        f"{label} {value:.2f}" for label, value in (("Cp", each.cp), ("Cpk", each.cpk)) if value is not None
    ]
    for line in sizes.split("; "):
        page.line(f"{line}; {', '.join(indices)}" if indices else line, indent=2)
    for line in filter(None, [*analysis_words.worst_places(result, each), analysis_words.float_note(each)]):
        page.line(line, indent=2)
    headings, spans = analysis_words.range_table(each)
    if spans:
        page.blank()
        page.table(headings, spans)
    if note := analysis_words.play_share(each):
        page.line(note, indent=2)
    if shares := analysis_words.main_contributors(result, each, _CONTRIBUTORS):
        rows: list[list[Cell]] = [
            [part, rounding.percent(share), (rounding.bar(share, 30), "cyan")]
            for part, share in shares.items()
        ]
        page.blank()
        page.table(["contributor", ">variance", ""], rows)


def _reliability(result: Analysis, reliability: Reliability, page: Page) -> None:
    if not reliability.points:
        page.heading("No design point", " was found")
    # A condition that is not listed is known by what it comes from.
    listed = {each.name for each in analysis_words.conditions(result)}
    sources = {each.name: listing(each.sources, 2) for each in result.conditions if each.name not in listed}
    reliability = replace(reliability, names=tuple(sources.get(name, name) for name in reliability.names))
    for name, point in list(zip(reliability.names, reliability.points, strict=True))[:_POINTS]:
        page.heading(f"Design point of {name}", f", the likeliest way to fail: β = {point.beta:.3f}")
        page.table(["dimension", ">nominal", ">at failure", "", ">direction cosine"], _sizes(result, point))
    if len(reliability.points) > 1:
        _correlations(reliability, page)


def _sizes(result: Analysis, point: DesignPoint) -> list[list[str]]:
    rows = []
    for name, cosine in sorted(point.cosines.items(), key=lambda pair: -abs(pair[1]))[:_SIZES_OF_A_POINT]:
        if abs(cosine) < 5e-4:  # it would show as 0.000
            break
        if (dimension := result.stack.assembly.dimensions.get(name)) is None:
            rows.append([result.stack.assembly.draws[name].owner, "", "", "", f"{cosine:+.3f}"])
            continue
        scale = dimension.unit.scale
        nominal = rounding.typed(dimension.nominal / scale)
        size = rounding.size(point.sizes[name] / scale, dimension.distribution.sigma / scale)
        rows.append([name, nominal, size, phrases.unit(dimension.unit), f"{cosine:+.3f}"])
    return rows


def _correlations(reliability: Reliability, page: Page) -> None:
    """The matrix is cut into blocks of columns that fit the page."""
    page.heading("Reliability indices β", ", and the correlations between the ways to fail")
    shown = min(len(reliability.points), 4 * _MATRIX_COLUMNS)
    for start in range(0, shown, _MATRIX_COLUMNS):
        columns = range(start, min(start + _MATRIX_COLUMNS, shown))
        rows = []
        for row in range(start, shown):
            correlations = [rounding.fixed(reliability.correlation[row][column], 2) for column in columns]
            beta = f"{reliability.points[row].beta:.3f}"
            rows.append([str(row + 1), reliability.names[row], beta, *correlations])
        page.table([">", "way to fail", ">β", *(f">{column + 1}" for column in columns)], rows)
    page.more(len(reliability.points) - shown)
