"""Spare columns whose figures say that the size or the tolerance was misread.

No total settles these: such errors cancel between the parts that add and those that subtract.
"""

from collections.abc import Mapping
from math import isclose

from tolcli.errors import quoted
from tolcli.tables.cells import figure
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import squeezed
from tolcli.tables.sheets.answers import Doubt
from tolcli.tables.sheets.layout.columns import Columns
from tolcli.tables.sheets.layout.headings import (
    FIGURES,
    TOLERANCES,
    names_a_revision,
    role_in_any_revision,
    role_of,
    says_plus_minus,
)
from tolcli.tables.sheets.parts.contributor import Contributor

_Values = Mapping[Contributor, float]
_SMALL = 0.2  # of its size: a figure that may be a deviation, or a limit's distance from it


def values_in(index: int, rows: Mapping[int, list[str]], parts: list[Contributor]) -> _Values:
    found = {part: figure(cell_at(rows[part.row], index).lstrip("± ")) for part in parts}
    return {part: value for part, value in found.items() if value is not None}


def choice_of_revision(columns: Columns) -> Doubt | None:
    """As between "Current tol" and "Proposed tol"."""
    for role in ("nominal", "tol"):
        rivals = {
            index: heading
            for index in sorted([*columns.spare, *([columns.index[role]] if role in columns.index else [])])
            if columns.texts(index) and role_in_any_revision(heading := columns.headings[index]) == role
        }
        if len(rivals) > 1 and any(map(names_a_revision, rivals.values())) and not columns.is_said(role):
            options = " or ".join(f"--column {columns.key(index)}={role}" for index in rivals)
            message = f"which is to be read, {' or '.join(map(quoted, rivals.values()))}? Say {options}"
            if role == "tol":
                message += "; if they are whole bands, say =width for one and =ignore for the other"
            return Doubt(columns.table.problem(columns.table.heading_row, max(rivals), message), None)
    return None


def unread_tolerances(
    columns: Columns, indexes: list[int], rows: Mapping[int, list[str]], parts: list[Contributor]
) -> Doubt | None:
    """The one question for a table whose tolerances stand under headings that we do not know."""
    if columns.index.keys() & {*TOLERANCES, "min"} or any(part.has_tolerance for part in parts):
        return None
    values = {index: own for index in indexes if (own := values_in(index, rows, parts))}
    small = [at for at, own in values.items() if _mostly([abs(own[p]) <= _SMALL * p.size for p in own])]
    near = [
        at for at, own in values.items() if _mostly([isclose(own[p], p.size, rel_tol=_SMALL) for p in own])
    ]
    for group, what, roles in ((small, "deviations", ("plus", "minus")), (near, "limits", ("max", "min"))):
        if pair := next(([at, at + 1] for at in group if at + 1 in group), None):
            if group is near or any(value < 0 for at in pair for value in values[at].values()):
                pair.sort(key=lambda at: -sum(values[at].values()))
            upper, lower = map(columns.key, pair)
            message = (
                f"are {upper} and {lower} the upper and lower {what}? If so, say --column {upper}={roles[0]} "
                f"--column {lower}={roles[1]}; if not, give each another role, or ignore"
            )
            return Doubt(columns.table.problem(columns.table.heading_row, min(pair), message), None)
    if not small:
        return None
    key = columns.key(small[0])
    message = (
        f"are these the tolerances? Say --column {key}=tol if each is a ±, --column {key}=width if it is "
        f"the whole band, or --column {key}=ignore"
    )
    return Doubt(columns.table.problem(columns.table.heading_row, small[0], message), None)


def other_deviation(columns: Columns, index: int, cells: Mapping[int, str]) -> Doubt | None:
    """After a tolerance with no ±, a column under a like heading or none may be its minus, even if 0."""
    heading = cell_at(columns.headings, index)
    if (
        columns.index.get("tol") != index - 1
        or says_plus_minus(columns.heading("tol"))
        or (heading and role_of(heading, {}) not in ("tol", "minus"))
        or not any(figure(text) is not None and (figure(text) or 0) <= 0 for text in cells.values())
    ):
        return None
    key = columns.key(index)
    message = (
        f"is this the lower deviation? Say --column {columns.key(index - 1)}=plus --column {key}=minus if "
        f"so, or --column {key}=ignore"
    )
    return Doubt(columns.table.problem(min(cells), index, message), None)


def _mostly(holds: list[bool]) -> bool:
    return sum(holds) >= len(holds) / 2


def other_reading(
    columns: Columns, index: int, rows: Mapping[int, list[str]], parts: list[Contributor]
) -> Doubt | None:
    """A question, if the column is worked out from the size and the tolerance, but not as they were read."""
    values = {part: abs(value) for part, value in values_in(index, rows, parts).items() if part.half_width}
    tolerance = next((role for role in ("tol", "width") if role in columns.index), None)
    if len(values) < 2 or tolerance is None or is_a_rival(columns, index):
        return None
    key, tolerance_key = columns.key(index), columns.key(columns.index[tolerance])
    question = ""
    if _are_apart(values, 0.5) or all(isclose(own, part.half_width / 2) for part, own in values.items()):
        question = (
            f"this goes by half of {quoted(columns.heading(tolerance))}. Say --column {tolerance_key}=width "
            "if that is the whole band"
        )
    elif "nominal" in columns.index and (_are_apart(values, 2) or _is_the_only_limit(columns, values, rows)):
        roles = ("min", "max") if all(own > part.size for part, own in values.items()) else ("max", "min")
        question = (
            f"this differs from {quoted(columns.heading('nominal'))} by "
            f"{quoted(columns.heading(tolerance))}. Say --column {columns.key(columns.index['nominal'])}="
            f"{roles[0]} --column {key}={roles[1]} if they are the two limits"
        )
        if tolerance == "width":
            question += f", --column {tolerance_key}=tol if that is a ±"
    if not question:
        return None
    message = f"{question}, or --column {key}=ignore"
    return Doubt(columns.table.problem(next(iter(values)).row, index, message), None)


def _are_apart(values: _Values, half_widths: float) -> bool:
    return all(isclose(abs(own - part.size), half_widths * part.half_width) for part, own in values.items())


def _is_the_only_limit(columns: Columns, values: _Values, rows: Mapping[int, list[str]]) -> bool:
    """Size + Tol may be a nominal and its ±, or a minimum and the whole band. The other limit would tell."""
    if not columns.guesses_the_nominal or "tol" not in columns.index or not _are_apart(values, 1):
        return False
    others = (values_in(index, rows, list(values)) for index in columns.spare)
    return not any(each and each != values and _are_apart(each, 1) for each in others)


def is_a_rival(columns: Columns, index: int) -> bool:
    """A second Nominal or Tol is another design, and totals that agree with the first do not choose it."""
    heading = cell_at(columns.headings, index)
    role = role_of(heading, {})
    return role in FIGURES and squeezed(columns.heading(role or "")) == squeezed(heading)
