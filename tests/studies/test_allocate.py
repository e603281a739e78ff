import math
from itertools import product

import numpy as np
import pytest
from scipy import optimize, special

import tolcli
from tests.helpers import example, one, system
from tests.seeds import first_seeds

RECIPROCAL = {"cost": {"kind": "reciprocal", "b": 1}}
Z100 = -special.ndtri(1e-4)


def tolerances(result, names):
    return [result.dimensions[name].after for name in names]


@pytest.mark.parametrize(
    ("method", "printed", "z"),
    [
        ("worst-case", [0.0016, 0.0016, 0.0016, 0.0046, 0.0016, 0.011], 4.41),  # table 11-3
        ("statistical", [0.0021, 0.0021, 0.0021, 0.0064, 0.0021, 0.015], 7.83),  # table 11-4
        ("rss", [0.0028, 0.0028, 0.0028, 0.0083, 0.0028, 0.0197], 7.83),  # table 11-5
        ("dynamic-rss", [0.0025, 0.0029, 0.0027, 0.0088, 0.0031, 0.0195], 6.57),  # tables 11-6 and 11-7
    ],
)
def test_van_wyks_tables(method, printed, z):
    result = tolcli.allocate(example("motor"), method=method)
    (budget,) = result.handbook.budgets
    # The chapter rounds its sigmas before it multiplies, which can move the last digit by one.
    assert tolerances(result, "CEGIJK") == pytest.approx(printed, abs=1.4e-4)
    assert (budget.budget, budget.z, budget.static_rss_z) == pytest.approx((0.022, z, 5.16), rel=3e-3)
    assert budget.needed == pytest.approx(
        {"worst-case": 0.0299, "dynamic-rss": 0.0151}.get(method, 0.01685), rel=2e-3
    )
    assert not result.dimensions["A"].allocated


def test_the_long_term_rates_and_the_missing_room():
    result = tolcli.allocate(example("motor"), method="worst-case", goal=6)
    (budget,), z = result.handbook.budgets, 0.022 / 0.004988
    assert budget.rates.shifted == pytest.approx(6.0e-11, rel=0.02)  # section 11.8
    assert (result.dimensions["J"].rates.shifted, result.dimensions["J"].rates.inflated) == pytest.approx(
        (special.ndtr(1.5 - z), 2 * special.ndtr(-z / 1.33)), rel=1e-3
    )
    assert (budget.moves["C"], budget.moves["J"]) == pytest.approx(
        (0.0079, -0.0079), abs=5e-5
    )  # section 11.4.8
    assert result.exit_code == 1
    assert (
        tolcli.allocate(example("motor", **{"C.nominal": 0.068}), method="worst-case", goal=6).exit_code == 0
    )


def test_the_tighter_side_and_the_tightest_requirement_decide():
    parts = {
        "a": {"nominal": 5, "sigma": 0.01},
        "b": {"nominal": 2, "sigma": 0.02},
        "c": {"nominal": 1, "sigma": 0.01},
    }
    stack = system(
        parts, {"p": {"expr": "a - 2*b", "min": 0.5, "max": 1.2}, "q": {"expr": "a - c", "min": 3.94}}
    )
    assert tolerances(tolcli.allocate(stack, method="worst-case"), "abc") == pytest.approx([0.03, 0.08, 0.03])


def test_processes_are_converted_and_can_be_ones_own():
    parts = {"a": {"nominal": 5, "process": "Turning lengths"}, "b": {"nominal": 2, "process": "our lathe"}}
    stack = one("a - b", parts, low=2, processes={"our lathe": {"sigma": 4, "unit": "um"}})
    assert tolerances(tolcli.allocate(stack, method="statistical", goal=5), "ab") == pytest.approx(
        [5 * 0.000357 * 25.4, 0.02], rel=1e-5
    )


def test_fixed_parts_that_take_the_whole_budget_are_named():
    result = tolcli.allocate(
        one("a - b", {"a": {"size": "1 ±0.5", "fixed": True}, "b": {"nominal": 0.8, "sigma": 0.01}}, low=0),
        method="rss",
    )
    assert result.exit_code == 1
    assert "fixed tolerances of a" in result.blocked


def test_scaling_honours_fixed_parts_and_ranges():
    parts = {
        "a": "0 ±0.1",
        "b": "0 ±0.2",
        "c": {"size": "0 ±0.3", "fixed": True},
        "d": {"size": "0 ±0.1", "tol_range": [0.05, 0.15]},
    }
    result = tolcli.allocate(one("a + b + c + d", parts, high=1, max_ppm=100))
    factor = math.sqrt(((3 / Z100) ** 2 - 0.3**2 - 0.15**2) / 0.05)
    assert result.allocation_method == "scale"
    assert tolerances(result, "abcd") == pytest.approx([0.1 * factor, 0.2 * factor, 0.3, 0.15], rel=1e-5)
    assert 99.9 < result.ppm <= 100


@pytest.mark.parametrize(
    "model", ["declared", pytest.param("uniform", marks=pytest.mark.validation), "shifted", "worst-batch"]
)
@pytest.mark.parametrize("name", ["pin", "wiper", "clutch"])
def test_scaling_just_meets_the_limit(name, model):
    stack = example(name, max_ppm=20, **({"defaults.cp_max": 2} if name == "clutch" else {}))
    result = tolcli.allocate(stack, method="scale", model=model)
    assert result.passed
    assert 18.5 < result.ppm <= 20


@pytest.mark.parametrize(("expr", "rel"), [("{}", 1e-3), ("1 + ({} - 1)^3", 0.06)])
@pytest.mark.parametrize("exponent", [1, 2])
def test_least_cost_against_lagranges_solution(expr, rel, exponent):
    factors, weights = np.array([1.0, 8.0, 0.3]), np.array([1.0, 1.0, 3.0])
    parts = {
        name: {"size": "0 ±0.1", "cost": {"kind": "power", "b": b, "k": exponent}}
        for name, b in zip("abc", factors, strict=True)
    }
    result = tolcli.allocate(one(expr.format("(a + b + 3*c)"), parts, high=1, max_ppm=100))
    best = (factors / weights**2) ** (1 / (exponent + 2))
    best *= 3 / Z100 / np.linalg.norm(weights * best)
    assert result.passed
    assert tolerances(result, "abc") == pytest.approx(best, rel=rel)
    assert result.cost == pytest.approx((factors / best**exponent).sum(), rel=rel / 5)


def test_exponential_costs_ranges_and_two_limits_against_a_general_solver():
    parts = {
        name: {"size": "0 ±0.1", "cost": {"kind": "exponential", "a": 1, "b": b, "k": k}}
        for name, b, k in (("a", 9, 5), ("b", 20, 8), ("c", 5, 3))
    }
    parts["c"]["tol_range"] = [0.2, 0.5]
    stack = system(
        parts,
        {
            "p": {"expr": "a + b", "max": 0.5, "max_ppm": 100},
            "q": {"expr": "b - c", "min": -0.55, "worst_case": True},
        },
    )
    constraints = {"type": "ineq", "fun": lambda t: [1.5 / Z100 - math.hypot(t[0], t[1]), 0.55 - t[1] - t[2]]}
    solved = optimize.minimize(
        lambda t: 3 + np.exp(-t * [5, 8, 3]) @ [9, 20, 5],
        [0.1, 0.1, 0.3],
        bounds=[(0.01, 1)] * 2 + [(0.2, 0.5)],
        constraints=constraints,
        tol=1e-12,
    )
    result = tolcli.allocate(stack)
    assert result.passed
    assert result.cost == pytest.approx(solved.fun, rel=1e-4)


def test_worst_case_at_least_cost():
    parts = {
        name: {"size": "0 ±0.1", "cost": {"kind": "reciprocal", "b": b}} for name, b in (("a", 1), ("b", 4))
    }
    for stack in (
        system(parts, {"y": {"expr": "a + b", "max": 0.6, "worst_case": True}}),
        one("a + b", parts, high=0.6, max_ppm=0),
    ):
        result = tolcli.allocate(stack, model="uniform")
        assert result.passed
        assert tolerances(result, "ab") == pytest.approx([0.2, 0.4], rel=1e-3)


def test_the_wiper_beats_the_papers_redesign():
    result = tolcli.allocate(example("wiper", max_ppm=145), model="worst-batch")
    assert result.passed
    assert result.cost <= 113
    assert tolcli.allocate(
        example("wiper-improved", max_ppm=145), model="worst-batch"
    ).cost_before == pytest.approx(137.5)


@pytest.mark.parametrize(("count", "optimality"), [(4, "proven"), (8, "heuristic")])
@pytest.mark.parametrize("seed", range(3))
def test_process_options_against_every_combination(seed, count, optimality):
    rng = np.random.default_rng(seed)
    tols = np.round(np.sort(10 ** rng.uniform(-1.5, -0.3, (count, 4))), 4)
    costs = np.round(rng.uniform(0.5, 2, (count, 1)) / tols * rng.uniform(0.8, 1.2, (count, 4)), 2)
    parts = {
        f"p{i}": {
            "size": "0 ±0.1",
            "cost": {
                "kind": "discrete",
                "options": [{"tol": t, "cost": c} for t, c in zip(tols[i], costs[i], strict=True)],
            },
        }
        for i in range(count)
    }
    limit = Z100 / 3 * np.linalg.norm(tols[:, 1:3].mean(axis=1))
    picks = np.array(list(product(range(4), repeat=count)))
    allowed = Z100 / 3 * np.linalg.norm(tols[np.arange(count), picks], axis=1) <= limit
    result = tolcli.allocate(one(" + ".join(parts), parts, high=limit, max_ppm=100))
    assert (result.passed, result.optimality) == (True, optimality)
    assert result.cost == pytest.approx(costs[np.arange(count), picks].sum(axis=1)[allowed].min())


def test_options_beside_a_curve():
    options = [
        {"tol": 0.1, "cost": 9, "name": "ground"},
        {"tol": 0.3, "cost": 3, "name": "turned"},
        {"tol": 0.7, "cost": 2.5},
    ]
    parts = {
        "a": {"size": "0 ±0.1", "cost": {"kind": "discrete", "options": options}},
        "b": {"size": "0 ±0.1", **RECIPROCAL},
    }
    result = tolcli.allocate(one("a + b", parts, high=1, max_ppm=100))
    assert result.dimensions["a"].option == "turned"
    assert result.cost == pytest.approx(3 + 1 / math.sqrt((3 / Z100) ** 2 - 0.09), rel=1e-4)


def test_without_costs_rounding_is_down_and_is_verified():
    result = tolcli.allocate(example("wiper", max_ppm=145), model="worst-batch", method="scale", round=0.005)
    for each in result.dimensions.values():
        assert each.after == pytest.approx(0.005 * math.floor(each.exact / 0.005))
    assert result.passed
    assert result.ppm < 140
    assert "finer --round" in tolcli.allocate(example("wiper", max_ppm=145), round=0.5).blocked


@pytest.mark.parametrize(
    ("parts", "says"),
    [
        ({"a": {"size": "0 ±1", "fixed": True}, "b": "0 ±0.1"}, "a (fixed)"),
        ({"a": {"size": "0 ±1", "tol_range": [0.9, 2]}, "b": "0 ±0.1"}, "tol_range"),
        ({"a": "2 ±0.1", "b": "0 ±0.1"}, "move a nominal"),
    ],
)
@pytest.mark.parametrize("method", ["scale", "cost"])
def test_an_infeasible_request_names_what_blocks_it(parts, says, method):
    result = tolcli.allocate(one("a + b", parts, high=1, max_ppm=100, defaults=RECIPROCAL), method=method)
    assert result.exit_code == 1
    assert says in result.blocked


@pytest.mark.parametrize("expr", ["a", pytest.param("a + min(abs(b), 0.01)", marks=pytest.mark.validation)])
def test_an_unbounded_request_asks_for_a_range(expr):
    with pytest.raises(tolcli.InputError, match=r"b from widening.*tol_range"):
        tolcli.allocate(one(expr, {"a": "0 ±0.1", "b": "0 ±0.1"}, high=1, max_ppm=100, defaults=RECIPROCAL))


def test_declared_batches_set_a_floor():
    parts = {"a": {"size": "0 ±0.5", "batches": {"kind": "uniform", "sigma": 0.1}}, "b": "0 ±0.5"}
    result = tolcli.allocate(one("a + b", parts, high=0.4, max_ppm=100))
    assert tolerances(result, "ab") == pytest.approx([0.3, 3 * math.sqrt((0.4 / Z100) ** 2 - 0.01)], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "options"),
    [("pin", {}), ("clutch", {}), ("fastener-float", {"round": 0.01}), ("motor", {}), ("starter", {})],
)
def test_a_written_file_gives_the_promised_ppm(name, options, tmp_path):
    result = tolcli.allocate(example(name), **options).write(tmp_path / "new.yaml")
    assert tolcli.analyze(tolcli.load(result.written)).ppm == pytest.approx(result.ppm, rel=1e-6)


def test_resharing_as_the_paper_reports():
    result = tolcli.allocate(example("three-part"), weights=(1, 10, 0.002))
    assert tolerances(result, ["X1", "X2", "X3"]) == pytest.approx([1, 2.84691, 2.00882], rel=1e-4)
    assert (result.optimality, result.resharing.after.changes) == ("proven", 2)
    assert result.resharing.before.assembly_rejects.value == pytest.approx(2 * 0.4**3 / 6 / 48)
    assert result.resharing.spare == pytest.approx({"X1": 0, "X2": -0.5, "X3": 0.3})


@pytest.mark.parametrize("seed", first_seeds(0, of=3))
def test_resharing_against_every_subset(seed):
    from tests.engine.exact.test_linear import uniform_tail

    rng = np.random.default_rng(seed)
    sigmas, weights = np.round(rng.uniform(0.15, 0.55, 4), 2), (1, 5, 0.003)

    def total(tols):
        return 2 * special.ndtr(-tols / sigmas).sum() + weights[1] * 2 * uniform_tail(np.round(tols, 7), 3.6)

    def best_with(free):
        solved = optimize.minimize(
            lambda x: total(np.where(free, np.abs(x), 1.0)),
            np.ones(4),
            method="Nelder-Mead",
            options={"xatol": 1e-2, "fatol": 1e-6},
        )
        return solved.fun + weights[2] * sum(free)

    parts = {f"p{i}": {"size": "0 ±1", "sigma": sigma} for i, sigma in enumerate(sigmas)}
    result = tolcli.allocate(one(" + ".join(parts), parts, -3.6, 3.6), weights=weights)
    assert result.resharing.after.total == pytest.approx(
        min(map(best_with, product((0, 1), repeat=4))), rel=2e-3
    )


@pytest.mark.validation
def test_resharing_a_long_stack_says_that_it_is_a_heuristic():
    parts = {f"p{i}": {"size": "0 ±1", "sigma": 0.6 if i < 2 else 0.2} for i in range(12)}
    result = tolcli.allocate(one(" + ".join(parts), parts, -7, 7), weights=(1, 10, 0.01))
    assert result.optimality == "heuristic"
    assert min(tolerances(result, ["p0", "p1"])) > 1.4
    assert result.resharing.after.total < result.resharing.before.total / 2
