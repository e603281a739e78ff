"""Seeded random stacks with a float or with operating names, and a plain simulation of each.

Nothing here shares code with the product. A float is drawn by rejection from a box round its play. An
operating range is tried on a dense grid, or has its worst point in closed form. Every size has the same score
in the formula and in the simulation: its deviation over a third of its tolerance.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.random_stacks import _dimension, draw_parts

_PILOT, _BLOCK = 20_000, 20_000
_MOST_TRIES = 3000  # for a position; parts with none count as jammed, which errs by under 1 in 10 000 here


@dataclass
class Case:
    stack: dict
    # From scores and a generator: each requirement's value, a row for each. NaN is an assembly that jams.
    values: Callable
    count: int = 400_000

    def sample(self, rng, count):
        blocks = []
        for _ in range(count // _BLOCK):
            sizes, parts = draw_parts(self.stack, rng, _BLOCK), self.stack["dimensions"]
            scores = [(sizes[name] - part["nominal"]) / _third(part) for name, part in parts.items()]
            blocks.append(np.atleast_2d(self.values(np.array(scores), rng)))
        return np.hstack(blocks)

    def disagreement(self, ppm, ci, seed, count=None):
        """In standard errors of the difference, and as a share of the simulated figure."""
        count = count or self.count
        limits = np.array([[each["max"]] for each in self.stack["requirements"].values() if "max" in each])
        seen = float((~(self.sample(np.random.default_rng([seed, 9]), count) <= limits).all(axis=0)).mean())
        claimed, error = ppm / 1e6, (ci[1] - ci[0]) / 3.92e6
        return (claimed - seen) / math.hypot(
            error, math.sqrt(claimed * (1 - claimed) / count)
        ), claimed / seen - 1


def _third(part):
    return float(f"{part['tol'] / 3:.5g}")


def _parts(rng, count):
    """The dimensions, and the score of each as a formula."""
    parts = {f"d{index}": _dimension(rng, plain=False) for index in range(count)}
    return parts, [f"(({name} - {part['nominal']})/{_third(part)})" for name, part in parts.items()]


def _numbers(rng, low, high, shape=None):
    return np.round(rng.uniform(low, high, shape), 3)


def _case(rng, stack, formulas, values, holds=None, count=400_000):
    """With a max for each formula that a simulation can see failing."""
    case = Case(json.loads(json.dumps(stack)), values, count)
    pilot = case.sample(rng, _PILOT)
    for index, (formula, row) in enumerate(zip(formulas, pilot, strict=True)):
        limit = float(np.nanquantile(row, 1 - 10 ** rng.uniform(-2.8, -1.8)))
        case.stack.setdefault("requirements", {})[f"r{index}"] = {
            "expr": formula,
            "max": round(limit, 5) + 1e-5,
        }
        case.stack["requirements"][f"r{index}"] |= {"holds": holds} if holds else {}
    return case


def evenly(is_allowed, reaches, rng, tries=_MOST_TRIES):
    """`reaches` are the half-widths of a box round each assembly's play, a row for each gap."""
    found, waiting = np.full(reaches.shape, np.nan), np.arange(reaches.shape[1])
    for _ in range(tries):
        tried = reaches[:, waiting] * rng.uniform(-1, 1, (len(reaches), len(waiting)))
        allowed = is_allowed(tried, waiting)
        found[:, waiting[allowed]], waiting = tried[:, allowed], waiting[~allowed]
        if not len(waiting):
            break
    return found


def _floating(rng, gaps, contacts, reach):
    """Each contact is a clearance round some offsets, which are rows of coefficients of the gaps.

    No gap can move further than its `reach` times the largest clearance and offset together.
    """
    rows = sum(map(len, contacts))
    parts, scores = _parts(rng, 2 + min(rows, 6))
    room, moved = float(_numbers(rng, 9, 16)), rng.integers(2, len(parts), rows)
    stated, first = {}, 0
    for index, offsets in enumerate(contacts):
        texts = [
            " + ".join(
                [scores[moved[first + row]], *(f"{c}*{g}" for c, g in zip(own, gaps, strict=True) if c)]
            )
            for row, own in enumerate(offsets)
        ]
        length = f"hypot({', '.join(texts)})" if len(texts) > 1 else f"abs({texts[0]})"
        stated[f"c{index}"], first = (
            {"expr": f"{room} + 0.5*{scores[0]} - {length}", "min": 0},
            first + len(texts),
        )
    weights = _numbers(rng, -1, 1, (rng.integers(1, 3), len(gaps))) / reach
    weights, own, is_round = weights.round(4), float(_numbers(rng, 0.3, 3)), rng.random() < 0.3
    sums = [
        " + ".join([f"{own}*{scores[1]}", *(f"{w}*{g}" for w, g in zip(row, gaps, strict=True))])
        for row in weights
    ]
    is_round &= len(sums) == 2
    matrix, ends = np.vstack(contacts), np.cumsum([0, *map(len, contacts)])

    def values(z, rng):
        def is_allowed(tried, which):
            squares = (matrix @ tried + z[moved][:, which]) ** 2
            return (np.sqrt(np.add.reduceat(squares, ends[:-1])) <= room + 0.5 * z[0, which]).all(axis=0)

        box = np.outer(reach, room + 0.5 * z[0] + np.abs(z[2:]).max(axis=0))
        found = own * z[1] + weights @ evenly(is_allowed, box, rng)
        return np.hypot(*found) if is_round else found

    stack = {"dimensions": parts, "gaps": {gap: {} for gap in gaps}}
    case = _case(rng, stack, [f"hypot({', '.join(sums)})"] if is_round else sums, values, "random")
    case.stack["requirements"] |= stated
    return case


def slide(rng):
    return _floating(rng, ["u"], [[[1.0]]] * rng.integers(1, 4), np.ones(1))


def disc(rng):
    return _floating(rng, ["u", "v"], [np.eye(2).tolist()], np.ones(2))


def disc_on_disc(rng):
    """The second part is measured from the ground, so that the two pieces do not show."""
    contacts = [[[1, 0, 0, 0], [0, 1, 0, 0]], [[-1, 0, 1, 0], [0, -1, 0, 1]]]
    return _floating(rng, ["u", "v", "p", "q"], contacts, np.array([1, 1, 2, 2]))


def polygon(rng):
    angles = _numbers(rng, 0.4, 2.7, rng.integers(1, 3))
    sides = [[[round(math.cos(each), 3), round(math.sin(each), 3)]] for each in angles]
    return _floating(rng, ["u", "v"], [[[1.0, 0.0]], [[0.0, 1.0]], *sides], np.ones(2))


def cover(rng):
    """On two to six screws, of which the first two face each other."""
    arm = float(_numbers(rng, 20, 60))
    places = [(arm, 0.0), (-arm, 0.0), *_numbers(rng, -arm, arm, (rng.integers(0, 5), 2)).tolist()]
    contacts = [[[1, 0, -y], [0, 1, x]] for x, y in places]
    return _floating(rng, ["u", "v", "turn"], contacts, np.array([1, 1, 1 / arm]))


def shaft(rng):
    """In two bores, at both ends of each."""
    inner = float(_numbers(rng, 10, 40))
    contacts = [[[1, 0, at, 0], [0, 1, 0, at]] for at in (-50, -inner, inner, 50)]
    return _floating(rng, ["u", "v", "a", "b"], contacts, np.array([1, 1, 1 / 50, 1 / 50]))


def loose_bolts(rng):
    """A plate on two bolts, which float in the base too."""
    units, contacts = np.eye(7), []
    for bolt, arm in ((3, 30.0), (5, -30.0)):
        in_plate = np.array([units[0], units[1] + arm * units[2]]) - units[bolt : bolt + 2]
        contacts += [units[bolt : bolt + 2].tolist(), in_plate.tolist()]
    case = _floating(
        rng, ["u", "v", "turn", "a", "b", "c", "d"], contacts, np.array([2, 2, 2 / 30, 1, 1, 1, 1])
    )
    case.count = 100_000
    return case


def _turn(start=None):
    return {"min": "0 deg", "max": "360 deg"} | ({"start": f"{start} deg"} if start else {})


def _highest(curve, grid):
    best = curve(grid[0])
    for each in grid[1:]:
        best = np.maximum(best, curve(each))
    return best


def lobes(rng):
    """Runout with several harmonics, which grows with the temperature."""
    parts, s = _parts(rng, 5)
    lobe, height, phase = int(rng.integers(2, 8)), float(_numbers(rng, 0, 6)), float(_numbers(rng, 0, 6))
    formula = f"({s[0]}*cos(t) + {s[1]}*sin(t) + ({height} + {s[2]})*cos({lobe}*t + {phase}))*(1 + T/400)"
    formula += f" + {s[3]} + {s[4]}*T/100"

    def values(z, _):
        def wave(t):
            return z[0] * np.cos(t) + z[1] * np.sin(t) + (height + z[2]) * np.cos(lobe * t + phase)

        top = _highest(wave, np.linspace(0, math.tau, 1441))
        return z[3] + np.maximum(*(top * (1 + T / 400) + z[4] * T / 100 for T in (-40, 120)))

    stack = {"dimensions": parts, "operating": {"t": _turn(), "T": {"min": -40, "max": 120}}}
    return _case(rng, stack, [formula], values)


def needle(rng):
    """A narrow peak on a slope, in up to four names. It may move with a size, and seldom be the worst."""
    parts, s = _parts(rng, 4)
    size = int(rng.integers(1, 5))
    centres, slopes = _numbers(rng, 2, 8, size), _numbers(rng, -0.3, 0.3, size)
    width = float(f"{10 ** rng.uniform(-3.5, -1):.3g}")
    travel = float(f"{width * rng.choice([0, 1, 5 if size <= 2 else 0.5]) * min(1, 0.02 / width):.3g}")
    at_top = float(np.maximum(0, 10 * slopes).sum() - slopes @ centres)
    height = round(at_top + rng.uniform(-3, 3), 3)
    names = "abce"[:size]
    offsets = [f"{name} - {centre}" for name, centre in zip(names, centres, strict=True)]
    squares = " + ".join(f"({each})^2" for each in [f"{offsets[0]} - {travel}*{s[3]}", *offsets[1:]])
    slope = " + ".join(f"{each}*{name}" for each, name in zip(slopes, names, strict=True))
    formula = f"{s[0]} + {slope} + ({height} + 2*{s[1]} + {s[2]})*exp(-({squares})/{width**2:.6g})"

    def values(z, _):
        # The peak is round, so its top lies on the line up the slope.
        def along(step):
            return np.linalg.norm(slopes) * step + (height + 2 * z[1] + z[2]) * np.exp(-((step / width) ** 2))

        peak = slopes[0] * travel * z[3] + _highest(along, np.linspace(0, width, 101))
        return z[0] + slopes @ centres + np.maximum(at_top, peak)

    stack = {"dimensions": parts, "operating": {name: {"min": 0, "max": 10} for name in names}}
    return _case(rng, stack, [formula], values)


def eccentrics(rng):
    """Two or three, each turning by itself, beside an offset. At worst they all line up with it."""
    count = int(rng.integers(2, 4))
    parts, s = _parts(rng, count + 2)
    throws, names = _numbers(rng, 0, 8, count), "abc"[:count]
    x, y = (
        " + ".join(
            [s[side], *(f"({e} + {own})*{wave}({n})" for e, own, n in zip(throws, s[2:], names, strict=True))]
        )
        for side, wave in enumerate(("cos", "sin"))
    )
    stack = {"dimensions": parts, "operating": {name: _turn() for name in names}}
    return _case(
        rng,
        stack,
        [f"hypot({x}, {y})"],
        lambda z, _: np.hypot(z[0], z[1]) + np.abs(throws[:, None] + z[2:]).sum(0),
    )


def rocker_angle(crank, coupler, rocker, ground, turn):
    """Of the open four-bar, by the law of cosines."""
    x, y = crank * np.cos(turn) - ground, crank * np.sin(turn)
    across = np.hypot(x, y)
    with np.errstate(invalid="ignore"):
        return np.arctan2(y, x) % math.tau - np.arccos(
            (across**2 + rocker**2 - coupler**2) / (2 * across * rocker)
        )


def four_bar(rng):
    """Half of them are so near the limit of Grashof that some jam, within a few degrees of a dead centre."""
    parts, s = _parts(rng, 4)
    crank, rocker, ground = _numbers(rng, [25, 65, 90], [40, 90, 110]).tolist()
    spare = float(_numbers(rng, 0.25, 0.4) if rng.random() < 0.5 else _numbers(rng, 3, 20))
    links = [crank, round(ground + crank - rocker + spare, 3), rocker, ground]
    start, phase = int(rng.integers(40, 100)), float(_numbers(rng, 0, 6))
    a, b, c, d = (f"({link} + 0.05*{score})" for link, score in zip(links, s, strict=True))
    turn = math.radians(start)
    q = float(rocker_angle(*links, turn))
    p = math.atan2(
        rocker * math.sin(q) - crank * math.sin(turn), ground + rocker * math.cos(q) - crank * math.cos(turn)
    )

    def values(z, _):
        own = np.array(links)[:, None] + 0.05 * z
        # The grid has both dead centres, which is where a linkage jams first.
        return _highest(
            lambda t: rocker_angle(*own, t) + 0.3 * math.sin(t + phase), np.linspace(0, math.tau, 721)
        )

    stack = {
        "dimensions": parts,
        "operating": {"t": _turn(start)},
        "unknowns": {"p": round(p, 2), "q": round(q, 2)},
        "equations": [f"{a}*cos(t) + {b}*cos(p) = {d} + {c}*cos(q)", f"{a}*sin(t) + {b}*sin(p) = {c}*sin(q)"],
    }
    return _case(rng, stack, [f"q + 0.3*sin(t + {phase})"], values, count=200_000)


def warm_slide(rng):
    """A slide whose play closes in the cold, judged at random, in every position, or in some."""
    parts, s = _parts(rng, 3)
    holds, bend = str(rng.choice(["random", "every", "some"])), float(_numbers(rng, 1, 6))
    room = f"5 + {s[0]} + T/30"

    def values(z, rng):
        place = {"random": rng.uniform(-1, 1, z.shape[1]), "every": 1.0, "some": -1.0}[holds]

        def value(T):
            return z[1] + (bend + z[2]) * np.sin(T / 25) + place * (5 + z[0] + T / 30)

        return np.where(5 + z[0] - 40 / 30 < 0, np.nan, _highest(value, np.linspace(-40, 120, 321)))

    stack = {
        "dimensions": parts,
        "operating": {"T": {"min": -40, "max": 120}},
        "gaps": {"u": {"min": f"-({room})", "max": room}},
    }
    return _case(rng, stack, [f"{s[1]} + ({bend} + {s[2]})*sin(T/25) + u"], values, holds)


EXACT_FLOATS = (slide, disc, disc_on_disc)
WALKED_FLOATS = (polygon, cover, shaft, loose_bolts)
OPERATING = (lobes, needle, eccentrics, four_bar, warm_slide)


def random_case(kind, seed):
    return kind(np.random.default_rng([seed, 27]))
