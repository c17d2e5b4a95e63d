import io
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.simulator import with_gaps
from bvpa_models import (
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    ParetoResults,
    compare_models,
    exceedances,
    plots,
)
from bvpa_models.exceptions import DataError, MisfitWarning
from bvpa_models.inference.replicates import draw_block

LAW = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 2)


def table(n, kind, seed=0):
    return with_gaps(LAW.rvs(n, seed), kind, np.random.default_rng(seed))


def fit(x, **keywords):
    return CopulaParetoModel(x, missing="keep", **keywords).fit()


def test_a_row_with_one_value_has_its_margins_density():
    x = table(200, "random")
    logs = CopulaParetoModel(x, missing="keep").loglikeobs(LAW.params)
    margins = stats.genpareto.logpdf(x, [0.3, 0.2], scale=[9, 4])
    whole = ~np.isnan(x).any(axis=1)
    assert_allclose(logs[~whole], np.nansum(margins[~whole], axis=1))
    assert_allclose(logs[whole], LAW.logpdf(x[whole]))


@pytest.mark.parametrize("kind", ["following", "rising", "both"])
def test_the_body_and_the_tail_are_right_when_gaps_follow_the_other_column(kind):
    d = fit(table(30_000, kind), quantiles=0.95).population
    for found, true in zip(d.marginals(), LAW.marginals(), strict=True):
        chances = [0.5, 0.2, 0.05, 0.01]
        assert_allclose(found.isf(chances), true.isf(chances), rtol=0.045)
    assert d.sf([60, 25]) == pytest.approx(LAW.sf([60, 25]), rel=0.12)


def test_an_effect_is_right_when_gaps_follow_the_other_column():
    z = np.random.default_rng(1).uniform(-2, 2, 8000)
    x = LAW.rvs(8000, 1) * np.exp(z)[:, None]
    x[(x[:, 0] > 15) & (np.arange(8000) % 4 > 0), 1] = np.nan
    assert_allclose(fit(x, exog=z, quantiles="auto").params[7:9], 1, atol=0.035)


def test_the_order_of_rows_and_columns_does_not_matter():
    x = table(1500, "following")
    first, second = (fit(one, quantiles=0.9).population for one in (x, x[::-1, ::-1]))
    assert first.sf([3, 20]) == pytest.approx(second.sf([20, 3]), rel=1e-4)


def test_the_summary_the_tests_the_plots_and_a_saved_file_follow():
    x = pd.DataFrame(table(1500, "following"), columns=["a", "b"])
    x.iloc[0] = np.nan
    before, results = x.copy(), fit(x, quantiles="auto")
    text = " ".join(str(results.summary()).split())
    assert (
        f"{len(x.dropna()):,} rows have both values, {x.b.isna().sum() - 1} only"
        in text
    )
    assert "dropped for missing values: 1." in text and "'b' follow the other" in text
    assert x.equals(before) and results.resid.isna().equals(x.iloc[1:].isna())
    assert results.goodness_of_fit(39)["adjusted"].min() > 0.05
    plots.plot_diagnostics(results, nrep=39)
    plots.plot_tail_dependence(results)
    levels = plots.plot_return_levels(results, 1, nrep=39).axes[1].lines[1]
    periods, values = levels.get_data()
    assert np.interp(20, periods[::-1], values[::-1]) == pytest.approx(16.4, rel=0.12)
    loaded = pickle.loads(pickle.dumps(results))
    assert str(loaded.summary()) == str(results.summary())
    assert loaded.population.sf([1, 1]) == results.population.sf([1, 1])


def test_format_9_still_opens():
    path = Path(__file__).parents[1] / "results/format9_no_data.pickle"
    loaded = ParetoResults.load(io.BytesIO(path.read_bytes()))
    assert "only the first" in " ".join(str(loaded.summary()).split())
    assert np.isfinite(loaded.conf_int(method="pivotal", nrep=39)).all()


@pytest.mark.parametrize(("quantiles", "whole"), [(None, 0), ("auto", 0), ("auto", 2)])
def test_with_few_complete_rows_the_margins_stand_and_the_rest_is_wide(
    quantiles, whole
):
    x = LAW.rvs(2000, 2)
    x[whole:1000, 0] = x[1000:, 1] = np.nan
    with pytest.warns(MisfitWarning, match="Too few rows have both values"):
        models = compare_models(x, missing="keep", quantiles=quantiles)
    _, lower, upper = models.average(lambda d: d.sf([[30, -1], [30, 12]]), nrep=199)
    true = LAW.sf([[30, -1], [30, 12]])
    assert (lower < true).all() and (true < upper).all()
    assert upper[0] < 1.6 * lower[0] and upper[1] > 8 * lower[1]
    assert "in the data" not in str(models.results["gumbel"].summary())


def test_a_body_that_is_never_seen_is_named():
    x = LAW.rvs(2000, 3)
    x[x[:, 0] < 5, 1] = np.nan
    with pytest.warns(MisfitWarning, match="hardly ever present"):
        fit(x, quantiles="auto")
    assert fit(x).params[3] == pytest.approx(4, rel=0.1)


def test_a_gauge_that_fails_in_every_storm_is_named():
    x = LAW.rvs(3000, 0)
    x[x[:, 0] > 30, 1] = np.nan
    with pytest.warns(MisfitWarning, match="is largest, .* hardly ever present"):
        fit(x)


def test_replicates_have_the_gaps_and_the_limits_of_the_data():
    recording = fit(table(3000, "following"), limits=(None, 20)).record.fit.recording
    data, _ = draw_block(LAW, 3000, np.random.default_rng(0), 4, 4, recording)
    absent, is_large = ~data.present[:, 1], data.x[:, 0] > LAW.marginals()[0].isf(0.1)
    assert_allclose(
        [absent[is_large].mean(), absent[~is_large].mean()], [0.6, 0.1], 0.2
    )
    assert np.array_equal(data.censored[:, 1], absent | (data.x[:, 1] == 20))


def test_a_gap_has_passed_its_own_deductible():
    x, points = LAW.rvs(900, 0), np.resize([1.0, 3.0], 900)
    x, points = x[x[:, 1] > points], points[x[:, 1] > points]
    x[::3, 1] = np.nan
    model = CopulaParetoModel(x, missing="keep", truncation=(None, points))
    # Under independence, such a row has only the density of its first value.
    logs = model.loglikeobs(np.r_[LAW.params[:6], 1])[::3]
    assert_allclose(logs, stats.genpareto.logpdf(x[::3, 0], 0.3, scale=9))
    assert_allclose(model.sample.recording.truncation[1], points)


def test_a_dropped_row_counts_as_often_as_it_occurred():
    x = np.r_[[[np.nan, 90]], LAW.rvs(300, 0)]
    with pytest.warns(MisfitWarning, match="dropped rows differ"):
        CopulaParetoModel(x, missing="drop", freq_weights=np.r_[40, np.ones(300)])


def test_dropping_warns_only_if_the_dropped_rows_differ():
    CopulaParetoModel(table(3000, "random"), missing="drop")
    with pytest.warns(MisfitWarning, match="dropped rows differ.*missing='keep'"):
        CopulaParetoModel(table(3000, "following"), missing="drop")


def test_what_cannot_take_gaps_names_a_call_that_does():
    x = table(200, "random")
    with pytest.raises(DataError, match=r"missing='keep'.*missing='drop'"):
        CopulaParetoModel(x)
    for call in (
        BivariateParetoModel(x, "keep").fit,
        BlockBasuParetoModel(x, "keep").fit,
        lambda: exceedances(x, 1, missing="keep"),
    ):
        with pytest.raises(ValueError, match=r"CopulaParetoModel\(.*missing='keep'"):
            call()
    with pytest.raises(DataError, match=r"Every value in .* is missing"):
        fit(x * [1, np.nan])


def test_a_gap_needs_no_limit_or_flag():
    x = table(500, "random")
    limits = np.where(np.isnan(x), np.nan, 30)
    assert_allclose(fit(x, limits=limits).params, fit(x, limits=30).params)


def test_the_recipe_for_dated_days_works():
    days = pd.date_range("1950", periods=28_000)
    x = pd.DataFrame(LAW.rvs(14_000, 4).repeat(2, axis=0), days, ["a", "b"])
    x *= np.random.default_rng(4).uniform(0.9, 1, x.shape)
    level = x["a"].resample("14D").max().quantile(0.95)
    x.loc[np.random.default_rng(5).random(28_000) < 0.05, "a"] = np.nan
    with pytest.warns(MisfitWarning, match=r"where\(blocks.count\(\) == 14\)"):
        fit(x, quantiles="auto")
    blocks = x.resample("14D")
    with warnings.catch_warnings(action="ignore"):
        d = fit(blocks.max().where(blocks.count() == 14), quantiles="auto").population
    assert d.marginals()[0].ppf(0.95) == pytest.approx(level, rel=0.05)


def test_counts_give_the_result_of_repeated_rows():
    rng = np.random.default_rng(6)
    data = pd.DataFrame(table(400, "random"), columns=["a", "b"])
    data = data.assign(z=rng.normal(size=400), top=rng.choice([40, np.inf], 400))
    counts = pd.Series(rng.integers(4, size=400))
    found, expected = (
        CopulaParetoModel.from_formula(
            "a + b ~ z", one, missing="keep", limits=(one["top"], None), **keywords
        ).fit(fixed={"mu1": 0, "mu2": 0})
        for one, keywords in (
            (data, {"freq_weights": counts[::-1]}),
            (data.loc[data.index.repeat(counts)], {}),
        )
    )
    assert found.nobs == counts.sum()
    assert_allclose(found.params, expected.params, rtol=1e-10)


@pytest.mark.parametrize(
    ("count", "words"),
    [(0.5, "whole"), (-1, "whole"), (np.nan, "whole"), (1e9, "Thin")],
)
def test_bad_counts_are_refused(count, words):
    with pytest.raises(DataError, match=words):
        BivariateParetoModel(LAW.rvs(20, 0), freq_weights=np.r_[np.ones(19), count])


def test_an_empty_row_needs_no_count():
    x, counts = np.r_[LAW.rvs(20, 0), [[np.nan] * 2]], np.r_[[2] * 20, np.nan]
    assert CopulaParetoModel(x, missing="keep", freq_weights=counts).nobs == 40
