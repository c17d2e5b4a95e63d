import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.competing import watched
from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    ParetoResults,
    compare_models,
)
from bvpa_models.exceptions import DataError, MisfitWarning, NoEstimateError
from bvpa_models.inference.replicates import draw_block
from bvpa_models.observation.competing import outlasts

LAW = BivariatePareto(0, 0, 50, 50, 1, 0.5, 0.8)


def first_failures(n, running=False, step=0, law=LAW):
    stop = np.random.default_rng(1).uniform(5, 90, (n, 1)) if running else np.inf
    x, flags = watched(law.rvs(n, 0), (True, True), stop, step)
    return {"endog": x, "censored": flags}


@pytest.mark.parametrize(("running", "step"), [(False, 0), (True, 0), (True, 1)])
def test_the_causes_shares_are_those_of_the_shocks(running, step):
    data = first_failures(20_000, running, step)
    results = BivariateParetoModel(**data).fit("pmle")
    alpha = results.params[4:]
    assert_allclose(alpha / alpha.sum(), np.array([1, 0.5, 0.8]) / 2.3, rtol=0.04)
    assert results.distribution.sf([60, 60]) == pytest.approx(LAW.sf([60, 60]), 0.04)
    recording = results.record.fit.recording
    drawn, _ = draw_block(LAW, 20_000, np.random.default_rng(2), 1, 1, recording)
    assert np.array_equal(*drawn.x[0])
    assert_allclose(drawn.censored[0].mean(1), data["censored"].mean(0), atol=0.015)


@pytest.mark.parametrize("keywords", [{}, {"models": "all", "quantiles": "auto"}])
def test_a_comparison_keeps_the_true_model_and_says_what_is_not_seen(keywords):
    x, flags = first_failures(1000).values()
    models = compare_models(x, censored=flags, **keywords)
    _, lower, upper = models.average(lambda d: d.sf([100, 100]), nrep=99)
    assert models.passes and lower < LAW.sf([100, 100]) < upper
    assert models.table.loc["Block-Basu", "verdict"] == "not identified"
    results = pickle.loads(pickle.dumps(models.results[models.best]))
    text = " ".join(str(results.summary(nrep=99)).split())
    assert "rests on the model alone" in text and "disagrees" not in text


def test_causes_that_never_coincide_leave_only_independence():
    law = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 2)
    x, flags = first_failures(2000, law=law).values()
    models = compare_models(x, censored=flags, models="all")
    assert models.table.loc["independence", "verdict"] == "unopposed"
    assert "rests on the model alone" in " ".join(str(models).split())
    assert models.get_distribution().sf([6, 6]) == pytest.approx(law.sf([6, 6]), 0.1)


def test_what_first_failures_cannot_identify_says_so():
    data = first_failures(1000)
    with pytest.raises(NoEstimateError, match="'pmle', common=True"):
        BivariateParetoModel(**data).fit("mod1")
    with pytest.raises(NoEstimateError, match="cannot identify"):
        CopulaParetoModel(**data).fit()
    untied = first_failures(1000, law=CopulaPareto(0, 0, 9, 4, 0.6, 0.5, 2))
    with pytest.warns(MisfitWarning, match="cannot identify"):
        CopulaParetoModel(**untied).fit()
    with pytest.raises(NoEstimateError, match="cannot identify"):
        BlockBasuParetoModel(**untied).fit()
    assert CopulaParetoModel(**untied).fit(fixed={"theta": 2}).converged
    with pytest.raises(DataError, match="Leave thresholds"):
        BivariateParetoModel(**data, thresholds=5)
    common = BivariateParetoModel(**data).fit("mod1", common=True).distribution
    assert common.kendall_tau() == pytest.approx(LAW.kendall_tau(), abs=0.04)


def test_only_one_column_ends_the_watch():
    law = CopulaPareto(0, 0, 9, 12, 0.3, 0.2, 2)
    x, flags = watched(law.rvs(3000, 0), (True, False), 60)
    results = CopulaParetoModel(x, censored=flags).fit()
    assert_allclose(results.params[2:], law.params[2:], rtol=0.06, atol=0.06)
    assert results.goodness_of_fit(39)["adjusted"].min() > 0.05
    assert "(x2) ends the watch on column 0" in " ".join(str(results.summary()).split())


@pytest.mark.parametrize("seed", range(3))
def test_common_shocks_are_right_when_only_one_column_ends_the_watch(seed):
    x, flags = watched(LAW.rvs(5000, seed), (True, False), np.inf)
    found = BivariateParetoModel(x, censored=flags).fit("pmle").distribution
    assert found.sf([100, 0]) == pytest.approx(LAW.sf([100, 0]), rel=0.1)


def test_coarse_times_are_read_as_the_warning_says():
    z = LAW.rvs(5000, 0)
    days = 10 * np.ceil(z / 10)
    x, flags = watched(days, (True, True), np.inf)
    with pytest.warns(MisfitWarning, match="midpoint, with tie_tol=0"):
        results = BivariateParetoModel(x, censored=flags).fit("pmle", fixed={"mu1": 0})
    assert results.goodness_of_fit(39)["adjusted"].min() > 0.05
    causes = watched(z, (True, True), np.inf)[1]
    exact = BivariateParetoModel(x - 5, censored=causes, tie_tol=0)
    for one in (results, exact.fit("pmle", fixed={"mu1": 0})):
        assert one.distribution.kendall_tau() == pytest.approx(1 / 2.3, abs=0.02)


def test_a_rare_cause_still_makes_first_failures():
    data = first_failures(200, law=BivariatePareto(0, 0, 5, 5, 1, 0.005, 1))
    assert data["censored"][:, 1].sum() < 3
    assert BivariateParetoModel(**data).sample.recording.ended == (True, True)


def test_a_value_outlasts_a_failure_and_not_a_censoring():
    x, flags = np.array([[5.0, 5.0], [2.0, 2.0]]), np.array([[0, 0], [0, 1]], bool)
    assert outlasts(x, flags, (True, True)).tolist() == [[True, False], [False, False]]


def test_a_shared_end_of_the_study_is_no_competing_risk():
    stop = np.random.default_rng(1).uniform(5, 90, (2000, 1))
    x, flags = watched(LAW.rvs(2000, 0), (False, False), stop, 5)
    assert BivariateParetoModel(x, censored=flags).sample.recording.ended == (0, 0)


def test_format_10_still_opens():
    loaded = ParetoResults.load(Path(__file__).parents[1] / "results/format10.pickle")
    assert "first failure" in " ".join(str(loaded.summary(nrep=39)).split())
