"""Features, copies, and the finer points of Q-DAS, QIF and PC-DMIS. All files are synthetic."""

import tracemalloc

import pytest

import tolcli
from tests.tables.exports import EXPORTS, PARTS, X, Y, pcdmis_report, qif, wide
from tests.tables.test_exports import read, written

PAD = {"pad": "mm"}
TWO_FEATURES = {
    "heading rows": "Features,Part 1,Part 2\nLEFT,,\nDIA,1.0,2.0\n, , \nRIGHT, ,\nDIA,3.0,4.0\n",
    "heading rows of a list": "Characteristic,Value\nLEFT,\nDIA,1.0\nDIA,2.0\nRIGHT,\nDIA,3.0\nDIA,4.0\n",
    "descriptions": "Characteristic,Description,Part 1,Part 2\nDIA,LEFT,1.0,2.0\nDIA,RIGHT,3.0,4.0\n",
    "merged cells": "Feature,Characteristic,Part 1,Part 2\nLEFT,DEPTH,9.0,9.0\n,DIA,1.0,2.0\n"
    "RIGHT,DEPTH,9.0,9.0\n,DIA,3.0,4.0\n",
    "a column": "Dimension,Feature,Axis,Meas\nDIA,LEFT,D,1.0\nDIA,RIGHT,D,3.0\n"
    "DIA,LEFT,D,2.0\nDIA,RIGHT,D,4.0\n",
    "calypso": "partnb\tid\tactual\tfeatureid\n1\tDIA\t1.0\tLEFT\n1\tDIA\t3.0\tRIGHT\n"
    "2\tDIA\t2.0\tLEFT\n2\tDIA\t4.0\tRIGHT\n",
    "pc-dmis report": "".join(
        f"DIM DIA= {feature}  UNITS=MM\nAX  NOMINAL  MEAS\nD     2.000 {value}.000\n\n"
        for feature, value in (("LEFT", 1), ("RIGHT", 3), ("LEFT", 2), ("RIGHT", 4))
    ),
}


@pytest.mark.parametrize("text", TWO_FEATURES.values(), ids=TWO_FEATURES)
def test_one_name_under_two_features_is_a_question_with_an_answer(text, tmp_path):
    path = written(tmp_path, {"a.txt": text})
    with pytest.raises(tolcli.InputError, match="'LEFT' and 'RIGHT'"):
        read(path, PAD, DIA="pad")
    assert read(path, PAD, **{"RIGHT DIA": "pad"})[0] == {"pad": [3, 4]}
    assert sorted(read(path, PAD, **{"LEFT DIA": "pad", "RIGHT DIA": "pad"})[0]["pad"]) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "words",
    [
        "Serial Number,Units,IN,Dimension,Description,Feature,Axis,MEAS",
        "Seriennummer,Einheiten,Zoll,Merkmal,Beschreibung,Element,Achse,MESS",
        "Numéro de série,Unités,pouces,Dimension,Description,Élément,Axe,MESURE",
        "Número de serie,Unidades,pulgadas,Dimensión,Descripción,Elemento,Eje,MED",
        "Numero di serie,Unità,pollici,Dimensione,Descrizione,Elemento,Asse,MIS",
        "序列号,单位,英寸,尺寸,描述,特征,轴,MEAS",
        "シリアル番号,単位,インチ,寸法,説明,要素,軸,測定値",
    ],
)
def test_a_pcdmis_workbook_in_each_language(words, saved):
    serial, units, inches, *headings = words.split(",")
    rows = [[serial, "A7"], []]
    rows += [["LOC1", units, "MM"], headings, ["LOC1", "Location (PNT_A)", "", "Z", 25.4], []]
    rows += [
        ["LOC1", units, inches],
        [*headings[:-1], "+TOL", headings[-1]],
        ["LOC1", "", "PNT_B", "Z", 9, 1.5],
    ]
    with pytest.raises(tolcli.InputError, match="'PNT_A' and 'PNT_B'"):
        read(saved(rows), PAD, LOC1_Z="pad")
    found = read(saved(rows), PAD, PNT_B_LOC1_Z="pad")[1]
    assert [(each.values.tolist(), each.unit) for each in found.readings] == [([1.5], "in")]
    assert list(found.serial_labels) == ["A7"]


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("ABM EINHEITEN ACH NENNW MESS", "cp1252"),
        ("尺寸 单位 轴 标称值 测定", "gbk"),
        ("寸法 単位 軸 公称値 実測", "utf-16"),
    ],
)
def test_a_pcdmis_report_in_other_languages(words, encoding, tmp_path):
    text = "SER NUMBER : 12\n" + pcdmis_report(PARTS[:1]).partition("Z  ")[0]
    for english, word in zip(("DIM", "UNITS", "AX", "NOMINAL", "MEAS"), words.split(), strict=True):
        text = text.replace(english, word)
    values, found = read(written(tmp_path, {"a.txt": text}, encoding))
    assert values == {"pin_X": X[:1], "pin_Y": Y[:1]}
    assert (found.readings[0].unit, found.readings[0].drawn.nominal) == ("mm", 10)
    assert list(found.serial_labels) == ["12"]


@pytest.mark.parametrize("kind", ["dfq, keyed", "qif 3", "first article", "limit rows", "pc-dmis report"])
def test_a_copy_counts_once(kind, tmp_path):
    files = EXPORTS[kind]
    copies = {name.replace(".", " - Copy."): text for name, text in files.items()}
    values, found = read(written(tmp_path, files | copies))
    assert values["pin_X"] == pytest.approx(X)
    assert "count once" in " ".join(found.warnings)


def test_an_earlier_export_of_the_same_rows_counts_once(tmp_path):
    rows = [f"{10 + n / 100}\n" for n in range(30)]
    files = {"monday.csv": "pad\n" + "".join(rows[:12]), "tuesday.csv": "pad\n" + "".join(rows)}
    assert len(read(written(tmp_path, files), PAD)[0]["pad"]) == 30


def test_two_parts_may_read_the_same(tmp_path):
    files = {"p1.csv": "pad\n10.01\n", "p2.csv": "pad\n10.01\n", "p11.csv": "pad\n10.01\n"}
    assert read(written(tmp_path, files), PAD)[0] == {"pad": [10.01] * 3}


def test_a_path_that_is_given_twice_counts_once(tmp_path):
    stack = tolcli.loads("dimensions: {pin_X: 10 ±0.1}\nrequirements: {y: {expr: pin_X, min: 9}}")
    path = written(tmp_path, {"a.csv": wide()})
    assert tolcli.fit(stack, [path, path / "a.csv"]).dimensions["pin_X"].count == 6


@pytest.mark.parametrize(
    "unit", ["inch</UnitName>", "Zoll</UnitName><UnitConversion><Factor>0.0254</Factor></UnitConversion>"]
)
def test_the_pmi_unit_of_qif_overrules_the_files(unit, tmp_path):
    text = qif(3).replace(
        "</PrimaryUnits>", f"<PMILinearUnit><UnitName>{unit}</PMILinearUnit></PrimaryUnits>"
    )
    assert {each.unit for each in read(written(tmp_path, {"a.qif": text}))[1].readings} == {"in"}


def qdas(folder, *lines):
    return read(written(folder, {"a.dfq": "\n".join(["K0100 2", "K2002/1 pad", *lines])}), PAD)


def test_a_natural_limit_is_no_specification(tmp_path):
    found = qdas(tmp_path, "K2110/1 0", "K2120/1 2", "K2111/1 0.05", "K2121/1 1", "0.01")[1]
    assert found.readings[0].drawn[1:3] == (0.05, None)


def test_a_value_for_all_characteristics(tmp_path):
    assert qdas(tmp_path, "K0001/0 1.5", "K0001/1 1.6")[0] == {"pad": [1.5, 1.6]}
    with pytest.raises(tolcli.InputError, match=":4: K0001/0 does not say which"):
        qdas(tmp_path, "K2002/2 pin", "K0001/0 1.5")


def test_an_unknown_attribute_is_counted_and_named(tmp_path):
    values, found = qdas(tmp_path, "1\x140", "2\x14290", "3\x14255", "K0001/1 4", "K0002/1 256")
    assert values == {"pad": [1, 2]}
    assert "'290' on line 4" in " ".join(found.warnings)


def test_a_key_for_all_belongs_to_the_values_just_before_it(tmp_path):
    lines = ["K2002/2 pin", "K0001/1 1", "K0006/0 #a", "K0001/1 2", "K0006/0 #b", "K0001/2 3", "K0006/0 #a"]
    assert qdas(tmp_path, *lines)[1].readings[0].batches.tolist() == [0, 1]


def test_a_gap_in_a_line_keeps_the_parts_together(tmp_path):
    text = "K0100 2\nK2002/1 pin_X\nK2002/2 pin_Y\n1\n\x0f2\n3\x0f4\n"
    x, y = (each.serials.tolist() for each in read(written(tmp_path, {"a.dfq": text}))[1].readings)
    assert x[1] == y[1] and x[0] != y[0]


def test_separators_do_not_fill_the_memory(tmp_path):
    tracemalloc.start()
    try:
        values = qdas(tmp_path, "1" + "\x0f" * 10**6, "2" + "\x14" * 10**6)[0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert values == {"pad": [1, 2]} and peak < 300e6


@pytest.mark.parametrize(("limit", "line"), [("VALUES", "1\n1\n1"), ("CHARACTERISTICS", "1\x0f1\x0f1")])
def test_the_limits_of_a_qdas_file(limit, line, tmp_path, monkeypatch):
    monkeypatch.setattr(f"tolcli.tables.formats.qdas.MAX_{limit}", 2)
    with pytest.raises(tolcli.InputError, match=f"2 {limit.lower()}; split it"):
        qdas(tmp_path, line)


def test_a_table_above_the_chosen_headings_is_named(tmp_path):
    path = written(tmp_path, {"a.csv": "pin_X\n10.1\n10.2\n\n" + wide()})
    assert "'pin_X' in row 1 were not read" in read(path)[1].warnings[0]


@pytest.mark.parametrize(
    ("foot", "is_kept"), [(["0.00", "0.01", "-0.01"], True), (["0.0000", "0.0071", "-0.0100"], False)]
)
def test_coarse_readings_that_equal_their_statistics_by_chance_are_parts(foot, is_kept, tmp_path):
    """The body has a mean of 0, a sigma of 0.0071 and a least value of -0.01."""
    body = ["0.01", "0.00", "-0.01", "0.00"] * 10
    values = read(written(tmp_path, {"a.csv": "\n".join(["d", *body, *foot])}), {"d": "mm"})[0]
    assert len(values["d"]) == 40 + 3 * is_kept


def test_the_feature_comes_before_the_name_in_a_question_and_in_a_warning(tmp_path):
    text = "Feature,Characteristic,Actual\nFRONT,DIA,10.01\nREAR,DIA,10.05\n"
    path = written(tmp_path, {"a.csv": text})
    with pytest.raises(tolcli.InputError, match="--column 'FRONT DIA=bore' or measured_as: REAR DIA"):
        read(path, {"bore": "mm"}, DIA="bore")
    values, found = read(path, {"bore": "mm"}, **{"FRONT DIA": "bore"})
    assert values == {"bore": [10.01]} and "'REAR DIA'" in found.warnings[0]
