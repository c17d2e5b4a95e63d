"""Say in plain words when the data do not suit the estimator."""

import warnings

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ._typing import Array
from .data import Sample
from .estimators.spec import LIGHT, SPIKE, Estimate, Spec
from .exceptions import (
    LightTailWarning,
    NoEstimateError,
    NoSingularRowsWarning,
    TiedMinimumWarning,
)

_TIED_SHARE, _TIED_ROWS = 0.07, 5


def check_support(sample: Sample, spec: Spec) -> None:
    """Refuse fixed locations that lie above some of the data."""
    for j in np.flatnonzero(~spec.free[:2]).tolist():
        location, least = spec.known[j], sample.values[j].min()
        if location > least:
            raise ValueError(
                f"mu{j + 1} is fixed at {location:.10g}, but {sample.column(j)} goes "
                f"down to {least:.10g}. Fix it at or below that, or keep only the "
                "larger rows with exceedances()."
            )


def check_estimate(sample: Sample, estimate: Estimate) -> None:
    """Raise if a margin has no finite estimate."""
    mu, status = estimate.params[0, :2], estimate.status[0]
    if (status == SPIKE).any():
        tied = _rows_at(sample, mu)
        j = int(np.argmax(np.where(status == SPIKE, tied, -1)))
        raise NoEstimateError(
            f"No estimate exists: {tied[j]:,} of {sample.values.shape[1]:,} rows of "
            f"{sample.column(j)} sit at its minimum, {mu[j]:g}, so the likelihood has "
            "no interior maximum and grows as the scale shrinks to 0. Keep only the "
            "rows above that value with exceedances(), or supply more data."
        )
    if (status == LIGHT).any():
        ratios = _variation(sample, mu)
        found = [
            f"{sample.column(j)} (coefficient of variation {ratios[j]:.2f})"
            for j in np.flatnonzero(status == LIGHT).tolist()
        ]
        raise NoEstimateError(
            "No finite estimate exists: the tail is too light in "
            f"{' and '.join(found)}. A Pareto tail has a coefficient above 1; here the "
            "likelihood keeps rising as scale and shape grow. Use a light-tailed "
            "model, such as the exponential or Weibull, or fix the scales if you know "
            "them."
        )


def _variation(sample: Sample, mu: Array) -> Array:
    """Return each column's coefficient of variation above its location."""
    excess = sample.values - mu[:, None]
    return np.std(excess / excess.mean(axis=1, keepdims=True), axis=1)


def _rows_at(sample: Sample, mu: Array) -> list[int]:
    """Count each column's rows at its location."""
    return [int(np.count_nonzero(sample.values[j] == mu[j])) for j in (0, 1)]


def cautions(
    sample: Sample, spec: Spec, estimate: Estimate, labels: Array | None
) -> list[str]:
    """Warn of whatever makes the estimate doubtful, and return the messages.

    ``labels`` is the observed split, for the EM that relies on it.
    """
    found: list[tuple[str, type[Warning]]] = []
    mu, n = estimate.params[0, :2], sample.values.shape[1]
    for j, tied in enumerate(_rows_at(sample, mu)):
        if spec.free[2 + j] and tied >= max(_TIED_ROWS, _TIED_SHARE * n):
            message = (
                f"{tied:,} of {n:,} rows of {sample.column(j)} sit at its minimum, "
                f"{mu[j]:g}. The model puts no mass there, so the scale and shapes are "
                "distorted. Keep only the rows above it with exceedances()."
            )
            found.append((message, TiedMinimumWarning))
    if (
        spec.method == "pmle"
        and spec.free[2:4].all()
        and max(_variation(sample, mu)) < 1
    ):
        message = (
            "Both tails are too light for a Pareto law, with coefficients of variation "
            "below 1. The penalty decides the scales and shapes, not the data. "
            "Consider a light-tailed model."
        )
        found.append((message, LightTailWarning))
    # A row that is the minimum of both columns lies on every line through it.
    if labels is not None and (mu == sample.values[:, labels == 0].T).all():
        message = (
            "method='em' found no singular rows, so alpha0 collapses to 0 and its "
            "interval means nothing. Estimated scales put no row exactly on the line. "
            "Use 'mod1' or 'pmle', or fix the locations and scales."
        )
        found.append((message, NoSingularRowsWarning))
    if not estimate.converged[0]:
        message = (
            f"method={spec.method!r} did not converge in {estimate.iterations.sum():,} "
            "iterations. Raise maxiter, change start_params, or use 'closed_form'."
        )
        found.append((message, ConvergenceWarning))
    for message, category in found:
        warnings.warn(message, category, stacklevel=4)
    return [message for message, _ in found]
