"""The Marshall-Olkin bivariate Pareto law."""

from dataclasses import dataclass
from typing import Any

from scipy import stats

from .shock_law import ShockLaw
from .shocks import ShockKernel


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
        """Return the two margins as frozen ``scipy.stats.lomax`` distributions."""
        return self._watched(
            stats.lomax(self.alpha0 + self.alpha1, self.mu1, self.sigma1),
            stats.lomax(self.alpha0 + self.alpha2, self.mu2, self.sigma2),
        )

    def spearman_rho(self) -> float:
        """Return Spearman's rank correlation."""
        return 3 * self.alpha0 / (3 * self.alpha0 + 2 * (self.alpha1 + self.alpha2))
