"""The checked data."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._typing import Array
from .batch import Batch
from .body_regression import BodyRegression
from .kaplan_meier import Hazards
from .recording import Recording
from .resolution import Rounding

FEW_PAIRS = 20


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked data.

    Attributes
    ----------
    x
        The package's own read-only copy, shape ``(2, n)``. None once removed.
    names
        The columns' names. None unless the input was a pandas object.
    index
        The rows' labels, where the input had them.
    n_dropped
        How many rows ``missing="drop"`` left out.
    corner, n_total, rest
        For exceedances: the two values that these rows exceed, the number of rows
        before the others were set aside, and those others, sorted by their sum.
    tie_tol
        Each column's largest rounding error, if the user gave it.
    censored, recording
        Which values are only lower bounds, and how the values were recorded.
    automatic
        Whether the package chose the thresholds.
    unmoved
        The values as recorded, if ``x`` has been moved with its thresholds.
    bodies
        With covariates, each column's regression below its threshold.
    gap_weights
        If values are missing, 0 for those, which also count as censored; see ``gaps``.
    """

    x: Array | None
    names: tuple[str, ...] | None = None
    index: pd.Index | None = None
    n_dropped: int = 0
    corner: tuple[float, ...] | None = None
    n_total: int | None = None
    rest: Array | None = None
    tie_tol: tuple[float, ...] | None = None
    censored: Array | None = None
    recording: Recording = field(default_factory=Recording)
    automatic: bool = False
    unmoved: Array | None = None
    bodies: tuple[BodyRegression | None, ...] = (None, None)
    gap_weights: Array | None = None

    @property
    def values(self) -> Array:
        """The data, or an error if they were removed."""
        if self.x is None:
            raise ValueError(
                "This needs the data, which remove_data has removed. Fit again, or "
                "load results that were saved with their data."
            )
        return self.x

    @property
    def recorded(self) -> Array:
        """The data in their own units, whether or not the thresholds move."""
        return self.values if self.unmoved is None else self.unmoved

    @property
    def labels(self) -> tuple[str, ...]:
        """The columns' names, for display."""
        return self.names or ("x1", "x2")

    @cached_property
    def batch(self) -> Batch:
        """The data as a batch of one."""
        censored = None if self.censored is None else self.censored[None]
        weights = None if self.gap_weights is None else self.gap_weights[None]
        return Batch(self.values[None], censored, self.recording, weights)

    @property
    def present(self) -> Array:
        """Which values are not missing."""
        return self.batch.present[0]

    @property
    def lacks_pairs(self) -> bool:
        """Whether gaps leave too few complete rows to show any dependence."""
        return (
            self.gap_weights is not None and self.present.all(axis=0).sum() < FEW_PAIRS
        )

    @property
    def column_weights(self) -> Array:
        """Each value's weight in an estimate of its own column's law."""
        return self.batch.column_weights[0]

    def curve(
        self, j: int, entry: Array | None = None, up_to: float = np.inf
    ) -> Hazards:
        """Return Kaplan and Meier's estimate of column ``j``'s law."""
        x, weights = self.values[j], self.gap_weights
        ended = self.uncensored[j] & (x <= up_to)
        return Hazards.of(x, ended, entry, None if weights is None else weights[j])

    def blanked(self, table: Array) -> Array:
        """Return a table of shape ``(2, n)`` with NaN at the gaps."""
        return (
            table if self.gap_weights is None else np.where(self.present, table, np.nan)
        )

    @property
    def uncensored(self) -> Array:
        """Which values are not censored, whatever the thresholds."""
        if self.censored is None:
            return np.ones(self.values.shape, bool)
        return ~self.censored

    @property
    def exact_rows(self) -> Array | slice:
        """The rows in which both values count as they were recorded."""
        return slice(None) if self.batch.complete else self.batch.exact[0].all(axis=0)

    @property
    def rounding(self) -> Rounding | None:
        """The grids that the values lie on, if they make ties by chance."""
        return self.recording.rounding

    def rows_at(self, values: Array) -> list[int]:
        """Count each column's exact values that equal the given one."""
        return (
            ((self.values == values[:, None]) & self.batch.exact[0])
            .sum(axis=1)
            .tolist()
        )

    def with_slopes(self, slopes: Array) -> "Sample":
        """Return the sample whose covariates have these slopes."""
        if not self.recording.covariates:
            return self
        return replace(self, recording=self.recording.with_slopes(slopes))

    def divided_out(self, origins: Array) -> "Sample":
        """Return the rows without their covariates; see :meth:`Batch.divided_out`."""
        if not self.recording.covariates:
            return self
        data = self.batch.divided_out(origins)
        return replace(
            self,
            x=data.x[0],
            recording=data.recording,
            unmoved=None,
            bodies=(None, None),
        )

    def without_data(self) -> "Sample":
        """Keep only what describes the data, and the labels that predictions need."""
        return replace(
            self,
            x=None,
            rest=None,
            censored=None,
            unmoved=None,
            bodies=(None, None),
            gap_weights=None,
        )

    def column(self, j: int) -> str:
        """Name a column in a message."""
        return column_name(self.names, j)


def column_name(names: tuple[str, ...] | None, j: int) -> str:
    """Name a column in a message."""
    if names is None:
        return f"column {j} (x{j + 1})"
    twice = names[0] == names[1]
    return f"column {names[j]!r}" + (f" (position {j})" if twice else "")
