"""The keys of `check`."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.exit_codes import BAD_INPUT
from tolcli.render.check_words import limit, messages
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.check import CheckRun


def as_json(result: CheckRun) -> Json:
    files = [
        {"path": each.path, "passed": each.passed} | common.probability(each.probability) | {
            "max_ppm": limit(each),
            "exit": each.exit_code,
            "fitted": common.fitted(each.outcome),
            "baseline_ppm": each.baseline_ppm,
            "messages": [{"line": line, "message": text} for line, text in messages(each)],
            "error": "\n".join(map(str, each.problems)) or None,
        }
        for each in result.files
    ]  # fmt: skip
    problems = [problem for each in result.files if each.exit_code == BAD_INPUT for problem in each.problems]
    body: Json = {
        "passed": result.passed,
        "warnings": result.warnings,
        "model": result.setup.model,
        "files": files,
        "passed_over": result.passed_over,
        "gone": result.gone,
    }
    if problems:
        body |= {"error": "\n".join(map(str, problems)), "problems": [asdict(each) for each in problems]}
    return body
