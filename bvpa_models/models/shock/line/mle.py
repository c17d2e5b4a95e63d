"""Joint maximum likelihood for Marshall-Olkin, given the singular line."""

import numpy as np

from ...._typing import Array
from ....fitting.spec import Callback, Estimate, Hint, tolerance
from ....observation.batch import Batch
from ....observation.line_search import Line, refit
from .. import kernel as shocks
from ..kernel import MU, SIGMA
from ..margins import excess_over, fit_margins, locate, needs_search
from ..scale import find_scale, given_scale, typical_excess
from ..shapes import observed_counts, observed_shapes
from ..spec import ShockSpec
from .likelihood import LineProblem, solve


def hint_from_line(
    data: Batch, spec: ShockSpec, line: Line | None, error: Array | float
) -> Hint | None:
    """Describe one sample's line, unless it has none that the fixed values allow."""
    mu = locate(data, spec)
    start = typical_excess(excess_over(data, mu))[0]
    if spec.line_known:
        sigma = np.where(spec.free[SIGMA], start[0], spec.known[SIGMA])
    else:
        line = line and _constrain(data, line, spec.known)
        if line is None:
            return None
        sigma = np.array([1, line.slope]) * start[0]
        mu = locate_on_line(data, spec, line.point[None], sigma[None])
    params = np.r_[mu[0], sigma, np.full(3, 0.5)]
    return Hint(params[None], shocks.split(data.x, params, error))


def _constrain(data: Batch, line: Line, known: Array) -> Line | None:
    """Refit the line through fixed locations, or with the slope of fixed scales."""
    x, minima = data.x[0][:, data.exact[0].all(axis=0)], data.minima()[0]
    point = known[MU] if np.isfinite(known[MU]).all() else None
    slope = (
        known[SIGMA][1] / known[SIGMA][0] if np.isfinite(known[SIGMA]).all() else None
    )
    if np.isfinite(known[MU]).sum() == 1:
        direction = np.array([1, slope or line.slope])
        implied = line.point + direction * np.nanmax(
            (known[MU] - line.point) / direction
        )
        if (implied > minima)[np.isnan(known[MU])].any():
            point = np.where(np.isnan(known[MU]), minima, known[MU])
    if point is None and slope is None:
        return line
    with np.errstate(all="ignore"):
        constrained = refit(x, line, point, slope)
    return constrained if constrained.rows.sum() >= 0.9 * line.rows.sum() else None


def locate_on_line(
    data: Batch, spec: ShockSpec, point: Array, direction: Array
) -> Array:
    """Move along the line to a fixed location, or as far as the data allow."""
    minima, free = data.minima(), spec.free[MU]
    target = np.where(free, minima, spec.known[MU])
    distance = (target - point) / direction
    shift = (distance if free.all() else distance[:, ~free]).min(axis=1, keepdims=True)
    reached = ~free | (distance <= shift)
    return np.where(reached, target, np.minimum(point + shift * direction, minima))


def line_mle(
    data: Batch,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
    *,
    penalised: bool = False,
) -> Estimate:
    """Maximise the log-likelihood, less ``log(S)`` if penalised."""
    if spec.independent:
        return _independent(data, spec, hint, penalised)
    if hint is None or hint.labels is None:
        raise TypeError("The caller must locate the line.")
    mu = locate_on_line(data, spec, hint.params[:, MU], hint.params[:, SIGMA])
    if spec.common:
        mu = locate(data, spec)
    if not data.complete or data.recording.rounding:
        return _by_search(data, spec, hint, mu, penalised)
    x, (batch, _, n) = data.x, data.x.shape
    penalty = 1 / n if penalised else 0

    # In units of the hint's scales, one factor is left to find.
    # Rounded rows on the line are moved onto it, as the density does.
    u, on_line = (x - mu[..., None]) / hint.params[:, SIGMA, None], hint.labels == 0
    singular = np.where(on_line, (u[:, 0] + u[:, 1]) / 2, 0)
    u1, u2 = (np.where(on_line, singular, u[:, j]) for j in (0, 1))
    stack = np.stack([np.maximum(u1, u2), u1, u2, singular], axis=1)
    counts = observed_counts(hint.labels)
    shares = counts[:, :3]
    latest = shares.copy()

    def score(logs: Array, ratios: Array, rows: Array) -> tuple[Array, Array, Array]:
        alpha = observed_shapes(counts[rows], logs[:, :3], penalty, latest[rows])
        latest[rows] = np.where(np.isfinite(alpha), alpha, shares[rows])
        seen = 2 - shares[rows, 0]  # a row on the line is one observation, not two
        tail, growth = ((mean @ [0, 1, 1, -1]) / seen for mean in (logs, ratios))
        return 1 - (alpha * ratios[:, :3]).sum(axis=1) / seen - growth, tail, growth

    if spec.free[SIGMA].all():
        factor, logs, status = find_scale(stack, np.ones(batch), score)
    else:
        known = np.nanmax(spec.known[SIGMA] / hint.params[:, SIGMA], axis=1)
        factor, logs, status = given_scale(stack, known)
    sigma = np.where(
        spec.free[SIGMA], factor[:, None] * hint.params[:, SIGMA], spec.known[SIGMA]
    )
    alpha = observed_shapes(counts, logs[:, :3], penalty, latest)
    return Estimate.direct(np.hstack([mu, sigma, alpha]), status)


def _by_search(
    data: Batch, spec: ShockSpec, hint: Hint, highest: Array, penalised: bool
) -> Estimate:
    """Maximise the likelihood of rows that are censored, truncated or rounded."""
    start, free, rounding = hint.params.copy(), spec.free, data.recording.rounding
    sigma = start[:, SIGMA]
    if not free[SIGMA].all():
        sigma *= np.nanmax(spec.known[SIGMA] / sigma, axis=1, keepdims=True)
    start[:, MU] = highest
    problem = LineProblem(
        start, bool(free[SIGMA].all()), penalty=float(penalised), cells=True
    )
    if rounding and not hint.simulated and not free[MU].all():
        # The line was found among recorded values, which lie off by the offset.
        start[:, MU] = np.where(free[MU], highest - rounding.offset.T, highest)
    if free[MU].all() and data.recording.thresholds is not None:
        if hint.simulated:
            below = np.maximum((highest - hint.params[:, MU]) / sigma, 0).min(axis=1)
        else:
            below = np.ones(len(data))
        start[:, MU] -= below[:, None] * sigma
        problem = problem._replace(shift=(-np.inf, below))
    elif free[MU].all() and rounding:
        # The location lies in the lowest cell, and the count there says where.
        lowest, half = data.minima() - highest, rounding.step.T / 2
        low, high = (((lowest + side) / sigma).min(axis=-1) for side in (-half, half))
        problem = problem._replace(shift=(low, high))
    found = solve(data, problem, tolerance(hint), np.asarray(hint.labels == 0))
    params = np.where(free, found.params, spec.known)
    return Estimate.direct(params, found.status)._replace(converged=found.converged)


def _independent(
    data: Batch, spec: ShockSpec, hint: Hint | None, penalised: bool
) -> Estimate:
    """Fit with ``alpha0 = 0``, where there is no line and only the penalty couples."""
    penalty = 1 / data.x.shape[-1] if penalised else 0
    charge = np.full(len(data), penalty / 2)
    for _ in range(100):
        margins = fit_margins(data, spec, hint, charge)[0]
        previous, charge = charge, penalty / margins.shapes.sum(axis=1)
        if needs_search(data, spec) or np.allclose(charge, previous, rtol=1e-7, atol=0):
            break
    estimate = Estimate.direct(margins.independent, margins.status)
    return estimate._replace(converged=margins.converged)
