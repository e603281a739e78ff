"""Many stack files judged at once, as a CI check."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Unpack

from tolcli.engine.evaluation import Evaluation
from tolcli.engine.limit_checks import LimitCheck
from tolcli.engine.probability import Answer
from tolcli.errors import InputError, NoAnswer, Problem
from tolcli.exit_codes import BAD_INPUT, MET, MISSED, UNTRUSTWORTHY
from tolcli.stackfile.stack import Stack, load
from tolcli.studies.checking.baseline import key_of, read_baseline
from tolcli.studies.checking.discovery import stack_files
from tolcli.studies.shared.evaluation import evaluate_model, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import Outcome


@dataclass(frozen=True)
class Finding:
    """A limit that is not met, and the line to look at."""

    check: LimitCheck
    line: int
    culprit: str | None  # for the assembly's limit: the requirement that fails most


@dataclass(frozen=True)
class FileVerdict:
    path: str
    exit_code: int
    outcome: Outcome | None = None
    probability: Answer | None = None
    findings: tuple[Finding, ...] = ()
    problems: tuple[Problem, ...] = ()
    baseline_ppm: float | None = None

    @property
    def passed(self) -> bool | None:
        return self.outcome.passed if self.outcome else None

    @property
    def ppm(self) -> float | None:
        return self.probability.ppm if self.probability else None


@dataclass(frozen=True)
class CheckRun:
    setup: StudySetup
    files: tuple[FileVerdict, ...]
    passed_over: tuple[str, ...]  # YAML files that are no stacks
    has_baseline: bool = False
    gone: tuple[str, ...] = ()  # in the baseline, but not checked now

    @property
    def exit_code(self) -> int:
        codes = {each.exit_code for each in self.files}
        return next((code for code in (BAD_INPUT, MISSED, UNTRUSTWORTHY) if code in codes), MET)

    @property
    def passed(self) -> bool | None:
        verdicts = [each.passed for each in self.files]
        if False in verdicts:
            return False
        return True if self.exit_code == MET and True in verdicts else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{each.path}: {warning}"
            for each in self.files
            if each.outcome
            for warning in each.outcome.warnings
        )

    @property
    def in_verdict(self) -> tuple[str, ...]:
        """The warnings that a file's own line gives in its own words."""
        outcomes = ((each.path, each.outcome) for each in self.files if each.outcome)
        return tuple(f"{path}: {warning}" for path, outcome in outcomes for warning in outcome.in_verdict)


def check(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    set: Mapping[str, object] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    skip_others: bool = False,
    **options: Unpack[StudyKeywords],
) -> CheckRun:
    """Judge many stack files at once, as a gate in CI does.

    Parameters
    ----------
    paths : path or iterable of paths
        Stack files, and folders to search for them.
    set : mapping, optional
        Values to override in every file, as for `load`.
    baseline : path, optional
        What an earlier ``tol check --json`` printed, to set each ppm beside.
    skip_others : bool, default False
        Pass over files that are named but are no stacks. Those in folders always are.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``.

    Returns
    -------
    CheckRun
        files : tuple
            For each stack, its `path`, `passed` and `ppm`.
        passed : bool or None
            False if any file misses a limit. None if none states one, or a fault or a caveat leaves it open.
        exit_code : int
            2 if a file is faulty, else 1 if one misses a limit, else 3 if one has a caveat, else 0.

    Raises
    ------
    InputError
        If an option or the baseline is not valid, or no stack file is found. A faulty stack raises nothing.

    Examples
    --------
    >>> result = tolcli.check(["stacks/pin.yaml"])
    >>> result.exit_code, [(each.path, round(each.ppm, 2)) for each in result.files]
    (0, [('stacks/pin.yaml', 8.22)])
    """
    setup = StudySetup.of(options)
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    given = [os.fspath(path) for path in paths]
    earlier = None if baseline is None else read_baseline(baseline)
    stacks, others = stack_files(given, skip_others)
    files = [_judged(file, set or {}, setup) for file in stacks]
    if earlier is None:
        return CheckRun(setup, tuple(files), tuple(others))
    files = [replace(each, baseline_ppm=earlier.pop(key_of(each.path), None)) for each in files]
    return CheckRun(setup, tuple(files), tuple(others), True, tuple(earlier))


def _judged(path: str, changes: Mapping[str, object], setup: StudySetup) -> FileVerdict:
    setup.settings.progress(f"checking {path}")
    try:
        stack = load(path, changes)
        evaluation, notes = evaluate_model(stack.assembly, setup, every_requirement=False)
        checks = (*evaluation.ppm_checks, *worst_case_checks(stack, stack.assembly))
    except InputError as error:
        code = UNTRUSTWORTHY if isinstance(error, NoAnswer) else BAD_INPUT
        return FileVerdict(
            path, code, problems=tuple(replace(p, file=p.file or path) for p in error.problems)
        )
    except Exception as error:  # a fault of ours in one file must not hide the verdict on the others
        return FileVerdict(
            path,
            UNTRUSTWORTHY,
            problems=(Problem(f"tol itself failed ({error!r}); please report this", path),),
        )
    if stack.cad and stack.cad.has_changed():
        notes = [*notes, f"its model {stack.cad.path} has changed; 'tol sync' brings the stack up to date"]
    outcome = Outcome(stack=stack, checks=checks, notes=tuple(notes), method_caveats=evaluation.caveats)
    findings = tuple(_finding(stack, evaluation, each) for each in checks if not each.met)
    return FileVerdict(path, outcome.exit_code, outcome, evaluation.system.probability, findings)


def _finding(stack: Stack, evaluation: Evaluation, check: LimitCheck) -> Finding:
    requirements, system = stack.assembly.requirements, evaluation.system
    shares = dict.fromkeys(requirements, 0.0)
    for margin, probability in zip(system.margins, system.worst.estimate.by_margin, strict=False):
        for name in dict(margin.sources).keys() & shares.keys():
            shares[name] += probability.value if probability else 0.0
    name = check.requirement or max(shares, key=shares.__getitem__)
    return Finding(
        check,
        stack.document.line(stack.place_of_requirement(name)),
        name if check.requirement is None and check.max_ppm is not None and len(shares) > 1 else None,
    )
