"""Fit samples as a user would: nothing is known of them but their values."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from .. import advice
from .._typing import Array
from ..exceptions import NoEstimateError
from ..observation.batch import Batch
from ..observation.observing import with_extrapolated_bodies
from ..observation.sample import Sample
from .family import Family, Fit
from .regression import check_regression
from .spec import FINITE, Callback, Estimate, Hint, Spec


def fit_samples(
    family: Family,
    spec: Spec,
    samples: Sequence[Sample],
    callback: Callback | None = None,
) -> list[tuple[Fit, list[int]] | Exception]:
    """Return each sample's fit and iteration counts, or the reason it has none.

    Several samples at once must be complete and not rounded.
    """
    outcomes: dict[int, tuple[Fit, list[int]] | Exception] = {}
    hints = {}
    for i, sample in enumerate(samples):
        _check(family, spec, sample)
        data = sample.batch
        try:
            hints[i] = family.estimation.hint(sample, spec)
        except NoEstimateError as error:
            outcomes[i] = error
    if hints:
        hint = None
        if given := [hint for hint in hints.values() if hint is not None]:
            params, labels, _ = zip(*given, strict=True)
            hint = Hint(np.concatenate(params), np.concatenate(labels))
        if len(samples) > 1:
            data = Batch(np.stack([samples[i].values for i in hints]))
        estimates = family.method(spec).estimate(data, spec, hint, callback)
        for i, one in zip(hints, map(Estimate, *estimates), strict=True):
            if (one.status == FINITE).all():
                law = family.law(one.params)
                fit = Fit(
                    family,
                    law,
                    spec,
                    data.x.shape[-1],
                    bool(one.converged),
                    data.recording.with_slopes(one.slopes),
                )
                outcomes[i] = _place_grid(fit, samples[i]), one.iterations.tolist()
            elif spec.is_own:
                outcomes[i] = NoEstimateError(f"{spec.method} gave no estimate.")
            else:
                plain = samples[i].with_slopes(one.slopes)
                plain = plain.divided_out(locations(family, one.params)[:, None])
                outcomes[i] = family.estimation.no_estimate(plain, spec, one)
    return [outcomes[i] for i in range(len(samples))]


def locations(family: Family, params: Array) -> Array:
    """Pick the two locations from parameters; they are 0 if the law has none."""
    at = [family.names.index(name) for name in family.locations]
    return params[..., at] if at else np.zeros((*params.shape[:-1], 2))


def prepared(family: Family, sample: Sample, fixed: Collection[str] = ()) -> Sample:
    """Return a sample as the family reads it, with these parameters fixed."""
    if sample.x is None:
        return sample
    return with_extrapolated_bodies(
        sample, family.estimation.extrapolates_bodies(fixed)
    )


def given_locations(family: Family, spec: Spec, sample: Sample) -> Sample:
    """Let fixed locations give the direction of rounding, and stop extrapolation."""
    known, recording = locations(family, spec.known), sample.recording
    if any(recording.extrapolated):
        sample = with_extrapolated_bodies(sample, np.isnan(known))
    if recording.rounding is None or recording.truncation is not None:
        return sample
    rounding = recording.rounding._replace(offset=np.zeros((2, 1)))
    rounding = rounding.from_known(sample.blanked(sample.values), known)
    if np.array_equal(rounding.offset, recording.rounding.offset):
        return sample
    return replace(sample, recording=replace(sample.recording, rounding=rounding))


def unplaced(fit: Fit) -> Array:
    """Flag the columns whose location is a rounded minimum, or just below one."""
    free = locations(fit.family, fit.spec.free) > 0
    return (
        free
        & ~fit.recording.has("thresholds")
        & ~fit.family.estimation.reads_cells(fit)
    )


def _place_grid(fit: Fit, sample: Sample) -> Fit:
    """Make replicates fill their lowest cell as the data do."""
    if fit.recording.rounding is None:
        return fit
    mu = locations(fit.family, fit.law.params)
    rounding = fit.recording.rounding.from_fitted(
        sample.blanked(sample.values), mu, unplaced(fit)
    )
    return replace(fit, recording=replace(fit.recording, rounding=rounding))


def check_recording(family: Family, spec: Spec, sample: Sample) -> None:
    """Refuse an estimator that cannot allow for how the data were observed."""
    check_regression(family, sample.recording)
    if spec.is_own and sample.recording.covariates:
        raise ValueError(
            "An estimator or a loglike of your own cannot have covariates. Leave them "
            "out, or use the package's own model and methods."
        )
    needs = sample.recording.needs
    if unmet := [need for need in needs if need not in family.method(spec).allows]:
        raise ValueError(
            f"method={spec.method!r} of the {family.title} cannot allow for "
            f"{' and '.join(unmet)}. {advice.unsupported_recording(needs)}"
        )


def _check(family: Family, spec: Spec, sample: Sample) -> None:
    """Refuse fixed locations that lie above some of the data."""
    check_recording(family, spec, sample)
    for j, name in enumerate(family.locations):
        if name in spec.fixed and spec.fixed[name] > (
            least := sample.batch.minima()[0, j]
        ):
            limit = (
                "has the threshold"
                if sample.recording.has("thresholds")[j]
                else "goes down to"
            )
            raise ValueError(
                f"{name} is fixed at {spec.fixed[name]:.10g}, but {sample.column(j)} "
                f"{limit} {least:.10g}. Fix it at or below that, or keep only the "
                "larger rows with exceedances()."
            )
