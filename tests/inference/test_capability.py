import numpy as np
import pytest

from tolcli.inference.capability import Spread, Subgroups


def test_intervals_cover_when_batches_drift():
    rng, lots, covered = np.random.default_rng(0), np.repeat(np.arange(12), 10), []
    for _ in range(400):
        values = 0.5 + rng.normal(0, 0.8, 12)[lots] + rng.normal(0, 0.6, 120)
        spread = Spread.overall(values, Subgroups.of(values, lots))
        pairs = (
            (spread.mean_figure(), 0.5),
            (spread.sigma_figure(), 1),
            (spread.performance(3.5 - spread.mean), 1),
        )
        covered.append([figure.ci[0] <= truth <= figure.ci[1] for figure, truth in pairs])
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.04)
