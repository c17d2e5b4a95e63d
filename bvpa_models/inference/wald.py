"""Wald intervals: normal errors in place of refitted replicates."""

from typing import Protocol

import numpy as np

from .._typing import Array


class Wald(Protocol):
    """The limiting law of one fit's estimates."""

    covariance: Array

    def bounds(self, alpha: float) -> Array:
        """Return each parameter's interval, shape ``(k, 2)``."""

    def draws(self, nrep: int, rng: np.random.Generator) -> Array:
        """Return parameter vectors whose quantiles are any function's interval."""


def normal_errors(covariance: Array, nrep: int, rng: np.random.Generator) -> Array:
    """Draw errors from a covariance matrix that may be singular, and in any units."""
    errors = np.sqrt(np.diag(covariance))
    unit = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return rng.standard_normal((nrep, len(unit))) @ root * errors
