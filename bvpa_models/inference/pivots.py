"""Turn bootstrap replicates into draws of the true parameters.

Each replicate shows one error that the estimator can make. Taking that error off the
estimate gives parameters that could have produced it. This is exact in coordinates
where the error's law does not depend on the parameters, so the work here is to choose
such coordinates. The draws are valid laws, and their quantiles give an interval for
any function.
"""

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..distributions import BlockBasuPareto
from ..distributions.kernels import margin_shapes
from ..estimators import METHODS
from ..estimators.shapes import MIN_SHARE, block_basu_spread, off_line_shares
from ..estimators.spec import MAX_SHAPE
from .replicates import Fit, Replicates


def pivotal_draws(fit: Fit, replicates: Replicates) -> Array:
    """Return one parameter vector for each replicate."""
    spec, truth = fit.spec, fit.law.params
    estimates = replicates.params if replicates.held is None else replicates.held
    centres = truth if replicates.centres is None else replicates.centres
    method = METHODS[type(fit.law)][spec.method]
    counted = method.on_line and not spec.independent
    # Given the ratio of the scales, both margins share one error in the tail.
    ratio_known = spec.common or not spec.free[2:4].any() or not truth[5:].any()
    joint = counted or ratio_known or replicates.held is not None
    tails = _Tails(fit, centres, estimates, joint, method.penalised and counted)
    with np.errstate(all="ignore"):
        if spec.independent:
            sigma, shapes = tails.draw()
            alpha = np.insert(shapes, 0, 0, axis=1)
        elif joint:
            sigma, shapes = tails.draw()
            alpha = _joint_shapes(fit, centres, estimates, shapes[:, 0], counted)
        else:
            sigma, alpha = _marginal_shapes(truth, estimates, tails)
    # The minimum's error, in units of sigma / shape, is very nearly exponential.
    mu = truth[:2] - (estimates[:, :2] - truth[:2]) * _unit(truth) / _unit(estimates)
    if spec.common:
        mu[:] = mu.mean(axis=1, keepdims=True)
    return np.where(spec.free, np.hstack([mu, sigma, alpha]), spec.known)


def _unit(params: Array) -> Array:
    return params[..., 2:4] / np.maximum(margin_shapes(params[..., 4:]), 1e-300)


def _unpile(values: Array, piled: Array) -> Array:
    """Spread replicates stuck at a lower bound, as the mirror of the upper tail."""
    mirrored = 2 * np.median(values) - np.sort(values)[::-1][: piled.sum()]
    values = values.copy()
    values[piled] = np.minimum(values[piled], mirrored)
    return values


class _Tails:
    """The errors in each margin's scale and tail index.

    With ``xi = 1 / shape``, the estimate of ``log(1 + xi)`` has variance ``1 / n``
    whatever the truth, and that of ``log(sigma * xi)`` has ``2 (1 + xi) / n``. With a
    known scale, ``log(xi)`` is the pivot.
    """

    def __init__(
        self, fit: Fit, centres: Array, estimates: Array, joint: bool, penalised: bool
    ) -> None:
        truth, free = fit.law.params, fit.spec.free[2:4]
        self.pooled = joint and not fit.spec.independent
        self.free = free & (free.all() or not self.pooled)
        self.common = fit.spec.common
        # The penalty's pull grows as the tail lightens, so it is no part of a pivot.
        pull = penalised * self.free / (fit.n * (2 - fit.law.singular_mass()))
        tail, unit = self._coordinates(estimates, pull)
        light = margin_shapes(estimates[:, 4:]) >= MAX_SHAPE / 2
        for j in np.flatnonzero(self.free):
            piled = light[:, 0] | light[:, 1] if self.pooled else light[:, j]
            tail[:, j] = _unpile(tail[:, j], piled)
            # A tail lighter than exponential has the same mean at a larger unit.
            unit[:, j] += piled * np.log1p(np.maximum(-np.expm1(tail[:, j]), 0))
        self.tail, true_unit = self._coordinates(truth, 0)
        self.errors = tail - self.tail, unit - true_unit
        self.centre = self._coordinates(centres, pull)
        self.known_sigma = centres[..., 2:4] * truth[2:4] / estimates[:, 2:4]

    def _coordinates(self, params: Array, pull: Array | float) -> tuple[Array, Array]:
        shapes = margin_shapes(params[..., 4:])
        if self.pooled:
            shapes[...] = shapes.mean(axis=-1, keepdims=True)
        shift = pull * (1 + shapes)
        tail, unit = np.log(1 / shapes + self.free), np.log(params[..., 2:4] / shapes)
        return tail - shift, unit + shift

    def draw(
        self, stretch: Callable[[Array], Array] = np.asarray
    ) -> tuple[Array, Array]:
        """Return scales and tail indices, less the errors after ``stretch``."""
        tail_error, unit_error = map(stretch, self.errors)
        xi = np.exp(self.centre[0] - tail_error) - self.free
        xi = np.where(self.free, np.maximum(xi, 1 / MAX_SHAPE), xi)
        unit_error = unit_error * np.sqrt((1 + xi) / np.exp(self.tail))
        sigma = np.exp(self.centre[1] - np.clip(unit_error, -200, 200)) / xi
        if self.common:
            sigma[:] = np.sqrt(sigma).prod(axis=1, keepdims=True)
        return np.where(self.free, sigma, self.known_sigma), 1 / xi


def _marginal_shapes(
    truth: Array, estimates: Array, tails: _Tails
) -> tuple[Array, Array]:
    """Draw scales and shapes for estimators that fit each margin on its own.

    If the margins' tail indices come out too large by factors ``k_1`` and ``k_2``,
    ``alpha0`` comes out too large by the smaller. What is left of its error is close
    to normal, and shrinks as the dependence grows.
    """
    alpha0, fitted = truth[4], margin_shapes(truth[4:])
    factors = margin_shapes(estimates[:, 4:]) / fitted
    smaller, fitted_overlap = factors.min(axis=1), alpha0 / fitted.min()
    # The spread follows the smaller factor at full overlap, and both at independence.
    spread = smaller * (factors.max(axis=1) / smaller) ** ((1 - fitted_overlap) / 2)
    error = (estimates[:, 4] - alpha0 * smaller) / (spread * fitted.min())
    error = _unpile(error, estimates[:, 4] == 0)
    tau = fitted_tau = alpha0 / truth[4:].sum()

    def stretch(errors: Array) -> Array:
        """Give the two margins' errors the correlation that the drawn tau implies."""
        shared = errors.mean(axis=1, keepdims=True)
        together = np.sqrt((1 + tau) / (1 + fitted_tau))
        return shared * together + (errors - shared) * np.sqrt(
            (1 - tau) / (1 - fitted_tau)
        )

    # The draw and its error's spread depend on each other; a few passes settle both.
    for _ in range(4):
        sigma, shapes = tails.draw(stretch)
        least = shapes.min(axis=1)
        overlap = alpha0 * (shapes / fitted).max(axis=1) / least
        room = np.clip(1 - overlap, 0, 1) / (1 - fitted_overlap + MIN_SHARE)
        common = (least * np.clip(overlap - error * np.sqrt(room), 0, 1))[:, None]
        tau = common / (shapes.sum(axis=1, keepdims=True) - common)
    return sigma, np.hstack([common, shapes - common])


def _joint_shapes(
    fit: Fit, centres: Array, estimates: Array, mean_shape: Array, counted: bool
) -> Array:
    """Draw the off-line weight and its division, and scale them to the tail index."""
    (w0, p0), (w, p), (ws, ps) = map(
        off_line_shares, (centres, fit.law.params, estimates)
    )
    rows = max(fit.n * (1 - fit.law.singular_mass()), 1)
    first = np.clip(_share(p0, p, ps, rows, True), MIN_SHARE, 1 - MIN_SHARE)
    drawn = _share(w0, w, ws, fit.n, counted)
    weight = np.clip(drawn, MIN_SHARE, 1)
    if isinstance(fit.law, BlockBasuPareto):
        # The error's spread is that of the drawn law; a few passes settle both.
        error, weight = (w0 - drawn) / block_basu_spread(w, p), w0
        for _ in range(4):
            weight = np.clip(
                w0 - error * block_basu_spread(weight, first), MIN_SHARE, 1
            )
    parts = np.column_stack([1 - weight, weight * first, weight * (1 - first)])
    return parts * (mean_shape / (1 - weight / 2))[:, None]


def _share(
    centre: Array, truth: Array, estimates: Array, rows: float, counted: bool
) -> Array:
    """Draw a share. One that comes from counts is a pivot on the arcsine scale."""
    at_0, at_1 = estimates < 10 * MIN_SHARE, estimates > 1 - 10 * MIN_SHARE
    if at_0.all() or at_1.all():
        # An empty group is empty in every replicate. Its Poisson bound gives the width.
        count = -np.log((np.arange(len(estimates)) + 0.5) / len(estimates))
        return np.abs(at_1 - np.minimum(count / rows, 1))
    if counted:
        centres, true, angles = (
            np.arcsin(np.sqrt(np.minimum(p, 1))) for p in (centre, truth, estimates)
        )
        return np.sin(np.clip(centres - (angles - true), 0, np.pi / 2)) ** 2
    return centre - (-_unpile(-_unpile(estimates, at_0), at_1) - truth)
