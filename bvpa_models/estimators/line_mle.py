"""Joint maximum likelihood for Marshall-Olkin, given the singular line."""

import numpy as np

from .._typing import Array
from ..distributions import kernels
from ..exceptions import NoLineError
from .closed_form import closed_form, fit_margins, locate
from .line import Line, refit
from .scale import find_scale, given_scale, typical_excess
from .shapes import group_shares, observed_shapes
from .spec import Callback, Estimate, Guide, Spec


def guide_from_line(
    x: Array, spec: Spec, line: Line | None, error: Array | float
) -> Guide:
    """Describe one sample's line to an estimator, honouring the fixed parameters."""
    known, minima = spec.known, x.min(axis=1)
    if spec.line_known:
        mu = locate(x[None], spec)[0]
        sigma = np.where(spec.free[2:4], typical_excess(x[0] - mu[0]), known[2:4])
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
    labels = kernels.split(x, np.r_[mu, sigma], error)
    return Guide(mu[None], sigma[None], labels[None])


def _constrain(x: Array, line: Line, known: Array, minima: Array) -> Line:
    """Refit the line through fixed locations, or with the slope of fixed scales."""
    point = known[:2] if np.isfinite(known[:2]).all() else None
    slope = known[3] / known[2] if np.isfinite(known[2:4]).all() else None
    if np.isfinite(known[:2]).sum() == 1:
        direction = np.array([1, slope or line.slope])
        implied = line.point + direction * np.nanmax(
            (known[:2] - line.point) / direction
        )
        if (implied > minima)[np.isnan(known[:2])].any():
            point = np.where(np.isnan(known[:2]), minima, known[:2])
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


def _locate_on_line(x: Array, spec: Spec, point: Array, direction: Array) -> Array:
    """Slide along the line to a fixed location, or as far as the data allow."""
    minima, free = x.min(axis=-1), spec.free[:2]
    target = np.where(free, minima, spec.known[:2])
    distance = (target - point) / direction
    slide = (distance if free.all() else distance[:, ~free]).min(axis=1, keepdims=True)
    reached = ~free | (distance <= slide)
    return np.where(reached, target, np.minimum(point + slide * direction, minima))


def line_mle(
    x: Array,
    spec: Spec,
    guide: Guide | None = None,
    callback: Callback | None = None,
    *,
    penalised: bool = False,
) -> Estimate:
    """Maximise the log-likelihood, less ``log(S)`` if penalised."""
    batch, _, n = x.shape
    penalty = penalised / n
    if spec.independent:
        return _independent(x, spec, guide, penalty)
    assert guide is not None, "the caller finds the line"
    mu = _locate_on_line(x, spec, guide.mu, guide.sigma)
    if spec.common:
        mu = locate(x, spec)

    # In units of the guide's scales, one factor is left to find.
    stack = np.empty((batch, 4, n))
    larger, u1, u2, singular = stack.transpose(1, 0, 2)
    np.subtract(x, mu[..., None], out=stack[:, 1:3])
    stack[:, 1:3] /= guide.sigma[..., None]
    on_line = guide.labels == 0
    # Rounded rows on the line are moved onto it, as the density does.
    np.multiply((u1 + u2) / 2, on_line, out=singular)
    stack[:, 1:3] *= ~on_line[:, None]
    stack[:, 1:3] += singular[:, None]
    np.maximum(u1, u2, out=larger)
    shares = group_shares(guide.labels)
    latest = shares.copy()

    def score(logs: Array, ratios: Array, rows: Array) -> tuple[Array, Array, Array]:
        alpha = observed_shapes(shares[rows], logs[:, :3], penalty, latest[rows])
        latest[rows] = np.where(np.isfinite(alpha), alpha, shares[rows])
        seen = 2 - shares[rows, 0]  # a row on the line is one observation, not two
        tail, growth = ((mean @ [0, 1, 1, -1]) / seen for mean in (logs, ratios))
        return 1 - (alpha * ratios[:, :3]).sum(axis=1) / seen - growth, tail, growth

    if spec.free[2:4].all():
        factor, logs, status = find_scale(stack, np.ones(batch), score)
    else:
        known = np.nanmax(spec.known[2:4] / guide.sigma, axis=1)
        factor, logs, status = given_scale(stack, known)
    sigma = np.where(spec.free[2:4], factor[:, None] * guide.sigma, spec.known[2:4])
    alpha = observed_shapes(shares, logs[:, :3], penalty, latest)
    return Estimate.direct(mu, sigma, alpha, status)


def _independent(x: Array, spec: Spec, guide: Guide | None, penalty: float) -> Estimate:
    """Fit with ``alpha0 = 0``, where there is no line and only the penalty couples."""
    if not penalty:
        return closed_form(x, spec, guide)
    mu = locate(x, spec)
    excess = x - mu[..., None]
    start, charge = typical_excess(excess), np.full(len(x), penalty / 2)
    for _ in range(100):
        sigma, logs, status = fit_margins(excess, spec, start, charge)
        shapes = 1 / (logs + charge[:, None])
        previous, charge = charge, penalty / shapes.sum(axis=1)
        if np.allclose(charge, previous, rtol=1e-7, atol=0):
            break
    return Estimate.direct(mu, sigma, np.insert(shapes, 0, 0, axis=1), status)
