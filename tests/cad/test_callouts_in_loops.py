"""The stack of a gap between the synthetic block and its lid, where the model has callouts."""

import pytest
import yaml

from tests.cad.annotating import PLACES, Annotator

ROUND = "cylindrical or circular"


@pytest.fixture
def sheet(tol, tmp_path, monkeypatch, capfd):
    sheet = Annotator()
    faces = sheet.faces
    capfd.readouterr()  # what the writer of STEP printed
    for study in ("import_model", "explain_model"):
        monkeypatch.setattr(f"tolcli.studies.{study}.read_model", lambda *_: sheet.model)

    def run(line):
        (tmp_path / "model.step").write_text(sheet.text)
        return tol(line)

    def between(on_block, on_lid, flags=""):
        pair = f"block.{faces[on_block].name} lid.{faces[on_lid].name}"
        result = run(f"import model.step --between {pair} -o gap.yaml --json {flags}")
        assert result.code == 0, result.words
        sheet.result, sheet.stack = result.json, yaml.safe_load((tmp_path / "gap.yaml").read_text())
        features = sheet.stack["parts"]["block"]["features"]
        return features | {name: features.get(faces[name].name) for name in PLACES}

    def worst_case():
        return tol("analyze gap.yaml --json --precision 0.3").json["requirements"]["gap"]["worst_case"]

    sheet.run, sheet.between, sheet.worst_case = run, between, worst_case
    sheet.distance("under", "tip", nominal=9.5, tol=(-0.05, 0.05))
    return sheet


def test_a_loop_that_the_model_tolerances_needs_no_assumption(sheet):
    sheet.distance("top", "floor", nominal=10, tol=(0, 0.2))
    sheet.between("floor", "tip")
    assert (sheet.result["assumed"], len(sheet.result["loop"]["callouts"])) == ([], 2)
    assert sheet.worst_case() == pytest.approx([0.5 - 0.05, 0.5 + 0.2 + 0.05], abs=1e-3)


def test_a_chain_through_a_datum_that_the_loop_does_not_touch(sheet):
    sheet.datum("A", "bottom")
    sheet.frame("SURFACE_PROFILE", 0.2, "top", "A")
    sheet.frame("SURFACE_PROFILE", 0.4, "floor", "A")
    sheet.frame("SURFACE_PROFILE", 0.6, "right", "A")
    features = sheet.between("floor", "tip")
    assert (features["A"]["at"], features["A"]["normal"], features["right"]) == ([50, 5, 25], "y", None)
    assert sheet.result["assumed"] == []
    assert sheet.worst_case() == pytest.approx([0.5 - 0.35, 0.5 + 0.35], abs=1e-3)


@pytest.mark.parametrize(("located", "oriented"), [("floor", "top"), ("top", "floor")])
def test_what_is_assumed_is_never_circular(sheet, located, oriented):
    sheet.datum("A", "bottom")
    sheet.frame("SURFACE_PROFILE", 0.4, located, "A")
    sheet.frame("PARALLELISM", 0.02, oriented, "A")
    features = sheet.between("floor", "tip", "--tolerance 0.1")
    assert features[oriented]["assumed"] == ["distance"] and "assumed" not in features[located]
    assert features[oriented]["distance"] == f"10 ±0.1 | {sheet.faces[located].name}"


def test_dowel_holes_that_are_datums_keep_their_own_callouts(sheet):
    for letter, face in zip("ABC", ("top", "hole_left", "hole_right"), strict=True):
        sheet.datum(letter, face)
    sheet.size("hole_left hole_right", nominal=10, tol=(0, 0.1))
    sheet.frame("PERPENDICULARITY", 0.02, "hole_left", "A", zone=ROUND)
    sheet.frame("POSITION", 0.05, "hole_right", "A B", "MAXIMUM_MATERIAL_REQUIREMENT", ROUND)
    sheet.frame("SURFACE_PROFILE", 0.3, "left", "A B C")
    features = sheet.between("left", "lip", "--tolerance 0.02")
    a, b, c = (sheet.faces[each].name for each in ("top", "hole_left", "hole_right"))
    assert features["hole_right"]["position"] == f"Ø0.05 M | {a} | {b}"
    assert features["left"]["profile"] == f"0.3 | {a} | {b} | {c}"
    assert features["hole_left"]["size"] == "10 +0.1/-0"
    assert [each for each in sheet.result["assumed"] if each.startswith("block")] == []


def test_a_wall_moves_with_its_tab(sheet):
    sheet.datum("A", "top")
    sheet.datum("B", "left right")
    sheet.size("left right", "width", nominal=100, tol=(-0.2, 0))
    sheet.frame("POSITION", 0.1, "hole_left hole_right", "A B", zone=ROUND)
    features = sheet.between("left", "lip", "--tolerance 0.02")
    assert (features["B"]["kind"], features["left"]["distance"]) == ("tab", "50 +0/-0.1 | B")
    assert [each for each in sheet.result["assumed"] if each.startswith("block")] == ["block.holes.size"]


def test_two_faces_on_datums_that_nothing_relates(sheet):
    """The assumption goes on a datum. On the face it would only stand beside a zone that is tighter."""
    sheet.datum("A", "bottom")
    sheet.datum("D", "top")
    sheet.frame("SURFACE_PROFILE", 0.02, "floor", "A")
    sheet.frame("PARALLELISM", 0.01, "bottom", "D")
    features = sheet.between("floor", "tip", "--tolerance 0.3")
    assert features["A"]["distance"] == f"20 ±0.3 | {sheet.faces['top'].name}"
    assert sheet.worst_case() == pytest.approx([0.5 - 0.36, 0.5 + 0.36], abs=1e-3)


def test_one_pad_keeps_its_tie_to_the_others(sheet):
    sheet.datum("A", "back_left back_right")
    sheet.frame("SURFACE_PROFILE", 0.1, "back_left back_right")
    sheet.frame("SURFACE_PROFILE", 0.4, "front", "A")
    pair = " ".join(f"block.{sheet.faces[each].name}" for each in ("front", "back_left"))
    features = yaml.safe_load(sheet.run(f"import model.step --between {pair}").out)["parts"]["block"][
        "features"
    ]
    assert (len(features["A"]["at"]), features["A"]["profile"]) == (2, 0.1)
    assert features[sheet.faces["back_left"].name]["distance"] == "0 ±0 | A.1"


def test_a_tolerance_that_the_loop_loses_is_told(sheet):
    frame = sheet.frame("FLATNESS", 0.1, "floor", more="GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT($)")
    sheet.between("floor", "tip", "--tolerance 0.1")
    assert any(frame in each and "per unit" in each for each in sheet.result["warnings"])


def test_every_frame_is_listed_and_the_stack_of_all_opens(sheet):
    sheet.datum("A", "bottom")
    sheet.frame("SURFACE_PROFILE", 0.2, "top", "A")
    across = sheet.frame("PARALLELISM", 0.1, "under", "A")
    shown = sheet.run("explain model.step").words
    assert "2 found, 1 left out" in shown and "0.2 | A" in shown and "on another solid" in shown
    cad = sheet.run("import model.step -o all.yaml --json").json["cad"]
    assert (cad["frames"], cad["frames_left_out"]) == (2, 1)
    assert [f"#{each['entity']}" for each in cad["callouts"] if each["left_out"]] == [across]
    assert sheet.run("explain all.yaml").code == 0


def test_annotations_that_are_only_drawn_are_named(sheet):
    sheet.lines = []
    sheet.add("DRAUGHTING_CALLOUT('',())")
    pair = f"block.{sheet.faces['floor'].name} lid.{sheet.faces['tip'].name}"
    for line in ("explain model.step", f"import model.step --between {pair}"):
        assert "only drawn" in sheet.run(line).words
