"""Lomax margins whose shape has no closed form, as generalised Pareto columns.

In units of a first scale, a Lomax law has the scale ``1 / tau``, the tail index
``rate / tau``, and its location ``depth`` below the origin. These stay finite as the
tail becomes exponential. At the origin, the generalised Pareto law then has::

    scale = (1 + tau depth) / rate
    gamma = tau / rate
    start = log1p(tau depth) rate / tau
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...fitting.column import fit_columns
from ...fitting.spec import FINITE, LIGHT, MAX_SHAPE, SPIKE
from ...numerics.optimiser import Totals
from ...observation.batch import Batch
from ...observation.groups import group_rows
from .line.likelihood import TAU_RANGE

_TAU, _DEPTH, _RATES = 0, 1, slice(2, None)


class Lomax(NamedTuple):
    """Columns that share a location and a scale, and have a shape each."""

    mu: Array
    sigma: Array
    shapes: Array
    status: Array
    converged: Array


def _coordinates(k: int, point: Array) -> Array:
    tau, depth, rate = point[..., _TAU], point[..., _DEPTH], point[..., _RATES][..., k]
    growth = np.log(1 + tau * depth)
    return np.stack([growth - np.log(rate), tau / rate, growth * rate / tau], axis=-1)


def _penalty(weight: float, point: Array) -> Totals:
    """Return ``-weight log(S)``, where ``S`` is the total rate over ``tau``."""
    tau, total = point[:, _TAU], point[:, _RATES].sum(axis=1)
    gradient = np.zeros(point.shape)
    information = np.zeros(point.shape + point.shape[1:])
    gradient[:, _TAU], gradient[:, _RATES] = weight / tau, -weight / total[:, None]
    information[:, _TAU, _TAU] = weight / tau**2
    return Totals(-weight * np.log(total / tau), gradient, information)


def fit_lomax(
    columns: list[Batch],
    origin: Array,
    unit: Array,
    free_location: bool,
    free_scale: bool,
    penalty: float,
    tol: float,
) -> Lomax:
    """Fit columns together. ``origin`` and ``unit`` are the values of what is fixed."""

    def standardised(_: int, x: Array) -> Array:
        return (x - origin[:, None]) / unit[:, None]

    groups = [
        [group.converted(standardised) for group in group_rows(column)]
        for column in columns
    ]
    start = np.ones((len(origin), 2 + len(columns)))
    lower, upper = np.zeros(start.shape), np.full(start.shape, np.inf)
    lower[:, _TAU], upper[:, _TAU] = TAU_RANGE if free_scale else (1, 1)
    upper[:, _DEPTH] = np.inf if free_location else 0
    found = fit_columns(
        groups,
        [partial(_coordinates, k) for k in range(len(columns))],
        start,
        (lower, upper),
        columns[0].x.shape[-1],
        tol,
        partial(_penalty, penalty) if penalty else None,
    )
    tau, depth = found.point[:, _TAU], found.point[:, _DEPTH]
    shapes = found.point[:, _RATES] / tau[:, None]
    spike = (tau > TAU_RANGE[1] / 100) | ~np.isfinite(found.value)
    light = free_scale & (shapes.sum(axis=1) > MAX_SHAPE)
    status = np.select([spike, light], [SPIKE, LIGHT], FINITE)
    return Lomax(origin - depth * unit, unit / tau, shapes, status, found.converged)
