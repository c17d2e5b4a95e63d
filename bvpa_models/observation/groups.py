"""Sort the rows of a batch, once, by the form of their likelihood."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .batch import Batch
from .competing import cut_short

CHUNK = 2**13
"""Rows at a time, so that a term's many arrays stay in the cache."""

_EXACT, _ABOVE, _BELOW, _BETWEEN, _ANYWHERE = range(5)
_OPEN_BELOW = _BELOW, _ANYWHERE

_FINEST_CELL = 1e-4
"""Far out in a tail, a cell is widened to this share of its value, as the difference
across it would be lost to floating point."""

_WIDE_CELLS = 30
"""Beyond so many cells from the lowest, a cell's midpoint stands for it."""

Ends = tuple[Array | None, ...]


class Group(NamedTuple):
    """Rows whose columns were observed alike. Arrays have the shape ``(batch, rows)``.

    Attributes
    ----------
    exact
        Which columns are exact. Their values are in ``low``.
    low, high, truncation
        Each column's interval and truncation point, or None for no bound.
    rows
        Where each row stands in its sample.
    weights
        How many rows each stands for, or None if all are 1. A sample with fewer such
        rows than the others is filled up with rows of weight 0.
    """

    exact: tuple[bool, ...]
    low: Ends
    high: Ends
    truncation: Ends
    rows: Array
    weights: Array | None

    def converted(self, convert: Callable[[int, Array], Array]) -> "Group":
        """Apply ``convert(j, x)`` to every bound of each column ``j``."""
        low, high, truncation = (
            tuple(None if x is None else convert(j, x) for j, x in enumerate(ends))
            for ends in (self.low, self.high, self.truncation)
        )
        return self._replace(low=low, high=high, truncation=truncation)

    def take(self, samples: Array) -> "Group":
        """Select some of the samples."""
        if len(samples) == len(self.rows):
            return self
        weights = None if self.weights is None else self.weights[samples]
        chosen = self.converted(lambda _, x: x[samples])
        return chosen._replace(rows=self.rows[samples], weights=weights)

    def of(self, table: Array) -> Array:
        """Return these rows of a table ``(n, k)``; once, if the samples agree."""
        rows = self.rows[:1] if (self.rows == self.rows[:1]).all() else self.rows
        return table.take(rows, axis=0)

    def weighted(self, terms: Array) -> Array:
        """Multiply terms by their rows' weights."""
        if self.weights is None:
            return np.broadcast_to(terms, (len(terms), *self.rows.shape))
        return np.where(self.weights > 0, terms * self.weights, 0)


def group_rows(
    data: Batch,
    cells: Array | None = None,
    merge: bool = True,
    open_below: bool = False,
) -> list[Group]:
    """Divide the rows. ``cells`` flags the rounded values that count as intervals.

    With ``merge``, rows that have no exact value and the same bounds are counted once.
    With ``open_below``, a column's lowest cell takes in all that lies below it.
    """
    low, high, exact = intervals(data, cells, open_below)
    truncation, weights = data.recording.truncation, data.weights
    truncated, groups = data.recording.has("truncation"), []
    merge = merge and not data.recording.covariates
    merge = merge and (truncation is None or truncation.shape[1] == 1)
    for kinds, members in _by_kind(low, high, exact, weights):
        rows, counts = _positions(members, weights)
        if merge and _EXACT not in kinds:
            keys = [
                low[:, j] for j, kind in enumerate(kinds) if kind not in _OPEN_BELOW
            ]
            rows, counts = _distinct(rows, counts, keys)
        is_every_row = counts is None and rows.shape == members.shape
        for part in _chunks(*rows.shape):
            pick = partial(_pick, rows[:, part], part if is_every_row else None)
            lows, highs, points = [], [], []
            for j, kind in enumerate(kinds):
                lows.append(None if kind in _OPEN_BELOW else pick(low[:, j]))
                highs.append(pick(high[:, j]) if kind in (_BELOW, _BETWEEN) else None)
                points.append(
                    pick(truncation[j])
                    if truncation is not None and truncated[j]
                    else None
                )
            is_exact = tuple(kind == _EXACT for kind in kinds)
            shares = None if counts is None else counts[:, part]
            ends = tuple(lows), tuple(highs), tuple(points)
            groups.append(Group(is_exact, *ends, rows[:, part], shares))
    return groups


def _pick(rows: Array, run: slice | None, table: Array) -> Array:
    """Take each sample's ``rows`` of a table: quickly, if they are one ``run``."""
    table = np.broadcast_to(table, (len(rows), table.shape[-1]))
    if table.shape[1] == 1:
        return table
    return np.take_along_axis(table, rows, 1) if run is None else table[:, run]


def intervals(
    data: Batch, cells: Array | None, open_below: bool
) -> tuple[Array, Array, Array]:
    """Return each value's lower and upper end, and whether it is exact."""
    recording, low, exact = data.recording, data.x, data.exact
    high, threshold = np.broadcast_to(np.inf, low.shape), recording.thresholds
    if cells is not None and recording.rounding is not None:
        step, origin, offset, _ = recording.rounding
        in_cells = np.c_[cells.any(axis=(0, 2))]
        shift = np.where(in_cells, offset, 0)
        # A flag is raised by the true value, and a limit by the recorded one.
        low = np.where(exact, low - shift, low if recording.cap_laws else low - shift)
        half = np.maximum(step, _FINEST_CELL * (low - origin)) / 2
        high = np.where(cells, low + half, np.inf)
        low, exact = np.where(cells, low - half, low), exact & ~cells
        if any(recording.ended):  # it outlasted the cell of the other's failure
            stopped = cut_short(data.x, ~data.exact) & cells[:, ::-1]
            low = np.where(stopped, high[:, ::-1], low)
        if open_below:
            lowest = cells & (data.x == data.minima()[..., None])
            low = np.where(lowest, -np.inf, low)
        if threshold is not None:
            edge = recording.rounding.upper_edge(threshold)
            threshold = np.where(in_cells, edge - shift, threshold)
    if threshold is not None:
        low = np.where(data.below, -np.inf, low)
        high = np.where(data.below, threshold, high)
    if data.gap_weights is not None:
        low = np.where(data.present, low, -np.inf)
    if recording.truncation is not None:
        low = np.maximum(low, recording.truncation)
    return low, high, exact


def _by_kind(
    low: Array, high: Array, exact: Array, weights: Array | None
) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each combination of the columns' kinds, with the flags of its rows."""
    batch, width, n = low.shape
    if weights is None and exact.all():
        yield (_EXACT,) * width, np.ones((batch, n), bool)
        return
    kinds = np.full(low.shape, _ABOVE, np.int8)
    kinds[high < np.inf] = _BETWEEN
    kinds[low == -np.inf] = _BELOW
    kinds[(low == -np.inf) & (high == np.inf)] = _ANYWHERE
    kinds[exact] = _EXACT
    # One number in base 5 stands for a row's kinds, and 25 for a row with no weight.
    codes = kinds[:, 0] if width == 1 else 5 * kinds[:, 0] + kinds[:, 1]
    counted = codes if weights is None else np.where(weights > 0, codes, 25)
    for code in np.flatnonzero(np.bincount(counted.ravel())[:25]).tolist():
        yield divmod(code, 5)[-width:], counted == code


def _positions(members: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Return the flagged rows of each sample, filled up to one length, and weights."""
    if weights is None and members.all():
        return np.broadcast_to(np.arange(members.shape[1]), members.shape), None
    counts = np.count_nonzero(members, axis=1)
    used = np.arange(counts.max()) < counts[:, None]
    rows = np.repeat(members.argmax(axis=1)[:, None], used.shape[1], axis=1)
    rows[used] = np.nonzero(members)[1]
    if weights is None:
        return rows, None if used.all() else used.astype(float)
    return rows, np.where(used, np.take_along_axis(weights, rows, 1), 0)


def _distinct(
    rows: Array, weights: Array | None, keys: list[Array]
) -> tuple[Array, Array]:
    """Keep one of the rows that agree in all ``keys``, with their total weight."""
    weights = np.ones(rows.shape) if weights is None else weights
    table = np.array([np.take_along_axis(key, rows, 1) for key in keys])
    if not keys or (table == table[..., :1]).all():
        return rows[:, :1], weights.sum(axis=1, keepdims=True)
    order = np.lexsort(table)
    table = np.take_along_axis(table, order[None], 2)
    is_new = np.ones(rows.shape, bool)
    is_new[:, 1:] = (table[..., 1:] != table[..., :-1]).any(axis=0)
    slots = np.arange(len(rows))[:, None], is_new.cumsum(axis=1) - 1
    kept = np.repeat(rows[:, :1], slots[1].max() + 1, axis=1)
    kept[slots] = np.take_along_axis(rows, order, 1)
    totals = np.zeros(kept.shape)
    np.add.at(totals, slots, np.take_along_axis(weights, order, 1))
    return kept, totals


def _chunks(batch: int, rows: int) -> list[slice]:
    size = max(CHUNK // batch, 1)
    count = -(-rows // size)
    return [slice(k * rows // count, (k + 1) * rows // count) for k in range(count)]


def wide_cells(data: Batch) -> Array | None:
    """Flag the rounded values whose cells are too wide for a midpoint to serve."""
    rounding, coarse = data.recording.rounding, data.recording.coarse
    if rounding is None or not coarse.any():
        return None
    lowest = np.where(data.exact, data.x, np.inf).min(axis=-1, keepdims=True)
    near = data.x < lowest + (_WIDE_CELLS - 0.5) * rounding.step
    return data.exact & coarse[:, None] & near


def log_cell_widths(data: Batch) -> Array | float:
    """Return what turns one sample's probabilities of cells into mean densities."""
    cells, rounding = wide_cells(data), data.recording.rounding
    if cells is None or rounding is None:
        return 0.0
    logs = np.log(np.where(cells[0], rounding.step, 1)).sum(axis=0)
    return logs if data.weights is None else logs * data.weights[0]
