"""The view as a piece of any page, and the page that is only the view."""

import json
from collections.abc import Iterator
from importlib.resources import files

from tolcli.render import phrases
from tolcli.render.html import markup
from tolcli.render.html.markup import Markup, tag
from tolcli.render.html.viewer.data import data
from tolcli.studies.view import View
from tolcli.studies.viewing.scene import Scene

_SCRIPTS = ("vectors", "bodies", "camera", "drawing", "overlay", "panel", "main")


def _text(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def viewer(scene: Scene) -> Markup:
    """It needs the `scripts` at the end of its page."""
    # Escaped so, no name can end the element or open a comment.
    text = json.dumps(data(scene), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    left_out = scene.requirements_left_out if scene.subjects else 0
    note = f"Left out: {phrases.counted(left_out, 'requirement')}, with the fewest failures."
    return Markup(
        f"<style>\n{_text('viewer.css')}</style>\n{_text('viewer.html')}"
        f'<script type="application/json" id="scene">{text}</script>\n'
        f"{tag('p', note, style='note') if left_out else ''}"
    )


def scripts() -> list[str]:
    library = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    ours = "\n".join(_text(f"{name}.js") for name in _SCRIPTS)
    return [library, f'(() => {{\n"use strict";\n{ours}}})();\n']


def page(view: View) -> str:
    whole = tag("main", tag("header", *_heading(view)), viewer(view.scene), style="only-view")
    return markup.document(view.title, [whole], scripts())


def _heading(view: View) -> Iterator[Markup]:
    yield tag("h1", view.title)
    facts = []
    if analysis := view.analysis:
        sentence = phrases.with_doubt(analysis, phrases.headline(analysis, analysis.probability))
        yield markup.verdict(phrases.badge(analysis)[0], sentence)
        stack = analysis.stack
        facts = [
            phrases.model_fact(analysis.setup),
            *phrases.fitted_facts(analysis),
            *phrases.assumed_facts(stack),
        ]
        facts += [("Overridden", phrases.changes(stack))] if stack.changes else []
    if facts or view.warnings:
        labels = ["Assumptions"] * bool(facts) + [phrases.counted(len(view.warnings), "warning")] * bool(
            view.warnings
        )
        notes = tag("div", markup.facts(facts), markup.warnings(view.warnings))
        yield tag(
            "details", tag("summary", ", and ".join(labels)), notes, style="doubts" * bool(view.warnings)
        )
