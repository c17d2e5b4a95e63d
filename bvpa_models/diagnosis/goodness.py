"""Goodness-of-fit statistics, and their parametric bootstrap p-values."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._typing import Array
from ..distributions import Law
from ..fitting.family import Findings, Fit
from ..inference.replicates import blocks, simulate, stream
from ..observation.batch import Batch
from ..observation.cells import cell_sizes
from ..observation.kaplan_meier import Hazards
from ..observation.line_search import MIN_LINE_ROWS
from ..observation.ordering import decided_rows
from ..observation.sample import Sample
from .distances import distances
from .residuals import chance_bounds
from .shared import shared_statistics

TESTS = (
    "margin 1",
    "margin 2",
    "minimum",
    "joint",
    "independence",
    "singular component",
)


_ENOUGH_ROWS, _ENOUGH_EXACT, _ENOUGH_JOINT = 2000, 150, 25
_FINE = 0.7
"""A step of so many standard errors of the scale leaves the statistics as they are."""


def goodness_of_fit(
    fit: Fit,
    sample: Sample,
    findings: Findings,
    nrep: int,
    seed: int,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> tuple[Array, Array, Array]:
    """Return the statistics of :data:`TESTS`, their p-values and the adjusted ones.

    A regression's ``SHARED_TESTS`` follow them.
    """
    family, on_line = fit.family, float(findings.on_line)
    counts_ties = family.line.is_given(fit.spec) and fit.recording.rounding is not None
    if fit.recording.rounding is not None and not counts_ties:
        on_line -= findings.by_chance  # as the replicates' counts have no such rows
    params = fit.law.params[None]
    (observed,) = _statistics(fit, sample.batch, params, np.array([on_line]))

    smaller = _with_fewer_rows(sample, fit)

    def null_statistics(law: Law) -> Array:
        source = replace(smaller, law=law)
        measure = partial(_replicate_statistics, fit, counts_ties)
        return np.concatenate(simulate(source, nrep, seed, n_jobs, progress, measure))

    law, line_law = family.line.null_laws(sample, fit, findings.on_line)
    null = null_statistics(law)
    if family.line.may_be_hidden(fit, findings):
        null[:, -1] = observed[-1] = 0  # which gives the p-value 1
    elif line_law != law:
        null[:, -1] = null_statistics(line_law)[:, -1]
    if counts_ties:
        by_chance = np.median(null[:, -1])
        null[:, -1], observed[-1] = null[:, -1] - by_chance, observed[-1] - by_chance
    rho, permuted = independence(
        sample, fit, nrep, stream(seed, 0, 1), smaller.n < fit.n
    )
    statistics = np.insert(np.vstack([observed, null]), -1, permuted, axis=1)
    if fit.recording.covariates:
        chances, rng = chance_bounds(sample, fit), stream(seed, 0, 3)
        statistics = np.c_[
            statistics, shared_statistics(sample, fit, chances, nrep, rng)
        ]
    pvalues, at = _pvalues(statistics), TESTS.index("independence")
    # Dependence counts against a model only if the model cannot have it.
    counted = np.arange(statistics.shape[1]) != at
    counted |= family.notes.dependence_misfit(fit, rho) is not None
    adjusted = np.where(counted, _adjusted(pvalues[0], pvalues[:, counted]), 1)
    statistics[0, at] = rho
    return statistics[0], pvalues[0], adjusted


def _with_fewer_rows(sample: Sample, fit: Fit) -> Fit:
    """Return the fit with no more rows than the statistics need to reach their limits.

    They have none if the law has a line, or if rounding shows in so many rows.
    """
    data, recording = sample.batch, fit.recording
    exact = data.exact[0].sum(axis=1).min()
    needed = max(_ENOUGH_EXACT, 10 * np.isnan(recording.covariates.known).sum())
    share = max(needed / exact, _ENOUGH_JOINT / max(data.exact[0].all(axis=0).sum(), 1))
    count = max(int(share * fit.n), _ENOUGH_ROWS)
    if (
        count > fit.n / 1.5
        or fit.law.singular_mass() > 0
        or not recording.shows_margins
    ):
        return fit
    if (
        recording.rounding
        and cell_sizes(sample, recording.rounding.step[:, 0])[1].max() > _FINE
    ):
        return fit
    order = np.argsort(
        np.broadcast_to(np.sum(recording.covariates.effects(), axis=(0, 1)), fit.n),
        kind="stable",
    )
    rows = order[(2 * np.arange(count) + 1) * fit.n // (2 * count)]
    return replace(fit, n=count, recording=recording.rows(rows))


def _pvalues(statistics: Array) -> Array:
    """Return the share of rows that are as extreme as each. The data's row is first."""
    sizes = np.abs(statistics).T
    below = [np.sort(size).searchsorted(size * (1 - 1e-12)) for size in sizes]
    return (len(statistics) - np.transpose(below)) / len(statistics)


def _adjusted(observed: Array, pvalues: Array) -> Array:
    """Return the chance that any test has so small a p-value (Westfall and Young)."""
    return (pvalues.min(axis=1)[:, None] <= observed).mean(axis=0)


def _replicate_statistics(
    fit: Fit,
    counts_ties: bool,
    data: Batch,
    labels: Array | None,
    params: Array,
    rng: np.random.Generator,
) -> Array:
    if counts_ties:
        labels = np.array(
            [
                fit.family.line.groups(Sample(x, tie_tol=(0, 0)), fit.law.params)
                for x in data.x
            ]
        )
    on_line = np.zeros(len(data))
    if labels is not None:
        both_exact = data.complete or data.exact.all(axis=1)
        on_line = ((labels == 0) & both_exact).sum(axis=1)
    if not fit.family.line.is_given(fit.spec):
        # The search reports no smaller line.
        on_line = np.where(on_line >= MIN_LINE_ROWS, on_line, 0)
    return _statistics(fit, data, params, on_line)


def _statistics(fit: Fit, data: Batch, params: Array, on_line: Array) -> Array:
    kernel = fit.family.kernel
    expected = decided_rows(kernel, data, params).sum(axis=1) * kernel.singular_mass(
        params
    )
    # Dividing by the count seen, not expected, makes a missing line stand out most.
    return np.column_stack(
        [
            distances(kernel, data, params),
            (on_line - expected) / np.sqrt(np.abs(on_line) + 1),
        ]
    )


def independence(
    sample: Sample, fit: Fit, nrep: int, rng: np.random.Generator, normal: bool = False
) -> tuple[float, Array]:
    """Return Spearman's rho, or its version for incomplete data, and test statistics.

    The data's comes first, then those of rows paired at random. Studentising keeps that
    valid where both columns share their censoring or truncation. For large samples,
    their ``normal`` limit stands in for the pairings.
    """
    if any(sample.recording.ended):  # pairs at random would be of another layout
        return 0.0, np.zeros(1 + nrep)
    first, second = _scores(sample, fit, slice(None))
    recording, null = sample.recording, []

    shared = bool(
        {"censoring", "truncation", "gaps"} & {*recording.needs} or recording.covariates
    )

    def statistic(products: Array) -> Array:
        return products.sum(axis=-1) / (
            np.sqrt((products**2).sum(axis=-1)) + 1e-300 if shared else 1
        )

    for _, _, used in [] if normal else blocks(nrep, len(first)):
        null.append(statistic(first * rng.permuted(np.tile(second, (used, 1)), axis=1)))
    if normal:
        spread = np.sqrt((first @ first) * (second @ second) / len(first))
        null.append(rng.standard_normal(nrep) * (1 if shared else spread))
    rho = first @ second / np.sqrt((first @ first) * (second @ second))
    return float(rho), np.hstack([statistic(first * second), *null])


def negative_dependence(sample: Sample, fit: Fit) -> float | None:
    """Return the rank correlation, if it is over four standard errors below 0."""
    first, second = _scores(sample, fit, slice(None, None, 1 + fit.n // 10_000))
    if any(fit.recording.ended) or first @ second >= -4 * np.sqrt(
        ((first * second) ** 2).sum()
    ):
        return None
    return float(first @ second / np.sqrt((first @ first) * (second @ second)))


def _scores(sample: Sample, fit: Fit, rows: slice) -> Array:
    """Return some rows' centred scores in both columns.

    In a regression they come from each row's own fitted margin: the mean of ``1 - 2 S``
    given what was seen, where ``S`` is the chance of exceeding the value.
    """
    recording = sample.recording
    data = sample.batch
    kernel = fit.law.kernel
    params = fit.law.params
    if not recording.covariates:
        return np.array([_rank_scores(data.rows(rows), j) for j in (0, 1)])
    y = recording.levels(kernel, np.maximum(sample.values, recording.entry), params)
    passed = kernel.log_margins_sf(recording.truncation_levels(kernel, params), params)
    chance = np.exp(kernel.log_margins_sf(y, params) - passed)
    kinds = [data.exact[0], data.below[0]]
    scores = np.select(kinds, [1 - 2 * chance, -chance], 1 - chance)
    scores = np.where(sample.present, scores, 0)[:, rows]
    return (scores - scores.mean(axis=1, keepdims=True)) * sample.present[:, rows]


def _rank_scores(data: Batch, j: int) -> Array:
    """Return Peto and Prentice's scores, which for complete data are centred ranks."""
    recording, x = data.recording, data.x[0, j]
    ended = data.exact[0, j] | data.below[0, j]
    entry = None if recording.truncation is None else recording.truncation[j]
    if recording.thresholds is not None:
        x = np.where(ended, np.maximum(x, recording.thresholds[j]), x)
    hazards = Hazards.of(x, ended, entry)
    start = 1 if entry is None else hazards.reaching(entry)
    scores = start - hazards.survival(x) - np.where(ended, hazards.reaching(x), 0)
    return (scores - scores[data.present[0, j]].mean()) * data.present[0, j]
