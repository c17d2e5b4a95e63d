"""The law of all rows, when a model describes only the large values."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from .._typing import Array
from .law import Law
from .margins import PopulationMargin
from .sampling import Sampling


class Population(Sampling):
    """The distribution of a row drawn from the whole table.

    Get one from ``results.population``. After ``thresholds`` or ``quantiles``, each
    margin is its observed body joined to its fitted tail, under the fitted dependence.
    After :func:`~bvpa_models.exceedances`, the other rows enter as they were observed.

    Attributes
    ----------
    tail : distribution
        The fitted law.
    rate : float
        The probability that a row exceeds both thresholds.
    """

    tail: Law
    rate: float

    @property
    def recorded_share(self) -> float:  # noqa: D102
        return self.tail.recorded_share

    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen SciPy distributions, without a density.

        Each has ``cdf``, ``sf``, ``ppf``, ``isf``, ``rvs`` and ``mean``.
        """
        first, second = (
            PopulationMargin(
                partial(self._margin_sf, j), partial(self._margin_isf, j), tail
            )()
            for j, tail in enumerate(self.tail.marginals())
        )
        return first, second

    def _margin_sf(self, j: int, x: Array) -> Array:
        points = np.full((2, len(x)), -np.inf)
        points[j] = x
        return self._sf(points)

    def _is_possible(self, x: Array, j: int) -> Array:
        least, largest = self._margin_isf(j, np.array([1, 1e-300]))
        return (least <= x) & (x <= largest)

    @abstractmethod
    def _margin_isf(self, j: int, chance: Array) -> Array:
        """Return column ``j``'s quantiles, given their chances of being exceeded."""
