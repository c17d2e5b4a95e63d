"""How ``at`` is read does not depend on the number of rows, or on the library."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaParetoModel
from bvpa_models.exceptions import DataError


@pytest.fixture
def results(table):
    return CopulaParetoModel.from_formula("a + b ~ age", table).fit()


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_series_has_a_value_for_each_row(results, table, n):
    rows = table[:n]
    at = rows["a"]
    expected = results.predict(rows, "sf", np.c_[at, at])
    for given in (at, at[::-1], at.to_frame(), pl.Series(at.to_numpy())):
        assert_allclose(results.predict(rows, "sf", given), expected)
    with pytest.raises(DataError, match="index"):
        results.predict(rows, "sf", at.reset_index(drop=True))
    assert_allclose(
        results.predict(rows, "sf", pd.Series({"b": 4, "a": 3})),
        results.predict(rows, "sf", (3, 4)),
    )


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_columns_of_other_libraries_go_by_position(results, table, library, n):
    rows, module = table[:n], pytest.importorskip(library)
    make = module.DataFrame if library == "polars" else module.table
    other = make(rows[["b", "a"]].to_dict("list"))
    a, b = rows["a"], rows["b"]
    for given, meant in (
        (other, np.c_[a, b]),
        ((other["a"], other["b"]), np.c_[a, b]),
        ({"b": other["b"], "a": other["a"]}, np.c_[a, b]),
        (other["a"], np.c_[a, a]),
        (other.select(["a"]), np.c_[a, a]),
        (make({"b": [4], "a": [3]}), (3, 4)),
    ):
        assert_allclose(
            results.predict(rows, "sf", given), results.predict(rows, "sf", meant)
        )


def test_labels_that_name_both_the_rows_and_the_columns(table):
    pair = pd.DataFrame(table[["a", "b"]].to_numpy())
    results = CopulaParetoModel(pair, exog=table["age"].to_numpy()).fit()
    at = pd.Series([3, 4, 5])
    assert_allclose(
        results.predict([30, 40, 50], "sf", at),
        results.predict([30, 40, 50], "sf", np.c_[at, at]),
    )
    with pytest.raises(DataError, match="both the rows and the columns"):
        results.predict([30, 40], "sf", at[:2])
