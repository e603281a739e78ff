"""The figures of docs/validation.md on steel parts: python -m tests.benchmarks.steel_parts [COUNT [SEED]]

It exits 1 if `tol` and the simulator disagree on any drawing.
"""

import argparse
import sys
import time
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import yaml

from tests.steel.judge import SECOND_ORDER, SHORTFALL, STANDARD_ERRORS, VERDICTS, judge
from tests.steel.notation import notation_drawing
from tests.steel.random_drawings import random_drawing

FAMILIES = {"gauges": random_drawing, "notation": notation_drawing}


def save(findings, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    notes = "".join(f"# {line}\n" for each in findings.disagreements for line in each.splitlines())
    text = yaml.safe_dump(findings.stack, allow_unicode=True, sort_keys=False, default_flow_style=None)
    path.write_text(notes + text, encoding="utf-8")


def show_ends(found):
    beyond = np.array([share for each in found for share in each.beyond])
    if not len(beyond):
        return
    short = np.maximum(-beyond, 0)
    print(f"\n{len(beyond)} ends of proven worst cases, in shares of the range")
    print(f"  passed by more than {SECOND_ORDER:.1%}: {(beyond > SECOND_ORDER).sum()}")
    print(f"  passed by at most {max(beyond.max(), 0):.3%}")
    print(f"  reached within 0.1%: {(short <= 0.001).sum()}")
    print(f"  reached within {SHORTFALL:.0%}: {(short <= SHORTFALL).sum()}")
    print(f"  missed by {np.median(short):.3%} in the median, and by at most {short.max():.2%}")
    if len(unproven := np.array([share for each in found for share in each.unproven])):
        print(
            f"{len(unproven)} ends that tol marks as not proven: {(unproven > SECOND_ORDER).sum()} passed, "
            f"by at most {max(unproven.max(), 0):.2%}; missed by at most {max(-unproven.min(), 0):.2%}"
        )


def show_statistics(found):
    print(
        f"\ntol less steel, in standard errors; chance alone gives an rms of 1, and under {STANDARD_ERRORS}"
    )
    for figure in found[0].errors:
        if len(errors := np.array([error for each in found for error in each.errors[figure]])):
            print(
                f"  {figure:12}{len(errors):4} compared: mean {errors.mean():+.2f}, "
                f"rms {np.sqrt(np.mean(errors**2)):.2f}, largest {np.abs(errors).max():.1f}"
            )
    verdicts = Counter(verdict for each in found for verdict in each.verdicts)
    print("\nWorst cases of fits:", ", ".join(f"{verdicts[k]} {k}" for k in VERDICTS))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("count", type=int, nargs="?", default=210, help="how many drawings of each family")
    parser.add_argument("seed", type=int, nargs="?", default=0, help="the first drawing's seed")
    parser.add_argument("--samples", type=int, default=4000, help="assemblies of each; with fits, half")
    parser.add_argument("--save", type=Path, help="a folder for the drawings that disagree")
    parser.add_argument("--minutes", type=float, default=np.inf, help="start no drawing after so long")
    parser.add_argument("--only", choices=FAMILIES, nargs=1, help="one family of drawings")
    options = parser.parse_args()
    found, traits, disagreeing = [], Counter(), Counter()
    deadline = time.monotonic() + 60 * options.minutes
    for seed, family in product(range(options.seed, options.seed + options.count), options.only or FAMILIES):
        if time.monotonic() > deadline:
            break
        drawing = FAMILIES[family](seed)
        found.append(findings := judge(drawing, options.samples, seed))
        traits.update(drawing.traits)
        for line in findings.disagreements:
            print(f"{family} {seed}: {line}", flush=True)
        if findings.unproven or any("open" in each for each in findings.verdicts):
            print(f"{family} {seed}: tol leaves a worst case open or not proven", flush=True)
        if findings.disagreements:
            disagreeing.update(drawing.traits)
            if options.save:
                save(findings, options.save / f"{family}-{seed}.yaml")
    print("\nDrawings with each trait, and those of them that disagree")
    for trait in sorted(traits):
        print(f"  {traits[trait]:4} {disagreeing[trait]:4}  {trait}")
    show_ends(found)
    show_statistics(found)
    count = sum(bool(each.disagreements) for each in found)
    print(f"\n{count} of {len(found)} drawings disagree; {time.process_time():.0f} s of CPU")
    return int(count > 0)


if __name__ == "__main__":
    sys.exit(main())
