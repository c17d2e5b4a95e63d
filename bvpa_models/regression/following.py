"""Let the thresholds follow the covariates."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..observation.moving import Move, Trend
from ..observation.sample import Sample
from .trends import fit_trend


def following(sample: Sample, columns: Array, floors: Array) -> Sample:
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
