"""Rank regression of one column, with Wilcoxon's scores (Jaeckel 1972).

Let ``U`` be a residual's chance of being exceeded. The slopes make ``1/2 - U``
uncorrelated with the covariates. That needs no law for the errors, is more precise than
a median regression for most, and no outlier can move it far. A censored residual has a
score's mean over the chances that it may have, as in Prentice (1978).

If one slope describes the whole column, no other function of ``U`` follows the
covariates either. Those other scores test the form.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._typing import Array
from ..observation.kaplan_meier import Hazards

_KNOTS = np.sin(np.linspace(0, np.pi / 2, 65)) ** 2  # finest at both ends
_MOST_STEPS, _SETTLED = 60, 1e-3  # the last step, in standard errors
_TYPICAL_SHAPE = 0.25
"""It turns a score into a log scale. Shapes from 0 to 0.5 would differ by a tenth."""


class RankFit(NamedTuple):
    """The slopes, the tail's departures from them, and the p-value of the form.

    ``coefficients`` has four rows: the slopes, and what is added to them in the logit
    of exceeding, the excesses' log scale and the median. The error in row ``r`` is
    ``errors[r] @ loadings``, where ``errors`` has one number for each value.
    """

    coefficients: Array
    errors: Array
    loadings: Array
    pvalue: float


def rank_regression(
    y: Array, censored: Array, z: Array, chance: float, weights: Array | None = None
) -> RankFit:
    """Regress ``y`` on ``z``. Its tail is the upper share ``chance`` of the rows."""
    weights = np.ones(len(y)) if weights is None else weights / weights.mean()
    slopes = _slopes(y, censored, z, weights)
    residuals = _Residuals(y - z @ slopes, censored, weights)
    design = _Design(z, residuals.weights)

    def spread(u: Array) -> Array:
        return u * (1 - u) * (1 - 2 * u)

    def skewness(u: Array) -> Array:
        return u * (1 - u) * (1 - 5 * u * (1 - u))

    def exceeds(u: Array) -> Array:
        return np.minimum(u, chance) - chance * u

    def excess(u: Array) -> Array:
        return chance * _wilcoxon(np.minimum(u / chance, 1))

    def upper_half(u: Array) -> Array:
        return np.minimum(u, 1 - u) / 2

    integrals = _wilcoxon, exceeds, excess, upper_half, spread, skewness
    scores, speeds = map(np.array, zip(*map(residuals.scores, integrals), strict=True))
    rate, scale = scores[1:3].var(axis=1)
    # Fitting the slopes has taken out the part that moves with Wilcoxon's score.
    scores[1:] -= np.outer(speeds[1:] / speeds[0], scores[0])
    # How fast the first four scores grow with their own coefficients.
    speeds[1:3] = rate + 1e-300, 6 * scale / (2 + _TYPICAL_SHAPE) + 1e-300
    share = residuals.weights.mean()
    errors = scores[:4] * share / speeds[:4, None]
    coefficients = np.vstack([slopes, design.solve(errors[1:])])
    # The fitted residuals are a little too even, as those of least squares are.
    unbiased = np.sqrt(len(y) / max(len(y) - z.shape[1], 1) / share)
    pvalues = [design.pvalue(scores[1:3]), design.pvalue(scores[4:])]
    if design.rank > 1:  # a wrong form shows most along the fitted effect
        along = _Design(z @ slopes[:, None], residuals.weights)
        pvalues.append(along.pvalue(scores[4:]))
    pvalue = min(min(pvalues) * len(pvalues), 1)
    return RankFit(coefficients, unbiased * errors, design.loadings, pvalue)


def share_regression(flags: Array, z: Array, weights: Array) -> RankFit:
    """Regress flags by least squares. The p-value is that of no effect at all."""
    design = _Design(z, weights)
    errors = weights * (flags - np.average(flags, weights=weights))[None]
    return RankFit(design.solve(errors), errors, design.loadings, design.pvalue(errors))


def _wilcoxon(u: Array) -> Array:
    """Return the integral of ``1/2 - U`` from 0 to ``u``. Every score is given so."""
    return u * (1 - u) / 2


def _slopes(y: Array, censored: Array, z: Array, weights: Array) -> Array:
    """Take Newton's steps from least squares. They shorten, so that none can circle."""
    clipped = np.clip(y, *np.quantile(y, [0.01, 0.99]))
    design = _Design(z, weights)
    slopes = design.solve(weights * clipped)
    for count in range(_MOST_STEPS):
        residuals = _Residuals(y - z @ slopes, censored, weights)
        if censored.any():
            design = _Design(z, residuals.weights)
        scores, speed = residuals.scores(_wilcoxon)
        step = design.solve(scores) * residuals.weights.mean() / speed
        slopes = slopes + step / (1 + count / 10)
        if design.statistic(scores[None])[0] < _SETTLED**2:
            break
    return slopes


class _Residuals:
    """Residuals, with a smoothed Kaplan-Meier estimate of their law."""

    def __init__(self, values: Array, censored: Array, counts: Array) -> None:
        self.values, self.censored, self.counts = values, censored, counts
        self.knots, self.chances = np.quantile(values, _KNOTS), 1 - _KNOTS
        lower, upper = np.quantile(values, [0.25, 0.75])
        self.bandwidth = (upper - lower or values.std() or 1) * len(values) ** -0.25
        self.weights, uneven = counts, counts if np.ptp(counts) else None
        if censored.any() or uneven is not None:
            self.chances = Hazards.of(values, ~censored, None, uneven).survival(
                self.knots
            )
            # The share of Wilcoxon's variance that a censored value keeps.
            self.weights = counts * np.where(censored, 1 - self._chance(0) ** 2, 1)

    def _chance(self, shift: float) -> Array:
        return np.interp(self.values + shift, self.knots, self.chances)

    def scores(self, integral: Callable[[Array], Array]) -> tuple[Array, float]:
        """Return the scores, and how fast their mean grows as all residuals rise."""

        def at(shift: float) -> Array:
            most = self._chance(shift) + 1e-6
            least = np.where(self.censored, 0, most - 2e-6)
            return (integral(most) - integral(least)) / (most - least)

        scores, counts = at(0), self.counts
        rise = np.mean(counts * (at(self.bandwidth) - at(-self.bandwidth)))
        return counts * (scores - np.mean(counts * scores)), rise / (
            2 * self.bandwidth
        ) or 1e-300


class _Design:
    """Weighted least squares on centred covariates, of which some may be all 0."""

    def __init__(self, z: Array, weights: Array) -> None:
        self.z, self.weights = z - weights @ z / weights.sum(), weights
        information = self.z.T @ (self.z * weights[:, None])
        self.inverse = np.linalg.pinv(information, 1e-10, hermitian=True)
        self.rank = round(np.trace(self.inverse @ information))

    @property
    def loadings(self) -> Array:
        return np.sqrt(self.weights)[:, None] * self.z @ self.inverse

    def solve(self, scores: Array) -> Array:
        return scores @ self.z @ self.inverse

    def statistic(self, scores: Array) -> tuple[float, int]:
        """Return the score statistic of several scores at once, and its df."""
        variance = scores @ scores.T / self.weights.sum()
        precision = np.linalg.pinv(variance, 1e-10, hermitian=True)
        explained = self.solve(scores) @ (scores @ self.z).T
        return float(np.trace(precision @ explained)), self.rank * len(scores)

    def pvalue(self, scores: Array) -> float:
        statistic, df = self.statistic(scores)
        return float(chdtrc(df, max(statistic, 0))) if df else 1.0
