"""Read the keywords that have an entry for each column."""

from collections.abc import Callable, Mapping
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from .._typing import Array
from ..checks import as_pair
from ..exceptions import DataError
from ..observation.automatic import automatic_thresholds
from ..observation.sample import Sample
from .columns import as_floats, from_other_library

_NOTHING = {"censored": 0.0, "limits": np.inf, "truncation": -np.inf, "at": np.nan}


def row_keyword(value: Any, keyword: str, sample: Sample) -> Array:
    """Return one number for each value of the data, shape ``(2, n)``."""
    table = np.full(sample.values.shape, _NOTHING[keyword])
    for j, entry in enumerate(_entries(value, keyword, sample)):
        if entry is not None:
            name = f"{keyword} for {sample.column(j)}"
            column = aligned(entry, name, sample)
            table[j] = (
                _flags(column, name)
                if keyword == "censored"
                else as_floats(column, name)
            )
    return table


def read_at(at: Any, layout: Sample) -> Any:
    """Put a prediction's ``at`` in the order of the rows and the columns."""
    table = from_other_library(at)
    if isinstance(table, pd.DataFrame) and table.shape[1] == 1:
        column = table.iloc[:, 0]
        if len(table) == 1:
            return column.iloc[0]
        at = (column if table is at else column.to_numpy(),) * 2
    elif isinstance(table, pd.DataFrame) and len(table) == 1:
        if not set(map(str, table)) & set(layout.labels):
            return table.to_numpy()
        at = table.iloc[0]
    elif isinstance(table, pd.Series):
        labels = at.index if table is at else pd.Index([])
        names_columns = len(labels) <= 2 and set(map(str, labels)) & set(layout.labels)
        if not names_columns:
            if len(table) != layout.values.shape[1]:
                return table.to_numpy()
            at = (at, at)
        elif len(labels) == 2 and set(labels) == set(_row_labels(layout)[:3]):
            raise DataError(
                "The labels of at name both the rows and the columns. Pass a dict to "
                "give each column a value, or .to_frame() to give each row one."
            )
    elif not isinstance(table, pd.DataFrame | Mapping) and not (
        isinstance(at, tuple | list) and any(map(_is_series, at))
    ):
        return at
    return row_keyword(at, "at", layout).T


def _is_series(entry: Any) -> bool:
    return isinstance(from_other_library(entry), pd.Series)


def _row_labels(sample: Sample) -> pd.Index:
    n = sample.values.shape[1]
    return pd.RangeIndex(n) if sample.index is None else sample.index


def threshold_values(
    sample: Sample,
    thresholds: Any,
    quantiles: Any,
    choose: Callable[[Sample], Array] = automatic_thresholds,
) -> tuple[float, ...]:
    """Return thresholds in the data's units, ``-inf`` for a column that has none."""
    if (thresholds is None) == (quantiles is None):
        raise ValueError("Give either thresholds or quantiles, and not both.")
    keyword, given = (
        ("thresholds", thresholds) if quantiles is None else ("quantiles", quantiles)
    )
    entries = (
        [given] * 2 if isinstance(given, str) else _entries(given, keyword, sample)
    )
    absent = np.array([entry is None for entry in entries])
    automatic = np.array(
        [quantiles is not None and is_auto(entry) for entry in entries]
    )
    numbers = [0 if absent[j] or automatic[j] else entries[j] for j in (0, 1)]
    if any(np.ndim(number) or isinstance(number, str | bool) for number in numbers):
        raise DataError(
            f"{keyword} must be one number for each column: a number or a pair. To "
            "have them chosen, pass quantiles='auto'."
        )
    pair = as_pair(numbers, keyword)
    if quantiles is not None:
        if ((pair < 0) | (pair >= 1)).any():
            raise ValueError(f"quantiles must be from 0 to below 1, not {quantiles!r}.")
        pair = np.array([*map(np.nanquantile, sample.blanked(sample.values), pair)])
    if automatic.any():
        pair = np.where(automatic, choose(sample), pair)
    return tuple(np.where(absent, -np.inf, pair).tolist())


def is_auto(quantiles: Any) -> bool:
    """Say whether ``quantiles``, or one column's entry in it, is ``"auto"``."""
    if isinstance(quantiles, Mapping | tuple | list):
        entries = quantiles.values() if isinstance(quantiles, Mapping) else quantiles
        return any(map(is_auto, entries))
    return isinstance(quantiles, str) and quantiles == "auto"


def _entries(value: Any, keyword: str, sample: Sample) -> list[Any]:
    """Divide a table, a pair, a mapping or one number between the two columns."""
    foreign = not isinstance(value, pd.DataFrame | pd.Series)
    value = from_other_library(value)
    if foreign and isinstance(value, pd.Series):
        value = value.to_numpy()
    if isinstance(value, pd.DataFrame):
        # Another library's table has no index to align by.
        columns = [
            column.to_numpy() if foreign else column for _, column in value.items()
        ]
        names = list(map(str, value.columns))
        # Names such as "left_failed" say nothing of the order; the data's own do.
        in_place = all(
            name == own or name not in sample.labels
            for name, own in zip(names, sample.labels, strict=False)
        )
        if len(columns) == 2 and in_place:
            return columns
        value = dict(zip(names, columns, strict=True))
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and len(value) <= 2):
        return _by_name(value, keyword, sample)
    if isinstance(value, Number | np.bool_) or getattr(value, "shape", None) == ():
        return [value, value]
    if isinstance(value, list | tuple | np.ndarray):
        if len(value) == 2:
            return list(value)
        table = value if isinstance(value, np.ndarray) else np.array(value, object)
        if table.shape[1:] == (2,):
            return list(table.T)
    raise DataError(
        f"{keyword} needs an entry for each column. Pass a table of two columns, a "
        "pair such as (entry, None), or a mapping such as "
        f"{{{sample.labels[0]!r}: entry}}."
    )


def _by_name(value: Any, keyword: str, sample: Sample) -> list[Any]:
    labels = sample.labels
    if sample.names is None and set(value.keys()) <= {0, 1}:
        labels = ("0", "1")
    named = {str(key): entry for key, entry in value.items()}
    if not named or set(named) - set(labels) or labels[0] == labels[1]:
        raise DataError(
            f"{keyword} names {list(named)}, but the columns are {list(labels)}. Use "
            "their names, each once, or pass a plain pair."
        )
    return [named.get(name) for name in labels]


def aligned(entry: Any, name: str, sample: Sample) -> pd.Series:
    """Return one number, or one for each row in the data's order."""
    n, index = sample.values.shape[1], _row_labels(sample)
    column = from_other_library(entry)
    if column is not entry and column.shape == (n,):
        return column.set_axis(index)
    if np.ndim(entry) == 0:
        return pd.Series([np.asarray(entry).item()])
    if np.shape(entry) != (n,):
        raise DataError(
            f"{name} has shape {np.shape(entry)}, but the data have {n:,} rows. Give "
            "one entry for each row, or one number for all."
        )
    if not isinstance(entry, pd.Series):
        is_array = isinstance(entry, np.ndarray | ExtensionArray)
        return pd.Series(entry if is_array else list(entry), index)
    if entry.index.equals(index):
        return entry
    if sample.index is not None and index.is_unique and entry.index.is_unique:
        order = entry.index.get_indexer(index)
        if (order >= 0).all():
            return entry.iloc[order]
    raise DataError(
        f"The index of {name} does not match the data's. Take both from the same "
        "table, or pass .to_numpy() if the rows are in the same order."
    )


def _flags(column: pd.Series, name: str) -> Array:
    absent = column.isna().to_numpy()
    values = np.where(absent, 0, column.to_numpy(object))
    wrong = (values != 0) & (values != 1)
    if wrong.any():
        row = wrong.argmax()
        raise DataError(
            f"Row {column.index[row]} of {name} holds {values[row]!r:.60}. Flags must "
            "be boolean or 0 and 1: true where the real value is at least the "
            "recorded one."
        )
    return np.where(absent, np.nan, values == 1)
