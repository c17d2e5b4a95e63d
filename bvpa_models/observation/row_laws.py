"""Turn a row into its law. This is the one place that applies covariates to a law.

A column's *origin* is its threshold, or else its location. A row's excess over the
origin is the reference row's times ``exp(z'b)``, and the logit of its chance of
exceeding a threshold is the reference row's plus ``z'c``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Array
from ..distributions import Kernel
from .covariates import Effects, scaled, shifted_hazard


@dataclass(frozen=True, eq=False)
class RowLaws:
    """The laws of some rows, given the reference row's parameters, ``(..., k)``.

    Without ``effects`` every row has the reference law, and a bootstrap is spared two
    passes over its values.
    """

    kernel: Kernel
    reference: Array
    thresholds: Array | None
    effects: Effects | None

    @cached_property
    def origins(self) -> Array:
        """Both columns' origins, shape ``(..., 2, 1)``."""
        zero = np.zeros((*self.reference.shape[:-1], 2, 1))
        mu = self.kernel.values(zero, self.reference)
        if self.thresholds is None:
            return mu
        return np.where(np.isfinite(self.thresholds), self.thresholds, mu)

    @cached_property
    def rise(self) -> Array:
        """How much higher each row's cumulative hazard is at the origin."""
        if self.thresholds is None or self.effects is None:
            return np.zeros((2, 1))
        hazard = self.kernel.levels(self.origins, self.reference)
        return shifted_hazard(hazard, self.effects.logit_shifts) - hazard

    @cached_property
    def params(self) -> Array:
        """Each row's own parameters, shape ``(..., rows, k)``."""
        params = self.reference[..., None, :]
        if self.effects is None:
            return params
        origins, log_factors, rise = (
            part.swapaxes(-1, -2)
            for part in (self.origins, self.effects.log_factors, self.rise)
        )
        params = params + np.zeros((*log_factors.shape[:-1], 1))
        return self.kernel.rescaled(params, origins, log_factors, rise)

    def levels(self, x: Array) -> Array:
        """Return the levels of the rows' values, of shape ``(..., 2, n)``."""
        if self.effects is None:
            return self.kernel.levels(x, self.reference)
        as_reference = scaled(x, self.origins, -self.effects.log_factors)
        y = self.kernel.levels(as_reference, self.reference)
        return np.where(y > 0, np.maximum(y + self.rise, 0), 0)

    def from_reference(self, x: Array) -> Array:
        """Return the value that has in each row the rank of ``x`` in the reference."""
        if self.effects is None:
            return x
        if self.thresholds is not None:
            y = self.kernel.levels(x, self.reference)
            x = self.kernel.values(y - self.rise, self.reference)
        return scaled(x, self.origins, self.effects.log_factors)
