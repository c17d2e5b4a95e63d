"""The product-limit estimator, for values censored on the right."""

from typing import Literal, NamedTuple

import numpy as np

from .._typing import Array


class Hazards(NamedTuple):
    """The distinct exact values, and the share of rows at risk that end at each."""

    times: Array
    hazards: Array

    @classmethod
    def of(
        cls,
        x: Array,
        ended: Array,
        entry: Array | None = None,
        weights: Array | None = None,
    ) -> "Hazards":
        """Count one column. A row is at risk from its ``entry`` up to its value."""

        def beyond(values: Array, side: Literal["left", "right"]) -> Array:
            if weights is None:
                return len(x) - np.sort(values).searchsorted(times, side)
            order = np.argsort(values)
            from_each = np.r_[np.cumsum(weights[order][::-1])[::-1], 0]
            return from_each[values[order].searchsorted(times, side)]

        times, counts = np.unique(x[ended], return_counts=True)
        if weights is not None:
            counts = np.bincount(times.searchsorted(x[ended]), weights[ended])
        at_risk = beyond(x, "left")
        if entry is not None:
            at_risk = at_risk - beyond(np.broadcast_to(entry, x.shape), "right")
        return cls(times, counts / np.maximum(at_risk, counts))

    def survival(self, at: Array | float) -> Array:
        """Return Kaplan and Meier's estimate of the chance of exceeding ``at``."""
        steps = np.r_[1, np.cumprod(1 - self.hazards)]
        return steps[self.times.searchsorted(at, "right")]

    def reaching(self, at: Array) -> Array:
        """Return the chance of equalling or exceeding ``at``."""
        return self.survival(np.nextafter(at, -np.inf))


def share_above(x: Array, censored: Array | None, level: Array) -> Array:
    """Estimate the chance of exceeding ``level``, for each of a batch of columns."""
    level = np.broadcast_to(level, len(x))
    above = x > level[:, None]
    if censored is None:
        return above.mean(axis=1)
    shares = (above | censored).mean(axis=1)
    for i in np.flatnonzero((censored & ~above).any(axis=1)):
        shares[i] = Hazards.of(x[i], ~censored[i]).survival(level[i])
    return shares
