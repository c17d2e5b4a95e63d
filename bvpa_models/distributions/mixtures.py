"""A mixture of distributions: across models, across rows, or of a tail and the rest.

Probabilities and expectations are weighted means of the parts'. Every other figure,
such as a quantile or a return period, is derived from those.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from .._typing import Array, Random
from .points import Points, run_sizes
from .population import Population
from .risk import LawOfSum
from .sampling import Sampling


class Mixture(Population):
    """A row from one of several distributions, which is chosen at random by weight."""

    def __init__(self, parts: Sequence[Sampling], weights: Any) -> None:
        self._parts, self._weights = parts, np.asarray(weights) / np.sum(weights)
        self._trusted_chance = parts[self._weights.argmax()]._trusted_chance

        self._rough = parts[0]._rough
        self._truncation = parts[0]._truncation
        self._is_book = any(part._is_book for part in parts)

    def _describe(self) -> str:
        parts = zip(self._weights, self._parts, strict=True)
        lines = (f"\n{weight:7.1%}  {part._describe()}" for weight, part in parts)
        return "a mixture of" + "".join(lines)

    def _mean_of(self, figure: Callable[[Sampling], Any]) -> Any:
        return self._weights @ np.array([figure(part) for part in self._parts])

    @property
    def recorded_share(self) -> float:  # noqa: D102
        return 1 - float(self._mean_of(lambda part: 1 - part.recorded_share))

    @property
    def _thresholds(self) -> Array:
        return self._mean_of(lambda part: part._thresholds)

    def _sf(self, x: Array) -> Array:
        return self._mean_of(lambda part: part._sf(x))

    def _moment(self, j: int, order: int) -> float:
        return float(self._mean_of(lambda part: part._moment(j, order)))

    def _pro_rata(self, retention: float, limit: float) -> float:
        return float(self._mean_of(lambda part: part._pro_rata(retention, limit)))

    @property
    def _sums(self) -> LawOfSum:
        return _MixedSums(self)

    def _sum_range(self, chance: float) -> tuple[float, float]:
        least, guess = np.transpose([part._sum_range(chance) for part in self._parts])
        return least.min(), self._weights @ (least + guess) - least.min()

    def _quantiles_of_parts(self, j: int, chance: Array) -> Array:
        return np.array([part._margin_isf(j, chance) for part in self._parts])

    def _margin_isf(self, j: int, chance: Array) -> Array:
        # The mixture's quantile lies between the least and the largest of its parts'.
        each = self._quantiles_of_parts(j, chance)
        low, high = each.min(axis=0), each.max(axis=0)
        quantiles = np.where(chance == 0, high, low)
        wanted = (chance > 0) & (chance < 1) & (low < high)
        if wanted.any():
            bracket = low[wanted], np.minimum(high[wanted], 1e300)
            quantiles[wanted] = self._search(j, chance[wanted], *bracket)
        return quantiles

    def _search(self, j: int, chance: Array, low: Array, high: Array) -> Array:
        """Return the least value that is exceeded with at most this chance."""

        def surplus(x: Array, chance: Array) -> Array:
            logs = np.log(np.maximum(self._margin_sf(j, x), 1e-300) / chance)
            return np.where(logs == 0, -1e-16, logs)  # go on to the start of a flat

        found = find_root(
            surplus,
            (low, high),
            args=(chance,),
            tolerances={"xrtol": 1e-11},
            maxiter=99,
        )
        # The upper end is the right one at a jump. A mass at `low` leaves no root.
        return np.where(found.f_bracket[0] <= 0, *found.bracket)

    def _draw(self, rng: Random, n: int) -> Array:
        x, chosen = np.empty((2, n)), rng.choice(len(self._weights), n, p=self._weights)
        for k in np.unique(chosen):
            x[:, chosen == k] = self._parts[k]._draw(rng, np.sum(chosen == k))
        return x

    def _points(self, shares: Array, sizes: Array, recorded: bool = False) -> Points:
        return Points.joined(
            part._points(weight * shares, sizes, recorded)
            for weight, part in zip(self._weights, self._parts, strict=True)
        )

    def _points_given(self, x: float, j: int, size: Array, skip: int = 0) -> Points:
        chances, parts = self._chances_given(np.array([x]), j)[:, 0], []
        size = np.minimum(size, run_sizes(np.array([1 / len(chances)]), self._rough))
        for k in np.flatnonzero(chances).tolist():
            points = self._parts[k]._points_given(x, j, size, skip + k * size[0])
            parts.append(points._replace(weights=points.weights * chances[k]))
        return Points.joined(parts)

    def _chances_given(self, x: Array, j: int) -> Array:
        """Apply Bayes's rule: a part's chance is its weight times its density at x."""
        least, high = self._margin_isf(j, np.array([1, 0.1]))
        reach = 1e-7 * (np.abs(x - least) + (high - least or 1)) + 1e-14 * np.abs(x)
        densities = np.array(
            [part._margin_density(j, x, reach) for part in self._parts]
        )
        chances = self._weights[:, None] * np.maximum(densities, 0)
        if (impossible := chances.sum(axis=0) <= 0).any():
            raise ValueError(
                f"x{j + 1} = {x[impossible][0]:g} cannot occur under this "
                "distribution. Give values inside the support of its margin."
            )
        return chances / chances.sum(axis=0)

    def _draw_given(self, rng: Random, x: Array, j: int) -> Array:
        chances = np.cumsum(self._chances_given(x, j), axis=0)
        chosen = (chances <= rng.random(len(x)) * chances[-1]).sum(axis=0)
        drawn = np.empty(len(x))
        for k in np.unique(chosen):
            drawn[chosen == k] = self._parts[k]._draw_given(rng, x[chosen == k], j)
        return drawn


class _MixedSums:
    """The sum's excess over the least that any part allows."""

    def __init__(self, mixture: Mixture) -> None:
        self.mean_of, self.least = mixture._mean_of, mixture._sum_range(0.5)[0]

    def survival(self, excess: Array) -> Array:
        totals = self.least + excess.ravel()
        return self.mean_of(lambda part: part._sum_sf(totals)).reshape(excess.shape)

    def layer(self, excess: float, limit: float) -> float:
        return float(self.mean_of(lambda part: part._layer(self.least + excess, limit)))
