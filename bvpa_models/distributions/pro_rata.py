"""The expected payment of a treaty that shares the expenses pro rata.

With ``m = min(X1, limit)`` and ``h = max(1 - retention / m, 0)``, it pays ``h (m +
X2)``. The mean of ``h m`` is an integral of column 1's survival function. That of ``h
X2`` is ``E[h E(X2 | X1)]`` below the limit, and above it ``h`` is constant. Inner
integrals are divided where both levels are equal, as a singular line makes them jump
there.
"""

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..numerics.quadrature import tail_integral, tanh_sinh
from .kernel import Levels

_PANELS = np.array([0, 2, 8, 32, 128, 512])  # in cumulative hazard
_DEEPEST = 128  # beyond this hazard above the retention, h is taken as constant
_LARGEST = 1e280
_RULES = {False: (tanh_sinh(41), tanh_sinh(61)), True: (tanh_sinh(15, 2.3),) * 2}

LogSurvival = Callable[[Array], Array]


class ProRata:
    """One law's integrals. ``rough`` ones have about three digits."""

    def __init__(self, kernel: Levels, params: Array, rough: bool = False) -> None:
        self.kernel, self.params, self.rates = kernel, params, kernel.rates(params)
        self.outer_rule, self.inner_rule = _RULES[rough]

    def _value(self, j: int, y: Array) -> Array:
        pairs = np.tile(np.ravel(y), (2, 1)).astype(float)
        return self.kernel.values(pairs, self.params)[j].reshape(np.shape(y))

    def _level(self, j: int, x: Array) -> Array:
        pairs = np.tile(np.ravel(x), (2, 1)).astype(float)
        return self.kernel.levels(pairs, self.params)[j].reshape(np.shape(x))

    def _log_sf(self, y1: Array | float, y2: Array | float) -> Array:
        y = np.array(np.broadcast_arrays(y1, y2))
        return self.kernel.log_sf(y.reshape(2, -1), self.params).reshape(y.shape[1:])

    @np.errstate(all="ignore")
    def mean(self, retention: float, limit: float) -> float:
        """Return the expected payment."""
        low, high = self._level(0, np.array([retention, limit]))
        if limit <= retention or self._log_sf(low, 0.0) == -np.inf:
            return 0.0
        if self._diverges(1, lambda y2: self._log_sf(low, y2)) or (
            limit == np.inf and self._diverges(0, lambda y1: self._log_sf(y1, 0.0))
        ):
            return np.inf
        return float(
            self._loss(retention, limit, low)
            + self._expense(retention, limit, low, high)
        )

    def _loss(self, retention: float, limit: float, low: float) -> float:
        """Return the mean of ``h m``."""
        edges = self._value(0, low + _PANELS / self.rates[0]).clip(retention, limit)
        certain = edges[0] - retention
        return (
            certain
            + self._integral(0, lambda y1: self._log_sf(y1, 0.0), edges[None], limit)[0]
        )

    def _expense(
        self, retention: float, limit: float, low: float, high: float
    ) -> float:
        """Return the mean of ``h X2``.

        Its least ``h`` is taken out first, as ``E(X2 | X1)`` can blow up at the
        location.
        """
        kernel, params, (nodes, weights) = self.kernel, self.params, self.outer_rule
        high = min(high, low + _DEEPEST / self.rates[0])
        least = self._value(1, np.zeros(()))

        def share(y1: Array) -> Array:
            return 1 - retention / np.clip(self._value(0, y1), retention, limit)

        def beyond(y1: float) -> float:
            """Return the mean of ``X2`` over the rows above a level of column 1."""
            edges = self._edges(np.array([y1]))
            excess = self._integral(1, lambda y2: self._log_sf(y1, y2), edges)[0]
            return least * np.exp(self._log_sf(y1, 0.0)) + excess

        if retention == 0:
            return beyond(low)
        first, last = share(np.array([low, high]))
        if first == last:
            return first * beyond(low)
        edges = np.unique(np.minimum(low + _PANELS / self.rates[0], high))
        y1 = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
        chances = np.outer(np.diff(edges), weights).ravel() * np.exp(
            kernel.log_level_pdf(y1, params, 0)
        )

        def given_y1(y2: Array) -> Array:
            y = np.array(np.broadcast_arrays(y1[:, None, None], y2))
            return kernel.log_conditional_sf(y.reshape(2, -1), params, 0).reshape(
                y2.shape
            )

        means = least + self._integral(1, given_y1, self._edges(y1))
        between = (chances * (share(y1) - first)) @ means
        return first * beyond(low) + between + (last - first) * beyond(high)

    def _edges(self, y1: Array) -> Array:
        """Return the values at which to divide column 2's integral, given ``y1``."""
        hazard, rate = self.rates[0] * y1[:, None], self.rates[1]
        # Negative dependence puts column 2 near the opposite quantile.
        opposite = np.minimum(-np.log(-np.expm1(-hazard)), _PANELS[-1]) / rate
        levels = np.hstack([0 * hazard, opposite, y1[:, None] + _PANELS / rate])
        return self._value(1, np.sort(levels))

    def _integral(
        self, j: int, log_sf: LogSurvival, edges: Array, end: float = np.inf
    ) -> Array:
        """Integrate a survival function of column ``j``, from each row's first edge."""
        start = edges[:, :1]
        unit = np.diff(self._value(j, np.array([0, 2]) / self.rates[j]))[0] or 1.0
        return tail_integral(
            lambda t: np.exp(log_sf(self._level(j, start[..., None] + t))),
            np.minimum(edges, _LARGEST) - start,
            unit,
            self.inner_rule,
            end - start[:, 0],
        )

    def _diverges(self, j: int, log_sf: LogSurvival) -> bool:
        """Say whether this survival function falls as slowly as ``1 / x``."""
        y = np.array([100.0, 200.0]) / self.rates[j]
        growth = np.diff(np.log(self._value(j, y) - self._value(j, np.zeros(()))))[0]
        # Dependence can only hasten the margin's own fall, of 100 between those levels.
        fall = max(-np.diff(log_sf(y))[0], 100)
        return bool(np.nan_to_num(growth, nan=np.inf) > fall * (1 - 1e-9))
