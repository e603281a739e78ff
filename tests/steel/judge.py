"""Sets what `tol` says of a drawing against what its steel parts do."""

import copy
import json
from dataclasses import dataclass, field

import numpy as np

import tolcli
from tests.steel.assembly import Assembly
from tests.steel.extremes import Conforming, towards_end, towards_jam
from tests.steel.fits import Fits
from tests.steel.reading import draw

# As shares of the range: what finite turns may add to an end, and how far the search may stay short of it.
SECOND_ORDER = 0.001
SHORTFALL = 0.01
# A campaign makes some 2000 comparisons, of which chance takes one this far in about 100 campaigns.
STANDARD_ERRORS = 4.5
# How far from its threshold a fit is put for a verdict, as a share of what its worst parts lose.
VERDICT_MARGIN = 0.02
# Limits are set so that about this share misses them.
FAILING = 0.03
VERDICTS = ("right", "wrong", "left open though they hold", "left open though they jam")


@dataclass
class Findings:
    stack: dict  # as `tol` was given it
    beyond: list = field(default_factory=list)  # how far each end was passed, as a share of the range
    unproven: list = field(default_factory=list)  # as `beyond`, for the ends that `tol` marks as not proven
    errors: dict = field(default_factory=lambda: {"mean": [], "sigma": [], "ppm": [], "ppm of fits": []})
    verdicts: list = field(default_factory=list)  # each one of VERDICTS
    disagreements: list = field(default_factory=list)

    def compare(self, figure, name, ours, theirs, error):
        if theirs is None:
            self.disagreements.append(f"{name}: tol gives no {figure}")
            return
        self.errors[figure].append(deviation := (theirs - ours) / error)
        if abs(deviation) > STANDARD_ERRORS:
            self.disagreements.append(
                f"{name}: the {figure} is {theirs:.9g} by tol and {ours:.9g} in steel, "
                f"{deviation:+.1f} standard errors"
            )

    def compare_ppm(self, figure, name, fails, result):
        """The error is that of tol's own share, and of its sampling if it sampled."""
        share = max(result.ppm or 0, 1e6 / len(fails)) / 1e6
        theirs = (result.ci[1] - result.ci[0]) / 3.92 if result.ci else 0.0
        ours = 1e6 * np.sqrt(max(share * (1 - share), 1 / len(fails)) / len(fails))
        self.compare(figure, name, 1e6 * fails.mean(), result.ppm, np.hypot(ours, theirs))


class NoAnswer(Exception):
    """`tol` refused a drawing or crashed on it, which must not end a campaign."""


def analyze(stack, precision=0.1):
    """The precision of the ppm is about twice that of the sample which it is compared with."""
    try:
        return tolcli.analyze(tolcli.loads(json.dumps(stack, ensure_ascii=False)), precision=precision)
    except Exception as error:
        raise NoAnswer(f"tol raises {type(error).__name__}: {error}") from error


def judge(drawing, samples, seed):
    rng, findings = np.random.default_rng(seed), Findings(copy.deepcopy(drawing.stack))
    try:
        if drawing.holes:
            _judge_fits(findings, drawing, samples, rng)
        else:
            _judge_measures(findings, samples, rng)
    except NoAnswer as failure:
        findings.disagreements.append(str(failure))
    return findings


def _judge_measures(findings, samples, rng):
    assembly, requirements = Assembly(findings.stack), findings.stack["requirements"]
    # From a sample of their own, so that the limits do not favour the one that is judged.
    limits = np.quantile(assembly.results(draw(assembly, 500, rng)), [FAILING / 2, 1 - FAILING / 2], axis=0)
    for requirement, (low, high) in zip(requirements.values(), limits.T.tolist(), strict=True):
        requirement |= {"min": low, "max": high}
    theirs, region = analyze(findings.stack).requirements, Conforming(assembly)
    settings = draw(assembly, samples, rng)
    results = assembly.results(settings)
    for column, name in enumerate(requirements):
        values, (low, high) = results[:, column], limits[:, column]
        squares, sigma = (values - values.mean()) ** 2, values.std(ddof=1)
        findings.compare("mean", name, values.mean(), theirs[name].mean, sigma / samples**0.5)
        findings.compare("sigma", name, sigma, theirs[name].sigma, squares.std() / (2 * sigma * samples**0.5))
        findings.compare_ppm("ppm", name, (values < low) | (values > high), theirs[name])
        for side in (-1, 1):
            farthest = settings[np.argsort(-side * values)[:3]]
            search = towards_end(region, column, side, rng)
            _judge_end(findings, search, farthest, name, side, theirs[name])


def _judge_end(findings, search, drawn, name, side, theirs):
    assembly, column = search.region.assembly, list(findings.stack["requirements"]).index(name)
    end, span = theirs.worst_case[side > 0], theirs.worst_case[1] - theirs.worst_case[0]

    def beyond(settings):
        return side * (assembly.results(np.atleast_2d(settings))[:, column] - end) / span

    # Parts that were not searched for count too, if they pass their gauges.
    found = [each for each in drawn[beyond(drawn) > 0] if assembly.accepts(each)]
    for _ in range(12):
        found.append(search.run(climbers=3, steps=12))
        if beyond(found).max() > -SHORTFALL / 5:
            break
    whole = beyond(found).max()
    if not theirs.extremes.proven:
        # A stated doubt misleads nobody, so it is counted apart.
        findings.unproven.append(whole)
        return
    findings.beyond.append(whole)
    if not -SHORTFALL <= whole <= SECOND_ORDER:
        findings.disagreements.append(
            f"{name}: the {'upper' if side > 0 else 'lower'} end is {end:.9g} by tol and "
            f"{end + side * whole * span:.9g} in steel, "
            f"{abs(whole):.2%} of the range {'OUTSIDE' if whole > 0 else 'inside'}"
        )


def _judge_fits(findings, drawing, samples, rng):
    assembly = Assembly(drawing.stack)
    fits = Fits(assembly)
    tight = np.quantile(fits.clearances(draw(assembly, 300, rng)), FAILING)
    findings.stack = drawing.opened(-2 * tight)
    opened = Assembly(findings.stack)
    jams = Fits(opened).clearances(draw(opened, samples // 2, rng), enough=0.0) < 0
    findings.compare_ppm("ppm of fits", "the assembly", jams, analyze(findings.stack))

    search = towards_jam(Conforming(assembly), fits, rng)
    found = [search.run(climbers=6, steps=8) for _ in range(3)]
    nominal, least = fits.clearances(np.array([0 * found[-1], found[-1]]))
    for holds in (True, False):
        left = VERDICT_MARGIN * (nominal - least) * (1 if holds else -1)
        stack = drawing.opened(2 * (left - least))
        stack["joints"] = [each | {"worst_case": True} if "fit" in each else each for each in stack["joints"]]
        passed = analyze(stack, precision=0.5).passed
        findings.verdicts.append(_verdict(passed, holds))
        # A verdict that is left open is counted, but misleads nobody.
        if passed == (not holds):
            findings.stack = stack
            findings.disagreements.append(
                f"the worst parts found leave a clearance of {left:+.3g}, and tol's verdict is {passed}"
            )


def _verdict(passed, holds):
    if passed is None:
        return f"left open though they {'hold' if holds else 'jam'}"
    return "right" if passed == holds else "wrong"
