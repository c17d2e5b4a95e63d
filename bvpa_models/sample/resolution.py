"""Infer how coarsely a column was rounded."""

import numpy as np

from .._typing import Array

_MISFIT = 0.02
"""How far from a grid, in steps, a value may lie and still count as on it."""


def rounding_error(column: Array, values: Array) -> Array:
    """Bound each value's error from a grid, significant digits and single precision.

    ``values`` are the column's distinct values, sorted.
    """
    size = np.abs(column)
    error = np.maximum(_grid_step(values), _decade(size) * _digit_step(values)) / 2
    with np.errstate(over="ignore"):
        single = (values.astype(np.float32) == values).all()
    return error + single * 2.0**-24 * size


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
