"""The checked data."""

from dataclasses import dataclass, replace

import pandas as pd

from .._typing import Array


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
    thresholds, n_total, rest
        For exceedances: the thresholds, the number of rows before they were applied,
        and the other rows, sorted by their sum.
    tie_tol
        Each column's largest rounding error, if the user gave it.
    """

    x: Array | None
    names: tuple[str, ...] | None = None
    index: pd.Index | None = None
    n_dropped: int = 0
    thresholds: tuple[float, ...] | None = None
    n_total: int | None = None
    rest: Array | None = None
    tie_tol: tuple[float, ...] | None = None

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
    def labels(self) -> tuple[str, ...]:
        """The columns' names, for display."""
        return self.names or ("x1", "x2")

    def without_data(self) -> "Sample":
        """Keep only what describes the data."""
        return replace(self, x=None, index=None, rest=None)

    def column(self, j: int) -> str:
        """Name a column in a message."""
        return column_name(self.names, j)


def column_name(names: tuple[str, ...] | None, j: int) -> str:
    """Name a column in a message."""
    if names is None:
        return f"column {j} (x{j + 1})"
    twice = names[0] == names[1]
    return f"column {names[j]!r}" + (f" (position {j})" if twice else "")
