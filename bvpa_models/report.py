"""What the summary and the goodness-of-fit table say."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ._typing import Array
from .bootstrap import Bootstrap
from .data import Sample
from .distributions import PARAM_NAMES, BlockBasuPareto, kernels
from .estimators import METHODS
from .inference import intervals
from .inference.goodness import TESTS
from .inference.replicates import Fit
from .summary import Rows, Summary

if TYPE_CHECKING:
    from .results import ParetoResults


class Facts(NamedTuple):
    """What a summary needs from the data, so that it can outlive them.

    ``counts`` is the split at the estimates. ``on_line`` counts the rows on the line
    that the data themselves hold, of which ``by_chance`` may be there by rounding.
    """

    llf: float
    counts: tuple[int, ...]
    on_line: int
    by_chance: float


def summarise(
    results: "ParetoResults", boot: Bootstrap, alpha: float, method: str
) -> Summary:
    """Build the summary of a fit."""
    fit, facts, sample = results._fit, results._facts, results.model._sample
    bounds = intervals.parameter_bounds(fit, boot._replicates, alpha, method)
    errors = np.sqrt(np.diag(intervals.covariance(fit, boot._replicates)))
    split = [
        ["Rows at the estimates", "on the line", "z1 < z2", "z1 > z2"],
        ["observed", *(f"{count:,}" for count in facts.counts)],
        ["expected", *(f"{count:,.1f}" for count in fit.n * fit.law._shares)],
    ]
    notes = [
        *results._cautions,
        *_line_notes(fit, facts),
        *_estimate_notes(fit, sample),
        *_interval_notes(fit, boot, bounds, method),
        *_data_notes(sample, fit.n),
    ]
    name = "Block-Basu" if isinstance(fit.law, BlockBasuPareto) else "Marshall-Olkin"
    tables = [
        _about(results, boot, method),
        _estimates(fit, errors, bounds, alpha),
        split,
    ]
    return Summary(f"{name} Bivariate Pareto Results", tables, notes)


def _about(results: "ParetoResults", boot: Bootstrap, method: str) -> Rows:
    spec, retvals = results._fit.spec, results.mle_retvals
    entry = METHODS[type(results.distribution)][spec.method]
    loops = retvals.get("loop_iterations", [retvals["iterations"]])
    converged = "yes" if spec.stopping == "converged" else "by the paper's rule"
    first, second = results.model._sample.labels
    left = {
        "Column 1:": first,
        "Column 2:": second,
        "Estimator:": f"{spec.method} ({entry.title})",
        "Converged:": converged if retvals["converged"] else "NO",
        "Iterations:": " + ".join(map(str, loops)) if entry.iterates else "none",
        "Intervals:": f"{method} bootstrap",
        "Replicates:": f"{boot.nrep} ({boot.n_failed} failed)",
    }
    right = {
        "No. Observations:": str(results.nobs),
        "Free parameters:": str(results.df_model),
        "Log-Likelihood:": f"{results.llf:.2f}",
        "AIC:": f"{results.aic:.2f}",
        "BIC:": f"{results.bic:.2f}",
        "Kendall's tau:": f"{results.distribution.kendall_tau():.3f}",
        "Seed:": str(boot.seed),
    }
    return [[*a, *b] for a, b in zip(left.items(), right.items(), strict=True)]


def _estimates(fit: Fit, errors: Array, bounds: Array, alpha: float) -> Rows:
    rows = [["", "estimate", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for k, (name, value) in enumerate(zip(PARAM_NAMES, fit.law.params, strict=True)):
        if not fit.spec.free[k]:
            rows.append([f"{name} (fixed)", f"{value:.12g}", "", "", ""])
            continue
        # A large location needs more digits before its interval shows any width.
        width = bounds[k, 1] - bounds[k, 0]
        wanted = 2 + np.log10(abs(value) / width) if value and 0 < width < np.inf else 0
        digits = int(np.clip(np.ceil(wanted), 4, 16))
        estimate, lower, upper = (_number(v, digits) for v in (value, *bounds[k]))
        label = f"{name} (common)" if fit.spec.common and k < 4 else name
        rows.append([label, estimate, _number(errors[k], 3), lower, upper])
    return rows


def _number(value: float, digits: int) -> str:
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def _line_notes(fit: Fit, facts: Facts) -> Iterator[str]:
    expected = fit.n * fit.law.singular_mass()
    held = f"The data hold a singular line, with {facts.on_line:,} rows on it"
    if isinstance(fit.law, BlockBasuPareto) or fit.spec.independent:
        if facts.on_line:
            yield (
                f"{held}, which this model rules out. Use BivariateParetoModel with "
                "method='pmle' and alpha0 free."
            )
        return
    entry = METHODS[type(fit.law)][fit.spec.method]
    if facts.on_line and not entry.needs_guide(fit.spec):
        yield f"{held}. method='pmle' uses it and is more accurate."
    elif facts.by_chance > max(1, np.sqrt(facts.on_line) / 4):
        yield (
            f"The data are coarsely rounded: about {facts.by_chance:.0f} rows lie on "
            "the line by chance. That inflates alpha0, and the intervals do not allow "
            "for it."
        )
    elif not facts.on_line and expected >= 10:
        yield (
            f"The model expects {expected:,.0f} rows on one straight line, but the "
            "data hold no such line. See goodness_of_fit() and BlockBasuParetoModel."
        )
    yield (
        "Log-likelihood, AIC and BIC are not comparable across different splits: the "
        "same rows must be on the line. compare_models() allows for this."
    )


def _estimate_notes(fit: Fit, sample: Sample) -> Iterator[str]:
    boundary = intervals.at_boundary(fit.law.params) & fit.spec.free[4:]
    if boundary[0]:
        yield "alpha0 is estimated at its boundary, 0, which is independence."
    for k in np.flatnonzero(boundary[1:]) + 1:
        yield f"alpha{k} is estimated at its boundary, 0."
    for j, shape in enumerate(kernels.margin_shapes(fit.law._alpha)):
        if shape <= 2:
            moment = "mean" if shape <= 1 else "variance"
            yield (
                f"The fitted {moment} of {sample.column(j)} "
                f"is infinite: alpha0 + alpha{j + 1} = {shape:.3g}."
            )
    if fit.spec.stopping == "paper":
        yield "The paper's stopping rule can stop far from the iteration's limit."


def _interval_notes(
    fit: Fit, boot: Bootstrap, bounds: Array, method: str
) -> Iterator[str]:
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
    fit: Fit, facts: Facts, statistics: Array, pvalues: Array, alpha: float
) -> pd.DataFrame:
    """Word each test's outcome, briefly enough that pandas prints it whole."""
    seen = f"{facts.on_line:,} rows, {fit.n * fit.law.singular_mass():,.0f} expected"
    if statistics[-1] > 0:
        line = "too many on line"
    else:
        line = "too few on line" if facts.on_line else "line missing"
    if statistics[-2] < 0:
        dependence = "MISFIT: negative dependence"
    elif fit.spec.independent:
        dependence = "MISFIT: dependent; free alpha0"
    else:
        dependence = "dependent, as the model allows"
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
