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
    dimensions = result.stack.assembly.dimensions
    given = [name for name, each in result.dimensions.items() if each.given is not None]
    these = "this part" if len(given) == 1 else "these parts"
    sentence = phrases.headline(
        result, result.probability, f"fail with {these}" if given else "of assemblies fail"
    )
    if given and result.passed is not None:
        sentence = ("May be used: " if result.passed else "Do not use: ") + sentence
    facts = [phrases.model_fact(result.setup), ("Method", rounding.method(result.probability))]
    if given:
        facts.append(("Otherwise", f"{rounding.ppm(result.unconditional)} ppm, with parts as they come"))
    page.opening(phrases.opening(result, sentence, facts))
    shown = {
        name: each for name, each in result.dimensions.items() if each.searched or each.given is not None
    }
    rows = [row for name, each in shown.items() for row in _rows(dimensions[name], each)]
    page.heading(
        "Values that keep the risk within the limit" if result.checks else "The parts",
        ", each with the other given parts held" if result.checks and given else "",
    )
    page.table(["dimension", ">given", "", ">limits", ">acceptable", ""], rows)


def _rows(dimension: Dimension, each: Acceptance) -> list[list[Cell]]:
    scale = dimension.unit.scale
    scatter = (dimension.distribution.sigma or dimension.half_width or 0.0) / scale
    limits = (not dimension.is_deviation_component and phrases.drawn_limits(dimension)) or rounding.ABSENT
    acceptable = _stretch(each.accept, scale, scatter) if each.accept else "none" * each.searched
    given = "" if each.given is None else rounding.typed(each.given / scale)
    outside: Cell = ("out of tolerance", "yellow") if each.in_tolerance is False else ""
    unit = phrases.unit(dimension.unit)
    others: list[list[Cell]] = [
        ["", "", "", "", f"also {_stretch(ends, scale, scatter)}", unit] for ends in each.also_accept
    ]
    return [[dimension.name, given, outside, limits, acceptable, unit], *others]


def _stretch(ends: tuple[float, float], scale: float, scatter: float) -> str:
    low, high = (
        rounding.size(end / scale, scatter, inward) for end, inward in zip(ends, (1, -1), strict=True)
    )
    if math.isfinite(ends[0]):
        return f"{low} to {high}" if math.isfinite(ends[1]) else f"{low} or more"
    return f"up to {high}" if math.isfinite(ends[1]) else "any"
