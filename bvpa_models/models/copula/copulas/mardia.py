"""Mardia's, the survival Clayton: ``S**-theta = exp(theta y1) + exp(theta y2) - 1``.

With ``L = theta (y2 - y1) + log(1 - exp(-theta y2))`` and ``T = log(1 + exp(L))``,
``log S = -y1 - T / theta``, and the conditional log survival is ``-(1 + 1 / theta) T``.
"""

import numpy as np
from scipy.special import expit

from ...._typing import Array
from ....distributions.law import TailDependence
from ....numerics.limits import nonzero
from .base import NEAR_ZERO, Copula, Gradient, softplus


def _log_odds(y1: Array, y2: Array, theta: Array) -> Array:
    """Return ``L``."""
    return theta * (y2 - y1) + np.log(-np.expm1(-theta * y2))


class Mardia(Copula):
    """Large values are dependent."""

    allowed, valid = "0 or more", (0, np.inf)

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        return self.log_conditional_sf(y1, y2, theta) / (1 + theta) - y1

    def sf_by_theta(self, y1: Array, y2: Array, theta: Array, log_sf: Array) -> Array:
        given = self.conditional_gradient(y1, y2, theta)
        return (given.by_theta - given.value / (1 + theta)) / (1 + theta)

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        theta = nonzero(theta)
        return -(1 + 1 / theta) * softplus(_log_odds(y1, y2, theta))

    def conditional_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # dT = expit(L) dL, and with q = 1 / expm1(theta y2),
        # dL = -theta dy1 + theta (1 + q) dy2 + (y2 - y1 + q y2) dtheta.
        value = self.log_conditional_sf(y1, y2, theta)
        theta = nonzero(theta, NEAR_ZERO)
        log_odds, q = _log_odds(y1, y2, theta), 1 / np.expm1(theta * y2)
        by_log_odds = -(1 + 1 / theta) * expit(log_odds)
        return Gradient(
            value,
            -by_log_odds * theta,
            by_log_odds * theta * (1 + q),
            by_log_odds * (y2 - y1 + q * y2) + softplus(log_odds) / theta**2,
        )

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        theta = nonzero(theta)
        t = theta * hazard / (1 + theta)
        return softplus(theta * y1 + t + np.log(-np.expm1(-t))) / theta

    def density_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # With H = -log S: log c = log(1 + theta) + (1 + theta) (y1 + y2)
        # - (1 + 2 theta) H, and dH = w1 dy1 + w2 dy2 + (w1 y1 + w2 y2 - H) / theta
        # dtheta, where w_j = exp(theta (y_j - H)).
        h = -self.log_sf(y1, y2, theta)
        w1, w2 = np.exp(theta * (y1 - h)), np.exp(theta * (y2 - h))
        h_by_theta = np.where(
            theta < NEAR_ZERO, -y1 * y2, (w1 * y1 + w2 * y2 - h) / nonzero(theta)
        )
        return Gradient(
            np.log1p(theta) + (1 + theta) * (y1 + y2) - (1 + 2 * theta) * h,
            (1 + theta) - (1 + 2 * theta) * w1,
            (1 + theta) - (1 + 2 * theta) * w2,
            1 / (1 + theta) + y1 + y2 - 2 * h - (1 + 2 * theta) * h_by_theta,
        )

    def kendall_tau(self, theta: float) -> float:
        return theta / (theta + 2)

    def tail_dependence(self, theta: float) -> TailDependence:
        if theta == 0:
            return TailDependence(0.0, 0.0, 0.5)
        return TailDependence(0.0, 2 ** (-1 / theta), 1.0)

    def link(self, theta: Array) -> Array:
        return np.log1p(theta)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return np.expm1(link), np.exp(link)
