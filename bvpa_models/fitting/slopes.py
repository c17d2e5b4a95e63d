"""Slopes from one column at a time: first guesses, and exceedance rates."""

import numpy as np
from scipy.special import expit, logit

from .._typing import Array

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
    above: Array, weights: Array | None, z: Array, known: Array
) -> tuple[Array, Array]:
    """Return each sample's hazard at the threshold, and the slopes of its logit.

    This is logistic regression, by Newton's method.
    """
    (batch, n), free = above.shape, np.isnan(known)
    weights = np.ones(above.shape) if weights is None else weights
    design, offset = np.c_[np.ones(n), z[:, free]], z @ np.nan_to_num(known)
    share = np.clip(
        (weights * above).sum(axis=1) / weights.sum(axis=1), 0.5 / n, 1 - 0.5 / n
    )
    point = np.zeros((batch, design.shape[1]))
    point[:, 0] = logit(share) - offset.mean()
    for _ in range(50):
        chance = expit(point @ design.T + offset)
        score = (weights * (above - chance)) @ design - _RIDGE * point
        information = np.array(
            [design.T @ (design * v[:, None]) for v in weights * chance * (1 - chance)]
        )
        information += _RIDGE * np.eye(design.shape[1])
        step = np.linalg.solve(information, score[..., None])[..., 0]
        point += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
        if (step * score).sum(axis=1).max() < 1e-10:
            break
    slopes = np.tile(known, (batch, 1))
    slopes[:, free] = point[:, 1:]
    # As without covariates, the rate is a count over n + 1.
    intercept = point[:, 0] + logit(share * n / (n + 1)) - logit(share)
    return np.logaddexp(0, -intercept), slopes
