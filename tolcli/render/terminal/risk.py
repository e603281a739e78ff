"""The result of `risk`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tolcli.render import phrases, rounding
from tolcli.render.printable import Cell
from tolcli.studies.risk import Acceptance, Risk

if TYPE_CHECKING:
    from tolcli.model.dimension import Dimension
    from tolcli.render.terminal.page import Page


def show(result: Risk, page: Page) -> None:
    given = [name for name, each in result.dimensions.items() if each.given is not None]
    facts = [phrases.model_fact(result.setup), phrases.method_fact(result.probability)]
    if given:
        facts.insert(
            0, ("Usually", f"{rounding.ppm(result.unconditional)} ppm fail, with parts as they come")
        )
    page.opening(phrases.opening(result, _headline(result, len(given)), facts))
    rows = []
    for name, each in result.dimensions.items():
        if each.searched or each.given is not None:
            rows += _rows(result.stack.assembly.dimensions[name], each)
    page.heading("Sizes of one part that keep the ppm within the limit" if result.checks else "The parts")
    page.table(["dimension", ">given", "", ">limits", ">acceptable", ""], rows)
    if result.checks and given and len(rows) > 1:
        page.line("Each range takes the other parts as given, or else as they come.", indent=2)


def _headline(result: Risk, given: int) -> str:
    if not given:
        return phrases.headline(result, result.probability)
    subject = "fail with this part" if given == 1 else "fail with these parts"
    advice = {True: "May be used: ", False: "Do not use: ", None: ""}[result.passed]
    return advice + phrases.headline(result, result.probability, subject)


def _rows(dimension: Dimension, each: Acceptance) -> list[list[Cell]]:
    scale, unit = dimension.unit.scale, phrases.unit(dimension.unit)
    scatter = (dimension.distribution.sigma or dimension.half_width or 0.0) / scale
    limits = "" if dimension.is_deviation_component else phrases.drawn_limits(dimension)
    if each.accept:
        acceptable = _stretch(each.accept, scale, scatter)
    elif each.searched:
        acceptable = "none"
    else:
        acceptable = ""
    given = "" if each.given is None else rounding.typed(each.given / scale)
    outside: Cell = ("out of tolerance", "yellow") if each.in_tolerance is False else ""
    others: list[list[Cell]] = [
        ["", "", "", "", f"also {_stretch(ends, scale, scatter)}", unit] for ends in each.also_accept
    ]
    return [[dimension.name, given, outside, limits or rounding.ABSENT, acceptable, unit], *others]


def _stretch(ends: tuple[float, float], scale: float, scatter: float) -> str:
    """Rounded inward, so that every size shown is acceptable."""
    low = rounding.size(ends[0] / scale, scatter, toward=1)
    high = rounding.size(ends[1] / scale, scatter, toward=-1)
    if math.isfinite(ends[0]):
        return f"{low} to {high}" if math.isfinite(ends[1]) else f"{low} or more"
    return f"up to {high}" if math.isfinite(ends[1]) else "any"
