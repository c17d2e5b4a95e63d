"""The limiting law of a copula model's estimates."""

from functools import partial

import numpy as np
from scipy.special import ndtri

from ... import advice
from ..._typing import Array
from ...fitting.family import Fit
from ...numerics import differences
from ...numerics.normal import normal_errors
from ...numerics.optimiser import jacobian, reparametrised
from ...numerics.quantiles import bounds
from ...observation.sample import Sample
from .coordinates import AtMaximum
from .copulas import Copula
from .kernel import GAMMA, MU, SCALE, THETA
from .mle import MAX_LINK
from .terms import LINK, SIZE

_STEP = 1e-5
_DRAWS = 20_000  # for the bounds that have no closed form


class CopulaWald(AtMaximum):
    """Normal errors in the search's coordinates."""

    @np.errstate(all="ignore")
    def __init__(self, copula: Copula, sample: Sample, fit: Fit) -> None:
        if (fit.law.params[GAMMA][fit.spec.free[GAMMA]] <= -0.5).any():
            raise ValueError(
                "With a shape of -0.5 or less, the estimates are not normal. "
                f"{advice.DEFAULT_INTERVAL}"
            )
        super().__init__(copula, sample, fit)
        self.in_search = self._covariance()
        self.in_search[SIZE:, SIZE:] += fit.recording.slope_covariance
        # The delta method, by central differences.
        steps = _STEP * np.eye(len(self.point))
        ahead, behind = (
            fit.reported(self._params(self.point + s)) for s in (steps, -steps)
        )
        slopes = (ahead - behind) / (2 * _STEP)
        covariance = slopes.T @ self.in_search @ slopes
        covariance[np.isnan(covariance)] = np.inf  # a far row of zeros can overflow
        self.covariance = np.where(np.outer(fit.free, fit.free), covariance, 0)
        spread = np.where(
            self.by_minimum,
            self._scale_of_minimum() / (fit.n - fit.recording.gap_counts),
            0,
        )
        self.covariance[MU, MU] += np.diag(spread**2)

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
                f"{advice.DEFAULT_INTERVAL}"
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

    def draws(self, nrep: int, rng: np.random.Generator) -> Array:
        """Return parameter vectors whose quantiles are any function's interval."""
        return self._as_draws(
            self.point + normal_errors(self.in_search, nrep, rng), rng
        )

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


def _is_positive_definite(matrix: Array) -> bool:
    return bool(np.isfinite(matrix).all() and (np.linalg.eigvalsh(matrix) > 0).all())
