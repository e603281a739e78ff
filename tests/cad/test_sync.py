from pathlib import Path

import pytest
import yaml

from tests.cad.modelling import at, box, gearbox, moved, ring, rod, screw, solid, write
from tolcli.cad.syncing.nominals import shifted

pytestmark = pytest.mark.usefixtures("kernel_in_process")
STACK = Path("stacks/gearbox-float.yaml")


def cover_on_screws(pitch=60, hole=6.6, shank=6, edge=10, spare=True):
    """Each part also has holes that no screw uses."""
    places = [(20, 30), (20 + pitch, 30)]
    every = [*places, *[(20, 40), (80, 40)] * spare]
    base = solid(
        box((0, 0, -10), (100, 60, 0)),
        box((0, 0, 0), (9, 60, 5)),
        without=[rod(hole, (*p, -10), 10) for p in every],
    )
    cover = solid(box((edge, 0, 0), (100, 60, 5)), without=[rod(hole, (*p, 0), 5) for p in every])
    return [("base", base), ("cover", cover), ("bolt", screw(shank, 20), *(at(*p, 5) for p in places))]


def imported(tol, parts, faces="9,20,2 10,20,2", flags=""):
    write("a.step", parts)
    assert tol(f"import a.step --between {faces} --tolerance 0.05 {flags} -o a.yaml").code == 0


def drawing(text):
    data = yaml.safe_load(text)
    return data["parts"], data["joints"]


def test_names_tolerances_and_comments_stay_as_all_is_renamed_and_moved(tol):
    text = STACK.read_text("utf-8").replace("plane_5", "spigot").replace("  spacer:\n", "  shim:  # ground\n")
    text = text.replace("spacer.", "shim.").replace("4 ±0.05", "3.98..4.02")
    STACK.write_text(text, "utf-8")
    renamed = [(f"P-{n}", *rest) for n, (_, *rest) in enumerate(gearbox(spacer=4.6, spigot=2.5))]
    write("new.step", renamed, whole=at(100, 0, 7, about=(1, 0, 0), by=90))
    result = tol(f"sync {STACK} new.step --write --json").json
    assert result["requirements"]["gap"] == pytest.approx({"before": 0.3, "nominal": 0.3 - 0.6 + 0.5})
    assert all(each in STACK.read_text("utf-8") for each in ("shim:  # ground", "spigot:", "4.58..4.62"))
    assert tol(f"sync {STACK} --json").json["current"]


def test_it_gives_what_a_new_import_would(tol):
    imported(tol, cover_on_screws())
    write("a.step", cover_on_screws(pitch=62, hole=9, shank=8, edge=10.5))
    fresh = tol("import a.step --between 9,20,2 10.5,20,2 --tolerance 0.05").out
    assert drawing(tol("sync a.yaml --json").json["text"]) == drawing(fresh)


@pytest.mark.validation
def test_parts_that_were_moved_within_their_own_coordinates(tol):
    imported(tol, cover_on_screws())
    flat = [(name, moved(shape, at(300, 5, 0))) for name, shape in cover_on_screws()[:2]]
    write("a.step", flat)
    parts, _ = drawing(tol("sync a.yaml --json").json["text"])
    assert parts["cover"]["features"]["holes"]["at"] == [[320, 35, 2.5], [380, 35, 2.5]]


def test_a_hole_that_is_gone_is_not_taken_for_its_neighbour(tol):
    imported(tol, cover_on_screws())
    base, _, bolts = cover_on_screws()
    holes = [rod(6.6, (*p, 0), 5) for p in [(20, 30), (20, 40), (80, 40)]]
    write("a.step", [base, ("cover", solid(box((10, 0, 0), (100, 60, 5)), without=holes)), bolts])
    before = Path("a.yaml").read_bytes()
    run = tol("sync a.yaml --write")
    assert (run.code, Path("a.yaml").read_bytes()) == (3, before)
    assert "cover.features.holes: its member 2 is lost" in run.words
    assert tol("sync a.yaml --keep cover.holes").code == 0


def test_a_tapped_hole_that_no_longer_holds_its_screw(tol):
    _, cover, bolts = cover_on_screws()
    imported(tol, [cover_on_screws(hole=5)[0], cover, bolts])
    write("a.step", [cover_on_screws(hole=5)[0], cover, bolts, ("label", box((0, 0, 9), (1, 1, 10)))])
    assert "has 5 solids, and had 4" in tol("sync a.yaml").words
    write("a.step", cover_on_screws())
    run = tol("sync a.yaml")
    assert run.code == 3
    assert "no longer hold them" in run.words


def test_a_face_that_may_be_either_of_two(tol):
    def comb(*teeth):
        return [
            ("comb", solid(box((0, 0, 0), (50, 10, 5)), *(box((x, 0, 5), (x + 1, 10, 9)) for x in teeth)))
        ]

    imported(tol, comb(20), "0,5,2 21,5,7")
    write("a.step", comb(18, 22))
    run = tol("sync a.yaml")
    assert run.code == 3
    assert "is ambiguous" in run.words


def test_a_joint_that_opens_unless_the_import_closed_it(tol):
    def pile(gap):
        frame = solid(box((0, 0, -5), (30, 20, 25)), without=[box((5, 0, 0), (30, 20, 20))])
        return [("frame", frame), ("block", box((0, 0, 0), (20, 20, 19)), at(8, 0, gap))]

    imported(tol, pile(0.02), "15,5,19.02 15,5,20", "--touch 0.05")
    write("a.step", pile(0.04))
    assert tol("sync a.yaml --json").json["requirements"]["gap"]["nominal"] == pytest.approx(1)
    write("a.step", pile(0.3))
    run = tol("sync a.yaml")
    assert run.code == 3
    assert "no longer meet, but are 0.3 off" in run.words


@pytest.mark.validation
def test_a_press_fit_that_came_loose_and_a_formula_that_no_longer_holds(tol):
    text = "parameters: {x0: 0, top: 42}\n" + STACK.read_text("utf-8").replace(
        "[0, 0, 42]\n", "[x0, 0, 42]\n"
    )
    STACK.write_text(text, "utf-8")
    housing, _, *others = gearbox(spacer=4.1)
    write("new.step", [housing, ("bearing", ring(41.9, 20, 12), at(z=6), at(z=42.1)), *others])
    result = tol(f"sync {STACK} new.step --json").json
    assert "[x0, 0, 42.1]" in result["text"]
    assert "0.1 of play" in result["warnings"][0]
    run = tol("sync - new.step", text.replace("[x0, 0, 42]", "[0, 0, top]"))
    assert run.code == 3
    assert "has the formula top" in run.words


@pytest.mark.validation
def test_a_stack_that_was_typed_by_hand_gets_its_model(tol):
    STACK.write_text(STACK.read_text("utf-8").partition("# For tol sync")[0], "utf-8")
    assert "names no model" in tol(f"sync {STACK}").words
    result = tol(f"sync {STACK} stacks/gearbox-v2.step -o new.yaml --json").json
    assert result["requirements"]["gap"]["nominal"] == pytest.approx(0.2)
    assert yaml.safe_load(Path("new.yaml").read_text("utf-8"))["cad"]["model"] == "stacks/gearbox-v2.step"


def test_check_warns_of_a_changed_model_but_not_of_line_ends_or_a_missing_one(tol):
    model = Path("stacks/gearbox.step")
    model.write_bytes(model.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert "has changed" not in tol(f"check {STACK}").words
    model.write_bytes(Path("stacks/gearbox-v2.step").read_bytes())
    run = tol(f"check {STACK}")
    assert run.code == 0
    assert "stacks/gearbox.step has changed" in run.words
    model.unlink()
    assert "has changed" not in tol(f"check {STACK}").words


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("20 ±0.1 | A", "22.54 ±0.1 | A"),
        ("4X Ø20 H7 Ⓔ THRU", "4X Ø22.54 H7 Ⓔ THRU"),
        ("19,9..20,1", "22,44..22,64"),
        ("1.000 in +0.002/-0", "1.100 in +0.002/-0"),
        ({"limits": ["19.9", "20.1"]}, {"limits": ["22.44", "22.64"]}),
        ({"nominal": "20", "tol": "0.1"}, {"nominal": "22.54", "tol": "0.1"}),
    ],
)
def test_a_size_keeps_its_notation(old, new):
    assert shifted(old, 2.54, "mm") == new
