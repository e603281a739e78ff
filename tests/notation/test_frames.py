"""Frames as people type or paste them."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tolcli.notation.frames import Datum, Frame, parse_frame, with_half_width, with_zone
from tolcli.stackfile.writing.retolerance import number_text

AT_MMC = Frame(0.2, is_round=True, material="M", datums=(Datum(("A",)), Datum(("B",), "M"), Datum(("C",))))


@pytest.mark.parametrize(
    "text",
    [
        "Ø0.2 M | A | B M | C",
        "⌀0,2Ⓜ|A|BⓂ|C",
        "dia 0.2 (M) | A | B(M) | C",
        "DIA.2 MMC | A | B MMB | C",
        "| ⌖ | ∅ 0.20 Ⓜ️ │ A │ B Ⓜ │ C |",
        "%%c0.2(m)|A|B (m)|C",
        "0.2 dia M | A | B M | C Ⓢ",
        "ø200 µm M | A | B M | C",
        "Φ0.2 mm M ｜ A ｜ B M ｜ C",
        "Ø0.2M | A | B M | C",
        "Ø0.2 M A B M C",
    ],
)
def test_one_frame_in_many_spellings(text):
    assert parse_frame(text) == AT_MMC


@pytest.mark.parametrize(
    ("text", "width", "middle"),
    [
        ("0.2", 0.2, 0),
        ("±0.1", 0.2, 0),
        ("+/-0,1", 0.2, 0),
        ("+0.2/-0", 0.2, 0.1),
        ("+0.2/0", 0.2, 0.1),
        ("+0/−0.2", 0.2, -0.1),
        ("+0.3 +0.1", 0.2, 0.2),
        ("0.2 Ⓤ 0.05", 0.2, -0.05),
    ],
)
def test_the_zone_of_a_profile(text, width, middle):
    frame = parse_frame(f"{text} | A")
    assert (frame.width, frame.middle) == pytest.approx((width, middle))


@pytest.mark.parametrize(
    "text", ["Ø0.2 M P 12 | A-B", "Ø0.2ⓂⓅ12|A - B", "Ø0.2 (P) 12 (M) | A-B", "Ø0.2 M P12 | A-B"]
)
def test_a_projected_zone_and_a_common_datum(text):
    assert parse_frame(text) == Frame(
        0.2, is_round=True, material="M", projected=12, datums=(Datum(("A", "B")),)
    )


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("A | B", "start with the zone"),
        ("SØ0.2 | A", "spherical"),
        ("-0.2 | A", "no sign"),
        ("Ø0.2 P | A", "P and a length"),
        ("Ø0.2 F | A", "free state"),
        ("0.2/25 | A", "per unit of length"),
        ("Ø0.2 | A B", "cannot read the datum"),
        ("1,000 | A", "thousands"),
    ],
)
def test_what_cannot_be_read_is_refused(text, says):
    with pytest.raises(ValueError, match=says):
        parse_frame(text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("⌀0,2Ⓜ|A|BⓂ", "⌀0,3Ⓜ|A|BⓂ"),
        ("dia .2 P 12 | A", "dia .3 P 12 | A"),
        ("±0.1 | A", "±0.15 | A"),
        ("+0.2/-0 | A", "+0.25/-0.05 | A"),
        ("0.2 U 0.2 | A", "0.3 U 0.25 | A"),
        ("0.4 U 0.4 | A", "+0.35/+0.05 | A"),
        ("200 um | A", "300 um | A"),
    ],
)
def test_a_new_half_width_keeps_the_middle_and_the_notation(old, new):
    assert with_half_width(old, 0.15, "mm", number_text) == new


@pytest.mark.parametrize(
    ("old", "zone", "new"),
    [
        ("Ø0.2 M | A | B M", "0.4", "Ø0.4 M | A | B M"),
        ("Ø0.2 M | A | B M", "Ø0.4 L", "Ø0.4 L | A | B M"),
        ("Ø0.2 M | A | B M", "Ø0.4 | B", "Ø0.4 | B"),
        ("+0.2/-0 | A", "±0.2", "±0.2 | A"),
        ("0.2 U 0.1 | A", "0.4", "0.4 | A"),
        ("Ø0.01in M P 0.5 | A", "0.4", "Ø0.4 M P 12.7 | A"),
        ("Ø0.2 M P 12 | A", "0.02in", "Ø0.508 M P 12 | A"),
        ("Ø0.2 M P 12 | A", "0.4 L", "Ø0.4 L P 12 | A"),
        ("Ø0.2 M | A", "0.4 RFS", "Ø0.4 | A"),
        ("Ø0.2 M A B", "0.4", "Ø0.4 M | A | B"),
        ("200 um | A", "0.4", "0.4 | A"),
    ],
)
def test_another_zone_keeps_the_datums(old, zone, new):
    frame, warnings = with_zone(old, zone, "mm")
    assert parse_frame(frame) == parse_frame(new)
    assert ["is read in mm" in each for each in warnings] == ([True] if "um" in old or "in" in old else [])


@pytest.mark.parametrize(
    ("old", "ends"),
    [
        ("0.2 U 0.05 | A", "+0.05/-0.35"),
        ("0.2 Ⓤ 0 | A", "+0/-0.4"),
        ("0.2 (U) 0.2 | A", "+0.4/-0"),
        ("+0.2/-0 | A", "+0.4/-0"),
        ("+0/-0.2 | A", "+0/-0.4"),
        ("0.008in U 0.002 | A", "+0.0508/-0.3492"),
    ],
)
def test_an_unequal_zone_stays_unequal_and_says_so(old, ends):
    frame, warnings = with_zone(old, "0.4", "mm")
    assert parse_frame(frame) == parse_frame(f"{ends} | A")
    assert ends in warnings[-1]


def test_a_zone_too_narrow_for_its_offset_is_a_question():
    with pytest.raises(ValueError, match="give both ends"):
        with_zone("0.2 U 0.15 | A", "0.1", "mm")


@pytest.mark.parametrize(
    ("text", "unit", "projected"),
    [
        ("Ø0.01in P 0.5 | A", "mm", 12.7),
        ('Ø.01" Ⓜ Ⓟ.5 | A', "mm", 12.7),
        ("Ø0.01in P 12mm | A", "mm", 12),
        ("Ø0.2 P 0.5 in M | A", "mm", 12.7),
        ("Ø0.2mm P 12.7 | A", "in", 0.5),
        ("Ø0.2 P 12 A B", "mm", 12),
    ],
)
def test_a_projection_is_in_its_own_unit_or_that_of_its_zone(text, unit, projected):
    assert parse_frame(text, unit).projected == pytest.approx(projected)


@given(st.text("Ø⌀0123.,|ABMLPUⓂⓅ() -+/±dia", max_size=20))
def test_any_text_is_a_frame_or_a_clear_error(text):
    with suppress(ValueError):
        assert parse_frame(text).width >= 0
