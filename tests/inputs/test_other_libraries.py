"""A column of Polars or Arrow means what the same column of pandas does."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaParetoModel
from bvpa_models.exceptions import DataError

formula = CopulaParetoModel.from_formula
LINES = ["ship", "home", "unused", "motor"]


@pytest.fixture
def ours(table):
    return table.reset_index(drop=True).assign(
        line=lambda d: pd.Categorical(d["line"], LINES, ordered=True),
        hour=lambda d: (d.index % 24).astype("int8"),
        cap=lambda d: np.where(d.index % 2, 30.0, np.inf),
        a=lambda d: np.minimum(d["a"], d["cap"]),
        capped=lambda d: d["a"] == d["cap"],
        old=lambda d: d["age"] > 30,
    )


@pytest.fixture(params=["polars", "arrow", "batch"])
def theirs(request, ours):
    if request.param == "polars":
        types = {"line": pl.Enum(LINES), "hour": pl.Int8}
        return pl.DataFrame(ours.to_dict("list")).cast(types)
    pa = pytest.importorskip("pyarrow")
    kind = pa.Table if request.param == "arrow" else pa.RecordBatch
    return kind.from_pandas(ours)


def test_a_formula_keeps_the_order_of_levels(ours, theirs):
    text = "a + b ~ line + I(hour**2)"
    right = formula(text, ours, ours["old"]).fit()
    assert right.params.index[7] == "scale1:line[T.home]"
    columns = {name: theirs[name] for name in ours}
    for data in (theirs, columns):
        results = formula(text, data, theirs["old"]).fit()
        pd.testing.assert_series_equal(results.params, right.params)
        loaded = pickle.loads(pickle.dumps(results))
        assert_allclose(loaded.predict(data), right.predict(ours))


def test_a_column_of_the_caller(ours, theirs):
    own = theirs["hour"]  # noqa: F841
    assert_allclose(
        formula("a + b ~ I(own**2)", ours).fit().predict({"own": 20}),
        formula("a + b ~ I(hour**2)", ours).fit().predict({"hour": 20}),
    )


@pytest.mark.parametrize(
    ("keyword", "name"),
    [("censored", "capped"), ("limits", "cap"), ("truncation", "hour")],
)
def test_keywords(ours, theirs, keyword, name):
    pair = ours[["a", "b"]].set_axis(ours.index[::-1])
    if keyword == "truncation":
        pair["a"] += 24
    params = [0, 0, 20, 5, 0.3, 0.1, 1.6]
    right = CopulaParetoModel(pair, **{keyword: (ours[name].to_numpy(), None)})
    for given in ((theirs[name], None), {"a": theirs[name]}):
        model = CopulaParetoModel(pair, **{keyword: given})
        assert_allclose(model.loglikeobs(params), right.loglikeobs(params), rtol=1e-10)


def test_exog_keeps_its_name(ours, theirs):
    pair = ours[["a", "b"]].set_axis(ours.index[::-1])
    right = CopulaParetoModel(ours[["a", "b"]], exog=ours["age"]).fit()
    results = CopulaParetoModel(pair, exog=theirs["age"]).fit()
    assert results.params.index[7] == "scale1:age"
    assert_allclose(results.params, right.params)
    for rows in (theirs["age"], {"age": theirs["age"]}):
        assert_allclose(results.predict(rows), right.predict())
    with pytest.raises(DataError, match="categories"):
        CopulaParetoModel(pair, exog=theirs["line"])


def test_a_dictionary_of_integers_holds_categories(engine, table):
    pa = pytest.importorskip("pyarrow")
    table["zone"] = pd.Categorical(np.resize([10, 20, 30], 500), [30, 10, 20])
    right = formula("a + b ~ zone", table).fit()
    assert len(right.params) == 11
    arrow = pa.Table.from_pandas(table)
    for data in (arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype)):
        results = formula("a + b ~ zone", data).fit()
        pd.testing.assert_series_equal(results.params, right.params)
        assert_allclose(results.predict(data), right.predict())
        with pytest.raises(DataError, match="categories"):
            CopulaParetoModel(table[["a", "b"]], exog={"zone": data["zone"]})


@pytest.mark.parametrize("kind", [pl.Int8, pl.UInt64, pl.Int128, pl.Decimal(9, 2)])
def test_numbers_with_a_null(table, kind):
    table["w"] = table["age"].round().where(table.index != 700)
    other = pl.DataFrame(table.to_dict("list")).with_columns(
        pl.col("w").fill_nan(None).cast(kind)
    )
    assert_allclose(
        formula("a + b ~ I(w**2)", other, missing="drop").fit().params,
        formula("a + b ~ I(w**2)", table, missing="drop").fit().params,
    )
