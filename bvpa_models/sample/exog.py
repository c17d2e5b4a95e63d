"""Read ``exog``: for a fit, and later for new rows."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError
from .checked import Sample
from .columns import as_floats, from_other_library, has_index
from .covariates import Coding, Covariates
from .formulas import Formula
from .keywords import aligned

Source: TypeAlias = pd.DataFrame | Formula
"""One column's covariates: a table of floats in the data's order, or a formula."""

_COLLINEAR = 1e-10  # the least share of its variance that a covariate must have alone
_ROWS_A_SLOPE, _OTHER_ROWS = 3, 5


def sources(exog: Any, sample: Sample) -> list[Source]:
    """Return each column's covariates. Columns that share them get the same object."""
    entries = _by_column(exog, sample.labels)
    first = _source(entries[0], sample)
    return [first, first if entries[1] is entries[0] else _source(entries[1], sample)]


def _by_column(exog: Any, labels: Sequence[str]) -> list[Any]:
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
        columns[name] = _numbers(
            aligned(column if has_index(entry) else column.to_numpy(), title, sample),
            title,
        )
    return pd.DataFrame(columns, pd.RangeIndex(n), copy=False)


def _as_table(entry: Any) -> pd.DataFrame:
    """Return a frame with distinct names; an array's are x1, x2 and so on."""
    entry = from_other_library(entry)
    if isinstance(entry, pd.Series):
        entry = entry.to_frame("x1" if entry.name is None else entry.name)
    elif isinstance(entry, Mapping) or getattr(
        getattr(entry, "dtype", None), "names", None
    ):
        entry = pd.DataFrame(entry)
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


def _numbers(column: pd.Series, title: str) -> Array:
    if pd.api.types.infer_dtype(column) == "boolean":
        column = column.astype("boolean").astype("Float64")
    try:
        if isinstance(column.dtype, pd.CategoricalDtype):
            raise DataError(f"There are categories in {title}.")
        return as_floats(column, title)
    except DataError as error:
        raise DataError(
            f"{error} For categories, use from_formula or pandas.get_dummies."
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


def covariates_of(both: list[Source], keep: Array) -> Covariates | None:
    """Centre and scale the rows that are kept. A constant is the intercept."""
    first = _coded(both[0], keep)
    second = first if both[1] is both[0] else _coded(both[1], keep)
    covariates = Covariates((first[0], second[0]), (first[1], second[1]))
    return covariates if covariates.count else None


def _coded(source: Source, keep: Array) -> tuple[Array, Coding]:
    formula = None
    if isinstance(source, Formula):
        formula = source if keep.all() else source.rows(keep)
        source, keep = formula.matrix(), np.ones(keep.sum(), bool)
        if "Intercept" not in source:
            raise DataError(
                f"The formula {formula.text!r} has no intercept, but the scales always "
                "hold one. Leave out the 0 or -1; to set a scale, use fit(fixed=...)."
            )
    columns = {name: column.to_numpy()[keep] for name, column in source.items()}
    for name, values in columns.items():
        _refuse_infinite(name, values)
    constants = {name: float(x[0]) for name, x in columns.items() if np.ptp(x) == 0}
    names = tuple(name for name in columns if name not in constants)
    table, centres, units = np.empty((keep.sum(), len(names))), [], []
    for k, name in enumerate(names):
        values = columns.pop(name)
        centres.append(values.mean())
        units.append(values.std())
        table[:, k] = (values - centres[-1]) / units[-1]
    coding = Coding(
        names, np.array(centres), np.array(units), tuple(source), constants, formula
    )
    return table, coding


def _refuse_infinite(name: str, values: Array) -> None:
    if not (np.abs(values) < 1e150).all():
        raise DataError(
            f"The covariate {name!r} has infinite or missing values, as the logarithm "
            "of 0 would. Correct or remove those rows."
        )


def check_identified(sample: Sample) -> None:
    """Refuse covariates whose slopes the data cannot tell apart."""
    covariates = sample.design.covariates
    if covariates is None:
        return
    for j in (0, 1):
        z, names = covariates.tables[j], covariates.codings[j].names
        exact, kind = sample.batch.exact[0, j], "uncensored values"
        if sample.batch.weights is not None:
            exact = exact & (sample.batch.weights[0] > 0)
        if covariates.has_rates[j]:
            kind += " above the threshold"
        if names and exact.sum() < (needed := _ROWS_A_SLOPE * len(names) + _OTHER_ROWS):
            raise DataError(
                f"Too many covariates: {sample.column(j)} has {exact.sum():,} {kind}, "
                f"and {len(names)} slopes need at least {needed}. Use fewer, or more "
                f"rows. They run from {names[0]!r} to {names[-1]!r}."
            )
        if (k := _first_redundant(z if exact.all() else z[exact])) is None:
            continue
        if (anywhere := _first_redundant(z)) is not None:
            raise DataError(
                f"The covariate {names[anywhere]!r} is collinear with those before it "
                "and the intercept. Leave it out; of a category's dummies, leave one "
                "out."
            )
        raise DataError(
            f"The slope of {names[k]!r} cannot be estimated: some category has no "
            f"{kind} in {sample.column(j)}. Merge it with another, or leave its rows "
            "out."
        )


def _first_redundant(z: Array) -> int | None:
    """Return the first column that the intercept and the earlier ones explain."""
    mean = z.mean(axis=0)
    left = z.T @ z / len(z) - np.outer(mean, mean)
    for k in range(len(left)):
        if left[k, k] < _COLLINEAR:
            return k
        left = left - np.outer(left[k], left[k]) / left[k, k]
    return None


def new_rows(
    exog: Any, covariates: Covariates, labels: Sequence[str]
) -> tuple[tuple[Array, ...], pd.Index]:
    """Return both columns' ``z`` for new rows, and the rows' labels."""
    differ = (
        all(coding.names for coding in covariates.codings) and not covariates.are_alike
    )
    is_pair = (
        isinstance(exog, list | tuple)
        and len(exog) == 2
        and (differ or any(entry is None for entry in exog))
    )
    if differ and not is_pair and isinstance(exog, list | tuple | np.ndarray):
        raise DataError(
            "The columns have different covariates. Give them by name, or as a pair "
            "of tables."
        )
    names = {name for coding in covariates.codings for name in coding.given}
    by_label = isinstance(exog, Mapping) and not names & set(map(str, exog))
    entries = _by_column(exog, labels) if is_pair or by_label else [exog, exog]
    frames = {
        j: _new_frame(entries[j], coding)
        for j, coding in enumerate(covariates.codings)
        if coding.names
    }
    for j in frames:
        _check_formula(covariates.codings[j], covariates.tables[j])
    index = next(iter(frames.values())).index
    if any(len(frame) != len(index) for frame in frames.values()):
        raise DataError(
            "The two columns' new rows differ in number. Give as many of each."
        )
    tables = (
        _standardised(frames[j], coding) if j in frames else np.zeros((len(index), 0))
        for j, coding in enumerate(covariates.codings)
    )
    return tuple(tables), index


def _new_frame(entry: Any, coding: Coding) -> pd.DataFrame:
    """Read one row or several. Without names, the order is that of the fit."""
    entry, known = from_other_library(entry), set(coding.given)
    if coding.formula is not None:
        known = set(coding.formula.variables)
    if isinstance(entry, pd.Series) and known & set(map(str, entry.index)):
        entry = entry.to_dict()
    if isinstance(entry, Mapping):
        is_one_row = not any(map(np.ndim, entry.values()))
        entry = pd.DataFrame(entry, [0] if is_one_row else None)
    if isinstance(entry, pd.Series) and str(entry.name) in known:
        entry = entry.to_frame()
    if isinstance(entry, pd.DataFrame):
        return entry.set_axis(list(map(str, entry.columns)), axis=1)
    array = np.asarray(entry, object)
    for names in (
        (coding.given, coding.names)
        if entry is not None and coding.formula is None
        else ()
    ):
        if array.shape[-1:] == (len(names),) and array.ndim <= 2:
            return pd.DataFrame(np.atleast_2d(array), columns=names)
        if len(names) == 1 and array.ndim < 2:
            return pd.DataFrame(array.reshape(-1, 1), columns=names)
    raise DataError(
        "Give the new rows as a table or a dict, with "
        f"{', '.join(map(repr, sorted(known)))}."
    )


def _standardised(frame: pd.DataFrame, coding: Coding) -> Array:
    if coding.formula is not None:
        frame = coding.formula.matrix_for(frame)
    if absent := [name for name in coding.names if name not in frame.columns]:
        raise DataError(
            f"The new rows lack {', '.join(map(repr, absent))}. Give every covariate."
        )
    columns = {
        name: _numbers(frame[name], f"the covariate {name!r}")
        for name in coding.given
        if name in frame
    }
    for name, values in columns.items():
        _refuse_infinite(name, values)
        if name in coding.constants and (values != coding.constants[name]).any():
            raise DataError(
                f"{name!r} was {coding.constants[name]:g} in every row of the fit, so "
                "its effect is unknown. Give it that value."
            )
    return (
        np.column_stack([columns[name] for name in coding.names]) - coding.centres
    ) / coding.units


def _check_formula(coding: Coding, table: Array) -> None:
    """Refuse a formula that no longer gives the covariates of the fit."""
    if coding.formula is None:
        return
    again = coding.formula.matrix().reindex(columns=list(coding.names)).to_numpy()
    if not np.allclose((again - coding.centres) / coding.units, table, atol=1e-6):
        raise DataError(
            f"The formula {coding.formula.text!r} no longer gives the covariates that "
            "were fitted. Define its functions as they were then."
        )
