"""What the words round a table say of all its parts: their unit, and a general tolerance."""

import re
from collections.abc import Iterator

from tolcli.errors import InputError, Problem, listing
from tolcli.notation.numbers import UNSIGNED, parse_decimal
from tolcli.notation.units import BY_SPELLING, MILLIMETRES
from tolcli.tables.sheets.layout.blocks import Cells, holds_a_figure
from tolcli.tables.sheets.parts.reading import Defaults
from tolcli.tables.sheets.words import unaccented

_SPELLINGS = {unaccented(word): unit for word, unit in BY_SPELLING.items() if unit in MILLIMETRES} | {
    "zoll": "in", "pouce": "in", "pouces": "in", "pulgadas": "in", "pollici": "in", "imperial": "in",
    "english": "in", "ips": "in",
    "metric": "mm", "millimetern": "mm", "milimetros": "mm", "millimetri": "mm", "毫米": "mm", "英寸": "in",
}  # fmt: skip
_SAYS_UNITS = r"(?:units?|uom|einheit(?:en)?|masseinheit|unites?|unidad(?:es)?|unita|单位|単位)"
_WIDTHS = re.compile(r"\btol\w*\.?( values)?:? ((are|is|given|shown|listed|stated|as|=|the) )+(total|full)\b")
_GENERAL = r"unless|general|default|untoleranced|allgemein|freimass|generale"


def defaults_in(cells: Cells, name: str, units_said: str | None) -> Defaults:
    """`cells` has blanks where the parts are."""
    of_sizes: dict[str, int] = {}
    of_tolerances, are_widths = None, False
    general: set[str] = set()
    for number, row in cells.items():
        text = unaccented(" ".join(cell for cell in row if cell))
        for clause in re.split(r"[,;] |\. | and ", text):
            for unit in _units(clause, has_figures=any(map(holds_a_figure, row))):
                if (
                    re.search(r"\btol|abmass", clause)
                    and not re.search(r"dimension|\bmass|size|stack|analys|unit", clause)
                    and unit in ("um", "mil")
                ):
                    of_tolerances = unit
                else:
                    of_sizes.setdefault(unit, number)
        are_widths |= bool(_WIDTHS.search(text))
        if grade := re.search(r"iso ?2768(?:-1)?[- ]*([fmcv])[- ]?[hkl]?\b", text):
            general.add(f"ISO 2768-{grade[1]}")
        elif re.search(_GENERAL, text) or re.search(r"\.x+\b", text):
            general.update(re.findall(rf"(?:±|\+/?-) ?({UNSIGNED})(?![0-9.,]* ?(?:°|deg))", text))
            general.update(
                re.findall(r"\.x+\b", text)
            )  # one for each number of places, which cells do not keep
    if len(of_sizes) > 1 and not units_said:
        message = f"the sheet speaks of {listing(of_sizes)}; say with --units which the sizes are in"
        raise InputError(Problem(message, name, list(of_sizes.values())[1]))
    only = general.pop() if len(general) == 1 else ""
    tolerance = (
        only if only.startswith("ISO") else (parse_decimal(only, True) if re.search("[0-9]", only) else None)
    )
    return Defaults(
        next(iter(of_sizes)) if len(of_sizes) == 1 else None, of_tolerances, tolerance, are_widths
    )


def _units(text: str, has_figures: bool) -> Iterator[str]:
    """A unit after a figure, or in the row of one, is that figure's own, unless labelled as the unit."""
    for match in re.finditer(r"[^\W\d_]+", text):
        word, before, after = match[0], text[: match.start()], text[match.end() :]
        if word not in _SPELLINGS or re.search(r"[0-9][- ]?$", before):
            continue
        is_labelled = bool(re.search(rf"{_SAYS_UNITS}(?: of \w+)?\W*(?:(?:are|in|en)\W+)*$", before))
        is_bracketed = before.endswith(("(", "[")) and after.lstrip(".").startswith((")", "]"))
        if (
            word == "in"
            and re.match(r"\W*(\w+)", after)
            and re.split(r"\W+", after.strip(" :.("))[0] in _SPELLINGS
        ):
            continue  # as in "units in mm"
        if word in ("in", "m", "mil", "metric", "imperial", "english", "ips"):  # which are common words too
            if is_labelled or (is_bracketed and word == "in" and not has_figures):
                yield _SPELLINGS[word]
        elif is_labelled or not has_figures or re.search(r"\b(?:in|en) $", before):
            yield _SPELLINGS[word]
