"""Tell a line of exact ties from the ties that a coarse grid makes by chance."""

import numpy as np

from .._typing import Array

_REACH = 15


def tied_diagonal(x: Array, step: float) -> tuple[Array, float] | None:
    """Return the rows of a diagonal that is far too full, and its chance count.

    Each diagonal's count is set against what the two margins alone would put there, so
    that heaps at round numbers earn nothing.
    """
    cells = np.round((x - x.min(axis=1, keepdims=True)) / step)
    gaps, counts = np.unique(cells[1] - cells[0], return_counts=True)
    cells[1] -= gaps[counts.argmax()]
    gap, smaller = cells[1] - cells[0], cells.min(axis=0)
    # Near the corner, any strong dependence crowds onto one diagonal.
    first, second = cells[:, smaller > np.quantile(smaller, 0.25)]
    if len(np.unique(first[first == second])) < 5:
        return None
    ordered, shifts = np.sort(second), np.arange(-_REACH, _REACH + 1)
    values, rows = np.unique(first, return_counts=True)
    targets = values + shifts[:, None]
    margins = (
        ordered.searchsorted(targets, "right") - ordered.searchsorted(targets)
    ) @ rows
    seen = np.array([np.count_nonzero(second - first == shift) for shift in shifts])
    scaled = (seen + 1) * np.minimum(margins[_REACH] / np.maximum(margins, 1), 20)
    # A density can peak on the diagonal, so follow each side's rise one step further.
    sides = scaled[_REACH + 1 :], scaled[_REACH - 1 :: -1]
    chance = max(max(side.max(), side[0] ** 2 / side[1]) for side in sides)
    if seen[_REACH] < 2 * chance + 4 * np.sqrt(2 * chance):
        return None
    return gap == 0, np.count_nonzero(np.abs(gap) == 1) / 2
