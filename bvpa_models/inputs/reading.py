"""Turn what users pass into two clean columns, or say what is wrong with it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..checks import check_tie_tol, one_of
from ..exceptions import DataError, HeaderWarning, warn
from ..observation.observing import observed
from ..observation.sample import Sample, column_name
from ..regression.identified import check_identified
from .columns import as_floats, as_frame, has_index, parses
from .exog import covariates_of, missing_rows, sources
from .keywords import row_keyword

MIN_ROWS = 10
_FILL = {"limits": ", with inf for no limit", "truncation": ", with 0 for none"}


def read(
    endog: Any,
    missing: str = "raise",
    tie_tol: Any = None,
    exog: Any = None,
    **keywords: Any,
) -> Sample:
    """Validate and copy two columns, with any keywords that describe each row."""
    one_of(missing, "missing", ("raise", "drop"))
    frame, labelled = as_frame(endog)
    names = tuple(map(str, frame.columns)) if labelled else None
    x = np.empty((2, len(frame)))
    for j in (0, 1):
        x[j] = as_floats(frame.iloc[:, j], column_name(names, j))
    index = frame.index
    sample = Sample(x, names, index if has_index(endog) else None)
    given = {
        key: row_keyword(value, key, sample)
        for key, value in keywords.items()
        if value is not None
    }

    keep = np.ones(len(index), bool)
    if not np.isfinite(x).all():
        _refuse(
            np.isinf(x),
            "infinite values in",
            "Correct or remove those rows.",
            names,
            index,
        )
    for key, values in {"": x, **given}.items():
        if (absent := np.isnan(values)).any():
            if missing == "raise":
                kind = f"missing (NaN) values in {key + ' for' if key else ''}".rstrip()
                remedy = (
                    f"Fill them{_FILL.get(key, '')}, or pass missing='drop' to leave "
                    "those rows out."
                )
                _refuse(absent, kind, remedy, names, index)
            keep &= ~absent.any(axis=0)
    both = [] if exog is None else sources(exog, sample)
    for source in {id(one): one for one in both}.values():
        keep &= ~missing_rows(source, missing == "drop", index)
    if not keep.all():
        x, index = x.compress(keep, axis=1), index[keep]
        given = {key: values.compress(keep, axis=1) for key, values in given.items()}
    x.flags.writeable = False
    sample = Sample(
        x,
        names,
        index.copy() if labelled else None,
        len(keep) - len(index),
        tie_tol=check_tie_tol(tie_tol),
    )
    check_spread(sample)
    _check_header(frame.columns)
    sample = observed(sample, index, **given)
    if both and (covariates := covariates_of(both, keep, index)):
        sample = replace(
            sample, recording=replace(sample.recording, covariates=covariates)
        )
        check_identified(sample)
    return sample


def _check_header(labels: pd.Index) -> None:
    """Warn if the column names look like a row of the data."""
    texts = [label for label in labels if parses(label)]
    # Columns named by their position, or by consecutive years, are common and fine.
    if len(texts) == 2 and float(texts[1]) - float(texts[0]) != 1:
        warn(
            HeaderWarning(
                f"The columns are named {texts[0]!r} and {texts[1]!r}. If the file has "
                "no header, its first row was lost: read it with header=None."
            )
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


def _refuse(
    bad: Array, kind: str, remedy: str, names: tuple[str, ...] | None, index: pd.Index
) -> None:
    for j, flags in enumerate(bad):
        if flags.any():
            raise DataError(
                f"There are {kind} {column_name(names, j)}: "
                f"{flags.sum():,} in all, the first in row {index[flags.argmax()]}. "
                + remedy
            )
