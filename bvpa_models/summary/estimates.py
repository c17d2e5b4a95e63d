"""The summary's tables of estimates."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from .._typing import Array, Rows
from ..numerics.quantiles import bounds as quantile_bounds
from ..prediction.uncertainty import Uncertainty
from ..printing import digits_for, number
from ..record import Record
from .effects import effects_table
from .slope_tests import p_values, z_values

_WALD_DRAWS = 10_000


def estimate_tables(
    record: Record, source: Uncertainty, bounds: Array, alpha: float
) -> Iterator[Rows]:
    """Tabulate the tails and the dependence, and then any effects and slopes."""
    fit, covariance = record.fit, source.covariance()
    errors = np.sqrt(np.diag(covariance))
    shared, hidden = {*record.shared, *record.shared.values()}, left_to_params(record)
    ends, z = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"], z_values(fit, covariance)
    first = [["", "estimate", "std err", *ends], *_at_thresholds(record, source, alpha)]
    slopes = [["Slopes", "estimate", "std err", "z", "P>|z|", *ends]]
    values = fit.reported(fit.estimates)
    held = np.r_[np.zeros(len(fit.family.names)), fit.recording.held_slopes]
    for k, name in compress(enumerate(fit.names), held == 0):
        rows = first if name in fit.family.names else slopes
        if not fit.free[k]:
            blanks = [""] * (len(rows[0]) - 2)
            rows.append([f"{name} (fixed)", f"{values[k]:.12g}", *blanks])
        elif name not in hidden:
            cells = _cells(values[k], errors[k], *bounds[k])
            if rows is slopes:
                cells[2:2] = f"{z[k]:.2f}", f"{p_values(z[k]):.3f}"
            rows.append([f"{name} (common)" if name in shared else name, *cells])
    yield first
    yield from effects_table(record, source, alpha)
    if len(slopes) > 1:
        yield slopes


def left_to_params(record: Record) -> list[str]:
    """Name the free locations and scales of the columns that have thresholds.

    They describe where the tail would begin, far from any value that was fitted.
    """
    fit, has_threshold = record.fit, record.fit.recording.has("thresholds")
    return [
        name
        for pair in (fit.family.locations, fit.family.scales)
        for name in compress(pair, has_threshold)
        if name not in fit.spec.fixed
    ]


def _at_thresholds(
    record: Record, source: Uncertainty, alpha: float
) -> Iterator[list[str]]:
    """Give each threshold, the chance of exceeding it, and the excesses' scale."""
    fit, thresholds = record.fit, record.fit.recording.thresholds
    if thresholds is None:
        return
    estimates, draws = (
        fit.law.kernel.excess_law(thresholds, params)
        for params in (fit.law.params, fit.split(source.draws(_WALD_DRAWS))[0])
    )
    for j in np.flatnonzero(fit.recording.has("thresholds")).tolist():
        column = record.sample.labels[j]
        yield [f"threshold of {column}", f"{thresholds[j, 0]:g}", "", "", ""]
        for k, name in enumerate(("exceedance rate", "excess scale")):
            values = draws[k][:, j]
            error = values[np.isfinite(values)].std(ddof=1)
            ends = quantile_bounds(values, alpha, source.ranks)
            yield [f"{name} of {column}", *_cells(estimates[k][j], error, *ends)]


def _cells(value: float, error: float, lower: float, upper: float) -> list[str]:
    digits = digits_for(value, lower, upper)
    estimate, *ends = (number(one, digits) for one in (value, lower, upper))
    return [estimate, number(error, 3), *ends]
