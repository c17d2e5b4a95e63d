"""Check how the values were observed, and enter it in their record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import advice
from .._typing import Array
from ..exceptions import DataError
from .caps import CapLaw
from .cells import with_rounding
from .competing import cut_short, ended_by_other
from .gaps import estimate_gaps, with_gaps
from .recording import Recording
from .sample import Sample

MIN_EXACT = 5
"""A margin has three parameters, so it needs at least this many distinct values."""

_MIN_BODY = 20
"""Fewer rows below a threshold than this cannot show its exceedance rate."""


def observed(
    sample: Sample,
    index: pd.Index,
    censored: Array | None = None,
    limits: Array | None = None,
    truncation: Array | None = None,
    z: Array | None = None,
) -> Sample:
    """Apply the keywords, each of the data's shape. Gaps may follow the table ``z``."""
    x, flags, caps = sample.values, None, None
    laws: tuple[CapLaw, ...] = ()
    ended = np.zeros(2, bool)
    if (absent := np.isnan(x)).any():
        x = with_gaps(x, absent, truncation)
        x.flags.writeable = False
        sample = replace(sample, x=x)
    if truncation is not None:
        for name, values in (("value", x), ("limit", limits)):
            _check_truncation(sample, index, name, values, truncation)
        truncation = compact(truncation)
    if limits is not None:
        _check_limits(sample, index, limits)
        x, caps = np.minimum(x, limits), compact(limits)
        x.flags.writeable = False
    flags = None if caps is None else x >= caps
    if censored is not None:
        # With flags, a censoring time is known only for the values that it cut short.
        hidden = censored == 1 if flags is None else (censored == 1) & ~flags
        if hidden.any():
            caps = np.full((2, 1), np.inf) if caps is None else caps
            flags = hidden if flags is None else hidden | flags
            ended = ended_by_other(np.where(absent, np.nan, x), flags)
            hidden = hidden & ~(cut_short(x, flags) & ended[:, None])
            laws = _hidden_caps(x, hidden, truncation)
    recording = Recording(caps, laws, truncation, ended=tuple(ended.tolist()))
    if absent.any():
        flags = absent if flags is None else flags | absent
        gaps, weights = estimate_gaps(
            x, absent, np.zeros((x.shape[1], 0)) if z is None else z
        )
        sample, recording = (
            replace(sample, gap_weights=weights),
            replace(recording, gaps=gaps),
        )
    sample = replace(sample, x=x, censored=flags, recording=recording)
    check_exact(sample)
    return with_rounding(sample)


def compact(table: Array) -> Array | None:
    """Keep one number a column if all rows agree, and nothing if none is finite."""
    if np.isinf(table).all():
        return None
    return table[:, :1].copy() if (table == table[:, :1]).all() else table


def _hidden_caps(
    x: Array, flags: Array, truncation: Array | None
) -> tuple[CapLaw, ...]:
    """Return the law of the caps that the flags show."""
    last = x.max(axis=0)
    stopped = flags & (x == last)
    if stopped.all(axis=0).any() and stopped.sum() >= 0.9 * flags.sum():
        # Both columns share one censoring time, as when a patient leaves the study.
        entry = None if truncation is None else truncation.max(axis=0)
        return (CapLaw.of((0, 1), last, np.asarray(stopped.any(axis=0)), entry),)
    return tuple(
        CapLaw.of((j,), x[j], flags[j], None if truncation is None else truncation[j])
        for j in (0, 1)
        if flags[j].any()
    )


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


def check_exact(sample: Sample) -> None:
    """Refuse a column with too few exact values to fit."""
    if sample.batch.complete:
        return
    for j, exact in enumerate(sample.batch.exact[0]):
        if (count := len(np.unique(sample.values[j, exact]))) < MIN_EXACT:
            kind = "uncensored values"
            remedy = advice.check_censoring(sample.recording.has_flags)
            if sample.recording.gap_counts[j]:
                remedy = "Check that its values were read as numbers."
            if sample.recording.has("thresholds")[j]:
                kind, remedy = f"{kind} above the threshold", "Lower the thresholds."
            raise DataError(
                f"Too few {kind}: {sample.column(j)} has {count} distinct ones, and a "
                f"fit needs at least {MIN_EXACT}. {remedy}"
            )


def has_body_above_deductible(sample: Sample) -> Array:
    """Flag the columns with rows between a deductible and a positive threshold."""
    recording = sample.recording
    if recording.truncation is None or recording.thresholds is None:
        return np.zeros(2, bool)
    has_body = sample.batch.below[0].sum(axis=1) >= _MIN_BODY
    return recording.has("truncation") & has_body & (recording.thresholds_or_none > 0)


def with_extrapolated_bodies(sample: Sample, wanted: Array | bool = True) -> Sample:
    """Extrapolate those of the ``wanted`` columns that have such a body."""
    recording = sample.recording
    flags = tuple((wanted & has_body_above_deductible(sample)).tolist())
    if flags == recording.extrapolated:
        return sample
    return replace(sample, recording=replace(recording, extrapolated=flags))
