"""Start an EM algorithm, and repeat it until its stopping rule is met."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...._typing import Array
from ....fitting.spec import FINITE, Callback, Estimate, Hint
from ....observation.batch import Batch
from .. import kernel as shocks
from ..closed_form import total_shape
from ..kernel import ALPHA, ALPHA0, MU, SIGMA
from ..margins import Margins, fit_margins
from ..scale import typical_excess
from ..shapes import observed_counts, observed_shapes
from ..spec import ShockSpec
from .algorithms import algorithm_1, modified_1
from .iteration import SCALES, SHAPES, Rule, ToLimit, iterate
from .steps import Data, Sums, Update, pool, sums_at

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
        batch: Batch,
        spec: ShockSpec,
        hint: Hint | None = None,
        callback: Callback | None = None,
    ) -> Estimate:
        """Iterate on every sample whose margins have an estimate."""
        # Margins with no estimate would send the iteration off for ever.
        margins, excess = fit_margins(batch, spec, hint)
        loops = np.zeros((len(batch), 1 + (self.first_loop is not None)), int)
        estimate = Estimate.direct(margins.independent, margins.status)._replace(
            iterations=loops
        )
        params, ok = estimate.params, (estimate.status == FINITE).all(axis=1)
        if not ok.any():
            return estimate
        params[ok, ALPHA] = 0.5 if spec.start is None else spec.start[ALPHA]
        if spec.independent:
            params[:, ALPHA0] = 0
        if self.moves_scales:
            params[ok, SIGMA] = _start_scales(excess[ok], spec)
        counts, sigma = np.zeros((len(batch), 5)), params[:, SIGMA].copy()
        if self.algorithm is algorithm_1 and not spec.independent:
            counts = _observed_counts(batch, params, spec, hint)
        if batch.recording.thresholds is None:
            sums = sums_at(excess, batch.censored, sigma)
        else:
            sums = _completed_sums(batch, margins, excess)
        data = Data(spec, excess, batch.censored, sigma, sums, counts)
        data = data if ok.all() else data.take(ok)
        state = np.hstack([sigma, params[:, ALPHA]])[ok]

        def report(state: Array, q: Array | None = None) -> None:
            if callback is not None:
                callback(np.hstack([params[ok, MU], state]), q)

        with np.errstate(all="ignore"):
            counted = self._loops(state, data, report)
        estimate.iterations[ok], estimate.converged[ok] = counted
        estimate.converged[~margins.converged] = False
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
        if spec.free[SIGMA].all() and data.censored is None:
            # If every row is on the line, no rounding in the scales may take it off.
            collinear = ~state[:, SHAPES][:, 1:].any(axis=1)
            means = data.excess[collinear].mean(axis=-1)
            sigma = state[collinear, SCALES]
            aligned = means * (sigma[:, :1] / means[:, :1])
            state[collinear, SCALES] = np.where(
                np.abs(aligned / sigma - 1) < tol, aligned, sigma
            )
        state[:, SCALES] = pool(state[:, SCALES], spec)
        return np.column_stack([first, main] if self.first_loop else [main]), converged


def observed_limit(
    batch: Batch,
    spec: ShockSpec,
    hint: Hint | None = None,
    callback: Callback | None = None,
) -> Estimate:
    """Return the point to which Algorithm 1 converges."""
    if not batch.complete:
        return EM(algorithm_1, moves_scales=False)(batch, spec, hint)
    margins, excess = fit_margins(batch, spec, hint)
    params = margins.independent
    if not spec.independent:
        counts = _observed_counts(batch, params, spec, hint)
        params[:, ALPHA] = observed_shapes(
            counts, sums_at(excess, None, margins.sigma).exposure
        )
    return Estimate.direct(params, margins.status)


def _completed_sums(batch: Batch, margins: Margins, excess: Array) -> Sums:
    """Replace values below the thresholds by what each level's own fit expects."""
    logs = 1 / margins.shapes
    smaller = np.minimum(1 / total_shape(batch, margins, excess), logs.min(axis=1))
    exposure = np.column_stack([logs.sum(axis=1) - smaller, logs])
    return Sums(exposure, np.ones_like(exposure))


def _start_scales(excess: Array, spec: ShockSpec) -> Array:
    sigma = (
        typical_excess(excess) if spec.start is None else np.array(spec.start[SIGMA])
    )
    return np.where(spec.free[SIGMA], pool(sigma, spec), spec.known[SIGMA])


def _observed_counts(
    batch: Batch, params: Array, spec: ShockSpec, hint: Hint | None
) -> Array:
    labels = shocks.split(batch.x, params)
    if hint and hint.labels is not None and not hint.simulated:
        labels = hint.labels  # they allow for the data's rounding error
    return observed_counts(labels, batch.censored)


def _step(
    algorithm: Algorithm, data: Data, state: Array, rows: Array
) -> tuple[Array, Array]:
    if len(rows) < len(data.excess):
        data = data.take(rows)
    sigma, alpha, q = algorithm(state[:, SCALES], state[:, SHAPES], data)
    # Zero is absorbing, so underflow must not put a shape there.
    floor = np.where(state[:, SHAPES] > 0, 1e-14 * alpha.max(axis=1, keepdims=True), 0)
    return np.hstack([sigma, np.maximum(alpha, floor)]), q


def _scales_settled(tol: float, old: Array, new: Array, *_: Array) -> Array:
    return np.abs(new / old - 1)[:, SCALES].max(axis=1) < tol


def _q_flat(tol: float, old: Array, new: Array, q_change: Array, rows: Array) -> Array:
    return q_change < tol
