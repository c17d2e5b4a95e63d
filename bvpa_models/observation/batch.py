"""Recorded samples, stacked as the estimators take them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._typing import Array
from .covariates import scaled
from .recording import Design
from .weights import row_weights, weights_given_limits


@dataclass(frozen=True, eq=False)
class Batch:
    """Recorded samples, shape ``(batch, 2, n)``, which is what an estimator takes."""

    x: Array
    censored: Array | None = None
    design: Design = field(default_factory=Design)

    def __len__(self) -> int:
        return len(self.x)

    @property
    def complete(self) -> bool:
        """Whether no value is censored, truncated or below a threshold."""
        design = self.design
        return self.censored is None and design.truncation is design.thresholds is None

    @cached_property
    def below(self) -> Array:
        """Which values count only as being at or below their threshold."""
        if self.design.thresholds is None:
            return np.zeros(self.x.shape, bool)
        below = self.x <= self.design.thresholds
        if self.design.truncation is not None:  # then nothing lies below the threshold
            below &= self.design.truncation < self.design.thresholds
        return below if self.censored is None else below & ~self.censored

    @cached_property
    def exact(self) -> Array:
        """Which values count as they were recorded."""
        return ~self.below if self.censored is None else ~(self.below | self.censored)

    @cached_property
    def weights(self) -> Array | None:
        """Each row's weight, with the shape ``(batch, n)``; None if all are 1."""
        design = self.design
        if self.censored is None or design.thresholds is None:
            return None
        if design.covariates is not None and design.caps is not None:
            return weights_given_limits(
                self.x, self.censored, design.thresholds, design.caps
            )
        return row_weights(self.x, self.censored, design.thresholds, design.truncation)

    def minima(self) -> Array:
        """Return the highest that each location can be, shape ``(batch, 2)``."""
        minima = self.x.min(axis=-1)
        if self.censored is not None:
            # A value censored before the first exact one says nothing of the location.
            exact = np.where(self.censored, np.inf, self.x).min(axis=-1)
            minima = np.where(np.isfinite(exact), exact, minima)
        if self.design.thresholds is None:
            return minima
        return np.where(
            self.design.has("thresholds"), self.design.thresholds_or_none, minima
        )

    def take(self, samples: Array) -> "Batch":
        """Select some of the samples."""
        censored = None if self.censored is None else self.censored[samples]
        return replace(self, x=self.x[samples], censored=censored)

    def rows(self, rows: Array | slice) -> "Batch":
        """Select some of the rows, for a check. Their caps are left out."""
        truncation = self.design.truncation
        if truncation is not None and truncation.shape[1] > 1:
            truncation = truncation[:, rows]
        censored = None if self.censored is None else self.censored[..., rows]
        return Batch(
            self.x[..., rows], censored, replace(self.design, truncation=truncation)
        )

    def divided_out(self, origins: Array) -> "Batch":
        """Return the excesses over ``origins`` as the reference row would have them."""
        design = self.design
        if design.covariates is None:
            return self
        back = -design.covariates.effects().log_factors
        truncation = (
            None
            if design.truncation is None
            else scaled(design.truncation, origins, back)
        )
        # Each row's cap has moved, so keep only the fact that there were caps.
        caps = None if design.caps is None else np.full((2, 1), np.inf)
        plain = Design(caps, (), truncation, design.thresholds)
        return Batch(scaled(self.x, origins, back), self.censored, plain)

    def column(self, j: int) -> "Batch":
        """Return one column alone, with the shape ``(batch, 1, n)``."""

        def own(table: Array | None) -> Array | None:
            return None if table is None else table[..., j : j + 1, :]

        design = Design(
            truncation=own(self.design.truncation),
            thresholds=own(self.design.thresholds),
        )
        return Batch(self.x[:, j : j + 1], own(self.censored), design)
