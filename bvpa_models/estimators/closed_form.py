"""The common limit of the modified EM algorithms."""

import numpy as np

from .._typing import Array
from ..distributions.shocks import MU, SIGMA
from .scale import (
    Scale,
    Score,
    chunks,
    find_scale,
    given_scale,
    sum_of_logs,
    typical_excess,
)
from .spec import Callback, Estimate, Hint, ShockSpec


def locate(x: Array, spec: ShockSpec) -> Array:
    """Return the locations: the fixed values, or else the minima."""
    minima = x.min(axis=-1)
    if spec.common:
        minima[:] = minima.min(axis=-1, keepdims=True)
    return np.where(spec.free[MU], minima, spec.known[MU])


def _lomax_score(charge: Array) -> Score:
    """Build the profile score of Lomax columns that share one scale."""

    def score(logs: Array, ratios: Array, rows: Array) -> tuple[Array, Array, Array]:
        value = 1 - ratios / (logs + charge[rows, None]) - ratios
        return value.mean(axis=1), logs.mean(axis=1), ratios.mean(axis=1)

    return score


def fit_margins(excess: Array, spec: ShockSpec, start: Array, charge: Array) -> Scale:
    """Fit Lomax margins; each result has shape ``(batch, 2)``.

    The mean log-likelihood is lowered by ``charge`` times the shape.
    """
    batch, _, n = excess.shape
    free, known = spec.free[SIGMA], spec.known[SIGMA]
    if free.all() and spec.common:
        sigma, logs, status = find_scale(
            excess, start.mean(axis=1), _lomax_score(charge)
        )
        return Scale(np.tile(sigma, (2, 1)).T, logs, np.tile(status, (2, 1)).T)
    if free.all():
        score = _lomax_score(np.repeat(charge, 2))
        found = find_scale(excess.reshape(-1, 1, n), start.ravel(), score)
        return Scale(*(part.reshape(batch, 2) for part in found))
    margins = [
        find_scale(excess[:, j : j + 1], start[:, j], _lomax_score(charge))
        if free[j]
        else given_scale(excess[:, j : j + 1], np.full(batch, known[j]))
        for j in (0, 1)
    ]
    return Scale(*(np.column_stack(parts) for parts in zip(*margins, strict=True)))


def mean_smaller_log(excess: Array, sigma: Array) -> Array:
    """Return the mean of ``min(y_1, y_2)``."""
    total = np.zeros(len(excess))
    for chunk in chunks(excess):
        smaller = np.minimum(chunk[:, 0] / sigma[:, :1], chunk[:, 1] / sigma[:, 1:])
        smaller += 1
        total += sum_of_logs(smaller)
    return total / excess.shape[-1]


def closed_form(
    x: Array,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Fit each margin, then match the mean of the smaller ``y``."""
    mu = locate(x, spec)
    excess = x - mu[..., None]
    start = typical_excess(excess) if hint is None else hint.params[:, SIGMA]
    sigma, logs, status = fit_margins(excess, spec, start, np.zeros(len(x)))
    shapes = 1 / logs
    alpha0 = np.zeros(len(x))
    if not spec.independent:
        with np.errstate(divide="ignore"):
            total = 1 / mean_smaller_log(excess, sigma)
        alpha0 = np.maximum(shapes.sum(axis=1) - total, 0)
    own = shapes - alpha0[:, None]
    # Where one column is never the smaller, its own shape is 0 but for rounding.
    own[own < 1e-9 * shapes] = 0
    return Estimate.direct(np.column_stack([mu, sigma, alpha0, own]), status)
