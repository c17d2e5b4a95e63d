"""What the Marshall-Olkin and Block-Basu laws have in common."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from . import kernels, sums
from .risk import TailQuantities, at_points

PARAM_NAMES = ("mu1", "mu2", "sigma1", "sigma2", "alpha0", "alpha1", "alpha2")


class TailDependence(NamedTuple):
    """The lower and upper tail coefficients, and Ledford and Tawn's upper ``eta``."""

    lower: float
    upper: float
    eta: float


@dataclass(frozen=True)
class ParetoFamily(TailQuantities):
    """A bivariate Pareto law. Subclasses say how rows fall into the three groups."""

    mu1: float
    mu2: float
    sigma1: float
    sigma2: float
    alpha0: float
    alpha1: float
    alpha2: float

    def __post_init__(self) -> None:
        for name in PARAM_NAMES:
            given = getattr(self, name)
            try:
                value = float(given)
            except (TypeError, ValueError):
                value = math.nan
            if not math.isfinite(value):
                raise ValueError(f"{name} must be one finite number, not {given!r}.")
            if name.startswith("sigma") and value <= 0:
                raise ValueError(f"{name} must be positive, but is {value}.")
            if name.startswith("alpha") and value < 0:
                raise ValueError(f"{name} must be 0 or more, but is {value}.")
            object.__setattr__(self, name, value)
        if self.alpha0 + min(self.alpha1, self.alpha2) == 0:
            raise ValueError("With alpha0 = 0, alpha1 and alpha2 must be positive.")

    @staticmethod
    @abstractmethod
    def _shares_of(alpha: Array) -> Array:
        """Return the groups' probabilities for a batch of shapes."""

    @abstractmethod
    def _split(self, x: Array, error: Array | float = 0.0) -> Array:
        """Label points of shape ``(2, n)``, each value known to within ``error``."""

    @abstractmethod
    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen SciPy distributions."""

    @property
    def params(self) -> Array:
        """The seven parameters, in the constructor's order."""
        return np.array([getattr(self, name) for name in PARAM_NAMES])

    @cached_property
    def _alpha(self) -> Array:
        return self.params[4:]

    @cached_property
    def _shares(self) -> Array:
        return self._shares_of(self._alpha)

    def rvs(self, size: int | tuple[int, ...] = 1, random_state: Any = None) -> Array:
        """Draw pairs.

        Parameters
        ----------
        size : int or tuple of int
            The number of pairs.
        random_state : int, Generator or RandomState, optional
            A seed or a generator. The global random state is never used.

        Returns
        -------
        ndarray, shape (size, 2)
        """
        shape = np.atleast_1d(size)
        if shape.dtype.kind not in "iu" or (shape < 0).any():
            raise ValueError(f"size must be a whole number, 0 or more, not {size!r}.")
        if not isinstance(random_state, np.random.RandomState):
            random_state = np.random.default_rng(random_state)
        x, _ = kernels.draw(random_state, self.params, self._shares, 1, shape.prod())
        return np.ascontiguousarray(x[0].T).reshape(*shape, 2)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density, ``-inf`` outside the support.

        Off the singular line it is a density on the plane. On a line that carries
        mass, it is a density along the line, per unit of ``x1``.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)
        """
        return at_points(self._logpdf, x)

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density; see :meth:`logpdf` for its meaning on the line.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)
        """
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return ``P(X1 <= x1, X2 <= x2)``.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)
        """
        return at_points(self._cdf, x)

    def mean(self) -> Array:
        """Return the two means, ``inf`` where ``alpha0 + alpha_j <= 1``."""
        factors = np.array([self._moment(1, 0), self._moment(0, 1)])
        return self.params[:2] + self.params[2:4] * (factors - 1)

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
        sigma = self.params[2:4]
        return (second - np.outer(first, first)) * np.outer(sigma, sigma)

    def singular_mass(self) -> float:
        """Return the probability that a pair lies on the singular line."""
        return float(self._shares[0])

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation."""
        shape, other, surplus = kernels.margin_terms(self._alpha, self._shares)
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
        powers, shapes = np.array([power1, power2]), kernels.margin_shapes(self._alpha)
        total = self._alpha.sum()
        if total <= powers.sum() or (shapes <= powers).any():
            return np.inf
        larger = 1 + self._shares[:0:-1] @ (powers / (shapes - powers))
        return float(larger * total / (total - powers.sum()))

    def _logpdf(self, x: Array, error: Array | float = 0.0) -> Array:
        return kernels.logpdf(x, self.params, self._shares, self._split(x, error))

    def _cdf(self, x: Array) -> Array:
        y = kernels.to_exponential(x, self.params)
        margins = -np.expm1(kernels.log_margins_sf(y, self._alpha, self._shares))
        either = -np.expm1(kernels.log_sf(y, self._alpha, self._shares))
        return np.clip(margins.sum(axis=0) - either, 0, margins.min(axis=0))

    def _sf(self, x: Array) -> Array:
        y = kernels.to_exponential(x, self.params)
        return np.exp(kernels.log_sf(y, self._alpha, self._shares))

    def _sum_sf(self, total: Array) -> Array:
        return sums.survival(total - (self.mu1 + self.mu2), self.params, self._shares)

    def _layer(self, attachment: float, limit: float) -> float:
        excess = attachment - (self.mu1 + self.mu2)
        if excess == np.inf:
            return 0.0
        if -excess >= limit:
            return limit
        certain, excess = max(-excess, 0), max(excess, 0)
        if limit == np.inf:
            return certain + sums.stop_loss(excess, self.params, self._shares)
        return certain + sums.layer(excess, limit - certain, self.params, self._shares)

    def _sum_range(self) -> tuple[float, float]:
        unit = self.params[2:4] / kernels.margin_shapes(self._alpha)
        return self.mu1 + self.mu2, float(unit.sum())
