"""Pivots for data that are seen only above a threshold or a truncation point.

Such data say little of the scale at the location, and much of the scale at their
*entry*. Above any point a Pareto law is Pareto, so errors are measured there, and the
draws are carried back.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from ...fitting.family import Fit, Replicates
from ...fitting.spec import LEAST_LOG
from ...inference.entry import LEAST_SHARE, entry_point, hazard_draws
from .kernel import ALPHA, MU, SIGMA, margin_shapes
from .pivots import Pivot
from .spec import ShockSpec


@np.errstate(all="ignore")
def at_entry(
    pivot: Pivot, fit: Fit[ShockSpec], replicates: Replicates, on_line: bool
) -> Array:
    """Apply a pivot to the law above the entry, which may have to be ``on_line``."""
    truth, together = fit.law.params, on_line or fit.spec.common
    distance, by_rate = _distance_to_entry(fit, together)
    if not distance.any():
        return pivot(fit, replicates)

    def indices(params: Array) -> Array:
        each = margin_shapes(params[..., ALPHA])
        return each.mean(axis=-1, keepdims=True) if together else each

    def above(params: Array) -> tuple[Array, Array]:
        """Return the law of the excesses, and the cumulative hazard up to them."""
        # A threshold stays where it is, whatever the estimate of the location.
        gap = distance + np.where(by_rate, truth[MU] - params[..., MU], 0)
        sigma, moved = params[..., SIGMA], params.copy()
        moved[..., SIGMA] = np.maximum(sigma + gap, 1e-9 * sigma)
        return moved, indices(params) * np.log(moved[..., SIGMA] / sigma)

    # 1. Draw the law of the excesses, and the hazard at the entry.
    (true_law, true_hazard), (laws, hazards) = above(truth), above(replicates.params)
    draws = pivot(
        replace(fit, law=fit.family.law(true_law)), replicates._replace(params=laws)
    )
    hazard, sigma = hazard_draws(true_hazard, hazards, fit.n), draws[:, SIGMA].copy()
    # 2. Carry it back: as far as that hazard says, or else to the known location.
    shrink = np.maximum(-hazard / indices(draws), LEAST_LOG)
    mu_by_rate = truth[MU] + distance + sigma * np.expm1(shrink)
    draws[:, MU] = np.where(by_rate, mu_by_rate, draws[:, MU])
    draws[:, SIGMA] = np.where(
        by_rate,
        sigma * np.exp(shrink),
        np.maximum(sigma - distance, LEAST_SHARE * sigma),
    )
    return draws


def _distance_to_entry(fit: Fit[ShockSpec], together: bool) -> tuple[Array, Array]:
    """Return how far above each location to measure, and whether a rate places it.

    Columns that move ``together`` share one point on the line, between their entries.
    """
    truth, free = fit.law.params, fit.spec.free
    entry, by_rate = entry_point(fit, truth[MU], free[MU])
    distance = np.where(free[SIGMA], entry - truth[MU], 0)
    if together:
        by_rate = np.full(2, by_rate.any() and free[MU].all())
        mean_level = np.log1p(distance / truth[SIGMA]).mean()
        has_entry = by_rate.any() or fit.recording.truncation is not None
        distance = truth[SIGMA] * np.expm1(mean_level) if has_entry else np.zeros(2)
    return distance, by_rate & (distance > 0)
