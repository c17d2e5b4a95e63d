"""The checked data."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._typing import Array
from .batch import Batch
from .body_regression import BodyRegression
from .recording import Recording
from .resolution import Rounding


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
        return Batch(self.values[None], censored, self.recording)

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
            self, x=None, rest=None, censored=None, unmoved=None, bodies=(None, None)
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
