"""The Block-Basu bivariate Pareto law."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ...._typing import Array
from ....numerics.quadrature import NODES, WEIGHTS
from .. import kernel as shocks
from ..law import ShockLaw


class _Margin(stats.rv_continuous):
    """A standardised margin, with the shapes of :func:`shocks.margin_terms`."""

    def _argcheck(self, shape: Array, other: Array, surplus: Array) -> Array:
        return (shape > 0) & (other >= 0)

    def _logsf(self, z: Array, *terms: Array) -> Array:
        return shocks.log_margin_sf(np.minimum(np.log1p(z), 1e200), *terms)

    def _sf(self, z: Array, *terms: Array) -> Array:
        return np.exp(self._logsf(z, *terms))

    def _cdf(self, z: Array, *terms: Array) -> Array:
        return -np.expm1(self._logsf(z, *terms))

    def _pdf(self, z: Array, shape: Array, other: Array, surplus: Array) -> Array:
        y = np.minimum(np.log1p(z), 1e200)
        return np.exp(shocks.log_margin_pdf(y, shape, other, surplus) - y)

    def _isf(self, chance: Array, *terms: Array) -> Array:
        return np.expm1(shocks.margin_level(-np.log(chance), *terms))

    def _ppf(self, chance: Array, *terms: Array) -> Array:
        return self._isf(1 - chance, *terms)

    def _munp(self, order: int, shape: Array, other: Array, surplus: Array) -> Array:
        # The survival function is a difference of two Lomax ones.
        steps = np.arange(1.0, order + 1).reshape(-1, *[1] * np.ndim(shape))
        room = np.where(shape > order, shape - steps, 1)
        log_ratio = np.log1p(other / room).sum(axis=0)
        slope = np.where(
            other > 0,
            -np.expm1(-log_ratio) / np.where(other > 0, other, 1),
            (1 / room).sum(axis=0),
        )
        moment = (steps / room).prod(axis=0) * (1 + surplus * slope)
        return np.where(shape > order, moment, np.inf)


_margin = _Margin(a=0, name="block_basu_margin", shapes="shape, other, surplus")


@dataclass(frozen=True)
class BlockBasuPareto(ShockLaw):
    """The Block-Basu bivariate Pareto distribution, immutable.

    It is :class:`BivariatePareto` given that the pair is off the singular line. It
    has an ordinary density on the plane, which jumps at the line. Its margins have
    the same tail indices, but are not Lomax.

    Parameters
    ----------
    mu1, mu2, sigma1, sigma2, alpha0, alpha1, alpha2 : float
        As for :class:`BivariatePareto`, with ``alpha1 + alpha2 > 0``.

    See Also
    --------
    BlockBasuParetoModel : Fits this distribution.

    References
    ----------
    Block, H. W. and Basu, A. P. (1974). A continuous bivariate exponential extension.
    Journal of the American Statistical Association 69.

    Examples
    --------
    >>> dist = BlockBasuPareto(0, 0, 1, 2, 1, 1, 2)
    >>> dist.singular_mass()
    0.0
    >>> print(f"{dist.kendall_tau():.4f}")
    0.0899
    """

    kernel = shocks.ShockKernel(has_line=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha1 + self.alpha2 == 0:
            raise ValueError(
                "alpha1 or alpha2 must be positive, or no pair is off the line."
            )

    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen SciPy distributions.

        Examples
        --------
        >>> from bvpa_models import BlockBasuPareto
        >>> dist = BlockBasuPareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.marginals()[0].ppf(0.99):.1f}")
        10.5
        """
        terms = np.transpose(shocks.margin_terms(self._alpha, self._shares))
        return (
            _margin(*terms[0], loc=self.mu1, scale=self.sigma1),
            _margin(*terms[1], loc=self.mu2, scale=self.sigma2),
        )

    def spearman_rho(self) -> float:
        """Return Spearman's rank correlation, by quadrature.

        Examples
        --------
        >>> from bvpa_models import BlockBasuPareto
        >>> dist = BlockBasuPareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.spearman_rho():.3f}")
        0.133
        """
        exponential = -np.log(NODES)
        smaller = exponential[:, None, None] / self._alpha.sum()
        mean = 0.0
        for j, shape in enumerate(shocks.margin_shapes(self._alpha)):
            y = smaller + np.outer(np.eye(2)[j], exponential / shape)
            log_ranks = self.kernel.log_margins_sf(y, self.params)
            product = np.exp(log_ranks.sum(axis=1))
            mean += self._shares[2 - j] * WEIGHTS @ product @ WEIGHTS
        return float(12 * mean - 3)
