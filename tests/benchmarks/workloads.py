"""Synthetic stacks and tables of the sizes that the speed targets name."""

import json
import math
import random

from tests.assemblies import FOUR, flange, row_of_blocks, studs, tower
from tests.mechanisms import plate


def drifting(count, seed=0, costed=False):
    """A linear chain of unlike drifting parts, with a limit at some tens of ppm."""
    rng = random.Random(seed)
    parts = [(round(rng.uniform(0.02, 0.3), 4), round(rng.uniform(1.5, 2.5), 2)) for _ in range(count)]
    limit = 1.25 * math.hypot(*(half_width for half_width, _ in parts))
    lines = ["max_ppm: 100", "defaults: {batches: uniform}", "dimensions:"]
    for index, (half_width, cp_max) in enumerate(parts):
        cost = f", cost: {{kind: reciprocal, b: {rng.uniform(0.5, 3):.2f}}}" if costed else ""
        lines.append(f"  d{index}: {{size: 0 ±{half_width}, cp_max: {cp_max}{cost}}}")
    formula = " + ".join(f"d{index}" for index in range(count))
    return "\n".join([*lines, "requirements:", f"  y: {{expr: {formula}, max: {limit:.4f}}}", ""])


def holes(count, unlike=False, datum=False):
    """A pattern of drifting holes, each with a cost."""
    lines = [
        "max_ppm: 100",
        "defaults: {cp: 1.33, cp_max: 2, batches: uniform, cost: reciprocal}",
        "dimensions:",
    ]
    lines += [f"  {axis}{i}: 0 ±{0.1 - unlike * i / 1000:.3f}" for i in range(count) for axis in "xy"]
    lines += ["  u: 0 ±0.05", "  v: 0 ±0.05"] * datum
    each = ", ".join(f"hypot(x{i}{' - u' * datum}, y{i}{' - v' * datum})" for i in range(count))
    return "\n".join(
        [*lines, "requirements:", f'  position: {{expr: "max({each})", max: {0.13 + 0.015 * datum}}}', ""]
    )


def measurements(rows):
    """For drifting(2): a heading, then batches of 1000 with a row for each assembly."""
    rng = random.Random(0)
    yield ["batch", "d0", "d1"]
    for batch in range(rows // 1000):
        shifts = rng.uniform(-0.02, 0.02), rng.uniform(-0.02, 0.02)
        for _ in range(1000):
            yield [f"L{batch}", *(round(rng.gauss(shift, 0.03), 4) for shift in shifts)]


def connector(pins):
    return studs([(8 * number - 4 * pins, 0) for number in range(pins)], "8.53 +0.1/-0")


# Each with its target, in times the pin.
MANY_CONTACTS = {"24 pins": (connector(24), 30), "40 pins": (connector(40), 30), "12 bolts": (flange(12), 10)}
_ROW = {"length": {"expr": "x(b49.end)", "max": 1503}}
MECHANISMS = {
    "plate": lambda: json.dumps(plate(8, 8, play=0.11)),
    "50 on high points": lambda: json.dumps(row_of_blocks(50) | {"requirements": _ROW}),
    "four studs": lambda: json.dumps(studs(FOUR)),
    **{f"tower of {count}": lambda count=count: json.dumps(tower(count)) for count in (25, 50, 100, 200)},
}
