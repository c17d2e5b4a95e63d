"""Fixed, weighted points that stand for a distribution, far into its tails.

Column 1's cumulative hazard, and column 2's given it, are independent standard
exponentials. Scrambled Sobol points are placed on both under a law that reaches
further, and weighted by the ratio of the densities.
A distribution turns them into rows.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from .._typing import Array

_FAR, _NEAR = 0.12, 20
_SHARES = np.array([[0.37, 0.38, 0.1, 0.15], [0.45, 0.45, 0.1, 0]])
"""For each hazard, that law mixes the true one, exponentials with those two rates,
and the far one's mirror image, where negative dependence puts column 2's far tail."""
POINTS = {False: 2**16, True: 2**12}
"""The number of points, and that for a rough figure: one draw of an interval."""
_IN_ALL = {False: 2**20, True: 2**14}  # shared between lines of terms, or a book's rows
_IN_A_LINE = {False: 256, True: 64}  # at least, if a condition holds within each
_MOST, LARGEST, _DEDUCTIBLES, _LONG_RUN = 2**23, 1e100, 40, 256


class Points(NamedTuple):
    """Rows ``(2, m)`` with their weights, and the line of the terms that each has.

    A point's ``depth`` says how far out it lies, as minus the log of a chance.
    """

    x: Array
    weights: Array
    depth: Array
    lines: Array

    @classmethod
    def joined(cls, parts: Iterable["Points"]) -> "Points":
        """Put the points of a mixture's parts together."""
        return cls(*map(np.hstack, zip(*parts, strict=True)))


@cache
def _base() -> tuple[Array, Array, Array]:
    """Return the two hazards of every point, the weights and the depths."""
    tails = qmc.Sobol(2, rng=0).random(POINTS[False]).T + 2.0**-31
    table = np.geomspace(1e-80, 200, 100_000)
    survival = np.exp(-np.outer([1, _FAR, _NEAR], table))
    survival = _SHARES @ np.vstack([survival, 1 - (-np.expm1(-table)) ** _FAR])
    y = np.array([np.interp(-tails[j], -survival[j], np.log(table)) for j in (0, 1)])
    y = np.exp(y)
    below = -np.expm1(-y)
    ratios = [1 + 0 * y, *(rate * np.exp((1 - rate) * y) for rate in (_FAR, _NEAR))]
    ratios = np.einsum("jk,kjm->jm", _SHARES, [*ratios, _FAR * below ** (_FAR - 1)])
    return y, 1 / ratios.prod(axis=0), y.sum(axis=0) - np.log(below[0])


def run_sizes(shares: Array, rough: bool, is_conditional: bool = False) -> Array:
    """Share out points between lines or rows. A power of 2 of them is spread evenly."""
    least = _IN_A_LINE[rough] if is_conditional else 1
    least = min(max(least, _IN_ALL[rough] // (4 * len(shares))), POINTS[rough])
    sizes = np.clip(shares * _IN_ALL[rough], least, POINTS[rough])
    if sizes.sum() > _MOST:
        raise ValueError(
            f"terms has {len(shares):,} distinct lines, which is too many to apply. "
            "Round its values, so that lines repeat."
        )
    return 2 ** np.round(np.log2(sizes)).astype(int)


def in_runs(
    to_rows: Callable[[Array], Array], shares: Array, sizes: Array, skip: int = 0
) -> Points:
    """Give each line a run of the points, weighing as much as its share.

    The runs follow one another, so that their errors partly cancel.
    """
    (hazards, weights, depth), count = _base(), min(sizes.sum(), POINTS[False])
    first = (skip + np.arange(count)) % POINTS[False]
    at, lines = np.arange(sizes.sum()) % count, np.arange(len(sizes)).repeat(sizes)
    x = np.clip(to_rows(hazards[:, first]), -LARGEST, LARGEST)
    weights = weights[first][at]
    # Dividing a short run by its own total would bias it towards the far points.
    totals = np.where(sizes >= _LONG_RUN, np.bincount(lines, weights), sizes)
    weights *= (shares / totals)[lines]
    weights *= shares.sum() / weights.sum()
    # A point that had to be cut short counts as outermost, so a mean on it warns.
    depth = np.where((np.abs(x) == LARGEST).any(axis=0), np.inf, depth[first])
    return Points(x[:, at], weights, depth[at], lines)


def passing_chances(points: Points, truncation: Array) -> Array:
    """Return each point's chance of being recorded, given recorded rows' truncation.

    A deductible that the share ``p`` of rows passes is ``1 / p`` times as common among
    all rows as among the recorded ones.
    """
    some = np.arange(1, 2 * _DEDUCTIBLES, 2) * truncation.shape[1] // (2 * _DEDUCTIBLES)
    limits, counts = np.unique(truncation[:, some], axis=1, return_counts=True)
    passes = (points.x[0] > limits[0, :, None]) & (points.x[1] > limits[1, :, None])
    common = counts * points.weights.sum() / np.maximum(passes @ points.weights, 1e-300)
    return common @ passes / common.sum()
