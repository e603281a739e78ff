"""Formulas treated as outside programs: python -m tests.benchmarks.black_boxes [targets | standard] [SEEDS]"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import tolcli
from tests.outside_programs import as_black_box
from tests.reliability_problems import STANDARD

STACKS = Path(__file__).parents[2] / "stacks"
MOST_RUNS = 300


def sampled(job):
    name, stack_of, reference, seed = job
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = tolcli.sample(*as_black_box(stack_of(name), folder), seed=seed, max_runs=MOST_RUNS)
    is_answered = result.exit_code != 3
    low, high = result.ci or (0, 1e6)
    ppm, slack = reference
    holds = low <= ppm * (1 + slack) and ppm * (1 - slack) <= high
    print(
        f"  {name:16} {result.runs:3} runs {time.perf_counter() - start:4.0f} s  {result.ppm or 0:10.4g} ppm "
        f"({low:.4g} to {high:.4g}), true "
        f"{ppm:.4g}{'' if holds else '  MISSED'}{'' if is_answered else '  exit 3'}",
        flush=True,
    )
    return is_answered, result.runs, holds, abs((result.ppm or 0) / ppm - 1)


def example(name):
    return tolcli.load(STACKS / f"{name}.yaml", {"max_ppm": "1000000"}) if name != "four-branch" else 0


def problem(name):
    return STANDARD[name].stack


if __name__ == "__main__":
    jobs = [
        (n, example, (tolcli.analyze(example(n), precision=0.002).ppm, 0.002), s)
        for n in sys.argv[2:]
        if n not in STANDARD
        for s in range(int(sys.argv[1]))
    ]
    jobs += [
        (n, problem, (1e6 * STANDARD[n].reference, STANDARD[n].rel), s)
        for n in sys.argv[2:]
        if n in STANDARD
        for s in range(int(sys.argv[1]))
    ]
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(sampled, jobs))
