"""What a plate does that slides on pins, each of which scatters with a sigma of 1; found without tolcli.

The pins are complex numbers, with a row for each pin and a column for each assembly.
"""

from itertools import combinations

import numpy as np
from scipy import special

from tests.mechanisms import floating_pins

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
# What is added to the plate's place: its formula and its size, and its values with their chances.
ADDED = {
    "normal": ("e", "0 ±1.5", None, None),
    "uniform": ("e", {"size": "0 ±1", "distribution": "uniform"}, 2 * _NODES - 1, _WEIGHTS),
    "kinked": ("abs(e)", "0 ±1.5", 4 * _NODES, 16 * _WEIGHTS * np.exp(-32 * _NODES**2) / np.sqrt(2 * np.pi)),
}


def scattered(pins, count, rng):
    return rng.standard_normal((pins, count)) + 1j * rng.standard_normal((pins, count))


def _circle(a, b, c):
    """The centre and the radius of the least circle round three points."""
    sides = np.abs([b - c, c - a, a - b]) ** 2
    weights = sides * (sides.sum(axis=0) - 2 * sides)
    weights = np.where((weights <= 0).any(axis=0), np.arange(3)[:, None] != sides.argmax(axis=0), weights)
    centre = (weights * [a, b, c]).sum(axis=0) / weights.sum(axis=0)
    return centre, np.abs([a - centre, b - centre, c - centre]).max(axis=0)


def least_radius(points):
    """Of the circle round them all. Three points hold it, and the farthest of the rest replaces one."""
    held, going = points[:3].copy(), np.arange(points.shape[1])
    radii = np.empty(len(going))
    while len(going):
        centres, radii[going] = _circle(*held)
        distances = np.abs(points[:, going] - centres)
        outside = distances.max(axis=0) > radii[going] * (1 + 1e-9)
        held, going = held[:, outside], going[outside]
        new = points[distances.argmax(axis=0)[outside], going]
        replaced = np.argmax([_circle(held[i - 1], held[i - 2], new)[1] for i in range(3)], axis=0)
        held[replaced, np.arange(len(going))] = new
    return radii


def jam_chances(points, radius):
    """For each shape. A pattern's size is independent of its shape, and has a chi distribution."""
    sizes = np.linalg.norm(points - points.mean(axis=0), axis=0)
    return special.chdtrc(2 * len(points) - 2, (radius * sizes / least_radius(points)) ** 2)


def farthest_right(points, radius):
    """That the plate can slide: to the end of one circle, or to where two cross. -inf if it does not fit."""
    places = list(points + radius)
    for a, b in combinations(points, 2):
        across = 1j * (b - a) * np.sqrt(np.maximum(radius**2 / np.abs(b - a) ** 2 - 0.25, 0.0))
        places.append((a + b) / 2 + across * np.sign(across.real))
    return np.max(
        [np.where(np.abs(points - p).max(axis=0) < radius + 1e-9, p.real, -np.inf) for p in places], axis=0
    )


def passing_chances(points, radius, limit, added):
    """For each pattern, that the plate can pass the limit. Where the pattern lies is normal, and apart."""
    room, variance = limit - farthest_right(points - points.mean(axis=0), radius), 1 / len(points)
    if added == "normal":
        return special.ndtr(-room / np.sqrt(variance + 0.25))
    values, chances = ADDED[added][2:]
    return chances @ special.ndtr((values[:, None] - room) / np.sqrt(variance))


def with_a_limit(pins, radius, limit, added):
    stack, (formula, size) = floating_pins(pins, radius), ADDED[added][:2]
    stack["dimensions"]["e"] = size
    stack["requirements"]["place"] = {"expr": f"u + {formula}", "max": limit, "holds": "every"}
    return stack
