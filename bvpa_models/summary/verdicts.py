"""What the goodness-of-fit table says."""

import numpy as np
import pandas as pd

from .. import advice
from .._typing import Array
from ..diagnosis.distances import misfit_sizes
from ..diagnosis.goodness import TESTS
from ..diagnosis.shared import SHARED_TESTS
from ..record import Record

_LARGE = 5000


class WholeTable(pd.DataFrame):
    """A table that prints every column, where pandas would hide the conclusions."""

    def __repr__(self) -> str:
        return self.to_string()


def goodness_table(
    record: Record, statistics: Array, pvalues: Array, adjusted: Array, alpha: float
) -> pd.DataFrame:
    """Word each test's outcome."""
    fit, on_line = record.fit, record.findings.on_line
    rho, of_line = statistics[len(TESTS) - 2 : len(TESTS)]
    expected = (
        sum(record.findings.counts) * fit.law.singular_mass()
        + record.findings.by_chance
    )
    seen = f"{on_line:,} rows, {expected:,.0f} expected"
    if of_line > 0:
        line = "too many on line"
    else:
        line = "too few on line" if on_line else "line missing"
    against = seen
    if on_line and abs(on_line - expected) < 2 * np.sqrt(expected):
        # A fit that uses this count expects about as many, even if the test rejects.
        shown = "less" if of_line > 0 else "more"
        against = f"{on_line:,} rows, but the other rows show {shown} dependence"
    misfit = fit.family.notes.dependence_misfit(fit, rho)
    dependence = f"MISFIT: {misfit}" if misfit else "dependent, as the model allows"
    remedy = "MISFIT: " + (
        further_out(record)
        if fit.family.flexible or all(fit.recording.ended)
        else advice.TRY_COPULAS
    )
    fine = "no evidence of misfit"
    outcomes = [
        *[(fine, remedy)] * 4,
        ("no evidence of dependence", dependence),
        (f"plausible: {seen}", f"{line.upper()}: {against}"),
    ]
    if fit.family.line.may_be_hidden(fit, record.findings):
        outcomes[-1] = ("not tested: the slopes give each row its own line",) * 2
    if any(fit.recording.ended):
        outcomes[-2] = ("not tested: one column ends the watch on the other",) * 2
    names: tuple[str, ...] = TESTS
    if fit.recording.covariates:
        names += SHARED_TESTS
        outcomes += [
            ("no evidence that rows differ", "MISFIT: fit the groups apart")
        ] * 2
        if any(fit.recording.ended):
            outcomes[-2:] = [outcomes[len(TESTS) - 2]] * 2
        elif fit.recording.truncation is not None:
            outcomes[-2] = ("not tested: truncation selects the rows",) * 2
    words = [pair[bool(p <= alpha)] for pair, p in zip(outcomes, pvalues, strict=True)]
    if (pvalues[:4] <= alpha).any() and (sizes := large_misfit(record)):
        for k, size in enumerate([*sizes, sizes[-1]]):
            words[k] += f" (chances up to {size:.0%} off)" * bool(pvalues[k] <= alpha)
    columns = {
        "statistic": statistics,
        "pvalue": pvalues,
        "conclusion": words,
        "adjusted": adjusted,
    }
    return WholeTable(columns, index=pd.Index(names, name="test"))


def large_misfit(record: Record) -> list[float] | None:
    """Measure the misfit of a sample so large that even a slight one is rejected."""
    if record.fit.n < _LARGE or not record.fit.recording.shows_margins:
        return None
    law = record.fit.law
    return misfit_sizes(law.kernel, record.sample.batch, law.params)


def further_out(record: Record) -> str:
    """Propose higher thresholds, if enough exact values lie beyond them."""
    sample, exact = record.sample, record.sample.batch.exact[0]
    if any(sample.recording.ended):
        return "these data allow no threshold"
    thresholded = sample.corner is not None or sample.recording.thresholds is not None
    steps = [(0.0, 40)] if thresholded else [(0.9, 100), (0.8, 15)]
    for quantile, wanted in steps:
        above = (
            sample.values
            > np.nanquantile(sample.blanked(sample.values), quantile, axis=1)[:, None]
        )
        if (exact & above).sum(axis=1).min() >= wanted:
            return advice.further_out(quantile, thresholded)
    return advice.further_out(None, thresholded)
