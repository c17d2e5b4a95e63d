"""The law of all rows, when a model describes only the large values."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array, Random
from .kernel import Kernel, Levels
from .law import Law
from .level_sums import LevelSums
from .margins import PopulationMargin
from .pro_rata import ProRata
from .risk import Sums
from .sampling import Sampling


class Population(Sampling):
    """The distribution of a row drawn from the whole table.

    Get one from ``results.population``. After ``thresholds`` or ``quantiles``, each
    margin is its observed body joined to its fitted tail, under the fitted dependence.
    After :func:`~bvpa_models.exceedances`, the other rows enter as they were observed.

    Attributes
    ----------
    tail : distribution
        The fitted law.
    rate : float
        The probability that a row exceeds both thresholds.
    """

    tail: Law
    rate: float

    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen SciPy distributions, without a density.

        Each has ``cdf``, ``sf``, ``ppf``, ``isf``, ``rvs`` and ``mean``.
        """
        first, second = (
            PopulationMargin(
                partial(self._margin_sf, j), partial(self._margin_isf, j), tail
            )()
            for j, tail in enumerate(self.tail.marginals())
        )
        return first, second

    def _margin_sf(self, j: int, x: Array) -> Array:
        points = np.full((2, len(x)), -np.inf)
        points[j] = x
        return self._sf(points)

    def _is_possible(self, x: Array, j: int) -> Array:
        least, largest = self._margin_isf(j, np.array([1, 1e-300]))
        return (least <= x) & (x <= largest)

    @abstractmethod
    def _margin_isf(self, j: int, chance: Array) -> Array:
        """Return column ``j``'s quantiles, given their chances of being exceeded."""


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
        # The first observed value at which the chance is reached; the tail may be
        # sooner.
        reached = (
            (-(beyond + self.rate * tail.sf(values)))
            .searchsorted(-chance)
            .clip(1, len(values) - 1)
        )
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


class Knots(NamedTuple):
    """A column's rising values up to its threshold, and their levels."""

    values: Array
    levels: Array


@dataclass(frozen=True)
class _SplicedKernel(Levels):
    """A kernel whose low levels map to the observed values, by interpolation."""

    inner: Kernel
    knots: dict[int, Knots]

    def levels(self, x: Array, params: Array) -> Array:
        y = self.inner.levels(x, params)
        for j, (values, levels) in self.knots.items():
            body = (x[j] < values[-1]) & ((x[j] >= values[0]) | (levels[0] == 0))
            y[j, body] = np.interp(x[j, body], values, levels)
        return y

    def values(self, y: Array, params: Array) -> Array:
        x = self.inner.values(y, params)
        for j, (values, levels) in self.knots.items():
            body = (y[j] < levels[-1]) & (y[j] >= levels[0])
            x[j, body] = np.interp(y[j, body], levels, values)
        return x

    def rates(self, params: Array) -> Array:
        return self.inner.rates(params)

    def log_sf(self, y: Array, params: Array) -> Array:
        return self.inner.log_sf(y, params)

    def log_conditional_sf(self, y: Array, params: Array, j: int) -> Array:
        return self.inner.log_conditional_sf(y, params, j)


class Spliced(Population):
    """Each margin's observed body and fitted tail, under the fitted dependence."""

    def __init__(self, tail: Law, knots: dict[int, Knots], rough: bool = False) -> None:
        self.tail, self._rough = tail, rough
        self._kernel = _SplicedKernel(tail.kernel, knots)

    @cached_property
    def rate(self) -> float:  # type: ignore[override]
        """The probability that a row exceeds both thresholds."""
        knots = self._kernel.knots
        return float(
            self.tail.sf(
                [knots[j].values[-1] if j in knots else -np.inf for j in (0, 1)]
            )
        )

    def _sf(self, x: Array) -> Array:
        params = self.tail.params
        return np.exp(self._kernel.log_sf(self._kernel.levels(x, params), params))

    def _margin_isf(self, j: int, chance: Array) -> Array:
        params = self.tail.params
        y = -np.log(chance) / self._kernel.rates(params)[j]
        return self._kernel.values(np.array([y, y]), params)[j]

    def _draw(self, rng: Random, n: int) -> Array:
        params = self.tail.params
        y = self.tail.kernel.levels(self.tail.rvs(n, rng).T, params)
        return self._kernel.values(y, params)

    def _draw_given(self, rng: Random, x: Array, j: int) -> Array:
        params, chance = self.tail.params, self._margin_sf(j, x)
        # A repeated value, such as 0, stands for a whole range of levels.
        mass = self._margin_sf(j, np.nextafter(x, -np.inf)) - chance
        y = self._kernel.levels(np.array([x, x]), params)
        y[j] -= (
            np.log1p(rng.random(len(x)) * mass / np.maximum(chance, 1e-300))
            / self._kernel.rates(params)[j]
        )
        y[1 - j] = self.tail.kernel.draw_given(rng, np.maximum(y[j], 0), params, j)
        return self._kernel.values(y, params)[1 - j]

    def _pro_rata(self, retention: float, limit: float) -> float:
        return ProRata(self._kernel, self.tail.params, self._rough).mean(
            retention, limit
        )

    @cached_property
    def _sums(self) -> LevelSums:
        return LevelSums(self._kernel, self.tail.params, rough=self._rough)

    def _sum_range(self, chance: float) -> tuple[float, float]:
        return self._kernel.sum_range(self.tail.params, chance)
