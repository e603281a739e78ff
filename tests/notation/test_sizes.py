from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import one
from tolcli.notation.sizes import parse_size
from tolcli.stackfile.writing.retolerance import _size_text


@given(
    st.one_of(
        st.text(max_size=20),
        st.lists(st.sampled_from([*"0159.,+-/± %eHg°Ø", "..", "mm", "in", "deg", "1e999"]), max_size=14).map(
            "".join
        ),
    )
)
def test_any_text_is_a_size_or_a_value_error(text):
    try:
        size = parse_size(text)
    except ValueError as error:
        assert str(error)
    else:
        assert size.deviations is None or size.deviations[0] <= size.deviations[1]


def limits(text):
    size = parse_size(text)
    return tuple(float(size.nominal + end) for end in size.deviations)


@pytest.mark.parametrize(
    "text",
    [
        ".124...128", ".124…128", ".124....128", ".124 .. .128", ".124-.128", ".124 – .128", ".128/.124",
        ".124 / .128", ".128-.124", ".128...124", "0.124-0.128", "0,124-0,128", ".124 to .128", "Ø.128/.124",
        "0.124~0.128", '.124-.128"', "0.124...128",
    ],
)  # fmt: skip
def test_limits_as_drawings_write_them(text):
    assert limits(text) == (0.124, 0.128)


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("1...5", (1, 5)), ("0...5", (0, 5)), ("-1...5", (-1, 5)), (".5...1", (0.5, 1)),
        ("0...005", (0, 0.005)), ("-.005...005", (-0.005, 0.005)), (".998...1.002", (0.998, 1.002)),
        ("10.50...11", (10.5, 11)), ("9-10", (9, 10)), ("10/10.2", (10, 10.2)), (".5...6", (0.5, 0.6)),
    ],
)  # fmt: skip
def test_a_third_dot_is_a_point_only_where_the_numbers_are_written_so(text, ends):
    assert limits(text) == ends


@pytest.mark.parametrize(
    ("text", "other"), [("0.5...6", "0.5..0.6"), ("0.25...50", "0.25..50"), (".124..126", ".124..0.126")]
)
def test_three_dots_that_can_be_read_both_ways_get_a_warning(text, other):
    assert other in one("a", {"a": text}, high=100).warnings[0]


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("10-0.2", "one deviation"), ("0.1 -0.15", "one deviation"), ("0-0.05", "one deviation"),
        ("15/16", "fraction"), ("1 1/2 ±0.01", "fraction"), ("10/0.2", "write it like"),
    ],
)  # fmt: skip
def test_what_may_not_be_limits_is_refused(text, mend):
    with pytest.raises(ValueError, match=mend):
        parse_size(text)


@given(
    st.sampled_from([".124...128", "1...5", ".124-.128", ".128/.124", "25.4-25.3", "1 to 2", "1,5/1,6"]),
    st.decimals("0.01", "30", places=2),
    st.decimals("0.01", "30", places=2),
)
def test_new_limits_read_back_as_they_were_meant(old, middle, half):
    assert limits(_size_text(old, half, middle)) == (float(middle - half), float(middle + half))


def test_new_limits_keep_their_notation():
    half, middle = Decimal("0.001"), Decimal("0.126")
    written = [_size_text(old, half, middle) for old in (".124...128", ".128/.124", ".124 - .128")]
    assert written == [".125...127", ".127/.125", ".125 - .127"]


def test_a_size_that_loses_its_unit_to_set_gets_a_warning():
    stack = one("pin", {"pin": "1.000/.998 in"}, high=26)
    assert "now read in mm" in stack.with_set({"pin": "1.002/.996"}).warnings[0]
    assert stack.with_set({"pin": "1.002/.996 in"}).warnings == stack.warnings
