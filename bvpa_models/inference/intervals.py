"""Intervals as quantiles of parameter draws, for parameters and their functions."""

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from .family import Fit, Replicates
from .quantiles import bounds

INTERVAL_METHODS = ("pivotal", "percentile")


class Interval(NamedTuple):
    """An estimate with its confidence bounds."""

    estimate: Any
    lower: Any
    upper: Any


def parameter_draws(fit: Fit, replicates: Replicates, method: str) -> Array:
    """Return valid parameter vectors whose quantiles are the interval."""
    if method == "percentile":
        return replicates.params
    return fit.family.pivotal_draws(fit, replicates)


def parameter_bounds(
    fit: Fit, replicates: Replicates, alpha: float, method: str
) -> Array:
    """Return each parameter's interval, shape ``(k, 2)``."""
    if method == "percentile":
        return bounds(fit.family.limits(replicates), alpha, method).T
    return fit.family.pivotal_bounds(fit, replicates, alpha)


def function_interval(
    estimate: Any, values: Array, alpha: float, method: str
) -> Interval:
    """Return the interval from a function's values at the draws."""
    estimate = np.asarray(estimate, dtype=float)
    undefined = np.isnan(values).reshape(len(values), -1).any(axis=1).sum()
    if undefined or np.isnan(estimate).any():
        raise ValueError(
            f"The function is NaN at the estimate or at {undefined:,} of "
            f"{len(values):,} replicates. Make it return a number or inf for every "
            "distribution."
        )
    parts = estimate, *bounds(values, alpha, method)
    return Interval(*(part if part.ndim else float(part) for part in parts))


def covariance(fit: Fit, replicates: Replicates) -> Array:
    """Return the covariance matrix of the finite replicates."""
    # Centring on the estimate makes a fixed parameter's variance exactly 0.
    errors = replicates.params[~replicates.failed] - fit.law.params
    if len(errors) < 2:
        return np.diag(np.where(fit.spec.free, np.inf, 0))
    return np.cov(errors, rowvar=False)
