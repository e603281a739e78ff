"""Synthetic processes whose true ppm is known, from a closed form or a quadrature apart from tol.

Sizes are in units in which a part's sigma is about 1.
"""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import signal, stats

import tolcli
from tests.helpers import text_of
from tests.random_stacks import _draw_batches

PHI = stats.norm.sf


@dataclass
class Kind:
    draw: Callable  # from a generator: the columns of a table
    ppm: float
    requirement: dict
    dimensions: dict = field(default_factory=lambda: {"a": "0 ±4"})
    others: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    is_told: bool = True  # else no number of such readings would give the ppm, and only the range counts
    widest: float = 300  # the range's upper end, over the true ppm

    def fit(self, seed, **options):
        columns = self.draw(np.random.default_rng([seed, 12]))
        stack = tolcli.loads(text_of(self.dimensions, {"y": self.requirement}, **self.others))
        with tempfile.TemporaryDirectory() as folder:
            return tolcli.fit(
                stack, write_table(Path(folder) / "data.csv", columns), **self.options | options
            )


def write_table(path, columns):
    rows = [columns, *zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def both(limit, expr="a"):
    return {"expr": expr, "min": -limit, "max": limit}


def over(limit, expr="a"):
    return {"expr": expr, "max": limit}


def averaged(function, law=stats.norm):
    """The mean of a function over a distribution, by the trapezoid rule in normal scores."""
    scores = np.linspace(-8, 8, 3201)
    return float(function(law.isf(PHI(scores))) @ stats.norm.pdf(scores)) * (scores[1] - scores[0])


def lots(counts, shifts, scatter=lambda rng, lot: rng.standard_normal(len(lot))):
    """`counts` is a list of sizes; `shifts` gives one for each lot, and `scatter` one for each part."""

    def draw(rng):
        lot = np.repeat(np.arange(len(counts)), counts)
        return {"lot": lot, "a": shifts(rng, len(counts))[lot] + scatter(rng, lot)}

    return draw


def normal_shifts(sigma):
    return lambda rng, count: rng.normal(0, sigma, count)


def pair(draw):
    return lambda rng: draw(rng) | {"b": draw(rng)["a"]}


def wander(rng, count, rho, sigma):
    steps = rng.normal(0, sigma * math.sqrt(1 - rho**2), count)
    steps[0] /= math.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], steps)


def single(law, count, ppm, dimension="0 ±4", side="max"):
    limit = law.isf(ppm / 1e6) if side == "max" else law.ppf(ppm / 1e6)
    return Kind(
        lambda rng: {"a": law.rvs(count, random_state=rng)},
        ppm,
        {"expr": "a", side: limit},
        {"a": dimension},
        options={"as_is": True},
    )


def _burred(rng):
    burrs = (rng.random(20_000) < 1e-3) * rng.normal(8, 1.5, 20_000)
    return {"a": rng.standard_normal(20_000) + burrs}


def _one_bad_lot(rng, count):
    return rng.permutation(np.append(rng.normal(0, 0.3, count - 1), 6.0))


def _correlated_lots(rng):
    lot, mixing = np.repeat(np.arange(25), 8), np.linalg.cholesky([[1, 0.6], [0.6, 1]])
    a, b = mixing @ (rng.normal(0, 0.6, (2, 25))[:, lot] + rng.normal(0, 0.8, (2, 200)))
    return {"lot": lot, "a": a, "b": b}


def _rounded(draw, step):
    return lambda rng: {
        name: each if name == "lot" else step * np.rint(each / step) for name, each in draw(rng).items()
    }


def _paper(density, lot_count, size, **options):
    """Two parts with a density of Gayton et al. 2011. The truth is a sum over four million pairs."""
    part = {"tol": 4.0, "cp_max": 2}

    def draw(rng):
        batches = np.repeat([_draw_batches(part, density, rng, lot_count) for _ in "ab"], size, axis=2)
        a, b = rng.normal(batches[:, 0], batches[:, 1])
        return {"lot": np.repeat(np.arange(lot_count), size), "a": a, "b": b}

    shifts, sigmas = _draw_batches(part, density, np.random.default_rng(0), 4000).reshape(2, 2, -1)
    total, spread = np.add.outer(*shifts), np.hypot.outer(*sigmas)
    ppm = 1e6 * float((PHI((6 - total) / spread) + PHI((6 + total) / spread)).mean())
    return Kind(draw, ppm, both(6, "a + b"), TWO, options=options)


def _screened(rng):
    values = rng.normal(0.3, 1, 400)
    return {"a": values[np.abs(values) < 2][:300]}


def _weakly_correlated(rng):
    values = math.sqrt(0.1) * rng.standard_normal(100) + math.sqrt(0.9) * rng.standard_normal((8, 100))
    return dict(zip("abcdefgh", values, strict=True))


def _worn(life, lot_size=5, lives_vary=0.0):
    """300 parts from tools that wear by 4 and are changed, mostly inside a lot."""

    def draw(rng):
        lives = np.rint(life * (1 + lives_vary * rng.uniform(-1, 1, 40))).astype(int)
        wear = np.concatenate([(np.arange(count) + rng.random()) / count for count in lives])
        start = rng.integers(life)
        sizes = 4 * (wear[start : start + 300] - 0.5) + rng.normal(0, 0.4, 300)
        return {"lot": np.arange(300) // lot_size, "a": sizes}

    return Kind(draw, 2e6 * averaged(lambda shift: PHI((3 - shift) / 0.4), stats.uniform(-2, 4)), both(3))


def _stepped(drift=None):
    """The mean steps from -2 to 2 after 123 of 200 parts. The truth is of both levels in those shares."""

    def draw(rng):
        lot = np.arange(200) // 5
        sizes = np.where(np.arange(200) < 123, -2.0, 2.0) + rng.standard_normal(200)
        return {"a": sizes} if drift is None else {"lot": lot, "a": sizes + rng.normal(0, drift, 40)[lot]}

    sigma = math.hypot(1, drift or 0)
    return Kind(draw, 1e6 * (77 / 200 * PHI(3.2) + 123 / 200 * PHI(3.2 + 4 / sigma)), over(2 + 3.2 * sigma))


def _moulded(offsets, shots, limit, sigmas=1.0, drift=None):
    """One part from each cavity in a shot. With a drift, each shot is a lot."""
    cavity, shot = np.tile(np.arange(len(offsets)), shots), np.repeat(np.arange(shots), len(offsets))
    offsets, sigmas = np.broadcast_arrays(offsets, sigmas)

    def draw(rng):
        sizes = rng.normal(offsets[cavity], sigmas[cavity])
        if drift is None:
            return {"cavity": cavity, "a": sizes}
        return {"lot": shot, "cavity": cavity, "a": sizes + rng.normal(0, drift, shots)[shot]}

    spreads = np.hypot(sigmas, drift or 0)
    ppm = 1e6 * float((PHI((limit - offsets) / spreads) + PHI((limit + offsets) / spreads)).mean())
    return Kind(draw, ppm, both(limit), {"a": "0 ±8"})


def _shared_wander(rng):
    trend = wander(rng, 200, 0.97, 2)
    return {"a": trend + rng.standard_normal(200), "b": trend + rng.standard_normal(200)}


def _drawn(draw, ppm, expr, limit):
    """A seat of diameter 40 and a bore of length 10, each with a point 200 above it."""
    features = {
        "A": {"kind": "plane", "at": [0, 0, 0], "normal": "-z", "extent": [80, 80]},
        "B": {"kind": "plane", "at": [0, -40, 10], "normal": "-y", "extent": [80, 20]},
        "C": {"kind": "plane", "at": [-40, 0, 10], "normal": "-x", "extent": [80, 20]},
        "seat": {"kind": "plane", "at": [0, 0, 20], "normal": "z", "diameter": 40,
                 "profile": "0.2 | A", "parallelism": "0.02 | A"},
        "bore": {"kind": "hole", "at": [0, 0, 15], "axis": "z", "length": 10, "size": "20 H7",
                 "position": "Ø0.1 | A | B | C"},
        "top": {"kind": "point", "at": [0, 0, 220], "of": "seat"},
        "tip": {"kind": "point", "at": [0, 0, 215], "of": "bore"},
    }  # fmt: skip
    return Kind(draw, ppm, both(limit, expr), {}, {"parts": {"base": {"features": features}}})


def _seats(limit, offset=0.0, sigma=2e-4, bad_share=0.0):
    """Of 125 seats, whose slopes scatter by `sigma`; the bad ones by three times that."""

    def draw(rng):
        sigmas = sigma * np.where(rng.random(125) < bad_share, 3, 1)
        return {"seat_parallelism": 40 * np.hypot(*rng.normal([[offset], [0]], sigmas, (2, 125)))}

    good, bad = (sum(PHI((limit / 200 + side * offset) / (n * sigma)) for side in (1, -1)) for n in (1, 3))
    return _drawn(draw, 1e6 * ((1 - bad_share) * good + bad_share * bad), "x(base.top)", limit)


def _bores(shift, tilt, at_the_tip=False, is_circle=False):
    """Of 125 bores. These are the sigmas of the middle, and of an end about the middle."""

    def draw(rng):
        middle, end = rng.normal(0, shift, (2, 125)), rng.normal(0, 0 if is_circle else tilt, (2, 125))
        return {"bore_position": 2 * np.maximum(np.hypot(*(middle + end)), np.hypot(*(middle - end)))}

    sigma = math.hypot(shift, 40 * tilt) if at_the_tip else shift
    return _drawn(draw, 2e6 * PHI(3.4), "x(base.tip)" if at_the_tip else "x(base.bore)", 3.4 * sigma)


TWO = {"a": "0 ±4", "b": "0 ±4"}
RAYLEIGH = stats.rayleigh(scale=1.5)
RUNOUT = {"a": {"limits": [0, 6], "distribution": "rayleigh", "mean": 1.9, "sigma": 1}}
NORMAL_BATCHES = {"kind": "normal", "shift_mean": 0.3, "shift_sd": 0.7, "sigma_mean": 0.9, "sigma_sd": 0.12}
KINDS = {
    "normal, 125 parts": lambda: Kind(lambda rng: {"a": rng.standard_normal(125)}, 2e6 * PHI(3.9), both(3.9)),
    "normal, 30 parts": lambda: single(stats.norm(), 30, 1000),
    "25 lots that drift": lambda: Kind(
        lots([5] * 25, normal_shifts(1)), 2e6 * PHI(4.85 / 2**0.5), both(4.85)
    ),
    "lots that do not drift": lambda: Kind(
        pair(lots([5] * 25, normal_shifts(0))), 2e6 * PHI(5.5 / 2**0.5), both(5.5, "a + b"), TWO
    ),
    "lots of one or two": lambda: Kind(
        lots([1, 2] * 40, normal_shifts(0.8)), 2e6 * PHI(4.4 / 1.64**0.5), both(4.4)
    ),
    "unequal lots": lambda: Kind(
        lots([2, 3, 5, 40, 1, 8] * 4, normal_shifts(0.8)), 2e6 * PHI(4.4 / 1.64**0.5), both(4.4)
    ),
    "lots with unlike sigmas": lambda: Kind(
        lots(
            [8] * 40, normal_shifts(0.5), lambda rng, lot: rng.normal(0, np.exp(rng.normal(0, 0.3, 40))[lot])
        ),
        2e6 * averaged(lambda z: PHI(5 / np.hypot(0.5, np.exp(0.3 * z)))),
        both(5),
    ),
    "lots that follow each other": lambda: Kind(
        lots([5] * 40, lambda rng, count: wander(rng, count, 0.7, 1)), 2e6 * PHI(4.85 / 2**0.5), both(4.85)
    ),
    "one bad lot in 100": lambda: Kind(
        lots([5] * 100, _one_bad_lot), 1e4 * PHI(-0.5) + 0.99e6 * PHI(5.5 / 1.09**0.5), over(5.5)
    ),
    "one part in 1000 burred": lambda: Kind(_burred, 1e3 * PHI(-2 / 3.25**0.5) + 1e6 * PHI(6), over(6)),
    "correlated, in lots": lambda: Kind(_correlated_lots, 2e6 * PHI(6 / 3.2**0.5), both(6, "a + b"), TWO),
    "wrongly declared correlated": lambda: Kind(
        lambda rng: dict(zip("ab", rng.standard_normal((2, 300)), strict=True)),
        2e6 * PHI(4 / 2**0.5),
        both(4, "a - b"),
        TWO,
        {"correlations": [{"between": ["a", "b"], "rho": 0.9}]},
    ),
    "eight weakly correlated parts": lambda: Kind(
        _weakly_correlated,
        2e6 * PHI(12 / 13.6**0.5),
        both(12, "+".join("abcdefgh")),
        dict.fromkeys("abcdefgh", "0 ±4"),
    ),
    "Weibull with a threshold": lambda: single(
        stats.weibull_min(1.5, 250, 1.6), 300, 9500, {"size": "245..255", "distribution": "weibull"}
    ),
    "Rayleigh, in lots": lambda: Kind(
        lots([10] * 25, normal_shifts(0), lambda rng, lot: RAYLEIGH.rvs(len(lot), random_state=rng)),
        1e6 * RAYLEIGH.sf(6),
        over(6),
        RUNOUT,
    ),
    "Rayleigh, in lots of unlike scale": lambda: Kind(
        lots(
            [10] * 25,
            normal_shifts(0),
            lambda rng, lot: RAYLEIGH.rvs(len(lot), random_state=rng) * np.exp(rng.normal(0, 0.15, 25))[lot],
        ),
        1e6 * averaged(lambda z: RAYLEIGH.sf(6 / np.exp(0.15 * z))),
        over(6),
        RUNOUT,
    ),
    "heavy skew": lambda: single(stats.lognorm(0.7, 10), 200, 1000, "8..22"),
    "mild skew": lambda: single(stats.gamma(16, -4, 0.25), 200, 1000),
    "skewed to the left": lambda: single(stats.gumbel_l(0.4, 0.8), 200, 1000, side="min"),
    "half-normal, one limit": lambda: single(stats.halfnorm(0, 1.6), 100, 1000, "6 max"),
    "heavy tails (t, 5 degrees)": lambda: single(stats.t(5), 500, 1000),
    "two cavities": lambda: Kind(
        lambda rng: {"a": rng.normal(rng.choice([-2.0, 2.0], 200), 1)}, 1e6 * (PHI(3.3) + PHI(7.3)), both(5.3)
    ),
    "a wandering mean": lambda: Kind(
        lambda rng: {"a": wander(rng, 300, 0.95, 0.8) + rng.standard_normal(300)},
        2e6 * PHI(4.4 / 1.64**0.5),
        both(4.4),
    ),
    "tool wear": lambda: Kind(
        lambda rng: {"a": 4 * ((np.arange(300) / 60 + rng.random()) % 1 - 0.5) + rng.normal(0, 0.6, 300)},
        2e6 * averaged(lambda shift: PHI((3.5 - shift) / 0.6), stats.uniform(-2, 4)),
        both(3.5),
    ),
    "tool changes inside lots": lambda: _worn(38),
    "tool changes at odd times, in lots of 25": lambda: _worn(45, lot_size=25, lives_vary=0.4),
    "two tool changes, in lots": lambda: _worn(130),
    "a step": _stepped,
    "a step, in lots that drift": lambda: _stepped(drift=0.5),
    "four named cavities": lambda: _moulded([-3, -1, 0.5, 3], 40, 6),
    "16 cavities, of which one is off": lambda: _moulded([0] * 15 + [4], 10, 6.5),
    "cavities with unlike sigmas": lambda: _moulded([-1, 0, 0, 1], 50, 5.5, sigmas=[0.7, 2, 0.7, 0.7]),
    "cavities in lots that drift": lambda: _moulded([-3, -1, 0.5, 3], 40, 7, drift=0.8),
    "two parts that wander together": lambda: Kind(
        _shared_wander, 2e6 * PHI(4.8 / 2**0.5), both(4.8, "a - b"), dict.fromkeys("ab", "0 ±8"), widest=1000
    ),
    "one lot of a declared drift": lambda: Kind(
        lots([100], normal_shifts(1)),
        2e6 * PHI(4.85 / 2**0.5),
        both(4.85),
        {"a": {"size": "0 ±4", "batches": {"kind": "random", "sigma": 1.2, "shift_sd": 1}}},
    ),
    "a parallelism": lambda: _seats(0.136),
    "a parallelism, with one bad seat in ten": lambda: _seats(0.3, bad_share=0.1),
    "a parallelism that is off one way": lambda: replace(
        _seats(0.13, offset=4e-4, sigma=8e-5), is_told=False
    ),
    "a position of a whole axis": lambda: _bores(0.012, 0.012),
    "a position of one circle": lambda: _bores(0.015, 0.012, is_circle=True),
    "a position that is mostly tilt": lambda: replace(_bores(0.005, 0.015, at_the_tip=True), is_told=False),
    "a coarse gauge": lambda: Kind(
        _rounded(pair(lots([5] * 25, normal_shifts(0))), 2.0),
        2e6 * PHI(5.5 / 2**0.5),
        both(5.5, "a + b"),
        dict.fromkeys("ab", "0 ±10"),
    ),
    "a known gauge error": lambda: Kind(
        lambda rng: {"a": rng.normal(0, 1.36**0.5, 200)},
        2e6 * PHI(3.4),
        both(3.4),
        options={"gauge": {"a": 0.6}},
    ),
    "screened parts": lambda: Kind(
        _screened,
        1e6 * averaged(lambda a: PHI(3.8 - a), stats.truncnorm(-2.3, 1.7, 0.3)),
        over(3.8, "a + b"),
        {"a": {"size": "0 ±2", "screened": True}, "b": "0 ±3"},
    ),
    "true position": lambda: Kind(
        pair(lots([5] * 30, normal_shifts(0.6))),
        1e6 * math.exp(-(4.5**2) / 2.72),
        over(4.5, "hypot(a, b)"),
        TWO,
    ),
    "APTA, uniform": lambda: _paper({"kind": "uniform"}, 40, 8),
    "APTA, normal": lambda: _paper(NORMAL_BATCHES, 40, 8),
    "APTA, uniform, `--conforming`": lambda: _paper({"kind": "uniform"}, 40, 8, conforming=True),
    "APTA, normal, `--conforming`": lambda: _paper(NORMAL_BATCHES, 40, 8, conforming=True),
}
