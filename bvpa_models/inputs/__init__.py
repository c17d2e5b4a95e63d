"""Read and check what users pass: tables, keywords and formulas."""

from dataclasses import replace
from typing import Any

from ..checks import check_tie_tol, one_of
from ..observation.cells import with_rounding
from ..observation.effects import FORMS
from ..observation.sample import Sample
from .exceedances import Exceedances
from .keywords import is_auto, threshold_values
from .reading import read
from .thresholds import with_thresholds

__all__ = ["as_sample", "read"]


def as_sample(
    endog: Any,
    missing: str = "raise",
    thresholds: Any = None,
    quantiles: Any = None,
    tie_tol: Any = None,
    effect: str = "auto",
    **keywords: Any,
) -> Sample:
    """Read what a model was given."""
    one_of(effect, "effect", FORMS)
    if isinstance(endog, Exceedances):
        if any(
            value is not None for value in (thresholds, quantiles, *keywords.values())
        ):
            raise ValueError(
                "Exceedances cannot be censored, truncated, thresholded or given "
                "covariates. Pass the whole table, with those keywords and "
                "thresholds= or quantiles=."
            )
        endog = endog.sample
    if not isinstance(endog, Sample):
        sample = read(endog, missing, tie_tol, **keywords)
    elif tie_tol is None:
        sample = endog
    else:
        sample = with_rounding(replace(endog, tie_tol=check_tie_tol(tie_tol)))
    if (
        quantiles is None
        and sample.recording.covariates
        and (effect == "shift" or (effect == "factor" and thresholds is not None))
    ):
        raise ValueError(
            f"effect={effect!r} needs thresholds that follow the covariates. Pass "
            "quantiles='auto', and no thresholds."
        )
    if thresholds is None and quantiles is None:
        return sample
    if any(sample.recording.ended) and is_auto(quantiles):
        return sample  # it can have none, as the summary says
    values = threshold_values(sample, thresholds, quantiles)
    sample = with_thresholds(sample, values, quantiles is not None, effect)
    return replace(sample, automatic=is_auto(quantiles))
