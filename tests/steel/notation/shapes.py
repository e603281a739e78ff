"""What the drawings of several notations share."""

import numpy as np

from tests.steel import datums
from tests.steel.sketch import X, Y


def block(sketch):
    """A floor at z = 0, and walls at y = −70 and x = −70 that are not quite square."""
    wall = sketch.oriented(sketch.face((10, -70, 30), -Y, X, 30, 70), "A")
    return {"A": datums.floor(sketch), "B": wall, "C": datums.end(sketch, "AB")}


def distance(sketch, figure, origin):
    if sketch.chance(0.4, "a distance with unequal deviations"):
        return f"{figure:.8g} +{sketch.zone()}/-{sketch.pick('0', sketch.zone(0.3))} | {origin}"
    return f"{figure:.8g} ±{sketch.zone(0.5)} | {origin}"


def patterned(sketch, spec, height):
    """`spec` is square to z in a squared sketch. It is repeated in a circle, a grid or a list."""
    if sketch.chance(0.35, "a bolt circle"):
        circle = {"circle": sketch.length(60, 90), "count": sketch.pick(2, 3, 4, 5)}
        at = circle | {"around": sketch.at((0, 0, height)), "start": f"{sketch.length(0, 360)} deg"}
    elif sketch.chance(0.5, "a grid"):
        pitch, middle = [sketch.length(25, 40), sketch.length(25, 40)], np.array(sketch.at((0, 0, height)))
        corner = middle - 25 * (np.array(spec.get("axis") or spec["normal"]) == 0)
        at = {"grid": sketch.pick([2, 2], [3, 1], [1, 2], [3, 2]), "pitch": pitch, "from": corner.tolist()}
    else:
        at = sketch.at([(x, y, height) for x, y in datums.pad_places(sketch, sketch.pick(2, 3, 4))])
    return spec | {"at": at}
