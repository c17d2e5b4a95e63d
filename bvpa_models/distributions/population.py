"""The law of all claims, when a model describes only those above thresholds."""

import numpy as np

from .._typing import Array
from .law import Law
from .risk import TailQuantities


class Population(TailQuantities):
    """A fitted law for the rows above both thresholds, and the data for the rest.

    It offers the tail quantities of the fitted law, for a row drawn from the whole
    table. A joint exceedance above both thresholds comes from the model alone. A
    sum can also be large through one column; those rows enter as they were
    observed, with no extrapolation. Get one from ``results.population``.

    Attributes
    ----------
    tail : BivariatePareto or BlockBasuPareto
        The law of the rows above both thresholds.
    rate : float
        The probability of such a row.
    """

    def __init__(self, tail: Law, rest: Array, weights: Array) -> None:
        # `rest` has shape (2, m) and is sorted by its sum; `weights` add to 1 - rate.
        self.tail, self.rate = tail, 1 - float(weights.sum())
        self._rest, self._weights, self._sums = rest, weights, rest.sum(axis=0)
        self._beyond = np.append(np.cumsum(weights[::-1])[::-1], 0)

    def _sf(self, x: Array) -> Array:
        rest = [self._weights @ (self._rest > at[:, None]).all(axis=0) for at in x.T]
        return self.rate * self.tail.sf(x.T) + rest

    def _sum_sf(self, total: Array) -> Array:
        rest = self._beyond[self._sums.searchsorted(total, "right")]
        return self.rate * self.tail.sum_sf(total) + rest

    def _layer(self, attachment: float, limit: float) -> float:
        rest = self._weights @ np.clip(self._sums - attachment, 0, limit)
        return self.rate * self.tail.layer_loss(attachment, limit) + float(rest)

    def _sum_range(self) -> tuple[float, float]:
        floor, unit = self.tail.kernel.sum_range(self.tail.params)
        return float(self._sums.min(initial=floor)), unit
