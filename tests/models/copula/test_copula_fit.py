import numpy as np
import pytest
from helpers import model_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from bvpa_models import (
    BivariateParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    monte_carlo,
)
from bvpa_models.exceptions import MisfitWarning

AT_0 = {"mu1": 0, "mu2": 0}
LAWS = [
    CopulaPareto(1, -2, 3, 0.5, *rest)
    for rest in [
        (0.8, -0.3, 1.4, "gumbel"),
        (0.3, 0.3, 20, "gumbel"),
        (0, 1.5, 0, "mardia"),
        (-0.7, 0.2, 3, "mardia"),
        (0.2, -0.1, -0.8, "gaussian"),
        (0.4, 0, 78, "frank"),
        (-0.4, 0.6, -4, "frank"),
    ]
]


def lomax_form(params):
    _, _, scale1, scale2, gamma1, gamma2, theta = params
    return [scale1 / gamma1, 1 / gamma1, scale2 / gamma2, 1 / gamma2, theta]


def test_the_claims(claims, capped):
    for copula, llf in (("gumbel", -32142.10), ("frank", -32173.53)):
        assert_allclose(
            CopulaParetoModel(claims, copula).fit(fixed=AT_0).llf, llf, atol=0.01
        )
    frank = CopulaParetoModel(claims, "frank", censored=capped).fit(fixed=AT_0)
    assert_allclose(
        lomax_form(frank.params), [14562.1, 1.1153, 16708.4, 2.3121, 3.1582], rtol=1e-4
    )
    gumbel = CopulaParetoModel(claims, censored=capped).fit(fixed=AT_0)
    assert_allclose([gumbel.llf, frank.llf], [-31748.81, -31778.41], atol=0.01)
    # Frees and Valdez (1998) print these estimates and standard errors.
    assert_allclose(
        lomax_form(gumbel.params), [14036, 1.122, 14219, 2.118, 1.453], rtol=5e-4
    )
    lower, upper = gumbel.conf_int(method="wald").to_numpy().T
    errors = (upper - lower)[4:] / 3.92 / [*gumbel.params.iloc[4:6] ** 2, 1]
    assert_allclose(errors, [0.062, 0.153, 0.034], rtol=0.015)


@pytest.mark.parametrize(
    ("thresholds", "evd"),
    [
        ((0.88803, 0.23586), [0.81451, 0.19760, 0.55842, 0.58573, 0.68676]),
        ((0.25, 0.10), [0.46838, 0.10355, 0.55933, 0.58525, 0.68759]),
    ],
)
def test_threshold_fits_match_fbvpot_of_evd(claims, thresholds, evd):
    params = (
        CopulaParetoModel(claims.to_numpy() / 1e5, thresholds=thresholds).fit().params
    )
    scales = params[2:4] + params[4:6] * (thresholds - params[:2])
    assert_allclose([*scales, *params[4:6], 1 / params[6]], evd, atol=1e-4)


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.study
def test_nelder_mead_finds_nothing_better(law):
    model = model_of(law, law.rvs(200, rng=0))
    results = model.fit()
    assert results.converged
    for start in (law.params, results.params):
        found = optimize.minimize(
            lambda v: -max(model.loglike([*results.params[:2], *v]), -1e9),
            start[2:],
            method="Nelder-Mead",
            options={"maxfev": 400},
        )
        assert results.llf >= -found.fun - 1e-6


@pytest.mark.parametrize("law", LAWS[::2], ids=repr)
@pytest.mark.parametrize("keywords", [{}, {"quantiles": 0.5}])
def test_units_shift_order_and_swap(law, keywords):
    x = law.rvs(300, rng=1)
    params = model_of(law, x, **keywords).fit().params
    moved = (
        model_of(law, (x * [1e6, 1e-5] + [7e6, 0])[::-1, ::-1], **keywords).fit().params
    )
    back = (moved[[1, 0, 3, 2, 5, 4, 6]] - [7e6, 0, 0, 0, 0, 0, 0]) / [
        1e6,
        1e-5,
        1e6,
        1e-5,
        1,
        1,
        1,
    ]
    assert_allclose(back, params, rtol=2e-5, atol=2e-6)


def test_independence_gives_scipys_margins():
    x = LAWS[0].rvs(500, rng=2)
    params = CopulaParetoModel(x).fit(fixed={"mu1": 1, "mu2": -2, "theta": 1}).params
    for j in (0, 1):
        gamma, _, scale = stats.genpareto.fit(x[:, j], floc=params[j])
        assert_allclose(params[[2 + j, 4 + j]], [scale, gamma], rtol=1e-3)


@pytest.mark.parametrize("k", range(7))
@pytest.mark.parametrize("keywords", [{}, {"quantiles": 0.4}])
def test_any_parameter_can_be_fixed(k, keywords):
    law = LAWS[0]
    model, name = model_of(law, law.rvs(300, rng=3), **keywords), law.kernel.names[k]
    free = model.fit()
    assert_allclose(
        model.fit(fixed={name: free.params[k]}).params,
        free.params,
        rtol=0.02 if k < 2 and keywords else 1e-4,
    )
    held = model.fit(fixed={name: law.params[k]})
    assert held.df_model == 6
    assert_array_equal([held.params[k], *held.conf_int(nrep=40)[k]], law.params[k])


@pytest.mark.parametrize(
    "law",
    [LAWS[0], *LAWS[4:], CopulaPareto(1, -2, 3, 0.5, 0.1, 0, 2, "mardia")],
    ids=repr,
)
@pytest.mark.parametrize(
    "keywords",
    [{}, {"limits": (6, -1.2), "truncation": (0.9, None), "thresholds": (None, -1.8)}],
)
def test_score_and_hessian_against_differences(law, keywords):
    model, params = (
        model_of(law, law.rvs(100, rng=0), **keywords),
        law.params - [0.2, 0.05, -0.4, -0.1, 0, 0, 0],
    )
    assert_allclose(
        model.score(params),
        approx_fprime(params, model.loglike, 1e-5, centered=True),
        rtol=1e-4,
        atol=1e-4,
    )
    expected = approx_hess(params, model.loglike, 1e-4)
    assert_allclose(model.hessian(params), expected, rtol=2e-3, atol=0.02)


def test_ties_and_values_at_a_fixed_location():
    law = CopulaPareto(0, 0, 10, 10, 0.3, 0.3, 2)
    x = law.rvs(3000, rng=0).round()
    for fixed in (None, AT_0):
        results = CopulaParetoModel(x).fit(fixed=fixed)
        assert np.abs(results.model.score(results.params)[2:]).max() < 1e-3
        slopes = approx_fprime(
            results.params[2:],
            lambda v, r=results: r.model.loglike([*r.params[:2], *v]),
            centered=True,
        )
        assert np.abs(slopes).max() < 0.01
        assert_allclose(results.params[2:], law.params[2:], rtol=0.1, atol=0.04)


def test_uniform_data_end_at_their_maximum():
    x = np.random.default_rng(0).uniform(size=(300, 2))
    with pytest.warns(MisfitWarning, match="ends at its largest"):
        results = CopulaParetoModel(x, "frank").fit()
    assert results.converged
    assert_allclose(
        [m.support()[1] for m in results.distribution.marginals()],
        x.max(axis=0),
        atol=0.01,
    )
    with pytest.raises(ValueError, match="not normal"):
        results.conf_int(method="wald")


def test_refusals(x):
    for fixed, message in (
        ({"theta": 0.5}, "1 or more"),
        ({"gamma1": -2}, "-1 or more"),
        ({"sigma1": 1}, "scale1"),
    ):
        with pytest.raises(ValueError, match=message):
            CopulaParetoModel(x).fit(fixed=fixed)
    with pytest.raises(ValueError, match="smooth"):
        BivariateParetoModel(x).fit().conf_int(method="wald")


@pytest.mark.study
def test_intervals_hold_their_level():
    law = CopulaPareto(3, -2, 5, 0.1, 0.6, -0.1, 2.5, "mardia")
    study = monte_carlo(law, 120, nsim=150, coverage=True, alpha=0.2, nrep=29)
    assert_allclose(study["coverage"], 0.8, atol=0.1)


def test_wald_agrees_with_the_bootstrap_on_large_data():
    results = model_of(LAWS[0], LAWS[0].rvs(1200, rng=0)).fit()
    wald, boot = (results.conf_int(0.2, how, 400) for how in ("wald", "pivotal"))
    assert (np.abs(wald - boot) < 0.25 * np.diff(boot)).all()
    risks = [
        results.interval(lambda d: d.sf([30, -1.5]), 0.2, method, 400)
        for method in ("wald", "pivotal")
    ]
    assert_allclose(*risks, rtol=0.05)
    assert "Wald" in str(results.summary(method="wald"))


def test_comparison_of_all_models(claims, capped):
    comparison = compare_models(
        claims,
        censored=capped,
        quantiles=0.9,
        models=["Frank", "gaussian", "block-basu", "independence"],
    )
    assert comparison.table.index.tolist() == [
        "gaussian",
        "frank",
        "independence",
        "Block-Basu",
    ]
    assert comparison.table["verdict"].iloc[-1] == "not available"
    assert comparison.passes and "passes its" in " ".join(str(comparison).split())
    options = {"nrep": 40, "population": True}
    table = comparison.interval(lambda d: d.sum_sf([5e5, 1e6]), **options)
    own = comparison.results["frank"].interval(lambda d: d.sum_sf(1e6), **options)
    assert_allclose(table.loc["frank", 1], own)
    assert "models='all'" in str(compare_models(claims))
    with pytest.raises(ValueError, match="mardia"):
        compare_models(claims, models=["clayton"])


@pytest.mark.parametrize("law", [LAWS[1], LAWS[3], LAWS[4], LAWS[6]], ids=repr)
def test_the_generating_copula_wins(law):
    assert compare_models(law.rvs(450, rng=0), models="all").best == law.copula


def test_a_winner_that_fails_says_so():
    comparison = compare_models(
        np.random.default_rng(0).gamma(3, size=(200, 2)), models=["independence"]
    )
    assert not comparison.passes
    assert "The best model fails" in " ".join(str(comparison).split())


def test_tied_minima_do_not_tilt_the_comparison():
    x = np.floor(CopulaPareto(0, 0, 8, 8, 0.5, 0.5, 2, "frank").rvs(1500, rng=0))
    assert (
        compare_models(x, models=["independence", "Block-Basu", "frank"]).best
        == "frank"
    )
