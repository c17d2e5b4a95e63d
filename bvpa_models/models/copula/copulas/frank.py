"""Frank's copula, which is its own survival copula.

With ``q = exp(-y)`` and ``g(q) = (1 - exp(-theta q)) / theta``,
``S = -log(1 - theta g(q1) g(q2) / g(1)) / theta``. Given ``y1``, the odds of
``Y2 > y2`` are ``exp(a - b)``, where ``a = log g(q2) - theta q1`` and
``b = log g(1 - q2) - theta q2``. Also ``exp(a) + exp(b) = g(1) - theta g(q1) g(q2)``.
"""

import numpy as np
from scipy.special import expit, exprel

from ...._typing import Array
from ....distributions.law import TailDependence
from ....numerics.limits import nonzero
from ....numerics.quadrature import NODES, WEIGHTS
from .base import NEAR_ZERO, Copula, Gradient, complement, softplus

_LINK_UNIT = 7
"""The standard error of ``theta`` is close to a multiple of ``hypot(7, theta)``."""


def _log_g(q: Array | float, theta: Array) -> Array:
    size = nonzero(np.abs(theta), 1e-20)
    return np.log(-np.expm1(-size * q) / size) + np.maximum(-theta, 0) * q


def _log_g_by_theta(q: Array | float, theta: Array) -> Array:
    """Return ``q / expm1(theta q) - 1 / theta``."""
    theta = nonzero(theta, NEAR_ZERO)
    return (1 / exprel(theta * q) - 1) / theta


def _a_and_b(y1: Array, y2: Array, theta: Array) -> tuple[Array, Array]:
    q1, q2 = np.exp(-y1), np.exp(-y2)
    return _log_g(q2, theta) - theta * q1, _log_g(-np.expm1(-y2), theta) - theta * q2


def _a_and_b_by_theta(q1: Array, q2: Array, theta: Array) -> tuple[Array, Array]:
    return _log_g_by_theta(q2, theta) - q1, _log_g_by_theta(1 - q2, theta) - q2


def _log_product(y1: Array, y2: Array, theta: Array) -> Array:
    """Return ``P = log(g(q1) g(q2) / g(1))``."""
    return _log_g(np.exp(-y1), theta) + _log_g(np.exp(-y2), theta) - _log_g(1, theta)


def _log_of_log1p(log_size: Array, theta: Array, otherwise: Array) -> Array:
    """Return ``log(log1p(theta size) / theta)``; far from 0 it is ``otherwise``."""
    w = nonzero(theta * np.exp(log_size))
    return np.where(np.abs(w) < 0.5, log_size + np.log(np.log1p(w) / w), otherwise)


class Frank(Copula):
    """Large values are asymptotically independent."""

    allowed, valid = "any number", (-np.inf, np.inf)

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        a, b = _a_and_b(y1, y2, theta)
        direct = np.log((_log_g(1, theta) - b - softplus(a - b)) / theta)
        return _log_of_log1p(_log_product(y1, y2, theta), -theta, direct)

    def sf_by_theta(self, y1: Array, y2: Array, theta: Array, log_sf: Array) -> Array:
        # Differentiating exp(-theta S) = 1 - theta exp(P) gives
        # S + theta S' = exp(P + theta S) (1 + theta P').
        q1, q2 = np.exp(-y1), np.exp(-y2)
        by_theta = [_log_g_by_theta(q, theta) for q in (q1, q2, 1)]
        p_by_theta = by_theta[0] + by_theta[1] - by_theta[2]
        ratio = np.exp(_log_product(y1, y2, theta) + theta * np.exp(log_sf) - log_sf)
        at_zero = (1 - q1) * (1 - q2) / 2
        general = (ratio * (1 + theta * p_by_theta) - 1) / theta
        return np.where(np.abs(theta) < NEAR_ZERO, at_zero, general)

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        a, b = _a_and_b(y1, y2, theta)
        return -softplus(b - a)

    def conditional_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # The differential is expit(b - a) d(a - b),
        # and d log g = dq / (q exprel(theta q)).
        q1, q2, u2 = np.exp(-y1), np.exp(-y2), -np.expm1(-y2)
        a, b = _a_and_b(y1, y2, theta)
        a_by_theta, b_by_theta = _a_and_b_by_theta(q1, q2, theta)
        by_odds = expit(b - a)
        a_by_y2 = -1 / exprel(theta * q2)
        b_by_y2 = q2 / (u2 * exprel(theta * u2)) + theta * q2
        return Gradient(
            -softplus(b - a),
            by_odds * theta * q1,
            by_odds * (a_by_y2 - b_by_y2),
            by_odds * (a_by_theta - b_by_theta),
        )

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        # With t = exp(theta q1) times the odds,
        # exp(theta q2) = (1 + t) / (1 + t exp(-theta)).
        log_t = theta * np.exp(-y1) + complement(hazard) - hazard
        log_size = log_t + _log_g(1, theta) - softplus(log_t - theta)
        direct = np.log((softplus(log_t) - softplus(log_t - theta)) / theta)
        return np.maximum(-_log_of_log1p(log_size, theta, direct), 0)

    def density_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # log c = log g(1) - theta (q1 + q2) - 2 R, with R = log(exp(a) + exp(b)).
        q1, q2 = np.exp(-y1), np.exp(-y2)
        a, b = _a_and_b(y1, y2, theta)
        r = b + softplus(a - b)
        second_above = expit(a - b)
        first_above = np.exp(_log_g(q1, theta) - theta * q2 - r)
        a_by_theta, b_by_theta = _a_and_b_by_theta(q1, q2, theta)
        r_by_theta = second_above * a_by_theta + (1 - second_above) * b_by_theta
        return Gradient(
            _log_g(1, theta) - theta * (q1 + q2) - 2 * r,
            theta * q1 * (1 - 2 * second_above),
            theta * q2 * (1 - 2 * first_above),
            _log_g_by_theta(1, theta) - q1 - q2 - 2 * r_by_theta,
        )

    def kendall_tau(self, theta: float) -> float:
        if abs(theta) < 1e-3:  # the first term of its series
            return theta / 9
        debye = WEIGHTS @ (1 / exprel(abs(theta) * NODES))
        return float(np.sign(theta) * (1 - 4 * (1 - debye) / abs(theta)))

    def tail_dependence(self, theta: float) -> TailDependence:
        return TailDependence(0.0, 0.0, 0.5)

    def link(self, theta: Array) -> Array:
        return np.arcsinh(theta / _LINK_UNIT)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return _LINK_UNIT * np.sinh(link), _LINK_UNIT * np.cosh(link)
