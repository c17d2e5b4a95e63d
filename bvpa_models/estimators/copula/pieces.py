"""The four pieces of the likelihood, with their derivatives.

A value is measured from its column's *origin*: the location, or else the threshold,
where the level is ``start``. ``log_scale`` is that of the excesses over the origin.
"""

import numpy as np

from ..._typing import Array
from ...distributions.copula_kernel import HIGHEST, LOWEST
from ...distributions.copulas import Copula, nonzero

LOG_SCALE, GAMMA, LINK, START = slice(2), slice(2, 4), 4, slice(5, 7)
"""Where each coordinate stands. All but ``START`` are differentiated."""


def piece(
    copula: Copula,
    excess: Array,
    exact: tuple[bool, ...],
    point: Array,
    origins: bool = False,
) -> Array:
    """Return a piece and its derivatives, lastly and on request in the ``origins``."""
    # Give each column's coordinates the axes that its corners have.
    log_scale, gamma, start = (
        point[part, None, None] for part in (LOG_SCALE, GAMMA, START)
    )
    gamma, z = nonzero(gamma, 1e-8), excess * np.exp(-log_scale)
    growth = gamma * z
    if not all(exact):
        # The ends of an interval may lie outside the support.
        growth = np.maximum(gamma * np.maximum(z, -1e100), -1)
    hazard = np.log1p(growth) / gamma
    y, damping = hazard + start, 1 / (1 + growth)
    damped = z * damping
    if not all(exact):
        inside = (y > 0) & (y < np.inf)
        y = np.where(inside, y, np.where(y > 0, HIGHEST, LOWEST))
        damped, damping = np.where(inside, damped, 0), np.where(inside, damping, 0)
        for j, column in enumerate(hazard):
            column[~inside[j]] = np.nan if exact[j] else 0

    theta, slope = copula.unlink(point[LINK])
    order = slice(None, None, -1 if exact[1] else 1)
    formula = (
        copula.survival_gradient,
        copula.conditional_gradient,
        copula.density_gradient,
    )[sum(exact)]
    value, *by_each, by_theta = formula(*y[order], theta)
    by_level, by_link = np.array(by_each)[order], by_theta * slope
    if not all(exact):
        value = np.where((y < HIGHEST).all(axis=0), value, -1e100)
        by_level, by_link = np.where(inside, by_level, 0), np.nan_to_num(by_link)
    exact_columns = [j for j in (0, 1) if exact[j]]
    for j in exact_columns:
        value -= y[j] + gamma[j] * hazard[j] + log_scale[j]
        by_level[j] -= 1 + gamma[j]

    terms = np.empty((8 if origins else 6, *value.shape))
    terms[0], scores = value, terms[1:]
    np.multiply(by_level, -damped, out=scores[LOG_SCALE])
    np.multiply(by_level, (damped - hazard) / gamma, out=scores[GAMMA])
    scores[LINK] = by_link
    for j in exact_columns:
        scores[LOG_SCALE][j] -= 1
        scores[GAMMA][j] -= hazard[j]
    if origins:
        scores[START] = -by_level * damping * np.exp(-log_scale)
    return terms


def back_to_the_edge(moved: Array, point: Array) -> Array:
    """Return what the margins lost where values were ``moved`` up from the location.

    ``moved`` has shape ``(2, ...)``, and is 0 elsewhere. The derivatives follow.
    """
    gamma, z = nonzero(point[GAMMA], 1e-8), moved * np.exp(-point[LOG_SCALE])
    y, damped = np.log1p(gamma * z) / gamma, z / (1 + gamma * z)
    value = ((1 + gamma) * y).sum(axis=0, keepdims=True)
    by_gamma = y + (1 + gamma) * (damped - y) / gamma
    return np.concatenate([value, -(1 + gamma) * damped, by_gamma, 0 * value])
