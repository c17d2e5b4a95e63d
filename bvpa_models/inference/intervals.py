"""Intervals as quantiles of parameter draws, for parameters and their functions."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import advice
from .._typing import Array
from ..exceptions import NoEstimateError
from ..fitting.family import Fit, Replicates
from ..fitting.run import unplaced
from ..fitting.spec import OUTSIDE
from ..numerics.quantiles import bounds
from ..printing import digits_for, number

INTERVAL_METHODS = ("pivotal", "percentile")
_GOLDEN = 0.6180339887498949  # its multiples fill the unit interval evenly


class Interval(NamedTuple):
    """An estimate with its confidence bounds. It prints rounded, and unpacks in full.

    Attributes
    ----------
    estimate, lower, upper : float, ndarray or Series
        Series if the figures came as a dict. They then print as a table.
    """

    estimate: Any
    lower: Any
    upper: Any

    def __repr__(self) -> str:
        if isinstance(self.estimate, pd.Series):
            rows = [
                [number(x, digits_for(*row)) for x in row]
                for row in zip(*self, strict=True)
            ]
            return pd.DataFrame(rows, self.estimate.index, self._fields).to_string()
        digits = max(map(digits_for, *map(np.ravel, self)), default=4)
        style: Any = {"float": lambda value: number(value, digits)}
        estimate, lower, upper = (
            np.array2string(np.asarray(part, float), separator=", ", formatter=style)
            for part in self
        )
        return f"Interval({estimate=!s}, {lower=!s}, {upper=!s})"


def parameter_draws(fit: Fit, replicates: Replicates, method: str) -> Array:
    """Return valid parameter vectors whose quantiles are the interval."""
    replicates = _searched(replicates)
    if method == "percentile":
        return replicates.estimates
    draws = fit.family.intervals.draws(fit, replicates)
    draws = draws + _unrounding(fit, np.arange(len(draws)) * _GOLDEN % 1)
    return np.hstack([draws, fit.family.intervals.slope_draws(fit, replicates, draws)])


def reported_replicates(fit: Fit, replicates: Replicates) -> Array:
    """Return the replicates as users see them, with each failure at its limit."""
    params, slopes = fit.split(fit.reported(replicates.estimates))
    return np.hstack(
        [fit.family.intervals.limits(replicates._replace(params=params)), slopes]
    )


def _searched(replicates: Replicates) -> Replicates:
    """Leave out the replicates whose search never began, as they show no error."""
    began = (replicates.status != OUTSIDE).all(axis=1)
    if began.mean() < 0.5:
        raise NoEstimateError(
            f"There is no interval: {(~began).sum():,} of {len(began):,} replicates "
            "could not be fitted. Free any fixed scale or shape, or use method='wald'. "
            "An estimator of your own must work on samples from its own fit."
        )
    return Replicates._make(
        None if part is None else part[began] for part in replicates
    )


def parameter_bounds(
    fit: Fit, replicates: Replicates, alpha: float, method: str
) -> tuple[Array, list[str]]:
    """Return the intervals, ``(k, 2)``, and the names of those that were stretched."""
    replicates = _searched(replicates)
    if method == "percentile":
        return bounds(reported_replicates(fit, replicates), alpha, method).T, []
    draws, slopes = fit.split(fit.reported(parameter_draws(fit, replicates, method)))
    of_law = fit.family.intervals.bounds(fit, replicates, draws, alpha)
    return reaching_estimates(
        fit, *np.hstack([of_law.T, bounds(slopes, alpha, method)])
    )


def reaching_estimates(fit: Fit, lower: Array, upper: Array) -> tuple[Array, list[str]]:
    """Stretch intervals to hold their estimates, and name those that had missed."""
    estimate = fit.reported(fit.estimates)
    # A minimum always exceeds its location. Any other estimate is itself plausible.
    plausible = np.where(_is_minimum(fit), lower, estimate)
    names = compress(fit.names, _is_missed(plausible, lower, upper))
    ends = np.minimum(lower, plausible), np.maximum(upper, plausible)
    return np.column_stack(ends), list(names)


@np.errstate(invalid="ignore")
def _is_missed(value: Array, lower: Array, upper: Array) -> Array:
    """Flag the values that lie outside their intervals by more than a trifle."""
    trifle = 0.01 * (upper - lower) + 1e-7 * np.abs(value)
    return (value < lower - trifle) | (value > upper + trifle)


def doubts(failed: Array, stretched: Sequence[str], left_out: bool) -> Iterator[str]:
    """Say what makes intervals less sure than their level."""
    if failed.any():
        fate = "The intervals keep them as extreme values; the standard errors leave"
        if left_out:
            fate = "The intervals may be too short, as they and the errors leave"
        yield (
            f"{failed.sum():,} of {len(failed):,} replicates have no finite "
            f"estimate. {fate} them out."
        )
    if stretched:
        yield (
            f"The interval of {' and '.join(stretched)} missed its estimate, and was "
            "stretched to end there. Do not rely on its level: the estimator is biased "
            f"on these data, or the model is wrong. {advice.OTHER_DEPENDENCE}"
        )


def _is_minimum(fit: Fit) -> Array:
    thresholded = dict(
        zip(fit.family.locations, fit.recording.has("thresholds"), strict=False)
    )
    return np.array([not thresholded.get(name, True) for name in fit.names])


def central_params(fit: Fit, draws: Array) -> Array:
    """Return the estimates, with the locations moved into their intervals."""
    return np.where(_is_minimum(fit), np.median(draws, axis=0), fit.estimates)


def _unrounding(fit: Fit, uniform: Array) -> Array:
    """Spread a rounded minimum over its cell, whichever way it was rounded."""
    shifts = np.zeros((len(uniform), len(fit.family.names)))
    rounding, family = fit.recording.rounding, fit.family
    if rounding is not None:
        for j in np.flatnonzero(unplaced(fit)).tolist():
            within_cell = rounding.offset[j] + rounding.step[j] * (uniform - 0.5)
            shifts[:, family.names.index(family.locations[j])] = within_cell
    return shifts


def stretched_to(estimate: Array, central: Array, ends: Array) -> Array:
    """Stretch an interval to its estimate, where it misses the central value."""
    lower, upper = ends
    return np.array(
        [
            np.where(central < lower, np.minimum(central, estimate), lower),
            np.where(central > upper, np.maximum(central, estimate), upper),
        ]
    )


def function_interval(
    estimate: Any, central: Any, values: Array, alpha: float, method: str
) -> tuple[Interval, bool]:
    """Return the interval from the values at the draws, and whether it is stretched.

    It is stretched to the estimate if it misses the value at the
    :func:`central_params`.
    """
    estimate = np.asarray(estimate, dtype=float)
    undefined = np.isnan(values).reshape(len(values), -1).any(axis=1).sum()
    if undefined or np.isnan(estimate).any():
        raise ValueError(
            f"The function is NaN at the estimate or at {undefined:,} of "
            f"{len(values):,} replicates. Make it return a number or inf for every "
            "distribution."
        )
    ends = bounds(values, alpha, method)
    central = np.asarray(central, dtype=float)
    stretched = method != "percentile" and bool(_is_missed(central, *ends).any())
    if method != "percentile":
        ends = stretched_to(estimate, central, ends)
    parts = estimate, *ends
    return Interval(*(part if part.ndim else float(part) for part in parts)), stretched


@np.errstate(all="ignore")
def covariance(fit: Fit, estimates: Array) -> Array:
    """Return the covariance matrix of replicates or draws, as users see them."""
    # Centring on the estimate makes a fixed parameter's variance exactly 0.
    errors = fit.reported(estimates) - fit.reported(fit.estimates)
    if len(errors) < 2:
        return np.diag(np.where(fit.free, np.inf, 0))
    # A scale at a far row of zeros can overflow.
    return np.nan_to_num(
        np.cov(errors, rowvar=False), nan=np.inf, posinf=np.inf, neginf=-np.inf
    )
