"""The likelihood ratio test of nested copula fits."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ..fitting.family import Fit
from ..fitting.regression import with_known_slopes
from ..fitting.run import fit_samples
from ..observation.sample import Sample
from ..record import Record
from ..regression.identified import check_identified
from ..unsupported import BY_INTERVAL

_EVEN_WEIGHTS = 1.1
"""Beyond this weight of a row, twice the log ratio is no longer near chi-square."""


def likelihood_ratio(full: Record, restricted: Record) -> tuple[float, float, int]:
    """Return the statistic, its p-value and its degrees of freedom."""
    # One effect is not estimated by this likelihood, so both fits free their slopes.
    if restricted.fit.recording.whole_columns:
        restricted = _refitted(restricted, restricted.sample)
    full = _at_thresholds_of(restricted, full)
    if reason := _why_not(full, restricted):
        raise ValueError(f"These fits have no likelihood ratio test: {reason}")
    statistic = max(2 * (full.findings.llf - restricted.findings.llf), 0)
    df = full.df_model - restricted.df_model
    pvalue = stats.chi2.sf(statistic, df)
    if (
        full.fit.family.likelihood.is_boundary(_newly_fixed(full, restricted))
        and statistic
    ):
        # At a boundary, that parameter adds nothing half of the time (Self and Liang).
        pvalue = (pvalue + (stats.chi2.sf(statistic, df - 1) if df > 1 else 0)) / 2
    return statistic, float(pvalue), df


def _at_thresholds_of(restricted: Record, full: Record) -> Record:
    """Fit the full model again, if only the rows' thresholds differ."""
    ours, theirs = full.sample, restricted.sample
    is_alike = (
        np.array_equal(ours.recorded, theirs.recorded)
        and np.array_equal(ours.uncensored, theirs.uncensored)
        and (
            ours.recording.has("thresholds") == theirs.recording.has("thresholds")
        ).all()
        and ours.recording.recorded_only == theirs.recording.recorded_only
    )
    counts = [one.batch.below.sum() for one in (ours, theirs)]
    if (
        ours.recording.move is None
        or not is_alike
        or np.ptp(counts) > 0.03 * full.fit.n
    ):
        return full
    offsets = theirs.recording.covariates.offsets
    covariates = replace(ours.recording.covariates, offsets=offsets)
    recording = replace(theirs.recording, covariates=covariates)
    return _refitted(full, replace(theirs, recording=recording))


def _refitted(record: Record, sample: Sample) -> Record:
    """Fit the same model to a sample, in the free form."""
    family = record.fit.family
    sample = replace(sample, recording=replace(sample.recording, effects=None))
    spec, sample = with_known_slopes(family, record.fit.spec, sample)
    check_identified(sample)
    (outcome,) = fit_samples(family, spec, [sample])
    if isinstance(outcome, Exception):
        raise outcome
    return Record(sample.with_slopes(outcome[0].slopes), outcome[0], {}, [])


def _newly_fixed(full: Record, restricted: Record) -> dict[str, float]:
    fixed = restricted.fit.spec.fixed
    return {
        name: value for name, value in fixed.items() if name not in full.fit.spec.fixed
    }


def _why_not(full: Record, restricted: Record) -> str:
    family, ours, theirs = full.fit.family, full.sample.batch, restricted.sample.batch
    if not family.likelihood.is_smooth or restricted.fit.family.kernel != family.kernel:
        return f"both must be of one copula. Use wald_test for slopes. {BY_INTERVAL}"
    if full.fit.spec.is_own or restricted.fit.spec.is_own:
        return f"both must be by method='mle'. {BY_INTERVAL}"
    parts = ((one.x, one.exact, one.recording.entry) for one in (ours, theirs))
    if not all(map(np.array_equal, *parts)):
        return "their rows or keywords differ. Drop missing values before fitting both."
    weights = [
        np.ones(1) if one.weights is None else one.weights for one in (ours, theirs)
    ]
    if not np.array_equal(weights[0], weights[1]) or weights[0].max() > _EVEN_WEIGHTS:
        return f"caps or gaps weigh their rows. Use wald_test for slopes. {BY_INTERVAL}"
    if _newly_fixed(full, restricted).keys() & set(family.locations):
        return "a location is fixed in only one. Fix it in both, or in neither."
    if restricted.df_model >= full.df_model or not _is_nested(full.fit, restricted.fit):
        return "the second must be a special case of the first. Compare their aic."
    return ""


def _is_nested(full: Fit, restricted: Fit) -> bool:
    for name, value in full.spec.fixed.items():
        absent = None if name in restricted.names else 0
        if restricted.spec.fixed.get(name, absent) != value:
            return False
    ours, theirs = full.recording.covariates, restricted.recording.covariates
    if not (ours and theirs):
        return not theirs
    for wide, narrow in zip(ours.tables, theirs.tables, strict=True):
        design = np.c_[np.ones(len(wide)), wide]
        if not np.allclose(
            design @ np.linalg.lstsq(design, narrow, rcond=None)[0], narrow, atol=1e-6
        ):
            return False
    return True
