"""A net under every fit: each margin's fitted upper quantiles against the data's.

The fitted cumulative hazard at the value with ``r`` rows above it should match Nelson
and Aalen's estimate there. ``r exp(estimate - fitted)`` is then close to a gamma
variable of shape ``r``.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammainc

from .. import advice
from .._typing import Array
from ..exceptions import MisfitWarning
from ..fitting.family import Fit
from ..observation.batch import Batch
from ..observation.kaplan_meier import Hazards
from ..observation.sample import Sample
from .distances import margin_hazards

_ROWS = 10_000
"""A gross error shows in this many rows, so larger samples are thinned."""

_RANKS = np.array([5, 20, 100, 500])
_UNLIKELY, _GROSS = 1e-5, 1.5


def misfit_quantiles(sample: Sample, fit: Fit) -> Iterator[Warning]:
    """Warn of each column whose quantiles are both surely and grossly off."""
    data = sample.batch.rows(slice(None, None, 1 + fit.n // _ROWS))
    hazards = margin_hazards(fit.law.kernel, data, fit.law.params[None])[0]
    for j in (0, 1):
        gaps = fit.recording.gaps
        if fit.recording.ended[j] or (gaps and gaps.hides_extremes(j)):
            continue  # the values that are present are not the column's largest
        fitted, seen, rank = _upper_hazards(fit, data, j, hazards[j])
        chance = gammainc(rank, rank * np.exp(np.minimum(seen - fitted, 50)))
        unlikely = np.minimum(chance, 1 - chance) < _UNLIKELY
        if not unlikely.any():
            continue
        origin, in_data, in_fit = (
            _value(fit, j, h) for h in (np.zeros(1), fitted, seen)
        )
        origin = np.maximum(origin, data.x[0, j].min())
        cell = (
            0 if fit.recording.rounding is None else fit.recording.rounding.step[j, 0]
        )
        with np.errstate(all="ignore"):
            ratio = (in_fit - origin + cell) / (in_data - origin + cell)
            gross = unlikely & ~(np.abs(np.log(ratio)) < np.log(_GROSS))
        if gross.any():
            k = gross.argmax()
            remedy = advice.after_gross_misfit(
                fit.recording.thresholds is not None,
                bool(fit.spec.fixed) or not fit.family.flexible,
            )
            if any(fit.recording.ended):  # which allows no threshold
                remedy = (
                    "See whether compare_models(..., models='all') has a better fit."
                )
            yield MisfitWarning(
                f"The fit misses the upper values of {sample.column(j)}: its "
                f"{-np.expm1(-seen[k]):.2%} quantile is {in_fit[k]:.4g} where the data "
                f"have {in_data[k]:.4g}. Risk figures from it will be far off. "
                + remedy
            )


def _upper_hazards(
    fit: Fit, data: Batch, j: int, hazards: Array
) -> tuple[Array, Array, Array]:
    """Return some high values' fitted and observed hazards, and their ranks."""
    above, weights = data.above[0, j], data.column_weights[0, j]
    order = np.argsort(hazards[above], kind="stable")
    fitted, exact = hazards[above][order], data.exact[0, j, above][order]
    at_risk = np.arange(len(fitted), 0, -1)
    own = weights[above][order]
    seen = np.cumsum(exact * own / np.cumsum(own[::-1])[::-1])
    if (below := data.below[0, j]).any():  # the threshold's own rate counts too
        curve = Hazards.of(data.x[0, j], below, None, weights)
        seen -= np.log(np.maximum(curve.survival(np.inf), 1e-300))
        fitted = fitted + _hazard_to_threshold(fit, j)
    # The last exact value with at least so many rows at risk.
    events = np.flatnonzero(exact)
    ranks = _RANKS[len(fitted) >= 4 * _RANKS]
    last = (-at_risk[events]).searchsorted(-ranks, "right") - 1
    chosen = events[last[last >= 0]]
    return fitted[chosen], seen[chosen], at_risk[chosen]


def _floor(fit: Fit) -> Array:
    """Return the typical levels that a row had to pass, shape ``(2, 1)``."""
    levels = fit.recording.truncation_levels(fit.law.kernel, fit.law.params)
    return np.median(levels, axis=1, keepdims=True)


def _hazard_to_threshold(fit: Fit, j: int) -> float:
    """Return minus the log of the share of recorded rows that pass the threshold."""
    kernel, params, recording = fit.law.kernel, fit.law.params, fit.recording
    floor = recording.truncation_levels(kernel, params)[:, :: 1 + fit.n // _ROWS]
    corner = floor.copy()
    threshold = kernel.levels(recording.thresholds_or_none[:, None], params)[j]
    corner[j] = np.maximum(floor[j], threshold)
    passing = np.exp(kernel.log_sf(corner, params) - kernel.log_sf(floor, params))
    return -np.log(max(passing.mean(), 1e-300))


def _value(fit: Fit, j: int, hazards: Array) -> Array:
    """Return the values of a recorded row at which its column has these hazards."""
    kernel, params, floor = fit.law.kernel, fit.law.params, _floor(fit)
    grid = np.tile(floor, 200)
    grid[j] += np.r_[0, np.geomspace(1e-3, 200, 199)] / kernel.rates(params)[j]
    logs = kernel.log_sf(grid, params)
    levels = np.interp(hazards, logs[0] - logs, grid[j])
    return kernel.values(np.array([levels, levels]), params)[j]
