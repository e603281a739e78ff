"""What a CAD model holds, and the receipt of its import."""

from __future__ import annotations

import shlex
from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render.rounding import typed
from tolcli.render.terminal import model_callouts, new_file
from tolcli.studies.explain_model import ExplainedModel, PartListed
from tolcli.studies.import_model import ImportedModel

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_MOST_PARTS = 60


def show(result: ExplainedModel | ImportedModel, page: Page) -> None:
    if isinstance(result, ExplainedModel):
        _show_contents(result, page)
        return
    if result.written is not None:
        show_receipt(result, page)
    new_file.show(result, page, "analyze" if result.loop else "explain")


def _counted(count: int, what: str) -> str:
    return f"{count} {what}{'s' * (count != 1)}"


def _show_contents(result: ExplainedModel, page: Page) -> None:
    model = result.model
    solids, parts = _counted(len(model.instances), "solid"), _counted(len(result.parts), "different part")
    page.opening([(("RESULT", "bold"), f"{solids}, of {parts}."), ("Model", model.path)])
    page.heading("Parts")
    page.table(
        ["part", ">copies", "named in the model", ">size, mm", ">planes", ">holes", ">pins"],
        map(_row, result.parts[:_MOST_PARTS]),
    )
    page.more(len(result.parts) - _MOST_PARTS, "parts")
    model_callouts.show(result.drawing, page)
    page.blank()
    page.unwrapped(f"To see their faces, run: tol view {shlex.quote(model.path)}")


def _row(part: PartListed) -> list[str]:
    size = " x ".join(f"{float(f'{each:.3g}'):g}" for each in part.size)
    counts = (str(part.faces.get(kind, "")) for kind in ("plane", "hole", "pin"))
    copies = str(len(part.names)) if len(part.names) > 1 else ""
    names = part.names[0] + (" ..." if copies else "")
    return [names, copies, part.label if part.label != part.names[0] else "", size, *counts]


def show_receipt(result: ImportedModel, page: Page) -> None:
    if not (loop := result.loop):
        page.facts(model_callouts.counts(result.drawing))
        page.blank()
        return
    joints = [f"{kind}: {', '.join(features)}" for kind, features in loop.joints]
    solids = _counted(len(result.model.instances), "solid")
    page.facts(
        [
            ("Gap", f"{typed(loop.nominal)} {loop.unit}, between {' and '.join(loop.between)}"),
            ("Loop", f"{listing(loop.parts, 12)} ({len(loop.parts)} of {solids})"),
            *(("" if at else "Joints", text) for at, text in enumerate(joints)),
            *([("Callouts", f"{len(loop.callouts)} from the model")] if loop.callouts else []),
            ("Assumed", _counted(len(loop.assumed), "tolerance")),
        ]
    )
    page.blank()
