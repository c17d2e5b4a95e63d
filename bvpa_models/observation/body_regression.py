"""Each row's own distribution below its threshold.

The body is cut into bins of about equal counts, and a mass at the minimum has a bin of
its own. For each cut, a logistic regression gives a row's chance of exceeding it, given
that the row exceeded the cut before. This is distribution regression (Foresi and
Peracchi 1995) in the form of a life table. So the chances fall without being sorted,
censored values count for as long as they last, and the bins' errors are independent.

Each regression has one term besides the covariates. Suppose that they changed only the
logit ``eta`` of exceeding the threshold, and that a share ``G`` of every row's body lay
above the cut. The logit of passing it would then be ``log(exp(eta) + G)`` plus a
constant. With that term, the regression is exact in this case too.

Moving a body with its threshold would take coarse values, such as counts, off their
grid. Those are cut as recorded, and each row's body ends at its own threshold.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..distributions.splice import Knots


class BodyRegression(NamedTuple):
    """The cuts, of which the last is the threshold, and each one's coefficients.

    ``roots`` holds a square root of each covariance matrix. ``rate`` holds the
    coefficients of ``eta``, and ``log_shares`` each cut's ``log(G)``. A body that
    stays on its ``grid`` has the recorded values there, with their pooled hazards.
    """

    cuts: Array
    coefficients: Array
    roots: Array
    rate: Array
    log_shares: Array
    grid: Knots | None = None

    def rate_on_grid(self, design: Array, thresholds: Array) -> Array:
        """Return the chance of exceeding each threshold that is a cut, or else NaN."""
        assert self.grid is not None
        values = self.grid.values
        last = values[np.maximum(values.searchsorted(thresholds, "right") - 1, 0)]
        at = np.minimum(self.cuts.searchsorted(last), len(self.cuts) - 1)
        hazards = self.own_hazards(design)[np.arange(len(design)), 1 + at]
        return np.where(self.cuts[at] == last, np.exp(-hazards), np.nan)

    def drawn(self, rng: np.random.Generator) -> "BodyRegression":
        """Return the regression with one normal error added to its coefficients."""
        errors = self.roots @ rng.standard_normal((*self.coefficients.shape, 1))
        return self._replace(coefficients=self.coefficients + errors[..., 0])

    def own_hazards(self, design: Array) -> Array:
        """Return each row's cumulative hazard at the body's start and at each cut."""
        extra = np.logaddexp((design @ self.rate)[:, None], self.log_shares)
        logits = design @ self.coefficients[:, :-1].T
        logits += extra * self.coefficients[:, -1]
        steps = np.log1p(np.exp(np.clip(-logits, -200, 200)))
        return np.cumsum(np.c_[np.zeros(len(design)), steps], axis=1)

    def hazards(self, design: Array, at_threshold: Array) -> Array:
        """Return those hazards, made to join the fitted tail.

        The regressions share out the body. Its whole probability is what the row's
        hazard ``at_threshold`` leaves.
        """
        own = self.own_hazards(design)
        if self.grid is not None:  # the row's last value takes up what the tail leaves
            own[:, -1] = np.inf
            return np.minimum(own, at_threshold[:, None])
        share_above = (
            np.exp(-own) * np.expm1(own - own[:, -1:]) / np.expm1(-own[:, -1:])
        )
        rate = np.exp(-np.minimum(at_threshold, 700))[:, None]
        return np.maximum(-np.log(rate + (1 - rate) * share_above), 0)
