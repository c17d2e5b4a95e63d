"""A quasi-Newton search within bounds, for a batch of log-likelihoods at once.

It starts from the outer product of the rows' scores (Berndt, Hall, Hall and Hausman),
which makes it independent of units, and refines that by BFGS updates.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .._typing import Array

EXACT, REPLICATE = 1e-10, 1e-2
"""Tolerances on twice the log-likelihood left to gain. A last, unchecked step follows,
which leaves a replicate within a few hundredths of a standard error."""

_STEPS_OF_A_FIT, _STEPS_OF_A_REPLICATE = 400, 40
_RIDGE = 1e-12  # keeps a singular information matrix solvable


class Totals(NamedTuple):
    """Log-likelihoods, their gradients, and the sums of the scores' outer products."""

    value: Array
    gradient: Array
    information: Array

    @classmethod
    def added(cls, parts: Iterable["Totals"]) -> "Totals":
        """Return the totals of a sum of log-likelihoods."""
        return cls(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))


class Maximum(NamedTuple):
    """Where each search ended."""

    point: Array
    value: Array
    gradient: Array
    converged: Array


Objective = Callable[[Array], Totals]


def totals(parts: Iterable[tuple[Array | None, Array]]) -> Totals:
    """Add up groups of rows, each as its weights and terms ``(1 + k, batch, rows)``."""
    sums = outer = np.zeros(())
    for weights, terms in parts:
        weighted = terms
        if weights is not None:
            weighted = terms * weights
            if not np.isfinite(weighted.sum()):  # a filling row must count for nothing
                terms = np.where(weights > 0, terms, 0)
                weighted = terms * weights
        sums = sums + weighted.sum(axis=-1).T
        outer = outer + weighted[1:].transpose(1, 0, 2) @ terms[1:].transpose(1, 2, 0)
    return Totals(sums[:, 0], sums[:, 1:], outer)


def jacobian(function: Callable[[Array], Array], point: Array) -> tuple[Array, Array]:
    """Return a function's values and its slopes, indexed by sample, input, output.

    A complex step gives the slopes to full precision (Squire and Trapp 1998). So the
    function must be analytic, and act on the last axis of points.
    """
    step = 1e-30 * np.where(point == 0, 1, np.abs(point))
    moved = point + 1j * step * np.eye(point.shape[1])[:, None]
    slopes = function(moved).imag.swapaxes(0, 1) / step[..., None]
    return function(point), slopes


def reparametrised(objective: Objective, to_old: Callable[[Array], Array]) -> Objective:
    """Return an objective in new coordinates, by the chain rule."""

    def in_new_coordinates(point: Array) -> Totals:
        old, slopes = jacobian(to_old, point)
        value, gradient, information = objective(old)
        return Totals(
            value,
            (slopes @ gradient[..., None])[..., 0],
            slopes @ information @ slopes.swapaxes(1, 2),
        )

    return in_new_coordinates


@np.errstate(all="ignore")
def maximise(
    prepare: Callable[[Array], Objective],
    start: Array,
    bounds: tuple[Array, Array],
    n: int,
    tol: float,
    reach: Array | float = np.inf,
) -> Maximum:
    """Climb from ``start``, shape ``(batch, k)``. Equal bounds fix a coordinate.

    ``prepare`` builds the objective of some of the samples, which have ``n`` rows. No
    step is longer than ``reach`` in any coordinate.
    """
    lower, upper = (np.broadcast_to(bound, start.shape) for bound in bounds)
    point, prepared = np.clip(start, lower, upper), np.arange(len(start))
    objective = prepare(prepared)
    value, gradient, curvature = objective(point)
    length, converged = np.ones(len(point)), np.zeros(len(point), bool)
    rows = prepared[np.isfinite(value + curvature.sum(axis=(1, 2)))]
    for _ in range(_STEPS_OF_A_FIT if tol < REPLICATE else _STEPS_OF_A_REPLICATE):
        here, low, high = point[rows], lower[rows], upper[rows]
        step = _newton_step(gradient[rows], curvature[rows], here <= low, here >= high)
        gain = (step * gradient[rows]).sum(axis=1)
        # Stop at the first bound on the way, so that the direction stays uphill.
        room = np.where(step > 0, high - here, here - low)
        fraction = np.fmin.reduce(
            np.minimum(room * (1 + 1e-12), reach) / np.abs(step), axis=1, initial=1
        )
        trial = np.clip(here + step * (fraction * length[rows])[:, None], low, high)

        arrived = (gain < tol) & (length[rows] == 1)
        done = ~(gain * length[rows] >= tol)
        point[rows[arrived]] = trial[arrived]
        value[rows[arrived]] += (gain * fraction * (1 - fraction / 2))[arrived]
        # A search that cannot climb has converged only if little was left to gain.
        converged[rows] = done & (gain < max(1e-4, 100 * tol))
        rows, trial, gain = rows[~done], trial[~done], gain[~done]
        if not rows.size:
            break
        if 3 * len(rows) <= 2 * len(prepared):  # enough are done to repay the copying
            prepared, objective = rows, prepare(rows)
        points, at = point[prepared], prepared.searchsorted(rows)
        points[at] = trial
        new = Totals(*(part[at] for part in objective(points)))

        # A sum of n terms is known only to its rounding error.
        noise = 1e-13 * (np.abs(value[rows]) + 10 * n)
        better = (new.value >= value[rows] - noise) & np.isfinite(
            new.value + new.information.sum(axis=(1, 2))
        )
        length[rows] = np.where(better, 1, length[rows] / 4)
        updated = _bfgs(
            curvature[rows], trial - point[rows], gradient[rows] - new.gradient
        )
        # Far from the maximum, the curvature changes faster than updates can follow.
        afresh = (gain > 0.05 * n) | ~np.isfinite(updated.sum(axis=(1, 2)))
        updated = np.where(afresh[:, None, None], new.information, updated)
        moved = rows[better]
        curvature[moved] = updated[better]
        point[moved] = trial[better]
        value[moved] = new.value[better]
        gradient[moved] = new.gradient[better]
    # A coordinate that no row says anything about has not been maximised over.
    inside = (lower < point) & (point < upper)
    converged &= ~(inside & (np.einsum("bkk->bk", curvature) <= 0)).any(axis=1)
    return Maximum(point, value, gradient, converged)


def _newton_step(
    gradient: Array, curvature: Array, at_low: Array, at_high: Array
) -> Array:
    """Solve for the step, holding each coordinate that would leave its bound."""
    identity, step = np.eye(gradient.shape[1]), gradient
    diagonal = np.einsum("bkk->bk", curvature)
    stuck = (at_low & at_high) | ~(diagonal > 0)
    for attempt in range(3):
        leaving = (at_low & (step < 0)) | (at_high & (step > 0))
        if attempt and not leaving.any():
            break
        stuck |= leaving
        unit = np.where(stuck, 0, diagonal**-0.5)
        matrix = (
            curvature * unit[:, None] * unit[..., None]
            + identity * np.where(stuck, 1, _RIDGE)[:, None]
        )
        step = unit * np.linalg.solve(matrix, (unit * gradient)[..., None])[..., 0]
    return step


def _bfgs(curvature: Array, move: Array, change: Array) -> Array:
    """Update the curvature, with Powell's damping to keep it positive definite."""
    expected = (curvature @ move[..., None])[..., 0]
    along, seen = (
        (move * part).sum(axis=1, keepdims=True) for part in (expected, change)
    )
    trust = np.where(seen < 0.2 * along, 0.8 * along / (along - seen), 1)
    change = trust * change + (1 - trust) * expected
    gained = change / np.sqrt(np.maximum(seen, 0.2 * along))
    lost = expected / np.sqrt(along)
    return (
        curvature
        + gained[:, None] * gained[..., None]
        - lost[:, None] * lost[..., None]
    )
