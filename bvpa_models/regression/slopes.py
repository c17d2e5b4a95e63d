"""Slopes from one column at a time: first guesses, and exceedance rates."""

import numpy as np
from scipy.special import logit

from .._typing import Array
from ..numerics.regressions import logistic

_GUESS_ROWS = 20_000
_RIDGE = 1e-6  # keeps a slope finite where every row of a category exceeds


def guess_slopes(excess: Array, exact: Array, z: Array, known: Array) -> Array:
    """Regress one column's log excesses on its covariates, by least squares."""
    rows, free = np.flatnonzero(exact & (excess > 0)), np.isnan(known)
    rows = rows[:: 1 + len(rows) // _GUESS_ROWS]
    # The logarithms of the smallest excesses would add most of the noise.
    logs = np.log(excess[rows] + np.quantile(excess[rows], 0.01))
    slopes, design = np.nan_to_num(known), np.c_[np.ones(len(rows)), z[rows][:, free]]
    slopes[free] = np.linalg.lstsq(design, logs - z[rows] @ slopes, rcond=None)[0][1:]
    return slopes


def exceedance_rates(
    above: Array, weights: Array | None, z: Array, known: Array, offset: Array
) -> tuple[Array, Array]:
    """Return each sample's hazard at the threshold, and the slopes of its logit.

    This is logistic regression, with a known ``offset`` in each row's logit.
    """
    (batch, n), free = above.shape, np.isnan(known)
    weights = np.ones(above.shape) if weights is None else weights
    design, offset = np.c_[np.ones(n), z[:, free]], offset + z @ np.nan_to_num(known)
    share = np.clip(
        (weights * above).sum(axis=1) / weights.sum(axis=1), 0.5 / n, 1 - 0.5 / n
    )
    point, _ = logistic(design, above, weights, offset, _RIDGE)
    slopes = np.tile(known, (batch, 1))
    slopes[:, free] = point[:, 1:]
    # As without covariates, the rate is a count over n + 1.
    intercept = point[:, 0] + logit(share * n / (n + 1)) - logit(share)
    return np.logaddexp(0, -intercept), slopes
