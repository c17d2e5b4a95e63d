"""Each hand-written derivative, against differences of the law's own likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.simulator import record
from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    CopulaPareto,
    CopulaParetoModel,
)
from bvpa_models.fitting.column import Margin
from bvpa_models.models.copula.copulas import COPULAS
from bvpa_models.models.shock.line import likelihood as shock_likelihood
from bvpa_models.observation.groups import wide_cells
from bvpa_models.observation.likelihood import loglikeobs

WAYS = [
    ("plain", "plain", 0),
    ("flags", "limits", 0),
    ("limits threshold", "flags threshold", 0),
    ("flags deductible", "threshold", 0),
    ("limit deductible", "deductible", 2),
]
STRETCHED = ("deductible threshold", "deductible threshold", 0)


def differences(function, point, step=1e-6):
    return np.array(
        [
            (function(point + h) - function(point - h)) / (2 * step)
            for h in step * np.eye(len(point))
        ]
    )


def recorded(law, first, second, step):
    rng = np.random.default_rng(0)
    x = law.rvs(300, rng)
    return record(x, (first, second), np.percentile(x, range(100), axis=0), step, rng)


@pytest.mark.parametrize("gamma", [-0.2, 0, 0.7])
def test_a_columns_density(gamma):
    excess = np.array([0.1, 1, 4.0])

    def log_density(point):
        return (
            stats.genpareto.logpdf(excess, point[1], scale=np.exp(point[0])) - point[2]
        )

    point = np.array([0.5, gamma, 0.3])
    margin = Margin(*point[:, None])
    value, *gradient = margin.log_density(margin.hazard(excess))
    assert_allclose(value, log_density(point))
    assert_allclose(gradient, differences(log_density, point, 1e-5), atol=1e-7)


def test_a_extrapolated_bodys_hazard():
    excess = np.array([-2.5, -1, 0.5])

    def hazard(point):
        return Margin(*point[:, None], body=(3, 1.7)).hazard_of_bound(excess)

    point = np.array([0.5, 0.4, 1.2])
    expected = differences(lambda p: hazard(p).value, point)
    assert_allclose(hazard(point).gradient, expected, atol=1e-7)


@pytest.mark.parametrize("ways", WAYS, ids=repr)
@pytest.mark.parametrize("copula", COPULAS)
def test_a_copula_models_scores(copula, ways):
    law = CopulaPareto(
        0, 0, 5, 7, 0.4, 0.1, 1.6 if copula != "gaussian" else 0.5, copula
    )
    x, keywords = recorded(law, *ways)
    model = CopulaParetoModel(x, copula, **keywords)
    data = model.sample.batch
    expected = differences(
        lambda p: loglikeobs(law.kernel, data, p, wide_cells(data)),
        law.params - [0.01, 0.01, 0, 0, 0, 0, 0],
    )
    assert_allclose(
        model.score_obs(law.params - [0.01, 0.01, 0, 0, 0, 0, 0]), expected.T, atol=2e-5
    )


@pytest.mark.parametrize("ways", [*WAYS, STRETCHED], ids=repr)
@pytest.mark.parametrize("kind", [BivariatePareto, BlockBasuPareto])
def test_a_shock_laws_gradient(kind, ways):
    start = np.array([0, 0, 5, 7.13, 0.8, 0.6, 1.1])
    x, keywords = recorded(BlockBasuPareto(*start), *ways)
    data = BivariateParetoModel(x, **keywords).sample.batch
    assert all(data.recording.extrapolated) == (ways == STRETCHED)
    cells = data.exact if ways[2] else None

    def log_likelihood(point):
        tau, shift, log_ratio, *rates = point
        direction = start[2:4] * [1, np.exp(log_ratio)]
        params = np.r_[shift * start[2:4], direction / tau, np.divide(rates, tau)]
        return loglikeobs(kind.kernel, data, params, cells).sum()

    point = np.array([1.2, -1e-5, 0, 0.9, 0.7, 1.3])
    problem = shock_likelihood.LineProblem(start[None], cells=True)
    groups = shock_likelihood.line_groups(data, problem, None)
    bodies = shock_likelihood.line_bodies(data.recording, problem.start)
    with np.errstate(all="ignore"):
        found = shock_likelihood.log_likelihood(
            groups, bodies, kind is BivariatePareto, point[None]
        )
    assert_allclose(
        found.gradient[0], differences(log_likelihood, point), rtol=1e-3, atol=2e-3
    )
