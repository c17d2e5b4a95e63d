import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import fit
from numpy.testing import assert_allclose, assert_array_equal

from bvpa_models import BivariateParetoModel, BlockBasuParetoModel
from bvpa_models.exceptions import DataError, NoEstimateError, TiedMinimumWarning


def read_only(frame):
    array = frame.to_numpy(copy=True)
    array.flags.writeable = False
    return array


CONTAINERS = {
    "list": lambda d: d.to_numpy().tolist(),
    "tuples": lambda d: list(d.itertuples(index=False)),
    "dict": lambda d: d.to_dict("list"),
    "integers": lambda d: d.to_numpy(np.uint32),
    "float32": lambda d: d.to_numpy(np.float32),
    "masked": lambda d: np.ma.masked_invalid(d.to_numpy()),
    "read-only": read_only,
    "records": lambda d: d.to_records(index=False),
    "nullable": lambda d: d.astype({"Loss": "Int64", "ALAE": "Float64"}),
    "object": lambda d: d.astype(object),
    "category": lambda d: d.astype("category"),
    "Decimal": lambda d: d.map(Decimal),
    "same labels": lambda d: d.set_axis(["a", "a"], axis=1),
    "odd labels": lambda d: d.set_axis([0, None], axis=1),
    "two levels": lambda d: d.set_axis(
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), axis=1
    ),
    "same index": lambda d: d.set_axis([7] * len(d)),
}


@pytest.mark.parametrize("convert", CONTAINERS.values(), ids=CONTAINERS)
def test_containers_give_the_same_fit(convert, claims):
    results = fit(convert(claims))
    assert_allclose(results.params, fit(claims).params, rtol=1e-10)
    assert "-32807.99" in str(results.summary(nrep=40))


def with_value(frame, value):
    frame = frame.astype(object)
    frame.loc[57, "ALAE"] = value
    return frame


BAD = {
    "one column": (lambda d: d[["Loss"]], "two columns.*separator"),
    "three columns": (lambda d: d.assign(c=1), "two columns.*Select"),
    "series": (lambda d: d["Loss"], r"two columns.*\(1500,\)"),
    "transposed": (lambda d: d.to_numpy().T, "Transpose"),
    "ragged": (lambda d: [[1, 2], [3]], "two columns"),
    "file name": (lambda d: "claims.csv", "two columns"),
    "few rows": (lambda d: d.head(4), "Too few rows"),
    "no rows": (lambda d: d.head(0), "Too few rows"),
    "constant": (lambda d: d.assign(ALAE=3), "'ALAE' is 3.*constant"),
    "infinity": (lambda d: with_value(d, -np.inf), "infinite.*'ALAE'.*row 57"),
    "placeholder": (lambda d: with_value(d, 1e308), "'ALAE'.*placeholders"),
    "huge integer": (lambda d: with_value(d, 10**400), "'ALAE' does not fit"),
    "None": (lambda d: with_value(d, None), "'ALAE'.*row 57.*missing='drop'"),
    "NA": (lambda d: with_value(d, pd.NA).astype("Float64"), "missing.*row 57"),
    "masked": (
        lambda d: np.ma.masked_equal(d.to_numpy(int), 24),
        "missing.*column 0.*row 1",
    ),
    "thousands": (lambda d: with_value(d, "1,200"), "Row 57 of column 'ALAE'.*'1,200'"),
    "all text": (
        lambda d: with_value(d, "3,5").astype({"ALAE": str}),
        "Row 57.*'3,5'.*decimal",
    ),
    "numeric text": (lambda d: d.astype(str), "Row 0 of column 'Loss' holds text"),
    "one boolean": (
        lambda d: with_value(d, True).to_numpy().tolist(),
        "Row 57.*boolean",
    ),
    "booleans": (lambda d: d.assign(ALAE=d["ALAE"] > 9), "Row 0.*'ALAE'.*boolean"),
    "dates": (lambda d: d.assign(ALAE=pd.Timestamp("2020")), "Row 0.*date.*2020"),
    "durations": (lambda d: d.astype(int).astype("m8[s]"), "duration.*total_seconds"),
    "complex": (lambda d: d.to_numpy() * 1j, "complex"),
}


@pytest.mark.parametrize(("spoil", "message"), BAD.values(), ids=BAD)
def test_bad_data_name_the_cause(spoil, message, claims):
    with pytest.raises(DataError, match=message):
        BivariateParetoModel(spoil(claims))


def test_a_file_without_a_header_does_not_lose_a_row_silently(x):
    frame = pd.read_csv(io.StringIO(pd.DataFrame(x).to_csv(header=False, index=False)))
    with pytest.warns(UserWarning, match="header=None"):
        BivariateParetoModel(frame)


def test_dropping_is_reported_and_keeps_no_infinity(claims):
    results = BivariateParetoModel(with_value(claims, None), missing="drop").fit()
    assert_allclose(results.params, fit(claims.drop(57)).params, rtol=1e-10)
    assert "dropped for missing values: 1." in str(results.summary(nrep=40))
    with pytest.raises(DataError, match="infinite"):
        BivariateParetoModel(with_value(claims, np.inf), missing="drop")
    with pytest.raises(ValueError, match="raise, drop"):
        BivariateParetoModel(claims, missing="ignore")


def test_the_callers_data_are_neither_changed_nor_shared(x):
    original = x.copy()
    model = BivariateParetoModel(x)
    model.fit("pmle").summary(nrep=40)
    assert_array_equal(x, original)
    x[:] = 0
    assert_array_equal(model.endog, original)


def test_misspelt_keywords(x):
    with pytest.raises(TypeError, match="mising"):
        BivariateParetoModel(x, mising="drop")
    with pytest.raises(TypeError, match="max_iter"):
        fit(x, max_iter=3)


@pytest.mark.parametrize("method", ["mod1", "mod3", "closed_form"])
def test_light_tail_names_its_column(method, claims):
    claims["ALAE"] = np.random.default_rng(0).uniform(size=len(claims))
    with pytest.raises(NoEstimateError, match=r"too light in column 'ALAE' \(.* 0.5"):
        fit(claims, method)


@pytest.mark.parametrize("model", [BivariateParetoModel, BlockBasuParetoModel])
def test_rows_at_the_minimum(model, claims):
    claims.loc[::8, "ALAE"] = 0
    with pytest.warns(TiedMinimumWarning, match="188 of 1,500 rows of column 'ALAE'"):
        results = model(claims).fit()
    assert results.params["sigma2"] > 1000
    claims.loc[300:] = 0
    with pytest.raises(NoEstimateError, match=r"no\s+interior maximum"):
        model(claims).fit()


@pytest.mark.parametrize(
    "method", ["mod1", "mod2", "mod3", "mod4", "closed_form", "mle"]
)
@pytest.mark.parametrize("factor", [1, 3.7])
def test_proportional_columns_give_the_boundary(method, factor, x):
    results = fit(x[:, :1] * [1, factor], method)
    assert_array_equal(results.params[5:], 0)
    assert_allclose(results.params[3] / results.params[2], factor)
    assert np.isfinite(results.llf)
    assert (np.diff(results.conf_int(nrep=100)) > 0).all()


def test_a_polars_frame_keeps_its_names_and_meets_the_checks(x):
    import polars as pl

    frame = pl.DataFrame({"a": x[:, 0], "b": x[:, 1], "n": range(len(x))})
    model = BivariateParetoModel(frame["a", "b"], censored={"a": frame["n"] < 9})
    assert model.endog_names == ["a", "b"]
    assert (
        model.fit().llf
        == BivariateParetoModel(x, censored=(np.arange(len(x)) < 9, None)).fit().llf
    )
    for kind, word in (
        (pl.Date, "a date"),
        (pl.Duration, "a duration"),
        (pl.Boolean, "a boolean"),
    ):
        with pytest.raises(DataError, match=word):
            BivariateParetoModel(frame.select("a", pl.col("n").cast(kind)))
