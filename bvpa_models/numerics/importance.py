"""Draw from a density by adaptive importance sampling (Cornuet and others 2012).

Each round proposes points from a multivariate t distribution, with the weighted mean
and covariance of all the rounds before. Every point is weighed against the mixture of
all the proposals, so that none is wasted and no weight can be huge by bad luck alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array

_MOST_ROUNDS = 12
_WIDER = 2
"""A proposal's covariance is larger by this over the dimension, to reach a long tail.
Without that, a 97.5% bound from 15 values can be a 94% one."""

_DEGREES = 6  # and one more for each dimension, as weights spread with it


def sample(
    log_density: Callable[[Array], Array],
    centre: Array,
    covariance: Array,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Return ``size`` equally likely points, and their effective number.

    The rounds stop when that number is nearly half of ``size``.
    """
    proposals, points, logs = [], np.empty((0, len(centre))), np.empty(0)
    # Coordinates in which the first proposal is standard keep the matrices well scaled.
    root, mean, spread = np.linalg.cholesky(covariance), 0 * centre, np.eye(len(centre))
    for _ in range(_MOST_ROUNDS):
        proposals.append(
            stats.multivariate_t(
                mean, spread * (1 + _WIDER / len(centre)), _DEGREES + len(centre)
            )
        )
        new = _draw(proposals[-1], size // 2, rng)
        points, logs = (
            np.vstack([points, new]),
            np.r_[logs, log_density(centre + new @ root.T)],
        )
        if np.isinf(logs).all():
            return np.empty((0, len(centre))), 0.0
        ratios = logs - np.logaddexp.reduce([one.logpdf(points) for one in proposals])
        weights = np.exp(ratios - ratios.max())
        if (effective := weights.sum() ** 2 / (weights @ weights)) >= 0.45 * size:
            break
        # Capping the weights keeps a few points from deciding the next proposal alone.
        capped = np.minimum(weights, np.sort(weights)[-5 * len(centre) :][0] + 1e-300)
        mean = np.average(points, axis=0, weights=capped)
        found = np.atleast_2d(np.cov(points.T, aweights=capped, bias=True))
        trust = 1 / (1 + 3 * len(centre) / max(effective, 5 * len(centre)))
        spread = trust * found + (1 - trust) * spread
    total = np.cumsum(weights)
    chosen = total.searchsorted((np.arange(size) + 0.5) / size * total[-1])
    return centre + points[rng.permutation(chosen)] @ root.T, float(effective)


def _draw(proposal: Any, size: int, rng: np.random.Generator) -> Array:
    """Draw by Cholesky's factor, which unlike SciPy's is the same on every machine."""
    normal = rng.standard_normal((size, proposal.dim))
    spread = np.sqrt(rng.chisquare(proposal.df, (size, 1)) / proposal.df)
    return proposal.loc + normal @ np.linalg.cholesky(proposal.shape).T / spread
