import dataclasses
import tracemalloc

import numpy as np
import pytest
from helpers import shocks
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from bvpa_models import BivariatePareto, BlockBasuPareto

PARAMS = (2, -1, 3, 0.7, 3.5, 2, 4)
LAWS = [
    BivariatePareto(*PARAMS),
    BlockBasuPareto(*PARAMS),
    BivariatePareto(0, 0, 1, 2, 0, 6, 7),
    BlockBasuPareto(0, 0, 1, 2, 6, 0, 1),
]


def simulate(law, n=200_000):
    x, groups = shocks(law.params, n, 0)
    return x[groups != 0] if isinstance(law, BlockBasuPareto) else x


@pytest.mark.parametrize("law", LAWS)
def test_both_parts_integrate_to_one(law):
    mu, sigma = law.params[:2], law.params[2:4]
    nodes, weights = np.polynomial.legendre.leggauss(80)
    t, weights = 3 * (nodes + 1), 3 * weights
    plane = 0
    for side in np.eye(2):
        y = t[:, None, None] + t[None, :, None] * side
        density = law.pdf(mu + sigma * np.expm1(y)) * (sigma * np.exp(y)).prod(axis=-1)
        plane += weights @ density @ weights
    line = 0
    if law.singular_mass():
        line = integrate.quad(lambda z: sigma[0] * law.pdf(mu + sigma * z), 0, np.inf)[
            0
        ]
    assert_allclose([plane, line], [1 - law.singular_mass(), law.singular_mass()])


@pytest.mark.parametrize("law", LAWS)
def test_formulas_match_the_shock_construction(law):
    x = simulate(law)
    points = np.quantile(x, [[0.2, 0.7], [0.8, 0.3], [0.5, 0.5]], axis=0)[
        :, [0, 1], [0, 1]
    ]
    assert_allclose(law.sf(points), (x > points[:, None]).all(2).mean(1), atol=0.01)
    assert_allclose(law.cdf(points), (x <= points[:, None]).all(2).mean(1), atol=0.01)
    assert_allclose(law.mean(), x.mean(axis=0), rtol=0.015)
    assert_allclose(np.diag(law.cov()), x.var(axis=0), rtol=0.12)
    scale = np.sqrt(np.diag(law.cov()).prod())
    assert_allclose(law.cov()[0, 1] / scale, np.corrcoef(x.T)[0, 1], atol=0.025)
    assert_allclose(law.kendall_tau(), stats.kendalltau(*x.T).statistic, atol=0.01)
    assert_allclose(law.spearman_rho(), stats.spearmanr(*x.T).statistic, atol=0.012)


@pytest.mark.parametrize("law", LAWS)
def test_sampler_and_margins_match_the_shock_construction(law):
    ours, theirs = law.rvs(20_000, 1), simulate(law, 50_000)
    for mix in ([1, 0], [0, 1], [1, -3]):
        assert stats.ks_2samp(ours @ mix, theirs @ mix).pvalue > 1e-3
    for j, margin in enumerate(law.marginals()):
        assert stats.kstest(theirs[:, j], margin.cdf).pvalue > 1e-3
        assert_allclose(margin.sf(margin.isf([0.9, 1e-9])), [0.9, 1e-9])
        median = margin.median()
        assert_allclose(integrate.quad(margin.pdf, law.params[j], median)[0], 0.5)
        assert_allclose(margin.stats(), [law.mean()[j], law.cov()[j, j]])


@pytest.mark.parametrize("law", LAWS[:2])
def test_tail_dependence_is_the_limit(law):
    lower, upper, eta = law.tail_dependence()
    low = law.cdf([m.ppf(1e-7) for m in law.marginals()])
    assert_allclose(low / 1e-7, lower, atol=1e-5)
    # Old SciPy loses such small chances in isf, so solve on the logarithmic scale.
    logs = np.log([[1e-40], [1e-41]])
    shapes = law.alpha0 + law.params[5:]
    high = law.sf(law.params[:2] + law.params[2:4] * np.expm1(-logs / shapes))
    assert_allclose(high[0] / 1e-40, upper, atol=1e-9)
    assert_allclose(1 / np.log10(high[0] / high[1]), eta, rtol=1e-4)


def test_comonotone_law():
    law = BivariatePareto(0, 0, 1, 2, 3, 0, 0)
    assert law.tail_dependence() == (1, 1, 1)
    assert law.kendall_tau() == law.spearman_rho() == 1
    assert law.pdf([1, 1]) == 0


def test_independence_is_a_product_even_on_the_line():
    law = BivariatePareto(0, 0, 1, 2, 0, 1.5, 3)
    expected = stats.lomax(1.5).pdf(1) * stats.lomax(3, scale=2).pdf([2, 5])
    assert_allclose(law.pdf([[1, 2], [1, 5]]), expected)


def test_moments_that_do_not_exist():
    assert_allclose(BivariatePareto(0, 0, 1, 1, 0.5, 0.5, 2).mean(), [np.inf, 2 / 3])
    assert np.isnan(BivariatePareto(0, 0, 1, 1, 0.5, 0.5, 2).cov()[0, 1])
    assert np.isinf(BivariatePareto(0, 0, 1, 1, 1, 0.3, 0.3).cov()).all()
    independent = BivariatePareto(0, 0, 1, 1, 0, 1.5, 3).cov()
    assert_allclose(independent, [[np.inf, 0], [0, 0.75]], atol=1e-12)


@pytest.mark.parametrize("law", LAWS[:2])
def test_edges_and_shapes(law):
    points = [[-np.inf, -np.inf], [np.inf, np.inf], [np.inf, -np.inf], [1, -2]]
    assert_array_equal(law.sf(points), [1, 0, 0, 1])
    assert_array_equal(law.cdf(points), [0, 1, 0, 0])
    assert_array_equal(law.pdf(points), 0)
    assert law.logpdf(law.rvs((3, 4), 0)).shape == (3, 4)
    assert law.rvs(0).shape == (0, 2)
    assert_array_equal(*(law.rvs(5, np.random.RandomState(1)) for _ in range(2)))
    with pytest.raises(dataclasses.FrozenInstanceError):
        law.alpha0 = 1
    with pytest.raises(ValueError, match="NaN"):
        law.pdf([np.nan, 1])
    with pytest.raises(ValueError, match="pairs"):
        law.sf([1, 2, 3])


@pytest.mark.parametrize(
    "change",
    [
        {"sigma1": 0},
        {"alpha2": -1},
        {"mu2": np.nan},
        {"alpha0": 0, "alpha1": 0},
        {"mu1": "a"},
    ],
)
def test_invalid_parameters_are_named(law, change):
    with pytest.raises(ValueError, match=next(iter(change))):
        dataclasses.replace(law, **change)


def test_extreme_arguments():
    assert_allclose(
        BivariatePareto(0, 0, 1e8, 1e8, 1e8, 1e8, 1e8).cov(),
        [[1 / 4, 1 / 12], [1 / 12, 1 / 4]],
        rtol=1e-6,
    )
    small = BivariatePareto(0, 0, 1e-9, 1e-9, 1, 1, 2)
    assert_allclose(small.layer_loss(0, 1e308), small.mean().sum())
    # The sum is Lomax with shape 1.
    on_line = BivariatePareto(0, 0, 1e-9, 1e-9, 1, 0, 0)
    assert_allclose(
        on_line.layer_loss(0, 1e308), 2e-9 * (np.log(1e308) - np.log(2e-9)), rtol=1e-6
    )
    assert BlockBasuPareto(0, 0, 1, 1, 1, 1, 2).marginals()[0].pdf(np.inf) == 0


def test_many_totals_take_little_memory(law):
    tracemalloc.start()
    law.sum_sf(np.arange(20_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7
