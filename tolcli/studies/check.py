"""Many stack files judged at once, as a CI check."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from tolcli.engine.probability import Answer
from tolcli.errors import InputError, Problem
from tolcli.exit_codes import BAD_INPUT, MET, MISSED, UNTRUSTWORTHY
from tolcli.files.source import decode, read_bytes
from tolcli.stackfile.stack import Stack, load
from tolcli.stackfile.syntax.document import MAX_BYTES
from tolcli.studies.shared.evaluation import Evaluation, evaluate_model, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import LimitCheck, Outcome

_SUFFIXES = (".yaml", ".yml")
_SKIPPED_FOLDERS = ("node_modules", "__pycache__", "site-packages")
_SNIFFED_BYTES = 64 * 2**20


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
        return False if False in verdicts else True if self.exit_code == MET and True in verdicts else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{each.path}: {warning}"
            for each in self.files
            if each.outcome
            for warning in each.outcome.warnings
        )


def check(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    set: Mapping[str, object] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    **options: Unpack[StudyKeywords],
) -> CheckRun:
    """`baseline` is the JSON of an earlier check."""
    setup = StudySetup.of(options)
    given = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    earlier = None if baseline is None else _baseline(baseline)
    stacks: dict[str, str] = {}
    others = []
    for path in given:
        for file in _yaml_under(path) if os.path.isdir(path) else [path]:
            if file == path or _may_be_stack(file):
                stacks.setdefault(os.path.realpath(file), file)
            else:
                others.append(file)
    if not stacks:
        passed_over = f" ({len(others)} other YAML files were passed over)" if others else ""
        raise InputError(
            f"no stack file was found in {', '.join(given)}{passed_over}; "
            "name a .yaml file, or a folder that holds one"
        )
    files = [_judged(file, set or {}, setup) for file in stacks.values()]
    if earlier is None:
        return CheckRun(setup, tuple(files), tuple(others))
    files = [replace(each, baseline_ppm=earlier.pop(_key(each.path), None)) for each in files]
    return CheckRun(setup, tuple(files), tuple(others), True, tuple(earlier))


def _yaml_under(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(Problem(f"cannot be read: {error.strerror}", error.filename))

    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and name not in _SKIPPED_FOLDERS
        )
        for name in sorted(files):
            path = os.path.normpath(os.path.join(parent, name))
            if (
                name.lower().endswith(_SUFFIXES)
                and not name.startswith("._")
                and (os.path.isfile(path) or not os.path.exists(path))
            ):
                yield path


def _may_be_stack(path: str) -> bool:
    """By its words and not its syntax, so that a broken stack is an error and a template of
    some other tool is not.
    """
    try:
        text = decode(*read_bytes(path, _SNIFFED_BYTES)).text[:MAX_BYTES]
    except InputError:
        return True

    def has(key: str) -> bool:
        return bool(re.search(rf"(?im)(?:^[ \t]*|[{{,] ?)[\"']?(?:{key})[\"']?[ \t]*:", text))

    signs = [has(r"dim\w{4,9}"), has(r"req\w{6,11}"), has("max_ppm|terms|nominal|cpk?") or "±" in text]
    return sum(signs) >= 2 or bool(re.search(r"(?im)^dimensions[ \t]*:", text))


def _judged(path: str, changes: Mapping[str, object], setup: StudySetup) -> FileVerdict:
    setup.settings.progress(f"checking {path}")
    try:
        stack = load(path, changes)
        evaluation, notes = evaluate_model(stack.assembly, setup, every_requirement=False)
        checks = (*evaluation.ppm_checks, *worst_case_checks(stack, stack.assembly))
    except InputError as error:
        return FileVerdict(
            path, BAD_INPUT, problems=tuple(replace(p, file=p.file or path) for p in error.problems)
        )
    except Exception as error:  # a fault of ours in one file must not hide the verdict on the others
        return FileVerdict(
            path,
            UNTRUSTWORTHY,
            problems=(Problem(f"tol itself failed ({error!r}); please report this", path),),
        )
    outcome = Outcome(stack=stack, checks=checks, notes=tuple(notes), method_doubts=evaluation.doubts)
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
        stack.document.line(("requirements", name)),
        name if check.requirement is None and len(shares) > 1 else None,
    )


def _key(path: str) -> str:
    return Path(os.path.relpath(path.replace("\\", "/"))).as_posix()


def _baseline(path: str | os.PathLike[str]) -> dict[str, float | None]:
    source = decode(*read_bytes(path, _SNIFFED_BYTES))
    try:
        return {
            _key(each["path"]): None if each["ppm"] is None else float(each["ppm"])
            for each in json.loads(source.text)["files"]
        }
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            Problem("is not a baseline; make one with 'tol check PATH --json > old.json'", source.name)
        ) from None
