"""The law of ``X1 + X2``, singular part included.

Measured from ``mu1 + mu2 - sigma1 - sigma2``, the sum is ``R * W``. ``R`` is Pareto
with index ``S``. ``W`` is ``sigma1 + sigma2`` on the line; off it, the larger
column's scale is multiplied by an independent Pareto ``V``. The expectation over
``R`` is in closed form, which leaves one smooth integral over ``log V``.
"""

import numpy as np

from ..._typing import Array
from ...numerics.quadrature import NODES, WEIGHTS, tail_integral
from .kernel import ALPHA, SIGMA, margin_shapes


class ShockSums:
    """The sum's excess over ``mu1 + mu2``, for one set of parameters."""

    def __init__(self, params: Array, shares: Array) -> None:
        self.sigma, self.shapes = params[SIGMA], margin_shapes(params[ALPHA])
        self.scale, self.total = self.sigma.sum(), params[ALPHA].sum()
        self.on_line, self.larger = shares[0], shares[:0:-1]
        self.far = 1e300 * min(1, *self.sigma)

    def _parts(self, excess: Array) -> tuple[Array, Array]:
        """Return the chance of passing only through ``R``, and through each ``V``."""
        log_level = np.log1p(excess / self.scale)
        end = np.log1p(excess[..., None] / self.sigma)
        bend = np.minimum(np.log(self.scale / self.sigma), end)
        # Two stretches, either side of the bend, for each column as the larger one.
        widths = np.array([bend, end - bend])
        u = widths[..., None] * NODES
        u[1] += bend[..., None]
        log_ratio = np.log1p((self.sigma / self.scale)[:, None] * np.expm1(u))
        log_ratio -= log_level[..., None, None]
        integrand = np.exp(self.total * log_ratio - self.shapes[:, None] * u)
        off_line = (widths * (integrand @ WEIGHTS)) @ (self.larger * self.shapes)
        on_line = self.on_line * np.exp(-self.total * log_level)
        return on_line + off_line[0] + off_line[1], self.larger * np.exp(
            -self.shapes * end
        )

    def survival(self, excess: Array) -> Array:
        """Return the chance of passing ``excess``."""
        radius, alone = self._parts(np.minimum(np.maximum(excess, 0), self.far))
        chance = np.minimum(radius + alone[..., 0] + alone[..., 1], 1)
        return np.select([excess <= 0, excess == np.inf], [1, 0], chance)

    def _stop_loss(self, excess: float) -> float:
        excess = min(excess, self.far)
        level, (radius, alone) = excess + self.scale, self._parts(np.asarray(excess))
        overshoot = alone * (self.sigma + excess) / (self.shapes - 1)
        loss = level * (radius + alone.sum()) + self.total * overshoot.sum()
        return float(loss / (self.total - 1))

    def layer(self, excess: float, limit: float) -> float:
        """Integrate :meth:`survival` from ``excess >= 0`` over ``limit``."""
        if self.shapes.min() > 1:
            whole = self._stop_loss(excess)
            above = self._stop_loss(excess + limit) if limit < np.inf else 0
            if above <= whole / 2:  # otherwise the difference loses digits
                return whole - above
        if limit == np.inf:
            return np.inf
        within = min(limit, self.far)
        edges = np.array([[0, min(self.sigma.max(), within / 2), within]])
        unit, rule = excess + self.sigma.min(), (NODES, WEIGHTS)
        return float(
            tail_integral(
                lambda t: self.survival(excess + t), edges, unit, rule, limit
            )[0]
        )
