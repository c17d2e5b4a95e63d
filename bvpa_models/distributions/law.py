"""What every law offers: checked methods for users, on a kernel of batch formulas."""

import copy
import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array, Random
from ..exceptions import MisfitWarning, warn
from .kernel import Kernel
from .level_sums import LevelSums
from .risk import Sums, TailQuantities, as_numbers, as_pairs, at_points


class TailDependence(NamedTuple):
    """The lower and upper tail coefficients, and Ledford and Tawn's upper ``eta``."""

    lower: float
    upper: float
    eta: float


@dataclass(frozen=True)
class Law(TailQuantities):
    """A bivariate law. A subclass has one field for each of its kernel's names."""

    _holds_above: ClassVar[tuple[float, ...] | None] = None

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

    def _only_above(self, thresholds: Array) -> Self:
        """Return a copy that warns when it is asked about values below thresholds."""
        twin = copy.copy(self)
        object.__setattr__(twin, "_holds_above", tuple(thresholds))
        return twin

    def _warn_below(self, x: Array | None = None) -> None:
        if self._holds_above is None:
            return
        # A column at -inf is left free, whatever its law.
        if x is None or ((x < np.c_[list(self._holds_above)]) & (x > -np.inf)).any():
            warn(
                MisfitWarning(
                    "This figure depends on values below the thresholds, where the "
                    "fitted distribution does not hold. Use results.population, or "
                    "interval(..., population=True)."
                )
            )

    def singular_mass(self) -> float:
        """Return the probability that a pair lies on the singular line."""
        return float(self.kernel.singular_mass(self.params))

    def rvs(
        self,
        size: int | tuple[int, ...] = 1,
        random_state: Any = None,
        *,
        rng: Any = None,
    ) -> Array:
        """Draw pairs.

        Parameters
        ----------
        size : int or tuple of int
            The number of pairs.
        random_state, rng : int, Generator or RandomState, optional
            A seed or a generator, by either name. The global random state is never
            used.

        Returns
        -------
        ndarray, shape (size, 2)
        """
        self._warn_below()
        shape, source = _shape(size), _generator(rng, random_state)
        x, _ = self.kernel.draw(source, self.params, 1, math.prod(shape))
        return np.ascontiguousarray(x[0].T).reshape(*shape, 2)

    def conditional_rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: Any = None,
        *,
        x1: ArrayLike | None = None,
        x2: ArrayLike | None = None,
        rng: Any = None,
    ) -> Any:
        """Draw one column, given the other's value.

        Under Marshall-Olkin, a share of the draws lies exactly on the line.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; by default that of the given values.
        random_state, rng : int, Generator or RandomState, optional
            As for :meth:`rvs`.
        x1, x2 : array_like
            The known column's values. Give one of the two.

        Returns
        -------
        float or ndarray
            Values of the other column.

        Examples
        --------
        >>> from bvpa_models import BivariatePareto
        >>> dist = BivariatePareto(0, 0, 1, 2, 1, 1, 2)
        >>> x2 = dist.conditional_rvs(9999, x1=0.5, rng=0)
        >>> print(f"{np.isclose(x2, 1).mean():.2f}")  # the atom on the line
        0.22
        """
        if (x1 is None) == (x2 is None):
            raise ValueError(
                "Give the known column as either x1= or x2=, and not both."
            )
        self._warn_below()
        j = int(x1 is None)
        given = as_numbers([x1, x2][j], f"x{j + 1}")  # type: ignore[arg-type]
        if size is not None:
            given = np.broadcast_to(given, _shape(size))
        kernel, params, x = self.kernel, self.params, np.tile(given.ravel(), (2, 1))
        impossible = np.isinf(x[j]) | ~(kernel.log_margins_pdf(x, params)[j] > -np.inf)
        if impossible.any():
            raise ValueError(
                f"x{j + 1} = {x[j, impossible][0]:g} cannot occur under this law. Give "
                "values inside the support of its margin."
            )
        y = kernel.levels(x, params)
        y[1 - j] = kernel.draw_given(_generator(rng, random_state), y[j], params, j)
        return kernel.values(y, params)[1 - j].reshape(given.shape)[()]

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
        """
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return ``P(X1 <= x1, X2 <= x2)``.

        Parameters
        ----------
        x : array_like, shape (..., 2)

        Returns
        -------
        float or ndarray, shape (...)
        """
        self._warn_below(as_pairs(x))
        return at_points(self._cdf, x)

    def _cdf(self, x: Array) -> Array:
        y = self.kernel.levels(x, self.params)
        margins = -np.expm1(self.kernel.log_margins_sf(y, self.params))
        either = -np.expm1(self.kernel.log_sf(y, self.params))
        return np.clip(margins.sum(axis=0) - either, 0, margins.min(axis=0))

    def _sf(self, x: Array) -> Array:
        y = self.kernel.levels(x, self.params)
        return np.exp(self.kernel.log_sf(y, self.params))

    @property
    def _sums(self) -> Sums:
        return LevelSums(self.kernel, self.params)

    def _sum_range(self, chance: float) -> tuple[float, float]:
        return self.kernel.sum_range(self.params, chance)


def _generator(rng: Any, random_state: Any) -> Random:
    if rng is not None and random_state is not None:
        raise ValueError("rng and random_state are the same thing. Give only one.")
    source = random_state if rng is None else rng
    return (
        source
        if isinstance(source, np.random.RandomState)
        else np.random.default_rng(source)
    )


def _shape(size: Any) -> tuple[int, ...]:
    shape = np.atleast_1d(size)
    if shape.dtype.kind not in "iu" or (shape < 0).any():
        raise ValueError(f"size must be a whole number, 0 or more, not {size!r}.")
    return tuple(shape.tolist())
