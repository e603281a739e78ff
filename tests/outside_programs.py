"""Stacks whose formula is hidden behind an outside program. All are synthetic."""

import copy
import json
import os
import subprocess
import time
from pathlib import Path

from scipy import stats

import tolcli
from tolcli.model.formula.tape import value_at

BEAM = """
parameters: {load: 1}
dimensions:
  span: 100 ±0.6
  height: 10 ±0.3
outside:
  sag: {inputs: [span, height, load], runs: sag.csv}
requirements:
  stiff: {expr: sag, max: 0.45}
"""
# It sags too far where height < _RATIO * span, which is a limit on a sum of normals.
_RATIO = (4e-4 / 0.45) ** (1 / 3)
TRUE_PPM = 1e6 * stats.norm.sf((10 - 100 * _RATIO) / (0.1**2 + (0.2 * _RATIO) ** 2) ** 0.5)


def sag(sizes):
    return {"sag": 4e-4 * sizes["load"] * (sizes["span"] / sizes["height"]) ** 3}


def beam(folder):
    path = Path(folder, "beam.yaml")
    path.write_text(BEAM, encoding="utf-8")
    return tolcli.load(path)


def as_black_box(stack, folder):
    """A stack with one requirement, as one that only has a table; and the function that fills it."""
    ((name, requirement),) = stack.assembly.requirements.items()
    data = copy.deepcopy(stack.document.data)
    inputs = [each for each in stack.assembly.dimensions if each in requirement.formula.names]
    for key in ("derived", "max_ppm"):
        data.pop(key, None)
    data["outside"] = {"result": {"inputs": inputs, "runs": "runs.csv"}}
    limits = {"min": requirement.minimum, "max": requirement.maximum}
    data["requirements"] = {name: {"expr": "result"} | {k: v for k, v in limits.items() if v is not None}}
    path = Path(folder, "stack.yaml")
    path.write_text(json.dumps(data, ensure_ascii=False), encoding="utf-8")
    return tolcli.load(path), lambda sizes: {"result": value_at(requirement.formula, sizes)}


def held_open(monkeypatch, path, refusals):
    """As Windows treats a file that Excel has open, for so many tries."""
    replace, left = os.replace, iter(range(refusals))

    def refusing(source, target):
        if Path(target) == path and next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("tolcli.files.atomic._PAUSES", (0.0,) * 4)


def until(condition):
    for _ in range(400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


def is_gone(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return not state.strip() or state.strip().startswith("Z")
