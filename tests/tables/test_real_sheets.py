"""Stack sheets as engineers keep them, and workbooks whose cells are not what they store."""

import io
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

import tolcli
from tests.tables.test_exports import EDITS, damaged
from tolcli.tables.layouts.measurements import read_measurements

TABLE = "Name,Nominal,Tol,Dir\nhousing,30,0.1,+\nspacer,29.7,0.05,-\n"
ROWS = [["Name", "Nominal", "Tol", "Coefficient"], ["housing", 30, 0.1, 1], ["spacer", 29.7, 0.05, -1]]
SHEETS = [
    "Bezeichnung;Nennmaß;Oberes Abmaß;Unteres "
    "Abmaß;Richtung\nhousing;30;0,1;-0,1;+\nspacer;29,7;0,05;0,05-;-\n",
    "Nom;Nominal;Tolérance;Signe\nhousing;30;0,1;+\nspacer;29,7;0,05;-\n",
    "名称 Name,标称 Nominal,上公差 Upper tol,下公差 Lower "
    "tol,方向\nhousing,30,0.1,(0.1),增环\nspacer,29.7,0.05,(0.05),减环\n",
    "Teil / Part,Nennmaß / Nominal,Toleranz "
    "(Tolerance),Polarity\nhousing,30,0.1,Positive\nspacer,29.7,0.05,Negative\n",
    "Name,Nominal,Tol\nhousing,30,0.1\nspacer,29.7-,0.05\n",
    "Name,housing,spacer\nNominal,30,29.7\nTolerance,0.1,0.05\nDirection,+,-\n",
    "Name,Nominal,Tolerance,,Dir\n,,Upper,Lower,\nhousing,30,±0.1,,+\nspacer,29.7,0.05,-0.05,-\n",
    TABLE + "Gap,0.3,0.15,\n",
    TABLE + "Gap,0.3,,\n",
    TABLE + "A0,0.3,0.15,+\n",
    TABLE + "\nMean,0.3,0.11,\nSigma,0.037,,\nYield,99.9%,,\n",
    TABLE + "Results,,,\nNarrowest,0.15,0,\n",
    "Name,Nominal,Tol,Dir,Qty\nhousing,30,0.1,+,1\nshim,1,0.1,-,0\nspacer,29.7,0.05,-,\n",
]


def imported(path, **options):
    made = tolcli.import_sheet(path, **options)
    return tolcli.analyze(tolcli.loads(made.text)).requirements["gap"], " ".join(made.warnings)


@pytest.mark.parametrize("text", SHEETS)
def test_each_gives_the_same_stack(text, saved):
    assert imported(saved(text))[0].worst_case == pytest.approx((0.15, 0.45))


@pytest.mark.parametrize(
    "text",
    [
        f"Min Goal,0.1\nMax Goal,0.5\n{TABLE}",
        f"Gap requirement:,0.3 ±0.2\n\n{TABLE}",
        f"{TABLE}\nResults\n,,LSL,USL\n,,0.1,0.5\n",
        f"{TABLE}Lower spec limit,0.1,,\nUpper limit (µm),500,,\n",
        "Name,Nominal,Tol,Dir,,,\nhousing,30,0.1,+,,LSL,0.1\nspacer,29.7,0.05,-,,USL,0.5\n",
    ],
)
def test_limits_round_the_table(text, saved):
    def limits(**options):
        gap = tolcli.loads(tolcli.import_sheet(saved(text), **options).text).assembly.requirements["gap"]
        return gap.minimum, gap.maximum, len(gap.formula.names)

    assert limits() == pytest.approx((0.1, 0.5, 2))
    assert limits(min=0.2) == pytest.approx((0.2, 0.5, 2))


def test_a_result_is_not_taken_for_a_limit(saved):
    made = tolcli.import_sheet(saved(f"{TABLE}\nMin gap,0.15,,\nMax gap,0.45,,\n"))
    assert "min: 0  # assumed" in made.text
    assert made.receipt.stacks[0].agreed == {"minimum": ["5"], "maximum": ["6"]}
    made = tolcli.import_sheet(saved(f"Min gap,0.1,,\n\n{TABLE}"))
    assert "min: 0  # assumed" in made.text
    assert "'Min gap' in row 1" in " ".join(made.warnings)


@pytest.mark.parametrize(
    ("text", "says", "answer", "expected"),
    [
        (TABLE + "Gap,0.1,0.02,-\n", "row 4.*a part, or the result", {"range": "A1:D4"}, (0.03, 0.37)),
        (TABLE + "Gap,0.1,0.02,-\n", "--range", {"range": "a1:d3"}, (0.15, 0.45)),
        (
            "Name,Nominal,Tol\na,30,0.1\nb,(29.7),0.05\n",
            "row 3.*--brackets",
            {"brackets": "negative"},
            (0.15, 0.45),
        ),
        (TABLE + "whole,(59.7),,\n", "reference", {"brackets": "reference"}, (0.15, 0.45)),
        (f"LSL,0.1\n{TABLE}LSL,0.2,,\n", "0.1 and 0.2", {"min": 0}, (0.15, 0.45)),
        ("Name,a,b\nNominal,30,x\nTol,0.1,0.1\n", r"row 2, column C", {"range": "A1:B3"}, (29.9, 30.1)),
    ],
)
def test_a_question_and_its_answer(text, says, answer, expected, saved):
    with pytest.raises(tolcli.InputError, match=says):
        tolcli.import_sheet(saved(text))
    assert imported(saved(text), **answer)[0].worst_case == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "cell", "sigma"),
    [
        ("Sigma", 3, 0.1),
        ("Sigma", 6, 0.05),
        ("Sigma level", 4, 0.075),
        ("Sigma", 0.02, 0.02),
        ("Sigma (µm)", 3, 0.003),
        ("Qty", 9, 0.3),
    ],
)
def test_sigmas_levels_and_quantities(heading, cell, sigma, saved):
    assert imported(saved(f"Name,Nominal (mm),Tol,{heading}\na,10,0.3,{cell}\n"))[0].sigma == pytest.approx(
        sigma
    )


def workbook(tmp_path, change, rows=ROWS):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def _merged(sheet):
    sheet["B3"], sheet["C3"] = 20, 0.03
    sheet.append(["shim", 9.7, 0.02])
    sheet.merge_cells("D3:D4")


def _percent(sheet):
    sheet["C2"] = 0.1 / 30
    sheet["C2"].number_format = "0.00%"


def _hidden_row(sheet):
    sheet.append(["old shim", 1, 0.1, -1])
    sheet.row_dimensions[4].hidden = True


def _struck_out(sheet):
    sheet.append(["old shim", 1, 0.1, -1])
    for cell in sheet[4]:
        cell.font = Font(strike=True)


def _hidden_sheet(sheet):
    old = sheet.parent.create_sheet("Rev A", 0)
    old.sheet_state, sheet.parent.active = "hidden", 1
    for row in ([*ROWS[0], "Cp"], ["old", 1, 1, 1, 1]):
        old.append(row)


def _formatted_far(sheet):
    sheet["XFD1048576"].font = Font(bold=True)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (_merged, ""),
        (_percent, ""),
        (_hidden_sheet, "'Rev A'"),
        (_formatted_far, ""),
    ],
)
def test_a_workbook_is_read_as_it_is_seen(change, says, tmp_path):
    gap, warnings = imported(workbook(tmp_path, change))
    assert gap.worst_case == pytest.approx((0.15, 0.45))
    assert says in warnings


def test_a_hidden_row_is_asked_about_and_a_struck_out_one_is_on_the_receipt(tmp_path):
    with pytest.raises(tolcli.InputError, match=r"row 4.*hidden"):
        tolcli.import_sheet(workbook(tmp_path, _hidden_row))
    receipt = tolcli.import_sheet(workbook(tmp_path, _struck_out)).receipt
    assert receipt.stacks[0].worst_case == pytest.approx((0.15, 0.45))
    assert receipt.unused == (("row 4 ('old shim')", "struck out"),)


@pytest.mark.parametrize("cell", ["B3", "C3", "D3"])
@pytest.mark.parametrize(("value", "says"), [("#REF!", "#REF!"), ("=Sizes!B2/2", "never calculated")])
def test_a_formula_with_no_value_stops_both_commands(cell, value, says, tmp_path):
    path = workbook(tmp_path, lambda sheet: sheet.__setitem__(cell, value))
    with pytest.raises(tolcli.InputError, match=f"row 3, column {cell[0]}.*{says}"):
        tolcli.import_sheet(path)
    with pytest.raises(tolcli.InputError, match=f"row 3, column {cell[0]}.*{says}"):
        read_measurements([path], dict.fromkeys(ROWS[0][1:], "mm"), {})


def test_deviations_in_two_rows_do_not_make_two_parts(tmp_path):
    def stacked(sheet):
        sheet.append([None, None, 0.02])
        for column in "ABD":
            sheet.merge_cells(f"{column}3:{column}4")

    with pytest.raises(tolcli.InputError, match=r"row 4.*merged"):
        tolcli.import_sheet(workbook(tmp_path, stacked))


def test_measurements_beside_a_formatted_far_cell(tmp_path):
    path = workbook(tmp_path, _formatted_far, [["d"], [1.5], [2.5]])
    assert read_measurements([path], {"d": "mm"}, {}).readings[0].values.tolist() == [1.5, 2.5]


def _is_imported_or_refused(path):
    try:
        assert tolcli.loads(tolcli.import_sheet(path).text).assembly.dimensions
    except tolcli.InputError as error:
        assert all(problem.file for problem in error.problems)


@settings(max_examples=max(300, settings().max_examples))
@given(st.sampled_from(SHEETS), EDITS)
def test_a_damaged_sheet_is_read_or_refused(tmp_path_factory, text, edits):
    path = tmp_path_factory.mktemp("fuzz") / "a.csv"
    path.write_bytes(damaged(text.encode(), edits))
    _is_imported_or_refused(path)


@given(
    st.sampled_from(
        ["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml", "xl/_rels/workbook.xml.rels"]
    ),
    EDITS,
)
def test_a_damaged_workbook_is_read_or_refused(tmp_path_factory, member, edits):
    path = workbook(tmp_path_factory.mktemp("fuzz"), _merged)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), edits) if name == member else old.read(name))
    _is_imported_or_refused(path)
    with suppress(tolcli.InputError):
        assert read_measurements([path], {"Tol": "mm"}, {}).readings
