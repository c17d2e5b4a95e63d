"""One search for a Pareto scale, shared by every estimator.

Each likelihood here, with its shapes maximised out, depends on a scale only through
the means of ``log1p(z)`` and ``z / (1 + z)`` over a few stacked columns of excesses.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .spec import FINITE, LIGHT, MAX_SHAPE, SPIKE

CHUNK = 2**14
"""Rows handled at a time, so that long columns are read through the cache."""

_RUN = 16
_TOLERANCE = 1e-7
_MAX_LOG_RATE = 150

Score = Callable[[Array, Array, Array], tuple[Array, Array, Array]]
"""Maps both means, and the batch rows that they belong to, to three values a row:
the mean score for ``-log(sigma)``, and both means averaged over the observations."""


class Scale(NamedTuple):
    """A batch of scales, with the means of ``log1p(z)`` there, and their status."""

    sigma: Array
    logs: Array
    status: Array


def chunks(columns: Array) -> Iterator[Array]:
    """Yield views of consecutive rows."""
    for start in range(0, columns.shape[-1], CHUNK):
        yield columns[..., start : start + CHUNK]


def sum_of_logs(values: Array) -> Array:
    """Sum the logarithms of values of at least 1, over the last axis."""
    # Logarithms dominate the cost of a fit: take one for each run of values.
    with np.errstate(over="ignore"):
        runs = np.arange(0, values.shape[-1], _RUN)
        products = np.multiply.reduceat(values, runs, axis=-1)
    sums = np.log(products).sum(axis=-1)
    overflowed = np.isinf(sums)
    if overflowed.any():
        sums[overflowed] = np.log(values[overflowed]).sum(axis=-1)
    return sums


def _sum_of_inverses(values: Array) -> Array:
    return np.divide(1, values, out=values).sum(axis=-1)


def _means(excess: Array, sigma: Array, *sums: Callable[[Array], Array]) -> Array:
    """Average each of several sums over ``1 + z``, in one pass."""
    totals = np.zeros((len(sums), *excess.shape[:-1]))
    for chunk in chunks(excess):
        values = chunk * (1 / sigma[..., None])
        values += 1
        for total, add_up in zip(totals, sums, strict=True):
            total += add_up(values)
    return totals / excess.shape[-1]


def mean_log(excess: Array, sigma: Array) -> Array:
    """Return the mean of ``log1p(z)`` over the last axis."""
    return _means(excess, sigma, sum_of_logs)[0]


def mean_ratio(excess: Array, sigma: Array) -> Array:
    """Return the mean of ``z / (1 + z)`` over the last axis."""
    return 1 - _means(excess, sigma, _sum_of_inverses)[0]


def _both_means(excess: Array, sigma: Array) -> tuple[Array, Array]:
    logs, inverses = _means(excess, sigma[:, None], sum_of_logs, _sum_of_inverses)
    return logs, 1 - inverses


def typical_excess(excess: Array) -> Array:
    """Return the geometric mean of the positive values: a start in the data's units."""
    logs = count = np.zeros(())
    for chunk in chunks(excess):
        positive = chunk > 0
        logs = logs + np.log(np.where(positive, chunk, 1)).sum(axis=-1)
        count = count + positive.sum(axis=-1)
    return np.exp(logs / np.maximum(count, 1))


def find_scale(excess: Array, start: Array, score: Score) -> Scale:
    """Find the interior maximum of a profile likelihood in one scale.

    ``excess`` has shape ``(batch, columns, n)`` and ``start`` shape ``(batch,)``.
    """
    rows = np.arange(len(start))
    with np.errstate(all="ignore"):
        found = _solve(excess, rows, start, score)
        lost = rows[found.status == SPIKE]
        if lost.size:
            _rescue(found, excess[lost], lost, start[lost], score)
    return found


def _solve(excess: Array, rows: Array, start: Array, score: Score) -> Scale:
    """Run a bracketed secant method on ``t = log(start / sigma)``."""
    batch = len(rows)
    found = Scale(start.copy(), np.ones(excess.shape[:2]), np.full(batch, SPIKE))
    active, t = np.arange(batch), np.zeros(batch)
    low, high = t - np.inf, t + np.inf
    last_gap = last_tail = t + np.nan
    for _ in range(200):
        sigma = start[active] * np.exp(-t)
        logs, ratios = _both_means(excess, sigma)
        value, tail, growth = score(logs, ratios, rows[active])
        # So scaled, the score is close to the distance from `tail` to its root.
        gap = value / growth * (1 + 2 * tail)
        slope = (gap - last_gap) / (tail - last_tail)
        change = gap / np.where(slope < 0, -slope, 1)
        step = np.log1p(np.maximum(change / tail, -0.9)) * tail / growth
        step = np.minimum(step, 1 + tail / 2)
        low, high = np.where(gap > 0, t, low), np.where(gap > 0, high, t)
        inside = (t + step >= low) & (t + step <= high)
        step = np.where(inside, step, (low + high) / 2 - t)

        light = (gap < 0) & (tail < 1 / MAX_SHAPE)
        spike = (t > _MAX_LOG_RATE) | ~np.isfinite(step)
        done = (np.abs(step) < _TOLERANCE) | light | spike
        step[light | spike] = 0
        t, last_gap, last_tail = t + step, gap, tail
        if done.any():
            at = active[done]
            found.sigma[at] = (sigma * np.exp(-step))[done]
            found.logs[at] = (logs + ratios * step[:, None])[done]
            found.status[at] = np.where(light, LIGHT, spike * SPIKE)[done]
            if done.all():
                break
            state = excess, active, t, low, high, last_gap, last_tail
            excess, active, t, low, high, last_gap, last_tail = (
                part[~done] for part in state
            )
    return found


def _rescue(
    found: Scale, excess: Array, rows: Array, start: Array, score: Score
) -> None:
    """Scan for a maximum that the search passed on its way to ``sigma = 0``."""
    grid = start * np.exp(np.arange(8, -8, -0.25))[:, None]
    rising = np.array(
        [score(*_both_means(excess, sigma), rows)[0] > 0 for sigma in grid]
    )
    peaks = rising[:-1] & ~rising[1:]
    # With no peak, a likelihood that rises towards large scales means a light tail.
    retry = peaks.any(axis=0) | ~rising[0]
    if retry.any():
        restart = grid[peaks.argmax(axis=0), np.arange(len(rows))]
        again = _solve(excess[retry], rows[retry], restart[retry], score)
        better = again.status != SPIKE
        for whole, part in zip(found, again, strict=True):
            whole[rows[retry][better]] = part[better]


def given_scale(excess: Array, sigma: Array) -> Scale:
    """Evaluate a known scale, in the form that :func:`find_scale` returns."""
    return Scale(sigma, mean_log(excess, sigma[:, None]), np.full(len(sigma), FINITE))
