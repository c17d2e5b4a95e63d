"""The shapes that maximise the Block-Basu likelihood, given the scales."""

import numpy as np
from scipy.special import expit, logit

from ...._typing import Array
from ..kernel import ALPHA, OWN_SHAPES

MIN_SHARE = 1e-9
"""Block-Basu needs some mass off the line; its shares are kept at least this large."""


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
    """Return the best ``w`` at ``p``, and Newton's step in ``p`` along that profile.

    ``gap1`` is the mean of ``y_2 - min(y)`` over that of ``max(y)``, and ``gap2`` the
    same for ``y_1``. With ``q = 1 - p``, ``gap = p gap1 + q gap2`` and ``S`` maximised
    out, the mean log-likelihood is, but for a constant::

        n1 log(p (1 - w p)) + n2 log(q (1 - w q)) - 2 log(1 - w gap)

    Its score in ``w`` is 0 where ``gap p q w**2 - b w + c = 0``, at the smaller root.
    Along that profile, the curvature in ``p`` is ``l_pp - l_pw**2 / l_ww``. It is kept
    above a thousandth of its concave part, so that a step always leads uphill.
    """
    q, n2, difference = 1 - p, 1 - n1, gap1 - gap2
    gap, mixed = p * gap1 + q * gap2, n1 * p + n2 * q
    b, c = 2 * gap - p * q - gap * mixed, 2 * gap - mixed
    root = b + np.sqrt(np.maximum(b**2 - 4 * gap * p * q * c, 0))
    w = np.minimum(np.maximum(2 * c / np.maximum(root, 1e-300), MIN_SHARE), 1)

    r1, r2, rest = 1 / (1 - w * p), 1 / (1 - w * q), 1 - w * gap
    slope = n1 / p - n2 / q + w * (n2 * r2 - n1 * r1 + 2 * difference / rest)
    r1, r2, r3 = n1 * r1**2, n2 * r2**2, 2 / rest**2
    concave = n1 / p**2 + n2 / q**2 + w**2 * (r1 + r2)
    curvature = concave - r3 * (w * difference) ** 2
    # Off its bounds w follows p, which flattens the curve.
    through_w = (r2 - r1 + r3 * difference) ** 2 / (r1 * p**2 + r2 * q**2 - r3 * gap**2)
    curvature = np.where((w > MIN_SHARE) & (w < 1), curvature - through_w, curvature)
    return w, slope / np.maximum(curvature, concave / 1000)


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
    own = params[..., OWN_SHAPES] + 1e-300
    return own.sum(-1) / params[..., ALPHA].sum(-1), own[..., 0] / own.sum(-1)
