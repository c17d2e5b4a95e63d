"""One generalised Pareto column, however it was observed: its likelihood and its fit.

A value is given as its excess ``e`` over an *origin*, such as the location or a
threshold. With ``z = e / scale``, its cumulative hazard is::

    y = start + log1p(gamma * z) / gamma

so ``scale`` is that of the excesses, and ``exp(-start)`` is the chance of exceeding the
origin. Derivatives are in the three coordinates ``log(scale)``, ``gamma`` and
``start``.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import pareto
from ..numerics.limits import nonzero
from ..numerics.optimiser import (
    Maximum,
    Objective,
    Totals,
    maximise,
    reparametrised,
    totals,
)
from ..observation.groups import Group
from ..observation.likelihood import row_terms

AT_LOG_SCALE, AT_GAMMA, AT_START = range(3)

_NEAR_ZERO = 1e-8
"""The derivative in ``gamma`` cancels at 0, so it is taken this far away."""

_GUESS_ROWS = 2000


class Hazard(NamedTuple):
    """Cumulative hazards, with their three derivatives stacked in ``gradient``.

    Where an interval's end lies outside the support, ``value`` is 0 or infinite, the
    derivatives are 0, and ``outside`` is set. It is None if no value lies outside.
    """

    value: Array
    gradient: Array
    outside: Array | None = None


class Margin:
    """The margin of each sample, or of each row. Arrays broadcast with the excesses.

    An extrapolated column's ``body`` is its threshold and its power, as in
    ``Recording``.
    """

    def __init__(
        self,
        log_scale: Array,
        gamma: Array,
        start: Array,
        body: tuple[float, float] | None = None,
    ) -> None:
        self.log_scale, self.gamma = log_scale, nonzero(gamma)
        self.start, self.body, self.rate = start, body, np.exp(-log_scale)

    def hazard(self, excess: Array) -> Hazard:
        """Return ``y`` for values inside the support."""
        z = excess * self.rate
        above, by_z, by_gamma = pareto.hazard_with_derivatives(z, self.gamma)
        y = above + self.start
        gradient = np.ones((3, *y.shape))
        gradient[AT_LOG_SCALE], gradient[AT_GAMMA] = -z * by_z, by_gamma
        return Hazard(y, gradient)

    def hazard_of_bound(self, excess: Array) -> Hazard:
        """Return ``y`` for the ends of intervals, which may lie anywhere."""
        y, gradient, _ = self.hazard(excess)
        if self.body is not None:
            threshold, power = self.body
            share = pareto.body_share(threshold + excess, threshold, power)
            in_body = self._hazard_in_body(share)
            y = np.where(excess < 0, in_body.value, y)
            gradient = np.where(excess < 0, in_body.gradient, gradient)
        inside = (y > 0) & (y < np.inf)
        if inside.all():
            return Hazard(y, gradient)
        y = np.where(inside, y, np.where(excess > 0, np.inf, 0))
        return Hazard(y, np.where(inside, gradient, 0), ~inside)

    def _hazard_in_body(self, share: Array) -> Hazard:
        """Return ``y = log1p(share expm1(gamma start)) / gamma``.

        With ``w = share exp(gamma (start - y))``, its derivatives are 0,
        ``(w start - y) / gamma`` and ``w``.
        """
        gamma = nonzero(self.gamma, _NEAR_ZERO)
        y = pareto.hazard(share * np.expm1(gamma * self.start) / gamma, gamma)
        w = share * np.exp(gamma * (self.start - y))
        by_gamma = (w * self.start - y) / gamma
        return Hazard(y, np.array([np.zeros_like(y), by_gamma, w]))

    def log_density(self, hazard: Hazard) -> Array:
        """Return ``-y - gamma (y - start) - log(scale)``, and its three derivatives."""
        above = hazard.value - self.start
        terms = np.empty((4, *above.shape))
        terms[0] = -hazard.value - self.gamma * above - self.log_scale
        terms[1 + AT_LOG_SCALE] = -(1 + self.gamma) * hazard.gradient[AT_LOG_SCALE] - 1
        terms[1 + AT_GAMMA] = -(1 + self.gamma) * hazard.gradient[AT_GAMMA] - above
        terms[1 + AT_START] = -1
        return terms


def column_terms(group: Group, margin: Margin) -> Array:
    """Return the log-likelihoods of one column's rows, and their three derivatives."""

    def term(ends: tuple[Any, ...], exact: tuple[bool, ...]) -> Array:
        (excess,) = ends
        if excess is None:
            return np.zeros((4, 1, 1))
        if exact[0]:
            return margin.log_density(margin.hazard(excess))
        hazard = margin.hazard_of_bound(excess)
        return -np.concatenate([hazard.value[None], hazard.gradient])

    return row_terms(group, lambda _, excess: excess, term)


def by_slopes(by_predictor: Array, z: Array) -> Array:
    """Turn derivatives in a linear predictor into those in its slopes.

    ``z`` holds the rows' covariates, with the shape ``(batch, rows, k)``.
    """
    return np.moveaxis(z, -1, 0) * by_predictor


def predictor(z: Array, slopes: Array) -> Array:
    """Return ``z'b`` for each row, given each sample's slopes."""
    return (z @ slopes[..., None])[..., 0]


def fit_columns(
    columns: Sequence[list[Group]],
    coordinates: Sequence[Callable[[Array], Array]],
    start: Array,
    bounds: tuple[Array, Array],
    n: int,
    tol: float,
    penalty: Callable[[Array], Totals] | None = None,
    tables: Sequence[Array | None] = (None, None),
) -> Maximum:
    """Maximise the sum of the columns' log-likelihoods, over any parameters.

    ``coordinates[j]`` maps points of the search to column ``j``'s three coordinates, so
    a constraint, or a parameter that the columns share, is written there. If the column
    has a table of covariates, the slopes of its log scale follow the three.
    """

    def of_column(groups: list[Group], table: Array | None) -> Objective:
        def terms(group: Group, point: Array) -> Array:
            log_scale, gamma, start = point.T[:3, :, None]
            if table is None:
                return column_terms(group, Margin(log_scale, gamma, start))
            z = group.of(table)
            found = column_terms(
                group, Margin(log_scale + predictor(z, point[:, 3:]), gamma, start)
            )
            return np.concatenate([found, by_slopes(found[1 + AT_LOG_SCALE], z)])

        return lambda point: totals(
            (group.weights, terms(group, point)) for group in groups
        )

    def prepare(samples: Array) -> Objective:
        parts = [
            reparametrised(
                of_column([group.take(samples) for group in groups], tables[j]),
                coordinates[j],
            )
            for j, groups in enumerate(columns)
        ]
        if penalty is not None:
            parts.append(penalty)
        return lambda point: Totals.added(part(point) for part in parts)

    return maximise(prepare, start, bounds, n, tol)


@np.errstate(all="ignore")
def first_guess(excess: Array, exact: Array, entry: Array) -> tuple[float, float]:
    """Return one column's scale and shape, from a grid over their ratio.

    Given ``t = gamma / scale``, the best ``gamma`` is the sum of ``log1p(t excess)``,
    less that at each row's ``entry``, over the number of exact values.
    """
    largest, rows = excess.max(), np.flatnonzero(excess > 0)
    rows = rows[:: 1 + len(rows) // _GUESS_ROWS]
    entry = np.broadcast_to(entry, excess.shape)[rows]
    excess, exact = excess[rows], exact[rows]
    # The grid is in log1p(t largest): from a tail that ends at the largest value,
    # through the exponential at 0, to scales far below the typical excess.
    events, typical = max(exact.sum(), 1), np.log(largest) - np.log(excess).mean()
    bounded, heavy = [-8, -5, -3, -2, -1], [typical + 3, typical + 6]
    grid = np.concatenate([bounded, np.linspace(-0.3, typical + 1, 8), heavy])
    ratios = np.expm1(grid) / largest
    logs = np.log1p(np.outer(ratios, excess))
    gamma = logs.sum(axis=1) / events
    if entry.max() > 0:
        gamma -= np.log1p(np.outer(ratios, np.maximum(entry, 0))).sum(axis=1) / events
    value = np.log(ratios / gamma) - logs @ exact / events
    best = np.where((gamma > -1) & np.isfinite(value), value, -np.inf).argmax()
    return gamma[best] / ratios[best], gamma[best]
