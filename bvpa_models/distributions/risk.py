"""Tail quantities, derived from any law's survival functions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._typing import Array
from ..checks import check_return_period
from ..exceptions import warn


def as_numbers(values: ArrayLike, name: str) -> Array:
    """Convert an argument to floats, refusing NaN."""
    array = np.asarray(values, dtype=float)
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN. Remove or fill the missing values.")
    return array


def as_pairs(x: ArrayLike) -> Array:
    """Turn points of shape ``(..., 2)`` into an array of shape ``(2, n)``."""
    points = as_numbers(x, "x")
    if points.shape[-1:] != (2,):
        raise ValueError(
            f"x has shape {points.shape}. Pass pairs, with shape (..., 2)."
        )
    return points.reshape(-1, 2).T


def at_points(function: Callable[[Array], Array], x: ArrayLike) -> Any:
    """Apply a function of a ``(2, n)`` array to points of shape ``(..., 2)``."""
    return function(as_pairs(x)).reshape(np.shape(x)[:-1])[()]


def _each(function: Callable[..., float], *arrays: Array) -> Any:
    """Apply a function of scalars to broadcast arrays."""
    cases = np.broadcast(*arrays)
    return np.reshape([function(*case) for case in cases], cases.shape)[()]


class LawOfSum(Protocol):
    """The law of the sum's excess over its least possible value."""

    def survival(self, excess: Array) -> Array:
        """Return the chance of passing ``excess``."""

    def layer(self, excess: float, limit: float) -> float:
        """Return the integral of that, from ``excess >= 0`` over ``limit``."""


class TailQuantities(ABC):
    """Exceedance probabilities, and risk measures of ``X1 + X2``."""

    _trusted_chance = 1.0
    """The dependence holds above the quantiles that are exceeded with this chance."""
    _last_step = 1e-7
    """The search for a value at risk ends on a step this small, in its logarithm."""

    @property
    @abstractmethod
    def recorded_share(self) -> float:
        """The chance that a ground-up row passes the fit's truncation; otherwise 1.

        Every figure is per ground-up row, or *per loss*. Divide an expected payment by
        this share to have it per recorded row, or *per payment*.
        """

    @abstractmethod
    def _sf(self, x: Array) -> Array:
        """Return the joint survival function at points of shape ``(2, n)``."""

    @property
    @abstractmethod
    def _sums(self) -> LawOfSum:
        """The law of the sum."""

    @abstractmethod
    def _sum_range(self, chance: float) -> tuple[float, float]:
        """Return the least sum, and a guess at the excess that has this ``chance``."""

    @abstractmethod
    def _pro_rata(self, retention: float, limit: float) -> float:
        """Return one :meth:`pro_rata_loss`."""

    @abstractmethod
    def _warn_below(self, x: Array | None = None) -> None:
        """Warn if the law does not hold at these points, or else not everywhere."""

    def _warn_beyond(self, weights: tuple[float, float], level: Array) -> None:
        """Warn if the law does not hold wherever a weighted sum exceeds ``level``."""
        self._warn_below()

    def sf(self, x: ArrayLike) -> Any:
        """Return the joint exceedance probability ``P(X1 > x1, X2 > x2)``.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)

        See Also
        --------
        conditional_sf, return_period

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.sf([50, 20]):.4f}")
        0.0147
        """
        self._warn_below(as_pairs(x))
        return at_points(self._sf, x)

    def cdf(self, x: ArrayLike) -> Any:
        """Return ``P(X1 <= x1, X2 <= x2)``.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.cdf([50, 20]):.3f}")
        0.945
        """
        self._warn_below(as_pairs(x))
        return at_points(self._cdf, x)

    def _cdf(self, x: Array) -> Array:
        return np.clip(1 - self._either(x), 0, 1)

    def _either(self, x: Array) -> Array:
        """Return the chance that at least one column exceeds its value."""
        first, second = (
            self._sf(np.where(own, x, -np.inf))
            for own in np.eye(2, dtype=bool)[..., None]
        )
        return first + second - self._sf(x)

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

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> free = -float("inf")
        >>> print(f"{dist.conditional_sf([free, 20], given=[50, free]):.3f}")
        0.387
        """
        condition = self.sf(given)
        if np.any(condition == 0):
            raise ValueError("Exceeding `given` has probability 0. Use lower levels.")
        return self.sf(np.maximum(as_numbers(x, "x"), given)) / condition

    def return_period(
        self, x: ArrayLike, per_year: float = 1, kind: str = "and"
    ) -> Any:
        """Return the mean number of years between rows that exceed ``x``.

        Parameters
        ----------
        x : array_like, shape (..., 2)
        per_year : float
            The number of recorded rows in a year, such as 365.25 for days or 52 for
            weeks. Rows that a deductible hid are added through :attr:`recorded_share`.
        kind : {"and", "or"}
            Whether both columns must exceed their values, or either.

        Returns
        -------
        float or ndarray, shape (...)
            ``inf`` where that cannot happen.

        See Also
        --------
        bvpa_models.plots.plot_return_periods

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.return_period([1, 2], per_year=4):.1f}")
        4.0
        """
        check_return_period(per_year, kind)
        self._warn_below(as_pairs(x))
        chance = at_points(self._sf if kind == "and" else self._either, x)
        with np.errstate(divide="ignore", over="ignore"):
            return self.recorded_share / (per_year * chance)

    def sum_sf(self, total: ArrayLike) -> Any:
        """Return ``P(X1 + X2 > total)``.

        Parameters
        ----------
        total : array_like

        Returns
        -------
        float or ndarray

        See Also
        --------
        value_at_risk : The inverse.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.sum_sf(100):.4f}")
        0.0133
        """
        self._warn_beyond((1, 1), totals := as_numbers(total, "total"))
        return self._sum_sf(totals)

    def _sum_sf(self, total: Array) -> Any:
        excess = total - self._sum_range(0.5)[0]
        # Each point takes hundreds of nodes, so many points at once would fill memory.
        chunks = np.array_split(excess.ravel(), 1 + excess.size // 128)
        chances = np.concatenate([*map(self._sums.survival, chunks)])
        return chances.reshape(excess.shape)[()]

    def value_at_risk(self, level: ArrayLike) -> Any:
        """Return a quantile of ``X1 + X2``.

        Parameters
        ----------
        level : array_like
            Between 0 and 1, such as 0.995.

        Returns
        -------
        float or ndarray

        See Also
        --------
        sum_sf, tail_value_at_risk

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.value_at_risk(0.995):.1f}")
        145.2
        """
        levels = as_numbers(level, "level")
        if ((levels <= 0) | (levels >= 1)).any():
            raise ValueError(
                f"level must be between 0 and 1, such as 0.995, but is {levels}."
            )
        self._warn_beyond((1, 1), totals := _each(self._sum_quantile, levels))
        return totals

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

        See Also
        --------
        value_at_risk

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.tail_value_at_risk(0.995):.1f}")
        219.5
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
            The width of the layer, which is the most that it pays. Unlimited by
            default. In :meth:`pro_rata_loss`, ``limit`` is the top instead.

        Returns
        -------
        float or ndarray
            ``E[min(max(X1 + X2 - attachment, 0), limit)]``. For an unlimited layer
            it is ``inf`` if either margin has an infinite mean.

        See Also
        --------
        pro_rata_loss

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.layer_loss(100, 50):.3f}")  # 50 in excess of 100
        0.398
        """
        limits, attachments = (
            as_numbers(limit, "limit"),
            as_numbers(attachment, "attachment"),
        )
        self._warn_beyond((1, 1), attachments)
        if (limits < 0).any():
            raise ValueError(
                f"limit is the layer's width and must be 0 or more, but is {limits}."
            )
        return _each(self._layer, attachments, limits)

    def pro_rata_loss(self, retention: ArrayLike, limit: ArrayLike) -> Any:
        """Return the expected payment of a treaty that shares the expenses pro rata.

        Column 1 is the loss, and column 2 its expense. With ``m = min(X1, limit)``, the
        treaty pays ``max(m - retention, 0) * (1 + X2 / m)``.

        Parameters
        ----------
        retention : array_like
            The part of the loss that the insurer keeps.
        limit : array_like
            The policy's limit on the whole loss, which is the top of the cover; ``inf``
            for none. In :meth:`layer_loss`, ``limit`` is the width instead.

        Returns
        -------
        float or ndarray
            ``inf`` if the expenses, or unlimited losses, have an infinite mean.

        See Also
        --------
        layer_loss

        References
        ----------
        Frees, E. W. and Valdez, E. A. (1998). Understanding relationships using
        copulas. North American Actuarial Journal 2.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> claim = CopulaPareto(0, 0, 12_500, 6_700, 0.89, 0.47, 1.45)
        >>> print(f"{claim.pro_rata_loss(125_000, 500_000):.0f}")
        15029
        """
        amounts = as_numbers(retention, "retention"), as_numbers(limit, "limit")
        self._warn_beyond((1, 0), amounts[0])
        if any((amount < 0).any() for amount in amounts):
            raise ValueError("retention and limit are amounts, and must be 0 or more.")
        if (amounts[1] <= amounts[0]).any():
            warn(
                UserWarning(
                    "This treaty pays nothing, as its limit does not exceed its "
                    "retention. Here limit is the top of the cover, whereas in "
                    "layer_loss it is the width. For a cover of w in excess of r, call "
                    "pro_rata_loss(r, r + w)."
                )
            )
        return _each(self._pro_rata, *amounts)

    def _layer(self, attachment: float, limit: float) -> float:
        excess, limit = float(attachment) - self._sum_range(0.5)[0], float(limit)
        if excess == np.inf or limit == 0:
            return 0.0
        if -excess >= limit:
            return limit
        certain = max(-excess, 0)
        return certain + self._sums.layer(max(excess, 0), limit - certain)

    def _sum_quantile(self, level: float) -> float:
        sums, (floor, guess) = self._sums, self._sum_range(1 - level)

        def surplus(log_excess: float) -> float:
            chance = float(sums.survival(np.array(math.exp(log_excess))))
            return math.log(max(chance, 1e-300)) - math.log1p(-level)

        start = math.log(min(max(guess, 1e-200), 1e200))
        root = _secant(surplus, start, self._last_step)
        return floor + math.exp(_bracketed(surplus, start) if root is None else root)


def _secant(
    function: Callable[[float], float], here: float, tol: float
) -> float | None:
    """Find a root in a few calls, as a tail is nearly straight on logarithmic axes.

    Each call is an integral, and an interval needs a thousand roots. Bracketing them
    all would take several times as long, so that is only the fallback.
    """
    value = function(here)
    step = max(min(value / 2, 1), -1)
    for _ in range(8):
        if abs(value) < tol and abs(step) < tol:
            return here + step
        here, last, value = here + step, value, function(here + step)
        if (value - last) * step >= 0:
            break
        step = max(min(step * value / (last - value), 2), -2)
    return None


def _bracketed(function: Callable[[float], float], start: float) -> float:
    """Find where a falling function crosses 0, be it through a jump."""
    low = high = start
    while function(high) > 0:
        low, high = high, high + 2
        if high > 690:
            return math.inf
    while function(low) <= 0:
        low, high = low - 2, low
        if low < min(start, 0) - 80:
            return -math.inf
    return brentq(function, low, high, xtol=1e-12)
