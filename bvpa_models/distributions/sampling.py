"""The checked methods that make rows from a law or a population."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array, Random
from ..checks import as_generator, as_shape, check_return_period
from ..exceptions import MisfitWarning, warn
from ..printing import as_table
from . import costs
from .curves import likeliest, return_curve
from .outcome import Outcome
from .points import Points, in_runs, passing_chances, run_sizes
from .risk import TailQuantities, as_numbers


class Sampling(TailQuantities, ABC):
    """Draws of pairs, and the distribution of any function of them."""

    _is_book = False
    _rough = False
    """Whether figures need only the precision of one draw of an interval."""
    _truncation: Array | None = None
    """The truncation points of some recorded rows, if a fit had any."""

    @property
    def _thresholds(self) -> Array:
        """The values above which there is a density."""
        return np.full(2, -np.inf)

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

    def _at_hazards(self, hazards: Array) -> Array:
        """Turn pairs of independent standard exponentials into rows."""
        raise NotImplementedError

    def _other(self, x: Array, j: int, hazards: Array) -> Array:
        """Turn them into the other column, given that column ``j`` is ``x``."""
        raise NotImplementedError

    def _draw_given(self, rng: Random, x: Array, j: int) -> Array:
        return self._other(x, j, rng.standard_exponential((2, len(x))))

    def _points(self, shares: Array, sizes: Array, recorded: bool = False) -> Points:
        """Return points for the lines of some terms, perhaps as far as ``recorded``."""
        points = in_runs(self._at_hazards, shares, sizes)
        if not recorded or self.recorded_share == 1:
            return points
        if self._truncation is None:
            raise ValueError(
                "A year's count is of recorded rows, and an earlier release saved this "
                "distribution without its deductible. Take it from the results again."
            )
        chances = passing_chances(points, self._truncation)
        return points._replace(weights=points.weights * chances)

    def _points_given(self, x: float, j: int, size: Array, skip: int = 0) -> Points:
        """Return points whose column ``j`` is ``x``, with the other first."""

        def to_rows(hazards: Array) -> Array:
            return self._other(np.full(hazards.shape[1], x), j, hazards)[None]

        return in_runs(to_rows, np.ones(1), size, skip)

    def _known(self, x1: Any, x2: Any) -> tuple[int, Array]:
        """Return which column is known, and its values."""
        if (x1 is None) == (x2 is None):
            raise ValueError(
                "Give the known column as either x1= or x2=, and not both."
            )
        self._warn_below()
        j = int(x1 is None)
        x = np.ravel(given := as_numbers([x1, x2][j], f"x{j + 1}"))
        if (impossible := np.isinf(x) | ~self._is_possible(x, j)).any():
            raise ValueError(
                f"x{j + 1} = {x[impossible][0]:g} cannot occur under this "
                "distribution. Give values inside the support of its margin."
            )
        return j, given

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
        shape, source = as_shape(size), as_generator(rng, random_state)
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
        j, given = self._known(x1, x2)
        if size is not None:
            given = np.broadcast_to(given, as_shape(size))
        drawn = self._draw_given(as_generator(rng, random_state), given.ravel(), j)
        return drawn.reshape(given.shape)[()]

    def conditional(
        self, *, x1: float | None = None, x2: float | None = None
    ) -> Outcome:
        """Return the distribution of one column, at a known value of the other.

        Parameters
        ----------
        x1, x2 : float
            The known column's value. Give one of the two.

        Returns
        -------
        Outcome

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> print(f"{dist.conditional(x1=50).ppf(0.9):.0f}")
        24
        """
        j, given = self._known(x1, x2)
        if given.ndim:
            raise ValueError("Give one known value. For several, call it for each.")
        points = self._points_given(float(given), j, run_sizes(np.ones(1), self._rough))
        recorded = None
        if self.recorded_share < 1:
            recorded = partial(costs.uncounted, "Use outcome(function, given=...).")
        return Outcome(points.x[0], *points[1:3], self._rough, recorded)

    def outcome(
        self,
        function: Callable[..., Any],
        given: Callable[..., Any] | None = None,
        terms: Any = None,
    ) -> Outcome:
        """Return the distribution of any function of a row, such as what it costs.

        Parameters
        ----------
        function : callable
            Takes both columns as arrays, and then any terms by keyword. It returns a
            number for each row.
        given : callable, optional
            Takes the same, and is true for the rows to keep. It holds within each line
            of the terms, so the lines keep their shares.
        terms : table or mapping of columns, optional
            Each row draws one line of it at random, such as its policy's limit.

        Returns
        -------
        Outcome
            It has ``mean``, ``ppf``, ``sf`` and the like, and ``total`` for a year.

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> def paid(loss, expense, limit):
        ...     return np.minimum(loss, limit) + expense
        >>> print(f"{dist.outcome(paid, terms={'limit': [20, 20, 50]}).mean():.1f}")
        14.8
        """
        lines, shares = costs.read_terms(terms)
        if lines and self._is_book:
            raise ValueError(
                "Terms are drawn independently of the row, so they do not go with a "
                "book of rows. Give exog one row. For a book, take each group of rows "
                "that share their terms as exog, write those terms into the function, "
                "and add up the groups' expected costs."
            )
        sizes = run_sizes(costs.importance(lines, shares), self._rough, bool(given))

        def kept(recorded: bool) -> Points:
            points = self._points(shares, sizes, recorded)
            return costs.conditioned(points, given, lines, shares) if given else points

        points = kept(False)
        cost, doubt = partial(costs.on_points, function, "function", lines), None
        if (low := self._untrusted(points.x)).any():
            some = Points(*(part[..., low] for part in points))
            doubt = costs.doubts_about_low_rows(cost, some, self._warn_below)
        recorded = partial(kept, True) if self.recorded_share < 1 else None
        if costs.holds_deductibles(lines, self._truncation):
            remedy = "As terms has the deductibles, add given= with loss > deductible."
            recorded = None if given else partial(costs.uncounted, remedy)
        values = cost(points, points.x).astype(float)
        if not (values.any() or self._rough):
            warn(
                MisfitWarning(
                    "The function is 0 at every point. So its event is impossible, or "
                    "too rare for the points, and its figures are all 0. Check its "
                    "units, or ask about a less rare event."
                )
            )
        return Outcome(values, *points[1:3], self._rough, recorded, doubt)

    def _recorded_isf(self, j: int, chance: Array) -> Array:
        """Return column ``j``'s quantiles among the rows that pass any deductible."""
        if self.recorded_share == 1:
            return self._margin_isf(j, chance)
        points = self._points(np.ones(1), run_sizes(np.ones(1), self._rough), True)
        return Outcome(points.x[j], *points[1:3], _rough=True).isf(chance)

    def _untrusted(self, x: Array) -> Array:
        """Flag the rows whose pairing is in doubt, or warn if the margins are too."""
        self._warn_below()
        return np.zeros(x.shape[1], bool)

    def return_curve(self, period: float, per_year: float, kind: str = "and") -> Any:
        """Return the pairs of levels that share one return period.

        Parameters
        ----------
        period : float
            In years.
        per_year, kind
            As for :meth:`return_period`.

        Returns
        -------
        DataFrame
            The levels ``x1`` and ``x2`` at points along the curve. ``design`` is true
            at the likeliest one, which after thresholds is sought above both.

        See Also
        --------
        bvpa_models.plots.plot_return_periods

        Examples
        --------
        >>> from bvpa_models import CopulaPareto
        >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
        >>> dist.return_curve(100, per_year=4).query("design").round()
                x1    x2  design
        102  107.0  36.0    True
        """
        check_return_period(per_year, kind)
        if np.ndim(period):
            raise ValueError("Give one period. For several, call it for each.")
        if not 1 < float(as_numbers(period, "period")) * per_year < np.inf:
            raise ValueError(
                f"Each period must be longer than one row, {1 / per_year:g} years. "
                "Give the rows in a year as per_year."
            )
        curve = return_curve(self, self.recorded_share / (period * per_year), kind)
        if self._untrusted(curve.T).any():
            self._warn_below()
        design = np.arange(len(curve)) == likeliest(self, curve)
        return as_table({"x1": curve[:, 0], "x2": curve[:, 1], "design": design})
