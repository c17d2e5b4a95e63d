"""Draws from a multivariate normal law."""

import numpy as np

from .._typing import Array


def square_root(covariance: Array) -> Array:
    """Return ``R`` with ``R R'`` a covariance that may be singular, in any units."""
    errors = np.sqrt(np.diag(covariance))
    unit = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    return errors[:, None] * (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def normal_errors(covariance: Array, nrep: int, rng: np.random.Generator) -> Array:
    """Draw errors, one vector a row."""
    return rng.standard_normal((nrep, len(covariance))) @ square_root(covariance).T
