"""Fixed rules of integration, as intervals repeat each integral thousands of times."""

import numpy as np
from scipy.special import expit

from .._typing import Array


def tanh_sinh(size: int, reach: float = 3) -> tuple[Array, Array]:
    """Return a rule on (0, 1) whose nodes crowd at the ends, for boundary layers."""
    grid, step = np.linspace(-reach, reach, size, retstep=True)
    nodes = expit(np.pi * np.sinh(grid))
    return nodes, step * np.pi * np.cosh(grid) * nodes * nodes[::-1]


def gauss(size: int) -> tuple[Array, Array]:
    """Return Gauss and Legendre's rule on (0, 1), for smooth integrands."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def in_panels(nodes: Array, weights: Array, panel_count: int) -> tuple[Array, Array]:
    """Repeat a rule over equal panels of (0, 1)."""
    if panel_count == 1:
        return nodes, weights
    nodes = (np.arange(panel_count)[:, None] + nodes).ravel()
    return nodes / panel_count, np.tile(weights, panel_count) / panel_count


def half_line(size: int) -> tuple[Array, Array]:
    """Return nodes and weights on (0, 600), for exponential decay at any rate."""
    grid, step = np.linspace(-3.3, 6.4, size, retstep=True)
    nodes = np.exp(grid - np.exp(-grid))
    return nodes, step * nodes * (1 + np.exp(-grid))


NODES, WEIGHTS = tanh_sinh(121)
