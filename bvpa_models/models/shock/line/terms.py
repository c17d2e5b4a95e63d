"""The terms of the shock laws' likelihoods along a given line, with their derivatives.

In the line's units, a value is ``u = (x - point) / direction``. The law starts at
``u = shift`` and has the scale ``1 / tau``. With ``H = log1p(tau (u - shift)) / tau``
and the rates ``a_k = alpha_k tau``, Marshall-Olkin's log survival function is::

    -a_0 max(H_1, H_2) - a_1 H_1 - a_2 H_2

These coordinates stay finite as the tails become exponential.
"""

from typing import NamedTuple

import numpy as np

from ...._typing import Array
from ....distributions import pareto

TAU, SHIFT, LOG_RATIO, COMMON, OWN, RATES = 0, 1, 2, 3, (4, 5), slice(3, 6)
"""The coordinates. ``LOG_RATIO`` is column 2's log direction: only differentiated."""

_VALUE_AND_SCALES = slice(4)
"""The rows of a term that hold its value, and its derivatives in the first three."""


class Clock(NamedTuple):
    """A column's ``u``, its ``H`` and ``log(dH / dx)``.

    The last two are stacked with their derivatives in the first three coordinates.
    """

    u: Array
    time: Array
    log_speed: Array


class Body(NamedTuple):
    """An extrapolated body's two ends, in the line's units, and its power."""

    zero: Array
    threshold: Array
    power: float


def clock(
    point: Array,
    bodies: list[Body | None],
    exact: tuple[bool, ...],
    j: int,
    u: Array,
) -> Clock:
    """Prepare column ``j``. With ``e = u - shift`` and ``s = 1 / (1 + tau e)``.

    ``H`` has the derivatives ``(e s - H) / tau``, ``-s`` and ``-e s``. Its speed is
    ``s``, whose logarithm ``-tau H`` has ``-e s``, ``tau s`` and ``tau e s - 1``. The
    third is that of column 2 alone, at a shift of 0.

    In an extrapolated body, ``e`` is a share of the threshold's, and so is its
    derivative.
    """
    share: Array | float = 1.0
    if (body := bodies[j]) is not None:
        share = pareto.body_share(u - body.zero, body.threshold - body.zero, body.power)
        in_body = point[SHIFT] + share * (body.threshold - point[SHIFT])
        u = np.where(u < body.threshold, in_body, u)
    tau, excess = point[TAU], np.maximum(u - point[SHIFT], 0)
    time = np.zeros((4, *excess.shape))
    time[0], speed, time[1 + TAU] = pareto.hazard_with_derivatives(excess, tau)
    damped = excess * speed
    time[1 + SHIFT] = np.where(u >= point[SHIFT], -share * speed, 0)
    if j == 1:
        time[1 + LOG_RATIO] = -damped
    if not exact[j]:
        return Clock(u, time, np.zeros(()))
    log_speed = -tau * time
    log_speed[1 + TAU] = -damped
    if j == 1:
        log_speed[1 + LOG_RATIO] -= 1
    return Clock(u, time, log_speed)


_UNCONDITIONED = Clock(np.full((1, 1), -np.inf), np.zeros((4, 1, 1)), np.zeros(()))


def _both(ends: tuple[Clock | None, ...]) -> list[Clock]:
    return [_UNCONDITIONED if end is None else end for end in ends]


def _first_is_later(first: Clock, second: Clock, exact: tuple[bool, ...]) -> Array:
    # A failure at the very time that the other column is censored came first.
    return first.u > second.u if exact[0] else first.u >= second.u


def marshall_olkin(
    point: Array,
    ends: tuple[Clock | None, ...],
    exact: tuple[bool, ...],
    has_line: bool = True,
) -> Array:
    """Return a term and its derivatives in the six coordinates.

    The later column meets the common shock too, so its rate is ``a_j + a_0``. Each
    column adds ``-rate H``, and an exact one adds ``log(rate) + log(dH / dx)``. A row
    on the line is one event of the common shock, which is counted in column 2.
    """
    first, second = _both(ends)
    first_later = _first_is_later(first, second, exact)
    on_line = first.u == second.u if has_line and all(exact) else np.False_
    terms = np.zeros((7, *np.broadcast_shapes(first_later.shape, point.shape[1:])))
    for j, (end, later) in enumerate(((first, first_later), (second, ~first_later))):
        rate = np.where(later, point[OWN[j]] + point[COMMON], point[OWN[j]])
        terms[_VALUE_AND_SCALES] -= rate * end.time
        terms[1 + COMMON] -= np.where(later, end.time[0], 0)
        terms[1 + OWN[j]] -= end.time[0]
        if exact[j]:
            is_event = np.True_ if j == 1 else ~on_line
            rate = np.where(on_line, point[COMMON], rate)
            terms[_VALUE_AND_SCALES] += np.where(is_event, end.log_speed, 0)
            terms[0] += np.where(is_event, np.log(rate), 0)
            terms[1 + COMMON] += np.where(later, 1 / rate, 0)
            terms[1 + OWN[j]] += np.where(on_line, 0, 1 / rate)
    return terms


def block_basu(
    point: Array, ends: tuple[Clock | None, ...], exact: tuple[bool, ...]
) -> Array:
    """Take the line's part from Marshall-Olkin's term, and rescale what is left.

    The term is multiplied by ``(1 - a_0 D) (a_0 + a_1 + a_2) / (a_1 + a_2)``. Here
    ``D = exp(-a_e gap) / r``, where ``a_e`` is the earlier column's own rate, ``gap``
    is ``|H_1 - H_2|``, and ``r`` is ``a_0`` plus the own rate of each column that is
    not the earlier of an exact one. ``D`` is 0 if the earlier column is exact.
    """
    terms = marshall_olkin(point, ends, exact, has_line=False)
    common, own1, own2 = point[RATES]
    total = common + own1 + own2
    terms[0] += np.log(total / (own1 + own2))
    terms[1:][RATES] += 1 / total
    terms[1 + OWN[0] :] -= 1 / (own1 + own2)
    if all(exact):
        return terms

    first, second = _both(ends)
    first_later = _first_is_later(first, second, exact)
    gap = np.where(first_later, first.time - second.time, second.time - first.time)
    earlier_rate = np.where(first_later, own2, own1)
    earlier_is_exact = np.where(first_later, exact[1], exact[0])
    in_r = [not exact[1], not exact[0]]
    r = common + sum(point[OWN[j]] for j in (0, 1) if in_r[j])
    d = np.where(earlier_is_exact, 0, np.exp(-earlier_rate * gap[0]) / r)
    # The differential of log(1 - a_0 D) is -odds dlog(a_0 D).
    odds = common * d / (1 - common * d)
    terms[0] += np.log(1 - common * d)
    terms[1:4] += odds * earlier_rate * gap[1:]
    terms[1 + COMMON] += odds / r - d / (1 - common * d)
    for j, is_earlier in enumerate((~first_later, first_later)):
        terms[1 + OWN[j]] += odds * np.where(is_earlier, gap[0], 0)
        if in_r[j]:
            terms[1 + OWN[j]] += odds / r
    return terms
