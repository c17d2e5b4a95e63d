"""The steps of the EM. Equation numbers are those of Dey and Paul (2017).

Counts and sums are divided by ``n`` throughout. Arrays have one row for each sample.
"""

from typing import NamedTuple

import numpy as np

from ...._typing import Array
from ..closed_form import smaller_level
from ..kernel import SIGMA, margin_shapes
from ..scale import mean_log, mean_ratio, sum_of_logs
from ..spec import ShockSpec


class Update(NamedTuple):
    """The scales and shapes after an iteration, and the pseudo-likelihood there."""

    sigma: Array
    alpha: Array
    q: Array


class Sums(NamedTuple):
    """What an iteration needs of the data, at given scales.

    ``exposure`` holds the denominators of (2) to (7): the means of ``max(y_1, y_2)``,
    ``y_1`` and ``y_2``. ``exact`` holds the shares of ``min(y_1, y_2)``, ``y_1`` and
    ``y_2`` that are not censored, which in the paper are all 1.
    """

    exposure: Array
    exact: Array


class Data(NamedTuple):
    """The samples, with the start's scales and the sums and counts there."""

    spec: ShockSpec
    excess: Array
    censored: Array | None
    start_sigma: Array
    start_sums: Sums
    observed_counts: Array

    def take(self, rows: Array) -> "Data":
        """Select some of the samples."""
        return Data(
            self.spec,
            self.excess[rows],
            None if self.censored is None else self.censored[rows],
            self.start_sigma[rows],
            Sums(*(part[rows] for part in self.start_sums)),
            self.observed_counts[rows],
        )

    def sums(self, sigma: Array, split_at: Array | None = None) -> Sums:
        """Return the sums, with the rows split at other scales if those are given."""
        sums = sums_at(self.excess, self.censored, sigma)
        if split_at is not None:
            z, old = (self.excess / scales[..., None] for scales in (sigma, split_at))
            larger = np.where(old[:, 0] < old[:, 1], z[:, 1], z[:, 0])
            sums.exposure[:, 0] = sum_of_logs(1 + larger) / z.shape[-1]
        return sums


def sums_at(excess: Array, censored: Array | None, sigma: Array) -> Sums:
    """Split the rows at the scales ``sigma``, and add them up."""
    logs = mean_log(excess, sigma)
    smaller, seen = smaller_level(excess, sigma, censored)
    exact = np.ones_like(logs)
    if censored is not None:
        exact -= censored.mean(axis=-1)
        # The minimum cannot end at a lower rate than either column does.
        seen = np.maximum(seen, (exact / logs).max(axis=1) * smaller)
    return Sums(
        np.column_stack([logs.sum(axis=1) - smaller, logs]),
        np.column_stack([seen, exact]),
    )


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
    shapes, ratios = margin_shapes(alpha), mean_ratio(data.excess, sigma)
    exact, of_exact = data.start_sums.exact[:, 1:], ratios
    if data.censored is not None:
        of_exact = mean_ratio(np.where(data.censored, 0, data.excess), sigma)
    factor = pool(shapes * ratios + of_exact, data.spec) / pool(exact, data.spec)
    return np.where(data.spec.free[SIGMA], factor, 1)


def pool(pairs: Array, spec: ShockSpec) -> Array:
    """Give both columns their mean, if they have a common scale."""
    return (pairs + pairs[..., ::-1]) / 2 if spec.common else pairs


def expected_counts(alpha: Array, sums: Sums) -> Array:
    """Return the expected counts of Section 3.2, which (5) to (7) use."""
    first = sums.exact[:, :1] * alpha / alpha.sum(axis=1, keepdims=True)
    return np.hstack([first, sums.exact[:, 1:] - margin_shapes(first)])


def e_step(alpha: Array, counts: Array) -> Array:
    """Return how often each shock was observed: the numerators of (2) to (7).

    Censoring can hide a row's later value. So ``m1`` counts the later values seen in
    group 1, and ``m2`` in group 2. In the paper they are ``n1`` and ``n2``.
    """
    (alpha0, alpha1, alpha2), (n0, n1, n2, m2, m1) = alpha.T, counts.T
    # The later value of an off-line row came from the common shock or from its own.
    u1, u2 = alpha0 / (alpha0 + alpha2), alpha2 / (alpha0 + alpha2)
    w1, w2 = alpha0 / (alpha0 + alpha1), alpha1 / (alpha0 + alpha1)
    return np.array([n0 + u1 * m1 + w1 * m2, n1 + w2 * m2, n2 + u2 * m1]).T


def m_step(sigma: Array, shocks: Array, exposure: Array) -> Update:
    """Maximise ``Q``: Equations (2) to (4), or (5) to (7) with expected counts."""
    alpha = shocks / exposure
    return Update(sigma, alpha, pseudo_likelihood(alpha, shocks, exposure))


def pseudo_likelihood(alpha: Array, shocks: Array, exposure: Array) -> Array:
    """Return ``Q``, Equation (1)."""
    return (shocks * np.log(np.where(alpha > 0, alpha, 1)) - alpha * exposure).sum(1)
