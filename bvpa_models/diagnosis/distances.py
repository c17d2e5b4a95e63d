"""How far samples are from their fitted laws: each margin, the minimum, and jointly."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._typing import Array
from ..distributions import Kernel
from ..observation.batch import Batch
from ..observation.ordering import smaller_is_censored

_GRID = 16
_BINS = 48
_ROWS_FOR_A_MEAN = 400
_RAYS = (1, 1), (1, 0.4), (0.4, 1)


def distances(kernel: Kernel, data: Batch, params: Array) -> Array:
    """Return the four statistics of each sample."""
    if not data.complete:
        return _of_incomplete_data(kernel, data, params)
    y = data.recording.levels(kernel, data.x, params)
    return np.column_stack(
        [
            _anderson_darling(kernel.log_margins_sf(y, params)),
            _anderson_darling(kernel.log_minimum_sf(y.min(axis=1), params)),
            _joint_distance(kernel, y, params),
        ]
    )


def _anderson_darling(log_sf: Array) -> Array:
    """Return the statistic from fitted log survival values, over the last axis."""
    n = log_sf.shape[-1]
    log_sf = np.sort(log_sf, axis=-1)
    # The smallest value is the estimated location, where the cdf is exactly 0.
    log_cdf = np.log(np.maximum(-np.expm1(log_sf[..., ::-1]), 0.1 / n))
    return -n - ((log_sf + log_cdf) * np.arange(1, 2 * n, 2)).mean(axis=-1)


def _joint_distance(kernel: Kernel, y: Array, params: Array) -> Array:
    """Compare empirical and fitted joint survival on a grid, in linear time."""
    batch, _, n = y.shape
    shapes = kernel.rates(params)[..., None]
    cells = np.minimum(-np.expm1(-shapes * y) * _GRID, _GRID - 1).astype(int)
    flat = (np.arange(batch)[:, None] * _GRID + cells[:, 0]) * _GRID + cells[:, 1]
    counts = np.bincount(flat.ravel(), minlength=batch * _GRID**2)
    counts = counts.reshape(batch, _GRID, _GRID)[:, ::-1, ::-1]
    above = counts.cumsum(axis=1).cumsum(axis=2)[:, ::-1, ::-1].reshape(batch, -1)
    corners = -np.log1p(-np.indices((_GRID, _GRID)).reshape(2, -1) / _GRID) / shapes
    # The first corner is the origin, where both are 1.
    fitted = np.exp(kernel.log_sf(corners[..., 1:], params))
    return n * ((above[:, 1:] / n - fitted) ** 2 / (fitted * (1 - fitted))).mean(axis=1)


def ray_hazards(
    kernel: Kernel, data: Batch, params: Array, rays: Sequence[tuple[float, float]]
) -> Iterator[tuple[Array, Array, Array]]:
    """Follow rays from the corner above which a row is seen in full.

    The hazard that a row meets before it leaves a ray is a censored standard
    exponential, whatever the law. Yields it, whether it is exact, and who is at risk.
    Rows below a threshold are not, and most of them are left out.
    """
    laws, at_risk = (
        data.recording.row_laws(kernel, params),
        np.asarray(data.above.all(axis=1)),
    )
    parts = [
        laws.levels(data.recording.entry),
        laws.levels(data.x),
        data.exact,
        at_risk[:, None],
    ]
    if not at_risk.all():
        count = max(at_risk.sum(axis=1).max(), 1)
        rows = np.argsort(~at_risk, axis=1, kind="stable")[:, None, :count]
        parts = [
            part if part.shape[-1] == 1 else np.take_along_axis(part, rows, 2)
            for part in parts
        ]
    corner, y, exact, seen = parts
    for ray in rays:
        direction = np.array(ray)[:, None]
        if ray[0] != ray[1]:  # the diagonal stays the law's own line
            direction = direction / kernel.rates(params)[..., None]
        times = np.maximum(y - corner, 0) / direction
        end = corner + times.min(axis=1, keepdims=True) * direction
        ended = ~smaller_is_censored(times[:, 0], times[:, 1], ~exact)
        yield _hazard(kernel, corner, end, params), ended, seen[:, 0]


@np.errstate(all="ignore")
def _hazard(kernel: Kernel, start: Array, end: Array, params: Array) -> Array:
    return kernel.log_sf(start, params) - kernel.log_sf(end, params)


@np.errstate(all="ignore")
def margin_hazards(kernel: Kernel, data: Batch, params: Array) -> Array:
    """Return each value's cumulative hazard, from where its column is seen in full."""
    recording, y = data.recording, data.recording.levels(kernel, data.x, params)
    corner = recording.levels(kernel, recording.entry, params)
    hazards = kernel.log_margins_sf(corner, params) - kernel.log_margins_sf(y, params)
    for j, is_own in enumerate(np.eye(2, dtype=bool)[..., None]):
        if recording.has("truncation")[1 - j]:  # then only given that the other passed
            floor = recording.truncation_levels(kernel, params)
            start, end = np.where(is_own, corner, floor), np.where(is_own, y, floor)
            hazards[:, j] = _hazard(kernel, start, end, params)
    return hazards


def _of_incomplete_data(kernel: Kernel, data: Batch, params: Array) -> Array:
    """Judge the rows by their hazards, along each axis and along three rays."""
    hazards, seen = margin_hazards(kernel, data, params), data.above
    margins = [
        _events_against_hazard(hazards[:, j], data.exact[:, j], seen[:, j])
        for j in (0, 1)
    ]
    rays = [
        _events_against_hazard(*ray) for ray in ray_hazards(kernel, data, params, _RAYS)
    ]
    joint = sum(rays) / len(rays)
    if data.recording.thresholds is not None:
        joint += _count_at_corner(kernel, data, params)
    return np.column_stack([*margins, rays[0], joint])


@np.errstate(all="ignore")
def _count_at_corner(kernel: Kernel, data: Batch, params: Array) -> Array:
    """Compare the rows above both thresholds with their number under the fit."""
    observed, expected = _above_corner(kernel, data, params)
    # Half of a chi-square, as the root of a Poisson count has the variance 1 / 4.
    return 2 * (np.sqrt(observed) - np.sqrt(expected)) ** 2


def _above_corner(kernel: Kernel, data: Batch, params: Array) -> tuple[Array, Array]:
    """Count the rows above both thresholds, and those that the fit expects there."""
    above_both = np.all(data.above, axis=1)
    weights = data.column_weights.prod(axis=1)  # the complete rows stand for all
    complete = weights.sum(axis=1)
    if data.censoring_weights is not None:
        weights *= data.censoring_weights
    floor = data.recording.truncation_levels(kernel, params)
    corner = data.recording.levels(kernel, data.recording.entry, params)
    ends = np.array(np.broadcast_arrays(floor, corner))
    if (n := ends.shape[-1]) > _ROWS_FOR_A_MEAN:  # an even spread of them serves
        order = np.argsort((ends[1, 0] - ends[0, 0]).sum(axis=0))
        ends = ends[
            ...,
            order[(2 * np.arange(_ROWS_FOR_A_MEAN) + 1) * n // (2 * _ROWS_FOR_A_MEAN)],
        ]
    chance = np.exp(-_hazard(kernel, ends[0], ends[1], params)).mean(axis=1)
    return np.where(above_both, weights, 0).sum(axis=1), chance * complete


def misfit_sizes(kernel: Kernel, data: Batch, params: Array) -> list[float]:
    """Return how far one fit's chances of exceeding are from the observed ones.

    They are the largest relative errors in each margin and along the diagonal, out to
    where 100 rows are left. The observed chances are Nelson and Aalen's.
    """
    hazards, sizes = margin_hazards(kernel, data, params[None]), []
    curves = [(hazards[:, j], data.exact[:, j], data.above[:, j]) for j in (0, 1)]
    observed, expected = _above_corner(kernel, data, params[None])
    starts = 0, 0, np.log(max(expected[0], 1) / max(observed[0], 1))
    for start, (hazard, ended, seen) in zip(
        starts,
        [*curves, *ray_hazards(kernel, data, params[None], _RAYS[:1])],
        strict=True,
    ):
        order, at_risk = np.argsort(hazard[seen]), np.arange(seen.sum(), 0, -1)
        errors = start + np.cumsum(ended[seen][order] / at_risk) - hazard[seen][order]
        sizes.append(
            float(np.abs(np.expm1(np.r_[start, errors[at_risk >= 100]])).max())
        )
    return sizes


def _events_against_hazard(hazard: Array, ended: Array, at_risk: Array) -> Array:
    """Sum the squared martingale residuals, with Anderson and Darling's weights."""
    batch, samples = len(hazard), np.nonzero(at_risk)[0]
    hazard = np.clip(np.nan_to_num(hazard[at_risk]), 0, 1e3)
    # Equal steps of an angle make the bins finest at both ends, which weigh most.
    edges = -2 * np.log(np.cos(np.arange(_BINS) * np.pi / 2 / _BINS))
    cells = np.minimum(
        (np.arccos(np.exp(-hazard / 2)) * (2 * _BINS / np.pi)).astype(int), _BINS - 1
    )
    flat = cells + _BINS * samples
    rows, events, within = (
        np.bincount(flat, weights, batch * _BINS).reshape(batch, _BINS)
        for weights in (None, ended[at_risk], hazard - edges[cells])
    )
    beyond = rows.sum(axis=1, keepdims=True) - rows.cumsum(axis=1)
    expected = within + beyond * np.append(np.diff(edges), 0)
    so_far, total = expected.cumsum(axis=1), expected.sum(axis=1, keepdims=True) + 1
    residuals = (events - expected).cumsum(axis=1)
    variance = (so_far + 1) * (total - so_far) / total
    # Those weights suit a path that ends at 0, so its end is judged apart.
    end = residuals[:, -1:]
    bridge = (residuals - end * so_far / total) ** 2 / variance
    return (bridge * expected / total).sum(axis=1) + (end**2 / total)[:, 0] / 2
