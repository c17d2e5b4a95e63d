"""Maximise the likelihood over both scales, both shapes and the copula's link."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...distributions import copula_kernel as law
from ...distributions.copulas import Copula, nonzero
from ...sample.design import Batch
from ...sample.kaplan_meier import share_above
from ..likelihood import CHUNK, Likelihood, intervals
from ..optimiser import Objective, Totals, maximise, totals
from ..spec import FINITE, SPIKE, Callback, Estimate, Hint, Spec, tolerance
from .pieces import GAMMA, LINK, LOG_SCALE, START, back_to_the_edge, piece
from .start import locate, off_the_edge, rough_link, rough_margin

COMONOTONE, OUTSIDE = 3, 4
"""Further statuses: ``theta`` runs off, or fixed values rule out some rows."""

MAX_LINK = 7.0
"""The link at which Kendall's tau is about 0.999 for each copula."""

_SCALE_RANGE = 20  # how far a log scale may fall below its start


class _Frame(NamedTuple):
    """How each sample's columns are measured; see ``pieces``.

    A bounded tail makes the likelihood steep where its end meets the largest excess.
    So the search takes as its scale that of the excesses over ``top``: this largest
    excess, or 0 for other tails. It is positive exactly when all rows are possible.
    """

    origin: Array
    start: Array
    top: Array
    free_scale: Array

    def coordinates(self, point: Array) -> Array:
        """Turn the search's points into those of ``pieces``."""
        full, gamma = np.hstack([point, self.start]), point[:, GAMMA]
        log_scale = np.log(np.exp(point[:, LOG_SCALE]) - gamma * self.top)
        full[:, LOG_SCALE] = log_scale + gamma * self.start * ~self.free_scale
        return full


@np.errstate(all="ignore")
def copula_mle(
    copula: Copula,
    data: Batch,
    spec: Spec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Maximise the joint likelihood, given the locations or the exceedance rates."""
    origin, start = _origins(data, spec)
    largest = data.x.max(axis=-1) - origin
    frame = _Frame(
        origin, start, 0 * origin, np.tile(spec.free[law.SCALE], (len(data), 1))
    )
    guess = _first_guess(copula, data, spec, frame, hint)
    estimate = _search(copula, data, spec, frame, largest, guess, tolerance(hint), -0.1)
    again = np.flatnonzero(~estimate.converged)
    if again.size:  # a tail may have turned out bounded
        frame = _Frame(*(part[again] for part in frame))
        guess = _from_params(copula, estimate.params[again], frame)
        second = _search(
            copula,
            data.take(again),
            spec,
            frame,
            largest[again],
            guess,
            tolerance(hint),
            0,
        )
        for whole, part in zip(estimate, second, strict=True):
            whole[again] = part
    return estimate


def _origins(data: Batch, spec: Spec) -> tuple[Array, Array]:
    """Return each column's origin, and the level there."""
    free, thresholded = spec.free[law.MU], data.design.has("thresholds")
    origin = np.tile(spec.known[law.MU], (len(data), 1))
    start = np.zeros((len(data), 2))
    if (free & ~thresholded).any():
        origin = np.where(free, locate(data), origin)
    n = data.x.shape[-1]
    for j in np.flatnonzero(free & thresholded):
        origin[:, j] = data.design.entry[j, 0]
        censored = None if data.censored is None else data.censored[:, j]
        # Dividing by n + 1, as R's evd does, keeps the level off 0.
        rate = share_above(data.x[:, j], censored, origin[:, j]) * n / (n + 1)
        start[:, j] = -np.log(np.maximum(rate, 0.5 / n))
    return origin, start


def _from_params(copula: Copula, params: Array, frame: _Frame) -> Array:
    gamma = params[:, law.GAMMA]
    distance = (frame.origin - params[:, law.MU]) * (frame.start > 0)
    scale = params[:, law.SCALE] + gamma * distance
    return np.column_stack([np.log(scale), gamma, copula.link(params[:, law.THETA])])


def _first_guess(
    copula: Copula, data: Batch, spec: Spec, frame: _Frame, hint: Hint | None
) -> Array:
    if hint is not None:
        return _from_params(copula, hint.params, frame)
    guess, exact, design = np.empty((len(data), 5)), data.exact, data.design
    for i, x in enumerate(data.x):
        for j, origin in enumerate(frame.origin[i]):
            seen = np.where(x[j] >= design.entry[j], x[j] - origin, 0)
            scale, gamma = rough_margin(seen, exact[i, j], design.entry[j] - origin)
            guess[i, LOG_SCALE][j], guess[i, GAMMA][j] = np.log(scale), gamma
        guess[i, LINK] = rough_link(
            x if design.thresholds is None else np.maximum(x, design.thresholds)
        )
    return guess


def _search(
    copula: Copula,
    data: Batch,
    spec: Spec,
    frame: _Frame,
    largest: Array,
    guess: Array,
    tol: float,
    bounded: float,
) -> Estimate:
    """Climb from ``guess``, treating shapes that start below ``bounded`` as such."""
    known = np.r_[
        np.log(spec.known[law.SCALE]),
        spec.known[law.GAMMA],
        copula.link(spec.known[law.THETA]),
    ]
    free, point = np.isnan(known), np.where(np.isnan(known), guess, known)
    scale, gamma = np.exp(point[:, LOG_SCALE]), point[:, GAMMA]
    # With a fixed scale, only the shape can bring the largest value into the support.
    gamma[:] = np.where(frame.free_scale | ~free[GAMMA], gamma, np.maximum(gamma, 0.01))
    frame = frame._replace(
        top=largest
        * ((gamma < bounded) | (scale + 2 * gamma * largest < 0))
        * frame.free_scale
    )
    point[:, LOG_SCALE] = np.log(np.maximum(scale + gamma * frame.top, 1e-3 * scale))

    lower, upper = np.full_like(point, -1), np.full_like(point, np.inf)
    lower[:, LOG_SCALE] = np.log(np.minimum(scale, largest)) - _SCALE_RANGE
    lower[:, LINK] = -MAX_LINK * (copula.valid[0] < copula.independence)
    upper[:, LINK] = MAX_LINK
    bounds = np.where(free, lower, known), np.where(free, upper, known)
    found = maximise(
        partial(_objective, copula, data, frame),
        point,
        bounds,
        data.x.shape[-1],
        tol,
        reach=2,
    )

    full = frame.coordinates(found.point)
    gamma, scale = full[:, GAMMA], np.exp(full[:, LOG_SCALE])
    shrink = -nonzero(gamma) * frame.start
    mu = frame.origin + scale * np.expm1(shrink) / nonzero(gamma)
    params = np.column_stack(
        [mu, scale * np.exp(shrink), gamma, copula.unlink(full[:, LINK])[0]]
    )
    # Far above the location only a power law is seen, and its scale is lost.
    unseen = gamma * np.maximum(data.design.entry.min(axis=1) - frame.origin, 0)
    collapsed = (
        (full[:, LOG_SCALE] < lower[:, LOG_SCALE] + 7) | (scale < 1e-3 * unseen)
    ) & free[LOG_SCALE]
    locked = (np.abs(full[:, [LINK]]) >= MAX_LINK) & free[LINK]
    status = np.select(
        [~(found.value[:, None] > -1e90), locked, collapsed],
        [OUTSIDE, COMONOTONE, SPIKE],
        FINITE,
    )
    return Estimate.direct(np.where(spec.free, params, spec.known), status)._replace(
        converged=found.converged
    )


def _objective(copula: Copula, data: Batch, frame: _Frame, samples: Array) -> Objective:
    frame = _Frame(*(part[samples] for part in frame))
    recorded, weights, _ = data.take(samples).merge_bodies()
    merged, edge = off_the_edge(recorded, frame.origin), []
    if merged is not recorded:
        moved = merged.x - recorded.x
        counts = ((moved > 0) * (1 if weights is None else weights[:, None])).sum(
            axis=-1
        )
        edge = [(moved.max(axis=-1).T[:, :, None] * np.eye(2)[:, None], counts)]
    parts = [
        (
            _likelihood(chunk, frame.origin),
            None if weights is None else weights[:, rows],
        )
        for rows, chunk in merged.chunks(CHUNK)
    ]
    formulas, columns = partial(piece, copula), np.arange(2)

    def objective(point: Array) -> Totals:
        full = frame.coordinates(point)
        found = totals(
            itertools.chain(
                ((part(formulas, full), w) for part, w in parts),
                ((back_to_the_edge(moved, full.T[..., None]), w) for moved, w in edge),
            )
        )
        chain = np.tile(np.eye(5), (len(point), 1, 1))
        chain[:, columns, columns] = (
            np.exp(point[:, LOG_SCALE] - full[:, LOG_SCALE]) ** frame.free_scale
        )
        chain[:, columns + GAMMA.start, columns] = (
            frame.start * ~frame.free_scale - frame.top * np.exp(-full[:, LOG_SCALE])
        )
        return found.chained(chain)

    return objective


def _likelihood(data: Batch, origin: Array) -> Likelihood:
    low, high, exact = intervals(data)
    entry = data.design.truncation
    origin = origin[..., None]
    return Likelihood(
        low - origin, high - origin, exact, None if entry is None else entry - origin
    )


@np.errstate(all="ignore")
def scores(copula: Copula, data: Batch, params: Array) -> Array:
    """Return one sample's derivatives in the law's own parameters, shape ``(n, 7)``."""
    link = copula.link(params[law.THETA])
    point = np.r_[np.log(params[law.SCALE]), params[law.GAMMA], link, 0, 0]
    recorded, _, kept = data.merge_bodies()
    merged = off_the_edge(recorded, params[law.MU])
    likelihood = _likelihood(merged, params[None, law.MU])
    distinct = likelihood(partial(piece, copula, origins=True), point[None])[1:, 0].T
    distinct[:, : START.start] += back_to_the_edge(
        (merged.x - recorded.x)[0], point[:, None]
    )[1:].T
    # The last row kept stands for all those below both thresholds.
    rows = np.tile(distinct[-1], (data.x.shape[-1], 1))
    rows[kept[0]] = distinct
    if data.weights is not None:
        rows *= data.weights.T
    by_scale = rows[:, LOG_SCALE] / params[law.SCALE]
    by_theta = rows[:, LINK] / copula.unlink(link)[1]
    return np.column_stack([rows[:, START], by_scale, rows[:, GAMMA], by_theta])
