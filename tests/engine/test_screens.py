"""The share of parts that pass their zones."""

import json
import math

import pytest

import tolcli
from tolcli.engine.screens import Sorting
from tolcli.model.population import Population


def test_the_share_of_a_large_pattern_is_found_as_precisely_as_is_asked():
    """A hole with no tilt lies outside its zone, of three sigmas, as Rayleigh's distribution says."""
    plane = {"kind": "plane", "at": [0, 0, 0], "extent": [200, 200]}
    holes = {"kind": "hole", "at": [[10 * each, 20, 0] for each in range(16)], "axis": "z", "length": 5}
    holes |= {"size": "6 ±0.1", "position": "Ø0.2 | A | B | C", "tilt": 0, "screened": True}
    features = {name: plane | {"normal": normal} for name, normal in zip("ABC", "zyx", strict=True)}
    total = " + ".join(f"x(plate.holes.{each + 1})" for each in range(16))
    text = {
        "parts": {"plate": {"features": features | {"holes": holes}}},
        "requirements": {"y": {"expr": total, "max": 1201}},
    }
    assembly = tolcli.loads(json.dumps(text)).assembly
    sorting = Sorting(Population.declared(assembly), assembly.requirements["y"].formula.names)
    share, error = sorting.share_that_pass(5e-4)
    assert error <= 5e-4 < sorting.share_that_pass()[1]
    assert share == pytest.approx((1 - math.exp(-4.5)) ** 16, rel=1e-3)
