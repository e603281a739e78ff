"""What is wrong with a drawing is said, with its line."""

import pytest

import tolcli

DRAWING = """\
parts:
  base:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [100, 60]}
      B: {kind: hole, at: [0, 0, 15], axis: z, length: 10, size: 20 H7, perpendicularity: Ø0.02 | A}
      seat: {kind: plane, at: [0, 0, 20], normal: z, diameter: 40, profile: 0.2 | A}
  mast:
    features:
      foot: {kind: plane, at: [0, 0, 20], normal: -z, diameter: 40}
      spigot: {kind: pin, at: [0, 0, 15], axis: z, length: 10, size: 19.9 ±0.01}
      tip: {kind: point, at: [0, 0, 215]}
joints:
  - flush: [base.seat, mast.foot]
  - coaxial: [base.B, mast.spigot]
requirements:
  lean: {expr: x(mast.tip), min: -1, max: 1}
"""
FLUSH, COAXIAL = "  - flush: [base.seat, mast.foot]\n", "  - coaxial: [base.B, mast.spigot]\n"


def changed(old, new):
    assert old in DRAWING
    return tolcli.loads(DRAWING.replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("0.2 | A", "0.2 | D", 6, "datum is missing: base has no feature 'D'"),
        ("0.2 | A", "0.2 | seat", 6, "circular"),
        (
            "extent: [100, 60]",
            "extent: [100, 60], parallelism: 0.1 | seat",
            4,
            "base.A -> base.seat -> base.A",
        ),
        ("perpendicularity: Ø0.02 | A", "position: Ø0.02", 5, "needs datums"),
        ("perpendicularity: Ø0.02 | A", "concentricity: Ø0.02 | A", 5, "A cannot locate this hole"),
        ("Ø0.02 | A", "Ø0.02", 5, "needs a datum"),
        ("profile: 0.2", "position: 0.2", 6, "a plane cannot have a position; use profile"),
        ("perpendicularity: Ø", "profile: ", 5, "a hole cannot have a profile"),
        ("0.2 | A", "Ø0.2 | A", 6, "remove the Ø"),
        ("0.2 | A", "0.2 M | A", 6, "no size"),
        ("Ø0.02 | A", "Ø0.02 | A M", 5, "cannot be cited at M"),
        ("215]", "215], position: Ø1 | foot", 11, "a point cannot have"),
        ("215]", "215], of: head", 11, "no feature 'head'"),
        ("at: [0, 0, 20], normal: -z", "at: [0, 0, 20.25], normal: -z", 13, "0.25 apart"),
        ("at: [0, 0, 20], normal: -z", "at: [50, 0, 20], normal: -z", 13, "10 apart sideways"),
        ("at: [0, 0, 20], normal: -z", "at: [0, 0, 20], normal: z", 13, "face the same way"),
        ("pin, at: [0, 0, 15]", "pin, at: [3, 4, 15]", 14, "5 apart"),
        ("pin, at: [0, 0, 15]", "pin, at: [0, 0, 27]", 14, "2 apart along their axis"),
        (
            "15], axis: z, length: 10, size: 19.9",
            "15], axis: [1, 0, 1], length: 10, size: 19.9",
            14,
            "45 deg",
        ),
        ("coaxial: [base.B", "coaxial: [base.seat", 14, "joins two holes or pins"),
        ("coaxial: [base.B, mast.spigot", "coaxial: [base.B, mast.spiggot", 14, "did you mean 'spigot'"),
        ("flush: [base.seat, mast.foot", "flush: [base.seat, base.A", 13, "both features are on base"),
        (COAXIAL, "", 15, "mast is free to slide along x"),
        ("at: [0, 0, 215]", "at: [0, 30, 215]", 16, "mast is free to turn about z"),
        ("coaxial", "fit", 16, "'holds: every'"),
        ("x(mast.tip)", "x(mast)", 16, "write it as part.feature"),
        ("x(mast.tip)", "mast.tip", 16, "put it in a measure"),
        ("x(mast.tip)", "distance(mast.tip)", 16, "takes 2 feature"),
        ("x(mast.tip)", "size(mast.tip)", 16, "has no size"),
        ("normal: -z, extent", "normal: [1, 0, 1], extent", 4, "'along'"),
        ("normal: -z, extent", "normal: down, extent", 4, "write a direction"),
        ("[0, 0, 215]", "[0, 215]", 11, "three values"),
        ("diameter: 40, profile", "profile", 6, "a diameter or an extent"),
        ("length: 10, size: 20", "size: 20", 5, "needs length"),
        ("20 H7,", "20 H7, freedoms: {x: {sigma: 1}},", 5, "no deviation component 'x'"),
        ("  - coaxial", "    coaxial", 13, "its own '-'"),
    ],
)
def test_a_fault_is_named_once_with_its_line(old, new, line, says):
    with pytest.raises(tolcli.InputError, match=says) as caught:
        changed(old, new)
    assert [each.line for each in caught.value.problems] == [line]


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("0.2 | A", "0.2 | A, parallelism: 0.3 | A", 6, "wider than that of the profile"),
        (COAXIAL, COAXIAL + FLUSH, 15, "redundant"),
        ("0.2 | A", "0.2 | A, perpendicularity: 0.1 | A", 6, "stands at 0 deg"),
        ("0.2 | A", "1.5 | A", 7, "rotation too large"),
    ],
)
def test_a_blemish_is_a_warning_with_its_line(old, new, line, says):
    stack = changed(old, new)
    assert [each.split(":")[1] for each in stack.warnings if says in each] == [str(line)]
    assert not stack.caveats


def test_form_is_read_and_said_to_be_left_out():
    stack = changed("0.2 | A", "0.2 | A, flatness: 0.01")
    assert any("left out: base.seat.flatness" in each for each in stack.warnings)


def test_play_that_tips_a_part_far_is_a_doubt():
    text = (
        DRAWING.replace(FLUSH, "")
        .replace("coaxial", "fit")
        .replace("19.9", "18")
        .replace("max: 1", "max: 1, holds: every")
    )
    assert "rotation too large" in tolcli.loads(text).caveats[0]


def test_a_part_that_can_lift_off_has_no_highest_position():
    text = DRAWING.replace(FLUSH + COAXIAL, COAXIAL + FLUSH.replace("flush", "clear"))
    with pytest.raises(tolcli.InputError, match="mast is free to slide along z without end"):
        tolcli.loads(text.replace("x(mast.tip), min: -1, max: 1", "z(mast.tip), max: 216, holds: every"))
    assert (
        tolcli.analyze(
            tolcli.loads(text.replace("x(mast.tip), min: -1, max: 1", "z(mast.tip), min: 214, holds: every"))
        ).ppm
        < 1
    )


def test_measures_take_no_name_away():
    text = DRAWING.replace("x(mast.tip)", "tip + x*size").replace("215]", "height]")
    text += "dimensions: {x: 0 ±0.1}\nparameters: {size: 2, height: 215}\nderived: {tip: X(mast.tip)}\n"
    assert tolcli.analyze(tolcli.loads(text)).requirements["lean"].worst_case == pytest.approx(
        (-1.21, 1.21), abs=0.02
    )
