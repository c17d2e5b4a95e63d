"""The law of ``X1 + X2``, singular part included.

Measured from ``mu1 + mu2 - sigma1 - sigma2``, the sum is ``R * W``. ``R`` is Pareto
with index ``S``. ``W`` is ``sigma1 + sigma2`` on the line; off it, the larger
column's scale is multiplied by an independent Pareto ``V``. The expectation over
``R`` is in closed form, which leaves one smooth integral over ``log V``.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from .._typing import Array
from .shocks import ALPHA, SIGMA, margin_shapes

# A tanh-sinh rule on (0, 1). Its nodes crowd at both ends, where the integrands have
# boundary layers. It is fixed, as intervals repeat each integral thousands of times.
_GRID, _STEP = np.linspace(-3, 3, 121, retstep=True)
NODES = expit(np.pi * np.sinh(_GRID))
WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * NODES * NODES[::-1]


def _sides(params: Array, shares: Array) -> Iterator[tuple[float, float, float]]:
    """Yield each side's share, and the scale and tail index of its larger column."""
    for j in (0, 1):
        if shares[2 - j] > 0:
            yield shares[2 - j], params[SIGMA][j], margin_shapes(params[ALPHA])[j]


def _needs_radius(excess: Array, params: Array, shares: Array) -> Array:
    """Return the chance that the sum passes ``excess`` though ``W`` alone does not."""
    scale, total = params[SIGMA].sum(), params[ALPHA].sum()
    log_level = np.log1p(excess / scale)
    chance = shares[0] * np.exp(-total * log_level)
    for share, sigma, shape in _sides(params, shares):
        end = np.log1p(excess / sigma)
        bend = np.minimum(np.log(scale / sigma), end)
        for start, width in ((0 * bend, bend), (bend, end - bend)):
            u = start[..., None] + width[..., None] * NODES
            log_ratio = np.log1p(sigma / scale * np.expm1(u)) - log_level[..., None]
            integrand = shape * np.exp(total * log_ratio - shape * u)
            chance = chance + share * width * (integrand @ WEIGHTS)
    return chance


def survival(excess: Array, params: Array, shares: Array) -> Array:
    """Return the chance that the sum exceeds ``mu1 + mu2 + excess``."""
    bounded = np.clip(excess, 0, 1e300 * min(1, *params[SIGMA]))
    chance = _needs_radius(bounded, params, shares)
    for share, sigma, shape in _sides(params, shares):
        chance = chance + share * np.exp(-shape * np.log1p(bounded / sigma))
    return np.select([excess <= 0, np.isinf(excess)], [1, 0], np.minimum(chance, 1))


def stop_loss(excess: float, params: Array, shares: Array) -> float:
    """Return the integral of :func:`survival` from ``excess >= 0`` to infinity."""
    if margin_shapes(params[ALPHA]).min() <= 1:
        return np.inf
    level, total = excess + params[SIGMA].sum(), params[ALPHA].sum()
    loss = level * _needs_radius(np.asarray(excess), params, shares)
    for share, sigma, shape in _sides(params, shares):
        overshoot = (sigma + excess) / (shape - 1)
        chance = share * np.exp(-shape * np.log1p(excess / sigma))
        loss += chance * (level + total * overshoot)
    return float(loss / (total - 1))


def layer(excess: float, limit: float, params: Array, shares: Array) -> float:
    """Return the integral of :func:`survival` from ``excess >= 0`` over ``limit``."""
    # Not a difference of stop losses: those are infinite for the heaviest tails.
    unit = excess + params[SIGMA].min()
    end = np.log1p(limit / unit)
    bend = min(end, np.log1p(params[SIGMA].max() / unit))
    widths = np.array([bend, end - bend])
    u = np.array([[0], [bend]]) + widths[:, None] * NODES
    integrand = survival(excess + unit * np.expm1(u), params, shares) * np.exp(u)
    return float(unit * widths @ (integrand @ WEIGHTS))
