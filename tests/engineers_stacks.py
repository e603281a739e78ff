"""Seeded stacks as engineers write them, and a simulation of each that shares no code with the product.

Nominals run from 0.1 to 5000, and tolerances from 1e-2 to 1e-6 of them. Each form of formula aims at one
quick route, or at an edge of it. A stack with play or a loop comes with a plain formula that says the same.
"""

import json
import math
from dataclasses import dataclass, field

import mpmath
import numpy as np
from scipy import special, stats

from tests import random_stacks

SHAPES = (
    "normal", "off centre", "uniform", "triangular", "lognormal", "gamma", "weibull", "gumbel", "exponential",
    "rayleigh", "half-normal", "worn", "johnson", "peaked", "beta", "mixture", "measured", "drift", "lots",
    "screened",
)  # fmt: skip
_WIDER = 1.7  # every other assembly is drawn with so many times the scatter, and weighed, to reach rare ones
_ENOUGH_FAILURES = 60  # effective ones in the pilot, for a limit to be put there


@dataclass(frozen=True)
class Form:
    """Formulas of the parts a, b, ..., whose nominals are A, B, ... `T` is a's tolerance."""

    formulas: tuple[str, ...]
    parts: int
    stated: dict = field(default_factory=dict)  # what the file has in place of the first formula
    has_one_scale: bool = False  # all tolerances are about a's, whatever the nominals
    sides: tuple[tuple[str, ...], ...] = (("max",), ("max",), ("min",), ("min", "max"))


def _upper(*formulas, parts, **stated):
    return Form(formulas, parts, stated, True, (("max",),))


_DISC = {"gaps": {"u": {}, "v": {}}, "requirements": {"play": {"expr": "hypot(u, v)", "max": "T"}}}
_TRIANGLE = {
    "unknowns": {"reach": "hypot(A, B)", "lean": "atan2(B, A)"},
    "equations": ["reach*cos(lean) = a", "reach*sin(lean) = b"],
}
FORMS = {
    "one part": Form(("a",), 1),
    "chain": Form(("a - b + c - 2*d",), 4),
    "chain on one scale": Form(("a + b - c",), 3, has_one_scale=True),
    "chains that share parts": Form(("a - b", "b + c", "a + c - d"), 4, has_one_scale=True),
    "chains apart": Form(("a - b", "c - d"), 4),
    "centre distance": Form(("hypot(a, b)",), 2),
    "centre distance as a root": _upper("sqrt(a**2 + b**2)", parts=2),
    "centre distance as squares": _upper("a*a + b*b", parts=2),
    "distance of two holes": _upper("hypot(a - b, c - d)", parts=4),
    "distance along one axis": _upper("hypot(a, b - B)", parts=2),
    "distance in space": Form(("hypot(a, b, c)",), 3),
    "true position": _upper("2*hypot(a - A, b - B)", parts=2),
    "position a little off": _upper("hypot(a - A + 2*T, b - B - T)", parts=2),
    "position far off": _upper("hypot(a - A + 30*T, b - B - 9*T)", parts=2),
    "position with a bonus": _upper("2*hypot(a - A, b - B) - (c - C)", parts=3),
    "two diagonals": Form(("hypot(a, b) - hypot(c, d)",), 4),
    "distance less a radius": Form(("hypot(a, b) - c/2",), 3, has_one_scale=True),
    "holes round a datum": _upper(
        "max(hypot(a - A - e + E, b - B), hypot(c - C - e + E, d - D), hypot(a - A, d - D))", parts=5
    ),
    "distances from one hole": _upper(
        "max(hypot(a, e) - hypot(A, E), hypot(b, e) - hypot(B, E), hypot(c, d) - hypot(C, D))", parts=5
    ),
    "flatness": _upper("max(a - A, b - B, c - C, d - D) - min(a - A, b - B, c - C, d - D)", parts=4),
    "step": _upper("abs(a - b - A + B)", parts=2),
    "least of two gaps": Form(("min(a - b, c - b + A - C)",), 3, has_one_scale=True),
    "ratio": Form(("a*b/c",), 3),
    "slope": Form(("atan2(a, b)",), 2),
    "lever": Form(("a*cos(b/B) + c",), 3),
    "chord": Form(("sqrt((a + B)**2 - b**2)",), 2),
    "shim": Form(("a - b - where(a - b > A - B, T, 0)",), 2, has_one_scale=True),
    "loop": Form(("hypot(a, b)",), 2, _TRIANGLE | {"expr": "reach"}),
    "float in a slot": _upper("a - b - T", parts=2, expr="a - b + g", gaps={"g": {"min": "-T", "max": "T"}}),
    "float on a pin": _upper("hypot(a, b) - T", parts=2, expr="hypot(a + u, b + v)", **_DISC),
    "wherever it floats": _upper(
        "hypot(a, b) + T", parts=2, expr="hypot(a + u, b + v)", holds="every", **_DISC
    ),
}


@dataclass(frozen=True)
class Case:
    form: str
    stack: dict  # as the file has it
    plain: dict  # its requirements with no gap and no loop


def _part(rng, shape, nominal, tol):
    part = {"nominal": nominal, "tol": tol}
    moments = {"mean": nominal + tol * rng.uniform(-0.2, 0.2), "sigma": tol * rng.uniform(0.2, 0.4)}
    components = [
        {"weight": w, "mean": nominal + s * tol, "sigma": tol / 5} for w, s in ((3, -0.3), (1, 0.6))
    ]
    values = sorted(nominal + tol * rng.standard_normal(12) / 3)
    own = {
        "normal": {"cp": round(rng.uniform(0.8, 1.7), 2)},
        "off centre": moments,
        "uniform": {"distribution": "uniform"},
        "triangular": {"distribution": "triangular"},
        "gamma": moments | {"distribution": {"kind": "gamma", "threshold": nominal - 2 * tol}},
        "worn": {"distribution": {"kind": "uniform", "edge": tol / 10}},
        "johnson": moments | {"distribution": {"kind": "johnson", "tail": 0.4, "lean": 0.2}},
        "peaked": moments | {"distribution": {"kind": "peaked", "power": 1.2}},
        "beta": {"distribution": {"kind": "beta", "alpha": rng.uniform(0.7, 5), "beta": rng.uniform(0.7, 5)}},
        "mixture": {"distribution": {"kind": "mixture", "of": components}},
        "measured": {"distribution": {"kind": "measured", "values": values, "ranks": list(range(1, 13))}},
        "drift": {"cp_max": 2.5, "batches": random_stacks._batches(rng, tol, nested=False)},
        "lots": {"batches": {"kind": "random", "shift_sd": tol / 5, "sigma": tol / 4, "within": "uniform"}},
        "screened": {"cp": 0.7, "screened": True},
    }.get(shape, moments | {"distribution": shape})
    if shape == "measured":
        own["distribution"]["tails"] = [tol / 8, tol / 6]
    return part | own


def _draw_part(part, rng, scores):
    """The shapes that `random_stacks` lacks, or cannot draw at these scales."""
    spec = part.get("distribution", "normal")
    kind, count = spec["kind"] if isinstance(spec, dict) else spec, len(scores)
    mean, sigma = part.get("mean"), part.get("sigma")
    if part.get("batches", {}).get("kind") == "random":
        within = part["batches"]["sigma"] * rng.uniform(-(3**0.5), 3**0.5, count)
        return part["nominal"] + part["batches"]["shift_sd"] * scores + within
    if kind == "gamma":
        reach = mean - spec["threshold"]
        return spec["threshold"] + rng.gamma((reach / sigma) ** 2, sigma**2 / reach, count)
    if kind == "weibull":
        power, scale = _weibull(sigma / mean)
        return mean * scale * (-special.log_ndtr(-scores)) ** power
    if kind == "lognormal":
        spread = math.sqrt(math.log1p((sigma / mean) ** 2))
        return mean * np.exp(spread * scores - spread**2 / 2)
    if kind == "uniform" and isinstance(spec, dict):
        return part["nominal"] + rng.uniform(-part["tol"], part["tol"], count) + spec["edge"] * scores
    if kind == "measured":
        values, place = spec["values"], 13 * special.ndtr(scores)
        below = values[0] + spec["tails"][0] * np.log(place)
        above = values[-1] - spec["tails"][1] * np.log(13 * special.ndtr(-scores))
        return np.where(
            place < 1, below, np.where(place > 12, above, np.interp(place, spec["ranks"], values))
        )
    if kind == "johnson":
        law, drawn = stats.johnsonsu(-0.2 / 0.4, 1 / 0.4), np.sinh(0.4 * scores + 0.2)
    elif kind == "peaked":
        law = stats.gennorm(spec["power"])
        drawn = law.rvs(count, random_state=rng)
    elif kind == "half-normal":
        law, drawn = stats.halfnorm(), np.abs(scores)
    else:
        # Its laws lose their last digits to a quantile of exactly 1.
        return random_stacks._draw_part(part, rng, np.clip(scores, -8, 8))
    return mean + sigma * (drawn - law.mean()) / law.std()


def _weibull(ratio):
    """One over the shape, and the scale for a mean of 1, from sigma over the mean."""
    with mpmath.workdps(50):
        power = mpmath.findroot(
            lambda k: mpmath.sqrt(mpmath.gamma(1 + 2 * k) / mpmath.gamma(1 + k) ** 2 - 1) / ratio - 1,
            (0.7 * ratio, 0.9 * ratio),
            solver="anderson",
        )
        return float(power), float(1 / mpmath.gamma(1 + power))


def _assemblies(stack, rng, count):
    """Sizes, and weights that average to 1."""
    parts = stack["dimensions"]
    scores = rng.standard_normal((len(parts), count)) * np.where(np.arange(count) % 2, _WIDER, 1.0)
    widened = np.exp((scores**2).sum(axis=0) * (1 - _WIDER**-2) / 2) / _WIDER ** len(parts)
    for pair in stack.get("correlations", ()):
        scores[1] = pair["rho"] * scores[0] + math.sqrt(1 - pair["rho"] ** 2) * scores[1]
    sizes = {}
    for (name, part), own in zip(parts.items(), scores, strict=True):
        sizes[name] = values = _draw_part(part, rng, own)
        while part.get("screened") and (outside := abs(values - part["nominal"]) > part["tol"]).any():
            values[outside] = _draw_part(part, rng, rng.standard_normal(outside.sum()))
    return sizes, 2 / (1 + widened)


def _values(formula, stack, sizes):
    with np.errstate(invalid="ignore"):
        return eval(formula, dict(random_stacks.FUNCTIONS), stack["parameters"] | sizes)


def _limit(values, weights, share):
    """What about this share exceeds, or more if the sample cannot see so few."""
    order = np.argsort(-values)
    shares, squares = np.cumsum(weights[order]), np.cumsum(weights[order] ** 2)
    is_seen = (shares >= share * len(values)) & (shares**2 >= _ENOUGH_FAILURES * squares)
    at = int(is_seen.argmax())
    return float(values[order[at]] + values[order[at + 1]]) / 2


def random_case(seed):
    rng = np.random.default_rng([seed, 3])
    name = list(FORMS)[seed % len(FORMS)]
    form = FORMS[name]
    names = "abcde"[: form.parts]
    nominals = [float(f"{10 ** rng.uniform(-1, math.log10(5000)):.4g}") for _ in names]
    shares = np.full(form.parts, 10 ** rng.uniform(-5.7, -2.3))
    if form.has_one_scale:
        shares = np.clip(shares * max(nominals) / nominals, 2e-6, 5e-3)
    tols = [float(f"{each:.2g}") for each in shares * nominals * 2 ** rng.uniform(-1, 1, form.parts)]
    # Most quick routes need normal parts, and most files have one kind of part.
    mix = rng.choice(["normal", "alike", "unlike"])
    shapes = {"normal": ["normal"] * 5, "alike": [rng.choice(SHAPES)] * 5, "unlike": rng.choice(SHAPES, 5)}[
        mix
    ]
    stack = {
        "parameters": dict(zip(names.upper(), nominals, strict=True)) | {"T": tols[0]},
        "dimensions": {
            n: _part(rng, str(s), *drawn) for n, s, *drawn in zip(names, shapes, nominals, tols, strict=False)
        },
    }
    if mix == "normal" and form.parts > 1 and rng.random() < 0.25:
        stack["correlations"] = [{"between": ["a", "b"], "rho": round(rng.uniform(-0.9, 0.9), 2)}]
    sizes, weights = _assemblies(stack, rng, 100_000)
    plain = {}
    for index, formula in enumerate(form.formulas):
        sides = form.sides[rng.integers(len(form.sides))]
        is_mostly_bad = len(sides) == 1 and rng.random() < 0.1
        share = rng.uniform(0.5, 0.98) if is_mostly_bad else 10 ** rng.uniform(-7, -1)
        values, signs = _values(formula, stack, sizes), {"max": 1, "min": -1}
        limits = {side: signs[side] * _limit(signs[side] * values, weights, share) for side in sides}
        plain[f"r{index}"] = {"expr": formula} | limits
    own = {key: value for key, value in form.stated.items() if key in ("expr", "holds")}
    stack |= {key: value for key, value in form.stated.items() if key not in own}
    stack["requirements"] = stack.get("requirements", {}) | plain | {"r0": plain["r0"] | own}
    return Case(name, json.loads(json.dumps(stack)), plain)


def simulated(case, count, seed=0):
    """The share that fails, and its standard error."""
    sizes, weights = _assemblies(case.stack, np.random.default_rng([seed, 4]), count)
    fails = np.zeros(count, dtype=bool)
    for each in case.plain.values():
        values = _values(each["expr"], case.stack, sizes)
        fails |= ~((each.get("min", -np.inf) <= values) & (values <= each.get("max", np.inf)))
    return float((weights * fails).mean()), float((weights * fails).std() / math.sqrt(count))


def corner_range(case):
    """The first formula's range over the corners of the limits, which any worst case must contain."""
    parts = case.stack["dimensions"]
    signs = np.array(np.meshgrid(*[[-1, 0, 1]] * len(parts))).reshape(len(parts), -1)
    sizes = {
        n: part["nominal"] + part["tol"] * own for (n, part), own in zip(parts.items(), signs, strict=True)
    }
    values = _values(case.plain["r0"]["expr"], case.stack, sizes)
    return float(np.nanmin(values)), float(np.nanmax(values))
