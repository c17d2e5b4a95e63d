"""Tail quantities, derived from any law's survival functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._typing import Array


def as_numbers(values: ArrayLike, name: str) -> Array:
    """Convert an argument to floats, refusing NaN."""
    array = np.asarray(values, dtype=float)
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN. Remove or fill the missing values.")
    return array


def at_points(function: Callable[[Array], Array], x: ArrayLike) -> Any:
    """Apply a function of a ``(2, n)`` array to points of shape ``(..., 2)``."""
    points = as_numbers(x, "x")
    if points.shape[-1:] != (2,):
        raise ValueError(
            f"x has shape {points.shape}. Pass pairs, with shape (..., 2)."
        )
    return function(points.reshape(-1, 2).T).reshape(points.shape[:-1])[()]


def _each(function: Callable[..., float], *arrays: Array) -> Any:
    """Apply a function of scalars to broadcast arrays."""
    cases = np.broadcast(*arrays)
    return np.reshape([function(*case) for case in cases], cases.shape)[()]


class TailQuantities(ABC):
    """Exceedance probabilities, and risk measures of ``X1 + X2``."""

    @abstractmethod
    def _sf(self, x: Array) -> Array:
        """Return the joint survival function at points of shape ``(2, n)``."""

    @abstractmethod
    def _sum_sf(self, total: Array) -> Array:
        """Return the survival function of the sum."""

    @abstractmethod
    def _layer(self, attachment: float, limit: float) -> float:
        """Return the integral of ``_sum_sf`` over a layer."""

    @abstractmethod
    def _sum_range(self) -> tuple[float, float]:
        """Return a lower bound of the sum, and a typical distance from it."""

    def sf(self, x: ArrayLike) -> Any:
        """Return the joint exceedance probability ``P(X1 > x1, X2 > x2)``.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)
        """
        return at_points(self._sf, x)

    def conditional_sf(self, x: ArrayLike, given: ArrayLike) -> Any:
        """Return the probability of exceeding ``x``, given that ``given`` is exceeded.

        Parameters
        ----------
        x, given : array_like, shape (..., 2)
            Pairs of levels. ``-inf`` leaves a column free, so ``P(X2 > b | X1 > a)``
            is ``conditional_sf([-inf, b], given=[a, -inf])``.

        Returns
        -------
        float or ndarray, shape (...)
        """
        condition = self.sf(given)
        if np.any(condition == 0):
            raise ValueError("Exceeding `given` has probability 0. Use lower levels.")
        return self.sf(np.maximum(as_numbers(x, "x"), given)) / condition

    def sum_sf(self, total: ArrayLike) -> Any:
        """Return ``P(X1 + X2 > total)``.

        Parameters
        ----------
        total : array_like

        Returns
        -------
        float or ndarray
        """
        return self._sum_sf(as_numbers(total, "total"))[()]

    def value_at_risk(self, level: ArrayLike) -> Any:
        """Return a quantile of ``X1 + X2``.

        Parameters
        ----------
        level : array_like
            Between 0 and 1, such as 0.995.

        Returns
        -------
        float or ndarray
        """
        levels = as_numbers(level, "level")
        if ((levels <= 0) | (levels >= 1)).any():
            raise ValueError(
                f"level must be between 0 and 1, such as 0.995, but is {levels}."
            )
        return _each(self._sum_quantile, levels)

    def tail_value_at_risk(self, level: ArrayLike) -> Any:
        """Return the mean of ``X1 + X2`` beyond its value at risk.

        Parameters
        ----------
        level : array_like
            Between 0 and 1, such as 0.995.

        Returns
        -------
        float or ndarray
            ``inf`` if either margin has an infinite mean.
        """
        quantile = self.value_at_risk(level)
        return quantile + self.layer_loss(quantile) / (1 - np.asarray(level))

    def layer_loss(self, attachment: ArrayLike, limit: ArrayLike = np.inf) -> Any:
        """Return the expected loss to the layer ``limit`` in excess of ``attachment``.

        Parameters
        ----------
        attachment : array_like
            The value of ``X1 + X2`` above which the layer pays.
        limit : array_like
            The most that the layer pays. Unlimited by default.

        Returns
        -------
        float or ndarray
            ``E[min(max(X1 + X2 - attachment, 0), limit)]``. For an unlimited layer
            it is ``inf`` if either margin has an infinite mean.
        """
        limits = as_numbers(limit, "limit")
        if (limits < 0).any():
            raise ValueError(
                f"limit is the layer's width and must be 0 or more, but is {limits}."
            )
        return _each(self._layer, as_numbers(attachment, "attachment"), limits)

    def _sum_quantile(self, level: float) -> float:
        floor, unit = self._sum_range()

        def surplus(log_distance: float) -> float:
            total = np.asarray(floor + np.exp(log_distance))
            return float(self._sum_sf(total)) - (1 - level)

        low = high = float(np.log(unit))
        while surplus(high) > 0:
            low, high = high, high + 2
            if high > 690:
                return np.inf
        while surplus(low) <= 0:
            low, high = low - 2, low
            if low < np.log(unit) - 80:
                return floor
        return floor + float(np.exp(brentq(surplus, low, high, xtol=1e-12)))
