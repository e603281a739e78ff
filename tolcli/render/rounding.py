"""The one place that decides how numbers are rounded: no more digits than are known."""

from __future__ import annotations

import math
from decimal import ROUND_FLOOR, Decimal

from tolcli.engine.probability import FLOOR, ON_SURROGATE, PPM, Answer, Failure, Probability

ABSENT = "-"
UNDER_FLOOR = "<1e-6"  # ppm
_EXACT = 1e-6  # a relative error that is not worth a figure
_SAMPLED = {
    "monte-carlo": "Monte Carlo",
    "importance-sampling": "importance sampling",
    "convolution": "sampled convolution",
    "subset": "subset simulation",
    "nested": "nested sampling",
    "multivariate-normal": "multivariate normal",
}
_NAMES = _SAMPLED | {
    "closed-form": "closed form",
    "inversion": "exact inversion",
    "quadrature": "quadrature",
    "interval-proof": "proven by interval arithmetic",
    "form": "FORM",
    "sorm": "SORM",
}


def significant(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return ABSENT
    if value == 0 or math.isinf(value):
        return f"{value + 0.0:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -4 <= int(exponent) < 9:
        return f"{mantissa}e{int(exponent)}"
    rounded = float(f"{mantissa}e{exponent}")
    text = f"{rounded:,.{max(digits - 1 - int(exponent), 0)}f}"
    return text.replace(",", " " if abs(rounded) >= 1e4 else "")


def typed(value: float) -> str:
    """A figure that the user gave, as short as it was typed."""
    return f"{value + 0.0:.10g}"


def size(value: float | None, scale: float | None, toward: int = 0) -> str:
    """A size, to the place of the third digit of a scale such as its sigma.

    `toward` rounds up (1) or down (-1).
    """
    if value is None or not math.isfinite(value):
        return significant(value)
    if not scale or not 1e-9 < scale < 1e12:
        return f"{value + 0.0:.7g}"
    places = 2 - math.floor(math.log10(scale))
    return f"{round(value + toward * 0.4999 * 10.0**-places, places) + 0.0:.{max(places, 0)}f}"


def fixed(value: float, places: int) -> str:
    """Never "-0.00"."""
    return f"{round(value, places) + 0.0:.{places}f}"


def percent(share: float | None) -> str:
    if share is None:
        return ABSENT
    if share == 0 or abs(share) >= 0.0995:
        return f"{share:.0%}"
    return f"{share:.1%}" if abs(share) >= 5e-4 else "<0.1%"


def is_under_floor(probability: Answer) -> bool:
    return isinstance(probability, Probability) and probability.is_under_floor


def ppm_value(ppm: float | None, digits: int = 3) -> str:
    """For a figure that is known in full: three digits, or all those before the point."""
    if ppm is not None and 0 < ppm < FLOOR * PPM:
        return UNDER_FLOOR
    if ppm == PPM:
        return significant(ppm, 7)
    if ppm is not None and 999.5 <= ppm < PPM:
        short_of_all = min(ppm, 999_999)  # only a certain failure may read 1 000 000
        return significant(short_of_all, max(digits, len(f"{short_of_all:.0f}")))
    return significant(ppm, digits)


def _known_digits(value: float, error: float) -> int:
    """How many digits of a figure lie at or before the first digit of its error."""
    return math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1


def ppm(probability: Answer | None, limit: float | None = None) -> str:
    """Three digits at most, fewer where the interval is wide, and more if they decide the verdict."""
    if not isinstance(probability, Probability):
        return ABSENT
    value, interval = probability.ppm, probability.ci
    if limit is not None and limit < FLOOR * PPM and 0 < value < FLOOR * PPM:
        return significant(value, 2)  # the verdict turns on it
    if probability.is_under_floor and probability.ends[1] > 0:
        return UNDER_FLOOR
    if interval is None:
        return "~" + significant(value, 3 if probability.method in ("form", "sorm") else 2)
    if value < FLOOR * PPM:
        return "0" if interval[1] == 0 else f"<{significant(_rounded_up(interval[1]), 2)}"
    # The interval of a surrogate model can be so lopsided that one digit would lie outside it.
    fewest = 2 if probability.method.endswith(ON_SURROGATE) else 1
    known = max(_known_digits(value, probability.error * PPM), fewest) if probability.error else 12
    digits = min(known, 3)
    if limit and value != limit:
        while digits < min(known, 8) and significant(value, digits) == significant(limit, digits):
            digits += 1
    if known > 6:
        return ppm_value(value, digits)
    if value > 0.9 * PPM:  # here the last digits say how many are good
        digits += 3
    return significant(value, min(known, digits))


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / step) * step


def error(probability: Answer) -> str:
    """For a column beside the ppm. Blank where that is shown as a bound, such as <1e-6."""
    if isinstance(probability, Failure):
        return "failed"
    if probability.interval is None:
        return "not known"
    if probability.value < FLOOR:
        return "exact" if probability.ends[1] == 0 else ""
    share = probability.error / probability.value
    if share < _EXACT:
        return "exact"
    return f"±{significant(100 * share, 2 if share >= 1e-3 else 1)}%"


def method_name(probability: Answer) -> str:
    key = probability.method.removesuffix(ON_SURROGATE)
    name = _NAMES.get(key, key)
    return f"{name} on a surrogate model" if probability.method.endswith(ON_SURROGATE) else name


def method(probability: Answer) -> str:
    """The method and its error, as a phrase."""
    name, interval = method_name(probability), probability.ci
    if isinstance(probability, Failure):
        return f"{name}, which failed"
    if interval is None:
        return f"{name}, an approximation whose error is not known"
    if probability.value < FLOOR:
        return name
    share = probability.error / probability.value
    if share < _EXACT:
        return f"{name}, error under {_EXACT:.4%}"
    if probability.method.removesuffix(ON_SURROGATE) not in _SAMPLED or share < 1e-4:
        return f"{name}, error {error(probability)}"
    digits = int(min(max(1 - math.floor(math.log10(share)), 2), 6))
    return (
        f"{name}, 95% interval {significant(interval[0], digits)} to {significant(interval[1], digits)} ppm"
    )


def bar(share: float, width: int) -> str:
    return "█" * round(min(abs(share), 1.0) * width)


def signed(value: float, digits: int = 3) -> str:
    return ("+" if value > 0 else "") + significant(value, digits)


def rate(share: float) -> str:
    return f"{100 * share:.6g}%" if share >= 1e-3 else f"{1e6 * share:.6g} ppm"


def measured(value: float | None, error: float, signed: bool = False) -> str:
    """A derivative or the like, to the digits that its error supports."""
    if value is None:
        return ABSENT
    if abs(value) <= error:
        return "0" if error == 0 else f"0 ±{significant(error, 1)}"
    known = _known_digits(value, error) if error else 3
    text = ("+" if signed and value > 0 else "") + significant(value, min(known, 3))
    return f"{text} ±{significant(error, 1)}" if error > abs(value) / 3 else text


def tolerance(half_width: float) -> str:
    """Four digits at most, cut and not rounded: someone will copy it onto a drawing."""
    exact = Decimal(f"{half_width:.12g}")
    return f"{exact.quantize(Decimal(1).scaleb(exact.adjusted() - 3), ROUND_FLOOR).normalize():f}"
