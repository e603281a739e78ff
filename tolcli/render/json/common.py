"""Strict JSON, and the keys that every command has."""

from __future__ import annotations

import json
import math
import re
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tolcli.errors import InputError, NoAnswer

if TYPE_CHECKING:
    from collections.abc import Mapping

    from tolcli.engine.probability import Answer
    from tolcli.engine.surrogate.model import Surrogate
    from tolcli.model.assembly import Assembly
    from tolcli.model.domain import Batch
    from tolcli.model.operating import Operating
    from tolcli.studies.shared.setup import StudySetup
    from tolcli.studies.shared.verdict import Outcome

SCHEMA = 1
Json = dict[str, Any]


def dumps(command: str | None, body: Json) -> str:
    whole: Json = {"schema": SCHEMA, "command": command, "passed": None, "warnings": []} | body
    text = json.dumps(_strict(whole), indent=2, allow_nan=False)
    # The log of a CI run takes ##[ for a command. Escaped, it is the same JSON.
    return re.sub(r"##(?=(vso)?\[)", r"#\\u0023", text) + "\n"


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    return value.item() if hasattr(value, "item") else value


def probability(of: Answer | None) -> Json:
    return {"ppm": of and of.ppm, "ci": of and of.ci, "method": of and of.method}


def optional(of: Answer | None) -> Json | None:
    return probability(of) if of else None


def operating(assembly: Assembly) -> Json:
    def described(of: Operating) -> Json:
        ends = {"min": of.minimum, "max": of.maximum, "start": of.start}
        return {key: float(f"{end / of.unit.scale:.14g}") for key, end in ends.items()} | {
            "unit": of.unit.name
        }

    return {name: described(each) for name, each in assembly.operating.items()}


def batches(found: Mapping[str, Batch], assembly: Assembly) -> Json:
    scales = {name: assembly.dimensions[name].unit.reported_scale for name in found}
    return {
        name: {"shift": shift / scales[name], "sigma": sigma / scales[name]}
        for name, (shift, sigma) in found.items()
    }


def unknowns(values: Mapping[str, float], assembly: Assembly) -> Json:
    return {
        name: {"nominal": value, "unit": assembly.unknowns[name].unit.name} for name, value in values.items()
    }


def outcome(of: Outcome, setup: StudySetup | None = None) -> Json:
    assembly = of.stack.assembly
    checks = [
        {"requirement": c.requirement, "max_ppm": c.max_ppm, "worst_case": c.max_ppm is None, "passed": c.met}
        for c in of.checks
    ]
    common = {
        "passed": of.passed,
        "warnings": of.warnings,
        "doubts": of.caveats,
        "name": assembly.name,
        "units": assembly.unit,
    }
    options: Json = {"model": setup.model, "seed": setup.settings.seed} if setup else {}
    if assembly.callouts.spreads:
        from tolcli.render.phrases import zone_rule

        options["reading"] = {"rule": zone_rule(assembly), "tilts": assembly.callouts.tilts}
        options["standard"] = assembly.callouts.standard
    if of.stack.outside:
        options["outside"] = {name: _surrogate(each) for name, each in of.stack.outside.items()}
    if of.stack.assumed:
        options["assumed"] = of.stack.assumed
    if of.fitted:
        options["fitted"] = fitted(of)
    return common | options | {"max_ppm": assembly.max_ppm, "checks": checks}


def fitted(outcome: Outcome | None) -> Json | None:
    if not (outcome and (of := outcome.fitted)):
        return None
    return {
        "samples": {name: {"count": each.parts, "lots": each.lots} for name, each in of.samples.items()},
        "data_ci": of.ranges.get(None),
        "requirements": {name: {"data_ci": ends} for name, ends in of.ranges.items() if name},
        "settled": not of.open_limits(outcome.stack.assembly),
        "current": of.is_current,
    }


def _surrogate(of: Surrogate) -> Json:
    return {
        "table": of.table,
        "inputs": of.input_names,
        "runs": len(of.results),
        "failed": of.failed.shape[1],
        "waiting": of.waiting.shape[1],
        "left_out_error": of.process.left_out_error if of.is_ready else None,
    }


def failure(error: InputError) -> Json:
    found: Json = {"error": str(error), "problems": [asdict(problem) for problem in error.problems]}
    if isinstance(error, NoAnswer):
        found |= {"warnings": [str(error)], "doubts": [str(error)]}
    return found
