"""The operations of a formula. One entry says all that there is to know of each."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any

import numpy as np

from tolcli.model.formula import intervals
from tolcli.model.formula.intervals import Interval

MANY = -1  # two or more arguments, taken in pairs from the left


class Ability(Flag):
    """What a method may ask of a formula."""

    CHEAP = auto()  # millions of evaluations are affordable
    GRADIENTS = auto()
    ENCLOSURES = auto()
    ALL = CHEAP | GRADIENTS | ENCLOSURES


@dataclass(frozen=True, eq=False)
class Operation:
    """`compute` works on arrays, where NaN stands for "undefined". Its functions may carry any payload."""

    name: str
    compute: Callable[..., Any]
    # From the operation's own node and then its arguments: the derivative by each argument, as a formula.
    partials: Callable[..., tuple[Any, ...]] | None
    enclose: Callable[..., Interval] | None
    arguments: int | None = None  # for one that a user may call by its name
    written: str | None = None  # a template, for one that is not written as a call
    # From its arguments: formulas that turn negative where it becomes undefined.
    guards: Callable[..., list[Any]] | None = None
    defined_everywhere: bool = True
    smooth: bool = True  # no kink and no jump
    cheap: bool = True
    bundles: bool = False  # its value is a row for each of several outputs
    work: float = 1.0  # for one assembly, in simple operations
    guards_are_complete: bool = True
    # In place of guards that are not: formulas that fall to 0 wherever it becomes undefined.
    edges: Callable[..., list[Any]] | None = None
    # From its arguments: where its NaN means only that a solver failed.
    unsolved: Callable[..., Any] | None = None
    # A quicker `compute` that is right in its sign alone. Such a node may stand only in a min or a max.
    signs: Callable[..., Any] | None = None
    payload: Any = None

    @property
    def abilities(self) -> Ability:
        found = Ability(0)
        if self.cheap:
            found |= Ability.CHEAP
        if self.partials is not None:
            found |= Ability.GRADIENTS
        if self.enclose is not None:
            found |= Ability.ENCLOSURES
        return found

    def on_arrays(self, values: list[Any]) -> Any:
        return self.compute(*values)

    def on_signs(self, values: list[Any]) -> Any:
        return (self.signs or self.compute)(*values)

    def on_intervals(self, values: list[Any]) -> Interval:
        args = [intervals.as_interval(value) for value in values]
        if self.enclose is None:
            return intervals.UNBOUNDED
        # What is undefined in a branch counts only where that branch is taken, which the rule knows.
        always_taken = args[:1] if self.name.startswith("if_") else args
        return intervals.inheriting(self.enclose(*args), *always_taken)


def _picks(op: str, test: Any) -> tuple[Any, Any]:
    """Two formulas: one is 1 where the test holds and 0 elsewhere, and the other the reverse."""
    return test.into(op, 1.0, 0.0), test.into(op, 0.0, 1.0)


def _choice(
    name: str, sign: str, holds: Callable[[Any, float], Any], may: Callable[[Interval], tuple[Any, Any]]
) -> Operation:
    """`may` says whether the test may hold in a box, and whether it may fail."""
    return Operation(
        name,
        lambda test, then, other: np.where(np.isnan(test), np.nan, np.where(holds(test, 0.0), then, other)),
        lambda _, test, *__: (0.0, *_picks(name, test)),
        lambda test, then, other: intervals.choice(*may(test), then, other),
        written=f"where({{}} {sign} 0, {{}}, {{}})",
        smooth=False,
    )


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return np.square(base) if exponent == 2 else np.power(base, exponent)
    # IEEE has NaN**0 = 1**NaN = 1, which would hide an undefined part.
    return np.where(np.isnan(base + exponent), np.nan, np.power(base, exponent))


def _power_partials(value: Any, base: Any, exponent: Any) -> tuple[Any, ...]:
    along_exponent = 0.0 if exponent.is_constant else value * base.into("log")
    return exponent * base.into("pow", exponent - 1.0), along_exponent


def _power_guards(base: Any, exponent: Any) -> list[Any]:
    return [] if exponent.is_constant and exponent.constant.is_integer() else [base]


def _function(
    name: str,
    compute: Callable[[Any], Any],
    derivative: Callable[[Any, Any], Any],
    enclose: Callable[..., Interval],
    guards: Callable[[Any], list[Any]] | None = None,
) -> Operation:
    """A smooth function of one argument. `derivative` takes its value and its argument."""
    return Operation(
        name,
        compute,
        lambda value, x: (derivative(value, x),),
        enclose,
        arguments=1,
        guards=guards,
        defined_everywhere=guards is None,
    )


def _arcsine_derivative(_: Any, x: Any) -> Any:
    return (1.0 - x * x).into("pow", -0.5)


def _within_one(x: Any) -> list[Any]:
    return [1.0 - x, x + 1.0]


_ALL = (
    Operation("mul", np.multiply, lambda _, x, y: (y, x), lambda x, y: x * y, written="{}*{}"),
    Operation(
        "div",
        np.divide,
        lambda value, _, y: (1.0 / y, -(value / y)),
        lambda x, y: x * intervals.reciprocal(y),
        written="{}/{}",
        defined_everywhere=False,
    ),
    Operation(
        "pow",
        _power,
        _power_partials,
        intervals.power,
        written="{}^{}",
        guards=_power_guards,
        defined_everywhere=False,
    ),
    _function("sin", np.sin, lambda _, x: x.into("cos"), intervals.wave(np.sin, crest=np.pi / 2)),
    _function("cos", np.cos, lambda _, x: -x.into("sin"), intervals.wave(np.cos, crest=0.0)),
    _function("tan", np.tan, lambda value, _: value * value + 1.0, intervals.tangent),
    _function("asin", np.arcsin, _arcsine_derivative, intervals.monotone(np.arcsin, -1.0, 1.0), _within_one),
    _function(
        "acos",
        np.arccos,
        lambda _, x: -_arcsine_derivative(_, x),
        intervals.monotone(np.arccos, -1.0, 1.0),
        _within_one,
    ),
    _function("atan", np.arctan, lambda _, x: 1.0 / (x * x + 1.0), intervals.monotone(np.arctan)),
    _function(
        "sqrt", np.sqrt, lambda value, _: 0.5 / value, intervals.monotone(np.sqrt, low=0.0), lambda x: [x]
    ),
    _function("exp", np.exp, lambda value, _: value, intervals.exponential),
    _function("log", np.log, lambda _, x: 1.0 / x, intervals.logarithm, lambda x: [x]),
    Operation(
        "abs", np.abs, lambda _, x: (x.into("if_negative", -1.0, 1.0),), intervals.magnitude, 1, smooth=False
    ),
    Operation(
        "atan2", np.arctan2, lambda _, y, x: (x / (x * x + y * y), -y / (x * x + y * y)), intervals.angle, 2
    ),
    Operation(
        "min",
        np.minimum,
        lambda _, x, y: _picks("if_not_positive", x - y),
        lambda x, y: Interval(np.minimum(x.low, y.low), np.minimum(x.high, y.high)),
        MANY,
        smooth=False,
    ),
    Operation(
        "max",
        np.maximum,
        lambda _, x, y: _picks("if_not_positive", y - x),
        lambda x, y: Interval(np.maximum(x.low, y.low), np.maximum(x.high, y.high)),
        MANY,
        smooth=False,
    ),
    # np.hypot guards against an overflow that sizes never reach, at several times the cost.
    Operation(
        "hypot",
        lambda x, y: np.sqrt(x * x + y * y),
        lambda value, x, y: (x / value, y / value),
        intervals.hypot,
        MANY,
    ),
    _choice("if_negative", "<", np.less, lambda test: (test.low < 0, test.high >= 0)),
    _choice("if_not_positive", "<=", np.less_equal, lambda test: (test.low <= 0, test.high > 0)),
    _choice("if_zero", "==", np.equal, lambda test: (test.holds(0), (test.low != 0) | (test.high != 0))),
)
OPERATIONS = {operation.name: operation for operation in _ALL}
