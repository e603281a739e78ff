"""A size with another nominal, in the notation and with the tolerance that its author gave it."""

import re
from decimal import Decimal
from typing import Any

from tolcli.cad.drafting.figures import Figures
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.notation.numbers import has_decimal_comma, parse_decimal
from tolcli.notation.sizes import match_size, parse_size
from tolcli.stackfile.writing.retolerance import number_text

_WITH_THE_NOMINAL = ("size", "frame", "nominal", "limits", "mean")


def shifted(entry: Any, step: float, unit: str) -> Any:
    """Of a size or a distance, in its short or its long form. The step is in mm. Raises ValueError."""
    if isinstance(entry, dict):
        own = entry.get("unit", unit)
        return {
            key: shifted(each, step, own) if key in _WITH_THE_NOMINAL else each for key, each in entry.items()
        }
    if isinstance(entry, list):
        return [shifted(each, step, unit) for each in entry]
    typed = FeatureSize.of(entry)
    form, match = match_size(typed.size)
    change, text = Decimal(Figures(parse_size(typed.size).unit or unit).length(step)), match.string
    for key in ("second", "first") if form == "limits" else ("first",):
        old = match[key].replace(" ", "")
        places = len(re.split("[.,]", old + ".")[1])
        value = parse_decimal(old, has_decimal_comma(old)) + change
        new = number_text(value, old)
        if old.endswith("0") and places > len(re.split("[.,]", new + ".")[1]):  # as in 2.500
            new = f"{value:.{places}f}".replace(".", "," if "," in old else ".")
        text = text[: match.start(key)] + new + text[match.end(key) :]
    return typed.with_size(text)
