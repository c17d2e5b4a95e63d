"""Choose a few weighted rows to stand for a whole book of them.

A figure of the book is a weighted mean over its rows, or follows from such means. So
some eighty means are worked out exactly: each column's chance of exceeding values from
the body to the far tail, products of those, and the covariates. By Caratheodory's
theorem, no more rows than that can match them all, and non-negative least squares finds
them. Other figures are smooth functions of a row too, and so are matched closely.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from .._typing import Array
from ..distributions.stack import Book, Stack

_FEW = 48
"""So many distinct rows are all kept."""

_CHANCES = np.r_[
    np.linspace(0.96, 0.12, 13), np.geomspace(0.08, 1e-3, 8), 2e-4, 2e-5, 1e-6
]
_CROSSED = [3, 7, 11, 14, 17]  # the values whose products with each other are matched
_PILOT_ROWS, _CANDIDATES_A_MEAN, _ROWS_AT_ONCE = 200, 15, 4000


def representatives(
    z: Array, weights: Array, stack_of: Callable[[Array], Stack]
) -> tuple[Array, Array]:
    """Return the positions and weights of the rows that stand for all of ``z``."""
    # A projection with unrelated coefficients tells rows apart, and puts them in order.
    key = z @ np.sqrt(np.arange(z.shape[1]) + np.pi)
    _, rows, copies = np.unique(key.round(10), return_index=True, return_inverse=True)
    counts, weights = np.bincount(copies), np.bincount(copies, weights) / weights.sum()
    if len(rows) <= _FEW:
        return rows, weights
    pilot = rows[_by_weight(weights, _PILOT_ROWS)]
    book = Book(stack_of(pilot), np.ones(len(pilot)))
    values = np.array([margin.isf(_CHANCES) for margin in book.marginals()])
    chunks = np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)
    figures = np.vstack([_figures(stack_of(some), values) for some in chunks])
    figures = np.c_[np.ones(len(rows)), counts / weights, figures]
    means = weights @ figures
    figures = figures[:, means > 0] / means[means > 0]  # so that errors are relative
    # The candidates are the rows that each mean owes most to.
    candidates = np.unique(
        [_by_weight(weights * one, _CANDIDATES_A_MEAN) for one in figures.T]
    )
    # Matching the covariates gives the book its true share of the slopes' errors.
    centred = (z[rows[candidates]] - weights @ z[rows]) / 10
    matrix = np.c_[figures[candidates], centred].T
    target = np.r_[np.ones(figures.shape[1]), np.zeros(z.shape[1])]
    lengths = np.linalg.norm(matrix, axis=0)
    found = nnls(matrix / lengths, target, maxiter=100 * len(candidates))[0] / lengths
    return rows[candidates[found > 0]], found[found > 0]


def _by_weight(weights: Array, count: int) -> Array:
    """Return positions at equal steps of the cumulative weight."""
    total = np.cumsum(weights)
    return total.searchsorted((np.arange(count) + 0.5) / count * total[-1])


def _figures(stack: Stack, values: Array) -> Array:
    """Return each row's chances of exceeding the values, and some of their products."""
    first, second = stack.sf(values).swapaxes(0, 1)
    crossed = first[:, _CROSSED, None] * second[:, None, _CROSSED]
    # Dependent columns exceed together more often than the product says.
    dependent = np.sqrt(first[:, 10::2] * second[:, 10::2])
    return np.hstack([first, second, crossed.reshape(len(first), -1), dependent])
