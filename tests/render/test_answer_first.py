"""The output names what fails, and leaves out what does not bear on it."""

from pathlib import Path

import pytest

from tests.helpers import text_of


def floating_pin(clearance, reach):
    """A pin that must suit a hole and a slot, with a limit on how far it can float."""
    return text_of(
        {"hole": f"{clearance} ±0.03", "dx": "0 ±0.09"},
        {
            "in_hole": {"expr": "hole - hypot(u - dx, v)", "min": 0},
            "in_slot": {"expr": "u", "min": -0.05, "max": 0.05},
            "float": {"expr": "u + dx", "max": reach, "holds": "every"},
        },
        gaps={"u": {}, "v": {}},
    )


def test_jams_are_listed_only_if_they_cause_the_failures(tol):
    jamming = tol("analyze - --precision 20%", floating_pin(clearance=0.08, reach=1)).words
    assert "Cause the parts do not assemble" in jamming
    assert "Contacts that jam" in jamming
    assert "float must be" not in jamming
    floating = tol("analyze - --precision 20%", floating_pin(clearance=0.5, reach=0.19)).words
    assert "Cause float;" in floating
    assert "float must be at most 0.19 mm in every position" in floating
    assert "jam" not in floating


TWO_CHAINS = text_of(
    {"a": "0 ±3", "b": "0 ±3", "c": "0 ±3"},
    {"safe": {"expr": "a + b", "max": 30}, "tight": {"expr": "b + c", "max": 5}},
)


@pytest.mark.parametrize("command", ["analyze", "apta", "bound"])
def test_the_requirement_that_fails_comes_first(command, tol):
    table = tol(f"{command} -", TWO_CHAINS).out.partition("Each requirement by itself")[2]
    assert table.index("tight") < table.index("safe")


def test_a_requirement_that_never_fails_keeps_its_worst_case_and_blames_nothing(tol):
    tight, safe = tol("analyze -", TWO_CHAINS).out.split("safe must be")
    assert "contributor" in tight
    assert "worst case" in safe and "contributor" not in safe
    shares = tol("sensitivity -", TWO_CHAINS).out
    assert "Shares in tight" in shares and "Shares in safe" not in shares


def test_the_report_names_the_cause(tol):
    tol("report - -o page.html", TWO_CHAINS)
    page = Path("page.html").read_text(encoding="utf-8")
    assert page.index("<th>Cause</th><td>tight") < page.index("<h3>tight") < page.index("<h3>safe")


def test_equal_requirements_have_no_culprit(tol):
    alike = {name: {"expr": name, "max": 3} for name in "ab"}
    assert "Cause" not in tol("analyze -", text_of({"a": "0 ±3", "b": "0 ±3"}, alike)).out


def test_the_tolerance_to_blame_heads_the_ranking(tol):
    """Per mm the starter's narrow shim counts most, but 20% off the housing gains more."""
    out = tol("sensitivity stacks/starter.yaml").out
    first_row = out.partition("What moves")[2].splitlines()[3]
    assert "To blame    housing:" in out
    assert first_row.split()[0] == "housing"


def test_a_proven_maximum_says_that_it_rests_on_the_tilt(tol):
    assert "for the assumed tilt" in tol("apta stacks/sensor-mast.yaml").words
    assert "tilt" not in tol("apta stacks/pin.yaml").words
