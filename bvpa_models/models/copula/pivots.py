"""The copula models' pivots, P7 to P9 in docs/methods/intervals.md."""

import numpy as np

from ..._typing import Array
from ...fitting.family import Fit
from ...inference.entry import LEAST_SHARE, entry_point, hazard_draws
from ...numerics.limits import nonzero
from ...numerics.quantiles import reflect_boundary
from .copulas import Copula
from .kernel import GAMMA, MU, SCALE, THETA
from .mle import MAX_LINK

_OFFSET = 1.25
"""In theory a shape's error is proportional to ``1 + gamma``. In samples of hundreds it
shrinks less than that for bounded tails, and it does not vanish at -1."""


@np.errstate(all="ignore")
def copula_draws(copula: Copula, fit: Fit, estimates: Array) -> Array:
    """Take each replicate's error off the estimate.

    A shape's standard error is nearly proportional to ``s = gamma + 1.25``, so the
    ratio of ``s`` to its true value is a pivot. A replicate with the error ``e`` then
    gives the draw ``gamma - e s / (s + e)``. The variance of a log scale is also
    proportional to ``s``, so its error is multiplied by the root of the same factor ``s
    / (s + e)``.

    Scales are measured at the entry, a threshold or a typical truncation point, and
    then carried back to the location. With few exceedances ``s + e`` can near 0. So
    ``s`` is at least four standard errors, and the factor is at most 4.
    """
    truth, free = fit.law.params, fit.spec.free
    entry, by_rate = entry_point(fit, truth[MU], free[MU])
    distance = np.where(free[SCALE], entry - truth[MU], 0)
    by_rate &= distance > 0

    def above(params: Array) -> tuple[Array, Array]:
        """Return the scale at the entry, and the cumulative hazard up to it."""
        gamma, scale = nonzero(params[..., GAMMA]), params[..., SCALE]
        # A threshold stays where it is, whatever the estimate of the location.
        gap = distance + np.where(by_rate, truth[MU] - params[..., MU], 0)
        growth = np.maximum(gamma * gap / scale, 1e-9 - 1)
        return scale * (1 + growth), np.log1p(growth) / gamma

    # P7: the ratio of the shapes, each plus an offset.
    shapes = np.column_stack(
        [reflect_boundary(g, g <= -1) for g in estimates[:, GAMMA].T]
    )
    errors = shapes - truth[GAMMA]
    # With few exceedances, the errors far exceed that sum and no longer grow with it.
    spread = np.maximum(
        truth[GAMMA] + _OFFSET, 4 * np.quantile(np.abs(errors), 0.68, axis=0)
    )
    ratio = spread / np.maximum(spread + errors, spread / 4)
    gamma = np.maximum(truth[GAMMA] - errors * ratio, -1)
    # P8: the log scale, whose variance grows as that sum does.
    (true_scale, true_hazard), (scales, hazards) = above(truth), above(estimates)
    scale = true_scale * (true_scale / scales) ** np.sqrt(ratio)
    # P1 for a location below the minimum, and P5 for one that a rate places.
    mu = truth[MU] - (estimates[:, MU] - truth[MU]) * truth[SCALE] / estimates[:, SCALE]
    shrink = -nonzero(gamma) * hazard_draws(true_hazard, hazards, fit.n)
    mu = np.where(
        by_rate, truth[MU] + distance + scale * np.expm1(shrink) / nonzero(gamma), mu
    )
    scale = np.where(
        by_rate,
        scale * np.exp(shrink),
        np.maximum(scale - gamma * distance, LEAST_SHARE * scale),
    )
    # P9: the link of theta.
    links = copula.link(estimates[:, THETA])
    if not copula.can_be_negative:
        links = reflect_boundary(links, links <= 0)
    theta = theta_at(copula, 2 * copula.link(truth[THETA]) - links)
    return np.where(free, np.column_stack([mu, scale, gamma, theta]), fit.spec.known)


def theta_at(copula: Copula, link: Array) -> Array:
    """Return the nearest valid ``theta``."""
    return np.clip(copula.unlink(np.clip(link, -MAX_LINK, MAX_LINK))[0], *copula.valid)
