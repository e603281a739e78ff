from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tolcli
from tests.helpers import one
from tests.tables.exports import EXPORTS, PARTS, X, Y, pcdmis_table, qif, wide
from tolcli.studies.fitting.readings.revisions import other_revisions
from tolcli.tables.layouts.measurements import read_measurements

UNITS = {"pin_X": "mm", "pin_Y": "mm"}


def written(folder, files, encoding="utf-8"):
    for name, text in files.items():
        Path(folder, name).write_bytes(text.encode(encoding))
    return folder


def read(path, units=UNITS, **columns):
    found = read_measurements([path], units, columns)
    return {
        name: [v for each in found.readings if each.name == name for v in each.values] for name in units
    }, found


def pin(x="10 ±0.1"):
    return one("pin_Y - pin_X", {"pin_X": x, "pin_Y": "20 ±0.1"}, low=9.8)


@pytest.mark.parametrize("kind", EXPORTS)
def test_each_export_gives_its_values_and_its_drawing(kind, tmp_path):
    values, found = read(written(tmp_path, EXPORTS[kind]))
    assert values == {"pin_X": pytest.approx(X), "pin_Y": pytest.approx(Y)}
    if kind.startswith(("df", "qif")):
        assert found.readings[1].batches.tolist() == [0, 0, 0, 1, 1, 1]
    assert not other_revisions(pin().assembly, found.readings, None)
    (warning,) = other_revisions(pin("10 ±0.08").assembly, found.readings, None)
    assert "9.9 to 10.1" in warning


def test_fit_asks_about_another_revision(tmp_path):
    result = tolcli.fit(pin("10 ±0.08"), written(tmp_path, EXPORTS["calypso"]))
    assert sum("another revision" in each for each in result.warnings) == 1


@pytest.mark.parametrize(
    "kind", ["calypso, a file each", "pc-dmis, a file each", "pc-dmis report", "qif 3", "first article"]
)
def test_the_values_of_one_part_stay_together(kind, tmp_path):
    readings = read(written(tmp_path, EXPORTS[kind]))[1].readings
    serials = [[s for each in readings if each.name == name for s in each.serials] for name in UNITS]
    assert serials[0] == serials[1] and len(set(serials[0])) == 6


@pytest.mark.parametrize("name", ["a.DFD", "a.dfx"])
def test_either_half_of_a_pair_finds_the_other(name, tmp_path):
    assert read(written(tmp_path, EXPORTS["dfd and dfx"]) / name)[0]["pin_X"] == pytest.approx(X)


LABELS = [
    ("Nominal", "Upper limit", "Lower limit", "Average", "Std. Dev."),
    ("Nennmaß", "Obere Toleranz", "Untere Toleranz", "Mittelwert", "Standardabweichung"),
    ("Valeur nominale", "Limite supérieure", "Limite inférieure", "Moyenne", "Écart-type"),
    ("Objetivo", "Límite superior", "Límite inferior", "Promedio", "Desviación estándar"),
    ("Nominale", "Tolleranza superiore", "Tolleranza inferiore", "Media", "Deviazione standard"),
    ("标准值", "上限", "下限", "平均值", "标准差"),
    ("設計値", "上限公差", "下限公差", "平均値", "標準偏差"),
]


@pytest.mark.parametrize("labels", [*LABELS, ("Cel", "Górna", "Dolna", "Średnia", "Odchylenie")])
def test_limits_and_statistics_are_no_parts(labels, tmp_path):
    rows = [
        f"{label},{figures}"
        for label, figures in zip(
            labels, ("10,20", "10.1,20.1", "9.9,19.9", "10.004,20.002", "0.02,0.02"), strict=True
        )
    ]
    values, found = read(written(tmp_path, {"a.csv": wide(rows[:3], ["", *rows[3:]])}))
    assert values == {"pin_X": X, "pin_Y": Y}
    assert "12" in " ".join(each.partition(": ")[2] for each in found.warnings)
    assert found.readings[0].drawn[:3] == ((10, 10.1, 9.9) if labels in LABELS else (None,) * 3)


@pytest.mark.parametrize(
    ("foot", "extra", "says"),
    [
        (["Retest,10.09,20"], [10.09], "counted 'Retest'"),
        (["Átlag,10.004,20.002"], [], "left out 'Átlag'"),
        ([",10.0042,20.0018", ",0.0229,0.0188"], [], "left out figures"),
        ([",10.05,20", ",10.06,20"], [10.05, 10.06], ""),
    ],
)
def test_a_late_part_is_not_taken_for_a_statistic(foot, extra, says, tmp_path):
    values, found = read(written(tmp_path, {"a.csv": wide(foot=foot)}))
    assert values["pin_X"] == X + extra
    assert says in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("head", "extra", "says"),
    [
        ([",10,20", ",10.1,20.1", ",9.9,19.9"], [], "left out figures"),
        (["a1,10,20", "a2,0.1,0.1", "a3,-0.1,-0.1"], [], "left out figures"),
        (["7,10,20", "8,10.1,20.1", "9,9.9,19.9"], [10, 10.1, 9.9], "look like a nominal"),
    ],
)
def test_limits_with_no_label(head, extra, says, tmp_path):
    values, found = read(written(tmp_path, {"a.csv": wide(head)}))
    assert values["pin_X"] == extra + X
    assert says in " ".join(found.warnings)


def test_the_foot_of_a_long_table_is_found(tmp_path):
    text = "No,pin_X\n" + "".join(f"{n},10\n" for n in range(100_001)) + "Foo,1\nBar,2\n"
    assert read(written(tmp_path, {"a.csv": text}))[0]["pin_X"] == [10] * 100_001


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (pcdmis_table(PARTS), "axis"),
        (pcdmis_table(PARTS).replace("Axis", "What"), "axis"),
        ("Feature,Nominal,Value\npin,10,10.01\npin,20,20.01\n", "nominal 20 here and 10"),
        ("No,pin\nNominal,10\n1,10.01\nNominal,20\n2,20.01\n", "nominal 20 here and 10"),
        ("K0100 2\nK1001/1 A\nK2001/1 pin\nK0001/1 1\nK1001/2 B\nK2001/2 pin\nK0001/2 2\n", "'A' and 'B'"),
        ("Feature,Value\nPins,1\nslot,2\n", r"'Pins' \(pin\?\), 'slot'"),
        ("lot,pin 1,slot\n1,2,3\n", r"'pin 1' \(pin\?\)"),
        ("pin\n1\n#DIV/0!\n", "row 3.*error #DIV/0!"),
        ("a b pin\n1 2 3\n1 3\n", "row 3.*other columns"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><QIFDocument>&b;</QIFDocument>', "DOCTYPE"),
        (qif(3)[:900], "not sound XML"),
        ("K0100 1\nK2002/1 pin\n1.0\nsoon\n", ":4: .*'soon'"),
    ],
)
def test_what_cannot_be_read_safely_is_a_question(text, says, tmp_path):
    with pytest.raises(tolcli.InputError, match=says):
        read(written(tmp_path, {"a.txt": text}), {"pin": "mm"})


def test_a_profile_has_one_value_for_each_part(tmp_path):
    text = qif(3).replace("LinearCoordinate", "PointProfile").replace("ItemId>31<", "ItemId>30<")
    assert read(written(tmp_path, {"a.qif": text}))[0] == {"pin_X": Y, "pin_Y": []}


def test_a_subgroup_across_the_columns(tmp_path):
    path = written(tmp_path, {"a.csv": "time,x1,x2,x3\n8:00,1,2,3\n9:00,4,,6\n"})
    (readings,) = read(path, {"d": "mm"}, x1="d", x2="d", x3="d")[1].readings
    assert (readings.values.tolist(), readings.rows.tolist()) == ([1, 2, 3, 4, 6], [2, 2, 2, 3, 3])


def test_an_empty_cell_among_aligned_columns(tmp_path):
    text = (
        "Plate 12\n\n  No     pin X     pin Y\n  ----------------------\n   1    10.012    "
        "20.008\n   2              19.974\n"
    )
    assert read(written(tmp_path, {"a.txt": text}))[0] == {"pin_X": [10.012], "pin_Y": [20.008, 19.974]}


@pytest.mark.parametrize(
    ("encoding", "name"), [("gbk", "孔径"), ("cp932", "穴径"), ("cp1251", "диаметр"), ("cp949", "지름")]
)
def test_the_code_page_is_the_one_that_makes_sense(encoding, name, tmp_path):
    values, found = read(written(tmp_path, {"a.csv": f"No,{name}\n1,8.01\n"}, encoding), {name: "mm"})
    assert values == {name: [8.01]}
    assert "--encoding" in found.warnings[0]


def test_the_stack_file_may_name_its_characteristic(tol):
    Path("a.csv").write_text(pcdmis_table(PARTS))
    stack = (
        "dimensions:\n  offset: {size: 20 ±0.1, measured_as: pin Y}\nrequirements:\n  "
        "y: {expr: offset, max: 20.1}\n"
    )
    assert tol("fit - a.csv --json", stack).json["dimensions"]["offset"]["mean"] == pytest.approx(sum(Y) / 6)
    Path("b.csv").write_text("d (lsl=19.8 usl=20.1)\n20.01\n19.99\n20.02\n")
    assert "19.8 to 20.1" in tol("fit - b.csv --column 'd (lsl=19.8 usl=20.1)=offset'", stack).words


def test_the_cell_limit_holds_for_text(tmp_path, monkeypatch):
    monkeypatch.setattr("tolcli.tables.formats.delimited.MAX_CELLS", 20)
    with pytest.raises(tolcli.InputError, match="20 cells"):
        read(written(tmp_path, {"a.csv": wide()}))


PIECES = [
    "",
    "\n",
    "\r",
    "\t",
    ";",
    ",",
    '"',
    " ",
    "  ",
    "\x0f",
    "\x14",
    "\x00",
    "/0",
    "/999",
    "K0001 ",
    "<",
    "1e999",
    "-",
    "é",
    "#",
    "=",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from(PIECES)), min_size=1, max_size=5
)


def damaged(content, edits):
    for share, length, piece in edits:
        place = int(share * len(content))
        content = content[:place] + piece.encode("latin-1") + content[place + length :]
    return content


@given(st.sampled_from(list(EXPORTS.values())), EDITS)
def test_a_damaged_export_is_read_or_refused(tmp_path_factory, files, edits):
    read_or_refused(tmp_path_factory, files, edits)


@pytest.mark.validation
@settings(max_examples=400)
@given(st.sampled_from(list(EXPORTS.values())), EDITS)
def test_many_more_damaged_exports_are_read_or_refused(tmp_path_factory, files, edits):
    read_or_refused(tmp_path_factory, files, edits)


def read_or_refused(tmp_path_factory, files, edits):
    folder = written(tmp_path_factory.mktemp("fuzz"), files)
    path = folder / next(iter(files))
    path.write_bytes(damaged(path.read_bytes(), edits))
    try:
        values = read(folder)[0]
    except tolcli.InputError as error:
        assert all(problem.file and problem.message for problem in error.problems)
    else:
        assert 0 < sum(map(len, values.values())) < 30
