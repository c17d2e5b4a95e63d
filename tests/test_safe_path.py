"""The README's path, from a table to an averaged figure."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bvpa_models import (
    BivariatePareto,
    BlockBasuPareto,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
)
from bvpa_models.distributions.mixtures import Mixture
from bvpa_models.exceptions import MisfitWarning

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
@pytest.mark.study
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


@pytest.fixture(scope="module")
def undecided():
    return safe(CopulaPareto(0, 0, 1, 1, 0.2, 0.2, 1.3).rvs(1500, 20))


def test_averaged_figures_agree_with_each_other(undecided):
    def figures(d):
        return [d.return_period([15, 15], 52), d.sf([15, 15])]

    period, chance = undecided.average(figures, nrep=39).estimate
    assert_allclose(period, 1 / (52 * chance))
    weights = undecided.weights[undecided.weights >= 0.01]
    each = [undecided.results[name].population.sf([15, 15]) for name in weights.index]
    assert_allclose(chance, np.average(each, weights=weights))


def test_a_mixture_against_its_parts_rows():
    parts = [
        LAW,
        BlockBasuPareto(3, -2, 9, 9, 2, 1, 2),
        CopulaPareto(1, 1, 5, 9, -0.3, 0, -4, "frank"),
    ]
    mixture, rng = Mixture(parts, [0.5, 0.3, 0.2]), np.random.default_rng(0)
    x = np.vstack(
        [p.rvs(n, rng) for p, n in zip(parts, (250_000, 150_000, 100_000), strict=True)]
    )
    total, levels = x.sum(axis=1), [0.1, 0.5, 0.99]
    assert_allclose(
        mixture.value_at_risk(levels), np.quantile(total, levels), rtol=0.02
    )
    assert_allclose(
        mixture.layer_loss(20, 30), np.clip(total - 20, 0, 30).mean(), rtol=0.01
    )
    assert_allclose(mixture.mean(), x.mean(axis=0), rtol=0.01)
    assert_allclose(
        mixture.marginals()[0].ppf(levels), np.quantile(x[:, 0], levels), rtol=0.02
    )
    given = np.c_[x[::5, 0], mixture.conditional_rvs(x1=x[::5, 0], rng=rng)]
    for rows in (x, given, mixture.rvs(100_000, rng)):
        assert_allclose(
            (rows > [8, 4]).all(axis=1).mean(), mixture.sf([8, 4]), rtol=0.02
        )


def test_draws_are_pooled_in_proportion_to_the_weights(undecided):
    seen = []

    def note(d):
        seen.append(d.tail.copula)
        return d.tail.theta

    with pytest.warns(UserWarning, match="weighted mean"):
        undecided.average(note, nrep=199)
    weights = undecided.weights[undecided.weights >= 0.01]
    # Besides its draws, each model is asked thrice for the estimate and its check.
    counts = [seen.count(name) - 3 for name in weights.index]
    assert len(weights) > 2
    assert_allclose(counts, 199 * weights / weights.sum(), atol=1)


def test_a_slight_model_cannot_make_a_figure_infinite_and_a_minority_is_named():
    models = safe(CopulaPareto(0, 0, 1, 1, 0.85, 0.4, 1.3).rvs(1000, 7))

    def figure(nrep):
        return models.average(lambda d: d.tail_value_at_risk(0.99), nrep=nrep).estimate

    assert figure(39) == figure(499) < np.inf
    heavy = max(
        ("gaussian", "frank", "mardia"), key=lambda k: models.results[k].params[4]
    )
    vars(models)["weights"] = pd.Series({models.best: 0.9, heavy: 0.1})
    with pytest.warns(MisfitWarning, match=f"under {heavy}, with 10.0%"):
        assert figure(39) == np.inf


def test_rounded_data_with_a_covariate_compare_cells_with_cells():
    x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 0.5, "gaussian").rvs(2000, 1).round()
    z = np.random.default_rng(0).normal(size=2000)
    plain, models = (compare_models(x, models="all", exog=e) for e in (None, z))
    assert models.best == plain.best == "gaussian"
    assert_allclose(
        *(m.table.loc["Block-Basu", "llf"] for m in (plain, models)), atol=30
    )


def test_unequal_slopes_are_no_evidence_against_the_line():
    z = np.random.default_rng(0).normal(size=(500, 1))
    x = BivariatePareto(0, 0, 1, 2, 1, 1, 1).rvs(500, 1) * np.exp(z * [0.5, -0.2])
    models = compare_models(x, exog=z)
    assert models.table.loc["Marshall-Olkin", "verdict"] == "not comparable"
    results = models.results["Marshall-Olkin"]
    assert results.goodness_of_fit(39).loc["singular component", "pvalue"] == 1
    assert "no such line" not in results.summary(nrep=39).as_csv()


@pytest.mark.parametrize("keywords", [{}, {"limits": 200}, {"thresholds": 20}])
def test_a_missing_square_is_caught_and_the_advice_mends_it(keywords):
    z = np.random.default_rng(0).normal(size=(2000, 1))
    x = LAW.rvs(2000, 1) * np.exp(z**2 / 2)
    with pytest.warns(MisfitWarning, match="regression misses.*where 'x1' is.*square"):
        CopulaParetoModel(x, exog=z, **keywords).fit()
    CopulaParetoModel(x, exog=np.c_[z, z**2], **keywords).fit()


@pytest.mark.parametrize("n", [60, 500, 5000])
def test_the_net_is_quiet_on_data_from_the_model(n):
    for seed in range(5):
        rng = np.random.default_rng([n, seed])
        z = np.c_[rng.normal(size=n), rng.integers(2, size=n)]
        x, caps = (
            LAW.rvs(n, rng) * np.exp(z @ [[0.8, 0], [1, -1]]),
            rng.exponential(60, n),
        )
        CopulaParetoModel(x, exog=z, limits=(caps, None)).fit()
