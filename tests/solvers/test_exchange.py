"""The dual simplex method's signs, against Clarabel's."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.benchmarks import round_play
from tolcli.solvers.exchange import Exchange


def pins(rng, count, scale):
    """Round contacts on a plate that slides and turns, in 60 assemblies."""
    places = rng.uniform(-1, 1, (count, 2)) * [1, rng.choice([0, 0.1, 1])]
    slopes = np.array([[[0, 0, 0], [1, 0, -y], [0, 1, x]] for x, y in places], dtype=float)
    offsets = rng.standard_normal((60, count, 3)) + slopes @ (scale * rng.standard_normal(3))
    offsets[..., 0] = 2.2 + 0.1 * offsets[..., 0]
    return offsets, slopes


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(12, 30), st.sampled_from([0, 1, 300]))
def test_it_settles_nearly_every_sign_and_none_wrongly(seed, count, scale):
    offsets, slopes = pins(np.random.default_rng(seed), count, scale)
    constants = offsets.transpose(2, 1, 0)
    exchange = Exchange.where_it_pays(slopes.transpose(1, 0, 2), constants[..., :1])
    signs, truth = exchange.signs(constants, np.zeros((3, 60))), round_play.best_margins(offsets, slopes)
    assert (signs * truth >= 0).all()
    assert (signs != 0).mean() > 0.9


def test_what_is_no_number_stays_open():
    offsets, slopes = pins(np.random.default_rng(0), 12, 0)
    constants = offsets.transpose(2, 1, 0).copy()
    constants[1, 5, 1:] = np.nan
    exchange = Exchange.where_it_pays(slopes.transpose(1, 0, 2), constants[..., :1])
    assert not exchange.signs(constants, np.zeros((3, 60)))[1:].any()


def test_a_motion_that_nothing_stops_leaves_it_without_a_basis():
    offsets, slopes = pins(np.random.default_rng(0), 12, 0)
    slopes[..., 2] = 0.0
    assert Exchange.where_it_pays(slopes.transpose(1, 0, 2), offsets.transpose(2, 1, 0)[..., :1]) is None
