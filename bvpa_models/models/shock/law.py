"""The Marshall-Olkin distribution, and what Block-Basu shares with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from ..._typing import Array
from ...distributions.law import Law, TailDependence
from . import kernel as shocks
from .kernel import ALPHA, SIGMA, ShockKernel
from .sums import ShockSums


@dataclass(frozen=True)
class ShockLaw(Law):
    """A law built from three Lomax shocks, with or without its singular line."""

    kernel: ClassVar[ShockKernel]

    mu1: float
    mu2: float
    sigma1: float
    sigma2: float
    alpha0: float
    alpha1: float
    alpha2: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.kernel.names:
            value = getattr(self, name)
            if name.startswith("sigma") and value <= 0:
                raise ValueError(f"{name} must be positive, but is {value}.")
            if name.startswith("alpha") and value < 0:
                raise ValueError(f"{name} must be 0 or more, but is {value}.")
        if self.alpha0 + min(self.alpha1, self.alpha2) == 0:
            raise ValueError("With alpha0 = 0, alpha1 and alpha2 must be positive.")

    @cached_property
    def _alpha(self) -> Array:
        return self.params[ALPHA]

    @cached_property
    def _shares(self) -> Array:
        return self.kernel.shares(self.params)

    def cov(self) -> Array:
        """Return the covariance matrix.

        Returns
        -------
        ndarray, shape (2, 2)
            ``inf`` where a second moment diverges. The covariance is ``nan`` if
            either mean is infinite.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 2, 1, 2)
        >>> dist.cov().round(3).tolist()
        [[0.75, 0.222], [0.222, 0.889]]
        """
        self._warn_below()
        total, mean, sigma = self._alpha.sum(), self._overshoot(1), self.params[SIGMA]
        finite, cov = np.isfinite(mean), np.full((2, 2), np.inf)
        mean[~finite] = 0
        if total > 2:
            # Each 1 + z is R V, for R and V as in shock_sums; one V at most exceeds 1.
            of_v = np.diag(self._overshoot(2)) - np.outer(mean, mean)
            cov = (
                total
                / (total - 2)
                * (of_v + np.outer(1 + mean, 1 + mean) / (total - 1) ** 2)
            )
        if not finite.all():
            cov[0, 1] = cov[1, 0] = np.nan
        return cov * np.outer(sigma, sigma)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> dist.kendall_tau()
        0.25
        """
        shape, other, surplus = shocks.margin_terms(self._alpha, self._shares)
        off_line = self._shares[:0:-1] @ (surplus / (2 * shape + other))
        return float(
            self._shares[0] + (0 if self.kernel.has_line else max(off_line, 0))
        )

    def tail_dependence(self) -> TailDependence:
        """Return the coefficients of tail dependence.

        Returns
        -------
        TailDependence
            ``lower``, ``upper`` and Ledford and Tawn's ``eta``. ``upper`` is 0 unless
            every pair is on the line: large values are asymptotically independent.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.tail_dependence().eta:.3f}")
        0.600
        """
        overlap = self.alpha0 / (self.alpha0 + max(self.alpha1, self.alpha2))
        lower = overlap if self.singular_mass() > 0 else 0.0
        return TailDependence(lower, float(overlap == 1), 1 / (2 - overlap))

    def _overshoot(self, power: int) -> Array:
        """Return ``E[(V - 1)**power]`` of each column, for a power of 1 or 2."""
        room = shocks.margin_shapes(self._alpha) - np.arange(1, power + 1)[:, None]
        with np.errstate(all="ignore"):
            moments = power * self._shares[:0:-1] / room.prod(axis=0)
        return np.where(room[-1] > 0, moments, np.inf)

    @cached_property
    def _sums(self) -> ShockSums:
        return ShockSums(self.params, self._shares)


@dataclass(frozen=True)
class BivariatePareto(ShockLaw):
    """The Marshall-Olkin bivariate Pareto distribution, immutable.

    ``X_j = mu_j + sigma_j * min(U_0, U_j)``, where the shocks ``U_k`` are independent
    and Lomax with shapes ``alpha_k``. When the common shock comes first, the pair
    lies on the singular line ``(x1 - mu1) / sigma1 = (x2 - mu2) / sigma2``.

    Parameters
    ----------
    mu1, mu2 : float
        The locations, which are the least possible values.
    sigma1, sigma2 : float
        The scales, positive.
    alpha0, alpha1, alpha2 : float
        The shapes, 0 or more. Margin ``j`` has tail index ``alpha0 + alpha_j``, which
        must be positive. ``alpha0 = 0`` is independence.

    See Also
    --------
    BivariateParetoModel : Fits this distribution.

    References
    ----------
    Dey, A. K. and Paul, B. (2017). Some variations of EM algorithms for Marshall-Olkin
    bivariate Pareto distribution with location and scale. arXiv:1707.09974.

    Examples
    --------
    >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
    >>> dist.singular_mass()
    0.25
    >>> print(f"{dist.sf([1, 2]):.4f}  {dist.value_at_risk(0.99):.2f}")
    0.0625  13.16
    """

    kernel = ShockKernel(has_line=True)

    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen ``scipy.stats.lomax`` distributions.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.marginals()[0].ppf(0.99):.1f}")
        9.0
        """
        return self._watched(
            stats.lomax(self.alpha0 + self.alpha1, self.mu1, self.sigma1),
            stats.lomax(self.alpha0 + self.alpha2, self.mu2, self.sigma2),
        )

    def spearman_rho(self) -> float:
        """Return Spearman's rank correlation.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.spearman_rho():.3f}")
        0.333
        """
        return 3 * self.alpha0 / (3 * self.alpha0 + 2 * (self.alpha1 + self.alpha2))
