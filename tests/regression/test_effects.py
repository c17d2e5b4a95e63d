import io
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    ParetoResults,
    compare_models,
)
from bvpa_models.exceptions import DataError, MisfitWarning
from bvpa_models.regression.ranks import rank_regression

LAW = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)


def fit(x, formula="a + b ~ z", fixed=None, **columns):
    keywords = {k: columns.pop(k) for k in ("effect", "censored") if k in columns}
    data = pd.DataFrame(x, columns=["a", "b"]).assign(**columns)
    model = CopulaParetoModel.from_formula(formula, data, quantiles="auto", **keywords)
    return model.fit(fixed=fixed)


@pytest.fixture(scope="module")
def mixed():
    """The first column grows by a factor, and the second is shifted."""
    z = np.random.default_rng(0).uniform(0, 10, 2000)
    x = LAW.rvs(2000, rng=1)
    return fit(np.c_[x[:, 0] * np.exp(0.1 * z), x[:, 1] + 0.7 * z], z=z)


def test_each_column_gets_its_own_form_and_the_summary_says_so(mixed):
    text = mixed.summary().as_csv()
    assert "column 'a': one factor" in text and "column 'b': one shift" in text
    assert "cannot be compared across formulas" in text
    assert text.index("Effect of one unit") < text.index("Slopes")
    (percent,), (units,) = (
        [line.split(",")[2] for line in text.splitlines() if line.startswith(start)]
        for start in ("a: z,median", "b: z,median")
    )
    assert float(percent.removesuffix("%")) == pytest.approx(10.5, abs=2)
    assert float(units) == pytest.approx(0.7, abs=0.04)
    assert mixed.df_model == 9
    assert_allclose(mixed.model.loglike(mixed.params), mixed.llf)


def test_effects_are_the_slopes_of_the_predictions(mixed):
    frame = mixed.get_margeff().summary_frame()
    assert [*frame] == ["effect", "se", "z", "pvalue", "ci_lower", "ci_upper"]
    assert [*frame.index] == [(c, "z", q) for c in "ab" for q in (0.5, 0.99)]
    mean = mixed.record.fit.recording.covariates.codings[0].centres[0]
    rise = mixed.predict({"z": [mean - 0.01, mean + 0.01]}, "quantile", 0.99).diff()
    assert_allclose(frame["effect"].iloc[[1, 3]], rise.iloc[1] / 0.02, rtol=0.001)
    relative = mixed.get_margeff((0.5, 0.99), "eydx").summary_frame().loc["a"]
    assert_allclose(relative["effect"], mixed.params["scale1:z"])
    assert relative["se"].iloc[0] == pytest.approx(mixed.bse["scale1:z"], rel=0.25)
    assert relative["se"].iloc[1] > 1.3 * relative["se"].iloc[0]


def test_a_slope_that_one_effect_holds_still_has_a_test(mixed):
    names = ["scale1:z", "scale2:z", "rate1:z", "rate2:z"]
    assert [*mixed.params.index[7:]] == names and not mixed.params[names[1:]].any()
    assert mixed.pvalues[names[1:]].between(0.01, 0.999).all()
    assert_allclose(mixed.t_test("rate1:z = 0").pvalue, mixed.pvalues["rate1:z"])
    for method in (None, "wald", "pivotal"):
        lower, upper = mixed.conf_int(method=method, nrep=79).loc["scale1:z"]
        assert upper - lower == pytest.approx(4 * mixed.bse["scale1:z"], rel=0.3)


@pytest.mark.parametrize("remove_data", [False, True])
def test_a_saved_fit_keeps_its_effects(mixed, remove_data):
    mixed.save(file := io.BytesIO(), remove_data)
    loaded = pickle.loads(file.getvalue())
    assert str(loaded.summary()) == str(mixed.summary())
    assert loaded.wald_test_terms().table.equals(mixed.wald_test_terms().table)


def test_format_8_still_opens():
    loaded = ParetoResults.load(
        Path(__file__).parents[1] / "results/format8_no_data.pickle"
    )
    assert "one factor" in loaded.summary().as_csv()
    effects = loaded.get_margeff(method="eydx").summary_frame()["effect"]
    assert_allclose(effects.iloc[:2], loaded.params["scale1:z"])


@pytest.mark.parametrize("censoring", [np.inf, 1.0])
def test_rank_slopes_are_unbiased_and_have_their_stated_errors(censoring):
    rng, z = np.random.default_rng(0), []
    for _ in range(120):
        covariate = rng.normal(size=(300, 1))
        y = covariate[:, 0] + rng.gumbel(size=300)
        time = censoring + rng.normal(size=300)
        found = rank_regression(np.minimum(y, time), y > time, covariate, 0.15)
        error = found.errors[0].std() * np.linalg.norm(found.loadings)
        z.append((found.coefficients[0, 0] - 1) / error)
    assert_allclose([np.mean(z), np.std(z)], [0, 1], atol=0.22)


def test_an_effect_on_the_spread_gets_the_free_form():
    z = np.linspace(-1, 1, 2000)
    x = np.exp(
        np.random.default_rng(0).normal(size=(2000, 2)) * np.exp(0.3 * z)[:, None]
    )
    with warnings.catch_warnings(action="ignore"):
        assert_allclose(
            fit(x, z=z).params, fit(x, z=z, effect="free").params, rtol=1e-10
        )
    with pytest.warns(MisfitWarning) as caught:
        fit(x, z=z, effect="factor")
    assert "reject one factor" in str(caught[0].message)


def test_many_small_categories_fit_and_are_tested_as_one_term():
    rng = np.random.default_rng(0)
    g, idle, logs = (
        np.arange(1500) % 50,
        rng.integers(4, size=1500),
        rng.normal(size=50),
    )
    results = fit(
        LAW.rvs(1500, rng) * np.exp(logs)[g, None],
        "a + b ~ C(g) + C(idle)",
        g=g,
        idle=idle,
    )
    table = results.wald_test_terms().table
    assert table["df_constraint"].to_dict() == {"C(g)": 98, "C(idle)": 6}
    assert table.loc["C(g)", "pvalue"] < 1e-9 and table.loc["C(idle)", "pvalue"] > 0.01
    lower, upper = results.conf_int().iloc[7:56].to_numpy().T
    assert np.mean((lower < logs[1:] - logs[0]) & (logs[1:] - logs[0] < upper)) > 0.85


def test_many_free_slopes_are_drawn_without_a_bootstrap():
    g = np.arange(2400) % 8
    results = fit(LAW.rvs(2400, rng=0), "a + b ~ C(g)", g=g, effect="free")
    ratios = results.bse / np.sqrt(np.diag(results.record.wald.covariance))
    assert results.uncertainty().title == "likelihood draws"
    assert ratios.iloc[4:].median() == pytest.approx(1, abs=0.15)
    with pytest.raises(DataError, match="at most 200"):
        fit(LAW.rvs(2400, rng=0), "a + b ~ C(g)", g=np.arange(2400) // 2)


@pytest.mark.parametrize("effect", ["auto", "free"])
def test_an_offset_puts_every_figure_in_proportion(effect):
    rng = np.random.default_rng(0)
    w, z = np.exp(rng.uniform(0, 5, 1500)), rng.normal(size=1500)
    x = LAW.rvs(1500, rng) * np.exp(0.3 * z)[:, None]
    results = fit(
        x * w[:, None], "a + b ~ z + offset(np.log(w))", w=w, z=z, effect=effect
    )
    rows, per_unit = {"w": [1, 100], "z": [1, 1]}, fit(x, z=z, effect=effect)
    for which, at in (("mean", None), ("quantile", 0.3), ("quantile", 0.999)):
        expected = np.outer([1, 100], per_unit.predict({"z": 1}, which, at))
        assert_allclose(results.predict(rows, which, at), expected, rtol=0.05)
    assert results.df_model == per_unit.df_model
    assert [*results.wald_test_terms().table.index] == ["z"]


def test_an_offset_alone_serves_every_model():
    w = np.linspace(1, 30, 400)
    x = BivariatePareto(0, 0, 1, 2, 1, 1, 2).rvs(400, rng=0)
    data = pd.DataFrame(x * w[:, None], columns=["a", "b"]).assign(w=w)
    offset = "a variable of the caller"  # noqa: F841
    models = compare_models(data, formula="a + b ~ offset(np.log(w))")
    low, high = (models.get_distribution({"w": k}).value_at_risk(0.9) for k in (1, 20))
    assert high / low == pytest.approx(20, rel=0.01)
    assert low == pytest.approx(np.quantile(x.sum(axis=1), 0.9), rel=0.2)
    with pytest.raises(ValueError, match="quantiles='auto'"):
        CopulaParetoModel.from_formula("a + b ~ offset(np.log(w))", data, thresholds=9)
    with pytest.raises(DataError, match="interaction"):
        BivariateParetoModel.from_formula("a + b ~ w:offset(np.log(w))", data)


def test_a_fixed_slope_is_no_offset_and_says_so():
    w = np.linspace(1, 30, 800)
    x, fixed = LAW.rvs(800, rng=0) * w[:, None], {"scale1:np.log(w)": 1}
    with pytest.warns(MisfitWarning, match=r"write offset\(np.log\(w\)\)"):
        found = fit(x, "a + b ~ np.log(w)", fixed, w=w)
    with pytest.warns(MisfitWarning, match="offset"):
        free = fit(x, "a + b ~ np.log(w)", fixed, w=w, effect="free")
    assert_allclose(found.params, free.params)


def test_counts_stay_whole():
    z = np.random.default_rng(0).random(3000)
    x = np.random.default_rng(1).poisson(np.exp(3 * z)[:, None], (3000, 2))
    with warnings.catch_warnings(action="ignore"):
        results = fit(x, z=z)
    rows = {"z": np.array([0.05, 0.5, 0.95])}
    means = np.exp(3 * rows["z"])
    assert_allclose(results.predict(rows).mean(axis=1), means, rtol=0.1)
    medians = results.predict(rows, "quantile", 0.5)["a"]
    assert_allclose(medians, medians.round())
    assert_allclose(medians, stats.poisson.median(means), atol=1)
    draws = results.get_distribution({"z": 0.5}).rvs(500, rng=0)
    assert not (draws[draws < 5] % 1).any()


@pytest.mark.filterwarnings("ignore::bvpa_models.exceptions.MisfitWarning")
def test_an_interval_allows_for_a_median_that_departs_from_the_one_effect():
    z = np.random.default_rng(0).uniform(-1, 1, 3000)
    x = CopulaPareto(0, 0, 1, 1, 0, 0, 1.5).rvs(3000, rng=1)
    x[:, 0] += 0.4 * z * np.minimum(x[:, 0], 0.7)  # low values are shifted less
    prediction = fit(x, z=z, effect="shift").get_prediction({"z": 1}, "quantile", 0.5)
    estimate, _, _, upper = prediction.summary_frame()["a"].iloc[0]
    assert estimate + 0.1 < 1.4 * np.log(2) < upper


def test_the_free_form_warns_sooner_beyond_the_data(mixed):
    z = np.random.default_rng(0).uniform(0, 10, 2000)
    free = fit(mixed.model.endog, z=z, effect="free")
    for beyond in (-2, 12):
        with pytest.warns(MisfitWarning, match="free form describes only rows like"):
            free.predict({"z": beyond})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        free.predict({"z": [-0.5, 10.5]})
        mixed.predict({"z": [-8, 18]})


def test_a_far_row_warns_and_a_bad_one_is_named(mixed):
    with pytest.warns(MisfitWarning, match="Row far lies too far outside.*'z' is 90"):
        mixed.predict(pd.DataFrame({"z": [5, 90]}, ["near", "far"]))
    for value in (np.nan, np.inf):
        with pytest.raises(DataError, match="row bad"):
            mixed.predict(pd.DataFrame({"z": [5, value]}, ["good", "bad"]))


@pytest.mark.parametrize(
    ("first", "second", "test", "words"),
    [
        ((0.3, 1), (0.3, 2.5), "same dependence", "dependence changes with 'g'"),
        ((-0.1, 1.5), (0.9, 1.5), "same shapes", "column 'b' changes with 'g'"),
    ],
)
@pytest.mark.study
def test_groups_that_do_not_share_a_law_are_found(first, second, test, words):
    laws = (
        CopulaPareto(0, 0, 9, 4, gamma, 0.2, theta) for gamma, theta in (first, second)
    )
    x = np.vstack([law.rvs(2000, seed) for seed, law in enumerate(laws)])
    data = pd.DataFrame(x, columns=["b", "a"]).assign(g=np.arange(4000) // 2000)
    with pytest.warns(MisfitWarning) as caught:
        models = compare_models(
            data, formula="a + b ~ g", models=["gumbel"], quantiles="auto"
        )
    assert any(words in str(one.message) for one in caught)
    assert not models.passes and test in " ".join(str(models).split())


def test_zeros_and_limits_that_vary_are_no_change_in_the_dependence():
    z = np.random.default_rng(0).normal(size=4000)
    x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 0.7, "gaussian").rvs(4000, rng=1)
    x = np.maximum(x - np.exp(1.5 + 0.7 * z)[:, None] * [1, 0.4], 0)
    model = CopulaParetoModel(
        x, "gaussian", exog=z, thresholds=(30, 12), limits=(150, None)
    )
    assert model.fit().goodness_of_fit(39).loc["same dependence", "pvalue"] > 0.05


def test_counts_with_an_offset_stay_whole():
    rng = np.random.default_rng(3)
    z, w = rng.uniform(-1, 1, 3000), np.exp(rng.uniform(0, 3, 3000))
    x = np.c_[rng.poisson(w * np.exp(0.5 * z)), LAW.rvs(3000, 3)[:, 1]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = fit(x, ["a ~ offset(np.log(w)) + z", "b ~ 1"], z=z, w=w)
    row = results.get_distribution({"z": [0], "w": [2]})
    draws = row.rvs(5000, rng=0)[:, 0]
    assert not (draws[draws < 3] % 1).any()
    assert_allclose(
        [np.mean(draws == k) for k in (0, 1)], stats.poisson.pmf([0, 1], 2), atol=0.05
    )


def test_an_effect_takes_its_interactions_along():
    rng = np.random.default_rng(4)
    z, g = rng.uniform(4, 6, 3000), rng.integers(2, size=3000)
    x = LAW.rvs(3000, 4) * np.exp(0.8 * g * (z - 4))[:, None]
    results = fit(x, "a + b ~ z * C(g)", z=z, g=g)
    frame = results.get_margeff(method="eydx").summary_frame().loc["a"]
    assert_allclose(frame.loc["z", "effect"], 0.4, atol=0.1)
    assert_allclose(frame.loc["C(g)[T.1]", "effect"], 0.8, atol=0.15)
    assert (
        (frame["pvalue"] < 0.05) == (frame["ci_lower"] * frame["ci_upper"] > 0)
    ).all()
    assert results.wald_test_terms().table.loc["z", "pvalue"] < 1e-6


def test_an_offset_without_thresholds_holds_the_location_at_zero():
    w = np.exp(np.random.default_rng(5).uniform(0, 3, 300))
    data = pd.DataFrame(LAW.rvs(300, 5) * w[:, None], columns=["a", "b"]).assign(w=w)
    results = CopulaParetoModel.from_formula("a + b ~ offset(np.log(w))", data).fit()
    means = results.predict({"w": [1e-4, 1]}).to_numpy()
    assert_allclose(means[0], 1e-4 * means[1])


def test_the_advice_on_a_wrong_offset_works():
    w, x = np.exp(np.random.default_rng(6).uniform(0, 4, 2000)), LAW.rvs(2000, 6)
    with pytest.warns(MisfitWarning) as caught:
        fit(x, ["a ~ offset(np.log(w))", "b ~ 1"], w=w)
    assert any("+ np.log(w)" in str(one.message) for one in caught)
    results = fit(x, ["a ~ offset(np.log(w)) + np.log(w)", "b ~ 1"], w=w)
    small, large = results.predict({"w": [2, 30]})["a"]
    assert large == pytest.approx(small, rel=0.2)


def test_censoring_does_not_shrink_an_effect():
    z = np.random.default_rng(7).uniform(-1, 1, 3000)
    x = LAW.rvs(3000, 7) * np.exp(z)[:, None]
    ends = np.random.default_rng(8).exponential(40, (3000, 1))
    results = fit(np.minimum(x, ends), z=z, censored=x > ends, effect="factor")
    assert_allclose(results.params[["scale1:z", "scale2:z"]], 1, atol=0.08)
