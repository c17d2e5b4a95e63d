"""Recorded samples, stacked as the estimators take them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._typing import Array
from .covariates import scaled
from .gaps import body_weights
from .recording import Recording
from .weights import row_weights, weights_given_limits


@dataclass(frozen=True, eq=False)
class Batch:
    """Recorded samples, shape ``(batch, 2, n)``, which is what an estimator takes."""

    x: Array
    censored: Array | None = None
    recording: Recording = field(default_factory=Recording)
    gap_weights: Array | None = None

    def __len__(self) -> int:
        return len(self.x)

    @property
    def complete(self) -> bool:
        """Whether no value is censored, truncated or below a threshold."""
        recording = self.recording
        return (
            self.censored is None
            and recording.truncation is recording.thresholds is None
        )

    @cached_property
    def below(self) -> Array:
        """Which values count only as being at or below their threshold."""
        if self.recording.thresholds is None:
            return np.zeros(self.x.shape, bool)
        below = self.x <= self.recording.thresholds
        if (
            self.recording.truncation is not None
        ):  # then nothing lies below the threshold
            below &= self.recording.truncation < self.recording.thresholds
        return below if self.censored is None else below & ~self.censored

    @property
    def present(self) -> Array:
        """Which values are not missing."""
        if self.gap_weights is None:
            return np.broadcast_to(True, self.x.shape)
        return self.gap_weights > 0

    @property
    def column_weights(self) -> Array:
        """Each value's weight in an estimate of its own column's law."""
        return np.ones(self.x.shape) if self.gap_weights is None else self.gap_weights

    @property
    def above(self) -> Array:
        """Which values are neither below their threshold nor missing."""
        return ~self.below if self.gap_weights is None else self.present & ~self.below

    @cached_property
    def exact(self) -> Array:
        """Which values count as they were recorded."""
        return ~self.below if self.censored is None else ~(self.below | self.censored)

    @cached_property
    def weights(self) -> Array | None:
        """Each row's weight, with the shape ``(batch, n)``; None if all are 1."""
        weights = self.censoring_weights
        if self.recording.has_informative_gaps and self.below.any():
            own = body_weights(self.column_weights, self.below)
            if not np.allclose(own, 1):
                return own if weights is None else own * weights
        return weights

    @cached_property
    def censoring_weights(self) -> Array | None:
        """The part of the weights that allows for censoring below a threshold."""
        recording = self.recording
        if self.censored is None or recording.thresholds is None:
            return None
        censored = self.censored & self.present
        if recording.covariates and recording.caps is not None:
            # Censoring is independent of the values as recorded, and not as moved.
            back = np.asarray if recording.move is None else recording.move.back
            x, thresholds, caps = map(
                back, (self.x, recording.thresholds, recording.caps)
            )
            return weights_given_limits(x, censored, thresholds, caps)
        return row_weights(self.x, censored, recording.thresholds, recording.truncation)

    def minima(self) -> Array:
        """Return the highest that each location can be, shape ``(batch, 2)``."""
        minima = self.x.min(axis=-1)
        if self.censored is not None:
            # A value censored before the first exact one says nothing of the location.
            exact = np.where(self.censored, np.inf, self.x).min(axis=-1)
            minima = np.where(np.isfinite(exact), exact, minima)
        if self.recording.thresholds is None:
            return minima
        return np.where(
            self.recording.has("thresholds"), self.recording.thresholds_or_none, minima
        )

    def take(self, samples: Array) -> "Batch":
        """Select some of the samples."""
        return self._part(samples, self.recording)

    def rows(self, rows: Array | slice) -> "Batch":
        """Select some of the rows."""
        return self._part((..., rows), self.recording.rows(rows))

    def _part(self, at: Any, recording: Recording) -> "Batch":
        censored, weights = (
            None if table is None else table[at]
            for table in (self.censored, self.gap_weights)
        )
        return Batch(self.x[at], censored, recording, weights)

    def divided_out(self, origins: Array, slopes: Array | None = None) -> "Batch":
        """Return the excesses over ``origins`` as the reference row would have them."""
        recording = self.recording
        if not recording.covariates:
            return self
        back = -recording.covariates.effects(slopes).log_factors
        truncation = (
            None
            if recording.truncation is None
            else scaled(recording.truncation, origins, back)
        )
        # Each row's cap has moved, so keep only the fact that there were caps.
        caps = None if recording.caps is None else np.full((2, 1), np.inf)
        plain = Recording(
            caps,
            (),
            truncation,
            recording.thresholds,
            gaps=recording.gaps,
            ended=recording.ended,
        )
        return replace(self, x=scaled(self.x, origins, back), recording=plain)

    def column(self, j: int) -> "Batch":
        """Return one column alone, with the shape ``(batch, 1, n)``."""

        def own(table: Array | None) -> Array | None:
            return None if table is None else table[..., j : j + 1, :]

        recording = Recording(
            truncation=own(self.recording.truncation),
            thresholds=own(self.recording.thresholds),
        )
        return Batch(self.x[:, j : j + 1], own(self.censored), recording)
