"""Wald intervals: normal errors in place of refitted replicates."""

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from .family import Fit


def bounds(fit: Fit, covariance: Array, alpha: float) -> Array:
    """Return each parameter's interval, shape ``(k, 2)``."""
    normal = np.outer(ndtri([alpha / 2, 1 - alpha / 2]), np.ones(len(covariance)))
    return np.sort(fit.family.wald_draws(fit, covariance, normal), axis=0).T


def draws(fit: Fit, covariance: Array, nrep: int, rng: np.random.Generator) -> Array:
    """Return parameter vectors whose quantiles are the interval of any function."""
    errors = np.sqrt(np.diag(covariance))
    unit = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return fit.family.wald_draws(
        fit, covariance, rng.standard_normal((nrep, len(unit))) @ root
    )
