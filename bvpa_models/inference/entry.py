"""What all models' pivots share, for data seen only above some point."""

import numpy as np

from .._typing import Array
from ..fitting.family import Fit

LEAST_SHARE = 1e-6
"""A draw that would have no scale left at its location keeps this share of it."""


def entry_point(fit: Fit, mu: Array, free_mu: Array) -> tuple[Array, Array]:
    """Return each column's typical entry, and whether its rate places the location."""
    recording = fit.recording
    by_rate = recording.has("thresholds") & free_mu
    entry = np.median(np.maximum(recording.entry, mu[:, None]), axis=1)
    return np.where(by_rate | recording.has("truncation"), entry, mu), by_rate


def hazard_draws(truth: Array, estimates: Array, n: int) -> Array:
    """Draw the cumulative hazard at a threshold. Its rate is a share, so P5 applies."""
    true, angles = (
        np.arcsin(np.exp(-np.maximum(h, 0) / 2)) for h in (truth, estimates)
    )
    return -2 * np.log(np.sin(np.clip(2 * true - angles, 0.1 / np.sqrt(n), np.pi / 2)))
