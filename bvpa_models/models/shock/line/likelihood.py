"""Maximise a shock law's likelihood along a given line, however the rows were observed.

The coordinates and the terms are in ``shock_terms``.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._typing import Array
from ....fitting.spec import FINITE, LIGHT, MAX_SHAPE, SPIKE
from ....numerics.optimiser import Objective, Totals, maximise, reparametrised, totals
from ....observation.batch import Batch
from ....observation.groups import Group, group_rows
from ....observation.likelihood import row_terms
from ....observation.recording import Recording
from ..kernel import ALPHA, MU, SIGMA
from .terms import LOG_RATIO, RATES, SHIFT, TAU, Body, block_basu, clock, marshall_olkin

TAU_RANGE = 1e-6, 1e7
"""The scale stays within these factors of its start, where it has run off."""

_OFF_THE_BOUND = 0.02
"""A rate starts at this share of the total or more, as the score is infinite at 0."""

_LEAST_SHARE = 1e-6
"""Below this share of Block-Basu's rates, the chain rule would lose its digits."""


class LineProblem(NamedTuple):
    """What to maximise. ``start`` holds seven parameters a sample, on the line.

    The location may move along the line, from ``shift[0]`` to ``shift[1]`` scales. The
    likelihood is lowered by ``penalty * log(S)``. With ``cells``, a rounded value
    counts as an interval.
    """

    start: Array
    free_scale: bool = True
    shift: tuple[Array | float, Array | float] = (0.0, 0.0)
    has_line: bool = True
    penalty: float = 0.0
    cells: bool = False


class Solution(NamedTuple):
    """The maxima. ``scale_scores`` are derivatives in each ``log(sigma_j)``."""

    params: Array
    status: Array
    converged: Array
    value: Array
    scale_scores: Array


def solve(
    data: Batch, problem: LineProblem, tol: float, on_line: Array | None = None
) -> Solution:
    """Find each sample's maximum. ``on_line`` flags the singular rows."""
    n, (start, lower, upper) = data.x.shape[-1], _start_and_bounds(problem)
    groups = line_groups(data, problem, on_line)
    prepare = partial(_objective, groups, data.recording, problem)
    found = maximise(prepare, start, (lower, upper), n, tol)
    if not found.converged.all() and (lower[:, SHIFT] < upper[:, SHIFT]).any():
        # The likelihood has a kink where the location crosses the edge of a cell.
        lower[:, SHIFT] = upper[:, SHIFT] = found.point[:, SHIFT]
        found = maximise(prepare, found.point, (lower, upper), n, tol)

    point = found.point if problem.has_line else _from_shares(found.point)
    tau, direction = point[:, TAU], problem.start[:, SIGMA]
    mu = problem.start[:, MU] + point[:, SHIFT, None] * direction
    alpha = point[:, RATES] / tau[:, None]
    light = problem.free_scale & (alpha.sum(axis=1) > MAX_SHAPE)
    spike = (tau > TAU_RANGE[1] / 100) | ~np.isfinite(found.value)
    if not problem.has_line:  # report the boundary as the fit to complete data does
        off_line = found.point[:, RATES][:, 1]
        alpha[off_line <= _LEAST_SHARE, 1:] *= 1e-3
    by_second = found.gradient[:, LOG_RATIO]
    return Solution(
        np.hstack([mu, direction / tau[:, None], alpha]),
        np.select([spike, light], [SPIKE, LIGHT], FINITE),
        found.converged,
        found.value - (data.exact.sum(axis=-1) * np.log(direction)).sum(axis=1),
        np.column_stack([-tau * found.gradient[:, TAU] - by_second, by_second]),
    )


def _start_and_bounds(problem: LineProblem) -> tuple[Array, Array, Array]:
    start, lower, upper = np.zeros((3, len(problem.start), 6))
    start[:, TAU] = 1
    lower[:, TAU], upper[:, TAU] = TAU_RANGE if problem.free_scale else (1, 1)
    lower[:, SHIFT], upper[:, SHIFT] = problem.shift
    alpha = problem.start[:, ALPHA]
    total = alpha.sum(axis=1)
    if problem.has_line:
        start[:, RATES] = np.maximum(alpha, _OFF_THE_BOUND * total[:, None])
        upper[:, RATES] = np.inf
    else:
        own = alpha[:, 1:].sum(axis=1) + 1e-300
        first = np.clip(alpha[:, 1] / own, 0.01, 0.99)
        start[:, RATES] = np.column_stack([total, own / total, first])
        lower[:, RATES] = 0, _LEAST_SHARE, _LEAST_SHARE
        upper[:, RATES] = np.inf, 1, 1 - _LEAST_SHARE
    return start, lower, upper


def _from_shares(point: Array) -> Array:
    """Turn the total rate, its share ``w`` off the line and column 1's part into rates.

    Block-Basu is searched in these, as its law still depends on that part at ``w = 0``.
    """
    total, w, first = np.moveaxis(point[..., RATES], -1, 0)
    moved = point.copy()
    shares = np.stack([1 - w, w * first, w * (1 - first)], axis=-1)
    moved[..., RATES] = total[..., None] * shares
    return moved


def line_groups(
    data: Batch, problem: LineProblem, on_line: Array | None
) -> list[Group]:
    """Return the rows in the line's units, with the singular ones exactly on it."""
    mu, sigma = problem.start[:, MU, None], problem.start[:, SIGMA, None]
    rounding, cells, groups = data.recording.rounding, None, []
    if problem.cells and rounding is not None:
        cells = data.exact & (rounding.step > 0)
    for group in group_rows(data, cells):
        group = group.converted(lambda j, x: (x - mu[:, j]) / sigma[:, j])
        if on_line is not None and all(group.exact):
            u = np.array(group.low)
            singular = np.take_along_axis(on_line, group.rows, 1)
            group = group._replace(low=tuple(np.where(singular, u.mean(axis=0), u)))
        groups.append(group)
    return groups


def line_bodies(recording: Recording, start: Array) -> list[Body | None]:
    """Return each extrapolated body in the units of the lines in ``start``."""
    mu, sigma = start[:, MU, None], start[:, SIGMA, None]
    zero, threshold = -mu / sigma, (recording.thresholds_or_none[:, None] - mu) / sigma
    return [
        Body(zero[:, j], threshold[:, j], recording.powers[j])
        if is_extrapolated
        else None
        for j, is_extrapolated in enumerate(recording.extrapolated)
    ]


def log_likelihood(
    groups: list[Group], bodies: list[Body | None], has_line: bool, point: Array
) -> Totals:
    """Return each sample's log-likelihood, in the line's units."""
    coordinates = point.T[..., None]
    term = partial(marshall_olkin if has_line else block_basu, coordinates)
    return totals(
        (
            group.weights,
            row_terms(group, partial(clock, coordinates, bodies, group.exact), term),
        )
        for group in groups
    )


def _objective(
    groups: list[Group], recording: Recording, problem: LineProblem, samples: Array
) -> Objective:
    groups = [group.take(samples) for group in groups]
    bodies = line_bodies(recording, problem.start[samples])

    def objective(point: Array) -> Totals:
        value, gradient, information = log_likelihood(
            groups, bodies, problem.has_line, point
        )
        if problem.penalty:  # S is the total rate over tau
            tau, total = point[:, TAU], point[:, RATES].sum(axis=1)
            value -= problem.penalty * np.log(total / tau)
            gradient[:, TAU] += problem.penalty / tau
            gradient[:, RATES] -= problem.penalty / total[:, None]
            information[:, TAU, TAU] += problem.penalty / tau**2
        return Totals(value, gradient, information)

    return objective if problem.has_line else reparametrised(objective, _from_shares)
