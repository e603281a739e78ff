import jsonschema
import pytest
import yaml

import tolcli
from tests.helpers import one
from tolcli.stackfile.schema.json_schema import json_schema


def part(entry, **changes):
    text = f"dimensions:\n  A: {entry}\nrequirements:\n  y: {{expr: A, min: 0}}\n"
    return tolcli.loads(text, set=changes)


def limits(stack):
    found = stack.assembly.dimensions["A"]
    return [end / found.unit.reported_scale for end in found.limits]


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("2 ±0.1 cm", (19, 21)),
        ("1 in ±5 mil", (25.273, 25.527)),
        ("30° ±30'", (29.5, 30.5)),
        ("30° ±0°15′", (29.75, 30.25)),
        ("30°30' +6'/-12'", (30.3, 30.6)),
        ('30 deg ±36"', (29.99, 30.01)),
        ("-10°30' ±1°", (-11.5, -9.5)),
        ("1e1 ±1", (9, 11)),
    ],
)
def test_units_as_drawings_have_them(entry, expected):
    assert limits(part(entry)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("entry", "changes", "expected"),
    [
        ("{size: 30 ±3, unit: um}", {"A": "0.04 mm +0.002/-0.001"}, (0.039, 0.042)),
        ("{size: 30 ±3, unit: um}", {"A.tol": "0.005 mm"}, (0.025, 0.035)),
        ("10 ±0.1", {"A.tol": "20um"}, (9.98, 10.02)),
        ("10 ±0.1", {"A.nominal": "1 in"}, (25.3, 25.5)),
        ("{size: 1 ±0.01, unit: in}", {"A": "25 H7 mm"}, (25, 25.021)),
    ],
)
def test_set_takes_another_unit(entry, changes, expected):
    assert limits(part(entry, **changes)) == pytest.approx(expected)


def test_a_new_size_leaves_the_sigma_in_its_unit():
    stack = part("{size: 30 um ±3, sigma: 1}", A="0.04 ±0.004 mm")
    assert stack.assembly.dimensions["A"].distribution.sigma == pytest.approx(0.001)
    with pytest.raises(tolcli.InputError, match="deg does not convert to mm"):
        part("10 ±0.1", **{"A.tol": "1 deg"})


@pytest.mark.parametrize(
    ("entry", "says"),
    [
        ("20 ±8 µm", "20 mm ±8 µm"),
        ("20 +8/-2 um", "20 mm +8/-2 um"),
        ("{size: 25E9, sigma: 1}", "25 E9"),
        ("20 mm ±8 µm", None),
        ("20 µm ±8 µm", None),
        ("0 ±8 µm", None),
        ("1 ±0.01 in", None),
        ("{size: 210E9, sigma: 1, unit: none}", None),
    ],
)
def test_a_size_that_may_mean_something_else_is_named(entry, says):
    warnings = part(entry).warnings
    assert [says in each for each in warnings] == ([True] if says else [])


def test_limits_in_another_unit_than_all_their_parts_are_named():
    parts = {name: {"size": "30 ±3", "unit": "um"} for name in "ab"}
    assert "'unit: um'" in one("a - b", parts, -4, 4).warnings[0]
    assert not one("a - b", parts, low=0).warnings


def test_names_that_are_merged_in_keep_their_case():
    text = (
        "dimensions:\n  <<: [{Bore: {Size: 5 ±0.1}}]\nrequirements:\n  <<: {Y: {terms: {Bore: 1}, min: 4}}\n"
    )
    assembly = tolcli.loads(text).assembly
    assert [*assembly.dimensions, *assembly.requirements] == ["Bore", "Y"]


def test_the_schema_takes_what_the_reader_takes():
    text = """units: µm
dimensions:
  A: {size: 6 ±1, keep: lower, distribution: {kind: mixture, of: [{mean: 6, sigma: 0.1}, rectangular]}}
requirements: {y: {expr: A, min: 0, unit: inch}}"""
    assert tolcli.loads(text).assembly.dimensions["A"].unit.name == "um"
    jsonschema.validate(yaml.safe_load(text), json_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(text.replace("mean: 6, sigma: 0.1", "weight: 1")), json_schema())


def test_a_limit_on_entries_is_stated_plainly():
    with pytest.raises(tolcli.InputError, match="at most 50 entries; remove"):
        one("x", {"x": "0 ±1"}, high=1, gaps={f"g{index}": {} for index in range(51)})
