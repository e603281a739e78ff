"""Why a figure that rests on a table of runs is only a guess, in words."""

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.surrogate.errors import OUT_OF_SIGHT, Errors
from tolcli.engine.surrogate.fit.support import BlindSpot
from tolcli.engine.surrogate.fit.symptoms import can_show_slopes
from tolcli.engine.surrogate.model import SIGNED, StandIn
from tolcli.errors import listing

AGAIN = "run 'tol sample' again"


def why_a_guess(errors: Errors, precision: float) -> str | None:
    pool = errors.pool
    if faults := [each.fault for each in pool.stand_ins if each.fault]:
        return faults[0]
    if flat := flat_on_a_limit(errors):
        return flat
    for row, shortfall in errors.uncovered.items():
        if shortfall.blind_spot:
            return _blind(pool.stand_ins[row], shortfall.blind_spot)
        return _beyond_the_runs(pool.stand_ins[row], pool.inputs_at(shortfall.scores)[row])
    for row, misjudged in errors.flattened.items():
        each = pool.stand_ins[row]
        if misjudged > max(precision * float(pool.weights @ pool.fails), OUT_OF_SIGHT) or _hardly_moves(each):
            return f"{each.flatness}, so the answer is only a guess; {SIGNED}, or {AGAIN}"
    return None


def flat_on_a_limit(errors: Errors) -> str | None:
    for row, each in enumerate(errors.pool.stand_ins):
        if errors.is_flat_at_limit(row):
            return (
                f"{each.flatness}, on a limit, so the answer is only a guess; {SIGNED}, and start a new table"
            )
    return None


def _hardly_moves(stand_in: StandIn) -> bool:
    assert stand_in.plateau
    moved = stand_in.inputs[:, stand_in.results != stand_in.plateau[0]]
    return stand_in.is_mostly_flat and not can_show_slopes(moved)


def _blind(stand_in: StandIn, spot: BlindSpot) -> str:
    terms = [[stand_in.input_names[row] for row in dict.fromkeys(each)] for each in spot.terms]
    words = [
        f"the effect of {names[0]} and {names[1]} together" if len(names) > 1 else f"curvature in {names[0]}"
        for names in terms
        if names
    ]
    if tied := stand_in.tied:
        what = f"tell {tied[0]} from {tied[1]}, which they move together"
    elif len(words) < len(terms):
        what = f"show the curvature in {listing(stand_in.input_names)}"
    else:
        what = f"tell {words[0]} from {words[1]}" if len(words) > 1 else f"show {words[0]}"
    return (
        f"the runs of {stand_in.name} cannot {what}, so the answer is only a guess; "
        "run 'tol sample' to add runs that do"
    )


def _beyond_the_runs(stand_in: StandIn, inputs: Floats) -> str:
    low, high = stand_in.inputs.min(axis=1)[:, None], stand_in.inputs.max(axis=1)[:, None]
    excess = np.nan_to_num(np.maximum(low - inputs, inputs - high) / stand_in.process.frame.spreads)
    index = int(np.median(excess, axis=1).argmax())
    size, example = np.sort(inputs[index])[inputs.shape[1] // 2], ""
    if not low[index, 0] <= size <= high[index, 0]:
        name = stand_in.input_names[index]
        example = f" ({name} reaches {size:.5g}, and the runs {low[index, 0]:.5g} to {high[index, 0]:.5g})"
    elif tied := stand_in.tied:
        example = f", which move {tied[0]} and {tied[1]} together"
    return (
        f"the answer turns on sizes beyond the runs of {stand_in.name}{example}, so it is only a guess; "
        f"{AGAIN} on this design"
    )
