"""What a regression's results say, test, predict and save."""

import io
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from bvpa_models import (
    BivariateParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    ParetoResults,
    compare_models,
    threshold_stability,
)
from bvpa_models.exceptions import DataError

formula, ROW = CopulaParetoModel.from_formula, {"age": 70, "line": "ship"}


def test_slopes_have_tests_and_the_other_parameters_do_not(table):
    results = formula("a + b ~ age", table.iloc[:200]).fit()
    z = (results.params / results.bse).iloc[7:]
    assert_allclose(results.tvalues.iloc[7:], z)
    assert_allclose(results.pvalues.iloc[7:], 2 * stats.norm.sf(abs(z)))
    assert results.pvalues.iloc[:7].isna().all()
    assert f"{z.iloc[0]:.2f}" in str(results.summary())
    assert_allclose(results.t_test("scale1:age = 0").tvalue, z.iloc[0])
    slopes, cov = results.params.iloc[7:], results.cov_params().iloc[7:, 7:]
    both = results.wald_test("scale1:age = 0, scale2:age = 0")
    assert_allclose(both.statistic, slopes @ np.linalg.solve(cov, slopes))
    with pytest.raises(NotImplementedError, match="conf_int"):
        results.t_test("theta = 1")
    errors = np.sqrt(np.diag(results.record.wald.covariance))
    assert_allclose(errors[2:], results.bse.iloc[2:], rtol=0.2)
    inverse = np.linalg.inv(-results.model.hessian(results.params)[2:, 2:])
    assert_allclose(errors[2:], np.sqrt(np.diag(inverse)), rtol=1e-2)


def test_the_likelihood_ratio_takes_only_nested_fits(table):
    full, less, other = (
        formula(f"a + b ~ {terms}", table).fit()
        for terms in ("age + line", "I(age / 10)", "np.log(age)")
    )
    statistic, pvalue, df = full.compare_lr_test(less)
    assert_allclose(
        [statistic, df, pvalue],
        [2 * (full.llf - less.llf), 4, stats.chi2.sf(statistic, 4)],
    )
    for first, second, message in (
        (full, other, "special case"),
        (less, full, "special case"),
        (full, formula("a + b ~ age", table.iloc[1:]).fit(), "rows"),
        (full, formula("a + b ~ age", table, copula="frank").fit(), "one copula"),
    ):
        with pytest.raises(ValueError, match=message):
            first.compare_lr_test(second)


def test_a_rows_law_and_its_predictions(table):
    results = formula("a + b ~ age", table).fit()
    p = results.params.to_numpy()
    expected = CopulaPareto(*p[:2], *p[2:4] * np.exp(70 * p[7:]), *p[4:7])
    assert_allclose(results.get_distribution(ROW).params, expected.params)
    margins = expected.marginals()
    assert_allclose(results.predict(ROW), [expected.mean()])
    assert_allclose(
        results.predict(ROW, "quantile", 0.9), [[m.ppf(0.9) for m in margins]]
    )
    assert_allclose(
        results.predict(ROW, "sf", (3, 4)), [[margins[0].sf(3), margins[1].sf(4)]]
    )
    scales = p[2:4] * np.exp(np.outer(table["age"], p[7:]))
    assert_allclose(
        results.resid, -stats.genpareto.logsf(table[["a", "b"]], p[4:6], p[:2], scales)
    )
    with pytest.raises(ValueError, match="get_distribution"):
        results.distribution  # noqa: B018


def test_predictions_above_thresholds_are_those_of_the_rows_population(table):
    results = formula("a + b ~ age + line", table, quantiles=0.7).fit()
    margins = results.get_distribution(ROW).marginals()
    for level in (0.1, 0.5, 0.99):
        found = results.predict(ROW, "quantile", level).to_numpy()
        assert_allclose(found, [[m.ppf(level) for m in margins]], rtol=5e-3)
        assert_allclose(results.predict(ROW, "sf", found), 1 - level)
    assert_allclose(results.predict(ROW), [[m.mean() for m in margins]], rtol=5e-3)
    assert all(
        stats.kstest(column, "expon").pvalue > 0.2
        for _, column in results.resid.items()
    )
    risk = results.interval(lambda d: d.marginals()[0].ppf(0.99), nrep=39, exog=ROW)
    assert_allclose(risk.estimate, found[0, 0])


def test_checks_see_only_the_dependence_that_covariates_leave():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(600, 1))
    x = CopulaPareto(0, 0, 1, 1, 0.2, 0.2, 1).rvs(600, rng) * np.exp(z)
    assert compare_models(x, models="all").best != "independence"
    for quantiles in (None, 0.6):
        models = compare_models(x, exog=z, models="all", quantiles=quantiles)
        assert models.best == "independence" and models.passes
        assert abs(models.results["gumbel"].record.dependence.tau) < 0.2
        assert not models.results["gumbel"].record.dependence.disagrees
    risk = models.average(lambda d: d.sf([20, -np.inf]), nrep=99, exog=[2])
    assert risk.lower < stats.genpareto.sf(20, 0.2, scale=np.exp(2)) < risk.upper
    assert len(models.interval(lambda d: d.sf([9, 9]), nrep=39, exog=[1])) == 5


def test_stability_follows_the_slopes(table):
    found = threshold_stability(
        table[["a", "b"]],
        quantiles=[0.5],
        model=CopulaParetoModel,
        exog=table["age"],
        nrep=39,
    )
    assert list(found["parameter"])[-2:] == ["rate1:age", "rate2:age"]


def test_names_stay_text(table):
    table["line"] = table["line"].replace("ship", "z<b>$\\x&")
    summary = formula("a + b ~ line", table).fit().summary(nrep=40)
    assert "<b>" not in summary.as_html() and "&lt;b&gt;" in summary.as_html()
    assert r"\textless{}b\textgreater{}\$" in summary.as_latex()


@pytest.mark.parametrize("remove_data", [False, True])
@pytest.mark.parametrize("model", [CopulaParetoModel, BivariateParetoModel])
def test_a_saved_formula_still_predicts(table, model, remove_data):
    knots, table["line"] = [40, 60], table["line"].astype("category")
    results = model.from_formula(
        "a + b ~ cr(np.log(age), df=3, constraints='center') + line + I(age > "
        "knots[0])",
        table,
    ).fit()
    results.bootstrap(40)
    results.save(file := io.BytesIO(), remove_data=remove_data)
    named = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module.split(".")[0])
            return super().find_class(module, name)

    del knots
    loaded = Spy(io.BytesIO(file.getvalue())).load()
    assert named - {"builtins"} == {"bvpa_models"}
    assert_allclose(
        loaded.predict(ROW, "quantile", 0.9), results.predict(ROW, "quantile", 0.9)
    )
    assert_allclose(loaded.bootstrap(40, 1).params, results.bootstrap(40, 1).params)
    assert_allclose(loaded.bootstrap(40).params, results.bootstrap(40).params)


def test_a_saved_formula_needs_its_own_functions_again(table):
    def shape(age):
        return age**2

    results = formula("a + b ~ shape(age)", table).fit()
    saved, expected = pickle.dumps(results), results.predict(ROW)
    assert_allclose(pickle.loads(saved).predict(ROW), expected)
    shape = np.sqrt  # noqa: F811, F841
    with pytest.raises(DataError, match="as they were"):
        pickle.loads(saved).predict(ROW)


def test_format_4_still_opens(table):
    """Never write this file again."""
    loaded = ParetoResults.load(
        Path(__file__).parents[1] / "results/format4_formula.pickle"
    )
    again = formula(
        "a + b ~ np.log(age) + line", table, thresholds=(table["a"].quantile(0.6), None)
    ).fit()
    assert_allclose(loaded.predict(ROW), again.predict(ROW), rtol=1e-4)
    assert loaded.conf_int(nrep=40).shape == (16, 2)


@pytest.mark.parametrize("model", [CopulaParetoModel, BivariateParetoModel])
@pytest.mark.filterwarnings("ignore:.*replicates have no finite")
def test_a_row_of_zeros_far_from_the_data_harms_nothing(table, model):
    table = table.iloc[:200]
    near, far, absurd = (
        model.from_formula(f"a + b ~ I(age + {k})", table).fit()
        for k in (0, 2000, -1e6)
    )
    assert_allclose(far.model.loglike(far.params), near.llf)
    text = absurd.summary(nrep=40).as_csv()
    assert "far outside the data" in text and "nan" not in text
    assert_allclose(absurd.t_test(np.eye(9)[7]).tvalue, near.tvalues.iloc[7], rtol=1e-3)
    assert_allclose(absurd.predict(ROW), near.predict(ROW), rtol=1e-5)


def test_columns_with_their_own_covariates_take_new_rows_by_name_or_as_a_pair(table):
    exog = {"a": table["age"], "b": np.sqrt(table["age"]).rename("root")}
    results = CopulaParetoModel(table[["a", "b"]], exog=exog).fit()
    expected = results.predict({"age": 30, "root": 7})
    for row in ([30, 7], ([30], [7]), {"a": {"age": 30}, "b": {"root": 7}}):
        assert_allclose(results.predict(row), expected)
    with pytest.raises(DataError, match="by name"):
        results.predict(np.array([30, 7]))


def test_the_net_is_quiet_when_rates_vary_widely():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(4000, 1))
    above = rng.random((4000, 2)) < special.expit(3 * z - 4)
    x = np.where(above, 1 + rng.pareto(3, (4000, 2)), rng.random((4000, 2)))
    assert not CopulaParetoModel(x, "frank", exog=z, thresholds=1).fit().record.cautions


def test_a_ratio_test_of_independence_allows_for_the_boundary(table):
    model = formula("a + b ~ age", table.iloc[:30])
    statistic, pvalue, _ = model.fit().compare_lr_test(model.fit(fixed={"theta": 1}))
    assert_allclose(pvalue, stats.chi2.sf(statistic, 1) / 2)
