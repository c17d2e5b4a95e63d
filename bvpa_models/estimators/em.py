"""The EM algorithms of Dey and Paul (2017).

The state is ``sigma1, sigma2, alpha0, alpha1, alpha2``. Counts and sums are divided
by ``n`` throughout.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._typing import Array
from ..distributions import kernels
from .closed_form import closed_form, mean_smaller_log
from .iteration import iterate
from .scale import mean_log, mean_ratio, sum_of_logs, typical_excess
from .shapes import group_shares, observed_shapes
from .spec import FINITE, Callback, Estimate, Guide, Spec

DEFAULT_TOL = {"converged": 1e-7, "paper": 1e-5}
DEFAULT_MAXITER = {"converged": 2_000, "paper": 100_000}


def fixed_point_move(ratio: Array) -> Array:
    """Return the factor by which the paper's fixed-point iteration moves a scale."""
    return ratio


def gradient_move(ratio: Array) -> Array:
    """Take a unit gradient step in ``log(sigma)`` on the mean marginal likelihood."""
    # The gradient is `ratio - 1`. The cap keeps a wild start from overflowing.
    return np.exp(np.minimum(ratio - 1, 1))


def e_step(alpha: Array, shares: Array) -> Array:
    """Return how often each shock is expected to be observed, given the shares."""
    # The larger value of an off-line row came from the common shock or from its own.
    per_rate = shares[:, :0:-1] / kernels.margin_shapes(alpha)
    common = shares[:, :1] + alpha[:, :1] * per_rate.sum(axis=1, keepdims=True)
    return np.hstack([common, shares[:, 1:] + alpha[:, 1:] * per_rate])


@dataclass(frozen=True)
class Variant:
    """One EM variant, callable as an estimator.

    Attributes
    ----------
    move
        How a step moves the scales. ``None`` holds them at the marginal estimates.
    observed
        Use the observed counts of the three groups, not the expected ones.
    latent
        Treat the shocks themselves as the missing data.
    two_loops
        Begin with a loop that keeps the split made at the start values.
    """

    move: Callable[[Array], Array] | None = None
    observed: bool = False
    latent: bool = False
    two_loops: bool = False

    def __call__(
        self,
        x: Array,
        spec: Spec,
        guide: Guide | None = None,
        callback: Callback | None = None,
    ) -> Estimate:
        """Iterate on every sample that has a finite limit."""
        estimate, shares = self._limit(x, spec, guide)
        ok = (estimate.status == FINITE).all(axis=1)
        if ok.any():
            run = _Run(self, spec, x[ok], estimate.params[ok], shares[ok], callback)
            with np.errstate(all="ignore"):
                state, estimate.iterations[ok], estimate.converged[ok] = run.solve()
            estimate.params[ok, 2:] = state
        return estimate

    def limit(self, x: Array, spec: Spec, guide: Guide | None = None) -> Estimate:
        """Return the point to which the iteration converges."""
        return self._limit(x, spec, guide)[0]

    def _limit(
        self, x: Array, spec: Spec, guide: Guide | None
    ) -> tuple[Estimate, Array]:
        estimate = closed_form(x, spec, guide)
        params, shares = estimate.params, np.zeros((len(x), 3))
        if self.observed and not spec.independent:
            if guide is not None and spec.line_known:
                shares = group_shares(guide.labels)
            else:
                shares = group_shares(kernels.split(x, params))
            exposure = _exposure(x - params[:, :2, None], params[:, 2:4])
            params[:, 4:] = observed_shapes(shares, exposure)
        return estimate, shares


def _exposure(excess: Array, sigma: Array) -> Array:
    """Return the means of ``max(y_1, y_2)``, ``y_1`` and ``y_2``."""
    logs = mean_log(excess, sigma)
    return np.column_stack([logs.sum(axis=1) - mean_smaller_log(excess, sigma), logs])


class _Run:
    """One variant's iteration on one batch."""

    def __init__(
        self,
        variant: Variant,
        spec: Spec,
        x: Array,
        limit: Array,
        shares: Array,
        callback: Callback | None,
    ) -> None:
        self.variant, self.spec, self.shares = variant, spec, shares
        self.mu, self.limit = limit[:, :2], limit[:, 2:]
        self.excess = x - self.mu[..., None]
        self.callback = callback
        self.tol = spec.tol or DEFAULT_TOL[spec.stopping]
        self.moving = spec.free[2:4] & (variant.move is not None)
        self.exposure = _exposure(self.excess, self.limit[:, :2])

    def solve(self) -> tuple[Array, Array, Array]:
        """Return the final states, both loops' step counts, and who converged."""
        state = self._start()
        self._report(state)
        maxiter = self.spec.maxiter or DEFAULT_MAXITER[self.spec.stopping]
        budget = np.full(len(state), maxiter)
        first = np.zeros_like(budget)
        if self.variant.two_loops and self.moving.any():
            z = self.excess / state[:, :2, None]
            step = partial(self._step, second_larger=z[:, 0] < z[:, 1])
            first, _ = iterate(step, self._settled, state, budget, report=self._report)
        to_limit = self.spec.stopping == "converged"
        main, converged = iterate(
            self._step,
            self._at_limit if to_limit else self._q_flat,
            state,
            budget - first,
            accelerate=to_limit,
            report=self._report,
        )
        return state, np.column_stack([first, main]), converged

    def _start(self) -> Array:
        state = np.full_like(self.limit, 0.5)
        if self.spec.start is not None:
            state[:] = self.spec.start[2:]
        elif self.moving.any():
            state[:, :2] = typical_excess(self.excess)
        state[:, :2] = np.where(
            self.moving, self._pool(state[:, :2]), self.limit[:, :2]
        )
        state[:, 2] *= not self.spec.independent
        return state

    def _pool(self, pairs: Array) -> Array:
        return pairs.mean(axis=1, keepdims=True) if self.spec.common else pairs

    def _report(self, state: Array) -> None:
        if self.callback is not None:
            self.callback(np.hstack([self.mu, state]))

    def _step(
        self, state: Array, rows: Array, second_larger: Array | None = None
    ) -> tuple[Array, Array]:
        """Move the scales, then take one E-step and one M-step."""
        sigma, alpha = state[:, :2], state[:, 2:]
        exposure = self.exposure[rows]
        if self.variant.move is not None and self.moving.any():
            excess = self.excess if len(rows) == len(self.excess) else self.excess[rows]
            ratio = (kernels.margin_shapes(alpha) + 1) * mean_ratio(excess, sigma)
            factor = self.variant.move(self._pool(ratio))
            sigma = np.where(self.moving, sigma * factor, sigma)
            exposure = _exposure(excess, sigma)
            if second_larger is not None:
                z = excess / sigma[..., None]
                larger = np.where(second_larger[rows], z[:, 1], z[:, 0])
                exposure[:, 0] = sum_of_logs(1 + larger) / z.shape[-1]

        if self.variant.observed and not self.spec.independent:
            events = e_step(alpha, self.shares[rows])
        else:
            events = e_step(alpha, alpha / alpha.sum(axis=1, keepdims=True))
        if self.variant.latent:
            # A shock that was not observed outlives its exposure by 1 / alpha.
            new = alpha / (alpha * exposure + 1 - events)
        else:
            new = events / exposure
        # Zero is absorbing, so underflow must not put a shape there.
        new = np.maximum(new, 1e-14 * (alpha > 0) * new.max(axis=1, keepdims=True))
        q = events * np.log(np.where(new > 0, new, 1)) - new * exposure
        return np.hstack([sigma, new]), q.sum(axis=1)

    def _settled(self, old: Array, new: Array, q_change: Array, rows: Array) -> Array:
        """End the first loop, which is only a warm-up when the second runs on."""
        tol = self.tol if self.spec.stopping == "paper" else 1e-3
        return np.abs(new / old - 1)[:, :2].max(axis=1) < tol

    def _q_flat(self, old: Array, new: Array, q_change: Array, rows: Array) -> Array:
        return q_change < self.tol

    def _at_limit(self, old: Array, new: Array, q_change: Array, rows: Array) -> Array:
        """Stop on the distance to the limit, since tiny steps can be far from it."""
        limit = self.limit[rows]
        # A boundary is approached but never reached, so a last step closes the gap.
        new[(limit == 0) & (new < 1e-4 * new[:, 2:].max(axis=1, keepdims=True))] = 0
        done = (np.abs(new - limit) <= self.tol * limit).all(axis=1)
        # With one side of the line ruled out, no error may tip a row over to it.
        one_sided = done & (limit[:, 3:] == 0).any(axis=1)
        new[one_sided, :2] = limit[one_sided, :2]
        return done
