"""Fixed rules of integration, as intervals repeat each integral thousands of times."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from .._typing import Array
from .limits import nonzero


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


@np.errstate(all="ignore")
def tail_integral(
    function: Callable[[Array], Array],
    edges: Array,
    unit: Array | float,
    rule: tuple[Array, Array],
    end: Array | float,
) -> Array:
    """Integrate functions that fall as a power of ``t``, from 0 to ``end``.

    Each row of ``edges`` starts at 0, and divides the range into panels. ``function``
    takes ``t`` with the shape ``(rows, panels, nodes)``. The substitution ``t = unit *
    expm1(u)`` turns a power into an exponential in ``u``. So beyond the last edge, the
    integrand is taken to go on falling at the rate that it has in the last panel.
    """
    (nodes, weights), unit = rule, np.reshape(unit, (-1, 1))
    logs = np.log1p(edges / unit)
    u = logs[:, :-1, None] + np.diff(logs)[..., None] * nodes
    integrand = function(unit[..., None] * np.expm1(u)) * np.exp(u)
    inside = (np.diff(logs) * (integrand @ weights)).sum(axis=1)

    (u0, u1), (f0, f1) = (
        part[:, -1, [len(nodes) // 2, -1]].T for part in (u, integrand)
    )
    rate = nonzero(np.log(f0 / f1) / (u1 - u0))
    length = np.log(unit[:, 0] + end) - np.log(unit[:, 0] + edges[:, -1])
    beyond = f1 * np.exp(rate * (u1 - logs[:, -1])) * -np.expm1(-rate * length) / rate
    return unit[:, 0] * (inside + np.where(np.isfinite(beyond), beyond, 0))
