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
    if each.exit_code in _STATUSES:
        return _STATUSES[each.exit_code]
    return ("PASS", "green") if each.passed else ("NO LIMIT", "dim")


def limit(each: FileVerdict) -> float | None:
    return each.outcome.stack.assembly.max_ppm if each.outcome else None


def finding(each: Finding) -> str:
    return phrases.check(each.check) + (f", most of all through {each.culprit}" if each.culprit else "")


def messages(each: FileVerdict) -> list[tuple[int | None, str]]:
    """Why a file did not pass, each with its line."""
    caveats = (*each.outcome.stack_caveats, *each.outcome.method_caveats) if each.outcome else ()
    problems = [(p.line, ": ".join(filter(None, (p.key, p.message)))) for p in each.problems]
    return [
        *problems,
        *((found.line, finding(found)) for found in each.findings),
        *((None, caveat) for caveat in caveats),
    ]


def located(each: FileVerdict) -> list[str]:
    return [
        f"{each.path}:{line}: {text}" if line else f"{each.path}: {text}" for line, text in messages(each)
    ]


def unsettled(each: FileVerdict) -> str | None:
    """For a fitted file whose data leave a limit open."""
    return each.outcome.data_doubt if each.outcome else None


def fitted(each: FileVerdict) -> str | None:
    """The evidence behind a file that `fit` wrote, for a format that has no other place for its doubt."""
    words = _evidence(each)
    return f"not settled; {words}" if unsettled(each) else words


def _evidence(each: FileVerdict) -> str | None:
    return f"fitted to {each.outcome.fitted_to}" if each.outcome and each.outcome.fitted else None


def movement(each: FileVerdict) -> str:
    """How the ppm compares with the baseline's. A change within its error counts as none."""
    was, now = each.baseline_ppm, each.probability
    if was is None:
        return "new" if now else ""
    if not isinstance(now, Probability):
        return f"was {rounding.ppm_value(was)}"
    are_both_tiny = now.is_under_floor and was < FLOOR * PPM
    if are_both_tiny or abs(now.ppm - was) <= 1.5 * PPM * now.error + 1e-6 * was:
        return "same"
    return f"{'up' if now.ppm > was else 'down'} from {rounding.ppm_value(was)}"


def tally(result: CheckRun) -> str:
    counts = Counter(status(each)[0] for each in result.files)
    outcomes = ", ".join(f"{counts[key]} {word}" for key, word in _WORDS.items() if counts[key])
    return f"{phrases.counted(len(result.files), 'stack file')}: {outcomes}."


def footnotes(result: CheckRun) -> list[str]:
    notes = [f"{each.path}: {words}" for each in result.files if (words := _evidence(each))]
    if result.passed_over:
        notes.append(f"Skipped, since they are not stack files: {listing(result.passed_over, 20)}")
    stacks = [each.outcome.stack for each in result.files if each.outcome]
    rules = {phrases.zone_rule(stack.assembly) for stack in stacks if stack.geometry}
    notes += [f"Assumed of zones: {rule}." for rule in sorted(rules)]
    standards = {stack.assembly.callouts.standard for stack in stacks if stack.geometry}
    notes += [f"Frames read by {phrases.STANDARDS[standard]}." for standard in sorted(standards)]
    if result.gone:
        notes.append(f"In the baseline, but not checked now: {listing(result.gone, 20)}")
    return notes
