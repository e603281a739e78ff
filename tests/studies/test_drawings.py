"""The commands on drawings: they speak of callouts, and write them back."""

import math
import xml.etree.ElementTree as ElementTree
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import tolcli
from tests.assemblies import axis, loaded, plane, plate, point, studs
from tests.helpers import STACKS, example

SEAT, BORE = "base.seat.parallelism", "base.bore.position"


def mast_ppm(parallelism=0.02, position=0.1, tilt=0.5):
    return 2e6 * special.ndtr(-0.42 / math.hypot(5 * parallelism, position / 2 * (1 - tilt) ** 0.5))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({SEAT: 0.01}, mast_ppm(parallelism=0.01)),
        ({BORE: "0,2"}, mast_ppm(position=0.2)),
        ({BORE: "Ø0.1 M"}, mast_ppm(position=0.1105)),
        ({BORE: "Ø0.1 M", "base.bore.size": "20 +0.1/-0"}, mast_ppm(position=0.15)),
        ({BORE: "Ø0.1 M", "base.bore.size.tol": 0.05}, mast_ppm(position=0.15)),
        ({"base.bore.tilt": 0}, mast_ppm(tilt=0)),
        ({"base.defaults.tilt": 0.9}, mast_ppm(tilt=0.9)),
        ({"defaults.tilt": 0.9, "base.bore.cp": 2}, mast_ppm(position=0.05, tilt=0.9)),
    ],
)
def test_set_keeps_the_rest_of_the_frame(changes, expected):
    assert tolcli.analyze(example("sensor-mast", **changes)).ppm == pytest.approx(expected)


def test_sensitivity_is_by_callout():
    found = tolcli.sensitivity(example("sensor-mast")).dimensions
    slopes = [
        (mast_ppm(**{key: zone + 1e-7}) - mast_ppm(**{key: zone - 1e-7})) / 2e-7
        for key, zone in (("parallelism", 0.02), ("position", 0.1))
    ]
    assert list(found)[:2] == [SEAT, BORE]
    assert [found[SEAT].ppm_per_width, found[BORE].ppm_per_width] == pytest.approx(slopes, rel=1e-4)
    assert found[SEAT].tighter.ppm == pytest.approx(mast_ppm(parallelism=0.016))
    assert not found["base.seat.profile"].influential


def test_a_size_is_blamed_for_its_bonus():
    found = tolcli.sensitivity(example("sensor-mast", **{BORE: "Ø0.1 M"})).dimensions
    assert found["base.bore.size"].ppm_per_width == pytest.approx(found[BORE].ppm_per_width / 2, rel=1e-4)


def test_least_cost_sizes_callouts_and_writes_their_frames(tmp_path):
    result = tolcli.allocate(example("sensor-mast", **{"defaults.cost": "reciprocal"}))
    room = 0.42 / -special.ndtri(50e-6)
    # With cost 1/a + 1/b under (10 a)² + b²/2 = room², each half-width goes as its weight to the -1/3.
    weights = np.array([100, 0.5])
    best = weights ** (-1 / 3) * room / (weights ** (1 / 3)).sum() ** 0.5
    assert [result.dimensions[name].exact for name in (SEAT, BORE)] == pytest.approx(best, rel=5e-3)
    assert not result.dimensions["base.seat.profile"].allocated
    result.write(tmp_path / "new.yaml")
    assert tolcli.analyze(tolcli.load(tmp_path / "new.yaml")).ppm == pytest.approx(result.ppm)
    old, new = (
        (each).read_text("utf-8").splitlines()
        for each in (STACKS / "sensor-mast.yaml", tmp_path / "new.yaml")
    )
    assert sum(a != b for a, b in zip(old, new, strict=True)) == 2


def test_fixed_and_tol_range_hold_for_one_callout():
    fixed = tolcli.allocate(example("sensor-mast", **{f"{SEAT}.fixed": "true"}), round=0.01)
    widest = optimize.brentq(lambda zone: mast_ppm(position=zone) - 100, 0.01, 1)
    assert (fixed.dimensions[SEAT].after, 2 * fixed.dimensions[BORE].after) == pytest.approx(
        (0.01, math.floor(100 * widest) / 100)
    )
    held = tolcli.allocate(example("sensor-mast", **{f"{BORE}.tol_range": [0.01, 0.02]}))
    assert held.dimensions[BORE].after == pytest.approx(0.02) and held.ppm == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("method", ["scale", "cost"])
def test_allocation_at_worst_case_is_over_the_zones(method):
    changes = {"lean.worst_case": "true", "max_ppm": 1e6, "defaults.cost": "reciprocal"}
    found = tolcli.allocate(example("sensor-mast", **changes), method=method)
    assert found.passed
    assert 10 * found.dimensions[SEAT].after + found.dimensions[BORE].after == pytest.approx(0.14, rel=1e-3)


def corner(**keys):
    top = plane([0, 0, 9], "z", [40, 40], profile="0.2 | A", **keys)
    features = {"A": plane([0, 0, 0], "-z", [40, 40]), "top": top, "q": point([20, 20, 9], of="top")}
    return loaded(
        {"parts": {"p": {"features": features}}, "requirements": {"y": {"expr": "z(p.q)", "max": 9.16}}}
    )


@pytest.mark.parametrize("own", [0, 0.5])
def test_bound_finds_the_worst_tilt_between_0_and_1(own):
    found = tolcli.bound(corner(cp_max=3, tilt=own))
    # Each freedom's worst batch is centred and wide, or narrow and shifted.
    shares = np.linspace(0, 1, 101)
    widths = 0.1 * np.sqrt([1 - shares, shares / 2, shares / 2])
    batches = np.array(list(product([(0, 1 / 3), (2 / 3, 1 / 9)], repeat=3)))
    betas = ((0.16 - batches[..., 0] @ widths) / np.sqrt(batches[..., 1] ** 2 @ widths**2)).min(axis=0)
    assert found.tilts["p.top"] == pytest.approx(shares[betas.argmin()], abs=0.05)
    assert found.upper_bound_ppm == pytest.approx(1e6 * special.ndtr(-betas.min()), rel=0.01)
    assert not found.bound.proven


def test_compare_shows_both_ends_of_the_tilt():
    found = tolcli.analyze(example("sensor-mast"), compare=True).readings
    assert found[1.0].system.probability.ppm == pytest.approx(mast_ppm(tilt=1))
    assert found[0.0].system.probability.value == pytest.approx(2 * special.ndtr(-0.42 / 0.05))


def test_fit_takes_the_x_and_y_of_a_pattern(tmp_path):
    text = {
        "parts": {
            "p": plate(
                "z", holes=axis("hole", [[10, 20, 5], [60, 20, 5]], 10, "8 ±0.1", position="Ø0.2 | A | B | C")
            )
        },
        "requirements": {"pitch": {"expr": "distance(p.holes.1, p.holes.2)", "max": 50.1}},
    }
    rng = np.random.default_rng(1)
    first, second = rng.normal([[9.99], [60.02]], 0.02, (2, 400))
    rows = "".join(
        f"{a:.4f},{rng.normal(20, 0.02):.4f},{b:.4f}\n" for a, b in zip(first, second, strict=True)
    )
    (tmp_path / "cmm.csv").write_text(f"holes 1 X,p.holes.1.y,Holes.2.X\n{rows}")
    result = tolcli.fit(loaded(text), tmp_path / "cmm.csv")
    beta = (50.1 - second.mean() + first.mean()) / math.hypot(first.std(ddof=1), second.std(ddof=1))
    assert result.probability.value == pytest.approx(special.ndtr(-beta), rel=0.05)
    result.write(tmp_path / "new.yaml")
    assert tolcli.analyze(tolcli.load(tmp_path / "new.yaml")).ppm == pytest.approx(result.ppm)


def test_explain_can_be_checked_by_hand(tol):
    found = tol("explain stacks/sensor-mast.yaml --json").json
    assert [each["takes"] for each in found["joints"]] == [
        ["turn_x", "turn_y", "slide_z"],
        ["slide_x", "slide_y"],
    ]
    assert found["play"] == {"mast.turn_z": {"part": "mast", "meaning": "turn about z", "held_by": []}}
    assert found["requirements"]["lean"]["coefficients"] == pytest.approx(
        {"base.seat.tilt_x": -200 / 20, "base.bore.x": 1}
    )
    assert found["perfect"] == ["base.A", "base.B", "base.C", "mast.foot", "mast.spigot"]
    # The two ends are independent, and each leaves its circle as a Rayleigh variable does.
    assert found["callouts"][BORE]["outside"]["ppm"] == pytest.approx(
        1e6 * (1 - (1 - math.exp(-4.5)) ** 2), rel=0.06
    )
    assert found["callouts"][SEAT]["outside"]["ppm"] == pytest.approx(1e6 * math.exp(-4.5), rel=1e-3)


@pytest.mark.parametrize("name", [path.stem for path in sorted(STACKS.glob("*.yaml"))])
def test_any_stack_can_be_explained_in_80_columns(name, tol):
    run = tol(f"explain stacks/{name}.yaml")
    assert run.code == 0 and max(map(len, run.out.splitlines())) <= 80
    assert all(f"{each} must be" in run.out for each in example(name).assembly.requirements)


def test_the_picture_labels_everything_and_keeps_text_as_text(tol):
    text = (STACKS / "sensor-mast.yaml").read_text("utf-8").replace("name: Sensor on a mast", "name: <b>&x")
    Path("s.yaml").write_text(text, encoding="utf-8")
    assert tol("explain s.yaml -o s.svg").code == tol("report s.yaml -o s.html").code == 0
    words = {each.text for each in ElementTree.parse("s.svg").iter("{http://www.w3.org/2000/svg}text")}
    assert {
        "<b>&x",
        "Front",
        "Side",
        "Top",
        "Isometric",
        "base.A",
        "flush_1",
        "x(mast.sensor)",
        "parallelism 89%",
    } <= words
    assert "Isometric" in Path("s.html").read_text("utf-8")
    assert "nothing to draw" in tol("explain stacks/pin.yaml -o s.svg").err


@pytest.mark.parametrize(
    "line", ["analyze", "apta", "bound", "sensitivity", "allocate", "risk", "check", "explain"]
)
def test_every_result_states_the_reading(line, tol):
    assert "farthest point" in tol(f"{line} stacks/sensor-mast.yaml").out
    assert (
        line == "check"
        or tol(f"{line} stacks/sensor-mast.yaml --json").json["reading"]["tilts"]["base.bore"] == 0.5
    )


def test_a_fit_is_allocated_with_its_sizes(tmp_path):
    text = studs([(0, 0), (100, 0)], "8.3 +0.1/-0", tilt=0) | {"max_ppm": 100}
    result = tolcli.allocate(loaded(text), precision=0.05)
    assert {name for name, each in result.dimensions.items() if each.allocated} == {
        f"{feature}.{key}" for feature in ("base.pins", "cover.holes") for key in ("size", "position")
    }
    sigma = math.sqrt(2 * 0.16**2 + 2 * 0.175**2 + 2 * (0.02**2 + 0.05**2) / 4) / 3
    factor = result.dimensions["base.pins.position"].after / 0.15
    assert 2e6 * special.ndtr(-0.37 / sigma / factor) == pytest.approx(90, abs=12)
    result.write(tmp_path / "new.yaml")
    again = tolcli.analyze(tolcli.load(tmp_path / "new.yaml"), precision=0.05)
    assert again.ppm == pytest.approx(result.ppm, rel=1e-5)  # the weights are in single precision
