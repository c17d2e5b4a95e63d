import pickle

import joblib
import numpy as np
import pytest
from helpers import fit, limit, shocks
from numpy.testing import assert_allclose, assert_array_equal

from bvpa_models import (
    BivariatePareto,
    BlockBasuPareto,
    BlockBasuParetoModel,
    CopulaParetoModel,
    monte_carlo,
)
from bvpa_models.exceptions import BootstrapWarning, NoEstimateError
from bvpa_models.inference import replicates
from bvpa_models.numerics import parallel


@pytest.mark.parametrize(
    ("kind", "method", "nsim"),
    [(BivariatePareto, "mod1", 250), (BivariatePareto, "pmle", 200)],
)
@pytest.mark.study
def test_intervals_hold_their_level_and_are_not_wide(kind, method, nsim):
    law = kind(3, -2, 5, 0.1, 1.2, 0.4, 0.6)
    study = monte_carlo(law, 200, method, nsim, coverage=True, alpha=0.1, nrep=99)
    assert_allclose(study["coverage"], 0.9, atol=0.06)
    assert (study["width"] < 1.2 * (study["q975"] - study["q025"])).all()


@pytest.mark.study
def test_block_basu_intervals_hold_their_level():
    law = BlockBasuPareto(3, -2, 5, 0.1, 0.8, 0.3, 0.6)
    study = monte_carlo(law, 150, nsim=50, coverage=True, alpha=0.2, nrep=29)
    assert_allclose(study["coverage"].mean(), 0.8, atol=0.1)


def test_location_interval_is_the_exact_pivot_when_the_rest_is_known(x, law):
    results = fit(x, fixed={"sigma1": law.sigma1, "sigma2": law.sigma2})
    rate = len(x) * results.params[4:6].sum() / law.sigma1
    reach = x[:, 0].min() - results.conf_int(0.2, nrep=4000)[0]
    assert_allclose(reach, -np.log([0.1, 0.9]) / rate, rtol=0.1)


def test_percentile_is_the_papers(x):
    results = fit(x)
    expected = np.quantile(results.bootstrap().params, [0.05, 0.95], axis=0).T
    assert_allclose(results.conf_int(0.1, "percentile"), expected)
    assert (results.conf_int()[:2, 1] < x.min(axis=0)).all()


def test_replicates_are_the_estimator_on_samples_of_the_fit(x):
    results = fit(x - x.min(axis=0), "mod3")
    _, size, used = replicates.blocks(3, len(x))[0]
    rng = replicates.stream(5, 0)
    samples = replicates.draw_block(results.distribution, len(x), rng, size, used)[0].x
    assert_allclose(results.bootstrap(3, 5).params, [limit(s.T) for s in samples], 1e-6)


@pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)
@pytest.mark.parametrize("options", [{"stopping": "paper"}, {"maxiter": 4}])
def test_replicates_of_a_stopped_fit_run_its_iteration(x, options):
    results = fit(x - x.min(axis=0), "mod3", **options)
    _, size, used = replicates.blocks(3, len(x))[0]
    rng = replicates.stream(0, 0)
    samples = replicates.draw_block(results.distribution, len(x), rng, size, used)[0].x
    expected = [fit(sample.T, "mod3", **options).params for sample in samples]
    assert_allclose(results.bootstrap(3).params, expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:The columns are negatively")
def test_interval_at_the_boundary_starts_at_zero_and_has_width(x):
    x[:, 1] = np.sort(x[:, 1])[np.argsort(np.argsort(-x[:, 0]))]
    for results in (fit(x), BlockBasuParetoModel(x).fit()):
        lower, upper = results.conf_int(nrep=100)[4]
        assert results.params[4] == lower == 0
        assert 0.05 < upper < 1


def test_an_empty_group_gets_the_poisson_bound():
    results = fit(shocks((0, 0, 1, 2, 1, 0, 1), 400, 0)[0], "pmle")
    lower, upper = results.conf_int()[5]
    assert lower == 0
    assert_allclose(upper, -np.log(0.025) / 400 * results.params[4:].sum(), rtol=0.2)


@pytest.mark.filterwarnings("ignore:.*The intervals keep them")
def test_failed_replicates_are_counted_and_kept():
    results = fit(shocks((0, 0, 1, 1, 3, 2, 2), 80, 2)[0])
    boot = results.bootstrap()
    assert boot.params.shape == (1000, 7)
    assert boot.n_failed == np.isinf(boot.params).any(axis=1).sum() > 50
    assert np.isinf(results.conf_int(method="percentile")[2:4, 1]).any()
    assert f"({boot.n_failed} failed)" in str(results.summary())
    with pytest.warns(BootstrapWarning, match="leave them out"):
        assert np.isfinite(results.bse).all()


@pytest.mark.filterwarnings("ignore::bvpa_models.exceptions.LightTailWarning")
@pytest.mark.parametrize(
    "shapes", [(3, 2, 2), (0.1, 0.02, 0.05), (0, 1, 1), (1, 0.01, 3)], ids=str
)
@pytest.mark.filterwarnings("ignore::bvpa_models.exceptions.BootstrapWarning")
def test_bounds_are_valid_on_tiny_samples(shapes):
    fitted = 0
    for seed in range(5):
        x = shocks((0, 0, 1, 1, *shapes), 14, seed)[0]
        for run in (
            lambda d: fit(d),
            lambda d: fit(d, "pmle"),
            lambda d: BlockBasuParetoModel(d).fit(),
        ):
            try:
                results = run(x)
            except NoEstimateError:
                continue
            fitted += 1
            for method in ("pivotal", "percentile"):
                lower, upper = results.conf_int(0.1, method, 20).T
                assert (lower <= upper).all()
                assert (lower[2:] >= 0).all()
                tau = results.interval(lambda d: d.kendall_tau(), 0.1, method, 20)
                assert -1e-9 <= tau.lower <= tau.upper <= 1
    assert fitted


@pytest.mark.parametrize("method", ["pivotal", "percentile"])
def test_functions_use_the_same_replicates(x, method):
    results = fit(x)
    estimate, *bounds = results.interval(lambda dist: dist.params, method=method)
    assert_array_equal(estimate, results.params)
    assert_allclose(np.transpose(bounds), results.conf_int(method=method))
    assert results.interval(lambda dist: np.inf, nrep=40) == (np.inf,) * 3
    with pytest.raises(ValueError, match="NaN"):
        results.interval(lambda dist: np.nan, nrep=40)


def test_no_answer_depends_on_earlier_calls(x):
    first, second = fit(x), fit(x)
    second.summary(nrep=50, rng=3)
    second.bootstrap().params[:] = 0
    second.params[:] = 0
    assert_allclose(first.bse, second.bse, rtol=1e-10)
    assert str(first.summary()) == str(second.summary())
    assert first.bootstrap() is first.bootstrap(1000, 0)
    assert_allclose(
        first.bootstrap(200).params, first.bootstrap().params[:200], rtol=1e-10
    )


def test_a_generator_gives_a_seed_that_repeats(x):
    boot = fit(x).bootstrap(20, np.random.default_rng(1))
    assert_allclose(fit(x).bootstrap(20, boot.seed).params, boot.params, rtol=1e-10)
    assert (fit(x).bootstrap(20, None).params != boot.params).any()


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_the_replicates(x, backend):
    with joblib.parallel_config(backend=backend):
        boot = fit(x).bootstrap(500, 7, n_jobs=2)
    assert_allclose(boot.params, fit(x).bootstrap(500, 7).params, rtol=1e-10)


@pytest.mark.study
def test_a_dask_cluster(x):
    from distributed import Client, LocalCluster, get_task_stream

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster),
        get_task_stream() as tasks,
        joblib.parallel_config(backend="dask"),
    ):
        boot = fit(x).bootstrap(500, 7, n_jobs=-1)
    assert tasks.data
    assert_allclose(boot.params, fit(x).bootstrap(500, 7).params, rtol=1e-10)


def test_progress_bar(x, capsys, monkeypatch):
    monkeypatch.setattr(parallel, "BAR_DELAY", 1e3)
    fit(x).bootstrap(20)
    monkeypatch.setattr(parallel, "BAR_DELAY", 0)
    fit(x, progress=False).summary(nrep=40, progress=False)
    assert capsys.readouterr().err == ""
    fit(x, progress=False).bootstrap(2000)
    log = capsys.readouterr().err
    assert "/2000" in log
    assert log.count("Bootstrap") == 1  # this is no terminal


def test_an_interrupt_leaves_the_results_usable(x, monkeypatch):
    results, stream = fit(x), replicates.stream

    def interrupted(seed, index):
        if index == 2:
            raise KeyboardInterrupt
        return stream(seed, index)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(replicates, "stream", interrupted)
        results.summary()
    assert_allclose(results.conf_int(), fit(x).conf_int(), rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nrep": 10**12}, "1,000,000"),
        ({"nrep": 0}, "2 to"),
        ({"nrep": 99.5}, "whole number"),
        ({"alpha": 95}, "below 1"),
        ({"alpha": np.nan}, "below 1"),
        ({"alpha": 1e-4}, "at least 9,999"),
        ({"method": "bca"}, "pivotal, percentile"),
        ({"rng": -1}, "rng"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_absurd_options(x, options, message):
    with pytest.raises(ValueError, match=message):
        fit(x).conf_int(**options)


def test_few_replicates_warn(x):
    with pytest.warns(BootstrapWarning, match="at least 39"):
        fit(x).conf_int(nrep=25)


def outside_the_model(seed):
    rng = np.random.default_rng(seed)
    u, a = 50 * rng.weibull(1.5, (200, 3)), rng.pareto(2, 300)
    yield np.minimum(u[:, :1], u[:, 1:])
    yield np.c_[a, (1 + a) ** 1.5 - 1]
    yield np.c_[a, a * rng.normal(1, 0.02, 300)]
    yield rng.lognormal(0, 1.3, (60, 2)).cumsum(axis=1)
    yield np.ceil(rng.exponential(8, (150, 2)))


@pytest.mark.filterwarnings("ignore::bvpa_models.exceptions.LightTailWarning")
@pytest.mark.filterwarnings("ignore::bvpa_models.exceptions.TiedMinimumWarning")
@pytest.mark.parametrize(
    "run",
    [
        fit,
        lambda d: fit(d, "pmle"),
        lambda d: BlockBasuParetoModel(d).fit(),
        lambda d: CopulaParetoModel(d).fit(),
    ],
    ids=["mod1", "pmle", "block_basu", "gumbel"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_intervals_hold_their_estimate_and_have_width(run):
    fitted = 0
    for x in (x for seed in range(2) for x in outside_the_model(seed)):
        try:
            results = run(x)
        except NoEstimateError:
            continue
        fitted += 1
        rows = [results.interval(lambda d: d.value_at_risk(0.99), nrep=39)]
        estimate, lower, upper = np.vstack(
            [np.c_[results.params, results.conf_int(nrep=39)][2:], rows]
        ).T
        assert (
            (lower <= estimate)
            & (estimate <= upper)
            & (upper - lower > 1e-3 * estimate)
        ).all()
    assert fitted


def test_bootstraps_from_a_generator_are_not_kept(x):
    results = fit(x)
    size = len(pickle.dumps(results))
    results.conf_int(nrep=40, rng=np.random.default_rng(0))
    results.bootstrap(40, None)
    assert len(pickle.dumps(results)) == size
