"""Intervals as quantiles of parameter draws, for parameters and their functions."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import kernels
from ..estimators.spec import MAX_SHAPE, SPIKE
from .pivots import pivotal_draws
from .replicates import Fit, Replicates, unbounded

INTERVAL_METHODS = ("pivotal", "percentile")


class Interval(NamedTuple):
    """An estimate with its confidence bounds."""

    estimate: Any
    lower: Any
    upper: Any


def parameter_draws(fit: Fit, replicates: Replicates, method: str) -> Array:
    """Return valid parameter vectors whose quantiles are the interval."""
    return pivotal_draws(fit, replicates) if method == "pivotal" else replicates.params


def quantiles(values: Array, levels: Iterable[float], method: str) -> Array:
    """Return quantiles along the first axis. Unlike NumPy's, they survive infinity."""
    ordered, count = np.sort(values, axis=0), len(values)
    result = []
    for level in levels:
        # A pivot's rank is uniform on count + 1 places. The paper used R's default.
        rank = level * (count + 1) - 1 if method == "pivotal" else level * (count - 1)
        rank = min(max(round(rank, 9), 0), count - 1)
        low, high = ordered[int(np.floor(rank))], ordered[int(np.ceil(rank))]
        with np.errstate(invalid="ignore"):
            between = low + (high - low) * (rank % 1)
        result.append(np.where(np.isinf(low) | (low == high), low, between))
    return np.array(result)


def bounds(values: Array, alpha: float, method: str) -> Array:
    """Return the lower and upper bounds, stacked on the first axis."""
    return quantiles(values, (alpha / 2, 1 - alpha / 2), method)


def parameter_bounds(
    fit: Fit, replicates: Replicates, alpha: float, method: str
) -> Array:
    """Return the seven intervals, shape ``(7, 2)``."""
    if method == "percentile":
        return bounds(replicates.limits(), alpha, method).T
    draws = pivotal_draws(fit, replicates)
    light = kernels.margin_shapes(draws[:, 4:]) >= MAX_SHAPE / 2
    flags = unbounded(draws, light & fit.spec.free[2:4])
    draws[:, 4:] *= ~at_boundary(draws)
    draws[:, :2][(replicates.status == SPIKE) & fit.spec.free[:2]] = -np.inf
    lower = bounds(draws, alpha, method)[0]
    upper = bounds(np.where(flags, np.inf, draws), alpha, method)[1]
    lower[4:] *= ~at_boundary(fit.law.params)
    return np.column_stack([lower, upper])


def at_boundary(params: Array) -> Array:
    """Flag the shapes that are 0, or as near to it as their law allows."""
    return params[..., 4:] <= 1e-8 * params[..., 4:].sum(axis=-1, keepdims=True)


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
