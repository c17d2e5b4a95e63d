"""The product-limit estimator, for values censored on the right."""

from typing import NamedTuple

import numpy as np

from .._typing import Array


class Hazards(NamedTuple):
    """The distinct exact values, and the share of rows at risk that end at each."""

    times: Array
    hazards: Array

    @classmethod
    def of(cls, x: Array, ended: Array, entry: Array | None = None) -> "Hazards":
        """Count one column. A row is at risk from its ``entry`` up to its value."""
        times, counts = np.unique(x[ended], return_counts=True)
        at_risk = len(x) - np.sort(x).searchsorted(times)
        if entry is not None:
            entered = np.sort(np.broadcast_to(entry, x.shape)).searchsorted(
                times, "right"
            )
            at_risk -= len(x) - entered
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
