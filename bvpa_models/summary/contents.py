"""What the summary says."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from .. import advice
from .._typing import Array, Rows
from ..observation.recording import Recording
from ..prediction.uncertainty import Uncertainty
from ..record import Record
from .effects import regression_notes
from .estimates import estimate_tables, left_to_params
from .rendering import Summary, Table


def summarise(record: Record, source: Uncertainty, alpha: float) -> Summary:
    """Build the summary of a fit."""
    fit, family = record.fit, record.fit.family
    bounds, doubts = source.bounds(alpha)
    tables = [
        *estimate_tables(record, source, bounds, alpha),
        *_observation(record),
        *family.notes.tables(fit, record.findings),
        *_dependence(record),
    ]
    notes = [
        *record.cautions,
        *family.notes.remarks(record.sample, fit, record.findings),
        *dependence_notes(record),
        *doubts,
        *_interval_notes(bounds, source.ranks),
        *_data_notes(record),
        *_tau_note(record),
    ]
    about = Table(_about(record, source), f"{family.title} Results", pairs=True)
    return Summary([about, *map(Table, tables)], notes)


def _about(record: Record, source: Uncertainty) -> Rows:
    fit, spec, retvals = record.fit, record.fit.spec, record.retvals
    loops = retvals.get("loop_iterations", [retvals["iterations"]])
    converged = "yes" if spec.stopping == "converged" else "by the paper's rule"
    first, second = record.sample.labels
    left = {
        "Column 1:": first,
        "Column 2:": second,
        "Estimator:": f"{spec.method} ({fit.method.title})",
        "Converged:": converged if retvals["converged"] else "NO",
        "Iterations:": " + ".join(map(str, loops)) if fit.method.limit else "",
        "Intervals:": source.title,
        "Replicates:": source.count,
    }
    right = {
        "No. Observations:": str(fit.n),
        "Free parameters:": str(record.df_model),
        "Log-Likelihood:": f"{record.findings.llf:.2f}",
        "AIC:": f"{record.criterion(2):.2f}",
        "BIC:": f"{record.criterion(np.log(fit.n)):.2f}",
        "Model's Kendall's tau:": f"{fit.law.kendall_tau():z.3f}",
        "Seed:": "" if source.failed is None else str(source.seed),
    }
    shown = ([pair for pair in side.items() if pair[1]] for side in (left, right))
    return [[*a, *b] for a, b in zip_longest(*shown, fillvalue=("", ""))]


def _observation(record: Record) -> Iterator[Rows]:
    """Count the values by how they were observed."""
    tally, recording = record.tally, record.fit.recording
    if tally is None:
        return
    columns = {
        "Values": list(record.sample.labels),
        "exact": [f"{k:,}" for k in tally.exact],
    }
    if recording.caps is not None:
        columns["censored"] = [
            f"{k:,} ({k / record.fit.n:.0%})" for k in tally.censored
        ]
    if recording.gaps is not None:
        columns["missing"] = [f"{k:,}" for k in recording.gaps.counts]
    if recording.thresholds is not None:
        thresholds = recording.thresholds
        if recording.move is not None:
            thresholds = recording.move.back(thresholds)
        columns["threshold"] = [*map(_span, thresholds)]
        columns["at or below"] = [f"{k:,}" for k in tally.below]
    if recording.truncation is not None:
        columns["truncated at"] = [*map(_span, recording.truncation)]
    yield [list(columns), *zip(*columns.values(), strict=True)]


def _span(values: Array) -> str:
    values = values[np.isfinite(values)]
    ends = dict.fromkeys(
        f"{end:g}" for end in np.sort(values)[[0, -1][: 2 * len(values)]]
    )
    return " to ".join(ends) or "none"


def _dependence(record: Record) -> Iterator[Rows]:
    if (both := record.dependence) is None:
        return
    title = "Residuals" if record.fit.recording.covariates else "Dependence"
    tau = "tau as recorded" if record.tally else "Kendall's tau"
    if record.fit.recording.thresholds is not None:
        tau = "tau of the tails"
    yield [
        [title, tau, "rows above both 95% quantiles"],
        ["in the data", f"{both.tau:z.3f}", f"{both.joint:,}"],
        ["under the fit", f"{both.fitted_tau:z.3f}", f"{both.fitted_joint:,.1f}"],
    ]


def _tau_note(record: Record) -> Iterator[str]:
    """Explain why the fit seems to have two values of Kendall's tau."""
    if record.dependence is None or not record.tally:
        return
    how = "takes censored and truncated values as they were recorded"
    if record.fit.recording.needs == ["gaps"]:
        how = "takes only the rows with both values"
    if record.fit.recording.thresholds is not None:
        how = "counts all values below a threshold as tied"
    yield (
        "Kendall's tau at the top is that of the model's true values. The one in the "
        f"last table {how}, in the data and the fit alike. Compare those two only "
        "with each other."
    )


def dependence_notes(record: Record) -> Iterator[str]:
    """Say so, if the fit has another dependence than the data."""
    both, fit = record.dependence, record.fit
    if both is not None and both.disagrees:
        remedy = advice.SAFE_CALL
        is_noisy = fit.family.estimation.has_noisy_dependence(fit.spec)
        if record.findings.has_line and (is_noisy or not fit.law.singular_mass()):
            remedy = advice.use_the_line(record.sample.corner is not None)
        yield (
            "The fitted dependence disagrees with the data's: Kendall's tau is "
            f"{both.fitted_tau:z.2f} against {both.tau:z.2f}, and "
            f"{both.fitted_joint:,.0f} rows should exceed both 95% quantiles where "
            f"{both.joint:,} do. Risk figures from this fit can be far off. {remedy}"
        )


def _interval_notes(bounds: Array, method: str) -> Iterator[str]:
    if np.isinf(bounds).any():
        yield "An infinite bound means that the data do not limit that parameter."
    if method == "percentile":
        yield (
            "Percentile intervals do not hold their level, and never contain an "
            "estimated location's true value."
        )


def _data_notes(record: Record) -> Iterator[str]:
    sample, n = record.sample, record.fit.n
    if sample.n_dropped:
        yield f"Rows dropped for missing values: {sample.n_dropped:,}."
    if gaps := record.fit.recording.gaps:
        yield (
            f"{n - sum(gaps.counts):,} rows have both values, {gaps.counts[1]:,} only "
            f"the first and {gaps.counts[0]:,} only the second. The fit assumes that a "
            "gap does not depend on the value that is missing."
        )
        for j in np.flatnonzero(gaps.follows).tolist():
            yield (
                f"The gaps in {sample.column(j)} follow the other column, which the "
                "fit allows for."
            )
    if sample.n_total:
        yield (
            f"The fit describes the {n:,} of {sample.n_total:,} rows "
            f"({n / sample.n_total:.1%}) above both thresholds."
        )
    if (
        record.tally
        and record.fit.recording.has_flags
        and not any(record.fit.recording.ended)
        and max(record.tally.censored) > n / 2
    ):
        yield (
            "Most values of a column are censored. A flag must be true where the real "
            "value is at least the recorded one; survival packages flag the failures "
            "instead."
        )
    yield from watch_notes(record)
    yield from _below_deductibles(record)
    recording = record.fit.recording
    if hidden := left_to_params(record):
        yield (
            "The excesses over a threshold have the scale shown there. params also has "
            f"{', '.join(hidden)}, which only carry the tail on below the data and "
            "mean nothing alone."
        )
    if recording.covariates:
        yield from regression_notes(record)
        yield from _rows_of_a_regression(recording)
    elif recording.thresholds is not None:
        yield (
            "Take risk figures from results.population, which has the observed values "
            "below the thresholds. AIC and BIC compare only fits with these thresholds."
        )


def watch_notes(record: Record) -> Iterator[str]:
    """Say what was not seen, if one column's failure ends the watch on the other."""
    ended, sample = record.fit.recording.ended, record.sample
    if all(ended):
        yield (
            "Only each row's first failure is seen, with its cause. Figures of that, "
            "such as sf([t, t]), can be checked. Anything beyond it, such as one "
            "column's own lifetime, rests on the model alone. No threshold is used."
        )
    elif any(ended):
        first, other = (sample.column(ended.index(flag)) for flag in (True, False))
        yield (
            f"A failure in {other} ends the watch on {first}. So the own lifetime of "
            "the latter, as if nothing ended it, rests on the model. No threshold is "
            "used."
        )


def _below_deductibles(record: Record) -> Iterator[str]:
    """Say what is assumed of the rows that no one saw."""
    recording, law = record.fit.recording, record.fit.law
    if recording.truncation is None:
        return
    levels = recording.truncation_levels(law.kernel, law.params)
    unseen = 1 - 1 / np.exp(-law.kernel.log_sf(levels, law.params)).mean()
    assumed = "the fitted distribution applies down to its location"
    if any(recording.extrapolated):
        assumed = "the values below the threshold go on in the same way down to 0"
    yield (
        f"Nothing was seen below the truncation points. Ground-up figures assume that "
        f"{assumed}, which puts {unseen:.1%} of all rows there. Figures are per "
        "ground-up loss: divide a price by recorded_share to have it per recorded row."
    )
    if recording.rounding is not None:
        yield (
            "As the values are rounded, a truncation point is "
            "moved by up to half a step."
        )


def _rows_of_a_regression(recording: Recording) -> Iterator[str]:
    if recording.recorded_only:
        yield (
            "With covariates, truncation and thresholds together, the fit describes "
            "the recorded rows only. Every figure is per recorded row, and not "
            "ground-up."
        )
    if recording.thresholds is not None and recording.caps is not None:
        low = (recording.caps < recording.thresholds).any(axis=0).sum()
        if low:
            yield f"Rows left out, as a limit lies below its threshold: {low:,}."
