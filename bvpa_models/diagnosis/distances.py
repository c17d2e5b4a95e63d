"""How far samples are from their fitted laws: each margin, the minimum, and jointly."""

import numpy as np

from .._typing import Array
from ..distributions import Kernel
from ..observation.batch import Batch
from ..observation.ordering import smaller_is_censored

_GRID = 16
_BINS = 48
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


@np.errstate(all="ignore")
def ray_hazards(
    kernel: Kernel, data: Batch, params: Array, ray: tuple[float, float]
) -> tuple[Array, Array, Array]:
    """Follow a ray from the corner above which a row is seen in full.

    The hazard that a row meets before it leaves the ray is a censored standard
    exponential, whatever the law. Returns it, whether it is exact, and who is at risk.
    """
    corner = data.recording.levels(kernel, data.recording.entry, params)
    direction = np.array(ray)[:, None]
    if ray[0] != ray[1]:  # the diagonal stays the law's own line
        direction = direction / kernel.rates(params)[..., None]
    times = (
        np.maximum(data.recording.levels(kernel, data.x, params) - corner, 0)
        / direction
    )
    end = corner + times.min(axis=1, keepdims=True) * direction
    ended = ~smaller_is_censored(times[:, 0], times[:, 1], ~data.exact)
    return (
        _hazard(kernel, corner, end, params),
        ended,
        np.asarray(~data.below.any(axis=1)),
    )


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
    hazards, seen = margin_hazards(kernel, data, params), ~data.below
    margins = [
        _events_against_hazard(hazards[:, j], data.exact[:, j], seen[:, j])
        for j in (0, 1)
    ]
    rays = [
        _events_against_hazard(*ray_hazards(kernel, data, params, ray)) for ray in _RAYS
    ]
    joint = sum(rays) / len(rays)
    if data.recording.thresholds is not None:
        joint += _count_at_corner(kernel, data, params)
    return np.column_stack([*margins, rays[0], joint])


@np.errstate(all="ignore")
def _count_at_corner(kernel: Kernel, data: Batch, params: Array) -> Array:
    """Compare the rows above both thresholds with their number under the fit."""
    above_both = np.all(~data.below, axis=1)
    weights = 1 if data.weights is None else data.weights
    observed = np.where(above_both, weights, 0).sum(axis=1)
    floor = data.recording.truncation_levels(kernel, params)
    corner = data.recording.levels(kernel, data.recording.entry, params)
    chances = np.exp(-_hazard(kernel, floor, corner, params))
    expected = np.broadcast_to(chances, above_both.shape).sum(axis=1)
    # Half of a chi-square, as the root of a Poisson count has the variance 1 / 4.
    return 2 * (np.sqrt(observed) - np.sqrt(expected)) ** 2


def _events_against_hazard(hazard: Array, ended: Array, at_risk: Array) -> Array:
    """Sum the squared martingale residuals, with Anderson and Darling's weights."""
    batch, hazard = len(hazard), np.clip(np.nan_to_num(hazard), 0, 1e3)
    # Equal steps of an angle make the bins finest at both ends, which weigh most.
    edges = -2 * np.log(np.cos(np.arange(_BINS) * np.pi / 2 / _BINS))
    cells = np.minimum(
        (np.arccos(np.exp(-hazard / 2)) * (2 * _BINS / np.pi)).astype(int), _BINS - 1
    )
    flat = (cells + _BINS * np.arange(batch)[:, None])[at_risk]
    rows, events, within = (
        np.bincount(flat, weights, batch * _BINS).reshape(batch, _BINS)
        for weights in (None, ended[at_risk], (hazard - edges[cells])[at_risk])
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
