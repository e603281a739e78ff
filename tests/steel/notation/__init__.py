"""Synthetic drawings in each of the notations that a drawing may use. Each function gives a stack."""

import numpy as np

from tests.steel.notation import distances, frames, seats
from tests.steel.random_drawings import Drawing
from tests.steel.sketch import Sketch

KINDS = (
    distances.steps,
    distances.coordinates,
    distances.walls,
    frames.composite,
    frames.several,
    frames.apart,
    frames.modified,
    seats.fixture,
    seats.bar_in_a_v,
    seats.pins_on_a_wall,
    seats.copies,
    seats.bolted_plates,
    frames.mating_patterns,
    distances.mating_holes,
)


def notation_drawing(seed):
    """The kinds take turns."""
    sketch, kind = Sketch(np.random.default_rng([seed, 1]), set()), KINDS[seed % len(KINDS)]
    sketch.traits.add(f"notation: {kind.__name__.replace('_', ' ')}")
    stack, holes = kind(sketch), []
    for name, part in stack["parts"].items():
        for feature, spec in part.get("features", {}).items():
            if spec["kind"] != "point" and sketch.chance(0.3):
                spec["tilt"] = sketch.pick(0, 0.2, 0.35, 0.7, 0.9)
            is_fitted = any(f"{name}.{feature}" in each.get("fit", []) for each in stack.get("joints", []))
            holes += [(name, feature)] * (is_fitted and spec["kind"] == "hole")
    return Drawing(stack, sketch.traits, holes)
