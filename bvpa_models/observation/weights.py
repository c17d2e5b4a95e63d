"""Weights for data in which some values were censored below their threshold.

Such a value may lie on either side of the threshold, and the law says nothing of the
body. Its row gets the weight 0. Every other row stands in for the like rows that were
lost, by the inverse of its chance of escaping (Robins and Rotnitzky's weighting).
"""

import numpy as np

from .._typing import Array
from .kaplan_meier import Hazards


def row_weights(
    x: Array, censored: Array, thresholds: Array, truncation: Array | None
) -> Array | None:
    """Return the weights of samples of shape ``(batch, columns, n)``; None if all 1."""
    early = censored & (x < thresholds)
    if not early.any():
        return None
    entry = np.full(thresholds.shape, -np.inf) if truncation is None else truncation
    weights = np.ones((len(x), x.shape[-1]))
    for i in np.flatnonzero(early.any(axis=(1, 2))):
        weights[i] = _of_one_sample(x[i], early[i], thresholds, entry)
    return weights


def weights_given_limits(
    x: Array, censored: Array, thresholds: Array, limits: Array
) -> Array | None:
    """Return the weights of a regression, in which limits may follow the covariates.

    Given its covariates, a row's limit says nothing of its values. So rows with a limit
    below a threshold are left out whatever their values, and need no stand-ins.
    """
    usable = np.broadcast_to(np.all(limits >= thresholds, axis=0), x.shape[-1])
    if usable.all():
        return row_weights(x, censored, thresholds, None)
    own = np.broadcast_to(thresholds, x.shape[1:])[:, usable]
    rest = row_weights(x[..., usable], censored[..., usable], own, None)
    weights = np.zeros((len(x), x.shape[-1]))
    weights[:, usable] = 1 if rest is None else rest
    return weights


def _of_one_sample(x: Array, early: Array, thresholds: Array, entry: Array) -> Array:
    n, kept = x.shape[1], ~early.any(axis=0)
    # A value escapes if its cap is at least the value or the threshold.
    needed = np.where(early, x, np.nextafter(np.minimum(x, thresholds), -np.inf))

    def escapes(j: int, among: Array | slice = slice(None)) -> Array:
        """Return each row's chance in column j, by Kaplan and Meier among some rows."""
        start = np.broadcast_to(entry[j], n)
        caps = Hazards.of(needed[j, among], early[j, among], start[among])
        chance, entered = caps.survival(needed[j]), caps.survival(entry[j])
        return np.maximum(chance, 1 / n) / np.maximum(entered, 1 / n)

    affected = np.flatnonzero(early.any(axis=1))
    if len(affected) == 1:
        return np.where(kept, 1 / escapes(affected[0]), 0)

    # The two caps of a row may be related in any way. If column 1 reached its
    # threshold, the chance is P(C1 >= u1) P(C2 >= t2 | C1 >= u1), and the rows that
    # reached it show the second factor (Campbell and Foldes's estimator).
    reached, first, second = x >= thresholds, escapes(0), escapes(1)
    via_first = first * escapes(1, reached[0])
    via_second = second * escapes(0, reached[1])
    chance = np.select(
        [reached[0] & reached[1], reached[0], reached[1]],
        [np.sqrt(via_first * via_second), via_first, via_second],
        first * second,
    )
    weights = np.where(kept, 1 / chance, 0)
    # The rows below both thresholds make up the rest of the n.
    body = kept & ~reached.any(axis=0)
    if body.any():
        weights[body] *= max(n - weights[~body].sum(), body.sum()) / weights[body].sum()
    return weights
