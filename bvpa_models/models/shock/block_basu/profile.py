"""The Block-Basu likelihood, profiled over all but the ratio of the scales.

With ``kappa = log(sigma2 / sigma1)`` held, every row's group is known, and the
likelihood is smooth.
"""

import copy
from typing import NamedTuple

import numpy as np

from ...._typing import Array
from ....fitting.spec import SPIKE
from ....numerics.optimiser import EXACT, REPLICATE
from ....observation.batch import Batch
from ..kernel import ALPHA, OWN_SHAPES, SIGMA, margin_shapes
from ..line.likelihood import LineProblem, solve
from ..margins import excess_over, locate
from ..scale import find_scale, given_scale, typical_excess
from ..spec import ShockSpec
from .shapes import block_basu_shapes, block_basu_spread, off_line_shares

NO_FIT = -1e100
"""The value of the unbounded spike at ``sigma = 0``, which must lose to any fit."""

_BATCH_VALUES = 2**16


class Point(NamedTuple):
    """Fits at given ratios.

    ``value`` is the mean log-likelihood. ``slope`` is its derivative in kappa, and
    ``jump`` its derivative in the fraction of rows in group 1.
    """

    value: Array
    slope: Array
    jump: Array
    params: Array
    status: Array


class Profile:
    """The profile likelihoods of a batch of samples."""

    def __init__(
        self, data: Batch, spec: ShockSpec, truth: Array | None = None
    ) -> None:
        self.data, self.spec, self.mu = data, spec, locate(data, spec)
        self.excess = excess_over(data, self.mu)
        self.tol = EXACT if truth is None else REPLICATE
        self.step = 1e-5 if truth is None else 3e-3
        sigma = typical_excess(self.excess) if truth is None else truth[:, SIGMA]
        self.start = np.sqrt(sigma).prod(axis=1)
        self.start_shapes = (
            np.full((len(data), 3), 0.5) if truth is None else truth[:, ALPHA].copy()
        )

    def roughly(self) -> "Profile":
        """Return a copy for fits that only guide a search."""
        rough = copy.copy(self)
        # Within about one unit of log-likelihood, and a few per cent of the scale.
        rough.tol, rough.step = 2.0, 0.05
        return rough

    def start_at(self, samples: Array, params: Array) -> None:
        """Start these samples' next fits from ``params``."""
        self.start[samples] = np.sqrt(params[:, SIGMA]).prod(axis=1)
        self.start_shapes[samples] = params[:, ALPHA]

    def __call__(self, rows: Array, kappa: Array) -> Point:
        """Fit sample ``rows[i]`` at ``kappa[i]``."""
        size = max(_BATCH_VALUES // self.excess.shape[-1], 1)
        fit = self._fit if self.data.complete else self._fit_censored
        with np.errstate(all="ignore"):
            parts = [
                fit(rows[i : i + size], kappa[i : i + size])
                for i in range(0, len(rows), size)
            ]
        return Point(*map(np.concatenate, zip(*parts, strict=True)))

    def _fit_censored(self, rows: Array, kappa: Array) -> Point:
        direction, free = np.exp(np.outer(kappa, [-0.5, 0.5])), self.spec.free[SIGMA]
        factor = (
            self.start[rows]
            if free.all()
            else np.nanmax(self.spec.known[SIGMA] / direction, axis=1)
        )
        sigma = np.where(free, factor[:, None] * direction, self.spec.known[SIGMA])
        start = np.hstack([self.mu[rows], sigma, self.start_shapes[rows]])
        found = solve(
            self.data.take(rows),
            LineProblem(start, bool(free.all()), has_line=False),
            self.tol,
        )
        n, params = self.excess.shape[-1], found.params
        value = np.where(found.status == SPIKE, NO_FIT, found.value / n)
        slope = found.scale_scores[:, 1] if free[1] else -found.scale_scores[:, 0]
        of_the_other = margin_shapes(params[:, ALPHA])[:, ::-1]
        first, second = np.log(params[:, OWN_SHAPES] * of_the_other).T
        return Point(
            value, slope / n, first - second, params, np.tile(found.status, (2, 1)).T
        )

    def _fit(self, rows: Array, kappa: Array) -> Point:
        """Fit complete samples, whose scales are ``factor * exp(-+kappa / 2)``.

        With shares ``n1`` and ``n2`` of the rows in groups 1 and 2, which have the
        probabilities ``p`` and ``q``, the mean log-likelihood is::

            log(S) + n1 log(p (alpha0 + alpha2)) + n2 log(q (alpha0 + alpha1))
            - alpha0 mean(max(y)) - sum of (alpha_j + 1) mean(y_j) - sum of log(sigma_j)

        Given the factor, ``block_basu_shapes`` maximises it. The score for the factor
        then follows from ``dy / dlog(sigma) = -z / (1 + z)``, and ``find_scale`` finds
        its root. The derivative in ``n1`` is the difference of the two logarithms.
        """
        direction = np.exp(np.outer(kappa, [-0.5, 0.5]))
        stack = np.empty((len(rows), 3, self.excess.shape[-1]))
        np.divide(self.excess[rows], direction[..., None], out=stack[:, :2])
        np.minimum(stack[:, 0], stack[:, 1], out=stack[:, 2])
        in_first = (1 + np.sign(stack[:, 1] - stack[:, 0])) / 2
        n1 = in_first.mean(axis=1)
        chance = n1.copy()  # group 1's probability, carried from scale to scale

        def score(logs: Array, ratios: Array, at: Array) -> tuple[Array, Array, Array]:
            alpha, chance[at] = block_basu_shapes(n1[at], logs, chance[at])
            tail, growth = logs[:, :2].mean(axis=1), ratios[:, :2].mean(axis=1)
            return 1 - _charge(alpha, ratios) / 2 - growth, tail, growth

        free, known = self.spec.free[SIGMA], self.spec.known[SIGMA]
        if free.all():
            factor, logs, status = find_scale(
                stack, self.start[rows], score, tol=self.step
            )
        else:
            factor, logs, status = given_scale(
                stack, np.nanmax(known / direction, axis=1)
            )
        sigma = np.where(free, factor[:, None] * direction, known)
        alpha, chance = block_basu_shapes(n1, logs, chance)

        shares = np.column_stack([chance, 1 - chance])
        first, second = np.log(shares * (alpha[:, :1] + alpha[:, :0:-1])).T
        value = np.log(alpha.sum(axis=1)) + n1 * first + (1 - n1) * second
        value -= _charge(alpha, logs) + (logs[:, :2] + np.log(sigma)).sum(axis=1)
        value = np.where((status == SPIKE) | np.isnan(value), NO_FIT, value)

        # Every other parameter is at its optimum, so one free scale gives the slope.
        j = 1 if free[1] else 0
        rate = (
            1 + alpha[:, 1 + j, None] + alpha[:, :1] * (in_first if j else 1 - in_first)
        )
        slope = (rate * stack[:, j] / (factor[:, None] + stack[:, j])).mean(axis=1) - 1
        params = np.hstack([self.mu[rows], sigma, alpha])
        status = np.tile(status, (2, 1)).T
        return Point(value, slope if j else -slope, first - second, params, status)


def _charge(alpha: Array, means: Array) -> Array:
    """Weigh the means over the larger, first and second column by the shapes."""
    larger = means[:, 0] + means[:, 1] - means[:, 2]
    return alpha[:, 0] * larger + (alpha[:, 1:] * means[:, :2]).sum(axis=1)


def log_ratio(params: Array) -> float:
    """Return ``kappa``."""
    sigma1, sigma2 = params[SIGMA]
    return np.log(sigma2 / sigma1)


def at_ratio_of(data: Batch, spec: ShockSpec, params: Array) -> Array:
    """Fit each sample with the ratio of the scales held at that of ``params``."""
    profile = Profile(data, spec, np.tile(params, (len(data), 1)))
    return profile(np.arange(len(data)), np.full(len(data), log_ratio(params))).params


def likely_fits(data: Batch, spec: ShockSpec, params: Array, count: int = 200) -> Array:
    """Return fits to one sample at equally likely ratios, by its profile likelihood.

    The profile is jagged and often has several peaks. Refits of simulated samples do
    not show how far off the highest peak can be, but the profile itself does.
    """
    n = data.x.shape[-1]
    # The grid is densest at the estimate, where the peak narrows as n grows.
    stretch = max(4, np.log(n) - 2)
    offsets = 3 * np.sinh(stretch * np.linspace(-1, 1, 201)) / np.sinh(stretch)
    kappa = log_ratio(params) + offsets
    profile = Profile(data, spec)
    if not data.complete:
        profile.start_at(np.zeros(1, int), params[None])
    fits = profile(np.zeros(len(kappa), int), kappa)
    # Whatever lies above the estimate belongs to the spike at sigma = 0.
    drop = n * (fits.value - fits.value[len(kappa) // 2])
    # Laplace's correction: a ratio that leaves the shapes less certain has more mass.
    with np.errstate(all="ignore"):
        density = np.exp(drop) * block_basu_spread(*off_line_shares(fits.params))
    mass = np.cumsum(
        np.where((drop < 1) & (density > 0), density, 0) * np.gradient(kappa)
    )
    return fits.params[mass.searchsorted((np.arange(count) + 0.5) / count * mass[-1])]
