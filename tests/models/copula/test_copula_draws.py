"""A copula model's default intervals, from 40 rows to very many."""

import io
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bvpa_models import CopulaPareto, CopulaParetoModel, ParetoResults, compare_models
from bvpa_models.numerics import importance

LAW = CopulaPareto(0, 0, 2, 5, 0.3, 0.1, 1.5)


def test_importance_sampling_finds_a_skewed_density_from_a_poor_start():
    laws = stats.gamma(3), stats.norm(4, 0.2)
    points, effective = importance.sample(
        lambda p: laws[0].logpdf(p[:, 0]) + laws[1].logpdf(p[:, 1]),
        np.array([1.0, 3.0]),
        np.eye(2),
        4000,
        np.random.default_rng(0),
    )
    assert effective > 1000
    for law, values in zip(laws, points.T, strict=True):
        assert stats.kstest(values, law.cdf).statistic < 0.04


@pytest.mark.parametrize("gamma", [-0.3, 0.6])
def test_a_far_level_matches_quadrature_of_the_stated_prior(gamma):
    x = stats.genpareto(gamma).rvs((25, 2), random_state=3)
    results = CopulaParetoModel(x).fit(fixed={"mu1": 0, "mu2": 0, "theta": 1})
    found = results.interval(lambda d: d.scale1 * (100**d.gamma1 - 1) / d.gamma1, 0.1)
    shape, scale = np.meshgrid(np.linspace(-1, 3, 300), np.geomspace(0.1, 10, 200))
    logs = stats.genpareto.logpdf(x[:, :1, None], shape, scale=scale).sum(axis=0)
    levels = stats.genpareto.isf(0.01, shape, scale=scale).ravel()
    mass = np.cumsum(np.exp(logs - shape).ravel()[levels.argsort()])
    chances = np.interp(found[1:], np.sort(levels), mass / mass[-1])
    assert_allclose(chances, [0.05, 0.95], atol=0.018)


@pytest.mark.study
def test_sixty_rows_give_a_bound_of_use():
    ratios, true = [], stats.lognorm(1).isf(1 / 120)
    for seed in range(5):
        x = stats.lognorm(1).rvs((60, 2), random_state=seed)
        with warnings.catch_warnings(action="ignore"):
            models = compare_models(x, models="all", quantiles="auto")
        found = models.average(lambda d: d.marginals()[0].isf(1 / 120), nrep=99)
        ratios.append(found.upper / true)
    assert 1.5 < np.median(ratios) < 15  # the pivotal bootstrap gives about 70


def test_draws_follow_a_change_of_units():
    x, units = LAW.rvs(80, 0), np.array([1e6, 1e-3])
    first, second = (
        CopulaParetoModel(data, quantiles=0.5).fit().conf_int()
        for data in (x, x * units)
    )
    assert_allclose(second, first * np.r_[units, units, 1, 1, 1][:, None], rtol=1e-3)


def test_a_summary_names_its_method():
    few, many = (CopulaParetoModel(LAW.rvs(n, 0)).fit() for n in (100, 4000))
    assert "likelihood draws" in str(few.summary())
    assert "pivotal bootstrap" in str(few.summary(method="pivotal", nrep=39))
    assert "normal approximation" in str(many.summary())
    errors = np.sqrt(np.diag(np.linalg.inv(-many.model.hessian(many.params)[2:, 2:])))
    assert_allclose(many.bse[2:], errors, rtol=0.06)


def test_the_draws_outlive_the_data():
    results, file = CopulaParetoModel(LAW.rvs(60, 0)).fit(), io.BytesIO()
    results.save(file, remove_data=True)
    loaded = ParetoResults.load(io.BytesIO(file.getvalue()))
    assert_array_equal(loaded.conf_int(), results.conf_int())


def test_format_7_still_opens():
    """Never write this file again."""
    path = Path(__file__).parents[2] / "results/format7_draws_no_data.pickle"
    loaded = ParetoResults.load(path)
    assert "likelihood draws" in str(loaded.summary())
    lower, upper = loaded.conf_int()[-1]
    assert lower < LAW.theta < upper


def test_two_bounded_tails_that_end_in_one_row_keep_their_draws():
    """There a Gumbel likelihood has a spike."""
    x = CopulaPareto(0, 0, 1, 1, -0.8, -0.6, 2).rvs(20, 0)
    x[0] = 1.05 * x.max(axis=0)
    with warnings.catch_warnings(action="ignore"):
        summary = CopulaParetoModel(x).fit().summary()
    assert "likelihood draws" in str(summary)


def test_draws_agree_with_walds_under_a_deductible_and_a_covariate():
    z = np.random.default_rng(0).normal(size=(900, 1))
    x = LAW.rvs(900, 0) * np.exp(0.3 * z)
    seen = x[:, 0] > 0.5
    results = CopulaParetoModel(x[seen], exog=z[seen], truncation=(0.5, None)).fit()
    drawn, wald = results.conf_int()[2:], results.conf_int(method="wald")[2:]
    assert "likelihood draws" in str(results.summary())
    assert (np.abs(drawn - wald) < 0.15 * np.diff(wald)).all()


@pytest.mark.parametrize("most", ["_MOST_ROWS", "_MOST_IN_BODY"])
def test_thinned_rows_give_the_spread_of_all(most, monkeypatch):
    z = np.random.default_rng(0).normal(size=(600, 1))
    x = LAW.rvs(600, 0)
    # Without a covariate, the rows of the body are merged into one.
    in_body = {"exog": z, "thresholds": (3, 7)} if most == "_MOST_IN_BODY" else {}

    def errors(count):
        monkeypatch.setattr(f"bvpa_models.models.copula.posterior.{most}", count)
        return CopulaParetoModel(x, **in_body).fit().bse[2:]

    thinned, whole = errors(120), errors(600)
    assert not np.array_equal(thinned, whole)
    assert_allclose(thinned, whole, rtol=0.15)


def test_an_interval_reaches_independence_unless_the_likelihood_rejects_it():
    seen = set()
    for seed in range(8):
        model = CopulaParetoModel(
            CopulaPareto(0, 0, 2, 5, 0.3, 0.1, 1.08).rvs(150, seed)
        )
        results = model.fit()
        z = np.sqrt(2 * max(results.llf - model.fit(fixed={"theta": 1}).llf, 0))
        if not 1.5 < z < 2.6:
            assert (results.conf_int()[-1, 0] == 1) == (z < 1.96)
            seen.add(z < 1.96)
    assert seen == {True, False}
