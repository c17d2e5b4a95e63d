"""Check the dependence below the thresholds, where nothing was fitted.

A population carries the tails' copula down through the bodies. That fails in a table
that keeps a row only if its total, or either column, is large. So the share of rows
above both columns' quantiles is set against the copula's, from the lowest quantile up.
"""

from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

from .._typing import Array
from ..fitting.family import Fit
from ..inference.replicates import stream
from ..observation.sample import Sample
from .residuals import chance_bounds

_ROWS = 20_000  # a gross error shows in so many
_CHANCES = np.linspace(0.95, 0.05, 19)
_GROSS, _SURELY = 0.05, 4.5
"""The dependence is off if a share misses by so much, and so many standard errors."""
_SLIGHT, _BY_CHANCE = 0.1, 2
"""It holds again where each share is within this part of itself, or so many errors."""


def trusted_chance(sample: Sample, fit: Fit) -> float:
    """Return the chance of exceeding the quantiles from which the dependence holds.

    It is 1 unless the dependence is grossly off at lower values.
    """
    if fit.recording.thresholds is None or sample.x is None:
        return 1.0
    least, most = _chances(sample, fit).max(axis=1)
    expected, n = _expected(fit), len(least)
    # A tied or censored value may lie on either side, so a share has two bounds.
    surely, perhaps = (np.sort(one).searchsorted(_CHANCES) / n for one in (most, least))
    errors = np.abs(np.clip(expected, surely, perhaps) - expected)
    z = errors / np.sqrt(np.maximum(expected * (1 - expected), 1 / n) / n)
    if not (is_gross := (errors > _GROSS) & (z > _SURELY)).any():
        return 1.0
    is_off = (errors > np.minimum(_SLIGHT * expected, _GROSS)) & (z > _BY_CHANCE)
    # Go on from the last gross error, to the first share that is right.
    is_off |= np.arange(len(z)) <= np.flatnonzero(is_gross)[-1]
    return float(np.append(_CHANCES, 0.025)[np.append(is_off, False).argmin()].round(3))


def trusted_values(sample: Sample, chance: float) -> Iterator[str]:
    """Say from where joint figures can be trusted, if not everywhere."""
    if chance == 1:
        return
    where = f"each column's {1 - chance:.0%} quantile"
    if not sample.recording.covariates:
        first, second = np.nanquantile(
            sample.blanked(sample.values), 1 - chance, axis=1
        )
        where = (
            f"{first:.3g} in {sample.column(0)} together with {second:.3g} in "
            f"{sample.column(1)}, or from a sum of {first + second:.3g}"
        )
    yield (
        "Below the thresholds, the rows have another dependence than the fit, as when "
        "a table keeps only rows with a large total. Joint figures can be trusted from "
        f"{where}, and warn if they rest on lower values."
    )


def _chances(sample: Sample, fit: Fit) -> Array:
    """Bound some values' chances of being exceeded, ``(least and most, 2, rows)``."""
    rows = slice(None, None, 1 + fit.n // _ROWS)
    if fit.recording.covariates:
        return chance_bounds(sample, fit)[..., rows]
    bounds = []
    for j in (0, 1):
        curve, x, ended = (
            sample.curve(j),
            sample.values[j, rows],
            sample.uncensored[j, rows],
        )
        bounds.append([np.where(ended, curve.survival(x), 0), curve.reaching(x)])
    return np.array(bounds).swapaxes(0, 1)


def _expected(fit: Fit) -> Array:
    """Return the fitted share of recorded rows above both columns' quantiles."""
    kernel, params = fit.law.kernel, fit.law.params
    if fit.recording.truncation is None:
        y = kernel.margin_levels(-np.log([_CHANCES, _CHANCES]), params)
        return np.exp(kernel.log_sf(y, params))
    passed = fit.recording.truncation_levels(kernel, params)
    passed = passed[:, np.arange(_ROWS) * passed.shape[1] // _ROWS]
    x = kernel.draw_above(stream(0), params, passed, 1)[0][0]
    return (
        np.sort(rankdata(-x, axis=1).max(axis=0) / _ROWS).searchsorted(_CHANCES) / _ROWS
    )
