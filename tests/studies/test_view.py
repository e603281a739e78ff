import base64
import hashlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import tolcli
from tests.helpers import example
from tests.viewed import FLOATING, ROOFED, scene_in
from tolcli.render.html.viewer.data import data
from tolcli.studies.view import view_stack
from tolcli.studies.viewing.scene import Scene


def shown(stack, name, kind):
    scene = view_stack(stack, precision=0.3).scene
    subject = next(s for s in scene.subjects if s.requirement and s.requirement.requirement.name == name)
    return scene, subject, next(each for each in subject.poses if each.pose.kind == kind).movement


def moved(scene, motion, point):
    return motion[:3] + np.cross(motion[3:], np.array(point) - scene.centre)


def test_the_mast_is_drawn_leaning_as_far_as_its_worst_case():
    scene, subject, movement = shown(example("sensor-mast"), "lean", "highest")
    mast, seat = movement.parts["mast"], movement.features["base.seat"]
    assert moved(scene, mast, [0, 0, 215])[0] == pytest.approx(0.15, abs=1e-5)
    assert moved(scene, mast, [20, 0, 20])[2] == pytest.approx(moved(scene, seat, [20, 0, 20])[2], abs=1e-9)
    blame = {each.tolerance: (each.share, each.members) for each in subject.blame}
    assert blame["base.seat.parallelism"] == (pytest.approx(8 / 9), ("base.seat",))  # 0.1² to 0.05² / 2


def test_a_turned_copy_moves_in_the_assembly_and_shares_the_blame():
    text = ROOFED.replace("at: [0, 0, 20.4]", "at: [0, 0, 40.4]").replace("20.4 ±", "40.4 ±")
    text = text.replace(
        "joints:", "  upper: {like: block, turn: {about: x, by: 180 deg}, move: [0, 0, 40]}\njoints:"
    )
    text = text.replace("requirements:", "  - flush: [block.top, upper.top]\nrequirements:")
    stack = tolcli.loads(text.replace("roof, block.top", "roof, upper.under"))
    scene, subject, movement = shown(stack, "gap", "lowest")
    assert moved(scene, movement.parts["upper"], [0, 0, 40])[2] == pytest.approx(0.6, abs=1e-4)
    assert moved(scene, movement.features["upper.top"], [0, 0, 20])[2] == pytest.approx(-0.3, abs=1e-4)
    assert subject.blame[0].members == ("block.top", "upper.top")


def test_a_clearance_is_magnified_with_the_deviations():
    """So the pin touches the wall on the page, at any factor, as it does in fact."""
    scene, _, movement = shown(tolcli.loads(FLOATING), "off", "highest")
    factor = movement.usual_factor
    hole = 5 + factor * movement.growths["plate.hole"] + (factor - 1) * movement.openings["plate.hole"]
    pin = 4.9 + factor * movement.growths["base.pin"]
    assert factor > 5
    assert hole - pin == pytest.approx(factor * moved(scene, movement.parts["plate"], [0, 0, 2])[0], abs=1e-3)


@pytest.mark.parametrize("roof", [20.8, 24, 40])
def test_faces_that_are_clear_never_cross_on_the_page(roof):
    _, _, movement = shown(tolcli.loads(ROOFED.replace("20.4", str(roof))), "gap", "lowest")
    factor, opened = movement.largest_factor, -sum(movement.openings.values())
    assert factor > 2
    assert roof - 20 + (factor - 1) * opened - factor * 0.7 >= -1e-3


def test_fits_that_fail_only_together_are_shown_for_the_whole_assembly():
    text = FLOATING[: FLOATING.index("requirements")].replace("±0.03", "±0").replace("±0.04", "±0")
    second = "{kind: %s, at: [12, 0, 2], axis: z, length: 4, size: %s}"
    text = text.replace(
        "  plate:", f"      far: {second % ('pin', '5.8 ±0, distance: 12 ±0.2 | pin')}\n  plate:"
    )
    text = text.replace("joints:", f"      far: {second % ('hole', '6 ±0')}\njoints:")
    whole = view_stack(tolcli.loads(text + "  - fit: [base.far, plate.far]\n"), precision=0.3).scene.subjects[
        0
    ]
    (jam,) = whole.poses
    assert jam.pose.requirement is None
    assert abs(jam.pose.values["base.far.x"] - 12) == pytest.approx(0.2, abs=0.002)  # both radial clearances


def test_a_loose_bolt_is_drawn_through_its_holes():
    text = FLOATING.replace("pin: {kind: pin, at: [0, 0, 2]", "pin: {kind: hole, at: [0, 0, -2]")
    scene = view_stack(
        tolcli.loads(text.replace("name: fit", "name: bolt, fastener: 9 ±0.1")), precision=0.3
    ).scene
    points = next(each for each in scene.bodies if each.name == "bolt").solid.mesh.points
    assert np.array([points.min(axis=0), points.max(axis=0)]) == pytest.approx(
        np.array([[-4.5, -4.5, -4], [4.5, 4.5, 4]]), abs=0.05
    )


def test_a_hole_is_cut_out_of_its_face():
    plate = view_stack(tolcli.loads(FLOATING), precision=0.3).scene.bodies[1]
    mesh = plate.solid.surfaces[0].mesh
    first, second, third = mesh.points[mesh.triangles.T]
    area = np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2
    assert area == pytest.approx(30 * 30 - np.pi * 5**2, rel=0.02)


def test_the_page_is_one_file_that_runs_only_its_own_scripts(tol):
    name = "</script><!--<img src=x>"
    run = tol("view - --json", f"name: '{name}'\n{ROOFED.replace('gap:', repr(name) + ':')}")
    assert (run.code, run.json["written"], run.json["on_model"]) == (0, "view.html", False)
    text = Path("view.html").read_text(encoding="utf-8")
    assert name not in text
    assert scene_in("view.html")["subjects"][0]["name"] == name
    scripts = re.findall(r"(?s)<script>(.*?)</script>", text)
    digests = [base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts]
    assert re.findall("'sha256-(.*?)'", text[:1000]) == digests
    assert "default-src 'none'" in text[:1000]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (FLOATING.replace("9.8 ±", "10.3 ±"), "fit interferes by 0.185"),  # (10.33 - 9.96) / 2
        (
            FLOATING.replace("max: 0.125, holds: every", "min: 0.08, holds: some"),
            "one good position is enough",
        ),
        (
            ROOFED.replace('"distance(frame.roof, block.top)"', '"sqrt(distance(frame.roof, block.top))"'),
            "undefined",
        ),
    ],
)
def test_a_pose_says_what_it_is(text, said):
    subjects = data(view_stack(tolcli.loads(text), precision=0.3).scene)["subjects"]
    assert any(said in pose["sentence"] for each in subjects for pose in each["poses"])


def test_a_feature_has_the_shares_of_all_its_tolerances():
    text = FLOATING.replace("10 ±0.04", "10 ±0.04, distance: 15 ±0.05 | edge").replace(
        "joints:", "      edge: {kind: plane, at: [-15, 0, 2], normal: -x, extent: [30, 4]}\njoints:"
    )
    stack = tolcli.loads(text + "  wall: {expr: 'wall(plate.hole, plate.edge)', min: 9.9}\n")
    wall = next(
        each for each in data(view_stack(stack, precision=0.3).scene)["subjects"] if each["name"] == "wall"
    )
    assert [each["text"] for each in wall["blame"]] == ["86%", "14%"]  # 0.05² to 0.02²
    assert wall["shares"] == [["plate.hole", {"share": 1.0, "text": "100%"}]]


def test_parts_need_no_requirement(tol):
    assert tol("view - -o parts.html", ROOFED[: ROOFED.index("joints")]).code == 0
    scene = scene_in("parts.html")
    assert ([each["name"] for each in scene["bodies"]], scene["subjects"]) == (["frame", "block"], [])


def test_the_report_has_the_same_view(tol):
    tol("view - -o view.html", ROOFED)
    tol("report - -o report.html", ROOFED)
    assert scene_in("report.html") == scene_in("view.html")


def test_without_its_model_a_stack_is_sketched_and_says_so(tol):
    run = tol("view -", ROOFED + "cad: {model: gone.step, sha256: abc}\n")
    assert run.code == 0
    assert "sketched from their features" in run.words and "gone.step" in run.words


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("view stacks/pin.yaml", "only a stack with 'parts'"),
        ("view stacks/bracket.yaml -o stacks/pin.yaml", "would be overwritten"),
        ("view stacks/bracket.yaml -o model.step", "would be overwritten"),
        ("view model.step --set a=1", "are for a stack"),
        ("view missing.step", "missing.step"),
    ],
)
def test_what_cannot_be_viewed_is_refused(tol, line, said):
    run = tol(line)
    assert (run.code, said in run.words, list(Path().glob("*.html"))) == (2, True, [])


@pytest.mark.parametrize("path", ["my model.step", "it's $(here); `x`.step", "-o.step"])
def test_the_import_line_gives_a_shell_the_path_as_one_word(path):
    command = data(Scene("mm", (), path))["command"]
    _, _, model, between, output, stack = shlex.split(f"{command['start']} {command['end']}")
    assert (Path(model), between, output) == (Path(path), "--between", "-o")
    assert not model.startswith("-") and not stack.startswith("-")
