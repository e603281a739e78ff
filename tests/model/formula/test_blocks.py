"""A computation with a payload and several outputs, inside ordinary formulas."""

import numpy as np
import pytest

from tolcli.engine.extremes.branch_and_bound import lowest
from tolcli.model.formula import intervals
from tolcli.model.formula.blocks import Block
from tolcli.model.formula.nodes import substitute, variable
from tolcli.model.formula.operations import Ability
from tolcli.model.formula.tape import Tape, gradient_at, value_at
from tolcli.model.formula.text import formula_text

R, T = variable("r"), variable("t")
SINE, COSINE = intervals.wave(np.sin, np.pi / 2), intervals.wave(np.cos, 0.0)


def polar(calls=None, **keys):
    def compute(r, t):
        if calls is not None:
            calls.append(r)
        return r * np.cos(t), r * np.sin(t)

    known = {
        "derivatives": lambda _, r, t: [[np.cos(t), -r * np.sin(t)], [np.sin(t), r * np.cos(t)]],
        "enclose": lambda r, t: [r * COSINE(t), r * SINE(t)],
    }
    return Block(("x", "y"), compute, defined_everywhere=True, **known | keys).applied(R, T * 2.0)


def test_values_and_gradients_are_those_of_the_closed_form():
    x, y = polar()
    formula, sizes = x * y + R, {"r": 3.0, "t": 0.2}  # r² sin(4t) / 2 + r
    assert value_at(formula, sizes) == pytest.approx(4.5 * np.sin(0.8) + 3)
    assert gradient_at(formula, sizes) == pytest.approx({"r": 3 * np.sin(0.8) + 1, "t": 18 * np.cos(0.8)})
    assert formula_text(formula) == "x*y + r"


def test_one_run_serves_every_output():
    calls = []
    Tape(polar(calls)).evaluate({"r": np.ones(5), "t": np.zeros(5)})
    assert len(calls) == 1


def test_known_arguments_leave_a_constant():
    folded = substitute(polar()[1], {"r": 2.0, "t": np.pi / 12})
    assert folded.is_constant and folded.constant == pytest.approx(1)


@pytest.mark.parametrize(("keys", "proven"), [({}, True), ({"enclose": None}, False)])
def test_a_range_is_proven_only_with_enclosures(keys, proven):
    least = lowest(-polar(**keys)[1], {"r": (1, 2), "t": (0.5, 1)})
    assert (least.value, least.proven) == (pytest.approx(-2), proven)


def test_a_formula_can_do_what_all_its_pieces_can():
    assert (R * T).abilities == polar()[0].abilities == Ability.ALL
    assert (polar(derivatives=None, cheap=False)[0] + R).abilities == Ability.ENCLOSURES
