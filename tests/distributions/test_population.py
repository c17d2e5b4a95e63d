"""Populations as whole distributions, and figures against brute force."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from benchmarks.simulator import Truth
from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    exceedances,
)

TRUTHS = [
    Truth("line", (2, 5), (1.5, 1.2, 2)),
    Truth("no line", (2, 5), (2, 0.9, 1.5)),
    Truth("gumbel", (2, 5), (0.3, -0.3, 2)),
    Truth("mardia", (2, 5), (-0.2, 0.2, 1)),
    Truth("gaussian", (2, 5), (0.2, 0.1, -0.6)),
    Truth("frank", (2, 5), (-0.4, -0.1, -5)),
]


def law_of(truth, mu=(0, 0)):
    if "line" in truth.name:
        kind = BivariatePareto if truth.name == "line" else BlockBasuPareto
        return kind(*mu, *truth.scales, *truth.shapes)
    return CopulaPareto(*mu, *truth.scales, *truth.shapes, truth.name)


@cache
def fitted(kind):
    """Return a population, and the many rows that it was fitted to."""
    truth = TRUTHS[{"zeros": 2, "negative": 4}.get(kind, 0)]
    x = truth.draw(60_000, np.random.default_rng(0))
    if kind == "exceedances":
        return BivariateParetoModel(exceedances(x, (0.2, 0.5))).fit().population, x
    if kind == "line":
        return BivariateParetoModel(x, quantiles=0.7).fit().population, x
    x = np.maximum(x - [0.5, 2], 0) if kind == "zeros" else x
    return CopulaParetoModel(x, truth.name, quantiles=0.7).fit().population, x


KINDS = ["zeros", "negative", "line", "exceedances"]


@pytest.mark.parametrize("kind", KINDS)
def test_margins_cdf_and_draws_agree_with_the_rows(kind):
    population, x = fitted(kind)
    draws, levels = population.rvs(60_000, rng=1), [0.4, 0.6, 0.9, 0.99]
    for j, margin in enumerate(population.marginals()):
        expected = np.quantile(x[:, j], levels)
        assert_allclose(
            [margin.ppf(levels), np.quantile(draws[:, j], levels)],
            [expected] * 2,
            rtol=0.04,
        )
        assert_allclose(margin.cdf(margin.isf([0.5, 0.01])), [0.5, 0.99], atol=1e-4)
        assert_allclose(margin.mean(), x[:, j].mean(), rtol=0.02)
        assert_allclose(
            [margin.cdf(0), (draws[:, j] == 0).mean()],
            (x[:, j] == 0).mean(),
            atol=0.005,
        )
    for point in np.quantile(x, [0.5, 0.9], axis=0):
        found = population.cdf(point), (draws <= point).all(axis=1).mean()
        assert_allclose(found, (x <= point).all(axis=1).mean(), atol=0.008)


@pytest.mark.parametrize("j", [0, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_conditional_draws_rebuild_the_joint_law(kind, j):
    population, x = fitted(kind)
    draws = x.copy()
    draws[:, 1 - j] = population.conditional_rvs(rng=1, **{f"x{j + 1}": x[:, j]})
    for point in [*np.quantile(x, [0.2, 0.6, 0.9], axis=0), [-1, 0], [0, -1]]:
        assert_allclose(
            (draws > point).all(axis=1).mean(),
            (x > point).all(axis=1).mean(),
            atol=0.008,
        )
    with pytest.raises(ValueError, match="cannot occur"):
        population.conditional_rvs(x1=-1)


@pytest.mark.parametrize("source", [*TRUTHS, *KINDS], ids=repr)
def test_return_periods_against_simulation(source):
    law, x = (
        fitted(source)
        if source in KINDS
        else (law_of(source), source.draw(200_000, np.random.default_rng(0)))
    )
    point = np.quantile(x, 0.75, axis=0)
    for kind, count in (("and", np.all), ("or", np.any)):
        expected = 1 / (12 * count(x > point, axis=1).mean())
        assert_allclose(law.return_period(point, 12, kind), expected, rtol=0.06)
    assert law.return_period([np.inf, 0]) == np.inf
    with pytest.raises(ValueError, match="per_year"):
        law.return_period(point, 0)


@pytest.mark.parametrize("source", [*TRUTHS, *KINDS], ids=repr)
def test_pro_rata_losses_against_simulation(source):
    if source in KINDS:
        law, x = fitted(source)
    else:
        law = law_of(source, (0.5, -1))
        x = source.draw(400_000, np.random.default_rng(0)) + np.array([0.5, -1])
    for retention, limit in ((0, 3), (0.2, 0.4), (0.2, 2), (1, 4), (1, np.inf)):
        m = np.minimum(x[:, 0], limit)
        payments = np.maximum(m - retention, 0) * (1 + x[:, 1] / np.maximum(m, 1e-9))
        error = payments.std() / np.sqrt(len(x))
        assert_allclose(
            law.pro_rata_loss(retention, limit), payments.mean(), atol=4 * error
        )
    with pytest.warns(UserWarning, match="pays nothing"):
        assert law.pro_rata_loss(4, 4) == 0


@pytest.mark.parametrize("truth", TRUTHS[:3], ids=repr)
def test_pro_rata_losses_have_six_digits(truth):
    """By parts, the mean is a double integral of the joint survival function."""
    law, (nodes, weights) = law_of(truth), np.polynomial.legendre.leggauss(200)
    first, second = law.marginals()

    def integrand(x1):
        kinks = np.sort([0, min(2.5 * x1, second.isf(1e-14)), second.isf(1e-14)])
        logs = np.log1p(kinks)
        u = logs[:-1, None] + np.diff(logs)[:, None] * (nodes + 1) / 2
        survival = law.sf(np.stack([np.full(u.shape, x1), np.expm1(u)], axis=-1))
        return first.sf(x1) + np.diff(logs) @ (survival * np.exp(u)) @ weights / (
            2 * x1**2
        )

    assert_allclose(
        law.pro_rata_loss(1, 9), integrate.quad(integrand, 1, 9)[0], rtol=1e-6
    )


def test_pro_rata_losses_of_the_published_claims_model():
    law = CopulaPareto(0, 0, 14036 / 1.122, 14219 / 2.118, 1 / 1.122, 1 / 2.118, 1.453)
    limits = np.array([[10_000], [500_000]])
    expected = [[20026.2, 13482.0, 8426.8], [53618.3, 15112.6, 7464.7]]
    assert_allclose(
        law.pro_rata_loss(limits * [0, 0.25, 0.5], limits), expected, atol=0.06
    )
    assert CopulaPareto(0, 0, 1, 1, 0.3, 1, 1.5).pro_rata_loss(1, 2) == np.inf
    assert CopulaPareto(0, 0, 1, 1, 1, 0.3, 1.5).pro_rata_loss(1, np.inf) == np.inf


def test_the_new_figures_work_in_an_average():
    law = law_of(TRUTHS[2])
    models = compare_models(law.rvs(600, rng=0), models="all", quantiles="auto")

    def figures(d):
        levels = [margin.isf(0.01) for margin in d.marginals()]
        return [
            *levels,
            d.cdf([3, 5]),
            d.return_period([12, 10], kind="or"),
            d.pro_rata_loss(3, 20),
        ]

    _, lower, upper = models.average(figures, 0.02, nrep=99)
    assert ((lower < figures(law)) & (figures(law) < upper)).all()
