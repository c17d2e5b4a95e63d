"""What every law offers: checked methods for users, on a kernel of batch formulas."""

import math
from abc import abstractmethod
from dataclasses import astuple, dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array, Random
from .above import MarginAbove, warn_below
from .kernel import Kernel
from .pro_rata import ProRata
from .risk import LawOfSum, as_pairs, at_points
from .sampling import Sampling
from .sums import LevelSums


class TailDependence(NamedTuple):
    """The lower and upper tail coefficients, and Ledford and Tawn's upper ``eta``."""

    lower: float
    upper: float
    eta: float


@dataclass(frozen=True)
class Law(Sampling):
    """A bivariate law. A subclass has one field for each of its kernel's names."""

    _holds_above: ClassVar[tuple[float, ...] | None] = None
    _recorded_share: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        for name in self.kernel.names:
            given = getattr(self, name)
            try:
                value = float(given)
            except (TypeError, ValueError):
                value = math.nan
            if not math.isfinite(value):
                raise ValueError(f"{name} must be one finite number, not {given!r}.")
            object.__setattr__(self, name, value)

    @property
    @abstractmethod
    def kernel(self) -> Kernel:
        """The formulas behind the methods. Internal."""

    @abstractmethod
    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen SciPy distributions."""

    @abstractmethod
    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation."""

    @property
    def params(self) -> Array:
        """The parameters, in the constructor's order."""
        return np.array([getattr(self, name) for name in self.kernel.names])

    @property
    def recorded_share(self) -> float:  # noqa: D102
        return self._recorded_share

    def as_fitted(
        self,
        recorded_share: float = 1.0,
        thresholds: Any = None,
        truncation: Array | None = None,
        rough: bool = False,
    ) -> Self:
        """Return a copy that knows how its data were recorded. Internal.

        It warns when it is asked about values below any ``thresholds``.
        """
        twin = replace(self)
        object.__setattr__(twin, "_recorded_share", float(recorded_share))
        object.__setattr__(twin, "_truncation", truncation)
        object.__setattr__(twin, "_rough", rough)
        if thresholds is not None:
            object.__setattr__(twin, "_holds_above", tuple(map(float, thresholds)))
        return twin

    def _describe(self) -> str:
        options = [value for value in astuple(self) if isinstance(value, str)]
        return " ".join([*options, type(self).__name__])

    def _warn_below(self, x: Array | None = None) -> None:
        if self._holds_above is None:
            return
        # A column at -inf is left free, whatever its law.
        if x is None or ((x < np.c_[list(self._holds_above)]) & (x > -np.inf)).any():
            warn_below()

    def _watched(self, *margins: Any) -> tuple[Any, Any]:
        """Make both margins warn below their thresholds, if the law has any."""
        thresholds = self._holds_above or (-np.inf, -np.inf)
        first, second = (
            margin if u == -np.inf else MarginAbove(margin, u)
            for margin, u in zip(margins, thresholds, strict=True)
        )
        return first, second

    def singular_mass(self) -> float:
        """Return the probability that a pair lies on the singular line.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> dist.singular_mass()
        0.25
        """
        return float(self.kernel.singular_mass(self.params))

    def mean(self) -> Array:
        """Return the two means, ``inf`` where a tail index is 1 or less.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> dist.mean().tolist()
        [1.0, 1.0]
        """
        self._warn_below()
        kernel, params, zero = self.kernel, self.params, np.zeros((2, 1))
        return (kernel.values(zero, params) + kernel.mean_excess(zero, params))[:, 0]

    def _draw(self, rng: Random, n: int) -> Array:
        return self.kernel.draw(rng, self.params, 1, n)[0][0]

    @np.errstate(divide="ignore")
    def _margin_isf(self, j: int, chance: Array) -> Array:
        y = self.kernel.margin_levels(-np.log([chance, chance]), self.params)
        return self.kernel.values(y, self.params)[j]

    def _moment(self, j: int, order: int) -> float:
        margin = self.marginals()[j]
        # SciPy gives a moment that diverges as NaN or even as a negative number.
        exists = np.isfinite(margin.stats("mvsk"[min(order, 4) - 1]))
        return float(margin.moment(order)) if exists else np.inf

    def _is_possible(self, x: Array, j: int) -> Array:
        return self.kernel.log_margins_pdf(np.array([x, x]), self.params)[j] > -np.inf

    def _at_hazards(self, hazards: Array) -> Array:
        return self.kernel.values(
            self.kernel.levels_at(hazards, self.params), self.params
        )

    def _other(self, x: Array, j: int, hazards: Array) -> Array:
        kernel, params = self.kernel, self.params
        y = kernel.levels(np.array([x, x]), params)
        y[1 - j] = kernel.level_given(y[j], hazards[1], params, j)
        return kernel.values(y, params)[1 - j]

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density, ``-inf`` outside the support.

        Off the singular line it is a density on the plane. On a line that carries
        mass, it is a density along the line, per unit of ``x1``.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.logpdf([1, 1]):.3f}")
        -2.603
        """
        self._warn_below(as_pairs(x))
        return at_points(lambda at: self.kernel.logpdf(at, self.params), x)

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density; see :meth:`logpdf` for its meaning on the line.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> print(f"{dist.pdf([1, 1]):.4f}")
        0.0741
        """
        return np.exp(self.logpdf(x))

    def _cdf(self, x: Array) -> Array:
        y = self.kernel.levels(x, self.params)
        margins = -np.expm1(self.kernel.log_margins_sf(y, self.params))
        either = -np.expm1(self.kernel.log_sf(y, self.params))
        return np.clip(margins.sum(axis=0) - either, 0, margins.min(axis=0))

    def _sf(self, x: Array) -> Array:
        y = self.kernel.levels(x, self.params)
        return np.exp(self.kernel.log_sf(y, self.params))

    @property
    def _sums(self) -> LawOfSum:
        return LevelSums(self.kernel, self.params)

    def _pro_rata(self, retention: float, limit: float) -> float:
        return ProRata(self.kernel, self.params).mean(retention, limit)

    def _sum_range(self, chance: float) -> tuple[float, float]:
        return self.kernel.sum_range(self.params, chance)
