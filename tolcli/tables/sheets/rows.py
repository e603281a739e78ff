"""Which rows of a stack spreadsheet are parts, and which are results, notes or the closing size."""

import math
import re
from collections.abc import Mapping

from tolcli.errors import InputError, listing, quoted
from tolcli.tables.cells import figure, is_bracketed
from tolcli.tables.grid import Merged
from tolcli.tables.labels import folded, is_error
from tolcli.tables.sheets.columns import Columns
from tolcli.tables.sheets.headings import FIGURES
from tolcli.tables.sheets.limits import side_of
from tolcli.tables.sheets.parts import BadCell, Contributor
from tolcli.tables.special_rows import is_result, overflow_message
from tolcli.tables.table import Table
from tolcli.tables.words import meaning_of

Numbered = tuple[int, list[str]]
_CLOSING = re.compile(
    r"(nominal|mean|axial|radial|end|resulting|assembly)?(gap|clearance|play|interference|float)|closing\w*|requirement"
    r"|(axial)?spiel|spalt|schlie?ssmass|jeu|juego|holgura|gioco|间隙|封闭环|隙間|すきま|クリアランス"
)
_FIGURE_OF_MERIT = re.compile(
    r"\w*(yield|ppm|dpmo|rejects?|rss|worstcase|sigma|ausschuss)\w*|(min|max|mean|nominal)\w*gap|gap(min|max)\w*"
)


def part_rows(
    table: Table, columns: Columns, rows: list[Numbered], brackets: str | None
) -> tuple[list[Numbered], list[Numbered], list[str]]:
    """The parts, the other rows, and notes that name those."""
    parts, others, reasons = list[Numbered](), list[Numbered](), dict[str, list[str]]()
    width = max(index + 1 for index, heading in enumerate(table.headings) if heading)
    start = min((index for role, index in columns.index.items() if role in FIGURES), default=width)
    is_over = is_broken = False
    last = rows[0][0] - 1 if rows else 0
    for number, row in rows:
        # Past a blank row or a total, a row may as well be a result as a part.
        is_broken, last = is_broken or (bool(parts) and number > last + 1), number
        figures = [cell for role in FIGURES if (cell := columns.cell(row, role))]
        has_figure = any(re.search("[0-9]", cell) or is_error(cell) for cell in figures)
        labels, reason = [cell for cell in row[: max(start, 1)] if cell], None
        is_total = any(map(is_result, labels))
        if figures and all(isinstance(cell, Merged) for cell in row if cell):
            continue  # the lower half of a tall row
        if how := None if table.is_turned else table.grid.withdrawn.get(number):
            reason = f"left out as {how}"
        elif is_over or is_total or not figures or row[:width] == table.headings[:width]:
            reason = "left out as totals or notes"
            is_over = is_over or (bool(parts) and is_total and not has_figure)
            is_broken = is_broken or (bool(parts) and is_total)
        elif {"min", "max"} & set(map(side_of, labels)) or (
            is_broken and any(map(_is_about_the_sum, labels))
        ):
            reason = "left out as totals or notes"
        elif parts and not has_figure and any(_is_about_the_sum(cell) or is_result(cell) for cell in figures):
            reason, is_over = "left out as totals or notes", True  # the headings of another block
        elif brackets == "reference" and is_bracketed(columns.cell(row, "nominal")):
            reason = "left out as reference sizes"
        elif figure(columns.cell(row, "count")) == 0:
            reason = "left out for a quantity of 0"
        elif table.delimiter == "," and any(map(figure, row[width : width + 1])):
            raise InputError(table.problem(number, width, overflow_message(table.delimiter)))
        if reason is None:
            parts.append((number, row))
        else:
            others += [] if how else [(number, row)]
            reasons.setdefault(reason, []).append(
                f"{table.place(number).partition(' ')[2]} ({quoted(next(filter(None, row)))})"
            )
    kind = table.place(1).partition(" ")[0]
    return parts, others, [f"{reason}: {kind} {listing(places, 20)}" for reason, places in reasons.items()]


def _is_about_the_sum(label: str) -> bool:
    return bool(meaning_of(label) or side_of(label) or _FIGURE_OF_MERIT.fullmatch(folded(label[:60])))


def _spans(part: Contributor) -> tuple[list[float], list[float]]:
    """What its nominal and its middle add to the sum; and each of its parts' half-widths."""
    count, (low, high), nominal = int(part.keys.get("count", 1)), map(float, part.ends), part.nominal
    middle, factor = float(nominal or 0) + (low + high) / 2, float(part.coefficient)
    return [count * factor * size for size in (middle if nominal is None else float(nominal), middle)], [
        abs(factor) * (high - low) / 2
    ] * count


def closing_row(
    table: Table, columns: Columns, rows: list[Numbered], read: Mapping[int, Contributor | BadCell]
) -> tuple[int, str] | None:
    """The first or last row, if it is what the others add up to; and a note on it."""
    for number, row in (rows[-1], rows[0]) if len(rows) > 2 else ():
        label, own = columns.cell(row, "name") or columns.cell(row, "description"), read[number]
        is_named = any(
            _CLOSING.fullmatch(folded(text)) for text in (label, *re.split(r"[ /()]+", label[:60])[-1:])
        )
        others = [
            _spans(each) for key, each in read.items() if key != number and isinstance(each, Contributor)
        ]
        note = (
            f"{table.place(number)} ({quoted(label)}) is taken as the result of the others, and no "
            f"part; a --range that holds it counts it"
        )
        if isinstance(own, BadCell):
            if is_named and not any(map(is_error, row)):
                return number, note
            continue
        if len(others) < len(read) - 1:
            return None  # their faults come first
        sums, widths = (
            [math.fsum(each[0][kind] for each in others) for kind in (0, 1)],
            [w for each in others for w in each[1]],
        )
        sizes, (width, *_) = _spans(own)
        adds_up = any(
            abs(abs(size) - abs(total)) <= 1e-3 * math.fsum(widths) + 1e-12
            for size in sizes
            for total in sums
        )
        as_wide = any(
            math.isclose(width, each, rel_tol=0.02) for each in (math.fsum(widths), math.hypot(*widths))
        )
        if adds_up and (is_named or (as_wide and width > max(widths, default=0.0))):
            return number, note
        if is_named and number == rows[-1][0]:
            message = (
                f"is {quoted(label)} a part, or the result? The others add up to {sums[0]:.6g}. Give "
                f"a --range with it or without it"
            )
            raise InputError(table.problem(number, None, message))
    return None
