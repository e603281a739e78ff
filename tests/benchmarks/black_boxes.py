"""Formulas as outside programs, counted in runs: python -m tests.benchmarks.black_boxes [SEEDS]"""

import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import tolcli
from tests.benchmarks.peers import STACKS
from tests.outside_programs import as_black_box
from tests.reliability_problems import STANDARD
from tolcli.engine.limit_state import LimitState
from tolcli.engine.space import StandardSpace
from tolcli.model.population import Population

TARGETS = {"clutch": 40, "clearance": 120, "four-branch": 150}
MOST_RUNS, MOST_INPUTS = 300, 10


class Trial(NamedTuple):
    is_answered: bool
    runs: int
    holds: bool
    off: float


def stack_of(name):
    return STANDARD[name].stack if name in STANDARD else tolcli.load(STACKS / f"{name}.yaml")


def reference(name):
    """In ppm, and how well it is known. For an example it is the formula itself, sampled finely."""
    if name in STANDARD:
        return 1e6 * STANDARD[name].reference, STANDARD[name].rel
    return tolcli.analyze(stack_of(name), precision=0.002).ppm, 0.002


def trial(job):
    name, seed, (ppm, slack) = job
    with tempfile.TemporaryDirectory() as folder:
        result = tolcli.sample(*as_black_box(stack_of(name), folder), seed=seed, max_runs=MOST_RUNS)
    low, high = result.ci or (0, 1e6)
    holds = low <= ppm * (1 + slack) and ppm * (1 - slack) <= high
    return Trial(result.exit_code != 3, result.runs, holds, abs((result.ppm or 0) / ppm - 1))


def peer(name):
    """FORM by forward differences, then importance sampling at its design point to ±5%, for each limit.

    It is given the problem in standard normal space, so that drift costs it nothing.
    """
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(0)
    assembly, ppm, calls = stack_of(name).assembly, 0.0, []
    for margin in assembly.demands.margins:
        space = StandardSpace(Population.declared(assembly), margin.formula.names)
        state = LimitState([margin.formula], space)

        def black_box(scores, state=state):
            calls.append(len(scores))
            return state.at(np.array(scores).T).T

        function = ot.MemoizeFunction(ot.PythonFunction(space.size, 1, func_sample=black_box))
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-3, function.getEvaluation()))
        vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(space.size)))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint([0.1] * space.size)
        solver.setMaximumAbsoluteError(1e-2)
        solver.setMaximumRelativeError(1e-2)
        form = ot.FORM(solver, ot.ThresholdEvent(vector, ot.Less(), 0.0))
        form.run()
        sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
        sampling.setBlockSize(100)
        sampling.setMaximumOuterSampling(10_000)
        sampling.setMaximumCoefficientOfVariation(0.05 / 1.96)
        sampling.run()
        ppm += 1e6 * sampling.getResult().getProbabilityEstimate()
    return sum(calls), ppm


def summary(trials):
    answered = [each for each in trials if each.is_answered]
    if not answered:
        return f"0 of {len(trials)} answered"
    runs = [each.runs for each in answered]
    return (
        f"{len(answered)} of {len(trials)} answered, in {statistics.median(runs):g} "
        f"runs (at most {max(runs)}); "
        f"{sum(each.holds for each in answered)} intervals hold; at worst "
        f"{max(e.off for e in answered):.1%} off"
    )


def main(seeds):
    standard = [name for name, each in STANDARD.items() if len(each.dimensions) <= MOST_INPUTS]
    references, found = {name: reference(name) for name in (*TARGETS, *standard)}, {}
    with ProcessPoolExecutor() as pool:
        for name, known in references.items():
            found[name] = list(pool.map(trial, [(name, seed, known) for seed in range(seeds)]))
            print(f"{name:12} {summary(found[name])}", flush=True)
            if name in TARGETS:
                calls, ppm = peer(name)
                verdict = (
                    "met" if all(e.is_answered and e.runs <= TARGETS[name] for e in found[name]) else "MISSED"
                )
                print(
                    f"  target {TARGETS[name]}: {verdict}. OpenTURNS: {calls} calls, "
                    f"{ppm / known[0] - 1:+.0%}"
                )
    print(f"All {len(standard)} standard problems: {summary([e for name in standard for e in found[name]])}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
