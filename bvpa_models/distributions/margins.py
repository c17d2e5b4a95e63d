"""A population's margins, as SciPy distributions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from .quadrature import NODES, WEIGHTS

_STEPS = (np.arange(20_000) + 0.5) / 20_000
_POWER = 8  # a substitution that reaches far into a heavy tail


class PopulationMargin(stats.rv_continuous):
    """One column of a population, given its survival function and the inverse of that.

    Its observed values can repeat, so it has no density. The fitted ``tail``'s margin
    says where it ends, and which moments are finite.
    """

    def __init__(
        self,
        survival: Callable[[Array], Array],
        inverse: Callable[[Array], Array],
        tail: Any,
        **options: Any,
    ) -> None:
        self._parts = {"survival": survival, "inverse": inverse, "tail": tail}
        least, largest = inverse(np.array([1.0]))[0], tail.support()[1]
        # SciPy takes the survival function as 1 at the lower end, even at a mass.
        ends = {
            "a": np.nextafter(least, -np.inf),
            "b": max(largest, inverse(np.array([1e-300]))[0]),
        }
        super().__init__(**options | ends | {"name": "population_margin"})

    def _updated_ctor_param(self) -> dict[str, Any]:
        return super()._updated_ctor_param() | self._parts

    def _sf(self, x: Array) -> Array:
        return self._parts["survival"](np.ravel(x)).reshape(np.shape(x))

    def _cdf(self, x: Array) -> Array:
        return 1 - self._sf(x)

    def _isf(self, chance: Array) -> Array:
        return self._parts["inverse"](np.ravel(chance)).reshape(np.shape(chance))

    def _ppf(self, chance: Array) -> Array:
        return self._isf(1 - chance)

    def _pdf(self, x: Array) -> Array:
        raise NotImplementedError(
            "A population's margin has no density, as its observed values can repeat. "
            "Use cdf or sf, or the fitted tail's: population.tail.marginals()."
        )

    def _munp(self, order: int) -> float:
        if not np.isfinite(self._parts["tail"].stats("mvsk"[min(int(order), 4) - 1])):
            return np.inf
        # Equal steps suit the observed values, and the last step needs a finer rule.
        last = 1 / len(_STEPS)
        body = (self._isf(_STEPS[1:]) ** order).sum()
        values = self._isf(last * NODES**_POWER)  # the oldest SciPy ends in inf
        far = np.nan_to_num(values, posinf=0) ** order @ (
            _POWER * NODES ** (_POWER - 1) * WEIGHTS
        )
        return float(last * (body + far))
