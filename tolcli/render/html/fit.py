"""One self-contained page on what production measured."""

from collections.abc import Iterator, Mapping

from tolcli import __version__
from tolcli.render import fit_words, phrases
from tolcli.render.html import fit_plots, markup
from tolcli.render.html.markup import Markup, tag
from tolcli.render.html.plots import Plotter
from tolcli.studies.fit import Fit
from tolcli.studies.fitting.charts import MOST_PARTS, Charts

_DISTRIBUTION = (
    "Left: the readings and the fitted curve. Right: the same on normal probability paper, where a normal is "
    "straight; the dots should follow the line."
)
_AREA = " Right: each batch as measured; grey is what meets the required capability."


def page(result: Fit, charts: Mapping[str, Charts]) -> str:
    plotter = Plotter()
    parts = (piece for name, each in charts.items() for piece in _part(result, name, each, plotter))
    made = markup.facts(
        [("File", result.stack.path), ("Made by", f"tol {__version__}, seed {result.setup.settings.seed}")]
    )
    return markup.document(
        f"{result.stack.name}, as measured",
        [*_summary(result, len(charts)), *parts, tag("h2", "Record"), made],
    )


def _summary(result: Fit, drawn: int) -> Iterator[Markup]:
    yield tag("h1", f"{result.stack.name}, as measured")
    yield markup.verdict(phrases.badge(result)[0], fit_words.headline(result))
    yield markup.facts(fit_words.facts(result))
    yield markup.warnings(result.warnings)
    if result.dimensions:
        yield tag("h2", "The parts")
        yield markup.table(*fit_words.sizes(result))
    headings, rows = fit_words.indices(result)
    if rows:
        yield tag("p", f"Capability{fit_words.indices_note(result)}.", style="note")
        yield markup.table(headings, rows)
    headings, rows = fit_words.percentile_indices(result)
    if rows:
        yield markup.table(headings, rows)
    if drawn == MOST_PARTS and len(result.dimensions) > MOST_PARTS:
        yield tag("p", f"The first {MOST_PARTS} are drawn.", style="note")


def _part(result: Fit, name: str, charts: Charts, plotter: Plotter) -> Iterator[Markup]:
    dimension, part = result.measurable.dimensions[name], result.dimensions[name]
    picture = fit_plots.distribution(plotter, charts, phrases.unit(dimension.unit))
    yield tag(
        "div",
        tag("h2", name, f": {dimension.description}" if dimension.description else ""),
        tag("p", f"Taken as: {part.assumes}."),
        markup.figure(picture, f"The distribution of {name}", _DISTRIBUTION),
        style="together",
    )
    if control := charts.control:
        what = "Left: batch means" if control.of_batches else "Individuals"
        caption = f"{what} in order, with 3σ control limits; {control.outside} beyond them."
        if part.batches:
            caption += _AREA
        yield markup.figure(
            fit_plots.over_time(plotter, control, dimension, part.batches),
            f"The control chart of {name}",
            caption,
        )
    else:
        yield tag("p", "The table is sorted by size, so there is no control chart.", style="note")
    yield markup.facts((key, tag("code", text)) for key, text in fit_words.keys(part))
