"""The one loop that runs every EM variant, on a batch whose rows stop separately."""

from collections.abc import Callable

import numpy as np

from ...._typing import Array
from ....fitting.spec import Callback

SCALES, SHAPES = slice(2), slice(2, 5)
"""A state is ``sigma1, sigma2, alpha0, alpha1, alpha2``."""

Step = Callable[[Array, Array], tuple[Array, Array]]
"""Maps states, and the batch rows they belong to, to new states and their ``Q``."""

Rule = Callable[[Array, Array, Array, Array], Array]
"""Says who is done, from old and new states, the relative change in Q, and the rows.
It may move the new states in place."""

PLAIN_STEPS = 50
_AT_ZERO = 1e-9  # a shape waits at this fraction of the largest, so that it can return


def iterate(
    step: Step, rule: Rule, state: Array, budget: Array, report: Callback
) -> tuple[Array, Array]:
    """Advance ``state`` in place; return each row's step count and whether it stopped.

    Row ``i`` takes at most ``budget[i]`` steps.
    """
    counts, stopped = np.zeros(len(state), int), np.zeros(len(state), bool)
    rows = np.flatnonzero(budget > 0)
    last_q, count = np.full(len(rows), np.nan), 0
    while rows.size:
        count += 1
        old = state[rows]
        new, q = step(old, rows)
        done = rule(old, new, np.abs(q / last_q - 1), rows)
        # A row that has left the parameter space keeps its last valid state.
        valid = np.isfinite(new.sum(axis=1))
        state[rows] = np.where(valid[:, None], new, old)
        counts[rows], stopped[rows] = count, done & valid
        report(state, q)
        going = valid & ~done & (count < budget[rows])
        rows, last_q = rows[going], q[going]
    return counts, stopped


class ToLimit:
    """The rule that follows an iteration to its limit, knowing only its steps.

    Near ``alpha0 = 0`` or a light tail, plain steps shrink so fast that millions are
    needed, and a small step says nothing of the distance left. Write ``u`` for the
    logarithms of the state, ``d(u)`` for the change that one step makes in them, and
    ``J`` for its Jacobian. The iteration follows ``du / dk = d(u)``, and an implicit
    Euler step covers ``k`` steps of that at once::

        stride(k) = (I / k - J)^-1 d(u)

    It is 0 exactly where ``d`` is, so it has the same fixed points. As ``k`` grows it
    becomes Newton's step, whose length is the distance to the limit.

    The constants decide only how soon the limit is reached, and not where it is:

    - The first 50 steps are plain, which is enough for most fits.
    - Long strides of 100, 100**2, ... steps alternate with short ones of 30, in which
      the fast directions settle again. No stride changes a value by more than ``e``.
    - Within 1% of the limit, Newton's step is taken.
    - With censoring, ``d`` jumps, and whole steps can circle. So after 50 strides, and
      within 40% of the limit, a third of Newton's step is taken.
    - If a shape ``a`` tends to 0, its ``d`` is proportional to ``a`` or to ``a**2``,
    and
      Newton's step is -1 or -1/2. Such a shape is set to 0 once it is below 1e-4 of
      the largest.
    """

    def __init__(self, step: Step, tol: float) -> None:
        self.step, self.tol, self.count = step, tol, 0

    def __call__(self, old: Array, new: Array, q_change: Array, rows: Array) -> Array:
        """Lengthen the step from ``old`` to ``new``, and say who has arrived."""
        self.count += 1
        if self.count <= PLAIN_STEPS:
            if (np.abs(new - old) > self.tol * old).any():
                return np.zeros(len(rows), bool)
            self.count = PLAIN_STEPS + 1
        drift, largest = _drift(old, new), old[:, SHAPES].max(axis=1, keepdims=True)
        size = np.ones_like(old)
        size[:, SHAPES] = old[:, SHAPES] / largest
        at_zero = (size < 10 * _AT_ZERO) & (drift < 1e-14)
        drift[at_zero] = 0
        jacobian = self._jacobian(old, _drift(old, new), rows, (new != old).any(axis=0))
        jacobian[at_zero] = 0
        # A long stride would walk backwards along a direction that is still growing.
        growth = np.linalg.eigvals(jacobian).real.max(axis=1)

        def stride(steps: float) -> Array:
            damping = np.maximum(1 / steps, 2 * growth)[:, None, None]
            matrix = damping * np.eye(old.shape[1]) - jacobian
            move = np.linalg.solve(matrix, drift[..., None])[..., 0]
            return np.where(drift == 0, 0, move)

        newton = stride(1e12)
        distance = np.abs(newton).max(axis=1, keepdims=True)
        # Strides grow, and a short one after each returns to the trajectory.
        cycle, short = divmod(self.count - PLAIN_STEPS + 1, 2)
        move = stride(30.0 if short else 100.0 ** min(cycle, 6))
        move = np.where(distance < max(self.tol, 1e-2), newton, move)
        if self.count > 2 * PLAIN_STEPS:  # whole steps can circle round a jump
            move = np.where(distance < 0.4, newton / 3, move)
        new[:] = old * np.exp(move / np.maximum(np.abs(move).max(axis=1)[:, None], 1))
        # A shape's limit is 0 if Newton's step is -1 or less, or -1/2 at a double root.
        zero_below = np.where(np.abs(drift) < 100 * size**2, -0.495, -0.995)
        at_zero |= (size < 1e-4) & (drift < 0) & (newton < zero_below)
        done = distance[:, 0] < self.tol
        waiting = np.where((old > 0) & ~done[:, None], _AT_ZERO * largest, 0)
        new[at_zero] = waiting[at_zero]
        return done

    def _jacobian(
        self, state: Array, drift: Array, rows: Array, moving: Array
    ) -> Array:
        """Differentiate the step in the logarithms, by central differences."""
        size, delta = state.shape[1], 1e-4
        jacobian = np.zeros((*state.shape, size))
        for k in np.flatnonzero(moving):
            points = (
                state * np.exp(shift * np.eye(size)[k]) for shift in (delta, -delta)
            )
            up, down = (
                (_drift(at, self.step(at, rows)[0]) - drift) / delta for at in points
            )
            # The step jumps where a censored row changes sides, so avoid that side.
            jumps = np.abs(up + down).max(axis=1, keepdims=True) > 1e-2
            calm = np.where(
                np.abs(up).sum(axis=1, keepdims=True)
                < np.abs(down).sum(axis=1, keepdims=True),
                up,
                -down,
            )
            jacobian[..., k] = np.where(jumps, calm, (up - down) / 2)
        return jacobian


def _drift(before: Array, after: Array) -> Array:
    logs = np.log(after / before)
    return np.where(np.isfinite(logs), logs, 0)
