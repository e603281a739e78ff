"""The peers, each set up as well as we know how. They read the stack files but share no code with tolcli.

Each function prepares its model and returns the work to be timed, which gives a probability.
"""

import math
import re
from pathlib import Path

import numpy as np
import yaml

STACKS = Path(__file__).parents[2] / "stacks"
CHUNK = 2**14


def _read(name):
    return yaml.safe_load((STACKS / name).read_text(encoding="utf-8"))


def _batches(part, rng, count):
    """(shift, sigma), uniform over the triangle that Cp = Cpk and cp_max leave; a sorted part has sigma 0."""
    half_width = part["width"] / 2
    if "cp" not in part:
        return rng.uniform(-half_width, half_width, count), 0.0
    reach = half_width * (1 - part["cp"] / part["cp_max"]) * np.sqrt(rng.random(count))
    return reach * rng.uniform(-1, 1, count), (half_width - reach) / (3 * part["cp"])


def pin_nested():
    """Gayton et al. 2011, equation 18. It stops on the scatter of the conditional probabilities, which is
    far sooner than the paper's equation 20 would.
    """
    from scipy.special import ndtr

    stack = _read("pin.yaml")
    parts, formula = stack["dimensions"], stack["requirements"]["contact"]["expr"]
    signs = {name: -1 if sign == "-" else 1 for sign, name in re.findall(r"([-+]) ?(X\d+)", formula)}
    margin = sum(signs[name] * part["nominal"] for name, part in parts.items()) - stack["parameters"]["S"]

    def run():
        rng, done, total, squares = np.random.Generator(np.random.SFC64(0)), 0, 0.0, 0.0
        while done < 20 * CHUNK or 1.96 * math.sqrt(squares - total**2 / done) > 0.01 * total:
            mean, variance = np.full(CHUNK, margin), np.zeros(CHUNK)
            for part in parts.values():
                shift, sigma = _batches(part, rng, CHUNK)
                mean += shift  # the density is even, so the sign does not matter
                variance += sigma**2
            conditional = ndtr(-mean / np.sqrt(variance))
            done, total, squares = done + CHUNK, total + conditional.sum(), squares + (conditional**2).sum()
        return total / done

    return run


class _Clearance:
    """The contact clearance as symbolic functions, which OpenTURNS evaluates in C++ on every core."""

    def __init__(self):
        import openturns as ot

        ot.Log.Show(ot.Log.NONE)
        stack = _read("clearance.yaml")
        self.parts, self.limit = list(stack["dimensions"].values()), stack["parameters"]["S"]
        self.nominals = np.array([part["nominal"] for part in self.parts], dtype=float)
        names, result = list(stack["dimensions"]), stack["requirements"]["amplitude"]["expr"]
        steps = {n: text.replace("hypot(i, h)", "sqrt(i^2 + h^2)") for n, text in stack["derived"].items()}
        # Named steps are quickest to evaluate, and one expanded formula has an exact gradient.
        program = "".join(f"var {name} := {text}; " for name, text in steps.items()) + f"y := {result};"
        self.function = ot.SymbolicFunction(names, ["y"], program)
        for name, text in reversed(steps.items()):
            result = re.sub(rf"\b{name}\b", f"({text})", result)
        self.function.setGradient(ot.SymbolicFunction(names, [result]).getGradient())

    def event(self, means, sigmas):
        import openturns as ot

        output = ot.CompositeRandomVector(self.function, ot.RandomVector(ot.Normal(means, sigmas)))
        return ot.ThresholdEvent(output, ot.Greater(), self.limit)

    def centred(self):
        return self.event(self.nominals, [part["width"] / 6 for part in self.parts])

    def form(self, event, means):
        import openturns as ot

        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(means)
        solver.setMaximumAbsoluteError(1e-3)
        solver.setMaximumRelativeError(1e-3)
        solver.setMaximumResidualError(1e-3)
        analysis = ot.FORM(solver, event)
        analysis.run()
        return analysis.getResult()


def _simulated(simulation, block, blocks, variation):
    simulation.setBlockSize(block)
    simulation.setMaximumOuterSampling(blocks)
    simulation.setMaximumCoefficientOfVariation(variation)
    simulation.run()
    return simulation.getResult().getProbabilityEstimate()


def clearance_importance():
    import openturns as ot

    model = _Clearance()
    event = model.centred()

    def run():
        sampler = ot.ImportanceSamplingExperiment(
            ot.Normal(model.form(event, model.nominals).getStandardSpaceDesignPoint(), [1.0] * 14)
        )
        return _simulated(
            ot.ProbabilitySimulationAlgorithm(ot.StandardEvent(event), sampler), 2000, 10**4, 0.01
        )

    return run


def clearance_crude():
    import openturns as ot

    event = _Clearance().centred()
    return lambda: _simulated(
        ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment()), 10**4, 1000, -1.0
    )


def clearance_form_in_monte_carlo(count):
    """Only `count` combinations of batches; see `combinations_needed`."""
    model = _Clearance()

    def run():
        rng = np.random.default_rng(0)
        shifts, sigmas = np.array([_batches(part, rng, count) for part in model.parts]).transpose(1, 2, 0)
        return np.mean([
            model.form(model.event(means, sigma), means).getEventProbability()
            for means, sigma in zip(model.nominals + shifts, sigmas, strict=True)
        ])  # fmt: skip

    return run


def combinations_needed():
    """For ±1% at 95%, from the scatter of the conditional probability on the design point's tangent plane."""
    from scipy.special import ndtr

    model, rng = _Clearance(), np.random.default_rng(0)
    point = np.array(model.form(model.centred(), model.nominals).getPhysicalSpaceDesignPoint())
    slopes = np.array(model.function.gradient(point))[:, 0]
    mean, variance = np.full(2_000_000, slopes @ (point - model.nominals)), 0.0
    for slope, part in zip(slopes, model.parts, strict=True):
        shift, sigma = _batches(part, rng, len(mean))
        mean, variance = mean - slope * shift, variance + (slope * sigma) ** 2
    conditional = ndtr(-mean / np.sqrt(variance))
    return round((1.96 * conditional.std() / conditional.mean() / 0.01) ** 2)


def subset_sampling(expr, names):
    """Of a formula of standard normal parts that fails below 0: a coefficient of variation of about 0.12.

    FORM has no design point to find on a ring, and directional sampling was out by a factor of 100 or more.
    """
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    function = ot.SymbolicFunction(
        names, [re.sub(r"hypot\(([^(),]+), ([^(),]+)\)", r"sqrt((\1)^2 + (\2)^2)", expr)]
    )
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(len(names))))
    return lambda: _simulated(ot.SubsetSampling(ot.ThresholdEvent(output, ot.Less(), 0.0)), 1000, 30, -1.0)
