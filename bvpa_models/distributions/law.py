"""What every law offers: checked methods for users, on a kernel of batch formulas."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array, Random
from .risk import TailQuantities, at_points


class TailDependence(NamedTuple):
    """The lower and upper tail coefficients, and Ledford and Tawn's upper ``eta``."""

    lower: float
    upper: float
    eta: float


class Kernel(ABC):
    """A law's unchecked formulas, for batches of parameters.

    A value's *level* ``y`` is its place on a standard scale that starts at 0 and has
    an exponential tail. Points have shape ``(..., 2, n)`` and parameters ``(..., k)``.
    """

    names: tuple[str, ...]

    @abstractmethod
    def levels(self, x: Array, params: Array) -> Array:
        """Return ``y``, with points below the support moved onto its edge."""

    @abstractmethod
    def values(self, y: Array, params: Array) -> Array:
        """Reverse :meth:`levels`."""

    @abstractmethod
    def log_sf(self, y: Array, params: Array) -> Array:
        """Return the joint log survival function of the levels."""

    @abstractmethod
    def logpdf(self, x: Array, params: Array) -> Array:
        """Return the log density of the values, under one parameter vector."""

    @abstractmethod
    def draw(
        self, rng: Random, params: Array, batch: int, n: int
    ) -> tuple[Array, Array | None]:
        """Draw samples, with each row's group if the law has a singular line."""

    def rates(self, params: Array) -> Array:
        """Return the rate at which each level's tail decays, shape ``(..., 2)``."""
        return np.ones((*params.shape[:-1], 2))

    def log_margins_sf(self, y: Array, params: Array) -> Array:
        """Return both margins' log survival functions, in the shape of ``y``."""
        return -self.rates(params)[..., None] * y

    def log_minimum_sf(self, smaller: Array, params: Array) -> Array:
        """Return the log survival function of the smaller level."""
        return self.log_sf(np.stack([smaller, smaller], axis=-2), params)

    def singular_mass(self, params: Array) -> Array:
        """Return the probability of the singular line."""
        return np.zeros(params.shape[:-1])

    def sum_range(self, params: Array) -> tuple[float, float]:
        """Return the least possible sum, and a typical distance from it."""
        y = np.outer(1 / np.maximum(self.rates(params), 1), [0, 1])
        least, typical = self.values(y, params).sum(axis=0)
        return least, typical - least


@dataclass(frozen=True)
class Law(TailQuantities):
    """A bivariate law. A subclass has one field for each of its kernel's names."""

    def __post_init__(self) -> None:
        for name in self.kernel.names:
            given = getattr(self, name)
            try:
                value = float(given)
            except (TypeError, ValueError):
                value = math.nan
            if not math.isfinite(value):
                raise ValueError(f"{name} must be one finite number, not {given!r}.")
            object.__setattr__(self, name, value)

    @property
    @abstractmethod
    def kernel(self) -> Kernel:
        """The formulas behind the methods. Internal."""

    @abstractmethod
    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen SciPy distributions."""

    @abstractmethod
    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation."""

    @property
    def params(self) -> Array:
        """The parameters, in the constructor's order."""
        return np.array([getattr(self, name) for name in self.kernel.names])

    def singular_mass(self) -> float:
        """Return the probability that a pair lies on the singular line."""
        return float(self.kernel.singular_mass(self.params))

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
        x, _ = self.kernel.draw(random_state, self.params, 1, shape.prod())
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
        return at_points(lambda at: self.kernel.logpdf(at, self.params), x)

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

    def _cdf(self, x: Array) -> Array:
        y = self.kernel.levels(x, self.params)
        margins = -np.expm1(self.kernel.log_margins_sf(y, self.params))
        either = -np.expm1(self.kernel.log_sf(y, self.params))
        return np.clip(margins.sum(axis=0) - either, 0, margins.min(axis=0))

    def _sf(self, x: Array) -> Array:
        y = self.kernel.levels(x, self.params)
        return np.exp(self.kernel.log_sf(y, self.params))

    def _sum_range(self) -> tuple[float, float]:
        return self.kernel.sum_range(self.params)
