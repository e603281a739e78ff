import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tolcli.cad.step_text import MAX_BYTES, StepFile, Typed, read_step
from tolcli.errors import InputError

HEAD = "ISO-10303-21;\nHEADER;\nFILE_NAME('a;#9','',(''),(''),'','','');\nENDSEC;\nDATA;\n"
TAIL = "\nENDSEC;\nEND-ISO-10303-21;\n"
BODY = """#1=CARTESIAN_POINT('it''s; #77 /* (',(0.,-1.5E+1,2));
/* #78 isn't here; */ #20 = ( LENGTH_UNIT() NAMED_UNIT(*)
  SI_UNIT(.MILLI.,.METRE.) );
#3=MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4), /* inch */ #20);"""


def step(body):
    return StepFile("a.step", (HEAD + body + TAIL).encode())


def problem(action, *arguments):
    with pytest.raises(InputError) as error:
        action(*arguments)
    return error.value.problems[0]


@pytest.mark.parametrize("saved", [str, lambda t: t.replace("\n", "\r\n"), lambda t: "\ufeff" + t + "\x1a"])
def test_simple_and_complex_entities(saved):
    file = StepFile("a.step", saved(HEAD + BODY + TAIL).encode())
    assert len(file) == 3
    assert file[1].record().values == ("it's; #77 /* (", (0, -15, 2))
    assert file[3].record().values == (Typed("LENGTH_MEASURE", 25.4), file[20])
    assert file[20].record("SI_UNIT").values == ("MILLI", "METRE")
    assert file.all("SI_UNIT", "CARTESIAN_POINT") == [file[1], file[20]]
    assert file.all("LENGTH_MEASURE") == []


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"\X2\00D82300\X0\8", "Ø⌀8"),
        (r"\X4\0001F529\X0\ ", "🔩 "),
        (r"Geh\X\E4use", "Gehäuse"),
        (r"Geh\S\duse", "Gehäuse"),
        (r"\PE\\S\P", "а"),
        (r"C:\\new\parts", r"C:\new\parts"),
        ("wrap\r\nped Ø", "wrapped Ø"),
    ],
)
def test_escapes(written, meant):
    assert step(f"#1=PRODUCT('{written}');")[1].record().text(0) == meant


@pytest.mark.parametrize(
    ("body", "line", "says"),
    [
        ("#1=A();\n#2=B((#1,#5));", 7, "#2 refers to #5, which is not in the file"),
        ("#1=A();\n#2=A();\n#1=B();", 8, "#1 is defined twice"),
        ("#1=A();\n#2=A()\n#3=B();", 7, "lost semicolon"),
        ("#1=A();\n#2=A((1.,2.);", 7, "bracket"),
    ],
)
def test_damage_is_named_with_its_line(body, line, says):
    found = problem(step, body)
    assert (found.file, found.line) == ("a.step", line)
    assert says in found.message and "export the model again" in found.message


@pytest.mark.parametrize("values", ["1 2", "1,,2", "1.E999", "(" * 500 + ")" * 500, "#" + "0" * 30 + "1"])
def test_a_bad_value_is_named_when_it_is_read(values):
    assert problem(lambda: step(f"#1=A();\n#2=A({values});")[2].records).line == 7


def test_a_file_cut_anywhere_is_cut_short():
    whole = (HEAD + BODY + TAIL).rstrip().encode()
    for length in range(len("ISO-10303-21;"), len(whole)):
        assert "cut short" in problem(StepFile, "a.step", whole[:length]).message


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "empty"),
        (b"parts: {}", "not a STEP file"),
        (gzip.compress(HEAD.encode(), mtime=0), "unpack"),
        (HEAD.encode("utf-16"), "UTF-16"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
    ],
)
def test_other_files_are_told_apart(content, says):
    assert says in problem(StepFile, "a.step", content).message


def test_the_limit(tmp_path):
    with open(tmp_path / "large.step", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    assert "limit of 300 MB" in problem(read_step, tmp_path / "large.step").message


def test_a_file_that_only_refers_to_others(tmp_path):
    path = tmp_path / "top.step"
    path.write_text(HEAD + "#1=DOCUMENT_FILE('lid.stp','',$);#2=DOCUMENT_FILE('notes.pdf','',$);" + TAIL)
    assert "'lid.stp', which cannot be found" in problem(read_step, path).message
    (tmp_path / "lid.stp").touch()
    assert read_step(path).external_files == ["lid.stp"]


def written(value):
    if isinstance(value, tuple):
        return "(" + " ,\n".join(map(written, value)) + ")"
    if isinstance(value, str):
        plain = {"'": "''", "\\": "\\\\"}
        letters = (plain.get(c, c) if " " <= c <= "~" else f"\\X4\\{ord(c):08X}\\X0\\" for c in value)
        return "'" + "".join(letters) + "'"
    return "$" if value is None else f"{value:.17E}"


LEAVES = st.none() | st.floats(allow_nan=False, allow_infinity=False) | st.text() | st.text("'\\;#1/*()=XS")


@given(st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=4).map(tuple)))
def test_what_is_written_is_read(value):
    assert step(f"#1=A({written(value)});")[1].record().values == (value,)


@given(
    st.lists(st.tuples(st.integers(0, 330), st.integers(0, 3), st.text("'\\;#19/*()=,.$E \0é", max_size=3)))
)
def test_any_damage_is_read_or_refused(edits):
    text = HEAD + BODY + TAIL
    for place, lost, added in edits[:3]:
        text = text[:place] + added + text[place + lost :]
    try:
        file = StepFile("a.step", text.encode())
        assert all(entity.records for entity in file.all("CARTESIAN_POINT", "SI_UNIT", "MEASURE_WITH_UNIT"))
    except InputError as error:
        assert error.problems[0].file == "a.step"
