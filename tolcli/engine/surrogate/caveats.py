"""Why a figure that rests on a table of runs is only a guess, in words."""

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.surrogate.errors import OUT_OF_SIGHT, SurrogateErrors
from tolcli.engine.surrogate.fit.support import BlindSpot
from tolcli.engine.surrogate.fit.symptoms import can_show_trend
from tolcli.engine.surrogate.model import SIGNED, Surrogate
from tolcli.errors import listing

AGAIN = "run 'tol sample' again"


def why_a_guess(errors: SurrogateErrors, precision: float) -> str | None:
    pool = errors.pool
    if faults := [each.fault for each in pool.surrogates if each.fault]:
        return faults[0]
    if flat := flat_on_a_limit(errors):
        return flat
    for row, shortfall in errors.uncovered.items():
        if shortfall.blind_spot:
            return _blind(pool.surrogates[row], shortfall.blind_spot)
        return _beyond_the_runs(pool.surrogates[row], pool.inputs_at(shortfall.scores)[row])
    for row, misjudged in errors.flattened.items():
        each = pool.surrogates[row]
        if misjudged > max(precision * float(pool.weights @ pool.fails), OUT_OF_SIGHT) or _hardly_moves(each):
            return f"{each.flatness}, so the answer is only a guess; {SIGNED}, or {AGAIN}"
    return None


def flat_on_a_limit(errors: SurrogateErrors) -> str | None:
    for row, each in enumerate(errors.pool.surrogates):
        if errors.is_flat_at_limit(row):
            return (
                f"{each.flatness}, on a limit, so the answer is only a guess; {SIGNED}, and start a new table"
            )
    return None


def _hardly_moves(surrogate: Surrogate) -> bool:
    assert surrogate.plateau
    moved = surrogate.inputs[:, surrogate.results != surrogate.plateau[0]]
    return surrogate.is_mostly_flat and not can_show_trend(moved)


def _blind(surrogate: Surrogate, spot: BlindSpot) -> str:
    terms = [[surrogate.input_names[row] for row in dict.fromkeys(each)] for each in spot.terms]
    words = [
        f"the effect of {names[0]} and {names[1]} together" if len(names) > 1 else f"curvature in {names[0]}"
        for names in terms
        if names
    ]
    if tied := surrogate.tied:
        what = f"tell {tied[0]} from {tied[1]}, which they move together"
    elif len(words) < len(terms):
        what = f"show the curvature in {listing(surrogate.input_names)}"
    else:
        what = f"tell {words[0]} from {words[1]}" if len(words) > 1 else f"show {words[0]}"
    return (
        f"the runs of {surrogate.name} cannot {what}, so the answer is only a guess; "
        "run 'tol sample' to add runs that do"
    )


def _beyond_the_runs(surrogate: Surrogate, inputs: Floats) -> str:
    low, high = surrogate.inputs.min(axis=1)[:, None], surrogate.inputs.max(axis=1)[:, None]
    excess = np.nan_to_num(np.maximum(low - inputs, inputs - high) / surrogate.process.coordinates.spreads)
    index = int(np.median(excess, axis=1).argmax())
    size = np.sort(inputs[index])[inputs.shape[1] // 2]
    example = ""
    if not low[index, 0] <= size <= high[index, 0]:
        name = surrogate.input_names[index]
        example = f" ({name} reaches {size:.5g}, and the runs {low[index, 0]:.5g} to {high[index, 0]:.5g})"
    elif tied := surrogate.tied:
        example = f", which move {tied[0]} and {tied[1]} together"
    return (
        f"the answer depends on sizes beyond the runs of {surrogate.name}{example}, so it is only a guess; "
        f"{AGAIN} on this design"
    )
