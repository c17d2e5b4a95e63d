"""Gumbel's copula: ``C = exp(-A)``, with ``A**theta = x1**theta + x2**theta``.

Here ``x = -log(u)`` and ``l = log(x)``. The formulas use ``r = log(A / x1)`` and the
weights ``w_j = (x_j / A)**theta``, which are the derivatives of ``log(A)`` in ``l_j``.
"""

import numpy as np

from ...._typing import Array
from ....distributions.law import TailDependence
from .base import Copula, Gradient, complement, softplus

_X_IS_EXP = 40
"""Beyond this hazard, ``x`` is ``exp(-y)`` to the last digit."""

_BEFORE_UNDERFLOW = 600
"""Beyond this hazard ``x`` underflows, and the second hazard just follows the first."""


def _x_and_log(y: Array) -> tuple[Array, Array]:
    x = complement(y)
    return x, np.where(y > _X_IS_EXP, -y, np.log(x))


def _log_by_y(y: Array, x: Array, log_x: Array) -> Array:
    """Return ``dl / dy = -(1 - u) / (u x)``."""
    return -np.exp(x - y - log_x)


def _ratio(log1: Array, log2: Array, theta: Array) -> Array:
    """Return ``r``."""
    return softplus(theta * (log2 - log1)) / theta


def _ratio_by_theta(log1: Array, log2: Array, theta: Array, r: Array) -> Array:
    """Return ``dr / dtheta = (w2 (l2 - l1) - r) / theta``."""
    return (-np.expm1(-theta * r) * (log2 - log1) - r) / theta


def _minus_log_cdf(log1: Array, r: Array, theta: Array) -> tuple[Array, Array]:
    """Return ``G = A - x1 + (theta - 1) r``, and ``A - x1``.

    The conditional distribution function is ``exp(-G)``.
    """
    beyond = np.exp(log1 + r) * -np.expm1(-r)
    return np.maximum(beyond + (theta - 1) * r, 1e-300), beyond


class Gumbel(Copula):
    """Large values are dependent."""

    allowed, valid, independence = "1 or more", (1, np.inf), 1.0

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        x1, log1 = _x_and_log(np.minimum(y1, y2))
        x2, log2 = _x_and_log(np.maximum(y1, y2))
        beyond = x1 * np.expm1(_ratio(log1, log2, theta))  # A - x1
        # S is that of independence, plus C - u1 u2 = C (1 - exp(A - x1 - x2)).
        share = np.where(theta > 1, -np.expm1(np.minimum(beyond - x2, 0)), 0)
        return np.logaddexp(-y1 - y2, np.log(share) - x1 - beyond)

    def sf_by_theta(self, y1: Array, y2: Array, theta: Array, log_sf: Array) -> Array:
        # dS / dtheta = dC / dtheta = -C A dr / dtheta
        log1, log2 = (_x_and_log(pick(y1, y2))[1] for pick in (np.minimum, np.maximum))
        r = _ratio(log1, log2, theta)
        log_a = log1 + r
        by_r = -np.exp(log_a - np.exp(log_a) - log_sf)
        return by_r * _ratio_by_theta(log1, log2, theta, r)

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        log1, log2 = _x_and_log(y1)[1], _x_and_log(y2)[1]
        return -complement(_minus_log_cdf(log1, _ratio(log1, log2, theta), theta)[0])

    def conditional_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # The value is log(1 - exp(-G)), so its differential is dG / expm1(G), and
        # dG = (A - x1) dl1 + (A + theta - 1) dr + r dtheta, with dr = w2 (dl2 - dl1).
        (x1, log1), (x2, log2) = _x_and_log(y1), _x_and_log(y2)
        r = _ratio(log1, log2, theta)
        g, beyond = _minus_log_cdf(log1, r, theta)
        by_g, by_r = 1 / np.expm1(g), beyond + x1 + (theta - 1)
        by_log2 = by_r * -np.expm1(-theta * r)
        return Gradient(
            -np.log1p(by_g),
            by_g * (beyond - by_log2) * _log_by_y(y1, x1, log1),
            by_g * by_log2 * _log_by_y(y2, x2, log2),
            by_g * (r + by_r * _ratio_by_theta(log1, log2, theta, r)),
        )

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        x1, log1 = _x_and_log(np.minimum(y1, _BEFORE_UNDERFLOW))
        target = complement(hazard)
        # Newton's method, from above, on the convex G = x1 expm1(r) + (theta - 1) r.
        r = np.minimum(softplus(np.log(target) - log1), target / (x1 + (theta - 1)))
        for _ in range(50):
            beyond = x1 * np.expm1(r)
            step = (beyond + (theta - 1) * r - target) / (beyond + x1 + (theta - 1))
            r = r - step
            if not (step > 1e-7 * r).any():  # the next step would be its square
                break
        log2 = log1 + r + np.log(-np.expm1(-theta * r)) / theta
        y2 = np.where(log2 < -_X_IS_EXP, -log2, complement(np.exp(log2)))
        return np.where(theta > 1, y2 + np.maximum(y1 - _BEFORE_UNDERFLOW, 0), y2)

    def density_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # log c = x1 + x2 - A + (theta - 1) (l1 + l2)
        #         + (1 - 2 theta) log(A) + log(A + theta - 1)
        (x1, log1), (x2, log2) = _x_and_log(y1), _x_and_log(y2)
        r1 = _ratio(log1, log2, theta)
        log_a = log1 + r1
        r2 = log_a - log2
        w1, w2 = np.exp(-theta * r1), np.exp(-theta * r2)
        a = np.exp(log_a)
        shifted = a + (theta - 1)
        by_log_a = a / shifted - a + (1 - 2 * theta)
        log_a_by_theta = -(w1 * r1 + w2 * r2) / theta
        return Gradient(
            x1 + x2 - a - (theta - 1) * (r1 + r2) + np.log(shifted) - log_a,
            (x1 + (theta - 1) + by_log_a * w1) * _log_by_y(y1, x1, log1),
            (x2 + (theta - 1) + by_log_a * w2) * _log_by_y(y2, x2, log2),
            1 / shifted - (r1 + r2) + by_log_a * log_a_by_theta,
        )

    def kendall_tau(self, theta: float) -> float:
        return 1 - 1 / theta

    def tail_dependence(self, theta: float) -> TailDependence:
        return TailDependence(0.0, 2 - 2 ** (1 / theta), 1.0 if theta > 1 else 0.5)

    def link(self, theta: Array) -> Array:
        return np.log(theta)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return np.exp(link), np.exp(link)
