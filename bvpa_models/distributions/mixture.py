"""The population after ``exceedances``: a law for those rows, mixed with the rest."""

import numpy as np

from .._typing import Array, Random
from .law import Law
from .population import Population
from .risk import Sums


class Mixture(Population):
    """A law for the rows above both thresholds, and the data for the rest."""

    def __init__(self, tail: Law, rest: Array, weights: Array) -> None:
        # `rest` has shape (2, m) and is sorted by its sum; `weights` add to 1 - rate.
        self.tail, self.rate = tail, 1 - float(weights.sum())
        self._rest, self._weights, totals = rest, weights, rest.sum(axis=0)
        self._floor = float(
            totals.min(initial=tail.kernel.sum_range(tail.params, 0.5)[0])
        )
        self._mixed = _MixedSums(tail, self._floor, totals - self._floor, weights)

    def _sf(self, x: Array) -> Array:
        rest = [self._weights @ (self._rest > at[:, None]).all(axis=0) for at in x.T]
        return self.rate * self.tail.sf(x.T) + rest

    def _margin_isf(self, j: int, chance: Array) -> Array:
        order, tail = np.argsort(self._rest[j]), self.tail.marginals()[j]
        values = np.r_[-np.inf, self._rest[j, order], np.inf]
        beyond = np.r_[np.cumsum(self._weights[order][::-1])[::-1], 0, 0]
        # The first observed value that reaches the chance. The tail may do so sooner.
        survival = beyond + self.rate * tail.sf(values)
        reached = (-survival).searchsorted(-chance).clip(1, len(values) - 1)
        left = np.clip((chance - beyond[reached - 1]) / self.rate, 0, 1)
        return np.minimum(values[reached], tail.isf(left))

    def _draw(self, rng: Random, n: int) -> Array:
        x, m = self.tail.rvs(n, rng).T, len(self._weights)
        rows = rng.choice(m + 1, n, p=np.r_[self._weights, self.rate])
        x[:, rows < m] = self._rest[:, rows[rows < m]]
        return x

    def _draw_given(self, rng: Random, x: Array, j: int) -> Array:
        """Draw from the rows nearest in column ``j``, or else from the tail."""
        order, margin = np.argsort(self._rest[j]), self.tail.marginals()[j]
        own, other = self._rest[j, order], self._rest[1 - j, order]
        if not own.size:
            return self.tail._draw_given(rng, x, j)  # noqa: SLF001
        reach = int(np.sqrt(len(own)) / 2) + 1
        first, last = own.searchsorted(x), own.searchsorted(x, "right")
        is_tied = last - first >= reach
        first = np.where(is_tied, first, np.maximum(first - reach, 0))
        last = np.where(is_tied, last, np.minimum(last + reach, len(own)))
        drawn = other[first + (rng.random(len(x)) * (last - first)).astype(int)]
        # Each part's probability near x decides between them.
        passed = np.r_[0, np.cumsum(self._weights[order])]
        observed = np.where(x > own[-1], 0, passed[last] - passed[first])
        fitted = self.rate * (
            margin.sf(own[first]) - margin.sf(np.maximum(own[last - 1], x))
        )
        in_tail = (rng.random(len(x)) * (observed + fitted) >= observed) & (
            margin.pdf(x) > 0
        )
        drawn[in_tail] = self.tail._draw_given(rng, x[in_tail], j)  # noqa: SLF001
        return drawn

    def _pro_rata(self, retention: float, limit: float) -> float:
        loss, expense = np.minimum(self._rest[0], limit), self._rest[1]
        pays = loss > retention
        payments = (loss[pays] - retention) * (1 + expense[pays] / loss[pays])
        return (
            self.rate * self.tail.pro_rata_loss(retention, limit)
            + self._weights[pays] @ payments
        )

    @property
    def _sums(self) -> Sums:
        return self._mixed

    def _sum_range(self, chance: float) -> tuple[float, float]:
        least, guess = self.tail.kernel.sum_range(
            self.tail.params, min(chance / self.rate, 0.5)
        )
        return self._floor, least + guess - self._floor


class _MixedSums:
    def __init__(self, tail: Law, floor: float, excess: Array, weights: Array) -> None:
        self.tail, self.floor, self.excess, self.weights = tail, floor, excess, weights
        self.beyond = np.append(np.cumsum(weights[::-1])[::-1], 0)

    def survival(self, excess: Array) -> Array:
        rest = self.beyond[self.excess.searchsorted(excess, "right")]
        return (1 - self.beyond[0]) * self.tail.sum_sf(self.floor + excess) + rest

    def layer(self, excess: float, limit: float) -> float:
        rest = self.weights @ np.clip(self.excess - excess, 0, limit)
        return float(
            (1 - self.beyond[0]) * self.tail.layer_loss(self.floor + excess, limit)
            + rest
        )
