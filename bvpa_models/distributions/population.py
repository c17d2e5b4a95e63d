"""The distribution of a row drawn from a whole table, which may have no density."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from ..exceptions import MisfitWarning, warn
from .sampling import Sampling


class Population(Sampling):
    """The distribution of a row drawn from the whole table.

    Get one from ``results.population``. After ``thresholds`` or ``quantiles``, each
    margin is its observed body joined to its fitted tail, under the fitted dependence.
    After :func:`~bvpa_models.exceedances`, the other rows enter as they were observed.

    Attributes
    ----------
    tail : distribution
        The fitted distribution. A mixture across models or rows has none.
    rate : float
        The probability that a row exceeds both thresholds, if there is a ``tail``.

    See Also
    --------
    bvpa_models.ParetoResults.get_distribution

    Examples
    --------
    >>> from bvpa_models import CopulaParetoModel, datasets
    >>> claims = datasets.load_loss_alae()
    >>> results = CopulaParetoModel(claims, quantiles="auto").fit()
    >>> results.population
    <Population: a gumbel CopulaPareto above 100000 in column 1 and 25859 in column 2,
    and the data below>
    """

    def __repr__(self) -> str:
        return f"<Population: {self._describe()}>"

    @cached_property
    def _trusted_values(self) -> Array:
        chance = np.array([self._trusted_chance])
        return np.array([self._margin_isf(j, chance) for j in (0, 1)])

    def _warn_below(self, x: Array | None = None) -> None:
        if self._trusted_chance == 1:
            return
        # A column below its least value is left free, and a margin holds everywhere.
        least = np.array([self._margin_isf(j, np.ones(1)) for j in (0, 1)])
        if x is None or (x[:, (x >= least).all(axis=0)] < self._trusted_values).any():
            first, second = self._trusted_values[:, 0]
            warn(
                MisfitWarning(
                    f"This figure rests on rows below {first:.3g} in column 1 or "
                    f"{second:.3g} in column 2, "
                    "where the data have another dependence than the fit. Take it from "
                    "the rows themselves. Figures of one column, and those of a sum "
                    f"from {first + second:.3g}, are not affected."
                )
            )

    def _untrusted(self, x: Array) -> Array:
        if self._trusted_chance == 1:
            return np.zeros(x.shape[1], bool)
        return np.all(x < self._trusted_values, axis=0)

    def _warn_beyond(self, weights: tuple[float, float], level: Array) -> None:
        if self._trusted_chance < 1 and np.any(level < weights @ self._trusted_values):
            self._warn_below()

    def marginals(self) -> tuple[Any, Any]:
        """Return the two margins as frozen SciPy distributions, without a density.

        Each has ``cdf``, ``sf``, ``ppf``, ``isf``, ``rvs`` and ``mean``.

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> claims = datasets.load_loss_alae()
        >>> results = CopulaParetoModel(claims, quantiles="auto").fit()
        >>> loss, expense = results.population.marginals()
        >>> print(f"{loss.ppf(0.5):.0f}")
        12000
        """
        return _Frozen(_Margin(self, 0)), _Frozen(_Margin(self, 1))

    def mean(self) -> Array:
        """Return the two means, ``inf`` where a tail is too heavy to have one.

        Examples
        --------
        >>> from bvpa_models import CopulaParetoModel, datasets
        >>> claims = datasets.load_loss_alae()
        >>> results = CopulaParetoModel(claims, quantiles="auto").fit()
        >>> results.population.mean().round(-3).tolist()
        [43000.0, 14000.0]
        """
        return np.array([self._moment(j, 1) for j in (0, 1)])


_FrozenContinuous: Any = type(stats.uniform())  # SciPy has no public name for it


class _Frozen(_FrozenContinuous):
    def __repr__(self) -> str:
        return f"<Margin {self.dist.column + 1} of {self.dist.population}>"


class _Margin(stats.rv_continuous):
    """One column of a population. Its values can repeat, so it has no density."""

    def __init__(self, population: Population, column: int, **options: Any) -> None:
        self.population, self.column = population, column
        if not options:  # freezing builds a copy, and passes these on
            least, largest = population._margin_isf(column, np.array([1.0, 0.0]))
            # SciPy takes the survival function as 1 at the lower end, even at a mass.
            options = {
                "a": np.nextafter(least, -np.inf),
                "b": largest,
                "name": "margin",
            }
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        own = {"population": self.population, "column": self.column}
        return super()._updated_ctor_param() | own

    def _sf(self, x: Array) -> Array:
        chances = self.population._margin_sf(self.column, np.ravel(x))
        return chances.reshape(np.shape(x))

    def _cdf(self, x: Array) -> Array:
        return 1 - self._sf(x)

    def _isf(self, chance: Array) -> Array:
        values = self.population._margin_isf(self.column, np.ravel(chance))
        return values.reshape(np.shape(chance))

    def _ppf(self, chance: Array) -> Array:
        return self._isf(1 - chance)

    def _pdf(self, x: Array) -> Array:
        raise NotImplementedError(
            "A population's margin has no density, as its observed values can repeat. "
            "Use cdf or sf, or the fitted tail's: population.tail.marginals()."
        )

    def _munp(self, order: int) -> float:
        return self.population._moment(self.column, int(order))
