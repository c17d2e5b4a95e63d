import numpy as np
import pytest
from helpers import climb, fit, limit, shocks
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from bvpa_models import BivariateParetoModel, datasets
from bvpa_models.exceptions import NoSingularRowsWarning
from bvpa_models.models.shock import closed_form
from bvpa_models.models.shock.em import run

VARIANTS = ["mod1", "mod2", "mod3", "mod4", "latent"]
START = np.array([0, 0, 2, 1.5, 0.4, 0.8, 1.3])


@pytest.mark.parametrize("method", [*VARIANTS, "closed_form"])
@pytest.mark.parametrize(
    "shapes", [(0.9, 0.6, 1.1), (0, 1, 2), (0.2, 0.1, 0.2), (3, 2, 3)], ids=str
)
def test_variants_reach_the_limit(method, shapes):
    for seed in range(3):
        x, _ = shocks((1, 2, 30, 0.1, *shapes), 600, seed)
        results = fit(x, method)
        assert results.mle_retvals["converged"]
        assert_allclose(results.params, limit(x), rtol=1e-6)


@pytest.mark.parametrize("method", VARIANTS)
@pytest.mark.filterwarnings("ignore:The columns are negatively")
def test_boundary_and_wild_start(method, x):
    opposed = np.column_stack([np.sort(x[:, 0]), np.sort(x[:, 1])[::-1]])
    results = fit(opposed, method)
    assert results.params[4] == 0
    assert_allclose(results.params, limit(opposed), rtol=1e-6)
    wild = fit(x, method, [0, 0, 1e4, 0.01, 50, 0.01, 3])
    assert_allclose(wild.params, limit(x), rtol=1e-6)


def test_margins_are_scipys_lomax_fit(x):
    params = fit(x).params
    for j, column in enumerate(x.T):
        shape, _, scale = stats.lomax.fit(column, floc=column.min())
        assert_allclose(
            [params[4] + params[5 + j], params[2 + j]], [shape, scale], 1e-3
        )


def paper_step(x, params, method):
    """One iteration, written as the paper writes it: the new values and Q."""
    excess, sigma, (a0, a1, a2) = x - x.min(axis=0), params[2:4], params[4:]
    shapes = np.array([a0 + a1, a0 + a2])
    moved = (shapes + 1) * (excess / (1 + excess / sigma)).mean(axis=0)
    if method != "mod1":
        sigma = sigma * np.exp(moved / sigma - 1) if method == "mod2" else moved
    y = np.log1p(excess / sigma)
    sums = np.array([y.max(axis=1).sum(), *y.sum(axis=0)])
    n0, n1, n2 = len(x) * params[4:] / params[4:].sum()
    u1, u2, w1, w2 = a0 / shapes[1], a2 / shapes[1], a0 / shapes[0], a1 / shapes[0]
    counts = np.array([n0 + u1 * n1 + w1 * n2, n1 + w2 * n2, n2 + u2 * n1])
    alpha = counts / sums
    if method == "latent":
        unseen = np.array([n1 * u2 + n2 * w2, n0 + n2 * w1, n0 + n1 * u1])
        alpha = len(x) / (sums + unseen / params[4:])
    return np.r_[params[:2], sigma, alpha], counts @ np.log(alpha) - alpha @ sums


@pytest.mark.parametrize("method", ["mod1", "mod2", "mod3", "latent"])
def test_path_and_stopping_rule_are_the_papers(method, x):
    seen = []
    results = fit(x, method, START, stopping="paper", retall=True, callback=seen.append)
    path = results.mle_retvals["allvecs"]
    assert_allclose(path[0][4:], START[4:])
    assert_allclose(seen, path[1:])
    assert len(seen) == results.mle_retvals["iterations"]
    steps, q = zip(
        *(paper_step(x, params, method) for params in path[:-1]), strict=True
    )
    assert_allclose(steps, path[1:], rtol=1e-10)
    change = np.abs(np.diff(q) / q[:-1])
    assert change[-1] < 1e-5 <= change[:-1].min()


def test_mod4_keeps_the_first_split_and_counts_its_loops_apart(x):
    results = fit(x, "mod4", START, stopping="paper", retall=True)
    first, second = results.mle_retvals["loop_iterations"]
    path = results.mle_retvals["allvecs"]
    assert first + second == results.mle_retvals["iterations"] == len(path) - 1
    assert_allclose(path[first + 1], paper_step(x, path[first], "mod3")[0])
    resplit, excess = paper_step(x, path[1], "mod3")[0], x - x.min(axis=0)
    y = np.log1p(excess / resplit[2:4])
    held = np.where(excess[:, 0] / START[2] < excess[:, 1] / START[3], y[:, 1], y[:, 0])
    assert_allclose(path[2][4], resplit[4] * y.max(axis=1).sum() / held.sum())


@pytest.mark.parametrize("method", VARIANTS)
def test_running_out_of_iterations(method, x):
    with pytest.warns(ConvergenceWarning, match="maxiter") as caught:
        results = fit(x, method, maxiter=3)
    assert caught[0].filename.endswith("helpers.py")
    assert results.mle_retvals["converged"] is False
    assert results.mle_retvals["iterations"] == 3


@pytest.mark.parametrize("shared_minimum", [False, True])
def test_em_warns_without_singular_rows(claims, shared_minimum):
    if shared_minimum:
        claims.loc[0] = claims.min()
    with pytest.warns(NoSingularRowsWarning, match="mod1"):
        results = fit(claims, "em")
    assert results.params["alpha0"] < 0.05


def test_em_is_maximum_likelihood_when_location_and_scale_are_known(x, law):
    known = dict(zip(["mu1", "mu2", "sigma1", "sigma2"], law.params, strict=False))
    model = BivariateParetoModel(x)
    best, _ = climb(lambda alpha: model.loglike([*law.params[:4], *alpha]), [1, 1, 1])
    assert_allclose(model.fit("em", fixed=known).params[4:], best, rtol=1e-5)


def test_the_papers_data_analysis():
    published = [1, 0.4, 3.2459, 0.8163, 0.8171, 1.0100, 1.0684]
    assert_allclose(fit(datasets.load_paper_sample(), "mod3").params, published, 5e-3)


def test_reference_fits(claims, large_claims):
    cases = [
        (
            datasets.load_paper_sample(),
            [1, 0.40072, 3.2483, 0.8142, 0.817, 1.011, 1.0664],
        ),
        (claims, [10, 15, 16160.46, 14964.99, 0.75756, 0.47777, 1.45175]),
        (large_claims, [25000, 10093, 114307.7, 35814.4, 0.70953, 1.1795, 1.46988]),
    ]
    for data, expected in cases:
        assert_allclose(fit(data).params, expected, rtol=5e-5)


def test_capped_losses():
    claims = datasets.load_loss_alae(capped=True)
    assert claims["capped"].sum() == 34
    assert claims.loc[claims["capped"], "Loss"].agg(["min", "max"]).tolist() == [
        5e3,
        1e6,
    ]


@pytest.mark.parametrize("method", ["mod1", "mod2", "mod3", "mod4", "latent"])
def test_an_iteration_finds_its_limit_without_the_closed_form(x, method, monkeypatch):
    for module in (closed_form, run):
        monkeypatch.setattr(module, "total_shape", None)
    assert_allclose(fit(x, method).params, limit(x), rtol=1e-6)
