import math

import numpy as np
import pytest

from tolcli.solvers import optimisers
from tolcli.solvers.optimisers import Constraint, Status

BOX = np.full(2, -5.0), np.full(2, 5.0)


def valley(x):
    """Rosenbrock's, with its minimum at (1, 1)."""
    return (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2


def test_a_descent_says_whether_it_arrived():
    start = np.array([-3.0, 4.0])
    arrived = optimisers.descend_in_box(valley, start, *BOX, gradient=False)
    assert arrived.converged and arrived.point == pytest.approx([1, 1], abs=1e-3)
    assert not optimisers.descend_in_box(valley, start, *BOX, gradient=False, maxiter=2).converged


def test_a_descent_that_breaks_down_stays_at_its_start():
    ended = optimisers.descend_in_box(lambda x: (math.nan, x), np.ones(2), *BOX, gradient=True)
    assert (ended.converged, ended.point.tolist()) == (False, [1, 1])


@pytest.mark.parametrize(("least", "converged"), [(2, True), (20, False)])
def test_constraints_that_cannot_be_met(least, converged):
    limit = Constraint(lambda x: x.sum() - least, np.ones_like)
    ended = optimisers.descend_within(lambda x: x @ x, lambda x: 2 * x, np.zeros(2), BOX, [limit])
    assert ended.converged == converged
    assert not converged or ended.point == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("programme", "status", "value"),
    [
        ({"bounds": (2, 3)}, Status.SOLVED, 2),
        ({"bounds": (2, 3), "A_ub": [[1]], "b_ub": [1]}, Status.INFEASIBLE, None),
        ({"bounds": (None, 3)}, Status.UNBOUNDED, None),
    ],
)
def test_only_an_optimum_has_a_value(programme, status, value):
    solved = optimisers.linear_programme(np.ones(1), **programme)
    assert (solved.status, solved.value) == (status, value)


def test_a_choice_among_options():
    costs, sizes = np.array([3.0, 2.0, 2.0]), np.array([[4.0, 3.0, 2.0]])
    assert optimisers.binary_programme(costs, [(sizes, 5, np.inf)]).point.tolist() == [False, True, True]
    assert optimisers.binary_programme(costs, [(sizes, 10, np.inf)]).status is Status.INFEASIBLE
