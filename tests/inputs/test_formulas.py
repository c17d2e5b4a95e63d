"""New rows are coded as the fitted ones were, by either engine and after saving."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaParetoModel, ParetoResults
from bvpa_models.exceptions import DataError

formula = CopulaParetoModel.from_formula
pytestmark = pytest.mark.usefixtures("engine")


@pytest.mark.parametrize(
    "term", ["age - age.mean()", "age / age.std()", "age - age.min()", "age.rank()"]
)
def test_a_term_that_looks_at_other_rows_is_right_or_refused(table, term):
    results = formula(f"a + b ~ I({term})", table).fit()
    with pytest.raises(DataError, match=r"center\(x\)"):
        results.predict({"age": 10})
    if "min" in term:
        plain = formula("a + b ~ center(age)", table).fit()
        assert_allclose(
            results.predict({"age": 90}), plain.predict({"age": 90}), rtol=1e-5
        )


@pytest.mark.study
def test_a_new_process_predicts_from_a_saved_formula(table, engine, tmp_path):
    table["band"] = pd.cut(table["age"], [0, 40, 60, 99])
    table["date"] = pd.date_range("2020", periods=500)
    start, risk = pd.Timestamp("2020-06-01"), {"home": 1.0, "motor": 3.0, "ship": 4}  # noqa: F841
    levels = table["line"].unique()  # noqa: F841
    sides = [
        "band + I((date - start).dt.days)",
        "I(line.map(risk))",
        "C(line, levels=levels)",
    ]
    if engine == "patsy":
        from patsy import Treatment, bs  # noqa: F401

        sides.append("bs(age, df=4) + C(line, Treatment('ship'))")
    expected = []
    for k, side in enumerate(sides):
        results = formula(f"a + b ~ {side}", table).fit()
        results.save(tmp_path / f"{k}.fit", remove_data=True)
        expected.append(results.predict().iloc[:3])
    table.iloc[:3].to_pickle(tmp_path / "rows")
    script = (
        "import numpy as np, pandas as pd, bvpa_models as b; rows = "
        f"pd.read_pickle('rows');fits = [b.ParetoResults.load(f'{{k}}.fit') for k in "
        f"range({len(sides)})];np.save('found', [fit.predict(rows) for fit in fits])"
    )
    settings = {
        "SM_FORMULA_ENGINE": engine,
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | settings,
        check=True,
    )
    assert_allclose(np.load(tmp_path / "found.npy"), expected)
    assert ParetoResults.load(tmp_path / "0.fit").predict().index.equals(table.index)


def test_a_category_that_was_filtered_out_is_no_level(table):
    rest = table.astype({"line": "category"}).query("line != 'home'")
    assert_allclose(
        formula("a + b ~ line", rest).fit().params,
        formula("a + b ~ line", rest.astype({"line": object})).fit().params,
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda d: d,
        lambda d: d.date,
        lambda d: d.astype(str),
        lambda d: d.to_period("D"),
    ],
)
def test_dates_are_not_taken_as_categories(table, convert):
    table["day"] = convert(pd.date_range("2020", periods=5).repeat(100))
    with pytest.raises(DataError, match=r"dates.*C\(day.astype"):
        formula("a + b ~ np.log(age) + day", table)
    assert len(formula("a + b ~ C(day.astype(str))", table).exog_names) == 15


def test_unseen_levels_knots_and_local_variables(table):
    table["zone"], unit = np.arange(500) % 3, 10  # noqa: F841
    results = formula("a + b ~ C(zone) + bs(age / unit, df=3)", table).fit()
    assert_allclose(results.predict(table[:2]), results.predict()[:2])
    with pytest.raises(DataError, match=r"level.*7|7.*level"):
        results.predict({"zone": 7, "age": 50})
    with pytest.raises(DataError, match="beyond the knots"):
        results.predict({"zone": 1, "age": 99})
    assert results.predict(table[:0]).shape == (0, 2)


def test_values_are_aligned_by_their_names_and_index(table):
    results = formula("a + b ~ age", table).fit()
    expected = results.predict(table, "sf", table[["a", "b"]].to_numpy())
    assert_allclose(results.predict(table, "sf", table[["b", "a"]][::-1]), expected)
    for pair in (
        {"b": 4, "a": 3},
        pd.Series({"b": 4, "a": 3}),
        pd.DataFrame({"b": [4], "a": 3}),
    ):
        assert_allclose(
            results.predict(table, "sf", pair), results.predict(table, "sf", (3, 4))
        )
    with pytest.raises(DataError, match="index"):
        results.predict(table, "sf", table[["a", "b"]].reset_index(drop=True))


def test_a_subset_of_another_library(table):
    polars = pytest.importorskip("polars")
    other = polars.DataFrame(table.to_dict("list"))
    assert (
        formula("a + b ~ age", other, other["age"] > 50).nobs
        == (table["age"] > 50).sum()
    )
    with pytest.raises(DataError, match="subset"):
        formula("a + b ~ age", other, polars.col("age") > 50)
    with pytest.raises(DataError, match="Too few rows"):
        formula("a + b ~ age + line", table, table["age"] > 500)


def test_format_5_still_opens(table):
    """Never write this file again."""
    loaded = ParetoResults.load(
        Path(__file__).parents[1] / "results/format5_bands.pickle"
    )
    table["band"] = pd.cut(table["age"], [0, 40, 60, 99])
    assert_allclose(loaded.predict(table[:5]), loaded.predict()[:5])


def test_numbers_that_were_read_as_text_are_named(table):
    table["years"] = (np.arange(500) % 12).astype(str)
    table["years"] = table["years"].replace("11", "11+")
    with pytest.warns(UserWarning, match=r"'11\+'.*C\(years\)"):
        formula("a + b ~ years", table)
    assert len(formula("a + b ~ C(years)", table).exog_names) == 7 + 2 * 11
