"""The result of `explain`."""

from __future__ import annotations

import math
from itertools import zip_longest
from typing import TYPE_CHECKING

from tolcli.engine.probability import Probability
from tolcli.errors import listing
from tolcli.model.callouts import Callout, Distance
from tolcli.render import phrases, rounding
from tolcli.render.printable import shortened
from tolcli.studies.explain import CalloutReading, Derived, Explanation, JointEffect

if TYPE_CHECKING:
    from tolcli.model.assembly import Assembly
    from tolcli.render.terminal.page import Page

_ROWS = 60
_CALLOUT_ROWS = 180
_TERMS = 25
_CONTACTS = 2
_LONGEST_FORMULA = 700


def show(result: Explanation, page: Page) -> None:
    assembly = result.stack.assembly
    page.opening(phrases.opening(result, _headline(assembly), _facts(result)))
    joints = [[each.name, ", ".join(each.between), _effect(each)] for each in result.joints]
    _table(page, "Joints, in order", ["joint", "between", "does"], joints)
    _table(page, "Play: the degrees of freedom that are left", ["gap", "is", "limited by"], _play(result))
    if result.callouts:
        _callouts(result, page)
    _table(page, "Outside results", ["result", "input", ">the runs cover"], _outside(result))
    _table(page, "Sizes", ["dimension", ">nominal", ">limits", ">sigma", ""], _sizes(assembly))
    for name, each in list(result.requirements.items())[:_ROWS]:
        page.heading(name, f" must be {phrases.limits(assembly.requirements[name])}")
        if each.coefficients is not None and assembly.callouts.spreads:
            _terms(assembly, each.nominal, each.coefficients, page)
        else:
            _formula(each, page)


def _headline(assembly: Assembly) -> str:
    counts = {
        "dimension": len(assembly.dimensions),
        "gap": len(assembly.gaps),
        "operating name": len(assembly.operating),
        "requirement": len(assembly.requirements),
    }
    return ", ".join(phrases.counted(count, noun) for noun, count in counts.items() if count) + "."


def _facts(result: Explanation) -> list[tuple[str, str]]:
    facts = phrases.position_facts(result.unknowns, result.stack.assembly)
    if result.perfect:
        facts.append(("Perfect", f"for want of a callout: {listing(result.perfect, 40)}"))
    if result.left_out:
        facts.append(("Left out", f"callouts of form: {listing(result.left_out, 40)}"))
    if result.written:
        facts.append(("Drawn to", result.written))
    return facts


def _table(page: Page, title: str, headings: list[str], rows: list[list[str]]) -> None:
    if rows:
        page.heading(title)
        page.table(headings, rows[:_ROWS])
        page.more(len(rows) - _ROWS)


def _effect(joint: JointEffect) -> str:
    if joint.contacts:
        return f"must clear at {phrases.counted(joint.contacts, 'place')}"
    stopped = []
    for motion, preposition in (("slide", "along"), ("turn", "about")):
        if axes := [each[-1] for each in joint.takes if each.startswith(motion)]:
            stopped.append(f"{motion} {preposition} {', '.join(axes)}")
    return f"stops {'; '.join(stopped) or 'nothing'}"


def _play(result: Explanation) -> list[list[str]]:
    of_parts = [
        [name, f"{each.part}: {each.meaning}", listing(each.held_by) or "nothing"]
        for name, each in result.play.items()
    ]
    typed = [
        [name, "a gap", phrases.gap_range(gap)]
        for name, gap in result.stack.assembly.gaps.items()
        if name not in result.play
    ]
    return of_parts + typed


def _callouts(result: Explanation, page: Page) -> None:
    rows = [row for name, each in result.callouts.items() for row in _callout_rows(name, each)]
    page.heading("Callouts", ", and the deviation components that they allow")
    page.table(["callout", ">half zone", "component", ">half-width", ">outside"], rows[:_CALLOUT_ROWS])
    page.more(len(rows) - _CALLOUT_ROWS, "rows")
    if any("tilt" in row[2] for row in rows):
        page.line("A tilt is the move at the end of an axis, or the rise at the edge of a face.", indent=2)
    if any("pattern" in row[2] for row in rows):
        page.line("A pattern component moves all the members together.", indent=2)
    if any(row[4] for row in rows):
        page.line("Outside is the share of features that this scatter puts outside the zone.", indent=2)
    if result.stack.assembly.callouts.screened:
        page.line("This is before screened features are sorted by their zones.", indent=2)


def _callout_rows(name: str, callout: CalloutReading) -> list[list[str]]:
    """The name with the frame under it, and beside them a row for each deviation component."""
    titles = [f"{name} ×{callout.members}" if callout.members > 1 else name, f"  {callout.frame}"]
    outside = ""
    if isinstance(callout.outside, Probability):
        outside = rounding.rate(float(f"{callout.outside.value:.2g}"))
    columns = [
        titles,
        [rounding.significant(callout.half_zone)],
        [component.rpartition(".")[2] for component in callout.freedoms],
        [f"±{rounding.significant(width)}" if width else "0" for width in callout.freedoms.values()],
        [outside],
    ]
    return [list(row) for row in zip_longest(*columns, fillvalue="")]


def _outside(result: Explanation) -> list[list[str]]:
    rows = []
    for name, surrogate in result.stack.outside.items():
        for index, sizes in enumerate(surrogate.inputs):
            covered = f"{sizes.min():.6g} to {sizes.max():.6g}" if sizes.size else ""
            rows.append([name if index == 0 else "", surrogate.input_names[index], covered])
    return rows


def _sizes(assembly: Assembly) -> list[list[str]]:
    return [
        [
            each.name,
            rounding.typed(each.nominal / each.unit.scale),
            phrases.drawn_limits(each),
            rounding.significant(each.distribution.sigma / each.unit.scale),
            phrases.unit(each.unit),
        ]
        for each in assembly.tolerances.values()
        if not isinstance(each, Callout | Distance)
    ]


def _formula(derived: Derived, page: Page) -> None:
    if not derived.contacts:
        page.line(shortened(derived.formula, _LONGEST_FORMULA), indent=2)
    for place, formula in list(derived.contacts.items())[:_CONTACTS]:
        page.line(f"Clearance at {place}:", indent=2)
        page.line(shortened(formula, _LONGEST_FORMULA), indent=4)
    page.more(len(derived.contacts) - _CONTACTS, "contacts")


def _terms(assembly: Assembly, nominal: float, coefficients: dict[str, float], page: Page) -> None:
    """A linear formula as a table: the gaps first, and then the dimensions by their effect."""

    def effect(name: str) -> float:
        if name not in assembly.dimensions:
            return math.inf
        return abs(coefficients[name]) * (assembly.dimensions[name].half_width or 0.0)

    rows = []
    for name in sorted(coefficients, key=effect, reverse=True)[:_TERMS]:
        width = assembly.dimensions[name].half_width if name in assembly.dimensions else None
        sizes = (
            ["", ""] if width is None else [rounding.significant(width), rounding.significant(effect(name))]
        )
        rows.append([name, f"{coefficients[name]:+.6g}", *sizes])
    page.line(f"It is {rounding.typed(nominal)}, plus each term's deviation times its coefficient.", indent=2)
    page.table(["term", ">coefficient", ">half-width", ">effect"], rows)
    page.more(len(coefficients) - _TERMS)
