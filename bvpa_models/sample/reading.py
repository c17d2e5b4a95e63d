"""Turn what users pass into two clean columns, or say what is wrong with it."""

import datetime as dt
import warnings
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..checks import one_of
from ..exceptions import DataError, HeaderWarning
from .record import Sample, column_name

MIN_ROWS = 10


def read(endog: Any, missing: str = "raise") -> Sample:
    """Validate and copy two columns of numbers."""
    one_of(missing, "missing", ("raise", "drop"))
    frame, labelled = _as_frame(endog)
    names = tuple(map(str, frame.columns)) if labelled else None
    x = np.empty((2, len(frame)))
    for j in (0, 1):
        x[j] = _as_floats(frame.iloc[:, j], column_name(names, j))

    index, dropped = frame.index, 0
    if not np.isfinite(x).all():
        _refuse(np.isinf(x), "infinite", "Correct or remove those rows.", names, index)
        absent = np.isnan(x)
        if missing == "raise":
            remedy = "Fill them, or pass missing='drop' to leave those rows out."
            _refuse(absent, "missing (NaN)", remedy, names, index)
        keep = ~absent.any(axis=0)
        x, index, dropped = x.compress(keep, axis=1), index[keep], int((~keep).sum())
    x.flags.writeable = False
    sample = Sample(x, names, index.copy() if labelled else None, dropped)
    check_spread(sample)
    _check_header(frame.columns)
    return sample


def _check_header(labels: pd.Index) -> None:
    """Warn if the column names look like a row of the data."""
    texts = [label for label in labels if _parses(label)]
    # Columns named by their position, or by consecutive years, are common and fine.
    if len(texts) == 2 and float(texts[1]) - float(texts[0]) != 1:
        warnings.warn(
            f"The columns are named {texts[0]!r} and {texts[1]!r}. If the file has no "
            "header, its first row was lost: read it with header=None.",
            HeaderWarning,
            stacklevel=4,
        )


def check_spread(sample: Sample) -> None:
    """Refuse too few rows, and columns that do not vary."""
    n = sample.values.shape[1]
    if n < MIN_ROWS:
        after = f" after dropping {sample.n_dropped:,}" if sample.n_dropped else ""
        raise DataError(
            f"Too few rows: there are {n}{after}, and a fit needs at least {MIN_ROWS}. "
            "Supply more data."
        )
    for j, column in enumerate(sample.values):
        low, high = float(column.min()), float(column.max())
        if low == high:
            raise DataError(
                f"Every value in {sample.column(j)} is {low:g}. A constant column has "
                "no tail to fit; check that you selected the right columns."
            )
        if not 1e-150 < high - low < 1e150:
            raise DataError(
                f"The values in {sample.column(j)} span {high - low:g}, which is too "
                "extreme to compute with. Check for placeholders, or change the units."
            )


def _as_frame(endog: Any) -> tuple[pd.DataFrame, bool]:
    """Return a two-column frame, and whether its labels are the user's."""
    records = isinstance(endog, np.ndarray) and endog.dtype.names
    if isinstance(endog, Mapping) or records:
        endog = pd.DataFrame(endog)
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


def _as_floats(column: pd.Series, name: str) -> Array:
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
    row = next((i for i in rows if not _parses(values[i])), rows[0])
    raise _not_a_number(values[row], column.index[row], name)


def _parses(value: Any) -> bool:
    """Say whether a value is text that pandas would read as a number."""
    try:
        float(value)
    except (TypeError, ValueError, ArithmeticError):
        return False
    return isinstance(value, str) and value.isascii() and "_" not in value


def _not_a_number(value: Any, row: Any, name: str) -> DataError:
    if isinstance(value, str | bytes):
        kind, remedy = (
            "text",
            (
                "Convert the column to numbers, with pandas.to_numeric or by reading "
                "the file with the right thousands=, decimal=, na_values= and header=."
            ),
        )
    elif isinstance(value, bool | np.bool_):
        kind, remedy = "a boolean", "Select a column of amounts or durations instead."
    elif isinstance(value, dt.timedelta | np.timedelta64):
        kind, remedy = (
            "a duration",
            "Convert it to numbers, as with .dt.total_seconds().",
        )
    elif isinstance(value, dt.date | dt.time | np.datetime64 | pd.Period):
        kind, remedy = "a date", "Convert dates to numbers, such as days since a start."
    else:
        kind, remedy = f"a {type(value).__name__}", "Convert it to a real number."
    return DataError(f"Row {row} of {name} holds {kind}, {value!r:.60}. {remedy}")


def _refuse(
    bad: Array, kind: str, remedy: str, names: tuple[str, ...] | None, index: pd.Index
) -> None:
    for j, flags in enumerate(bad):
        if flags.any():
            raise DataError(
                f"There are {kind} values in {column_name(names, j)}: "
                f"{flags.sum():,} in all, the first in row {index[flags.argmax()]}. "
                + remedy
            )
