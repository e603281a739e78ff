"""Synthetic sheets with quantities, revisions and angles. Each sum was worked out by hand."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tolcli
from tests.tables.stack_sheets import ASKED, FLOAT, HEAD, TABLE

# 5 × 2 + 4 × 1.5 + 6 = 22, and 5 × 0.05 + 4 × 0.02 + 0.1 = 0.43.
PACK = (
    "Part,Qty,Thickness each,Tol each,Total thickness,Total tol\n"
    "Disc,5,2,0.05,10,0.25\nSteel,4,1.5,0.02,6,0.08\nBacking,1,6,0.1,6,0.1\n"
)
HEIGHT = (21.57, 22.43)
REVISED = "ID,Description,Dir,Nominal,{}\nA,Recess,+,30,0.2,0.1\nB,Plug,-,28,0.15,0.05\n,Sum,,2,0.35,0.15\n"
# The link adds half of 20 ±0.2, which leaves 10 ±0.25.
SLANTED = (
    "Part,Nominal,Tol,Dir,Angle (deg)\nPost,80,0.1,+,0\nLink,20,0.2,+,60\nSubtotal frame,90,0.2,,\n"
    "Ram,80,0.05,-,0\nGap,10,0.25,,\n"
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheets") / "sheet.csv"

    def receipt(text, **answers):
        path.write_text(text, encoding="utf-8")
        return tolcli.import_sheet(path, **answers).receipt

    return receipt


@pytest.mark.parametrize("total", ["Clutch,,,,22,0.43", "Total,10,,,22,0.43", "Clutch,10,9.5,0.17,22,0.43"])
def test_the_sums_of_quantity_times_size_are_a_total(read, total):
    receipt = read(f"{PACK}{total}\n")
    assert receipt.stacks[0].worst_case == pytest.approx(HEIGHT)
    assert {"nominal", "worst case"} <= receipt.stacks[0].agreed.keys()
    assert dict(receipt.unused)["column 'Total tol'"] == "follows from the parts"


@pytest.mark.parametrize("row", ["Clutch,,,,22,0.5", "Total,,,,23,0.5", "Glue,,,,0.5,0.1", "Shim,,,,2,"])
def test_other_figures_under_the_products_are_asked_about(read, row):
    with pytest.raises(tolcli.InputError, match=r"row 5|column E"):
        read(f"{PACK}{row}\n")


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(2, 30), min_size=2, max_size=2))
def test_quantities_count_once(read, counts):
    cells, pads = counts
    size, half = 120 * cells + 7 * pads, (2 * cells + 5 * pads) / 100
    rows = f"Cell,{cells},120,0.02,{120 * cells},{cells / 50}\nPad,{pads},7,0.05,{7 * pads},{pads / 20}\n"
    (stack,) = read(f"{PACK.splitlines()[0]}\n{rows}Bank,,,,{size},{half}\n").stacks
    assert stack.worst_case == pytest.approx((size - half, size + half), abs=1e-9)


@pytest.mark.parametrize("columns", [{"E": "nominal"}, {"F": "tol"}, {"E": "nominal", "C": "ignore"}])
def test_a_product_is_not_multiplied_again(read, columns):
    with pytest.raises(tolcli.InputError, match="count twice"):
        read(PACK, columns=columns)


def test_the_products_may_be_read_without_the_quantities(read):
    answer = {"E": "nominal", "F": "tol", "B": "ignore"}
    assert read(PACK, columns=answer).stacks[0].worst_case == pytest.approx(HEIGHT)
    with pytest.raises(tolcli.InputError, match="--column E=nominal --column F=tol --column B=ignore"):
        read(re.sub(r"(?m)^((?:[^,\n]*,){3})[^,]*", r"\1", PACK))


@pytest.mark.parametrize("text", [SLANTED, *(each[0] for each in ASKED.values())], ids=["slanted", *ASKED])
def test_a_row_that_is_asked_about_can_be_left_out(read, text):
    with pytest.raises(tolcli.InputError) as raised:
        read(text)
    for problem in raised.value.problems:
        assert not re.search(r"--row [0-9]|--zones", problem.message) or re.search(
            r"--row [0-9]+=out", problem.message
        )


def test_no_cosine_is_applied(read):
    with pytest.raises(tolcli.InputError, match=r"no cosine.*--cell.*Coefficient"):
        read(SLANTED)
    projected = read(SLANTED, cells={"B3": "10", "C3": "0.1"}, columns={"E": "ignore"})
    factors = read(SLANTED, cells={"F1": "Coefficient", "F3": "0.5"}, columns={"E": "ignore"})
    for receipt in (projected, factors):
        assert receipt.stacks[0].worst_case == pytest.approx((9.75, 10.25))


@pytest.mark.parametrize("pair", ["Current tol,Proposed tol", "Old tol,New tol", "Tol,Tol (revised)"])
def test_a_revision_is_chosen_and_held_against_its_own_total(read, pair):
    text = REVISED.format(pair)
    with pytest.raises(tolcli.InputError, match=r"which is to be read.*--column E=tol or --column F=tol"):
        read(text)
    for column, half in (("E", 0.35), ("F", 0.15)):
        (stack,) = read(text, columns={column: "tol"}).stacks
        assert stack.worst_case == pytest.approx((2 - half, 2 + half))
        assert "worst case" in stack.agreed
    (banded,) = read(text, columns={"E": "ignore", "F": "width"}).stacks
    assert banded.worst_case == pytest.approx((1.925, 2.075))
    with pytest.raises(tolcli.InputError, match=r"the sheet has 0\.25"):
        read(text, columns={"F": "tol"}, cells={"F4": "0.25"})


def test_descriptions_name_the_parts(read):
    def labels(text, **answers):
        return [each.label for each in read(text, **answers).stacks[0].parts]

    assert labels(REVISED.format("Old tol,New tol"), columns={"E": "tol"}) == ["Recess", "Plug"]
    spans = "Part,Span,Nominal,Tol,Dir\nPin,end to end,40,0.1,+\nPin,head,5,0.1,-\n"
    assert labels(spans) == ["Pin end to end", "Pin head"]


@pytest.mark.parametrize("form", ["{}\n" + TABLE, TABLE + "\n{}\n"])
def test_a_demand_that_is_not_read_is_listed(read, form):
    receipt = read(form.format("Requirement: lift of 0.2 to 0.9 mm"))
    assert receipt.stacks[0].worst_case == pytest.approx(FLOAT)
    assert ["--min" in reason for place, reason in receipt.unused if "lift" in place] == [True]


def test_a_minus_tolerance_is_not_called_the_minimum(read):
    text = "Part,Dir,Nominal,Tol +,Tol -\nSlot,+,12.4,0.1,0.1\nKey,-,12,0.1,0.2\nGap,,0.4,0.3,0.2\n"
    (stack,) = read(text).stacks
    assert stack.worst_case == pytest.approx((0.2, 0.7))
    assert stack.agreed.keys() == {"nominal", "worst case"}


def test_a_percentage_shows_how_it_was_read(read):
    foam, _ = read(HEAD + "Foam,4,15%,+\nRib,3,0.1,-\n").stacks[0].parts
    assert (foam.remark, foam.limits) == ("15% of the size", pytest.approx((3.4, 4.6)))
