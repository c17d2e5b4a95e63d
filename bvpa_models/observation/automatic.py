"""Choose thresholds: ``quantiles="auto"``.

Each column keeps about ``n**(2/3)`` exceedances. That count balances the bias of a body
that is not Pareto against the noise of few rows, and adds no noise of its own.
"""

import numpy as np

from .._typing import Array
from .observing import MIN_EXACT
from .sample import Sample

_FACTOR = 1.15  # which makes it a tenth of 1,500 rows
_FEWEST = 15
JOINT_ROWS = 10
"""So many rows above both thresholds begin to show the dependence."""

_WIDENINGS = 1.25 ** np.arange(5)
"""Under negative dependence few rows are ever above both, so the search must stop."""


def usual_count(n: int) -> float:
    """Return the number of exceedances to aim for."""
    return max(_FACTOR * n ** (2 / 3), _FEWEST)


def automatic_thresholds(sample: Sample, times: float = 1) -> Array:
    """Return thresholds with ``times`` the usual count, or more if few exceed both."""
    x = sample.values
    columns = [np.sort(x[j, sample.uncensored[j]]) for j in (0, 1)]
    sizes = sample.present.sum(axis=1)
    for counts in times * np.outer(_WIDENINGS, [*map(usual_count, sizes)]):
        thresholds = np.array([*map(_leaving, counts, columns, sizes)])
        joint = (x > thresholds[:, None]).all(axis=0).sum()
        if joint >= JOINT_ROWS or (counts >= sizes / 2).any():
            break
    return thresholds


def automatic_corner(sample: Sample, times: float = 1) -> Array:
    """Return thresholds that leave ``times`` the usual count above both at once."""
    x = sample.values
    n, ordered = x.shape[1], np.sort(x)
    lower_rank = np.minimum(*(ordered[j].searchsorted(x[j]) for j in (0, 1)))
    rank = np.sort(lower_rank)[max(n - round(times * usual_count(n)), 0)]
    return ordered[:, max(rank - 1, 0)]


def _leaving(count: float, exact: Array, n: int) -> float:
    """Return the value that leaves ``count`` of the sorted exact values above it.

    It is never below the minimum, so a mass of zeros stays in the body. Counting exact
    values keeps it below any limit.
    """
    # A shape cannot be learnt from a thin slice below many censored values.
    count = max(count, min(n - len(exact), len(exact) / 2))
    threshold = exact[max(len(exact) - 1 - round(count), 0)]
    if np.count_nonzero(exact > threshold) < count / 2:  # it fell on a heap of ties
        threshold = exact[max(exact.searchsorted(threshold) - 1, 0)]
    # Coarse values under a limit can be many, and yet too few of them distinct.
    return min(threshold, np.unique(exact)[-MIN_EXACT - 1 :][0])
