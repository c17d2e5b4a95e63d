"""The shapes that maximise each likelihood, given the scales and the split.

``shares`` are the groups' observed fractions, shape ``(batch, 3)``.
"""

import numpy as np
from scipy.special import expit, logit

from .._typing import Array

MIN_SHARE = 1e-9
"""Block-Basu needs some mass off the line; its shares are kept at least this large."""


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


def block_basu_shapes(n1: Array, logs: Array, start: Array) -> tuple[Array, Array]:
    """Maximise the Block-Basu likelihood, with a fraction ``n1`` of rows in group 1.

    ``logs`` holds the means of ``y_1``, ``y_2`` and their minimum. ``S`` has a closed
    form. What remains is ``w = (alpha1 + alpha2) / S``, which solves a quadratic, and
    group 1's probability ``p``, which takes Newton steps from ``start``. Returns the
    shapes and ``p``.
    """
    larger = logs[:, 0] + logs[:, 1] - logs[:, 2]
    gaps = (logs[:, 1::-1] - logs[:, 2:]).T / larger
    p, w = np.clip(np.nan_to_num(start), MIN_SHARE, 1 - MIN_SHARE), np.empty_like(n1)
    rows = np.arange(len(p))
    low, high = np.full_like(p, MIN_SHARE), np.full_like(p, 1 - MIN_SHARE)
    for _ in range(100):
        now = p[rows]
        w[rows], step = _block_basu_step(now, n1[rows], *gaps[:, rows])
        low, high = np.where(step > 0, now, low), np.where(step > 0, high, now)
        # Newton can cycle where w meets a bound; then halve the bracket's log odds.
        inside = (now + step >= low) & (now + step <= high)
        new = np.where(inside, now + step, expit((logit(low) + logit(high)) / 2))
        going = np.abs(new - now) > 1e-7 * now * (1 - now) + 1e-14
        rows, low, high = rows[going], low[going], high[going]
        if not rows.size:
            break
        p[rows] = new[going]
    total = 2 / (larger * (1 - w * (p * gaps[0] + (1 - p) * gaps[1])))
    return np.column_stack([1 - w, w * p, w * (1 - p)]) * total[:, None], p


def _block_basu_step(
    p: Array, n1: Array, gap1: Array, gap2: Array
) -> tuple[Array, Array]:
    """Return the best ``w`` at ``p``, and Newton's step in ``p`` along that profile."""
    q, n2, skew = 1 - p, 1 - n1, gap1 - gap2
    gap, mixed = p * gap1 + q * gap2, n1 * p + n2 * q
    b, c = 2 * gap - p * q - gap * mixed, 2 * gap - mixed
    root = b + np.sqrt(np.maximum(b**2 - 4 * gap * p * q * c, 0))
    w = np.minimum(np.maximum(2 * c / np.maximum(root, 1e-300), MIN_SHARE), 1)

    r1, r2, rest = 1 / (1 - w * p), 1 / (1 - w * q), 1 - w * gap
    slope = n1 / p - n2 / q + w * (n2 * r2 - n1 * r1 + 2 * skew / rest)
    r1, r2, r3 = n1 * r1**2, n2 * r2**2, 2 / rest**2
    concave = n1 / p**2 + n2 / q**2 + w**2 * (r1 + r2)
    bend = concave - r3 * (w * skew) ** 2
    # Off its bounds w follows p, which flattens the curve.
    follow = (r2 - r1 + r3 * skew) ** 2 / (r1 * p**2 + r2 * q**2 - r3 * gap**2)
    bend = np.where((w > MIN_SHARE) & (w < 1), bend - follow, bend)
    return w, slope / np.maximum(bend, concave / 1000)


def block_basu_spread(w: Array, p: Array) -> Array:
    """Return ``sqrt(n)`` times the standard error of ``w``, were the scales known.

    It inverts the information in ``(log(S), w, p)``. The smaller ``y`` is exponential
    with rate ``S``, and the gap to the larger has ``S (1 - w p)`` in group 1.
    """
    p = np.clip(p, 1e-3, 1 - 1e-3)  # the normal limit fails as a group empties
    q = 1 - p
    u, v = p / (1 - w * p), q / (1 - w * q)
    mean = p * u + q * v
    in_w = p * u**2 + q * v**2 - mean**2 / 2
    in_p = w**2 * (u**2 / p + v**2 / q - (u - v) ** 2 / 2) + 1 / (p * q)
    mixed = w * (u - v) * (u + v - mean / 2)
    return (in_w - mixed**2 / in_p) ** -0.5


def off_line_shares(params: Array) -> tuple[Array, Array]:
    """Return ``w = (alpha1 + alpha2) / S``, and ``alpha1``'s part ``p`` of that."""
    own = params[..., 5:] + 1e-300
    return own.sum(-1) / params[..., 4:].sum(-1), own[..., 0] / own.sum(-1)
