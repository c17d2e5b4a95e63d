"""A row's likelihood, however it was observed.

Each value is exact, or known to lie in an interval: above a cap, below a threshold, or
in a cell of a grid. A law supplies one *term* for each choice of exact columns: its
survival function, the two partial derivatives of that, and its density. An interval is
a difference of terms at its ends, and truncation divides by the survival function.

Terms are logarithms. They are stacked on the first axis with any derivatives of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._typing import Array
from ..distributions import Kernel
from .batch import Batch
from .covariates import scaled
from .groups import Group, group_rows

Prepare = Callable[[int, Array], Any]
"""Turns column ``j``'s values into whatever a law's term is written in."""

Term = Callable[[tuple[Any, ...], tuple[bool, ...]], Array]
"""Maps each column's prepared values, and which are exact, to the log term. None stands
for a column on which there is no condition."""


def row_terms(group: Group, prepare: Prepare, term: Term, floor: float = 0) -> Array:
    """Return each row's log-likelihood and its derivatives, ``(1 + k, batch, rows)``.

    Where no value is exact, a difference keeps at least ``floor`` of its first term.
    """

    def prepared(ends: tuple[Array | None, ...]) -> list[Any]:
        return [None if x is None else prepare(j, x) for j, x in enumerate(ends)]

    low, high = prepared(group.low), prepared(group.high)
    least = 0 if any(group.exact) else floor
    terms = _between(lambda ends: term(ends, group.exact), low, high, least)
    if any(points is not None for points in group.truncation):
        terms = terms - term(tuple(prepared(group.truncation)), (False,) * len(low))
    return terms


def _between(
    term: Callable[[tuple[Any, ...]], Array],
    low: list[Any],
    high: list[Any],
    floor: float,
    chosen: tuple[Any, ...] = (),
) -> Array:
    """Take the difference across each column's interval, one column after another."""
    j = len(chosen)
    if j == len(low):
        return term(chosen)
    above_low = _between(term, low, high, floor, (*chosen, low[j]))
    if high[j] is None:
        return above_low
    return _difference(
        above_low, _between(term, low, high, floor, (*chosen, high[j])), floor
    )


def _difference(low: Array, high: Array, floor: float) -> Array:
    """Return ``log(exp(low) - exp(high))``, with its derivatives.

    With ``r = exp(high - low)``, a derivative is ``low' + (low' - high') r / (1 - r)``.
    """
    log_ratio = np.minimum(high[0] - low[0], 0)
    rest = -np.expm1(log_ratio)
    odds = np.exp(log_ratio) / rest
    if floor and (lost := rest < floor).any():
        rest, odds = np.where(lost, floor, rest), np.where(lost, 0, odds)
    terms = (low - high) * odds + low
    terms[0] = low[0] + np.log(rest)
    return terms


@np.errstate(all="ignore")
def loglikeobs(
    kernel: Kernel, data: Batch, params: Array, cells: Array | None = None
) -> Array:
    """Return the rows' log-likelihoods for one sample, from a law's own formulas."""
    mu = kernel.values(np.zeros((2, 1)), params)

    def term(ends: tuple[Any, ...], exact: tuple[bool, ...]) -> Array:
        columns = (np.full((1, 1), -np.inf) if x is None else x for x in ends)
        x = data.recording.onto_law(np.vstack(np.broadcast_arrays(*columns)), mu)
        if all(exact):
            return kernel.logpdf(x, params)[None, None]
        y = kernel.levels(x, params)
        if not any(exact):
            return kernel.log_sf(y, params)[None, None]
        # A partial derivative is a margin's density times a conditional survival.
        j = exact.index(True)
        given = kernel.log_conditional_sf(y, params, j)
        return (kernel.log_margins_pdf(x, params)[j] + given)[None, None]

    logs = np.zeros(data.x.shape[-1])
    log_factors = np.broadcast_to(
        data.recording.covariates.effects().log_factors, data.x.shape[1:]
    )
    for group in group_rows(data, cells, merge=False):
        own = log_factors[:, group.rows]
        terms = row_terms(group, lambda j, x, own=own: scaled(x, mu[j], -own[j]), term)  # type: ignore[misc]
        # The density of an exact value is divided by its factor.
        logs[group.rows[0]] = group.weighted(
            terms - own[list(group.exact)].sum(axis=0)
        )[0, 0]
    return np.where(np.isnan(logs), -np.inf, logs)
