"""Intervals as quantiles of parameter draws, for parameters and their functions."""

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import Law
from .family import Fit, Replicates
from .fitting import unplaced
from .quantiles import bounds

INTERVAL_METHODS = ("pivotal", "percentile")
_GOLDEN = 0.6180339887498949  # its multiples fill the unit interval evenly


class Interval(NamedTuple):
    """An estimate with its confidence bounds."""

    estimate: Any
    lower: Any
    upper: Any


def parameter_draws(fit: Fit, replicates: Replicates, method: str) -> Array:
    """Return valid parameter vectors whose quantiles are the interval."""
    if method == "percentile":
        return replicates.params
    draws = fit.family.pivotal_draws(fit, replicates)
    return draws + _unrounding(fit, np.arange(len(draws)) * _GOLDEN % 1)


def parameter_bounds(
    fit: Fit, replicates: Replicates, alpha: float, method: str
) -> Array:
    """Return each parameter's interval, shape ``(k, 2)``."""
    family, estimate = fit.family, fit.law.params
    if method == "percentile":
        return bounds(family.limits(replicates), alpha, method).T
    ends = family.pivotal_bounds(
        fit, replicates, parameter_draws(fit, replicates, method), alpha
    )
    # A minimum always exceeds its location. Any other estimate is itself plausible.
    held = np.where(_is_minimum(fit), ends[:, 0], estimate)
    return np.column_stack([np.minimum(ends[:, 0], held), np.maximum(ends[:, 1], held)])


def _is_minimum(fit: Fit) -> Array:
    thresholded = dict(
        zip(fit.family.locations, fit.design.has("thresholds"), strict=False)
    )
    return np.array([not thresholded.get(name, True) for name in fit.family.names])


def central_law(fit: Fit, draws: Array) -> Law:
    """Return the fitted law, with the locations moved into their intervals."""
    return fit.family.law(
        np.where(_is_minimum(fit), np.median(draws, axis=0), fit.law.params)
    )


def _unrounding(fit: Fit, uniform: Array) -> Array:
    """Spread a rounded minimum over its cell, whichever way it was rounded."""
    shifts = np.zeros((len(uniform), len(fit.family.names)))
    rounding = fit.design.rounding
    if rounding is not None:
        for name, free, step, offset in zip(
            fit.family.locations,
            unplaced(fit),
            rounding.step,
            rounding.offset,
            strict=False,
        ):
            shifts[:, fit.family.names.index(name)] = free * (
                offset + step * (uniform - 0.5)
            )
    return shifts


def function_interval(
    estimate: Any, central: Any, values: Array, alpha: float, method: str
) -> Interval:
    """Return the interval from a function's values at the draws.

    It is stretched to the estimate if it misses the value at the :func:`central_law`.
    """
    estimate = np.asarray(estimate, dtype=float)
    undefined = np.isnan(values).reshape(len(values), -1).any(axis=1).sum()
    if undefined or np.isnan(estimate).any():
        raise ValueError(
            f"The function is NaN at the estimate or at {undefined:,} of "
            f"{len(values):,} replicates. Make it return a number or inf for every "
            "distribution."
        )
    lower, upper = bounds(values, alpha, method)
    central = np.asarray(central, dtype=float)
    if method != "percentile":
        lower = np.where(central < lower, np.minimum(central, estimate), lower)
        upper = np.where(central > upper, np.maximum(central, estimate), upper)
    parts = estimate, lower, upper
    return Interval(*(part if part.ndim else float(part) for part in parts))


def covariance(fit: Fit, replicates: Replicates) -> Array:
    """Return the covariance matrix of the finite replicates."""
    # Centring on the estimate makes a fixed parameter's variance exactly 0.
    errors = replicates.params[~replicates.failed] - fit.law.params
    if len(errors) < 2:
        return np.diag(np.where(fit.spec.free, np.inf, 0))
    return np.cov(errors, rowvar=False)
