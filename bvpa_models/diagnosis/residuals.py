"""Where each value lies in its own row's fitted distribution."""

from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from .._typing import Array
from ..fitting.family import Fit
from ..observation.sample import Sample
from .distances import margin_hazards


def residuals(sample: Sample, fit: Fit) -> Array:
    """Return each value's cumulative hazard, given that its row was recorded."""
    lower, upper = _hazards(sample, fit, 0)
    return sample.blanked(np.log(2) - np.logaddexp(-lower, -upper)).T


def chance_bounds(sample: Sample, fit: Fit) -> Array:
    """Bound each value's fitted chance of being exceeded: the least, then the most.

    The two differ for a value that is censored, rounded or tied.
    """
    rounding = fit.recording.rounding
    most, least = np.exp(
        -_hazards(sample, fit, 0 if rounding is None else rounding.step / 2)
    )
    return np.array(
        [np.where(sample.uncensored, least, 0), np.where(sample.present, most, 1)]
    )


def _hazards(sample: Sample, fit: Fit, half: Array | float) -> Array:
    """Return the hazards at ``half`` below and above each value, or around its ties."""
    kernel, params, recording = fit.law.kernel, fit.law.params, sample.recording
    ends = np.array([sample.values - half, sample.values + half])
    data = replace(sample.batch, x=np.maximum(ends, recording.entry))
    hazards = margin_hazards(kernel, data, np.tile(params, (2, 1)))
    floor = np.broadcast_to(recording.truncation_levels(kernel, params), ends.shape[1:])
    corner = np.maximum(recording.levels(kernel, recording.entry, params), floor)
    for j in np.flatnonzero(recording.has("thresholds")).tolist():
        at_threshold = np.where((np.arange(2) == j)[:, None], corner, floor)
        start = kernel.log_sf(floor, params) - kernel.log_sf(at_threshold, params)
        body = sample.present[j] & (sample.values[j] <= recording.thresholds_or_none[j])
        hazards[:, j] += start
        hazards[:, j, body] = _in_body(sample, j, body, start[body])
    return hazards


def _in_body(sample: Sample, j: int, rows: Array, at_threshold: Array) -> Array:
    """Place values by their ranks, within the bins of the body's regression if any."""
    x, regression = sample.values[j, rows], sample.bodies[j]
    cuts, at_cuts = np.array([np.inf]), np.c_[np.zeros(len(x)), at_threshold]
    if regression is not None:
        design = sample.recording.covariates.designs()[j][rows]
        cuts, at_cuts = regression.cuts, regression.hazards(design, at_threshold)
        x = x if regression.grid is None else sample.recorded[j, rows]
    bins = cuts.searchsorted(x)
    counts = np.bincount(bins, minlength=len(cuts))
    ranks = np.array([rankdata(x, "min") - 1, rankdata(x, "max")])
    shares = (ranks - (np.cumsum(counts) - counts)[bins]) / counts[bins]
    low, high = (at_cuts[np.arange(len(x)), bins + k] for k in (0, 1))
    return -np.log((1 - shares) * np.exp(-low) + shares * np.exp(-high))
