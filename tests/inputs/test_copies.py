"""A formula goes wherever its model goes: into a pickle, a copy or a worker."""

import copy
import pickle
import threading

import joblib
import numpy as np  # noqa: F401 (the formulas name it)
import pytest
from numpy.testing import assert_allclose

from bvpa_models import (
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaParetoModel,
    compare_models,
)
from bvpa_models.exceptions import DataError

pytestmark = pytest.mark.filterwarnings("ignore::bvpa_models.exceptions.MisfitWarning")

FORMULA = "a + b ~ np.log(age) + is_ship(line)"
KINDS = {
    "copula": (CopulaParetoModel, {}),
    "thresholds": (CopulaParetoModel, {"quantiles": 0.5}),
    "Marshall-Olkin": (BivariateParetoModel, {}),
    "Block-Basu": (BlockBasuParetoModel, {}),
}
COPIES = [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]


def is_ship(line):
    return 1.0 * (line == "ship")


@pytest.fixture(params=KINDS)
def model(request, table):
    kind, keywords = KINDS[request.param]
    return kind.from_formula(FORMULA, table, **keywords)


def medians(results, table):
    return results.predict(table[:3], "quantile", 0.5)


def test_models_and_fits_are_copied(engine, model, table):
    results = model.fit()
    expected = medians(results, table)
    for copied in COPIES:
        assert_allclose(medians(copied(model).fit(), table), expected)
        assert_allclose(medians(copied(results), table), expected)


def test_a_comparison_is_copied(table):
    models = compare_models(table, formula=FORMULA)
    expected = models.get_distribution(table[:1]).sf([3, 4])
    for copied in COPIES:
        assert_allclose(copied(models).get_distribution(table[:1]).sf([3, 4]), expected)


def test_a_function_that_cannot_be_pickled_is_taken_from_the_caller(engine, table):
    lock = threading.Lock()

    def decades(age):
        with lock:
            return age / 10

    model = CopulaParetoModel.from_formula("a + b ~ np.log(decades(age))", table)
    expected = medians(model.fit(), table)
    deep, pickled = (copied(model).fit() for copied in COPIES)
    assert_allclose(medians(deep, table), expected)
    with pytest.raises(DataError, match="defined where you call from"):
        medians(pickled, table)
    assert_allclose(pickled.predict(table[:3], "quantile", 0.5), expected)


def test_workers_give_the_same_bootstrap(table):
    decades = lambda age: age / 10  # noqa: E731, F841
    model = CopulaParetoModel.from_formula("a + b ~ np.log(decades(age))", table)
    found, expected = (model.fit().bootstrap(4, 0, n_jobs=n) for n in (2, 1))
    assert_allclose(found.params, expected.params, rtol=1e-10)


@pytest.mark.study
def test_workers_serve_every_kind_of_fit(engine, model, table):
    def figures(n_jobs):
        results, options = model.fit(), {"nrep": 40, "rng": 0, "n_jobs": n_jobs}
        return (
            results.bootstrap(**options).params.to_numpy().tolist(),
            str(results.goodness_of_fit(**options)),
            results.summary(**options).tables[1].as_text(),
        )

    assert figures(2) == figures(1)
    tasks = [joblib.delayed(model.fit)(), joblib.delayed(copy.copy)(model.fit())]
    for results in joblib.Parallel(2)(tasks):
        assert_allclose(medians(results, table), medians(model.fit(), table))


@pytest.mark.study
@pytest.mark.filterwarnings("ignore::bvpa_models.exceptions.BootstrapWarning")
def test_workers_serve_a_comparison(table):
    def figure(n_jobs):
        models = compare_models(table, formula=FORMULA, models="all")
        return models.interval(
            lambda d: d.sf([3, 4]), exog=table[:1], nrep=40, rng=0, n_jobs=n_jobs
        )

    assert_allclose(figure(2), figure(1))


@pytest.mark.study
def test_dask_gives_the_same_bootstrap(table):
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    model = CopulaParetoModel.from_formula(FORMULA, table)
    with (
        Client(processes=False, protocol="tcp://", **local),
        joblib.parallel_config(backend="dask"),
    ):
        found = model.fit().bootstrap(40, 0, n_jobs=2)
    assert_allclose(found.params, model.fit().bootstrap(40, 0).params, rtol=1e-10)
