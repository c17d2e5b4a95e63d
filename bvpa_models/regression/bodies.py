"""The free form's bodies: a logistic regression at each of some cuts."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from .._typing import Array
from ..distributions.splice import Knots
from ..numerics.regressions import logistic
from ..observation.body_regression import BodyRegression
from ..observation.moving import Trend
from ..observation.sample import Sample
from .trends import RIDGE

_MOST_BINS, _MOST_GRID_BINS, _ROWS_A_COEFFICIENT = 16, 64, 15


def with_bodies(sample: Sample) -> Sample:
    """Regress each free body on its covariates. No model's parameters enter."""
    recording = sample.recording
    covariates, thresholds = recording.covariates, recording.thresholds_or_none
    if sample.x is None or not any(covariates.has_rates):
        return sample
    bodies: list[BodyRegression | None] = [None, None]
    for j, design in enumerate(covariates.designs()):
        if thresholds[j] == -np.inf or j in recording.whole_columns:
            continue
        if recording.is_proportional[j]:
            design[:, 1:] *= covariates.codings[j].offset_slopes == 0
        rows, trend = sample.present[j], recording.trends[j]
        own = ~sample.uncensored[j, rows], design[rows], sample.column_weights[j, rows]
        if trend is not None and trend.step and recording.is_on_grid[j]:
            bodies[j] = _on_grid(sample.recorded[j, rows], *own, trend)
        else:
            bodies[j] = _moved(sample.x[j, rows], *own, thresholds[j])
    return replace(sample, bodies=tuple(bodies))


def _moved(
    x: Array, censored: Array, design: Array, weights: Array, threshold: float
) -> BodyRegression:
    """Fit a column whose rows all have one threshold, or were moved to have it."""
    cuts = _cuts(x[~censored], threshold, design.shape[1], _MOST_BINS)
    known = weights[None] * (~censored | (x >= threshold))
    (rate,), _ = logistic(
        design, (x > threshold)[None] | censored, known, np.zeros(1), RIDGE
    )
    body = np.sort(x[x <= threshold])
    shares = 1 - body.searchsorted(cuts, "right") / max(len(body), 1)
    return _at_cuts(
        x, censored, design, weights, cuts, rate, np.log(np.maximum(shares, 0.01))
    )


def _on_grid(
    x: Array, censored: Array, design: Array, weights: Array, trend: Trend
) -> BodyRegression:
    """Fit a column of coarse values as they were recorded."""
    top = trend.thresholds(design).max()
    values, counts = np.unique(x[~censored & (x <= top)], return_counts=True)
    levels = np.r_[0, -np.log1p(-counts.cumsum() / (len(x) + 1))].repeat(2)[1:]
    cuts = _cuts(x[~censored], top, design.shape[1], _MOST_GRID_BINS)
    # The extra term lets each logit bend among the rows whose bulk is near its cut.
    bends = trend.coefficients / trend.step, cuts / trend.step
    if trend.base > -np.inf:
        bends = trend.coefficients, np.log(3 * (np.abs(cuts - trend.base) + trend.step))
    grid = Knots(np.r_[values.repeat(2), top], levels)
    return _at_cuts(x, censored, design, weights, cuts, *bends)._replace(grid=grid)


def _at_cuts(
    x: Array,
    censored: Array,
    design: Array,
    counts: Array,
    cuts: Array,
    rate: Array,
    log_shares: Array,
) -> BodyRegression:
    """Fit each cut's regression, with the extra term that ``rate`` gives."""
    fits, lower, eta = [], -np.inf, design @ rate
    for cut, log_share in zip(cuts, log_shares, strict=True):
        rows = x > lower
        d = np.c_[design[rows], np.logaddexp(eta[rows], log_share)]
        passes = (x[rows] > cut) | censored[rows]
        # A value censored inside a bin was at risk for about half of it.
        weights = counts[rows] * np.where(censored[rows] & (x[rows] < cut), 0.5, 1)
        (point,), (information,) = logistic(
            d, passes[None], weights[None], np.zeros(1), RIDGE
        )
        # Huber's sandwich, as the logit is only roughly linear.
        errors = np.linalg.solve(
            information, d.T * weights * (passes - expit(d @ point))
        )
        variances, axes = np.linalg.eigh(errors @ errors.T)
        fits.append((point, axes * np.sqrt(np.maximum(variances, 0)) @ axes.T))
        lower = cut
    coefficients, roots = map(np.array, zip(*fits, strict=True))
    return BodyRegression(cuts, coefficients, roots, rate, log_shares)


def _cuts(exact: Array, threshold: float, coefficients: int, most: int) -> Array:
    """Return the bins' upper ends."""
    body = exact[exact <= threshold]
    if not body.size:
        return np.array([threshold])
    # A mass at the minimum, or at a zero that only a few values are below.
    least = 0.0 if np.sum(body == 0) > np.sum(body < 0) else body.min()
    masses = [least] if np.sum(body == least) >= 5 else []
    rest = body[body > least] if masses else body
    count = int(np.clip(len(rest) // (_ROWS_A_COEFFICIENT * coefficients), 1, most))
    inner: Any = (
        np.quantile(rest, np.arange(1, count) / count, method="lower")
        if rest.size
        else []
    )
    cuts = np.unique(np.r_[masses, inner])
    return np.append(cuts[cuts < body.max()], threshold)
