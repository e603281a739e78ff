"""One self-contained page for a design review."""

from collections.abc import Iterator

from tolcli import __version__
from tolcli.render import analysis_words, phrases, rounding
from tolcli.render.html import inputs, markup, views
from tolcli.render.html.markup import Markup, tag
from tolcli.render.html.plots import Plotter
from tolcli.render.html.viewer.page import scripts, viewer
from tolcli.render.printable import Cell, shortened
from tolcli.studies.report import MAX_PROFILES, Report
from tolcli.studies.shared.figures import RequirementAnalysis

_CONTRIBUTORS = 10
_CONDITIONS = 20
_JAMS = 20
_DOMAINS = 36
_OF_PLAY = "Each assembly counts in the position that decides it. The tails go as far as a small sample does."
_SKETCHED = "The parts are sketched from their features. 'tol view' draws them from their CAD model."
_ONE_LINE = "The line is the middle assembly."
_TWO_LINES = "The lines are the middle assembly, in its lowest and its highest position."
_IN_SERVICE = "Each assembly counts at its own worst point. The tails go as far as a small sample does."
_TAILS = "Left: the distribution against the limits. Right: the ppm beyond each size, on a log scale."


def page(report: Report) -> str:
    plotter = Plotter()
    sections = (
        _verdict(report),
        _picture(report),
        _requirements(report, plotter),
        _conditions(report, plotter),
        _jams(report),
        _models(report),
        _domains(report, plotter),
        inputs.section(report.stack),
        _record(report),
    )
    pieces = (piece for section in sections for piece in section)
    return markup.document(report.stack.name, pieces, scripts() if report.scene else ())


def _mark(cell: Cell) -> str:
    word = cell if isinstance(cell, str) else cell[0]
    return tag("span", word, style="missed") if cell == phrases.mark(False) else word


def _verdict(report: Report) -> Iterator[Markup]:
    yield tag("h1", report.stack.name)
    if description := report.stack.document.data.get("description"):
        yield tag("p", description)
    yield markup.verdict(
        phrases.badge(report)[0], phrases.with_doubt(report, phrases.headline(report, report.probability))
    )
    worst = report.bound.probability
    worst_batches = (
        f"{rounding.ppm(worst)} ppm fail if every batch is the worst that conforms "
        f"({rounding.method(worst)}). That maximum is {phrases.certainty(report.bound)}."
        f"{phrases.tilt_note(report.stack.assembly)}"
    )
    yield markup.facts(
        [
            *analysis_words.facts(report.analysis),
            *phrases.fitted_facts(report),
            *phrases.assumed_facts(report.stack),
            ("Worst batches", worst_batches),
        ]
    )
    yield markup.warnings(report.warnings)


def _picture(report: Report) -> Iterator[Markup]:
    if report.picture and report.scene:
        yield tag("h2", "The assembly")
        yield viewer(report.scene)
        if report.stack.cad:
            yield tag("p", _SKETCHED, style="note")
        yield markup.figure(views.svg(report.picture), "The assembly in three views and an isometric one")


def _requirements(report: Report, plotter: Plotter) -> Iterator[Markup]:
    requirements = analysis_words.requirements(report.analysis)
    yield tag("h2", "Requirements")
    rows = []
    for name, each in requirements.items():
        limit, mark = phrases.own_verdict(report, name)
        indices = ("" if value is None else f"{value:.2f}" for value in (each.cp, each.cpk))
        figures = [rounding.ppm(each.probability), rounding.error(each.probability)]
        rows.append([name, phrases.limits(each.requirement), *indices, *figures, limit, _mark(mark)])
    yield markup.table(["requirement", "must be", ">Cp", ">Cpk", ">ppm", ">error", ">own limit", ""], rows)
    if note := analysis_words.shared_play_note(report.analysis):
        yield tag("p", note, style="note")
    if len(report.profiles) == MAX_PROFILES and len(requirements) > MAX_PROFILES:
        yield tag("p", f"The {MAX_PROFILES} that fail most often are drawn.", style="note")
    for name, each in requirements.items():
        if name in report.profiles:
            yield from _requirement(report, each, plotter)
        elif analysis_words.is_failing_with_play(report.analysis, each):
            yield _title(each)
            why = analysis_words.why_no_figures(report.analysis, each)
            yield tag("p", f"{analysis_words.failures(each)}. {why}")
            yield from _in_service(report, each, plotter)


def _title(each: RequirementAnalysis) -> Markup:
    name, description = each.requirement.name, each.requirement.description
    return tag("h3", f"{name}: {description}" if description else name)


def _requirement(report: Report, each: RequirementAnalysis, plotter: Plotter) -> Iterator[Markup]:
    name, unit = each.requirement.name, phrases.unit(each.requirement.unit)
    caption = _IN_SERVICE if each.is_travel_in_service else _OF_PLAY if each.spread else _TAILS
    yield tag(
        "div",
        _title(each),
        tag("p", f"{analysis_words.failures(each)}; {analysis_words.sizes(each)}."),
        markup.figure(plotter.profile(report.profiles[name], unit), f"The distribution of {name}", caption),
        style="together",
    )
    yield from _in_service(report, each, plotter)
    if note := analysis_words.float_note(each):
        yield tag("p", note, style="note")
    headings, rows = analysis_words.range_table(each)
    if rows:
        yield markup.table(headings, rows)
    if note := analysis_words.play_share(each):
        yield tag("p", note, style="note")
    if shown := analysis_words.main_contributors(report.analysis, each, _CONTRIBUTORS):
        yield markup.figure(plotter.bars(shown, "share of the variance, %"), f"The contributors to {name}")


def _in_service(report: Report, each: RequirementAnalysis, plotter: Plotter) -> Iterator[Markup]:
    name, operating = each.requirement.name, report.stack.assembly.operating
    if places := analysis_words.worst_places(report.analysis, each):
        yield tag("p", " ".join(places))
    for course in report.courses.get(name, ()):
        shares = " and ".join(f"{100 * share:g}%" for share in reversed(course.whole.edges))
        held = [phrases.operating_value(operating[n], value) for n, value in course.others.items()]
        caption = _TWO_LINES if each.travel and not each.is_travel_in_service else _ONE_LINE
        caption += f" The shading holds {shares} of the assemblies at each value"
        caption += f", with {', '.join(held)}." if held else "."
        if course.close_up:
            caption += " Right: a close-up of the worst place."
        if course.whole.undefined.any():
            caption += " Grey: some assemblies jam there, or the formula is undefined."
        picture = plotter.course(course, each.requirement)
        yield markup.figure(picture, f"{name} over the range of {course.operating.name}", caption)


def _conditions(report: Report, plotter: Plotter) -> Iterator[Markup]:
    conditions = analysis_words.conditions(report.analysis)[:_CONDITIONS]
    if not conditions:
        return
    yield tag("h2", "Conditions on the sizes")
    text = f"With the gaps eliminated, {analysis_words.CONDITIONS_RULE}."
    if rest := len(report.analysis.conditions) - len(conditions):
        text += f" Not listed: {rest} more that fail less often."
    yield tag("p", text)
    rows = [
        [c.name, tag("code", shortened(c.formula, 400)), ", ".join(c.sources), rounding.ppm(c.probability)]
        for c in conditions
    ]
    yield markup.table(["", "condition", "from", ">ppm"], rows)
    for name in (each.name for each in conditions if each.name in report.condition_profiles):
        picture = plotter.profile(report.condition_profiles[name], name)
        yield tag(
            "div",
            tag("h3", name),
            markup.figure(picture, f"The distribution of {name}", _TAILS),
            style="together",
        )


def _jams(report: Report) -> Iterator[Markup]:
    if rows := analysis_words.jam_rows(report.analysis, _JAMS):
        yield tag("h2", "Contacts that jam together")
        yield markup.table(["contacts", ">share of those that do not assemble"], rows)


def _models(report: Report) -> Iterator[Markup]:
    setup = report.analysis.setup
    rows = []
    for model, each in analysis_words.compared(report.analysis).items():
        probability = each.system.probability
        rows.append(
            [
                tag("b", model) if model == setup.model else model,
                phrases.model(setup, model if model in phrases.MODELS else setup.model),
                rounding.ppm(probability),
                rounding.error(probability),
                _mark(phrases.joint_mark(each.ppm_checks)),
            ]
        )
    yield tag(
        "div",
        tag("h2", "The models compared"),
        tag("p", "The verdict rests on the model in bold. The others show what an assumption is worth."),
        markup.table(["model", "the parts are", ">ppm", ">error", "limit"], rows),
        style="together",
    )


def _domains(report: Report, plotter: Plotter) -> Iterator[Markup]:
    worst = report.stack.assembly.of_single_parts(report.bound.maximum.system.worst.batches)
    drifting = [each for each in report.stack.assembly.dimensions.values() if each.batches]
    if not drifting:
        return
    yield tag("h2", "Where the batches may lie")
    rest = f" The first {_DOMAINS} of {len(drifting)} are drawn." if len(drifting) > _DOMAINS else ""
    yield tag(
        "p",
        "A batch is a point: the shift δ of its mean, and its sigma σ. "
        "Grey: batches that meet the required capability. Blue: "
        f"those that the process can make. Red diamond: the worst for this assembly.{rest}",
        style="note",
    )
    drawn = (
        markup.figure(plotter.domain(d, worst.get(d.name)), f"The batches of {d.name}", d.name)
        for d in drifting[:_DOMAINS]
    )
    yield tag("div", *drawn, style="domains")


def _record(report: Report) -> Iterator[Markup]:
    stack, settings = report.stack, report.analysis.setup.settings
    rows = [("File", stack.path), ("SHA-256", tag("code", report.file_hash))]
    if stack.changes:
        rows.append(("Overridden", phrases.changes(stack)))
    made = (
        f"tol {__version__}, seed {settings.seed}, method {settings.method}, precision "
        f"±{100 * settings.wanted_precision:g}%"
    )
    yield tag("div", tag("h2", "Record"), markup.facts([*rows, ("Made by", made)]), style="together")
