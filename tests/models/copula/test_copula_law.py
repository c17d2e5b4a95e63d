import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.distributions.copula import api as reference

from bvpa_models import BivariatePareto, BlockBasuPareto, CopulaPareto

CASES = [
    ("gumbel", 1.6, 0.3, -0.2),
    ("gumbel", 12, 0.7, 0),
    ("mardia", 0.8, 0, 0.4),
    ("mardia", 9, -0.3, -0.6),
    ("gaussian", 0.7, 1.2, 0.2),
    ("gaussian", -0.9, 0.2, 0.3),
    ("frank", 5, 0.25, 0.1),
    ("frank", -12, -0.4, 0.2),
]


@pytest.fixture(params=CASES, ids=str)
def dist(request):
    copula, theta, *gamma = request.param
    return CopulaPareto(1, -2, 3, 0.5, *gamma, theta, copula)


def at_chances(dist, chances):
    return np.transpose(
        [m.isf(q) for m, q in zip(dist.marginals(), np.transpose(chances), strict=True)]
    )


def test_density_and_survival_against_statsmodels(dist):
    x = dist.rvs(30, rng=0)
    pairs = list(zip(dist.marginals(), x.T, strict=True))
    u = np.transpose([margin.cdf(column) for margin, column in pairs])
    if dist.copula == "gaussian":
        oracle, z = reference.GaussianCopula(dist.theta), stats.norm.ppf(u)
        root = np.sqrt(1 - dist.theta**2)
        sf = [
            integrate.quad(
                lambda t, b: (
                    stats.norm.pdf(t) * stats.norm.sf((b - dist.theta * t) / root)
                ),
                a,
                9,
                (b,),
                epsabs=0,
            )[0]
            for a, b in z[:8]
        ]
    elif dist.copula == "mardia":
        oracle, u = reference.ClaytonCopula(dist.theta), 1 - u
        sf = oracle.cdf(u)
    else:
        kinds = {"gumbel": reference.GumbelCopula, "frank": reference.FrankCopula}
        oracle = kinds[dist.copula](dist.theta)
        sf = 1 - u.sum(axis=1) + oracle.cdf(u)
    margins = np.prod([margin.pdf(column) for margin, column in pairs], axis=0)
    assert_allclose(dist.pdf(x), oracle.pdf(u) * margins, rtol=1e-7)
    assert_allclose(dist.sf(x[: len(sf)]), sf, rtol=1e-7, atol=1e-14)


def test_far_joint_tail_is_the_integral_of_the_density():
    for copula, theta in (
        ("gumbel", 1.5),
        ("mardia", 1),
        ("gaussian", -0.5),
        ("frank", 3),
    ):
        dist = CopulaPareto(0, 0, 1, 1, 0, 0, theta, copula)
        nodes, weights = np.polynomial.legendre.leggauss(200)
        grid = np.stack(np.meshgrid(50 + 20 * nodes, 52 + 20 * nodes), axis=-1)
        assert_allclose(
            dist.sf([30, 32]), 400 * weights @ dist.pdf(grid) @ weights, rtol=1e-7
        )


def test_draws_have_the_laws_margins_and_dependence(dist):
    x = dist.rvs(40_000, rng=1)
    for margin, column in zip(dist.marginals(), x.T, strict=True):
        assert stats.kstest(column, margin.cdf).pvalue > 1e-3
    assert_allclose(stats.kendalltau(*x.T)[0], dist.kendall_tau(), atol=0.01)
    assert_allclose(stats.spearmanr(x)[0], dist.spearman_rho(), atol=0.012)


def sum_by_quadrature(dist, total):
    """Condition on the first column alone, with SciPy's adaptive rule."""
    first, kernel = dist.marginals()[0], dist.kernel

    def integrand(y):
        x = kernel.values(np.array([[y], [0]]), dist.params)
        x[1] = total - x[0]
        return np.exp(
            kernel.log_conditional_sf(kernel.levels(x, dist.params), dist.params, 0)[0]
            - y
        )

    end = min(-first.logsf(total - dist.mu2), 60)
    near = np.geomspace(1e-12, 0.3, 14)
    points = end * np.r_[near, 0.5, 1 - near]
    return integrate.quad(
        integrand,
        0,
        end,
        points=points,
        epsabs=0,
        epsrel=1e-9,
        limit=500,
        full_output=1,
    )[0] + np.exp(-end)


@pytest.mark.parametrize("level", [0.3, 0.995, 1 - 1e-6])
def test_value_at_risk_against_quadrature(dist, level):
    assert_allclose(
        sum_by_quadrature(dist, dist.value_at_risk(level)), 1 - level, rtol=2e-7
    )


def test_sums_against_simulation(dist):
    totals = dist.rvs(200_000, rng=2).sum(axis=1)
    low, high = np.quantile(totals, [0.5, 0.98])
    assert_allclose(dist.sum_sf([low, high]), [0.5, 0.02], rtol=0.05)
    assert_allclose(
        dist.layer_loss(low, high - low),
        np.clip(totals - low, 0, high - low).mean(),
        rtol=0.02,
    )


def test_layers_add_up_to_the_mean(dist):
    low, high = dist.value_at_risk([0.6, 0.999])
    middle = integrate.quad(dist.sum_sf, low, high, epsrel=1e-9)[0]
    assert_allclose(dist.layer_loss(low, high - low), middle, rtol=1e-7)
    parts = dist.layer_loss([-5, low, high], [low + 5, high - low, np.inf])
    assert_allclose(
        [parts.sum(), dist.layer_loss(-5)], dist.mean().sum() + 5, rtol=1e-7
    )


@pytest.mark.parametrize("gamma", [0.15, 0.45, 0.97])
def test_mardias_own_law_has_closed_forms(gamma):
    dist, shape = (
        CopulaPareto(0, 0, gamma, gamma, gamma, gamma, gamma, "mardia"),
        1 / gamma,
    )
    total = stats.betaprime(2, shape)
    assert_allclose(dist.sf([2, 5]), 8**-shape)
    assert_allclose(dist.value_at_risk(0.9999), total.isf(1e-4), rtol=1e-8)
    stop_loss = total.mean() * stats.betaprime(3, shape - 1).sf(9) - 9 * total.sf(9)
    assert_allclose(dist.layer_loss(9), stop_loss, rtol=1e-7)
    cross = 1 / ((shape - 1) ** 2 * (shape - 2)) if shape > 2 else np.inf
    assert_allclose(
        dist.cov(), [[shape * cross, cross], [cross, shape * cross]], rtol=1e-7
    )


@pytest.mark.parametrize(
    ("copula", "theta"), [("gumbel", 1), ("mardia", 0), ("gaussian", 0), ("frank", 0)]
)
def test_independent_exponentials(copula, theta):
    dist = CopulaPareto(0, 0, 2, 2, 0, 0, theta, copula)
    assert_allclose(
        dist.sum_sf([1e-3, 3, 80]), stats.gamma(2, scale=2).sf([1e-3, 3, 80]), rtol=1e-8
    )
    assert_allclose(dist.cov(), 4 * np.eye(2), atol=1e-7)
    assert_allclose([dist.kendall_tau(), dist.spearman_rho()], 0, atol=1e-8)
    assert dist.tail_dependence() == (0, 0, 0.5)


def test_tail_coefficients_are_limits(dist):
    near, far = dist.sf(at_chances(dist, [[1e-7, 1e-7], [1e-12, 1e-12]]))
    _, upper, eta = dist.tail_dependence()
    assert_allclose(far / 1e-12, upper, atol=0.01)
    assert_allclose(np.log(1e5) / np.log(near / far), eta, atol=0.03)


def test_edges_give_no_nan(dist):
    edges = [-np.inf, -2, 1, 1e300, np.inf]
    x = np.stack(np.meshgrid(edges, edges), axis=-1)
    assert not np.isnan([dist.pdf(x), dist.sf(x), dist.cdf(x)]).any()
    assert_allclose(
        dist.sum_sf([-np.inf, -1, 1e300, np.inf]), [1, 1, 0, 0], atol=1e-200
    )
    assert dist.layer_loss(0, 1e308) >= dist.layer_loss(0, 1e6) * (1 - 1e-7) > 0


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ((0, 0, 1, 1, 0, 0, 0.5), "1 or more"),
        ((0, 0, 1, 1, 0, 0, 1, "gaussian"), "below 1"),
        ((0, 0, 0, 1, 0, 0, 1), "scale1"),
        ((0, 0, 1, 1, 0, 0, 1, "clayton"), "mardia"),
    ],
)
def test_invalid_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        CopulaPareto(*params)


SHOCKS = [
    kind(1, -2, 3, 0.5, 0.9, 0.6, 1.1) for kind in (BivariatePareto, BlockBasuPareto)
]


@pytest.mark.parametrize(
    "law",
    SHOCKS + [CopulaPareto(1, -2, 3, 0.5, *c[2:], c[1], c[0]) for c in CASES[::2]],
    ids=repr,
)
@pytest.mark.parametrize("j", [0, 1])
def test_conditional_draws_follow_the_derivative_of_the_survival_function(law, j):
    given = law.marginals()[j].ppf(0.7)
    draws = law.conditional_rvs(40_000, rng=0, **{f"x{j + 1}": given})
    for other in law.marginals()[1 - j].ppf([0.2, 0.5, 0.9]):
        low, high = law.sf(
            np.roll([[given - 1e-6, other], [given + 1e-6, other]], j, axis=1)
        )
        assert_allclose(
            (draws > other).mean(),
            (low - high) / 2e-6 / law.marginals()[j].pdf(given),
            atol=0.01,
        )


def test_conditional_draws_keep_the_atom_and_refuse_the_impossible():
    law = SHOCKS[0]
    x2 = law.conditional_rvs(x1=np.full(40_000, 4.0), rng=0)
    assert_allclose(
        np.isclose(x2, -1.5, rtol=1e-12).mean(), 0.9 / 1.5 * 2**-1.1, atol=0.01
    )
    for bad, message in (
        ({"x1": 0}, "cannot occur"),
        ({}, "either"),
        ({"x2": np.nan}, "NaN"),
    ):
        with pytest.raises(ValueError, match=message):
            law.conditional_rvs(**bad)
