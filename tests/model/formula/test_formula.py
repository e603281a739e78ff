import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tolcli.model.formula.intervals import Interval, as_interval
from tolcli.model.formula.modes import modes_of
from tolcli.model.formula.nodes import variable
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.parser import FormulaError, parse
from tolcli.model.formula.tape import Tape, gradient_at, value_at
from tolcli.model.formula.text import formula_text


def read(text):
    return parse(text, variable)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*A^2", 19), ("-A^2", -9), ("2^A^2", 512), ("A**-1", 1 / 3), ("A/2/3", 0.5), ("A - 2 - 1", 0),
        ("1e-3*A", 0.003), ("010 + .5", 10.5), ("hypot(A, 4, 12)", 13), ("max(1, A, 2) + MIN(A, 0)", 3),
        ("atan2(A, -A)", 0.75 * math.pi), ("where(A >= 3, 1, 2) + where(A > 3, 10, 20)", 21),
        ("where(1 < A < 2, 1, 2)", 2), ("where(A != 3, 1, 2)", 2), ("where(A < 0, sqrt(-A), 7)", 7),
        ("A² − 2×A", 3), ("cos(pi)", -1), ("（A＋１）", 4),
    ],
)  # fmt: skip
def test_values(text, value):
    assert value_at(read(text), {"A": 3.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["acos(A)", "min(sqrt(-A), 1)", "where(log(-A) > 0, 1, 2)", "0*asin(A)", "1^sqrt(-A)"]
)
def test_nothing_hides_an_undefined_value(text):
    assert math.isnan(value_at(read(text), {"A": 3.0}))


@pytest.mark.parametrize(
    ("text", "coefficients"),
    [
        ("A + B - A", {"B": 1}), ("(A - 2*B)/4*cos(0)", {"A": 0.25, "B": -0.5}),
        ("0.1*A + 0.2*A - 0.3*A", {}), ("where(1 < 2, A, A*B)", {"A": 1}),
        ("A^1 + sin(B) - sin(B)", {"A": 1}),
    ],
)  # fmt: skip
def test_linearity_is_found(text, coefficients):
    assert read(text).is_linear
    assert read(text).coefficients == coefficients


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("A.__class__", "'.'"), ("__import__('os')", "unknown function"), ("2 A", "operator"),
        ("(A", r"'\)'"), ("", "number"), ("A > 1", "where"), ("ln(A)", "log"), ("sin(A, A)", "takes 1"),
        ("0,5*A", "decimal point"), ("(" * 500 + "A", "nest"), ("A+" * 150_000 + "A", "characters"),
        ("*".join(["A", "B"] * 600), "chain"),
    ],
    ids=lambda value: value[:12],
)  # fmt: skip
def test_faults_name_their_mend(text, says):
    with pytest.raises(FormulaError, match=says):
        read(text)


PIECES = [*"AB+-*/^(),.<>=!e01 ", "**", "where(", "min(", "sqrt(", "1e999", "pi", "²", "é", "\0", "٣"]


@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES), max_size=25).map("".join)))
def test_any_text_is_a_formula_or_a_formula_error(text):
    try:
        formula = read(text)
    except FormulaError as error:
        assert str(error)
    else:
        assert isinstance(value_at(formula, dict.fromkeys(formula.names, 0.5)), float)


FORMS = [
    *(f"{name}({{}})" for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "exp", "log", "abs")),
    "({})^2", "({})^3", "({})^-1", "({})^0.5", "2^({})", "-({})",
]  # fmt: skip
PAIRS = ["({}) + ({})", "({}) - 2*({})", "({})*({})", "({})/({})", "({})^({})", "where({0} < 0.3, {0}, {1})"]
PAIRS += [f"{name}({{}}, {{}})" for name in ("min", "max", "hypot", "atan2")]
formulas = st.recursive(
    st.sampled_from(["A", "B", "A + 0.4", "B/3"]),
    lambda inner: st.one_of(
        st.builds(str.format, st.sampled_from(FORMS), inner),
        st.builds(str.format, st.sampled_from(PAIRS), inner, inner),
    ),
    max_leaves=4,
)


@pytest.mark.parametrize(
    "text", [*(form.format("A*B") for form in FORMS), *(form.format("A", "B*A") for form in PAIRS)]
)
def test_gradients_match_differences(text):
    formula, at = read(text), {"A": 0.7, "B": 0.4}
    for name, derivative in gradient_at(formula, at).items():
        up, down = (value_at(formula, at | {name: at[name] + step}) for step in (1e-6, -1e-6))
        assert derivative == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-8)


@given(formulas, st.integers(0, 1000))
def test_intervals_hold_every_value(text, seed):
    rng = np.random.default_rng(seed)
    formula = read(text)
    ends = {name: np.sort(rng.normal(0, 1.5, (2, 50)), axis=0) for name in "AB"}
    enclosure = as_interval(
        Tape([formula], Operation.on_intervals).evaluate({n: Interval(*end) for n, end in ends.items()})[0]
    )
    inside = {name: low + (high - low) * rng.random((200, 50)) for name, (low, high) in ends.items()}
    values = Tape([formula]).evaluate(inside)[0] + np.zeros((200, 50))
    with np.errstate(invalid="ignore"):
        slack = 1e-9 * (1 + np.abs(values))
        assert not ((values < enclosure.low - slack) | (values > enclosure.high + slack)).any()
    plain_nan = np.isnan(values) & ~(enclosure.jumps | np.isinf(enclosure.high) | np.isinf(enclosure.low))
    assert "exp" in text or "/" in text or "^" in text or not (plain_nan & ~enclosure.undefined).any()


@given(formulas)
def test_written_out_formulas_read_back_the_same(text):
    formula, at = read(text), {"A": 0.7, "B": 0.4}
    if math.isfinite(value := value_at(formula, at)):
        assert value_at(read(formula_text(formula)), at) == pytest.approx(value, rel=1e-3, abs=1e-5)


def test_the_least_branch_is_the_margin():
    margin = read("3 - abs(A) + 2*min(A, B, 1) - max(A*B, B)")
    sizes = dict(zip("AB", np.random.default_rng(0).normal(0, 2, (2, 100)), strict=True))
    opened = modes_of(margin)
    assert len(opened) == 12
    assert np.min(np.broadcast_arrays(*Tape(opened).evaluate(sizes)), axis=0) == pytest.approx(
        Tape([margin]).evaluate(sizes)[0]
    )
