"""Tell a line of exact ties from the ties that a coarse grid makes by chance."""

import numpy as np

from .._typing import Array
from .resolution import last_digits

_REACH = 15


def tied_diagonal(x: Array, step: float) -> tuple[Array, float] | None:
    """Return the rows of a diagonal that is far too full, and its chance count."""
    cells = np.round((x - x.min(axis=1, keepdims=True)) / step)
    gaps, counts = np.unique(cells[1] - cells[0], return_counts=True)
    cells[1] -= gaps[counts.argmax()]
    gap = cells[1] - cells[0]
    if not _is_too_full(cells):
        return None
    return gap == 0, np.count_nonzero(np.abs(gap) == 1) / 2


def tied_digits(x: Array) -> tuple[Array, float] | None:
    """Do the same for equal values with a few significant digits."""
    first, second = map(last_digits, x)
    if first is None or second is None:
        return None
    # Some rows may have been rounded further, in both columns at once.
    plain = (first % 5 > 0) & (second % 5 > 0)
    if not plain.any() or not _is_too_full(_ranks(x[:, plain])):
        return None
    return x[0] == x[1], chance_ties(x)


def chance_ties(x: Array) -> float:
    """Estimate how many rows tie by chance, from those with neighbouring values."""
    return np.count_nonzero(np.abs(np.diff(_ranks(x), axis=0)) == 1) / 2


def _ranks(x: Array) -> Array:
    """Rank the values that occur, which makes an even grid of an uneven one."""
    return np.unique(x).searchsorted(x)


def _is_too_full(cells: Array) -> bool:
    """Say whether equal cells are far more frequent than on the diagonals beside them.

    Each diagonal's count is set against what the two margins alone would put there, so
    that heaps at round numbers earn nothing.
    """
    smaller = cells.min(axis=0)
    # Near the corner, any strong dependence crowds onto one diagonal.
    first, second = cells[:, smaller > np.quantile(smaller, 0.25)]
    if len(np.unique(first[first == second])) < 5:
        return False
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
    return bool(seen[_REACH] >= 2 * chance + 4 * np.sqrt(2 * chance))
