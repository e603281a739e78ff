"""The closing dimension, where a sheet lists it among the parts that add up to it."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from tolcli.errors import InputError, quoted
from tolcli.tables.labels import folded, is_error
from tolcli.tables.sheets.columns import Columns
from tolcli.tables.sheets.parts import BadCell, Contributor
from tolcli.tables.sheets.rows import Numbered
from tolcli.tables.table import Table

_CLOSING = re.compile(
    r"(nominal|mean|axial|radial|end|resulting|assembly)?(gap|clearance|play|interference|float)|closing\w*|requirement"
    r"|(axial)?spiel|spalt|schlie?ssmass|jeu|juego|holgura|gioco|间隙|封闭环|隙間|すきま|クリアランス"
)


class _Sum(NamedTuple):
    nominal: float
    middle: float  # of its limits
    half_widths: list[float]  # of each part in it


def closing_row(
    table: Table, columns: Columns, rows: list[Numbered], read: Mapping[int, Contributor | BadCell]
) -> tuple[int, str] | None:
    """The last or the first row, if it is what the others add up to; and a note on it."""
    if len(rows) < 3:
        return None
    for number, row in (rows[-1], rows[0]):
        label = columns.cell(row, "name") or columns.cell(row, "description")
        is_named = _names_a_gap(label)
        note = (
            f"{table.place(number)} ({quoted(label)}) is taken as the result of the others, and no part; "
            "a --range that holds it counts it"
        )
        candidate = read[number]
        if isinstance(candidate, BadCell):
            if is_named and not any(map(is_error, row)):
                return number, note
            continue
        others = [each for key, each in read.items() if key != number and isinstance(each, Contributor)]
        if len(others) < len(read) - 1:
            return None  # their faults come first
        alone, rest = _sum_of([candidate]), _sum_of(others)
        if _has_the_size_of(alone, rest) and (is_named or _has_the_tolerance_of(alone, rest)):
            return number, note
        if is_named and number == rows[-1][0]:
            message = (
                f"is {quoted(label)} a part, or the result? The others add up to {rest.nominal:.6g}. "
                "Give a --range with it or without it"
            )
            raise InputError(table.problem(number, None, message))
    return None


def _names_a_gap(label: str) -> bool:
    last_word = re.split(r"[ /()]+", label[:60])[-1]
    return any(_CLOSING.fullmatch(folded(text)) for text in (label, last_word))


def _sum_of(parts: list[Contributor]) -> _Sum:
    nominals, middles, half_widths = [], [], []
    for part in parts:
        count = int(part.keys.get("count", 1))
        coefficient = float(part.coefficient)
        low, high = map(float, part.ends)
        middle = float(part.nominal or 0) + (low + high) / 2
        nominal = middle if part.nominal is None else float(part.nominal)
        nominals.append(count * coefficient * nominal)
        middles.append(count * coefficient * middle)
        half_widths += [abs(coefficient) * (high - low) / 2] * count
    return _Sum(math.fsum(nominals), math.fsum(middles), half_widths)


def _has_the_size_of(row: _Sum, rest: _Sum) -> bool:
    """By nominals or by middles, whatever the sign."""
    rounding = 1e-3 * math.fsum(rest.half_widths) + 1e-12
    return any(
        abs(abs(size) - abs(total)) <= rounding
        for size in (row.nominal, row.middle)
        for total in (rest.nominal, rest.middle)
    )


def _has_the_tolerance_of(row: _Sum, rest: _Sum) -> bool:
    """By the worst case or by RSS, and wider than that of any one part."""
    half_width = row.half_widths[0]
    sums = math.fsum(rest.half_widths), math.hypot(*rest.half_widths)
    is_a_sum = any(math.isclose(half_width, each, rel_tol=0.02) for each in sums)
    return is_a_sum and half_width > max(rest.half_widths)
