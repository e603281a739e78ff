"""Seeded random stacks, and a plain simulation of them that shares no code with the product.

The simulation reads the same mapping that is written out as the stack file. It draws batches by
rejection, screens by drawing again, lets Python evaluate the formulas, and gives each sample's gaps to
a linear programme.
"""

import json
import math
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import optimize, sparse, special, stats

FUNCTIONS = {
    "sin": np.sin, "cos": np.cos, "sqrt": np.sqrt, "exp": np.exp, "abs": np.abs, "where": np.where,
    "atan2": np.arctan2, "acos": np.arccos, "log": np.log, "min": lambda *each: reduce(np.minimum, each),
    "max": lambda *each: reduce(np.maximum, each), "hypot": lambda *each: reduce(np.hypot, each),
}  # fmt: skip
CURVES = [
    "{0}*{1}/3", "abs({0})", "max({0}, {1})", "min({0}, -{1})", "hypot({0}, {1})", "sin({0})", "exp({0}/4)",
    "{0}**2/3", "where({0} > {1}, {0}, {1}/2)", "sqrt({0} + 3.4)", "{0}/(14 + {1})", "atan2({0}, 9 + {1})*9",
]  # fmt: skip


def _dimension(rng, plain):
    """`plain` parts may be correlated."""
    nominal, tol = round(rng.uniform(5, 40), 1), round(10 ** rng.uniform(-1.7, -0.3), 3)
    part = {"nominal": nominal, "tol": tol}
    kind = rng.choice(["normal", "shape", "drift", "drift", "shape", "beta", "mixture"][: 4 if plain else 7])
    if kind == "normal":
        part |= {"cp": round(rng.uniform(0.6, 1.5), 2)}
    elif kind == "shape":
        part["distribution"] = str(
            rng.choice(["uniform", "triangular", "lognormal", "gumbel", "exponential", "weibull", "rayleigh"])
        )
        if part["distribution"] not in ("uniform", "triangular"):
            part |= {"mean": nominal + tol * rng.uniform(-0.2, 0.2), "sigma": tol * rng.uniform(0.2, 0.5)}
    elif kind == "beta":
        part["distribution"] = {"kind": "beta", "alpha": rng.uniform(0.5, 5), "beta": rng.uniform(0.5, 5)}
    elif kind == "mixture":
        sources = [
            {"weight": w, "kind": "normal", "mean": nominal + s * tol, "sigma": tol * rng.uniform(0.03, 0.3)}
            for w, s in ((3, -0.3), (1, 0.6))
        ]
        part["distribution"] = {"kind": "mixture", "of": sources}
    else:
        part |= [{}, {"cp": 1.3, "cpk": 0.8}, {"cpm": 0.9}][rng.integers(3)] | [{}, {"cp_max": 2.5}][
            rng.integers(2)
        ]
        part["batches"] = _batches(rng, tol, nested=False)
    return part | ({"screened": True} if not plain and rng.random() < 0.2 else {})


def _batches(rng, tol, nested):
    shifts = {"shift_mean": tol * rng.uniform(-0.2, 0.2), "shift_sd": tol * rng.uniform(0.05, 0.5)}
    choices = [
        {"kind": "uniform"},
        {"kind": "uniform", "sigma": tol * rng.choice([0, 0.1, 0.2])},
        {"kind": "normal", "sigma": tol * 0.15, **shifts},
        {"kind": "normal", "sigma_mean": tol * 0.18, "sigma_sd": tol * 0.05, **shifts},
        {"kind": "fixed", "shift": tol * rng.uniform(-0.3, 0.3), "sigma": tol * 0.15},
        {
            "kind": "observed",
            "points": [[tol * rng.uniform(-0.3, 0.3), tol * rng.uniform(0.05, 0.2)] for _ in range(4)],
        },
    ]
    if not nested and rng.random() < 0.15:
        return {"kind": "mixture", "of": [{"weight": weight} | _batches(rng, tol, True) for weight in (2, 1)]}
    return choices[rng.integers(len(choices))]


def random_stack(seed, gaps=None):
    """The mapping of a stack file, with limits placed so that a simulation can see failures."""
    rng = np.random.default_rng(seed)
    has_gaps = rng.random() < 0.25 if gaps is None else gaps
    names = [f"d{index}" for index in range(rng.integers(2, 8))]
    correlated = rng.random() < 0.3
    stack = {
        "dimensions": {name: _dimension(rng, correlated and index < 2) for index, name in enumerate(names)}
    }
    if correlated:
        stack["correlations"] = [{"between": names[:2], "rho": round(rng.uniform(-0.9, 0.9), 2)}]
    scores = [
        f"(({name} - {part['nominal']})/{part['tol'] / 3:.5g})" for name, part in stack["dimensions"].items()
    ]
    curved = rng.random() < 0.55
    gap_names = [f"g{index}" for index in range(rng.integers(1, 4))] if has_gaps else []
    if has_gaps:
        stack["gaps"] = {
            g: [{"min": "0", "max": f"1.5 + 0.4*{rng.choice(scores)}"}, {"min": "-1"}, {}][rng.integers(3)]
            for g in gap_names
        }
    stack["requirements"] = {}
    for index in range(rng.integers(1, 4) + len(gap_names)):
        terms = [
            f"{rng.uniform(-2, 2):.2f}*{score}"
            for score in rng.choice(scores, rng.integers(1, len(names) + 1), replace=False)
        ]
        terms += [
            str(rng.choice(CURVES)).format(*rng.choice(scores, 2)) for _ in range(curved * rng.integers(1, 3))
        ]
        stack["requirements"][f"r{index}"] = {"expr": " + ".join(terms)}
    pilot = draw_parts(stack, rng, 20_000)
    for requirement in stack["requirements"].values():
        share = rng.uniform(0.1, 0.3) if has_gaps else 10 ** rng.uniform(-3.3, -1.3)
        ends = np.nanquantile(_value(requirement["expr"], pilot), [share, 1 - share]) + np.array(
            [-1e-3, 1e-3]
        )
        sides = [0, 1] if has_gaps else [[0], [1], [0, 1]][rng.integers(3)]
        requirement |= {("min", "max")[side]: round(float(ends[side]), 4) for side in sides}
        requirement["expr"] += "".join(f" + {rng.choice([-1, 0, 0.5, 1, 2])}*{gap}" for gap in gap_names)
    return json.loads(json.dumps(stack))


def random_pattern(seed):
    """A stack with many ways to fail: holes, flatness, steps or unbalance, of like or unlike parts."""
    rng = np.random.default_rng([seed, 2])
    count, like = 2 * int(rng.integers(3, 10)), rng.random() < 0.5
    correlated, first = rng.random() < 0.2, _dimension(rng, plain=True)
    parts = {f"d{i}": first if like else _dimension(rng, correlated and i < 2) for i in range(count + 2)}
    stack = {"dimensions": parts}
    if correlated:
        stack["correlations"] = [{"between": ["d0", "d1"], "rho": round(rng.uniform(-0.9, 0.9), 2)}]
    *own, u, v = (f"(({name} - {part['nominal']})/{part['tol'] / 3:.5g})" for name, part in parts.items())
    pairs, points = list(zip(own[::2], own[1::2], strict=True)), ", ".join(own)
    holes = [f"hypot({x}, {y})" for x, y in pairs]
    turned = [
        f"hypot({x} - {u}/2 + {math.sin(k):.3f}*{v}, {y} - {math.cos(k):.3f}*{v})"
        for k, (x, y) in enumerate(pairs)
    ]
    arms = (
        " + ".join(f"(4 + {x})*{turn}(2*{y} + {k})" for k, (x, y) in enumerate(pairs))
        for turn in ("cos", "sin")
    )
    formulas = [
        holes,
        [f"max({', '.join(holes)})"],
        turned,
        [f"max({', '.join(turned)})"],
        [f"max({', '.join(f'{hole} - {u}/3' for hole in holes)})"],
        [f"max({points}) - min({points})"],
        [f"max({', '.join(f'abs({a} - {b})' for a, b in pairwise(own))})"],
        [f"hypot({', '.join(arms)})"],
    ][seed % 8]
    pilot, share = draw_parts(stack, rng, 20_000), 10 ** rng.uniform(-3.3, -1.5)
    stack["requirements"] = {
        f"r{index}": {
            "expr": formula,
            "max": round(float(np.quantile(_value(formula, pilot), 1 - share)) + 1e-3, 4),
        }
        for index, formula in enumerate(formulas)
    }
    return json.loads(json.dumps(stack))


def _value(formula, values):
    with np.errstate(all="ignore"):
        return eval(formula, dict(FUNCTIONS), values) + np.zeros(len(values["d0"]))


def _draw_batches(part, spec, rng, count):
    kind, tol = spec["kind"], part["tol"]
    if kind == "mixture":
        drawn = np.array([_draw_batches(part, source, rng, count) for source in spec["of"]])
        weights = np.array([source["weight"] for source in spec["of"]])
        return drawn[rng.choice(len(weights), count, p=weights / weights.sum()), :, np.arange(count)].T
    if kind in ("fixed", "observed"):
        return rng.choice(spec.get("points") or [[spec["shift"], spec["sigma"]]], count).T
    kept = np.empty((2, 0))
    while kept.shape[1] < count:
        shift = (
            rng.normal(spec["shift_mean"], spec["shift_sd"], count)
            if kind == "normal"
            else rng.uniform(-tol, tol, count)
        )
        sigma = (
            rng.normal(spec["sigma_mean"], spec["sigma_sd"], count)
            if "sigma_sd" in spec
            else rng.uniform(0, tol / 2, count)
        )
        inside = sigma >= (tol / 3 / part["cp_max"] if "cp_max" in part else 0)
        if "sigma" in spec:
            sigma, inside = np.full(count, spec["sigma"]), True
        if "cpm" in part:
            inside &= np.hypot(shift, sigma) <= tol / 3 / part["cpm"]
        else:
            inside &= (3 * sigma * part.get("cp", 1) <= tol) & (
                abs(shift) + 3 * sigma * part.get("cpk", 1) <= tol
            )
        kept = np.hstack([kept, [shift[inside], sigma[inside]]])
    return kept[:, :count]


def _law(part):
    kind, low, width = part.get("distribution", "normal"), part["nominal"] - part["tol"], 2 * part["tol"]
    mean, sigma = part.get("mean", part["nominal"]), part.get("sigma", width / 6 / part.get("cp", 1))
    if isinstance(kind, dict):
        return stats.beta(kind["alpha"], kind["beta"], low, width)
    if kind in ("uniform", "triangular"):
        return stats.uniform(low, width) if kind == "uniform" else stats.triang(0.5, low, width)
    if kind == "lognormal":
        return stats.lognorm(
            math.sqrt(math.log1p((sigma / mean) ** 2)), scale=mean / math.hypot(1, sigma / mean)
        )
    if kind == "weibull":
        shape = optimize.brentq(
            lambda c: (
                special.gammaln(1 + 2 / c) - 2 * special.gammaln(1 + 1 / c) - math.log1p((sigma / mean) ** 2)
            ),
            1,
            1e5,
        )
        return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    family = {
        "normal": stats.norm,
        "gumbel": stats.gumbel_r,
        "exponential": stats.expon,
        "rayleigh": stats.rayleigh,
    }[kind]
    return family(mean - family.mean() * sigma / family.std(), sigma / family.std())


def _draw_part(part, rng, scores):
    if "batches" in part:
        shift, sigma = _draw_batches(part, part["batches"], rng, len(scores))
        return part["nominal"] + shift + sigma * scores
    if "of" in part.get("distribution", ""):
        first, second = part["distribution"]["of"]
        chosen = rng.random(len(scores)) < first["weight"] / (first["weight"] + second["weight"])
        return np.where(
            chosen, first["mean"] + first["sigma"] * scores, second["mean"] + second["sigma"] * scores
        )
    law = _law(part)
    return (
        law.rvs(len(scores), random_state=rng) if law.dist.name == "beta" else law.ppf(special.ndtr(scores))
    )


def draw_parts(stack, rng, count):
    scores = {name: rng.standard_normal(count) for name in stack["dimensions"]}
    for pair in stack.get("correlations", ()):
        first, second = pair["between"]
        scores[second] = pair["rho"] * scores[first] + math.sqrt(1 - pair["rho"] ** 2) * scores[second]
    sizes = {}
    for name, part in stack["dimensions"].items():
        sizes[name] = values = _draw_part(part, rng, scores[name])
        while part.get("screened") and (outside := abs(values - part["nominal"]) > part["tol"]).any():
            values[outside] = _draw_part(part, rng, rng.standard_normal(outside.sum()))
    return sizes


def failures(stack, sizes):
    """Which of these assemblies cannot be put together."""
    gaps = stack.get("gaps", {})
    limits = [
        (each["expr"], side, each[side])
        for each in stack["requirements"].values()
        for side in ("min", "max")
        if side in each
    ]
    limits += [(gap, side, end) for gap, ends in gaps.items() for side, end in ends.items()]

    def margins(positions):
        values = sizes | dict(zip(gaps, positions, strict=True))
        return np.array(
            [
                (1 if side == "min" else -1) * _value(f"({expr}) - ({end})", values)
                for expr, side, end in limits
            ]
        )

    at_rest = margins(np.zeros(len(gaps)))
    if not gaps:
        return ~(at_rest.min(axis=0) >= 0)
    coefficients = np.array([np.nanmedian(margins(step) - at_rest, axis=1) for step in np.eye(len(gaps))]).T
    undefined, least = np.isnan(at_rest).any(axis=0), []
    block = sparse.csr_array(np.hstack([-np.round(coefficients, 9), np.ones((len(limits), 1))]))
    for chunk in np.array_split(np.nan_to_num(at_rest), max(len(undefined) // 200, 1), axis=1):
        count = chunk.shape[1]
        # For each assembly: the most that one position of the gaps leaves in every margin.
        solved = optimize.linprog(
            np.tile([0] * len(gaps) + [-1], count),
            A_ub=sparse.block_diag([block] * count),
            b_ub=chunk.T.ravel(),
            bounds=([(None, None)] * len(gaps) + [(None, 1)]) * count,
        )
        least.append(solved.x.reshape(count, -1)[:, -1])
    return undefined | (np.concatenate(least) < -1e-9)


def disagreement(stack, found, count, seed=0):
    """In standard errors of the simulation and the product together."""
    share = failures(stack, draw_parts(stack, np.random.default_rng([seed, 1]), count)).mean()
    return (found.value - share) / math.sqrt(
        found.value * (1 - found.value) / count + (found.error / 2) ** 2 + count**-2
    )
