"""The law of ``X1 + X2`` by conditioning, for any law.

Divide a total into ``a_1 + a_2``. A pair passes it if each ``X_j > a_j``, or if one
``X_j <= a_j`` and the other makes up the rest: one integral over each level. The total
is divided where both levels are equal, because there strong dependence makes the
integrands steep and a singular line makes them jump.
"""

import numpy as np

from .._typing import Array
from ..numerics.quadrature import (
    NODES,
    WEIGHTS,
    gauss,
    in_panels,
    tail_integral,
    tanh_sinh,
)
from .kernel import Levels

_TABLE = np.r_[0, np.geomspace(1e-6, 0.1, 40), np.geomspace(0.105, 600, 600)]
_LAYER_RULE = tanh_sinh(41)
_ROUGH_TABLE, _ROUGH_RULE, _ROUGH_LAYER_RULE = _TABLE[::4], tanh_sinh(33, 2.3), gauss(8)
_MANY, _STACK_RULE = 10, tanh_sinh(21, 2.2)
_PANELS = np.array([0, 2, 8, 32, 128, 512])


def panels_for(tau: float) -> int:
    """Count the panels that Kendall's tau needs: negative dependence is steep."""
    return int(min(1 / (1 + min(tau, 0)) ** 1.5 + 0.3, 40))


class LevelSums:
    """The sum's excess over its least value, for one law or a weighted stack of them.

    The laws of a stack, ``params[g]``, share their dependence. ``panel_count`` refines
    the rules. A ``rough`` one has about three digits, which is enough for one draw of
    an interval.
    """

    def __init__(
        self,
        kernel: Levels,
        params: Array,
        panel_count: int = 1,
        rough: bool = False,
        weights: Array | None = None,
    ) -> None:
        self.kernel, self.params = kernel, np.atleast_2d(params)
        self.shares = np.ones(1) if weights is None else weights
        self.rates = kernel.rates(self.params[0])
        rule, layer_rule, hazards = (NODES, WEIGHTS), _LAYER_RULE, _TABLE
        if rough:
            rule, layer_rule, hazards = _ROUGH_RULE, _ROUGH_LAYER_RULE, _ROUGH_TABLE
        if rough and len(self.params) > _MANY:  # their errors partly cancel
            rule, hazards = _STACK_RULE, _TABLE[::12]
        self.nodes, self.weights = in_panels(*rule, panel_count)
        self.layer_rule = in_panels(*layer_rule, min(panel_count, 6))
        # Both columns along the diagonal of equal levels, as far as floats reach.
        diagonal = np.append(hazards / self.rates.min(), np.inf)
        table = kernel.values(np.tile(diagonal, (len(self.params), 2, 1)), self.params)
        reached = np.flatnonzero(table[..., :-1].max(axis=(0, 1)) < 1e290)
        self.least, self.levels = table[..., :1], hazards[reached]
        self.table, self.ends = (
            table[..., reached] - self.least,
            table[..., -1:] - self.least,
        )
        self.totals = self.table.sum(axis=1)
        self.offsets = self.least.sum(axis=1) - self.least.sum(axis=1).min()

    def _levels(self, excess: Array) -> Array:
        return self.kernel.levels(excess + self.least, self.params)

    def survival(self, excess: Array) -> Array:
        """Return the chance of passing ``excess``."""
        each = self._survival_of_each(excess.ravel() - self.offsets)
        return (self.shares @ each).reshape(excess.shape)

    @np.errstate(all="ignore")
    def _survival_of_each(self, excess: Array) -> Array:
        """Take each law's excesses over its own least sum, ``(laws, points)``."""
        kernel, dependence, count = self.kernel, self.params[0], len(self.params)
        total = np.minimum(np.maximum(excess, 0), self.totals[:, -1:])
        parts = [
            [np.interp(total[g], self.totals[g], column) for column in self.table[g]]
            for g in range(count)
        ]
        corner = self._levels(np.array(parts))
        # Below its start, a column leaves more than a bounded other can make up.
        start = np.minimum(self._levels(total[:, None] - self.ends[:, ::-1]), corner)
        width = np.minimum(corner - start, 700 / self.rates[:, None])
        own = (start[..., None] + width[..., None] * self.nodes).reshape(count, 2, -1)
        own_part = kernel.values(own, self.params) - self.least
        rest = np.repeat(total, len(self.nodes), axis=1)[:, None] - own_part
        other = self._levels(rest[:, ::-1])
        chance = np.exp(kernel.log_sf(corner, dependence))
        for j, y in enumerate(([own[:, 0], other[:, 1]], [other[:, 0], own[:, 1]])):
            logs = kernel.log_conditional_sf(np.array(y), dependence, j)
            integrand = np.exp(logs + kernel.log_level_pdf(own[:, j], dependence, j))
            mean = integrand.reshape(*total.shape, -1) @ self.weights
            chance += width[:, j] * mean
        inside = np.where(excess < self.ends.sum(axis=1), np.minimum(chance, 1), 0)
        return np.where(excess < 0, 1, inside)

    def layer(self, excess: float, limit: float) -> float:
        """Integrate :meth:`survival` from ``excess >= 0`` over ``limit``."""
        levels = self.levels
        # Far out, the heavier column grows as exp(growth * level).
        growth = np.log(self.totals[0, -1] / self.totals[0, -2]) / (
            levels[-1] - levels[-2]
        )
        if limit == np.inf and growth > 1 - 1e-9:
            return np.inf
        panels = _PANELS[: 1 + (_PANELS * (1 - growth) < 20).sum()]
        certain = np.clip(self.offsets - excess, 0, limit)
        start = np.maximum(excess - self.offsets, 0)
        # The panels lie at fixed levels above the start, and end where a column does.
        marks = np.array(
            [
                np.interp(
                    np.r_[0.1, np.interp(at, totals, levels) + panels], levels, totals
                )
                for at, totals in zip(start, self.totals, strict=True)
            ]
        )
        last = np.clip(marks[:, -1:] - start, 0, limit - certain)
        edges = np.sort(
            np.clip(np.c_[marks[:, 2:], self.ends[..., 0]] - start, 0, last)
        )
        edges = np.c_[
            np.zeros(len(edges)), edges[:, (np.diff(edges, prepend=0) > 0).any(axis=0)]
        ]
        if edges.shape[1] == 1:
            return float(self.shares @ certain[:, 0])

        def survival(t: Array) -> Array:
            return self._survival_of_each(start + t.reshape(len(t), -1)).reshape(
                t.shape
            )

        unit = start + marks[:, :1]
        unit = np.where(unit > 0, unit, last.max())
        losses = tail_integral(
            survival, edges, unit, self.layer_rule, limit - certain[:, 0]
        )
        return float(self.shares @ (certain[:, 0] + losses))
