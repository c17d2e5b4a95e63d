"""Draws from a multivariate normal law."""

import numpy as np

from .._typing import Array


def normal_errors(covariance: Array, nrep: int, rng: np.random.Generator) -> Array:
    """Draw errors from a covariance matrix that may be singular, and in any units."""
    errors = np.sqrt(np.diag(covariance))
    unit = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return rng.standard_normal((nrep, len(unit))) @ root * errors
