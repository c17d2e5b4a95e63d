"""The steps of the EM. Equation numbers are those of Dey and Paul (2017).

Counts and sums are divided by ``n`` throughout. Arrays have one row for each sample.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...distributions.shocks import SIGMA, margin_shapes
from ..closed_form import mean_smaller_log
from ..scale import mean_log, mean_ratio, sum_of_logs
from ..spec import ShockSpec


class Update(NamedTuple):
    """The scales and shapes after an iteration, and the pseudo-likelihood there."""

    sigma: Array
    alpha: Array
    q: Array


class Data(NamedTuple):
    """What the steps need of the samples. ``held_exposure`` is at ``start_sigma``."""

    spec: ShockSpec
    excess: Array
    start_sigma: Array
    held_exposure: Array
    observed_counts: Array

    def exposure(self, sigma: Array, split_at: Array | None = None) -> Array:
        """Return :func:`exposure`, with the rows split at other scales if given."""
        means = exposure(self.excess, sigma)
        if split_at is not None:
            z, old = (self.excess / scales[..., None] for scales in (sigma, split_at))
            larger = np.where(old[:, 0] < old[:, 1], z[:, 1], z[:, 0])
            means[:, 0] = sum_of_logs(1 + larger) / z.shape[-1]
        return means


def exposure(excess: Array, sigma: Array) -> Array:
    """Return the denominators of (2) to (7): the means of max(y1, y2), y1 and y2."""
    logs = mean_log(excess, sigma)
    return np.column_stack([logs.sum(axis=1) - mean_smaller_log(excess, sigma), logs])


def fixed_point_scales(sigma: Array, alpha: Array, data: Data) -> Array:
    """Take one step of the marginal fixed-point iteration in Section 2, item 3."""
    sigma = pool(sigma, data.spec)
    return sigma * _scale_factor(sigma, alpha, data)


def gradient_scales(sigma: Array, alpha: Array, data: Data) -> Array:
    """Take a unit gradient step in ``log(sigma)`` on the mean marginal likelihood."""
    sigma = pool(sigma, data.spec)
    gradient = _scale_factor(sigma, alpha, data) - 1
    # The cap keeps a wild start from overflowing.
    return sigma * np.exp(np.minimum(gradient, 1))


def _scale_factor(sigma: Array, alpha: Array, data: Data) -> Array:
    factor = (margin_shapes(alpha) + 1) * mean_ratio(data.excess, sigma)
    return np.where(data.spec.free[SIGMA], pool(factor, data.spec), 1)


def pool(pairs: Array, spec: ShockSpec) -> Array:
    """Give both columns their mean, if they have a common scale."""
    return (pairs + pairs[..., ::-1]) / 2 if spec.common else pairs


def expected_counts(alpha: Array) -> Array:
    """Return the expected ``n0, n1, n2`` of Section 3.2, which (5) to (7) use."""
    return alpha / alpha.sum(axis=1, keepdims=True)


def e_step(alpha: Array, counts: Array) -> Array:
    """Return how often each shock was observed: the numerators of (2) to (7)."""
    (alpha0, alpha1, alpha2), (n0, n1, n2) = alpha.T, counts.T
    # The larger value of an off-line row came from the common shock or from its own.
    u1, u2 = alpha0 / (alpha0 + alpha2), alpha2 / (alpha0 + alpha2)
    w1, w2 = alpha0 / (alpha0 + alpha1), alpha1 / (alpha0 + alpha1)
    return np.array([n0 + u1 * n1 + w1 * n2, n1 + w2 * n2, n2 + u2 * n1]).T


def m_step(sigma: Array, shocks: Array, exposure: Array) -> Update:
    """Maximise ``Q``: Equations (2) to (4), or (5) to (7) with expected counts."""
    alpha = shocks / exposure
    return Update(sigma, alpha, pseudo_likelihood(alpha, shocks, exposure))


def pseudo_likelihood(alpha: Array, shocks: Array, exposure: Array) -> Array:
    """Return ``Q``, Equation (1)."""
    return (shocks * np.log(np.where(alpha > 0, alpha, 1)) - alpha * exposure).sum(1)
