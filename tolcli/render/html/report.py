"""One self-contained page for a design review."""

from collections.abc import Iterator
from dataclasses import replace

from tolcli import __version__
from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.model.formula.text import formula_text
from tolcli.model.process.batches import BatchMixture, RandomBatches
from tolcli.model.process.shapes import NamedShape
from tolcli.render import phrases, rounding
from tolcli.render.html import markup, views
from tolcli.render.html.markup import Markup, tag
from tolcli.render.html.plots import Plotter
from tolcli.studies.analyze import RequirementAnalysis
from tolcli.studies.report import MAX_PROFILES, Report

_CONTRIBUTORS, _CONDITIONS, _DOMAINS = 10, 20, 36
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
        _inputs(report),
        _record(report),
    )
    return markup.document(report.stack.name, (piece for section in sections for piece in section))


def _mark(cell: str | tuple[str, str]) -> str:
    word = cell if isinstance(cell, str) else cell[0]
    return tag("span", word, style="missed") if word == "MISSED" else word


def _verdict(report: Report) -> Iterator[Markup]:
    analysis, badge = report.analysis, phrases.badge(report)[0]
    yield tag("h1", report.stack.name)
    if description := report.stack.document.data.get("description"):
        yield tag("p", description)
    yield tag(
        "div", tag("b", badge), " ", phrases.headline(report, report.probability), style=f"verdict {badge}"
    )
    rows = [
        ("Model", f"{analysis.setup.model}: {phrases.model(analysis.setup)}"),
        ("Method", rounding.method(report.probability)),
        *phrases.mechanism(analysis),
        *([("Zones", phrases.reading(report.stack.assembly))] if report.stack.geometry else []),
        *(("Outside", phrases.surrogate(each)) for each in report.stack.outside.values()),
        (
            "Worst batches",
            f"{rounding.ppm(report.bound.probability)} ppm if every batch is the worst that conforms "
            f"({phrases.maximum(report.bound)})",
        ),
    ]
    yield markup.facts(
        rows + ([("Worst way", phrases.directions(analysis.batches))] if analysis.batches else [])
    )
    if report.warnings:
        yield tag("h3", "To bear in mind")
        yield tag("ul", *(tag("li", warning) for warning in report.warnings))


def _picture(report: Report) -> Iterator[Markup]:
    if report.picture:
        yield tag("h2", "The assembly")
        yield markup.figure(views.svg(report.picture), "The assembly in three views and an isometric one")


def _requirements(report: Report, plotter: Plotter) -> Iterator[Markup]:
    requirements = report.analysis.requirements
    yield tag("h2", "Requirements")
    rows = []
    for name, each in requirements.items():
        limit, mark = phrases.own_verdict(report, name)
        indices = ("" if value is None else f"{value:.2f}" for value in (each.cp, each.cpk))
        rows.append(
            [
                name,
                phrases.limits(each.requirement),
                *indices,
                rounding.ppm(each.probability),
                rounding.error(each.probability),
                limit * bool(mark),
                _mark(mark),
            ]
        )
    yield markup.table(["requirement", "must be", ">Cp", ">Cpk", ">ppm", ">error", ">own limit", ""], rows)
    if report.analysis.conditions:
        yield tag("p", "Each is taken by itself here, with the gaps free to serve it alone.", style="note")
    if len(report.profiles) == MAX_PROFILES < len(requirements):
        yield tag("p", f"The {MAX_PROFILES} that fail most often are drawn.", style="note")
    for name, each in requirements.items():
        if name in report.profiles:
            yield from _requirement(report, name, each, plotter)


def _requirement(report: Report, name: str, each: RequirementAnalysis, plotter: Plotter) -> Iterator[Markup]:
    unit = phrases.unit(each.requirement.unit)
    yield tag(
        "div",
        tag("h3", name, f": {each.requirement.description}" if each.requirement.description else ""),
        tag("p", f"{phrases.sizes(each)}. {phrases.sides(each)}."),
        markup.figure(plotter.profile(report.profiles[name], unit), f"The distribution of {name}", _TAILS),
        style="together",
    )
    if rows := phrases.ranges(each):
        yield markup.table(
            [f"range, {unit}" if unit else "range", ">low", ">high", ">±", "within limits"], rows
        )
    if shown := phrases.main_contributors(each, _CONTRIBUTORS):
        yield markup.figure(plotter.bars(shown, "share of the variance, %"), f"The contributors to {name}")


def _conditions(report: Report, plotter: Plotter) -> Iterator[Markup]:
    if report.stack.geometry or not (conditions := report.analysis.conditions):
        return
    yield tag("h2", "With the gaps eliminated")
    rest = (
        f" The {_CONDITIONS} likeliest to fail, of {len(conditions)}, are listed."
        if len(conditions) > _CONDITIONS
        else ""
    )
    yield tag(
        "p",
        f"Some position of the gaps meets every requirement exactly when each of these is at least 0.{rest}",
    )
    rows = [
        [c.name, tag("code", c.formula[:400]), ", ".join(c.sources), rounding.ppm(c.probability)]
        for c in conditions[:_CONDITIONS]
    ]
    yield markup.table(["", "condition", "from", ">ppm"], rows)
    for name, profile in report.condition_profiles.items():
        yield tag(
            "div",
            tag("h3", name),
            markup.figure(plotter.profile(profile, name), f"The distribution of {name}", _TAILS),
            style="together",
        )


def _jams(report: Report) -> Iterator[Markup]:
    if rows := phrases.jam_rows(report.analysis, _CONDITIONS):
        yield tag("h2", "Contacts that jam together")
        yield markup.table(["contacts", ">share of those that do not assemble"], rows)


def _models(report: Report) -> Iterator[Markup]:
    analysis, rows = report.analysis, []
    for model, each in phrases.compared(analysis).items():
        probability = each.system.probability
        name = tag("b", model) if model == analysis.setup.model else model
        rows.append(
            [
                name,
                phrases.model(analysis.setup, model.partition(",")[0]),
                rounding.ppm(probability),
                rounding.error(probability),
                _mark(phrases.joint_mark(each.ppm_checks)),
            ]
        )
    yield tag(
        "div",
        tag("h2", "The models compared"),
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
        "Grey: batches that meet the required capability. Blue: "
        f"those that the process can make. Red diamond: the worst for this assembly.{rest}",
        style="note",
    )
    drawn = (
        markup.figure(plotter.domain(d, worst.get(d.name)), f"The batches of {d.name}", d.name)
        for d in drifting[:_DOMAINS]
    )
    yield tag("div", *drawn, style="domains")


def _process(dimension: Dimension) -> str:
    scale, shape = dimension.unit.scale, dimension.shape or NamedShape()
    mean, sigma = replace(dimension, count=1).distribution.moments
    kind = _drift(dimension.batches, scale) if dimension.batches else shape.kind
    several = f"{dimension.count} parts, each " * (dimension.count > 1)
    centre = (
        f", mean {rounding.size((dimension.target + mean) / scale, sigma / scale)}"
        if abs(mean) > 1e-3 * sigma
        else ""
    )
    return (
        f"{several}{kind}{', screened' * dimension.screened}{centre}, "
        f"{'overall ' * bool(dimension.batches)}σ "
        f"{rounding.significant(sigma / scale)}"
    )


def _drift(batches: BatchMixture, scale: float) -> str:
    count = len(batches.sources)
    if count == 1 and isinstance(lots := batches.sources[0][1], RandomBatches):
        return f"random batches, {lots.within.kind if lots.within else 'normal'} within"
    if len(batches.points) == count:
        return "one given batch" if count == 1 else f"{count} given batches"
    if count > 1:
        return f"batches from {count} sources"
    (spread,) = batches.spreads
    density = "normal" if spread.shift_normal else "uniform"
    if spread.sigma == 0:
        return f"sorted, {density}"
    held = "" if spread.sigma is None else f" at σ {rounding.significant(spread.sigma / scale)}"
    return f"{density} drift{held}"


def _capability(dimension: Dimension) -> str:
    own = dimension.capability
    if own.inertia or own.cpm:
        asked = f"inertia {own.inertia / dimension.unit.scale:g}" if own.inertia else f"Cpm {own.cpm:g}"
    elif dimension.only_limit:
        asked = f"Cpk {own.cpk:g}, one-sided"
    else:
        asked = f"Cp {own.cp:g}, Cpk {own.cpk:g}" if dimension.half_width is not None else ""
    return asked + (f"; Cp up to {own.cp_max:g}" if own.cp_max else "")


def _inputs(report: Report) -> Iterator[Markup]:
    stack, rows = report.stack, []
    assembly, data = stack.assembly, stack.document.data
    yield tag("h2", "Inputs and assumptions")
    for name, each in assembly.dimensions.items():
        scale = each.unit.scale
        limits = phrases.drawn_limits(each)
        rows.append(
            [
                name,
                rounding.typed(each.nominal / scale),
                limits,
                phrases.unit(each.unit),
                _capability(each),
                _process(each),
                each.description or "",
            ]
        )
    yield markup.table(
        ["dimension", ">nominal", ">limits", "unit", "required", "process", "description"], rows
    )
    formulas = [(name, rounding.typed(value)) for name, value in stack.parameters.items()]
    formulas += [
        (n, each.symbol + rounding.typed(2 * each.target))
        for n, each in assembly.tolerances.items()
        if isinstance(each, Callout)
    ]
    formulas += [
        (name, each if isinstance(each, str) else each["expr"])
        for name, each in (data.get("derived") or {}).items()
    ]
    formulas += [(f"equation {n}", text) for n, text in enumerate(data.get("equations") or (), 1)]
    for name, gap in assembly.gaps.items():
        low, high = (formula_text(end) if end else "no limit" for end in (gap.minimum, gap.maximum))
        formulas.append((name, f"a gap, from {low} to {high}"))
    for name, requirement in assembly.requirements.items():
        typed = (
            None
            if f"{name}.expr" in stack.changes
            else (data.get("requirements") or {}).get(name, {}).get("expr")
        )
        formulas.append(
            (
                name,
                typed
                or (requirement.contacts and requirement.description)
                or formula_text(requirement.formula),
            )
        )
    yield markup.facts((name, tag("code", text)) for name, text in formulas)
    pairs = "; ".join(f"{first} and {second}, {rho:g}" for first, second, rho in assembly.correlations)
    if shifts := "; ".join(
        f"{first} and {second}, {rho:g}" for first, second, rho in assembly.shift_correlations
    ):
        pairs += f". Between batches: {shifts}"
    yield tag(
        "p",
        f"Correlated within a batch: {pairs}. All other parts are independent."
        if pairs
        else "The parts are independent of each other.",
    )


def _record(report: Report) -> Iterator[Markup]:
    stack, settings = report.stack, report.analysis.setup.settings
    rows = [("File", stack.path), ("SHA-256", tag("code", report.file_hash))]
    rows += (
        [("Overridden", ", ".join(f"{target}={value}" for target, value in stack.changes.items()))]
        if stack.changes
        else []
    )
    made = (
        f"tol {__version__}, seed {settings.seed}, method {settings.method}, precision "
        f"±{100 * settings.wanted_precision:g}%"
    )
    yield tag("div", tag("h2", "Record"), markup.facts([*rows, ("Made by", made)]), style="together")
