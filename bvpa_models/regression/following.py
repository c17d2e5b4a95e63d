"""Let the thresholds follow the covariates, by one effect or in the free form."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._typing import Array
from ..exceptions import DataError
from ..observation.effects import REJECTED
from ..observation.moving import Move, Trend
from ..observation.observing import check_exact
from ..observation.sample import Sample
from .bodies import with_bodies
from .forms import Candidate, best_candidate, joined
from .identified import check_identified
from .trends import fit_trend


def following(sample: Sample, columns: Array, floors: Array, effect: str) -> Sample:
    """Fit these columns' thresholds to their covariates, and move the values."""
    recording = sample.recording
    candidates = [
        best_candidate(sample, j, effect if columns[j] else "auto") for j in (0, 1)
    ]
    whole = [
        one.form if wanted and np.sum(x > one.trend.base) > np.sum(x > u) else "free"
        for one, wanted, x, u in zip(
            candidates,
            columns,
            sample.blanked(sample.values),
            recording.thresholds_or_none,
            strict=True,
        )
    ]
    if effect in ("factor", "shift"):
        return _moved(sample, columns, floors, candidates, whole)
    is_free = ~recording.is_proportional | (effect == "free")
    tested = [
        "free" if free or one.pvalue < REJECTED else form
        for form, free, one in zip(whole, is_free, candidates, strict=True)
    ]
    if effect == "auto" and tested != whole and not recording.recorded_only:
        with suppress(DataError):
            return _moved(sample, columns, floors, candidates, tested)
        tested = whole  # too few exceedances for the free form; the fit will warn
    return _moved(sample, columns, floors, candidates, tested)


def in_free_form(sample: Sample) -> Sample:
    """Return the sample as ``effect="free"`` would have read it."""
    recording = sample.recording
    if recording.move is None or not recording.whole_columns:
        return sample
    trends, common = recording.trends, recording.thresholds_or_none
    plain = replace(
        recording,
        thresholds=np.c_[
            [t.anchor if t else u for t, u in zip(trends, common, strict=True)]
        ],
        caps=None if recording.caps is None else recording.move.back(recording.caps),
        move=None,
    )
    return with_bodies(
        following(
            replace(sample, x=sample.recorded, unmoved=None, recording=plain),
            np.array([*map(bool, trends)]),
            np.array([trend.floor if trend else -np.inf for trend in trends]),
            "free",
        )
    )


def _moved(
    sample: Sample,
    columns: Array,
    floors: Array,
    candidates: list[Candidate],
    forms: list[str],
) -> Sample:
    recording, x = sample.recording, sample.values
    designs, common = recording.covariates.designs(), recording.thresholds_or_none
    caps = np.broadcast_to(
        np.inf if recording.caps is None else recording.caps, x.shape
    )
    steps = np.zeros(2) if recording.rounding is None else recording.rounding.step[:, 0]
    trends: list[Trend | None] = [None, None]
    offsets = np.zeros(x.shape)
    for j in np.flatnonzero(columns).tolist():
        if forms[j] != "free":
            step = steps[j] * recording.coarse[j]
            trends[j] = candidates[j].trend._replace(anchor=common[j], step=step)
        elif trend := _free_trend(sample, j, designs[j], caps[j]):
            trends[j] = trend._replace(floor=floors[j], anchor=common[j], step=steps[j])
            offsets[j] = trend.offsets(designs[j])
    if any(trends):
        move = Move.of(tuple(trends), designs)
        recording = replace(
            recording,
            thresholds=np.where(
                np.c_[[*map(bool, trends)]], move.reference, common[:, None]
            ),
            caps=None if recording.caps is None else move.forward(caps),
            covariates=replace(
                recording.covariates,
                offsets=offsets if offsets.any() else offsets[:, :1],
            ),
            trends=tuple(trends),
            move=move,
            effects=joined(candidates, forms),
        )
        sample = replace(sample, x=move.forward(x), unmoved=x, recording=recording)
    check_exact(sample)
    check_identified(sample)
    return sample


def _free_trend(sample: Sample, j: int, design: Array, caps: Array) -> Trend | None:
    """Fit one column's thresholds, with any offset divided out."""
    rows, threshold = sample.present[j], sample.recording.thresholds_or_none[j]
    x, design, caps = sample.values[j, rows], design[rows], caps[rows]
    known = np.r_[0, sample.recording.covariates.codings[j].offset_slopes]
    if known.any() and threshold > 0:
        exposure = np.exp(design @ known)
        threshold = np.quantile(x / exposure, np.mean(x <= threshold))
        x, caps = x / exposure, caps / exposure
    trend = fit_trend(
        x,
        design * (known == 0),
        threshold,
        ~sample.uncensored[j, rows],
        caps,
        known.any(),
    )
    return trend and trend._replace(coefficients=trend.coefficients + known)
