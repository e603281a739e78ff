"""Methods ask what a limit state can do, and one that fails leaves no number."""

import pytest
from scipy import special

from tests.helpers import one, standard, text_of
from tolcli.engine.choice import Engine
from tolcli.engine.probability import Estimate, Failure, MethodSettings
from tolcli.engine.sampling import importance, monte_carlo
from tolcli.model.formula.blocks import Block
from tolcli.model.formula.nodes import variable
from tolcli.model.margin import Margin
from tolcli.model.population import Population


def estimate(method, **abilities):
    """Of x1 + x2 > 4, through a block that hides the sum."""
    (total,) = Block(("sum",), lambda a, b: [a + b], defined_everywhere=True, **abilities).applied(
        variable("x1"), variable("x2")
    )
    population = Population.declared(one("x1 + x2", standard(2), high=4).assembly)
    engine = Engine(population, MethodSettings(method, precision=0.05))
    return engine.estimate([Margin(4.0 - total, (("y", "max"),))]).overall


@pytest.mark.parametrize(
    ("abilities", "method"),
    [({"derivatives": lambda _, a, b: [[1 + 0 * a, 1]]}, "importance-sampling"), ({}, "subset")],
)
def test_the_default_takes_a_method_that_the_formula_allows(abilities, method):
    found = estimate("auto", **abilities)
    assert (found.method, found.value) == (method, pytest.approx(special.ndtr(-(8**0.5)), rel=0.1))


@pytest.mark.parametrize(
    ("method", "abilities", "lacks"), [("form", {}, "gradients"), ("auto", {"cheap": False}, "cheap")]
)
def test_a_method_whose_needs_are_not_met_fails(method, abilities, lacks):
    found = estimate(method, **abilities)
    assert lacks in found.caveat
    assert not any(hasattr(found, name) for name in ("value", "ends", "error"))


@pytest.mark.parametrize(
    ("line", "code"),
    [
        *((line, 3) for line in ("analyze - --compare", "apta -", "bound -", "sensitivity -", "report -")),
        ("risk - --part A=1", 3),
        ("allocate - --weights 1,10,0.001", 3),
        ("allocate - --method scale", 1),
    ],
)
def test_no_command_passes_on_a_failed_method(line, code, tol, monkeypatch):
    for method in (importance, monte_carlo):
        monkeypatch.setattr(method, "estimate", lambda *_: Estimate(Failure("sampling", "it broke")))
    parts = dict.fromkeys("ABC", "1 ±0.3")
    stack = text_of(parts, {"y": {"expr": "A*B*C", "max": 1.6}}, max_ppm=1e5, defaults={"cp_max": 2})
    run = tol(f"{line} --json --samples 1000", stack)
    assert (run.code, run.json.get("ppm"), run.json.get("upper_bound_ppm")) == (code, None, None)
    assert "it broke" in tol(f"{line} --samples 1000", stack).words
