"""One iteration of each algorithm in Section 3 of Dey and Paul (2017).

Each takes the scales and shapes, and returns the next ones with their ``Q``. The steps
are in ``steps``, and ``run`` repeats them.
"""

from ...._typing import Array
from .steps import (
    Data,
    Update,
    e_step,
    expected_counts,
    fixed_point_scales,
    gradient_scales,
    m_step,
    pseudo_likelihood,
)


def algorithm_1(sigma: Array, alpha: Array, data: Data) -> Update:
    """Algorithm 1: the margins' own scales, and the counts observed at them."""
    shocks = e_step(alpha, data.observed_counts)
    return m_step(sigma, shocks, data.start_sums.exposure)


def modified_1(sigma: Array, alpha: Array, data: Data) -> Update:
    """Algorithm 2 (Modified Algorithm 1): the same, with expected counts."""
    shocks = e_step(alpha, expected_counts(alpha, data.start_sums))
    return m_step(sigma, shocks, data.start_sums.exposure)


def modified_2(sigma: Array, alpha: Array, data: Data) -> Update:
    """Algorithm 3 (Modified Algorithm 2): a gradient step moves the scales."""
    sigma = gradient_scales(sigma, alpha, data)
    sums = data.sums(sigma)
    shocks = e_step(alpha, expected_counts(alpha, sums))
    return m_step(sigma, shocks, sums.exposure)


def modified_3(sigma: Array, alpha: Array, data: Data) -> Update:
    """Algorithm 4 (Modified Algorithm 3): a fixed-point step moves the scales."""
    sigma = fixed_point_scales(sigma, alpha, data)
    sums = data.sums(sigma)
    shocks = e_step(alpha, expected_counts(alpha, sums))
    return m_step(sigma, shocks, sums.exposure)


def modified_4_first_loop(sigma: Array, alpha: Array, data: Data) -> Update:
    """Algorithm 5 (Modified Algorithm 4), first loop: the rows are not split again.

    Its second loop is :func:`modified_3`.
    """
    sigma = fixed_point_scales(sigma, alpha, data)
    sums = data.sums(sigma, split_at=data.start_sigma)
    shocks = e_step(alpha, expected_counts(alpha, sums))
    return m_step(sigma, shocks, sums.exposure)


def latent(sigma: Array, alpha: Array, data: Data) -> Update:
    """Our reconstruction of the paper's comparator: the shocks are the missing data."""
    sigma = fixed_point_scales(sigma, alpha, data)
    sums = data.sums(sigma)
    shocks = e_step(alpha, expected_counts(alpha, sums))
    # A shock that was not observed outlives its exposure by 1 / alpha.
    alpha = alpha / (alpha * sums.exposure + 1 - shocks)
    return Update(sigma, alpha, pseudo_likelihood(alpha, shocks, sums.exposure))
