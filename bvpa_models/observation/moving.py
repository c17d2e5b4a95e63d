"""Thresholds that follow the covariates (Northrop and Jonathan 2011).

One threshold for all rows lies far out in the tail of some, and in the body of others.
So each row gets its own, by quantile regression. The values are then moved until every
threshold lies on that of the reference row, and the fit goes on as for one threshold.

Any threshold is valid, given the regression for the chance of exceeding it. So the
intervals hold the thresholds fixed, and that regression carries their error.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .._typing import Array


class Trend(NamedTuple):
    """One column's threshold, as a function of a row ``d`` of the design matrix.

    It is ``base + exp(d'b)``, or ``d'b`` if the base is ``-inf``, and at least
    ``floor``. For rounded values it moves from ``anchor`` in whole steps.

    With a mass of rows at the base, such as dry days, it is a quantile of the others.
    Its chance of being exceeded is then about ``share * expit(d'c)``, where ``c`` is
    ``above_mass``. Otherwise that is empty.
    """

    coefficients: Array
    base: float
    floor: float = -np.inf
    anchor: float = 0.0
    step: float = 0.0
    above_mass: Array = np.zeros(0)
    share: float = 1.0

    def thresholds(self, design: Array) -> Array:
        """Return the rows' thresholds."""
        u = design @ self.coefficients
        if self.base > -np.inf:
            u = self.base + np.exp(np.clip(u, -300, 300))
        if self.step:
            u = np.maximum(u, self.base + self.step)
            u = self.anchor + self.step * np.round((u - self.anchor) / self.step)
        return np.maximum(u, self.floor)

    def offsets(self, design: Array) -> Array:
        """Return how far the mass moves each row's logit from the reference row's."""
        if not self.above_mass.size:
            return np.zeros(len(design))
        logits = np.r_[self.above_mass[0], design @ self.above_mass].clip(-25, 25)
        logits = logit(self.share * expit(logits))
        return logits[1:] - logits[0]


class Move(NamedTuple):
    """A rising map for each row, which takes its ``thresholds`` to the ``reference``.

    An excess over the threshold stays as it is. Below it, distances from the ``base``
    keep their ratios, or if that is ``-inf`` their differences.
    """

    reference: Array
    thresholds: Array
    base: Array

    @classmethod
    def of(cls, trends: tuple[Trend | None, ...], designs: list[Array]) -> "Move":
        """Build it for rows with these design matrices."""
        reference, base = np.zeros((2, 1)), np.full((2, 1), -np.inf)
        thresholds = np.zeros((2, len(designs[0])))
        for j, (trend, design) in enumerate(zip(trends, designs, strict=True)):
            if trend is not None:
                reference[j] = trend.thresholds(np.eye(1, design.shape[1]))
                thresholds[j], base[j] = trend.thresholds(design), trend.base
        return cls(reference, thresholds, base)

    @np.errstate(invalid="ignore", divide="ignore")
    def factors(self) -> Array:
        """Return how much wider each row's body is than the reference row's."""
        ratios = (self.thresholds - self.base) / (self.reference - self.base)
        return np.where(np.isfinite(self.base), np.maximum(ratios, 1e-100), 1)

    def forward(self, x: Array) -> Array:
        """Move recorded values."""
        return _moved(x, self.thresholds, self.reference, self.base, 1 / self.factors())

    def back(self, x: Array) -> Array:
        """Reverse :meth:`forward`."""
        return _moved(x, self.reference, self.thresholds, self.base, self.factors())


@np.errstate(invalid="ignore")
def _moved(x: Array, old: Array, new: Array, base: Array, factors: Array) -> Array:
    in_ratio = np.minimum(base + (x - base) * factors, new)
    return np.where(np.isfinite(base) & (x < old), in_ratio, new + (x - old))
