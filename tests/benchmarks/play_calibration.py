"""How often the interval of solved play holds an answer found without tolcli.

python -m tests.benchmarks.play_calibration [SEEDS]
"""

import json
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import tolcli
from tests import floating_plate
from tests.mechanisms import floating_pins

# Millions of patterns to sample; the pins and the radius; any limit in every position, and what it adds.
PROBLEMS = [
    (4, 3, 3.0),
    (16, 3, 5.0),
    (16, 4, 3.3),
    (48, 4, 4.5),
    (24, 6, 3.0),
    (40, 20, 3.6),
    (8, 3, 5.0, 7.4, "normal"),
    (16, 6, 5.0, 6.0, "normal"),
    (8, 4, 5.0, 6.8, "uniform"),
    (8, 4, 5.0, 7.0, "kinked"),
]


def reference(millions, pins, radius, *limit):
    rng, means = np.random.default_rng(0), []
    for _ in range(50 * millions):
        points = floating_plate.scattered(pins, 20_000, rng)
        passing = floating_plate.passing_chances(points, radius, *limit).mean() if limit else 0.0
        means.append(floating_plate.jam_chances(points, radius).mean() + passing)
    return statistics.mean(means), statistics.stdev(means) / len(means) ** 0.5


def measure(problem, seeds):
    (truth, error), (_, pins, radius, *limit) = reference(*problem), problem
    text = floating_plate.with_a_limit(pins, radius, *limit) if limit else floating_pins(pins, radius)
    stack = tolcli.loads(json.dumps(text))
    runs = [tolcli.analyze(stack, seed=seed).probability for seed in range(seeds)]
    errors, held = [run.value / truth - 1 for run in runs], sum(r.ends[0] <= truth <= r.ends[1] for r in runs)
    print(
        f"{pins} pins{f' and a {limit[1]} limit' if limit else ''}, {truth:.3g} ±{2 * error / truth:.2%}: "
        f"bias {statistics.mean(errors):+.2%}, worst {max(map(abs, errors)):.2%}, held {held} of {seeds}, "
        f"doubted {sum(bool(run.caveat) for run in runs)}",
        flush=True,
    )
    return held


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    with ProcessPoolExecutor(2) as pool:
        hits = sum(pool.map(measure, PROBLEMS, [count] * len(PROBLEMS)))
    print(f"{hits} of {count * len(PROBLEMS)} intervals hold the answer")
