"""See how the estimates change as the thresholds rise."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..exceptions import DataError, NoEstimateError
from ..inference.parallel import progress_bar
from ..model import BivariateParetoModel, ParetoModel
from ..sample import read
from ..sample.exceedances import above, threshold_values


def threshold_stability(
    data: Any,
    thresholds: Iterable[Any] | None = None,
    *,
    quantiles: Iterable[Any] | None = None,
    model: type[ParetoModel] = BivariateParetoModel,
    method: str | None = None,
    inclusive: bool = False,
    missing: str = "raise",
    alpha: float = 0.05,
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit the rows above each of a range of thresholds, with intervals.

    Where the model holds, and the thresholds follow the singular line, the shapes
    stay level and so does each scale less its threshold.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
    thresholds, quantiles : sequence, optional
        Each element is as for :func:`exceedances`. The default is the quantiles 0.1,
        0.2, ..., 0.8.
    model : type
        ``BivariateParetoModel`` or ``BlockBasuParetoModel``.
    method : str, optional
        The estimator; by default the model's own.
    inclusive, missing
        As for :func:`exceedances`.
    alpha, nrep, rng, n_jobs, progress
        As for :meth:`ParetoResults.conf_int`.

    Returns
    -------
    DataFrame
        A row for each threshold and each scale or shape, with ``threshold1``,
        ``threshold2``, ``nobs``, ``parameter``, ``estimate``, ``lower``, ``upper`` and
        ``note``. Where no estimate exists, the numbers are NaN and the note says why.
        The note also holds any warning of the fit.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> table = threshold_stability(datasets.load_loss_alae(), quantiles=[0.5, 0.999])
    >>> table.groupby("nobs")["estimate"].count().to_dict()
    {0: 0, 485: 5}
    """
    sample, seed = read(data, missing), checks.as_seed(rng)
    checks.check_alpha(alpha, nrep)
    if thresholds is None and quantiles is None:
        quantiles = np.arange(1, 9) / 10
    given = quantiles if thresholds is None else thresholds
    if (thresholds is None) == (quantiles is None) or not isinstance(given, Iterable):
        raise ValueError("Give a sequence of either thresholds or quantiles, not both.")
    steps = [
        threshold_values(sample, *((None, one) if thresholds is None else (one, None)))
        for one in given
    ]
    if not steps:
        raise ValueError("There are no thresholds to try. Give at least one.")

    rows, family = [], model.family
    compare = np.greater_equal if inclusive else np.greater
    for levels in progress_bar("Thresholds", progress, steps):
        nobs = int(compare(sample.values.T, levels).all(axis=1).sum())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                tail = model(above(sample, levels, inclusive))
                results = tail.fit() if method is None else tail.fit(method)
            except (DataError, NoEstimateError) as error:
                results, note = None, str(error)
            else:
                note = " ".join(str(warning.message) for warning in caught)
        values = np.full((len(family.names), 3), np.nan)
        if results is not None:
            bounds = results.conf_int(
                alpha, nrep=nrep, rng=seed, n_jobs=n_jobs, progress=False
            )
            values = np.column_stack([results.params, bounds])
        rows += [
            (*levels, nobs, name, *row, note)
            for name, row in zip(family.names, values, strict=True)
            if name not in family.locations
        ]
    columns = ["threshold1", "threshold2", "nobs", "parameter"]
    table = pd.DataFrame(rows, columns=[*columns, "estimate", "lower", "upper", "note"])
    table.attrs["columns"] = sample.labels
    return table
