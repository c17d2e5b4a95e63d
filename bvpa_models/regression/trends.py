"""The free form's thresholds, by quantile regression (Northrop and Jonathan 2011)."""

import numpy as np
from scipy.special import chdtri
from scipy.stats import rankdata

from .._typing import Array
from ..numerics.regressions import logistic, upper_quantile
from ..observation.moving import Trend

_PASSES = 3  # each sets the smoothing, and the censored rows, from the one before
FEW_NEGATIVE = 0.05
_PLAINLY = 4
"""A less usual form must lower the chi-squared by this, which chance seldom does."""

RIDGE = 0.01  # a normal prior with the standard deviation 10


def mass_at_base(x: Array) -> tuple[float, bool]:
    """Return a heaped minimum or else 0, and whether a mass of rows lies there."""
    many = max(5, len(x) / 100)
    base = float(x.min()) if np.sum(x == x.min()) >= many else 0.0
    return base, bool(np.sum(x == base) >= max(many, np.sum(x < base)))


def fit_trend(
    x: Array,
    design: Array,
    threshold: float,
    censored: Array,
    caps: Array,
    multiplies: bool = False,
) -> Trend | None:
    """Fit thresholds that as many rows exceed as exceed the common ``threshold``.

    The covariates may multiply the values, multiply their excesses over the minimum,
    or shift them. The right form takes the whole effect out, and not only that on the
    threshold. So the form is chosen whose median regression leaves the least pattern,
    unless it is known that an offset ``multiplies`` the values.
    """
    base, has_mass = mass_at_base(x)
    rows = x > base if has_mass else np.ones(len(x), bool)
    chance = float(np.mean(x[rows] > threshold))
    if not 0 < chance < 1:  # the threshold is the mass itself
        return None

    x, every_row, design = x[rows], design, design[rows]
    censored, caps = censored[rows], caps[rows]
    bases = [0.0, x.min(), -np.inf]  # in order of preference
    if has_mass or multiplies:
        bases = [base]
    elif threshold <= 0 or np.mean(x < 0) > FEW_NEGATIVE:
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
        (above_mass,), _ = logistic(every_row, rows[None], ones, np.zeros(1), RIDGE)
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
    residuals = (on_scale(x, median.base) - design @ median.coefficients)[known]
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


def on_scale(x: Array, base: float) -> Array:
    """Return the values, or the logarithms of their excesses over a finite base."""
    if base == -np.inf:
        return x
    # How far below the quantile a value lies does not matter.
    return np.log(np.maximum(x - base, np.min(x[x > base] - base)))


def _pattern_left(median: Trend, x: Array, design: Array) -> float:
    """Return a chi-squared for a trend or a curve in the residuals' level or spread."""
    fitted = design @ median.coefficients
    residuals = on_scale(x, median.base) - fitted
    u, v = (rankdata([residuals, fitted], axis=1) - 0.5) / len(x) - 0.5
    quadratic = np.vander(v, 3)
    return _score_statistic(u, quadratic) + _score_statistic(u**2, quadratic)


def _quantile(
    x: Array, design: Array, chance: float, base: float, censored: Array, caps: Array
) -> Trend:
    """Regress one quantile, among the rows that show on which side of it they lie."""
    y = on_scale(x, base)
    trend, rows = Trend(np.zeros(design.shape[1]), base), np.ones(len(x), bool)
    for _ in range(_PASSES):
        found = upper_quantile(design[rows], y[rows], chance, trend.coefficients)
        trend = trend._replace(coefficients=found)
        rows = np.where(censored, x, caps) > trend.thresholds(design)
        if rows.mean() < 0.25:
            break
    return trend
