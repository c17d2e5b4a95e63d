"""Fixed rules of integration, as intervals repeat each integral thousands of times."""

import numpy as np
from scipy.special import expit

from .._typing import Array


def tanh_sinh(size: int) -> tuple[Array, Array]:
    """Return a rule on (0, 1) whose nodes crowd at the ends, for boundary layers."""
    grid, step = np.linspace(-3, 3, size, retstep=True)
    nodes = expit(np.pi * np.sinh(grid))
    return nodes, step * np.pi * np.cosh(grid) * nodes * nodes[::-1]


def in_pieces(nodes: Array, weights: Array, pieces: int) -> tuple[Array, Array]:
    """Repeat a rule over equal parts of (0, 1)."""
    return (np.arange(pieces)[:, None] + nodes).ravel() / pieces, np.tile(
        weights, pieces
    ) / pieces


def half_line(size: int) -> tuple[Array, Array]:
    """Return nodes and weights on (0, 600), for exponential decay at any rate."""
    grid, step = np.linspace(-3.3, 6.4, size, retstep=True)
    nodes = np.exp(grid - np.exp(-grid))
    return nodes, step * nodes * (1 + np.exp(-grid))


NODES, WEIGHTS = tanh_sinh(121)
