"""What the Marshall-Olkin and Block-Basu laws have in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._typing import Array
from . import shock_sums, shocks
from .law import Law, TailDependence
from .shocks import ALPHA, MU, SIGMA, ShockKernel


@dataclass(frozen=True)
class ShockLaw(Law):
    """A law built from three Lomax shocks, with or without its singular line."""

    kernel: ClassVar[ShockKernel]

    mu1: float
    mu2: float
    sigma1: float
    sigma2: float
    alpha0: float
    alpha1: float
    alpha2: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.kernel.names:
            value = getattr(self, name)
            if name.startswith("sigma") and value <= 0:
                raise ValueError(f"{name} must be positive, but is {value}.")
            if name.startswith("alpha") and value < 0:
                raise ValueError(f"{name} must be 0 or more, but is {value}.")
        if self.alpha0 + min(self.alpha1, self.alpha2) == 0:
            raise ValueError("With alpha0 = 0, alpha1 and alpha2 must be positive.")

    @cached_property
    def _alpha(self) -> Array:
        return self.params[ALPHA]

    @cached_property
    def _shares(self) -> Array:
        return self.kernel.shares(self.params)

    def mean(self) -> Array:
        """Return the two means, ``inf`` where ``alpha0 + alpha_j <= 1``."""
        factors = np.array([self._moment(1, 0), self._moment(0, 1)])
        return self.params[MU] + self.params[SIGMA] * (factors - 1)

    def cov(self) -> Array:
        """Return the covariance matrix.

        Returns
        -------
        ndarray, shape (2, 2)
            ``inf`` where a second moment diverges. The covariance is ``nan`` if
            either mean is infinite.
        """
        first = np.array([self._moment(1, 0), self._moment(0, 1)])
        cross = self._moment(1, 1) if np.isfinite(first).all() else np.nan
        second = np.array([[self._moment(2, 0), cross], [cross, self._moment(0, 2)]])
        first[np.isinf(first)] = 0
        sigma = self.params[SIGMA]
        return (second - np.outer(first, first)) * np.outer(sigma, sigma)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation."""
        shape, other, surplus = shocks.margin_terms(self._alpha, self._shares)
        off_line = self._shares[:0:-1] @ (surplus / (2 * shape + other))
        return float(self._shares[0] + off_line)

    def tail_dependence(self) -> TailDependence:
        """Return the coefficients of tail dependence.

        Returns
        -------
        TailDependence
            ``lower``, ``upper`` and Ledford and Tawn's ``eta``. ``upper`` is 0 unless
            every pair is on the line: large values are asymptotically independent.
        """
        overlap = self.alpha0 / (self.alpha0 + max(self.alpha1, self.alpha2))
        lower = overlap if self.singular_mass() > 0 else 0.0
        return TailDependence(lower, float(overlap == 1), 1 / (2 - overlap))

    def _moment(self, power1: int, power2: int) -> float:
        """Return ``E[(1 + z1)**power1 * (1 + z2)**power2]``."""
        powers, shapes = np.array([power1, power2]), shocks.margin_shapes(self._alpha)
        total = self._alpha.sum()
        if total <= powers.sum() or (shapes <= powers).any():
            return np.inf
        larger = 1 + self._shares[:0:-1] @ (powers / (shapes - powers))
        return float(larger * total / (total - powers.sum()))

    def _sum_sf(self, total: Array) -> Array:
        return shock_sums.survival(
            total - (self.mu1 + self.mu2), self.params, self._shares
        )

    def _layer(self, attachment: float, limit: float) -> float:
        excess = attachment - (self.mu1 + self.mu2)
        if excess == np.inf:
            return 0.0
        if -excess >= limit:
            return limit
        certain, excess = max(-excess, 0), max(excess, 0)
        if limit == np.inf:
            return certain + shock_sums.stop_loss(excess, self.params, self._shares)
        return certain + shock_sums.layer(
            excess, limit - certain, self.params, self._shares
        )
