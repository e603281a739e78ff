"""What a verdict on a drawing rests on is said, and only where it applies."""

import math

import pytest
from scipy import stats

import tolcli
from tests.assemblies import FOUR, axis, by_hand, loaded, plane, plate, studs


def said(text, words, study=tolcli.explain, **options):
    return [each for each in study(loaded(text), **options).warnings if words in each]


def features(text, part):
    return text["parts"][part]["features"]


def test_a_member_that_meets_nothing_is_named():
    text = studs(FOUR)
    assert not tolcli.explain(loaded(text)).warnings
    features(text, "cover")["holes"]["at"] = features(text, "cover")["holes"]["at"][:3]
    assert said(text, "base.pins.4")


@pytest.mark.parametrize(("hole", "warns"), [("8.1 +0.1/-0", True), ("8 H7", False)])
def test_a_coaxial_that_always_has_clearance(hole, warns):
    text = studs(FOUR[:1], hole)
    text["joints"][1] = {"coaxial": ["base.pins", "cover.holes"]}
    text["requirements"] = {"x": {"expr": "x(cover.holes)", "min": -99}}
    assert bool(said(text, "always has a clearance of 0.1 or more")) is warns


@pytest.mark.parametrize(("length", "warns"), [(12, True), (30, False)])
def test_a_pin_that_reaches_past_the_end_of_its_slot(length, warns):
    text = studs([(0, 0)])
    slot = {"kind": "slot", "at": [4, 0, 5], "normal": "y", "extent": [length, 10], "size": "8.2 ±0.05"}
    features(text, "cover")["holes"] = slot
    assert bool(said(text, "reaches 1.99 past the end of cover.holes")) is warns


@pytest.mark.parametrize(("way", "warns"), [("-z", True), ("z", False)])
def test_a_projected_zone_that_points_away(way, warns):
    text = studs([(0, 0)])
    features(text, "base")["pins"] = axis("pin", [0, 0, -5], 10, "8", way, position="Ø0.3 P 10 | A | B | C")
    assert bool(said(text, "points away from cover")) is warns


@pytest.mark.parametrize(("callout", "warns"), [("parallelism", True), ("profile", False)])
def test_a_measure_in_a_direction_that_nothing_locates(callout, warns):
    part = plate("-z", top=plane([0, 0, 20], "z", 40, **{callout: "0.1 | A"}))
    text = {"parts": {"p": part}, "requirements": {"z": {"expr": "distance(p.A, p.top)", "min": -99}}}
    assert bool(said(text, "no callout limits that")) is warns


def test_a_redundant_joint_says_how_far_its_faces_may_miss():
    text = by_hand("a block against a leaning wall")
    features(text, "f")["roof"] = plane([0, 0, 40], "-z", 20, profile="0.3 | A")
    features(text, "b")["top"] = plane([0, 0, 40], "z", 20, profile="0.1 | A")
    text["joints"].append({"flush": ["f.roof", "b.top"]})
    text["requirements"] = {"x": {"expr": "distance(f.wall, b.h)", "min": 0}}
    assert said(text, "may miss or overlap by up to 0.2 mm")


def test_a_modifier_that_the_standard_forbids():
    text = by_hand("a primary datum rocks in its gauge")
    text["requirements"] = {"y": {"expr": "y(s.tip)", "min": -9}}
    assert not said(text, "allows no")
    tip = features(text, "s")["tip"]
    del tip["position"]
    tip["runout"] = "0.1 M | A"
    assert said(text, "allows no M in a runout")


def one_hole(length, limit, height=0, max_ppm=100, **keys):
    hole = axis("hole", [0, 0, 0], length, "6", position="Ø0.3 | A | B | C", **keys)
    part = plate("-z", h=hole, q={"kind": "point", "at": [0, 0, height], "of": "h"})
    requirement = {"expr": "x(p.q)", "min": -limit, "max": limit}
    return {"max_ppm": max_ppm, "parts": {"p": part}, "requirements": {"x": requirement}}


def test_thin_sheet_is_not_punched_at_a_slant():
    lean = math.degrees(math.atan(0.15 / math.sqrt(2) / 0.5))
    assert said(one_hole(1, 1, height=0.5), f"leans p.h by up to {lean:.2g} deg")
    assert not said(one_hole(1, 1, height=0.5, tilt=0.5), "leans")
    assert not said(one_hole(20, 1, height=10), "leans")


def test_a_verdict_that_another_tilt_would_change():
    # With no tilt the middle has all the scatter, 0.05; by default it has 0.05/√2.
    (note,) = said(one_hole(20, 0.16), "the verdict rests on", tolcli.analyze)
    assert f"with tilt 0 it fails, at about {round(2e6 * stats.norm.sf(3.2), -2):.0f} ppm" in note
    assert not said(one_hole(20, 0.25), "the verdict rests on", tolcli.analyze)
    assert not said(one_hole(20, 0.16, height=10), "the verdict rests on", tolcli.analyze)


def test_a_ppm_beside_a_worst_case_that_holds_is_explained():
    assert said(one_hole(20, 0.15), "outside their zones", tolcli.analyze)
    assert not said(one_hole(20, 0.14), "outside their zones", tolcli.analyze)
    assert not said(one_hole(20, 0.15, screened=True), "outside their zones", tolcli.analyze)


def two_dowels(hole):
    text = studs([(-60, 0)], hole)
    for part, name in (("base", "pins"), ("cover", "holes")):
        features(text, part)["other"] = features(text, part)[name] | {"at": [60, 0, 5]}
    text["joints"][1:] = [
        {"fit": ["base.pins", "cover.holes"], "name": "left", "worst_case": True},
        {"fit": ["base.other", "cover.other"], "name": "right", "worst_case": True},
    ]
    return text


def test_fits_that_fail_only_together_fail_the_assembly():
    # Each pin and each hole leans by no more than 0.02, but their pitches can differ by 0.6.
    text = two_dowels("8.2 +0.1/-0")
    for part in ("base", "cover"):
        for spec in features(text, part).values():
            spec |= {"perpendicularity": "Ø0.02 | A"} if "position" in spec else {}
    found = tolcli.analyze(loaded(text), precision=0.3)
    assert [(check.requirement, check.met) for check in found.checks] == [
        ("left", True),
        ("right", True),
        (None, False),
    ]
    assert found.passed is False
