"""`holds: random` and `operating` against plain simulation on random stacks.

python -m tests.benchmarks.questions [COUNT [KIND...]]
"""

import json
import math
import statistics
import sys
import time

import tolcli
from tests import moving_stacks
from tests.moving_stacks import EXACT_FLOATS, OPERATING, WALKED_FLOATS, random_case
from tolcli.engine.evaluation import evaluate
from tolcli.engine.probability import MethodSettings
from tolcli.model.assumptions import assume

TOO_FAR = 4.0  # standard errors


def compare(kind, seed):
    case = random_case(kind, seed)
    assembly, start = tolcli.loads(json.dumps(case.stack)).assembly, time.process_time()
    found = evaluate(assembly, assume(assembly, "declared"), MethodSettings(), every_requirement=False)
    answer, seconds = found.system.probability, time.process_time() - start
    errors, share = case.disagreement(answer.ppm, answer.ci, seed)
    if abs(errors) > 3 or found.caveats:
        off = f"{errors:+.1f} standard errors, or {share:+.1%}, off"
        print(f"{kind.__name__} {seed}: {answer.ppm:.5g} ppm is {off}", *found.caveats, flush=True)
    return errors, share, bool(found.caveats), seconds


def main(count, kinds):
    is_sound = True
    for kind in kinds:
        errors, shares, doubted, seconds = zip(*(compare(kind, seed) for seed in range(count)), strict=True)
        print(
            f"{kind.__name__}: {count} stacks, {sum(doubted)} doubted; standard errors: mean "
            f"{statistics.mean(errors):+.2f}, rms {math.hypot(*errors) / count**0.5:.2f}, worst "
            f"{max(map(abs, errors)):.1f}; mean difference {statistics.mean(shares):+.1%}; "
            f"median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s",
            flush=True,
        )
        is_sound &= all(abs(error) < TOO_FAR or caveat for error, caveat in zip(errors, doubted, strict=True))
    return is_sound


if __name__ == "__main__":
    chosen = [getattr(moving_stacks, name) for name in sys.argv[2:]] or [
        *EXACT_FLOATS,
        *WALKED_FLOATS,
        *OPERATING,
    ]
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 10, chosen))
