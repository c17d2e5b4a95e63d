"""Simulate from a fitted law and refit, in blocks that fit the cache."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Array
from ..distributions import Law
from ..estimators.spec import Hint
from .family import Fit, Replicates
from .parallel import run_tasks

BLOCK_ROWS = 2**16
"""Rows in a block. It decides which random numbers each replicate gets."""


def stream(seed: int, *key: int) -> np.random.Generator:
    """Return the generator of one task, the same whichever worker runs it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def blocks(count: int, n: int) -> list[tuple[int, int, int]]:
    """Divide samples of ``n`` rows into blocks: index, full size and size in use."""
    size = int(np.clip(BLOCK_ROWS // n, 1, 500))
    starts = range(0, count, size)
    return [(i, size, min(size, count - start)) for i, start in enumerate(starts)]


def draw_block(
    law: Law, n: int, rng: np.random.Generator, size: int, used: int
) -> tuple[Array, Array | None]:
    """Draw a whole block, so that more replicates only add to the earlier ones."""
    x, labels = law.kernel.draw(rng, law.params, size, n)
    far = law.kernel.values(
        np.outer(1 / law.kernel.rates(law.params), [46]), law.params
    )
    if far.max() > 1e200:  # tails that can overflow
        np.minimum(x, 1e200, out=x)
    return x[:used], None if labels is None else labels[:used]


def _refit_block(
    fit: Fit, seed: int, measure: Callable[..., Any] | None, *block: int
) -> Any:
    index, size, used = block
    family, rng = fit.family, stream(seed, index)
    # Simulating at location 0 keeps a large location from costing precision.
    shift = fit.law.params * np.isin(family.names, family.locations)
    fixed = {k: 0.0 if k in family.locations else v for k, v in fit.spec.fixed.items()}
    law = family.law(fit.law.params - shift)
    fit = replace(fit, law=law, spec=replace(fit.spec, fixed=fixed))
    x, labels = draw_block(law, fit.n, rng, size, used)
    estimate = fit.estimator(x, fit.spec, Hint(np.tile(law.params, (used, 1)), labels))
    if measure is not None:
        return measure(x, labels, estimate.params, rng)
    held = family.held_fit(fit, x)
    return (
        estimate.params + shift,
        estimate.status,
        *([] if held is None else [held + shift]),
    )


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
    profile: Array | None,
    nrep: int,
    seed: int,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> Replicates:
    """Run the parametric bootstrap; ``profile`` is from :meth:`Family.profile`."""
    parts = zip(*simulate(fit, nrep, seed, n_jobs, progress), strict=True)
    replicates = Replicates(*map(np.concatenate, parts))
    if profile is None:
        return replicates
    picks = ((np.arange(nrep) + 0.5) * len(profile) / nrep).astype(int)
    return replicates._replace(centres=profile[picks])
