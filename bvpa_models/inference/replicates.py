"""Simulate from a fitted law and refit, in blocks that fit the cache."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Array
from ..distributions import Law
from ..fitting.family import Fit, Replicates
from ..fitting.run import locations
from ..fitting.spec import Hint
from ..numerics.normal import normal_errors
from ..numerics.parallel import run_tasks
from ..observation.batch import Batch
from ..observation.recording import Recording
from ..observation.replaying import observe

BLOCK_ROWS = 2**16
"""Rows in a block. It decides which random numbers each replicate gets."""

_RAREST, _LARGEST = 46, 1e200  # no draw has a cumulative hazard above the first


def stream(seed: int, *key: int) -> np.random.Generator:
    """Return the generator of one task, the same whichever worker runs it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def blocks(count: int, n: int) -> list[tuple[int, int, int]]:
    """Divide samples of ``n`` rows into blocks: index, full size and size in use."""
    size = int(np.clip(BLOCK_ROWS // n, 1, 500))
    starts = range(0, count, size)
    return [(i, size, min(size, count - start)) for i, start in enumerate(starts)]


def draw_block(
    law: Law,
    n: int,
    rng: np.random.Generator,
    size: int,
    used: int,
    recording: Recording | None = None,
) -> tuple[Batch, Array | None]:
    """Draw a whole block, so that more replicates only add to the earlier ones.

    Returns the samples as ``recording`` records them, and their rows' true groups.
    """
    kernel, params, recording = law.kernel, law.params, recording or Recording()
    if recording.truncation is None:
        x, labels = kernel.draw(rng, params, size, n)
    else:
        entry = np.broadcast_to(recording.truncation_levels(kernel, params), (2, n))
        x, labels = kernel.draw_above(rng, params, entry, size)
        x = recording.from_law(x, kernel.values(np.zeros((2, 1)), params))
    x = recording.row_laws(kernel, params).from_reference(x[:used])
    far = kernel.values(_RAREST / kernel.rates(params)[:, None], params)
    if far.max() > _LARGEST:  # tails that can overflow
        np.minimum(x, _LARGEST, out=x)
    data = observe(recording, x, rng)
    return data, None if labels is None else labels[:used]


def _refit_block(
    fit: Fit, seed: int, measure: Callable[..., Any] | None, *block: int
) -> Any:
    # Freeing one large array tells glibc to keep its memory. It would otherwise return
    # each block's arrays to the system, and spend a third of the time refetching them.
    np.empty(2**21)
    index, size, used = block
    family, rng, recording = fit.family, stream(seed, index), fit.recording
    shift = np.zeros(len(family.names))
    if not (recording.needs or recording.rounding or fit.spec.is_own):
        # Simulating at location 0 keeps a large location from costing precision.
        shift = np.where(np.isin(family.names, family.locations), fit.law.params, 0)
        fixed = {
            k: 0.0 if k in family.locations else v for k, v in fit.spec.fixed.items()
        }
        fit = replace(
            fit,
            law=family.law(fit.law.params - shift),
            spec=replace(fit.spec, fixed=fixed),
        )
    data, labels = draw_block(fit.law, fit.n, rng, size, used, recording)
    if recording.rounding is not None:  # no value may be rounded out of the support
        np.fmax(data.x, locations(family, fit.spec.known)[:, None], out=data.x)
    at_ratio = None if measure else family.intervals.at_true_ratio(fit, data)
    start = np.tile(fit.law.params, (used, 1)) if at_ratio is None else at_ratio
    estimate = fit.estimator(data, fit.spec, Hint(start, labels, simulated=True))
    if measure is not None:
        if recording.covariates:  # a new batch has to sort its values again
            data = replace(data, recording=recording.with_slopes(estimate.slopes))
        return measure(data, labels, estimate.params, rng)
    # One effect is held in a refit, so its error is added.
    errors = normal_errors(recording.slope_covariance, used, rng)
    return (
        estimate.params + shift,
        estimate.status,
        estimate.slopes + errors,
        *([] if at_ratio is None else [at_ratio + shift]),
    )


def simulate(
    fit: Fit,
    nrep: int,
    seed: int,
    n_jobs: int | None = 1,
    progress: bool = False,
    measure: Callable[..., Any] | None = None,
) -> list[Any]:
    """Return each block's estimates, or its ``measure(data, labels, params, rng)``."""
    tasks = [(fit, seed, measure, *block) for block in blocks(nrep, fit.n)]
    return run_tasks(
        _refit_block, tasks, [task[-1] for task in tasks], "Bootstrap", n_jobs, progress
    )


def bootstrap(
    fit: Fit,
    profile: Array | None,
    nrep: int,
    seed: int,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> Replicates:
    """Run the bootstrap; ``profile`` is from :meth:`IntervalRule.profile`."""
    parts = zip(*simulate(fit, nrep, seed, n_jobs, progress), strict=True)
    replicates = Replicates(*map(np.concatenate, parts))
    if profile is None:
        return replicates
    picks = ((np.arange(nrep) + 0.5) * len(profile) / nrep).astype(int)
    return replicates._replace(profile_fits=profile[picks])
