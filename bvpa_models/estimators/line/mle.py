"""Joint maximum likelihood for Marshall-Olkin, given the singular line."""

import numpy as np

from ..._typing import Array
from ...distributions import shocks
from ...distributions.shocks import MU, SIGMA
from ...exceptions import NoLineError
from ..closed_form import closed_form, fit_margins, locate
from ..scale import find_scale, given_scale, typical_excess
from ..shapes import group_shares, observed_shapes
from ..spec import Callback, Estimate, Hint, ShockSpec
from .search import Line, refit


def hint_from_line(
    x: Array, spec: ShockSpec, line: Line | None, error: Array | float
) -> Hint:
    """Describe one sample's line to an estimator, honouring the fixed parameters."""
    known, minima = spec.known, x.min(axis=1)
    if spec.line_known:
        mu = locate(x[None], spec)[0]
        sigma = np.where(spec.free[SIGMA], typical_excess(x[0] - mu[0]), known[SIGMA])
    elif line is None:
        raise NoLineError(
            f"method={spec.method!r} needs the singular line, and these data hold "
            "none. Use method='mod1', which does without it, or "
            "BlockBasuParetoModel, the same family with no line. If the data were "
            "rounded in a way that was not recognised, give the error in tie_tol."
        )
    else:
        line = _constrain(x, line, known, minima)
        sigma = np.array([1, line.slope]) * typical_excess(x[0] - minima[0])
        mu = _locate_on_line(x[None], spec, line.point[None], sigma[None])[0]
    params = np.r_[mu, sigma, np.ones(3)]
    return Hint(params[None], shocks.split(x, params, error)[None])


def _constrain(x: Array, line: Line, known: Array, minima: Array) -> Line:
    """Refit the line through fixed locations, or with the slope of fixed scales."""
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
        held = refit(x, line, point, slope)
    if held.rows.sum() < 0.9 * line.rows.sum():
        intercept = line.point[1] - line.slope * line.point[0]
        raise NoLineError(
            f"The singular line of these data, x2 = {line.slope:.6g} * x1 "
            f"{intercept:+.6g}, contradicts the fixed values or thresholds: it must "
            "pass through (mu1, mu2) with slope sigma2 / sigma1. Fix values that "
            "agree with it, leave them free, or use method='mod1'."
        )
    return held


def _locate_on_line(x: Array, spec: ShockSpec, point: Array, direction: Array) -> Array:
    """Slide along the line to a fixed location, or as far as the data allow."""
    minima, free = x.min(axis=-1), spec.free[MU]
    target = np.where(free, minima, spec.known[MU])
    distance = (target - point) / direction
    slide = (distance if free.all() else distance[:, ~free]).min(axis=1, keepdims=True)
    reached = ~free | (distance <= slide)
    return np.where(reached, target, np.minimum(point + slide * direction, minima))


def line_mle(
    x: Array,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
    *,
    penalised: bool = False,
) -> Estimate:
    """Maximise the log-likelihood, less ``log(S)`` if penalised."""
    batch, _, n = x.shape
    penalty = penalised / n
    if spec.independent:
        return _independent(x, spec, hint, penalty)
    if hint is None or hint.labels is None:
        raise TypeError("The caller must locate the line.")
    mu = _locate_on_line(x, spec, hint.params[:, MU], hint.params[:, SIGMA])
    if spec.common:
        mu = locate(x, spec)

    # In units of the hint's scales, one factor is left to find.
    stack = np.empty((batch, 4, n))
    larger, u1, u2, singular = stack.transpose(1, 0, 2)
    np.subtract(x, mu[..., None], out=stack[:, 1:3])
    stack[:, 1:3] /= hint.params[:, SIGMA, None]
    on_line = hint.labels == 0
    # Rounded rows on the line are moved onto it, as the density does.
    np.multiply((u1 + u2) / 2, on_line, out=singular)
    stack[:, 1:3] *= ~on_line[:, None]
    stack[:, 1:3] += singular[:, None]
    np.maximum(u1, u2, out=larger)
    shares = group_shares(hint.labels)
    latest = shares.copy()

    def score(logs: Array, ratios: Array, rows: Array) -> tuple[Array, Array, Array]:
        alpha = observed_shapes(shares[rows], logs[:, :3], penalty, latest[rows])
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
    alpha = observed_shapes(shares, logs[:, :3], penalty, latest)
    return Estimate.direct(np.hstack([mu, sigma, alpha]), status)


def _independent(
    x: Array, spec: ShockSpec, hint: Hint | None, penalty: float
) -> Estimate:
    """Fit with ``alpha0 = 0``, where there is no line and only the penalty couples."""
    if not penalty:
        return closed_form(x, spec, hint)
    mu = locate(x, spec)
    excess = x - mu[..., None]
    start, charge = typical_excess(excess), np.full(len(x), penalty / 2)
    for _ in range(100):
        sigma, logs, status = fit_margins(excess, spec, start, charge)
        shapes = 1 / (logs + charge[:, None])
        previous, charge = charge, penalty / shapes.sum(axis=1)
        if np.allclose(charge, previous, rtol=1e-7, atol=0):
            break
    return Estimate.direct(
        np.column_stack([mu, sigma, np.zeros(len(x)), shapes]), status
    )
