"""Measured ± dimensions of a drawing. All measurements are synthetic."""

import numpy as np
import pytest
from scipy import stats

import tolcli

DRAWING = """
parts:
  base:
    features:
      A: {kind: plane, at: [0, 0, 150], normal: z, extent: [80, 80]}
      B: {kind: plane, at: [0, -40, 140], normal: -y, extent: [80, 20]}
      C: {kind: plane, at: [40, 0, 140], normal: x, extent: [80, 20]}
      floor: {kind: plane, at: [0, 0, 30], normal: z, diameter: 40, distance: 120 +0.04/-0 | A}
      tip: {kind: point, at: [0, 0, 170], normal: z, distance: 20 ±0.02 | A}
      bore: {kind: hole, at: [10, 0, 145], axis: z, length: 10, size: 8 H7,
             distance: [40 ±0.02 | B, 30 ±0.02 | C]}
      holes: {kind: hole, at: [[-20, 20, 145], [20, 20, 145]], axis: z, length: 10, size: 6 H7,
              distance: 60 ±0.02 | B}
requirements:
  low: {expr: z(base.floor), min: 29.96}
"""
SCORES = stats.norm.ppf((np.random.default_rng(3).permutation(60) + 0.5) / 60)


@pytest.fixture(scope="module")
def stack():
    return tolcli.loads(DRAWING)


def test_a_distance_is_fitted_as_the_coordinate_that_it_runs_along(stack, table):
    """Further from A is lower for the floor and higher for the tip; further from C is a smaller x."""
    columns = {"floor": 120.025, "tip_distance": 20.004, "base.bore.distance.2": 30.006}
    columns |= {"holes distance": 60.0, "bore": 8.007}
    rng = np.random.default_rng(0)
    result = tolcli.fit(
        stack, table(**{n: size + 0.005 * rng.permutation(SCORES) for n, size in columns.items()})
    )
    means = {name: each.value("mean") for name, each in result.dimensions.items()}
    assert means == pytest.approx(
        {"base.floor.z": 29.975, "base.tip.z": 170.004, "base.bore.x": 9.994}, abs=1e-6
    )
    assert result.ppm == pytest.approx(1e6 * stats.norm.sf(3 / SCORES.std(ddof=1)), rel=0.1)
    warnings = " ".join(result.warnings)
    assert "base.holes.distance is not used: it is of a pattern" in warnings
    assert "'bore' is not used, since it may be any of" in warnings


def test_another_characteristic_of_a_feature_is_not_its_distance(stack, table):
    data = table(characteristic=["floor"] * 3, axis=["flatness"] * 3, value=[0.01, 0.02, 0.015])
    with pytest.raises(tolcli.InputError, match="holds no measurement"):
        tolcli.fit(stack, data, deviations=True)


def test_a_table_with_only_a_distance_that_cannot_be_used_is_refused(stack, table):
    with pytest.raises(tolcli.InputError, match="it is of a pattern"):
        tolcli.fit(stack, table(holes_distance=[60.0, 60.01, 59.99]))


def test_risk_names_what_it_takes_in_place_of_a_tolerance(stack):
    with pytest.raises(tolcli.InputError, match=r"--part base\.floor\.z=30"):
        tolcli.risk(stack, {"base.floor.distance": 120.01})
    located = tolcli.loads(
        DRAWING.replace("distance: [40 ±0.02 | B, 30 ±0.02 | C]", "position: Ø0.1 | A | B | C")
    )
    with pytest.raises(tolcli.InputError, match=r"base\.bore\.x, base\.bore\.y"):
        tolcli.risk(located, {"base.bore.position": 0.08})
