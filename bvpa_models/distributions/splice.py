"""The population after thresholds: observed bodies, joined to fitted tails."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array, Random
from ..numerics.quadrature import NODES, WEIGHTS
from .kernel import Kernel, Levels
from .law import Law
from .population import Population
from .pro_rata import ProRata
from .sums import LevelSums

_STEPS = (np.arange(20_000) + 0.5) / 20_000
_POWER = 8  # a substitution that reaches far into a heavy tail


class Knots(NamedTuple):
    """A column's rising values up to its threshold, and their levels."""

    values: Array
    levels: Array

    def to_levels(self, x: Array, otherwise: Array) -> Array:
        """Return the levels of the values that lie in the body."""
        inside = (x < self.values[-1]) & ((x >= self.values[0]) | (self.levels[0] == 0))
        return np.where(inside, np.interp(x, self.values, self.levels), otherwise)

    def to_values(self, y: Array, otherwise: Array) -> Array:
        """Reverse :meth:`to_levels`."""
        inside = (y < self.levels[-1]) & (y >= self.levels[0])
        return np.where(inside, np.interp(y, self.levels, self.values), otherwise)


@dataclass(frozen=True)
class SplicedKernel(Levels):
    """A kernel whose low levels map to the observed values, by interpolation.

    ``knots`` holds the :class:`Knots` of each column that has a body, or their like for
    a stack of rows.
    """

    inner: Kernel
    knots: Mapping[int, Any]

    def levels(self, x: Array, params: Array) -> Array:
        y = self.inner.levels(x, params)
        for j, body in self.knots.items():
            y[..., j, :] = body.to_levels(x[..., j, :], y[..., j, :])
        return y

    def values(self, y: Array, params: Array) -> Array:
        x = self.inner.values(y, params)
        for j, body in self.knots.items():
            x[..., j, :] = body.to_values(y[..., j, :], x[..., j, :])
        return x

    def rates(self, params: Array) -> Array:
        return self.inner.rates(params)

    def log_sf(self, y: Array, params: Array) -> Array:
        return self.inner.log_sf(y, params)

    def log_level_pdf(self, y: Array, params: Array, j: int) -> Array:
        return self.inner.log_level_pdf(y, params, j)

    def log_conditional_sf(self, y: Array, params: Array, j: int) -> Array:
        return self.inner.log_conditional_sf(y, params, j)


class Spliced(Population):
    """Each margin's observed body and fitted tail, under the fitted dependence."""

    def __init__(self, tail: Law, knots: dict[int, Knots], rough: bool = False) -> None:
        self.tail, self._rough, self._truncation = tail, rough, tail._truncation
        self._kernel = SplicedKernel(tail.kernel, knots)

    @cached_property
    def rate(self) -> float:
        """The probability that a row exceeds both thresholds."""
        return float(self.tail.sf(self._thresholds))

    @property
    def _thresholds(self) -> Array:
        knots = self._kernel.knots
        return np.array(
            [knots[j].values[-1] if j in knots else -np.inf for j in (0, 1)]
        )

    def _describe(self) -> str:
        thresholds = (
            f"{body.values[-1]:g} in column {j + 1}"
            for j, body in self._kernel.knots.items()
        )
        above = " and ".join(thresholds)
        return f"a {self.tail._describe()} above {above}, and the data below"

    @property
    def recorded_share(self) -> float:
        return self.tail.recorded_share

    def _moment(self, j: int, order: int) -> float:
        if self.tail._moment(j, order) == np.inf:
            return np.inf
        # Equal steps suit the observed values, and the last step needs a finer rule.
        last = 1 / len(_STEPS)
        body = (self._margin_isf(j, _STEPS[1:]) ** order).sum()
        far = np.nan_to_num(self._margin_isf(j, last * NODES**_POWER), posinf=0)
        return float(
            last * (body + far**order @ (_POWER * NODES ** (_POWER - 1) * WEIGHTS))
        )

    def _sf(self, x: Array) -> Array:
        params = self.tail.params
        return np.exp(self._kernel.log_sf(self._kernel.levels(x, params), params))

    @np.errstate(divide="ignore")
    def _margin_isf(self, j: int, chance: Array) -> Array:
        params = self.tail.params
        y = -np.log(chance) / self._kernel.rates(params)[j]
        return self._kernel.values(np.array([y, y]), params)[j]

    def _draw(self, rng: Random, n: int) -> Array:
        params = self.tail.params
        y = self.tail.kernel.levels(self.tail.rvs(n, rng).T, params)
        return self._kernel.values(y, params)

    def _at_hazards(self, hazards: Array) -> Array:
        params = self.tail.params
        return self._kernel.values(self.tail.kernel.levels_at(hazards, params), params)

    def _other(self, x: Array, j: int, hazards: Array) -> Array:
        params, chance = self.tail.params, self._margin_sf(j, x)
        # A repeated value, such as 0, stands for a whole range of levels.
        mass = self._margin_sf(j, np.nextafter(x, -np.inf)) - chance
        y = self._kernel.levels(np.array([x, x]), params)
        y[j] -= (
            np.log1p(np.exp(-hazards[0]) * mass / np.maximum(chance, 1e-300))
            / self._kernel.rates(params)[j]
        )
        y[1 - j] = self.tail.kernel.level_given(
            np.maximum(y[j], 0), hazards[1], params, j
        )
        return self._kernel.values(y, params)[1 - j]

    def _pro_rata(self, retention: float, limit: float) -> float:
        return ProRata(self._kernel, self.tail.params, self._rough).mean(
            retention, limit
        )

    @cached_property
    def _sums(self) -> LevelSums:
        return LevelSums(self._kernel, self.tail.params, rough=self._rough)

    def _sum_range(self, chance: float) -> tuple[float, float]:
        return self._kernel.sum_range(self.tail.params, chance)
