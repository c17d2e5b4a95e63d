"""A copula, as the law of two cumulative hazards ``y_j = -log(1 - u_j)``.

These are standard exponential, and keep the tail that ``1 - u`` would lose. Each copula
is symmetric in the two, which must be positive and finite. Arguments broadcast.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...._typing import Array
from ....distributions.law import TailDependence


class Gradient(NamedTuple):
    """A log probability or log density, and its partial derivatives."""

    value: Array
    by_y1: Array
    by_y2: Array
    by_theta: Array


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

    @property
    def can_be_negative(self) -> bool:
        """Whether ``theta`` reaches below independence."""
        return self.valid[0] < self.independence

    @abstractmethod
    def log_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        """Return ``log S``, where ``S = P(Y1 > y1, Y2 > y2)``."""

    @abstractmethod
    def log_conditional_sf(self, y1: Array, y2: Array, theta: Array) -> Array:
        """Return ``log P(Y2 > y2 | Y1 = y1)``."""

    @abstractmethod
    def conditional_level(self, y1: Array, hazard: Array, theta: Array) -> Array:
        """Return the ``y2`` at which :meth:`log_conditional_sf` is ``-hazard``."""

    @abstractmethod
    def density_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        """Return the log of the copula's density ``c``, with its derivatives."""

    @abstractmethod
    def conditional_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        """Return :meth:`log_conditional_sf` with its derivatives."""

    @abstractmethod
    def sf_by_theta(self, y1: Array, y2: Array, theta: Array, log_sf: Array) -> Array:
        """Return the derivative of ``log S`` in ``theta``, given its value."""

    def survival_gradient(self, y1: Array, y2: Array, theta: Array) -> Gradient:
        """Return :meth:`log_sf` with its derivatives.

        For any copula, ``dS / dy1 = -exp(-y1) P(Y2 > y2 | Y1 = y1)``.
        """
        log_sf = self.log_sf(y1, y2, theta)
        return Gradient(
            log_sf,
            -np.exp(self.log_conditional_sf(y1, y2, theta) - y1 - log_sf),
            -np.exp(self.log_conditional_sf(y2, y1, theta) - y2 - log_sf),
            self.sf_by_theta(y1, y2, theta, log_sf),
        )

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


def complement(y: Array) -> Array:
    """Return ``-log(1 - exp(-y))``, which is its own inverse."""
    return np.log1p(1 / np.expm1(y))


def softplus(t: Array) -> Array:
    """Return ``log(1 + exp(t))``, faster than ``logaddexp``."""
    return np.maximum(t, 0) + np.log1p(np.exp(-np.abs(t)))


NEAR_ZERO = 1e-7
"""A derivative that cancels at ``theta = 0`` is taken about ``sqrt(eps)`` away."""
