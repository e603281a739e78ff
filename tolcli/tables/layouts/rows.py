"""Rows that hold no part, by the same rules in a stack sheet and in a table of measurements."""

import re
from collections.abc import Sequence
from typing import Any

from tolcli.notation.units import BY_SPELLING
from tolcli.tables.labels import cell_text, folded

_TOTALS = r"(grand|sub)?totals?|sum|summe"
# A stack may have a part called "range" and a gauge a column of "results", so each adds its own words.
_RESULTS = re.compile(rf"{_TOTALS}|((grand|sub)?total|result|rss|worstcase)\w*|stack(up)?(total)?")
_STATISTICS = re.compile(
    rf"{_TOTALS}|mean|average|avg|median|min|max|minimum|maximum|range|count|std|stdev|stddev|sigma|[cp]pk?"
    "|nominal|target|tolerance|tol|usl|lsl|moyenne|mittelwert"
)
_LONGEST_LABEL = 20


def is_result(label: str) -> bool:
    """Whether this labels what a stack sheet computes from its parts."""
    return bool(_RESULTS.fullmatch(folded(label)))


def is_statistic(label: str) -> bool:
    """Whether this labels a figure about the measurements. It is asked of every serial, so it is quick."""
    return (
        len(label) < _LONGEST_LABEL
        and not label[-1:].isdigit()
        and bool(_STATISTICS.fullmatch(folded(label)))
    )


def units_in(cells: Sequence[Any]) -> list[str | None]:
    """The unit of each column, if this row has units and no figure: it says what "Bore (mm)" would."""
    texts = [cell_text(cell).strip("[]()").lower() for cell in cells]
    units = [BY_SPELLING.get(text) for text in texts]
    return units if any(units) and not re.search("[0-9]", "".join(texts)) else []


def overflow_message(delimiter: str | None) -> str:
    """For a cell to the right of the last heading."""
    cause = "a decimal comma splits a number in a comma-separated file, so export with semicolons"
    return f"this cell has no heading; {cause if delimiter == ',' else 'give the column one'}"
