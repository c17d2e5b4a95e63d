"""A row's likelihood, however it was observed.

Each value is exact, or known to lie in an interval: above a cap, below a threshold, or
in a cell of a grid. A law offers four *pieces*, one for each choice of exact columns:
its survival function, the two partial derivatives of that, and its density. An interval
is a difference of pieces at its ends, and truncation divides by the survival function.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import Kernel
from ..sample.design import Batch

CHUNK = 2**13
"""Rows at a time, so that a piece's many arrays stay in the cache."""

Piece = Callable[[Array, tuple[bool, ...], Array], Array]
"""Maps points ``(2, ...)``, which columns are exact, and parameters ``(k, ...)`` to the
log of that piece, followed on the first axis by any derivatives of it. It may leave out
a factor that depends on the exact values alone."""


class _Group(NamedTuple):
    """Rows with the same exact columns. ``at`` is None for every row.

    ``corners`` has shape ``(2, ends of column 1, ends of column 2, rows)``.
    """

    exact: tuple[bool, ...]
    at: tuple[Array, ...] | None
    corners: Array
    bounded: Array


class Likelihood:
    """The rows of a batch, sorted once by the pieces that they need.

    It takes :func:`intervals` and the truncation points, in the units of the pieces.
    """

    def __init__(
        self, low: Array, high: Array, exact: Array, entry: Array | None
    ) -> None:
        self.shape, self.groups = exact[:, 0].shape, list(_groups(low, high, exact))
        self.entry = None
        if entry is not None:
            self.entry = np.broadcast_to(entry, (len(low), *entry.shape[-2:])).swapaxes(
                0, 1
            )

    def __call__(self, piece: Piece, params: Array) -> Array:
        """Return each row's log-likelihood and derivatives, ``(..., batch, n)``."""
        rows: Any = np.empty(0)
        for exact, at, corners, bounded in self.groups:
            own = params.T[..., None] if at is None else params.T[:, at[0]]
            terms = piece(corners, exact, own)
            for j in (0, 1):
                low, *high = terms.swapaxes(0, 1)
                terms = _difference(low, high[0], bounded[j]) if high else low
            if at is None:
                rows = terms
            else:
                rows = rows if rows.size else np.empty((len(terms), *self.shape))
                rows[:, *at] = terms
        if self.entry is not None:
            rows -= piece(
                self.entry[:, None, None], (False, False), params.T[..., None]
            )[:, 0, 0]
        return rows


@np.errstate(all="ignore")
def loglikeobs(kernel: Kernel, data: Batch, params: Array) -> Array:
    """Return the rows' log-likelihoods for one sample, from a law's own formulas."""

    def piece(points: Array, exact: tuple[bool, ...], _: Array) -> Array:
        x = points.reshape(2, -1)
        if all(exact):
            logs = kernel.logpdf(x, params)
        elif any(exact):
            logs = kernel.log_conditional_sf(
                kernel.levels(x, params), params, exact.index(True)
            )
        else:
            logs = kernel.log_sf(kernel.levels(x, params), params)
        return logs.reshape(1, *points.shape[1:])

    low, high, exact = intervals(data)
    likelihood = Likelihood(low, high, exact, data.design.truncation)
    rows = likelihood(piece, params[None])[0, 0]
    # A partial derivative is a margin's density times a conditional survival function.
    alone = exact[0] & ~exact[0, ::-1]
    if alone.any():
        rows += np.where(alone, kernel.log_margins_pdf(data.x[0], params), 0).sum(
            axis=0
        )
    if data.weights is not None:
        rows = np.where(data.weights[0] > 0, rows * data.weights[0], 0)
    return np.where(np.isnan(rows), -np.inf, rows)


def intervals(data: Batch, cells: bool = False) -> tuple[Array, Array, Array]:
    """Return each value's lower and upper end, and whether it is exact.

    A rounded value counts as exact, unless ``cells`` is set.
    """
    low, design, exact = data.x, data.design, data.exact
    high = np.broadcast_to(np.inf, low.shape)
    threshold = design.thresholds
    if cells and design.rounding is not None:
        step, origin, offset = design.rounding
        rounded = exact & (step > 0)
        # Differences across a cell far out in a tail would be lost to floating point.
        half = np.maximum(step, 1e-4 * (low - origin)) / 2
        high = np.where(rounded, low - offset + half, np.inf)
        low, exact = np.where(rounded, low - offset - half, low), exact & ~rounded
        if threshold is not None:
            cell = np.floor((threshold - origin) / np.where(step > 0, step, 1) + 1e-6)
            threshold = np.where(
                step > 0, origin + step * (cell + 0.5) - offset, threshold
            )
    if threshold is not None:
        below = data.below
        low, high = np.where(below, -np.inf, low), np.where(below, threshold, high)
    if design.truncation is not None:
        low = np.maximum(low, design.truncation)
    return low, high, exact


def _groups(low: Array, high: Array, exact: Array) -> Iterator[_Group]:
    for pattern in product((True, False), repeat=2):
        chosen = (exact[:, 0] == pattern[0]) & (exact[:, 1] == pattern[1])
        if not chosen.any():
            continue
        # Picking rows out costs more than computing a few that later groups overwrite.
        everywhere = chosen.all() or (all(pattern) and chosen.mean() > 0.6)
        at = None if everywhere else np.nonzero(chosen)
        lows, highs = (
            ends.swapaxes(0, 1) if at is None else ends[at[0], :, at[1]].T.copy()
            for ends in (low, high)
        )
        bounded = np.isfinite(highs) & (not all(pattern))
        first, second = (
            np.stack([lows[j], np.where(bounded[j], highs[j], lows[j])])
            if bounded[j].any()
            else lows[j, None]
            for j in (0, 1)
        )
        corners = np.stack(np.broadcast_arrays(first[:, None], second[None]))
        yield _Group(pattern, at, corners, bounded)


def _difference(low: Array, high: Array, bounded: Array) -> Array:
    """Return ``log(exp(low) - exp(high))`` with derivatives; ``low`` if unbounded."""
    log_ratio = np.where(bounded, np.minimum(high[0] - low[0], 0), -np.inf)
    rest = -np.expm1(log_ratio)
    terms = (low - high) * (np.exp(log_ratio) / rest) + low
    terms[0] = low[0] + np.log(rest)
    return terms
