"""The shapes of highest Marshall-Olkin likelihood, given the scales and the split.

``shares`` are the groups' observed fractions, shape ``(batch, 3)``.
"""

import numpy as np

from .._typing import Array


def group_shares(labels: Array) -> Array:
    """Return the fraction of rows in each group."""
    counts = [np.count_nonzero(labels == k, axis=-1) for k in range(3)]
    return np.stack(counts, axis=-1) / labels.shape[-1]


def observed_shapes(
    shares: Array, exposure: Array, penalty: float = 0, start: Array | None = None
) -> Array:
    """Maximise the Marshall-Olkin mean log-likelihood less ``penalty * log(S)``.

    ``exposure`` holds the means of ``max(y_1, y_2)``, ``y_1`` and ``y_2``. The problem
    is concave. Given ``alpha0``, the other shapes solve quadratics, which leaves
    Newton's method one unknown. Only the proportions of ``start`` matter.
    """
    n0, smaller, larger = shares[:, :1], shares[:, 1:], shares[:, :0:-1]
    start = shares if start is None else start
    # At the maximum, the shapes times their exposures add up to a known number.
    size = (2 - n0 - penalty) / ((start * exposure).sum(axis=1, keepdims=True) + 1e-300)
    total = size * start.sum(axis=1, keepdims=True)
    alpha0 = np.minimum(size * start[:, :1], 1 / exposure[:, :1])
    for _ in range(100):
        charged = exposure + penalty / total
        t0, t = charged[:, :1], charged[:, 1:]
        half = (1 - n0 - t * alpha0) / 2
        own = (half + np.sqrt(half**2 + t * smaller * alpha0)) / t
        shape = alpha0 + own
        tiny = 1e-100  # an empty group has a count and a shape of 0
        pull = larger / (shape + tiny) ** 2
        hold = (smaller + tiny) / (own + tiny) ** 2
        slope = n0 / (alpha0 + tiny) + (pull * shape).sum(axis=1, keepdims=True) - t0
        give = pull / (pull + hold)  # how far each shape falls as alpha0 rises
        bend = (give * hold).sum(axis=1, keepdims=True)
        new = alpha0 + slope / (n0 / (alpha0 + tiny) ** 2 + bend + tiny)
        new = np.minimum(np.maximum(new, n0 / t0), (n0 > 0) / t0)
        moved = np.maximum(own - give * (new - alpha0), 0)
        new_total = new + moved.sum(axis=1, keepdims=True)
        if not (np.abs(new - alpha0) + np.abs(new_total - total) > 1e-11 * total).any():
            break
        alpha0, total = new, new_total
    return np.hstack([alpha0, own])
