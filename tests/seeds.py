"""Seeds of which `make test` takes the first few, and `make validate` the rest."""

import pytest


def first_seeds(quick, of):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.validation) for seed in range(quick, of))]
