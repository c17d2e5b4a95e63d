"""Censoring, truncation, thresholds and rounding."""

import numpy as np
import pandas as pd
import pytest
from helpers import climb, fit, model_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    exceedances,
    threshold_stability,
)
from bvpa_models.exceptions import DataError, NoLineError
from bvpa_models.inference.replicates import draw_block
from bvpa_models.observation.kaplan_meier import Hazards

LINE = BivariatePareto(0, 0, 2, 5, 0.8, 0.5, 1.1)
SIBLING = BlockBasuPareto(*LINE.params)
COPULAS = [
    CopulaPareto(0, 0, 2, 5, 0.5, 0.1, *c)
    for c in ((1.8, "gumbel"), (1, "mardia"), (-0.5, "gaussian"), (4, "frank"))
]
AT_0 = {"mu1": 0, "mu2": 0}


def record(law, n, ways, seed=0):
    """Draw rows and observe them in the given ways, by plain rejection."""
    rng, keywords = np.random.default_rng(seed), {}
    x = law.rvs(n, rng)
    points = np.column_stack([rng.choice([0.2, 1.0], n), np.full(n, 0.3)]) * (
        "truncation" in ways
    )
    x, points = (part[(x > points).all(axis=1)] for part in (x, points))
    if "truncation" in ways:
        keywords["truncation"] = points
    if "censored" in ways:
        times = points + rng.exponential([8, 12], x.shape)
        if "clock" in ways:
            times = times[:, :1]
        x, keywords["censored"] = np.minimum(x, times), x >= times
    if "limits" in ways:
        keywords["limits"] = (rng.choice([6, 15, np.inf], len(x)), 20)
    if "thresholds" in ways:
        keywords["thresholds"] = (1.2, 4)
    return x, keywords


CELLS = [
    *(
        (LINE, method, "censored limits")
        for method in ("mod1", "mod2", "mod3", "mod4", "latent", "closed_form", "mle")
    ),
    *(
        (LINE, method, ways)
        for method in ("mod1", "closed_form", "mle")
        for ways in ("thresholds", "thresholds limits")
    ),
    *(
        (LINE, "pmle", ways)
        for ways in (
            "truncation",
            "truncation censored",
            "truncation thresholds limits",
        )
    ),
    (SIBLING, "mle", "censored limits"),
    *(
        (law, "mle", ways)
        for law in COPULAS
        for ways in ("censored truncation", "thresholds limits")
    ),
    (COPULAS[0], "mle", "truncation thresholds"),
    *(
        (law, method, ways)
        for law, method in ((LINE, "mod1"), (LINE, "mle"), (COPULAS[0], "mle"))
        for ways in ("censored thresholds", "censored clock thresholds")
    ),
]


@pytest.mark.parametrize(("law", "method", "ways"), CELLS, ids=repr)
def test_every_cell_recovers_the_parameters(law, method, ways):
    x, keywords = record(law, 15_000 if law is SIBLING else 40_000, ways)
    results = model_of(law, x, **keywords).fit(method)
    assert results.converged and np.isfinite(results.llf)
    assert_allclose(results.params[2:], law.params[2:], rtol=0.12, atol=0.04)
    assert_allclose(results.params[:2], 0, atol=0.25)


def test_em_counts_censored_rows_at_known_scales():
    x, keywords = record(LINE, 2000, "censored")
    model, fixed = (
        BivariateParetoModel(x, **keywords),
        AT_0 | {"sigma1": 2, "sigma2": 5},
    )
    assert_allclose(
        model.fit("em", fixed=fixed).params,
        model.fit("mle", fixed=fixed).params,
        rtol=1e-5,
    )


def test_censored_limit_has_scipys_margins(claims, capped):
    params = (
        BivariateParetoModel(claims, censored=capped)
        .fit("mod3", fixed=AT_0)
        .params.to_numpy()
    )
    data = stats.CensoredData.right_censored(claims["Loss"], capped["Loss"])
    shape, _, scale = stats.lomax.fit(data, 1, floc=0, scale=1e4)
    assert_allclose([params[4] + params[5], params[2]], [shape, scale], rtol=1e-4)
    assert_allclose(params[2:], [14443.02, 15133.34, 0.7188, 0.4161, 1.5042], rtol=2e-4)


@pytest.mark.parametrize("law", [LINE, SIBLING, *COPULAS], ids=repr)
def test_a_rows_likelihood_is_a_difference_of_the_survival_function(law):
    x, keywords = record(law, 120, "censored truncation thresholds")
    flags, points = keywords["censored"], keywords["truncation"]
    flags &= x > keywords["thresholds"]
    logs = model_of(law, x, **keywords).loglikeobs(law.params)
    below = (x <= keywords["thresholds"]) & ~flags
    exact = ~(below | flags)
    low = np.where(below, points, x - 1e-4 * exact)
    high = np.where(below, keywords["thresholds"], np.where(flags, np.inf, x + 1e-4))
    chance = (
        law.sf(low)
        + law.sf(high)
        - law.sf(np.c_[low[:, 0], high[:, 1]])
        - law.sf(np.c_[high[:, 0], low[:, 1]])
    )
    off_line = ~np.isclose(x[:, 0] / 2, x[:, 1] / 5)
    expected = chance / 2e-4 ** exact.sum(axis=1) / law.sf(points)
    assert_allclose(np.exp(logs[off_line]), expected[off_line], rtol=2e-3, atol=1e-8)


@pytest.mark.parametrize(
    ("law", "ways"),
    [
        (LINE, "censored truncation"),
        (LINE, "thresholds limits"),
        (SIBLING, "censored limits"),
    ],
    ids=repr,
)
@pytest.mark.study
def test_shock_likelihoods_are_maximised(law, ways):
    x, keywords = record(law, 400, ways)
    model = model_of(law, x, **keywords)
    results = model.fit("mle", fixed=AT_0)
    _, value = climb(
        lambda v: model.loglike([0, 0, *(v[0] * results.params[2:4]), *v[1:]]),
        [1, *law.params[4:]],
    )
    assert value - 1e-6 <= results.llf < value + 0.01


@pytest.mark.parametrize(
    "law",
    [LINE, *COPULAS[::2], CopulaPareto(0, 0, 2, 5, 0.5, 0.1, -0.95, "gaussian")],
    ids=repr,
)
def test_truncated_replicates_follow_the_conditional_law(law):
    x = law.rvs(100, rng=0) + np.array([1, 6])
    recording = model_of(law, x, truncation=(1, 6)).sample.recording
    draws = np.hstack(
        draw_block(law, 100, np.random.default_rng(0), 100, 100, recording)[0].x
    ).T
    assert (draws >= [1, 6]).all()
    for point in np.quantile(draws, [[0.5, 0], [0, 0.5], [0.3, 0.4]], axis=0).diagonal(
        axis1=1, axis2=2
    ):
        assert_allclose(
            (draws > point).all(axis=1).mean(),
            law.conditional_sf(point, [1, 6]),
            atol=0.02,
        )


def test_replicates_are_censored_as_the_data_were():
    law, rng = BivariatePareto(0, 0, 5, 5, 0, 0.7, 0.5), np.random.default_rng(0)
    x, end = law.rvs(2000, rng), rng.uniform(2, 15, (2000, 1))
    model = BivariateParetoModel(np.minimum(x, end), censored=x >= end)
    draws = draw_block(law, 2000, rng, 10, 10, model.sample.recording)[0]
    assert_allclose(
        draws.censored.mean(axis=(0, 2)), (x >= end).mean(axis=0), atol=0.03
    )
    both = draws.censored.all(axis=1)
    assert_allclose(draws.x[:, 0][both], draws.x[:, 1][both])
    # Rows censored at one time in both columns are no evidence of a line.
    with pytest.raises(NoLineError):
        model.fit("pmle")
    labels, counts = model.split(model.fit(common=True).params)
    assert counts[0] == 0
    assert_array_equal(labels == 3, (x >= end).all(axis=1))
    assert model.fit("pmle", common=True).params[4] == 0


@pytest.mark.parametrize(
    ("law", "method", "ways"),
    [
        (LINE, "mod1", "censored"),
        (LINE, "closed_form", "thresholds"),
        (COPULAS[1], "mle", "truncation"),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:.*replicates have no finite")
@pytest.mark.study
def test_intervals_and_tests_hold_their_level(law, method, ways):
    covered, pvalues = [], []
    for seed in range(40):
        x, keywords = record(law, 400, ways, seed)
        results = model_of(law, x, **keywords).fit(method)
        lower, upper = results.conf_int(0.2, "pivotal", 19, seed).T
        covered.append(((lower <= law.params) & (law.params <= upper))[2:])
        pvalues.append(results.goodness_of_fit(19, seed)["pvalue"].iloc[:4])
    assert_allclose([np.mean(covered), np.mean(pvalues)], [0.8, 0.52], atol=0.12)


def test_values_censored_in_the_body_do_not_bend_the_tail(claims, capped):
    in_tail = {"Loss": capped["Loss"] & (claims["Loss"] >= 100_000)}
    every, some = (
        CopulaParetoModel(claims, censored=flags, quantiles=0.9).fit().params
        for flags in (capped, in_tail)
    )
    assert_allclose(every.iloc[4:], some.iloc[4:], atol=0.02)


def test_goodness_of_fit_judges_the_tail_alone():
    x = COPULAS[0].rvs(1500, rng=0)
    changed = np.where(x <= [2, 5], -np.exp(-x), x)
    first, second = (
        CopulaParetoModel(data, thresholds=(2, 5)).fit().goodness_of_fit(39)
        for data in (x, changed)
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-4)
    assert (
        CopulaParetoModel(x, "frank", thresholds=(2, 5))
        .fit()
        .goodness_of_fit(39)
        .loc["joint", "pvalue"]
        <= 0.05
    )
    x[:, 1] = np.random.default_rng(0).gamma(4, size=1500)
    assert (
        CopulaParetoModel(x, limits=6)
        .fit()
        .goodness_of_fit(39)
        .loc["margin 2", "pvalue"]
        == 1 / 40
    )


@pytest.mark.parametrize("law", [LINE, COPULAS[0]], ids=repr)
def test_population_has_the_observed_body_and_extrapolates(law):
    x = law.rvs(100_000, rng=0)
    x = np.where(x < 1, np.sqrt(x), x)  # a body that the law does not have
    population = model_of(law, x, thresholds=(1.5, 9)).fit().population
    points = np.array([[0.5, -1], [0.7, 0.8], [0.3, 20]])
    assert_allclose(
        population.sf(points), (x > points[:, None]).all(axis=2).mean(axis=1), rtol=0.04
    )
    assert_allclose(
        population.value_at_risk([0.1, 0.5]),
        np.quantile(x.sum(axis=1), [0.1, 0.5]),
        rtol=0.02,
    )
    assert_allclose(
        population.value_at_risk(0.99999), law.value_at_risk(0.99999), rtol=0.15
    )
    assert_allclose(
        population.layer_loss(1, 30),
        np.clip(x.sum(axis=1) - 1, 0, 30).mean(),
        rtol=0.01,
    )


def test_stability_takes_the_threshold_route_where_exceedances_cannot():
    x = LINE.rvs(3000, rng=0)
    table = threshold_stability(x, quantiles=[0.3, 0.6], method="pmle", nrep=40)
    assert table.attrs["route"] == "thresholds"
    assert_allclose(table["estimate"], np.tile(LINE.params[2:], 2), rtol=0.3)
    table = threshold_stability(
        x, [(1, 2)], model=CopulaParetoModel, copula="frank", limits=30, nrep=40
    )
    assert_allclose(
        table["estimate"],
        CopulaParetoModel(x, "frank", limits=30, thresholds=(1, 2)).fit().params[2:],
    )


@pytest.mark.parametrize("tie_tol", [None, 0.5])
@pytest.mark.parametrize("whole_days", [np.round, np.ceil, np.floor])
def test_chance_ties_are_no_common_shock(tie_tol, whole_days):
    law, options = (
        BivariatePareto(0, 0, 50, 50, 0, 1.5, 1.8),
        {"common": True, "fixed": {"mu1": 0}, "tie_tol": tie_tol},
    )
    results = fit(whole_days(law.rvs(30_000, 0)), "pmle", **options)
    # Counting ties gives 0.04.
    assert_allclose(results.params[2:], law.params[2:], rtol=0.08, atol=0.006)


def test_rounded_data_pass_their_own_tests():
    law, misses, pvalues = BivariatePareto(0, 0, 50, 50, 0, 1.5, 1.8), 0, []
    for seed in range(10):
        misses += (
            fit(
                law.rvs(1000, seed).round(), "pmle", common=True, fixed={"mu1": 0}
            ).conf_int(nrep=39)[4, 0]
            > 0
        )
        results = BlockBasuParetoModel(
            BlockBasuPareto(0, 0, 50, 50, 1, 1, 1).rvs(1000, seed).round()
        ).fit(common=True)
        pvalues.append(
            results.goodness_of_fit(19, seed).loc["singular component", "pvalue"]
        )
    assert misses <= 2 and np.median(pvalues) > 0.15
    assert "singular line" not in str(results.summary(nrep=39))


def test_every_form_of_a_keyword_gives_the_same_fit(claims, capped):
    flags, none = capped["Loss"], np.zeros(1500, bool)
    forms = [
        (flags, None),
        {"Loss": flags.iloc[::-1]},
        np.column_stack([flags, none]).astype(int),
        [flags.tolist(), False],
        pd.DataFrame({"ALAE": none, "Loss": flags}),
        pd.DataFrame({"a": flags, "b": none}).sample(frac=1, random_state=0),
    ]
    expected = (
        BivariateParetoModel(
            claims, limits={"Loss": claims["Loss"].where(flags, np.inf)}
        )
        .fit()
        .params
    )
    for form in forms:
        assert_allclose(
            BivariateParetoModel(claims, censored=form).fit().params, expected
        )
    assert_allclose(
        BivariateParetoModel(claims, censored=(none, None)).fit().params,
        fit(claims).params,
    )
    holed = claims.mask(claims.index.to_series() < 5, axis=0)
    dropped = BivariateParetoModel(
        holed, "drop", censored={"Loss": flags.astype(float).mask(flags.index == 9)}
    )
    kept = claims.index.difference([0, 1, 2, 3, 4, 9])
    assert_allclose(
        dropped.fit().params,
        BivariateParetoModel(claims.loc[kept], censored={"Loss": flags[kept]})
        .fit()
        .params,
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"censored": (np.full(1500, 2), None)}, "0 and 1"),
        ({"censored": (["no"] * 1500, None)}, "0 and 1"),
        ({"censored": (np.zeros(9), None)}, "1,500 rows"),
        ({"censored": np.zeros(1500)}, "each column"),
        ({"censored": (pd.Series(0, range(1, 1501)), None)}, "index"),
        ({"censored": {"loss": True}}, "columns are"),
        ({"censored": (True, None)}, "Too few uncensored"),
        ({"limits": (np.repeat([-99, 1e6], 750), None)}, "below the location"),
        ({"limits": (np.nan, None)}, "missing"),
        ({"truncation": (500, None)}, "below its truncation"),
        ({"thresholds": 1e7}, "Lower the thresholds"),
        ({"thresholds": (np.zeros(1500), 1)}, "one number"),
    ],
)
def test_bad_keywords(claims, keywords, message):
    for build in (BivariateParetoModel, CopulaParetoModel, compare_models):
        with pytest.raises(DataError, match=message):
            build(claims, **keywords)


def test_exceedances_refuse_keywords_and_other_locations(claims):
    tail = exceedances(claims, quantiles=0.5)
    with pytest.raises(ValueError, match="whole table"):
        CopulaParetoModel(tail, limits=1e6)
    with pytest.raises(ValueError, match="start at their thresholds"):
        fit(tail, fixed={"mu1": 0})


def test_summary_shows_flags_that_are_the_wrong_way_round(claims, capped):
    text = (
        CopulaParetoModel(claims, censored={"Loss": ~capped["Loss"]})
        .fit()
        .summary(nrep=40)
        .as_csv()
    )
    assert "1,466 (98%)" in text and "survival packages" in text


def test_kaplan_meier_with_late_entry_is_statsmodels():
    x, keywords = record(LINE, 300, "censored truncation")
    ended, entry = ~keywords["censored"][:, 0], keywords["truncation"][:, 0]
    theirs = SurvfuncRight(x[:, 0], ended, entry)
    assert_allclose(
        Hazards.of(x[:, 0], ended, entry).survival(theirs.surv_times), theirs.surv_prob
    )


def test_replicates_draw_their_caps_beyond_late_entry():
    x, keywords = record(LINE, 3000, "censored truncation")
    recording = BivariateParetoModel(x, **keywords).sample.recording
    draws = draw_block(LINE, len(x), np.random.default_rng(0), 5, 5, recording)[0]
    assert (draws.x >= keywords["truncation"].T).all()
    assert_allclose(
        draws.censored.mean(axis=(0, 2)), keywords["censored"].mean(axis=0), atol=0.02
    )


@pytest.mark.parametrize("fixed", [{}, {"alpha0": 0}], ids=repr)
def test_the_penalised_likelihood_is_maximised_under_truncation(fixed):
    x, keywords = record(LINE, 200, "truncation")
    model = BivariateParetoModel(x, **keywords)
    params = model.fit("pmle", fixed=fixed).params

    def penalised(factor):
        moved = params * np.r_[1, 1, factor[0], factor[0], [factor[1]] * 3]
        # Independent margins share the penalty, as each is fitted alone.
        charged = np.log(moved[5:]).mean() if fixed else np.log(moved[4:].sum())
        return model.loglike(moved) - charged

    assert_allclose(climb(penalised, [1.1, 0.9])[0], 1, atol=1e-3)


@pytest.mark.parametrize("method", ["mod1", "pmle"])
def test_a_shock_models_exceedance_rate_has_a_binomial_interval(method):
    x = LINE.rvs(1000, rng=0)
    results = BivariateParetoModel(x, thresholds=(2, 5)).fit(method)
    rate, lower, upper = results.interval(lambda d: d.sf([2, -np.inf]), nrep=199)
    assert_allclose(upper - lower, 3.92 * np.sqrt(rate * (1 - rate) / 1000), rtol=0.25)
