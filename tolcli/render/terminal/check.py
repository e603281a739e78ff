"""The result of `check`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.render import rounding
from tolcli.render.check_words import footnotes, limit, located, movement, status, tally, unsettled
from tolcli.render.printable import Cell
from tolcli.studies.check import CheckRun

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page


def show(result: CheckRun, page: Page) -> None:
    """Lines are not wrapped or aligned by their paths, so that each can be searched for and clicked."""
    width = max((len(status(each)[0]) for each in result.files), default=0)
    shown = [rounding.ppm(each.probability, limit(each)) for each in result.files]
    ppm_width = max(map(len, shown), default=0)
    for each, ppm in zip(result.files, shown, strict=True):
        label, style = status(each)
        stated = limit(each)
        extras = [] if stated is None else [f"limit {rounding.typed(stated)}"]
        if unsettled(each):
            extras.append("not settled")
        if result.has_baseline and (moved := movement(each)):
            extras.append(moved)
        cells: list[Cell] = [(label.ljust(width), style), f"  {ppm:>{ppm_width}} ppm  {each.path}"]
        page.unwrapped(*cells, (f"  ({'; '.join(extras)})" if extras else "", "dim"))
    details = [line for each in result.files for line in located(each)[:20]] + footnotes(result)
    page.blank()
    for line in details:
        page.line(line)
    if details:
        page.blank()
    page.line((tally(result), "bold"))
