"""The result of `check`, in the terminal and as JSON."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING

from tolcli.errors import listing
from tolcli.render import phrases, rounding
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.render.printable import Cell
from tolcli.studies.check import CheckRun, FileVerdict, Finding
from tolcli.studies.shared.verdict import BAD_INPUT, MISSED, UNTRUSTWORTHY

if TYPE_CHECKING:
    from tolcli.render.terminal.page import Page

_STATUSES = {
    BAD_INPUT: ("ERROR", "bold red"),
    MISSED: ("FAIL", "bold red"),
    UNTRUSTWORTHY: ("UNSURE", "bold yellow"),
}
_WORDS = {
    "PASS": "passed",
    "FAIL": "failed",
    "ERROR": "with errors",
    "UNSURE": "unsure",
    "NO LIMIT": "with no limit",
}


def status(each: FileVerdict) -> tuple[str, str]:
    return _STATUSES.get(each.exit_code) or (("PASS", "green") if each.passed else ("NO LIMIT", "dim"))


def limit(each: FileVerdict) -> float | None:
    return each.outcome.stack.assembly.max_ppm if each.outcome else None


def finding(each: Finding) -> str:
    return phrases.check(each.check) + (f", most of all through {each.culprit}" if each.culprit else "")


def messages(each: FileVerdict) -> list[tuple[int | None, str]]:
    """Why a file did not pass, each with its line."""
    doubts = each.outcome.method_doubts if each.outcome else ()
    problems = [(p.line, ": ".join(filter(None, (p.key, p.message)))) for p in each.problems]
    return [
        *problems,
        *((found.line, finding(found)) for found in each.findings),
        *((None, doubt) for doubt in doubts),
    ]


def located(each: FileVerdict) -> list[str]:
    return [f"{each.path}{f':{line}' if line else ''}: {text}" for line, text in messages(each)]


def movement(each: FileVerdict) -> str:
    was, now = each.baseline_ppm, each.probability
    if now is None or now.ppm is None or was is None:
        return f"was {rounding.ppm_value(was)}" if was is not None else "new" if now else ""
    if abs(now.ppm - was) <= 1.5e6 * now.error + 1e-6 * was:
        return "same"
    return f"{'up' if now.ppm > was else 'down'} from {rounding.ppm_value(was)}"


def tally(result: CheckRun) -> str:
    counts = Counter(status(each)[0] for each in result.files)
    total = f"{len(result.files)} stack file{'s' * (len(result.files) != 1)}"
    return (
        f"{total}: " + ", ".join(f"{counts[key]} {word}" for key, word in _WORDS.items() if counts[key]) + "."
    )


def footnotes(result: CheckRun) -> list[str]:
    notes = (
        [f"Passed over, as no stack files: {listing(result.passed_over, 20)}"] if result.passed_over else []
    )
    return notes + (
        [f"In the baseline, but not checked now: {listing(result.gone, 20)}"] if result.gone else []
    )


def as_json(result: CheckRun) -> Json:
    files = [
        {"path": each.path, "passed": each.passed} | common.probability(each.probability) | {
            "max_ppm": limit(each),
            "exit": each.exit_code,
            "baseline_ppm": each.baseline_ppm,
            "messages": [{"line": line, "message": text} for line, text in messages(each)],
            "error": "\n".join(map(str, each.problems)) or None,
        }
        for each in result.files
    ]  # fmt: skip
    problems = [problem for each in result.files if each.exit_code == BAD_INPUT for problem in each.problems]
    error = (
        {"error": "\n".join(map(str, problems)), "problems": [asdict(each) for each in problems]}
        if problems
        else {}
    )
    body = {"passed": result.passed, "warnings": result.warnings, "model": result.setup.model, "files": files}
    return body | {"passed_over": result.passed_over, "gone": result.gone} | error


def show(result: CheckRun, page: Page) -> None:
    """Lines are not wrapped or aligned by their paths, so that each can be searched for and clicked."""
    width = max(len(status(each)[0]) for each in result.files)
    shown = [rounding.ppm(each.probability, limit(each)) for each in result.files]
    ppm_width = max(map(len, shown))
    for each, ppm in zip(result.files, shown, strict=True):
        label, style = status(each)
        stated = limit(each)
        extras = [f"limit {rounding.typed(stated)}"] if stated is not None else []
        extras += [moved] if result.has_baseline and (moved := movement(each)) else []
        cells: list[Cell] = [(label.ljust(width), style), f"  {ppm:>{ppm_width}} ppm  {each.path}"]
        page.unwrapped(*cells, (f"  ({'; '.join(extras)})" if extras else "", "dim"))
    details = [line for each in result.files for line in located(each)[:20]] + footnotes(result)
    page.blank()
    for line in [*details, ""] if details else []:
        page.line(line)
    page.line((tally(result), "bold"))
