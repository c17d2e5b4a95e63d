"""Pivots for data that are seen only above a threshold or a truncation point.

Such data say little of the scale at the location, and much of the scale at their
*entry*. Above any point a Pareto law is Pareto, so errors are measured there, and the
draws are carried back.
"""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..distributions.shocks import ALPHA, MU, SIGMA, margin_shapes
from ..estimators.spec import ShockSpec
from ..inference.family import Fit, Replicates
from .shocks import Pivot


def entry_point(fit: Fit, mu: Array, free_mu: Array) -> tuple[Array, Array]:
    """Return each column's typical entry, and whether its rate places the location."""
    design = fit.design
    by_rate = design.has("thresholds") & free_mu
    entry = np.median(np.maximum(design.entry, mu[:, None]), axis=1)
    return np.where(by_rate | design.has("truncation"), entry, mu), by_rate


def hazard_draws(truth: Array, estimates: Array, n: int) -> Array:
    """Draw the cumulative hazard at a threshold. Its rate is a share, so P5 applies."""
    true, angles = (
        np.arcsin(np.exp(-np.maximum(h, 0) / 2)) for h in (truth, estimates)
    )
    return -2 * np.log(np.sin(np.clip(2 * true - angles, 0.1 / np.sqrt(n), np.pi / 2)))


@np.errstate(all="ignore")
def at_entry(
    pivot: Pivot, fit: Fit[ShockSpec], replicates: Replicates, on_line: bool
) -> Array:
    """Apply a pivot to the law above the entry, which may have to be ``on_line``."""
    truth, free = fit.law.params, fit.spec.free
    entry, by_rate = entry_point(fit, truth[MU], free[MU])
    distance = (entry - truth[MU]) * free[SIGMA]
    if on_line or fit.spec.common:
        by_rate[:] = by_rate.any() and free[MU].all()
        distance = (
            truth[SIGMA]
            * np.expm1(np.log1p(distance / truth[SIGMA]).mean())
            * (by_rate.any() or fit.design.truncation is not None)
        )
    by_rate &= distance > 0
    if not distance.any():
        return pivot(fit, replicates)

    def shapes(params: Array) -> Array:
        each = margin_shapes(params[..., ALPHA])
        return each.mean(axis=-1, keepdims=True) if on_line or fit.spec.common else each

    def above(params: Array) -> tuple[Array, Array]:
        """Return the law of the excesses, and the cumulative hazard up to them."""
        moved, gap = params.copy(), distance + by_rate * (truth[MU] - params[..., MU])
        moved[..., SIGMA] = np.maximum(
            params[..., SIGMA] + gap, 1e-9 * params[..., SIGMA]
        )
        return moved, shapes(params) * np.log(moved[..., SIGMA] / params[..., SIGMA])

    (true_law, true_hazard), (laws, hazards) = above(truth), above(replicates.params)
    draws = pivot(
        replace(fit, law=fit.family.law(true_law)), replicates._replace(params=laws)
    )
    sigma = draws[:, SIGMA].copy()
    shrink = np.maximum(
        -hazard_draws(true_hazard, hazards, fit.n) / shapes(draws), -200
    )
    draws[:, MU] = np.where(
        by_rate, truth[MU] + distance + sigma * np.expm1(shrink), draws[:, MU]
    )
    draws[:, SIGMA] = np.where(
        by_rate, sigma * np.exp(shrink), np.maximum(sigma - distance, 1e-6 * sigma)
    )
    return draws
