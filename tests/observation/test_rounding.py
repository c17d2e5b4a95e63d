"""Values that are coded by midpoints, or rounded to a few significant digits."""

import numpy as np
import pytest
from helpers import fit
from numpy.testing import assert_allclose, assert_array_equal

from bvpa_models import BivariatePareto, BlockBasuPareto, CopulaPareto
from bvpa_models.exceptions import MisfitWarning
from bvpa_models.observation.line_search import find_line
from bvpa_models.observation.line_ties import tied_digits


@pytest.mark.parametrize("step", [0.7, 2])
def test_an_interval_may_be_coded_by_its_end_or_its_midpoint(step):
    z = BivariatePareto(7, 7, 5, 5, 1, 0.5, 0.8).rvs(1000, 0)
    ends = 7 + step * np.ceil((z - 7) / step)
    by_end, by_midpoint = (
        fit(x, "pmle", common=True, fixed={"mu1": 7}).params
        for x in (ends, ends - step / 2)
    )
    assert_allclose(by_end[2], 5, rtol=0.1)
    assert_allclose(by_midpoint, by_end, rtol=1e-3)


@pytest.mark.parametrize(("whole", "mu"), [(np.ceil, 0.4), (np.round, 0.7)])
def test_the_direction_shows_where_the_location_is_off_the_grid(whole, mu):
    z = BivariatePareto(mu, mu, 3, 3, 1, 0.5, 0.8).rvs(2000, 0)
    rounded, exact = (
        fit(x, "pmle", common=True, fixed={"mu1": mu}).params for x in (whole(z), z)
    )
    assert_allclose(rounded, exact, rtol=0.1)


def digits(x, count=2):
    return np.char.mod(f"%.{count}g", x).astype(float)


@pytest.mark.parametrize(("n", "seeds"), [(300, 8), (10_000, 1)])
def test_ties_of_two_digits_are_the_line(n, seeds):
    for seed in range(seeds):
        x = digits(BivariatePareto(0, 0, 5e4, 5e4, 0.5, 1, 1).rvs(n, seed))
        assert_array_equal(find_line(x.T).rows, x[:, 0] == x[:, 1])


@pytest.mark.parametrize(("n", "seed"), [(300, 1), (3000, 0), (10_000, 0)])
def test_two_digits_hide_no_other_slope(n, seed):
    x = digits(BivariatePareto(0, 0, 5e4, 8e4, 0.5, 1, 1).rvs(n, seed))
    assert_allclose(find_line(x.T).slope, 1.6, rtol=0.01)


def without_line(seed):
    """Round each model's rows to two digits, to three, unevenly, and after a limit."""
    for law in (
        BivariatePareto(0, 0, 300, 300, 0, 1.5, 2),
        BlockBasuPareto(0, 0, 5e4, 5e4, 2, 0.3, 0.3),
        CopulaPareto(1, 1, 4, 4, 0.5, 0.5, 4),
    ):
        x = law.rvs(600, seed)
        yield digits(x)
        yield digits(x, 3)
        yield np.r_[digits(x[:200], 1), digits(x[200:], 3)]
        yield digits(np.minimum(x, np.quantile(x, 0.8)))


@pytest.mark.parametrize(
    "seeds", [[0], pytest.param(range(1, 15), marks=pytest.mark.study)]
)
def test_few_digits_make_no_line(seeds):
    for seed in seeds:
        assert not any(find_line(x.T) for x in without_line(seed))


def test_heaps_in_both_columns_are_no_line():
    x = CopulaPareto(0, 0, 40, 40, 0.5, 0.5, 3).rvs(8000, 0)
    assert tied_digits(np.r_[digits(x[:2400], 1), digits(x[2400:], 3)].T) is None


def test_round_proportions_of_few_digits_are_no_line():
    x = digits(BivariatePareto(0, 0, 300, 300, 0, 1.5, 2).rvs(1000, 0), 3)
    x[:240, 1] = digits(x[:240, 0] * np.tile([1, 2, 0.5, 3], 60), 3)
    assert find_line(x.T) is None


@pytest.mark.parametrize(("alpha0", "ratio"), [(0, 1), (0.5, 1.6)])
def test_chance_rows_of_two_digits_are_warned_of(alpha0, ratio):
    x = digits(BivariatePareto(0, 0, 5e4, 5e4 * ratio, alpha0, 1, 1).rvs(2000, 0))
    with pytest.warns(MisfitWarning, match="few significant digits"):
        fit(x, "pmle", common=ratio == 1)


def test_a_summary_says_that_one_digit_can_hide_a_line():
    x = digits(BivariatePareto(0, 0, 5e4, 8e4, 0.5, 1, 1).rvs(100, 0), 1)
    assert "can hide a line" in fit(x).summary(nrep=40).as_csv()
