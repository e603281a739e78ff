"""The sheet's own totals, held against ours."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from decimal import Decimal

from tolcli.errors import Problem, quoted
from tolcli.tables.sheets.answers import BOTH, NOMINAL, Doubt
from tolcli.tables.sheets.checks.limits import end_of, is_a_demand
from tolcli.tables.sheets.checks.statements import Statement
from tolcli.tables.sheets.layout.headings import SIZES, TOLERANCES, role_of
from tolcli.tables.sheets.parts.contributor import scale
from tolcli.tables.sheets.parts.sums import Sum, Total
from tolcli.tables.sheets.words import FIGURE, GAP, LOOSE, MERIT, TOTAL, is_statistical, kind_of, words_of
from tolcli.tables.table import Table

_ADJUSTED = {"adjusted", "modified", "mrss", "bender", "benderized", "factor", "monte", "statistical"}


@dataclass
class Verdict:
    confirmed: set[str] = field(default_factory=set)
    agreed: dict[str, list[int]] = field(default_factory=dict)  # the rows, by the name of the total
    doubts: list[Doubt] = field(default_factory=list)
    unclear: list[Statement] = field(default_factory=list)  # which may be limits
    unchecked: list[Statement] = field(default_factory=list)  # statistical, by a rule that is not ours


def check_totals(
    table: Table,
    statements: list[Statement],
    whole: Sum,
    pieces: list[Sum],
    unit: str,
    total_rows: Collection[int],
    limits: Collection[float],
) -> Verdict:
    """`pieces` are sums that a subtotal or another stack's total may show. `limits` are no totals."""
    verdict = Verdict()
    ours = list(whole.totals())
    theirs = [(piece, list(piece.totals())) for piece in pieces]
    first_row = min(part.row for part in whole.parts)
    has_processes = any(part.keys.keys() & {"cp", "cpk", "sigma", "distribution"} for part in whole.parts)
    for each in statements:
        kind = _kind(each, each.row in total_rows)
        if kind is None or is_a_demand(each):
            continue
        words = f"{each.lead} {each.label} {each.heading}"
        may_be_turned = "interference" in words_of(words)
        for figure in each.figures:
            factor = float(scale(each.unit, unit))
            value, places = float(figure) * factor, -int(figure.as_tuple().exponent) - math.log10(factor)
            total = _match(each, value, places, whole, ours) or (
                may_be_turned and _match(each, -value, places, whole, ours)
            )
            if total and _turns_deviations(each, value, places, whole):
                verdict.doubts.append(Doubt(_disagreement(table, each, figure, whole), None))
            elif total:
                if kind != MERIT and (value or total.name == "nominal" or each.role is None):
                    verdict.confirmed |= total.confirms
                    if total.name:
                        verdict.agreed.setdefault(total.name, []).append(each.row)
            elif (
                kind in (MERIT, LOOSE)
                or value in limits
                or any(_match(each, value, places, *piece) for piece in theirs)
            ):
                continue
            elif is_statistical(words) and (
                has_processes or words_of(words) & _ADJUSTED or any(map(str.isdigit, words))
            ):
                verdict.unchecked.append(each)
            elif kind == TOTAL:
                verdict.doubts.append(Doubt(_disagreement(table, each, figure, whole), None))
            elif each.row < first_row and (end_of(each.label) or kind == GAP):
                verdict.unclear.append(each)
            elif each.row >= first_row:
                verdict.doubts.append(
                    Doubt(_disagreement(table, each, figure, whole), BOTH if end_of(each.label) else None)
                )
                verdict.unclear.append(each)
    if {"parts that add", "parts that subtract"} <= verdict.agreed.keys():
        verdict.confirmed.add(NOMINAL)
    verdict.doubts = list({each.problem.line: each for each in reversed(verdict.doubts)}.values())[::-1]
    return verdict


def _turns_deviations(each: Statement, value: float, places: float, whole: Sum) -> bool:
    """Beside a negative size, a sheet may give the deviations of the signed figure. Its total shows that."""
    if (
        each.role != "plus"
        or is_statistical(each.lead)
        or not any(part.is_turned_round for part in whole.parts)
    ):
        return False
    return not any(
        whole.agrees(ours, value, places) for ours in (whole.worst_case[1] - whole.nominal, whole.half_width)
    )


def _kind(each: Statement, is_in_a_total_row: bool) -> str | None:
    """TOTAL, GAP or FIGURE if it should be one of our sums; MERIT or LOOSE if it only may be."""
    label, lead = kind_of(each.label), kind_of(each.lead)
    over = kind_of(each.heading)
    role = each.role or role_of(each.heading, {})
    if (
        MERIT in (label, over)
        or "%" in each.label + each.heading
        or "factor" in words_of(each.label + " " + each.heading)
    ):
        return MERIT
    is_among_words = each.label and role in ("name", "description", "direction")
    if (
        each.heading
        and not is_among_words
        and role not in (*SIZES, *TOLERANCES, "min", "max", "upper", "lower")
        and over is None
    ):
        return LOOSE if label or is_in_a_total_row else None  # under a column that we do not add up
    if (
        label == TOTAL
        or (lead == TOTAL and label in (FIGURE, GAP))
        or (over == TOTAL and label in (FIGURE, GAP))
    ):
        return TOTAL
    if is_in_a_total_row and each.label == each.lead:
        return TOTAL
    return label or (over if not each.label else None)


def _match(each: Statement, value: float, places: float, whole: Sum, totals: list[Total]) -> Total | None:
    words = f"{each.lead} {each.label} {each.heading}"
    role = each.role or role_of(each.heading, {})
    is_worst_case = bool(words_of(words) & {"worst", "wc", "arithmetic"}) and not is_statistical(words)
    end = end_of(each.label) or "-"
    # Under a tolerance's heading, a figure that is both a deviation and the minimum is the deviation.
    last = ("minimum", "maximum") if role in TOLERANCES else ()
    for total in sorted(totals, key=lambda total: (not total.name.startswith(end), total.name in last)):
        is_a_centre, is_a_spread = total.name in ("nominal", "mean"), len(total.confirms) == 1
        if (role in TOLERANCES and is_a_centre) or (role in SIZES and is_a_spread and not is_a_centre):
            continue
        if (total.is_statistical and is_worst_case) or not whole.agrees(total.value, value, places):
            continue
        if total.confirms or each.role or kind_of(each.label) != GAP:
            return total
    return None


def _disagreement(table: Table, each: Statement, figure: Decimal, whole: Sum) -> Problem:
    low, high = (round(end, 9) + 0.0 for end in whole.worst_case)
    name = " ".join(dict.fromkeys(filter(None, (each.lead, each.label, each.heading))))
    row = table.row_label(each.row)
    spread = f"RSS ±{whole.rss:.4g}" if is_statistical(name) else f"worst case {low:.7g} to {high:.7g}"
    message = (
        f"the sheet has {figure:f}{f' as {quoted(name)}' if name else ''}, but its {len(whole.parts)} "
        "parts add up to "
        f"{round(whole.nominal, 9) + 0.0:.7g}, with {spread} (±{whole.half_width:.6g}). Is a part missing "
        "or misread, or is the total "
        f"out of date? --totals ignore goes by the parts, and shows them; --row {row}=part counts this row "
        "as one"
    )
    return replace(table, headings=[]).problem(each.row, each.column, message)
