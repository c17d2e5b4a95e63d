"""Guards for formulas that have only a limit at some point."""

import numpy as np

from .._typing import Array

EPS = float(np.finfo(float).eps)


def nonzero(value: Array, least: float = 1e-100) -> Array:
    """Move a parameter off 0, where formulas that divide by it have only a limit."""
    return np.where(np.abs(value) < least, least, value)
