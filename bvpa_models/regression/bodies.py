"""The free form's bodies: a logistic regression at each of some cuts."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from .._typing import Array
from ..numerics.regressions import logistic
from ..observation.body_regression import BodyRegression
from ..observation.sample import Sample

_MOST_BINS, _ROWS_A_COEFFICIENT = 16, 15
_RIDGE = 0.01  # a normal prior with the standard deviation 10


def with_bodies(sample: Sample) -> Sample:
    """Regress each body on its covariates. No model's parameters enter."""
    covariates, thresholds = (
        sample.recording.covariates,
        sample.recording.thresholds_or_none,
    )
    if sample.x is None or not any(covariates.has_rates):
        return sample
    columns = zip(
        sample.x, ~sample.uncensored, thresholds, covariates.designs(), strict=True
    )
    bodies = (
        _fit_body(x, censored, u, design) if u > -np.inf else None
        for x, censored, u, design in columns
    )
    return replace(sample, bodies=tuple(bodies))


def _fit_body(
    x: Array, censored: Array, threshold: float, design: Array
) -> BodyRegression:
    """Fit one column."""
    cuts, fits, lower = _cuts(x[~censored], threshold, design.shape[1]), [], -np.inf
    known = np.ones((1, len(x))) * (~censored | (x >= threshold))
    (rate,), _ = logistic(
        design, (x > threshold)[None] | censored, known, np.zeros(1), _RIDGE
    )
    body = np.sort(x[x <= threshold])
    shares = 1 - body.searchsorted(cuts, "right") / max(len(body), 1)
    log_shares, eta = np.log(np.maximum(shares, 0.01)), design @ rate
    for cut, log_share in zip(cuts, log_shares, strict=True):
        rows = x > lower
        d = np.c_[design[rows], np.logaddexp(eta[rows], log_share)]
        passes = (x[rows] > cut) | censored[rows]
        # A value censored inside a bin was at risk for about half of it.
        weights = np.where(censored[rows] & (x[rows] < cut), 0.5, 1)
        (point,), (information,) = logistic(
            d, passes[None], weights[None], np.zeros(1), _RIDGE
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


def _cuts(exact: Array, threshold: float, coefficients: int) -> Array:
    """Return the bins' upper ends."""
    body = exact[exact <= threshold]
    if not body.size:
        return np.array([threshold])
    # A mass at the minimum, or at a zero that only a few values are below.
    least = 0.0 if np.sum(body == 0) > np.sum(body < 0) else body.min()
    masses = [least] if np.sum(body == least) >= 5 else []
    rest = body[body > least] if masses else body
    count = int(
        np.clip(len(rest) // (_ROWS_A_COEFFICIENT * coefficients), 1, _MOST_BINS)
    )
    inner: Any = (
        np.quantile(rest, np.arange(1, count) / count, method="lower")
        if rest.size
        else []
    )
    cuts = np.unique(np.r_[masses, inner])
    return np.append(cuts[cuts < body.max()], threshold)
