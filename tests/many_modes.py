"""Hole patterns, flatness and unbalance, with answers from closed forms and one-dimensional quadrature."""

from functools import partial
from math import expm1, log1p, pi, sqrt

import numpy as np
from scipy import special, stats

from tests.reliability_problems import PHI, Problem

DRIFT = {"size": "0 ±3", "cp": 1, "cp_max": 1.5, "batches": "uniform"}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(400)


def _rule(low, high, count=400):
    nodes, weights = (_NODES, _WEIGHTS) if count == 400 else np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def any_of(chances):
    return -expm1(sum(log1p(-each) for each in chances))


def _drifting(x):
    """The density and upper tail of a DRIFT part: sigma from 2/3 to 1, with |shift| up to 3 - 3 sigma."""
    sigmas, weights = _rule(2 / 3, 1, 40)
    reach, x = 3 - 3 * sigmas, np.asarray(x)[..., None]
    near, far = (x - reach) / sigmas, (x + reach) / sigmas

    def beyond(z):
        return stats.norm.pdf(z) - z * PHI(-z)

    area = 2 * reach @ weights
    density = (PHI(-(abs(x) - reach) / sigmas) - PHI(-(abs(x) + reach) / sigmas)) @ weights
    return density / area, (sigmas * (beyond(near) - beyond(far))) @ weights / area


def _normal(x):
    return stats.norm.pdf(x), PHI(-x)


def outside_circle(law, radius):
    """For two independent coordinates with this symmetric law."""
    angles, weights = _rule(-pi / 2, pi / 2)
    across = radius * np.cos(angles)
    return 2 * law(radius)[1] + weights @ (law(radius * np.sin(angles))[0] * 2 * law(across)[1] * across)


def range_over(law, count, width):
    """Given the lowest point, some other is more than the width above it."""
    lowest, weights = _rule(-width - 4, 4)
    density, above = law(lowest)
    others = -np.expm1((count - 1) * np.log1p(-law(lowest + width)[1] / above))
    return count * weights @ (density * above ** (count - 1) * others)


def _round_a_datum(count, radius, datum_sigma):
    """Given how far off the datum is, the holes are independent."""
    offsets, weights = _rule(0, 9 * datum_sigma)
    each = np.minimum(stats.ncx2.sf(radius**2, 2, offsets**2), 1 - 1e-16)
    return weights @ (stats.rayleigh.pdf(offsets, scale=datum_sigma) * -np.expm1(count * np.log1p(-each)))


def _with_bonus(radius):
    sizes, weights = _rule(-9, 9)
    return weights @ (stats.norm.pdf(sizes) * np.exp(-((radius + sizes / 2) ** 2) / 2))


def steps_over(means, sigma, step):
    """Some neighbours differ by more than the step: the density that has not failed is carried along."""
    grid = np.linspace(-10, 10, 4001) * sigma + np.mean(means)
    pitch, reach = grid[1] - grid[0], round(step / (grid[1] - grid[0]))
    assert abs(reach * pitch - step) < 1e-9 * step
    window, failed = np.r_[0.5, np.ones(2 * reach - 1), 0.5] * pitch, 0.0
    sound = stats.norm.pdf(grid, means[0], sigma)
    for mean in means[1:]:
        failed += pitch * sound @ (PHI((grid - step - mean) / sigma) + PHI((mean - grid - step) / sigma))
        sound = np.convolve(sound, window)[reach:-reach] * stats.norm.pdf(grid, mean, sigma)
    return failed


def coordinates(count, axes="xy", part="0 ±3"):
    return {f"{axis}{index}": part for index in range(count) for axis in axes}


def worst_of(count, term="hypot(x{0}, y{0})"):
    return f"max({', '.join(term.format(index, index + 1) for index in range(count))})"


def flatness(count):
    return f"{worst_of(count, 'z{0}')} - {worst_of(count, 'z{0}').replace('max', 'min')}"


def _unbalance(count):
    return "hypot({}, {})".format(
        *(" + ".join(f"e{index}*{turn}(p{index})" for index in range(count)) for turn in ("cos", "sin"))
    )


_UNLIKE = [1 - index / 300 for index in range(60)]
_ECCENTRIC = {"distribution": "rayleigh", "mean": sqrt(pi / 2), "sigma": sqrt(2 - pi / 2)}
_ANGLE = {"size": "0 ±180", "unit": "deg", "distribution": "uniform"}
MANY_MODES = {
    "6 holes": Problem(f"5.2 - {worst_of(6)}", coordinates(6), any_of([np.exp(-(5.2**2) / 2)] * 6)),
    "60 holes": Problem(f"8 - {worst_of(60)}", coordinates(60), any_of([np.exp(-32)] * 60)),
    "60 unlike holes": Problem(
        f"7.7 - {worst_of(60)}",
        {f"{axis}{index}": f"0 ±{3 * sigma}" for index, sigma in enumerate(_UNLIKE) for axis in "xy"},
        any_of([np.exp(-((7.7 / sigma) ** 2) / 2) for sigma in _UNLIKE]),
    ),
    "60 drifting holes": Problem(
        f"7.6 - {worst_of(60)}",
        coordinates(60, part=DRIFT),
        lambda: any_of([outside_circle(_drifting, 7.6)] * 60),
    ),
    "60 round a datum": Problem(
        f"8.9 - {worst_of(60, 'hypot(x{0} - u, y{0} - v)')}",
        coordinates(60) | {"u": "0 ±1.5", "v": "0 ±1.5"},
        partial(_round_a_datum, 60, 8.9, 0.5),
    ),
    "20, datum rules": Problem(
        f"15 - {worst_of(20, 'hypot(x{0} - u, y{0} - v)')}",
        coordinates(20) | {"u": "0 ±9", "v": "0 ±9"},
        partial(_round_a_datum, 20, 15, 3),
    ),
    "20 with bonus": Problem(
        f"6 - {worst_of(20, 'sqrt(x{0}^2 + y{0}^2) - d{0}/2')}",
        coordinates(20, "xyd"),
        lambda: any_of([_with_bonus(6)] * 20),
    ),
    "8 in space": Problem(
        f"6 - {worst_of(8, 'hypot(x{0}, y{0}, z{0})')}",
        coordinates(8, "xyz"),
        any_of([special.chdtrc(3, 36)] * 8),
    ),
    "flat, 25 points": Problem(
        f"8 - ({flatness(25)})", coordinates(25, "z"), partial(range_over, _normal, 25, 8)
    ),
    "flat, 49 points": Problem(
        f"11.5 - ({flatness(49)})", coordinates(49, "z"), partial(range_over, _normal, 49, 11.5)
    ),
    "49 drifting": Problem(
        f"10.8 - ({flatness(49)})", coordinates(49, "z", DRIFT), partial(range_over, _drifting, 49, 10.8)
    ),
    "49, a bad lot": Problem(
        f"5.5 - ({flatness(49)})", coordinates(49, "z"), partial(range_over, _normal, 49, 5.5)
    ),
    "19 steps": Problem(
        f"6 - {worst_of(19, 'abs(z{0} - z{1})')}", coordinates(20, "z"), partial(steps_over, [0] * 20, 1, 6)
    ),
    # A Rayleigh radius at a uniform angle is a round normal vector.
    "12 unbalances": Problem(
        f"17 - {_unbalance(12)}",
        coordinates(12, "e", _ECCENTRIC) | coordinates(12, "p", _ANGLE),
        np.exp(-(17**2) / 24),
    ),
}
