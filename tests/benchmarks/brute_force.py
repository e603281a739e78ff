"""The default answer against plain simulation on random stacks.

python -m tests.benchmarks.brute_force [COUNT [patterns]]
"""

import json
import statistics
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import tolcli
from tests.random_stacks import disagreement, random_pattern, random_stack


def compare(seed):
    stack = (random_pattern if "patterns" in sys.argv else random_stack)(seed)
    result = tolcli.analyze(tolcli.loads(json.dumps(stack)))
    errors = disagreement(stack, result.probability, 20_000 if "gaps" in stack else 1_000_000, seed)
    if abs(errors) > 3 or result.doubts:
        print(
            f"seed {seed}: {result.ppm:.5g} ppm by {result.method} is {errors:+.1f} standard errors off",
            *result.doubts,
            flush=True,
        )
    return errors, result.method, bool(result.doubts)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        errors, methods, doubted = zip(
            *pool.map(compare, range(int(sys.argv[1]) if sys.argv[1:] else 400)), strict=True
        )
    print(f"{len(errors)} stacks, {sum(doubted)} doubted: {dict(Counter(methods))}")
    print(
        f"standard errors: mean {statistics.mean(errors):+.2f}, sd {statistics.stdev(errors):.2f}, "
        f"worst {max(map(abs, errors)):.1f}"
    )
