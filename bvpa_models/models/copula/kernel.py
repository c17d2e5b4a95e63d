"""Unchecked formulas for a copula with generalised Pareto margins.

A value's level is its cumulative hazard, ``log1p(gamma * z) / gamma`` with
``z = (x - mu) / scale``, and so is standard exponential.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from ..._typing import Array, Random
from ...distributions import pareto
from ...distributions.kernel import Kernel
from ...numerics.limits import nonzero
from .copulas import COPULAS, Copula

NAMES = ("mu1", "mu2", "scale1", "scale2", "gamma1", "gamma2", "theta")
MU, SCALE, GAMMA, THETA = slice(2), slice(2, 4), slice(4, 6), 6

LOWEST, HIGHEST = 1e-200, 1e100
"""Stand-ins for the levels 0 and infinity, where a copula has only limits."""


def above(params: Array, origin: Array) -> tuple[Array, Array]:
    """Return the scales of the excesses over ``origin``, and the levels there."""
    scale, gamma = params[..., SCALE], _off_zero(params[..., GAMMA])
    growth = gamma * (origin - params[..., MU]) / scale
    return scale * (1 + growth), _log1p(growth) / gamma


def location_and_scale(
    origin: Array, scale: Array, gamma: Array, start: Array
) -> tuple[Array, Array]:
    """Reverse :func:`above`."""
    gamma = _off_zero(gamma)
    shrink = -gamma * start
    # With no hazard at the origin the depth is 0, even if the scale is infinite.
    depth = np.where(start == 0, 0, scale) * -np.expm1(shrink) / gamma
    return origin - depth, scale * np.exp(shrink)


def _off_zero(gamma: Array) -> Array:
    """Move a shape off 0, and keep any complex step that differentiates it."""
    return np.where(np.abs(gamma.real) < 1e-9, gamma - gamma.real + 1e-9, gamma)


def _log1p(z: Array) -> Array:
    """Return ``log1p``, whose digits NumPy loses under a complex step."""
    if np.iscomplexobj(z):
        return np.log1p(z.real) + 1j * z.imag / (1 + z.real)
    return np.log1p(z)


@dataclass(frozen=True)
class CopulaKernel(Kernel):
    """The law with the copula of this ``name``."""

    name: str
    names = NAMES

    @property
    def copula(self) -> Copula:
        """The copula's formulas."""
        return COPULAS[self.name]

    @np.errstate(all="ignore")
    def levels(self, x: Array, params: Array) -> Array:
        gamma = nonzero(params[..., GAMMA, None])
        z = np.maximum((x - params[..., MU, None]) / params[..., SCALE, None], 0)
        return np.fmin(
            pareto.hazard(z, gamma), HIGHEST
        )  # beyond a bounded tail it is NaN

    @np.errstate(over="ignore")
    def values(self, y: Array, params: Array) -> Array:
        gamma = nonzero(params[..., GAMMA, None])
        return params[..., MU, None] + params[..., SCALE, None] * (
            np.expm1(gamma * y) / gamma
        )

    @np.errstate(all="ignore")
    def rescaled(
        self, params: Array, origins: Array, log_factors: Array, rise: Array
    ) -> Array:
        (scale, start), moved = above(params, origins), params.copy()
        moved[..., MU], moved[..., SCALE] = location_and_scale(
            origins, scale * np.exp(log_factors), params[..., GAMMA], start + rise
        )
        return moved

    @np.errstate(divide="ignore", over="ignore")
    def mean_excess(self, y: Array, params: Array) -> Array:
        gamma = params[..., GAMMA, None]
        return params[..., SCALE, None] * np.exp(gamma * y) / np.maximum(1 - gamma, 0)

    @np.errstate(all="ignore")
    def log_sf(self, y: Array, params: Array) -> Array:
        y1, y2 = np.maximum(y[..., 0, :], LOWEST), np.maximum(y[..., 1, :], LOWEST)
        logs = np.minimum(
            self.copula.log_sf(y1, y2, params[..., THETA, None]), -np.maximum(y1, y2)
        )
        return np.where(np.maximum(y1, y2) < HIGHEST, logs, -np.inf)

    @np.errstate(all="ignore")
    def log_conditional_sf(self, y: Array, params: Array, j: int) -> Array:
        y = np.maximum(y, LOWEST)
        logs = self.copula.log_conditional_sf(y[j], y[1 - j], params[THETA])
        is_certain, is_impossible = y[1 - j] <= LOWEST, y[1 - j] >= HIGHEST
        return np.where(is_impossible, -np.inf, np.where(is_certain, 0, logs))

    def log_margins_pdf(self, x: Array, params: Array) -> Array:
        y = self.levels(x, params)
        logs = -(1 + params[GAMMA, None]) * y - np.log(params[SCALE, None])
        return np.where((x >= params[MU, None]) & (y < HIGHEST), logs, -np.inf)

    @np.errstate(all="ignore")
    def logpdf(self, x: Array, params: Array) -> Array:
        logs = self.log_margins_pdf(x, params).sum(axis=0)
        if params[THETA] == self.copula.independence:
            return logs
        y = np.maximum(self.levels(x, params), LOWEST)
        dependence = self.copula.density_gradient(y[0], y[1], params[THETA]).value
        return np.where(logs > -np.inf, logs + dependence, logs)

    def draw(
        self, rng: Random, params: Array, batch: int, n: int
    ) -> tuple[Array, None]:
        y = np.empty((batch, 2, n))
        y[:, 0] = rng.standard_exponential((batch, n))
        y[:, 1] = self.level_given(
            y[:, 0], rng.standard_exponential((batch, n)), params, 0
        )
        return self.values(y, params), None

    @np.errstate(all="ignore")
    def level_given(self, y: Array, hazard: Array, params: Array, j: int) -> Array:
        return self.copula.conditional_level(
            np.maximum(y, LOWEST), hazard, params[THETA]
        )

    def draw_above(
        self, rng: Random, params: Array, entry: Array, batch: int
    ) -> tuple[Array, None]:
        # The level with the higher entry is drawn first, which wastes fewer proposals.
        high, low = (
            np.tile(end, batch) for end in (entry.max(axis=0), entry.min(axis=0))
        )
        first, waiting = np.empty(len(high)), np.arange(len(high))
        for _ in range(20):
            proposal, test = rng.standard_exponential((2, len(waiting)))
            first[waiting] = high[waiting] + proposal
            chance = self.log_conditional_sf(
                np.array([first[waiting], low[waiting]]), params, 0
            )
            waiting = waiting[-test > chance]
        if waiting.size:
            first[waiting] = self._by_inversion(
                rng, params, high[waiting], low[waiting]
            )
        passed = -self.log_conditional_sf(np.array([first, low]), params, 0)
        hazard = passed + rng.standard_exponential(len(first))
        y = np.array(
            [first, np.maximum(self.level_given(first, hazard, params, 0), low)]
        )
        y = y.reshape(2, batch, -1).swapaxes(0, 1)
        return self.values(np.where(entry[0] >= entry[1], y, y[:, ::-1]), params), None

    def _by_inversion(
        self, rng: Random, params: Array, level: Array, other: Array
    ) -> Array:
        """Draw a level beyond ``level``, given that the other exceeds ``other``."""

        def surplus(y: Array, other: Array, target: Array) -> Array:
            return self.log_sf(np.array([y, other]), params) - target

        at_entry = self.log_sf(np.array([level, other]), params)
        target = at_entry - rng.standard_exponential(len(level))
        # The margin alone has fallen to the target by -target.
        found = find_root(
            surplus,
            (level, 1 - target),
            args=(other, target),
            tolerances={"xrtol": 1e-9},
        )
        return np.where(found.success, found.x, level)
