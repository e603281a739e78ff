import openpyxl
import pytest

import tolcli
from tolcli.tables.layouts.measurements import read_measurements

UNITS = {"A": "mm", "bore_dia": "mm"}


def values(path, **columns):
    readings = read_measurements([path], UNITS, columns).readings
    return {
        each.name: [v for same in readings if same.name == each.name for v in same.values]
        for each in readings
    }


@pytest.mark.parametrize(
    "content",
    [
        "A,bore_dia\n1.5,-2\n2.25,3\n",
        "a;Bore Dia (mm)\r\n1,5;−2\r\n\r\n2,25;3\r\n;\r\n",
        "Inspection report, line 2\n\nserial\t A [mm]\tBORE-DIA / mm\tnote\n1\t1,5\t-2\tok\n"
        "2\t2,25\t3\t\"a\nb\"\n",
        'sep=|\nA|bore_dia\n1.5 mm|-2\n"2.25"|+3\n',
        'A,bore_dia\n"1,5",-2\n"2,25",3\n',
        "no,A,bore_dia\n,mm,mm\n1,1.5,-2\nno,A,bore_dia\n2,2.25,3\n3,n/a,\nMean,1.875,0.5\n# checked\n",
        "Characteristic,Value,Lot\nA,1.5,1\nbore dia,-2,1\nOther,7,1\nA,2.25,\nbore_dia,3,2\n",
        [["Title"], [], [None, "A", "bore_dia"], [None, 1.5, -2], [None, "2,25", 3]],
    ],
)  # fmt: skip
def test_tables_as_people_export_them(content, saved):
    assert values(saved(content)) == {"A": [1.5, 2.25], "bore_dia": [-2, 3]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(encoding, saved):
    (readings,) = read_measurements([saved("Relevé\nA (µm)\n1,5\n2,5\n", encoding)], UNITS, {}).readings
    assert (readings.values.tolist(), readings.unit) == ([1.5, 2.5], "um")


def test_nothing_is_dropped_silently(saved):
    found = read_measurements([saved("lot,A,operator\n1,1.5,x\n,2,x\n2,,x\nTotal,3.5,\n")], UNITS, {})
    said = " ".join(found.warnings)
    assert all(words in said for words in ("summary in row 5", "row above in row 3", "1 in A"))
    assert list(found.unused.values()) == [["operator"]]


def test_columns_can_be_mapped(saved):
    assert values(saved("Shift,Ø,A\n1,5.5,9\n"), Ø="bore_dia", A="ignore", shift="batch") == {
        "bore_dia": [5.5]
    }


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("title\nserial,A\n1,1.5\n2,1.5x\n", r"row 4, column B \(A\): '1.5x' is not a number"),
        ([["t"], [None, None, "A"], [None, None, 1], [None, None, "bad"]], r"row 4, column C \(A\)"),
        ([["A"], [1], [True]], "row 3"),
        ("A\n1.5\ninf\n", "row 3"),
        ("serial,A\n1,1,5\n", "decimal comma"),
        ('n,A\n1,998\n2,"1,002"\n', "thousands"),
        ("n;A\n1;1,5\n2;1.002\n", "thousands"),
        ("A,a\n1,2\n", "columns A and B"),
        ('n,A\n1,"1.5\n2,1.6\n', "quotation"),
        ("x,y\n1,2\n", "found 'x', 'y'"),
        ("PK\x03\x04 not a zip", "workbook"),
    ],
)  # fmt: skip
def test_a_bad_table_is_explained(content, says, saved):
    with pytest.raises(tolcli.InputError, match=says):
        values(saved(content))


def test_a_stray_cell_far_out_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook(write_only=False)
    book.active["A1"], book.active["XFD1048576"] = "A", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(tolcli.InputError, match="stray cells"):
        values(tmp_path / "far.xlsx")
