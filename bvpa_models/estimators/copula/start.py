"""The locations, and a start for the other parameters, from the data alone."""

import numpy as np

from ..._typing import Array
from ...sample.design import Batch

_ROWS = 2000


def locate(data: Batch) -> Array:
    """Put each location a little below its column's minimum.

    At the minimum itself, a copula's density can vanish or blow up. The offset is half
    of the mean spacing in the lowest quarter of the values, for each row at the
    minimum.
    """
    x, least = np.sort(data.x), data.minima()[..., None]
    before, passed = (x < least).sum(axis=-1), (x <= least).sum(axis=-1)
    n = x.shape[-1]
    quarter = np.minimum(passed + (n - passed) // 4, n - 1)
    distance = np.take_along_axis(x, quarter[..., None], -1) - least
    share = (passed - before) / np.maximum(quarter - before, 1)
    return np.minimum(
        least - distance * share[..., None] / 2, np.nextafter(least, -np.inf)
    )[..., 0]


def off_the_edge(data: Batch, mu: Array) -> Batch:
    """Move exact values that equal their location halfway to the next value.

    That is for the copula's sake alone: see ``pieces.back_to_the_edge``.
    """
    at_edge = data.x == mu[..., None]
    if not at_edge.any():
        return data
    following = np.where(data.x > mu[..., None], data.x, np.inf).min(axis=-1)
    moved = np.where(at_edge & data.exact, (mu + following)[..., None] / 2, data.x)
    return Batch(moved, data.censored, data.design)


@np.errstate(all="ignore")
def rough_margin(excess: Array, exact: Array, entry: Array) -> tuple[float, float]:
    """Return one column's scale and shape, from a grid over their ratio.

    Given ``gamma / scale``, the best ``gamma`` is the mean of ``log1p(excess * that)``.
    """
    top, rows = excess.max(), np.flatnonzero(excess > 0)
    rows = rows[:: 1 + len(rows) // _ROWS]
    excess, exact, entry = (
        excess[rows],
        exact[rows],
        np.broadcast_to(entry, excess.shape)[rows],
    )
    events, unit = max(exact.sum(), 1), np.exp(np.log(excess).mean())
    reach = np.log(top / unit)
    ratios = (
        np.expm1(
            np.r_[
                -8,
                -5,
                -3,
                -2,
                -1,
                np.linspace(-0.3, reach + 1, 8),
                reach + 3,
                reach + 6,
            ]
        )
        / top
    )
    logs = np.log1p(np.outer(ratios, excess))
    gamma = logs.sum(axis=1) / events
    if entry.max() > 0:
        gamma -= np.log1p(np.outer(ratios, np.maximum(entry, 0))).sum(axis=1) / events
    value = np.log(ratios / gamma) - logs @ exact / events
    best = np.where((gamma > -1) & np.isfinite(value), value, -np.inf).argmax()
    return gamma[best] / ratios[best], gamma[best]


def rough_link(x: Array) -> float:
    """Guess any copula's link from the rank correlation of one sample."""
    x = x[:, :: 1 + x.shape[1] // _ROWS]
    ranks = [np.sort(column).searchsorted(column) for column in x]
    with np.errstate(all="ignore"):
        return float(0.8 * np.arctanh(0.9999 * np.nan_to_num(np.corrcoef(ranks)[0, 1])))
