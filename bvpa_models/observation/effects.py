"""One effect for a whole column, and how far the tail may depart from it.

Under a ``"factor"``, a row's values are the reference row's times ``exp(z'b)``. Under a
``"shift"``, they are those plus ``z'b``. Either is a special case of the ``"free"``
form. The threshold moves as every value does, so the rate's slopes are 0, and the
scale's are ``b`` or 0.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from .._typing import Array
from ..numerics.normal import square_root
from .covariates import Covariates

FORMS = ("auto", "factor", "shift", "free")
SLOPES, RATE, SCALE, MEDIAN, ZEROS = range(5)
"""A column's blocks of coefficients: ``b``, and what the covariates do besides to the
logit of exceeding, the log scale of the excesses, the median and a mass's share."""

REJECTED = 0.01
"""A form is rejected at this level. A false rejection doubles a far row's error."""
_UNSEEN = 0.7
"""A departure of so many of the test's standard deviations would go unnoticed."""


@dataclass(frozen=True, eq=False)
class ColumnEffects:
    """Both columns' rank regressions on their standardised covariates.

    Attributes
    ----------
    forms, pvalues
        The form in use, and the p-value of the likelier of a factor and a shift, or
        of the one that was asked for.
    estimates, covariance
        The five blocks of column 1, then those of column 2.
    sizes
        Each column's number of covariates.
    """

    forms: tuple[str, ...]
    pvalues: tuple[float, ...]
    estimates: Array
    covariance: Array
    sizes: tuple[int, ...]

    @property
    def whole(self) -> list[int]:
        """The columns that have one effect."""
        return [j for j, form in enumerate(self.forms) if form != "free"]

    def at(self, j: int, *blocks: int) -> Array:
        """Return where some blocks of column ``j`` stand."""
        size = self.sizes[j]
        starts = (ZEROS + 1) * sum(self.sizes[:j]) + size * np.array(blocks)
        return (starts[:, None] + np.arange(size)).ravel()

    def among_slopes(self, covariates: Covariates) -> tuple[Array, Array]:
        """Map the coefficients to a fit's slopes: by a factor, and by departures."""
        factors, departures = np.zeros((2, len(self.estimates), covariates.count))
        for j in self.whole:
            identity = np.eye(self.sizes[j])
            departures[self.at(j, RATE), covariates.of_rate(j)] = identity
            departures[self.at(j, SCALE), covariates.of_scale(j)] = identity
            if self.forms[j] == "factor":
                factors[self.at(j, SLOPES), covariates.of_scale(j)] = identity
        return factors, departures

    def drawn(self, rng: np.random.Generator) -> Array:
        """Return coefficients that could have given the data.

        An interval must allow for a departure that the test missed. So each one is
        drawn as under a normal prior at 0, from the share ``w`` of its estimate and of
        its variance. That share grows with the evidence, as in empirical Bayes.
        """
        errors = self._root @ rng.standard_normal(len(self.estimates))
        return self._shares * self.estimates + np.sqrt(self._shares) * errors

    @cached_property
    def _root(self) -> Array:
        return square_root(self.covariance)

    @cached_property
    def _shares(self) -> Array:
        shares = np.ones(len(self.estimates))
        for j, blocks in product(self.whole, [(RATE, SCALE), (MEDIAN,)]):
            at = self.at(j, *blocks)
            statistic, df = chi_squared(
                self.estimates[at], self.covariance[np.ix_(at, at)]
            )
            # The prior's variance, over that of the estimates.
            df = max(df, 1)
            ratio = max(statistic / df - 1, 0) + _UNSEEN * np.sqrt(2 / df)
            shares[at] = ratio / (1 + ratio)
        return shares


def chi_squared(estimates: Array, covariance: Array) -> tuple[float, int]:
    """Return Wald's statistic that all are 0, and its degrees of freedom."""
    errors = np.sqrt(np.diag(covariance))
    units = np.where(errors > 0, errors, np.inf)
    variances, axes = np.linalg.eigh(covariance / np.outer(units, units))
    kept = variances > 1e-9
    z = (estimates / units) @ axes[:, kept]
    return float(z**2 @ (1 / variances[kept])), int(kept.sum())
