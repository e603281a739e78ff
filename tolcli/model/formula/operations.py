"""What each operation of a formula computes on arrays. NaN stands for "undefined"."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Operation:
    compute: Callable[..., Any]
    defined_everywhere: bool = True
    smooth: bool = True  # no kink and no jump


def _choice(holds: Callable[[Any, float], Any]) -> Operation:
    def compute(test: Any, then: Any, otherwise: Any) -> Any:
        return np.where(np.isnan(test), np.nan, np.where(holds(test, 0.0), then, otherwise))

    return Operation(compute, smooth=False)


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return np.square(base) if exponent == 2 else np.power(base, exponent)
    # IEEE has NaN**0 = 1**NaN = 1, which would hide an undefined part.
    return np.where(np.isnan(base + exponent), np.nan, np.power(base, exponent))


OPERATIONS: dict[str, Operation] = {
    "mul": Operation(np.multiply),
    "div": Operation(np.divide, defined_everywhere=False),
    "pow": Operation(_power, defined_everywhere=False),
    "sin": Operation(np.sin),
    "cos": Operation(np.cos),
    "tan": Operation(np.tan),
    "asin": Operation(np.arcsin, defined_everywhere=False),
    "acos": Operation(np.arccos, defined_everywhere=False),
    "atan": Operation(np.arctan),
    "atan2": Operation(np.arctan2),
    "sqrt": Operation(np.sqrt, defined_everywhere=False),
    "exp": Operation(np.exp),
    "log": Operation(np.log, defined_everywhere=False),
    "abs": Operation(np.abs, smooth=False),
    "min": Operation(np.minimum, smooth=False),
    "max": Operation(np.maximum, smooth=False),
    # np.hypot guards against an overflow that sizes never reach, at several times the cost.
    "hypot": Operation(lambda x, y: np.sqrt(x * x + y * y)),
    "if_negative": _choice(np.less),
    "if_not_positive": _choice(np.less_equal),
    "if_zero": _choice(np.equal),
}
