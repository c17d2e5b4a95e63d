"""Notice rows in time order whose large values come in runs."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammainc

from .. import advice
from .._typing import Array
from ..exceptions import MisfitWarning
from ..observation.sample import Sample

_ROWS = 20_000  # the first rows show it
_FAR_LAGS = (20, 23, 27)
_BLOCKS = (7, 14, 30, 60, 120, 365)
_FEWEST_ROWS = 50
_UNLIKELY, _MATTERS = 1e-5, 0.1


def clustered(sample: Sample, x: Array) -> Iterator[Warning]:
    """Warn if a column's large values follow each other more than chance allows."""
    # A row that is repeated in place has a count, and is no run. Dry days are not that.
    recorded = sample.recorded
    is_new = np.r_[True, np.diff(recorded).any(axis=0)]
    is_new |= (recorded == recorded.min(axis=1, keepdims=True)).all(axis=0)
    x, recorded = x[:, is_new], recorded[:, is_new]
    if (
        x.shape[1] < _FEWEST_ROWS
        or not (found := _runs(x[:, :_ROWS]))
        or _is_sorted(recorded[:, :_ROWS])
    ):
        return
    j, share, usual = found
    sizes = [size for size in _BLOCKS if x.shape[1] >= 20 * size] or _BLOCKS[:1]
    enough = (size for size in sizes if not _runs(_maxima(x, size)[:, :_ROWS], 0.01))
    yield MisfitWarning(
        f"Large values of {sample.column(j)} come in runs: {share:.0%} are followed by "
        f"another, against {usual:.0%} by chance. So the rows are not independent, and "
        f"intervals are too short. {advice.block_maxima(next(enough, sizes[-1]))}"
    )


def _runs(x: Array, unlikely: float = _UNLIKELY) -> tuple[int, float, float] | None:
    """Return a column in which the top tenth clusters, with both shares that follow."""
    rank = int(0.9 * x.shape[1])
    for j, large in enumerate(x > np.partition(x, rank)[:, rank, None]):
        count = max(int(large.sum()), 1)
        following, *far = (
            int((large[:-lag] & large[lag:]).sum()) for lag in (1, *_FAR_LAGS)
        )
        # Rows that are grouped by something else are as alike at a distance.
        usual = max(count**2 / len(large), sum(far) / len(far))
        if (
            following - usual > _MATTERS * count
            and gammainc(following, usual) < unlikely
        ):
            return j, following / count, usual / count
    return None


def _is_sorted(x: Array) -> bool:
    """Say whether the rows were sorted by a column or by their sum, even in groups."""
    steps = np.diff(np.vstack([x, x.sum(axis=0)]))
    up, down = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    return bool((np.minimum(up, down) <= 0.1 * (up + down)).any())


def _maxima(x: Array, size: int) -> Array:
    return np.maximum.reduceat(x, np.arange(0, x.shape[1], size), axis=1)
