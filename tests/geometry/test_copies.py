"""Copies of a part scatter apart, come from one batch, and have one tolerance between them."""

import math

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.assemblies import axis, loaded, plane, plate, point


def spacers(limit=40.2, **keys):
    faces = {
        "A": plane([0, 0, 0], "-z", [40, 40]),
        "top": plane([0, 0, 10], "z", [40, 40], profile="0.2 | A", tilt=0, **keys),
    }
    copies = {f"s{n}": {"like": f"s{n - 1}", "move": [0, 0, 10]} for n in (2, 3, 4)}
    return {
        "parts": {"s1": {"features": faces}, **copies},
        "joints": [{"flush": [f"s{n}.top", f"s{n + 1}.A"]} for n in (1, 2, 3)],
        "requirements": {"y": {"expr": "z(s4.top)", "max": limit}},
    }


def test_four_spacers_have_one_tolerance():
    stack = loaded(spacers())
    found = tolcli.analyze(stack).requirements["y"]
    assert (found.sigma, *found.worst_case) == pytest.approx((0.2 / 3, 39.6, 40.4))
    assert list(tolcli.sensitivity(stack).dimensions) == ["s1.top.profile"]
    allocated = tolcli.allocate(loaded(spacers(), max_ppm=1e6 * stats.norm.sf(4)), method="scale")
    assert allocated.dimensions["s1.top.profile"].after == pytest.approx(0.075, rel=2e-3)


@pytest.mark.parametrize("method", ["auto", "mc"])
def test_copies_come_from_one_batch(method):
    batches = {"kind": "observed", "points": [[0.03, 0.01], [-0.01, 0.04]]}
    text = spacers(40.15, freedoms={"z": {"batches": batches}})
    found = tolcli.analyze(loaded(text), method=method, precision=0.02)
    truth = (stats.norm.sf(0.15, 0.12, 0.02) + stats.norm.sf(0.15, -0.04, 0.08)) / 2
    assert found.ppm == pytest.approx(1e6 * truth, rel=0.04)
    assert found.requirements["y"].sigma == pytest.approx(
        math.sqrt(0.08**2 + (0.02**2 + 0.08**2) / 2), rel=1e-3
    )


def test_drifting_copies_agree_with_a_count():
    drift = {"cp": 1.33, "cp_max": 2, "batches": "uniform"}
    counted = {"dimensions": {"s": {"size": "10 ±0.1", "count": 4, **drift}}}
    counted["requirements"] = {"y": {"expr": "s", "max": 40.25}}
    copies, counted = loaded(spacers(40.25, **drift)), loaded(counted)
    assert tolcli.apta(copies).ppm == pytest.approx(tolcli.apta(counted).ppm, rel=0.03)
    assert tolcli.bound(copies).upper_bound_ppm == pytest.approx(
        tolcli.bound(counted).upper_bound_ppm, rel=0.01
    )


@pytest.mark.parametrize(
    ("turn", "expr", "middle", "half"),
    [
        ({"about": "z", "by": "90 deg"}, "y(q.h) - y(q.C)", 180, 0.3),
        ({"about": "z", "by": "90 deg"}, "x(q.h) - x(q.B)", -100, 0.1),
        (
            [{"about": "z", "by": "90 deg"}, {"about": "x", "by": "90 deg"}],
            "z(q.far) - z(q.C)",
            180,
            0.3 * 10,
        ),
        ({"about": "z", "by": "30 deg"}, "-distance(q.C, q.h)", 180, 0.3),
    ],
)
def test_a_turned_copy_takes_its_zones_and_levers_along(turn, expr, middle, half):
    hole = axis("hole", [30, 0, 5], 10, "6 H7", distance=["180 ±0.3 | C", "100 ±0.1 | B"])
    part = plate("-z", h=hole, far=point([30, 0, 55], of="h"))
    text = {
        "parts": {"q": {"like": "p", "turn": turn, "move": [700, 0, 0]}, "p": part},
        "requirements": {"y": {"expr": expr, "max": 999}},
    }
    found = tolcli.analyze(loaded(text)).requirements["y"]
    assert found.worst_case == pytest.approx((middle - half, middle + half), abs=1e-3)


@pytest.mark.parametrize(
    ("copy", "says"),
    [
        ({"like": "s9"}, "unknown part 's9'"),
        ({"like": "s3"}, "only like each other"),
        ({"like": "s1", "defaults": {"cp": 2}}, "in all things like s1"),
        ({"like": "s1", "turn": {"about": "x", "by": 180}}, "180 deg"),
        ({"like": "s1"}, "10 apart"),
    ],
)
def test_a_faulty_copy_is_refused(copy, says):
    text = spacers()
    text["parts"]["s2"] = copy
    with pytest.raises(tolcli.InputError, match=says):
        loaded(text)


def test_what_is_measured_of_one_holds_for_all_its_copies(tmp_path):
    heights = 10.01 + 0.02 * stats.norm.ppf((np.random.default_rng(0).permutation(60) + 0.5) / 60)
    (tmp_path / "parts.csv").write_text("\n".join(["top.z", *(f"{each:.5f}" for each in heights)]))
    found = tolcli.fit(loaded(spacers(40.15)), tmp_path / "parts.csv")
    assert found.ppm == pytest.approx(1e6 * stats.norm.sf(0.15, 0.04, 0.04), rel=0.2)
    # The error of the mean counts four times: at 1.5 of its sigmas the ppm is 0.39 sigmas nearer.
    assert found.ranges[None].upper(0.95) > 1e6 * stats.norm.sf(
        0.15, 0.04 + 4 * 1.5 * 0.02 / math.sqrt(60), 0.04
    )
