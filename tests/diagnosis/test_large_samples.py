"""Goodness of fit on very many rows."""

import warnings

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from bvpa_models import CopulaPareto, CopulaParetoModel

LAW = CopulaPareto(0, 0, 2, 5, 0.3, 0.1, 1.5)


def test_a_large_sample_says_how_large_its_misfit_is():
    x = LAW.rvs(20_000, 0)
    x[:, 0] = stats.lognorm(1).ppf(LAW.marginals()[0].cdf(x[:, 0]))
    with warnings.catch_warnings(action="ignore"):
        results = CopulaParetoModel(x).fit(fixed={"theta": 1.5})
    said = results.goodness_of_fit(39).loc["margin 1", "conclusion"]
    ordered = np.sort(x[:, 0])[:-99]
    observed = 1 - np.arange(1, len(ordered) + 1) / len(x)
    error = np.abs(results.distribution.marginals()[0].sf(ordered) / observed - 1).max()
    assert abs(int(said.split("up to ")[1].split("%")[0]) - 100 * error) < 2


def test_the_null_from_fewer_rows_is_that_from_all(monkeypatch):
    results = CopulaParetoModel(LAW.rvs(6000, 1), quantiles=0.9).fit()
    fewer = results.goodness_of_fit(199)["pvalue"]
    monkeypatch.setattr("bvpa_models.diagnosis.goodness._ENOUGH_ROWS", 6000)
    whole = results.goodness_of_fit(199)["pvalue"]
    assert_allclose(fewer, whole, atol=0.15)
    assert not fewer.equals(whole)


def test_the_normal_limit_gives_spearmans_p_value():
    x = CopulaPareto(0, 0, 2, 5, 0.3, 0.1, 1).rvs(4000, 0)
    table = CopulaParetoModel(x).fit(fixed={"theta": 1}).goodness_of_fit(99)
    expected = stats.spearmanr(x).pvalue
    assert 0.2 < expected < 0.8
    assert_allclose(table.loc["independence", "pvalue"], expected, atol=0.12)
