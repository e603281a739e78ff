"""What was read without a fault, and may still not be what the sheet means."""

import re
from collections.abc import Iterator, Mapping

from tolcli.errors import quoted
from tolcli.notation.numbers import plain_signs
from tolcli.tables.sheets.answers import NOMINAL, Doubt
from tolcli.tables.sheets.checks.limits import is_a_demand
from tolcli.tables.sheets.checks.statements import Statement
from tolcli.tables.sheets.layout.opening import Page
from tolcli.tables.sheets.parts.contributor import Contributor
from tolcli.tables.sheets.parts.reading import cell_name
from tolcli.tables.sheets.parts.sums import Sum
from tolcli.tables.sheets.words import kind_of, names_a_setting, names_an_allowance, words_of
from tolcli.tables.table import Table

_OF_NOMINAL = frozenset({NOMINAL})
# How near a size must come to the sum of the others to be suspected of being it; further, if named like a total.
_NEAR, _NEAR_IF_NAMED = 0.05, 0.25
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


def doubts_on_signs(
    page: Page, parts: list[Contributor], unit: str, said: Mapping[int, str]
) -> Iterator[Doubt]:
    """A total that passed for a part, or signs that the sheet keeps where they are not read."""
    table = page.table
    if any(part.row in said and not part.coefficient > 0 for part in parts):
        return
    sized = [each for each in parts if each.size]
    is_unsigned = all(each.coefficient > 0 and not each.has_direction for each in parts)
    formulas = [plain_signs(cell) for row in page.cells.values() for cell in row if "=" in cell][:20]
    whole = Sum(sized, unit).nominal
    is_hinted = is_unsigned and any(_is_said_to_subtract(each.label, formulas) for each in sized)
    for part in (each for each in sized if each.row not in said and each.coefficient > 0):
        name, own = table.row_label(part.row), Sum([part], unit).nominal
        near = _NEAR_IF_NAMED if kind_of(part.label) and part is sized[-1] else _NEAR
        is_the_rest = (
            not is_hinted
            and abs(whole - 2 * own) <= near * own
            and _may_be_the_rest(part, sized, is_unsigned)
        )
        if is_unsigned and _is_said_to_subtract(part.label, formulas):
            message = f"does {quoted(part.label)} subtract? Say --row {name}=minus, or --row {name}=plus"
        elif is_the_rest:
            message = (
                f"{quoted(part.label)} is about the sum of the other parts. Say --row {name}=out if it is their total, "
                f"--row {name}=part if it adds to them, or --row ROWS=minus for the rows that subtract"
            )
        else:
            continue
        yield Doubt(table.problem(part.row, None, message), _OF_NOMINAL)
        if is_the_rest:
            return


def _may_be_the_rest(part: Contributor, sized: list[Contributor], is_unsigned: bool) -> bool:
    """Two plates may well be alike, but a bore and its shaft are only nearly so."""
    if len(sized) == 2:
        one, other = sized
        return (
            is_unsigned
            and (one.size != other.size or one.middle != other.middle)
            and not any(each.count > 1 for each in sized)
            and part is one
        )
    return len(sized) > 2 and part.count == 1 and (is_unsigned or part is sized[-1])


def _is_said_to_subtract(label: str, formulas: list[str]) -> bool:
    in_a_formula = re.compile(rf"=.*- ?\(?{re.escape(label)}(?!\w)", re.IGNORECASE)
    return bool(re.search(r"^- ?[^\W\d]|[(\[]-[)\]]", plain_signs(label))) or any(
        in_a_formula.search(each[:300]) for each in formulas
    )


def doubts_on_figures(table: Table, statements: list[Statement]) -> Iterator[Doubt]:
    """A toleranced size or an allowance that stands outside the table."""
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
        is_an_allowance = names_an_allowance(each.label) and each.size.nominal % 1 != 0
        if each.label and (is_a_size or is_an_allowance):
            message = (
                f"does {quoted(each.label)} belong in the sum? If so, give it a row of the table; "
                f"if not, say --cell {cell_name(table, each.row, each.column)}=-"
            )
            yield Doubt(table.problem(each.row, None, message))
