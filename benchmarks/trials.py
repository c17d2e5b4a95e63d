"""Repeat a user's whole analysis on simulated data."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
)
from bvpa_models.exceptions import NoEstimateError

NREP = 199


class Case(NamedTuple):
    """A true law, a number of rows, and the level of its value at risk."""

    law: Any
    n: int
    level: float = 0.995


def model_of(law: Any, x: np.ndarray, **keywords: Any) -> Any:
    """Return the model that has this law."""
    if isinstance(law, CopulaPareto):
        return CopulaParetoModel(x, law.copula, **keywords)
    shocks = (
        BivariateParetoModel
        if isinstance(law, BivariatePareto)
        else BlockBasuParetoModel
    )
    return shocks(x, **keywords)


def trial(
    case: Case, method: str | None, risk: float, seed: int, i: int
) -> dict[str, float]:
    """Return what one sample's intervals cover, and their widths."""
    warnings.simplefilter("ignore")
    law = case.law
    x = law.rvs(case.n, np.random.default_rng([seed, i]))
    try:
        results = model_of(law, x).fit()
    except NoEstimateError:
        return {}
    options = {"method": method, "nrep": NREP, "rng": i, "progress": False}
    lower, upper = results.conf_int(**options).T
    free = [
        k
        for k, name in enumerate(law.kernel.names)
        if name not in results.mle_settings["fixed"]
    ]
    row = {
        law.kernel.names[k]: lower[k] - 1e-12 <= law.params[k] <= upper[k] + 1e-12
        for k in free
    }
    # The same event as covering the value at risk, with no search in each replicate.
    _, low, high = results.interval(lambda d: d.sum_sf(risk), **options)
    row["VaR"] = low <= 1 - case.level <= high
    if i < 30:
        _, low, high = results.interval(
            lambda d: d.value_at_risk(case.level), **options
        )
        row["width"] = (high - low) / (risk - law.mu1 - law.mu2)
        row["last width"] = upper[-1] - lower[-1]
    return row


def run(cases: dict[str, Case], count: int, method: str | None = None) -> pd.DataFrame:
    """Return each case's percentages, median widths and samples with no estimate."""
    rows = {}
    for name, case in cases.items():
        risk, seed = case.law.value_at_risk(case.level), sum(name.encode()) + case.n
        done = Parallel(-1)(
            delayed(trial)(case, method, risk, seed, i) for i in range(count)
        )
        table = pd.DataFrame([row for row in done if row], dtype=float)
        row = (100 * table.mean()).map("{:.1f}".format)
        row[["width", "last width"]] = (
            table[["width", "last width"]].median().map("{:.2g}".format)
        )
        rows[name] = row.to_dict() | {"failures": str(count - len(table))}
    return pd.DataFrame.from_dict(rows, "index").fillna("-").rename_axis("case")
