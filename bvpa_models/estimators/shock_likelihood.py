"""Maximise a shock law's likelihood along a given line, however the rows were observed.

In the line's units, a value is ``u = (x - point) / direction``. The law starts at
``u = slide`` and has the scale ``1 / tau``. With ``H = log1p(tau * (u - slide)) / tau``
and rates ``a_k = alpha_k * tau``, its log survival function is ``-a_0 max(H_1, H_2) -
a_1 H_1 - a_2 H_2``. These coordinates stay finite as the tails become exponential.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..distributions.shocks import ALPHA, MU, SIGMA, standardise
from ..sample.design import Batch
from .likelihood import CHUNK, Likelihood, intervals
from .optimiser import Objective, Totals, maximise, totals
from .spec import FINITE, LIGHT, MAX_SHAPE, SPIKE

TAU, SLIDE, TILT, RATES = 0, 1, 2, slice(3, 6)
"""The coordinates. ``TILT``, column 2's log direction, is only differentiated."""

_TAU_RANGE = 1e-6, 1e7


class Problem(NamedTuple):
    """What to maximise. ``start`` holds seven parameters a sample, on the line.

    The location may fall below the start's by ``slide[0]`` scales, or rise by
    ``slide[1]``. ``shocks`` flags the shapes that are not held at 0.
    """

    start: Array
    free_scale: bool = True
    slide: tuple[Array | float, Array | float] = (0.0, 0.0)
    shocks: tuple[bool, ...] = (True, True, True)
    has_line: bool = True
    penalty: float = 0.0
    cells: bool = False


class Solution(NamedTuple):
    """The maxima. ``scale_scores`` are derivatives in each ``log(sigma_j)``."""

    params: Array
    status: Array
    converged: Array
    value: Array
    scale_scores: Array


def solve(
    data: Batch, problem: Problem, tol: float, on_line: Array | None = None
) -> Solution:
    """Maximise, less ``penalty * log(S)``. ``on_line`` flags the singular rows."""
    batch, _, n = data.x.shape
    origin, direction = problem.start[:, MU], problem.start[:, SIGMA]
    prepare = partial(_objective, data, problem, on_line)

    start, lower, upper = np.zeros((3, batch, 6))
    start[:, TAU] = 1
    lower[:, TAU], upper[:, TAU] = _TAU_RANGE if problem.free_scale else (1, 1)
    lower[:, SLIDE], upper[:, SLIDE] = -problem.slide[0], problem.slide[1]
    size = problem.start[:, ALPHA].sum(axis=1, keepdims=True)
    start[:, RATES] = np.maximum(
        problem.start[:, ALPHA], 0.02 * size * problem.has_line
    )
    upper[:, RATES] = np.where(problem.shocks, np.inf, 0)
    if not problem.has_line:
        # Below this share, the chain rule would lose its digits.
        (total, off_line, first), least = _as_shares(start[:, RATES]), 1e-6
        start[:, RATES] = np.column_stack([total, off_line, np.clip(first, 0.01, 0.99)])
        lower[:, RATES], upper[:, RATES] = (0, least, least), (np.inf, 1, 1 - least)
    found = maximise(prepare, start, (lower, upper), n, tol)
    if not found.converged.all() and (lower[:, SLIDE] < upper[:, SLIDE]).any():
        # The likelihood has a kink where the location crosses the edge of a cell.
        lower[:, SLIDE] = upper[:, SLIDE] = found.point[:, SLIDE]
        found = maximise(prepare, found.point, (lower, upper), n, tol)

    tau, gradient = found.point[:, TAU], found.gradient
    alpha = (found.point if problem.has_line else _from_shares(found.point)[0])[
        :, RATES
    ] / tau[:, None]
    mu = origin + found.point[:, SLIDE, None] * direction
    light = problem.free_scale & (alpha.sum(axis=1) > MAX_SHAPE)
    spike = (tau > _TAU_RANGE[1] / 100) | ~np.isfinite(found.value)
    if not problem.has_line:
        # As for complete data.
        alpha[:, 1:] *= np.where(found.point[:, RATES][:, 1:2] <= least, 1e-3, 1)
    return Solution(
        np.hstack([mu, direction / tau[:, None], alpha]),
        np.select([spike, light], [SPIKE, LIGHT], FINITE),
        found.converged,
        found.value - (data.exact.sum(axis=-1) * np.log(direction)).sum(axis=1),
        np.column_stack(
            [-tau * gradient[:, TAU] - gradient[:, TILT], gradient[:, TILT]]
        ),
    )


def _objective(
    data: Batch, problem: Problem, on_line: Array | None, samples: Array
) -> Objective:
    start = problem.start[samples]
    piece = _marshall_olkin if problem.has_line else _block_basu
    merged, weights, kept = data.take(samples).merge_bodies()
    if on_line is not None:
        on_line = np.take_along_axis(on_line[samples], kept, -1)
    parts = []
    for rows, chunk in merged.chunks(CHUNK):
        low, high, exact = intervals(chunk, problem.cells)
        low, high = standardise(low, start), standardise(high, start)
        entry = chunk.design.truncation
        entry = None if entry is None else standardise(entry, start)
        if on_line is not None:
            # A singular row is put exactly on the line, which is how a piece knows it.
            singular = (on_line[:, rows] & exact.all(axis=1))[:, None]
            low = np.where(singular, low.mean(axis=1, keepdims=True), low)
        parts.append(
            (
                Likelihood(low, high, exact, entry),
                None if weights is None else weights[:, rows],
            )
        )

    def by_shares(point: Array) -> Totals:
        point, chain = _from_shares(point)
        return objective(point).chained(chain)

    def objective(point: Array) -> Totals:
        value, gradient, information = totals(
            (part(piece, point), w) for part, w in parts
        )
        if problem.penalty:
            tau, total = point[:, TAU], point[:, RATES].sum(axis=1)
            value -= problem.penalty * np.log(total / tau)
            gradient[:, TAU] += problem.penalty / tau
            gradient[:, RATES] -= problem.penalty / total[:, None]
            information[:, TAU, TAU] += problem.penalty / tau**2
        return Totals(value, gradient, information)

    return objective if problem.has_line else by_shares


def _as_shares(rates: Array) -> tuple[Array, Array, Array]:
    """Return the total rate, the share ``w`` off the line, and column 1's part of that.

    Block-Basu is searched in these, as its law still depends on that part at ``w = 0``.
    """
    total, own = rates.sum(axis=1), rates[:, 1:].sum(axis=1) + 1e-300
    return total, own / total, rates[:, 1] / own


def _from_shares(point: Array) -> tuple[Array, Array]:
    """Reverse :func:`_as_shares` within whole points, and return the Jacobian too."""
    (total, w, p), moved = point[:, RATES].T, point.copy()
    parts = np.array([1 - w, w * p, w * (1 - p)])
    by_w = total * np.array([0 * p - 1, p, 1 - p])
    by_p = np.outer([0, 1, -1], total * w)
    chain = np.tile(np.eye(point.shape[1]), (len(point), 1, 1))
    moved[:, RATES] = (total * parts).T
    chain[:, RATES, RATES] = np.array([parts, by_w, by_p]).transpose(2, 0, 1)
    return moved, chain


def _hazards(u: Array, point: Array) -> tuple[Array, Array, Array, Array]:
    """Return ``H`` and its derivatives in tau, the slide and the log direction."""
    tau = point[TAU]
    excess = np.maximum(u - point[SLIDE], 0)
    damping = 1 / (1 + tau * excess)
    hazard, damped = np.log1p(tau * excess) / tau, excess * damping
    return hazard, (damped - hazard) / tau, -damping * (u >= point[SLIDE]), -damped


def _first_is_later(u: Array, exact: tuple[bool, ...]) -> Array:
    # A failure at the very time that the other column is censored came first.
    return u[0] > u[1] if exact[0] else u[0] >= u[1]


def _marshall_olkin(
    u: Array, exact: tuple[bool, ...], point: Array, has_line: bool = True
) -> Array:
    """Return a piece of the likelihood and its derivatives in the six coordinates."""
    tau, (common, *own) = point[TAU], point[RATES]
    hazard, by_tau, by_slide, by_tilt = _hazards(u, point)
    first_later = _first_is_later(u, exact)
    singular = (u[0] == u[1]) & has_line if all(exact) else False
    terms = np.zeros((7, *hazard.shape[1:]))
    value, scores = terms[0], terms[1:]
    by_common, *by_own = scores[RATES]
    for j, later in enumerate((first_later, ~first_later)):
        # The later column is exposed to the common shock for longer.
        rate = own[j] + common * later
        value -= rate * hazard[j]
        scores[TAU] -= rate * by_tau[j]
        scores[SLIDE] -= rate * by_slide[j]
        scores[TILT] -= j * rate * by_tilt[j]
        by_common -= later * hazard[j]
        by_own[j] -= hazard[j]
        if exact[j]:
            # A singular row is one event, which column 2 counts, of the common shock.
            counts = ~np.asarray(singular & (j == 0))
            rate = np.where(singular, common if j else 1, rate)
            value += np.log(rate) - counts * tau * hazard[j]
            scores[TAU] += counts * by_tilt[j]
            scores[SLIDE] -= counts * tau * by_slide[j]
            scores[TILT] -= j * (tau * by_tilt[j] + 1)
            by_common += later / rate
            by_own[j] += ~np.asarray(singular) / rate
    return terms


def _block_basu(u: Array, exact: tuple[bool, ...], point: Array) -> Array:
    """Take the line's part from Marshall-Olkin's piece, and rescale what is left."""
    terms = _marshall_olkin(u, exact, point, has_line=False)
    value, scores = terms[0], terms[1:]
    common, own1, own2 = point[RATES]
    total, by_rates = common + own1 + own2, scores[RATES]
    value += np.log(total / (own1 + own2))
    by_rates += 1 / total
    by_rates[1:] -= 1 / (own1 + own2)
    if all(exact):
        return terms
    # The line's part is `common / rate * exp(-earlier * gap)`. It has none if the exact
    # column is the earlier one. `rate` is the later column's if that is exact, or else
    # S.
    first_later, hazard = _first_is_later(u, exact), _hazards(u, point)
    sign = np.where(first_later, 1, -1)
    gap, gap_by_tau, gap_by_slide = (sign * (part[0] - part[1]) for part in hazard[:3])
    earlier = np.where(first_later, own2, own1)
    rate = common + own1 * (not exact[1]) + own2 * (not exact[0])
    reached = (first_later | (not exact[0])) & (~first_later | (not exact[1]))
    decay = reached * np.exp(-earlier * gap) / rate
    rest = 1 - common * decay
    odds = common * decay / rest
    value += np.log(rest)
    scores[TAU] += odds * earlier * gap_by_tau
    scores[SLIDE] += odds * earlier * gap_by_slide
    scores[TILT] -= odds * earlier * sign * hazard[3][1]
    by_rates[0] += odds / rate - decay / rest
    by_rates[1] += odds * ((not exact[1]) / rate + gap * ~first_later)
    by_rates[2] += odds * ((not exact[0]) / rate + gap * first_later)
    return terms
