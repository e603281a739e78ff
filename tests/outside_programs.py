"""Stacks whose formula is hidden behind an outside program."""

import copy
import json
from pathlib import Path

import tolcli
from tolcli.model.formula.tape import value_at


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
