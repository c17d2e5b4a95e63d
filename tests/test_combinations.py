"""Keywords that are each right alone, and must be right together."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
)
from bvpa_models.exceptions import MisfitWarning
from bvpa_models.inference.replicates import draw_block

AT_0 = {"mu1": 0, "mu2": 0}


def law(theta, copula="gumbel", scale=1, gamma=0.3):
    return CopulaPareto(0, 0, scale, scale, gamma, 0.3, theta, copula)


@pytest.mark.parametrize("options", [{"fixed": AT_0}, {"common": True}], ids=repr)
def test_thresholds_with_constrained_margins(options):
    truth = BivariatePareto(0, 0, 10, 10, 1, 1, 2)
    results = BivariateParetoModel(truth.rvs(20_000, rng=0), quantiles=0.8).fit(
        **options
    )
    assert results.converged
    assert_allclose(results.population.value_at_risk(0.999), 323, rtol=0.1)


def test_a_deductible_selects_the_other_columns_rate():
    x = law(-5, "frank").rvs(100_000, rng=1)
    model = CopulaParetoModel(
        x[x[:, 0] > 0.77], "frank", truncation=(0.77, None), quantiles=0.8
    )
    assert_allclose(model.fit().params[6], -5, atol=0.6)


@pytest.mark.parametrize("swap", [1, -1])
def test_a_deductible_selects_the_other_columns_body(swap):
    x = law(2).rvs(100_000, rng=1)
    model = CopulaParetoModel(
        x[x[:, 0] > 0.77][:, ::swap], truncation=(0.77, None)[::swap], quantiles=0.8
    )
    population = model.fit(fixed={f"mu{1 + (swap > 0)}": 0}).population
    assert_allclose(population.sf([-np.inf, 1][::swap]), 0.417, atol=0.02)


def test_a_deductible_selects_the_other_columns_minimum():
    x = law(0.9, "gaussian", gamma=0.5).rvs(40_000, rng=0)
    results = CopulaParetoModel(x[x[:, 0] > 1], "gaussian", truncation=(1, None)).fit()
    assert_allclose(results.params[4:], [0.5, 0.3, 0.9], atol=0.025)


def test_a_body_above_a_deductible_does_not_bend_the_tail():
    u = -np.expm1(-CopulaPareto(0, 0, 1, 1, 0, 0, 1.5).rvs(100_000, rng=0))
    body = stats.lognorm(0.4)
    join = body.ppf(0.8)
    x = np.where(
        u < 0.8, body.ppf(u), stats.genpareto.ppf((u - 0.8) / 0.2, 0.3, join, 0.6)
    )
    deductible = body.ppf(0.015)
    model = CopulaParetoModel(
        x[x[:, 0] > deductible], truncation=(deductible, None), thresholds=join
    )
    results = model.fit()
    assert_allclose(results.params[4:6], 0.3, atol=0.03)
    assert_allclose(
        results.population.value_at_risk(0.999),
        np.quantile(x.sum(axis=1), 0.999),
        rtol=0.08,
    )


def bent_below_thresholds(truth, n, lost):
    """Return rows whose bodies have the power 4, and their deductibles and joins."""
    x, joins = truth.rvs(n, rng=0), np.array([m.isf(0.2) for m in truth.marginals()])
    x = np.where(x < joins, (joins + 5) * (x / joins) ** 0.25, x + 5)
    points = [
        np.quantile(c, q) if q else -np.inf for c, q in zip(x.T, lost, strict=True)
    ]
    keywords = {"truncation": np.array(points), "thresholds": joins + 5}
    return x[(x > points).all(axis=1)], keywords


def test_two_bodies_above_deductibles_are_shaped_together():
    truth = law(2)
    x, keywords = bent_below_thresholds(truth, 8000, (0.3, 0.2))
    results = CopulaParetoModel(x, **keywords).fit()
    assert_allclose(results.record.fit.recording.powers, 4, rtol=0.1)
    assert_allclose(results.population.sf([8, 8]), truth.sf([3, 3]), rtol=0.1)


@pytest.mark.parametrize("options", [{}, {"common": True}], ids=repr)
def test_a_body_above_a_deductible_does_not_bend_the_lines_tail(options):
    truth = BivariatePareto(0, 0, 1, 1, 1, 1, 1)
    x, keywords = bent_below_thresholds(truth, 8000, (0.02, 0))
    results = BivariateParetoModel(x, **keywords).fit("pmle", **options)
    assert_allclose(results.params, [5, 5, 1, 1, 1, 1, 1], atol=0.2)
    assert_allclose(results.population.sf([8, 8]), truth.sf([3, 3]), rtol=0.15)
    assert results.model.loglike(results.params) == pytest.approx(results.llf)


@pytest.mark.parametrize(
    ("model", "fixed"),
    [(CopulaParetoModel, AT_0), (BivariateParetoModel, {"alpha0": 0})],
)
def test_a_body_that_a_held_location_cannot_follow_is_named(model, fixed):
    truth = BivariatePareto(0, 0, 1, 1, 0, 1.5, 1.5)
    x, keywords = bent_below_thresholds(truth, 4000, (0.02, 0))
    with pytest.warns(MisfitWarning, match="those rows bias the tail"):
        model(x, **keywords).fit("mle", fixed=fixed)
    models = compare_models(x, models=["independence", "gumbel"], **keywords)
    for results in models.results.values():
        found = results.population.sf([9, -np.inf])
        assert_allclose(found, truth.sf([4, -np.inf]), rtol=0.15)


def test_related_limits_below_the_thresholds():
    limits = np.random.default_rng(0).choice([1, np.inf], 100_000)
    truth = BivariatePareto(0, 0, 1, 1, 1, 1, 1)
    corner = truth.marginals()[0].ppf([0.9, 0.9])
    model = BivariateParetoModel(
        truth.rvs(100_000, rng=1), limits=(limits, limits / 2), thresholds=corner
    )
    assert_allclose(model.fit("pmle").population.sf(corner), 0.0316, rtol=0.05)


@pytest.mark.parametrize("keep", [np.greater, np.greater_equal])
def test_the_data_show_which_side_of_a_deductible_was_kept(keep):
    x = law(0.5, "gaussian", 10).rvs(60_000, rng=3).round()
    results = CopulaParetoModel(
        x[keep(x[:, 0], 5)], "gaussian", truncation=(5, None)
    ).fit()
    assert_allclose(results.params[4], 0.3, atol=0.015)
    x = BivariatePareto(0, 0, 20, 20, 1, 1, 1).rvs(60_000, rng=3).round()
    model = BivariateParetoModel(x[keep(x[:, 0], 5)], truncation=(5, None))
    assert_allclose(
        model.fit("pmle", common=True).params[2:], [20, 20, 1, 1, 1], rtol=0.06
    )


def test_copulas_allow_for_coarse_rounding():
    truth = law(2, scale=2)
    results = CopulaParetoModel(truth.rvs(5000, rng=0).round()).fit()
    lower, upper = results.conf_int(0.01, nrep=199).T
    assert ((lower < truth.params) & (truth.params < upper)).all()


def test_a_threshold_at_a_rounded_deductible_has_intervals():
    x = law(2, scale=10).rvs(1500, rng=1).round()
    model = CopulaParetoModel(
        x[x[:, 0] > 10], truncation=(10, None), thresholds=(10, None)
    )
    results = model.fit()
    lower, upper = results.conf_int(nrep=99)[4:].T
    assert (lower < [0.3, 0.3, 2]).all() and (upper > [0.3, 0.3, 2]).all()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.study
def test_wald_intervals_hold_their_level(weighted):
    truth, covered, risks = law(1.6), [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        limits = rng.choice([0.5, 0.5, 0.5, np.inf], 2000)
        keywords = {"limits": (limits, limits), "thresholds": 1} if weighted else {}
        results = CopulaParetoModel(truth.rvs(2000, rng), **keywords).fit()
        lower, upper = results.conf_int(0.2, "wald").T
        covered.append((lower < truth.params) & (truth.params < upper))
        _, low, high = results.interval(
            lambda d: d.scale1 + 5 * d.gamma1, 0.2, "wald", 49, seed
        )
        risks.append(low < 2.5 < high)
    assert_allclose(
        [np.mean(covered), np.mean(covered, axis=0)[:2].mean()], 0.8, atol=0.08
    )
    assert_allclose(np.mean(risks), 0.8, atol=0.12)


def test_wald_draws_keep_the_estimates_correlation():
    results = CopulaParetoModel(law(1.6).rvs(2000, rng=0)).fit()
    draws = results.record.wald.draws(4000, np.random.default_rng(0))
    assert_allclose(
        np.corrcoef(draws[:, 2:].T),
        np.corrcoef(results.bootstrap(400).params[:, 2:].T),
        atol=0.15,
    )


def test_a_deductible_on_the_true_values_fills_half_a_cell():
    x = law(0.5, "gaussian", 10).rvs(60_000, rng=3)
    model = CopulaParetoModel(x[x[:, 0] > 5].round(), "gaussian", truncation=(5, None))
    assert_allclose(model.fit().params[4], 0.3, atol=0.015)


def test_replicates_have_the_extrapolated_body():
    x = law(1.5).rvs(3000, rng=0)
    x = np.where(x < 2, 2 * np.sqrt(x / 2), x)
    results = CopulaParetoModel(
        x[x[:, 0] > 0.8], truncation=(0.8, None), thresholds=2
    ).fit()
    fit, rng = results.record.fit, np.random.default_rng(0)
    draws = draw_block(fit.law, fit.n, rng, 9, 9, fit.recording)[0].x[:, 0]
    expected = np.quantile(results.model.endog[:, 0], [0, 0.2, 0.5])
    assert_allclose(np.quantile(draws, [0, 0.2, 0.5]), expected, rtol=0.03)


def test_a_held_rate_is_its_count_over_n_plus_1():
    x = law(1.5).rvs(50, rng=0)
    tail = CopulaParetoModel(x, thresholds=1).fit().distribution
    assert_allclose(tail.sf([1, -np.inf]), (x[:, 0] > 1).sum() / 51)
