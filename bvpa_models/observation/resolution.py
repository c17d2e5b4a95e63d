"""Infer how coarsely a column was rounded."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._typing import Array

_MISFIT = 0.02
"""How far from a grid, in steps, a value may lie and still count as on it."""


class Rounding(NamedTuple):
    """Grids through ``origin``, each part of shape ``(2, 1)``; a step of 0 is no grid.

    A value plus ``offset`` is recorded as the nearest point. So an offset of half a
    step rounds up, as when a lifetime is counted in days begun. ``coarse`` flags the
    columns in which taking the values as exact would bias a fit.
    """

    step: Array
    origin: Array
    offset: Array
    coarse: Array

    def apply(self, x: Array) -> Array:
        """Round values of shape ``(..., 2, n)``."""
        step = np.where(self.step > 0, self.step, 1)
        cells = np.round((x + self.offset - self.origin) / step)
        return np.where(self.step > 0, self.origin + step * cells, x)

    def upper_edge(self, x: Array) -> Array:
        """Return the true values below which the recorded ones are ``x`` or less."""
        cells = np.floor(
            (x - self.origin) / np.where(self.step > 0, self.step, 1) + 1e-6
        )
        return np.where(self.step > 0, self.origin + self.step * (cells + 0.5), x)

    def lowest_cells(self, x: Array, start: Array) -> Array:
        """Count each column's values in the cell at ``start``, and in the next."""
        counts = np.zeros((2, 2), int)
        for j in np.flatnonzero(self.step[:, 0]):
            cells = np.round((x[j] - start[j]) / self.step[j, 0])
            counts[:, j] = np.count_nonzero(cells == 0), np.count_nonzero(cells == 1)
        return counts

    def from_known(self, x: Array, mu: Array) -> "Rounding":
        """Tell the direction of rounding, by the counts just above known locations.

        A direction says where the cells end, and so how much of each lies above the
        location. If that is a point of the grid, its cell is empty for values rounded
        up, half full for the nearest point, and full for down. If it lies midway, as
        when intervals are coded by their midpoints, the nearest point fills the cell.
        Up or down must win by 4 in log-likelihood, or odds of 55.

        A Pareto density falls at ``1 + gamma`` times its hazard. A typical ``gamma`` of
        0.4 stands in for the one that has not yet been fitted.
        """
        known = ~np.isnan(mu) & (self.step[:, 0] > 0)
        step, origin = self.step[:, 0], self.origin[:, 0]
        gap = np.zeros(2)  # from the location to the first point, in steps
        gap[known] = np.round((origin - mu)[known] / step[known], 6) % 1
        first, second = self.lowest_cells(x, mu + gap * step)[:, known]
        if not second.any():
            return self

        at_risk = np.isfinite(x[known]).sum() - first.sum() + 1
        decay = -1.4 * np.log1p(-second.sum() / at_risk)

        def log_likelihood(offset: float) -> float:
            ends = np.maximum(gap[known] - offset + np.c_[[-0.5, 0.5, 1.5]], 0)
            below = -np.expm1(-decay * ends)
            return xlogy([first, second], np.diff(below, axis=0) / below[-1]).sum()

        best = max(0.5, -0.5, key=log_likelihood)
        wins = log_likelihood(best) > log_likelihood(0) + 4
        return self._replace(offset=best * self.step) if wins else self

    def from_fitted(self, x: Array, mu: Array, free: Array) -> "Rounding":
        """Place the grid so that a law from ``mu`` fills its first cell as x does."""
        least = np.nanmin(x, axis=1)
        first, second = self.lowest_cells(x, least)
        if np.ptp(mu) == 0 and np.ptp(least) == 0:  # equal values must round alike
            first, second = first.sum(), second.sum()
        filled = np.minimum((first + 1) / (second + 2), 1)
        offset = least - mu + self.step[:, 0] * (0.5 - filled)
        moves = free & (self.step[:, 0] > 0)
        return self._replace(offset=np.where(moves, offset, self.offset[:, 0])[:, None])


def detect_rounding(
    columns: list[Array], tie_tol: tuple[float, ...] | None
) -> Rounding | None:
    """Return the columns' grids, if they are coarse enough to make chance ties."""
    if tie_tol is not None and not any(tie_tol):
        return None
    steps, origins, crowding = np.zeros((3, 2, 1))
    for j, column in enumerate(columns):
        some = np.sort(column[:: 1 + len(column) // 20_000])
        values = some[np.r_[True, np.diff(some) > 0]]
        # Rounding that matters repeats values; that is quicker to see than a grid.
        if len(values) < len(some) and (step := _grid_step(values)):
            # Wide gaps measure the step more exactly than the narrowest do.
            span = values[len(values) // 2] - values[0]
            step = float(f"{span / max(round(span / step), 1):.12g}")
            if step and np.abs((values - values[0]) / step % 1 - 0.5).mean() > 0.45:
                steps[j], origins[j] = step, values[0]
                crowding[j] = len(column) * step / max(np.median(some) - some[0], step)
    # About a third of that many rows of an independent sample would tie.
    if crowding.max() < 0.5:
        return None
    return Rounding(steps, origins, np.zeros((2, 1)), np.zeros((2, 1), bool))


def rounding_error(column: Array, values: Array) -> Array:
    """Bound each value's error from a grid, significant digits and single precision.

    ``values`` are the column's distinct values, sorted.
    """
    size = np.abs(column)
    error = np.maximum(_grid_step(values), _decade(size) * _digit_step(values)) / 2
    with np.errstate(over="ignore"):
        single = (values.astype(np.float32) == values).all()
    return error + 2.0**-24 * size if single else error


def last_digits(column: Array) -> Array | None:
    """Return each value's last digit, if the column has at most three significant ones.

    Small whole numbers have as few, but lie on one grid and so do not count.
    """
    size = np.maximum(np.abs(column), 1e-300)
    if not _on_grid(100 * size[:20] / _decade(size[:20])):  # which spares the sort
        return None
    values = np.unique(column)
    if len(values) < 2 or (step := _digit_step(values)) < 0.005:
        return None
    units = step * _decade(size)
    if not _on_grid(size / units) or units.max() < 1.5 * _grid_step(values):
        return None
    return np.round(size / units) % 10


def has_few_digits(x: Array) -> bool:
    """Say whether either column has at most three significant digits."""
    return any(last_digits(column) is not None for column in x)


def _on_grid(steps: Array) -> Array:
    return np.abs(steps - np.round(steps)).max(axis=-1) < _MISFIT


def _decade(size: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 10.0 ** np.floor(np.log10(size))


def _grid_step(values: Array) -> float:
    """Return the spacing of the grid that sorted values lie on, or 0."""
    # Judged from gaps, so that a shift or a change of currency does not hide it.
    gaps = np.sort(np.diff(values))[:40]
    if len(gaps) < 4:
        return 0
    decimal = _decade(gaps[0]) / 10.0 ** np.arange(9)
    steps = np.concatenate([gaps[0] / np.arange(1, 201), decimal])
    return steps[_on_grid(gaps / steps[:, None])].max(initial=0)


def _digit_step(values: Array) -> float:
    """Return ``10**(1 - k)`` if sorted values have ``k`` significant digits, or 0."""
    values = values[values != 0]
    values = values[:: 1 + len(values) // 200]
    steps = 10.0 ** -np.arange(13)
    units = _decade(np.abs(values)) * steps[:, None]
    # Values that differ only far beyond their leading digits are not round.
    apart = (np.diff(values) > np.minimum(units[:, 1:], units[:, :-1]) / 2).all(axis=1)
    return steps[apart & _on_grid(values / units)].max(initial=0)
