"""Apply a user's function, condition and terms to a distribution's points."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._typing import Array
from .outcome import evaluated
from .points import Points


def read_terms(terms: Any) -> tuple[dict[str, Array], Array]:
    """Return the distinct lines by column, and their shares, the largest first."""
    if terms is None:
        return {}, np.ones(1)
    names = getattr(terms, "column_names", getattr(terms, "columns", None))
    if names is None and hasattr(terms, "items") and not hasattr(terms, "dtype"):
        names = list(terms)
    if names is None or not len(names):
        raise ValueError(
            "terms must be a table, or a mapping of columns such as {'limit': limits}. "
            "The function gets each column by its name."
        )
    columns = {str(name): np.atleast_1d(np.asarray(terms[name])) for name in names}
    sizes = {column.shape for column in columns.values()}
    if len(sizes - {(1,)}) > 1 or len(max(sizes)) > 1 or (0,) in sizes:
        raise ValueError(
            f"The columns of terms must have one length, but have {sizes}."
        )
    codes = []
    for name, column in columns.items():
        if any(str(one) in ("nan", "None", "<NA>") for one in set(column.tolist())):
            raise ValueError(
                f"terms has missing values in {name!r}. Fill them, with inf for no "
                "limit."
            )
        columns[name] = np.broadcast_to(column, max(sizes))
        codes.append(np.unique(columns[name], return_inverse=True)[1])
    _, first, counts = np.unique(codes, axis=1, return_index=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    lines = {name: _widened(column[first[order]]) for name, column in columns.items()}
    return lines, counts[order] / counts.sum()


def _widened(column: Array) -> Array:
    return column.astype(np.int64) if column.dtype.kind in "iu" else column


def importance(terms: dict[str, Array], shares: Array) -> Array:
    """Return the shares, raised for a line with no limit, which can decide a mean."""
    raised = shares.copy()
    for column in terms.values():
        if column.dtype.kind == "f" and np.isinf(column).any():
            first = np.isinf(column).argmax()
            raised[first] = max(raised[first], 1)
    return raised


def holds_deductibles(terms: dict[str, Array], truncation: Array | None) -> bool:
    """Say whether some column of the terms has the fit's varying truncation points."""
    numbers = [np.unique(x) for x in terms.values() if x.dtype.kind in "fi"]
    return truncation is not None and any(
        np.isclose(np.unique(points)[:, None], x, 0.05).any(axis=1).all()
        for points in truncation
        for x in numbers
        if points.min() < points.max()
    )


def uncounted(remedy: str) -> Points:
    """Refuse a year's total, where it is not known which rows are recorded."""
    raise ValueError(
        f"After a deductible, a year's count is of recorded rows. {remedy}"
    )


def on_points(
    function: Any, name: str, terms: dict[str, Array], points: Points, x: Array
) -> Array:
    """Evaluate a function at ``x``, under the points' terms."""
    own = {key: column[points.lines] for key, column in terms.items()}
    return evaluated(function, name, *x, **own)


def conditioned(
    points: Points, given: Any, terms: dict[str, Array], shares: Array
) -> Points:
    """Keep the points that meet a condition, and give each line its share again."""
    meets = on_points(given, "given", terms, points, points.x)
    if meets.dtype != bool:
        raise ValueError("given must return true or false, as a > 10 does.")
    points = Points(*(part[..., meets] for part in points))
    chances = np.bincount(points.lines, points.weights, len(shares))
    if not chances.all():
        line = ", ".join(f"{k}={x[chances.argmin()]}" for k, x in terms.items())
        raise ValueError(
            f"No point meets the condition{line and ' with ' + line}: it is "
            "impossible, or too rare. For one column at a known value, use "
            "conditional(x1=...)."
        )
    return points._replace(weights=points.weights * (shares / chances)[points.lines])


def doubts_about_low_rows(
    cost: Callable[[Points, Array], Array], low: Points, complain: Callable[[], None]
) -> Callable[[Array | None], None] | None:
    """Prepare a warning for figures that depend on how the ``low`` rows are paired.

    No figure of a function of one column does, and no mean of a sum of such functions.
    """
    a, b = low.x
    same, first, second, both = (
        cost(low, np.array([np.roll(a, i), np.roll(b, k)]))
        for i, k in ((0, 0), (1, 0), (0, 1), (1, 1))
    )
    if np.array_equal(same, first) or np.array_equal(same, second):
        return None
    is_additive = np.allclose(same + both, first + second)
    return partial(_complain_of_low, same.min(), same.max(), is_additive, complain)


def _complain_of_low(
    least: float, most: float, is_additive: bool, complain: Callable[[], None], x: Any
) -> None:
    if not is_additive if x is None else np.any((least <= x) & (x < most)):
        complain()
