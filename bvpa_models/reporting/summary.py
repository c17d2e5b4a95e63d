"""What the summary and the goodness-of-fit table say."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._typing import Array, Rows
from ..inference import intervals
from ..inference.bootstrap import Bootstrap
from ..inference.family import Fit
from ..inference.goodness import TESTS
from ..sample import Sample
from .record import Record
from .rendering import Summary


def summarise(record: Record, boot: Bootstrap, alpha: float, method: str) -> Summary:
    """Build the summary of a fit."""
    fit, family = record.fit, record.fit.family
    bounds = intervals.parameter_bounds(fit, boot.replicates, alpha, method)
    errors = np.sqrt(np.diag(intervals.covariance(fit, boot.replicates)))
    tables = [
        _about(record, boot, method),
        _estimates(fit, errors, bounds, alpha),
        *family.tables(fit, record.findings),
    ]
    notes = [
        *record.cautions,
        *family.notes(record.sample, fit, record.findings),
        *_interval_notes(boot, bounds, method),
        *_data_notes(record.sample, fit.n),
    ]
    return Summary(f"{family.title} Results", tables, notes)


def _about(record: Record, boot: Bootstrap, method: str) -> Rows:
    fit, spec, retvals = record.fit, record.fit.spec, record.retvals
    loops = retvals.get("loop_iterations", [retvals["iterations"]])
    converged = "yes" if spec.stopping == "converged" else "by the paper's rule"
    first, second = record.sample.labels
    left = {
        "Column 1:": first,
        "Column 2:": second,
        "Estimator:": f"{spec.method} ({fit.method.title})",
        "Converged:": converged if retvals["converged"] else "NO",
        "Iterations:": " + ".join(map(str, loops)) if fit.method.limit else "none",
        "Intervals:": f"{method} bootstrap",
        "Replicates:": f"{boot.nrep} ({boot.n_failed} failed)",
    }
    right = {
        "No. Observations:": str(fit.n),
        "Free parameters:": str(record.df_model),
        "Log-Likelihood:": f"{record.findings.llf:.2f}",
        "AIC:": f"{record.criterion(2):.2f}",
        "BIC:": f"{record.criterion(np.log(fit.n)):.2f}",
        "Kendall's tau:": f"{fit.law.kendall_tau():.3f}",
        "Seed:": str(boot.seed),
    }
    return [[*a, *b] for a, b in zip(left.items(), right.items(), strict=True)]


def _estimates(fit: Fit, errors: Array, bounds: Array, alpha: float) -> Rows:
    rows = [["", "estimate", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    shared = fit.family.shared(fit.spec)
    for k, (name, value) in enumerate(
        zip(fit.family.names, fit.law.params, strict=True)
    ):
        if not fit.spec.free[k]:
            rows.append([f"{name} (fixed)", f"{value:.12g}", "", "", ""])
            continue
        # A large location needs more digits before its interval shows any width.
        width = bounds[k, 1] - bounds[k, 0]
        wanted = 2 + np.log10(abs(value) / width) if value and 0 < width < np.inf else 0
        digits = int(np.clip(np.ceil(wanted), 4, 16))
        estimate, lower, upper = (_number(v, digits) for v in (value, *bounds[k]))
        label = f"{name} (common)" if name in (*shared, *shared.values()) else name
        rows.append([label, estimate, _number(errors[k], 3), lower, upper])
    return rows


def _number(value: float, digits: int) -> str:
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def _interval_notes(boot: Bootstrap, bounds: Array, method: str) -> Iterator[str]:
    if boot.n_failed:
        yield (
            f"{boot.n_failed:,} of {boot.nrep:,} replicates have no finite estimate. "
            "The intervals keep them as extreme values; the standard errors leave "
            "them out."
        )
    if np.isinf(bounds).any():
        yield "An infinite bound means that the data do not limit that parameter."
    if method == "percentile":
        yield (
            "Percentile intervals do not hold their level, and never contain an "
            "estimated location's true value."
        )


def _data_notes(sample: Sample, n: int) -> Iterator[str]:
    if sample.n_dropped:
        yield f"Rows dropped for missing values: {sample.n_dropped:,}."
    if sample.n_total:
        yield (
            f"The fit describes the {n:,} of {sample.n_total:,} rows "
            f"({n / sample.n_total:.1%}) above both thresholds."
        )


def goodness_table(
    record: Record, statistics: Array, pvalues: Array, alpha: float
) -> pd.DataFrame:
    """Word each test's outcome, briefly enough that pandas prints it whole."""
    fit, on_line = record.fit, record.findings.on_line
    seen = f"{on_line:,} rows, {fit.n * fit.law.singular_mass():,.0f} expected"
    if statistics[-1] > 0:
        line = "too many on line"
    else:
        line = "too few on line" if on_line else "line missing"
    misfit = fit.family.dependence_misfit(fit, statistics[-2])
    dependence = f"MISFIT: {misfit}" if misfit else "dependent, as the model allows"
    fine = "no evidence of misfit"
    outcomes = [
        (fine, "MISFIT: try another threshold"),
        (fine, "MISFIT: try another threshold"),
        (fine, "MISFIT: try compare_models()"),
        (fine, "MISFIT: try compare_models()"),
        ("no evidence of dependence", dependence),
        (f"plausible: {seen}", f"{line.upper()}: {seen}"),
    ]
    words = [pair[bool(p <= alpha)] for pair, p in zip(outcomes, pvalues, strict=True)]
    columns = {"statistic": statistics, "pvalue": pvalues, "conclusion": words}
    return pd.DataFrame(columns, index=pd.Index(TESTS, name="test"))
