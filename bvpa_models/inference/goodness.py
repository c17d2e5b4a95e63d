"""Goodness-of-fit statistics, and their parametric bootstrap p-values."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import rankdata

from .._typing import Array
from ..distributions import Kernel, Law
from ..estimators.line.search import MIN_ROWS
from ..sample import Sample
from .family import Fit
from .replicates import simulate

TESTS = (
    "margin 1",
    "margin 2",
    "minimum",
    "joint",
    "independence",
    "singular component",
)
_GRID = 16


def goodness_of_fit(
    fit: Fit,
    sample: Sample,
    on_line: int,
    nrep: int,
    seed: int,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> tuple[Array, Array]:
    """Return the statistics of :data:`TESTS` and their p-values.

    ``on_line`` is the number of rows found on the singular line.
    """
    x = sample.values
    ranks, params = rankdata(x, axis=1)[None], fit.law.params[None]
    observed = _statistics(fit, x[None], params, ranks, np.array([on_line]))[0]

    def null_statistics(law: Law) -> Array:
        source, measure = replace(fit, law=law), partial(_replicate_statistics, fit)
        return np.concatenate(simulate(source, nrep, seed, n_jobs, progress, measure))

    law, line_law = fit.family.null_laws(sample, fit, on_line)
    null = null_statistics(law)
    if line_law != law:
        null[:, -1] = null_statistics(line_law)[:, -1]
    extreme = (np.abs(null) >= np.abs(observed) * (1 - 1e-12)).sum(axis=0)
    return observed, (extreme + 1) / (nrep + 1)


def _replicate_statistics(
    fit: Fit, x: Array, labels: Array | None, params: Array, rng: np.random.Generator
) -> Array:
    # Under independence, whatever the margins and their fit, ranks pair at random.
    ranks = np.tile(np.arange(1.0, fit.n + 1), (len(x), 2, 1))
    ranks[:, 1] = rng.permuted(ranks[:, 1], axis=1)
    on_line = np.zeros(len(x)) if labels is None else (labels == 0).sum(axis=1)
    if not fit.family.line_given(fit.spec):
        on_line *= on_line >= MIN_ROWS  # the search reports no smaller line
    return _statistics(fit, x, params, ranks, on_line)


def _statistics(
    fit: Fit, x: Array, params: Array, ranks: Array, on_line: Array
) -> Array:
    kernel = fit.family.kernel
    y = kernel.levels(x, params)
    # Dividing by the count seen, not expected, makes a missing line stand out most.
    surplus = (on_line - fit.n * kernel.singular_mass(params)) / np.sqrt(on_line + 1)
    return np.column_stack(
        [
            _anderson_darling(kernel.log_margins_sf(y, params)),
            _anderson_darling(kernel.log_minimum_sf(y.min(axis=1), params)),
            _joint_distance(kernel, y, params),
            _correlation(ranks),
            surplus,
        ]
    )


def _anderson_darling(log_sf: Array) -> Array:
    """Return the statistic from fitted log survival values, over the last axis."""
    n = log_sf.shape[-1]
    log_sf = np.sort(log_sf, axis=-1)
    # The smallest value is the estimated location, where the cdf is exactly 0.
    log_cdf = np.log(np.maximum(-np.expm1(log_sf[..., ::-1]), 0.1 / n))
    return -n - ((log_sf + log_cdf) * np.arange(1, 2 * n, 2)).mean(axis=-1)


def _joint_distance(kernel: Kernel, y: Array, params: Array) -> Array:
    """Compare empirical and fitted joint survival on a grid, in linear time."""
    batch, _, n = y.shape
    shapes = kernel.rates(params)[..., None]
    cells = np.minimum(-np.expm1(-shapes * y) * _GRID, _GRID - 1).astype(int)
    flat = (np.arange(batch)[:, None] * _GRID + cells[:, 0]) * _GRID + cells[:, 1]
    counts = np.bincount(flat.ravel(), minlength=batch * _GRID**2)
    counts = counts.reshape(batch, _GRID, _GRID)[:, ::-1, ::-1]
    above = counts.cumsum(axis=1).cumsum(axis=2)[:, ::-1, ::-1].reshape(batch, -1)
    corners = -np.log1p(-np.indices((_GRID, _GRID)).reshape(2, -1) / _GRID) / shapes
    # The first corner is the origin, where both are 1.
    fitted = np.exp(kernel.log_sf(corners[..., 1:], params))
    return n * ((above[:, 1:] / n - fitted) ** 2 / (fitted * (1 - fitted))).mean(axis=1)


def _correlation(pairs: Array) -> Array:
    centred = pairs - pairs.mean(axis=-1, keepdims=True)
    spread = np.sqrt((centred**2).sum(axis=-1)).prod(axis=1)
    return centred.prod(axis=1).sum(axis=-1) / spread
