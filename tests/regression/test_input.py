"""Tables of covariates, formulas, and what is wrong with either."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaParetoModel, exceedances
from bvpa_models.exceptions import DataError

formula = CopulaParetoModel.from_formula


def test_every_form_of_exog_gives_the_same_fit(table):
    polars = pytest.importorskip("polars")
    pair, age = table[["a", "b"]], table["age"]
    expected = formula("a + b ~ age", table).fit().params
    assert list(expected.index[7:]) == ["scale1:age", "scale2:age"]
    forms = [
        age,
        age.to_numpy(),
        age.sort_values().to_frame().assign(const=1),
        np.c_[np.ones(500), age],
        {"age": age.tolist()},
        polars.DataFrame({"age": age.tolist()}),
        (age, age.copy()),
        {"b": age, "a": age},
    ]
    before = table.copy()
    for exog in forms:
        assert_allclose(
            CopulaParetoModel(pair, exog=exog).fit().params, expected, rtol=1e-6
        )
    for data in (table.to_dict("list"), polars.DataFrame(table.to_dict("list"))):
        assert_allclose(
            formula(["a ~ age", "b ~ age"], data).fit().params, expected, rtol=1e-6
        )
    pd.testing.assert_frame_equal(table, before)
    assert_allclose(
        formula("a + b ~ 1", table).fit().params, CopulaParetoModel(pair).fit().params
    )


@pytest.mark.parametrize("kind", [object, "category", "string"])
def test_new_rows_are_coded_as_the_fitted_ones_were(table, kind):
    def decades(age):
        return age / ten

    ten, table["line"] = 10, table["line"].astype(kind)
    model = formula(
        ["a ~ bs(age, df=4) + C(line)", "np.sqrt(b) ~ center(decades(age)) * line"],
        table,
        quantiles=(None, 0.5),
    )
    results = model.fit()
    assert "scale1:C(line)[T.ship]" in results.params
    some = table.query("line == 'ship'").iloc[:3]
    assert_allclose(results.predict(some), results.predict().loc[some.index])
    assert results.predict(some).index.equals(some.index)
    assert_allclose(results.predict(some.iloc[0]), results.predict(some)[:1])


def test_missing_values_drop_the_same_rows_everywhere(table):
    table["limit"] = np.where(table["age"] > 50, 30.0, 20)
    holed = table.copy()
    for row, name in enumerate(["a", "age", "line", "limit"]):
        holed.loc[1000 - row, name] = np.nan
    holed.loc[996, "age"] = -1
    text = "a + b ~ np.log(age) + line"
    dropped = formula(text, holed, missing="drop", limits={"a": holed["limit"]}).fit()
    kept = formula(text, table.iloc[5:], limits={"a": table["limit"].iloc[5:]}).fit()
    assert_allclose(dropped.params, kept.params)
    assert dropped.resid.index.equals(table.index[5:])
    with pytest.raises(DataError, match=r"missing.*'age'.*row 999"):
        formula(text, holed.iloc[1:])


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (
            lambda t: t[["age"]].assign(months=12 * t["age"] + 1),
            "'months' is collinear",
        ),
        (lambda t: pd.get_dummies(t["line"]), "'ship' is collinear"),
        (lambda t: t[["line"]], "'line' holds text.*from_formula"),
        (lambda t: t[["line"]].astype("category"), "'line'.*from_formula"),
        (lambda t: pd.to_datetime(t["age"], unit="D"), "'age' holds a date"),
        (lambda t: t["age"].iloc[1:], "'age'.*500 rows"),
        (lambda t: t["age"].reset_index(drop=True), "index of the covariate 'age'"),
        (lambda t: t["age"].mask(t["age"] > 79, np.inf), "'age' has infinite"),
        (lambda t: t[["age", "age"]], "named 'age'"),
        (lambda t: np.random.default_rng(0).random((500, 200)), "Too many covariates"),
        (lambda t: 3, "must be a table"),
    ],
)
def test_bad_covariates(table, exog, message):
    with pytest.raises(DataError, match=message):
        CopulaParetoModel(table[["a", "b"]], exog=exog(table))


@pytest.mark.parametrize("level", ["home", "ship"])
def test_a_category_must_show_its_scale(table, level):
    chosen = table["line"] == level
    with pytest.raises(
        DataError, match=r"line\[T.ship\].*no uncensored values in column 'a'"
    ):
        formula("a + b ~ line", table, censored={"a": chosen})
    table.loc[chosen, "b"] /= 100
    with pytest.raises(DataError, match="above the threshold in column 'b'"):
        formula("a + b ~ line", table, thresholds=3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a ~ age", "two columns"),
        ("a + b", "two columns"),
        ("a + b ~ weight", "weight"),
        ("a + b ~ 0 + line", "intercept"),
        ("a + line ~ age", "holds text"),
    ],
)
def test_bad_formulas(table, text, message):
    with pytest.raises(DataError, match=message):
        formula(text, table)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"age": 30, "line": "space"}, "'line' has the level 'space'"),
        ({"age": 30}, "lack 'line'"),
        ({"age": np.nan, "line": "ship"}, "missing value in 'age'"),
        ({"age": -1, "line": "ship"}, "np.log"),
        ({"age": [], "line": []}, "no rows"),
        ([30, "ship"], "table or a dict"),
    ],
)
def test_bad_new_rows(table, row, message):
    results = formula("a + b ~ np.log(age) + line", table).fit()
    with pytest.raises(DataError, match=message):
        results.get_distribution(row)


def test_what_cannot_have_covariates(table):
    pair = table[["a", "b"]]
    with pytest.raises(ValueError, match="whole table"):
        CopulaParetoModel(exceedances(pair, 1), exog=table["age"])
    with pytest.raises(ValueError, match="no covariates"):
        CopulaParetoModel(pair).fit().predict({"age": 1})
    results = CopulaParetoModel(pair, exog=table[["age"]].assign(year=2020)).fit()
    with pytest.raises(DataError, match="'year' was 2020 in every row"):
        results.predict({"age": 30, "year": 2030})
