"""Maximise a copula model's likelihood over both margins and the copula's link."""

from functools import partial

import numpy as np

from ..._typing import Array
from ...fitting.column import first_guess
from ...fitting.regression import after_dividing, is_divisible
from ...fitting.spec import (
    COMONOTONE,
    FINITE,
    OUTSIDE,
    SPIKE,
    Callback,
    Estimate,
    Hint,
    Spec,
    tolerance,
)
from ...numerics.optimiser import Objective, maximise, reparametrised
from ...observation.batch import Batch
from ...observation.covariates import Covariates
from ...observation.sample import FEW_PAIRS
from ...regression.slopes import exceedance_rates, guess_slopes
from . import kernel as law
from .copulas import Copula
from .likelihood import (
    GAMMAS,
    LOG_SCALES,
    STARTS,
    CopulaLikelihood,
    origins,
    to_params,
    to_point,
)
from .terms import LINK, SIZE

MAX_LINK = 7.0
"""The link at which Kendall's tau is about 0.999 for each copula."""

_LONGEST_STEP = 2.0
_SCALE_RANGE = 20  # how far a log scale may fall below its start
_COLLAPSED = 13  # a log scale that has fallen so far is on its way to 0
_MAX_START = 30  # at this hazard, one row in 1e13 exceeds the origin
_GUESS_ROWS = 2000


@np.errstate(all="ignore")
def copula_mle(
    copula: Copula,
    data: Batch,
    spec: Spec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Maximise the joint likelihood, given the locations or the exceedance rates."""
    if is_divisible(data):
        slopes = np.tile(data.recording.covariates.known, (len(data), 1))
        estimator, thresholds = partial(copula_mle, copula), data.recording.entry
        return after_dividing(estimator, data, slopes, thresholds, spec, hint, callback)
    search = Search(copula, data, spec)
    guess = search.first_guess() if hint is None else search.at(hint.params)
    estimate = search.climb(guess, tolerance(hint), bounded_below=-0.1)
    again = np.flatnonzero(~estimate.converged)
    if again.size:  # a tail may have turned out bounded
        search = Search(copula, data.take(again), spec)
        second = search.climb(
            search.at(estimate.params[again], estimate.slopes[again]),
            tolerance(hint),
            0,
        )
        for whole, part in zip(estimate, second, strict=True):
            whole[again] = part
    return estimate


class Search:
    """One batch's likelihood, and which of its coordinates are known.

    Attributes
    ----------
    known
        Each sample's coordinates, NaN where they are to be found. A fixed scale stands
        there as it was given: at the location, and not at the origin.
    """

    def __init__(
        self, copula: Copula, data: Batch, spec: Spec, merge: bool = True
    ) -> None:
        self.copula, self.data, self.spec = copula, data, spec
        self.origin, self.start, start_is_free = origins(data, spec)
        self.likelihood = CopulaLikelihood(copula, data, self.origin, merge)
        self.covariates = covariates = data.recording.covariates
        slopes = self._known_slopes(covariates)
        self.known = np.hstack([np.empty((len(data), SIZE)), slopes])
        self.known[:, LOG_SCALES] = np.log(spec.known[law.SCALE])
        self.known[:, GAMMAS] = spec.known[law.GAMMA]
        self.known[:, STARTS] = np.where(start_is_free, np.nan, self.start)
        self.known[:, LINK] = copula.link(spec.known[law.THETA])
        self.free = np.isnan(self.known[0])

    def _known_slopes(self, covariates: Covariates) -> Array:
        """Fit the exceedance rates, and return their slopes with the fixed ones."""
        data, slopes = self.data, np.tile(covariates.known, (len(self.data), 1))
        by_censoring = 1 if data.censoring_weights is None else data.censoring_weights
        for j in np.flatnonzero(covariates.has_rates).tolist():
            at, z = covariates.of_rate(j), covariates.tables[j]
            self.start[:, j], slopes[:, at] = exceedance_rates(
                data.above[:, j],
                data.column_weights[:, j] * by_censoring,
                z,
                covariates.known[at],
                covariates.offsets[j],
            )
        return slopes

    def at(self, params: Array, slopes: Array | None = None) -> Array:
        """Return the points nearest to parameters and slopes, by default the fit's."""
        mu = np.minimum(params[:, law.MU], self.origin)
        point = to_point(self.copula, np.hstack([mu, params[:, 2:]]), self.origin)

        if slopes is None:
            slopes = np.tile(self.covariates.slopes, (len(point), 1))
        return np.hstack([point, slopes])

    def _excesses(self, point: Array) -> Array:
        """Return the excesses over the origins, with a point's slopes divided out."""
        excess = self.data.x - self.origin[..., None]

        return excess * np.exp(-self.covariates.effects(point[:, SIZE:]).log_factors)

    def first_guess(self) -> Array:
        """Start from each column's own rough fit, and from the rank correlation."""
        data, recording, covariates = self.data, self.data.recording, self.covariates
        guess = np.nan_to_num(self.known)
        guess[:, STARTS] = self.start
        guess[:, SIZE:] = self._guess_slopes(covariates)
        for i, excess in enumerate(self._excesses(guess)):
            scale, gamma = np.empty((2, 2))
            for j, origin in enumerate(self.origin[i]):
                is_seen = data.x[i, j] >= recording.entry[j]
                # Dividing out the slopes moves a row's entry as it moves its value.
                shrink = np.nan_to_num(excess[j] / (data.x[i, j] - origin), nan=1)
                entry = (recording.entry[j] - origin) * shrink
                scale[j], gamma[j] = first_guess(
                    np.where(is_seen, excess[j], 0), data.exact[i, j], entry
                )
            guess[i, LOG_SCALES], guess[i, GAMMAS] = np.log(scale), gamma
            floor = recording.thresholds_or_none - self.origin[i]
            whole = data.present[i].all(axis=0)
            guess[i, LINK] = _rough_link(np.maximum(excess, floor[:, None])[:, whole])
        return guess

    def _guess_slopes(self, covariates: Covariates) -> Array:
        slopes, data = self.known[:, SIZE:].copy(), self.data
        for i, j in np.ndindex(self.origin.shape if covariates else (0, 0)):
            at, excess = covariates.of_scale(j), data.x[i, j] - self.origin[i, j]
            slopes[i, at] = guess_slopes(
                excess, data.exact[i, j], covariates.tables[j], covariates.known[at]
            )
        return slopes

    def coordinates(self, anchor: Array, point: Array) -> Array:
        """Turn points of the search into those of the likelihood.

        The search's scale is that of the excesses over ``anchor``, or the fixed one.
        """
        gamma = point[..., GAMMAS]
        log_scale = point[..., LOG_SCALES]
        moved = point.copy()
        moved[..., LOG_SCALES] = np.where(
            self.free[LOG_SCALES],
            np.log(np.exp(log_scale) - gamma * anchor),
            log_scale + gamma * point[..., STARTS],
        )
        return moved

    def climb(self, guess: Array, tol: float, bounded_below: float) -> Estimate:
        """Find the maximum. A shape that starts below ``bounded_below`` is bounded."""
        point, anchor, reference = self._starting_point(guess, bounded_below)

        def prepare(samples: Array) -> Objective:
            objective = self.likelihood.objective(samples)
            if self.free[LOG_SCALES].all() and not anchor[samples].any():
                return objective
            return reparametrised(objective, partial(self.coordinates, anchor[samples]))

        bounds, n = self._bounds(reference), self.data.x.shape[-1]
        found = maximise(prepare, point, bounds, n, tol, _LONGEST_STEP)
        start, point = (self.coordinates(anchor, at) for at in (point, found.point))
        # The last step is not checked, and on a flat likelihood it can leave no scale.
        is_valid = np.isfinite(point.sum(axis=1))
        point = np.where(is_valid[:, None], point, start)
        params = to_params(self.copula, point, self.origin)
        status = self._status(point, found.value, reference)
        estimate = Estimate.direct(
            np.where(self.spec.free, params, self.spec.known), status
        )
        return estimate._replace(
            converged=found.converged & is_valid, slopes=point[:, SIZE:]
        )

    def _starting_point(
        self, guess: Array, bounded_below: float
    ) -> tuple[Array, Array, Array]:
        """Return a point that allows every row, its anchors, and its log scales."""
        point = np.where(self.free, guess, self.known)
        scale_is_free = self.free[LOG_SCALES]
        # With a fixed scale, only the shape can stretch the support to the maximum.
        must_widen = ~scale_is_free & self.free[GAMMAS]
        gamma = np.where(
            must_widen, np.maximum(point[:, GAMMAS], 0.01), point[:, GAMMAS]
        )
        scale = np.exp(point[:, LOG_SCALES])
        largest = self._excesses(point).max(axis=-1)

        # A negative shape ends the support at -scale / gamma. The likelihood is steep
        # where that end nears the largest value, so such a column's scale is measured
        # there instead: it is positive exactly when all rows are possible.
        ends_near_data = scale + 2 * gamma * largest < 0
        is_bounded = (gamma < bounded_below) | ends_near_data
        anchor = np.where(is_bounded & scale_is_free, largest, 0.0)
        if self.covariates:
            # The largest excess moves with the slopes, so leave it room.
            scale = np.where(
                scale_is_free, np.maximum(scale, -1.1 * gamma * largest), scale
            )
            anchor = np.zeros(anchor.shape)
        point[:, GAMMAS] = gamma
        point[:, LOG_SCALES] = np.log(np.maximum(scale + gamma * anchor, 1e-3 * scale))
        return point, anchor, np.log(np.minimum(scale, largest))

    def _bounds(self, log_scale: Array) -> tuple[Array, Array]:
        lower, upper = np.zeros(self.known.shape), np.full(self.known.shape, np.inf)
        lower[:, LOG_SCALES] = log_scale - _SCALE_RANGE
        lower[:, GAMMAS] = -1  # below this the likelihood has no maximum
        upper[:, STARTS] = _MAX_START
        lower[:, LINK] = -MAX_LINK if self.copula.can_be_negative else 0
        upper[:, LINK] = MAX_LINK
        if self.data.gap_weights is not None:  # a few pairs would send it to a limit
            unpaired = self.data.present.all(axis=1).sum(axis=1) < FEW_PAIRS
            lower[unpaired, LINK] = upper[unpaired, LINK] = 0
        lower[:, SIZE:] = -np.inf
        lower = np.where(self.free, lower, self.known)
        return lower, np.where(self.free, upper, self.known)

    def _status(self, point: Array, value: Array, first_log_scale: Array) -> Array:
        """Say which searches ran off, and how."""
        recording = self.data.recording
        log_scale, gamma = point[:, LOG_SCALES], point[:, GAMMAS]
        # Far above the location only a power law is seen, and its scale is lost.
        unseen = gamma * np.maximum(recording.entry.min(axis=1) - self.origin, 0)
        collapsed = self.free[LOG_SCALES] & (
            (log_scale < first_log_scale - _COLLAPSED)
            | (np.exp(log_scale) < 1e-3 * unseen)
            | (point[:, STARTS] >= _MAX_START)
            | (
                np.array(recording.extrapolated)
                & (gamma * point[:, STARTS] > _COLLAPSED)
            )
        )
        # With no row above both thresholds, theta runs off for lack of evidence.
        informed = np.all(self.data.above, axis=1).any(axis=1)
        locked = self.free[LINK] & (np.abs(point[:, LINK]) >= MAX_LINK) & informed
        return np.select(
            [~np.isfinite(value)[:, None], locked[:, None], collapsed],
            [OUTSIDE, COMONOTONE, SPIKE],
            FINITE,
        )


def _rough_link(x: Array) -> float:
    """Guess any copula's link: about 0.8 of Fisher's z of the rank correlation."""
    if x.shape[1] < 3:
        return 0.0
    x = x[:, :: 1 + x.shape[1] // _GUESS_ROWS]
    ranks = [np.sort(column).searchsorted(column) for column in x]
    return float(0.8 * np.arctanh(0.9999 * np.nan_to_num(np.corrcoef(ranks)[0, 1])))
