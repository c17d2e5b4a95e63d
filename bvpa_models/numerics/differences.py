"""Second derivatives, by differences of the first."""

from collections.abc import Callable

import numpy as np

from .._typing import Array


def hessian(gradient: Callable[[Array], Array], point: Array, steps: Array) -> Array:
    """Return central differences of a gradient, made symmetric.

    Where a step back gives NaN, as it has left the parameter space, the difference is
    taken forwards.
    """
    moves = np.diag(steps)
    ahead, behind = (
        np.array([gradient(point + s) for s in way]) for way in (moves, -moves)
    )
    rows = (ahead - behind) / (2 * steps[:, None])
    if not np.isfinite(behind).all():
        forwards = (ahead - gradient(point)) / steps[:, None]
        rows = np.where(np.isfinite(behind), rows, forwards)
    return (rows + rows.T) / 2
