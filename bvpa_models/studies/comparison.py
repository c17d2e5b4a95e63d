"""Choose between independence, Marshall-Olkin and Block-Basu."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..estimators.line.search import line_of
from ..exceptions import NoEstimateError
from ..model import BivariateParetoModel, BlockBasuParetoModel
from ..results import ParetoResults


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The outcome of :func:`compare_models`. Print it to read the verdict.

    Attributes
    ----------
    best : str
        ``"independence"``, ``"Marshall-Olkin"`` or ``"Block-Basu"``.
    reason : str
        Why, in plain words.
    table : DataFrame
        One model a row. Marshall-Olkin's likelihood has a density on the line, so it
        cannot be compared with the others and its criteria are left empty.
    results : dict of ParetoResults
        The fits that exist, by model.
    """

    best: str
    reason: str
    table: pd.DataFrame
    results: dict[str, ParetoResults]

    def __repr__(self) -> str:
        table = self.table.to_string(na_rep="-", float_format="{:.2f}".format)
        verdict = (
            f"The data support {self.best}. {self.reason} The best of three can still "
            "fit badly: check its goodness_of_fit()."
        )
        return f"{table}\n\n{textwrap.fill(verdict, 78)}"


def compare_models(
    data: Any, missing: str = "raise", *, tie_tol: Any = None
) -> Comparison:
    """Say which of independence, Marshall-Olkin and Block-Basu the data support.

    A singular line decides for Marshall-Olkin, as the others give it probability 0.
    With no line, the other two are densities on the plane, and the Hannan-Quinn
    criterion decides.

    Parameters
    ----------
    data : array_like, DataFrame or Exceedances
    missing, tie_tol
        As for :class:`BivariateParetoModel`.

    Returns
    -------
    Comparison

    Raises
    ------
    NoEstimateError
        If no model that suits the data has a finite estimate.

    Examples
    --------
    >>> from bvpa_models import datasets
    >>> compare_models(datasets.load_loss_alae()).best
    'Block-Basu'
    """
    model = BivariateParetoModel(data, missing, tie_tol=tie_tol)
    fits = {
        "independence": lambda: model.fit("closed_form", fixed={"alpha0": 0}),
        "Marshall-Olkin": lambda: _marshall_olkin(model),
        "Block-Basu": BlockBasuParetoModel(model.sample).fit,
    }
    results, errors = {}, {}
    for name, fit in fits.items():
        try:
            results[name] = fit()
        except NoEstimateError as error:
            errors[name] = error
    planar = [name for name in ("independence", "Block-Basu") if name in results]
    table = pd.DataFrame(np.nan, list(fits), ["llf", "aic", "hqic"])
    for name in planar:
        fitted = results[name]
        hqic = fitted.record.criterion(2 * np.log(np.log(fitted.nobs)))
        table.loc[name] = [fitted.llf, fitted.aic, hqic]

    if (line := line_of(model.sample)) is not None:
        best = "Marshall-Olkin"
        reason = (
            f"{line.rows.sum():,} rows lie on one straight line, which the "
            "other models rule out."
        )
        verdicts = dict.fromkeys(fits, "rules out the line")
    else:
        best = table["hqic"].idxmin() if planar else "independence"
        lead = f"its HQIC is lower by {table['hqic'].max() - table['hqic'].min():.1f}"
        reason = (
            "They hold no singular line, which Marshall-Olkin needs. Of the other two, "
            f"{lead if len(planar) == 2 else 'it alone has a finite estimate'}."
        )
        verdicts = dict.fromkeys(fits, "higher HQIC") | {
            "Marshall-Olkin": "no line found"
        }
    if best in errors:
        raise errors[best]
    table["verdict"] = (
        verdicts | dict.fromkeys(errors, "no estimate") | {best: "supported"}
    )
    return Comparison(best, reason, table, results)


def _marshall_olkin(model: BivariateParetoModel) -> ParetoResults:
    try:
        return model.fit("pmle")
    except NoEstimateError:  # no line, or one that misses the thresholds' corner
        return model.fit("mod1")
