"""Generalised Pareto margins joined by a copula."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import exprel

from ..._typing import Array
from ...checks import one_of
from ...distributions.law import Law, TailDependence
from ...distributions.sums import LevelSums, panels_for
from ...numerics.quadrature import half_line
from .copulas import COPULAS
from .kernel import GAMMA, SCALE, CopulaKernel

_LEVELS, _WEIGHTS = half_line(121)


@dataclass(frozen=True)
class CopulaPareto(Law):
    """Two generalised Pareto margins joined by a copula, immutable.

    Parameters
    ----------
    mu1, mu2 : float
        The locations, which are the least possible values.
    scale1, scale2 : float
        The scales, positive.
    gamma1, gamma2 : float
        The shapes, as in ``scipy.stats.genpareto``. A positive one is 1 over the tail
        index, 0 is an exponential tail, and a negative one is a bounded tail.
    theta : float
        The copula's parameter: 1 or more for Gumbel, 0 or more for Mardia, the
        correlation for Gaussian, and any number for Frank.
    copula : {"gumbel", "mardia", "gaussian", "frank"}
        Large values are dependent under the first two, and asymptotically independent
        under the others. Mardia is the survival Clayton copula.

    See Also
    --------
    CopulaParetoModel : Fits this distribution.

    Examples
    --------
    >>> dist = CopulaPareto(0, 0, 1, 2, 0.5, -0.2, 2, copula="gumbel")
    >>> dist.kendall_tau(), round(dist.tail_dependence().upper, 3)
    (0.5, 0.586)
    """

    mu1: float
    mu2: float
    scale1: float
    scale2: float
    gamma1: float
    gamma2: float
    theta: float
    copula: str = "gumbel"

    def __post_init__(self) -> None:
        object.__setattr__(self, "copula", copula_name(self.copula))
        super().__post_init__()
        for name in self.kernel.names[SCALE]:
            if getattr(self, name) <= 0:
                raise ValueError(
                    f"{name} must be positive, but is {getattr(self, name)}."
                )
        copula = self.kernel.copula
        if not copula.valid[0] <= self.theta <= copula.valid[1]:
            raise ValueError(
                f"theta must be {copula.allowed} for copula={self.copula!r}, but is "
                f"{self.theta}."
            )

    @cached_property
    def kernel(self) -> CopulaKernel:
        """The formulas behind the methods. Internal."""
        return CopulaKernel(self.copula)

    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen ``scipy.stats.genpareto`` distributions.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.marginals()[0].ppf(0.99):.1f}")
        89.4
        """
        return self._watched(
            stats.genpareto(self.gamma1, self.mu1, self.scale1),
            stats.genpareto(self.gamma2, self.mu2, self.scale2),
        )

    @np.errstate(all="ignore")
    def cov(self) -> Array:
        """Return the covariance matrix.

        Returns
        -------
        ndarray, shape (2, 2)
            ``inf`` where a second moment diverges. The covariance is ``nan`` if
            either mean is infinite.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> dist.cov().round(1).tolist()
        [[413.3, 80.2], [80.2, 41.7]]
        """
        self._warn_below()
        gamma, scale = self.params[GAMMA], self.params[SCALE]
        cov = np.diag(1 / ((1 - gamma) ** 2 * np.maximum(1 - 2 * gamma, 0)))
        # Hoelder's condition, weakened by how fast the joint tail falls off.
        overlap = max(2 * self.tail_dependence().eta - 1, 0) ** 2
        if gamma.max() >= 1:
            cross = np.nan
        elif (1 - gamma).prod() <= overlap * gamma.prod():
            cross = np.inf
        else:
            y = self._grid()
            g = gamma[:, None, None]
            log_z = np.maximum(g, 0) * y + np.log(y * exprel(-np.abs(g) * y))
            cross = _expectation(log_z.sum(axis=0)) - 1 / (1 - gamma).prod()
        cov[0, 1] = cov[1, 0] = cross
        return cov * np.outer(scale, scale)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.kendall_tau():.3f}")
        0.333
        """
        return self.kernel.copula.kendall_tau(self.theta)

    def spearman_rho(self) -> float:
        """Return Spearman's rank correlation, by quadrature.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.spearman_rho():.3f}")
        0.477
        """
        return 12 * _expectation(-self._grid().sum(axis=0)) - 3

    def tail_dependence(self) -> TailDependence:
        """Return the coefficients of tail dependence.

        Returns
        -------
        TailDependence
            ``lower``, ``upper`` and Ledford and Tawn's ``eta``.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.tail_dependence().upper:.3f}")
        0.413
        """
        return self.kernel.copula.tail_dependence(self.theta)

    @np.errstate(all="ignore")
    def _grid(self) -> Array:
        """Return both levels at the nodes of two independent exponentials."""
        first, hazard = np.meshgrid(_LEVELS, _LEVELS)
        return np.array(
            [
                first,
                self.kernel.copula.conditional_level(
                    first, hazard, np.array(self.theta)
                ),
            ]
        )

    @cached_property
    def _sums(self) -> LevelSums:
        return LevelSums(self.kernel, self.params, panels_for(self.kendall_tau()))


def copula_name(name: Any) -> str:
    """Check a copula's name, in any case."""
    return one_of(name.lower() if isinstance(name, str) else name, "copula", COPULAS)


def _expectation(logs: Array) -> float:
    """Average ``exp(logs)``, given on the grid, over both exponentials."""
    return float(_WEIGHTS @ np.exp(logs - _LEVELS - _LEVELS[:, None]) @ _WEIGHTS)
