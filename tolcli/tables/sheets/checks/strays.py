"""What was read without a fault, and may still not be what the sheet means."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise

from tolcli.errors import quoted
from tolcli.notation.numbers import plain_signs
from tolcli.tables.sheets.answers import NOMINAL, Answers, Doubt
from tolcli.tables.sheets.checks.limits import is_a_demand
from tolcli.tables.sheets.checks.spare_columns import names_a_record
from tolcli.tables.sheets.checks.statements import Statement
from tolcli.tables.sheets.layout.opening import Page
from tolcli.tables.sheets.parts.contributor import Contributor
from tolcli.tables.sheets.parts.directions import plus_or_minus
from tolcli.tables.sheets.parts.reading import cell_name
from tolcli.tables.sheets.parts.sums import Sum
from tolcli.tables.sheets.words import kind_of, names_a_gap, names_a_setting, names_an_allowance, words_of
from tolcli.tables.table import Table

_OF_NOMINAL = frozenset({NOMINAL})
# A size this near the sum of the others may be their total, out of date.
_NEAR, _NEAR_IF_NAMED = 0.05, 0.25
_LONGEST_RUN, _MOST_FORMULAS = 12, 20
_HALVED = re.compile(r"= ?\([^\W\d][^()]*-[^()]*\) ?/ ?2\b")  # as in "gap = (bore - pin)/2"
_ASSEMBLIES = {"assembly", "assy", "subassembly", "sub", "baugruppe", "kpl", "ensemble", "pack"}
_DIAMETERS = {"diameter", "dia", "diametral", "durchmesser", "diametre", "diametro", "直径"}
_RADII = {"radius", "rayon", "radio", "raggio", "半径"}
_OF_ALL_PARTS = {
    "general",
    "default",
    "unless",
    "untoleranced",
    "allgemeintoleranz",
    "angles",
    "angular",
    "x",
    "xx",
    "xxx",
}


def doubts_on_parts(page: Page, parts: list[Contributor], unit: str, answers: Answers) -> Iterator[Doubt]:
    """A total that passed for a part, or signs and factors that the sheet keeps where they are not read."""
    table, own_rows, said = page.table, {each.row for each in parts}, answers.rows
    formulas = [
        (number, plain_signs(cell[:300]))
        for number, row in page.cells.items()
        for cell in row
        if "=" in cell and number not in said
    ][:_MOST_FORMULAS]
    for number, text in formulas:
        if (
            number not in own_rows
            and _HALVED.search(text)
            and all(abs(each.coefficient) == 1 for each in parts)
        ):
            message = (
                f"{quoted(text)} halves what the table does not. Give the table a column of "
                f"coefficients, or say --row {table.row_label(number)}=out"
            )
            yield Doubt(table.problem(number, None, message), _OF_NOMINAL)
    yield from _odd_ones_out(table, parts, said)
    sized = [each for each in parts if each.size]
    is_unsigned = all(each.coefficient > 0 and not each.has_direction for each in parts)
    texts = [text for _, text in formulas]
    negative = [
        each
        for each in sized
        if is_unsigned and each.row not in said and _is_said_to_subtract(each.label, texts)
    ]
    for part in negative:
        message = f"does {quoted(part.label)} subtract? {plus_or_minus(table.row_label(part.row))}"
        yield Doubt(table.problem(part.row, None, message), _OF_NOMINAL)
    yield from _diameters(page, sized, said)
    for one, other in pairwise(sized):
        is_alike = len({(each.label.split("(")[0].strip(), each.coefficient) for each in (one, other)}) == 1
        is_alike &= one.limits != other.limits
        if is_alike and math.isclose(one.size, other.size, rel_tol=_NEAR) and other.row not in said:
            first, second = table.row_label(one.row), table.row_label(other.row)
            message = (
                f"is this a second {quoted(one.label)}, or a revision of the first? Say --row "
                f"{second}=part or --row {first}=out"
            )
            yield Doubt(table.problem(other.row, None, message), _OF_NOMINAL)
    closing = _closing_rows(sized, unit) if answers.area is None else ()
    for part, question in (*closing, *_repeats(sized)):
        name = table.row_label(part.row)
        if part.row not in said:
            message = f"{question} Say --row {name}=out if so, or --row {name}=part"
            yield Doubt(table.problem(part.row, None, message), _OF_NOMINAL)
    for part in [] if negative else _like_totals(sized, unit, is_unsigned):
        name = table.row_label(part.row)
        message = (
            f"{quoted(part.label)} is much like the sum of other parts. Say --row {name}=out if it is "
            "their total, "
            f"or --row {name}=part if it is a part"
            + ("; or --row ROWS=minus for those that subtract" if is_unsigned else "")
        )
        if not any(said.get(each.row) == "minus" for each in parts) and part.row not in said:
            yield Doubt(table.problem(part.row, None, message), _OF_NOMINAL)


def _closing_rows(sized: list[Contributor], unit: str) -> Iterator[tuple[Contributor, str]]:
    """A loop that lists its own gap adds up to 0. The gap is its smallest size, with the widest tolerance."""
    whole = Sum(sized, unit)
    if len(sized) < 3 or not whole.agrees(whole.nominal, 0, 6):
        return
    smallest = min(sized, key=lambda each: each.size)
    is_widest = all(smallest.half_width > each.half_width for each in sized if each is not smallest)
    if is_widest or names_a_gap(smallest.label):
        yield smallest, f"{quoted(smallest.label)} brings the sum to 0: is it the result?"


def _repeats(sized: list[Contributor]) -> Iterator[tuple[Contributor, str]]:
    """Parts at the end that were all listed before: apart from the rest, or the whole list again."""
    keys = [(each.label, each.limits, each.coefficient) for each in sized]
    first = {key: at for at, key in reversed(list(enumerate(keys)))}
    start = max(first.values(), default=0) + 1
    if start >= len(sized):
        return
    if sized[start].row > sized[start - 1].row + 1 or (start > 1 and keys[:start] == keys[start:]):
        yield from ((each, f"is {quoted(each.label)} only listed again?") for each in sized[start:])


def _odd_ones_out(table: Table, parts: list[Contributor], said: Mapping[int, str]) -> Iterator[Doubt]:
    """What is only a style where all the parts share it."""
    grey = [each for each in parts if table.withdrawal_of(each.row) == "grey"]
    subtracted = [each for each in parts if each.coefficient < 0 and each.is_swapped is not None]
    swapped = [each for each in subtracted if each.is_swapped]
    for odd, among, question in (
        (grey, parts, f"this {table.row_word} is greyed out: does it count?"),
        (swapped, subtracted, "its min is above its max, unlike the other parts that subtract: is it right?"),
    ):
        for part in odd if len(odd) < len(among) else []:
            name = table.row_label(part.row)
            if part.row not in said:
                message = f"{question} Say --row {name}=part or --row {name}=out"
                yield Doubt(table.problem(part.row, None, message))


def _diameters(page: Page, sized: list[Contributor], said: Mapping[int, str]) -> Iterator[Doubt]:
    """Among radii, or where a cell marks it out from the lengths, a diameter may count by half."""
    rows = {each: page.cells[each.row] for each in sized}
    has_radii = any(words_of(each.label) & _RADII for each in sized)
    diameters = [
        part
        for part, row in rows.items()
        if not words_of(" ".join(row)) & _RADII
        and any(words & _DIAMETERS and (has_radii or words <= _DIAMETERS) for words in map(words_of, row))
    ]
    for part in diameters if len(diameters) < len(sized) else []:
        if abs(part.coefficient) == 1 and part.row not in said:
            message = (
                f"does all of this diameter count, or half? Say --row {page.table.row_label(part.row)}=part "
                "for all, or give the radius and its tolerance with --cell"
            )
            yield Doubt(page.table.problem(part.row, None, message), _OF_NOMINAL)


def _like_totals(sized: list[Contributor], unit: str, is_unsigned: bool) -> Iterator[Contributor]:
    """Two plates may well be alike, but a bore and its shaft are only nearly so."""
    sums = [Sum([each], unit) for each in sized]
    whole = Sum(sized, unit)
    for at, (part, own) in enumerate(zip(sized, sums, strict=True)):
        is_last = at == len(sized) - 1
        apart = abs(whole.nominal - 2 * own.nominal) / abs(own.nominal)
        if len(sized) == 2:
            is_like = is_unsigned and not is_last and apart <= _NEAR and sums[0].middle != sums[1].middle
        elif is_last and part.coefficient > 0 and len(sized) > 2:
            has_the_spread = (
                not part.has_direction
                and math.isclose(whole.half_width, 2 * own.half_width)
                and own.half_width > 0
            )
            is_like = apart <= (_NEAR_IF_NAMED if kind_of(part.label) or has_the_spread else _NEAR)
            is_like |= names_a_gap(part.label) and not part.has_direction
        else:
            is_like = is_unsigned and apart <= _NEAR
        runs = sums[at + 1 : at + 1 + _LONGEST_RUN], sums[max(0, at - _LONGEST_RUN) : at][::-1]
        if part.count == 1 and (is_like or any(_sums_a_run(part, own, each) for each in runs)):
            yield part


def _sums_a_run(part: Contributor, own: Sum, neighbours: list[Sum]) -> bool:
    """As a subassembly does, which is listed beside its parts."""
    nominal = half_width = squares = 0.0
    is_named = bool(kind_of(part.label) or words_of(part.label) & _ASSEMBLIES)
    for count, each in enumerate(neighbours, 1):
        nominal, half_width, squares = (
            nominal + each.nominal,
            half_width + each.half_width,
            squares + each.rss**2,
        )
        has_the_spread = own.half_width > 0 and any(
            own.agrees(ours, own.half_width, 2) for ours in (half_width, squares**0.5)
        )
        if count > 1 and math.isclose(nominal, own.nominal) and (is_named or has_the_spread):
            return True
    return False


def _is_said_to_subtract(label: str, formulas: list[str]) -> bool:
    in_a_formula = re.compile(rf"=.*- ?\(?{re.escape(label)}(?!\w)", re.IGNORECASE)
    return bool(re.search(r"^- ?[^\W\d]|[(\[]-[)\]]", plain_signs(label))) or any(
        in_a_formula.search(each[:300]) for each in formulas
    )


def doubts_on_figures(table: Table, statements: list[Statement]) -> Iterator[Doubt]:
    """A toleranced size or an allowance that stands outside the table."""
    tolerances = {
        (each.row, each.column - 1): each.size.nominal for each in statements if each.size.nominal % 1
    }
    for each in statements:
        words = f"{each.lead} {each.label}"
        if (
            is_a_demand(each)
            or kind_of(each.label)
            or names_a_setting(words)
            or words_of(words) & _OF_ALL_PARTS
        ):
            continue
        ends = each.size.deviations
        is_a_size = ends is not None and ends[0] <= 0 <= ends[1] and each.size.form != "limits"
        is_a_size |= 0 < tolerances.get(
            (each.row, each.column), 0
        ) < each.size.nominal / 10 and not names_a_record(each.label)
        is_an_allowance = names_an_allowance(each.label) and each.size.nominal % 1 != 0
        if each.label and (is_a_size or is_an_allowance):
            message = (
                f"does {quoted(each.label)} belong in the sum? If so, give it a row of the table; "
                f"if not, say --cell {cell_name(table, each.row, each.column)}=-"
            )
            yield Doubt(table.problem(each.row, None, message))
