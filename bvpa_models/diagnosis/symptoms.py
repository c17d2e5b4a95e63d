"""What the data's own values say against a fit, or for the lack of one."""

from collections.abc import Iterator

import numpy as np

from .. import advice
from .._typing import Array
from ..exceptions import (
    CensoringWarning,
    MisfitWarning,
    NoEstimateError,
    TiedMinimumWarning,
)
from ..fitting.family import Findings, Fit
from ..observation.cells import cell_sizes
from ..observation.gaps import RARELY
from ..observation.sample import Sample
from .goodness import negative_dependence

_TIED_ROWS, _PILE = 5, 4


def masses_at(sample: Sample, least: Array) -> Array:
    """Flag the columns with so many rows at their ``least`` value as to bend a fit."""
    n, rounding = sample.present.sum(axis=1), sample.rounding
    # From 7% of a small sample, down to 1% of a large one.
    many = np.maximum(_TIED_ROWS, np.clip(1.5 * np.sqrt(n), 0.01 * n, 0.07 * n))
    # On a coarse grid, the next value is as frequent.
    step = 0 if rounding is None else rounding.step
    above = sample.values - least[:, None]
    usual = ((above > 0) & (above < 1.75 * step)).sum(axis=1)
    return np.array(sample.rows_at(least)) >= np.maximum(many, 2 * usual)


def tied_minima(sample: Sample, least: Array, free_scale: Array) -> Iterator[Warning]:
    """Warn of many rows at the ``least`` value, where a scale is estimated."""
    n, tied = sample.values.shape[1], sample.rows_at(least)
    for j in np.flatnonzero(masses_at(sample, least) & free_scale).tolist():
        yield TiedMinimumWarning(
            f"{tied[j]:,} of {n:,} rows of {sample.column(j)} sit at its "
            f"minimum, {least[j]:g}. The model puts no mass there, so the scale "
            f"and shapes are distorted. {advice.ABOVE_MINIMUM}"
        )


def piles_at_maximum(sample: Sample) -> Iterator[Warning]:
    """Warn of many rows at a column's maximum, if it was given no caps."""
    for j, x in enumerate(sample.recorded):
        largest = x.max()
        if sample.recording.has("caps")[j] or np.count_nonzero(x == largest) < _PILE:
            continue
        values, counts = np.unique(x, return_counts=True)
        if _is_pile(counts, len(values) - 1):
            upper = np.flatnonzero((counts >= _PILE) & (values >= np.median(x)))[:-1]
            piles = [k for k in upper[-200:] if _is_pile(counts, k)]
            fullest = sorted(sorted(piles, key=lambda k: -counts[k])[:5])
            others = ", ".join(f"{values[k]:g} ({counts[k]:,})" for k in fullest)
            yield CensoringWarning(
                f"{counts[-1]:,} of {len(x):,} rows of {sample.column(j)} equal its "
                f"maximum, {largest:g}. Taken as exact, they make the tail too light. "
                + advice.limits(others)
            )


def _is_pile(counts: Array, k: int) -> bool:
    """Say whether a value repeats far more than those below, as no grid explains."""
    return k > 0 and counts[k] >= 3 * np.median(counts[max(k - 5, 0) : k])


def rarely_present(sample: Sample) -> Iterator[Warning]:
    """Warn of a column that is hardly ever present in some range of the other."""
    if (gaps := sample.recording.gaps) is None:
        return
    for j, chances in enumerate(gaps.chances):
        unseen = (chances > RARELY) & (chances.min(axis=0) < RARELY)
        share = np.diff(np.r_[0, gaps.cuts[j], 1]) @ unseen.mean(axis=1)
        if gaps.hides_extremes(j):
            yield MisfitWarning(
                f"Where {sample.column(1 - j)} is largest, {sample.column(j)} is "
                "hardly ever present. So its tail and the joint figures rest on the "
                "copula, which no test can check there. Take them from "
                "compare_models(...).average(), and expect its interval to be short."
            )
        elif share > 0.1 and sample.recording.has("thresholds")[j]:
            yield MisfitWarning(
                f"For {share:.0%} of the values of {sample.column(1 - j)}, "
                f"{sample.column(j)} is hardly ever present. So its law below the "
                "threshold is not known, and figures that rest on it will be off. If "
                "the model suits all values, fit without thresholds."
            )


def total_and_part(sample: Sample) -> Iterator[Warning]:
    """Warn if one column never exceeds the other, yet often comes close."""
    x = sample.recorded[
        :, sample.uncensored.all(axis=0) if sample.recording.needs else slice(None)
    ]
    for part, total in ((0, 1), (1, 0)):
        if x.shape[1] >= 50 and (x[part] <= x[total]).all() and x[part].min() >= 0:
            close = np.mean((x[part] >= 0.98 * x[total]) & (x[total] > 0))
            if (
                close >= max(0.01, 3 / x.shape[1])
                and (x[part] < 0.9 * x[total]).mean() > 0.05
            ):
                yield MisfitWarning(
                    f"No value of {sample.column(part)} exceeds that of "
                    f"{sample.column(total)}. {advice.PART_AND_REMAINDER}"
                )


def low_minima(sample: Sample) -> list[str]:
    """Describe each minimum that is further below the bulk than Pareto laws allow."""
    recording, found = sample.recording, []
    unusable = (
        recording.has("thresholds")
        | recording.has("caps")
        | recording.has("truncation")
    )
    for j in np.flatnonzero(~unusable).tolist():
        x = sample.values[j, sample.present[j]]
        least = x.min()
        low, middle, high = np.quantile(x[:: 1 + len(x) // 10_000], [0.25, 0.5, 0.75])
        if middle - least > (1.3 + 8 / np.sqrt(len(x))) * (high - low):
            found.append(
                f"the minimum of {sample.column(j)}, {least:g}, lies far below its "
                f"median, {middle:g}"
            )
    return found


def line_ruled_out(sample: Sample, findings: Findings) -> str:
    """Say that the data hold a line to which the model gives no mass."""
    return (
        f"The data hold a singular line, with {findings.on_line:,} rows on it, which "
        f"this model rules out. {advice.use_the_line(sample.corner is not None)}"
        + (" That needs missing='drop'." if sample.recording.gaps else "")
    )


def vanishing_scale(sample: Sample, j: int) -> Exception:
    """Say that only a pure power law was seen, which has no scale."""
    remedy = (
        advice.RAISE_LOCATION
        if sample.recording.has("truncation")[j]
        else advice.SAFE_CALL
    )
    return NoEstimateError(
        f"No estimate exists: the likelihood rises as the scale of {sample.column(j)} "
        f"shrinks to 0, because the values seen are far above its location. {remedy}"
    )


def wrong_sign(sample: Sample, fit: Fit) -> Iterator[Warning]:
    """Warn of negative dependence, for a model that cannot have it."""
    if (rho := negative_dependence(sample, fit)) is not None:
        yield MisfitWarning(
            f"The columns are negatively dependent (rank correlation {rho:.2f}), which "
            f"this model cannot be. {advice.NEGATIVE}"
        )


def ignored_rounding(sample: Sample, knows_line: bool) -> Iterator[Warning | str]:
    """Say so, if an estimator takes coarsely rounded values as exact."""
    if sample.rounding is None or not sample.recording.coarse.any():
        return
    cell, in_errors = cell_sizes(sample, sample.rounding.step[:, 0])
    message = (
        f"The values are rounded to {cell.max():.0%} of a scale, and this estimator "
        f"takes them as exact, which biases it. {advice.CELLS}"
    )
    # Ties that a grid makes by chance pass for rows on a known line.
    matters = ((cell > 0.1) & (in_errors > 8)).any() or (
        knows_line and cell.max() > 0.03
    )
    yield MisfitWarning(message) if matters else message
