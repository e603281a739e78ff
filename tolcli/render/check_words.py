"""How the verdict on a file is worded, in a terminal and in every CI format."""

from __future__ import annotations

from collections import Counter

from tolcli.engine.probability import FLOOR, PPM, Probability
from tolcli.errors import listing
from tolcli.exit_codes import BAD_INPUT, MISSED, UNTRUSTWORTHY
from tolcli.render import phrases, rounding
from tolcli.studies.check import CheckRun, FileVerdict, Finding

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
    caveats = (*each.outcome.stack.caveats, *each.outcome.method_caveats) if each.outcome else ()
    problems = [(p.line, ": ".join(filter(None, (p.key, p.message)))) for p in each.problems]
    return [
        *problems,
        *((found.line, finding(found)) for found in each.findings),
        *((None, caveat) for caveat in caveats),
    ]


def located(each: FileVerdict) -> list[str]:
    return [f"{each.path}{f':{line}' if line else ''}: {text}" for line, text in messages(each)]


def movement(each: FileVerdict) -> str:
    was, now = each.baseline_ppm, each.probability
    if not isinstance(now, Probability) or was is None:
        return f"was {rounding.ppm_value(was)}" if was is not None else "new" if now else ""
    are_both_tiny = now.is_under_floor and was < FLOOR * PPM
    if are_both_tiny or abs(now.ppm - was) <= 1.5e6 * now.error + 1e-6 * was:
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
    drawn = {
        phrases.reading(each.outcome.stack.assembly)
        for each in result.files
        if each.outcome and each.outcome.stack.geometry
    }
    notes += [f"Zones: {each}." for each in sorted(drawn)]
    return notes + (
        [f"In the baseline, but not checked now: {listing(result.gone, 20)}"] if result.gone else []
    )
