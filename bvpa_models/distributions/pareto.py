"""The cumulative hazard of a generalised Pareto law, on which every model builds."""

import numpy as np

from .._typing import Array

_NEAR_ZERO = 1e-8
"""The derivative in ``gamma`` cancels at 0, so this near it takes its limit."""


def hazard(z: Array, gamma: Array) -> Array:
    """Return ``H = log1p(gamma z) / gamma``, for a ``gamma`` that is not 0."""
    return np.log1p(gamma * z) / gamma


def hazard_with_derivatives(z: Array, gamma: Array) -> tuple[Array, Array, Array]:
    """Return ``H``, and its derivatives in ``z`` and in ``gamma``.

    They are ``1 / (1 + gamma z)`` and ``(z / (1 + gamma z) - H) / gamma``.
    """
    value, by_z = hazard(z, gamma), 1 / (1 + gamma * z)
    by_gamma = (z * by_z - value) / gamma
    if (near_zero := np.abs(gamma) < _NEAR_ZERO).any():
        by_gamma = np.where(near_zero, -(z**2) / 2, by_gamma)
    return value, by_z, by_gamma


def body_share(x: Array, threshold: Array | float, power: Array | float) -> Array:
    """Return the share ``(x / threshold)**power`` of an extrapolated body.

    A value ``x`` from 0 to the threshold stands for the law's own value at that share
    of the way from its location to the threshold.
    """
    return np.clip(x / threshold, 0, 1) ** power
