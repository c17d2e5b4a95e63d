import numpy as np
import pytest
from helpers import climb, fit, shocks
from numpy.testing import assert_allclose, assert_array_equal

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    CopulaPareto,
    compare_models,
    datasets,
    exceedances,
)
from bvpa_models.exceptions import LightTailWarning, NoEstimateError, NoLineError
from bvpa_models.observation.line_search import find_line

FORMATS = {
    "float64": lambda x: x,
    "float32": lambda x: x.astype(np.float32),
    "four decimals": lambda x: x.round(4),
    "six digits": lambda x: np.char.mod("%.6g", x).astype(float),
    "cents": lambda x: (5000 * x).round(2),
    "converted": lambda x: x.round(4) * 3.7 + 11,
    "far from 0": lambda x: x + 1e6,
}


@pytest.mark.parametrize("store", FORMATS.values(), ids=FORMATS)
@pytest.mark.parametrize(
    "shapes",
    [(1, 0.5, 0.8), (0.06, 0.9, 1), (0.1, 0.1, 0.2), (1, 0, 1), (1.5, 0, 0)],
    ids=["usual", "3%", "heavy", "one empty", "both empty"],
)
def test_finds_the_line(store, shapes):
    for seed in range(3):
        x, groups = shocks((1, 0, 3, 0.8, *shapes), 2000, seed)
        # Exactly the expected number of singular rows, so that 3% means 3%.
        count = round(450 * shapes[0] / sum(shapes))
        on, off = np.flatnonzero(groups == 0), np.flatnonzero(groups)
        rows = np.r_[on[:count], off[: 450 - count]]
        x, groups = x[rows], groups[rows]
        results = fit(store(x), "pmle")
        labels = results.model.split(results.params).labels
        assert (labels != groups).sum() <= (1 if store is not FORMATS["float64"] else 0)
        assert results.llf == results.model.loglike(results.params) > -np.inf


def test_finds_a_faint_line_among_many_rows():
    x, groups = shocks((0, 0, 3, 0.8, 0.004, 1, 1), 50_000, 0)
    results = fit(x, "mle")
    assert_array_equal(results.model.split(results.params).labels, groups)


@pytest.mark.parametrize("method", ["mle", "pmle"])
@pytest.mark.parametrize("store", [FORMATS["float64"], FORMATS["four decimals"]])
def test_against_a_general_optimiser(method, store, x):
    model = BivariateParetoModel(store(x))
    params = model.fit(method).params

    def objective(v):
        value = model.loglike([*params[:2], *(v[0] * params[2:4]), *v[1:]])
        return value - (method == "pmle") * np.log(v[1:].sum())

    best, value = climb(objective, [2, 1, 1, 1])
    assert_allclose(best, [1, *params[4:]], rtol=1e-4)
    assert objective(np.r_[1, params[4:]]) >= value - 1e-8
    # Sliding the location back along the line can only lose.
    back = params - np.r_[1e-3 * params[2:4], np.zeros(5)]
    assert -np.inf < model.loglike(back) < model.loglike(params)


def independent(seed, n=450):
    return BivariatePareto(0, 0, 1, 1, 0, 1.5, 2).rvs(n, seed)


def stray_ties():
    x = independent(0)
    x[:3, 1] = x[:3, 0]
    return x


def round_proportions():
    x = independent(1, 600)
    x[:60, 1] = x[:60, 0] * np.tile([1, 2, 0.5, 0.25, 3], 12)
    return x


def round_numbers():
    x = 1e4 * independent(2)
    x[:200] = np.ceil(x[:200] / 2500) * 2500
    return x


WITHOUT_LINE = {
    "claims": datasets.load_loss_alae,
    "the paper's rows": datasets.load_paper_sample,
    "repeated rows": lambda: np.repeat(independent(0, 40), 12, axis=0),
    "stray ties": stray_ties,
    "round proportions": round_proportions,
    "round numbers": round_numbers,
    "Block-Basu": lambda: BlockBasuPareto(0, 0, 1, 2, 3, 0.1, 0.1).rvs(2000, 0),
}


@pytest.mark.parametrize("make", WITHOUT_LINE.values(), ids=WITHOUT_LINE)
def test_invents_no_line(make):
    with pytest.raises(NoLineError, match=r"mod1.*BlockBasu"):
        fit(make(), "mle")


@pytest.mark.parametrize("scale", [3, 30, 300])
def test_integers_hold_no_line(scale):
    for seed in range(10):
        with pytest.raises(NoLineError):
            fit((scale * independent(seed)).round(), "pmle")


def test_tie_tol_overrides_the_resolution(law):
    x, groups = shocks(law.params, 400, 0)
    x += np.random.default_rng(0).uniform(-2e-4, 2e-4, x.shape)
    results = fit(x, "pmle", tie_tol=2e-4)
    assert (results.model.split(results.params).labels != groups).sum() <= 1
    assert_array_equal(
        BivariateParetoModel(x, tie_tol=2e-4).fit("pmle").params, results.params
    )
    with pytest.raises(NoLineError):
        fit(x, "pmle", tie_tol=0)


def test_light_tails_stop_mle_but_not_pmle():
    x = np.sqrt(np.log1p(shocks((0, 0, 1, 1, 1, 1, 1), 200, 0)[0]))
    with pytest.raises(NoEstimateError, match="too light"):
        fit(x, "mle")
    with pytest.warns(LightTailWarning, match="penalty"):
        assert np.isfinite(fit(x, "pmle").params).all()


def test_summary_points_to_pmle_only_when_there_is_a_line(x, claims):
    assert "pmle" in str(fit(x).summary(nrep=40))
    assert "pmle" not in str(fit(claims).summary(nrep=40))


def test_summary_owns_up_to_coarse_rounding():
    x = shocks((0, 0, 1, 0.5, 1, 0.3, 1.4), 1000, 0)[0].round(2)
    assert "coarsely rounded" in str(fit(x, "pmle").summary(nrep=40))


@pytest.mark.parametrize(("n", "ratio"), [(3000, 1), (30_000, 1), (30_000, 2.4)])
def test_finds_the_line_on_a_coarse_grid(n, ratio):
    law = BivariatePareto(0, 0, 50, 50 * ratio, 1, 1, 1)
    results = fit(np.ceil(law.rvs(n, 0)), "pmle")
    assert_allclose(results.params[2:], law.params[2:], rtol=0.15)


@pytest.mark.parametrize("n", [3000, 30_000])
def test_a_line_on_a_coarse_grid_wins_the_comparison(n):
    x = np.ceil(BivariatePareto(0, 0, 50, 50, 1, 1, 1).rvs(n, 0))
    comparison = compare_models(x, models=["Marshall-Olkin", "independence"])
    assert comparison.best == "Marshall-Olkin"


@pytest.mark.parametrize("theta", [1, 2, 6])
def test_heaps_and_strong_dependence_on_a_grid_are_no_line(theta):
    x = CopulaPareto(0, 0, 20, 20, 0.5, 0.5, theta).rvs(5000, 0)
    weekly = np.random.default_rng(0).random((5000, 1)) < 0.4
    for data in (np.ceil(x), np.where(weekly, 7 * np.ceil(x / 7), np.ceil(x))):
        assert find_line(data.T) is None


def test_finds_a_faint_line_that_misses_the_corner():
    for seed in range(10):
        parts = np.random.default_rng(seed).pareto(1.5, (1500, 2)) * [1, 3]
        parts[:150, 1] = 0
        x = exceedances(parts.cumsum(axis=1), quantiles=0.5).data
        assert_array_equal(find_line(x.T).rows, x[:, 0] == x[:, 1])
