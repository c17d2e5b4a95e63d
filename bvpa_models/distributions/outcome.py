"""The distribution of one number for each row, such as what it costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..checks import as_generator, as_shape
from ..exceptions import MisfitWarning, warn
from .annual import Count, compound
from .points import Points
from .risk import as_numbers

_BANDS = (20, 40, 60)
"""Depths that divide the far points. A mean is infinite if each band adds as much."""
_OUTERMOST, _FEWEST = 0.005, 50
"""A figure warns if the last band has this share of it, or it rests on fewer points."""
_RAREST_YEAR, _MOST_ROWS = 2e-5, 1e6
_FEW_POINTS = "rests on a few points, as it is about so rare an event"
_LIMIT = "Put a limit on the payment."


def evaluated(function: Any, name: str, *arguments: Array, **terms: Array) -> Array:
    """Call a user's function on copies of some points, and check what it returns."""
    if not callable(function):
        raise ValueError(f"{name} must be callable, such as lambda a, b: a + b.")
    try:
        with np.errstate(all="ignore"):
            found = function(
                *map(np.array, arguments), **{k: x.copy() for k, x in terms.items()}
            )
    except (TypeError, ValueError) as error:
        named = f", and then {', '.join(terms)} by name" if terms else ""
        raise type(error)(
            f"{name} gets whole arrays: {len(arguments)} by position{named}. Use "
            f"np.minimum and np.where in place of min and if. It failed with: {error}"
        ) from error
    found = np.asarray(found)
    if found.shape != arguments[0].shape or found.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} gets arrays of shape {arguments[0].shape}, and must return as "
            f"many numbers, but it returned {found.dtype} of shape {found.shape}. Use "
            "NumPy's elementwise functions, such as np.minimum and np.where."
        )
    if (absent := np.isnan(found)).any():
        at = [f"{x[absent.argmax()]:g}" for x in arguments]
        at += [f"{k}={x[absent.argmax()]}" for k, x in terms.items()]
        raise ValueError(
            f"{name} is NaN at ({', '.join(at)}). Make it return a number for every "
            "row, zeros included, as with np.where."
        )
    return found


@dataclass(frozen=True, repr=False, eq=False)
class Outcome:
    """The distribution of a function of a row, or of its sum over a year.

    Get one from a distribution's ``outcome`` or ``conditional``. It is worked out on
    fixed, weighted points, so the same call always gives the same figure. A figure that
    the points cannot support comes with a warning.

    Examples
    --------
    >>> from bvpa_models import CopulaPareto
    >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
    >>> cost = dist.outcome(lambda a, b: np.clip(a + b - 100, 0, 50))
    >>> print(f"{cost.mean():.3f}  {cost.sf(0):.4f}  {cost.ppf(0.999):.0f}")
    0.398  0.0133  50
    >>> year = cost.total(200)
    >>> above_deductible = year.expect(lambda t: np.maximum(t - 100, 0))
    >>> print(f"{year.ppf(0.995):.0f}  {above_deductible:.1f}")
    265  14.9
    """

    _values: Array
    _weights: Array
    _depth: Array
    _rough: bool = False
    _recorded: Callable[[], Points] | None = None
    _doubt: Callable[[Array | None], None] | None = None
    _is_total: bool = False

    def __repr__(self) -> str:
        kind = "a year's total" if self._is_total else "a function of a row"
        return f"<Outcome: {kind}; see mean(), ppf() and sf()>"

    def mean(self) -> float:
        """Return the mean, ``inf`` where the tail is too heavy to have one."""
        return self._mean_of(self._values)

    def std(self) -> float:
        """Return the standard deviation, ``inf`` where the variance is."""
        with np.errstate(all="ignore"):
            squares = (self._values - self._weights @ self._values) ** 2
        return math.sqrt(self._mean_of(np.where(np.isnan(squares), np.inf, squares)))

    def expect(self, function: Callable[[Array], Any]) -> float:
        """Return the mean of a function of the outcome.

        Parameters
        ----------
        function : callable
            Takes an array, and returns one of the same shape.
        """
        return self._mean_of(evaluated(function, "function", self._values))

    def sf(self, x: ArrayLike) -> Any:
        """Return the chance of exceeding ``x``."""
        return self._chances(x)[1][()]

    def cdf(self, x: ArrayLike) -> Any:
        """Return the chance of ``x`` or less."""
        return self._chances(x)[0][()]

    def ppf(self, p: ArrayLike) -> Any:
        """Return the least value that is not exceeded with the chance ``p``."""
        return self.isf(1 - _as_chances(p))

    def isf(self, p: ArrayLike) -> Any:
        """Return the least value that is exceeded with at most the chance ``p``."""
        (values, _, above), p = self._table, _as_chances(p)
        at = np.minimum((-above[1:]).searchsorted(-p * (1 + 1e-12)), len(values) - 1)
        found, rarity = values[at], np.minimum(p, 1 - p)
        ends = values.searchsorted(found), values.searchsorted(found, "right")
        self._check(found, ends[1], len(values) - ends[0], rarity)
        return found[()]

    def tail_value_at_risk(self, p: ArrayLike) -> Any:
        """Return the mean beyond the quantile ``p``, ``inf`` where there is none."""
        quantiles = np.asarray(self.ppf(p))
        excesses = (np.maximum(self._values - q, 0) for q in quantiles.ravel())
        means = [replace(self, _doubt=None)._mean_of(one) for one in excesses]
        return (quantiles + np.reshape(means, quantiles.shape) / (1 - np.asarray(p)))[
            ()
        ]

    def rvs(self, size: int | tuple[int, ...] = 1, rng: Any = None) -> Array:
        """Draw ``size`` values from among the points. ``rng`` is a seed."""
        return as_generator(rng).choice(self._values, as_shape(size), p=self._weights)

    def total(self, count: float, variance: float | None = None) -> "Outcome":
        """Return the distribution of the sum over a year of independent rows.

        Parameters
        ----------
        count : float
            The mean number of rows in a year, which is taken as known. After a
            deductible these are recorded rows, as in the data. If the outcome is
            ``given`` a condition, they are those of them that meet it.
        variance : float, optional
            That of a negative binomial count. By default the count is Poisson.

        Returns
        -------
        Outcome
        """
        if not (isinstance(count, Real) and 0 < float(count) <= _MOST_ROWS):
            raise ValueError(
                "count is the mean number of rows in a year, above 0 and at most "
                f"{_MOST_ROWS:,.0f}, not {count!r}."
            )
        variance = count if variance is None else variance
        if not (isinstance(variance, Real) and count <= float(variance) < math.inf):
            raise ValueError(
                f"variance must be at least count, {count:g}, which is Poisson's, not "
                f"{variance!r}."
            )
        weights = self._weights if self._recorded is None else self._recorded().weights
        self._check_mean(self._weights * (self._values != 0))
        law = Count(float(count), (float(variance) / count - 1) / count)
        parts = compound(
            self._values, weights / weights.sum(), self._depth, law, self._rough
        )
        return Outcome(*parts, self._rough, _is_total=True)

    @cached_property
    def _table(self) -> tuple[Array, ...]:
        """The sorted values, and the weight before each and from each on."""
        order = np.argsort(self._values)
        weights = self._weights[order]
        below, above = np.cumsum(weights), np.cumsum(weights[::-1])[::-1]
        return (
            self._values[order],
            np.r_[0, below / below[-1]],
            np.r_[above / above[0], 0],
        )

    def _chances(self, x: ArrayLike) -> tuple[Array, Array]:
        (values, below, above), x = self._table, as_numbers(x, "x")
        at = values.searchsorted(x, "right")
        inside = (at > 0) & (at < len(values))
        rarity = np.minimum(below[at], above[at])
        self._check(x, at[inside], len(values) - at[inside], rarity[inside])
        return np.asarray(below[at]), np.asarray(above[at])

    def _check(self, x: Array, before: Array, after: Array, rarity: Array) -> None:
        """Warn of levels that have few points on one side."""
        if self._doubt is not None:
            self._doubt(x)
        if self._is_total and np.any(rarity < _RAREST_YEAR):
            self._warn(f"lies beyond one year in {1 / _RAREST_YEAR:,.0f}")
        elif not self._is_total and np.any(np.minimum(before, after) < _FEWEST):
            self._warn(_FEW_POINTS)

    def _check_mean(self, parts: Array) -> None:
        """Warn if few points make up a mean. Their effective number is Kish's."""
        if self._doubt is not None:
            self._doubt(None)
        shares = parts / (parts.sum() or 1)
        if not self._is_total and shares @ shares > 1 / _FEWEST:
            self._warn(_FEW_POINTS)

    def _mean_of(self, values: Array) -> float:
        parts = np.where(self._weights > 0, values, 0) * self._weights
        bands = np.digitize(self._depth, _BANDS)
        sums = np.array(
            [np.bincount(bands, np.maximum(s * parts, 0), 4) for s in (1, -1)]
        )
        _, near, middle, far = sums.T
        diverges = (near > 0) & (middle > 0.9 * near) & (far > 0.3 * middle)
        up, down = np.where(diverges, np.inf, sums.sum(axis=1)).tolist()
        if up == down == np.inf:
            self._warn("does not exist, as both tails are too heavy for a mean", _LIMIT)
        elif up + down < np.inf and far.sum() > _OUTERMOST * (up + down):
            self._warn("rests on the outermost points, and may be infinite", _LIMIT)
        elif up + down < np.inf:
            self._check_mean(np.abs(parts))
        return up - down

    def _warn(self, why: str, remedy: str = "Ask about a less rare event.") -> None:
        if not self._rough:  # the estimate has said it, and a draw need not
            warn(MisfitWarning(f"This figure {why}. Do not rely on it. {remedy}"))


def _as_chances(p: ArrayLike) -> Array:
    chances = as_numbers(p, "p")
    if ((chances <= 0) | (chances >= 1)).any():
        raise ValueError(f"p must be between 0 and 1, such as 0.995, but is {chances}.")
    return chances
