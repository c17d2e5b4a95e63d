"""The pivots of the Marshall-Olkin and Block-Basu intervals.

A replicate shows one error that the estimator can make. Taking that error off the
estimate gives a *draw*: parameters that could have produced the estimate. This is exact
if the error is measured as a pivot, whose law does not depend on the parameters.
Pivots P1 to P6 are derived in docs/methods/intervals.md. ``xi`` is 1 over a tail index.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._typing import Array
from ...fitting.family import Fit, Replicates
from ...fitting.spec import LEAST_LOG, MAX_SHAPE
from ...numerics.quantiles import reflect_boundary
from .block_basu.shapes import MIN_SHARE, off_line_shares
from .kernel import ALPHA, ALPHA0, MU, SIGMA, margin_shapes
from .spec import ShockSpec

Pivot = Callable[[Fit[ShockSpec], Replicates], Array]

_PASSES = 4  # where a pivot's spread depends on the draw, a few passes settle both


@np.errstate(all="ignore")
def independent(fit: Fit[ShockSpec], replicates: Replicates) -> Array:
    """Draw two margins with ``alpha0 = 0``."""
    sigma, shapes = _Tails(fit, fit.law.params, replicates.params).draw()
    return _with_locations(
        fit, replicates.params, sigma, np.insert(shapes, 0, 0, axis=1)
    )


@np.errstate(all="ignore")
def from_margins(fit: Fit[ShockSpec], replicates: Replicates) -> Array:
    """Draw for the EM variants, which fit each margin on its own.

    The margins' scales and tail indices follow P2 and P3, and ``alpha0`` follows P4,
    in terms of the overlap ``m = alpha0 / min(alpha0 + alpha_j)``. The two margins'
    errors have a correlation of about Kendall's tau, which is itself being drawn. So
    each pass rescales them to the tau of the pass before, starting from the fitted one.
    """
    truth, estimates = fit.law.params, replicates.params
    tails = _Tails(fit, truth, estimates)
    alpha0, fitted = truth[ALPHA0], margin_shapes(truth[ALPHA])

    # P4: if the tail indices come out too large by two factors, alpha0 does so by the
    # smaller. The rest of its error has a variance proportional to 1 - overlap.
    factors = margin_shapes(estimates[:, ALPHA]) / fitted
    smaller, fitted_overlap = factors.min(axis=1), alpha0 / fitted.min()
    # The spread follows the smaller factor at full overlap, and both at independence.
    spread = smaller * (factors.max(axis=1) / smaller) ** ((1 - fitted_overlap) / 2)
    error = (estimates[:, ALPHA0] - alpha0 * smaller) / (spread * fitted.min())
    error = reflect_boundary(error, estimates[:, ALPHA0] == 0)
    tau = fitted_tau = alpha0 / truth[ALPHA].sum()

    for _ in range(_PASSES):
        sigma, shapes = tails.draw(partial(_recorrelated, fitted_tau, tau))
        least = shapes.min(axis=1)
        overlap = alpha0 * (shapes / fitted).max(axis=1) / least
        room = np.clip(1 - overlap, 0, 1) / (1 - fitted_overlap + MIN_SHARE)
        common = (least * np.clip(overlap - error * np.sqrt(room), 0, 1))[:, None]
        tau = common / (shapes.sum(axis=1, keepdims=True) - common)
    return _with_locations(fit, estimates, sigma, np.hstack([common, shapes - common]))


def _recorrelated(old: float, new: Array | float, errors: Array) -> Array:
    """Change the correlation of pairs of errors, and keep their variance.

    At the correlation ``r``, a pair's mean has the variance ``(1 + r) / 2``, and each
    one's distance from it has ``(1 - r) / 2``.
    """
    shared = errors.mean(axis=1, keepdims=True)
    together, apart = np.sqrt((1 + new) / (1 + old)), np.sqrt((1 - new) / (1 - old))
    return shared * together + (errors - shared) * apart


@np.errstate(all="ignore")
def given_ratio(
    fit: Fit[ShockSpec],
    replicates: Replicates,
    counted: bool = False,
    penalised: bool = False,
    spread: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """Draw where the ratio of the scales is known, so that both tails share an error.

    The shapes are their mean tail index, the off-line weight ``w`` and group 1's part
    ``p`` of it. Both are ``counted`` from the rows, or ``w`` has a known ``spread``.
    """
    truth = fit.law.params
    estimates = (
        replicates.params
        if replicates.at_true_ratio is None
        else replicates.at_true_ratio
    )
    # The errors are taken off the estimate, or off a fit from the profile likelihood.
    bases = truth if replicates.profile_fits is None else replicates.profile_fits
    sigma, shapes = _Tails(fit, bases, estimates, True, penalised).draw()

    (w0, p0), (w, p), (ws, ps) = map(off_line_shares, (bases, truth, estimates))
    rows = max(fit.n * (1 - fit.law.singular_mass()), 1)
    first = np.clip(_share(p0, p, ps, rows, True), MIN_SHARE, 1 - MIN_SHARE)
    drawn = _share(w0, w, ws, fit.n, counted, _chance_ties(fit))
    weight = np.clip(drawn, MIN_SHARE, 1)
    if spread is not None:
        # P6: the error in w, over its standard error under the drawn law.
        error, weight = (w0 - drawn) / spread(w, p), w0
        for _ in range(_PASSES):
            weight = np.clip(w0 - error * spread(weight, first), MIN_SHARE, 1)
    parts = np.column_stack([1 - weight, weight * first, weight * (1 - first)])
    alpha = parts * (shapes[:, 0] / (1 - weight / 2))[:, None]
    return _with_locations(fit, estimates, sigma, alpha)


def _chance_ties(fit: Fit[ShockSpec]) -> float:
    """Return the share that rounding puts on the line: a cell times the density."""
    if fit.recording.rounding is None:
        return 0
    alpha = fit.law.params[ALPHA]
    cell = (fit.recording.rounding.step.T / fit.law.params[SIGMA]).max()
    return float(
        cell * (alpha[1:] * margin_shapes(alpha)[::-1]).mean() / (alpha.sum() + 1)
    )


def _with_locations(
    fit: Fit[ShockSpec], estimates: Array, sigma: Array, alpha: Array
) -> Array:
    """Complete the draws by P1: a minimum's error over ``sigma * xi``."""

    def unit(params: Array) -> Array:
        shapes = np.maximum(margin_shapes(params[..., ALPHA]), 1e-300)
        return params[..., SIGMA] / shapes

    truth = fit.law.params
    # A shock that was never seen is still allowed the Poisson bound of an empty count.
    count = -np.log1p(-(alpha.argsort(axis=0).argsort(axis=0) + 0.5) / len(alpha))
    unseen = truth[ALPHA] <= 1e-8 * truth[ALPHA].sum()
    allowed = count / fit.n * alpha.sum(axis=1, keepdims=True)
    alpha = np.where(unseen, np.maximum(alpha, allowed), alpha)
    mu = truth[MU] - (estimates[:, MU] - truth[MU]) * unit(truth) / unit(estimates)
    if fit.spec.common:
        mu[:] = mu.mean(axis=1, keepdims=True)
    return np.where(fit.spec.free, np.hstack([mu, sigma, alpha]), fit.spec.known)


def _share(
    base: Array,
    truth: Array,
    estimates: Array,
    rows: float,
    counted: bool,
    ties: float = 0,
) -> Array:
    """Draw a share: by P5, on the arcsine scale, if it is counted.

    ``ties`` is a share of rows that look as if they were not in it, and add their
    noise.
    """
    at_0, at_1 = estimates < 10 * MIN_SHARE, estimates > 1 - 10 * MIN_SHARE
    if at_0.all() or at_1.all():
        # An empty group is empty in every replicate. Its Poisson bound gives the width.
        count = -np.log((np.arange(len(estimates)) + 0.5) / len(estimates))
        share = np.minimum(count / rows, 1)
        return np.where(at_1, 1 - share, share)
    if counted:
        start, true, angles = (
            np.arcsin(np.sqrt(np.minimum(p, 1) / (1 + ties)))
            for p in (base, truth, estimates)
        )
        if ties:
            angles = -reflect_boundary(-angles, at_1)
        return (1 + ties) * np.sin(np.clip(start - (angles - true), 0, np.pi / 2)) ** 2
    return base - (-reflect_boundary(-reflect_boundary(estimates, at_0), at_1) - truth)


class _Tails:
    """The errors in each margin's tail index (P2) and scale (P3).

    The *tail* is ``log(1 + xi)``, or ``log(xi)`` if the scale is known. The *unit* is
    ``log(sigma * xi)``. If ``pooled``, both margins use their mean tail index.
    """

    def __init__(
        self,
        fit: Fit[ShockSpec],
        bases: Array,
        estimates: Array,
        pooled: bool = False,
        penalised: bool = False,
    ) -> None:
        truth, free = fit.law.params, fit.spec.free[SIGMA]
        self.pooled, self.common = pooled, fit.spec.common
        self.free = free & (free.all() or not pooled)
        # The penalty raises the tail by about (1 + tail index) / (number of values).
        # That depends on the parameters, so it is taken off before errors are measured.
        values = fit.n * (2 - fit.law.singular_mass())
        penalty_weight = np.where(self.free & penalised, 1 / values, 0)
        self.offset = np.where(self.free, 1, 0)  # the 1 of log(1 + xi)
        tail, unit = self._coordinates(estimates, penalty_weight)
        light = margin_shapes(estimates[:, ALPHA]) >= MAX_SHAPE / 2
        for j in np.flatnonzero(self.free):
            stuck = light[:, 0] | light[:, 1] if pooled else light[:, j]
            tail[:, j] = reflect_boundary(tail[:, j], stuck)
            # A tail lighter than exponential has the same mean at a larger unit.
            unit[stuck, j] += np.log1p(np.maximum(-np.expm1(tail[stuck, j]), 0))
        self.tail, true_unit = self._coordinates(truth, 0)
        self.errors = tail - self.tail, unit - true_unit
        self.base = self._coordinates(bases, penalty_weight)
        self.known_sigma = bases[..., SIGMA] * truth[SIGMA] / estimates[:, SIGMA]

    def _coordinates(
        self, params: Array, penalty_weight: Array | float
    ) -> tuple[Array, Array]:
        shapes = margin_shapes(params[..., ALPHA])
        if self.pooled:
            shapes[...] = shapes.mean(axis=-1, keepdims=True)
        shift = penalty_weight * (1 + shapes)
        tail = np.log(1 / shapes + self.offset)
        unit = np.log(params[..., SIGMA] / shapes)
        return tail - shift, unit + shift

    def draw(
        self, adjust: Callable[[Array], Array] = np.asarray
    ) -> tuple[Array, Array]:
        """Return scales and tail indices, less the errors after ``adjust``."""
        tail_error, unit_error = map(adjust, self.errors)
        xi = np.exp(self.base[0] - tail_error) - self.offset
        # Past the exponential, the law with the same mean has a smaller unit.
        lighter = np.log1p(np.maximum(-xi, 0))
        xi = np.where(self.free, np.maximum(xi, 1 / MAX_SHAPE), xi)
        # The unit's variance is proportional to 1 + xi.
        unit_error = unit_error * np.sqrt((1 + xi) / np.exp(self.tail))
        sigma = (
            np.exp(self.base[1] - lighter - np.clip(unit_error, LEAST_LOG, -LEAST_LOG))
            / xi
        )
        if self.common:
            sigma[:] = np.sqrt(sigma).prod(axis=1, keepdims=True)
        return np.where(self.free, sigma, self.known_sigma), 1 / xi
