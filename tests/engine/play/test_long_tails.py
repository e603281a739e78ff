"""A shaft in two bearings, whose diameters are not normal. One of them can make a failure nearly alone."""

import json

import numpy as np
import pytest
from scipy import special, stats

import tolcli

BORE, SHAFT, PLACE = 0.004, 0.008 / 3, 0.02 / 3  # sigmas
LEVER = 200 / 120
STEP = 2e-4
SHAPES = {
    "gumbel": stats.gumbel_r(),
    "exponential": stats.expon(),
    "johnson": stats.johnsonsu(0, 2),
    "peaked": stats.laplace(),
}
WRITTEN = {"johnson": {"kind": "johnson", "tail": 0.5, "lean": 0}, "peaked": {"kind": "peaked", "power": 1}}


def shaft(distribution, clearance, limit):
    dimensions, requirements = {}, {"tip": {"expr": "u + 200*a", "max": limit, "holds": "every"}}
    for end in (0, 1):
        dimensions |= {
            f"bore{end}": {"size": f"{25 + clearance} ±0.012", "distribution": distribution},
            f"shaft{end}": {"size": "25 ±0.008", "distribution": distribution},
            f"x{end}": "120 ±0.02",
            f"y{end}": "85 ±0.02",
        }
        offset = f"hypot(u + {120 * end}*a - (x{end} - 120), v + {120 * end}*b - (y{end} - 85))"
        requirements[f"fit{end}"] = {"expr": f"(bore{end} - shaft{end})/2 - {offset}", "min": 0}
    gaps = {name: {} for name in "uvab"}
    return tolcli.loads(json.dumps({"dimensions": dimensions, "gaps": gaps, "requirements": requirements}))


def masses(shape, sigma, edges):
    ends = shape.mean() + edges / sigma * shape.std()
    return np.where(edges[1:] > 0, -np.diff(shape.sf(ends)), np.diff(shape.cdf(ends)))


def by_convolution(bores, shafts, clearance, limit):
    """It jams if a shaft is larger than its bore. Else each clearance moves the tip, on its lever."""
    chances = np.convolve(bores, shafts[::-1])
    plays = (clearance + STEP * (np.arange(len(chances)) - len(chances) // 2)) / 2
    fitting = np.clip(0.5 + 2 * plays / STEP, 0, 1)
    jams, chances = chances @ (1 - fitting), chances * fitting
    reaches = LEVER * plays[:, None] + (LEVER - 1) * plays
    passing = special.ndtr((reaches - limit) / (PLACE * np.hypot(LEVER, LEVER - 1)))
    return jams * (2 - jams) + chances @ passing @ chances


EDGES = STEP * (np.arange(-600, 602) - 0.5)


@pytest.mark.parametrize(
    ("name", "clearance", "limit"),
    [("gumbel", 0.04, 0.125), ("exponential", 0.06, 0.16), ("johnson", 0.06, 0.16), ("peaked", 0.04, 0.11)],
)
def test_a_rough_answer_misses_no_way_to_fail(name, clearance, limit):
    truth = by_convolution(*(masses(SHAPES[name], each, EDGES) for each in (BORE, SHAFT)), clearance, limit)
    found = tolcli.analyze(shaft(WRITTEN.get(name, name), clearance, limit), precision=0.05)
    assert found.ppm == pytest.approx(1e6 * truth, rel=0.08)
    assert not found.caveats
