"""What must hold for every estimator: invariances, and fixed parameters."""

import numpy as np
import pytest
from helpers import climb, fit, shocks
from numpy.testing import assert_allclose, assert_array_equal

from bvpa_models import BivariateParetoModel, BlockBasuPareto, BlockBasuParetoModel
from bvpa_models.exceptions import NoLineError
from bvpa_models.models.shock.kernel import NAMES

METHODS = ["mod1", "mod2", "mod3", "mod4", "latent", "closed_form", "mle", "pmle"]
TRUTH = dict(zip(NAMES, (2, -1, 3, 0.7, 0.9, 0.6, 1.1), strict=True))


def run(data, method, **options):
    if method == "block_basu":
        return BlockBasuParetoModel(data).fit(**options)
    return fit(data, method, **options)


def draw(method, params, n):
    if method == "block_basu":
        return BlockBasuPareto(*params).rvs(n, 3)
    return shocks(params, n, 3)[0]


@pytest.mark.parametrize("method", [*METHODS, "block_basu"])
def test_units_shift_row_order_and_column_order(method):
    x = draw(method, list(TRUTH.values()), 300)
    base = run(x, method).params
    for units in ([1e-9, 1e-9], [1e12, 1e-9], [3.7, 1e12]):
        assert_allclose(
            run(x * units, method).params / [*units, *units, 1, 1, 1], base, 1e-6
        )
    shifted = run(x + np.array([1e6, -50]), method).params
    assert_allclose(shifted - [1e6, -50, 0, 0, 0, 0, 0], base, 1e-6)
    assert_allclose(
        run(np.random.default_rng(0).permutation(x), method).params, base, 1e-6
    )
    assert_allclose(run(x[:, ::-1], method).params[[1, 0, 3, 2, 4, 6, 5]], base, 1e-6)


@pytest.mark.parametrize("method", [*METHODS, "block_basu"])
@pytest.mark.parametrize(
    "names",
    [
        "mu1 mu2",
        "mu2",
        "sigma1 sigma2",
        "sigma2",
        "mu1 sigma1",
        "mu1 mu2 sigma1 sigma2",
    ],
)
def test_fixed_values_hold_and_the_rest_is_estimated(method, names):
    fixed = {name: TRUTH[name] for name in names.split()}
    held = np.isin(NAMES, list(fixed))
    truth = np.array(list(TRUTH.values()))
    results = run(draw(method, truth, 1500), method, fixed=fixed)
    assert_array_equal(results.params[held], truth[held])
    assert results.df_model == 7 - len(fixed)
    assert results.aic == -2 * results.llf + 2 * results.df_model
    assert np.isfinite(results.llf)
    assert (results.bootstrap(40).params[:, held] == truth[held]).all()
    lower, upper = results.conf_int(nrep=40).T
    assert_array_equal([lower[held], upper[held]], [truth[held]] * 2)
    assert (np.abs(results.params - truth) <= 1.5 * (upper - lower) + 1e-9).all()


@pytest.mark.parametrize("method", [*METHODS[:-1], "em", "block_basu"])
def test_alpha0_fixed_at_zero_gives_the_margins(method, x):
    free, results = fit(x).params, run(x, method, fixed={"alpha0": 0})
    assert_allclose(results.params, [*free[:4], 0, *(free[4] + free[5:])], rtol=1e-6)
    pairs = zip(results.distribution.marginals(), x.T, strict=True)
    assert_allclose(results.llf, sum(m.logpdf(column).sum() for m, column in pairs))
    assert_array_equal(results.conf_int(nrep=40)[4], 0)


def test_penalised_independence_against_an_optimiser(x):
    model = BivariateParetoModel(x)

    def objective(v):
        return model.loglike([*x.min(axis=0), *v[:2], 0, *v[2:]]) - np.log(v[2:].sum())

    params = model.fit("pmle", fixed={"alpha0": 0}).params
    assert_allclose(params[[2, 3, 5, 6]], climb(objective, [3, 1, 1, 1])[0], rtol=1e-4)


@pytest.mark.parametrize("method", [*METHODS, "em", "block_basu"])
def test_common_location_and_scale(method):
    truth = np.array([5, 5, 2, 2, 1, 0.5, 0.8])
    results = run(draw(method, truth, 3000), method, common=True)
    assert results.df_model == 5
    assert_allclose(results.params, truth, rtol=0.3)
    for table in (
        results.params[None],
        results.bootstrap(40).params,
        results.conf_int(nrep=40).T,
    ):
        assert_allclose(table[:, [0, 2]], table[:, [1, 3]], rtol=1e-12)


@pytest.mark.parametrize("method", ["mle", "em"])
def test_common_counts_exact_ties_of_rounded_lifetimes(method):
    x = shocks((0, 0, 100, 100, 1, 0.5, 0.8), 500, 0)[0].round()
    results = fit(x, method, common=True, fixed={"mu1": 0})
    assert results.df_model == 4
    assert_array_equal(
        results.model.split(results.params).labels == 0, x[:, 0] == x[:, 1]
    )
    assert "mu2 (fixed)" in str(results.summary(nrep=40))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"mu": 0}}, "mu1, mu2"),
        ({"fixed": {"alpha1": 1}}, "cannot be fixed"),
        ({"fixed": {"alpha0": 0.5}}, "cannot be fixed"),
        ({"fixed": {"sigma1": 0}}, "positive"),
        ({"fixed": {"mu1": np.nan}}, "finite"),
        ({"fixed": {"mu1": 3}}, "goes down to"),
        ({"fixed": [0, 0]}, "dict"),
        ({"fixed": {"mu1": 0, "mu2": -2}, "common": True}, "different values"),
        ({"method": "mod9"}, "mod1, mod2, mod3, mod4, em, latent, closed_form, mle"),
        ({"stopping": "early"}, "converged, paper"),
        ({"method": "mle", "stopping": "paper"}, "EM variants"),
        ({"start_params": [0, 0, 1, 1, 0, 1, 1]}, "alpha0 = 0"),
        ({"maxiter": 0}, "maxiter"),
        ({"tol": -1}, "tol"),
        ({"tie_tol": -1}, "tie_tol"),
    ],
)
def test_bad_options(x, options, message):
    with pytest.raises(ValueError, match=message):
        fit(x, **options)


@pytest.mark.parametrize("fixed", [{"mu1": 0, "mu2": -1}, {"sigma1": 1, "sigma2": 1}])
def test_fixed_values_that_contradict_the_line(x, fixed):
    with pytest.raises(NoLineError, match="contradicts"):
        fit(x, "mle", fixed=fixed)
