"""Rounded data: put limits, deductibles and thresholds at the edges of the cells.

On a grid of whole numbers, "above 5" means a true value above 5.5, and "5 or more" one
above 4.5. A *cell* is the range of true values that are recorded alike.
"""

from dataclasses import replace

import numpy as np

from .._typing import Array
from .resolution import detect_rounding
from .sample import Sample

_COARSE_SHARE, _COARSE_ERRORS = 0.2, 2
"""A step is coarse from this share of the scale, or so many of its standard errors."""

_ON_GRID = 1e-6
"""How near a point of the grid, in steps, counts as on it."""


def with_rounding(sample: Sample) -> Sample:
    """Recognise a grid, and enter it in the record of how the data were observed."""
    recording, x = sample.recording, sample.values
    columns = list(x)
    if sample.censored is not None:
        columns = [x[j, ~sample.censored[j]] for j in (0, 1)]
    rounding = detect_rounding(columns, sample.tie_tol)
    if rounding is None:
        return replace(sample, recording=replace(recording, rounding=None))
    cell, bias = cell_sizes(sample, rounding.step[:, 0])
    is_coarse = (cell > _COARSE_SHARE) | (bias > _COARSE_ERRORS)
    rounding = rounding._replace(coarse=is_coarse[:, None])

    def moved(part: Array | None) -> Array | None:
        return None if part is None else part.copy()

    caps, truncation, thresholds = map(
        moved, (recording.caps, recording.truncation, recording.thresholds)
    )
    for j in np.flatnonzero(rounding.step[:, 0]):
        step, origin = rounding.step[j, 0], rounding.origin[j, 0]
        coarse, truncated = rounding.coarse[j, 0], recording.has("truncation")[j]
        if truncation is not None and truncated:
            exact = sample.uncensored[j]
            # Rows far above the other deductible are not thinned out by it.
            unselected = (
                x[1 - j] > np.median(x[1 - j])
                if recording.has("truncation")[1 - j]
                else exact
            )
            truncation[j] = _truncation_edges(
                x[j], exact, unselected, truncation[j], step, origin
            )
        if thresholds is not None and (coarse or truncated):
            last = np.floor((thresholds[j] - origin) / step + _ON_GRID)
            thresholds[j] = origin + step * (last + 0.5)
        if caps is not None and coarse:
            caps[j] = _first_point(caps[j], step, origin) - step / 2
    if caps is not None and rounding.coarse.any():
        x = np.minimum(x, caps)
        x.flags.writeable = False
    recording = replace(
        recording,
        caps=caps,
        truncation=truncation,
        thresholds=thresholds,
        rounding=rounding,
    )
    return replace(sample, x=x, recording=recording)


def cell_sizes(sample: Sample, step: Array) -> tuple[Array, Array]:
    """Return each step as a share of the column's scale, and in its standard errors."""
    exact, size = sample.batch.exact[0], np.zeros(2)
    for j in np.flatnonzero(step):
        x = sample.values[j, exact[j]]
        scale = (np.median(x) - x.min()) / np.log(2)  # as for an exponential law
        size[j] = step[j] / max(scale, step[j])
    return size, size * np.sqrt(exact.sum(axis=1))


def _first_point(bound: Array, step: float, origin: float) -> Array:
    """Return the first point of the grid at or above ``bound``."""
    return origin + step * np.ceil((bound - origin) / step - _ON_GRID)


@np.errstate(invalid="ignore")
def _truncation_edges(
    x: Array, exact: Array, unselected: Array, points: Array, step: float, origin: float
) -> Array:
    """Tell from the counts in the first cells which true values were let in."""
    first = _first_point(points, step, origin)
    cells = np.where(exact, np.round((x - first) / step), -1)
    in_first, in_second = (np.count_nonzero(cells == k) for k in (0, 1))
    on_grid = first - points < _ON_GRID * step
    if in_first == 0 and in_second > 0:  # the recorded value had to exceed the point
        return np.where(on_grid, first + step / 2, first - step / 2)
    # Either the recorded value had to reach the point, which fills the first cell, or
    # the true value had to, which fills only the part above the point.
    part = np.minimum((first - points) / step + 0.5, 1)[np.isfinite(points)].mean()
    if _is_partly_filled(cells, part) and _is_partly_filled(cells[unselected], part):
        return np.minimum(points, first)
    return first - step / 2


def _is_partly_filled(cells: Array, part: float) -> bool:
    """Say whether the first cell looks filled to ``part``, rather than in full."""
    in_first, in_second = (int(np.sum(cells == k)) for k in (0, 1))
    decay = 1 + in_second / max(int(np.sum(cells >= 1)), 1)

    def log_likelihood(filled: float) -> float:
        odds = filled * decay ** ((1 + filled) / 2)
        return in_first * np.log(odds) - (in_first + in_second) * np.log1p(odds)

    return log_likelihood(part) > log_likelihood(1)
