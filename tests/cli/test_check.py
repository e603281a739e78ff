import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from tests.helpers import ROOT

FAILING = (
    "max_ppm: 5\ndimensions: {A: 0 ±3}\nrequirements:\n  fine: {expr: A, min: -6}\n  '<b>|%,': {expr: "
    "A, max: 3}\n"
)


@pytest.fixture
def design(tol):
    Path("d/sub").mkdir(parents=True)
    shutil.copy("stacks/pin.yaml", "d/good.yaml")
    Path("d/sub/bad,1.YML").write_text(FAILING, encoding="utf-8")
    Path("d/compose.yaml").write_text("services:\n  a: !Ref {{ template }}\n---\nrequirements: [x]\n")
    return tol


def test_a_line_for_each_file_and_the_worst_exit_code(design):
    run = design("check d")
    assert run.code == 1
    assert [line.split()[0] for line in run.out.splitlines()[:2]] == ["PASS", "FAIL"]
    assert "Skipped, since they are not stack files: d/compose.yaml" in run.words
    Path("d/broken.yaml").write_text("dimensions:\n\tA: 1\n")
    run = design("check d d/good.yaml --json")
    assert run.code == 2
    assert [(each["path"], each["passed"]) for each in run.json["files"]] == [
        ("d/broken.yaml", None),
        ("d/good.yaml", True),
        ("d/sub/bad,1.YML", False),
    ]


def test_a_missed_limit_outranks_a_caveat(design):
    assert design("check d/good.yaml --method monte-carlo --samples 1e5").code == 3
    assert design("check d --method monte-carlo --samples 1e5").code == 1


def test_finding_no_stack_is_an_error_and_so_is_naming_something_else(design):
    Path("empty").mkdir()
    assert "no stack file" in design("check empty").err
    assert (
        design("check empty").code,
        design("check d/compose.yaml").code,
        design("check gone.yaml").code,
    ) == (2, 2, 2)


def test_outputs_for_ci_point_at_the_failing_requirement(design):
    run = design("check d --github --junit out.xml --markdown out.md")
    assert run.out.startswith("::error file=d/sub/bad%2C1.YML,line=5,title=tol::the assembly is at 1350 ppm")
    assert "<b>|%25," in run.out
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("2", "1", "0")
    assert "<b>|%," in suite.find("testcase/failure").get("message")
    assert r"\<b\>\|%," in Path("out.md").read_text(encoding="utf-8")


def test_the_baseline_shows_how_each_ppm_moved(design):
    Path("old.json").write_text(design("check d stacks/frame.yaml --json").out, encoding="utf-16")
    Path("d/sub/bad,1.YML").write_text(FAILING.replace("max: 3", "max: 5"), encoding="utf-8")
    words = design("check ./d stacks/wiper.yaml --baseline old.json").words
    assert all(
        said in words
        for said in ("same", "down from 1350", "wiper.yaml (new)", "not checked now: stacks/frame.yaml")
    )
    assert "not a baseline" in design("check d --baseline d/good.yaml").err


def test_the_hooks_entry_runs(design):
    (hook,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    assert design(f"{hook['entry'].removeprefix('tol ')} d/good.yaml").code == 0
