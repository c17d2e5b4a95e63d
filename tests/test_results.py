"""The statsmodels face of the results, and the summary."""

import csv
import inspect
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import fit, shocks
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col
from statsmodels.iolib.table import SimpleTable

from bvpa_models import (
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaParetoModel,
    ParetoResults,
    compare_models,
)
from bvpa_models.exceptions import TiedMinimumWarning
from bvpa_models.models.shock.kernel import NAMES


def test_criteria_count_seven_parameters(claims):
    results = fit(claims)
    assert (results.nobs, results.df_model, results.df_resid) == (1500, 7, 1493)
    assert results.llf == results.distribution.logpdf(claims).sum()
    assert_allclose(
        [results.aic, results.bic], -2 * results.llf + np.array([14, 7 * np.log(1500)])
    )


def test_output_is_labelled_like_the_input(x):
    for data, kinds in ((x, np.ndarray), (pd.DataFrame(x), pd.Series | pd.DataFrame)):
        results = fit(data)
        outputs = results.params, results.bse, results.conf_int(), results.cov_params()
        assert all(isinstance(output, kinds) for output in outputs)
    assert all(tuple(output.index) == NAMES for output in outputs)
    assert tuple(results.bootstrap().params.columns) == NAMES


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame])
def test_covariance_and_its_selections(x, wrap):
    results = fit(wrap(x))
    cov = np.cov(results.bootstrap().params, rowvar=False)
    assert_allclose(results.cov_params(), cov, rtol=1e-8)
    assert_allclose(results.bse, np.sqrt(np.diag(cov)))
    assert_allclose(results.cov_params(column=2), cov[2, 2])
    assert_allclose(results.cov_params(column="alpha0"), cov[4, 4])
    assert_allclose(results.cov_params(column=[2, 3]), cov[2:4, 2:4])
    assert_allclose(results.cov_params(column=("sigma1", "sigma2")), cov[2:4, 2:4])
    assert_allclose(results.cov_params([0, 0, 0, 0, 1, 1, 0]), cov[4:6, 4:6].sum())


def test_every_inherited_method_is_ours_or_known_to_be_right():
    right = {"nloglike", "endog_names", "exog_names", "use_t"}
    pairs = [
        (BivariateParetoModel, GenericLikelihoodModel),
        (ParetoResults, LikelihoodModelResults),
    ]
    for ours, base in pairs:
        own = {
            name
            for cls in ours.__mro__
            if cls not in base.__mro__
            for name in vars(cls)
        }
        assert {name for name in dir(base) if name[0] != "_"} - own <= right


@pytest.mark.parametrize(
    "call",
    [
        lambda r: r.t_test("mu1 = 0"),
        lambda r: r.wald_test(np.eye(7)),
        lambda r: r.model.hessian(r.params),
        lambda r: r.model.score(r.params),
    ],
)
def test_meaningless_methods_say_what_to_use(x, call):
    with pytest.raises(NotImplementedError, match=r"conf_int|distribution"):
        call(fit(x))


def table_row(summary, name):
    return next(
        row for row in csv.reader(io.StringIO(summary.as_csv())) if row[0] == name
    )


def test_summary_content(claims):
    results = fit(claims)
    summary = results.summary(0.1, nrep=200, rng=4)
    text = " ".join(str(summary).split())
    for part in (
        "mod1",
        "Converged: yes",
        "200 (0 failed)",
        "Seed: 4",
        "not comparable",
    ):
        assert part in text
    for part in ("Maximum Likelihood", "P>|z|", "nan"):
        assert part not in text
    spread = results.bootstrap(200, 4).params["alpha0"].std()
    expected = [
        results.params["alpha0"],
        spread,
        *results.conf_int(0.1, nrep=200, rng=4).loc["alpha0"],
    ]
    assert_allclose(np.array(table_row(summary, "alpha0")[1:], float), expected, 1e-2)
    assert table_row(summary, "observed")[1] == "0"
    assert table_row(summary, "expected")[1] == "422.9"
    assert max(map(len, str(summary).splitlines())) <= 78


@pytest.mark.filterwarnings("ignore:The columns are negatively")
def test_summary_notes(x):
    heavy = shocks((0, 0, 1, 1, 0.3, 0.3, 3), 500, 0)[0]
    assert "mean of column 0 (x1) is infinite" in str(fit(heavy).summary(nrep=40))
    x[:, 0], x[:, 1] = np.sort(x[:, 0]), np.sort(x[:, 1])[::-1]
    assert "alpha0 is estimated at its boundary" in str(fit(x).summary(nrep=40))


def test_extreme_magnitudes_stay_readable(x):
    results = fit(x * [1e-9, 1] + [0, 1e9])
    summary, bounds = results.summary(), results.conf_int()
    for k in (1, 2):
        printed = np.array(table_row(summary, NAMES[k])[3:], float)
        assert_allclose(printed, bounds[k], rtol=0, atol=0.05 * np.ptp(bounds[k]))


def test_column_names_stay_text(x):
    names = ["=1+1,<script>&", "\\input{a}_%$\n"]
    summary = fit(pd.DataFrame(x, columns=names)).summary(nrep=40)
    assert "<script>" not in summary._repr_html_()
    assert "=1+1,&lt;script&gt;&amp;" in summary.as_html()
    assert "\\input" not in summary.as_latex()
    assert r"\textbackslash{}input\{a\}\_\%\$" in summary.as_latex()
    assert table_row(summary, "Column 1:")[1] == "'" + names[0]
    assert "$\\n" in summary.as_text()


def test_command_line(claims, tmp_path):
    command = [sys.executable, "-m", "bvpa_models"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed == f"{fit(claims).summary()}\n"


def test_what_a_statsmodels_user_types(x, claims):
    model, start = BivariateParetoModel(x), [0, 0, 2, 1, 0.3, 0.4, 0.5]
    for results in (
        model.fit(start, retall=True, disp=0),
        model.fit(start, "mod3", retall=True),
    ):
        assert_allclose(results.mle_retvals["allvecs"][0][4:], start[4:])
        assert results.converged is True
    assert results.mle_settings["method"] == "mod3"
    fits = [
        fit(claims),
        CopulaParetoModel(claims).fit(start, disp=0),
        BlockBasuParetoModel(claims).fit(disp=0),
    ]
    assert fits[0].pvalues.isna().all() and fits[0].tvalues.isna().all()
    assert "params" in dict(inspect.getmembers(results)) and not hasattr(
        results, "population"
    )
    assert f"{fits[0].params['alpha0']:.4f}" in str(summary_col(fits[:2]))
    with pytest.raises(ValueError, match="alpah0"):
        model.loglike(fits[0].params.rename({"alpha0": "alpah0"}))


def test_rng_is_scipys_name_for_the_seed(law):
    assert_allclose(law.rvs(3, rng=1), law.rvs(3, random_state=1))
    with pytest.raises(ValueError, match="only one"):
        law.rvs(3, 1, rng=1)


def test_warnings_point_at_the_caller():
    x = shocks((0, 0, 1, 1, 0, 2, 2), 400, 0)[0]
    x[:40, 0] = 0
    for call in (lambda: fit(x), lambda: compare_models(x)):
        with pytest.warns(TiedMinimumWarning) as caught:
            call()
        assert [Path(one.filename).parent.name for one in caught] == ["tests"]


def test_each_table_escapes_and_edits_show(x):
    summary = fit(pd.DataFrame(x, columns=["<i>x", "=1+1"])).summary(nrep=40)
    table = summary.tables[0]
    assert "<i>" not in table.as_html() + table._repr_html_() + table.as_latex_tabular()
    assert ",'=1+1" in table.as_csv()
    table[0][1].data = "<edited>"
    summary.tables.pop(1)
    summary.tables.append(SimpleTable([["<b>"]], ["mine"], ["row"]))
    assert "<edited>" in str(summary) and "std err" not in str(summary)
    assert "&lt;b&gt;" in summary.as_html() and "mine" in summary.as_latex()


@pytest.mark.filterwarnings("ignore:The fit misses")
def test_summary_sets_observed_beside_fitted_dependence(claims, x):
    summary = BlockBasuParetoModel(claims).fit().summary(nrep=40)
    joint = (claims > claims.quantile(0.95)).all(axis=1).sum()
    assert table_row(summary, "in the data")[1:] == [
        f"{stats.kendalltau(*claims.T.values)[0]:.3f}",
        str(joint),
    ]
    assert "dependence disagrees" in summary.as_csv()
    assert "disagrees" not in fit(x).summary(nrep=40).as_csv()
    twins = np.random.default_rng(0).pareto(2, (500, 1)) * np.random.default_rng(
        1
    ).normal(1, 0.02, (500, 2))
    assert "disagrees" in " ".join(str(compare_models(twins)).split())


@pytest.mark.parametrize("method", ["pivotal", "wald"])
def test_summary_has_evds_rates_and_scales(claims, method):
    results = CopulaParetoModel(claims / 1e5, thresholds=(0.25, 0.1)).fit()
    summary, rate = (
        results.summary(method=method, nrep=199),
        (claims["Loss"] > 25_000).mean(),
    )
    scale, _, lower, upper = map(float, table_row(summary, "excess scale of Loss")[1:])
    assert scale == 0.4684 and 0.35 < lower < 0.43 and 0.51 < upper < 0.6
    error = np.sqrt(rate * (1 - rate) / 1500)
    found = np.array(table_row(summary, "exceedance rate of Loss")[1:], float)
    assert_allclose(
        found[[0, 2, 3]], rate + error * np.array([0, -1.96, 1.96]), atol=0.006
    )
    assert_allclose(found[1], error, rtol=0.2)


def test_predictions_and_residuals_need_no_covariates(x):
    results = fit(x)
    margins = results.get_distribution().marginals()
    assert_allclose(
        results.predict(which="quantile", at=0.9)[7], [m.ppf(0.9) for m in margins]
    )
    assert_allclose(results.resid[:, 1], -margins[1].logsf(x[:, 1]), atol=1e-12)


@pytest.mark.parametrize("quantiles", [0.8, (0.8, None)])
def test_a_threshold_fit_leads_with_its_tail(claims, quantiles):
    results = CopulaParetoModel(claims, quantiles=quantiles).fit()
    summary = results.summary()
    first = {row[0].data: row[1].data for row in summary.tables[1][1:]}
    threshold, (mu, _, scale, _, gamma, _, _) = (
        claims["Loss"].quantile(0.8),
        results.params,
    )
    assert [*first][:2] == ["threshold of Loss", "exceedance rate of Loss"]
    assert_allclose(
        [float(value) for value in first.values() if value][:3],
        [
            threshold,
            (claims["Loss"] > threshold).mean(),
            scale + gamma * (threshold - mu),
        ],
        rtol=2e-3,
    )
    assert {"gamma1", "theta"} <= first.keys() and not {"mu1", "scale1"} & first.keys()
    assert ("mu2" in first) == (quantiles != 0.8)
    text = " ".join(str(summary).split())
    assert "Iterations" not in text and "below a threshold as tied" in text
