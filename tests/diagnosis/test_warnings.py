"""What must be said aloud: a fit that the data do not bear out, or that says little."""

import numpy as np
import pandas as pd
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
    threshold_stability,
)
from bvpa_models.exceptions import (
    BootstrapWarning,
    CensoringWarning,
    DataError,
    MisfitWarning,
    TiedMinimumWarning,
)
from bvpa_models.fitting.spec import OUTSIDE


def law(theta, copula="gumbel", scale=1):
    return CopulaPareto(0, 0, scale, scale, 0.3, 0.3, theta, copula)


@pytest.mark.parametrize("kind", ["dict", "polars", "records"])
def test_flags_are_not_aligned_by_an_index_that_the_data_lack(claims, capped, kind):
    table = claims.assign(capped=capped["Loss"]).sort_values("ALAE")
    data = {name: table[name].to_numpy() for name in claims}
    if kind == "polars":
        data = pytest.importorskip("polars").DataFrame(data)
    if kind == "records":
        data = pd.DataFrame(data).to_records(index=False)
    with pytest.raises(DataError, match="to_numpy"):
        CopulaParetoModel(data, censored={"Loss": table["capped"]})
    model = CopulaParetoModel(data, censored={"Loss": table["capped"].to_numpy()})
    assert_allclose(
        model.fit().llf, CopulaParetoModel(claims, censored=capped).fit().llf
    )


def test_a_mass_at_zero_is_a_threshold():
    x = np.maximum(law(0.5, "gaussian", 10).rvs(1000, rng=0) - [0, 2.3], 0)
    models = compare_models(x, models="all")
    assert "takes that minimum as a threshold" in models.reason
    assert_allclose(
        models.results[models.best].population.value_at_risk(0.995), 214, rtol=0.2
    )
    with pytest.warns(UserWarning) as caught:
        CopulaParetoModel(x).fit()
    assert caught[0].category is TiedMinimumWarning
    assert "thresholds=" in str(caught[0].message)


def test_no_joint_exceedance_gives_only_an_upper_bound():
    x = law(-0.6, "gaussian").rvs(1000, rng=2)
    with pytest.warns(MisfitWarning, match="No row exceeds both"):
        results = CopulaParetoModel(x, "gaussian", quantiles=0.9).fit()
    # The likelihood times the prior along theta, by quadrature with the margins held.
    links = np.linspace(-4, 1, 200)
    logs = [results.model.loglike([*results.params[:6], t]) for t in np.tanh(links)]
    mass = np.cumsum(np.exp(logs - np.max(logs)) / np.cosh(links) ** 2)
    expected = np.tanh(np.interp(0.975, mass / mass[-1], links))
    assert_allclose(results.conf_int()[6, 1], expected, atol=0.05)
    assert expected > -0.6
    with pytest.warns(BootstrapWarning, match="Hardly a row"):
        results.conf_int(method="pivotal", nrep=39)


def test_intervals_that_rest_on_failed_replicates_say_so():
    results = fit(BivariatePareto(0, 0, 1, 1, 2, 3, 3).rvs(60, rng=1))
    for call in (results.conf_int, lambda: results.interval(lambda d: d.sigma1)):
        with pytest.warns(BootstrapWarning, match="no finite estimate"):
            call()


def test_a_stretched_interval_says_so():
    x = np.minimum(np.random.default_rng(1).weibull(1.3, (3000, 2)) * [25, 45], 5)
    with pytest.warns(UserWarning):
        results = BivariateParetoModel(x, limits=5).fit(
            "pmle", common=True, fixed={"mu1": 0}
        )
    with pytest.warns(BootstrapWarning, match="stretched"):
        results.interval(lambda d: d.sf([5, 5]), nrep=99)


def test_the_distribution_warns_below_its_thresholds(claims):
    results = CopulaParetoModel(claims, quantiles=0.9).fit()
    tail = results.distribution
    assert tail == CopulaPareto(*results.params)
    assert_allclose(tail.sf([2e5, -np.inf]), results.population.sf([2e5, -np.inf]))
    for call in (
        lambda: tail.sf([2e5, 100]),
        lambda: tail.value_at_risk(0.5),
        tail.mean,
        tail.rvs,
    ):
        with pytest.warns(MisfitWarning, match="population"):
            call()


@pytest.mark.parametrize("model", [BivariateParetoModel, CopulaParetoModel])
def test_a_margin_warns_below_its_threshold(claims, model):
    results = model(claims, thresholds={"Loss": 1e5}).fit()
    loss, expense = results.distribution.marginals()
    whole = results.population.marginals()[0]
    assert_allclose(loss.isf(q=0.01), whole.isf(0.01))
    assert_allclose(loss.sf([1e5, 1e6]), whole.sf([1e5, 1e6]))
    assert expense.median() > 0  # it has no threshold
    for call in (lambda: loss.cdf(x=[1e6, 10]), lambda: loss.ppf(0.5), loss.mean):
        with pytest.warns(MisfitWarning, match="population"):
            call()


def test_stability_warns_if_it_has_nothing_to_show():
    x = CopulaPareto(0, 0, 1, 1, -0.3, -0.3, 1.5).rvs(500, rng=0)
    with pytest.warns(MisfitWarning, match="model=CopulaParetoModel"):
        threshold_stability(x, nrep=40)
    table = threshold_stability(x, quantiles=[0.5], model=CopulaParetoModel, nrep=40)
    assert table["estimate"].notna().all()


def test_a_total_leads_to_the_part_and_the_remainder():
    x = law(1.2).rvs(1000, rng=0)
    with pytest.warns(MisfitWarning, match="the part and the remainder"):
        CopulaParetoModel(x.cumsum(axis=1)).fit()
    assert CopulaParetoModel(x).fit().converged


def test_every_undeclared_limit_is_named(x):
    limits = np.resize([6, 9, 14], len(x))
    x[:, 0] = np.minimum(x[:, 0], limits)
    with pytest.warns(CensoringWarning, match=r"maximum, 14\..* 6 \(\d+\), 9 \("):
        CopulaParetoModel(x).fit()
    results = CopulaParetoModel(x, limits=(limits, None)).fit()
    assert "flag" not in results.summary(nrep=40).as_csv()


def test_the_summary_says_what_lies_below_a_deductible():
    x = law(1.5).rvs(4000, rng=0)
    results = CopulaParetoModel(x[x[:, 0] > 0.5], truncation=(0.5, None)).fit()
    note = results.summary(nrep=40).as_csv().split("which puts ")[1]
    assert_allclose(float(note.split("%")[0]), 100 * (x[:, 0] <= 0.5).mean(), atol=3)


def test_a_margin_that_is_grossly_off_is_caught():
    x = law(1.5).rvs(2000, rng=0)
    with pytest.warns(MisfitWarning, match=r"upper values.*quantiles=0\.9"):
        CopulaParetoModel(x).fit(fixed={"scale2": 1, "gamma2": 1.0})
    with pytest.warns(MisfitWarning, match="upper values of column 0"):
        CopulaParetoModel(x, thresholds=1).fit(
            fixed={"mu1": 0, "scale1": 5, "gamma1": 0.3}
        )
    assert CopulaParetoModel(x, quantiles=0.9).fit().converged


def test_a_lax_rule_far_from_the_limit_has_not_converged(x):
    with pytest.warns(ConvergenceWarning, match="from its limit"):
        assert not fit(
            x, "mod3", [0, 0, 99, 99, 9, 9, 9], tol=0.01, stopping="paper"
        ).converged


@pytest.mark.parametrize("model", [BivariateParetoModel, BlockBasuParetoModel])
def test_shock_models_warn_of_what_they_ignore(model):
    with pytest.warns(MisfitWarning, match="negatively dependent"):
        model(law(-0.5, "gaussian").rvs(500, rng=0)).fit()
    x = BivariatePareto(0, 0, 5, 7, 0, 1.5, 1.5).rvs(3000, rng=0).round()
    with pytest.warns(MisfitWarning, match="rounded.*CopulaParetoModel"):
        model(x).fit()


def test_a_shape_that_the_data_hardly_show_has_a_wide_interval():
    x = np.random.default_rng(0).exponential(size=(10_000, 2))
    results = CopulaParetoModel(x, limits=0.02).fit()
    lower, upper = results.conf_int(nrep=79)[4:6].T
    assert (lower <= 0).all() and (upper > 2).all()


def test_replicates_that_never_began_do_not_pass_for_exact_ones(x):
    results = CopulaParetoModel(x).fit()
    replicates = results.bootstrap(40).replicates
    replicates.status[:], replicates.params[:] = OUTSIDE, results.params
    with pytest.raises(ValueError, match="no interval: 40 of 40"):
        results.conf_int(method="pivotal", nrep=40)


def test_a_tail_that_ends_at_the_largest_value_says_so():
    x = np.random.default_rng(0).beta(3, 1, (40, 2))
    with pytest.warns(MisfitWarning, match="ends at its largest value"):
        results = CopulaParetoModel(x, quantiles="auto").fit(fixed={"theta": 1})
    beyond = [x[:, 0].max() + 1e-3, -np.inf]
    found = results.interval(lambda d: d.sf(beyond), nrep=99)
    assert found.estimate == 0 and found.upper > 1 / 400
