"""Formula text to a graph, by recursive descent."""

import math
import re
from collections.abc import Callable
from functools import reduce

from tolcli.errors import quoted, suggest
from tolcli.model.formula.nodes import Node, apply, constant, weighted_sum
from tolcli.model.formula.operations import MANY, OPERATIONS

MAX_LENGTH = 200_000
MAX_NESTING = 64
MAX_DEPTH = 1000

FUNCTIONS = (*(name for name, operation in OPERATIONS.items() if operation.arguments), "where", "nearest")
DEGREE = math.pi / 180
MAX_CHOICES = 200
_ANGLE_WORDS = {"deg": DEGREE, "°": DEGREE, "º": DEGREE, "degrees": DEGREE, "rad": 1.0}
_OTHER_SPELLINGS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "if": "where"}
# Each comparison tests the difference of its two sides with one of these operations.
_COMPARISONS = {
    "<": "if_negative",
    "<=": "if_not_positive",
    ">": "if_negative",
    ">=": "if_not_positive",
    "==": "if_zero",
    "!=": "if_zero",
}
# East Asian keyboards type wide forms of the ASCII digits and symbols.
FULL_WIDTH = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F) if not chr(code).isalpha()}
_TYPOGRAPHY = FULL_WIDTH | str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "²": "^2", "³": "^3"}
)
# A name runs up to the next space or ASCII symbol, so that scripts with combining marks stay whole.
_TOKEN = re.compile(
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\*\*|[<>=!]=|[^\s!-/:-@\[-^`{-~]+|\S",
)


_NUMBER = re.compile(r"\.?[0-9]")


# The measures of a drawing, and how many features each takes.
MEASURES = {"x": 1, "y": 1, "z": 1, "size": 1, "distance": 2, "clearance": 2, "angle": 2, "wall": 2}
Measure = Callable[[str, list[str]], Node]


class FormulaError(ValueError):
    """A formula that cannot be read. The message holds the mend."""


def parse(
    text: str, resolve: Callable[[str], Node], radian: float = 1.0, measure: Measure | None = None
) -> Node:
    """The graph of a formula. `resolve` gives what a name stands for, or raises FormulaError.

    `radian` is the value of `1 rad`; another one shows whether a constant is an angle.
    """
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"a formula may have {MAX_LENGTH} characters; move parts of it to 'derived'")
    return _Parser(_tokens(text), resolve, radian, measure).whole()


def names_in(text: str) -> list[str]:
    """The words of a formula that are not called as functions."""
    tokens = _tokens(text[:MAX_LENGTH])
    return [
        token
        for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False)
        if token.isidentifier() and after not in ("(", ".") and before != "." and not _NUMBER.match(before)
    ]


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(text.translate(_TYPOGRAPHY))


class _Parser:
    def __init__(
        self, tokens: list[str], resolve: Callable[[str], Node], radian: float, measure: Measure | None
    ) -> None:
        self._tokens = [*tokens, ""]
        self._resolve = resolve
        self._radian = radian
        self._measure = measure
        self._position = 0
        self._nesting = 0

    def whole(self) -> Node:
        formula = self._sum()
        if self._next:
            raise self._unexpected("an operator such as + or *")
        return formula

    @property
    def _next(self) -> str:
        return self._tokens[self._position]

    def _take(self, *wanted: str) -> str:
        token = self._next
        if token not in wanted:
            return ""
        self._position += 1
        return token

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise self._unexpected(f"'{token}'")

    def _unexpected(self, wanted: str) -> FormulaError:
        token = self._next
        before = " ".join(self._tokens[max(0, self._position - 4) : self._position])
        place = f"after {quoted(before)}" if before else "at the start"
        if token in _COMPARISONS or token == "=":
            return FormulaError(
                f"'{token}' {place}: comparisons go inside where(...); state limits with 'min' and 'max'"
            )
        if token == "," and before[-1:].isdigit():
            return FormulaError(f"a comma {place}: write a decimal point inside formulas")
        found = quoted(token) if token else "the end of the formula"
        return FormulaError(f"expected {wanted} {place}, but found {found}")

    def _sum(self) -> Node:
        parts = [(1.0, self._product())]
        while sign := self._take("+", "-"):
            parts.append((1.0 if sign == "+" else -1.0, self._product()))
        return weighted_sum(parts) if len(parts) > 1 else parts[0][1]

    def _product(self) -> Node:
        formula = self._signed()
        while symbol := self._take("*", "/"):
            formula = _apply("mul" if symbol == "*" else "div", formula, self._signed())
        return formula

    def _signed(self) -> Node:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise FormulaError(f"a formula may nest {MAX_NESTING} deep; move parts of it to 'derived'")
        if sign := self._take("+", "-"):
            formula = self._signed() if sign == "+" else -self._signed()
        else:
            formula = self._atom()
            if self._take("**", "^"):
                formula = _apply("pow", formula, self._signed())
        self._nesting -= 1
        return formula

    def _atom(self) -> Node:
        token = self._next
        if self._take("("):
            formula = self._sum()
            self._expect(")")
            return formula
        if _NUMBER.match(token):
            self._position += 1
            word = self._take(*_ANGLE_WORDS)
            return constant(float(token) * (_ANGLE_WORDS[word] * self._radian if word else 1.0))
        if not token.isidentifier():
            raise self._unexpected("a number, a name or '('")
        self._position += 1
        if self._take("("):
            return self._call(token)
        if self._next == "." and self._measure:
            raise FormulaError(
                f"a feature of {quoted(token)} stands by itself; put it in a measure, "
                f"such as x(...) or size(...)"
            )
        return constant(math.pi) if token == "pi" else self._resolve(token)

    def _call(self, written: str) -> Node:
        function = written.lower()
        if function in MEASURES and self._measure:
            return self._measure(function, self._features())
        if function not in FUNCTIONS:
            mend = suggest(_OTHER_SPELLINGS.get(function, function), FUNCTIONS)
            raise FormulaError(f"unknown function {quoted(written)} (a product needs a *): {mend}")
        if function == "where":
            return self._where()
        args = [self._sum()]
        while self._take(","):
            args.append(self._sum())
        self._expect(")")
        if function == "nearest":
            return _nearest(args[0], args[1:])
        wanted = OPERATIONS[function].arguments
        if wanted == MANY:
            if len(args) < 2:
                raise FormulaError(f"{function} takes two or more arguments, separated by commas")
            return reduce(lambda left, right: _apply(function, left, right), args)
        if len(args) != wanted:
            noun = "argument" if wanted == 1 else "arguments"
            raise FormulaError(f"{function} takes {wanted} {noun}, not {len(args)}")
        return _apply(function, *args)

    def _features(self) -> list[str]:
        """Names such as base.pins.2, up to the closing bracket."""
        start = self._position
        while self._next not in (")", "(", ""):
            self._position += 1
        self._expect(")")
        return "".join(self._tokens[start : self._position - 1]).split(",")

    def _where(self) -> Node:
        tests: list[tuple[str, Node]] = []
        left = self._sum()
        while comparison := self._take(*_COMPARISONS):
            right = self._sum()
            tests.append((comparison, right - left if comparison[0] == ">" else left - right))
            left = right
        if not tests:
            raise FormulaError("where starts with a comparison, as in where(A < 2, B, C)")
        self._expect(",")
        formula = self._sum()
        self._expect(",")
        otherwise = self._sum()
        self._expect(")")
        for comparison, difference in reversed(tests):
            branches = (otherwise, formula) if comparison == "!=" else (formula, otherwise)
            formula = _apply(_COMPARISONS[comparison], difference, *branches)
        return formula


def _nearest(wanted: Node, choices: list[Node]) -> Node:
    """A tie goes to the smaller of two numbers, and to the earlier of two formulas."""
    if not 1 <= len(choices) <= MAX_CHOICES:
        raise FormulaError(
            f"nearest takes a value and then 1 to {MAX_CHOICES} choices, as in nearest(gap, 0.8, 0.9, 1.0)"
        )
    if all(each.is_constant for each in choices):
        return _nearest_number(wanted, sorted({each.constant for each in choices}))

    def nearer(best: Node, other: Node) -> Node:
        return _apply("if_negative", (wanted - other).into("abs") - (wanted - best).into("abs"), other, best)

    return reduce(nearer, choices)


def _nearest_number(wanted: Node, values: list[float]) -> Node:
    if len(values) == 1:
        return constant(values[0])
    half = len(values) // 2
    lower, upper = (_nearest_number(wanted, each) for each in (values[:half], values[half:]))
    return _apply("if_not_positive", wanted - (values[half - 1] + values[half]) / 2, lower, upper)


def _apply(op: str, *args: Node) -> Node:
    formula = apply(op, *args)
    if formula.depth > MAX_DEPTH:
        raise FormulaError(f"a formula may chain {MAX_DEPTH} non-linear operations; simplify it")
    return formula
