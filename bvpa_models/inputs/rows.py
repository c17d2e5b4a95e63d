"""Decide which rows count, and how often."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import advice
from .._typing import Array
from ..exceptions import DataError, MisfitWarning, warn
from ..observation.gaps import follows_values
from ..observation.sample import Sample, column_name
from .columns import as_floats
from .exog import Source, missing_rows
from .keywords import aligned

MOST_ROWS = 5_000_000
_FILL = {"limits": ", with inf for no limit", "truncation": ", with 0 for none"}
_DROP = "missing='drop' to leave those rows out"


def read_counts(freq_weights: Any, sample: Sample) -> Array:
    """Return how many times each row occurred."""
    n = sample.values.shape[1]
    if freq_weights is None:
        return np.ones(n, int)
    if isinstance(freq_weights, str):
        raise DataError(
            f"Give freq_weights as a column, such as data[{freq_weights!r}]."
        )
    column = aligned(freq_weights, "freq_weights", sample)
    counts = as_floats(column, "freq_weights")
    if len(counts) == n:  # an empty row needs no count, and is dealt with as missing
        counts = np.where(
            np.isnan(sample.values).all(axis=0) & np.isnan(counts), 1, counts
        )
    if not (
        is_count := (counts >= 0) & (counts < np.inf) & (counts == np.round(counts))
    ).all():
        raise DataError(
            f"Row {column.index[is_count.argmin()]} of freq_weights holds "
            f"{counts[is_count.argmin()]:g}. They must be whole numbers, 0 or more, "
            "that say how often each row occurred: the intervals rest on that many "
            "rows. For an exposure, write offset(...) in a formula instead."
        )
    if (total := np.broadcast_to(counts, n).sum()) > MOST_ROWS:
        raise DataError(
            f"freq_weights add up to {total:,.0f} rows, and at most {MOST_ROWS:,} can "
            "be fitted. Thin them, as with np.random.default_rng(0).binomial(counts, "
            f"{0.5 * MOST_ROWS / total:.1g})."
        )
    return np.broadcast_to(counts, n).astype(int)


def usable_rows(
    sample: Sample,
    index: pd.Index,
    missing: str,
    given: dict[str, Array],
    covariates: list[Source],
    counts: Array,
) -> Array:
    """Flag the rows to keep. What ``given`` says of a gap that is kept is cleared."""
    x, names = sample.values, sample.names
    absent = np.isnan(x)
    if missing == "raise":
        remedy = f"{advice.KEEP} Or fill them, or pass {_DROP}."
        refuse(absent, "missing (NaN) values in", remedy, names, index)
    keep = np.asarray(~absent.all(axis=0) if missing == "keep" else ~absent.any(axis=0))
    for key, values in given.items():
        if missing == "keep":
            values[absent] = _at_gaps(key, values)[absent]
        elif missing == "raise":
            remedy = f"Fill them{_FILL.get(key, '')}, or pass {_DROP}."
            kind = f"missing (NaN) values in {key} for"
            refuse(np.isnan(values), kind, remedy, names, index)
        keep &= ~np.isnan(values).any(axis=0)
    for source in {id(one): one for one in covariates}.values():
        keep &= ~missing_rows(source, missing != "raise", index)
    if not keep.all():
        repeated = replace(sample, x=x.repeat(counts, axis=1))
        _warn_of_dropped(repeated, keep.repeat(counts), missing)
    return keep


def _at_gaps(key: str, values: Array) -> Array:
    """Return a keyword's entries for values that are missing, which need none."""
    if key == "truncation":
        return np.fmax(values, np.fmin.reduce(values, axis=1, keepdims=True))
    if key == "limits":
        return np.where(np.isnan(values), np.inf, values)
    return np.zeros(values.shape)


def _warn_of_dropped(sample: Sample, keep: Array, missing: str) -> None:
    """Warn if the rows that are left out plainly differ from the rest."""
    has_gaps = missing == "drop" and np.isnan(sample.values[:, ~keep]).any()
    for j, x in enumerate(sample.values):
        known = ~np.isnan(x)
        if follows_values(~keep[known], x[known]):
            out, rest = (np.quantile(x[known & rows], 0.9) for rows in (~keep, keep))
            warn(
                MisfitWarning(
                    f"The dropped rows differ from the rest in {sample.column(j)}: its "
                    f"90% quantile is {out:.4g} in them, and {rest:.4g} in the others. "
                    "So figures from the rest are biased. "
                    + (advice.KEEP if has_gaps else "Fill in what those rows lack.")
                )
            )


def refuse(
    bad: Array, kind: str, remedy: str, names: tuple[str, ...] | None, index: pd.Index
) -> None:
    """Name the first of any values that are flagged as ``bad``."""
    for j, flags in enumerate(bad):
        if flags.any():
            raise DataError(
                f"There are {kind} {column_name(names, j)}: "
                f"{flags.sum():,} in all, the first in row {index[flags.argmax()]}. "
                + remedy
            )
