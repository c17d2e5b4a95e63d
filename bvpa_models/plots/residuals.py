"""Residuals against a covariate."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from .. import checks
from .._typing import Array
from ..diagnosis.distances import margin_hazards
from ..inputs.keywords import aligned
from ..observation.covariates import Covariates
from ..observation.sample import Sample
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import BLUE, GREY, RED, axes, label, legend
from .fits import one_fit

_MAX_POINTS, _BINS, _LEVELS = 5_000, 8, 5


def plot_residuals(
    results: ParetoResults | Comparison,
    covariate: Any,
    column: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot one column's residuals against a covariate, with their means in bins.

    Under the model every mean is 1. A trend or a bend calls for another term. Means
    allow for censoring; above a threshold they are those of the excesses alone.

    Parameters
    ----------
    results : ParetoResults or Comparison
        Of a comparison, the best model is drawn.
    covariate : str or array_like
        The name of a covariate or of a formula's variable, or any value for each row.
    column : {0, 1}
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np
    >>> from bvpa_models import CopulaPareto, CopulaParetoModel, plots
    >>> age = np.linspace(0, 2, 300)[:, None]
    >>> x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5).rvs(300, 0) * np.exp(age)
    >>> results = CopulaParetoModel(x, exog=age).fit()
    >>> ax = plots.plot_residuals(results, "x1")
    """
    results = one_fit(results)
    checks.whole_number(column, "column", 0, 1)
    sample, law = results.record.sample, results.record.fit.law
    values, data = _covariate(sample, covariate), sample.batch
    shown = sample.values[column] > sample.recording.thresholds_or_none[column]
    shown &= sample.present[column]
    hazards = margin_hazards(law.kernel, data, law.params[None])[0, column, shown]
    exact, values, ax = data.exact[0, column, shown], values[shown], axes(ax)
    if values.dtype.kind in "fiuM" and values.nunique() > _LEVELS:
        x = values.to_numpy()
        # Equal values share a bin, whatever the order of the rows.
        shares = (values.rank() - 0.5).to_numpy() / len(x)
        count = min(_BINS, 1 + len(x) // 20)
        _, bins = np.unique(np.floor(shares * count), return_inverse=True)
        middles = values.groupby(bins).median().to_numpy()
    else:
        bins, names = pd.factorize(values, sort=True)
        x = bins + np.random.default_rng(0).uniform(-0.2, 0.2, len(bins))
        middles = np.arange(len(names))
        ax.set_xticks(
            middles,
            [f"{name:.4g}" if isinstance(name, float) else str(name) for name in names],
            parse_math=False,
            usetex=False,
        )
    thinned = np.arange(len(x)) % (1 + len(x) // _MAX_POINTS) == 0
    for rows, marker, name in ((exact, ".", "residual"), (~exact, "^", "censored")):
        if (rows := rows & thinned).any():
            ax.plot(
                x[rows], hazards[rows], marker, ms=3, color=GREY, alpha=0.35, label=name
            )
    ax.axhline(1, color=BLUE, lw=1, label="mean under the model")
    means, errors = _means(bins, hazards, exact)
    ax.errorbar(
        middles, means, errors, fmt="o", color=RED, label="mean, with 95% interval"
    )
    ax.set_yscale("symlog", linthresh=2, linscale=2)
    ax.set_ylim(0, max(3 * hazards.max(), 10))
    ax.set_yticks([0, 0.5, 1, 1.5, 2, 5, 10], ["0", "0.5", "1", "1.5", "2", "5", "10"])
    ax.set_yticks([], minor=True)
    label(
        ax,
        str(values.name),
        "cumulative hazard",
        f"Residuals of {sample.labels[column]}",
    )
    legend(ax, loc="upper center", ncols=2, frameon=False)
    return ax


def _means(bins: Array, hazards: Array, exact: Array) -> tuple[Array, Array]:
    """Return each bin's exponential mean, and the distances to its interval's ends."""
    total, events = np.bincount(bins, hazards), np.maximum(np.bincount(bins, exact), 1)
    ends = total / stats.gamma.ppf([[0.975], [0.025]], events)
    return total / events, np.abs(ends - total / events)


def _covariate(sample: Sample, covariate: Any) -> pd.Series:
    if not isinstance(covariate, str):
        values = aligned(covariate, "the covariate", sample)
        if values.isna().any():
            raise ValueError("The covariate has missing values. Fill them.")
        return values.rename(values.name or "covariate").reset_index(drop=True)
    known = _by_name(sample.recording.covariates)
    if covariate not in known:
        raise ValueError(
            f"The fit has no covariate {covariate!r}. Name one of {list(known)}, or "
            "pass a value for each row."
        )
    return pd.Series(known[covariate], name=covariate)


def _by_name(covariates: Covariates) -> dict[str, Any]:
    known: dict[str, Any] = {}
    for table, coding in zip(covariates.tables, covariates.codings, strict=True):
        given = np.round(table * coding.units + coding.centres, 12)
        known.update(zip(coding.names, given.T, strict=True))
        if coding.formula is not None:
            known.update(coding.formula.variables.items())
    return known
