"""A part given in its own frame, and placed."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tolcli.geometry.compiling import Drawing
from tolcli.geometry.features.outlines import Rectangle
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.features.point import Point
from tolcli.geometry.measures import Measures
from tolcli.geometry.parts import Feature, Part
from tolcli.geometry.space import Placement
from tolcli.model.formula.tape import value_at
from tolcli.notation.frames import parse_frame


def block(placement):
    """Its top is 40 by 20, and a mark lies in that plane, 60 from the middle along the long side."""

    def face(name, height, up, **frames):
        shape = Plane(
            name=name,
            middle=np.array([0.0, 0.0, height]),
            direction=np.array([0.0, 0.0, up]),
            sides=np.eye(3)[:2],
            outline=Rectangle(20.0, 10.0),
        )
        return Feature(name, (), (shape,), {key: parse_frame(text, "mm") for key, text in frames.items()})

    mark = Feature("b.mark", (), (Point(name="b.mark", middle=np.array([60.0, 0.0, 9.0])),), {}, of="top")
    return Part("b", (face("b.A", 0.0, -1.0), face("b.top", 9.0, 1.0, profile="0.2 | A"), mark), placement)


@pytest.mark.parametrize("seed", range(3))
def test_a_placed_part_keeps_its_shape_and_its_levers(seed):
    turn, move = Rotation.random(random_state=seed), np.array([500.0, -20.0, 7.0])
    drawing = Drawing([block(Placement(turn.as_matrix(), move))], [])
    measures = Measures(drawing.catalogue, drawing.motions, {})
    nominals = drawing.deviations.components.nominals
    place = [value_at(measures(axis, ["b.mark"]), nominals) for axis in "xyz"]
    assert place == pytest.approx(turn.apply([60, 0, 9]) + move)
    height = measures("distance", ["b.A", "b.mark"])
    assert value_at(height, nominals) == pytest.approx(-9)
    # The shift counts once, and the rise of the edge 60 / 20 times.
    assert sorted(map(math.fabs, height.coefficients.values())) == pytest.approx([1, 3])
