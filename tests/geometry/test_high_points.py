"""Faces touch on their high points: closed forms for walls, rows of blocks and pads."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import tolcli
from tests.assemblies import FOUR, by_hand, loaded, on_pads, row_of_blocks

THREE = [(-40, -20), (40, -20), (0, 30)]
SCORES = np.linspace(-7, 7, 701)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()


def leaning_wall(reach=0.06, **keys):
    text = by_hand("a block against a leaning wall")
    text["requirements"] = {"x": {"expr": "distance(f.wall, b.h)", "min": 50 - reach, "max": 50 + reach}}
    return text | keys


def wall_ppm(reach, wall=0.2, face=0.2, position=0.1):
    """The faces' middles part by their difference in lean, and the hole is from the block's high point."""
    of_wall, of_face = SCORES[:, None] * wall / 6, SCORES * face / 6
    offsets, sigma = np.abs(of_wall - of_face) - np.abs(of_face), position / 6 / math.sqrt(2)
    fails = stats.norm.sf(reach, offsets, sigma) + stats.norm.cdf(-reach, offsets, sigma)
    return 1e6 * WEIGHTS @ fails @ WEIGHTS


@pytest.mark.parametrize("reach", [0.06, 0.16])
def test_a_block_against_a_leaning_wall(reach):
    assert tolcli.analyze(loaded(leaning_wall(reach))).ppm == pytest.approx(wall_ppm(reach), rel=0.015)


def test_on_average_the_lean_is_hidden_and_the_answer_exact():
    found = tolcli.analyze(loaded(leaning_wall(contact="average")))
    assert found.method == "closed-form"
    assert found.ppm == pytest.approx(2e6 * stats.norm.sf(0.06, 0, 0.05 / 3 / math.sqrt(2)), rel=1e-6)


def test_one_joint_may_touch_on_average():
    # The hole is still from the block's high point, which now lies inside the wall.
    text = leaning_wall()
    text["joints"][1]["contact"] = "average"
    assert tolcli.analyze(loaded(text)).requirements["x"].worst_case == pytest.approx(
        (49.85, 50.05), abs=1e-4
    )


def test_blame_goes_to_the_wall():
    found = tolcli.sensitivity(loaded(leaning_wall(0.12))).dimensions
    for name, key, zone in (("f.wall.perpendicularity", "wall", 0.2), ("b.h.position", "position", 0.1)):
        wider, tighter = (wall_ppm(0.12, **{key: zone * factor}) for factor in (1.01, 0.99))
        assert found[name].elasticity == pytest.approx(math.log(wider / tighter) / 0.02, rel=0.1)


def test_allocated_callouts_meet_their_limit_on_the_high_points():
    found = tolcli.allocate(loaded(leaning_wall(max_ppm=1000)), method="scale").dimensions
    zones = [2 * found[n].after for n in ("f.wall.perpendicularity", "b.B.perpendicularity", "b.h.position")]
    assert 900 < wall_ppm(0.06, *zones) <= 1005


def row_tail(count, excess):
    """Each joint adds |t - u| - |t|, for the leans of the two faces; each end also has its shift."""
    lean, other, step = SCORES[:, None] * 0.1 / 3, SCORES * 0.05 / 3, 0.02 / 3 / 20
    cells = np.rint((np.abs(lean - other) - np.abs(lean)) / step).astype(int) % 2**15
    joint = np.bincount(cells.ravel(), np.outer(WEIGHTS, WEIGHTS).ravel(), 2**15)
    joints = np.fft.irfft(np.fft.rfft(joint) ** (count - 1))
    sigma = math.sqrt(count) * 0.1 / math.sqrt(2) / 3
    return joints @ stats.norm.sf(excess, np.fft.fftfreq(2**15) * 2**15 * step, sigma)


@pytest.mark.parametrize(("count", "excess"), [(4, 0.25), (12, 0.45)])
def test_a_row_of_blocks_grows_by_its_high_points(count, excess):
    text = row_of_blocks(count)
    text["requirements"]["length"]["max"] = 30 * count + excess
    found = tolcli.analyze(loaded(text))
    assert found.method == "convolution"
    assert found.ppm == pytest.approx(1e6 * row_tail(count, excess), rel=0.015)
    # Each end may stand 0.1 out. It may also lean with the next block's face, which then nests in it.
    assert found.requirements["length"].extremes.proven
    assert found.requirements["length"].worst_case[1] == pytest.approx(30.1 * count, abs=1e-3)


def test_a_high_point_cancels_where_a_part_is_mounted_as_it_was_gauged():
    text = row_of_blocks(5, tilt=0)
    text["requirements"]["length"]["max"] = 150.3
    found = tolcli.analyze(loaded(text))
    assert found.method == "closed-form"
    assert found.ppm == pytest.approx(1e6 * stats.norm.sf(0.3, 0, math.sqrt(5) * 0.1 / 3), rel=1e-6)


def test_on_three_small_pads_a_part_stands_on_each_one_s_rim():
    found = tolcli.analyze(loaded(on_pads(THREE, 0.01))).requirements["height"]
    sigma = 0.05 / math.sqrt(2) / 3
    rim = stats.rayleigh(scale=sigma)
    assert found.mean - 30 == pytest.approx(rim.mean(), rel=0.005)
    assert found.sigma == pytest.approx(math.hypot(sigma, rim.std()) / math.sqrt(3), rel=0.005)
    assert found.worst_case == pytest.approx((29.95, 30.05), abs=2e-4)


def test_on_four_pads_the_higher_diagonal_carries_the_part():
    text = on_pads(FOUR, 0.01, tilt=0)
    text["requirements"]["height"]["max"] = 30.05
    found, diagonal = tolcli.analyze(loaded(text)), stats.norm(0, 0.05 / 3 / math.sqrt(2))
    assert found.ppm == pytest.approx(1e6 * (1 - diagonal.cdf(0.05) ** 2), rel=0.015)
    assert found.requirements["height"].mean - 30 == pytest.approx(
        diagonal.std() / math.sqrt(math.pi), rel=0.01
    )
    assert any("can rock" in each for each in found.warnings)


def test_four_pads_that_lean_have_several_ways_to_fail():
    text = on_pads(FOUR, 0.01)
    text["requirements"]["height"]["max"] = 30.06
    sigma = 0.05 / math.sqrt(2) / 3

    def diagonal_fails(first, second):
        rims = stats.rayleigh.pdf(first) * stats.rayleigh.pdf(second)
        return rims * stats.norm.sf((0.12 / sigma - first - second) / math.sqrt(2))

    rims = np.linspace(0, 10, 401)
    one = integrate.simpson(integrate.simpson(diagonal_fails(rims[:, None], rims), x=rims), x=rims)
    assert tolcli.analyze(loaded(text)).ppm == pytest.approx(1e6 * (1 - (1 - one) ** 2), rel=0.015)
