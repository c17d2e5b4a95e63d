"""Each piece of advice is drawn by some data, and then followed on those data."""

import re

import numpy as np
import pytest
from helpers import fit
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    exceedances,
)
from bvpa_models.exceptions import (
    CensoringWarning,
    MisfitWarning,
    NoEstimateError,
    NoLineError,
    TiedMinimumWarning,
)


def misfits(results):
    conclusions = results.goodness_of_fit(99, alpha=0.02)["conclusion"]
    return set(conclusions[conclusions.str.startswith("MISFIT")])


def test_light_tails_lead_to_the_copulas():
    x = CopulaPareto(0, 0, 1, 1, -0.3, -0.2, 1.5).rvs(300, rng=0)
    for model in (BivariateParetoModel, BlockBasuParetoModel):
        with pytest.raises(NoEstimateError, match=r"too light.*CopulaParetoModel"):
            model(x).fit()
    assert not misfits(CopulaParetoModel(x).fit())


@pytest.mark.filterwarnings("ignore:The fitted tail of column 0")
@pytest.mark.parametrize("kind", ["returns", "placeholder"])
def test_a_low_minimum_leads_to_a_threshold(kind, x):
    x[0, 0] = -999
    data = (
        x
        if kind == "placeholder"
        else np.random.default_rng(0).standard_t(3, (1000, 2))
    )
    with pytest.raises(NoEstimateError, match="far below its median") as caught:
        fit(data)
    assert "too light" not in str(caught.value)
    quantile = float(
        re.search(
            r"BivariateParetoModel\(data, quantiles=([\d.]+)\)", str(caught.value)
        )[1]
    )
    assert not misfits(BivariateParetoModel(data, quantiles=quantile).fit())
    assert (
        "quantiles=0.8"
        in CopulaParetoModel(data, "frank").fit().summary(nrep=40).as_csv()
    )
    assert not misfits(CopulaParetoModel(data, "gaussian", quantiles=0.8).fit())


def test_rejections_lead_from_the_shocks_to_a_copula_and_into_the_tail(claims, capped):
    assert misfits(compare_models(claims).results["Block-Basu"]) == {
        "MISFIT: try CopulaParetoModel"
    }
    assert misfits(CopulaParetoModel(claims, censored=capped).fit()) == {
        "MISFIT: try quantiles=0.9"
    }
    assert not misfits(
        CopulaParetoModel(claims, "gaussian", censored=capped, quantiles=0.9).fit()
    )


def test_a_body_of_another_law_leads_to_higher_thresholds():
    x = CopulaPareto(0, 0, 1, 1, 0.3, 0.3, 1.5).rvs(1000, rng=0)
    x = np.where(x < 1.5, 1.5 * (x / 1.5) ** 0.2, x)
    assert misfits(CopulaParetoModel(x, quantiles=0.2).fit()) == {
        "MISFIT: try higher thresholds"
    }
    assert not misfits(CopulaParetoModel(x, quantiles=0.8).fit())


def test_exceedances_off_the_line_lead_to_the_whole_table():
    law = BivariatePareto(0, 0, 1, 0.5, 1, 0.3, 1.4)
    x = law.rvs(5000, 0)
    tail = exceedances(x, quantiles=0.5)
    with pytest.warns(MisfitWarning, match="biased.*whole table"):
        text = fit(tail).summary(nrep=40).as_csv()
    assert "more accurate" not in text
    with pytest.raises(NoLineError, match="whole table"):
        fit(tail, "pmle")
    for method in ("mod1", "pmle"):
        assert_allclose(
            BivariateParetoModel(x, quantiles=0.5).fit(method).params[4:],
            law.params[4:],
            atol=0.15,
        )


@pytest.mark.parametrize("share", [0.05, 0.5])
def test_a_pile_at_the_maximum_leads_to_limits(law, share):
    x = law.rvs(3000, 0)
    cap = np.quantile(x[:, 0], 1 - share)
    x[:, 0] = np.minimum(x[:, 0], cap)
    with (
        pytest.warns(CensoringWarning, match="limits=")
        if share < 0.1
        else pytest.raises(NoEstimateError, match="limits=")
    ):
        fit(x)
    assert_allclose(
        BivariateParetoModel(x, limits=(cap, None)).fit("pmle").params[2:],
        law.params[2:],
        rtol=0.2,
    )


def test_rows_at_the_minimum_lead_to_a_threshold(x):
    x[:60, 0] = 2
    with pytest.warns(TiedMinimumWarning, match="exceedances.*thresholds="):
        fit(x)
    assert BivariateParetoModel(x, thresholds=(2, None)).fit().converged
    assert fit(exceedances(x, (2, -1))).converged


@pytest.mark.parametrize("copula", ["gumbel", "mardia"])
def test_negative_dependence_leads_to_the_copulas_that_have_it(copula):
    x = CopulaPareto(0, 0, 1, 1, 0.3, 0.3, -0.5, "gaussian").rvs(300, rng=0)
    with pytest.warns(MisfitWarning, match="'gaussian' or 'frank'"):
        results = CopulaParetoModel(x, copula).fit()
    assert "MISFIT: negative; try copula='frank'" in misfits(results)
    for other in ("gaussian", "frank"):
        assert_allclose(
            CopulaParetoModel(x, other).fit().distribution.kendall_tau(),
            -1 / 3,
            atol=0.08,
        )


@pytest.mark.parametrize(
    ("model", "method", "keywords", "other"),
    [
        (BivariateParetoModel, "mod1", {"truncation": 0}, "pmle"),
        (BivariateParetoModel, "mod3", {"quantiles": 0.5}, "mod1"),
        (BlockBasuParetoModel, "mle", {"quantiles": 0.5}, "mod1"),
        (BlockBasuParetoModel, "mle", {"truncation": 0, "limits": 9}, "pmle"),
    ],
)
def test_a_blank_cell_names_calls_that_work(model, method, keywords, other):
    x = BivariatePareto(0, 0, 1, 2, 1, 0.5, 0.5).rvs(400, 0)
    with pytest.raises(ValueError, match=f"cannot allow.*CopulaParetoModel.*'{other}'"):
        model(x, **keywords).fit(method)
    assert BivariateParetoModel(x, **keywords).fit(other).converged
    assert CopulaParetoModel(x, **keywords).fit().converged


def test_no_line_names_only_models_that_allow_the_keywords(claims):
    with pytest.raises(NoLineError, match=r"Use CopulaParetoModel\."):
        BivariateParetoModel(claims, truncation=5).fit("pmle")
    assert compare_models(claims, truncation=5, models="all").best == "gumbel"


def test_a_truncated_line_leads_to_its_locations(x):
    model = BivariateParetoModel(x + 1, truncation=(3, 0))
    with pytest.raises(NoLineError, match="fix both at a point on the line"):
        model.fit("pmle")
    assert model.fit("pmle", fixed={"mu1": 3, "mu2": 0}).converged


def test_a_vanishing_scale_leads_to_the_truncation_point():
    model = CopulaParetoModel(
        100 + CopulaPareto(0, 0, 1, 1, 0.8, 0.8, 1.5).rvs(300, rng=0), truncation=100
    )
    with pytest.raises(NoEstimateError, match="at the least truncation point"):
        model.fit()
    assert_allclose(
        model.fit(fixed={"mu1": 100, "mu2": 100}).params[4:6], 0.8, atol=0.25
    )


def test_too_few_iterations(x):
    with pytest.warns(ConvergenceWarning, match="Raise maxiter"):
        fit(x, maxiter=3)
    assert fit(x, maxiter=300).converged and fit(x, "closed_form").converged


@pytest.mark.filterwarnings("ignore:The fit misses")
def test_what_stops_a_copula_fit(x):
    with pytest.raises(NoEstimateError, match="function of the other"):
        CopulaParetoModel(x[:, :1] * [1, 2]).fit()
    with pytest.raises(NoEstimateError, match="Free its scale or its shape"):
        CopulaParetoModel(x).fit(fixed={"scale1": 1, "gamma1": -0.5})
    for fixed in ({"scale1": 1}, {"gamma1": -0.5}):
        assert np.isfinite(CopulaParetoModel(x).fit(fixed=fixed).llf)


def test_a_line_leads_every_other_model_to_pmle(x):
    for results in (CopulaParetoModel(x).fit(), BlockBasuParetoModel(x).fit(), fit(x)):
        assert "method='pmle'" in results.summary(nrep=40).as_csv()
    assert not misfits(fit(x, "pmle"))


@pytest.mark.parametrize("model", [BivariateParetoModel, BlockBasuParetoModel])
@pytest.mark.parametrize("kind", ["light", "zeros", "light with zeros", "normal"])
def test_a_model_that_does_not_suit_ends_on_a_call_that_works(model, kind):
    gamma = -0.3 if "light" in kind else 0.4
    x = CopulaPareto(0, 0, 1, 1, gamma, gamma, 1.5).rvs(400, rng=0)
    x = np.maximum(x - 0.7, 0) if "zeros" in kind else x
    x = np.log(x) if kind == "normal" else x
    with pytest.raises((NoEstimateError, TiedMinimumWarning)) as caught:
        model(x).fit()
    assert str(caught.value).endswith(
        "compare_models(data, models='all', quantiles='auto')."
    )
    law = compare_models(x, models="all", quantiles="auto").get_distribution()
    assert_allclose(law.sf(np.quantile(x, 0.8, axis=0)), 0.1, atol=0.03)
