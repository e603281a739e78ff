"""Synthetic assemblies in, and the stack of a gap out. The figures are those of a chain added up by hand."""

import math
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import tolcli
from tests.cad.modelling import (
    Y,
    as_splines,
    at,
    ball,
    box,
    countersink,
    in_halves,
    moved,
    ring,
    rod,
    screw,
    solid,
    write,
)

pytestmark = pytest.mark.usefixtures("kernel_in_process")
BOLTS = [(20, 10), (90, 10), (20, 50), (90, 50)]
BESIDE_THE_WALL = "--between 9,20,2 10,20,2 --tolerance 0.05"


def channel(*starts):
    """Blocks 20 long, between walls 60.5 apart."""
    walls = solid(box((-5, 0, -5), (65.5, 20, 10)), without=[box((0, 0, 0), (60.5, 20, 10))])
    return [("channel", walls), ("block", box((0, 0, 0), (20, 20, 10)), *(at(x) for x in starts))]


def base(*pins, holes=0.0):
    """With a wall at x = 9."""
    shapes = box((0, 0, -10), (100, 60, 0)), box((0, 0, 0), (9, 60, 5)), *(rod(8, (*p, 0), 5) for p in pins)
    return "base", solid(*shapes, without=[rod(holes, (*p, -10), 10) for p in BOLTS if holes])


def cover(diameter, places, *cuts):
    return solid(box((10, 0, 0), (100, 60, 5)), without=[*(rod(diameter, (*p, 0), 5) for p in places), *cuts])


def imported(tol, parts, flags, **options):
    write("model.step", parts, **options)
    run = tol(f"import model.step {flags} --json")
    assert run.code == 0, run.words
    return run.json


def kinds(result):
    return [joint["kind"] for joint in result["loop"]["joints"]]


def gap_of(result):
    return tolcli.analyze(tolcli.loads(result["text"]), precision=0.5).requirements["gap"]


@pytest.mark.parametrize(
    ("flag", "reach"),
    [("--tolerance 0.1", 4 * 0.1), ("--general-tolerance 'ISO 2768-m'", 0.3 + 3 * 0.2)],
)
def test_a_chain_of_copies(tol, flag, reach):
    result = imported(tol, channel(0, 20, 40), f"--between 60,10,5 60.5,10,5 {flag}")
    assert gap_of(result).worst_case == pytest.approx((0.5 - reach, 0.5 + reach), abs=1e-3)
    parts = yaml.safe_load(result["text"])["parts"]
    assert [part.get("like") for part in parts.values()] == [None, None, "block_1", "block_1"]
    assert kinds(result) == ["flush"] * 3  # and none with the floor


@pytest.mark.parametrize("command", ["analyze", "apta"])
def test_a_result_names_what_is_assumed(tol, command):
    text = Path("stacks/gearbox-float.yaml").read_text("utf-8").replace("assumed: true", "assumed: false", 4)
    run = tol(f"{command} - --json", text)
    assert run.json["assumed"] == ["spacer.plane_2.distance"]
    assert "1 tolerance is assumed" in run.err
    assert (
        "did you mean 'distance'" in tol("explain -", text.replace("assumed: true", "assumed: [distanc]")).err
    )


@settings(max_examples=3)
@given(st.floats(1, 359), st.sampled_from(["MM", "M", "INCH"]), st.sampled_from(["mm", "in"]))
def test_neither_the_pose_nor_the_units_matter(tol, angle, unit_of_model, unit):
    scale, whole = 25.4 if unit == "in" else 1, at(120, -7, 33, about=(1, 2, 3), by=angle)
    write("model.step", channel(0, 20, 40), unit_of_model, whole)
    last = "block_3" if whole.Value(1, 1) > 0 else "block_1"
    flags = f"--between {last}.plane_2 channel.plane_3 --tolerance {0.1 / scale} --units {unit}"
    gap = gap_of(tol(f"import model.step {flags} --json").json)
    assert [each * scale for each in gap.worst_case] == pytest.approx((0.1, 0.9), abs=1e-3)


def test_the_example_is_what_import_writes_and_a_press_fit_steadies_its_gap(tol, monkeypatch):
    monkeypatch.chdir("stacks")
    flags = "--between lid.plane_5 bearing_2.plane_2 --tolerance 0.05 --min 0.1 --max-ppm 100"
    result = tol(f"import gearbox.step {flags} --json").json
    assert Path("gearbox-float.yaml").read_text("utf-8").endswith(result["text"])
    assert gap_of(result).worst_case == pytest.approx((0.3 - 6 * 0.05, 0.3 + 6 * 0.05), abs=1e-3)


def test_a_modelled_gap_is_closed_only_on_request(tol):
    write("model.step", channel(0.03, 20.05, 40.05))
    line = "import model.step --between 60.05,10,5 60.5,10,5 --tolerance 0.1 --json"
    run = tol(line)
    assert run.code == 2
    assert all(each in run.words for each in ("0.03 apart", "0.02 apart", "--touch 0.03"))
    assert tol(f"{line} --touch 0.025").code == 2
    result = tol(f"{line} --touch 0.03").json
    assert (result["loop"]["nominal"], gap_of(result).nominal) == pytest.approx((0.5, 0.5))
    assert sum("--touch closes" in each for each in result["warnings"]) == 2


def bolted(tol, holes, export=lambda shape: shape):
    hardware = [
        ("ISO 4762 M6", screw(6, 20), *(at(*each, 6) for each in BOLTS)),
        ("washer", ring(12, 6.4, 1), *(at(*each, 5) for each in BOLTS)),
    ]
    parts = [base(holes=holes), ("cover", export(cover(6.6, BOLTS))), *hardware]
    return imported(tol, parts, BESIDE_THE_WALL.replace("0.05", "0.0001"))


@pytest.mark.parametrize(("holes", "export", "first"), [(6.6, in_halves, "holes"), (5, as_splines, "screws")])
def test_screws_and_washers_are_one_fit(tol, holes, export, first):
    loop = bolted(tol, holes, export)["loop"]
    assert loop["parts"] == ["base", "cover"]
    assert loop["joints"][1:] == [{"kind": "fit", "between": [f"base.{first}", "cover.holes"]}]


@pytest.mark.validation
@pytest.mark.parametrize(("holes", "play"), [(6.6, 0.6), (5, 0.3), (6, 0.3)])
def test_the_play_of_a_cover_on_its_screws(tol, holes, play):
    # As the cover turns, its corner stands 10 further out than the screws, which are 35 from the middle.
    lowest = 1 - play * math.hypot(1, 10 / 35)
    assert gap_of(bolted(tol, holes)).worst_case == pytest.approx((lowest, 1 + play), abs=2e-3)


def test_a_thin_screw_is_not_taken_for_none(tol):
    parts = [
        base(holes=6.6),
        ("cover", cover(6.6, BOLTS)),
        ("bolt", screw(4, 20), *(at(*p, 5) for p in BOLTS)),
    ]
    assert "fastener: 4 ±0.05" in imported(tol, parts, BESIDE_THE_WALL)["text"]


def test_countersunk_screws_leave_no_play(tol):
    sunk = solid(rod(6, (0, 0, -10), 12), countersink((0, 0, 2)))
    lid = cover(6.6, BOLTS, *(countersink((*p, 2)) for p in BOLTS))
    result = imported(
        tol, [base(holes=5), ("cover", lid), ("screw", sunk, *(at(*p) for p in BOLTS))], BESIDE_THE_WALL
    )
    assert kinds(result) == ["flush", "coaxial"]
    assert "countersunk" in result["warnings"][0]


def test_empty_holes_take_a_screw_aloud(tol):
    result = imported(tol, [base(holes=5), ("cover", cover(6.6, BOLTS))], BESIDE_THE_WALL)
    assert any("M6 is guessed" in each for each in result["warnings"])


def test_a_slot_stops_the_turn_about_a_pin(tol):
    slotted = cover(8.2, [(30, 30), (77, 30), (83, 30)], box((77, 25.9, 0), (83, 34.1, 5)))
    result = imported(tol, [base((30, 30), (80, 30)), ("cover", slotted)], BESIDE_THE_WALL)
    assert result["loop"]["joints"][-1]["between"] == ["base.pin_2", "cover.slot"]
    assert len(result["warnings"]) == 1  # of the assumed tolerances


def test_a_turn_that_nothing_stops_is_held_aloud(tol):
    result = imported(tol, [base((30, 30)), ("cover", cover(8, [(30, 30)]))], BESIDE_THE_WALL)
    assert "held at their drawn angle" in result["warnings"][0]
    assert len(result["warnings"]) == 2
    assert gap_of(result).sigma == pytest.approx(2**0.5 * 0.05 / 3, rel=1e-3)


def test_a_press_fit_with_no_stop_holds_only_on_request(tol):
    shaft = solid(rod(20, (0, 0, 0), 50), rod(40, (0, 0, 0), 5))
    write("model.step", [("shaft", shaft), ("gear", ring(40, 20, 10), at(z=8))])
    line = "import model.step --between 15,0,5 15,0,8 --tolerance 0.1 --json"
    assert "add --pressed gear" in tol(line).err
    assert gap_of(tol(f"{line} --pressed gear").json).worst_case == pytest.approx((2.8, 3.2), abs=1e-3)


def test_standoffs_side_by_side_do_not_lever_their_board(tol):
    def parts(height):
        case = solid(box((-9, 0, -5), (100, 60, 25)), without=[box((0, 0, 0), (100, 60, 20))])
        corners = [at(x, y) for x in (8, 97) for y in (3, 57)]
        standoffs = "standoff", solid(box((-3, -3, 0), (3, 3, height))), *corners
        return [("case", case), standoffs, ("board", box((5, 0, height), (100, 60, height + 2)))]

    result = imported(tol, parts(10), "--between 50,30,12 50,30,20 --tolerance 0.1")
    assert gap_of(result).worst_case == pytest.approx((8 - 0.3, 8 + 0.3), abs=1e-3)
    assert "also stands for" in result["warnings"][0]
    assert len(result["warnings"]) == 2
    write("model.step", parts(10.5))
    assert tol("sync - --json", result["text"]).json["requirements"]["gap"]["nominal"] == pytest.approx(7.5)


def test_a_bar_in_a_vee(tol):
    groove = moved(box((0, 0, 0), (20, 40, 20)), at(0, 0, -(200**0.5), Y, -45))
    frame = box((-30, 0, -25), (30, 40, 0)), box((-30, 0, 0), (-25, 40, 20)), box((-30, 0, 15), (30, 40, 20))
    parts = [("vee", solid(*frame, without=[groove])), ("bar", rod(20, (0, 0, 0), 40, Y))]
    result = imported(tol, parts, "--between 0,20,10 0,20,15 --tolerance 0.05")
    # The top of a bar in a right-angled V rises by (1 + √2)/2 of its diameter.
    reach = 0.05 + 0.05 * (1 + 2**0.5) / 2
    assert gap_of(result).worst_case == pytest.approx((5 - reach, 5 + reach), abs=1e-3)


def test_a_gap_all_round_is_not_its_own_loop(tol):
    stator = solid(rod(80, (0, 0, 0), 50), without=[rod(30, (0, 0, 0), 20), rod(60, (0, 0, 20), 30)])
    rotor = solid(rod(20, (0, 0, -5), 30), rod(59, (0, 0, 25), 20))
    parts = [("stator", stator), ("bush", ring(30, 20, 20)), ("rotor", rotor)]
    result = imported(tol, parts, "--between 29.5,0,30 30,0,30 --tolerance 0.01")
    assert (kinds(result), result["loop"]["nominal"]) == (["coaxial", "coaxial"], 0.5)
    assert sum(name.endswith("position") for name in result["assumed"]) == 3


def test_the_loop_goes_through_a_ball_bearing(tol):
    balls = [at(by=45 * n).Multiplied(at(15, 0, 5)) for n in range(8)]
    parts = [("outer", ring(40, 34, 10)), ("inner", ring(26, 20, 10)), ("ball", ball(5), *balls)]
    result = imported(tol, parts, "--between 18,0,10 11,0,0 --tolerance 0.01")
    assert (result["loop"]["parts"], result["loop"]["nominal"]) == (["outer", "inner"], 10)
    assert any("ball bearing with no play" in each for each in result["warnings"])


def test_the_other_way_is_named_and_can_be_taken(tol):
    """The slide lies on a wide floor and on a narrow ledge, 5 higher."""
    frame = solid(
        box((0, 0, -5), (50, 20, 30)), without=[box((10, 0, 0), (50, 20, 20)), box((5, 0, 5), (10, 20, 20))]
    )
    slide = solid(box((11, 0, 0), (50, 20, 19)), box((6, 0, 5), (11, 20, 19)))
    flags = "--between 30,10,19 30,10,20 --tolerance 0.1"
    result = imported(tol, [("frame", frame), ("slide", slide)], flags)
    assert "20 ±0.1" in result["text"]
    mend = next(each for each in result["warnings"] if "also closes" in each).partition("add ")[2]
    assert "15 ±0.1" in tol(f"import model.step {flags} {mend}").out


def test_the_gap_is_only_over_the_overlap_and_has_a_sign(tol):
    parts = channel(0, 20)
    write("model.step", [*parts, ("tall", box((40, 10, 0), (60, 30, 15)))])
    result = tol("import model.step --between 60,15,5 60.5,15,5 --tolerance 0.1 --json").json
    every = yaml.safe_load(result["text"])["parts"].values()
    (corners,) = (
        part["features"]["overlap"]["at"] for part in every if "overlap" in part.get("features", ())
    )
    assert {(y, z) for _, y, z in corners} == {(10, 0), (20, 0), (10, 10), (20, 10)}
    over = tol("import model.step --between channel.plane_1 block_2.plane_2 --tolerance 0.1 --json").json
    assert gap_of(over).nominal == pytest.approx(45)
    long = imported(
        tol,
        [*parts, ("long", box((40, 0, 0), (61, 20, 10)))],
        "--between long.plane_2 channel.plane_3 --tolerance 0.1",
    )
    assert gap_of(long).nominal == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--between lid.plane_5 bearing_2.plane_2", "--tolerance 0.1"),
        ("--between lid.plane_5 baering_2.plane_2 --tolerance 1", "did you mean 'bearing_2'"),
        ("--between lid.plane_5 19,0,500 --tolerance 1", "lies on no face"),
        ("--between lid.plane_5 19,0,5,5 --tolerance 1", "three numbers"),
        ("--between lid.plane_5 housing.plane_1 --tolerance 1", "90 deg from parallel"),
        ("--between lid.plane_5 lid.plane_5 --tolerance 1", "both are"),
        ("--between lid.plane_5 shaft.plane_1 --tolerance 1 --ignore bearing_1", "does not close along z"),
        ("--between a b --tolerance 0", "above 0"),
        ("--between a b --general-tolerance ISO9001", "ISO 2768-f"),
        ("--between a b --minus signed", "is for a spreadsheet"),
        ("--tolerance 1", "--between"),
    ],
)
def test_bad_requests(tol, flags, words):
    run = tol(f"import stacks/gearbox.step {flags}")
    assert (run.code, run.out) == (2, "")
    assert words in run.words
