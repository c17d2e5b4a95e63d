"""Find the singular line in one sample, or establish that it holds none.

A fixed number of anchor rows each cost one sort, so the search is O(n log n). The best
candidates are fitted to all rows, and must then beat chance and every rival line.
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import bdtrc

from .._typing import Array
from ..numerics.limits import EPS
from .line_ties import tied_diagonal, tied_digits
from .resolution import detect_rounding, has_few_digits, rounding_error
from .sample import Sample

MIN_LINE_ROWS = 5
"""Fewer distinct rows than this are a stray tie, however exact."""

_LEVEL = 0.05
_ANCHORS = 16
_SEARCH_ROWS, _TAIL_ROWS, _DIGIT_ROWS = 2000, 500, 1000
_SLACK = 1.25  # the fitted line is itself a little off


class Line(NamedTuple):
    """A line through ``point`` with ``slope``, and the rows that lie on it.

    ``error`` bounds each value's rounding; ``by_chance`` is how many off-line rows
    are expected to lie that close to the line.
    """

    point: Array
    slope: float
    rows: Array
    error: Array
    by_chance: float = 0.0


_FOUND: WeakKeyDictionary[Sample, Line | None] = WeakKeyDictionary()


def line_of(sample: Sample) -> Line | None:
    """Return the line among a sample's exact rows, searching only once."""
    if sample not in _FOUND:
        given = None if sample.tie_tol is None else np.array(sample.tie_tol)
        x = sample.values[:, sample.exact_rows]
        _FOUND[sample] = find_line(x, given) if x.shape[1] >= MIN_LINE_ROWS else None
    return _FOUND[sample]


def find_line(x: Array, tie_tol: Array | None = None) -> Line | None:
    """Search a sample of shape ``(2, n)``; ``tie_tol`` overrides the inferred error."""
    grid = detect_rounding(list(x), None if tie_tol is None else tuple(tie_tol))
    first, second = (0, 0) if grid is None else grid.step[:, 0]
    if (
        first
        and np.isclose(first, second, rtol=1e-6, atol=0)
        and (ties := tied_diagonal(x, first))
    ):
        rows, by_chance = ties
        return Line(
            x[:, rows.argmax()], 1.0, rows, np.full(x.shape, first / 1000), by_chance
        )
    if tie_tol is None and has_few_digits(x):
        line = _among_few_digits(x)
    else:
        line = _search(x, tie_tol)
    return line if grid is None else line or _from_the_tail(x, tie_tol)


def _among_few_digits(x: Array) -> Line | None:
    """Search values whose rounding grows with their size, as people report amounts."""
    if ties := tied_digits(x):
        rows, by_chance = ties
        error = np.full(x.shape, np.diff(np.unique(x)).min() / 1000)
        if rows.mean() > 0.2 or not _round_proportions(x, rows):
            return Line(x[:, rows].min(axis=1), 1.0, rows, error, by_chance)
    # Many rows would fill every point near the line, so an even spread stands in.
    some = np.lexsort(x[::-1])[_spread(x.shape[1], min(x.shape[1], _DIGIT_ROWS))]
    line = _search(x[:, some], None, thorough=True)
    if line is None:
        return _search(x, None) if len(some) < x.shape[1] else None
    error = _SLACK * np.array([rounding_error(c, np.unique(c)) for c in x])
    line = line._replace(error=error + 64 * EPS * np.abs(x))
    return _with_all_rows(x, refit(x, line._replace(rows=_distance(x, line) <= 1)))


def _round_proportions(x: Array, tied: Array) -> bool:
    """Say whether another exact ratio has a quarter as many rows as the ties."""
    rest = x[:, ~tied & (x != 0).all(axis=0)]
    counts = np.unique((rest[1] / rest[0]).round(9), return_counts=True)[1]
    return bool(4 * (counts.max(initial=0) - 2) >= tied.sum() - 2)


def _from_the_tail(x: Array, tie_tol: Array | None) -> Line | None:
    """Search the largest rows, as many small ones fill every point of a grid."""
    if x.shape[1] <= 2 * _TAIL_ROWS:
        return None
    height = np.minimum(*(np.sort(column).searchsorted(column) for column in x))
    tail = height >= np.partition(height, -_TAIL_ROWS)[-_TAIL_ROWS]
    line = _search(x[:, tail], tie_tol)
    if line is None:
        return None
    error = np.repeat(line.error.min(axis=1, keepdims=True), x.shape[1], axis=1)
    return _with_all_rows(x, line._replace(error=error))


def _with_all_rows(x: Array, line: Line) -> Line:
    """Count the rows on a line that was found among some of them."""
    distance = _distance(x, line)
    return line._replace(
        rows=distance <= 1, by_chance=float(((distance > 1) & (distance <= 2)).sum())
    )


def _search(x: Array, tie_tol: Array | None, thorough: bool = False) -> Line | None:
    corner = x.min(axis=1, keepdims=True)
    values = [np.unique(column) for column in x]
    # The lower quartile, since heavy tails drag any mean far from the bulk.
    unit = np.array([[v[(len(v) + 2) // 4] - v[0]] for v in values])
    if not unit.all():
        return None
    spread = x - corner + unit
    narrow = EPS * (4 * np.abs(x) + 64 * spread)
    if tie_tol is None:
        narrow += _SLACK * np.array([rounding_error(x[j], values[j]) for j in (0, 1)])
        # Converted or recomputed data hide their rounding, so the search allows six
        # significant digits, and narrows afterwards.
        wide = np.maximum(narrow, np.minimum(6e-6 * (np.abs(x) + unit), 1e-4 * spread))
    else:
        narrow = wide = narrow + _SLACK * tie_tol[:, None]

    # Sorting removes the row order, and a repeated row counts once.
    order = np.argsort(x[0]) if len(values[0]) == x.shape[1] else np.lexsort(x[::-1])
    order = order[np.r_[True, np.diff(x[:, order]).any(axis=0)]]
    u = ((x - corner) / unit).take(order, axis=1)
    errors = [error.take(order, axis=1) / unit for error in (wide, narrow)]
    with np.errstate(all="ignore"):
        line = _only_line(u, errors[0], errors[1], thorough)
    if line is None:
        return None
    error = wide if line.error is errors[0] else narrow
    rows = _distance((x - corner) / unit, line._replace(error=error / unit)) <= 1
    point = (corner + unit * line.point[:, None])[:, 0]
    return Line(
        point, line.slope * unit[1, 0] / unit[0, 0], rows, error, line.by_chance
    )


def refit(
    x: Array, line: Line, point: Array | None = None, slope: float | None = None
) -> Line:
    """Fit a line to its own rows until they settle, holding ``point`` or ``slope``."""
    rows = line.rows
    for _ in range(20):
        if rows.sum() < 2:
            break
        band = _band(line)
        unit = band[rows].min()
        weight, on = (unit / band[rows]) ** 2, x[:, rows]
        centre = on @ weight / weight.sum() if point is None else point
        dx, dy = (on - centre[:, None]) * np.sqrt(weight)
        fitted = (dx @ dy) / (dx @ dx) if slope is None else slope
        if not fitted > 0:
            break
        line = line._replace(point=centre, slope=float(fitted))
        # A row far beyond the others may miss by the slope's own uncertainty.
        slope_error = unit / np.sqrt(dx @ dx) if slope is None else 0
        reach = 2 * slope_error * np.abs(x[0] - centre[0])
        near = _distance(x, line) <= np.maximum(1, reach / _band(line))
        if np.array_equal(near, rows):
            break
        rows = near
    return line._replace(rows=_distance(x, line) <= 1)


def _band(line: Line) -> Array:
    return line.error[1] + line.slope * line.error[0]


def _offset(x: Array, line: Line) -> Array:
    """Return each row's signed distance from the line, in units of its rounding."""
    return (x[1] - line.point[1] - line.slope * (x[0] - line.point[0])) / _band(line)


def _distance(x: Array, line: Line) -> Array:
    return np.abs(_offset(x, line))


def _only_line(u: Array, wide: Array, narrow: Array, thorough: bool) -> Line | None:
    """Return a significant line that has no rival."""
    line = _significant_line(u, wide, narrow, MIN_LINE_ROWS, thorough)
    if line is None or line.rows.mean() > 0.2:
        return line
    # The model has one line, but amounts split in round proportions make many.
    rest = _distance(u, line._replace(error=wide)) > 2
    rival = _significant_line(u[:, rest], wide[:, rest], narrow[:, rest], 3, thorough)
    if rival is not None and 4 * (rival.rows.sum() - 2) >= line.rows.sum() - 2:
        return None
    return line


def _significant_line(
    u: Array, wide: Array, narrow: Array, min_rows: int, thorough: bool
) -> Line | None:
    for candidate in _all_candidates(u, wide, thorough):
        line = refit(u, candidate)
        if line.rows.sum() < min_rows:
            continue
        pvalue, by_chance = _evidence(u, line, wide, min_rows)
        finer = _sharpen(u, line, narrow, 1 + by_chance + 4 * np.sqrt(by_chance))
        if finer is not None:
            line = finer
            pvalue, by_chance = _evidence(u, line, wide, min_rows)
        if pvalue < _LEVEL:
            return line._replace(by_chance=by_chance)
    return None


def _all_candidates(u: Array, error: Array, thorough: bool) -> Iterator[Line]:
    # From an anchor with a large error, many rows line up by chance. If the errors are
    # that uneven, the fullest candidates need not be the best.
    yield from _candidates(u, error, _ANCHORS)[: None if thorough else 3]
    # A faint line that misses the corner takes many anchors, each looking at few rows.
    yield from _candidates(u, error, 2, 120, 300)[:1]


def _sharpen(u: Array, line: Line, error: Array, spare: float) -> Line | None:
    """Return the line at a finer error, unless that loses more than ``spare`` rows."""
    if np.array_equal(error, line.error):
        return None
    on = np.flatnonzero(line.rows)
    for candidate in _candidates(u[:, on], error[:, on], 2)[:1]:
        rows = np.zeros_like(line.rows)
        rows[on] = candidate.rows
        finer = refit(u, candidate._replace(rows=rows, error=error))
        if len(on) - finer.rows.sum() <= spare:
            return finer
    return None


def _evidence(u: Array, line: Line, wide: Array, min_rows: int) -> tuple[float, float]:
    """Compare a line with the strips beside it: its p-value and its chance count.

    Distances are in bands of rounding error, so the line covers -1 to 1. On each side,
    a strip runs from 1 out to the 20th nearest row, which is near enough for the
    density to be level and holds enough rows to measure it. With no line, each row of
    line and strip falls on the line with a chance in proportion to its width. The
    p-value is that binomial tail for the worse side, less the two rows that defined the
    line, times the number of pairs that could have done so (Bonferroni's bound).
    """
    on = np.flatnonzero(line.rows)
    on = on[~(_heaped(u[0], on, wide[0]) | _heaped(u[1], on, wide[1]))]
    # On a coarse grid, a line along an axis has many rows through rounding alone.
    distinct = min(len(np.unique(column)) for column in u[:, on])
    count = min(len(on), 2 * distinct)
    if distinct < min_rows:
        return 1.0, 0.0
    offset = _offset(u, line)
    # A strip is at least 4 bands wide, but never wider than the data.
    room = np.median(np.minimum(u[1], line.slope * u[0])[on] / _band(line)[on])
    if room <= 2:
        return 1.0, 0.0
    pvalue = by_chance = 0.0
    for side in (offset[offset > 1], -offset[offset < -1]):
        reach = np.partition(side, 19)[19] if len(side) >= 20 else np.inf
        reach = min(max(reach, 5), room)
        beside = np.count_nonzero(side <= reach)
        # Next to a narrow strip, a grid alone can make the band twice as dense.
        width = 2 * min(1 + 20 / reach, 2)
        chance = width / (width + reach - 1)
        pvalue = max(pvalue, bdtrc(count - 3, count - 2 + beside, chance))
        by_chance += beside / (reach - 1)
    # Any two rows could have defined the line.
    return pvalue * u.shape[1] ** 2 / 2, by_chance


def _heaped(column: Array, rows: Array, error: Array) -> Array:
    """Flag round numbers: values that repeat more often than rounding explains."""
    ordered, reach = np.sort(column), np.outer([2, 400], error[rows])
    above = ordered.searchsorted(column[rows] + reach, "right")
    near, around = above - ordered.searchsorted(column[rows] - reach) - 1
    return (around < 4 * near) & (around < len(column) / 4)


def _spread(n: int, count: int) -> Array:
    return ((np.arange(count) + 0.5) * n / count).astype(int)


def _candidates(
    u: Array, error: Array, count: int, spread: int = 0, seen: int = _SEARCH_ROWS
) -> list[Line]:
    """Return the fullest line through each anchor row, fullest first."""
    n = u.shape[1]
    if n < 3:
        return []
    # The line passes close to the corner, so its rows crowd in their angle from it.
    angle = np.log(u[1] / u[0])
    by_angle = np.argsort(angle, kind="stable")
    spans = np.nan_to_num(angle[by_angle[2:]] - angle[by_angle[:-2]], nan=np.inf)
    crowded = by_angle[1 + np.argsort(spans, kind="stable")]
    anchors = np.union1d(crowded[: 2 * count], _spread(n, spread or count))
    others = np.union1d(crowded[: seen // 10], _spread(n, min(n, seen)))

    bare = error / _SLACK
    dx, dy = (column[others] - column[anchors, None] for column in u)
    ex, ey = (column[others] + column[anchors, None] for column in bare)
    # Allocating arrays of this size costs more than the arithmetic, so keep few alive.
    dy *= np.sign(dx)
    np.abs(dx, out=dx)
    # Seen from a far anchor whose error dwarfs theirs, all small rows line up.
    unusable = ~((dx > 2 * ex) & (dy > 2 * ey) & (ex < 30 * error[0, others]))
    # Each row allows an interval of slopes; the line is where most overlap.
    low, high = (dy - ey) / (dx + ex), (dy + ey) / (dx - ex)
    del dx, dy, ex, ey
    low[unusable] = high[unusable] = np.inf
    starts, ends = np.sort(low), np.sort(high)
    depth, opened = np.zeros(low.shape, int), np.arange(1, len(others) + 1)
    for i, k in enumerate(np.isfinite(starts).sum(axis=1)):
        depth[i, :k] = opened[:k] - ends[i].searchsorted(starts[i, :k])

    lines = []
    for i in np.argsort(-depth.max(axis=1), kind="stable"):
        if depth[i].max() >= 2:
            slope = starts[i, depth[i].argmax()]
            rows = np.zeros(n, bool)
            rows[others] = (low[i] <= slope) & (slope <= high[i])
            rows[anchors[i]] = True
            lines.append(Line(u[:, anchors[i]], float(slope), rows, error))
    return lines
