"""Fit each column alone as a Lomax law, however its values were observed."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...fitting.spec import LEAST_LOG, Hint, tolerance
from ...observation.batch import Batch
from ...observation.kaplan_meier import share_above
from .kernel import MU, SIGMA
from .lomax_search import fit_lomax
from .scale import Scale, Score, find_scale, given_scale, typical_excess
from .spec import ShockSpec


class Margins(NamedTuple):
    """Two Lomax laws for each sample; the parameters have shape ``(batch, 2)``."""

    mu: Array
    sigma: Array
    shapes: Array
    status: Array
    converged: Array

    @property
    def independent(self) -> Array:
        """The seven parameters of these margins with ``alpha0 = 0``."""
        return np.column_stack(
            [self.mu, self.sigma, np.zeros(len(self.mu)), self.shapes]
        )


def locate(data: Batch, spec: ShockSpec) -> Array:
    """Return the locations: the fixed values, or else the highest that they can be."""
    minima = data.minima()
    if spec.common:
        minima[:] = minima.min(axis=-1, keepdims=True)
    return np.where(spec.free[MU], minima, spec.known[MU])


def excess_over(data: Batch, mu: Array) -> Array:
    """Return the values less their locations, and 0 for any that lie below."""
    excess = data.x - mu[..., None]
    return excess if data.complete else np.maximum(excess, 0, out=excess)


def fit_margins(
    data: Batch, spec: ShockSpec, hint: Hint | None = None, charge: Array | float = 0.0
) -> tuple[Margins, Array]:
    """Return the margins, and the excesses that they were fitted to.

    Each mean log-likelihood is lowered by ``charge`` times the shape.
    """
    mu, thresholded = locate(data, spec), data.recording.has("thresholds")
    excess = excess_over(data, mu)
    if hint is None:
        start = typical_excess(excess)
    else:
        to_threshold = np.where(thresholded, mu - hint.params[:, MU], 0)
        start = hint.params[:, SIGMA] + to_threshold
    if needs_search(data, spec):
        return _by_search(data, spec, hint, mu, start), excess
    exact = None if data.complete else data.exact.astype(float)
    events = (
        np.ones_like(mu)
        if exact is None
        else np.maximum(exact.sum(axis=-1), 0.5) / excess.shape[-1]
    )
    charge = np.broadcast_to(charge, len(mu))[:, None]
    sigma, logs, status = _scales(excess, exact, events, spec, start, charge)
    shapes = events / (logs + charge)
    for j in np.flatnonzero(thresholded):
        # Above its threshold a Lomax law is Lomax, so the rate places the whole law.
        censored = None if data.censored is None else data.censored[:, j]
        rate = np.maximum(share_above(data.x[:, j], censored, mu[:, j]), events[:, j])
        shrink = np.maximum(np.log(rate) / shapes[:, j], LEAST_LOG)
        mu[:, j] += sigma[:, j] * np.expm1(shrink)
        sigma[:, j] *= np.exp(shrink)
    return Margins(mu, sigma, shapes, status, np.ones(len(mu), bool)), excess


def needs_search(data: Batch, spec: ShockSpec) -> bool:
    """Say whether a margin's shape has no closed form, given its scale."""
    constrained = ~(spec.free[MU] & spec.free[SIGMA]) | spec.common
    return data.recording.truncation is not None or any(
        data.recording.has("thresholds") & constrained
    )


def _scales(
    excess: Array,
    exact: Array | None,
    events: Array,
    spec: ShockSpec,
    start: Array,
    charge: Array,
) -> Scale:
    """Return both columns' scales: one search if they share it, or else one each."""
    if spec.common and spec.free[SIGMA].all():
        score = _lomax_score(events, charge)
        sigma, logs, status = find_scale(excess, start.mean(axis=1), score, exact)
        return Scale(np.column_stack([sigma] * 2), logs, np.column_stack([status] * 2))

    def of_column(j: int) -> Scale:
        own = np.s_[:, j : j + 1]
        if not spec.free[SIGMA][j]:
            return given_scale(excess[own], np.full(len(excess), spec.known[SIGMA][j]))
        score = _lomax_score(events[own], charge)
        return find_scale(
            excess[own], start[:, j], score, None if exact is None else exact[own]
        )

    return Scale(*map(np.column_stack, zip(of_column(0), of_column(1), strict=True)))


def _lomax_score(events: Array, charge: Array) -> Score:
    """Build the profile score of Lomax columns that share one scale.

    ``events`` is each column's share of exact values. With ``w = z / (1 + z)``, a
    column's score is ``events - shape * mean(w) - mean(w * exact)``.
    """

    def score(logs: Array, ratios: Array, rows: Array) -> tuple[Array, Array, Array]:
        seen, width = events[rows], logs.shape[1]
        ratios, of_exact = ratios[:, :width], ratios[:, width:]
        gains = of_exact if of_exact.size else seen - ratios
        value = gains - seen * ratios / (logs + charge[rows])
        total = seen.sum(axis=1)
        return (
            value.sum(axis=1) / total,
            logs.sum(axis=1) / total,
            ratios.sum(axis=1) / total,
        )

    return score


def _by_search(
    data: Batch, spec: ShockSpec, hint: Hint | None, origin: Array, sigma: Array
) -> Margins:
    """Maximise each margin's likelihood numerically, or both if they share a scale."""
    batch, thresholded = len(origin), data.recording.has("thresholds")
    mu, scales, shapes = np.empty((3, batch, 2))
    status, converged = np.empty((batch, 2), int), np.ones(batch, bool)
    sigma = np.where(spec.free[SIGMA], sigma, spec.known[SIGMA])
    for together in [[0, 1]] if spec.common else [[0], [1]]:
        j = together[0]
        found = fit_lomax(
            [data.column(k) for k in together],
            origin[:, j],
            sigma[:, together].mean(axis=1),
            # A column that is seen down to its minimum holds the location there.
            free_location=bool(spec.free[MU][j] and thresholded[together].all()),
            free_scale=spec.free[SIGMA][j],
            penalty=len(together) / 2 if spec.method == "pmle" else 0,
            tol=tolerance(hint),
        )
        mu[:, together], scales[:, together] = found.mu[:, None], found.sigma[:, None]
        shapes[:, together], status[:, together] = found.shapes, found.status[:, None]
        converged &= found.converged
    return Margins(mu, scales, shapes, status, converged)
