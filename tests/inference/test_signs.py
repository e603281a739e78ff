import numpy as np
import pytest

from tolcli.inference.signs import best_signs


@pytest.mark.parametrize("size", [10, 50])
def test_signs_that_the_data_cannot_decide(size):
    rng = np.random.default_rng(size)
    truth, parts = rng.choice([-1.0, 1.0], size), rng.normal(0, [1e-3, *[1] * (size - 1)], (200, size))
    signs = best_signs(parts, parts @ truth + rng.normal(5, 0.5, 200))
    assert signs.decided.tolist() == [False, *[True] * (size - 1)]
    assert (signs.factors[1:] == truth[1:]).all()
