"""Turn what users pass into two clean columns, or say what is wrong with it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..checks import check_tie_tol, one_of
from ..exceptions import DataError, HeaderWarning, warn
from ..observation.observing import observed
from ..observation.sample import Sample, column_name
from ..regression.identified import check_identified
from .columns import as_floats, as_frame, has_index, parses
from .exog import covariates_of, sources
from .keywords import row_keyword
from .rows import read_counts, refuse, usable_rows

MIN_ROWS = 10


def read(
    endog: Any,
    missing: str = "raise",
    tie_tol: Any = None,
    exog: Any = None,
    freq_weights: Any = None,
    **keywords: Any,
) -> Sample:
    """Validate and copy two columns, with any keywords that describe each row."""
    one_of(missing, "missing", ("raise", "drop", "keep"))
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
    counts = read_counts(freq_weights, sample)
    remedy = "Correct or remove those rows."
    refuse(np.isinf(x), "infinite values in", remedy, names, index)
    both = [] if exog is None else sources(exog, sample)
    keep = usable_rows(sample, index, missing, given, both, counts)
    rows = np.repeat(np.arange(len(index)), counts * keep)
    x, index = x.take(rows, axis=1), index[rows]
    given = {key: values.take(rows, axis=1) for key, values in given.items()}
    x.flags.writeable = False
    sample = Sample(
        x,
        names,
        index.copy() if labelled else None,
        int(counts[~keep].sum()),
        tie_tol=check_tie_tol(tie_tol),
    )
    check_spread(sample)
    _check_header(frame.columns)
    if not (both and (covariates := covariates_of(both, rows, index))):
        return observed(sample, index, **given)
    sample = observed(sample, index, **given, z=covariates.distinct)
    sample = replace(sample, recording=replace(sample.recording, covariates=covariates))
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
        if np.isnan(column).all():
            raise DataError(
                f"Every value in {sample.column(j)} is missing. Check that you "
                "selected the right columns."
            )
        low, high = float(np.nanmin(column)), float(np.nanmax(column))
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
