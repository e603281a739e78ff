import openpyxl
import pytest

import tolcli
from tolcli.tables.layouts.measurements import read_measurements

UNITS = {"A": "mm", "bore_dia": "mm"}


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "table"
        if isinstance(content, str):
            path.write_bytes(content.encode(encoding))
        else:
            book = openpyxl.Workbook()
            book.active.append(["Cover page"])
            sheet = book.create_sheet("Data")
            for row in content:
                sheet.append(row)
            book.save(path)
        return path

    return save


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


@pytest.mark.parametrize(
    "content",
    [
        "Stack 12\n\nPart,Nominal,Plus,Minus,Direction\nBore,10,0.2,0,+\nPin,6,0.1,-0.1,-\n,,,,\n"
        "Total,4,0.3,-0.1,\n",
        "Part;Nominal (mm);Tol +;Tol -;+/-\nBore;10;0,2;0;+\nPin;6;0,1;0,1;-\n",
        "Item,Description,Nominal,±\n1,Bore,10.1,±0.1\n2,Pin,-6,0.1\n",
        "Name\tMin\tMax\tSign\nBore\t10\t10.2\t1\nPin\t5.9\t6.1\t-1\n",
        "Name,Nominal,Upper,Lower\nBore,10,10.2,10\nPin,-6,-5.9,-6.1\n",
        "Name,Nominal,Upper,Lower,Sensitivity\nBore,10,0.2,0,1\nPin,6,0.1,-0.1,-1\n",
        "Dimension,Size,Dir\nBore,10 +0.2/-0,pos\nPin,6 ±0.1,neg\n",
        "Name,Nominal,Tol\n,mm,µm\nBore,10.1,100\nPin,-6,100\n",
        [
            ["Gearbox"],
            [],
            ["Part", "Nominal", "Tolerance", "Direction"],
            ["Bore", 10.1, 0.1, "+"],
            ["Pin", 6, 0.1, "-"],
            [],
        ],
    ],
)
def test_stack_sheets(content, saved):
    assembly = tolcli.loads(tolcli.import_sheet(saved(content)).text).assembly
    assert assembly.requirements["gap"].formula.coefficients == {"Bore": 1, "Pin": -1}
    assert [end for each in assembly.dimensions.values() for end in each.limits] == pytest.approx(
        [10, 10.2, 5.9, 6.1]
    )


@pytest.mark.parametrize("rows", ["A,2.5,0.008,0.002\n", "A,2.5,0.008,0.002\nB,1,0.1,-0.1\n"])
def test_an_ambiguous_minus_is_asked_about(rows, saved):
    path = saved("Name,Nominal,Plus,Minus\n" + rows)
    with pytest.raises(tolcli.InputError, match="--minus"):
        tolcli.import_sheet(path)
    for minus, low in (("signed", 2.502), ("unsigned", 2.498)):
        assert tolcli.loads(tolcli.import_sheet(path, minus=minus).text).assembly.dimensions[
            "A"
        ].limits == pytest.approx((low, 2.508))


def test_any_label_becomes_a_name_and_stays_as_its_description(saved):
    labels = ["Shim", "Shim", "2nd: cover, #3", "=cmd|'/c'!A1", "pi", "軸 👩‍🔧", "null"]
    stack = tolcli.loads(
        tolcli.import_sheet(
            saved([["Part", "Nominal", "Tol"], *([f"'{label}", 1, 0.1] for label in labels)])
        ).text
    )
    assert tolcli.analyze(stack).requirements["gap"].nominal == len(labels)
    assert [each.description for each in stack.assembly.dimensions.values()][1:] == labels[1:]


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("A,x,0.1,+", "column B"),
        ("A,1,,+", "no tolerance"),
        ("A,1,0.1,sideways", "direction"),
        ("A,-1,0.1,-", "keep one"),
    ],
)
def test_a_bad_row_of_a_stack_sheet_is_named(row, says, saved):
    with pytest.raises(tolcli.InputError, match=f"row 2.*{says}"):
        tolcli.import_sheet(saved(f"Name,Nominal,Tol,Dir\n{row}\n"))
