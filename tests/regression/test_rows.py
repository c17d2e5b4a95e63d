"""Each row's whole distribution, and books of rows, against known laws."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.rows import Cell
from bvpa_models import (
    BlockBasuPareto,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    ParetoResults,
    compare_models,
)
from bvpa_models.exceptions import DataError

LAW = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
Z = np.random.default_rng(0).normal(size=8000)
EFFECTS = {"multiplies": 1.0, "shifts": 3.0, "zeros": 1.5}


@pytest.fixture(scope="module", params=EFFECTS)
def case(request):
    cell = Cell(request.param, EFFECTS[request.param], False, len(Z), settling=True)
    x = cell.draw(Z, np.random.default_rng(1))
    return cell, x, CopulaParetoModel(x, exog=Z, quantiles="auto").fit()


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_quantiles_of_ordinary_and_extreme_rows(case, level):
    (cell, _, results), rows = case, np.array([-2.0, 0.5, 2])
    true = cell.values(np.full((3, 2), 1 - level), rows)
    found = results.predict(rows, "quantile", level)
    spread = cell.values(np.full((3, 2), 0.01), 0 * rows) - cell.values(
        np.full((3, 2), 0.5), 0 * rows
    )
    assert (
        abs(found - true) < 0.25 * (true if cell.kind == "multiplies" else spread)
    ).all()
    margins = results.get_distribution([-2]).marginals()
    assert_allclose(found[0], [m.ppf(level) for m in margins], atol=1e-9)


@pytest.mark.parametrize("capped", [0, 0.05])
@pytest.mark.parametrize("seed", range(4))
def test_a_shift_of_positive_values_is_not_taken_for_a_factor(seed, capped):
    z, rows = Z[:1000], np.array([-2.0, 0, 2])
    law = CopulaPareto(15, 15, 0.5, 0.5, 0.7, 0.5, 1.5)
    x = law.rvs(len(z), seed) + 2.5 * z[:, None]
    limit = np.quantile(x, 1 - capped) if capped else None
    model = CopulaParetoModel(x, exog=z, limits=limit, quantiles=0.8)
    true = [margin.median() for margin in law.marginals()] + 2.5 * rows[:, None]
    assert_allclose(model.fit().predict(rows, "quantile", 0.5), true, atol=0.2)


@pytest.mark.parametrize("slope", [0, -0.1])
@pytest.mark.parametrize("seed", range(4))
def test_an_effect_on_the_tail_is_not_taken_for_a_shift(seed, slope):
    z, x, rows = Z[:3000, None], LAW.rvs(3000, seed), np.array([[-2.0], [2]])
    x = np.where(x > 10, 10 + (x - 10) * np.exp(0.4 * z), x) * np.exp(slope * z)
    results = CopulaParetoModel(x, exog=z, quantiles=0.9).fit()
    true = [margin.ppf(0.1) for margin in LAW.marginals()] * np.exp(slope * rows)
    assert_allclose(results.predict(rows, "quantile", 0.1), true, rtol=0.5)


def test_a_book_is_a_row_drawn_at_random(case):
    _, x, results = case
    book, total = results.population, x.sum(axis=1)
    assert_allclose(book.sum_sf(np.quantile(total, [0.5, 0.98])), [0.5, 0.02], rtol=0.1)
    values = np.quantile(x, 0.93, axis=0)
    exact = results.predict(None, "sf", values).mean(axis=0)
    assert_allclose(
        [m.sf(v) for m, v in zip(book.marginals(), values, strict=True)],
        exact,
        rtol=0.01,
    )
    assert_allclose(
        book.mean(),
        results.predict().mean(axis=0),
        atol=0.005 * x.std(axis=0).min(),
        rtol=0.01,
    )
    drawn, top = book.rvs(400_000, 0).sum(axis=1), np.quantile(total, 0.9)
    assert_allclose(
        book.layer_loss(top, 5), np.clip(drawn - top, 0, 5).mean(), rtol=0.02
    )
    assert_allclose(
        pickle.loads(pickle.dumps(book)).sum_sf(top), book.sum_sf(top), rtol=1e-3
    )


@pytest.mark.parametrize("shocks", [False, True])
def test_a_small_book_is_the_exact_mixture(shocks):
    law = BlockBasuPareto(0, 0, 9, 4, 2, 1, 2) if shocks else LAW
    model = BlockBasuParetoModel if shocks else CopulaParetoModel
    results = model(law.rvs(500, 1) * np.exp(Z[:500, None]), exog=Z[:500]).fit()

    def figures(d):
        return [
            d.sf([9, 4]),
            d.sum_sf(20),
            d.layer_loss(20, 30),
            d.pro_rata_loss(5, 30),
            *d.mean(),
        ]

    each = [figures(results.get_distribution([z])) for z in (-1, 2, 2)]
    assert_allclose(
        figures(results.get_distribution([-1, 2, 2])), np.mean(each, axis=0), rtol=1e-5
    )


def test_intervals_of_many_rows_are_those_of_each(case):
    results = case[2]
    table = results.get_prediction([0.5, 2], "quantile", 0.9, nrep=39).summary_frame()
    one = results.interval(lambda d: d.marginals()[1].ppf(0.9), nrep=39, exog=[2])
    assert_allclose(
        table["x2"].loc[1, ["predicted", "ci_lower", "ci_upper"]], one, rtol=1e-6
    )


def test_units_and_order_do_not_matter_and_a_saved_fit_is_whole(case):
    _, x, results = case
    other = CopulaParetoModel(
        1000 * x[::-1, ::-1], exog=3 - 7 * Z[::-1], quantiles="auto"
    ).fit()
    expected = results.predict([-2, 1], "quantile", 0.95)
    assert_allclose(
        other.predict([17, -4], "quantile", 0.95), 1000 * expected[:, ::-1], rtol=2e-3
    )
    results.save(file := io.BytesIO())
    loaded = ParetoResults.load(io.BytesIO(file.getvalue()))
    assert_allclose(loaded.predict([-2, 1], "quantile", 0.95), expected)
    assert_allclose(loaded.model.loglike(loaded.params), results.llf)
    assert (loaded.model.endog == x).all()


def test_a_given_threshold_has_a_body_that_follows_the_row():
    x = LAW.rvs(8000, 1) * np.exp(0.7 * Z[:, None])
    results = CopulaParetoModel(x, exog=Z, thresholds=(40, 15)).fit()
    true = np.outer(np.exp([-1.4, 0, 1.4]), [m.median() for m in LAW.marginals()])
    assert_allclose(results.predict([-2, 0, 2], "quantile", 0.5), true, rtol=0.12)
    assert_allclose(results.resid[Z < -1].mean(axis=0), 1, atol=0.06)


def test_rows_grouped_by_a_covariate_are_no_runs():
    z = np.tile(np.repeat([-1.0, 0, 1, 0], 13), 150)
    x = LAW.rvs(len(z), 0) * np.exp(z[:, None])
    for keywords in ({"quantiles": "auto"}, {"thresholds": (70, 25)}):
        CopulaParetoModel(x, exog=z, **keywords).fit()  # a warning would be an error


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("quantiles", [None, "auto"])
@pytest.mark.study
def test_a_deductible_goes_with_covariates_and_zeros(zeros, quantiles):
    def recorded(z, seed):
        x = LAW.rvs(len(z), seed) * np.exp(0.4 * z[:, None])
        x[:, 1] *= np.random.default_rng(seed + 1).random(len(z)) > 0.3 * zeros
        return x[x[:, 0] > 5], z[x[:, 0] > 5]

    x, z = recorded(Z, 1)
    models = compare_models(
        x, exog=z, truncation=(5, None), models="all", quantiles=quantiles
    )
    for row, rows in (([-1.5], np.full(200_000, -1.5)), (None, np.tile(Z, 25))):
        many, law = recorded(rows, 3)[0], models.get_distribution(row)
        point = np.quantile(many, [0.9], axis=0)[0]
        assert_allclose(
            1 / law.return_period(point), (many > point).all(axis=1).mean(), rtol=0.2
        )
    notes = models.results[models.best].summary(method="wald").as_csv()
    assert ("recorded rows only" in notes) == bool(zeros or quantiles)


def test_the_recorded_rows_do_not_keep_the_ground_up_dependence():
    x = LAW.rvs(2000, 0) * np.exp(0.3 * Z[:2000, None])
    kept = x[:, 0] > 5
    model = CopulaParetoModel(
        x[kept], exog=Z[:2000][kept], truncation=(5, None), quantiles="auto"
    )
    with pytest.raises(ValueError, match="dependence cannot be fixed"):
        model.fit(fixed={"theta": 1.5})
    assert model.fit(fixed={"gamma1": 0.3}).converged


def test_deductibles_above_the_thresholds_are_refused_with_advice_that_works():
    x, d = LAW.rvs(8000, 0) * np.exp(0.3 * Z[:, None]), np.resize([2.0, 100, 100], 8000)
    x, z, d = (part[x[:, 0] > d] for part in (x, Z, d))
    with pytest.raises(DataError, match="as a covariate"):
        CopulaParetoModel(x, exog=z, truncation=(d, None), quantiles="auto")
    CopulaParetoModel(
        x, exog=np.c_[z, np.log(d)], truncation=(d, None), quantiles="auto"
    )


@pytest.mark.parametrize("way", ["limits", "censored"])
def test_caps_go_with_thresholds_that_follow(way):
    x = LAW.rvs(8000, 1) * np.exp(0.7 * Z[:, None])
    caps = np.random.default_rng(2).choice([60, 150, 1000], 8000)
    keywords = {way: (caps if way == "limits" else x[:, 0] >= caps, None)}
    x[:, 0] = np.minimum(x[:, 0], caps)
    results = CopulaParetoModel(x, exog=Z, quantiles="auto", **keywords).fit()
    for level in (0.5, 0.99):
        true = np.exp([-1.4, 1.4]) * LAW.marginals()[0].ppf(level)
        assert_allclose(
            results.predict([-2, 2], "quantile", level)[:, 0], true, rtol=0.2
        )


def test_a_comparison_takes_a_formula_or_the_dummies_that_are_advised(table):
    options = {"models": ["gumbel"], "quantiles": "auto"}
    with pytest.raises(DataError, match=r"formula=.*drop_first=True"):
        compare_models(table[["a", "b"]], exog=table[["line"]], **options)
    dummies = pd.get_dummies(table[["line"]], drop_first=True)
    assert_allclose(
        compare_models(table, formula="a + b ~ line", **options)
        .results["gumbel"]
        .params,
        compare_models(table[["a", "b"]], exog=dummies, **options)
        .results["gumbel"]
        .params,
    )


def test_a_ratio_test_compares_fits_at_the_same_thresholds(table):
    table["noise"] = Z[:500]
    none, some, more = (
        CopulaParetoModel.from_formula(f"a + b ~ {terms}", table, quantiles=0.7).fit()
        for terms in ("1", "age", "age + noise")
    )
    assert some.compare_lr_test(none)[1] < 1e-3 < more.compare_lr_test(some)[1]


def test_format_6_still_opens():
    """Never write this file again."""
    loaded = ParetoResults.load(
        Path(__file__).parents[1] / "results/format6_moving.pickle"
    )
    true = np.outer(np.exp([-1, 1]), [m.ppf(0.8) for m in LAW.marginals()])
    assert_allclose(loaded.predict([-1, 1], "quantile", 0.8), true, rtol=0.4)
    assert_allclose(loaded.model.loglike(loaded.params), loaded.llf)
