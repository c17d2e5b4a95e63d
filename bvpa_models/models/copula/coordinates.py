"""A copula fit in the search's coordinates, where its likelihood is most regular."""

import numpy as np

from ..._typing import Array
from ...fitting.family import Fit
from ...observation.sample import Sample
from .copulas import Copula
from .kernel import MU, SCALE
from .likelihood import GAMMAS, LOG_SCALES, STARTS, to_params
from .mle import MAX_LINK, Search
from .terms import LINK, SIZE


class AtMaximum:
    """The estimates as a ``point``, of which the ``regular`` coordinates are uncertain.

    A location that comes from a minimum is not among them, and follows P1 instead.
    """

    @np.errstate(all="ignore")
    def __init__(self, copula: Copula, sample: Sample, fit: Fit) -> None:
        self.copula, self.fit, recording = copula, fit, fit.recording
        params, free, data = fit.law.params, fit.spec.free, sample.batch
        self.search = search = Search(copula, data, fit.spec, data.weights is None)
        self.least = data.minima()[0]
        self.by_minimum = free[MU] & ~recording.has("thresholds") & ~recording.coarse
        # The rates and their slopes are held in the fit, but they are not known.
        self.regular = search.free.copy()
        self.regular[STARTS] = free[MU] & ~self.by_minimum
        self.regular[SIZE:] = np.isnan(recording.covariates.known)
        self.point = search.at(params[None])[0]
        self.point[LOG_SCALES] = np.where(
            free[SCALE], self.point[LOG_SCALES], np.log(params[SCALE])
        )

    def _params(self, points: Array) -> Array:
        points = self.search.coordinates(np.zeros(2), points)
        params = to_params(self.copula, points, self.search.origin[0])
        return np.hstack([params, points[:, SIZE:]])

    def _valid(self, link: Array) -> Array:
        return np.clip(link, -MAX_LINK if self.copula.can_be_negative else 0, MAX_LINK)

    @np.errstate(all="ignore")
    def _as_draws(self, points: Array, rng: np.random.Generator) -> Array:
        """Turn points into valid parameters, and draw any location below a minimum."""
        points[:, GAMMAS] = np.maximum(points[:, GAMMAS], -1)
        points[:, STARTS] = np.maximum(points[:, STARTS], 0)
        points[:, LINK] = self._valid(points[:, LINK])
        draws = self._params(points)
        if self.by_minimum.any():
            minima = self._locations(rng.standard_exponential((len(points), 2)))
            draws[:, MU] = np.where(self.by_minimum, minima, draws[:, MU])
        return np.where(self.fit.free, draws, self.fit.estimates)

    def _scale_of_minimum(self) -> Array:
        """Return the rows' harmonic mean scale, which is that of their least value."""
        scale, covariates = self.fit.law.params[SCALE], self.fit.recording.covariates

        return scale / np.exp(-covariates.effects().log_factors).mean(axis=1)

    def _locations(self, exponential: Array) -> Array:
        """Return locations that would put ``exponential`` rows below each minimum."""
        law, recording, n = self.fit.law, self.fit.recording, self.fit.n
        entry = np.median(recording.truncation_levels(law.kernel, law.params), axis=1)
        counts = n - recording.gap_counts
        grid, levels = np.geomspace(1e-4 / n, 30, 200), np.empty(exponential.shape)
        for j in (0, 1):
            points = np.tile(entry[:, None], len(grid) + 1)
            points[j] = np.r_[0, grid]
            log_sf = law.kernel.log_sf(points, law.params)
            rows_below = np.maximum.accumulate(counts[j] * (log_sf[0] - log_sf))
            levels[:, j] = np.interp(exponential[:, j], rows_below, points[j])
        return self.least - self._scale_of_minimum() * levels
