"""Allocation in whole steps, and about the limit that a drawing keeps."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.helpers import one


@pytest.mark.parametrize("seed", range(6))
def test_rounding_finds_the_cheapest_point_of_the_grid(seed):
    rng = np.random.default_rng(seed)
    factors, powers, levers = rng.uniform(0.5, 9, 4), rng.choice([0.5, 1, 2], 4), rng.choice([0.5, 1, 2], 4)
    parts = {
        f"x{i}": {"size": "0 ±0.1", "cost": {"kind": "power", "b": float(factors[i]), "k": float(powers[i])}}
        for i in range(4)
    }
    expr = " + ".join(f"{lever}*x{i}" for i, lever in enumerate(levers))
    found = tolcli.allocate(one(expr, parts, -0.3, 0.3, max_ppm=50), round=0.025)
    grid = 0.025 * np.array(list(product(range(1, 19), repeat=4)))
    sound = 2 * stats.norm.sf(0.9 / np.linalg.norm(grid * levers, axis=1)) <= 50e-6
    assert found.passed
    assert found.cost == pytest.approx((factors / grid[sound] ** powers).sum(axis=1).min(), rel=0.01)
    assert [each.after / 0.025 for each in found.dimensions.values()] == pytest.approx(
        [round(each.after / 0.025) for each in found.dimensions.values()]
    )


def rewritten(entry, limit, tmp_path, **options):
    """The limits of a part after it alone has been given all the room there is, at worst case."""
    path = tmp_path / "s.yaml"
    path.write_text(
        f"dimensions:\n  a: {entry}\nrequirements:\n  y: {{expr: a, {limit}, worst_case: true}}\n", "utf-8"
    )
    assert tolcli.allocate(tolcli.load(path), **options).write(path).passed
    return tolcli.load(path).assembly.dimensions["a"].limits


@pytest.mark.parametrize(
    ("entry", "limit", "expected"),
    [
        ("0..0.02", "max: 0.05", (0, 0.05)),
        ("{limits: [0, 0.02]}", "max: 0.05", (0, 0.05)),
        ("0.01 ±0.01", "max: 0.05", (0, 0.05)),
        ("0.01 ±100%", "max: 0.05", (0, 0.05)),
        ("0.01 mm ±10 µm", "max: 0.05", (0, 0.05)),
        ("{nominal: 0.01, tol: 0.01}", "max: 0.05", (0, 0.05)),
        ("{size: 0.01, width: 0.02}", "max: 0.05", (0, 0.05)),
        ("0 +0/-0.02", "min: -0.05", (-0.05, 0)),
        ("{limits: [0, 0.02], keep: middle}", "max: 0.05", (-0.03, 0.05)),
        ("62 +0.2/-0", "max: 62.5", (61.7, 62.5)),
        ("{size: 62 +0.2/-0, keep: lower}", "max: 62.5", (62, 62.5)),
        ("{size: 62 ±0.1, keep: upper}", "min: 61.5", (61.5, 62.1)),
        ("{size: 62 +0.3/-0.1, keep: nominal}", "max: 62.6", (61.8, 62.6)),
        ("{size: 25 H7, keep: lower}", "max: 25.1", (25, 25.1)),
    ],
)
def test_what_is_kept_stays(entry, limit, expected, tmp_path):
    assert rewritten(entry, limit, tmp_path, method="scale") == pytest.approx(expected, abs=1e-5)


def test_steps_are_those_of_the_figure_on_the_drawing(tmp_path):
    entry = "{size: 62 +0.2/-0, keep: lower, cost: reciprocal}"
    assert rewritten(entry, "max: 62.57", tmp_path, round=0.05) == pytest.approx((62, 62.55))
    assert "62 +0.55/-0," in (tmp_path / "s.yaml").read_text("utf-8")


def test_a_handbook_budget_follows_the_moving_middle(tmp_path):
    limits = rewritten("{limits: [0, 0.02], sigma: 0.002}", "max: 0.05", tmp_path, method="worst-case")
    assert limits == pytest.approx((0, 0.05), abs=1e-6)
