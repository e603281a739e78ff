"""Each form of a drawing is blamed, changed and written back as it was typed."""

import jsonschema
import pytest
import yaml

import tolcli
from tolcli.stackfile.schema.json_schema import json_schema
from tolcli.stackfile.writing.retolerance import save_tolerances

DRAWING = """\
general_tolerance: ISO 2768-m
defaults: {cost: {kind: reciprocal, b: 1}}
parts:
  p:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [300, 200]}
      B: {kind: plane, at: [0, -100, 0], normal: -y, extent: [300, 10]}
      C: {kind: plane, at: [-150, 0, 0], normal: -x, extent: [200, 10]}
      top: {kind: plane, at: [0, 0, 20], normal: z, extent: [300, 200], distance: 20 | A}
      lip: {kind: plane, at: [0, 0, 30], normal: z, diameter: 30, profile: 0.3 UZ+0.1 | A}
      g: {kind: hole, at: [0, 0, 5], axis: z, length: 10, size: 6 H7 Ⓔ,
          distance: [100 +0.2/-0 | B, 150 ±0.2 | C]}
      h:
        kind: hole
        at: [[-20, 0, 5], [20, 0, 5]]
        axis: z
        length: 10
        size: 2X Ø6 +0.1/-0 THRU
        position:
          frame: 2X Ø0.8 M Ø1 MAX | A | B | C SEP REQT   # as on sheet 2
          lower: Ø0.2 | A | B
      k:
        kind: hole
        at: [[-20, 40, 5], [20, 40, 5]]
        axis: z
        length: 10
        position:
          - Ø0.6 CZ | A | B | C
          - {frame: Ø0.1 | A | B, description: across}
requirements:
  y:
    expr: z(p.top) + z(p.lip) + x(p.g) + y(p.g) + x(p.h.1) - x(p.h.2) / 2 + 10 + x(p.k.2) + 2 * y(p.k.1)
    max: 131
"""
NEW = {
    "p.top.distance": (0.15, "distance: 20 | A", "distance: 20 ±0.15 | A"),
    "p.lip.profile": (0.1, "0.3 UZ+0.1", "0.2 UZ+0.1"),
    "p.g.distance.1": (0.05, "100 +0.2/-0 | B", "100 +0.15/+0.05 | B"),
    "p.g.distance.2": (0.1, "150 ±0.2", "150 ±0.1"),
    "p.g.size": (0.003, "6 H7 Ⓔ", "6 +0.009/+0.003 Ⓔ"),
    "p.h.size": (0.02, "Ø6 +0.1/-0 THRU", "Ø6 +0.07/+0.03 THRU"),
    "p.h.position": (0.25, "2X Ø0.8 M", "2X Ø0.5 M"),
    "p.h.position.lower": (0.06, "lower: Ø0.2", "lower: Ø0.12"),
    "p.k.position.1": (0.2, "Ø0.6 CZ", "Ø0.4 CZ"),
    "p.k.position.2": (0.04, "frame: Ø0.1 |", "frame: Ø0.08 |"),
}


def test_each_is_blamed_by_its_own_name():
    blamed = {
        name
        for name, each in tolcli.sensitivity(tolcli.loads(DRAWING)).dimensions.items()
        if each.influential
    }
    assert blamed >= NEW.keys() - {"p.g.size"}


def test_each_is_written_back_as_it_was_typed(tmp_path):
    path, expected = tmp_path / "plate.yaml", DRAWING
    path.write_text(DRAWING, "utf-8")
    save_tolerances(tolcli.load(path), {name: half for name, (half, _, _) in NEW.items()}, path)
    for _, old, new in NEW.values():
        expected = expected.replace(old, new)
    assert path.read_text("utf-8") == expected


def test_an_allocation_keeps_a_lower_segment_within_its_frame():
    sizes = {"p.h.size.fixed": True, "p.g.size.fixed": True}
    result = tolcli.allocate(tolcli.loads(DRAWING, set={"max_ppm": 10, **sizes}), method="cost")
    after = {name: each.after for name, each in result.dimensions.items()}
    assert result.ppm == pytest.approx(10, rel=0.02)
    assert after["p.h.position.lower"] <= after["p.h.position"] * (1 + 1e-6) <= 0.5 * (1 + 2e-6)


@pytest.mark.parametrize(
    ("target", "value", "old", "new"),
    [
        ("p.top.distance", "20 ±0.3", "20 | A", "20 ±0.3 | A"),
        ("p.top.distance", "+0.1/-0", "20 | A", "20 +0.1/-0 | A"),
        ("p.g.distance.2", "±0.5", "150 ±0.2", "150 ±0.5"),
        ("p.g.distance.2.tol", "0.5", "150 ±0.2", "150 ±0.5"),
        ("p.lip.profile", "0.6", "0.3 UZ", "0.6 UZ"),
        ("p.h.position", "0.95", "Ø0.8 M", "Ø0.95 M"),
        ("p.h.position.lower", "0.1", "lower: Ø0.2", "lower: Ø0.1"),
        ("p.h.size", "6 +0.3/-0", "Ø6 +0.1", "Ø6 +0.3"),
        ("p.k.position.2", "0.3", "frame: Ø0.1", "frame: Ø0.3"),
    ],
)
def test_set_changes_what_it_names_and_keeps_the_rest(target, value, old, new):
    changed, typed, before = (
        tolcli.analyze(stack).requirements["y"]
        for stack in (
            tolcli.loads(DRAWING, set={target: value}),
            tolcli.loads(DRAWING.replace(old, new)),
            tolcli.loads(DRAWING),
        )
    )
    assert (changed.sigma, *changed.worst_case) == pytest.approx((typed.sigma, *typed.worst_case))
    assert changed.worst_case != pytest.approx(before.worst_case)


def test_set_asks_which_of_several_frames():
    with pytest.raises(tolcli.InputError, match=r"such as p\.k\.position\.1"):
        tolcli.loads(DRAWING, set={"p.k.position": "0.3"})


def test_the_schema_knows_each_form():
    text = yaml.safe_load(DRAWING) | {"standard": "iso"}
    text["parts"]["p"]["features"]["k"]["at"] = {"grid": [2, 1], "pitch": [40, 0], "from": [-20, 40, 5]}
    text["parts"]["q"] = {"like": "p", "turn": {"about": "x", "by": "180 deg"}, "move": [0, 0, 60]}
    jsonschema.validate(text, json_schema())
    text["parts"]["p"]["features"]["k"]["at"]["rows"] = 2
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(text, json_schema())
