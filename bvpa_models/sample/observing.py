"""Check how the values were observed, and enter it in their record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import advice
from .._typing import Array
from ..exceptions import DataError
from .design import CapLaw, Design
from .record import Sample

MIN_EXACT = 5
"""A margin has three parameters, so it needs at least this many distinct values."""


def observed(
    sample: Sample,
    index: pd.Index,
    censored: Array | None = None,
    limits: Array | None = None,
    truncation: Array | None = None,
) -> Sample:
    """Apply the keywords, each already of the data's shape."""
    x, flags, caps = sample.values, None, None
    laws: tuple[CapLaw, ...] = ()
    if truncation is not None:
        for name, values in (("value", x), ("limit", limits)):
            _check_truncation(sample, index, name, values, truncation)
        truncation = _compact(truncation)
    if limits is not None:
        _check_limits(sample, index, limits)
        x, caps = np.minimum(x, limits), _compact(limits)
        x.flags.writeable = False
    if censored is not None:
        # These caps show only in the rows that reached them.
        flags = (censored == 1) & (x < (np.inf if caps is None else caps))
        if flags.any():
            shown, laws = _hidden_caps(x, flags, truncation)
            caps = shown if caps is None else np.minimum(shown, caps)
    flags = None if caps is None else x >= caps
    sample = replace(sample, x=x, censored=flags, design=Design(caps, laws, truncation))
    _check_exact(sample)
    return sample


def with_thresholds(sample: Sample, levels: tuple[float, ...]) -> Sample:
    """Count values at or below the thresholds only as being there."""
    design = replace(sample.design, thresholds=_compact(np.array(levels)[:, None]))
    sample = replace(sample, design=design)
    _check_exact(sample)
    return sample


def _compact(table: Array) -> Array | None:
    """Keep one number a column if all rows agree, and nothing if none is finite."""
    if np.isinf(table).all():
        return None
    return table[:, :1].copy() if (table == table[:, :1]).all() else table


def _hidden_caps(
    x: Array, flags: Array, truncation: Array | None
) -> tuple[Array, tuple[CapLaw, ...]]:
    """Return the caps that the flags show, and the law of the others."""
    last = x.max(axis=0)
    stopped = flags & (x == last)
    if stopped.all(axis=0).any() and stopped.sum() >= 0.9 * flags.sum():
        # One clock stops for both columns, as when a study ends.
        entry = None if truncation is None else truncation.max(axis=0)
        stops = np.asarray(stopped.any(axis=0))
        # A failure at that very time is still inside its cap.
        caps = np.where(
            flags, x, np.where(stops, np.maximum(last, np.nextafter(x, np.inf)), np.inf)
        )
        return caps, (CapLaw.of((0, 1), last, stops, entry),)
    laws = (
        CapLaw.of((j,), x[j], flags[j], None if truncation is None else truncation[j])
        for j in (0, 1)
        if flags[j].any()
    )
    return np.where(flags, x, np.inf), tuple(laws)


def _check_truncation(
    sample: Sample, index: pd.Index, name: str, values: Array | None, points: Array
) -> None:
    if values is not None and (values < points).any():
        j, row = np.argwhere(values < points)[0]
        raise DataError(
            f"In row {index[row]} of {sample.column(j)}, the {name} {values[j, row]:g} "
            f"is below its truncation point, {points[j, row]:g}. Give ground-up "
            "amounts: if they are net of the deductible, add it back."
        )


def _check_limits(sample: Sample, index: pd.Index, limits: Array) -> None:
    for j, least in enumerate(sample.values.min(axis=1)):
        low = limits[j] < least
        # A random censoring time can precede every value. A placeholder repeats.
        repeats = len(np.unique(limits[j, low])) < low.sum()
        if repeats or limits[j].min() < 0 <= least or limits[j].min() == -np.inf:
            row = limits[j].argmin()
            raise DataError(
                f"The limit of {sample.column(j)} in row {index[row]} is "
                f"{limits[j, row]:g}, below the location: the least value is "
                f"{least:g}. If it marks an unknown limit, replace it with inf."
            )


def _check_exact(sample: Sample) -> None:
    if sample.batch.complete:
        return
    for j, exact in enumerate(sample.batch.exact[0]):
        if (count := len(np.unique(sample.values[j, exact]))) < MIN_EXACT:
            kind = "uncensored values"
            remedy = f"{advice.FLAGS} Limits must be in the data's units."
            if sample.design.has("thresholds")[j]:
                kind, remedy = f"{kind} above the threshold", "Lower the thresholds."
            raise DataError(
                f"Too few {kind}: {sample.column(j)} has {count} distinct ones, and a "
                f"fit needs at least {MIN_EXACT}. {remedy}"
            )
