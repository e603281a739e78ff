"""One piece of work, timed in a process of its own so that its memory is its own too.

python -m tests.benchmarks.contenders NAME[:PROBLEM] RUNS
"""

import json
import os
import statistics
import sys
import time
from functools import partial
from unittest import mock

from tests.benchmarks import peers, workloads

TIMED_COMBINATIONS = 500
TIMED_SOLVES = 20_000


def ours(source, model="declared", **settings):
    """The assembly's probability alone, since that is all that the peer computes."""
    import tolcli
    from tolcli.engine.evaluation import evaluate
    from tolcli.engine.probability import MethodSettings
    from tolcli.model.assumptions import assume
    from tolcli.model.distributions.panels import tail_panels

    text = (
        workloads.drifting(source) if isinstance(source, int) else (peers.STACKS / source).read_text("utf-8")
    )
    # Distributions keep their tables, so each run gets a stack that has none yet.
    fresh = iter(
        [tolcli.loads(text).assembly for _ in range(int(sys.argv[2]) + 1)] if isinstance(source, str) else ()
    )

    def run():
        tail_panels.cache_clear()
        assembly = next(fresh, None) or tolcli.loads(text).assembly
        result = evaluate(assembly, assume(assembly, model), MethodSettings(**settings)).system.probability
        assert result.caveat is None, result.caveat
        return result.value

    return run


def forget():
    for module in [each for key, each in sys.modules.items() if key.startswith("tolcli")]:
        for cached in [each for each in vars(module).values() if hasattr(each, "cache_clear")]:
            cached.cache_clear()


def whole_analysis(name):
    """From the text of the stack to all that analyze says."""
    import tolcli

    text = (
        workloads.MECHANISMS[name]()
        if name in workloads.MECHANISMS
        else (peers.STACKS / name).read_text("utf-8")
    )

    def run():
        forget()
        result = tolcli.analyze(tolcli.loads(text))
        assert not result.doubts, result.doubts
        return result.probability.value

    return run


def cover_by_clarabel():
    import numpy as np

    from tests.benchmarks import round_play

    return lambda: float(
        (round_play.best_margins(*round_play.cover(np.random.default_rng(0), TIMED_SOLVES)) < 0).mean()
    )


def many_modes(name):
    from tests.many_modes import MANY_MODES
    from tolcli.engine.evaluation import evaluate
    from tolcli.engine.probability import MethodSettings
    from tolcli.model.assumptions import assume

    def run():
        forget()
        assembly = MANY_MODES[name].stack.assembly
        return evaluate(
            assembly, assume(assembly, "declared"), MethodSettings(precision=0.01)
        ).system.probability.value

    return run


def many_modes_peer(name):
    from tests.many_modes import MANY_MODES

    return peers.subset_sampling(MANY_MODES[name].expr, list(MANY_MODES[name].dimensions))


def on_one_core(run):
    def limited():
        with mock.patch.object(os, "cpu_count", lambda: 1):
            return run()

    return limited


crude = partial(ours, "clearance.yaml", "centered", method="monte-carlo", samples=10**7)
CONTENDERS = {
    "pin": partial(ours, "pin.yaml", precision=1e-6),
    "pin_peer": peers.pin_nested,
    "centred": partial(ours, "clearance.yaml", "centered", precision=1.96 * 0.01),
    "centred_peer": peers.clearance_importance,
    "drift": partial(ours, "clearance.yaml"),
    "drift_peer": partial(peers.clearance_form_in_monte_carlo, TIMED_COMBINATIONS),
    "analysis": whole_analysis,
    "cover_peer": cover_by_clarabel,
    "modes": many_modes,
    "modes_peer": many_modes_peer,
    "crude": crude,
    "crude_one_core": lambda: on_one_core(crude()),
    "crude_peer": peers.clearance_crude,
    **{f"parts_{count}": partial(ours, count) for count in (20, 200, 2000)},
}

if __name__ == "__main__":
    kind, _, problem = sys.argv[1].partition(":")
    work, seconds = CONTENDERS[kind](*filter(None, [problem])), []
    for _ in range(int(sys.argv[2]) + 1):
        start = time.perf_counter()
        probability = work()
        seconds.append(time.perf_counter() - start)
    # The first run pays for imports.
    print(json.dumps({"seconds": statistics.median(seconds[1:]), "ppm": 1e6 * probability}))
