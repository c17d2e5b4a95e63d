"""Covariates under the shock models: their slopes are fitted, then divided out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._typing import Array
from ...fitting.column import first_guess, fit_columns
from ...fitting.regression import after_dividing
from ...fitting.spec import Callback, Estimate, Hint, tolerance
from ...observation.batch import Batch
from ...observation.covariates import Covariates
from ...observation.groups import Group, group_rows
from ...regression.slopes import guess_slopes
from .kernel import MU, SIGMA
from .line.mle import locate_on_line
from .margins import locate
from .spec import ShockSpec

_FIRST_SLOPE = 4


_SCALE_RANGE = 20  # how far a log scale may fall below its start


def after_slopes(
    estimator: Callable[..., Estimate],
    data: Batch,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Take the slopes from the margins, divide them out, and run a shock estimator."""
    if not data.recording.covariates:
        return estimator(data, spec, hint, callback)
    mu, slopes, converged = origins_and_slopes(data, spec, hint)
    estimate = after_dividing(estimator, data, slopes, mu, spec, hint, callback)
    return estimate._replace(converged=estimate.converged & converged)


@np.errstate(all="ignore")
def origins_and_slopes(
    data: Batch, spec: ShockSpec, hint: Hint | None
) -> tuple[Array, Array, Array]:
    """Return the points to scale from, the slopes, and whether those converged."""
    covariates, mu = data.recording.covariates, locate(data, spec)
    if covariates.shared and hint is not None and not spec.common:
        # Only scaling from a point on the line keeps its rows on it.
        mu = locate_on_line(data, spec, hint.params[:, MU], hint.params[:, SIGMA])
    return mu[..., None], *_margin_slopes(data, covariates, mu, hint)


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
