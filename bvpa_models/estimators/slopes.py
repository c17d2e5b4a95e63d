"""Slopes from one column at a time: first guesses, exceedance rates and margins."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, logit

from .._typing import Array
from ..distributions.shocks import MU, SIGMA
from ..sample.batch import Batch
from ..sample.covariates import Covariates
from .column import first_guess, fit_columns
from .groups import Group, group_rows
from .line.mle import locate_on_line
from .margins import locate
from .spec import Callback, Estimate, Hint, ShockSpec, tolerance

_GUESS_ROWS = 20_000
_FIRST_SLOPE = 4
_SCALE_RANGE = 20  # how far a log scale may fall below its start
_RIDGE = 1e-6  # keeps a slope finite where every row of a category exceeds


def guess_slopes(excess: Array, exact: Array, z: Array, known: Array) -> Array:
    """Regress one column's log excesses on its covariates, by least squares."""
    rows, free = np.flatnonzero(exact & (excess > 0)), np.isnan(known)
    rows = rows[:: 1 + len(rows) // _GUESS_ROWS]
    # The logarithms of the smallest excesses would add most of the noise.
    logs = np.log(excess[rows] + np.quantile(excess[rows], 0.01))
    slopes, design = np.nan_to_num(known), np.c_[np.ones(len(rows)), z[rows][:, free]]
    slopes[free] = np.linalg.lstsq(design, logs - z[rows] @ slopes, rcond=None)[0][1:]
    return slopes


def exceedance_rates(
    above: Array, weights: Array | None, z: Array, known: Array
) -> tuple[Array, Array]:
    """Return each sample's hazard at the threshold, and the slopes of its logit.

    This is logistic regression, by Newton's method.
    """
    (batch, n), free = above.shape, np.isnan(known)
    weights = np.ones(above.shape) if weights is None else weights
    design, offset = np.c_[np.ones(n), z[:, free]], z @ np.nan_to_num(known)
    share = np.clip(
        (weights * above).sum(axis=1) / weights.sum(axis=1), 0.5 / n, 1 - 0.5 / n
    )
    point = np.zeros((batch, design.shape[1]))
    point[:, 0] = logit(share) - offset.mean()
    for _ in range(50):
        chance = expit(point @ design.T + offset)
        score = (weights * (above - chance)) @ design - _RIDGE * point
        information = np.array(
            [design.T @ (design * v[:, None]) for v in weights * chance * (1 - chance)]
        )
        information += _RIDGE * np.eye(design.shape[1])
        step = np.linalg.solve(information, score[..., None])[..., 0]
        point += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
        if (step * score).sum(axis=1).max() < 1e-10:
            break
    slopes = np.tile(known, (batch, 1))
    slopes[:, free] = point[:, 1:]
    # As without covariates, the rate is a count over n + 1.
    intercept = point[:, 0] + logit(share * n / (n + 1)) - logit(share)
    return np.logaddexp(0, -intercept), slopes


def after_slopes(
    estimator: Callable[..., Estimate],
    data: Batch,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Take the slopes from the margins, divide them out, and run a shock estimator."""
    covariates = data.design.covariates
    if covariates is None:
        return estimator(data, spec, hint, callback)
    plain, slopes, converged = divide_out_slopes(data, covariates, spec, hint)

    def report(params: Array) -> None:
        if callback is not None:
            callback(np.hstack([params, slopes]))

    estimate = estimator(plain, spec, hint, report)
    return estimate._replace(slopes=slopes, converged=estimate.converged & converged)


@np.errstate(all="ignore")
def divide_out_slopes(
    data: Batch, covariates: Covariates, spec: ShockSpec, hint: Hint | None
) -> tuple[Batch, Array, Array]:
    """Return the data less their slopes, the slopes, and whether those converged."""
    mu = locate(data, spec)
    if covariates.shared and hint is not None and not spec.common:
        # Only scaling from a point on the line keeps its rows on it.
        mu = locate_on_line(data, spec, hint.params[:, MU], hint.params[:, SIGMA])
    slopes, converged = _margin_slopes(data, covariates, mu, hint)
    data = replace(data, design=data.design.with_slopes(slopes))
    return data.divided_out(mu[..., None]), slopes, converged


def _margin_slopes(
    data: Batch, covariates: Covariates, mu: Array, hint: Hint | None
) -> tuple[Array, Array]:
    """Maximise both margins' likelihoods.

    A point holds both log scales, both gammas, and then each distinct slope once.
    """
    count = len(covariates.codings[0].names) if covariates.shared else covariates.count
    known = covariates.known[:count]
    # Where each column's slopes stand in a point.
    owners = (0, 0) if covariates.shared else (0, 1)
    places = [_FIRST_SLOPE + np.arange(count)[covariates.of_scale(k)] for k in owners]

    # The samples of a batch come from one law, so the first gives a start for all.
    start = np.zeros(_FIRST_SLOPE + count)
    for j, z in enumerate(covariates.tables):
        excess, exact = np.maximum(data.x[0, j] - mu[0, j], 0), data.exact[0, j]
        if hint is not None and hint.simulated:
            start[places[j]] = covariates.slopes[covariates.of_scale(j)]
        else:
            start[places[j]] = guess_slopes(
                excess, exact, z, known[places[j] - _FIRST_SLOPE]
            )
        scale, gamma = first_guess(
            excess * np.exp(-z @ start[places[j]]), exact, np.zeros(1)
        )
        start[j], start[2 + j] = np.log(scale), max(gamma, 0.05)

    def coordinates(j: int, point: Array) -> Array:
        """Return a column's three coordinates, and its slopes."""
        at_location = np.zeros_like(point[..., :1])
        return np.concatenate(
            [point[..., [j, 2 + j]], at_location, point[..., places[j]]], axis=-1
        )

    # A shock model's tail is at least exponential, so gamma is 0 or more.
    lower = np.r_[start[:2] - _SCALE_RANGE, 0, 0, np.nan_to_num(known, nan=-np.inf)]
    upper = np.r_[np.full(_FIRST_SLOPE, np.inf), np.nan_to_num(known, nan=np.inf)]
    found = fit_columns(
        [_excess_groups(data.column(j), mu[:, j, None]) for j in (0, 1)],
        [partial(coordinates, j) for j in (0, 1)],
        np.tile(start, (len(data), 1)),
        (lower, upper),
        data.x.shape[-1],
        tolerance(hint),
        tables=covariates.tables,
    )
    return found.point[:, np.concatenate(places)], found.converged


def _excess_groups(column: Batch, mu: Array) -> list[Group]:
    groups = group_rows(column, merge=False)
    return [group.converted(lambda _, x: x - mu) for group in groups]
