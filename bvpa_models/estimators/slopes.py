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
    plain, slopes, converged = without_covariates(data, covariates, spec, hint)
    report = (
        None
        if callback is None
        else lambda params: callback(np.hstack([params, slopes]))
    )
    estimate = estimator(plain, spec, hint, report)
    return estimate._replace(slopes=slopes, converged=estimate.converged & converged)


@np.errstate(all="ignore")
def without_covariates(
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
    """Maximise both margins' likelihoods, in log scales, gammas and slopes."""
    places = np.arange(covariates.count)
    if covariates.shared:
        places = np.tile(places[covariates.of_scale(0)], 2)
    known = covariates.known[: places.max() + 1]
    start, groups = np.zeros((len(data), 4 + len(known))), []
    for j in (0, 1):
        own, z = places[covariates.of_scale(j)], covariates.tables[j]
        excess, exact = np.maximum(data.x[0, j] - mu[0, j], 0), data.exact[0, j]
        if hint is not None and hint.simulated:
            start[:, 4 + own] = covariates.slopes[covariates.of_scale(j)]
        else:
            start[:, 4 + own] = guess_slopes(excess, exact, z, known[own])
        # The samples of a batch come from one law, so one start serves them all.
        scale, gamma = first_guess(
            excess * np.exp(-z @ start[0, 4 + own]), exact, np.zeros(1)
        )
        start[:, j], start[:, 2 + j] = np.log(scale), max(gamma, 0.05)
        groups.append(_excess_groups(data.column(j), mu[:, j, None]))

    def coordinates(j: int, point: Array) -> Array:
        own = point[..., 4 + places[covariates.of_scale(j)]]
        return np.concatenate(
            [point[..., [j, 2 + j]], 0 * point[..., :1], own], axis=-1
        )

    lower = np.r_[start[0, :2] - 20, 0, 0, np.nan_to_num(known, nan=-np.inf)]
    upper = np.r_[np.full(4, np.inf), np.nan_to_num(known, nan=np.inf)]
    found = fit_columns(
        groups,
        [partial(coordinates, j) for j in (0, 1)],
        start,
        (lower, upper),
        data.x.shape[-1],
        tolerance(hint),
        tables=covariates.tables,
    )
    return found.point[:, 4 + places], found.converged


def _excess_groups(column: Batch, mu: Array) -> list[Group]:
    groups = group_rows(column, merge=False)
    return [group.converted(lambda _, x: x - mu) for group in groups]
