"""What the summary says."""

from collections.abc import Iterator

import numpy as np

from .. import advice
from .._typing import Array, Rows
from ..inference import intervals
from ..observation.covariates import Covariates
from ..observation.recording import Recording
from ..prediction.uncertainty import Uncertainty
from ..record import Record
from .rendering import Summary, Table
from .slope_tests import p_values, z_values

_WALD_DRAWS = 10_000


def summarise(record: Record, source: Uncertainty, alpha: float) -> Summary:
    """Build the summary of a fit."""
    fit, family, covariance = record.fit, record.fit.family, source.covariance()
    bounds, doubts = source.bounds(alpha)
    tables = [
        *_estimates(record, np.sqrt(np.diag(covariance)), bounds, alpha),
        *_at_thresholds(record, source, alpha),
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
        "Iterations:": " + ".join(map(str, loops)) if fit.method.limit else "none",
        "Intervals:": source.title,
        "Replicates:": source.count,
    }
    right = {
        "No. Observations:": str(fit.n),
        "Free parameters:": str(record.df_model),
        "Log-Likelihood:": f"{record.findings.llf:.2f}",
        "AIC:": f"{record.criterion(2):.2f}",
        "BIC:": f"{record.criterion(np.log(fit.n)):.2f}",
        "Kendall's tau:": f"{fit.law.kendall_tau():z.3f}",
        "Seed:": "none" if source.failed is None else str(source.seed),
    }
    return [[*a, *b] for a, b in zip(left.items(), right.items(), strict=True)]


def _estimates(
    record: Record, errors: Array, bounds: Array, alpha: float
) -> Iterator[Rows]:
    """Tabulate the law's parameters, and then any slopes with their tests."""
    fit, shared = record.fit, {*record.shared, *record.shared.values()}
    ends, z = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"], z_values(fit, errors)
    of_law = [["", "estimate", "std err", *ends]]
    slopes = [["Slopes", "estimate", "std err", "z", "P>|z|", *ends]]
    for k, (name, value) in enumerate(
        zip(fit.names, fit.reported(fit.estimates), strict=True)
    ):
        rows = of_law if name in fit.family.names else slopes
        if not fit.free[k]:
            rows.append(
                [f"{name} (fixed)", f"{value:.12g}", *[""] * (len(rows[0]) - 2)]
            )
            continue
        # A large location needs more digits before its interval shows any width.
        width = float(bounds[k, 1]) - float(bounds[k, 0])
        wanted = (
            2 + np.log10(abs(value) / width) if 0 < width < abs(value) < np.inf else 0
        )
        digits = int(np.clip(np.ceil(wanted), 4, 16))
        estimate, lower, upper = (_number(v, digits) for v in (value, *bounds[k]))
        test = [f"{z[k]:.2f}", f"{p_values(z[k]):.3f}"] if rows is slopes else []
        label = f"{name} (common)" if name in shared else name
        rows.append([label, estimate, _number(errors[k], 3), *test, lower, upper])
    yield from (of_law, slopes) if fit.slopes.size else (of_law,)


def _at_thresholds(record: Record, source: Uncertainty, alpha: float) -> Iterator[Rows]:
    """Give each column's exceedance rate, and the scale of its excesses."""
    fit = record.fit
    if fit.recording.thresholds is None:
        return
    draws = source.draws(_WALD_DRAWS)
    estimates, values = (
        fit.law.kernel.excess_law(fit.recording.thresholds, params)
        for params in (fit.law.params, fit.split(draws)[0])
    )
    rows = [["At the thresholds", "estimate", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for j in np.flatnonzero(fit.recording.has("thresholds")).tolist():
        for k, name in enumerate(("exceedance rate", "scale")):
            figures = (
                estimates[k][j],
                *intervals.bounds(values[k][:, j], alpha, source.ranks),
            )
            label = f"{name} of {record.sample.labels[j]}"
            rows.append([label, *(_number(float(figure), 4) for figure in figures)])
    yield rows


def _number(value: float, digits: int) -> str:
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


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
    if (both := record.dependence) is not None:
        title = "Dependence, as recorded" if record.tally else "Dependence"
        if record.fit.recording.covariates:
            title = "Dependence of residuals"
        yield [
            [title, "Kendall's tau", "rows above both 95% quantiles"],
            ["in the data", f"{both.tau:z.3f}", f"{both.joint:,}"],
            ["under the fit", f"{both.fitted_tau:z.3f}", f"{both.fitted_joint:,.1f}"],
        ]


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
    if sample.n_total:
        yield (
            f"The fit describes the {n:,} of {sample.n_total:,} rows "
            f"({n / sample.n_total:.1%}) above both thresholds."
        )
    if (
        record.tally
        and record.fit.recording.has_flags
        and max(record.tally.censored) > n / 2
    ):
        yield (
            "Most values of a column are censored. A flag must be true where the real "
            "value is at least the recorded one; survival packages flag the failures "
            "instead."
        )
    yield from _below_deductibles(record)
    if record.fit.recording.covariates:
        yield from _regression_notes(
            record.fit.recording, record.fit.recording.covariates
        )
    elif record.fit.recording.thresholds is not None:
        yield (
            "The parameters describe the law whose tail the data follow. Take risk "
            "figures from results.population, which has the observed values below the "
            "thresholds."
        )


def _below_deductibles(record: Record) -> Iterator[str]:
    """Say what is assumed of the rows that no one saw."""
    recording, law = record.fit.recording, record.fit.law
    if recording.truncation is None:
        return
    levels = recording.truncation_levels(law.kernel, law.params)
    unseen = 1 - 1 / np.exp(-law.kernel.log_sf(levels, law.params)).mean()
    assumed = "the fitted law holds down to its location"
    if any(recording.extrapolated):
        assumed = "the values below the threshold go on in the same way down to 0"
    yield (
        f"Nothing was seen below the truncation points. Ground-up figures assume that "
        f"{assumed}, which puts {unseen:.1%} of all rows there. Figures are per "
        "ground-up loss: divide a price by recorded_share to have it per recorded row."
    )
    if recording.rounding is not None:
        yield "As the values are rounded, a truncation point is the edge of its cell."


def _regression_notes(recording: Recording, covariates: Covariates) -> Iterator[str]:
    is_centred = any(coding.centres.any() for coding in covariates.codings)
    others = ", and the other figures a row at their means" if is_centred else ""
    yield (
        f"The first table describes a row whose covariates are all 0{others}. A slope "
        "is that of a log scale, or of the logit of an exceedance rate. Take risk "
        "figures from get_distribution(rows)."
    )
    if recording.move is not None:
        yield (
            "The thresholds follow the covariates, so about the same share of every "
            "kind of row exceeds its own, and the rates' slopes are near 0. The "
            "locations are given as if every row had the threshold of a row at the "
            "means."
        )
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
