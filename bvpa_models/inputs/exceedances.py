"""Keep the rows in which both columns are large."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import DataError
from ..observation.automatic import automatic_corner
from ..observation.cells import with_rounding
from ..observation.sample import Sample
from .keywords import is_auto, threshold_values
from .reading import MIN_ROWS, check_spread, read


@dataclass(frozen=True, repr=False)
class Exceedances:
    """The rows above two thresholds, as :func:`exceedances` returns them.

    Pass it to a model in place of the data. The fit then holds the locations at the
    thresholds, and ``results.population`` describes all rows, not only these.
    """

    sample: Sample

    @property
    def data(self) -> Any:
        """The rows kept: a DataFrame with their index, or an array."""
        sample = self.sample
        if sample.names is None:
            return sample.values.T.copy()
        return pd.DataFrame(sample.values.T.copy(), sample.index, list(sample.names))

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The two thresholds, in the data's units."""
        return self.sample.corner or ()

    @property
    def n_total(self) -> int:
        """The number of rows before the thresholds were applied."""
        return self.sample.n_total or 0

    @property
    def rate(self) -> float:
        """The fraction of rows kept."""
        return len(self) / self.n_total

    def __len__(self) -> int:
        return self.sample.values.shape[1]

    def __repr__(self) -> str:
        first, second = self.thresholds
        return (
            f"<Exceedances: {len(self):,} of {self.n_total:,} rows ({self.rate:.1%}) "
            f"above {first:g} and {second:g}>"
        )


def exceedances(
    data: Any,
    thresholds: Any = None,
    *,
    quantiles: Any = None,
    inclusive: bool = False,
    missing: str = "raise",
    freq_weights: Any = None,
) -> Exceedances:
    """Keep the rows in which both columns exceed their thresholds.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
    thresholds : float, pair of float or mapping, optional
        The thresholds in the data's units, in column order or by column name.
    quantiles : float, "auto", pair or mapping, optional
        The thresholds as quantiles of each column. Give this or ``thresholds``.
    inclusive : bool
        Also keep values equal to a threshold. Round thresholds often have many.
    missing : {"raise", "drop"}
        What to do with rows that have a missing value.
    freq_weights : array_like, optional
        How many times each row occurred.

    Returns
    -------
    Exceedances

    See Also
    --------
    CopulaParetoModel : Its ``thresholds`` keep every row, and are usually better.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> exceedances(datasets.load_loss_alae(), (25_000, 10_000), inclusive=True)
    <Exceedances: 272 of 1,500 rows (18.1%) above 25000 and 10000>
    """
    sample = read(data, missing, freq_weights=freq_weights)
    if sample.recording.gaps is not None:
        raise ValueError(
            "Exceedances need both values of a row. Use CopulaParetoModel(data, "
            "missing='keep') with these thresholds or quantiles."
        )
    sample = replace(sample, automatic=is_auto(quantiles))
    corner = threshold_values(sample, thresholds, quantiles, automatic_corner)
    return above(sample, corner, inclusive)


def above(sample: Sample, corner: tuple[float, ...], inclusive: bool) -> Exceedances:
    """Divide checked data at two thresholds."""
    if np.isinf(corner).any():
        raise ValueError(
            "Exceedances need two thresholds, as the columns are "
            f"{list(sample.labels)}. For one alone, pass thresholds= to the model."
        )
    x, compare = sample.values, np.greater_equal if inclusive else np.greater
    keep = compare(x, np.array(corner)[:, None]).all(axis=0)
    if keep.sum() < MIN_ROWS:
        raise DataError(
            f"Too few rows: {keep.sum()} exceed both {corner[0]:g} and {corner[1]:g}, "
            f"and a fit needs at least {MIN_ROWS}. Lower the thresholds."
        )
    kept, rest = x.compress(keep, axis=1), x[:, ~keep]
    kept.flags.writeable = False
    tail = replace(
        sample,
        x=kept,
        index=None if sample.index is None else sample.index[keep],
        corner=corner,
        n_total=len(keep),
        rest=rest[:, np.lexsort((rest[0], rest.sum(axis=0)))],
    )
    check_spread(tail)
    return Exceedances(with_rounding(tail))
