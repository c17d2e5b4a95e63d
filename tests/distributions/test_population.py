"""Populations as whole distributions, and figures against brute force."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.simulator import Truth
from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    CopulaPareto,
    CopulaParetoModel,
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
    for point in np.quantile(x, [0.2, 0.6, 0.9], axis=0):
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
