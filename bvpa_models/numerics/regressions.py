"""Logistic and quantile regression, for designs whose first column is constant."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from .._typing import Array


def logistic(
    design: Array, events: Array, weights: Array, offset: Array, ridge: float
) -> tuple[Array, Array]:
    """Return the coefficients and the information of each sample, ``(batch, n)``.

    The ``ridge`` keeps a slope finite where the covariates separate the events.
    Newton's method takes a whole bootstrap at once, which statsmodels' GLM cannot.
    """
    batch, n = events.shape
    share = (weights * events).sum(axis=1) / weights.sum(axis=1)
    point = np.zeros((batch, design.shape[1]))
    point[:, 0] = logit(np.clip(share, 0.5 / n, 1 - 0.5 / n)) - offset.mean()
    for _ in range(50):
        chance = expit(point @ design.T + offset)
        score = (weights * (events - chance)) @ design - ridge * point
        information = np.array(
            [design.T @ (design * v[:, None]) for v in weights * chance * (1 - chance)]
        )
        information += ridge * np.eye(design.shape[1])
        step = np.linalg.solve(information, score[..., None])[..., 0]
        point += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
        if (step * score).sum(axis=1).max() < 1e-10:
            break
    return point, information


def upper_quantile(design: Array, y: Array, chance: float, start: Array) -> Array:
    """Return the coefficients of the plane that ``y`` exceeds with this chance.

    The check loss ``max(r, 0) - chance r`` is smoothed over a tenth of the residuals'
    spread at ``start``. That makes the minimum unique, and quick to find for any number
    of rows. The intercept then gives the share of rows exactly.
    """
    residuals = y - design @ start
    residuals -= np.quantile(residuals, 1 - chance)
    unit = np.quantile(np.abs(residuals), 0.5) or np.abs(residuals).mean() or 1.0
    # How far a value lies from the plane does not matter, but it would cost digits.
    residuals = np.clip(residuals / unit, -1e4, 1e4)

    def loss(change: Array) -> tuple[float, Array]:
        r = residuals - design @ change
        parts = np.logaddexp(0, 10 * r) / 10 - chance * r
        return parts.mean(), (chance - expit(10 * r)) @ design / len(r)

    found = minimize(loss, np.zeros(len(start)), jac=True, options={"gtol": 1e-8})
    point = start + unit * found.x
    point[0] += np.quantile(y - design @ point, 1 - chance)
    return point
