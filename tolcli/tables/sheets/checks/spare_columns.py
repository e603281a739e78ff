"""The columns that have no role. Each is shown to be harmless, or is a doubt."""

import re
from collections.abc import Iterator, Mapping
from itertools import accumulate
from math import inf
from statistics import median
from typing import NamedTuple

from tolcli.errors import quoted
from tolcli.notation.numbers import UNSIGNED, parse_decimal, plain_signs
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import is_error
from tolcli.tables.sheets.answers import BOTH, NOMINAL, Doubt
from tolcli.tables.sheets.checks.quantities import counted_twice
from tolcli.tables.sheets.checks.related_columns import (
    choice_of_revision,
    is_a_rival,
    other_deviation,
    other_reading,
    unread_tolerances,
)
from tolcli.tables.sheets.layout.blocks import holds_a_figure
from tolcli.tables.sheets.layout.columns import Columns
from tolcli.tables.sheets.layout.headings import names_an_angle, role_of, says_plus_minus
from tolcli.tables.sheets.parts.contributor import Contributor
from tolcli.tables.sheets.parts.figures import tidy
from tolcli.tables.sheets.words import (
    direction_of,
    has_no_size,
    names_an_allowance,
    says_basic,
    switch_of,
    vocabulary,
    words_of,
)
from tolcli.tables.special_rows import overflow_message

# Headings of what is no length at all, or none that belongs in a sum.
_RECORDS = vocabulary(
    "no nr num number numero pn p id item line step pos index ref reference rev revision issue drawing "
    "dwg drg "
    "sheet page balloon zeichnung zeichnungsnummer teilenummer sachnummer artikelnummer plan rep repere "
    "date datum "
    "time lead moq hardness mpa gpa cost price kosten preis cout kg g lb lbs oz gewicht material "
    "werkstoff supplier vendor owner process "
    "source note notes "
    "comment comments remark remarks bemerkung calculation calculations calc working rank critical ctq kc "
    "key "
    "checked verified approved n purchased bought buy cots sc cc inspected adjustable fixed pareto ppm "
    "yield 序号 图号"
)
_SHARES = vocabulary("contribution contrib share percent percentage anteil beitrag")
_CHOICES = vocabulary(
    "variant variante option config configuration used applies applicability ausfuhrung status state statut "
    "etat estado stato 状态 状態"
)
_COUNTS = vocabulary("n no nr num number nb")
_FOLLOWS = "follows from the parts"
_TEXT = "text, with no figure to add"
_NO_LENGTHS = "numbers that are not lengths, such as item numbers"
_HALVES = vocabulary("half radius radial r d/2 ø/2 ÷2 /2")
_OTHER_UNITS = (1.0, 25.4, 1 / 25.4, 1e3, 1e-3)
_Figure = tuple[float, float]  # with half a unit of its last place


class Account(NamedTuple):
    harmless: list[tuple[str, str]]  # each column, with the reason
    doubts: list[Doubt]
    first_question: Doubt | None  # which is asked alone, as the other doubts may only follow from it


def names_a_record(heading: str) -> bool:
    """ "No. of plates" and "Process shift" have the words of records, and are none."""
    words = words_of(heading)
    if (
        words & {"shift", "offset", "factor", "off"}
        or names_an_allowance(heading)
        or re.match(r"(?i)(no|nr|number)\W+of\b|pos.*[Øø⌀∅]", heading)
    ):
        return False
    return bool(words & _RECORDS or heading == "#") and role_of(heading, {}) not in (
        "tol",
        "width",
        "plus",
        "minus",
    )


def account_for(
    columns: Columns, rows: Mapping[int, list[str]], parts: list[Contributor], unit: str, naming: int | None
) -> Account:
    """`rows` includes those with no size. `naming` is a spare column whose words name the parts."""
    harmless, doubts = [], {}
    by_row = {part.row: part for part in parts}
    for index in [*columns.spare, *(each for each in sorted(columns.ignored) if columns.headings[each])]:
        cells = {number: text for number, row in rows.items() if (text := plain_signs(cell_at(row, index)))}
        heading = cell_at(columns.headings, index)
        if not cells:
            continue
        name = quoted(heading) if heading else columns.key(index)
        if heading and columns.headings.count(heading) > 1:
            name = f"{columns.key(index)} ({name})"
        if index in columns.ignored:
            harmless.append((name, "you chose another" if index in columns.replaced else "as you said"))
        elif doubt := other_reading(columns, index, rows, parts):
            doubts[index] = doubt
        elif (reason := _why_harmless(columns, heading, cells, by_row, unit)) == _FOLLOWS:
            harmless.append((name, reason))
        elif doubt := other_deviation(columns, index, cells):
            doubts[index] = doubt
        elif reason == _TEXT and index == naming:
            continue
        elif reason:
            harmless.append((name, reason))
        else:
            doubts[index] = _doubt(columns, index, cells)
    kinds = {columns.cell(rows[part.row], "type") for part in parts if part.size} - {""}
    if _may_be_signs(kinds, parts, False) and not any(
        has_no_size(each) or says_basic(each) for each in kinds
    ):
        key = columns.key(columns.index["type"])
        message = (
            f"do these say which parts subtract? Say --row ROWS=minus for those, or --column {key}=ignore"
        )
        problem = columns.table.problem(parts[0].row, columns.index["type"], message)
        doubts[columns.index["type"]] = Doubt(problem, frozenset({NOMINAL}))
    first_question = (
        choice_of_revision(columns)
        or next(counted_twice(columns), None)
        or unread_tolerances(columns, list(doubts), rows, parts)
    )
    return Account(harmless, list(doubts.values()), first_question)


def _why_harmless(
    columns: Columns, heading: str, cells: dict[int, str], parts: dict[int, Contributor], unit: str
) -> str | None:
    texts = set(cells.values())
    figures = {number: text for number, text in cells.items() if holds_a_figure(text)}
    is_a_record = names_a_record(heading)
    if any(map(direction_of, texts - {"-"})) and all(map(direction_of, texts)):
        signs = {
            direction_of(text) == (1 if parts[number].coefficient > 0 else -1)
            for number, text in cells.items()
            if number in parts
        }
        return _FOLLOWS if signs == {True} else None
    switches = {switch_of(text) for text in texts}
    is_ticked = switches == {True} and not figures and not parts.keys() <= cells.keys()
    if (switches == {True, False} or is_ticked) and (not is_a_record or "calc" in heading.lower()):
        return None
    if words_of(heading) & _CHOICES and len(texts) > 1:
        return None
    if not figures and _may_be_signs(texts, list(parts.values()), is_a_record):
        return None
    if not figures:
        return None if {text.lower() for text in texts} & _HALVES else _TEXT
    if all(is_error(text) for text in figures.values()):
        return (
            "formulas with no value"
            if is_a_record or not (names_an_allowance(heading) or "shift" in words_of(heading))
            else None
        )
    values = {number: _figures(text) for number, text in figures.items() if not is_error(text)}
    if not any(value for each in values.values() for value, _ in each):
        return "all 0"
    if heading.lower() == "position" and all(map(str.isdigit, texts)):
        return _NO_LENGTHS  # as a German parts list numbers its items
    factors = None
    if role_of(heading, {}) == "tol":  # twice a bare Tol may be a revision of it, and not its whole band
        factors = [2.0] if "tol" not in columns.index or says_plus_minus(columns.heading("tol")) else []
    if not names_an_allowance(heading) and _follows(values, parts, unit, factors):
        return _FOLLOWS
    firsts = [each[0][0] for each in values.values() if each]
    counts_up = (
        len(firsts) > (2 if heading else 1)
        and all(map(str.isdigit, figures.values()))
        and firsts == [firsts[0] + at for at in range(len(firsts))]
    )
    if firsts.count(1) > 1 and (0.5 in firsts or (words_of(heading) <= _COUNTS and max(firsts) > 1)):
        return None  # factors or quantities: the numbers of items would not repeat
    is_in_percent = "%" in heading + "".join(texts) or any(
        abs(sum(firsts) / each - 1) < 0.02 for each in (1, 100)
    )
    if words_of(heading) & _SHARES and is_in_percent:
        return "shares"
    is_a_code = all(
        re.search(r"[0-9][-/][0-9A-Za-z]|^[0-9]{5,}$", text) and "." not in text for text in figures.values()
    )
    return _NO_LENGTHS if is_a_record or counts_up or is_a_code or set(firsts) == {1.0} else None


def _may_be_signs(texts: set[str], parts: list[Contributor], is_a_record: bool) -> bool:
    """Two words that we do not know, on a sheet where nothing subtracts."""
    is_unsigned = all(each.coefficient > 0 and not each.has_direction for each in parts)
    return is_unsigned and len(texts) == 2 < len(parts) and (not is_a_record or max(map(len, texts)) == 1)


def _figures(text: str) -> list[_Figure]:
    found = []
    for each in re.findall(UNSIGNED, tidy(text))[:3]:
        try:
            value = parse_decimal(each, True)
        except ValueError:
            return [(inf, 0.0)]
        found.append((float(value), 0.5001 * 10.0 ** int(value.as_tuple().exponent)))
    return found


def _follows(
    values: dict[int, list[_Figure]],
    parts: dict[int, Contributor],
    unit: str,
    of_a_tolerance: list[float] | None,
) -> bool:
    """Whether one rule gives the whole column from what was read, signs apart.

    A column that is headed as a tolerance may only be one of the multiples `of_a_tolerance`.
    """
    filled = set(values)
    values = {number: each for number, each in values.items() if any(value for value, _ in each)}
    if not values.keys() <= parts.keys():
        return False
    if any(len(each) > 1 for each in values.values()):  # the size as drawn
        return all(
            any(_is_near(figure, own) for own in _own_figures(parts[number]))
            for number, each in values.items()
            for figure in each
            if figure[0]
        )
    shown = {number: each[0] for number, each in values.items()}
    for rule, is_of_spread in _rules(list(parts.values()), unit):
        expected = dict(zip(parts, map(abs, rule), strict=True))
        factors = list(_OTHER_UNITS)
        if is_of_spread and of_a_tolerance is not None:
            factors += of_a_tolerance
        elif is_of_spread:
            factors += [
                2.0,
                1 / 3,
                1 / 9,
                1 / (sum(expected.values()) or 1),
                100 / (sum(expected.values()) or 1),
            ]
        # A column may be blank for the parts of one sign. With other blanks, it agrees only by chance.
        least = 0.02 * median(value for value, _ in shown.values())  # which may be shown as 0
        missing = [
            number
            for number in parts
            if number not in shown and expected[number] > (least if number in filled else 0)
        ]
        signs = {parts[number].coefficient > 0 for number in shown}
        if is_of_spread and any((parts[each].coefficient > 0) in signs for each in missing):
            continue
        factors = list(_OTHER_UNITS) if missing else factors
        # 50 is no rounding of 50.1 where the tolerance is 0.1.
        slack = {number: inf if is_of_spread else parts[number].half_width / 5 or inf for number in shown}
        if any(
            all(_is_near(shown[at], factor * expected[at], factor * slack[at]) for at in shown)
            for factor in factors
        ):
            return True
    return False


def _is_near(figure: _Figure, value: float, slack: float = inf) -> bool:
    shown, rounding = figure
    return abs(shown - abs(value)) <= min(rounding, 0.34 * shown, slack) + 1e-9 * shown


def _own_figures(part: Contributor) -> list[float]:
    grade = [float(re.sub(r"\D", "", part.fit))] if part.fit else []
    return [
        part.size,
        part.middle,
        part.half_width,
        2 * part.half_width,
        *part.limits,
        *map(float, part.ends),
        *grade,
    ]


def _rules(parts: list[Contributor], unit: str) -> Iterator[tuple[list[float], bool]]:
    """What a sheet may work out for each part, and whether it is of the tolerance alone."""
    plain = [1.0] * len(parts)
    weights = [part.weight(unit) for part in parts]
    yield weights, False
    for factors in (
        plain,
        weights,
        [weight * part.count for weight, part in zip(weights, parts, strict=True)],
    ):
        pairs = list(zip(parts, factors, strict=True))
        ends = [sorted(factor * end for end in part.limits) for part, factor in pairs]
        deviations = [sorted(factor * float(end) for end in part.ends) for part, factor in pairs]
        sizes = [
            [factor * part.size for part, factor in pairs],
            [factor * part.middle for part, factor in pairs],
        ]
        for rule in (*sizes, *map(list, zip(*ends, strict=True))):
            yield rule, False
            yield list(accumulate(rule)), False
            yield [0.0, *accumulate(rule)][:-1], False
        yield [part.middle - part.size for part in parts], False
        halves = [abs(factor) * part.half_width for part, factor in pairs]
        capable = [
            half / float(part.keys.get("cp", part.keys.get("cpk", 1)))
            for half, part in zip(halves, parts, strict=True)
        ]
        for rule in (halves, capable, *map(list, zip(*deviations, strict=True))):
            squares = [each**2 for each in rule]
            counted = [each * part.count for each, part in zip(squares, parts, strict=True)]
            for each in (
                rule,
                squares,
                counted,
                list(accumulate(rule)),
                [total**0.5 for total in accumulate(squares)],
            ):
                yield each, True


def _doubt(columns: Columns, index: int, cells: dict[int, str]) -> Doubt:
    table, key = columns.table, columns.key(index)
    number, text = next(
        ((at, each) for at, each in cells.items() if re.search("[1-9]", each)), next(iter(cells.items()))
    )
    role = role_of(cell_at(columns.headings, index), {})
    if (
        not cell_at(columns.headings, index)
        and table.delimiter == ","
        and index >= table.width
        and text.isdigit()
    ):
        return Doubt(
            table.problem(number, index, f"{overflow_message(',')}; or say --column {key}=ignore"), None
        )
    if names_an_angle(cell_at(columns.headings, index)):
        message = (
            f"this is an angle, {quoted(text)}, and no cosine is applied. Give the projected size and "
            "tolerance with --cell, or add a column 'Coefficient' with each cosine; then, or if the sizes "
            f"are projected already, say --column {key}=ignore"
        )
        return Doubt(table.problem(number, index, message))
    if all(switch_of(each) is not None for each in cells.values()):
        use = f"--column {key}=include or --column {key}=exclude if it switches rows on or off"
    elif not any(map(holds_a_figure, cells.values())):
        use = f"--column {key}=stack if it names stacks; --row can leave rows out, or give their signs"
    elif role in columns.index and role not in ("name", "description"):
        use = f"--column {key}={role} to read it in place of {quoted(columns.heading(role or ''))}"
    else:
        use = (
            f"--column {key}=extra if it is more ± tolerance, or another role: zone, coefficient, count, tol"
        )
    message = (
        f"does this column belong in the sum? It has {quoted(text)}. Say --column {key}=ignore if not, or "
        f"{use}"
    )
    return Doubt(table.problem(number, index, message), None if is_a_rival(columns, index) else BOTH)
