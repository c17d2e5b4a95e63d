import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    monte_carlo,
)
from bvpa_models.exceptions import BootstrapWarning, MisfitWarning, warn

LAW = BivariatePareto(2, 2, 5, 5, 1, 0.5, 0.8)
X = LAW.rvs(300, 0)


def limit(model):
    return model.fit("closed_form").params


def fragile(model):
    if model.endog[0, 0] > np.quantile(model.endog[:, 0], 0.8):
        raise ValueError("no estimate")
    return limit(model)


@pytest.mark.parametrize("keywords", [{}, {"limits": 30}])
def test_a_copy_of_our_estimator_gets_our_results(keywords):
    model = BivariateParetoModel(X, **keywords)
    own, ours = model.fit(limit), model.fit("closed_form")
    assert_allclose(own.conf_int(nrep=39), ours.conf_int(nrep=39), rtol=1e-3)
    assert_allclose(*(one.goodness_of_fit(39)["statistic"] for one in (own, ours)))
    assert "limit() (your own)" in str(own.summary(nrep=39))
    assert len(own.plot_diagnostics(nrep=39).axes) == 4


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        (BlockBasuParetoModel, BlockBasuPareto(0, 0, 1, 2, 1, 1, 1)),
        (CopulaParetoModel, CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)),
    ],
)
def test_every_model_bootstraps_the_function_itself(kind, law):
    results = kind(law.rvs(100, 0)).fit(lambda model: law.params)
    assert_allclose(results.bootstrap(39).params, np.tile(law.params, (39, 1)))
    assert "pivotal bootstrap" in str(results.summary(nrep=39))
    assert not monte_carlo(law, 50, lambda model: law.params, 3)["mse"].any()


def test_a_failure_is_raised_on_the_data_and_counted_on_a_replicate():
    with pytest.raises(ValueError, match="no estimate"):
        BivariateParetoModel(X[np.argsort(-X[:, 0])]).fit(fragile)
    results = BivariateParetoModel(X[np.argsort(X[:, 0])]).fit(lambda m: fragile(m))
    with pytest.warns(BootstrapWarning, match="of 99 replicates.*too short"):
        assert np.isfinite(results.conf_int(nrep=99)).all()
    boot = results.bootstrap(99)
    assert 8 < boot.n_failed == np.isnan(boot.params[:, 0]).sum() < 35


def test_none_for_a_replicate_is_a_failure():
    results = BivariateParetoModel(X).fit(
        lambda model: LAW.params if model.endog[0, 0] <= X[0, 0] else None
    )
    assert 0 < results.bootstrap(39).n_failed < 39


def test_a_study_sets_it_beside_ours():
    table = monte_carlo(LAW, 200, ["closed_form", limit, fragile], 30)
    mse = table.pivot(index="parameter", columns="method", values="mse")
    assert_allclose(mse["limit"], mse["closed_form"])
    assert 0 < table.query("method == 'fragile'")["failures"].min() < 15


def test_a_saved_fit_opens_without_the_function_and_says_what_needs_it():
    results = BivariateParetoModel(X).fit(lambda model: limit(model))
    text = str(results.summary(nrep=39))
    loaded = pickle.loads(pickle.dumps(results))
    assert str(loaded.summary(nrep=39)) == text
    with pytest.raises(ValueError, match=r"needs the function <lambda>"):
        loaded.conf_int()


@pytest.mark.parametrize(
    ("found", "options", "words"),
    [
        ([1, 2, 3], {}, "must be 7 numbers"),
        (-LAW.params, {}, "no distribution"),
        (LAW.params, {"fixed": {"mu1": 0}}, "returned other values"),
    ],
)
def test_what_it_returns_is_checked(found, options, words):
    with pytest.raises(ValueError, match=words):
        BivariateParetoModel(X).fit(lambda model: found, **options)


def test_replicates_are_quiet_without_touching_the_filters():
    """The filters belong to the process, so threads would leave them changed."""
    before, seen = list(warnings.filters), []

    def noisy(model):
        seen.append(warnings.filters == before)
        if model.endog[0, 0] != X[0, 0]:
            warn(MisfitWarning("of a replicate"))
            np.log(0)
        return LAW.params

    assert BivariateParetoModel(X).fit(noisy).bootstrap(39).n_failed == 0
    assert seen == [True] * 40
