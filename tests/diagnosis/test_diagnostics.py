import numpy as np
import pytest
from helpers import fit, shocks
from numpy.testing import assert_allclose
from scipy import stats

from bvpa_models import (
    BivariatePareto,
    BlockBasuPareto,
    BlockBasuParetoModel,
    compare_models,
    monte_carlo,
)
from bvpa_models.diagnosis import goodness
from bvpa_models.exceptions import NoEstimateError


def test_the_claims_miss_the_singular_component(claims, large_claims):
    for data in (claims, large_claims):
        table = fit(data).goodness_of_fit(199)
        assert table.loc["singular component", "pvalue"] == 1 / 200
        assert "LINE MISSING" in table.loc["singular component", "conclusion"]
        assert "..." not in str(table)


def test_statistics_against_scipy(x, law):
    results = fit(x, fixed={"mu1": law.mu1 - 0.01, "mu2": law.mu2})
    table, margin = results.goodness_of_fit(20), results.distribution.marginals()[0]
    known = dict(zip(["c", "loc", "scale"], margin.args, strict=True))
    scipy = stats.goodness_of_fit(
        stats.lomax, x[:, 0], known_params=known, n_mc_samples=1
    )
    assert_allclose(table.loc["margin 1", "statistic"], scipy.statistic)
    assert_allclose(
        table.loc["independence", "statistic"], stats.spearmanr(x).statistic
    )

    levels = np.arange(16) / 16
    grid = np.meshgrid(*(m.ppf(levels) for m in results.distribution.marginals()))
    corners = np.reshape(grid, (2, -1)).T[1:]
    fitted, seen = (
        results.distribution.sf(corners),
        (x >= corners[:, None]).all(2).mean(1),
    )
    distance = len(x) * np.mean((seen - fitted) ** 2 / (fitted * (1 - fitted)))
    assert_allclose(table.loc["joint", "statistic"], distance)


@pytest.mark.study
def test_pvalues_are_uniform_under_the_null(law):
    pvalues = np.array(
        [
            fit(shocks(law.params, 200, i)[0]).goodness_of_fit(39, i)["pvalue"]
            for i in range(120)
        ]
    )
    assert (pvalues[:, 4] == 1 / 40).mean() > 0.95  # the columns are dependent
    assert_allclose(np.delete(pvalues, 4, axis=1).mean(axis=0), 0.51, atol=0.09)


@pytest.mark.study
def test_independent_columns_are_not_rejected_too_often():
    samples = (shocks((0, 0, 1, 1, 0, 1, 1), 300, i)[0] for i in range(100))
    pvalues = np.array(
        [fit(x).goodness_of_fit(39, i)["pvalue"] for i, x in enumerate(samples)]
    )
    assert_allclose(pvalues[:, 4].mean(), 0.51, atol=0.09)
    # A small estimate of alpha0 is noise, not a line that has gone missing.
    assert (pvalues[:, 5] <= 0.05).mean() <= 0.12


def test_a_wrong_margin_is_singled_out(x):
    x[:, 1] = np.random.default_rng(0).lognormal(0, 1.2, len(x))
    pvalues = fit(x).goodness_of_fit(199)["pvalue"]
    assert pvalues["margin 2"] < 0.01 < pvalues["margin 1"]


def test_block_basu_is_told_of_a_line(x):
    table = BlockBasuParetoModel(x).fit().goodness_of_fit(39)
    assert table.loc["singular component", "conclusion"].startswith("TOO MANY")


@pytest.mark.parametrize(
    ("law", "name"),
    [
        (BivariatePareto(0, 0, 1, 3, 0.3, 1, 1), "Marshall-Olkin"),
        (BlockBasuPareto(0, 0, 1, 3, 1.5, 0.4, 0.6), "Block-Basu"),
        (BivariatePareto(0, 0, 1, 3, 0, 1, 2), "independence"),
    ],
)
def test_comparison_picks_the_generating_model(law, name):
    comparisons = [compare_models(law.rvs(450, seed)) for seed in range(8)]
    assert sum(c.best == name for c in comparisons) >= 7
    table, results = comparisons[0].table, comparisons[0].results
    assert np.isnan(table.loc["Marshall-Olkin", "aic"])
    assert table.loc["Block-Basu", "aic"] == results["Block-Basu"].aic
    assert f"support {comparisons[0].best}" in str(comparisons[0])


def test_comparison_with_no_estimate():
    with pytest.raises(NoEstimateError, match="too light"):
        compare_models(np.random.default_rng(0).uniform(size=(100, 2)))


@pytest.mark.study
def test_study_is_tidy_and_matches_theory(law):
    table = monte_carlo(law, [100, 300], ["closed_form", "mod1", "pmle"], 300)
    assert len(table) == 2 * 3 * 7
    cell = table.set_index(["n", "method", "parameter"]).sort_index().loc[300]
    # The minimum of n Lomax values is Lomax with n times the shape.
    error = stats.lomax(300 * (law.alpha0 + law.alpha1), scale=law.sigma1)
    assert_allclose(
        cell.loc[("mod1", "mu1"), "mean"] - law.mu1, error.mean(), rtol=0.15
    )
    assert_allclose(cell.loc[("mod1", "mu1"), "mse"], error.moment(2), rtol=0.35)
    assert_allclose(cell.loc["mod1", "mse"], cell.loc["closed_form", "mse"], rtol=1e-4)
    assert (cell.loc["pmle", "mse"] < cell.loc["mod1", "mse"]).all()
    assert (cell.loc["mod1", "iterations"] > 0).all()


def test_study_counts_failures_and_unconverged_fits():
    no_line = monte_carlo([0, 0, 1, 1, 0, 1, 1], 50, "pmle", 10, coverage=True)
    assert (no_line["failures"] == 10).all()
    short = monte_carlo([0, 0, 1, 1, 3, 3, 3], 30, "mod3", 50, maxiter=2).iloc[0]
    assert 0 < short["failures"] == 50 - short["unconverged"]


def test_em_fits_are_tested_against_samples_of_the_line_fit(x, monkeypatch):
    """Samples of the EM's own fit would make the joint test reject too often."""
    sources, simulate = [], goodness.simulate
    monkeypatch.setattr(
        goodness,
        "simulate",
        lambda fit, *rest: sources.append(fit.law.params) or simulate(fit, *rest),
    )
    fit(x).goodness_of_fit(19)
    assert_allclose(sources, [fit(x, "pmle").params])
