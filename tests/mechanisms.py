"""Synthetic mechanisms with play, as stack files."""

import math


def places(count):
    turns = [2 * math.pi * index / count + 0.3 for index in range(count)]
    return [(round(50 * math.cos(turn), 3), round(30 * math.sin(turn), 3)) for turn in turns]


def plate(holes, sides=None, play=0.06):
    """A plate on pins, with two shifts and a turn. Each hole is round, or a polygon with so many sides."""
    dimensions, requirements = {"d0": {"nominal": play, "tol": 0.02}}, {}
    for hole, (x, y) in enumerate(places(holes)):
        dimensions |= {f"{axis}{hole}": {"nominal": 0, "tol": 0.1} for axis in "xy"}
        across, along = f"x{hole} + u - {y:.3f}*t", f"y{hole} + v + {x:.3f}*t"
        if sides is None:
            requirements[f"h{hole}"] = {"expr": f"d0 - hypot({across}, {along})", "min": 0}
        for side in range(sides or 0):
            c, s = (wave(2 * math.pi * side / sides) for wave in (math.cos, math.sin))
            requirements[f"h{hole}_{side}"] = {
                "expr": f"d0 - {c:.6f}*({across}) - {s:.6f}*({along})",
                "min": 0,
            }
    return {"dimensions": dimensions, "requirements": requirements, "gaps": {"u": {}, "v": {}, "t": {}}}


def floating_pins(count, radius):
    """A plate that slides, and does not turn, on pins that each scatter with a sigma of 1."""
    dimensions = {f"{axis}{pin}": "0 ±3" for pin in range(count) for axis in "xy"}
    circles = {f"h{pin}": {"expr": f"hypot(x{pin} - u, y{pin} - v)", "max": radius} for pin in range(count)}
    return {"dimensions": dimensions, "requirements": circles, "gaps": {"u": {}, "v": {}}}
