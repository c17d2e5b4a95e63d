"""The Gaussian copula: the normal scores ``z`` have the correlation ``theta``."""

import numpy as np
from scipy import special

from ...._typing import Array
from ....distributions.law import TailDependence
from ....numerics.limits import nonzero
from ....numerics.quadrature import NODES, WEIGHTS
from .base import Copula, Gradient

_ROOT_2PI = np.sqrt(2 * np.pi)

_KEEPS_TEN_DIGITS = 1e-6
"""Owen's formula is a difference, and is trusted down to this share of its terms."""

_POINTS_AT_ONCE = 512
"""Each point of the quadrature takes 121 nodes, so many at once would fill memory."""


def _score(y: Array) -> Array:
    """Return the ``z`` that is exceeded with the chance ``exp(-y)``."""
    return -special.ndtri_exp(-y)


def _score_by_y(y: Array, z: Array) -> Array:
    """Return ``dz / dy = exp(-y) / phi(z)``."""
    return _ROOT_2PI * np.exp(z**2 / 2 - y)


class Gaussian(Copula):
    """Large values are asymptotically independent."""

    allowed, valid = "above -1 and below 1", (-1 + 1e-12, 1 - 1e-12)

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        # Owen's (1956) formula for an orthant.
        z1, z2 = nonzero(_score(y1)), nonzero(_score(y2))
        root, halves = np.sqrt(1 - theta**2), (np.exp(-y1) + np.exp(-y2)) / 2
        chance = (
            halves
            - special.owens_t(z1, (z2 / z1 - theta) / root)
            - special.owens_t(z2, (z1 / z2 - theta) / root)
            - np.where(z1 * z2 < 0, 0.5, 0)
        )
        logs = np.array(np.log(chance))
        cancelled = chance <= _KEEPS_TEN_DIGITS * halves + 1e-250
        if cancelled.any():
            points = (
                np.broadcast_to(a, logs.shape)[cancelled] for a in (y1, y2, theta)
            )
            logs[cancelled] = self._by_quadrature(*points)
        return logs

    def _by_quadrature(self, y1: Array, y2: Array, theta: Array) -> Array:
        """Average the conditional survival over the higher hazard's excess."""
        low, high, logs = np.minimum(y1, y2), np.maximum(y1, y2), np.empty(len(y1))
        for start in range(0, len(logs), _POINTS_AT_ONCE):
            at = slice(start, start + _POINTS_AT_ONCE)
            given = self.log_conditional_sf(
                high[at, None] - np.log(NODES), low[at, None], theta[at, None]
            )
            peak = given.max(axis=1)
            logs[at] = peak + np.log(np.exp(given - peak[:, None]) @ WEIGHTS) - high[at]
        return logs

    def sf_by_theta(self, y1: Array, y2: Array, theta: Array, log_sf: Array) -> Array:
        # Plackett's identity: dS / dtheta is the bivariate normal density.
        z1, z2, rest = _score(y1), _score(y2), 1 - theta**2
        exponent = -(z1**2 + (z2 - theta * z1) ** 2 / rest) / 2
        return np.exp(exponent - log_sf) / (2 * np.pi * np.sqrt(rest))

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        gap = theta * _score(y1) - _score(y2)
        return special.log_ndtr(gap / np.sqrt(1 - theta**2))

    def conditional_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # The value is log Phi(g), with g = (theta z1 - z2) / sqrt(1 - theta**2), so its
        # differential is phi(g) / Phi(g) dg.
        z1, z2, root = _score(y1), _score(y2), np.sqrt(1 - theta**2)
        g = (theta * z1 - z2) / root
        value = special.log_ndtr(g)
        by_gap = np.exp(-(g**2) / 2 - value) / (_ROOT_2PI * root)
        return Gradient(
            value,
            by_gap * theta * _score_by_y(y1, z1),
            -by_gap * _score_by_y(y2, z2),
            by_gap * (z1 - theta * z2) / root**2,
        )

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        z2 = theta * _score(y1) + np.sqrt(1 - theta**2) * _score(hazard)
        return -special.log_ndtr(-z2)

    def density_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        # With v = 1 - theta**2, e1 = (z1 - theta z2) / v and e2 = (z2 - theta z1) / v,
        # log c = (z2**2 - v e2**2 - log(v)) / 2.
        z1, z2, rest = _score(y1), _score(y2), 1 - theta**2
        e1, e2 = (z1 - theta * z2) / rest, (z2 - theta * z1) / rest
        return Gradient(
            (z2**2 - rest * e2**2 - np.log(rest)) / 2,
            theta * e2 * _score_by_y(y1, z1),
            theta * e1 * _score_by_y(y2, z2),
            theta / rest + e1 * e2,
        )

    def kendall_tau(self, theta: float) -> float:
        return float(2 / np.pi * np.arcsin(theta))

    def tail_dependence(self, theta: float) -> TailDependence:
        return TailDependence(0.0, 0.0, (1 + theta) / 2)

    def link(self, theta: Array) -> Array:
        return np.arctanh(theta)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return np.tanh(link), np.cosh(link) ** -2
