"""The share of all rows that passes the truncation points."""

import numpy as np

from .._typing import Array
from ..distributions import Kernel
from .recording import Recording

_RAREST = 700
"""The cumulative hazard beyond which one over a chance would overflow."""


def recorded_share(
    recording: Recording, kernel: Kernel, params: Array, points: Array | None
) -> Array:
    """Return the chance that a ground-up row is recorded, under each of some laws.

    ``points`` are the truncation points of some recorded rows. One that had the
    chance ``p`` of passing stands for ``1 / p`` ground-up rows. So the share is the
    harmonic mean of ``p``.
    """
    if points is None:
        return np.ones(params.shape[:-1])
    mu = kernel.values(np.zeros((*params.shape[:-1], 2, 1)), params)
    y = kernel.levels(recording.onto_law(points, mu), params)
    return 1 / np.exp(np.minimum(-kernel.log_sf(y, params), _RAREST)).mean(axis=-1)


def typical_truncation(
    recording: Recording, rows: Array | None = None, most: int = 1000
) -> Array | None:
    """Return at most so many truncation points, spread evenly over some rows'."""
    if recording.truncation is None or recording.truncation.shape[1] == 1:
        return recording.truncation
    points = recording.truncation if rows is None else recording.truncation[:, rows]
    count = min(recording.truncation.shape[1], most)
    ranks = (np.arange(count) + 0.5) * points.shape[1] / count
    return points[:, np.lexsort(points)[ranks.astype(int)]]
