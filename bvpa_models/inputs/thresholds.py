"""Enter thresholds in a sample, with all that covariates then need."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..exceptions import DataError
from ..observation.automatic import automatic_thresholds
from ..observation.cells import with_rounding
from ..observation.observing import check_exact, compact
from ..observation.sample import Sample
from ..regression.bodies import with_bodies
from ..regression.following import following
from ..regression.identified import check_identified

_FORCED = 0.1  # of the exceedances


def with_thresholds(
    sample: Sample,
    thresholds: tuple[float, ...],
    follow: bool = False,
    effect: str = "auto",
) -> Sample:
    """Count values at or below the thresholds only as being there.

    If they ``follow`` the covariates, as many rows exceed their own as exceed these.
    """
    recording, values = sample.recording, np.array(thresholds)
    if any(recording.ended) and np.isfinite(values).any():
        raise DataError(
            "One column's failure ends the watch on the other, so the values below a "
            "threshold cannot be taken as they are. Leave thresholds and quantiles out."
        )
    follows, deductibles = np.full(2, follow), np.full((2, 1), -np.inf)
    if (
        recording.covariates
        and recording.truncation is not None
        and np.isfinite(values).any()
    ):
        # No body can be extrapolated row by row, so describe the rows that were seen.
        # What a deductible leaves, of either column, is Pareto only further out.
        lacking = np.isinf(values)
        deductibles, follows = recording.truncation, follows | lacking
        values = np.where(
            lacking,
            automatic_thresholds(sample),
            np.maximum(values, deductibles.min(axis=1)),
        )
        recording = replace(recording, truncation=None, recorded_only=True)
    recording = replace(recording, thresholds=compact(values[:, None]))
    has_rates = recording.has("thresholds") & bool(recording.covariates)
    covariates = replace(recording.covariates, has_rates=tuple(has_rates.tolist()))
    sample = replace(sample, recording=replace(recording, covariates=covariates))
    check_exact(sample)
    sample = with_rounding(sample)
    follows &= has_rates & [bool(coding.names) for coding in covariates.codings]
    if follows.any():
        sample = following(sample, follows, deductibles.min(axis=1), effect)
    else:
        check_identified(sample)
    _check_offsets(sample)
    _check_deductibles(sample, deductibles)
    return with_bodies(sample)


def _check_offsets(sample: Sample) -> None:
    """Refuse a positive threshold that stays put while an offset moves the values."""
    recording = sample.recording
    for j, coding in enumerate(recording.covariates.codings):
        is_common = recording.trends[j] is None and recording.thresholds_or_none[j] > 0
        if is_common and coding.offset_slopes.any():
            raise ValueError(
                f"The offset of {sample.column(j)} needs a threshold that follows it. "
                "Pass quantiles='auto' in place of thresholds."
            )


def _check_deductibles(sample: Sample, deductibles: Array) -> None:
    """Refuse a tail in which many rows lie only because of their deductibles."""
    recording = sample.recording
    if not recording.recorded_only:
        return
    moved = (
        deductibles if recording.move is None else recording.move.forward(deductibles)
    )
    step = 0 if recording.rounding is None else recording.rounding.step
    is_above = sample.batch.above[0]
    forced = (moved > recording.entry + step) & is_above
    for j in np.flatnonzero(
        forced.sum(axis=1) > _FORCED * is_above.sum(axis=1)
    ).tolist():
        raise DataError(
            f"{forced[j].sum():,} rows of {sample.column(j)} have a truncation point "
            "above their threshold, which a fit with covariates cannot allow for. "
            "Raise the threshold, add the logarithm of the truncation point as a "
            "covariate, or fit without thresholds."
        )
