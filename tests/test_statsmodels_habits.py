"""Each public member and argument of statsmodels' classes works, or names a way."""

import inspect
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
)

X = BivariatePareto(0, 0, 5, 5, 1, 0.5, 0.8).rvs(400, 0)
SMOOTH = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(200, 0)
Z = np.random.default_rng(0).normal(size=(400, 1))
KINDS = BivariateParetoModel, BlockBasuParetoModel, CopulaParetoModel


def public(kind):
    return [name for name in dir(kind) if not name.startswith("_")]


@pytest.fixture(scope="module", params=[BivariateParetoModel, CopulaParetoModel])
def results(request):
    return request.param(X if request.param is BivariateParetoModel else SMOOTH).fit()


def follow(error, results):
    """Make each call that a refusal names, and return how many there were."""
    calls = re.findall(
        r"results\.(?:bse|\w+\((?:lambda d: d\.\w+ - d\.\w+)?\))", str(error)
    )
    for call in calls:
        if isinstance(results.model, CopulaParetoModel):
            call = call.replace("alpha", "gamma")
        assert np.isfinite(eval(call, {"results": results})).all()
    return len(calls)


def test_every_member_is_there(results):
    for theirs, ours in (
        (GenericLikelihoodModel, results.model),
        (GenericLikelihoodModelResults, results),
    ):
        assert not set(public(theirs)) - set(dir(ours))


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (kind, name)
        for kind in (GenericLikelihoodModel, GenericLikelihoodModelResults)
        for name in public(kind)
        if name not in ("initialize", "remove_data", "save", "load", "from_formula")
    ],
)
def test_a_member_works_or_its_advice_does(results, kind, name):
    owner = results.model if kind is GenericLikelihoodModel else results
    given = {
        "params": results.params,
        "r_matrix": np.eye(7)[5:6],
        "term_name": "a",
        "fun": np.sum,
    }
    try:
        found = getattr(owner, name)
        if callable(found):
            theirs = inspect.getattr_static(kind, name)
            needed = inspect.signature(theirs).parameters.values()
            found = found(
                *(
                    given[p.name]
                    for p in needed
                    if p.name in given and p.default is p.empty
                )
            )
    except NotImplementedError as error:
        assert follow(error, results) or re.search(
            r"fit\(fixed=|interval\(function", str(error)
        )
    else:
        assert found is not None


@pytest.mark.parametrize(
    "name",
    [
        "fit",
        "bootstrap",
        "conf_int",
        "get_prediction",
        "predict",
        "summary",
        "cov_params",
    ],
)
def test_every_keyword_is_known(results, name):
    owner, kind = results, GenericLikelihoodModelResults
    if name == "fit":
        owner, kind = results.model, GenericLikelihoodModel
    for p in inspect.signature(getattr(kind, name)).parameters.values():
        if p.default is not p.empty and p.name not in ("method", "rng"):
            assert getattr(owner, name)(**{p.name: p.default}) is not None


@pytest.mark.parametrize("kind", KINDS)
def test_exog_may_come_second(kind):
    assert kind(X, Z).exog_names == kind(X, exog=Z, missing="none").exog_names
    assert len(kind(X, Z).exog_names) == 9 and len(kind(X, None).exog_names) == 7
    gappy = np.r_[X, [[np.nan, 1]]]
    assert kind(gappy, np.r_[Z, [[0]]], missing="drop").nobs == 400
    first = ["frank"] * (kind is CopulaParetoModel)
    assert kind(gappy, *first, "drop", exog=np.r_[Z, [[0]]]).nobs == 400
    with pytest.raises(NotImplementedError, match="subclass"):
        kind(X, loglike=np.sum)


@pytest.mark.parametrize("method", ["bfgs", "nm", "newton"])
def test_an_optimiser_maximises_a_smooth_likelihood_or_names_mle(method):
    model = CopulaParetoModel(SMOOTH)
    results = model.fit(method=method, maxiter=500, full_output=1, disp=0, gtol=1e-8)
    mu, rest = np.split(results.params, [2])
    best = optimize.minimize(
        lambda p: -model.loglike(np.r_[mu, p]), rest * 1.1, method="Nelder-Mead"
    )
    assert results.llf == pytest.approx(-best.fun, abs=0.05)
    for kind in KINDS[:2]:
        with pytest.raises(ValueError, match=r"cannot find the line.*method='mle'"):
            kind(X).fit(method=method)
        assert kind(X).fit(method="mle", full_output=0).converged


def test_a_subclass_has_its_own_loglike_maximised_or_is_told():
    class Shrunk(CopulaParetoModel):
        def loglike(self, params):
            return super().loglike(params) - 1e4 * (params[4] - 0.1) ** 2

    model = Shrunk(SMOOTH)
    with pytest.warns(UserWarning, match=r"own loglike.*method='nm'"):
        plain = model.fit()
    own = model.fit(method="nm")
    assert own.params[4] == pytest.approx(0.1, abs=0.005) != plain.params[4]
    assert own.llf == model.loglike(own.params) > model.loglike(plain.params)


def test_a_loglike_with_no_maximum_is_refused():
    class Unbounded(CopulaParetoModel):
        def loglike(self, params):
            return np.log1p(np.log1p(abs(params[2])))

    with pytest.raises(ValueError, match="search for the maximum"):
        Unbounded(SMOOTH).fit("nm")


def test_columns_and_names_can_be_chosen(results):
    assert_allclose(results.conf_int(cols=[4, 2]), results.conf_int()[[4, 2]])
    assert_allclose(results.conf_int(cols=["mu2"]), results.conf_int()[[1]])
    text = str(
        results.summary(yname=["pump", "valve"], xname=[*"ABCDEFG"], title="Mine")
    )
    assert text.split()[0] == "Mine" and "valve" in text and "\nG " in text
    assert "valve" not in str(results.summary())


def test_asking_whether_two_shapes_are_equal_leads_to_an_answer():
    results = BivariateParetoModel(X).fit("pmle")
    for ask in (
        lambda: results.compare_lr_test(results),
        lambda: results.t_test("alpha1 = alpha2"),
    ):
        with pytest.raises((ValueError, NotImplementedError)) as caught:
            ask()
        assert follow(caught.value, results)
    assert results.interval(lambda d: d.alpha1 - d.alpha2).upper < 0.1
