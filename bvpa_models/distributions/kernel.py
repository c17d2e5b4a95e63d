"""The formulas that a law must supply. All else is derived from them.

A value's *level* ``y`` is its place on a standard scale that starts at 0 and has an
exponential tail. Points have shape ``(..., 2, n)`` and parameters ``(..., k)``; the
leading axes are a batch. Nothing here checks its arguments. Methods that raise
``NotImplementedError`` serve only incomplete data, sums and conditional draws.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._typing import Array, Random


class Levels(ABC):
    """What tail quantities need: the levels of the values, and the levels' law."""

    @abstractmethod
    def levels(self, x: Array, params: Array) -> Array:
        """Return ``y``, with points below the support moved onto its edge."""

    @abstractmethod
    def values(self, y: Array, params: Array) -> Array:
        """Reverse :meth:`levels`."""

    @abstractmethod
    def log_sf(self, y: Array, params: Array) -> Array:
        """Return the joint log survival function of the levels."""

    def log_conditional_sf(self, y: Array, params: Array, j: int) -> Array:
        """Return the other level's log survival function, given level ``j``."""
        raise NotImplementedError

    def log_level_pdf(self, y: Array, params: Array, j: int) -> Array:
        """Return the log density of level ``j``, which by default is exponential."""
        rate = self.rates(params)[j]
        return np.log(rate) - rate * y

    def rates(self, params: Array) -> Array:
        """Return the rate at which each level's tail decays, shape ``(..., 2)``."""
        return np.ones((*params.shape[:-1], 2))

    def sum_range(self, params: Array, chance: float) -> tuple[float, float]:
        """Return the least sum, and a guess at the excess that has this ``chance``."""
        y = np.array([0, -math.log(chance)]) / self.rates(params)[:, None]
        least, guess = self.values(y, params).sum(axis=0).tolist()
        return least, guess - least


class Kernel(Levels):
    """What fitting and simulating need besides."""

    names: tuple[str, ...]

    @abstractmethod
    def logpdf(self, x: Array, params: Array) -> Array:
        """Return the log density of the values, under one parameter vector."""

    @abstractmethod
    def draw(
        self, rng: Random, params: Array, batch: int, n: int
    ) -> tuple[Array, Array | None]:
        """Draw samples, with each row's group if the law has a singular line."""

    def log_margins_pdf(self, x: Array, params: Array) -> Array:
        """Return both margins' log densities, under one parameter vector."""
        raise NotImplementedError

    def level_given(self, y: Array, hazard: Array, params: Array, j: int) -> Array:
        """Return the other level at this cumulative hazard, given level ``j``."""
        raise NotImplementedError

    def levels_at(self, hazards: Array, params: Array) -> Array:
        """Turn column 1's cumulative hazard, and column 2's given it, into levels."""
        y = self.margin_levels(hazards, params)
        y[1] = self.level_given(y[0], hazards[1], params, 0)
        return y

    def draw_above(
        self, rng: Random, params: Array, entry: Array, batch: int
    ) -> tuple[Array, Array | None]:
        """Draw samples, given that the levels exceed ``entry``, shape ``(2, n)``."""
        raise NotImplementedError

    def rescaled(
        self, params: Array, origins: Array, log_factors: Array, rise: Array
    ) -> Array:
        """Multiply the excesses over ``origins``, and raise the hazards there."""
        raise NotImplementedError

    def log_margins_sf(self, y: Array, params: Array) -> Array:
        """Return both margins' log survival functions, in the shape of ``y``."""
        return -self.rates(params)[..., None] * y

    def margin_levels(self, hazards: Array, params: Array) -> Array:
        """Reverse :meth:`log_margins_sf`, given minus its values."""
        return hazards / self.rates(params)[..., None]

    @np.errstate(invalid="ignore")
    def excess_law(self, thresholds: Array, params: Array) -> tuple[Array, Array]:
        """Return the chances of exceeding thresholds, and the excesses' scales.

        A generalised Pareto scale is 1 over the hazard rate at the threshold.
        """
        y, step = self.levels(thresholds, params), 1e-6
        rise = self.values(y + step, params) - self.values(y - step, params)
        rates = np.exp(self.log_margins_sf(y, params))[..., 0]
        return rates, rise[..., 0] / (2 * step * self.rates(params))

    def mean_excess(self, y: Array, params: Array) -> Array:
        """Return each column's mean excess over its value at the level ``y``."""
        raise NotImplementedError

    def log_minimum_sf(self, smaller: Array, params: Array) -> Array:
        """Return the log survival function of the smaller level."""
        return self.log_sf(np.stack([smaller, smaller], axis=-2), params)

    def singular_mass(self, params: Array) -> Array:
        """Return the probability of the singular line."""
        return np.zeros(params.shape[:-1])
