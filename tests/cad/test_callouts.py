"""Each test writes annotations onto the synthetic block, and reads the stack that comes out."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cad.annotating import FIRST, PLACES, Annotator
from tolcli.cad.callouts.drawing import drawing_of
from tolcli.cad.callouts.stack import stack_of_callouts
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.step_text import StepFile
from tolcli.errors import InputError
from tolcli.files.source import Source
from tolcli.geometry.space import Placement
from tolcli.stackfile.stack import from_document
from tolcli.stackfile.syntax.document import parse

ROUND = "cylindrical or circular"
MMC, LMC = "MAXIMUM_MATERIAL_REQUIREMENT", "LEAST_MATERIAL_REQUIREMENT"


class Sheet(Annotator):
    """With the datums A, B and C on the bottom, the front and the left."""

    def __init__(self):
        super().__init__()
        for letter, face in zip("ABC", ("bottom", "front", "left"), strict=True):
            self.datum(letter, face)

    def read(self, unit="mm"):
        """The features, which also get the names that they have here. The stack must open."""
        self.drawing = drawing_of(self.model, StepFile("block.step", self.text.encode()), Figures(unit))
        self.stack = stack_of_callouts(self.model, self.drawing, Figures(unit), ".").text()
        from_document(parse(Source("", self.stack)), {}, needs_requirement=False)
        features = yaml.safe_load(self.stack)["parts"]["block"]["features"]
        return features | {name: features.get(self.faces[name].name) for name in PLACES}

    def account(self, reference):
        return next(each for each in self.drawing.accounts if f"#{each.number}" == reference)


@pytest.fixture
def sheet():
    return Sheet()


def test_a_pattern_with_its_size_modifiers_and_datums(sheet):
    sheet.datum("D", "blind")
    sheet.size("blind", nominal=8, fit="H7")
    sheet.size("hole_left hole_right", nominal=10, tol=(0, 0.2))
    sheet.frame("POSITION", 0.3, "hole_left hole_right", f"A D:{LMC} B", MMC, ROUND)
    sheet.frame("PERPENDICULARITY", 0.05, "blind", "A", zone=ROUND)
    features = sheet.read()
    assert features["holes_2"] == {
        "kind": "hole", "at": [[20, 20, 10], [80, 20, 10]], "axis": "z", "length": 20, "size": "10 +0.2/-0",
        "position": "Ø0.3 M | A | D L | B",
    }  # fmt: skip
    assert (features["D"]["size"], features["D"]["perpendicularity"]) == ("8 H7", "Ø0.05 | A")
    assert features["A"] == {"kind": "plane", "at": [50, 30, 0], "normal": "-z", "extent": [100, 60]}


@pytest.mark.parametrize(("unit", "inch", "metre"), [("mm", "0.254", "0.127"), ("in", "0.01", "0.005")])
def test_each_value_has_its_own_unit(sheet, unit, inch, metre):
    sheet.frame("SURFACE_PROFILE", 0.01000000000004, "top", "A", unit=sheet.inch)
    sheet.frame("PARALLELISM", 0.000127, "top", "A", unit=sheet.metre)
    top = sheet.read(unit)["top"]
    assert (top["profile"], top["parallelism"]) == (f"{inch} | A", f"{metre} | A")


@pytest.mark.parametrize(
    ("values", "size"),
    [
        ({"nominal": 10, "tol": (0.1, -0.05)}, "10 +0.1/-0.05"),  # swapped
        ({"nominal": 10, "tol": (0.1, 0.1)}, "10 ±0.1"),
        ({"nominal": 10, "tol": (-0.2, -0.1)}, "10 -0.1/-0.2"),
        ({"tol": (-0.1, 0.1)}, "10 ±0.1"),  # with no value
        ({"limits": (10.2, 9.9)}, "9.9..10.2"),
        ({"nominal": 10, "limits": (10.1, 10.2)}, "10 +0.2/+0.1"),
        ({"name": "radius", "nominal": 5, "tol": (-0.1, 0.1)}, "10 ±0.2"),
    ],
)
def test_sizes(sheet, values, size):
    sheet.size("hole_left", **values)
    assert sheet.read()["hole_left"]["size"] == size


@pytest.mark.parametrize("order", [1, -1])
def test_a_composite_frame_whichever_way_it_is_related(sheet, order):
    pair = [
        sheet.frame("POSITION", w, "hole_left hole_right", d, zone=ROUND)
        for w, d in ((1, "A B C"), (0.2, "A"))
    ]
    sheet.add(f"GEOMETRIC_TOLERANCE_RELATIONSHIP('composite','',{','.join(pair[::order])})")
    assert sheet.read()["holes_2"]["position"] == {"frame": "Ø1 | A | B | C", "lower": "Ø0.2 | A"}
    assert len(sheet.drawing.frames) == 2


@pytest.mark.parametrize(
    ("hole", "start", "axis", "is_a_guess"),
    [("blind", None, "z", False), ("hole_left", "bottom", "-z", False), ("hole_left", None, "z", True)],
)
def test_a_zone_is_projected_from_its_face_or_the_open_end(sheet, hole, start, axis, is_a_guess):
    frame = sheet.frame("POSITION", 0.4, hole, "A B C", zone=ROUND)
    end = sheet.on(start) if start else sheet.add(f"SHAPE_ASPECT('','',{sheet.shape},.F.)")
    sheet.add(f"PROJECTED_ZONE_DEFINITION({sheet.last_zone},(),{end},{sheet.length(15)})")
    feature = sheet.read()[hole]
    assert (feature["position"], feature["axis"]) == ("Ø0.4 P 15 | A | B | C", axis)
    assert bool(sheet.account(frame).notes) == is_a_guess


@pytest.mark.parametrize(
    ("standard", "offset", "zone"),
    [("ASME Y14.5", 0.1, "0.5 U 0.1"), ("ASME Y14.5", 0, "0.5 U 0"), ("ISO 1101", 0.1, "0.5 UZ+0.1")],
)
def test_an_offset_profile(sheet, standard, offset, zone):
    sheet.add(f"DOCUMENT('{standard}','','',$)")
    unequal = f"UNEQUALLY_DISPOSED_GEOMETRIC_TOLERANCE({sheet.length(offset)})"
    sheet.frame("SURFACE_PROFILE", 0.5, "top", "A", more=unequal)
    assert sheet.read()["top"]["profile"] == f"{zone} | A"


def test_two_walls_are_a_slot_or_a_tab(sheet):
    sheet.datum("D", "left right")
    sheet.frame("POSITION", 0.2, "wall_left wall_right", "A D", MMC)
    sheet.distance("wall_left", "wall_right", nominal=10, tol=(0, 0.1))
    features = sheet.read()
    assert features["slot_1"] == {
        "kind": "slot", "at": [50, 52.5, 10], "normal": "x", "extent": [15, 20], "size": "10 +0.1/-0",
        "position": "0.2 M | A | D",
    }  # fmt: skip
    assert (features["D"]["kind"], features["D"]["size"]) == ("tab", 100)


def test_the_round_ends_of_an_oblong_hole_are_a_slot(sheet):
    sheet.frame("POSITION", 0.5, "end_left end_right", "A B C", MMC)
    sheet.size("end_left end_right", "length", nominal=14, tol=(0, 0.3))
    slot = sheet.read()["slot_1"]
    assert (slot["at"], slot["normal"], slot["size"]) == ([74, 48, 10], "x", "14 +0.3/-0")


def test_a_frame_on_a_size_that_is_a_datum_feature(sheet):
    number = f"#{FIRST + len(sheet.lines)}"
    both = sheet.add(f"DIMENSIONAL_SIZE_WITH_DATUM_FEATURE('','',{sheet.shape},.T.,{number},'diameter')")
    sheet.relate(sheet.use(sheet.valued(both, nominal=8, fit="H7"), "blind"), sheet.datum("D"))
    cap = f"GEOMETRIC_TOLERANCE_WITH_MAXIMUM_TOLERANCE({sheet.length(0.254)})"
    sheet.frame("PERPENDICULARITY", 0, "", "A", MMC, ROUND, more=cap, aspect=both)
    datum = sheet.read("in")["D"]
    assert (datum["size"], datum["perpendicularity"]) == ("8 H7 mm", "Ø0 M Ø0.01 MAX | A")


@pytest.mark.parametrize(
    ("relation", "word"), [("simultaneous", "SIM1"), ("separate requirement", "SEP REQT")]
)
def test_frames_that_are_gauged_together_or_apart(sheet, relation, word):
    pair = [sheet.frame("POSITION", 0.2, hole, "A B C", zone=ROUND) for hole in ("hole_left", "blind")]
    sheet.add(f"GEOMETRIC_TOLERANCE_RELATIONSHIP('{relation}','',{','.join(pair)})")
    features = sheet.read()
    assert features["hole_left"]["position"] == features["blind"]["position"] == f"Ø0.2 {word} | A | B | C"


def test_a_part_that_is_used_again_is_a_like(sheet):
    block = sheet.model.instances["block"]
    other = replace(block, name="other", placement=Placement(np.diag([-1.0, -1, 1]), np.array([7.0, 8, 9])))
    sheet.model = replace(sheet.model, instances=sheet.model.instances | {"other": other})
    sheet.frame("SURFACE_PROFILE", 0.2, "top", "A")
    sheet.read()
    stack = from_document(parse(Source("", sheet.stack)), {}, needs_requirement=False)
    assert "like: block" in sheet.stack
    assert stack.geometry.drawing.catalogue.features["other.A"].first.middle == pytest.approx([-43, -22, 9])


def test_a_contour_becomes_points_on_it(sheet):
    sheet.frame("SURFACE_PROFILE", 0.4, "right fillet", "A B C")
    features = sheet.read()
    points = [each for each in features.values() if each and each["kind"] == "point"]
    assert len(points) == 5 and features["right"]["profile"] == "0.4 | A | B | C"
    for point in points:
        spoke = (np.array(point["at"]) - (90, 50, 0)) * (1, 1, 0) / 10
        normal = {"x": (1, 0, 0), "y": (0, 1, 0)}.get(str(point["normal"]), point["normal"])
        assert normal == pytest.approx(spoke, abs=1e-4) and point["profile"] == "0.4 | A | B | C"


def test_targets_face_out_of_the_material(sheet):
    for at in ("10.,10.,0.", "90.,10.,0.", "10.,50.,0."):
        sheet.target("T", "point", sheet.placement(at))
    sheet.target("U", "circle", sheet.placement("20.,20.,20.", z="0.,0.,-1."), diameter=16)  # round a hole
    sheet.target("V", "rectangle", sheet.placement("0.,30.,10.", "1.,0.,0.", "0.,0.,1."), length=4, width=12)
    sheet.target("W", "line", sheet.placement("10.,0.,10.", "1.,0.,0.", "0.,0.,1."), length=80)
    sheet.frame("SURFACE_PROFILE", 0.4, "right", "T V")
    features = sheet.read()
    assert features["T"] == {"kind": "point", "at": [[10, 10, 0], [90, 10, 0], [10, 50, 0]], "normal": "-z"}
    assert features["U"] == {"kind": "plane", "at": [20, 20, 20], "normal": "z", "diameter": 16}
    assert features["V"] == {"kind": "plane", "at": [0, 30, 10], "normal": "-x", "extent": [12, 4]}
    assert features["W"] == {"kind": "point", "at": [[10, 0, 10], [90, 0, 10]], "normal": "-y"}
    assert features["right"]["profile"] == "0.4 | T | V"


def test_a_face_that_hangs_on_the_datum_and_a_common_datum(sheet):
    feature = sheet.add(f"DATUM_FEATURE('','',{sheet.shape},.T.)")
    sheet.relate(feature, sheet.use(sheet.datum("D"), "back_left"))
    sheet.datum("E", "back_right")
    sheet.frame("FLATNESS", 0.02, "", aspect=feature)
    sheet.frame("POSITION", 0.2, "blind", "A D-E C", zone=ROUND)
    features = sheet.read()
    assert (features["D"]["at"], features["D"]["flatness"]) == ([22.5, 60, 10], 0.02)
    assert features["blind"]["position"] == "Ø0.2 | A | D-E | C"


def test_references_as_they_were_before_ap242(sheet):
    cited = [
        sheet.add(f"DATUM_REFERENCE({rank},{sheet.datums[each]})") for rank, each in ((2, "B"), (1, "A"))
    ]
    sheet.add(
        f"PERPENDICULARITY_TOLERANCE('','',{sheet.length(0.1)},{sheet.on('right')},({','.join(cited)}))"
    )
    assert sheet.read()["right"]["perpendicularity"] == "0.1 | A | B"


def test_edges_and_drawn_circles_lead_to_their_faces(sheet):
    sheet.size(sheet.edge("hole_left", "top"), nominal=10, tol=(-0.1, 0.1))
    sheet.distance(sheet.edge("left", "top"), sheet.edge("right", "top"), nominal=100, tol=(-0.3, 0.3))
    thread = sheet.add(f"CIRCLE('',{sheet.placement('50.,20.,20.')},5.)")
    sheet.frame("POSITION", 0.2, sheet.add(f"GEOMETRIC_CURVE_SET('',({thread}))"), "A B C", zone=ROUND)
    features = sheet.read()
    assert features["hole_left"]["size"] == "10 ±0.1"
    assert features["right"]["distance"] == "100 ±0.3 | C"
    assert features["blind"]["position"] == "Ø0.2 | A | B | C"


def test_a_limited_area_is_a_feature_of_its_own(sheet):
    place = sheet.placement("30.,45.,0.")
    start = sheet.add(f"VERTEX_POINT('',{sheet.add('''CARTESIAN_POINT('',(36.,45.,0.))''')})")
    edge = sheet.add(f"EDGE_CURVE('',{start},{start},{sheet.add(f'''CIRCLE('',{place},6.)''')},.T.)")
    loop = sheet.add(f"EDGE_LOOP('',({sheet.add(f'''ORIENTED_EDGE('',*,*,{edge},.T.)''')}))")
    bound, plane = sheet.add(f"FACE_BOUND('',{loop},.T.)"), sheet.add(f"PLANE('',{place})")
    face = sheet.add(f"ADVANCED_FACE('',({bound}),{plane},.T.)")
    sheet.add(f"OPEN_SHELL('',({face}))")
    sheet.datum("D", "top")
    sheet.frame("SURFACE_PROFILE", 0.1, face, "D")
    area = sheet.read()[f"area_1_of_{sheet.faces['bottom'].name}"]
    assert area == {"kind": "plane", "at": [30, 45, 0], "normal": "-z", "diameter": 12, "profile": "0.1 | D"}


def test_distances_make_a_chain_from_the_datum(sheet):
    """Both are drawn toward the top, which would leave the floor perfect."""
    sheet.distance("floor", "top", nominal=10, tol=(-0.2, 0.2))
    sheet.size("top bottom", "thickness", nominal=20, tol=(-0.1, 0.1))
    features = sheet.read()
    assert features["top"]["distance"] == "20 ±0.1 | A"
    assert features["floor"]["distance"] == f"10 ±0.2 | {sheet.faces['top'].name}"


def test_unlike_pads_are_tied_as_one_pattern(sheet):
    sheet.frame("SURFACE_PROFILE", 0.1, "back_left back_right")
    (pads,) = (each for each in sheet.read().values() if each and "profile" in each)
    assert (len(pads["at"]), pads["extent"]) == (2, [35, 20])
    assert "outline of the smallest" in " ".join(sheet.stack.replace("#", "").split())


def test_a_profile_all_over_yields_to_others_and_spares_its_datums(sheet):
    sheet.frame("SURFACE_PROFILE", 1, "", "A B C", aspect=sheet.shape)
    sheet.frame("SURFACE_PROFILE", 0.2, "top", "A")
    sheet.frame("POSITION", 0.2, "wall_left wall_right", "A B C")
    features = sheet.read()
    assert (features["top"]["profile"], features["right"]["profile"]) == ("0.2 | A", "1 | A | B | C")
    assert "profile" not in features["A"] and features["wall_left"] is None


def _missing_datum(sheet):
    sheet.datum("D")
    return sheet.frame("POSITION", 0.2, "blind", "D B C", zone=ROUND)


def _one_way(sheet):
    sheet.frame("POSITION", 0.8, "blind", "A B C")
    return sheet.frame("POSITION", 0.2, "blind", "A B C")


@pytest.mark.parametrize(
    ("annotate", "reason"),
    [
        (_missing_datum, "its datum D cannot be set up"),
        (_one_way, "in one direction only"),
        (lambda s: s.frame("POSITION", 0.2, "blind", "A B C", zone="spherical"), "spherical"),
        (
            lambda s: s.frame("FLATNESS", 0.2, "top", more="GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT($)"),
            "per unit",
        ),
        (lambda s: s.frame("SURFACE_PROFILE", 0.2, "fillet"), "only the form of a contour"),
        (lambda s: s.frame("SURFACE_PROFILE", 0.2, "bottom", "A B"), "one of its own datums"),
        (lambda s: s.frame("CYLINDRICITY", 0.2, "top"), "a plane cannot have a cylindricity"),
        (lambda s: s.frame("PARALLELISM", 0.2, s.edge("top", "left"), "A"), "on the edge of"),
        (lambda s: s.size("blind", nominal=10, tol=(-0.1, 0.1)), "the model has 8 there"),
        (lambda s: s.size("blind", nominal=8), "no tolerance"),
        (lambda s: s.distance("left", "blind", nominal=50, note="theoretical"), "basic"),
        (lambda s: s.distance("left", "top", nominal=20, tol=(-1, 1)), "not between parallel planes"),
    ],
)
def test_what_is_left_out_has_its_reason_and_spoils_nothing(sheet, annotate, reason):
    reference = annotate(sheet)
    sheet.frame("PARALLELISM", 0.05, "top", "A")
    assert sheet.read()["top"]["parallelism"] == "0.05 | A"
    assert [each for each in sheet.drawing.accounts if each.reason] == [sheet.account(reference)]
    assert reason in sheet.account(reference).reason
    assert reference in sheet.stack.partition("\nname:")[0]


def test_what_is_passed_over_is_noted(sheet):
    sheet.frame("POSITION", 0.2, "blind", "A B:TRANSLATION C", MMC, ROUND)
    sheet.read()
    notes = " ".join(sheet.drawing.warnings)
    assert "'translation' on the datum B" in notes and "gives no bonus" in notes


@pytest.mark.parametrize(
    ("entity", "says"), [("A()", "no callouts"), ("DRAUGHTING_CALLOUT('',())", "only drawn")]
)
def test_a_model_with_nothing_to_read(sheet, entity, says):
    sheet.add(entity)
    with pytest.raises(InputError, match=f"(?s){says}.*--between"):
        sheet.read()


@settings(max_examples=max(10, settings().max_examples // 4))
@given(st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.floats(0, 1, exclude_max=True)), max_size=4))
def test_annotations_that_point_anywhere_give_a_stack_or_an_error(swaps):
    sheet = Sheet()
    sheet.target("T", "circle", sheet.placement("20.,20.,20."), diameter=16)
    sheet.frame("POSITION", 0.3, "hole_left hole_right", "T B-C", MMC, ROUND)
    sheet.add(f"PROJECTED_ZONE_DEFINITION({sheet.last_zone},(),{sheet.on('top')},{sheet.length(15)})")
    sheet.frame("SURFACE_PROFILE", 0.4, "fillet", "A B C", unit=sheet.inch)
    sheet.distance("top", sheet.edge("bottom", "left"), nominal=20, tol=(-0.1, 0.1))
    pieces = re.split(r"(#\d+(?![\d=]))", "".join(sheet.lines))
    references = [*pieces[1::2], "$", "1.", "'x'"]
    for place, other in swaps:
        pieces[1 + 2 * int(place * (len(pieces) // 2))] = references[int(other * len(references))]
    sheet.lines = pieces
    try:
        sheet.read()
    except InputError as error:
        assert "--between" in str(error)
    assert len(sheet.drawing.frames) == 2
    assert all(bool(each.reason) != bool(each.features) for each in sheet.drawing.accounts)
