"""Read the covariates of new rows, and code them as those of the fit were."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError, MisfitWarning, warn
from ..observation.covariates import Coding
from ..observation.recording import Recording
from .columns import from_other_library, without_index
from .exog import as_covariate, by_column, refuse_infinite

_FAR = {False: 1.0, True: 0.1}
"""A row warns if it lies so many of a covariate's ranges outside it. True is for the
free form, whose many slopes follow the fitted rows and soon go astray beyond them."""


def new_rows(
    exog: Any, recording: Recording, labels: Sequence[str]
) -> tuple[tuple[Array, ...], pd.Index]:
    """Return both columns' ``z`` for new rows, and the rows' labels."""
    covariates = recording.covariates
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
    entries = by_column(exog, labels) if is_pair or by_label else [exog, exog]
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
    tables = tuple(
        _standardised(frames[j], coding) if j in frames else np.zeros((len(index), 0))
        for j, coding in enumerate(covariates.codings)
    )
    for j, frame in frames.items():
        if _warn_if_far(tables[j], recording, j, frame.index):
            break
    return tables, index


def _warn_if_far(z: Array, recording: Recording, j: int, index: pd.Index) -> bool:
    """Warn of a row that lies further from the fitted ones than the fit reaches."""
    covariates = recording.covariates
    is_free = bool(covariates.has_rates[j]) and j not in recording.whole_columns
    coding, fitted = covariates.codings[j], covariates.tables[j]
    low, high = fitted.min(axis=0), fitted.max(axis=0)
    is_far = np.maximum(low - z, z - high) > _FAR[is_free] * (high - low)
    is_far &= coding.offset_slopes == 0
    why = (
        "The free form describes only rows like the fitted ones, so its figures may be "
        "off by more than their intervals. Keep to that range."
        if is_free
        else "Its figures assume that the effect goes on unchanged, which the data "
        "cannot show."
    )
    for row, k in np.argwhere(is_far)[:1]:
        value, *ends = (
            np.array([z[row, k], low[k], high[k]]) * coding.units[k] + coding.centres[k]
        )
        warn(
            MisfitWarning(
                f"Row {index[row]} lies too far outside the data: {coding.names[k]!r} "
                f"is {value:.6g} there, and from {ends[0]:z.4g} to {ends[1]:.4g} in "
                f"the fit. {why} Check the row's units. Such rows in all: "
                f"{is_far.any(axis=1).sum():,}."
            )
        )
    return bool(is_far.any())


def _new_frame(entry: Any, coding: Coding) -> pd.DataFrame:
    """Read one row or several. Without names, the order is that of the fit."""
    entry, known = from_other_library(entry), set(coding.given)
    if coding.formula is not None:
        known = set(coding.formula.variables)
    if isinstance(entry, pd.Series) and known & set(map(str, entry.index)):
        entry = entry.to_dict()
    if isinstance(entry, Mapping):
        entry = {name: without_index(x) for name, x in entry.items()}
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
        frame = pd.DataFrame(
            coding.formula.matrix_for(frame), frame.index, coding.given
        )
    if absent := [name for name in coding.names if name not in frame.columns]:
        raise DataError(
            f"The new rows lack {', '.join(map(repr, absent))}. Give every covariate."
        )
    columns = {
        name: as_covariate(frame[name], f"the covariate {name!r}")
        for name in coding.given
        if name in frame
    }
    for name, values in columns.items():
        refuse_infinite(name, values, frame.index)
        if (changed := values != coding.constants.get(name, values)).any():
            raise DataError(
                f"{name!r} was {coding.constants[name]:g} in every row of the fit, so "
                "its effect is unknown. Give it that value in row "
                f"{frame.index[changed.argmax()]}."
            )
    coded = np.column_stack([columns[name] for name in coding.names])
    return (coded - coding.centres) / coding.units


def _check_formula(coding: Coding, table: Array) -> None:
    """Refuse a formula that no longer gives the covariates of the fit."""
    if coding.formula is None:
        return
    # Columns go by position, as the two engines name them differently.
    again, used = (
        coding.formula.matrix().to_numpy(),
        np.isin(coding.given, coding.names),
    )
    # A saved fit may have worked its terms out in float32.
    tolerance = 1e-6 * (1 + np.abs(coding.centres) / coding.units)
    if again.shape[1] != len(used) or not np.allclose(
        (again[:, used] - coding.centres) / coding.units, table, atol=tolerance
    ):
        raise DataError(
            f"The formula {coding.formula.text!r} no longer gives the covariates that "
            "were fitted. Define its functions as they were then, and use the same "
            "formula engine. If an earlier release saved the fit, a variable of a "
            "narrow type, such as int8, may have overflowed in it; then fit again."
        )
