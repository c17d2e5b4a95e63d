"""The search for a Lomax scale, which the shock models use where they can.

Each likelihood here, with its shapes maximised out, depends on a scale only through
the means of ``log1p(z)`` and ``z / (1 + z)`` over a few stacked columns of excesses.
That makes this search 20 times faster than the general one. Truncated or rounded data
have no such form, and go to ``lomax_search`` or ``line.likelihood`` instead.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...fitting.spec import FINITE, LIGHT, MAX_SHAPE, SPIKE

CHUNK = 2**14
"""Rows handled at a time, so that long columns are read through the cache."""

_RUN = 16  # values that are multiplied before one logarithm is taken
_MAX_LOG_RATE = 150  # a scale that has shrunk by this power of e is on its way to 0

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


def mean_log(excess: Array, sigma: Array) -> Array:
    """Return the mean of ``log1p(z)`` over the last axis."""
    total = sum(sum_of_logs(_one_plus_z(chunk, sigma)) for chunk in chunks(excess))
    return np.asarray(total) / excess.shape[-1]


def mean_ratio(excess: Array, sigma: Array) -> Array:
    """Return the mean of ``z / (1 + z)`` over the last axis."""
    total = sum(
        (1 / _one_plus_z(chunk, sigma)).sum(axis=-1) for chunk in chunks(excess)
    )
    return 1 - np.asarray(total) / excess.shape[-1]


def _one_plus_z(excess: Array, sigma: Array) -> Array:
    values = excess * (1 / sigma[..., None])
    values += 1
    return values


def _both_means(
    excess: Array, sigma: Array, exact: Array | None
) -> tuple[Array, Array]:
    """Return both means in one pass; see :func:`find_scale` for ``exact``."""
    n = excess.shape[-1]
    logs, inverses, of_exact = np.zeros((3, *excess.shape[:-1]))
    for start in range(0, n, CHUNK):
        values = _one_plus_z(excess[..., start : start + CHUNK], sigma[:, None])
        logs += sum_of_logs(values)
        inverses += np.divide(1, values, out=values).sum(axis=-1)
        if exact is not None:
            of_exact += np.einsum(
                "...i,...i", values, exact[..., start : start + CHUNK]
            )
    ratios = 1 - inverses / n
    return logs / n, ratios if exact is None else np.hstack([ratios, of_exact / n])


def typical_excess(excess: Array) -> Array:
    """Return the geometric mean of the positive values: a start in the data's units."""
    logs = count = np.zeros(())
    for chunk in chunks(excess):
        positive = chunk > 0
        logs = logs + np.log(np.where(positive, chunk, 1)).sum(axis=-1)
        count = count + positive.sum(axis=-1)
    return np.exp(logs / np.maximum(count, 1))


def find_scale(
    excess: Array,
    start: Array,
    score: Score,
    exact: Array | None = None,
    tol: float = 1e-5,
) -> Scale:
    """Find the interior maximum of a profile likelihood in one scale.

    ``excess`` has shape ``(batch, columns, n)`` and ``start`` shape ``(batch,)``. Given
    ``exact``, which is 1 for an uncensored value and else 0, the means of
    ``exact / (1 + z)`` follow those of ``z / (1 + z)`` as further columns. The last
    step is below ``tol``, and leaves an error of about its square.
    """
    rows = np.arange(len(start))
    with np.errstate(all="ignore"):
        found = _solve(excess, exact, rows, start, score, tol)
        lost = rows[found.status == SPIKE]
        if lost.size:
            _rescue(found, excess[lost], _some(exact, lost), lost, start[lost], score)
    return found


def _some(exact: Array | None, rows: Array) -> Array | None:
    return None if exact is None else exact[rows]


def _solve(
    excess: Array,
    exact: Array | None,
    rows: Array,
    start: Array,
    score: Score,
    tol: float = 1e-5,
) -> Scale:
    """Find the root of the profile score, by a bracketed secant method.

    The score is far from linear in ``t = log(start / sigma)``, but nearly so in
    ``tail = mean(log1p(z))``, the estimate of 1 over the tail index. So the secant is
    taken in ``tail``, with the slope -1 until there are two points. As ``d tail / dt``
    is ``growth = mean(z / (1 + z))``, a change ``c`` in ``tail`` needs the step
    ``log1p(c / tail) tail / growth``. That is exact to first order, and for a light
    tail, where ``tail`` is proportional to ``exp(t)``. A step that leaves the bracket
    halves it.
    """
    batch = len(rows)
    found = Scale(start.copy(), np.ones(excess.shape[:2]), np.full(batch, SPIKE))
    active, t = np.arange(batch), np.zeros(batch)
    low, high = t - np.inf, t + np.inf
    last_gap = last_tail = t + np.nan
    for _ in range(200):
        sigma = start[active] * np.exp(-t)
        logs, ratios = _both_means(excess, sigma, exact)
        value, tail, growth = score(logs, ratios, rows[active])
        # So scaled, the score is close to the distance from `tail` to its root.
        gap = value / growth * (1 + 2 * tail)
        slope = (gap - last_gap) / (tail - last_tail)
        change = gap / np.where(slope < 0, -slope, 1)
        # One step takes at most nine tenths off `tail`, and adds a bounded amount.
        step = np.log1p(np.maximum(change / tail, -0.9)) * tail / growth
        step = np.minimum(step, 1 + tail / 2)
        low, high = np.where(gap > 0, t, low), np.where(gap > 0, high, t)
        inside = (t + step >= low) & (t + step <= high)
        step = np.where(inside, step, (low + high) / 2 - t)

        light = (gap < 0) & (tail < 1 / MAX_SHAPE)
        spike = (t > _MAX_LOG_RATE) | ~np.isfinite(step)
        done = (np.abs(step) < tol) | light | spike
        step[light | spike] = 0
        t, last_gap, last_tail = t + step, gap, tail
        if done.any():
            at = active[done]
            found.sigma[at] = (sigma * np.exp(-step))[done]
            found.logs[at] = (logs + ratios[:, : logs.shape[1]] * step[:, None])[done]
            found.status[at] = np.select([light, spike], [LIGHT, SPIKE], FINITE)[done]
            if done.all():
                break
            exact = _some(exact, ~done)
            state = excess, active, t, low, high, last_gap, last_tail
            excess, active, t, low, high, last_gap, last_tail = (
                part[~done] for part in state
            )
    return found


def _rescue(
    found: Scale,
    excess: Array,
    exact: Array | None,
    rows: Array,
    start: Array,
    score: Score,
) -> None:
    """Scan for a maximum that the search passed on its way to ``sigma = 0``."""
    grid = start * np.exp(np.arange(8, -8, -0.25))[:, None]
    rising = np.array(
        [score(*_both_means(excess, sigma, exact), rows)[0] > 0 for sigma in grid]
    )
    peaks = rising[:-1] & ~rising[1:]
    # With no peak, a likelihood that rises towards large scales means a light tail.
    retry = peaks.any(axis=0) | ~rising[0]
    if retry.any():
        restart = grid[peaks.argmax(axis=0), np.arange(len(rows))]
        again = _solve(
            excess[retry], _some(exact, retry), rows[retry], restart[retry], score
        )
        better = again.status != SPIKE
        for whole, part in zip(found, again, strict=True):
            whole[rows[retry][better]] = part[better]


def given_scale(excess: Array, sigma: Array) -> Scale:
    """Evaluate a known scale, in the form that :func:`find_scale` returns."""
    return Scale(sigma, mean_log(excess, sigma[:, None]), np.full(len(sigma), FINITE))
