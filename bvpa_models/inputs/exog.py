"""Read ``exog`` into checked, centred and scaled covariates."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError
from ..observation.covariates import Coding, Covariates
from ..observation.sample import Sample
from ..regression.identified import check_count
from .columns import as_floats, as_named, has_index, with_categories
from .formulas import Formula
from .keywords import aligned

Source: TypeAlias = pd.DataFrame | Formula
"""One column's covariates: a table of floats in the data's order, or a formula."""


def sources(exog: Any, sample: Sample) -> list[Source]:
    """Return each column's covariates. Columns that share them get the same object."""
    entries = by_column(exog, sample.labels)
    first = _source(entries[0], sample)
    return [first, first if entries[1] is entries[0] else _source(entries[1], sample)]


def by_column(exog: Any, labels: Sequence[str]) -> list[Any]:
    """Divide a table, a pair or a mapping by column name between the two columns."""
    if isinstance(exog, Mapping) and exog and set(map(str, exog)) <= set(labels):
        named = {str(key): entry for key, entry in exog.items()}
        return [named.get(label) for label in labels]
    if isinstance(exog, list | tuple) and len(exog) == 2:
        return list(exog)
    return [exog, exog]


def _source(entry: Any, sample: Sample) -> Source:
    n = sample.values.shape[1]
    if isinstance(entry, Formula):
        return entry
    if entry is None:
        return pd.DataFrame(index=pd.RangeIndex(n))
    frame, columns = _as_table(entry), {}
    for name, column in frame.items():
        title = f"the covariate {name!r}"
        columns[name] = as_covariate(
            aligned(column if has_index(entry) else column.array, title, sample),
            title,
        )
    return pd.DataFrame(columns, pd.RangeIndex(n), copy=False)


def _as_table(entry: Any) -> pd.DataFrame:
    """Return a frame with distinct names; an array's are x1, x2 and so on."""
    entry = as_named(entry)
    if isinstance(entry, pd.Series):
        entry = entry.to_frame("x1" if entry.name is None else entry.name)
    elif not isinstance(entry, pd.DataFrame):
        if np.ndim(entry) not in (1, 2):
            raise DataError(
                "exog must be a table, with one row for each row of the data."
            )
        entry = pd.DataFrame(entry, copy=False)
        varies = (entry != entry.iloc[:1].to_numpy()).any().to_numpy()
        entry.columns = [
            f"x{count}" if one else f"const{k or ''}"
            for k, (one, count) in enumerate(zip(varies, varies.cumsum(), strict=True))
        ]
    names = pd.Index(map(str, entry.columns))
    if names.has_duplicates:
        raise DataError(
            f"Several covariates are named {names[names.duplicated()][0]!r}. Rename "
            "them."
        )
    return entry.set_axis(names, axis=1)


def as_covariate(column: pd.Series, title: str) -> Array:
    """Convert numbers or booleans to floats."""
    if pd.api.types.infer_dtype(column) == "boolean":
        column = column.astype("boolean").astype("Float64")
    try:
        if isinstance(with_categories(column).dtype, pd.CategoricalDtype):
            raise DataError(f"There are categories in {title}.")
        return as_floats(column, title)
    except DataError as error:
        raise DataError(
            f"{error} For categories, use from_formula, or formula= in "
            "compare_models, or pandas.get_dummies(exog, drop_first=True)."
        ) from None


def missing_rows(source: Source, drop: bool, index: pd.Index) -> Array:
    """Flag the rows that lack a covariate, or refuse them if none may be dropped."""
    if isinstance(source, Formula):
        _refuse_missing(source.variables.isna(), drop, index)
        absent = pd.DataFrame({source.text: source.undefined()})
    else:
        absent = source.isna()
    _refuse_missing(absent, drop, index)
    return absent.any(axis=1).to_numpy()


def _refuse_missing(absent: pd.DataFrame, drop: bool, index: pd.Index) -> None:
    for name, flags in absent.items():
        if not drop and flags.any():
            raise DataError(
                f"There are missing (NaN) values in the covariate {name!r}: "
                f"{flags.sum():,} in all, the first in row {index[flags.argmax()]}. "
                "Fill them, or pass missing='drop' to leave those rows out."
            )


def covariates_of(both: list[Source], rows: Array, index: pd.Index) -> Covariates:
    """Centre and scale the rows at these positions. A constant is the intercept."""
    first = _coded(both[0], rows, index)
    second = first if both[1] is both[0] else _coded(both[1], rows, index)
    return Covariates((first[0], second[0]), (first[1], second[1]))


def _coded(source: Source, rows: Array, index: pd.Index) -> tuple[Array, Coding]:
    formula = None
    if isinstance(source, Formula):
        is_whole = np.array_equal(rows, np.arange(len(source.variables)))
        formula = source if is_whole else source.rows(rows)
        formula.check_overflow()
        source, rows = formula.matrix(), np.arange(len(rows))
        if "Intercept" not in source:
            raise DataError(
                f"The formula {formula.text!r} has no intercept, but the scales always "
                "hold one. Leave out the 0 or -1; to set a scale, use fit(fixed=...)."
            )
    columns = {name: column.to_numpy()[rows] for name, column in source.items()}
    for name, values in columns.items():
        refuse_infinite(name, values, index)
    constants = {name: float(x[0]) for name, x in columns.items() if np.ptp(x) == 0}
    names = tuple(name for name in columns if name not in constants)
    check_count(len(names), "The covariates")
    table, centres, units = np.empty((len(rows), len(names))), [], []
    for k, name in enumerate(names):
        values = columns.pop(name)
        centres.append(values.mean())
        units.append(values.std())
        table[:, k] = (values - centres[-1]) / units[-1]
    coding = Coding(
        names, np.array(centres), np.array(units), tuple(source), constants, formula
    )
    return table, coding


def refuse_infinite(name: str, values: Array, index: pd.Index) -> None:
    """Refuse a covariate that cannot be computed with."""
    if not (is_finite := np.abs(values) < 1e150).all():
        raise DataError(
            f"The covariate {name!r} has infinite or missing values, as the logarithm "
            f"of 0 would, the first in row {index[is_finite.argmin()]}. Correct or "
            "remove those rows."
        )
