"""Thresholds that follow the covariates (Northrop and Jonathan 2011).

One threshold for all rows lies far out in the tail of some, and in the body of others.
So each row gets its own, by quantile regression. The values are then moved until every
threshold lies on that of the reference row, and the fit goes on as for one threshold.

Any threshold is valid, given the regression for the chance of exceeding it. So the
intervals hold the thresholds fixed, and that regression carries their error.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, expit, logit
from scipy.stats import rankdata

from .._typing import Array
from ..numerics.regressions import logistic, upper_quantile

_PASSES = 3  # each sets the smoothing, and the censored rows, from the one before
_FEW_NEGATIVE = 0.05
_PLAINLY = 4
"""A less usual form must lower the chi-squared by this, which chance seldom does."""

_RIDGE = 0.01  # a normal prior with the standard deviation 10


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


def fit_trend(
    x: Array, design: Array, threshold: float, censored: Array, caps: Array
) -> Trend | None:
    """Fit thresholds that as many rows exceed as exceed the common ``threshold``.

    The covariates may multiply the values, multiply their excesses over the minimum,
    or shift them. The right form takes the whole effect out, and not only that on the
    threshold. So the form is chosen whose median regression leaves the least pattern.
    """
    many = max(5, len(x) / 100)
    base = float(x.min()) if np.sum(x == x.min()) >= many else 0.0
    has_mass = np.sum(x == base) >= max(many, np.sum(x < base))
    rows = x > base if has_mass else np.ones(len(x), bool)
    chance = float(np.mean(x[rows] > threshold))
    if not 0 < chance < 1:  # the threshold is the mass itself
        return None

    x, every_row, design = x[rows], design, design[rows]
    censored, caps = censored[rows], caps[rows]
    bases = [0.0, x.min(), -np.inf]  # in order of preference
    if has_mass:
        bases = [base]
    elif threshold <= 0 or np.mean(x < 0) > _FEW_NEGATIVE:
        bases = [-np.inf, x.min()]
    medians = [_quantile(x, design, 0.5, base, censored, caps) for base in bases]
    left = np.array(
        [_pattern_left(one, x[~censored], design[~censored]) for one in medians]
    )
    median = _plainest(medians, left)
    trend, differs = _raised(median, x, design, chance, censored, caps)
    u = trend.thresholds(design)
    shifts_positive_values = median.base == -np.inf and bases[0] > -np.inf
    if shifts_positive_values and differs and np.min(x - u) + u.min() < 0:
        # It is no pure shift, and as one it would give some rows negative values.
        median = _plainest(medians[:-1], left[:-1])
        trend, _ = _raised(median, x, design, chance, censored, caps)
    if has_mass:
        ones = np.ones((1, len(rows)))
        (above_mass,), _ = logistic(every_row, rows[None], ones, np.zeros(1), _RIDGE)
        trend = trend._replace(above_mass=above_mass, share=chance)
    return trend


def _plainest(medians: list[Trend], left: Array) -> Trend:
    """Return the first form that leaves not plainly more pattern than the least."""
    return medians[np.argmax(left < left.min() + _PLAINLY)]


def _raised(
    median: Trend, x: Array, design: Array, chance: float, censored: Array, caps: Array
) -> tuple[Trend, bool]:
    """Return thresholds of the median's form, and whether their slopes plainly differ.

    The median's slopes are far more precise, and the body is better lined up by them.
    So they are used, unless the share of rows above such a threshold is then uneven.
    """
    trend = _quantile(x, design, chance, median.base, censored, caps)
    known = np.where(censored, x, caps) > trend.thresholds(design)
    if known.mean() <= 0.9:
        return trend, False
    residuals = (_on_scale(x, median.base) - design @ median.coefficients)[known]
    height = np.quantile(residuals, 1 - chance)
    at_one_percent = chdtri(design.shape[1] - 1, 0.01)
    if _score_statistic(residuals > height, design[known]) > at_one_percent:
        return trend, True
    raised = median.coefficients + height * np.eye(design.shape[1])[0]
    return trend._replace(coefficients=raised), False


def _score_statistic(y: Array, design: Array) -> float:
    """Return ``n R**2``, which is chi-squared if ``y`` has no regression."""
    centred = y - y.mean()
    explained = design @ np.linalg.lstsq(design, centred, rcond=None)[0]
    return float(explained @ explained / max(centred.var(), 1e-300))


def _on_scale(x: Array, base: float) -> Array:
    """Return the values, or the logarithms of their excesses over a finite base."""
    if base == -np.inf:
        return x
    # How far below the quantile a value lies does not matter.
    return np.log(np.maximum(x - base, np.min(x[x > base] - base)))


def _pattern_left(median: Trend, x: Array, design: Array) -> float:
    """Return a chi-squared for a trend or a curve in the residuals' level or spread."""
    fitted = design @ median.coefficients
    residuals = _on_scale(x, median.base) - fitted
    u, v = (rankdata([residuals, fitted], axis=1) - 0.5) / len(x) - 0.5
    quadratic = np.vander(v, 3)
    return _score_statistic(u, quadratic) + _score_statistic(u**2, quadratic)


def _quantile(
    x: Array, design: Array, chance: float, base: float, censored: Array, caps: Array
) -> Trend:
    """Regress one quantile, among the rows that show on which side of it they lie."""
    y = _on_scale(x, base)
    trend, rows = Trend(np.zeros(design.shape[1]), base), np.ones(len(x), bool)
    for _ in range(_PASSES):
        found = upper_quantile(design[rows], y[rows], chance, trend.coefficients)
        trend = trend._replace(coefficients=found)
        rows = np.where(censored, x, caps) > trend.thresholds(design)
        if rows.mean() < 0.25:
            break
    return trend
