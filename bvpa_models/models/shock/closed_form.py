"""The common limit of the modified EM algorithms."""

import numpy as np
from scipy.optimize.elementwise import find_root

from ..._typing import Array
from ...fitting.spec import Callback, Estimate, Hint
from ...observation.batch import Batch
from ...observation.kaplan_meier import share_above
from ...observation.ordering import smaller_is_censored
from .kernel import standardise
from .margins import Margins, fit_margins
from .scale import CHUNK, sum_of_logs
from .spec import ShockSpec


def closed_form(
    data: Batch,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Fit each margin, then the smaller ``y``, which is exponential with rate ``S``."""
    margins, excess = fit_margins(data, spec, hint)
    shapes, alpha0 = margins.shapes, np.zeros(len(data))
    if not spec.independent:
        alpha0 = shapes.sum(axis=1) - total_shape(data, margins, excess)
        alpha0 = np.clip(alpha0, 0, shapes.min(axis=1))
    own = shapes - alpha0[:, None]
    # Where one column is never the smaller, its own shape is 0 but for rounding.
    own[own < 1e-9 * shapes] = 0
    params = np.column_stack([margins.mu, margins.sigma, alpha0, own])
    return Estimate.direct(params, margins.status)._replace(converged=margins.converged)


@np.errstate(divide="ignore")
def total_shape(data: Batch, margins: Margins, excess: Array) -> Array:
    """Estimate ``S`` from ``min(y_1, y_2)``."""
    if data.recording.thresholds is not None:
        return _above_thresholds(data, margins)
    mean, events = smaller_level(excess, margins.sigma, data.censored)
    return events / mean


def smaller_level(
    excess: Array, sigma: Array, censored: Array | None
) -> tuple[Array, Array]:
    """Return the mean of ``min(y_1, y_2)``, and the share of it that is exact."""
    n = excess.shape[-1]
    total, hidden = np.zeros((2, len(excess)))
    for start in range(0, n, CHUNK):
        rows = slice(start, start + CHUNK)
        z1, z2 = (excess[:, j, rows] / sigma[:, j, None] for j in (0, 1))
        if censored is not None:
            hidden += smaller_is_censored(z1, z2, censored[..., rows]).sum(axis=-1)
        smaller = np.minimum(z1, z2, out=z1)
        smaller += 1
        total += sum_of_logs(smaller)
    return total / n, 1 - hidden / n


def _above_thresholds(data: Batch, margins: Margins) -> Array:
    """Maximise the likelihood of the minimum, left-censored at the higher threshold."""
    params, n = margins.independent, data.x.shape[-1]
    y1, y2 = np.log1p(np.maximum(standardise(data.x, params), 0)).swapaxes(0, 1)
    t = np.log1p(np.maximum(standardise(data.recording.entry, params), 0)).max(
        axis=(1, 2)
    )
    smaller, t = np.minimum(y1, y2), np.maximum(t, 1e-300)
    hidden = (
        None if data.censored is None else smaller_is_censored(y1, y2, data.censored)
    )
    above = smaller > t[:, None]
    rate = np.maximum(share_above(smaller, hidden, t), 0.01 / n)
    weight = rate / np.maximum(above.sum(axis=1), 1)
    exact = above if hidden is None else above & ~hidden
    events = weight * np.count_nonzero(exact, axis=1)
    exposure = rate * t + weight * np.maximum(smaller - t[:, None], 0).sum(axis=1)

    def score(total: Array, *parts: Array) -> Array:
        rate, t, events, exposure = parts
        below = t / np.expm1(np.minimum(total * t, 300))
        return (1 - rate) * below + events / total - exposure

    # The score falls, and its first term lies between 0 and (1 - rate) / S.
    low, high = events / exposure, (events + 1 - rate) / exposure
    bracket = np.maximum(low / 2, 1e-100), 2 * high
    parts = rate, t, events, exposure
    return find_root(score, bracket, args=parts, tolerances={"xrtol": 1e-12}).x
