"""Enter thresholds in a sample, with all that covariates then need."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..exceptions import DataError
from .automatic import automatic_thresholds
from .body_regression import BodyRegression
from .cells import with_rounding
from .identified import check_identified
from .moving import Move, Trend, fit_trend
from .observing import check_exact, compact
from .sample import Sample

_FORCED = 0.1  # of the exceedances


def with_thresholds(
    sample: Sample, thresholds: tuple[float, ...], follow: bool = False
) -> Sample:
    """Count values at or below the thresholds only as being there.

    If they ``follow`` the covariates, as many rows exceed their own as exceed these.
    """
    recording, values = sample.recording, np.array(thresholds)
    follows, deductibles = np.full(2, follow), np.full((2, 1), -np.inf)
    if (
        recording.covariates
        and recording.truncation is not None
        and np.isfinite(values).any()
    ):
        # No body can be extrapolated row by row, so describe the rows that were seen.
        # What a deductible leaves is Pareto only further out.
        lacking = recording.has("truncation") & np.isinf(values)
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
    if (follows & has_rates).any():
        sample = _following(sample, follows & has_rates, deductibles.min(axis=1))
        check_exact(sample)
    check_identified(sample)
    _check_deductibles(sample, deductibles)
    return with_bodies(sample)


def _check_deductibles(sample: Sample, deductibles: Array) -> None:
    """Refuse a tail in which many rows lie only because of their deductibles."""
    recording = sample.recording
    if not recording.recorded_only:
        return
    moved = (
        deductibles if recording.move is None else recording.move.forward(deductibles)
    )
    step = 0 if recording.rounding is None else recording.rounding.step
    is_above = ~sample.batch.below[0]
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


def _following(sample: Sample, columns: Array, floors: Array) -> Sample:
    """Fit these columns' thresholds to their covariates, and move the values."""
    recording, x = sample.recording, sample.values
    designs, common = recording.covariates.designs(), recording.thresholds_or_none
    caps = np.broadcast_to(
        np.inf if recording.caps is None else recording.caps, x.shape
    )
    steps = np.zeros(2) if recording.rounding is None else recording.rounding.step[:, 0]
    trends: list[Trend | None] = [None, None]
    offsets = np.zeros(x.shape)
    for j in np.flatnonzero(columns).tolist():
        if designs[j].shape[1] > 1 and (
            trend := fit_trend(
                x[j], designs[j], common[j], ~sample.uncensored[j], caps[j]
            )
        ):
            trends[j] = trend._replace(floor=floors[j], anchor=common[j], step=steps[j])
            offsets[j] = trend.offsets(designs[j])
    if not any(trends):
        return sample
    move = Move.of(tuple(trends), designs)
    recording = replace(
        recording,
        thresholds=np.where(
            np.c_[[*map(bool, trends)]], move.reference, common[:, None]
        ),
        caps=None if recording.caps is None else move.forward(caps),
        covariates=replace(
            recording.covariates, offsets=offsets if offsets.any() else offsets[:, :1]
        ),
        trends=tuple(trends),
        move=move,
    )
    return replace(sample, x=move.forward(x), unmoved=x, recording=recording)


def with_bodies(sample: Sample) -> Sample:
    """Regress each body on its covariates. No model's parameters enter."""
    covariates, thresholds = (
        sample.recording.covariates,
        sample.recording.thresholds_or_none,
    )
    if sample.x is None or not any(covariates.has_rates):
        return sample
    columns = zip(
        sample.x, ~sample.uncensored, thresholds, covariates.designs(), strict=True
    )
    bodies = (
        BodyRegression.of(x, censored, u, design) if u > -np.inf else None
        for x, censored, u, design in columns
    )
    return replace(sample, bodies=tuple(bodies))
