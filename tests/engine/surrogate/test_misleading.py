"""Tables from which the plain fit would give a wrong number. All are synthetic."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import hadamard

import tolcli
from tolcli.engine.surrogate.fit.coordinates import Coordinates
from tolcli.engine.surrogate.fit.support import Support
from tolcli.engine.surrogate.fit.symptoms import stale_runs
from tolcli.errors import NoAnswer

TAIL = stats.norm.sf


def grid(inputs, levels):
    return np.array(list(itertools.product(np.linspace(-1, 1, levels), repeat=inputs)))


def star(inputs, *reaches):
    return np.vstack(
        [np.zeros(inputs), *(side * each * np.eye(inputs) for each in reaches for side in (1, -1))]
    )


def hypercube(inputs, runs):
    rng = np.random.default_rng(0)
    return np.array([rng.permutation(np.linspace(-1, 1, runs)) for _ in range(inputs)]).T


def jittered(runs, by):
    return runs + np.random.default_rng(0).uniform(-by, by, runs.shape)


EDGES = np.array([each for each in grid(4, 3) if np.abs(each).sum() == 2])
BLIND = {
    "two levels": grid(4, 2),
    "a saturated fraction": hadamard(32)[:, 1:11],
    "centre points": np.vstack([grid(4, 2), np.zeros((4, 4))]),
    "one input at two levels": np.column_stack([hypercube(3, 40), np.arange(40) % 2 * 2 - 1]),
    "jitter": jittered(grid(5, 2), 0.03),
    "two inputs nearly tied": jittered(hypercube(2, 30)[:, [0, 0, 1]], 0.05),
    "one at a time": star(3, 0.3, 0.6, 1),
    "Box-Behnken with no centre": EDGES,
}
SOUND = {
    "three levels": grid(3, 3),
    "central composite": np.vstack([grid(4, 2), star(4, 2)]),
    "face-centred": np.vstack([grid(3, 2), star(3, 1)]),
    "Box-Behnken": np.vstack([EDGES, np.zeros(4)]),
    "a small hypercube": hypercube(4, 14),
    "fewer runs than a quadratic has terms": hypercube(20, 50),
}


def stack_with(folder, runs, results, limit="max: 1", sizes="0 ±0.75", headings="a,b,c,d", changes=None):
    count = runs.shape[1]
    names, header = "abcd"[:count], ",".join(headings.split(",")[:count])
    table = np.column_stack([runs, results])
    np.savetxt(folder / "f.csv", table, fmt="%.8g", delimiter=",", header=f"{header},f", comments="")
    (folder / "s.yaml").write_text(
        "max_ppm: 5000\ndefaults: {cp_max: 1.1}\n"
        f"dimensions: {{{', '.join(f'{n}: {sizes}' for n in names)}}}\n"
        f"outside: {{f: {{inputs: [{', '.join(names)}], runs: f.csv}}}}\n"
        f"requirements: {{r: {{expr: f, {limit}}}}}",
        encoding="utf-8",
    )
    return tolcli.load(folder / "s.yaml", changes)


def share_open(runs, points):
    coordinates = Coordinates.of(runs.T)
    return Support(coordinates, coordinates.standard(runs.T)).blind_spot(points.T).is_open.mean()


@pytest.mark.parametrize("name", BLIND | SOUND)
def test_which_designs_show_a_bend(name):
    runs = (BLIND | SOUND)[name]
    share = share_open(runs, np.random.default_rng(1).normal(0, 0.25, (500, runs.shape[1])))
    assert share > 0.25 if name in BLIND else share < 0.01


def test_two_levels_serve_for_assemblies_that_lie_on_one():
    points = np.random.default_rng(1).normal(0, 0.25, (500, 4))
    points[:, 3] = 1
    assert share_open(BLIND["one input at two levels"], points) < 0.01


def test_two_levels_give_no_answer_until_sampling_mends_the_table(tmp_path):
    # A plane at the corners, and over its limit within a sphere.
    def dome(sizes):
        return 4 - sum(each**2 for each in sizes.values()) + 0.1 * sizes["a"]

    runs = grid(4, 2)
    stack = stack_with(tmp_path, runs, 0.1 * runs[:, 0], "max: 3.99, worst_case: true")
    analysis = tolcli.analyze(stack)
    assert [each.met for each in analysis.checks] == [None, None]
    for found in (analysis, tolcli.sensitivity(stack)):
        assert (found.exit_code, "cannot show curvature" in found.doubts[0]) == (3, True)
    assert tolcli.check(stack.path).exit_code == 3
    mended = tolcli.sample(stack, dome)
    assert mended.ppm == pytest.approx(
        1e6 * stats.ncx2.cdf(0.0125 / 0.25**2, 4, (0.05 / 0.25) ** 2), rel=0.05
    )
    assert mended.is_settled and mended.added < 30


@pytest.mark.parametrize("limit", ["max: 24", "max: 26, worst_case: true", "max: 24, worst_case: true"])
def test_a_result_that_never_moves_neither_passes_nor_fails(tmp_path, limit):
    found = tolcli.analyze(stack_with(tmp_path, hypercube(2, 12), np.full(12, 25), limit))
    assert (found.exit_code, "f never moves" in found.doubts[0]) == (3, True)


def test_nothing_is_allocated_or_ruled_out_on_a_guess(tmp_path):
    with pytest.raises(NoAnswer, match="never moves"):
        tolcli.allocate(stack_with(tmp_path, hypercube(2, 12), np.full(12, 25)))
    found = tolcli.allocate(stack_with(tmp_path, grid(4, 2), 9 + grid(4, 2).sum(axis=1)))
    assert (bool(found.blocked), found.exit_code) == (True, 3)


def test_sampling_stops_at_a_model_that_does_not_rebuild(tmp_path):
    found = tolcli.sample(stack_with(tmp_path, np.zeros((0, 2)), []), lambda sizes: 0.5)
    assert (found.exit_code, found.runs, "never moves" in found.doubts[0]) == (3, 12, True)


@pytest.mark.parametrize("runs", [hypercube(3, 27), grid(3, 3)], ids=["scattered", "a grid"])
@pytest.mark.parametrize("start", [3, 15, 23])
def test_rows_that_went_stale_are_named(tmp_path, runs, start):
    results = np.exp(runs @ [0.11, 0.23, 0.37])
    results[start:] = results[start - 1]
    assert f"stale in rows {start + 2} to 28" in stack_with(tmp_path, runs, results).outside["f"].fault


@pytest.mark.parametrize(
    ("runs", "function"),
    [
        (grid(3, 3), lambda x: np.exp(x[:, 0])),
        (np.vstack([star(3, 1), grid(3, 2)]), lambda x: (x**2).sum(axis=1)),
        (np.vstack([star(2, 1), hypercube(2, 8)]), lambda x: np.abs(x.prod(axis=1))),
        (hypercube(2, 40), lambda x: np.round(x.sum(axis=1))),
        (hypercube(2, 40), lambda x: np.maximum(x.sum(axis=1), -0.5)),
    ],
    ids=["idle inputs", "symmetry", "flat along the axes", "rounding", "a floor"],
)
def test_equal_results_with_a_reason_are_not_stale(runs, function):
    for order in (np.arange(len(runs)), np.argsort(-function(runs), kind="stable")):
        assert not len(stale_runs(runs[order].T, function(runs)[order]))


def test_one_stale_row_is_named(tmp_path):
    runs = hypercube(3, 27)
    results = np.exp(runs @ [0.11, 0.23, 0.37])
    results[11] = results[10]
    assert "stale in row 13:" in stack_with(tmp_path, runs, results).outside["f"].fault


def test_a_result_that_lies_between_its_limits_only_in_inches_is_asked_about(tmp_path):
    runs = hypercube(2, 20)
    results = (4 + runs @ [0.05, 0.1]) / 25.4
    assert "'f (in)'" in stack_with(tmp_path, runs, results, "min: 3.8, max: 4.2").caveats[0]


def test_an_input_that_never_matters_is_named_and_a_slight_one_is_not(tmp_path):
    runs = hypercube(4, 30)
    (warning,) = stack_with(tmp_path, runs, np.exp(runs @ [0.3, 0, 0.2, 0.003])).warnings
    assert "no effect of b on f" in warning


def test_a_clash_depth_is_a_guess_and_the_signed_clearance_is_not(tmp_path):
    runs = 1.3 * hypercube(2, 40)
    overlap = runs.sum(axis=1) - 1
    found = tolcli.analyze(stack_with(tmp_path, runs, np.maximum(overlap, 0), "max: 0"))
    assert (found.exit_code, "signed clearance" in found.doubts[0]) == (3, True)
    found = tolcli.analyze(stack_with(tmp_path, runs, overlap, "max: 0"))
    assert (found.exit_code, found.ppm) == (0, pytest.approx(1e6 * TAIL(1 / 0.25 / 2**0.5), rel=0.05))


@pytest.mark.parametrize(
    ("sizes", "middle", "half", "unit"),
    [
        ("0° ±3°", 0, 3, "deg"),
        ("30° ±1°", 30, 1.5, "deg"),
        ("100 ±0.1", 100 / 25.4, 0.1 / 25.4, "in"),
        ("100 ±0.1", 100 / 25.4, 0.2, "in"),
        ("0 ±0.1", 0, 0.15 / 25.4, "in"),
        ("100 ±0.1", 0.1, 1e-4, "m"),
        ("100 ±0.1", 10, 0.01, "cm"),
        ("0 ±0.02", 0, 30, "um"),
        ("20 ±5 um", 20, 5, "um"),
        ("0° ±3°", 0, 0.1, None),
        ("100 ±0.1", 100, 10, None),
        ("100 ±0.1", 0, 0.1, None),
    ],
)
def test_the_likely_unit_of_a_bare_column_is_asked_about(tmp_path, sizes, middle, half, unit):
    runs = middle + half * hypercube(1, 5)
    fault = stack_with(tmp_path, runs, runs, sizes=sizes).outside["f"].fault
    assert f"'a ({unit})'" in fault if unit else fault is None


def test_a_heading_answers_the_question_and_a_tighter_tolerance_raises_none(tmp_path):
    degrees = 4 * hypercube(1, 9)
    shared = {"limit": "max: 3", "sizes": "0° ±3°"}
    bare = stack_with(tmp_path, degrees, degrees, **shared)
    assert (tolcli.analyze(bare).exit_code, tolcli.sample(bare).added) == (3, 0)
    headed = stack_with(tmp_path, degrees, degrees, headings="a (deg)", **shared)
    assert tolcli.analyze(headed).ppm == pytest.approx(1e6 * TAIL(3), rel=0.05)
    tight = stack_with(tmp_path, np.radians(degrees), degrees, changes={"a.tol": 0.05}, **shared)
    assert (tight.outside["f"].fault, tight.warnings) == (None, ())


def test_runs_far_out_get_a_warning_unless_the_parts_go_there(tmp_path):
    runs = 150 + 149.9 * hypercube(1, 5)
    assert "is that meant?" in stack_with(tmp_path, runs, runs, sizes="1 ±3").warnings[0]
    heavy = "{size: 1 ±3, mean: 1, sigma: 1, distribution: lognormal}"
    assert not stack_with(tmp_path, runs, runs, sizes=heavy).warnings


def test_an_angle_in_degrees_under_a_bare_result_is_asked_about(tmp_path):
    runs = hypercube(1, 9)
    assert "'f (deg)'" in stack_with(tmp_path, runs, 30 + runs, "min: 29.5, unit: deg").caveats[0]
    assert not stack_with(tmp_path, runs, np.radians(30 + runs), "min: 29.5, unit: deg").caveats
