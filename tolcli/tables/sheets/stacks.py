"""Which parts of a sheet belong together. Several stacks are never added up."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from tolcli.errors import InputError, Problem, quoted
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import squeezed
from tolcli.tables.sheets.layout.blocks import holds_a_figure
from tolcli.tables.sheets.parts.contributor import Contributor
from tolcli.tables.sheets.sections import Section
from tolcli.tables.sheets.words import direction_in_title, kind_of

ALL, JOINED = "all", "joined"


@dataclass(frozen=True, eq=False)
class Stack:
    title: str
    sections: list[Section]

    @property
    def parts(self) -> list[Contributor]:
        return [part for each in self.sections for part in each.parts]

    @property
    def rows(self) -> list[int]:
        return sorted(number for each in self.sections for number in each.rows)


def stacks_among(sections: list[Section]) -> list[Stack]:
    """One, unless the layout or a column divides the parts into several that could each stand alone."""
    groups: list[list[Section]] = [[]]
    last = None
    for section in sections:
        if section.is_filled and last and _starts_another(groups[-1], last, section, sections):
            groups.append([])
        groups[-1].append(section)
        last = section if section.is_filled else last
    stacks = [Stack(next((each.title for each in group if each.is_filled), ""), group) for group in groups]
    return [each for stack in stacks for each in _by_column(stack)]


def _starts_another(group: list[Section], last: Section, section: Section, sections: list[Section]) -> bool:
    if direction_in_title(last.title) and direction_in_title(section.title) == -(
        direction_in_title(last.title) or 0
    ):
        return False
    if section.columns is not last.columns or (last.is_closed and last.totals):
        return True
    before = [part for each in group for part in each.parts]
    after = list(section.parts)
    for each in sections[sections.index(section) + 1 :]:
        if each.title or each.columns is not section.columns:
            break
        after += each.parts
    if section.title and kind_of(section.title):
        return True
    return _may_stand_alone(before) and _may_stand_alone(after)


def _may_stand_alone(parts: list[Contributor]) -> bool:
    sized = [each for each in parts if each.size]
    return len(sized) > 1 and any(each.coefficient > 0 for each in sized)


def _is_a_loop(parts: list[Contributor]) -> bool:
    return len({each.coefficient > 0 for each in parts if each.size}) == 2


def _by_column(stack: Stack) -> Iterator[Stack]:
    """A column may name the stack of each row, or number the rows of each from 1."""
    columns = next((each.columns for each in stack.sections if each.is_filled), stack.sections[0].columns)
    rows = {number: row for each in stack.sections for number, row in each.rows.items()}
    named = [columns.index["stack"]] if "stack" in columns.index else []
    others = [columns.index[role] for role in ("name", "description") if role in columns.index]
    for index in [*named, *columns.spare, *others]:
        cells = {number: cell_at(row, index) for number, row in rows.items()}
        by_count = _counted_anew(cells) if index not in named else {}
        names = by_count or dict(
            zip(cells, accumulate(cells.values(), lambda last, own: own or last), strict=True)
        )
        distinct = list(dict.fromkeys(names.values()))
        if len(distinct) < 2 or len(distinct) == len(rows):
            continue
        by_name: dict[str, list[Contributor]] = {each: [] for each in distinct}
        for part in stack.parts:
            by_name[names[part.row]].append(part)
        groups = list(by_name.values())
        heading = cell_at(columns.headings, index)
        if index in named or (
            all(map(_may_stand_alone, groups)) if by_count else _are_stacks(heading, names, groups)
        ):
            for name in distinct:
                own = {number for number in rows if names[number] == name}
                sections = [each for each in stack.sections if own & each.rows.keys()]
                yield Stack("" if by_count else name, [_only(each, own) for each in sections])
            return
    yield stack


def _counted_anew(cells: dict[int, str]) -> dict[int, str]:
    """Which count each row belongs to, in a column such as 1, 2, 3, 1, 2 or A1, A2, B1; else empty."""
    found, last, start = {}, 0, 0
    for number, text in cells.items():
        match = re.fullmatch(r"(?:[A-Za-z]{1,2}-?|[0-9]{1,2}[.-])?([0-9]{1,5})", text)
        if not match or int(match[1]) not in (1, last + 1):
            return {}
        last = int(match[1])
        start = number if last == 1 else start
        found[number] = str(start)
    return found if len(set(found.values())) < len(found) else {}


def _are_stacks(heading: str, names: dict[int, str], groups: list[list[Contributor]]) -> bool:
    """Under any heading they may be, if each name has a whole chain of its own."""
    if re.search("(?i)part|teil|piece|component|material|werkstoff|supplier|vendor|process|source", heading):
        return False
    if any(holds_a_figure(each) and not each.isdigit() for each in names.values()):
        return False
    is_in_order = sum(one != other for one, other in pairwise(names.values())) < len(groups)
    shares_parts = bool(set.intersection(*({part.label for part in each} for each in groups)))
    only_adds = all(part.coefficient > 0 for each in groups for part in each)
    return (is_in_order or shares_parts) and all(map(_may_stand_alone if only_adds else _is_a_loop, groups))


def _only(section: Section, rows: set[int]) -> Section:
    foreign = section.rows.keys() - rows
    return replace(
        section,
        top=min(rows),
        parts=[each for each in section.parts if each.row in rows],
        rows={number: row for number, row in section.rows.items() if number in rows},
        doubts=[each for each in section.doubts if each.problem.line not in foreign or each.otherwise],
        faults=[each for each in section.faults if each.line not in foreign],
    )


def chosen(stacks: list[Stack], answer: str | None) -> list[Stack]:
    """Raises the question of which."""
    if (answer is None and len(stacks) == 1) or (answer or "").lower() == ALL:
        return stacks
    wanted = squeezed(answer or "")
    by_title = [each for each in stacks if wanted and wanted in squeezed(each.title)]
    exact = [each for each in by_title if squeezed(each.title) == wanted]
    if re.fullmatch("[1-9][0-9]{0,3}", wanted) and int(wanted) <= len(stacks) and not exact:
        return [stacks[int(wanted) - 1]]
    if len(exact or by_title) == 1:
        return exact or by_title
    table = stacks[0].sections[0].block.table
    shown = "; ".join(f"{at}: {_described(each)}" for at, each in enumerate(stacks[:12], 1))
    start = f"there is no one stack {quoted(answer)} among" if answer else "this sheet seems to hold"
    message = (
        f"{start} {len(stacks)} stacks ({shown}). Say --stack 1 for one of them, --stack {ALL} for a "
        "requirement "
        f"each, or --stack {JOINED} if they are one chain; or give a --range"
    )
    raise InputError(Problem(message, table.name, None if table.is_turned else stacks[-1].rows[0]))


def _described(stack: Stack) -> str:
    table, rows = stack.sections[0].block.table, stack.rows
    place = table.place(rows[0]) + (f" to {table.row_label(rows[-1])}" if len(rows) > 1 else "")
    return f"{quoted(stack.title)}, {place}" if stack.title else place
