"""Turn whatever holds numbers into floats, or say what it holds instead."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError


def from_other_library(data: Any) -> Any:
    """Copy a table or a column of Polars, Arrow or the like into pandas.

    Names and categories are kept. The new index is not the user's, and aligns nothing.
    """
    if isinstance(data, pd.DataFrame) or not hasattr(type(data), "columns"):
        return _from_other_column(data)
    if hasattr(type(data), "column_names"):  # narwhals knows no Arrow record batch
        columns = pd.DataFrame(dict(enumerate(x.to_pandas() for x in data.columns)))
        return columns.set_axis(data.column_names, axis=1)
    import narwhals  # slow to import, and most users never need it

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        raise DataError("The data are a lazy table. Call collect() or compute() on it.")
    if not isinstance(frame, narwhals.DataFrame):
        return data
    return pd.DataFrame({x.name: _from_narwhals(x) for x in frame.iter_columns()})


def _from_other_column(column: Any) -> Any:
    """Return another library's column as a Series, and anything else as it is."""
    if hasattr(type(column), "to_pylist"):  # Arrow
        return column.to_pandas()
    is_own = isinstance(column, pd.Series | pd.Index)
    if is_own or not hasattr(type(column), "to_list"):
        return column
    import narwhals

    series = narwhals.from_native(column, pass_through=True, allow_series=True)
    return _from_narwhals(series) if isinstance(series, narwhals.Series) else column


def _from_narwhals(series: Any) -> pd.Series:
    native, kind = series.to_native(), str(series.dtype)
    if hasattr(native, "to_pylist"):
        return native.to_pandas()
    if kind.startswith("Enum"):
        levels = native.dtype.categories.to_list()
        values = pd.Categorical(series.to_list(), levels, ordered=True)
    elif series.dtype.is_float() or (series.dtype.is_integer() and "128" not in kind):
        values = series.to_numpy()
    else:
        values = pd.Series(series.to_list(), dtype=object)
    return pd.Series(values, name=series.name or None)


def without_index(value: Any) -> Any:
    """Turn another library's column into an array, whose rows go by position."""
    column = value if hasattr(type(value), "columns") else _from_other_column(value)
    return value if column is value else column.array


def with_categories(column: pd.Series) -> pd.Series:
    """Turn an Arrow dictionary that pandas holds into pandas' own categories."""
    if not hasattr(getattr(column.dtype, "pyarrow_dtype", None), "index_type"):
        return column
    values = column.array.__arrow_array__().to_pandas().array
    return pd.Series(values, column.index, name=column.name)


def as_named(table: Any) -> Any:
    """Turn any table that names its columns into a DataFrame, and leave the rest."""
    table = from_other_library(table)
    if isinstance(table, Mapping):
        return pd.DataFrame({name: without_index(x) for name, x in table.items()})
    has_fields = isinstance(table, np.ndarray) and table.dtype.names
    return pd.DataFrame(table) if has_fields else table


def as_frame(endog: Any) -> tuple[pd.DataFrame, bool]:
    """Return a two-column frame, and whether its labels are the user's."""
    endog = as_named(endog)
    if isinstance(endog, pd.DataFrame):
        if endog.shape[1] != 2:
            found = ", ".join(repr(str(name)[:40]) for name in endog.columns[:6])
            remedy = (
                "If they were read from a file, check its separator and header row."
                if endog.shape[1] < 2
                else "Select the pair to model, as in data[['a', 'b']]."
            )
            raise DataError(
                f"The data must have two columns, but have {endog.shape[1]}: {found}. "
                + remedy
            )
        return endog, True
    # Objects keep a list's booleans and text from turning into something else.
    array = np.asarray(endog, object if isinstance(endog, list | tuple) else None)
    if array.ndim != 2 or array.shape[1] != 2:
        turned = array.ndim == 2 and len(array) == 2
        raise DataError(
            f"The data must have two columns, shape (n, 2), but this "
            f"{type(endog).__name__} has shape {array.shape}. "
            + ("Transpose it." if turned else "Pass one pair of numbers in each row.")
        )
    frame = pd.DataFrame(
        array, dtype=object if array.dtype == object else None, copy=False
    )
    if np.ma.is_masked(endog):
        frame = frame.astype(float if array.dtype.kind in "fiu" else object)
        frame = frame.mask(np.ma.getmaskarray(endog))
    return frame, False


def has_index(endog: Any) -> bool:
    """Say whether the rows' labels are the user's, and can align other input."""
    parts = endog.values() if isinstance(endog, Mapping) else [endog]
    return any(isinstance(part, pd.Series | pd.DataFrame) for part in parts)


def as_floats(column: pd.Series, name: str) -> Array:
    """Convert a column to floats, with NaN where it is missing."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    # A wrong dtype shows in its first value, so do not convert a million of them.
    if column.dtype.kind in "bcmM":
        _refuse_objects(column.dropna().head(1).astype(object), name)
    column = column.astype(object)
    _refuse_objects(column, name)
    try:
        return np.where(column.isna(), np.nan, column).astype(float)
    except (ArithmeticError, ValueError) as error:
        raise DataError(
            f"A value in {name} does not fit a float ({error}). Correct or remove it."
        ) from None


def _is_allowed(kind: type) -> bool:
    """Say whether a type's values are numbers or missing."""
    absent = kind in (type(None), type(pd.NA), type(pd.NaT))
    number = issubclass(kind, Real | Decimal)
    return absent or (number and not issubclass(kind, bool | np.timedelta64))


def _refuse_objects(column: pd.Series, name: str) -> None:
    """Raise for the first value that is not a number."""
    values = column.tolist()
    wrong = {kind for kind in set(map(type, values)) if not _is_allowed(kind)}
    if not wrong:
        return
    rows = [i for i, value in enumerate(values) if type(value) in wrong]
    # One "1,200" makes pandas read its whole column as text: show that value.
    row = next((i for i in rows if not parses(values[i])), rows[0])
    raise _not_a_number(values[row], column.index[row], name)


def parses(value: Any) -> bool:
    """Say whether a value is text that pandas would read as a number."""
    try:
        float(value)
    except (TypeError, ValueError, ArithmeticError):
        return False
    return isinstance(value, str) and value.isascii() and "_" not in value


def _not_a_number(value: Any, row: Any, name: str) -> DataError:
    if isinstance(value, str | bytes):
        kind = "text"
        remedy = (
            "Convert the column to numbers, with pandas.to_numeric or by reading "
            "the file with the right thousands=, decimal=, na_values= and header=."
        )
    elif isinstance(value, bool | np.bool_):
        kind, remedy = "a boolean", "Select a column of amounts or durations instead."
    elif isinstance(value, dt.timedelta | np.timedelta64):
        kind = "a duration"
        remedy = "Convert it to numbers, as with .dt.total_seconds()."
    elif isinstance(value, dt.date | dt.time | np.datetime64 | pd.Period):
        kind, remedy = "a date", "Convert dates to numbers, such as days since a start."
    else:
        kind, remedy = f"a {type(value).__name__}", "Convert it to a real number."
    return DataError(f"Row {row} of {name} holds {kind}, {value!r:.60}. {remedy}")
