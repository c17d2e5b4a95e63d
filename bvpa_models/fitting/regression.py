"""Prepare covariates for one fit, and take them out again for its checks."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from .. import advice
from .._typing import Array
from ..observation.batch import Batch
from ..observation.covariates import Covariates, shifted_hazard
from ..observation.recording import Recording
from ..observation.sample import Sample
from .family import Family, Fit
from .spec import Callback, Estimate, Hint, Spec

_FAR_HAZARD = 1e3


def check_regression(family: Family, recording: Recording) -> None:
    """Refuse covariates where a family cannot have them."""
    if not recording.covariates:
        return
    tails = [need for need in recording.needs if need not in ("censoring", "gaps")]
    if not family.scales or (tails and not family.estimation.regresses_tails):
        raise ValueError(
            f"The {family.title} cannot allow for covariates with "
            f"{tails[0] if tails else 'its scales'}. Use CopulaParetoModel(...).fit()."
        )


def located_at_zero(sample: Sample) -> Array:
    """Flag the locations that are 0 unless fixed: unseen ones, and under an offset."""
    recording = sample.recording
    offsets = [coding.offset_slopes.any() for coding in recording.covariates.codings]
    in_proportion = offsets & ~recording.has("thresholds") & (sample.values >= 0).all(1)
    return recording.unseen_locations | in_proportion


def with_known_slopes(
    family: Family, spec: Spec, sample: Sample
) -> tuple[Spec, Sample]:
    """Enter in the covariates what the fit's options imply for them."""
    covariates, fixed = sample.recording.covariates, dict(spec.fixed)
    if not covariates:
        return spec, sample
    check_regression(family, sample.recording)
    for name, has_rate in zip(family.locations, covariates.has_rates, strict=True):
        if has_rate and name in fixed:
            raise ValueError(
                f"With covariates, the exceedance rates place {name}, so it cannot be "
                f"fixed. {advice.FREE_THE_LOCATION}"
            )
    # Truncation keeps the shapes and independence, and changes all the rest.
    if sample.recording.recorded_only and (
        fixed.keys() & {*family.locations, *family.scales}
        or family.estimation.fixes_dependence(fixed)
    ):
        raise ValueError(
            "With covariates, truncation and thresholds, the fit describes the "
            "recorded rows, so a ground-up location, scale or dependence cannot be "
            f"fixed. {advice.FREE_THE_LOCATION}"
        )
    names = covariates.names(family.scales)
    for j, coding in enumerate(covariates.codings):
        for k in np.flatnonzero(coding.offset_slopes).tolist():
            fixed[names[covariates.of_scale(j)][k]] = 1.0
            if sample.recording.is_proportional[j]:
                fixed |= dict.fromkeys(names[covariates.of_rate(j)][k : k + 1], 0.0)
    shared = family.estimation.shares_slopes(spec)
    if shared:
        fixed |= _of_both_columns(covariates, names, fixed, spec.method)
    if fixed.keys() & set(family.scales):  # a fixed scale is that of the row of zeros
        covariates = covariates.centred_at_zero()
    known = np.array([fixed.get(name, np.nan) for name in names]) * covariates.units
    if (effects := sample.recording.effects) is not None:
        factors, departures = effects.among_slopes(covariates)
        known = np.where(departures.any(axis=0), effects.estimates @ factors, known)
    covariates = replace(covariates, shared=shared, known=known)
    return replace(spec, fixed=fixed), replace(
        sample, recording=replace(sample.recording, covariates=covariates)
    )


def _of_both_columns(
    covariates: Covariates,
    names: tuple[str, ...],
    fixed: Mapping[str, float],
    method: str,
) -> dict[str, float]:
    """Fix a shared slope in both columns, if it is fixed in either."""
    if not covariates.are_alike:
        raise ValueError(
            f"A singular line implies equal slopes, so method={method!r} here needs "
            f"the same covariates in both columns. {advice.OWN_SLOPES}"
        )
    found: dict[str, float] = {}
    for pair in zip(*(names[covariates.of_scale(j)] for j in (0, 1)), strict=True):
        values = {fixed[name] for name in pair if name in fixed}
        if len(values) > 1:
            raise ValueError(
                f"{pair[0]} and {pair[1]} are one slope here. Fix only one of them."
            )
        found |= {name: value for name in pair for value in values}
    return found


def after_dividing(
    estimator: Callable[..., Estimate],
    data: Batch,
    slopes: Array,
    origins: Array,
    spec: Spec,
    hint: Hint | None,
    callback: Callback | None,
) -> Estimate:
    """Divide each sample's slopes out of its excesses, and estimate what is left."""

    def report(params: Array, q: Array | None = None) -> None:
        if callback is not None:
            callback(np.hstack([params, slopes]), q)

    plain = data.divided_out(origins, slopes)
    return estimator(plain, spec, hint, report)._replace(slopes=slopes)


def is_divisible(data: Batch) -> bool:
    """Say whether the covariates only have whole effects, which can be divided out."""
    recording = data.recording
    used = [j for j in (0, 1) if recording.covariates.codings[j].names]
    return (
        bool(used)
        and used == recording.whole_columns
        and data.weights is None
        and not recording.coarse.any()
    )


def at_reported(
    family: Family, sample: Sample, reported: Array
) -> tuple[Sample, Array]:
    """Return the sample with the ``reported`` slopes, and the law's parameters."""
    covariates, size = sample.recording.covariates, len(family.names)
    if not covariates:
        return sample, reported
    check_regression(family, sample.recording)
    params, slopes = reported[:size], reported[size:] * covariates.units
    if not _is_precise(family, sample.recording, params):
        raise ValueError(
            "These parameters describe a row so far from the data that their digits "
            "are lost. Use results.llf, or centre the covariates."
        )
    if family.likelihood.is_smooth:  # its derivatives must be those at the row of zeros
        covariates = replace(covariates.centred_at_zero(), slopes=slopes)
        recording = replace(sample.recording, covariates=covariates)
        return replace(sample, recording=recording), params
    centres = tuple(-zero for zero in covariates.zero_row)
    return sample.with_slopes(slopes), sample.recording.params_of_row(
        family.kernel, params, slopes, centres
    )


def _is_precise(family: Family, recording: Recording, params: Array) -> bool:
    """Say whether the parameters still give each exceedance rate to several digits."""
    if recording.thresholds is None:
        return True
    hazards = family.kernel.levels(recording.origins(family.kernel, params), params)[
        :, 0
    ]
    is_lost = ~((hazards > 1e-9) & (hazards < _FAR_HAZARD))
    mu = params[[family.names.index(name) for name in family.locations]]
    is_lost |= np.isclose(mu, recording.thresholds_or_none, rtol=1e-9, atol=0)
    return not (is_lost & (mu <= recording.thresholds_or_none)).any()


def without_covariates(sample: Sample, fit: Fit) -> tuple[Sample, Fit]:
    """Return residuals in the data's units, and the law that each margin then follows.

    They are the values that the reference row would have had. Above a threshold, the
    law has the rows' mean exceedance rate.
    """
    covariates, kernel, params = (
        fit.recording.covariates,
        fit.law.kernel,
        fit.law.params,
    )
    if not covariates:
        return sample, fit
    origins = fit.recording.origins(kernel, params)
    plain = sample.divided_out(origins)
    if fit.recording.thresholds is not None:
        hazard = kernel.levels(origins, params)
        rates = np.exp(-shifted_hazard(hazard, covariates.effects().logit_shifts))
        rise = -np.log(rates.mean(axis=1)) - hazard[:, 0]
        params = kernel.rescaled(params, origins[:, 0], np.zeros(2), rise)
    return plain, replace(fit, law=fit.family.law(params), recording=plain.recording)


def comparable(data: Batch, fit: Fit) -> Array:
    """Return values whose ranks show the dependence that the covariates leave.

    Values below a threshold are not told apart. In a regression, nor are any that are
    less rare than the typical row's threshold.
    """
    recording, kernel, params = fit.recording, fit.law.kernel, fit.law.params
    thresholds = recording.thresholds_or_none[:, None]
    if not recording.covariates:
        return np.maximum(data.x, thresholds)
    y, entry = (recording.levels(kernel, x, params) for x in (data.x, thresholds))
    floor = np.median(entry, axis=1, keepdims=True)
    return kernel.values(np.where(data.below, floor, np.maximum(y, floor)), params)
