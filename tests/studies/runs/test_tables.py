import re
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

import tolcli
from tolcli.tables.runs.reading import read_runs
from tolcli.tables.runs.writing import Run, add_runs

INPUTS = ["span", "height"]


def read(path):
    return read_runs(str(path), INPUTS, "sag", "mm")


@pytest.mark.parametrize(
    "content",
    [
        b"span,height,sag\n100,10.5,0.4\n101,10,0.5\n",
        b"\xef\xbb\xbfSag;Note;HEIGHT;span\r\n0,4;first;10,5;100\r\n;;;\r\n0,5;;10;101\r\n",
        "span\theight\tsag\n100\t10.5\t0.4\n101\t10\t0.5".encode("utf-16"),
        "Design Table for: "
        "Tr\xe4ger\n,span@Sketch1,height@Boss-Extrude1,sag\nA,100,10.5,0.4\nB,101,10,0.5\n".encode("cp1252"),
        b"span (cm),height [mm],sag (um)\n10,10.5 mm,400\n10.1,10,500\n",
        b"span,height,sag\ncm,mm,um\n10,10.5,400\n10.1,10,500\n",
        b"sep=;\nspan;height;sag\n100;10.5;0.4\n101;10;0.5\n",
    ],
)
def test_a_table_as_people_save_it_is_read_and_added_to(tmp_path, content):
    path = tmp_path / "sag.csv"
    path.write_bytes(content)
    add_runs(str(path), INPUTS, ["sag"], "mm", [Run({"span": 99.5, "height": 9.75}, {"sag": 0.625})])
    runs = read(path)
    assert runs.inputs.ravel() == pytest.approx([100, 101, 99.5, 10.5, 10, 9.75])
    assert runs.results == pytest.approx([0.4, 0.5, 0.625])
    assert path.read_bytes().startswith(content)


def test_a_workbook_is_read_but_never_rewritten(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "sag.xlsx"
    for row in (["span", "height", "sag"], [100, 10.5, 0.4]):
        book.active.append(row)
    book.save(path)
    assert read(path).results.tolist() == [0.4]
    with pytest.raises(tolcli.InputError, match="only to a CSV"):
        add_runs(str(path), INPUTS, ["sag"], "mm", [])


def test_blank_results_wait_and_words_are_failures(tmp_path):
    path = tmp_path / "sag.csv"
    path.write_text(
        "span,height,sag,error\n1,2,,\n3,4,rebuild failed,\n5,6,#VALUE!,\n7,8,,exit code 1\n9,9,1,old\n"
    )
    runs = read(path)
    assert (runs.waiting[0].tolist(), runs.failed[0].tolist(), runs.inputs[0].tolist()) == (
        [1],
        [3, 5, 7],
        [9],
    )


def test_names_that_differ_only_in_case_keep_their_own_columns(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("D,d,F\n3,2,7\n")
    assert read_runs(str(path), ["D", "d"], "f", "mm", ["F"]).waiting.tolist() == [[3], [2]]
    add_runs(str(path), ["D", "d"], ["F", "f"], "mm", [Run({"D": 3, "d": 2}, {"F": 7, "f": 1})])
    assert path.read_text() == "D,d,F,f\n3,2,7,1\n"


def test_a_waiting_row_is_filled_in_place(tmp_path):
    path = tmp_path / "sag.csv"
    path.write_text("span;height;sag;who\n1,5;2;;Ana\n3;4;;\n")
    runs = [
        Run({"span": 1.5, "height": 2}, {"sag": 0.25}),
        Run({"span": 3, "height": 4}, error="exit code 1"),
    ]
    add_runs(str(path), INPUTS, ["sag"], "mm", runs)
    assert path.read_text() == "span;height;sag;who;error\n1,5;2;0,25;Ana;\n3;4;;;exit code 1\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("span,height,sag\n1,2,3\n1,,3\n", r"sag.csv:3.*height.*has no size"),
        ("span,height,sag\n1,2,0.4l\n", r"sag.csv:2.*not a number"),
        ("span,sag\n1,2\n", "no column is headed 'height'"),
        ("span,height,sag,sag\n1,2,3,4\n", "two columns could hold sag"),
        ("a,b\n1,2\n", "headings span, height, sag"),
        ("span,height,sag\n" + "1,2,3\n" * 2001, "may hold 2000 results"),
    ],
    ids=range(6),
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, text, said):
    (tmp_path / "sag.csv").write_text(text)
    with pytest.raises(tolcli.InputError, match=said):
        read(tmp_path / "sag.csv")


def test_two_writers_keep_every_row(tmp_path):
    def write(result):
        for span in range(25):
            run = Run({"span": span, "height": 1}, {result: span})
            add_runs(str(tmp_path / "sag.csv"), INPUTS, [result], "mm", [run])

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, ["sag", "mass"]))
    assert (tmp_path / "sag.csv").read_text().splitlines()[1:] == [f"{n},1,{n},{n}" for n in range(25)]


@pytest.mark.parametrize(
    ("before", "added"),
    [
        ("span;height;sag\n", "100,1250;9,5;0,25"),
        ("span;height;sag\n100;10;failed, see the log.\n", "100,1250;9,5;0,25"),
        ("span;height;sag\n100;10;0.5\n", "100.125;9.5;0.25"),
        ("span\theight\tsag\n100\t10\t0,5\n", "100,1250\t9,5\t0,25"),
        ("span\theight\tsag\n", "100.125\t9.5\t0.25"),
    ],
)
def test_the_decimal_mark_is_the_table_s_own_or_suits_its_delimiter(tmp_path, before, added):
    path = tmp_path / "sag.csv"
    path.write_text(before)
    add_runs(str(path), INPUTS, ["sag"], "mm", [Run({"span": 100.125, "height": 9.5}, {"sag": 0.25})])
    assert path.read_text().splitlines()[-1] == added
    assert read(path).inputs[:, -1].tolist() == [100.125, 9.5]


@pytest.mark.parametrize("ours", ",;\t|")
def test_an_error_is_no_formula_wherever_a_spreadsheet_splits_it(tmp_path, ours):
    path = tmp_path / "sag.csv"
    path.write_text(ours.join(["span", "height", "sag\n"]))
    error = '=A1;=B1,+C1|-D1\t@E1; "=F1",  =G1 =H1'
    add_runs(str(path), INPUTS, ["sag"], "mm", [Run({"span": 1, "height": 2}, error=error)])
    line = path.read_text().splitlines()[1]
    assert line.count("1") == 9
    assert not [cell for cell in re.split("[,;|\t ]", line) if cell.lstrip('"').startswith(tuple("=+-@"))]
    with pytest.raises(tolcli.InputError, match="for a formula"):
        add_runs(str(tmp_path / "new.csv"), ["a;=B1"], ["sag"], "mm", [])
