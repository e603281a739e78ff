"""How often the interval of solved play holds an answer found without tolcli.

python -m tests.benchmarks.play_calibration [SEEDS]

Pins that scatter alike fit exactly when the least circle round them is small enough. The size of their
pattern is independent of its shape and has a chi distribution, so only the shape needs sampling.
"""

import json
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import numpy as np
from scipy import special

import tolcli
from tests.mechanisms import floating_pins

# Pins, the radius, and millions of shapes.
PROBLEMS = [(3, 3.0, 4), (3, 5.0, 16), (4, 3.3, 16), (4, 4.5, 48), (6, 3.0, 24)]


def least_radius(points):
    """Of complex points, a row for each pin. By Helly's theorem it is the largest over all triples."""
    radii = []
    for a, b, c in combinations(points, 3):
        sides = np.abs([a - b, b - c, c - a]) ** 2
        longest, area = sides.max(axis=0), ((b - a).conj() * (c - a)).imag
        radii.append(np.where(2 * longest > sides.sum(axis=0), longest, sides.prod(axis=0) / area**2) / 4)
    return np.sqrt(np.max(radii, axis=0))


def reference(pins, radius, millions):
    rng, means = np.random.default_rng(0), []
    for _ in range(10 * millions):
        points = rng.standard_normal((pins, 10**5)) + 1j * rng.standard_normal((pins, 10**5))
        sizes = np.linalg.norm(points - points.mean(axis=0), axis=0)
        means.append(special.chdtrc(2 * pins - 2, (radius * sizes / least_radius(points)) ** 2).mean())
    return statistics.mean(means), statistics.stdev(means) / len(means) ** 0.5


def measure(problem, seeds):
    (truth, error), stack = reference(*problem), tolcli.loads(json.dumps(floating_pins(*problem[:2])))
    runs = [tolcli.analyze(stack, seed=seed).probability for seed in range(seeds)]
    errors, held = [run.value / truth - 1 for run in runs], sum(r.ends[0] <= truth <= r.ends[1] for r in runs)
    print(
        f"{problem[0]} pins, {truth:.3g} ±{2 * error / truth:.2%}: bias "
        f"{statistics.mean(errors):+.2%}, worst "
        f"{max(map(abs, errors)):.2%}, held {held} of {seeds}, doubted "
        f"{sum(bool(run.caveat) for run in runs)}",
        flush=True,
    )
    return held


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    with ProcessPoolExecutor(2) as pool:
        hits = sum(pool.map(measure, PROBLEMS, [count] * len(PROBLEMS)))
    print(f"{hits} of {count * len(PROBLEMS)} intervals hold the answer")
