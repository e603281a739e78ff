"""How often the range of `tol fit` holds the true ppm, as the table of docs/validation.md.

python -m tests.benchmarks.fit_calibration [DATA_SETS [FIRST_SEED [WORD...]]]
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tests.synthetic_processes import KINDS


def row(name, seeds):
    kind = KINDS[name]()
    results = ((each.ppm, *each.data_ci, bool(each.doubts)) for each in map(kind.fit, seeds))
    ppm, low, high, doubted = np.transpose(list(results))
    cells = [
        name,
        f"{float(f'{kind.ppm:.3g}'):g}",
        f"{((low <= kind.ppm) & (kind.ppm <= high)).sum()}",
        f"{(high < kind.ppm).sum()}",
        f"{np.median(ppm) / kind.ppm:.2f}",
        f"{float(f'{np.median(low):.2g}'):g} to {float(f'{np.median(high):.2g}'):g}",
        f"{doubted.sum():.0f}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    count, first = (int(each) for each in [*sys.argv[1:3], *["100", "0"][len(sys.argv) - 1 :]])
    names = [name for name in KINDS if any(word in name for word in sys.argv[3:] or [""])]
    print("| process | true ppm | held | range too low | median / true | median range | in doubt |")
    print("| --- " * 7 + "|")
    with ProcessPoolExecutor(2) as pool:
        for line in pool.map(row, names, [range(first, first + count)] * len(names)):
            print(line, flush=True)
