"""Regression estimates, against likelihoods written out here."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.distributions.copula.api import GumbelCopula

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
)
from bvpa_models.models.copula.copulas import COPULAS
from bvpa_models.models.copula.likelihood import CopulaLikelihood

LAW, AT_0 = CopulaPareto(0, 0, 2, 5, 0.4, 0.1, 1.7), {"mu1": 0, "mu2": 0}
LINE = BivariatePareto(0, 0, 2, 5, 1, 0.6, 0.9)


def rows(law=LAW, n=400, slopes=(0.5, -0.3), seed=0):
    rng = np.random.default_rng(seed)
    z = rng.normal(1, 1, (n, 1))
    return law.rvs(n, rng) * np.exp(z * slopes), z


def test_the_joint_likelihood_is_maximised():
    x, z = rows()

    def loglike(p):
        margins = stats.genpareto(p[2:4], scale=p[:2] * np.exp(z * p[5:]))
        return margins.logpdf(x).sum() + GumbelCopula(p[4]).logpdf(margins.cdf(x)).sum()

    results = CopulaParetoModel(x, exog=z).fit(fixed=AT_0)
    found = optimize.minimize(
        lambda p: -loglike(p) / 4000, results.params[2:] * 1.02, tol=1e-8
    )
    assert_allclose(results.params[2:], found.x, atol=5e-4)
    assert_allclose(
        [results.llf, results.model.loglike(results.params)], -4000 * found.fun
    )
    assert results.df_model == 7


def test_censored_mardia_with_exponential_margins():
    x, z = rows(CopulaPareto(0, 0, 2, 5, 0, 0, 1, "mardia"))
    exact, x = x < 4, np.minimum(x, 4)

    def loglike(p):
        rate, theta = np.exp(-z * p[3:]) / p[:2], p[2]
        events, y = exact.sum(axis=1), rate * x
        joint = -(1 / theta + events) * np.log(np.exp(theta * y).sum(axis=1) - 1)
        own = (exact * (np.log(rate) + theta * y)).sum()
        return joint.sum() + own + (events == 2).sum() * np.log1p(theta)

    model = CopulaParetoModel(x, "mardia", exog=z, limits=4)
    results = model.fit(fixed=AT_0 | {"gamma1": 0, "gamma2": 0})
    found = optimize.minimize(
        lambda p: -loglike(p) / 4000, [2, 5, 1, 0.5, -0.3], tol=1e-8
    )
    assert_allclose(results.params[[2, 3, 6, 7, 8]], found.x, rtol=1e-3)
    assert_allclose(results.llf, -4000 * found.fun)


def test_above_a_threshold_the_excess_and_the_rate_have_slopes():
    x, z = rows(n=800)
    above = x[:, 0] > 6
    results = CopulaParetoModel(x, exog=(z, None), thresholds=(6, None)).fit(
        fixed={"theta": 1}
    )
    assert results.model.exog_names[7:] == ["scale1:x1", "rate1:x1"]
    logit = sm.Logit(above, sm.add_constant(z)).fit(disp=0).params
    found = optimize.minimize(
        lambda p: (
            -stats.genpareto.logpdf(
                x[above, 0], p[2], 6, np.exp(p[0] + p[1] * z[above, 0])
            ).sum()
        ),
        [1, 0, 0.3],
    ).x
    assert_allclose(results.params[[7, 4, 8]], [*found[1:], logit[1]], atol=1e-4)
    rate, scale = special.expit(logit @ [1, 2]), np.exp(found[:2] @ [1, 2])
    expected = rate * stats.genpareto.sf(20, found[2], 6, scale)
    assert_allclose(results.predict([2], "sf", 20)[0, 0], expected, rtol=5e-3)
    assert_allclose(
        results.get_distribution([2]).sf([20, -np.inf]), expected, rtol=5e-3
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"limits": 9},
        {"thresholds": (3, None)},
        {"truncation": (0.3, None)},
        {"step": 2},
    ],
    ids=repr,
)
def test_scores_are_differences_of_the_likelihood(keywords):
    (x, z), keywords = rows(n=200), dict(keywords)
    if step := keywords.pop("step", 0):
        x = step * np.round(x / step)
    keep = x[:, 0] >= (0.3 if "truncation" in keywords else 0)
    model = CopulaParetoModel(x[keep], exog=z[keep], **keywords)
    params = np.r_[-0.05, -0.05, LAW.params[2:], 0.4, -0.2, 0.3][
        : len(model.exog_names)
    ]
    steps = 1e-6 * np.eye(len(params))
    expected = [
        (model.loglike(params + h) - model.loglike(params - h)) / 2e-6 for h in steps
    ]
    assert_allclose(model.score(params), expected, rtol=1e-5, atol=1e-4)
    results = model.fit()
    regular = [2, 3, 4, 5, 6, 7, 8] if "thresholds" not in keywords else [3, 5, 6, 7, 8]
    assert_allclose(model.score(results.params)[regular], 0, atol=1e-3)


def test_the_gradient_holds_for_a_location_below_the_origin():
    x, z = rows(n=50)
    problem = CopulaLikelihood(
        COPULAS["gumbel"], CopulaParetoModel(x, exog=z).sample.batch, np.zeros((1, 2))
    )
    objective = problem.objective(np.arange(1))
    point = np.array([[0.7, 0.4, 0.2, 1.6, 0.1, 0.3, 0.5, 0.4, -0.2]])
    expected = [
        (objective(point + h).value - objective(point - h).value)[0] / 2e-6
        for h in 1e-6 * np.eye(9)
    ]
    assert_allclose(objective(point).gradient[0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    "method", ["mod1", "mod2", "mod3", "mod4", "latent", "closed_form"]
)
def test_the_em_variants_run_on_what_the_margins_slopes_leave(method):
    x, z = rows(LINE)
    results = BivariateParetoModel(x, exog=z).fit(method, fixed=AT_0, retall=True)
    for j in (0, 1):
        found = optimize.minimize(
            lambda p, j=j: (
                -stats.lomax.logpdf(
                    x[:, j], np.exp(p[0]), scale=np.exp(p[1] + p[2] * z[:, 0])
                ).sum()
            ),
            [0, 1, 0],
        )
        assert_allclose(results.params[7 + j], found.x[2], atol=1e-4)
    plain = BivariateParetoModel(x / np.exp(z * results.params[7:])).fit(fixed=AT_0)
    assert_allclose(results.params[:7], plain.params, rtol=1e-5)
    assert_allclose(results.llf, plain.llf - (z * results.params[7:]).sum(), rtol=1e-6)
    assert_allclose(results.mle_retvals["allvecs"][-1], results.params, rtol=1e-5)


def test_rows_stay_on_the_line_when_the_slopes_are_divided_out():
    x, z = rows(LINE, 60, (0.5, 0.5), seed=1)
    results = BivariateParetoModel(x, exog=z).fit("mle")
    mu, slope = results.params[:2], results.params[7]
    plain = BivariateParetoModel(mu + (x - mu) / np.exp(slope * z)).fit("mle")
    assert_allclose(results.params[:7], plain.params, rtol=1e-5)


def test_a_line_implies_one_slope():
    x, z = rows(LINE, 3000, (0.5, 0.5))
    results = BivariateParetoModel(x + np.array([3, -1]), exog=z).fit("pmle")
    assert results.params[7] == results.params[8] and results.df_model == 8
    assert_allclose(results.params, [3, -1, *LINE.params[2:], 0.5, 0.5], rtol=0.15)
    on_line = np.isclose(x[:, 0] / 2, x[:, 1] / 5)
    assert results.model.split(results.params).counts[0] == on_line.sum()
    plain = BivariateParetoModel(x / np.exp(0.5 * z)).loglike(LINE.params)
    jacobian = 0.5 * z[:, 0] @ (2 - on_line)
    assert_allclose(
        BivariateParetoModel(x, exog=z).loglike([*LINE.params, 0.5, 0.5]),
        plain - jacobian,
    )
    with pytest.raises(ValueError, match=r"same covariates.*mod1"):
        BivariateParetoModel(x, exog=(z, None)).fit("pmle")


FITS = [
    (CopulaParetoModel, LAW, {}),
    (CopulaParetoModel, LAW, {"quantiles": 0.7}),
    (BivariateParetoModel, LINE, {"limits": 40}),
    (BlockBasuParetoModel, BlockBasuPareto(*LINE.params), {}),
]


@pytest.mark.parametrize(("model", "law", "keywords"), FITS)
def test_a_covariates_units_and_origin_change_nothing(model, law, keywords):
    x, z = rows(law)
    found = []
    for unit, origin in ((1, 0), (5, 2020), (1e7, -3e7)):
        results = model(x, exog=unit * z + origin, **keywords).fit()
        row = [2 * unit + origin]
        risk = results.interval(lambda d: d.sf([20, 9]), 0.2, nrep=19, exog=row)
        slope = unit * results.conf_int(0.1, nrep=19)[7]
        found.append(
            [*results.predict(row, "quantile", 0.99)[0], *risk, *slope, results.llf]
        )
    assert_allclose(found[1:], [found[0]] * 2, rtol=1e-4)


@pytest.mark.parametrize(("model", "law", "keywords"), FITS[:3])
@pytest.mark.filterwarnings("ignore:The interval of")
@pytest.mark.study
def test_intervals_and_tests_hold_their_level(model, law, keywords):
    covered, pvalues = [], []
    for seed in range(20):
        x, z = rows(law, 200, (0, 0), seed)
        results = model(x, exog=z, **keywords).fit()
        lower, upper = results.conf_int(0.2, "pivotal", 19, seed)[7:].T
        is_estimated = ~results.record.fit.recording.held_slopes
        covered.extend(((lower < 0) & (upper > 0))[is_estimated])
        if seed < 10:
            pvalues.append(results.goodness_of_fit(19, seed)["pvalue"].iloc[:4])
    assert_allclose([np.mean(covered), np.mean(pvalues)], [0.8, 0.52], atol=0.13)


def test_a_fixed_slope_is_an_offset_and_a_fixed_scale_is_at_zero():
    x, z = rows(slopes=(1, 0))
    offset = CopulaParetoModel(x, exog=(z, None)).fit(
        fixed=AT_0 | {"scale1:x1": 1, "scale1": 2}
    )
    plain = CopulaParetoModel(x / np.exp(z * [1, 0])).fit(fixed=AT_0 | {"scale1": 2})
    assert_allclose(offset.params, [*plain.params, 1], rtol=1e-5)
    assert offset.df_model == plain.df_model
    assert (offset.conf_int(nrep=39)[[2, 7]] == [[2, 2], [1, 1]]).all()


def test_limits_that_follow_a_covariate_do_not_bend_the_rates():
    rng = np.random.default_rng(0)
    z = rng.integers(2, size=(40_000, 1))
    x = LAW.rvs(40_000, rng) * np.exp(z)
    limits = np.where(rng.random(40_000) < 0.1 + 0.7 * z[:, 0], 2, np.inf)
    results = CopulaParetoModel(
        x, exog=z, limits=(limits, None), thresholds=(5, 9)
    ).fit()
    expected = LAW.marginals()[0].sf([[8], [8 / np.e]])
    assert_allclose(results.predict([[0], [1]], "sf", 8)[:, :1], expected, rtol=0.07)


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (BivariateParetoModel, {"quantiles": 0.5}),
        (BivariateParetoModel, {"truncation": 0}),
        (BlockBasuParetoModel, {"quantiles": 0.5}),
    ],
)
def test_a_blank_cell_names_a_call_that_works(model, keywords):
    x, z = rows()
    with pytest.raises(ValueError, match="CopulaParetoModel"):
        model(x, exog=z, **keywords).fit()
    assert CopulaParetoModel(x, exog=z, **dict([keywords.popitem()])).fit().converged
