"""Stacks as engineers write them: the default answer against simulation, and against each release.

python -m tests.benchmarks.differential [COUNT [FIRST_SEED]]

The releases are unpacked from this repository's history. It exits 1 if any answer of ours is wrong, or if a
difference from a release has no explanation.
"""

import io
import json
import math
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.engineers_stacks import corner_range, random_case, simulated

ROOT = Path(__file__).parents[2]
RELEASES = ("755c325", "09c26cf")
FAR = 4.5  # standard errors: chance alone gives that once in 150 000
UNEXPLAINED = "unexplained"
# What each tree is asked, in a process of its own. It uses only the public API.
_ASKING = """
import json, sys, tolcli
for line in sys.stdin:
    try:
        result = tolcli.analyze(tolcli.loads(line))
        found = {"ppm": result.ppm, "ci": result.ci, "method": result.method, "doubts": result.doubts,
                 "warnings": result.warnings, "range": result.requirements["r0"].worst_case}
    except Exception as error:
        found = {"refused": str(error)}
    print(json.dumps(found))
"""


def answers_of(tree, cases):
    stacks = "".join(json.dumps(each.stack) + "\n" for each in cases)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(tree)}
    done = subprocess.run(
        [sys.executable, "-c", _ASKING],
        input=stacks,
        cwd=tree,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


def unpacked(commit, folder):
    """None if the history does not reach that commit."""
    done = subprocess.run(["git", "archive", commit, "tolcli"], cwd=ROOT, capture_output=True, check=False)
    if done.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(Path(folder, commit), filter="data")
    return Path(folder, commit)


def _figure(answer):
    """The probability, and its standard error."""
    low, high = answer["ci"] or (answer["ppm"],) * 2
    return answer["ppm"] / 1e6, (high - low) / 4e6 + 1e-6 * answer["ppm"] / 1e6


def apart(answer, other):
    """In standard errors of both."""
    value, error = _figure(answer)
    return (value - other[0]) / (math.hypot(error, other[1]) + 1e-300)


def fault_of(answer, case, truth):
    """What is wrong with an answer, if anything."""
    if "refused" in answer:
        return "refused"
    if answer["doubts"]:
        return "in doubt"
    if abs(apart(answer, truth)) > FAR:
        return "wrong"
    if any("plain sample" in each for each in answer["warnings"]):
        return "overruled by the witness"
    low, high = corner_range(case)
    slack = 1e-5 * (high - low)
    if answer["range"] and not (answer["range"][0] <= low + slack and high - slack <= answer["range"][1]):
        return "too narrow at worst case"
    return None


def difference(ours, theirs, case, truth):
    """Why a release gives something else than we do; "same" if it does not."""
    if fault := fault_of(theirs, case, truth):
        return f"the release is {fault}" if fault != "refused" else "the release refuses it"
    if fault := fault_of(ours, case, truth):
        return f"we are {fault}"
    return "same" if abs(apart(ours, _figure(theirs))) <= FAR else UNEXPLAINED


def compare(seeds, trees, assemblies=2_000_000):
    """For each seed: its case, our answer and fault, the simulation, and the difference from each release."""
    cases = [random_case(seed) for seed in seeds]
    truths = [simulated(case, assemblies, seed) for seed, case in zip(seeds, cases, strict=True)]
    ours, *theirs = (answers_of(tree, cases) for tree in (ROOT, *trees))
    return [
        (
            case,
            own,
            fault_of(own, case, truth),
            truth,
            [difference(own, each, case, truth) for each in others],
        )
        for case, truth, own, *others in zip(cases, truths, ours, *theirs, strict=True)
    ]


def main(count=930, first=0):
    seeds = range(first, first + count)
    chunks = [seeds[start : start + 31] for start in range(0, count, 31)]
    rows = []
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2) as pool:
        trees = [unpacked(commit, folder) for commit in RELEASES]
        if None in trees:
            sys.exit("the history lacks a release; fetch all of it")
        for chunk, found in zip(chunks, pool.map(compare, chunks, [trees] * len(chunks)), strict=True):
            rows += found
            for seed, (case, own, fault, truth, differences) in zip(chunk, found, strict=True):
                if fault or UNEXPLAINED in differences:
                    simulation = f"simulated {1e6 * truth[0]:.5g} ±{2e6 * truth[1]:.2g}"
                    print(
                        f"seed {seed}, {case.form}: {fault}; {differences}; {simulation}; {own}", flush=True
                    )
    errors = [apart(own, truth) for _, own, _, truth, _ in rows if own.get("ppm") is not None]
    print(f"{count} stacks: {dict(Counter(own.get('method') for _, own, *_ in rows))}")
    print(f"under 10 ppm: {sum(row[3][0] < 1e-5 for row in rows)}")
    print(f"faults: {dict(Counter(row[2] for row in rows if row[2]))}")
    print(
        f"standard errors from the simulation: mean {statistics.mean(errors):+.2f}, "
        f"sd {statistics.stdev(errors):.2f}, worst {max(map(abs, errors)):.1f}"
    )
    for index, commit in enumerate(RELEASES):
        print(commit)
        for why, number in Counter(row[4][index] for row in rows).most_common():
            forms = Counter(row[0].form for row in rows if row[4][index] == why)
            print(f"  {number:4} {why}" + ("" if why == "same" else f": {dict(forms.most_common(12))}"))
    return int(any(row[2] not in (None, "in doubt") or UNEXPLAINED in row[4] for row in rows))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
