"""The law of ``X1 + X2`` by conditioning, for any law whose levels are exponential.

Divide a total into ``a_1 + a_2``. A pair passes it if each ``X_j > a_j``, or if one
``X_j <= a_j`` and the other makes up the rest: one integral over each level. The total
is divided where both levels are equal, because there strong dependence makes the
integrands steep and a singular line makes them jump.
"""

import numpy as np

from .._typing import Array
from ..numerics.quadrature import NODES, WEIGHTS, gauss, in_panels, tanh_sinh
from .kernel import Levels

_TABLE = np.r_[0, np.geomspace(1e-6, 0.1, 40), np.geomspace(0.105, 600, 600)]
_LAYER_RULE = tanh_sinh(41)
_ROUGH_TABLE, _ROUGH_RULE, _ROUGH_LAYER_RULE = _TABLE[::4], tanh_sinh(33, 2.3), gauss(8)
_PANELS = np.array([0, 2, 8, 32, 128, 512])


class LevelSums:
    """The sum's excess over its least value. ``panel_count`` refines the rules.

    A ``rough`` one has about three digits, which is enough for one draw of an interval.
    """

    def __init__(
        self, kernel: Levels, params: Array, panel_count: int = 1, rough: bool = False
    ) -> None:
        self.kernel, self.params, self.rates = kernel, params, kernel.rates(params)
        rule, layer_rule, hazards = (NODES, WEIGHTS), _LAYER_RULE, _TABLE
        if rough:
            rule, layer_rule, hazards = _ROUGH_RULE, _ROUGH_LAYER_RULE, _ROUGH_TABLE
        self.nodes, self.weights = in_panels(*rule, panel_count)
        self.layer_rule = in_panels(*layer_rule, min(panel_count, 6))
        # Both columns along the diagonal of equal levels, as far as floats reach.
        levels = hazards / self.rates.min()
        table = kernel.values(np.array([levels, levels]), params)
        reached = table.max(axis=0) < 1e290
        self.least, self.levels = table[:, :1], hazards[reached]
        self.table = table[:, reached] - self.least
        self.totals = self.table.sum(axis=0)
        self.ends = kernel.values(np.full((2, 1), np.inf), params) - self.least

    def _levels(self, excess: Array) -> Array:
        return self.kernel.levels(excess + self.least, self.params)

    @np.errstate(all="ignore")
    def survival(self, excess: Array) -> Array:
        """Return the chance of passing ``excess``."""
        kernel, params, flat = self.kernel, self.params, excess.ravel()
        total = np.minimum(np.maximum(flat, 0), self.totals[-1])
        parts = np.array(
            [np.interp(total, self.totals, column) for column in self.table]
        )
        corner = self._levels(parts)
        # Below its start, a column leaves more than a bounded other can make up.
        start = np.minimum(self._levels(total - self.ends[::-1]), corner)
        width = np.minimum(corner - start, 700 / self.rates[:, None])
        own = (start[..., None] + width[..., None] * self.nodes).reshape(2, -1)
        rest = np.repeat(total, len(self.nodes)) - (
            kernel.values(own, params) - self.least
        )
        other = self._levels(rest[::-1])
        chance = np.exp(kernel.log_sf(corner, params))
        for j, y in enumerate(([own[0], other[1]], [other[0], own[1]])):
            logs = (
                kernel.log_conditional_sf(np.array(y), params, j)
                - self.rates[j] * own[j]
            )
            mean = np.exp(logs).reshape(-1, len(self.nodes)) @ self.weights
            chance += self.rates[j] * width[j] * mean
        inside = flat < self.ends.sum()
        chance = np.select([flat < 0, inside], [1, np.minimum(chance, 1)], 0)
        return chance.reshape(excess.shape)

    def layer(self, excess: float, limit: float) -> float:
        """Integrate :meth:`survival` from ``excess >= 0`` over ``limit``."""
        totals, levels = self.totals, self.levels
        # Far out, the heavier column grows as exp(growth * level).
        growth = np.log(totals[-1] / totals[-2]) / (levels[-1] - levels[-2])
        if limit == np.inf and growth > 1 - 1e-9:
            return np.inf
        panels = _PANELS[: 1 + (_PANELS * (1 - growth) < 20).sum()]
        edges = np.interp(np.interp(excess, totals, levels) + panels, levels, totals)
        last = min(edges[-1] - excess, limit)
        if last <= 0:
            return 0.0
        inner = np.append(edges[1:], self.ends) - excess
        edges = np.unique(np.r_[0, inner[(inner > 0) & (inner < last)], last])
        unit = excess + np.interp(0.1, levels, totals) or last
        logs, (nodes, weights) = np.log1p(edges / unit), self.layer_rule
        u = logs[:-1, None] + np.diff(logs)[:, None] * nodes
        integrand = self.survival(excess + unit * np.expm1(u)) * (unit * np.exp(u))
        loss = np.diff(logs) @ (integrand @ weights)
        if limit > last and growth > 0.5:  # what is left is a pure power
            rate, length = 1 / growth - 1 or 1e-100, np.log(limit) - np.log(last)
            at_last = integrand[-1, -1] * np.exp(-rate * (logs[-1] - u[-1, -1]))
            loss += at_last * -np.expm1(-rate * length) / rate
        return float(loss)
