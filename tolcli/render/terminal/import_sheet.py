"""The receipt of an import: each part as it was read, their sum, and what else was on the sheet."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render.rounding import typed
from tolcli.render.terminal import new_file
from tolcli.studies.import_sheet import Imported, PartRead, Receipt, StackRead

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_PLACES = 9  # beyond these lies only the noise of adding up


def show(result: Imported, page: Page) -> None:
    if result.written is not None:
        show_receipt(result.receipt, page)
    new_file.show(result, page)


def show_receipt(receipt: Receipt, page: Page) -> None:
    for stack in receipt.stacks:
        count = len(stack.parts)
        unit = "inches" if stack.unit == "in" else stack.unit
        page.line((stack.requirement, "bold"), f" is the sum of {count} part{'s' * (count > 1)}, in {unit}")
        page.table(
            [f">{receipt.row_word}", "part", ">sign", ">size", ">tolerance", "read as"],
            (
                [each.row, each.label, _sign(each), *_size(each, stack.unit), each.remark]
                for each in stack.parts
            ),
        )
        page.blank()
        low, high = map(_figure, stack.worst_case)
        facts = [
            ("Nominal", f"{_figure(stack.nominal)} {stack.unit}"),
            ("Worst case", f"{low} to {high} {stack.unit}"),
            ("Own totals", _totals(stack, receipt)),
        ]
        page.facts(facts + (_unused(receipt) if stack is receipt.stacks[-1] else []))
        page.blank()


def _figure(value: float) -> str:
    return typed(round(value, _PLACES))


def _sign(part: PartRead) -> str:
    factor = "" if abs(part.coefficient) == 1 else f"{abs(part.coefficient):.6g}"
    return ("+" if part.coefficient > 0 else "-") + factor + (f" x{part.count}" if part.count > 1 else "")


def _size(part: PartRead, unit: str) -> tuple[str, str]:
    nominal = sum(part.limits) / 2 if part.nominal is None else part.nominal
    low, high = (round(end - nominal, _PLACES) for end in part.limits)
    upper, lower = (("+" if end > 0 else "") + typed(end) for end in (high, low))
    size = _figure(nominal) + ("" if part.unit in (unit, "none") else f" {part.unit}")
    return size, f"±{typed(high)}" if low == -high else f"{upper}/{lower}"


def _totals(stack: StackRead, receipt: Receipt) -> str:
    if not receipt.are_totals_checked:
        return "Not checked, as you said."
    if not stack.agreed:
        return "The sheet has none to check this by, so look over each sign."
    rows = list(dict.fromkeys(row for rows in stack.agreed.values() for row in rows))
    places = f"{receipt.row_word}{'s' * (len(rows) > 1)} {listing(rows)}"
    return f"They agree: {listing(stack.agreed)} ({places})."


def _unused(receipt: Receipt) -> list[tuple[str, str]]:
    by_reason: dict[str, list[str]] = {}
    for place, reason in receipt.unused:
        by_reason.setdefault(reason, []).append(place)
    lines = [f"{listing(places, 20)}: {reason}" for reason, places in by_reason.items()]
    return [("" if at else "Not used", line) for at, line in enumerate(lines)]
