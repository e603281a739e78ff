import pytest

from tolcli.engine.probability import Failure, Probability
from tolcli.render import rounding


@pytest.mark.parametrize(
    ("ppm", "error", "limit", "shown"),
    [
        (8.223198, 1e-9, None, "8.22"), (987732.2, 1e-3, None, "987 732"), (999999.9, 1e-6, None, "999 999"),
        (1e6, 0, None, "1 000 000"), (2.6e-10, 1e-20, None, "<1e-6"), (5326.4, 45, None, "5330"),
        (5326.4, 1200, None, "5000"), (0.3472, 0.03, None, "0.35"), (0, 0, None, "0"),
        (0, 0.361, None, "<0.37"), (10.004, 1e-9, 10, "10.004"), (1000.2, 1e-9, 1000, "1000.2"),
        (0, 1e-15, None, "<1e-6"), (9e-7, 3e-7, None, "<1.2e-6"), (2.6e-10, 1e-20, 1e-10, "2.6e-10"),
    ],
)  # fmt: skip
def test_no_more_digits_than_are_known(ppm, error, limit, shown):
    assert rounding.ppm(Probability.within(ppm / 1e6, error / 1e6, "any"), limit) == shown


def test_an_approximation_and_a_failure_look_like_what_they_are():
    assert rounding.ppm(Probability(15.4267e-6, None, "form")) == "~15.4"
    assert rounding.ppm(Failure("form", "it did not converge")) == "-"


@pytest.mark.parametrize(
    ("ppm", "error", "shown"),
    [(8.2, 1e-9, "exact"), (0, 0, "exact"), (500, 4, "±0.80%"), (3e-10, 1e-12, ""), (0, 0.36, "")],
)
def test_an_error_never_reads_like_a_ppm(ppm, error, shown):
    assert rounding.error(Probability.within(ppm / 1e6, error / 1e6, "any")) == shown


def test_what_goes_on_a_drawing_is_rounded_inward():
    assert (rounding.tolerance(0.060849), rounding.tolerance(0.1)) == ("0.06084", "0.1")
    assert (rounding.size(2.729, 1, toward=-1), rounding.size(-3.929, 1, toward=1)) == ("2.72", "-3.92")
