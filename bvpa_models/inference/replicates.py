"""Simulate from a fitted law and refit, in blocks that fit the cache."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ..distributions import BlockBasuPareto, ParetoFamily, kernels
from ..estimators import METHODS, profile
from ..estimators.em import Variant
from ..estimators.spec import FINITE, LIGHT, SPIKE, Estimate, Guide, Spec
from .parallel import run_tasks

BLOCK_ROWS = 2**16
"""Rows in a block. It decides which random numbers each replicate gets."""


@dataclass(frozen=True)
class Fit:
    """A fitted law, and how it was fitted to ``n`` rows."""

    law: ParetoFamily
    spec: Spec
    n: int
    converged: bool = True

    @property
    def estimator(self) -> Callable[..., Estimate]:
        """The cheapest function that is the same estimator."""
        estimate, spec = METHODS[type(self.law)][self.spec.method].estimate, self.spec
        at_limit = spec.stopping == "converged" and (spec.tol or 0) <= 1e-4
        if isinstance(estimate, Variant) and self.converged and at_limit:
            return estimate.limit
        return estimate

    @property
    def jagged(self) -> bool:
        """Whether the ratio of the scales comes from a search of a jagged profile."""
        spec = self.spec
        searched = spec.free[2:4].any() and not (spec.common or spec.independent)
        return bool(searched) and isinstance(self.law, BlockBasuPareto)

    def ridge(self, x: Array) -> Array | None:
        """Return what a jagged fit's bootstrap needs from the data."""
        return profile.ridge(x, self.spec, self.law.params) if self.jagged else None


class Replicates(NamedTuple):
    """Refitted parameters and their status, as in :class:`Estimate`.

    Where the ratio of the scales has a jagged profile, ``held`` refits each replicate
    at the true ratio, and ``centres`` pairs it with a fit from :meth:`Fit.ridge`.
    """

    params: Array
    status: Array
    held: Array | None = None
    centres: Array | None = None

    @property
    def failed(self) -> Array:
        """Which replicates have no finite estimate."""
        return (self.status != FINITE).any(axis=1)

    def limits(self) -> Array:
        """Return the parameters, with each failure at its limit: infinity or 0."""
        params = self.params.copy()
        params[unbounded(params, self.status == LIGHT)] = np.inf
        spike = self.status == SPIKE
        params[:, 2:][np.column_stack([spike, spike.any(axis=1), spike])] = 0
        return params


def unbounded(params: Array, light: Array) -> Array:
    """Flag the parameters that run to infinity where margins are exponential."""
    flags = np.column_stack([np.zeros_like(light), light, light.all(axis=1), light])
    return flags & (params > 0)


def stream(seed: int, *key: int) -> np.random.Generator:
    """Return the generator of one task, the same whichever worker runs it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def blocks(count: int, n: int) -> list[tuple[int, int, int]]:
    """Divide samples of ``n`` rows into blocks: index, full size and size in use."""
    size = int(np.clip(BLOCK_ROWS // n, 1, 500))
    starts = range(0, count, size)
    return [(i, size, min(size, count - start)) for i, start in enumerate(starts)]


def draw_block(
    law: ParetoFamily, n: int, rng: np.random.Generator, size: int, used: int
) -> tuple[Array, Array]:
    """Draw a whole block, so that more replicates only add to the earlier ones."""
    x, labels = kernels.draw(rng, law.params, law._shares, size, n)
    if law._alpha[0] + law._alpha[1:].min() < 0.1:  # tails that can overflow
        np.minimum(x, 1e200 * law.params[2:4, None], out=x)
    return x[:used], labels[:used]


def _refit_block(
    fit: Fit, seed: int, measure: Callable[..., Any] | None, *block: int
) -> Any:
    index, size, used = block
    # Simulating at location 0 keeps a large location from costing precision.
    law = replace(fit.law, mu1=0, mu2=0)
    fixed = {k: 0.0 if k.startswith("mu") else v for k, v in fit.spec.fixed.items()}
    rng = stream(seed, index)
    x, labels = draw_block(law, fit.n, rng, size, used)
    truth = np.tile(law.params, (used, 1))
    guide = Guide(truth[:, :2], truth[:, 2:4], labels)
    spec = replace(fit.spec, fixed=fixed)
    estimate = fit.estimator(x, spec, guide)
    if measure is not None:
        return measure(x, labels, estimate.params, rng)
    shift = fit.law.params - law.params
    held = [profile.held_ratio(x, spec, law.params) + shift] if fit.jagged else []
    return estimate.params + shift, estimate.status, *held


def simulate(
    fit: Fit,
    nrep: int,
    seed: int,
    n_jobs: int | None = 1,
    progress: bool = False,
    measure: Callable[..., Any] | None = None,
) -> list[Any]:
    """Return each block's estimates, or ``measure(x, labels, params, rng)`` of it."""
    tasks = [(fit, seed, measure, *block) for block in blocks(nrep, fit.n)]
    return run_tasks(_refit_block, tasks, "Bootstrap", n_jobs, progress)


def bootstrap(
    fit: Fit,
    ridge: Array | None,
    nrep: int,
    seed: int,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> Replicates:
    """Run the parametric bootstrap; ``ridge`` is from :meth:`Fit.ridge`."""
    parts = zip(*simulate(fit, nrep, seed, n_jobs, progress), strict=True)
    replicates = Replicates(*map(np.concatenate, parts))
    if ridge is None:
        return replicates
    picks = ((np.arange(nrep) + 0.5) * len(ridge) / nrep).astype(int)
    return replicates._replace(centres=ridge[picks])
