"""`fit` on the values that callouts were measured at. The data are synthetic."""

import math

import numpy as np
import pytest

import tolcli
from tests.synthetic_processes import PHI

DRAWING = """
max_ppm: 100
parts:
  base:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [80, 80]}
      B: {kind: plane, at: [0, -40, 10], normal: -y, extent: [80, 20]}
      C: {kind: plane, at: [-40, 0, 10], normal: -x, extent: [80, 20]}
      seat: {kind: plane, at: [0, 0, 20], normal: z, diameter: 40, profile: 0.2 | A, parallelism: 0.02 | A}
      bore: {kind: hole, at: [0, 0, 15], axis: z, length: 10, size: 20 H7, position: Ø0.1 | A | B | C, MORE}
      top: {kind: point, at: [0, 0, 220], of: seat}
requirements:
  y: REQUIREMENT
"""
LEAN, PLACE = "{expr: x(base.top), max: 0.16}", "{expr: x(base.bore), max: 0.07}"


def drawing(requirement, more="tilt: 0"):
    return tolcli.loads(DRAWING.replace("REQUIREMENT", requirement).replace("MORE", more))


def test_a_parallelism_gives_the_tilt_of_its_face(table, tmp_path):
    """A round face that slopes by s is out of parallel by s times its diameter."""
    slopes = np.random.default_rng(0).normal(0, 2.5e-4, (2, 400))
    data = table(seat_parallelism=40 * np.hypot(*slopes))
    result = tolcli.fit(drawing(LEAN), data).write(tmp_path / "m.yaml")
    assert result.ppm == pytest.approx(1e6 * PHI(0.16 / 200 / math.sqrt((slopes**2).mean())), rel=0.1)
    assert result.data_ci[0] < 1e6 * PHI(3.2) < result.data_ci[1] < 20 * result.ppm
    assert tolcli.analyze(tolcli.load(result.written)).ppm == pytest.approx(result.ppm)
    assert result.exit_code == 1 and any("miss its zone of 0.02" in each for each in result.warnings)


def test_a_profile_gives_the_height_that_its_parallelism_leaves(table):
    rng = np.random.default_rng(0)
    height, rim = rng.normal(0, 0.05, 400), np.hypot(*rng.normal(0, 0.004, (2, 400)))
    data = table(seat_profile=2 * (np.abs(height) + rim), seat_parallelism=2 * rim)
    made = tolcli.fit(drawing(LEAN), data).measured.assembly.dimensions
    assert made["base.seat.z"].distribution.sigma == pytest.approx(math.sqrt((height**2).mean()), rel=0.02)


def test_a_position_that_is_always_off_does_not_pass(table):
    """If it is off along x, every part fails; if along y, none does."""
    x, y = np.random.default_rng(0).normal([[0.08], [0]], 0.002, (2, 100))
    stack = drawing(PLACE).with_set({"max_ppm": 200_000})
    result = tolcli.fit(stack, table(bore_TP=2 * np.hypot(x, y)))
    assert result.exit_code == 3 and any("off one way" in each for each in result.doubts)
    assert result.data_ci[0] < 1 and result.data_ci[1] > 900_000


def test_the_position_of_one_circle_gives_the_shifts_alone(table):
    shifts = np.random.default_rng(0).normal(0, 0.02, (2, 600))
    stack = drawing(PLACE, "tilt: 0.5")
    made = tolcli.fit(stack, table(bore_position=2 * np.hypot(*shifts))).measured.assembly.dimensions
    assert made["base.bore.x"].distribution.sigma == pytest.approx(math.sqrt((shifts**2).mean()), rel=0.01)
    assert made["base.bore.tilt_x"] == stack.assembly.dimensions["base.bore.tilt_x"]


def test_a_position_that_its_coordinates_do_not_explain_is_a_caveat(table):
    x, y = np.random.default_rng(0).normal(0, 0.01, (2, 60))
    result = tolcli.fit(drawing(PLACE), table(bore_x=x, bore_y=y, bore_position=6 * np.hypot(x, y)))
    assert result.exit_code == 3 and "check the datums" in result.doubts[0]


def test_two_parts_that_miss_their_zone_are_a_caveat(table):
    assert tolcli.fit(drawing(LEAN), table(seat_parallelism=[0.03, 0.025])).exit_code == 3


@pytest.mark.validation
def test_a_position_made_from_x_and_y_leaves_the_tilt_as_designed(table):
    x, y = np.random.default_rng(0).normal(0, 0.01, (2, 100))
    stack = drawing(PLACE, "tilt: 0.5")
    result = tolcli.fit(stack, table(bore_x=x, bore_y=y, bore_position=2 * np.hypot(x, y)))
    assert (
        result.measured.assembly.dimensions["base.bore.tilt_x"]
        == stack.assembly.dimensions["base.bore.tilt_x"]
    )


@pytest.mark.validation
def test_the_position_of_a_screened_feature_allows_for_those_sorted_out(table):
    widths = 2 * np.hypot(*np.random.default_rng(0).normal(0, 0.025, (2, 3000)))
    result = tolcli.fit(drawing(PLACE, "tilt: 0, screened: true"), table(bore_position=widths[widths < 0.1]))
    assert result.measured.assembly.dimensions["base.bore.x"].unscreened.sigma == pytest.approx(
        0.025, rel=0.06
    )
