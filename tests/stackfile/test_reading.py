import json
import math

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import tolcli
from tests.helpers import STACKS
from tolcli.stackfile.schema.json_schema import json_schema

TAIL = "\nrequirements:\n  y: {expr: A, min: 0}\n"


def dimension(entry, head="", **changes):
    return tolcli.loads(f"{head}\ndimensions:\n  A: {entry}{TAIL}", set=changes).assembly.dimensions["A"]


def faults(text, **changes):
    with pytest.raises(tolcli.InputError) as caught:
        tolcli.loads(text, set=changes)
    return caught.value.problems


@pytest.mark.parametrize(
    ("entry", "limits"),
    [
        ("6 ±0.3", (5.7, 6.3)), ("6 +-0.3", (5.7, 6.3)), ("6 +/- 0.3", (5.7, 6.3)), ("6±.3", (5.7, 6.3)),
        ("-6 ±0.3", (-6.3, -5.7)), ("10 +5/-1", (9, 15)), ("10 -1/+5", (9, 15)),
        ("10 +0.2 -0.1", (9.9, 10.2)), ("10 0/-0.2", (9.8, 10)), ("10+0.2/0", (10, 10.2)),
        ("2.5 +0.008/+0.002", (2.502, 2.508)), ("4.63..4.76", (4.63, 4.76)), ("-2..-1", (-2, -1)),
        ("1...2", (1, 2)), ("100 ±1%", (99, 101)), (".375 +0/-.031 in", (8.7376, 9.525)),
        ("1 ±.01 IN", (25.146, 25.654)), ("10 mm ±5 µm", (9.995, 10.005)),
        ("30 ±1 deg", (math.radians(29), math.radians(31))),
        ("30° ±1°", (math.radians(29), math.radians(31))), ("6,5 ±0,25", (6.25, 6.75)),
        ("1,250 ±0,1", (1.15, 1.35)), ("10 +0.1/−0.2", (9.8, 10.1)), ("Ø25\u00a0±\u202f0.1", (24.9, 25.1)),
        ("{nominal: 1, tol: 1e-3}", (0.999, 1.001)), ("{nominal: 010, width: 2}", (9, 11)),
        ("{Nominal: 1, TOL: 0.1, Unit: In}", (22.86, 27.94)),
        ("{nominal: 5, deviations: [-0.2, -0.1]}", (4.8, 4.9)),
        ("{nominal: 4.762, limits: [4.63, 4.76]}", (4.63, 4.76)), ("{limits: [4,5]}", (4, 5)),
    ],
)  # fmt: skip
def test_sizes(entry, limits):
    assert dimension(entry).limits == pytest.approx(limits, rel=1e-12)


@pytest.mark.parametrize(
    ("entry", "micrometres"),
    [
        ("25 H7", (0, 21)), ("50 g6", (-25, -9)), ("40 K7", (-18, 7)), ("Ø30H7", (0, 21)),
        ("30.01 H7", (0, 25)), ("3 h6", (-6, 0)), ("20 js6", (-6.5, 6.5)), ("20 JS7", (-10.5, 10.5)),
        ("50 s6", (43, 59)), ("25 m6", (8, 21)), ("25 k8", (0, 33)), ("100 c11", (-390, -170)),
        ("60 P7", (-51, -21)), ("60 P8", (-78, -32)), ("8 N9", (-36, 0)), ("2 N9", (-29, -4)),
        ("300 M6", (-41, -9)), ("90 R6", (-66, -44)), ("500 U7", (-580, -517)), ("12 J7", (-8, 10)),
        ("12 j6", (-3, 8)), ("150 D10", (145, 305)), ("10 h14", (-360, 0)), ("25 e7", (-61, -40)),
        ("12 cd8", (-97, -70)), ("50 EF7", (35, 60)), ("25 ef7", (-49, -28)), ("20 fg5", (-21, -12)),
        ("Ø25E9", (40, 92)), ("⌀25e8", (-73, -40)),
    ],
)  # fmt: skip
def test_iso_286_against_published_limits(entry, micrometres):
    found = dimension(entry)
    assert [1000 * (end - found.nominal) for end in found.limits] == pytest.approx(micrometres, abs=1e-6)


@pytest.mark.parametrize(
    "entry", ["501 H7", "25 Q7", "25 H19", "20 t6", "25 j9", "25 K9", "0.5 a11", "51 cd8", "25 H01"]
)
def test_a_class_that_the_table_lacks_is_refused(entry):
    assert "is not in the table" in faults(f"dimensions:\n  A: {entry}{TAIL}")[0].message


@pytest.mark.parametrize(
    ("grade", "entry", "half_width"),
    [
        ("m", "45", 0.3),
        ("f", "30", 0.1),
        ("c", "30.5", 0.8),
        ("v", "4000", 8),
        ("mK", "2 in", 0.3),
        ("m", "45 ±0.01", 0.01),
        ("m", "{size: 90 deg, leg: 25}", math.radians(0.5)),
        ("c", "{size: 90 deg, leg: 500}", math.radians(1 / 6)),
    ],
)
def test_iso_2768(grade, entry, half_width):
    assert dimension(entry, f"general_tolerance: ISO 2768-{grade}").half_width == pytest.approx(half_width)


def test_what_defaults_give_and_withhold():
    head = "defaults: {cp: 2, cpk: 1.5, cp_max: 3, batches: uniform, tol: 0.5}"
    plain, own, known = (
        dimension(entry, head) for entry in ("5", "{size: 5 ±0.1, cpk: 1.2}", "{size: 5 ±0.1, sigma: 0.01}")
    )
    assert (plain.half_width, plain.capability.cp, plain.capability.cpk, bool(plain.batches)) == (
        0.5,
        2,
        1.5,
        True,
    )
    assert (own.half_width, own.capability.cp, own.capability.cp_max) == (0.1, 1.2, 3)
    assert (known.batches, known.distribution.sigma) == (None, 0.01)
    assert dimension("{size: 6 ±0.6, batches: none}", head).distribution.sigma == pytest.approx(0.1)


def test_a_dimensions_unit_covers_all_its_figures():
    found = dimension("{size: 1 ±.01 in, batches: {kind: fixed, shift: 0.002, sigma: 0.001}}")
    assert found.distribution.moments == pytest.approx((0.0508, 0.0254))


@pytest.mark.parametrize(
    ("entry", "changes", "limits"),
    [
        ("10 ±1", {"A.tol": 0.5}, (9.5, 10.5)),
        ("10 +5/-1", {"A.width": 2}, (11, 13)),
        ("10 +5/-1", {"A.nominal": 20}, (19, 25)),
        ("{limits: [1, 3]}", {"A.nominal": 5}, (4, 6)),
        ("{nominal: 1, width: 1}", {"A": "7 ±1"}, (6, 8)),
        ("1 ±.1 in", {"A.tol": 1}, (0, 50.8)),
        ("10 ±1", {"A.deviations": "[0, 3]"}, (10, 13)),
        ("25 H7", {"A.tol": 0.001}, (25.0095, 25.0115)),
        ("25 H7", {"A.nominal": 50}, (50, 50.025)),
    ],
)
def test_set(entry, changes, limits):
    assert dimension(entry, **changes).limits == pytest.approx(limits)


def test_names_that_yaml_would_turn_into_something_else():
    names = ["NO", "on", "null", "y", "Länge", "軸", "लंबाई", "e1", "E"]
    stack = tolcli.loads(
        "dimensions:\n"
        + "".join(f"  {n}: 1 ±0.1\n" for n in names)
        + f"requirements:\n  1: {{expr: {' + '.join(names)}, min: 0}}"
    )
    assert tolcli.analyze(stack).requirements["1"].mean == len(names)


def test_anchors_merges_and_definitions_in_any_order():
    stack = tolcli.loads(
        "parameters: {b: 2*a, a: {value: 3, description: three}}\nderived: {v: u + A, u: b*B}\n"
        "dimensions:\n  A: &base {size: 1 ±0.1, cp: 2}\n  B: {<<: *base, size: 2 ±0.1}\n"
        "requirements:\n  y: {terms: {v: a}, min: -b}"
    )
    assert stack.assembly.requirements["y"].formula.coefficients == {"B": 18, "A": 3}
    assert stack.assembly.dimensions["B"].capability.cp == 2


@pytest.mark.parametrize(
    ("text", "line", "says"),
    [
        ("dimensions:\n  A: {nominal: 1, tol: 0.1, cpkk: 1}" + TAIL, 2, "did you mean 'cpk'"),
        ("dimensions:\n  A: 1 ±0.1\n  A: 2 ±0.1" + TAIL, 3, "first on line 2"),
        ("dimensions:\n  A: 5" + TAIL, 2, "parameters"),
        ("dimensions:\n  A: {size: 1 ±0.1, cp: 2, cp_max: 1.5}" + TAIL, 2, "cp_max"),
        ("dimensions:\n  A:\n    size: 1 ±0.1\n    tol: 0.2" + TAIL, 4, "keep one"),
        ("dimensions:\n  A: {nominal: 1, tol: -0.1}" + TAIL, 2, "at least 0"),
        ("dimensions:\n  A: {nominal: .nan, tol: 1}" + TAIL, 2, "not a number"),
        ("dimensions:\n  A: {nominal: 1, tol:0.1}" + TAIL, 2, "space after the colon"),
        ("dimensions:\n  A: {nominal: 6,5, tol: 0,25}" + TAIL, 2, "decimal comma"),
        ("dimensions:\n  A: {limits: [4,63, 4,76]}" + TAIL, 2, "decimal comma"),
        ("dimensions:\n  A: 1,250 ±0.1" + TAIL, 2, "thousands"),
        ("dimensions:\n  A: 10 +0.2/0.1" + TAIL, 2, "no sign"),
        ("dimensions:\n  A: 25 H7/g6" + TAIL, 2, "a dimension each"),
        ("units: in\ndimensions:\n  A: 25 H7" + TAIL, 3, "millimetres"),
        ("general_tolerance: ISO 2768-v\ndimensions:\n  A: 2" + TAIL, 3, "no tolerance for 2 mm"),
        ("general_tolerance: ISO 2768-m\ndimensions:\n  A: 30 deg" + TAIL, 3, "leg"),
        ("dimensions:\n\tA: 1 ±0.1" + TAIL, 2, "tab"),
        ("dimensions:\n  A: {size: 1 ±0.1" + TAIL, 2, "not closed"),
        ("dimensions:\n  A: {size: 1 ±0.1, distribution: unifrom}" + TAIL, 2, "did you mean 'uniform'"),
        (
            ("dimensions:\n  A: {size: 1 ±0.1, batches: {kind: normal, sigma: 0.01}}") + TAIL,
            2,
            "needs shift_sd",
        ),
        ("dimensions:\n  A: {size: 1 ±0.1, batches: {kind: uniform, sigma: 0.1}}" + TAIL, 2, "largest"),
        ("dimensions:\n  A: {size: 0 ±0.1, distribution: lognormal}" + TAIL, 2, "positive"),
        ("dimensions:\n  A: {size: 0 ±0.1, sigma: 0.1, batches: uniform}" + TAIL, 2, "themselves"),
        ("dimensions:\n  A: !!python/object/apply:os.system [ls]" + TAIL, 2, "plain data"),
        ("version: 2\nwhatever: 1", 1, "upgrade"),
        ("max_ppm:\ndimensions:\n  A: 1 ±0.1" + TAIL, 1, "has no value"),
        ("dimensions:\n  A: 1 ±0.1" + TAIL + "---\nname: x", 6, "second document"),
        ("parameters: {A: 1}\ndimensions:\n  A: 1 ±0.1" + TAIL, 3, "already"),
        ("derived: {u: v, v: u + A}\ndimensions:\n  A: 1 ±0.1" + TAIL, 1, "by itself"),
        ("dimensions:\n  shaft: 1 ±0.1\nrequirements:\n  y: {expr: shaf, min: 0}", 4, "did you mean 'shaft'"),
        ("dimensions:\n  A: 1 ±0.1\nrequirements:\n  y: {expr: hypot(A, A), min: 0}", 4, "in quotes"),
        (
            ("dimensions:\n  A: 1 ±0.1\nrequirements:\n  y: {expr: 1/(A - 1), min: 0}"),
            4,
            "infinite at the nominal",
        ),
        ("dimensions:\n  A: 1 ±0.1\nrequirements:\n  y: {expr: A, min: 2, max: 1}", 4, "swap"),
        ("dimensions:\n  A: 1 ±0.1\nrequirements:\n  y: {expr: A, min: A}", 4, "only numbers and parameters"),
        ("dimensions:\n  A: 1 ±0.1\nrequirements:\n  y: {expr: A}", 4, "no limit"),
        (
            ("gaps: {g: {min: 0}}\ndimensions:\n  A: 1 ±0.1\nrequirements:\n  y: {expr: A*sin(g), min: 0}"),
            5,
            "Linearise",
        ),
        (
            "correlations:\n"
            + "".join(f"- {{between: [{p}], rho: -0.9}}\n" for p in ("A, B", "B, C", "A, C"))
            + "dimensions: {A: 1 ±1, B: 1 ±1, C: 1 ±1}"
            + TAIL,
            1,
            "at once",
        ),
        ("a: " + "[" * 5000, 1, "nest"),
        (
            "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
            + "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)),
            6,
            "aliases",
        ),
        ("a: &a [*a]", 1, "no anchor"),
        ("", 1, "empty"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else None,
)
def test_a_fault_names_its_line_and_its_mend(text, line, says):
    (problem,) = faults(text)
    assert (problem.line, says in problem.message) == (line, True), str(problem)


def test_every_fault_is_found_in_one_run_and_none_is_echoed():
    text = (
        "unit: mm\ndimensions:\n  A: 1 ±x\n  B: {size: 1 ±1, cpp: 1}\n  C: 1 ±1\n  C: 1 ±1\n"
        "requirements:\n  y: {expr: A + B, min: 0}\n  z: {expr: C +, min: 0}\n  w: {expr: Q, min: 0}"
    )
    assert [problem.line for problem in faults(text)] == [1, 3, 4, 6, 9, 10]


def test_a_fault_in_set_is_laid_at_the_flag():
    assert str(faults("dimensions:\n  A: 1 ±0.1" + TAIL, **{"A.tol": "x"})[0]).startswith("--set A.tol")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_they_are_saved(encoding, newline, tmp_path):
    text = (STACKS / "starter.yaml").read_text(encoding="utf-8")
    (tmp_path / "saved.yaml").write_bytes(
        text.replace("\n", newline).replace("  housing: ", "\u00a0 housing:\u00a0Ø").encode(encoding)
    )
    assert tolcli.load(tmp_path / "saved.yaml").assembly.dimensions == tolcli.loads(text).assembly.dimensions


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "big.yaml").write_bytes(b"#" * 5 * 2**20)
    with pytest.raises(tolcli.InputError, match="limit of 4 MB"):
        tolcli.load(tmp_path / "big.yaml")


PIECES = [
    *"{}[]:,-&*!|>'\"#\t\n 0",
    "1e30",
    "1e-30",
    "null",
    "<<: ",
    "cp: 0",
    "sigma: 0",
    "kind: ",
    "\n  ",
    "uniform",
    "±",
]


@given(
    st.sampled_from(sorted(STACKS.glob("*.yaml"))),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(["", *PIECES])), min_size=1, max_size=3
    ),
)
def test_a_damaged_file_loads_or_is_explained(path, edits):
    text = "\n".join(
        line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")
    )
    for place, length, piece in edits:
        start = int(place * len(text))
        text = text[:start] + piece + text[start + length :]
    try:
        assert tolcli.loads(text).assembly.requirements
    except tolcli.InputError as error:
        assert all(problem.line for problem in error.problems)


def test_every_example_fits_the_schema():
    schema = json_schema()
    validator = jsonschema.validators.validator_for(schema)
    validator.check_schema(schema)
    for path in sorted(STACKS.glob("*.yaml")):
        # Editors read YAML 1.2, where 23e-6 is a number; as text it fits too.
        validator(schema).validate(yaml.safe_load(path.read_text(encoding="utf-8")))


def test_the_schema_describes_every_key_and_refuses_others():
    schema = json.loads(json.dumps(json_schema()))
    mappings = [schema, *(each.get("anyOf", [each])[-1] for each in schema["$defs"].values())]
    assert all("description" in key for mapping in mappings for key in mapping["properties"].values())
    for entry in (
        {"size": "1 ±1", "cpkk": 1},
        {"nominal": 1, "tol": -1},
        {"size": "1 ±1", "batches": "wobbly"},
    ):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"dimensions": {"A": entry}, "requirements": {}}, schema)
