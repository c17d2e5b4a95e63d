"""What the summary says of a regression."""

import re
from collections.abc import Iterator

import numpy as np

from .._typing import Array, Rows
from ..prediction.margins import Contrasts
from ..prediction.uncertainty import Uncertainty
from ..printing import number
from ..record import Record

_SHARED = re.compile(r"\b(bs|cr|cc|poly)\(|\*\*")
_WORDS = {
    "factor": "multiply all values of {}: one factor",
    "shift": "add to all values of {}: one shift",
    "free": "act on the body and the tail of {} separately: the free form",
}


def effects_table(record: Record, source: Uncertainty, alpha: float) -> Iterator[Rows]:
    """Tabulate each term's effect on the median and on a high quantile."""
    is_lost = (
        record.sample.x is None and record.has_population and record.margins is None
    )
    if not record.fit.recording.covariates or is_lost:
        return
    if not (contrasts := Contrasts(record)).terms:
        return
    figures = contrasts.figures(source)
    # A percentage means nothing where a quantile can be 0.
    is_positive = np.mean(figures <= 0, axis=0).max(axis=2) < alpha / 4
    relative = (
        is_positive & (figures[0] > 0).all(axis=2) & _multiplies(record)[:, None, None]
    )
    frame = contrasts.effects(figures, relative).summary_frame(alpha)
    flags = np.ravel([relative[term] for term in contrasts.terms])
    rows = [["Effect of one unit", "on the", "estimate", "P>|z|"]]
    rows[0] += [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    for flag, ((column, term, quantile), row) in zip(
        flags, frame.iterrows(), strict=True
    ):
        estimate, *ends = (
            _percent(value) if flag else number(value, 3)
            for value in row[["effect", "ci_lower", "ci_upper"]]
        )
        pvalue = f"{row['pvalue']:.3f}"
        if row["se"] == 0:  # the quantile lies in a mass, such as the zeros
            estimate, pvalue, ends = "no change", "", ["", ""]
        where = "median" if quantile == 0.5 else f"{quantile:.0%} quantile"
        rows.append([f"{column}: {term}", where, estimate, pvalue, *ends])
    yield rows


def _percent(log_factor: float) -> str:
    """Write a factor as a change in percent, unless that would be unreadable."""
    if abs(log_factor) > 7:
        return f"exp({number(log_factor, 3)})"
    return f"{number(100 * np.expm1(log_factor), 3)}%"


def _multiplies(record: Record) -> Array:
    """Flag the columns that the covariates scale, rather than shift."""
    recording = record.fit.recording
    return np.array(
        [
            trend.base > -np.inf if trend else u <= 0
            for trend, u in zip(
                recording.trends, recording.thresholds_or_none, strict=True
            )
        ]
    )


def regression_notes(record: Record) -> Iterator[str]:
    """Say which form each column has, and how to read the tables."""
    recording = record.fit.recording
    covariates, effects = recording.covariates, recording.effects
    for j, trend in enumerate(recording.trends):
        if effects is not None and trend is not None:
            words = _WORDS[effects.forms[j]].format(record.sample.column(j))
            yield (
                f"The covariates {words}. The test of one effect for the whole column "
                f"has p = {effects.pvalues[j]:.3f}."
            )
    is_centred = any(coding.centres.any() for coding in covariates.codings)
    row = "a row whose covariates are all 0"
    if is_centred and recording.thresholds is not None:
        row = "a row at the covariates' means"
        if not recording.has("thresholds").all():
            row += ", but gives any location and its scale where they are all 0"
    yield (
        f"The first table describes {row}. Effects are at the covariates' means, and a "
        "dummy goes from 0 to 1. A slope is that of a log scale, or of the logit of an "
        "exceedance rate. Take risk figures from get_distribution(rows)."
    )
    if any(_SHARED.search(name) for one in covariates.codings for name in one.names):
        yield (
            "The effects of a spline's or a power's terms mean little one by one. "
            "Compare predict() for chosen rows."
        )
    if recording.whole_columns:
        yield (
            "Under one effect, the intervals allow for a difference between the "
            "quantiles that the test could have missed."
        )
    if sum(map(bool, recording.trends)) > len(recording.whole_columns):
        yield (
            "In the free form, a slope can be near 0 even for a strong covariate, "
            "because the threshold moves with it. Read the table of effects instead."
        )
    if recording.move is not None:
        yield (
            "Another formula gives other thresholds, so the log-likelihood, AIC and "
            "BIC cannot be compared across formulas. Use wald_test_terms()."
        )
