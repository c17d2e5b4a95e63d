"""The copulas, as laws of two standard exponential levels ``y_j = -log(1 - u_j)``.

Working from these keeps the tail that ``1 - u`` would lose. Each copula is symmetric
in its two levels, which must be positive and finite. Arguments broadcast.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from .._typing import Array
from .law import TailDependence
from .quadrature import NODES, WEIGHTS


class Copula(ABC):
    """One family of dependence.

    Attributes
    ----------
    allowed, valid
        The range of ``theta``, in words and as a closed interval.
    independence
        The ``theta`` of independent columns.
    """

    allowed: str
    valid: tuple[float, float]
    independence = 0.0

    @abstractmethod
    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        """Return ``log P(Y1 > y1, Y2 > y2)``."""

    @abstractmethod
    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        """Return ``log P(Y2 > y2 | Y1 = y1)``."""

    @abstractmethod
    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        """Return the ``y2`` at which :meth:`log_conditional_sf` is ``-hazard``."""

    @abstractmethod
    def log_density(self, y: Array, theta: Array) -> tuple[Array, Array, Array]:
        """Return ``log c``, and its derivatives in both levels and in ``theta``."""

    @abstractmethod
    def kendall_tau(self, theta: float) -> float:
        """Return Kendall's rank correlation."""

    @abstractmethod
    def tail_dependence(self, theta: float) -> TailDependence:
        """Return the coefficients of tail dependence."""

    @abstractmethod
    def link(self, theta: Array) -> Array:
        """Map ``theta`` to a scale with 0 at independence and a steady error."""

    @abstractmethod
    def unlink(self, link: Array) -> tuple[Array, Array]:
        """Return ``theta``, and its derivative in the link."""


def _complement(y: Array) -> Array:
    """Return ``-log(1 - exp(-y))``, which is its own inverse."""
    return np.log1p(1 / np.expm1(y))


def _softplus(t: Array) -> Array:
    """Return ``log(1 + exp(t))``, faster than ``logaddexp``."""
    return np.maximum(t, 0) + np.log1p(np.exp(-np.abs(t)))


def nonzero(value: Array, least: float = 1e-100) -> Array:
    """Move a parameter off 0, where formulas that divide by it have only a limit."""
    return np.where(np.abs(value) < least, least, value)


class Gumbel(Copula):
    """``C = exp(-A)``, where ``A**theta = x1**theta + x2**theta``, ``x = -log(u)``."""

    allowed, valid, independence = "1 or more", (1, np.inf), 1.0

    @staticmethod
    def _logs(y: Array) -> tuple[Array, Array]:
        x = _complement(y)
        return x, np.where(y > 40, -y, np.log(x))

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        x1, log1 = self._logs(np.minimum(y1, y2))
        x2, log2 = self._logs(np.maximum(y1, y2))
        beyond = x1 * np.expm1(_softplus(theta * (log2 - log1)) / theta)  # A - x1
        # The survival function is that of independence, plus C - u1 u2.
        surplus = (
            np.log(-np.expm1(np.minimum(beyond - x2, 0)) * (theta > 1)) - x1 - beyond
        )
        return np.logaddexp(-y1 - y2, surplus)

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        log1, log2 = self._logs(y1)[1], self._logs(y2)[1]
        r = _softplus(theta * (log2 - log1)) / theta  # log(A / x1)
        beyond = np.exp(log1 + r) * -np.expm1(-r)
        return -_complement(np.maximum(beyond + (theta - 1) * r, 1e-300))

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        (x1, log1), target = self._logs(np.minimum(y1, 600)), _complement(hazard)
        # Newton's method on x1 expm1(r) + (theta - 1) r, which is convex, from above.
        r = np.minimum(_softplus(np.log(target) - log1), target / (x1 + (theta - 1)))
        for _ in range(50):
            beyond = x1 * np.expm1(r)
            step = (beyond + (theta - 1) * r - target) / (beyond + x1 + (theta - 1))
            r = r - step
            if not (step > 1e-7 * r).any():
                break
        log2 = log1 + r + np.log(-np.expm1(-theta * r)) / theta
        return np.where(log2 < -40, -log2, _complement(np.exp(log2))) + (
            theta > 1
        ) * np.maximum(y1 - 600, 0)

    def log_density(self, y: Array, theta: Array) -> tuple[Array, Array, Array]:
        x, logs = self._logs(y)
        r = _softplus(theta * (logs[1] - logs[0])) / theta
        ratios = np.array([r, r + logs[0] - logs[1]])  # log(A / x)
        log_a, weights = logs[0] + r, np.exp(-theta * ratios)
        a, spread = np.exp(log_a), ratios[0] + ratios[1]
        shifted = a + (theta - 1)
        value = x[0] + x[1] - a - (theta - 1) * spread + np.log(shifted) - log_a
        by_log_a = a / shifted - a + (1 - 2 * theta)
        by_logs = x + (theta - 1) + by_log_a * weights
        entropy = (weights[0] * ratios[0] + weights[1] * ratios[1]) / theta
        return (
            value,
            -by_logs * np.exp(x - y - logs),
            1 / shifted - spread - by_log_a * entropy,
        )

    def kendall_tau(self, theta: float) -> float:
        return 1 - 1 / theta

    def tail_dependence(self, theta: float) -> TailDependence:
        return TailDependence(0.0, 2 - 2 ** (1 / theta), 1.0 if theta > 1 else 0.5)

    def link(self, theta: Array) -> Array:
        return np.log(theta)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return np.exp(link), np.exp(link)


class Mardia(Copula):
    """The survival Clayton: ``S**-theta = exp(theta y1) + exp(theta y2) - 1``."""

    allowed, valid = "0 or more", (0, np.inf)

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        return self.log_conditional_sf(y1, y2, theta) / (1 + theta) - y1

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        theta = nonzero(theta)
        log_ratio = theta * (y2 - y1) + np.log(-np.expm1(-theta * y2))
        return -(1 + 1 / theta) * _softplus(log_ratio)

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        theta = nonzero(theta)
        rise = theta * hazard / (1 + theta)
        return _softplus(theta * y1 + rise + np.log(-np.expm1(-rise))) / theta

    def log_density(self, y: Array, theta: Array) -> tuple[Array, Array, Array]:
        hazard, both = -self.log_sf(y[0], y[1], theta), y[0] + y[1]
        value = np.log1p(theta) + (1 + theta) * both - (1 + 2 * theta) * hazard
        weights = np.exp(theta * (y - hazard))
        slope = (weights[0] * y[0] + weights[1] * y[1] - hazard) / nonzero(theta)
        slope = np.where(theta < 1e-7, -y[0] * y[1], slope)  # its limit
        by_theta = 1 / (1 + theta) + both - 2 * hazard - (1 + 2 * theta) * slope
        return value, (1 + theta) - (1 + 2 * theta) * weights, by_theta

    def kendall_tau(self, theta: float) -> float:
        return theta / (theta + 2)

    def tail_dependence(self, theta: float) -> TailDependence:
        return (
            TailDependence(0.0, 2 ** (-1 / theta), 1.0)
            if theta
            else TailDependence(0.0, 0.0, 0.5)
        )

    def link(self, theta: Array) -> Array:
        return np.log1p(theta)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return np.expm1(link), np.exp(link)


class Gaussian(Copula):
    """The normal scores ``z`` are bivariate normal, with correlation ``theta``."""

    allowed, valid = "above -1 and below 1", (-1 + 1e-12, 1 - 1e-12)

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        # Owen's (1956) formula for an orthant.
        z1, z2 = (nonzero(-special.ndtri_exp(-y)) for y in (y1, y2))
        root, apart = np.sqrt(1 - theta**2), z1 * z2 < 0
        halves = (np.exp(-y1) + np.exp(-y2)) / 2
        owen = sum(
            special.owens_t(a, (b / a - theta) / root) for a, b in ((z1, z2), (z2, z1))
        )
        chance = halves - owen - apart / 2
        logs, lost = np.array(np.log(chance)), ~(chance > 1e-6 * halves + 1e-250)
        # Where that cancels, average over the higher level, given that it is exceeded.
        low, high, rho = (
            np.broadcast_to(part, lost.shape)[lost, None]
            for part in (np.minimum(y1, y2), np.maximum(y1, y2), theta)
        )
        if lost.any():
            given = self.log_conditional_sf(high - np.log(NODES), low, rho)
            logs[lost] = special.logsumexp(given, axis=-1, b=WEIGHTS) - high[:, 0]
        return logs

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        gap = special.ndtri_exp(-y2) - theta * special.ndtri_exp(-y1)
        return special.log_ndtr(gap / np.sqrt(1 - theta**2))

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        own = np.sqrt(1 - theta**2) * special.ndtri_exp(-hazard)
        return -special.log_ndtr(theta * special.ndtri_exp(-y1) + own)

    def log_density(self, y: Array, theta: Array) -> tuple[Array, Array, Array]:
        z, rest = -special.ndtri_exp(-y), 1 - theta**2
        residuals = (z[::-1] - theta * z) / rest
        value = (z[1] ** 2 - rest * residuals[0] ** 2 - np.log(rest)) / 2
        z_by_y = np.sqrt(2 * np.pi) * np.exp(z**2 / 2 - y)
        return (
            value,
            theta * residuals * z_by_y,
            theta / rest + residuals[0] * residuals[1],
        )

    def kendall_tau(self, theta: float) -> float:
        return float(2 / np.pi * np.arcsin(theta))

    def tail_dependence(self, theta: float) -> TailDependence:
        return TailDependence(0.0, 0.0, (1 + theta) / 2)

    def link(self, theta: Array) -> Array:
        return np.arctanh(theta)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return np.tanh(link), np.cosh(link) ** -2


class Frank(Copula):
    """``S = -log(1 - g(q1) g(q2) / g(1)) / theta``, with ``g(q) = 1 - exp(-theta q)``.

    Here ``q = exp(-y)``: this copula is its own survival copula.
    """

    allowed, valid = "any number", (-np.inf, np.inf)

    @staticmethod
    def _log_g(q: Array | float, theta: Array) -> Array:
        """Return ``log(g(q) / theta)``."""
        size = nonzero(np.abs(theta), 1e-20)
        return np.log(-np.expm1(-size * q) / size) + np.maximum(-theta, 0) * q

    def _log_odds(self, y1: Array, y2: Array, theta: Array) -> tuple[Array, Array]:
        """Return the log odds of ``Y2 > y2 | y1``, and ``log((g(1) - gg) / theta)``."""
        q1, q2 = np.exp(-y1), np.exp(-y2)
        above = self._log_g(q2, theta) - theta * q1
        below = self._log_g(-np.expm1(-y2), theta) - theta * q2
        return above - below, below + _softplus(above - below)

    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        whole = self._log_g(1, theta)
        product = (
            self._log_g(np.exp(-y1), theta) + self._log_g(np.exp(-y2), theta) - whole
        )
        w = nonzero(-theta * np.exp(product))
        large = np.log((whole - self._log_odds(y1, y2, theta)[1]) / theta)
        return np.where(np.abs(w) < 0.5, product + np.log(np.log1p(w) / w), large)

    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        return -_softplus(-self._log_odds(y1, y2, theta)[0])

    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        log_odds = theta * np.exp(-y1) + _complement(hazard) - hazard
        log_q = log_odds + self._log_g(1, theta) - _softplus(log_odds - theta)
        w = nonzero(theta * np.exp(log_q))
        large = np.log((_softplus(log_odds) - _softplus(log_odds - theta)) / theta)
        return np.maximum(
            -np.where(np.abs(w) < 0.5, log_q + np.log(np.log1p(w) / w), large), 0
        )

    def log_density(self, y: Array, theta: Array) -> tuple[Array, Array, Array]:
        q, (log_odds, log_rest) = np.exp(-y), self._log_odds(y[0], y[1], theta)
        value = self._log_g(1, theta) - theta * (q[0] + q[1]) - 2 * log_rest
        first = special.expit(log_odds)
        chances = np.array(
            [first, np.exp(self._log_g(q[0], theta) - theta * q[1] - log_rest)]
        )
        moved = nonzero(theta, 1e-7)
        # The derivatives of log(g), each but for -1 / theta.
        whole, above, below = (
            1 / (moved * special.exprel(moved * v)) for v in (1, q[1], 1 - q[1])
        )
        by_rest = first * (above - q[0]) + (1 - first) * (below - q[1])
        return (
            value,
            theta * q * (1 - 2 * chances),
            whole + 1 / moved - q[0] - q[1] - 2 * by_rest,
        )

    def kendall_tau(self, theta: float) -> float:
        if abs(theta) < 1e-3:
            return theta / 9
        t = abs(theta) * NODES
        debye = WEIGHTS @ (1 / special.exprel(t))
        return float(np.sign(theta) * (1 - 4 * (1 - debye) / abs(theta)))

    def tail_dependence(self, theta: float) -> TailDependence:
        return TailDependence(0.0, 0.0, 0.5)

    def link(self, theta: Array) -> Array:
        return np.arcsinh(theta / 7)

    def unlink(self, link: Array) -> tuple[Array, Array]:
        return 7 * np.sinh(link), 7 * np.cosh(link)


COPULAS = {
    "gumbel": Gumbel(),
    "mardia": Mardia(),
    "gaussian": Gaussian(),
    "frank": Frank(),
}
