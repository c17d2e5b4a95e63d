"""The terms of a copula model's likelihood, with their derivatives.

A point holds each column's three coordinates, as in ``column``, and the copula's link.
With ``f`` a margin's density, the terms are ``f1 f2 c`` if both values are exact,
``f1 P(Y2 > y2 | y1)`` if the first is, and ``P(Y1 > y1, Y2 > y2)`` if neither is.
"""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ...fitting.column import Hazard, Margin
from ...observation.groups import Group
from ...observation.likelihood import row_terms
from .copulas import Copula
from .kernel import LOWEST

COLUMNS, LINK, SIZE = (slice(0, 3), slice(3, 6)), 6, 7
"""Where each column's coordinates and the link stand in a point, and their number."""

_CELL_FLOOR = 1e-9
"""A rectangle with less of its corner's probability than this has lost its digits."""


def copula_terms(
    copula: Copula,
    group: Group,
    margins: Sequence[Margin],
    link: Array,
    next_value: Array,
) -> Array:
    """Return the rows' log-likelihoods and their seven derivatives.

    At the location itself a copula's density can vanish or blow up. So the copula, and
    not the margin, takes a value there as halfway to its column's ``next_value``.
    """
    theta, theta_by_link = copula.unlink(link)
    of_exact = {
        j: margins[j].hazard(excess)
        for j, excess in enumerate(group.low)
        if group.exact[j] and excess is not None
    }

    def prepare(j: int, excess: Array) -> Hazard:
        if j not in of_exact or excess is not group.low[j]:
            return margins[j].hazard_of_bound(excess)
        if (at_location := of_exact[j].value == 0).any():
            halfway = next_value[:, j, None] / 2
            return margins[j].hazard(np.where(at_location, halfway, excess))
        return of_exact[j]

    def term(ends: tuple[Hazard | None, ...], exact: tuple[bool, ...]) -> Array:
        first, second = ends
        if first is None or second is None:
            return _of_one_column(ends, exact)
        return _of_both(copula, first, second, exact, theta, theta_by_link)

    terms = row_terms(group, prepare, term, _CELL_FLOOR)
    for j, hazard in of_exact.items():
        density = margins[j].log_density(hazard)
        terms[0] += density[0]
        terms[1:][COLUMNS[j]] += density[1:]
    return terms


def _of_one_column(ends: tuple[Hazard | None, ...], exact: tuple[bool, ...]) -> Array:
    """Return ``-y`` for a column that must only be exceeded, and otherwise 0."""
    for j, hazard in enumerate(ends):
        if hazard is not None:
            terms = np.zeros((1 + SIZE, *hazard.value.shape))
            if not exact[j]:
                terms[0], terms[1:][COLUMNS[j]] = -hazard.value, -hazard.gradient
            return terms
    return np.zeros((1 + SIZE, 1, 1))


def _of_both(
    copula: Copula,
    first: Hazard,
    second: Hazard,
    exact: tuple[bool, ...],
    theta: Array,
    theta_by_link: Array,
) -> Array:
    """Return the copula's part of a term, by the chain rule through both hazards."""
    y1, y2 = (
        end.value if end.outside is None else np.where(end.outside, LOWEST, end.value)
        for end in (first, second)
    )
    if all(exact):
        value, by_y1, by_y2, by_theta = copula.density_gradient(y1, y2, theta)
    elif exact[0]:
        value, by_y1, by_y2, by_theta = copula.conditional_gradient(y1, y2, theta)
    elif exact[1]:
        value, by_y2, by_y1, by_theta = copula.conditional_gradient(y2, y1, theta)
    else:
        value, by_y1, by_y2, by_theta = copula.survival_gradient(y1, y2, theta)

    terms = np.empty((1 + SIZE, *value.shape))
    terms[0], terms[1 + LINK] = value, by_theta * theta_by_link
    for j, (end, by_y) in enumerate(((first, by_y1), (second, by_y2))):
        if end.outside is not None:
            by_y = np.where(end.outside, 0, by_y)
            terms[0] = np.where(end.value == np.inf, -np.inf, terms[0])
        np.multiply(by_y, end.gradient, out=terms[1:][COLUMNS[j]])
    return terms
