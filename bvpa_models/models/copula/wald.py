"""The limiting law of a copula model's estimates."""

from functools import partial

import numpy as np
from scipy.special import ndtri

from ... import advice
from ..._typing import Array
from ...fitting.family import Fit
from ...numerics import differences
from ...numerics.optimiser import jacobian, reparametrised
from ...numerics.quantiles import bounds
from ...observation.sample import Sample
from .copulas import Copula
from .kernel import GAMMA, MU, SCALE, THETA
from .likelihood import GAMMAS, LOG_SCALES, STARTS, to_params
from .mle import MAX_LINK, Search
from .terms import LINK, SIZE

_STEP = 1e-5
_DRAWS = 20_000  # for the bounds that have no closed form


class CopulaWald:
    """Normal errors in the search's coordinates, where the likelihood is most regular.

    A location that comes from a minimum is not normal, and follows P1 instead.
    """

    @np.errstate(all="ignore")
    def __init__(self, copula: Copula, sample: Sample, fit: Fit) -> None:
        self.copula, self.fit, recording = copula, fit, fit.recording
        params, free = fit.law.params, fit.spec.free
        if (params[GAMMA][free[GAMMA]] <= -0.5).any():
            raise ValueError(
                "With a shape of -0.5 or less, the estimates are not normal. "
                f"{advice.BOOTSTRAP}"
            )
        self.search = search = Search(copula, sample.batch, fit.spec, merge=False)
        self.least = sample.batch.minima()[0]
        self.by_minimum = free[MU] & ~recording.has("thresholds") & ~recording.coarse
        self.regular = search.free.copy()
        self.regular[STARTS] = free[MU] & ~self.by_minimum
        # The rates' slopes are held in the fit, but they are not known.
        self.regular[SIZE:] = np.isnan(recording.covariates.known)
        self.point = search.at(params[None])[0]
        self.point[LOG_SCALES] = np.where(
            free[SCALE], self.point[LOG_SCALES], np.log(params[SCALE])
        )
        self.in_search = self._covariance()
        # The delta method, by central differences.
        steps = _STEP * np.eye(len(self.point))
        ahead, behind = (
            fit.reported(self._params(self.point + s)) for s in (steps, -steps)
        )
        slopes = (ahead - behind) / (2 * _STEP)
        covariance = slopes.T @ self.in_search @ slopes
        covariance[np.isnan(covariance)] = np.inf  # a far row of zeros can overflow
        self.covariance = np.where(np.outer(fit.free, fit.free), covariance, 0)
        spread = np.where(self.by_minimum, self._scale_of_minimum() / fit.n, 0)
        self.covariance[MU, MU] += np.diag(spread**2)

    def _params(self, point: Array) -> Array:
        point = self.search.coordinates(np.zeros(2), point)
        params = to_params(self.copula, point, self.search.origin[0])
        return np.hstack([params, point[:, SIZE:]])

    @np.errstate(all="ignore")
    def _covariance(self) -> Array:
        """Invert the information ``H``. Weighted rows need Huber's ``H^-1 J H^-1``."""
        search, regular = self.search, self.regular
        in_likelihood = partial(search.coordinates, np.zeros(2))
        objective = reparametrised(
            search.likelihood.objective(np.arange(1)), in_likelihood
        )

        def gradient(own: Array) -> Array:
            point = self.point.copy()
            point[regular] = own
            return objective(point[None]).gradient[0, regular]

        steps = np.full(regular.sum(), _STEP)
        information = -differences.hessian(gradient, self.point[regular], steps)
        link = self.point[LINK]
        at_edge = abs(link) > MAX_LINK - 1e-6 or not (
            self.copula.can_be_negative or link > 0
        )
        if (regular[LINK] and at_edge) or not _is_positive_definite(information):
            raise ValueError(
                "The estimate is at a boundary, or the likelihood is flat there. "
                f"{advice.BOOTSTRAP}"
            )
        inverse = np.linalg.inv(information)
        if search.data.weights is not None:
            point, slopes = jacobian(in_likelihood, self.point[None])
            scores = np.hstack(
                [
                    group.weighted(terms)[1:, 0]
                    for group, terms in search.likelihood.rows(point)
                ]
            )
            scores = (slopes[0] @ scores)[regular]
            inverse = inverse @ scores @ scores.T @ inverse
        covariance = np.zeros((len(regular), len(regular)))
        covariance[np.ix_(regular, regular)] = inverse
        return covariance

    def _scale_of_minimum(self) -> Array:
        """Return the rows' harmonic mean scale, which is that of their least value."""
        scale, covariates = self.fit.law.params[SCALE], self.fit.recording.covariates

        return scale / np.exp(-covariates.effects().log_factors).mean(axis=1)

    def _locations(self, exponential: Array) -> Array:
        """Return locations that would put ``exponential`` rows below each minimum."""
        law, recording, n = self.fit.law, self.fit.recording, self.fit.n
        entry = np.median(recording.truncation_levels(law.kernel, law.params), axis=1)
        grid, levels = np.geomspace(1e-4 / n, 30, 200), np.empty(exponential.shape)
        for j in (0, 1):
            points = np.tile(entry[:, None], len(grid) + 1)
            points[j] = np.r_[0, grid]
            log_sf = law.kernel.log_sf(points, law.params)
            rows_below = np.maximum.accumulate(n * (log_sf[0] - log_sf))
            levels[:, j] = np.interp(exponential[:, j], rows_below, points[j])
        return self.least - self._scale_of_minimum() * levels

    def draws(self, nrep: int, rng: np.random.Generator) -> Array:
        """Return parameter vectors whose quantiles are any function's interval."""
        points = self.point + normal_errors(self.in_search, nrep, rng)
        points[:, GAMMAS] = np.maximum(points[:, GAMMAS], -1)
        points[:, STARTS] = np.maximum(points[:, STARTS], 0)
        points[:, LINK] = self._valid(points[:, LINK])
        draws = self._params(points)
        minima = self._locations(rng.standard_exponential((nrep, 2)))
        draws[:, MU] = np.where(self.by_minimum, minima, draws[:, MU])
        return np.where(self.fit.free, draws, self.fit.estimates)

    @np.errstate(all="ignore")
    def bounds(self, alpha: float) -> Array:
        """Return each parameter's interval: scales by their logs, theta by its link."""
        params = self.fit.reported(self.fit.estimates)
        levels = np.array([[alpha / 2], [1 - alpha / 2]])
        reach = ndtri(levels) * np.sqrt(np.diag(self.covariance))
        ends = params + reach
        ends[:, SCALE] = params[SCALE] * np.exp(reach[:, SCALE] / params[SCALE])
        link = self.point[LINK] + ndtri(levels[:, 0]) * np.sqrt(
            self.in_search[LINK, LINK]
        )
        ends[:, THETA] = self.copula.unlink(self._valid(link))[0]
        drawn = bounds(
            self.fit.reported(self.draws(_DRAWS, np.random.default_rng(0))),
            alpha,
            "pivotal",
        )
        minima = self._locations(np.tile(-np.log(levels), 2))
        ends[:, MU] = np.where(self.by_minimum, minima, drawn[:, MU])
        ends = np.where(np.isnan(ends), drawn, ends)
        return np.where(self.fit.free, ends, params).T

    def _valid(self, link: Array) -> Array:
        return np.clip(link, -MAX_LINK if self.copula.can_be_negative else 0, MAX_LINK)


def _is_positive_definite(matrix: Array) -> bool:
    return bool(np.isfinite(matrix).all() and (np.linalg.eigvalsh(matrix) > 0).all())


def normal_errors(covariance: Array, nrep: int, rng: np.random.Generator) -> Array:
    """Draw errors from a covariance matrix that may be singular, and in any units."""
    errors = np.sqrt(np.diag(covariance))
    unit = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return rng.standard_normal((nrep, len(unit))) @ root * errors
