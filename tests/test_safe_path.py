"""The README's path, from a table to an averaged figure."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaPareto, CopulaParetoModel, compare_models

LAW = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)


def safe(x, **keywords):
    return compare_models(x, models="all", quantiles="auto", **keywords)


@pytest.mark.parametrize("method", ["pivotal", "percentile"])
def test_a_replicate_on_a_flat_likelihood_keeps_a_scale(method):
    models = safe(LAW.rvs(40, 51))
    assert np.isfinite(models.results["gumbel"].bootstrap(99).params).all()
    with warnings.catch_warnings(action="ignore"):
        found = models.results["gumbel"].interval(
            lambda d: d.sf([50, 20]), method=method, nrep=99, population=True
        )
    assert 0 <= found.lower <= found.upper <= 1


@pytest.mark.parametrize("n", [20, 30, 50, 100])
def test_few_rows_give_a_figure_in_any_units_and_order(n):
    x = LAW.rvs(n, n)
    with warnings.catch_warnings(action="ignore"):
        estimate, lower, upper = safe(x).average(
            lambda d: [d.sf([20, 8]), d.value_at_risk(0.9)], nrep=39
        )
        other = safe(100 * x[::-1, ::-1]).average(lambda d: d.sf([800, 2000]), nrep=39)
    assert (lower <= estimate).all() and (estimate <= upper).all()
    assert_allclose(other.estimate, estimate[0], rtol=1e-3)


def test_an_empty_treaty_warns_and_names_the_call_that_was_meant():
    with pytest.warns(UserWarning, match=r"pro_rata_loss\(r, r \+ w\)"):
        assert LAW.pro_rata_loss(20, 20) == 0
    loss, expense = LAW.rvs(400_000, 0).T
    paid = np.clip(loss - 20, 0, 20) * (1 + expense / np.minimum(loss, 40))
    assert_allclose(LAW.pro_rata_loss(20, 20 + 20), paid.mean(), rtol=0.02)


@pytest.mark.parametrize("quantiles", [None, "auto"])
@pytest.mark.parametrize("deductibles", [[10], [3, 10, 20]])
def test_rates_count_recorded_rows(quantiles, deductibles):
    x, d = LAW.rvs(8000, 0), np.resize(deductibles, 8000)
    seen = x[:, 0] > d
    results = CopulaParetoModel(
        x[seen], truncation=(d[seen], None), quantiles=quantiles
    ).fit()
    law, per_year = results.get_distribution(), seen.sum() / 100
    true = LAW.return_period([60, 20], 80)
    assert_allclose(law.return_period([60, 20], per_year), true, rtol=0.2)
    assert_allclose(law.recorded_share, seen.mean(), rtol=0.2)
    price = law.pro_rata_loss(30, 90) / law.recorded_share * per_year
    assert_allclose(price, LAW.pro_rata_loss(30, 90) * 80, rtol=0.1)
    found = results.interval(
        lambda d: d.return_period([60, 20], per_year),
        nrep=39,
        population=bool(quantiles),
    )
    assert found.lower < true < found.upper
    assert LAW.recorded_share == 1
