"""Synthetic stack workbooks of each kind, whose cells show something other than what they store."""

import re
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.styles import Color, Font

import tolcli
from tests.tables.stack_sheets import FLOAT

ROWS = [
    ["Part", "Nominal", "Tol", "Dir"],
    ["Housing", 50, 0.1, "+"],
    ["Shaft", 49, 0.05, "-"],
    ["Washer", 0.5, 0.03, "-"],
]
# The housing's ±0.1, as it is stored and as it is shown.
FORMATS = [(0.002, "0.0%"), (100, '0 "µm"'), (0.2, '"Ø"0.0'), (0.1, '"±"0.00 "mm"')]
ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


def worst_case(path, **answers):
    return pytest.approx(tolcli.import_sheet(path, **answers).receipt.stacks[0].worst_case)


def xlsx(path, cells, shown="General"):
    """Its formulas hold 0, as some programs that write workbooks leave them."""
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.active["C2"].number_format = shown
    book.save(path)
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", content))
    return path


def xls(path, tolerance, shown="General", hidden=False):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Stack", cell_overwrite_ok=True)
    for number, row in enumerate(ROWS):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    sheet.write(1, 2, tolerance, xlwt.easyxf(num_format_str=shown))
    sheet.row(3).hidden = hidden
    book.save(path)
    return path


def ods(path, tolerance):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        own = tolerance if value == 0.1 else f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {own}/>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", ODS_TYPE)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Stack">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def in_colour(path, rows, colour, turned=False):
    book = openpyxl.Workbook()
    for number, row in enumerate([*ROWS, ["Shim", 0.2, 0.02, "-"]], 1):
        for column, value in enumerate(row, 1):
            cell = book.active.cell(*((column, number) if turned else (number, column)), value)
            if number in rows:
                cell.font = Font(color=colour)
    book.save(path)
    return path


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "grey", ["A6A6A6", Color(theme=0, tint=-0.35), Color(theme=1, tint=0.5), Color(indexed=23)]
)
def test_a_grey_part_is_asked_about(grey, turned, tmp_path):
    path = in_colour(tmp_path / "a.xlsx", [5], grey, turned)
    with pytest.raises(tolcli.InputError, match="greyed out"):
        tolcli.import_sheet(path)
    assert worst_case(path, rows={5: "out"}) == FLOAT


@pytest.mark.parametrize(("rows", "colour"), [([5], "0000FF"), ([5], "333333"), (range(6), "808080")])
def test_other_colours_and_a_sheet_all_in_grey_are_only_style(rows, colour, tmp_path):
    assert worst_case(in_colour(tmp_path / "a.xlsx", rows, colour)) == (0.1, 0.5)


def test_a_grey_row_of_an_old_workbook_is_asked_about(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Stack")
    for number, row in enumerate(ROWS):
        for column, value in enumerate(row):
            sheet.write(number, column, value, xlwt.easyxf("font: colour gray50" if number == 3 else ""))
    book.save(tmp_path / "a.xls")
    with pytest.raises(tolcli.InputError, match=r"row 4.*greyed out"):
        tolcli.import_sheet(tmp_path / "a.xls")


@pytest.mark.parametrize(("stored", "shown"), FORMATS)
def test_a_number_is_read_as_its_format_shows_it(stored, shown, tmp_path):
    assert worst_case(xlsx(tmp_path / "a.xlsx", {"C2": stored}, shown)) == FLOAT
    assert worst_case(xls(tmp_path / "a.xls", stored, shown)) == FLOAT


@pytest.mark.parametrize(
    "cell",
    [
        'office:value-type="percentage" office:value="0.002"',
        'table:formula="of:=[.B2]*0.002" office:value-type="float" office:value="0"',
    ],
)
def test_a_percentage_and_a_stale_formula_in_ods(cell, tmp_path):
    assert worst_case(ods(tmp_path / "a.ods", cell)) == FLOAT


@pytest.mark.parametrize("formula", ["=B2*0.2%", "=2*C3", '=IF(D2="+",SQRT(0.01),1)', "=ROUND(SUM(C3:C4),1)"])
def test_a_stale_formula_is_worked_out(formula, tmp_path):
    total = {"A5": "Total", "B5": '=SUMIF(D2:D4,"+",B2:B4)-SUMIF(D2:D4,"-",B2:B4)', "C5": "=SUM(C2:C4)"}
    (stack,) = tolcli.import_sheet(xlsx(tmp_path / "a.xlsx", {"C2": formula} | total)).receipt.stacks
    assert stack.worst_case == pytest.approx(FLOAT)
    assert stack.agreed == {"nominal": ["5"], "worst case": ["5"]}


def test_a_formula_that_cannot_be_worked_out_is_never_0(tmp_path):
    for path in (
        xlsx(tmp_path / "a.xlsx", {"C2": "=Limits!A1"}),
        xls(tmp_path / "a.xls", xlwt.Formula("B2*0.002")),
    ):
        with pytest.raises(tolcli.InputError, match=r"row 2, column C.*never calculated"):
            tolcli.import_sheet(path)
        assert worst_case(path, cells={"C2": "0.1"}) == FLOAT


def test_a_hidden_row_in_xls(tmp_path):
    path = xls(tmp_path / "a.xls", 0.1, hidden=True)
    with pytest.raises(tolcli.InputError, match=r"row 4.*hidden"):
        tolcli.import_sheet(path)
    assert worst_case(path, rows={4: "part"}) == FLOAT
