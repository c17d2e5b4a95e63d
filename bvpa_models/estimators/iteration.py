"""The one loop that runs every EM variant, on a batch whose rows stop separately."""

from collections.abc import Callable

import numpy as np

from .._typing import Array

Step = Callable[[Array, Array], tuple[Array, Array]]
"""Maps states, and the batch rows they belong to, to new states and their ``Q``."""

Stop = Callable[[Array, Array, Array, Array], Array]
"""Says who is done, from old and new states, the relative change in Q, and the rows.
It may settle the new states in place."""

PLAIN_STEPS = 50
"""Steps before an accelerated run begins to stride."""


def iterate(
    step: Step,
    stop: Stop,
    state: Array,
    budget: Array,
    *,
    accelerate: bool = False,
    report: Callable[[Array], None] | None = None,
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
        if accelerate and count > PLAIN_STEPS:
            # Strides grow, and a short one after each returns to the trajectory.
            cycle, short = divmod(count - PLAIN_STEPS + 1, 2)
            length = 30.0 if short else 100.0 ** min(cycle, 6)
            new = _stride(step, old, new, rows, length)
        # A row that has left the parameter space keeps its last valid state.
        valid = np.isfinite(new.sum(axis=1))
        new = np.where(valid[:, None], new, old)
        done = stop(old, new, np.abs(q / last_q - 1), rows) & valid
        state[rows], counts[rows], stopped[rows] = new, count, done
        if report is not None:
            report(state)
        going = valid & ~done & (count < budget[rows])
        rows, last_q = rows[going], q[going]
    return counts, stopped


def _stride(step: Step, old: Array, new: Array, rows: Array, length: float) -> Array:
    """Cover up to ``length`` steps at once, along the iteration's own trajectory.

    Near ``alpha0 = 0`` or a light tail, plain steps shrink so fast that millions are
    needed. This is an implicit Euler step on the logarithms, which is stable at any
    length and has the same fixed points.
    """

    def drift(before: Array, after: Array) -> Array:
        return np.nan_to_num(np.log(after / before), posinf=0, neginf=0)

    identity, delta = np.eye(old.shape[1]), 1e-4
    jacobian = np.zeros((*old.shape, old.shape[1]))
    for k in np.flatnonzero((new != old).any(axis=0)):
        for sign in (1, -1):
            moved = old * np.exp(sign * delta * identity[k])
            jacobian[..., k] += sign * drift(moved, step(moved, rows)[0]) / (2 * delta)
    # A long stride would walk backwards along a direction that is still growing.
    growth = np.linalg.eigvals(jacobian).real.max(axis=1)
    damping = np.maximum(1 / length, 2 * growth)[:, None, None]
    move = np.linalg.solve(damping * identity - jacobian, drift(old, new)[..., None])
    move = move[..., 0] * (new != old)
    return old * np.exp(move / np.maximum(np.abs(move).max(axis=1, keepdims=True), 1))
