"""How often the default method's 95% interval holds the known answer.

python -m tests.benchmarks.calibration [SEEDS [PRECISION [PROBLEM...]]]
"""

import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from tests.many_modes import MANY_MODES
from tests.reliability_problems import HARDER, STANDARD
from tolcli.engine.evaluation import evaluate
from tolcli.engine.probability import MethodSettings
from tolcli.model.assumptions import assume

PROBLEMS = STANDARD | HARDER | MANY_MODES


def measure(name, seeds, precision):
    problem = PROBLEMS[name]
    assembly, truth = problem.stack.assembly, problem.reference
    runs, seconds = [], []
    for seed in range(seeds):
        start = time.perf_counter()
        runs.append(
            evaluate(
                assembly, assume(assembly, "declared"), MethodSettings(seed=seed, precision=precision)
            ).system.probability
        )
        seconds.append(time.perf_counter() - start)
    errors = [run.value / truth - 1 for run in runs]
    covered = sum(run.ends[0] <= truth <= run.ends[1] for run in runs)
    known = problem.rel <= 1e-3 and runs[0].method in ("importance-sampling", "multivariate-normal")
    print(
        f"{name:16} {runs[0].method:20} bias {statistics.mean(errors):+7.2%}  worst "
        f"{max(map(abs, errors)):6.2%}  "
        f"covered {covered if known else '-':>3}  doubted {sum(bool(run.caveat) for run in runs)}  "
        f"{statistics.median(seconds):6.3f} s",
        flush=True,
    )
    return (covered, seeds) if known else (0, 0)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    precision, names = float(sys.argv[2]) if sys.argv[2:] else 0.01, sys.argv[3:] or list(PROBLEMS)
    with ProcessPoolExecutor(2) as pool:
        hits, trials = map(
            sum, zip(*pool.map(measure, names, [count] * len(names), [precision] * len(names)), strict=True)
        )
    print(f"{hits} of {trials} intervals hold the answer: {hits / max(trials, 1):.1%}")
