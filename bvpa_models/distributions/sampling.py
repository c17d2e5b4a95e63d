"""The checked methods that draw from a law or a population."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array, Random
from .risk import TailQuantities, as_numbers


class Sampling(TailQuantities, ABC):
    """Draws of pairs, and of one column given the other."""

    @abstractmethod
    def _describe(self) -> str:
        """Say in a few words what this is."""

    @abstractmethod
    def _draw(self, rng: Random, n: int) -> Array:
        """Draw pairs, shape ``(2, n)``."""

    @abstractmethod
    def _margin_isf(self, j: int, chance: Array) -> Array:
        """Return column ``j``'s quantiles, given their chances of being exceeded."""

    @abstractmethod
    def _moment(self, j: int, order: int) -> float:
        """Return the mean of column ``j`` to a whole power."""

    def _margin_sf(self, j: int, x: Array) -> Array:
        points = np.full((2, len(x)), -np.inf)
        points[j] = x
        return self._sf(points)

    def _margin_density(self, j: int, x: Array, reach: Array) -> Array:
        """Return column ``j``'s mean density within ``reach`` of ``x``."""
        inside = self._margin_sf(j, x - reach) - self._margin_sf(j, x + reach)
        return inside / (2 * reach)

    def _is_possible(self, x: Array, j: int) -> Array:
        """Flag the values that column ``j`` can take."""
        least, largest = self._margin_isf(j, np.array([1.0, 0.0]))
        return (least <= x) & (x <= largest)

    @abstractmethod
    def _draw_given(self, rng: Random, x: Array, j: int) -> Array:
        """Draw the other column, given that column ``j`` is ``x``."""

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

        See Also
        --------
        conditional_rvs

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> dist.rvs(1000, rng=0).shape
        (1000, 2)
        """
        self._warn_below()
        shape, source = _shape(size), _generator(rng, random_state)
        x = self._draw(source, math.prod(shape))
        return np.ascontiguousarray(x.T).reshape(*shape, 2)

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
        j = int(x1 is None)
        given = as_numbers([x1, x2][j], f"x{j + 1}")  # type: ignore[arg-type]
        self._warn_below()
        if size is not None:
            given = np.broadcast_to(given, _shape(size))
        x = given.ravel()
        impossible = np.isinf(x) | ~self._is_possible(x, j)
        if impossible.any():
            raise ValueError(
                f"x{j + 1} = {x[impossible][0]:g} cannot occur under this "
                "distribution. Give values inside the support of its margin."
            )
        drawn = self._draw_given(_generator(rng, random_state), x, j)
        return drawn.reshape(given.shape)[()]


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
