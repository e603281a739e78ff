"""The rules of shells, hooks and CI logs."""

import os
import re
from pathlib import Path

import scipy.optimize
import yaml

from tests.helpers import ROOT, text_of


def test_no_name_becomes_a_command_to_a_log(tol):
    name = "##[warning]x"
    limits = {name: {"expr": "a", "max": 0.5}, "::error::y": {"expr": "a", "min": -0.5}}
    Path("s.yaml").write_text(text_of({"a": "0 ±1"}, limits, name=name, max_ppm=1), "utf-8")
    for line in ("analyze s.yaml", "apta s.yaml", "check s.yaml", "analyze s.yaml --json"):
        run = tol(line)
        assert run.code == 1
        assert not re.search(r"(?m)##\[|^\s*::", run.out + run.err), line
    assert name in run.json["requirements"]
    assert "##[" not in tol("check s.yaml --github").out


def test_the_hook_passes_over_other_yaml(tol):
    entry = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())[0]["entry"].removeprefix("tol ")
    Path("stacks/compose.yaml").write_text("services: {web: {image: x}}\n")
    Path("stacks/broken.yaml").write_text("dimensions: [\n")
    assert tol(f"{entry} stacks/compose.yaml").code == 0
    assert tol(f"{entry} stacks/compose.yaml stacks/broken.yaml").code == 2
    assert tol("check stacks/compose.yaml").code == 2


def test_wildcards_and_other_drives(tol, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    Path("old.json").write_text(tol("check 'stacks/two-*.yaml' --json").out)
    monkeypatch.setattr(os.path, "relpath", across_drives)
    files = tol("check 'stacks/two-*.yaml' --json --baseline old.json").json["files"]
    assert [each["path"] for each in files] == sorted(map(str, Path("stacks").glob("two-*.yaml")))
    assert all(each["baseline_ppm"] == each["ppm"] for each in files)


def test_a_test_case_has_only_the_attributes_of_junit_10(tol):
    tol("check stacks/pin.yaml --junit out.xml")
    assert re.findall(r" (\w+)=", re.search("<testcase.*?>", Path("out.xml").read_text())[0]) == [
        "classname",
        "name",
    ]


def test_the_solver_keeps_off_standard_output(tol, monkeypatch):
    calls, milp = [], scipy.optimize.milp

    def chatty(*arguments, **options):
        calls.append(os.write(1, b"HighsMipSolverData::transformNewIntegerFeasibleSolution\n"))
        return milp(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "milp", chatty)
    assert tol("allocate stacks/wiper.yaml --max-ppm 145 --round 0.01 --json").json["passed"]
    assert calls
