"""See how the estimates change as the thresholds rise."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..estimators.line.search import line_of
from ..exceptions import BootstrapWarning, MisfitWarning, NoLineError, warn
from ..inference.parallel import progress_bar
from ..model import BivariateParetoModel
from ..results import ParetoResults
from ..sample import read
from ..sample.exceedances import above
from ..sample.keywords import threshold_values
from ..sample.observing import with_thresholds
from .quiet import attempt

ROUTES = ("thresholds", "exceedances")


def threshold_stability(
    data: Any,
    thresholds: Iterable[Any] | None = None,
    *,
    quantiles: Iterable[Any] | None = None,
    model: Callable[..., Any] = BivariateParetoModel,
    method: str | None = None,
    route: str | None = None,
    inclusive: bool = False,
    missing: str = "raise",
    alpha: float = 0.05,
    nrep: int = 1000,
    rng: Any = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
    **keywords: Any,
) -> pd.DataFrame:
    """Fit the tail above each of a range of thresholds, with intervals.

    Where the model holds, the estimates stay level.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
    thresholds, quantiles : sequence, optional
        Each element is as for :func:`exceedances`. The default is the quantiles 0.1,
        0.2, ..., 0.8.
    model : type
        One of the three model classes.
    method : str, optional
        The estimator; by default the model's own.
    route : {"thresholds", "exceedances"}, optional
        Pass each pair to the model as ``thresholds``, which is the better way, or keep
        only the rows above both. By default the shock models take exceedances, unless
        the data are censored or truncated, or their line then stops the estimator.
    inclusive, missing
        As for :func:`exceedances`.
    alpha, nrep, rng, n_jobs, progress
        As for :meth:`ParetoResults.conf_int`.
    **keywords
        For the model: ``copula``, ``censored``, ``limits``, ``truncation`` or
        ``tie_tol``.

    Returns
    -------
    DataFrame
        A row for each threshold and each scale or shape, with ``threshold1``,
        ``threshold2``, ``nobs``, ``parameter``, ``estimate``, ``lower``, ``upper`` and
        ``note``. Where no estimate exists, the numbers are NaN and the note says why.
        The note also holds any warning of the fit. ``nobs`` counts the rows above both
        thresholds, and ``attrs["route"]`` names the route taken.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> table = threshold_stability(datasets.load_loss_alae(), quantiles=[0.5, 0.999])
    >>> table.groupby("nobs")["estimate"].count().to_dict()
    {0: 0, 485: 5}
    """
    observed = {
        key: keywords.pop(key, None)
        for key in ("censored", "limits", "truncation", "tie_tol")
    }
    sample, seed = read(data, missing, **observed), checks.as_seed(rng)
    family = model(sample, **keywords).family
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

    def fit(way: str, levels: tuple[float, ...]) -> ParetoResults:
        tail = (
            with_thresholds(sample, levels)
            if way == "thresholds"
            else above(sample, levels, inclusive)
        )
        return model(tail, **keywords).fit(method)

    way = checks.one_of(
        route or ROUTES[not (family.flexible or sample.design.needs)], "route", ROUTES
    )
    if way == "exceedances" and sample.design.needs:
        raise ValueError(
            "Exceedances cannot be censored or truncated. Use route='thresholds'."
        )
    fits = [attempt(partial(fit, way, levels)) for levels in steps]
    if (
        route is None
        and any(isinstance(one, NoLineError) for one, _ in fits)
        and line_of(sample)
    ):
        way = "thresholds"
        fits = [attempt(partial(fit, way, levels)) for levels in steps]

    rows = []
    compare = np.greater_equal if inclusive and way == "exceedances" else np.greater
    for levels, (outcome, cautions) in progress_bar(
        "Thresholds", progress, zip(steps, fits, strict=True), len(steps)
    ):
        nobs = int(compare(sample.values.T, levels).all(axis=1).sum())
        values, note = np.full((len(family.names), 3), np.nan), str(outcome)
        if isinstance(outcome, ParetoResults):
            with warnings.catch_warnings():
                # check_alpha has already warned of a small nrep.
                warnings.simplefilter("ignore", BootstrapWarning)
                bounds = outcome.conf_int(
                    alpha, nrep=nrep, rng=seed, n_jobs=n_jobs, progress=False
                )
            values = np.column_stack([outcome.params, bounds])
            note = " ".join(map(str, cautions))
        rows += [
            (*levels, nobs, name, *row, note)
            for name, row in zip(family.names, values, strict=True)
            if name not in family.locations
        ]
    columns = ["threshold1", "threshold2", "nobs", "parameter"]
    table = pd.DataFrame(rows, columns=[*columns, "estimate", "lower", "upper", "note"])
    if table["estimate"].isna().all():
        remedy = "" if family.flexible else " Here, pass model=CopulaParetoModel."
        warn(
            MisfitWarning(
                f"No threshold has an estimate. At the first: {rows[0][-1]}{remedy}"
            )
        )
    table.attrs.update(columns=sample.labels, route=way)
    return table
