"""A stack spreadsheet as chains of contributors, with an account of all else that is on it."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.notation.units import MILLIMETRES
from tolcli.tables.labels import is_error, split_unit, squeezed
from tolcli.tables.sheets.answers import NOMINAL, OUT, Answers, Doubt, Standards, offering_out
from tolcli.tables.sheets.checks.limits import Limit, limits_in, may_state_limits, side_of
from tolcli.tables.sheets.checks.spare_columns import account_for
from tolcli.tables.sheets.checks.statements import Statement, statements_in
from tolcli.tables.sheets.checks.strays import doubts_on_figures, doubts_on_parts
from tolcli.tables.sheets.checks.title_block import defaults_in
from tolcli.tables.sheets.checks.totals import Verdict, check_totals
from tolcli.tables.sheets.layout.blocks import holds_a_figure
from tolcli.tables.sheets.layout.columns import Columns
from tolcli.tables.sheets.layout.headings import FIGURES, ROLES
from tolcli.tables.sheets.layout.opening import Page, open_page
from tolcli.tables.sheets.parts.contributor import Contributor
from tolcli.tables.sheets.parts.names import better_names
from tolcli.tables.sheets.parts.reading import Parts
from tolcli.tables.sheets.parts.sums import Sum
from tolcli.tables.sheets.sections import Section, sections_of
from tolcli.tables.sheets.stacks import JOINED, Stack, chosen, stacks_among

_MOST_QUESTIONS = 12
_MOST_PIECES = 40


class Unused(NamedTuple):
    place: str  # such as "row 5 ('Shim')" or "column 'Notes'"
    reason: str


@dataclass(frozen=True)
class Chain:
    title: str
    contributors: list[Contributor]
    unit: str  # of most of its parts, and of the figures round them
    limits: list[Limit]  # of the sum, as stated round the table
    agreed: dict[str, list[str]]  # the places of the sheet's own totals that agree, by what they are


@dataclass(frozen=True)
class Sheet:
    name: str
    row_word: str
    row_labels: dict[int, str]
    chains: list[Chain]
    unused: list[Unused]
    warnings: list[str]


class _Reading(NamedTuple):
    sheet: Sheet
    open_doubts: list[Doubt]
    confirmed: set[str]  # by the totals of every chain


def read_sheet(
    path: str | os.PathLike[str],
    answers: Answers,
    standards: Standards,
    sheet: str | None,
    encoding: str | None,
) -> Sheet:
    """Where a cell can be read in two ways, the sheet's totals may say which. The rest is asked."""
    page = open_page(path, answers, sheet, encoding)
    _refuse_unknown_places(page, answers)
    first = _read(page, answers, standards)
    if not first.open_doubts:
        return first.sheet
    choices = {each.otherwise: each.bears_on or frozenset() for each in first.open_doubts if each.otherwise}
    for changes in (each for count in range(len(choices)) for each in combinations(choices, count + 1)):
        changed: dict[str, Any] = dict(changes)
        try:
            other = _read(page, replace(answers, **changed), standards)
        except InputError:
            continue
        if not other.open_doubts and all(choices[each] <= other.confirmed for each in changes):
            return other.sheet
    raise InputError(*list(dict.fromkeys(_asked(each) for each in first.open_doubts))[:_MOST_QUESTIONS])


def _asked(doubt: Doubt) -> Problem:
    """A question that --row answers is about that row."""
    problem = doubt.problem
    row = re.search(r"--row (?!ROWS)(\w+)=", problem.message)
    return replace(problem, message=offering_out(problem.message, row[1])) if row else problem


def roles_said(columns: Mapping[str, str]) -> dict[str, str]:
    for heading, role in columns.items():
        if role.lower() not in ROLES:
            raise InputError(
                Problem(f"unknown role {quoted(role)}; {suggest(role, ROLES)}", key=f"--column {heading}")
            )
    return {squeezed(heading): role.lower() for heading, role in columns.items()}


def _refuse_unknown_places(page: Page, answers: Answers) -> None:
    known = set()
    for block in page.blocks:
        headings = block.table.headings
        known |= {
            squeezed(text)
            for each in headings
            for text in (each, split_unit(each)[0], each.split("(")[0].split("[")[0])
        }
        known |= (
            {Columns(block, {}).key(index).lower() for index in range(block.left, block.right)}
            if answers.columns
            else set()
        )
    if missing := answers.columns.keys() - known:
        message = f"there is no heading {quoted(min(missing))}; check --column"
        raise InputError(Problem(message, page.table.name, page.blocks[0].table.heading_row))
    if answers.rows and not answers.rows.keys() & page.cells.keys():
        raise InputError(
            Problem(f"{page.table.place(min(answers.rows))} is empty; check --row", page.table.name)
        )
    in_tables = {number for block in page.blocks for number, _ in block.rows}
    meant = {number for number in answers.rows.keys() & page.cells.keys() if answers.rows[number] != OUT}
    if meant and not meant & in_tables:
        message = f"{page.table.place(min(meant))} is under no headings, so it cannot be a part; check --row"
        raise InputError(Problem(message, page.table.name))


def _read(page: Page, answers: Answers, standards: Standards) -> _Reading:
    sections = _sections(page, answers, standards)
    if not any(each.is_filled for each in sections):
        doubts = [each.problem for section in sections for each in section.doubts]
        message = "has headings but no parts, only results; check the headings, or map them with --column"
        raise InputError(*doubts or [Problem(message, page.table.name, page.blocks[0].table.heading_row)])
    statements = _statements(page, sections, answers)
    whole = Stack("", sections)
    stacks = stacks_among(sections)
    is_joined = (answers.stack or "").lower() == JOINED
    if len(stacks) > 1 and not is_joined and not answers.stack and whole.parts:
        last = max(part.row for part in whole.parts)
        has_loops = any(each.columns.loops for each in sections)
        late = [each for each in statements if each.row > last]
        grand = _verdict(page, whole, [], late, answers)
        is_joined = (
            NOMINAL in grand.confirmed
            and not grand.doubts
            and not has_loops
            and not any(
                NOMINAL in _verdict(page, each, [], late, answers).confirmed for each in stacks if each.parts
            )
        )
        is_joined |= all(number in answers.rows for each in stacks[1:] for number in each.rows)
    stacks = [whole] if is_joined else stacks
    wanted = stacks if is_joined else chosen(stacks, answers.stack)
    if faults := [fault for stack in wanted for each in stack.sections for fault in each.faults]:
        raise InputError(*faults)
    accounts = [_account(page, each, stacks, statements, answers) for each in wanted]
    sheets = [each.sheet for each in accounts]
    table = page.table
    others = [
        Unused(f"the stack in {table.place(each.rows[0])}", "not chosen")
        for each in stacks
        if each not in wanted
    ]
    sheet = Sheet(
        table.name,
        table.row_word,
        {number: table.row_label(number) for number in page.cells},
        [chain for each in sheets for chain in each.chains],
        list(dict.fromkeys([*(unused for each in sheets for unused in each.unused), *others])),
        list(dict.fromkeys([*table.warnings, *(text for each in sheets for text in each.warnings)])),
    )
    doubts_left = [doubt for each in accounts for doubt in each.open_doubts]
    return _Reading(sheet, doubts_left, set.intersection(*(each.confirmed for each in accounts)))


def _sections(page: Page, answers: Answers, standards: Standards) -> list[Section]:
    tables = [(block, Columns(block, answers.columns)) for block in page.blocks]
    words = dict(page.cells)
    for block, columns in tables:
        filled = [
            number
            for number, row in block.rows
            if any(holds_a_figure(columns.cell(row, role)) for role in FIGURES)
        ]
        for number in words.keys() & {*range(block.table.heading_row, block.rows[0][0]), *filled}:
            words[number] = _blanked(words[number], block.left, block.right)
    defaults = defaults_in({**page.title_block, **words}, page.table.name, answers.units)
    sections: list[Section] = []
    for block, columns in tables:
        for own in [columns.of_loop(index) for index in columns.loops] or [columns]:
            titled = replace(block, title=own.heading("direction")) if columns.loops else block
            parts = Parts(titled, own, defaults, answers, standards)
            sections += sections_of(titled, own, parts, answers, sections)
    return sections


def _blanked(row: list[str], left: int, right: int) -> list[str]:
    return ["" if left <= index < right else cell for index, cell in enumerate(row)]


def _statements(page: Page, sections: list[Section], answers: Answers) -> list[Statement]:
    """From every cell that is no heading, and belongs to no part."""
    cells = {number: row for number, row in page.cells.items() if answers.rows.get(number) != OUT}
    roles: dict[int, dict[int, tuple[str, str | None]]] = {}
    for section in sections:
        block, columns = section.block, section.columns
        first_row = block.rows[0][0]
        taken = [
            *section.rows,
            *(number for number, _, _ in section.left_out),
            *range(block.table.heading_row, first_row),
        ]
        for number in cells.keys() & taken:
            cells[number] = _blanked(cells[number], block.left, block.right)
        for number in cells.keys() & section.totals:
            for index in columns.passed_over:  # its total is that of another design
                cells[number] = _blanked(cells[number], index, index + 1)
    for block, columns in {id(each.block): (each.block, each.columns) for each in sections}.values():
        corner = next(filter(None, columns.headings), "")
        is_of_demands = side_of(corner) == "both" and not any(
            each.parts for each in sections if each.block is block
        )
        own = {
            index: (
                f"{corner if is_of_demands else ''} {columns.headings[index]}".strip(),
                role if (role := columns.role_at(index)) in FIGURES else columns.products.get(index),
            )
            for index in range(block.left, block.right)
        }
        for number, _ in block.rows:
            roles.setdefault(number, {}).update(own)
    return statements_in(cells, roles)


def _unit_of(parts: list[Contributor]) -> str:
    units = Counter(each.unit for each in parts)
    return next((unit for unit, _ in units.most_common() if unit in MILLIMETRES), parts[0].unit)


def _verdict(
    page: Page, stack: Stack, others: list[Stack], statements: list[Statement], answers: Answers
) -> Verdict:
    if not answers.checks_totals:
        return Verdict()
    unit = _unit_of(stack.parts)
    filled = [each.parts for each in stack.sections if each.parts][:_MOST_PIECES]
    running = [[part for parts in filled[:end] for part in parts] for end in range(2, len(filled))]
    pieces = [
        *(filled if len(filled) > 1 else []),
        *running,
        *(each.parts for each in others[:_MOST_PIECES] if each.parts),
    ]
    totals = {number for each in stack.sections for number in each.totals}
    sums = [Sum(parts, unit) for parts in pieces]
    return check_totals(page.table, statements, Sum(stack.parts, unit), sums, unit, totals, answers.limits)


def _owner(statement: Statement, stacks: list[Stack]) -> Stack | None:
    """The nearest stack above it and in its columns. None for what stands above them all."""
    above = [each for each in stacks if each.sections[0].top <= statement.row]
    left = [each for each in above if each.sections[0].block.left <= statement.column] or above
    return max(left, key=lambda each: (each.sections[0].top, each.sections[0].block.left), default=None)


def _account(
    page: Page, stack: Stack, stacks: list[Stack], statements: list[Statement], answers: Answers
) -> _Reading:
    """One stack, and what the sheet leaves open about it."""
    table, parts = page.table, stack.parts
    unit = _unit_of(parts)
    own = [each for each in statements if _owner(each, stacks) in (stack, None)]
    verdict = _verdict(page, stack, [each for each in stacks if each is not stack], own, answers)
    limits, aims = limits_in(own)
    doubts = [each for section in stack.sections for each in section.doubts] + _other_units(
        stack, unit, answers
    )
    unused = [
        Unused(table.place(number) + (f" ({quoted(label)})" if label else ""), reason)
        for section in stack.sections
        for number, label, reason in section.left_out
    ]
    warnings = [text for part in parts for text in part.warnings]
    labels: dict[Contributor, str] = {}
    for columns in dict.fromkeys(each.columns for each in stack.sections if each.parts):
        sections = [each for each in stack.sections if each.columns is columns]
        rows = {number: row for each in sections for number, row in each.rows.items()}
        its_parts = [part for each in sections for part in each.parts]
        names, naming = better_names(columns, rows, its_parts)
        labels |= {part: names[part.row] for part in its_parts if part.row in names}
        harmless, open_columns, first_question = account_for(columns, rows, its_parts, unit, naming)
        if first_question:
            raise InputError(first_question.problem)
        word = "row" if table.is_turned else "column"
        unused += [Unused(f"{word} {name}", reason) for name, reason in harmless]
        unused += [
            Unused(each.problem.key.split(", ")[-1], "the sheet's totals leave it out too")
            for each in open_columns
            if each.problem.key
        ]
        doubts += open_columns
        warnings += columns.notes
    agreed = {
        name: [table.row_label(row) for row in dict.fromkeys(rows_)] for name, rows_ in verdict.agreed.items()
    }
    checked = {row for rows_ in verdict.agreed.values() for row in rows_} | {each.row for each in limits}
    first_row = min(part.row for part in parts)
    doubts += doubts_on_parts(page, parts, unit, answers)
    doubts += doubts_on_figures(table, [each for each in own if each.row not in checked])
    reason = (
        "no part, and no total that can be checked" if answers.checks_totals else "no part, and not checked"
    )
    unused += [
        Unused(table.place(each.row) + (f" ({quoted(each.lead)})" if each.lead else ""), reason)
        for each in own
        if each.row not in checked and (each.row >= first_row or each in verdict.unchecked)
    ]
    unused += [
        Unused(table.place(number), "as you said")
        for number in page.cells
        if answers.rows.get(number) == OUT
        and not any(number == each[0] for section in stack.sections for each in section.left_out)
    ]
    unused += [
        Unused(table.place(number), "a total with no value to check")
        for section in stack.sections
        for number in section.totals
        if number not in checked and any(map(is_error, page.cells[number]))
    ]
    listed = checked | {each.row for each in statements if each.row >= first_row} | answers.rows.keys()
    unused += _unread_demands(page, stacks, listed | {each.row for each in aims})
    if not limits and (unclear := [*aims, *verdict.unclear]):
        places = dict.fromkeys(
            f"{quoted(each.label or each.heading)} in {table.place(each.row)}" for each in unclear
        )
        warnings.append(
            f"not taken as limits, since they may be results or aims: {listing(places)}; --min and --max "
            "state limits"
        )
    left = [
        each
        for each in [*doubts, *verdict.doubts]
        if each.bears_on is None or not each.bears_on <= verdict.confirmed
    ]
    named = [replace(part, label=labels.get(part, part.label)) for part in parts]
    chain = Chain(stack.title, named, unit, limits, agreed)
    return _Reading(Sheet(table.name, table.row_word, {}, [chain], unused, warnings), left, verdict.confirmed)


def _unread_demands(page: Page, stacks: list[Stack], listed: set[int]) -> list[Unused]:
    """Lines round the parts that seem to state limits, in words that could not be read."""
    sections = [each for stack in stacks for each in stack.sections]
    taken = listed.union(
        *(each.rows for each in sections),
        (number for each in sections for number, _, _ in each.left_out),
        (each.block.table.heading_row for each in sections),
    )
    return [
        Unused(f"{page.table.place(number)} ({quoted(text)})", "not read as limits; give --min and --max")
        for number, row in page.cells.items()
        if number not in taken and may_state_limits(text := " ".join(filter(None, row))[:300])
    ]


def _other_units(stack: Stack, unit: str, answers: Answers) -> list[Doubt]:
    """An angle adds to lengths only through a lever, which may be per degree or per radian."""
    table = stack.sections[0].block.table
    return [
        Doubt(
            table.problem(
                part.row,
                None,
                f"is in {part.unit}, among lengths. Say --row {table.row_label(part.row)}=part if each "
                f"{part.unit} adds "
                f"{abs(part.coefficient).normalize():f} {unit}, or --row {table.row_label(part.row)}=out",
            )
        )
        for part in stack.parts
        if unit in MILLIMETRES and part.unit in ("deg", "rad") and part.row not in answers.rows
    ]
