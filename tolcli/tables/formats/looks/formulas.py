"""The values of formulas that were saved with none, or with a 0 in its place.

Programs that write workbooks do that, and leave the sums to whoever opens the file.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from tolcli.tables.formats.looks.marks import Place
from tolcli.tables.labels import UNCALCULATED, column_number, is_error

_LONGEST, _LARGEST_RANGE, _MOST_STEPS = 1000, 20_000, 1_000_000
_CELL = r"\$?([A-Z]{1,3})\$?([0-9]{1,7})"
_TOKEN = re.compile(rf'"[^"\\]*"|{_CELL}(?::{_CELL})?(?![\w(])|[0-9.]+(?:E[-+]?[0-9]+)?%?|<>|[<>]=|[=^]')
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: math.pow, ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
_OF_NUMBERS: dict[str, Callable[..., float]] = {
    "SQRT": math.sqrt, "ABS": abs, "POWER": math.pow, "SIN": math.sin, "COS": math.cos, "TAN": math.tan,
    "RADIANS": math.radians, "PI": lambda: math.pi,
    "ROUND": lambda x, n: float(Decimal(f"{x:.15g}").quantize(Decimal(1).scaleb(-int(n)), ROUND_HALF_UP)),
}  # fmt: skip
_OF_RANGES: dict[str, Callable[[list[float]], float]] = {
    "SUM": math.fsum, "MIN": min, "MAX": max, "SUMSQ": lambda values: math.fsum(each**2 for each in values),
    "AVERAGE": lambda values: math.fsum(values) / len(values),
}  # fmt: skip
_FAULTS = (ValueError, TypeError, ArithmeticError, SyntaxError, LookupError, RecursionError, MemoryError)


def recalculated(
    values: Mapping[Place, Any], formulas: Mapping[Place, str]
) -> tuple[dict[Place, Any], set[Place]]:
    """For each formula that holds nothing or 0; and the places whose 0 had to be left as it is."""
    doubtful = {
        place: text for place, text in formulas.items() if values.get(place, "") in ("", 0, UNCALCULATED)
    }
    is_stale = len(doubtful) == len(formulas)
    sheet = _Sheet(values, doubtful, is_stale)
    return {place: sheet.value(place) for place in sorted(doubtful)}, sheet.unchecked


class _Sheet:
    def __init__(self, values: Mapping[Place, Any], formulas: Mapping[Place, str], is_stale: bool) -> None:
        self._values, self._waiting, self._is_stale = dict(values), dict(formulas), is_stale
        self._steps = 0
        self.unchecked: set[Place] = set()

    def value(self, place: Place) -> Any:
        if (formula := self._waiting.pop(place, None)) is not None:
            stored, self._values[place] = self._values.get(place, ""), UNCALCULATED  # which ends a circle
            try:
                found = self._of(ast.parse(_in_python(formula), mode="eval").body)
                self._values[place] = found if isinstance(found, str) else float(f"{found:.15g}")
            except _FAULTS:
                self._values[place] = UNCALCULATED if self._is_stale else stored
                self.unchecked.add(place)
        return self._values.get(place, "")

    def _of(self, node: ast.expr) -> Any:
        """A number, a text, or a list of those. Nothing is run but the operations named above."""
        match node:
            case ast.Constant(value=str() | float() as value):
                return value
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                if isinstance(operand, ast.BinOp) and isinstance(operand.op, ast.Pow):
                    raise ValueError("a spreadsheet takes -2^2 as 4")
                return _applied(ast.Mult, -1.0 if isinstance(sign, ast.USub) else 1.0, self._of(operand))
            case ast.BinOp(op=ast.Pow(), right=ast.BinOp(op=ast.Pow())):
                raise ValueError("a spreadsheet takes 2^3^2 as 64")
            case (
                ast.BinOp(left=left, op=kind, right=right)
                | ast.Compare(left=left, ops=[kind], comparators=[right])
            ):
                return _applied(type(kind), self._of(left), self._of(right))
            case ast.Subscript(slice=ast.Tuple() as corners):
                cells = list(self._cells(*ast.literal_eval(corners)))
                return cells if len(cells) > 1 else cells[0]
            case ast.Call(func=ast.Name(id="IF"), args=[test, then, otherwise]):
                return self._of(then if _number(self._of(test)) else otherwise)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return _called(name, [self._of(each) for each in arguments])
        raise ValueError("not a formula that is known here")

    def _cells(self, top: int, left: int, foot: int, right: int) -> Iterator[Any]:
        count = (foot - top + 1) * (right - left + 1)
        self._steps += count
        if count > _LARGEST_RANGE or self._steps > _MOST_STEPS:
            raise ValueError("too many cells")
        for place in ((row, column) for row in range(top, foot + 1) for column in range(left, right + 1)):
            value = self.value(place)
            if isinstance(value, str) and is_error(value):
                raise ValueError(value)
            yield value


def _in_python(formula: str) -> str:
    def token(match: re.Match[str]) -> str:
        text = match[0]
        if match[1]:
            corners = (
                match[2],
                column_number(match[1]),
                match[4] or match[2],
                column_number(match[3] or match[1]),
            )
            return f"cells[{', '.join(map(str, corners))}]"
        if text[0] in "0123456789.":
            return repr(float(text.rstrip("%")) / (100 if text.endswith("%") else 1))
        return {"<>": "!=", "=": "==", "^": "**"}.get(text, text)

    if not 1 < len(formula) <= _LONGEST or re.search(r"[!\[\\#]", formula):
        raise ValueError("not a formula of this sheet alone")
    return _TOKEN.sub(token, formula[1:].strip())


def _number(value: Any) -> float:
    return float(value) if value != "" else 0.0


def _applied(kind: type, left: Any, right: Any) -> Any:
    if isinstance(left, list) or isinstance(right, list):
        count = len(left if isinstance(left, list) else right)
        lefts, rights = (each if isinstance(each, list) else [each] * count for each in (left, right))
        return [_applied(kind, *pair) for pair in zip(lefts, rights, strict=True)]
    if kind in (ast.Eq, ast.NotEq) and any(isinstance(each, str) and each for each in (left, right)):
        return float(_OPERATORS[kind](str(left).casefold(), str(right).casefold()))
    if kind in (ast.Eq, ast.NotEq) and "" in (left, right):
        raise ValueError("an empty cell equals both 0 and empty text")
    return float(_OPERATORS[kind](_number(left), _number(right)))


def _called(name: str, arguments: list[Any]) -> float:
    ranges = [each if isinstance(each, list) else [each] for each in arguments]
    if name == "SUMPRODUCT":
        rows = zip(*ranges, strict=True)
        return math.fsum(math.prod(row) for row in rows if not any(isinstance(each, str) for each in row))
    if name == "SUMIF" and len(ranges) == 3 and not re.search("[<>=*?]", str(arguments[1])):
        pairs = zip(ranges[0], ranges[2], strict=True)
        return math.fsum(
            _number(each) for key, each in pairs if key != "" and _applied(ast.Eq, key, arguments[1])
        )
    if name in _OF_RANGES:
        return _OF_RANGES[name]([each for cells in ranges for each in cells if not isinstance(each, str)])
    return _OF_NUMBERS[name](*map(_number, arguments))
