"""Quantiles of replicates."""

from collections.abc import Iterable

import numpy as np

from .._typing import Array


def quantiles(values: Array, levels: Iterable[float], method: str) -> Array:
    """Return quantiles along the first axis. Unlike NumPy's, they survive infinity."""
    ordered, count = np.sort(values, axis=0), len(values)
    result = []
    for level in levels:
        # A pivot's rank is uniform on count + 1 places. The paper used R's default.
        rank = level * (count + 1) - 1 if method == "pivotal" else level * (count - 1)
        rank = min(max(round(rank, 9), 0), count - 1)
        low, high = ordered[int(np.floor(rank))], ordered[int(np.ceil(rank))]
        with np.errstate(invalid="ignore"):
            between = low + (high - low) * (rank % 1)
        result.append(np.where(np.isinf(low) | (low == high), low, between))
    return np.array(result)


def bounds(values: Array, alpha: float, method: str) -> Array:
    """Return the lower and upper bounds, stacked on the first axis."""
    return quantiles(values, (alpha / 2, 1 - alpha / 2), method)


def reflect_boundary(values: Array, stuck: Array) -> Array:
    """Spread replicates stuck at a lower bound, as the mirror of the upper tail."""
    mirrored = 2 * np.median(values) - np.sort(values)[::-1][: stuck.sum()]
    values = values.copy()
    values[stuck] = np.minimum(values[stuck], mirrored)
    return values
