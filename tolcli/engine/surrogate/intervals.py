"""An estimate made on surrogate models, with their error put into its intervals."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.probability import ON_SURROGATE, PPM, Estimate, Failure, MethodSettings, Probability
from tolcli.engine.surrogate.caveats import AGAIN, why_a_guess
from tolcli.engine.surrogate.errors import OUT_OF_SIGHT, SurrogateErrors
from tolcli.errors import about, listing
from tolcli.model.margin import Margin

# Twice what `tol sample` aims at: a table then serves for other seeds, and for designs nearby.
USUAL_PRECISION = 0.1
_RESOLVED = 0.01  # of the failures: for a rarer margin the pool has too few assemblies


def widened(
    estimate: Estimate,
    margins: Sequence[Margin],
    errors: SurrogateErrors,
    settings: MethodSettings,
    limits: Sequence[float],
) -> Estimate:
    total = estimate.overall
    method = ("importance-sampling" if total.method == "interval-proof" else total.method) + ON_SURROGATE
    is_out_of_sight = errors.most < OUT_OF_SIGHT and (
        isinstance(total, Failure) or total.value < OUT_OF_SIGHT
    )
    if is_out_of_sight:
        # Subset simulation ends far below this, unless the margin is flat.
        top = total.ends[1] if isinstance(total, Probability) and total.value == 0 else 0.0
        is_flat = top > OUT_OF_SIGHT and not errors.pool.has_found_failures
        total = total if is_flat else Probability(0.0, (0.0, OUT_OF_SIGHT), method)
    guess = why_a_guess(errors, settings.precision or USUAL_PRECISION)
    if isinstance(total, Failure):
        return replace(estimate, overall=replace(total, method=method, caveat=guess or total.caveat))
    if guess:
        caveat = None if settings.is_a_part else guess
        return Estimate(Probability(total.value, None, method, caveat, total.notes, is_guess=True))
    unknown = np.array(errors.unknown_shares) * [-1, 1]
    total = _stretched(replace(total, method=method), errors.changes[:, -1] + unknown)

    resolved = max(_RESOLVED * total.value, OUT_OF_SIGHT)

    def of_margin(sampled: Probability | None, margin: Margin, changes: Floats) -> Probability | None:
        if sampled is None or not margin.formula.has_surrogate:
            return sampled
        if sampled.value > resolved:
            return _stretched(replace(sampled, method=method), changes + unknown)
        return Probability(sampled.value if sampled.value > OUT_OF_SIGHT else 0.0, None, method)

    by_margin = tuple(map(of_margin, estimate.by_margin, margins, errors.changes.T))
    if not settings.is_a_part:
        total = _with_verdict(total, errors, settings.precision or USUAL_PRECISION, limits)
    return Estimate(total, by_margin, estimate.undefined)


def is_precise(probability: Probability, precision: float) -> bool:
    return probability.is_precise(precision) or probability.ends[1] <= 2 * OUT_OF_SIGHT


def _stretched(probability: Probability, changes: Floats) -> Probability:
    if probability.interval is None:
        return probability
    value = probability.value
    low, high = probability.interval
    low, high = value - math.hypot(value - low, changes[0]), value + math.hypot(high - value, changes[1])
    return replace(probability, interval=(max(low, 0.0), min(high, 1.0)))


def _with_verdict(
    total: Probability, errors: SurrogateErrors, precision: float, limits: Sequence[float]
) -> Probability:
    surrogates = errors.pool.surrogates
    unknown = max(errors.unknown_shares)
    from_fit = Probability.within(
        total.value, float(np.abs(errors.changes[:, -1]).max()) + unknown, total.method
    )
    failed = sum({each.table: each.unsettled.shape[1] for each in surrogates if each.unsettled.size}.values())
    lost = (
        f"{failed} of the runs gave no result, and about {about(sum(errors.unknown_shares) * PPM)} ppm of "
        "the assemblies have sizes near those; the interval allows for these to be good or bad"
    )
    if is_precise(from_fit if total.interval is None else total, precision) or is_precise(
        from_fit, precision / 3
    ):
        return replace(total, notes=(*total.notes, lost)) if failed else total
    if unknown > from_fit.error / 2:
        message = f"{lost}; see the table's errors, mend the program and {AGAIN}"
    else:
        reached = "very roughly"
        if total.error < total.value:
            reached = f"to ±{about(100 * total.error / total.value)}%"
        message = (
            f"the runs of {listing(each.name for each in surrogates)} give the ppm only {reached}, "
            f"short of the ±{100 * precision:g}% that is wanted; {AGAIN}"
        )
    # However wide, an interval on one side of every limit decides them.
    if limits and total.interval and total.decides(limits):
        return replace(total, notes=(*total.notes, message))
    return replace(total, caveat=total.caveat or message, is_guess=total.interval is None)
