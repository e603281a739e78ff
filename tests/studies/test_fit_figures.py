"""The capability of cavities, levels and sorted parts. All measurements are synthetic."""

import numpy as np
import pytest

import tolcli
from tests.helpers import one
from tolcli.render import fit_words

STACK = one("A", {"A": "120 ±0.02"}, high=120.05)


@pytest.mark.parametrize(
    ("stream", "offsets", "word"),
    [(np.arange(120) % 4, [-0.008, 0, 0.002, 0.012], "cavity"), (np.arange(120) // 70, [0, 0.01], "level")],
)
def test_cp_and_cpk_are_of_the_worst_stream(stream, offsets, word, table):
    values = np.random.default_rng(0).normal(120 + np.array(offsets)[stream], 0.002)
    result = tolcli.fit(STACK, table(A=values, **({"cavity": stream} if word == "cavity" else {})))
    figures = result.dimensions["A"].figures
    truths = {"cp_moving_range": 0.02 / 0.006, "cpk_moving_range": (0.02 - offsets[-1]) / 0.006}
    truths["pp"] = 0.02 / 3 / np.hypot(0.002, np.array(offsets)[stream].std())
    for key, truth in truths.items():
        assert 0.6 * truth < figures[key].ci[0] < truth < figures[key].ci[1] < 1.4 * truth, key
    assert f"worst {word}" in fit_words.indices_note(result)


def test_the_prediction_for_a_screened_part_says_that_it_is_before_sorting(table):
    values = np.random.default_rng(0).normal(120, 0.012, 100)
    stack = one("A", {"A": {"size": "120 ±0.02", "screened": True}}, high=120.05)
    (row,) = fit_words.sizes(tolcli.fit(stack, table(A=values[np.abs(values - 120) < 0.02])))[1]
    assert row[-2] == "0" and row[-1].endswith("before sorting")
