"""Start an EM algorithm, and repeat it until its stopping rule is met."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import Array
from ...distributions import shocks
from ...distributions.shocks import ALPHA, MU, SIGMA
from ..closed_form import fit_margins, locate
from ..scale import typical_excess
from ..shapes import group_shares, observed_shapes
from ..spec import FINITE, Callback, Estimate, Hint, ShockSpec
from .algorithms import algorithm_1, modified_1
from .iteration import SCALES, SHAPES, Rule, ToLimit, iterate
from .steps import Data, Update, exposure, pool

DEFAULT_TOL = {"converged": 1e-7, "paper": 1e-5}
DEFAULT_MAXITER = {"converged": 2_000, "paper": 100_000}

Algorithm = Callable[[Array, Array, Data], Update]


@dataclass(frozen=True)
class EM:
    """An algorithm as an estimator. Only some move the scales from a start."""

    algorithm: Algorithm
    moves_scales: bool = True
    first_loop: Algorithm | None = None

    def __call__(
        self,
        x: Array,
        spec: ShockSpec,
        hint: Hint | None = None,
        callback: Callback | None = None,
    ) -> Estimate:
        """Iterate on every sample whose margins have an estimate."""
        # Margins with no estimate would send the iteration off for ever.
        estimate, excess = _margins(x, spec, hint)
        loops = 1 + (self.first_loop is not None)
        estimate = estimate._replace(iterations=np.zeros((len(x), loops), int))
        params, ok = estimate.params, (estimate.status == FINITE).all(axis=1)
        if not ok.any():
            return estimate
        if spec.start is not None:
            params[ok, ALPHA] = spec.start[ALPHA]
        params[:, ALPHA] *= spec.free[ALPHA]
        if self.moves_scales:
            params[ok, SIGMA] = _start_scales(excess[ok], spec)
        counts = np.zeros((len(x), 3))
        if self.algorithm is algorithm_1 and not spec.independent:
            counts = _observed_counts(x, params, spec, hint)
        excess, sigma = excess if ok.all() else excess[ok], params[ok, SIGMA]
        data = Data(spec, excess, sigma, exposure(excess, sigma), counts[ok])
        state = np.hstack([sigma, params[ok, ALPHA]])

        def report(state: Array) -> None:
            if callback is not None:
                callback(np.hstack([params[ok, MU], state]))

        with np.errstate(all="ignore"):
            counted = self._loops(state, data, report)
        estimate.iterations[ok], estimate.converged[ok] = counted
        params[ok] = np.hstack([params[ok, MU], state])
        return estimate

    def _loops(self, state: Array, data: Data, report: Callback) -> tuple[Array, Array]:
        """Advance ``state``; return both loops' step counts, and who converged."""
        spec, algorithm = data.spec, self.algorithm
        if algorithm is algorithm_1 and spec.independent:
            algorithm = modified_1  # there is no line to count the rows on
        paper, tol = spec.stopping == "paper", spec.tol or DEFAULT_TOL[spec.stopping]
        budget = np.full(len(state), spec.maxiter or DEFAULT_MAXITER[spec.stopping])
        first = np.zeros_like(budget)
        report(state)
        if self.first_loop is not None and spec.free[SIGMA].any():
            # It is only a warm-up when the second loop runs to the limit.
            rule: Rule = partial(_scales_settled, tol if paper else 1e-3)
            step = partial(_step, self.first_loop, data)
            first, _ = iterate(step, rule, state, budget, report)
        step = partial(_step, algorithm, data)
        rule = partial(_q_flat, tol) if paper else ToLimit(step, tol)
        main, converged = iterate(step, rule, state, budget - first, report)
        if spec.free[SIGMA].all():
            # If every row is on the line, no rounding in the scales may take it off.
            collinear = ~state[:, SHAPES][:, 1:].any(axis=1)
            means = data.excess[collinear].mean(axis=-1)
            state[collinear, SCALES] = means * (state[collinear, :1] / means[:, :1])
        state[:, SCALES] = pool(state[:, SCALES], spec)
        return np.column_stack([first, main] if self.first_loop else [main]), converged


def observed_limit(x: Array, spec: ShockSpec, hint: Hint | None = None) -> Estimate:
    """Return the point to which Algorithm 1 converges."""
    estimate, excess = _margins(x, spec, hint)
    params = estimate.params
    means = exposure(excess, params[:, SIGMA])
    if spec.independent:
        params[:, ALPHA] = spec.free[ALPHA] / means
    else:
        params[:, ALPHA] = observed_shapes(
            _observed_counts(x, params, spec, hint), means
        )
    return estimate


def _margins(x: Array, spec: ShockSpec, hint: Hint | None) -> tuple[Estimate, Array]:
    """Fit each margin alone, and start every shape at 0.5."""
    mu = locate(x, spec)
    excess = x - mu[..., None]
    start = typical_excess(excess) if hint is None else hint.params[:, SIGMA]
    sigma, logs, status = fit_margins(excess, spec, start, np.zeros(len(x)))
    alone = np.column_stack([np.zeros(len(x)), 1 / logs])
    alpha = np.where((status == FINITE).all(axis=1, keepdims=True), 0.5, alone)
    return Estimate.direct(np.hstack([mu, sigma, alpha]), status), excess


def _start_scales(excess: Array, spec: ShockSpec) -> Array:
    sigma = (
        typical_excess(excess) if spec.start is None else np.array(spec.start[SIGMA])
    )
    return np.where(spec.free[SIGMA], pool(sigma, spec), spec.known[SIGMA])


def _observed_counts(
    x: Array, params: Array, spec: ShockSpec, hint: Hint | None
) -> Array:
    known = hint.labels if hint is not None and spec.line_known else None
    return group_shares(shocks.split(x, params) if known is None else known)


def _step(
    algorithm: Algorithm, data: Data, state: Array, rows: Array
) -> tuple[Array, Array]:
    if len(rows) < len(data.excess):
        data = Data(data.spec, *(part[rows] for part in data[1:]))
    sigma, alpha, q = algorithm(state[:, SCALES], state[:, SHAPES], data)
    # Zero is absorbing, so underflow must not put a shape there.
    floor = 1e-14 * (state[:, SHAPES] > 0) * alpha.max(axis=1, keepdims=True)
    return np.hstack([sigma, np.maximum(alpha, floor)]), q


def _scales_settled(tol: float, old: Array, new: Array, *_: Array) -> Array:
    return np.abs(new / old - 1)[:, SCALES].max(axis=1) < tol


def _q_flat(tol: float, old: Array, new: Array, q_change: Array, rows: Array) -> Array:
    return q_change < tol
