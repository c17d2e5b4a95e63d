"""The population after ``exceedances``: a fitted tail, mixed with the other rows."""

import numpy as np

from .._typing import Array, Random
from .law import Law
from .mixtures import Mixture
from .population import Population
from .risk import LawOfSum


class TailAndRest(Mixture):
    """A fitted distribution above both thresholds, and the data for the rest.

    ``rest`` has the shape ``(2, m)``, and its ``weights`` add to one less the rate.
    """

    def __init__(self, tail: Law, rest: Array, weights: Array) -> None:
        self.tail, self.rate = tail, 1 - float(weights.sum())
        self._rest, self._rest_weights = rest, weights
        if weights.size:
            observed = _Observed(rest, weights / weights.sum())
            super().__init__([tail, observed], [self.rate, weights.sum()])
        else:
            super().__init__([tail], [1.0])

    def _describe(self) -> str:
        return (
            f"a {self.tail._describe()} for the {self.rate:.1%} of rows above both "
            "thresholds, and the data for the rest"
        )


class _Observed(Population):
    """The empirical distribution of weighted rows, which are sorted by their sum."""

    recorded_share = 1.0

    def __init__(self, x: Array, weights: Array) -> None:
        self.x, self.weights, totals = x, weights, x.sum(axis=0)
        self.least, self.excess = totals[0], totals - totals[0]

    def _describe(self) -> str:
        return f"{len(self.weights):,} observed rows"

    def _sf(self, x: Array) -> Array:
        return np.array([self.weights @ (self.x > at[:, None]).all(0) for at in x.T])

    def _by_column(self, j: int) -> tuple[Array, Array, Array]:
        """Sort by column ``j``: its values, the other's, and the weight left."""
        order = np.argsort(self.x[j])
        return (
            self.x[j, order],
            self.x[1 - j, order],
            _from_each_on(self.weights[order]),
        )

    def _margin_sf(self, j: int, x: Array) -> Array:
        own, _, beyond = self._by_column(j)
        return beyond[own.searchsorted(x, "right")]

    def _margin_isf(self, j: int, chance: Array) -> Array:
        own, _, beyond = self._by_column(j)
        return own[(-beyond[1:]).searchsorted(-chance)]

    def _moment(self, j: int, order: int) -> float:
        return float(self.weights @ self.x[j] ** order)

    def _draw(self, rng: Random, n: int) -> Array:
        return self.x[:, rng.choice(len(self.weights), n, p=self.weights)]

    def _margin_density(self, j: int, x: Array, reach: Array) -> Array:
        own, _, beyond = self._by_column(j)
        first, last = _nearest(own, x)
        width = np.maximum(own[last - 1] - own[first], 2 * reach)
        is_inside = (own[0] <= x) & (x <= own[-1])
        return np.where(is_inside, (beyond[first] - beyond[last]) / width, 0)

    def _at_hazards(self, hazards: Array) -> Array:
        beyond = _from_each_on(self.weights)[1:]
        return self.x[:, (-beyond).searchsorted(-np.exp(-hazards[0]))]

    def _other(self, x: Array, j: int, hazards: Array) -> Array:
        own, other, _ = self._by_column(j)
        first, last = _nearest(own, x)
        return other[first + (np.exp(-hazards[1]) * (last - first)).astype(int)]

    def _pro_rata(self, retention: float, limit: float) -> float:
        loss, expense = np.minimum(self.x[0], limit), self.x[1]
        pays = loss > retention
        payments = (loss[pays] - retention) * (1 + expense[pays] / loss[pays])
        return float(self.weights[pays] @ payments)

    def _sum_range(self, chance: float) -> tuple[float, float]:
        return self.least, self.excess[-1]

    @property
    def _sums(self) -> LawOfSum:
        return self

    def survival(self, excess: Array) -> Array:
        return _from_each_on(self.weights)[self.excess.searchsorted(excess, "right")]

    def layer(self, excess: float, limit: float) -> float:
        return float(self.weights @ np.clip(self.excess - excess, 0, limit))


def _from_each_on(weights: Array) -> Array:
    """Return the total weight of each row and those after it, and a final 0."""
    return np.append(np.cumsum(weights[::-1])[::-1], 0)


def _nearest(values: Array, x: Array) -> tuple[Array, Array]:
    """Return the ends of a run of about ``sqrt(n)`` sorted values, or of ties, at x."""
    reach = int(np.sqrt(len(values)) / 2) + 1
    first, last = values.searchsorted(x), values.searchsorted(x, "right")
    more = np.where(last - first >= reach, 0, reach)
    return np.maximum(first - more, 0), np.minimum(last + more, len(values))
