"""The result of `explain`."""

from __future__ import annotations

import math
from itertools import zip_longest
from typing import TYPE_CHECKING

from tolcli.engine.probability import Probability
from tolcli.errors import listing
from tolcli.model.callouts import Callout
from tolcli.model.formula.text import formula_text
from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.explain import Derived, Explanation, JointEffect

if TYPE_CHECKING:
    from tolcli.model.assembly import Assembly
    from tolcli.render.terminal.page import Page

_ROWS, _TERMS, _CONTACTS, _LONGEST = 60, 25, 2, 700


def show(result: Explanation, page: Page) -> None:
    assembly = result.stack.assembly
    counts = {
        "dimension": len(assembly.dimensions),
        "gap": len(assembly.gaps),
        "requirement": len(assembly.requirements),
    }
    sentence = (
        ", ".join(f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items() if count) + "."
    )
    facts: list[tuple[Cell, Cell]] = [*phrases.position(result.unknowns, assembly)]
    facts += [("Perfect", listing(result.perfect, 40))] if result.perfect else []
    facts += [("Left out", f"form: {listing(result.left_out, 40)}")] if result.left_out else []
    facts += [("Drawn to", result.written)] if result.written else []
    page.opening(phrases.opening(result, sentence, facts))
    _table(
        page,
        "Joints, in order",
        ["joint", "between", "does"],
        [[j.name, ", ".join(j.between), _effect(j)] for j in result.joints],
    )
    rows = [
        [name, f"{each.part}: {each.meaning}", listing(each.held_by) or "nothing"]
        for name, each in result.play.items()
    ]
    rows += [
        [
            name,
            "a gap",
            " to ".join(formula_text(end) if end else "no limit" for end in (gap.minimum, gap.maximum)),
        ]
        for name, gap in assembly.gaps.items()
        if name not in result.play
    ]
    _table(page, "Play", ["gap", "is", "limited by"], rows)
    _callouts(result, page)
    rows = [
        [
            name * (not row),
            each.input_names[row],
            f"{sizes.min():.6g} to {sizes.max():.6g}" if sizes.size else "",
        ]
        for name, each in result.stack.outside.items()
        for row, sizes in enumerate(each.inputs)
    ]
    _table(page, "Outside results", ["result", "input", ">the runs cover"], rows)
    sizes = [each for each in assembly.tolerances.values() if not isinstance(each, Callout)]
    rows = [
        [
            each.name,
            rounding.typed(each.nominal / each.unit.scale),
            phrases.drawn_limits(each),
            rounding.significant(each.distribution.sigma / each.unit.scale),
            phrases.unit(each.unit),
        ]
        for each in sizes
    ]
    _table(page, "Sizes", ["dimension", ">nominal", ">limits", ">sigma", ""], rows)
    for name, each in list(result.requirements.items())[:_ROWS]:
        page.heading(name, f" must be {phrases.limits(assembly.requirements[name])}")
        _formula(assembly, each, page)


def _table(page: Page, title: str, headings: list[str], rows: list[list[str]]) -> None:
    if rows:
        page.heading(title)
        page.table(headings, rows[:_ROWS])
        _more(page, len(rows) - _ROWS)


def _more(page: Page, count: int) -> None:
    if count > 0:
        page.line(f"and {count} more; --json lists them all", indent=2)


def _effect(joint: JointEffect) -> str:
    if joint.contacts:
        return f"must clear at {joint.contacts} place{'s' * (joint.contacts > 1)}"
    ways = {verb: [each[-1] for each in joint.takes if each.startswith(verb)] for verb in ("slide", "turn")}
    return "takes " + (
        "; ".join(f"{verb} {', '.join(axes)}" for verb, axes in ways.items() if axes) or "nothing"
    )


def _callouts(result: Explanation, page: Page) -> None:
    rows = []
    for name, each in result.callouts.items():
        outside = (
            rounding.rate(float(f"{each.outside.value:.2g}")) if isinstance(each.outside, Probability) else ""
        )
        title = f"{name}{f' ×{each.members}' * (each.members > 1)}\n{each.frame}".split("\n")
        freedoms = [
            (n.rpartition(".")[2], f"±{rounding.significant(w)}" if w else "0")
            for n, w in each.freedoms.items()
        ]
        for index, (words, freedom) in enumerate(zip_longest(title, freedoms)):
            first = [rounding.significant(each.half_zone), outside] if index == 0 else ["", ""]
            rows.append([("  " if index else "") + (words or ""), first[0], *(freedom or ("", "")), first[1]])
    if rows:
        page.heading("Callouts", ", and the features that this reading puts outside their zone")
        page.table(["callout", ">half zone", "freedom", ">half-width", ">outside"], rows[: 3 * _ROWS])
        if len(rows) > 3 * _ROWS:
            page.line("--json lists the rest", indent=2)
        page.line("A tilt is the move at the end of an axis, or the rise at the edge of a face.", indent=2)


def _formula(assembly: Assembly, derived: Derived, page: Page) -> None:
    if derived.coefficients is None or not assembly.callouts.spreads:
        shown = list(derived.contacts.items())[:_CONTACTS] or [("", derived.formula)]
        for place, text in shown:
            page.line(
                f"{place}: " * bool(place) + (text if len(text) <= _LONGEST else text[:_LONGEST] + " ..."),
                indent=2,
            )
        _more(page, len(derived.contacts) - _CONTACTS)
        return
    page.line(f"{rounding.typed(derived.nominal)}, plus each of these times its move from nominal:", indent=2)
    widths = {
        n: assembly.dimensions[n].half_width if n in assembly.dimensions else None
        for n in derived.coefficients
    }
    terms = sorted(
        derived.coefficients.items(),
        key=lambda pair: (
            -abs(pair[1]) * (widths[pair[0]] or 0.0) if pair[0] in assembly.dimensions else -math.inf
        ),
    )
    rows = [
        [
            name,
            f"{weight:+.6g}",
            *(
                ("", "")
                if (width := widths[name]) is None
                else (rounding.significant(width), rounding.significant(abs(weight) * width))
            ),
        ]
        for name, weight in terms[:_TERMS]
    ]
    page.table(["term", ">coefficient", ">half-width", ">effect"], rows)
    _more(page, len(terms) - _TERMS)
