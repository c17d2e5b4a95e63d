"""Fit samples as a user would: nothing is known of them but their values."""

from collections.abc import Sequence

import numpy as np

from ..estimators.spec import FINITE, Callback, Estimate, Hint, Spec
from ..exceptions import NoEstimateError
from ..sample import Sample
from .family import Family, Fit


def fit_samples(
    family: Family,
    spec: Spec,
    samples: Sequence[Sample],
    callback: Callback | None = None,
) -> list[tuple[Fit, list[int]] | Exception]:
    """Return each sample's fit and iteration counts, or the reason it has none."""
    outcomes: dict[int, tuple[Fit, list[int]] | Exception] = {}
    hints = {}
    for i, sample in enumerate(samples):
        _check_support(family, spec, sample)
        try:
            hints[i] = family.hint(sample, spec)
        except NoEstimateError as error:
            outcomes[i] = error
    if hints:
        given = [hint for hint in hints.values() if hint is not None]
        hint = Hint(*map(np.concatenate, zip(*given, strict=True))) if given else None
        x = (
            np.stack([samples[i].values for i in hints])
            if len(samples) > 1
            else samples[0].values[None]
        )
        estimates = family.methods[spec.method].estimate(x, spec, hint, callback)
        for i, one in zip(hints, map(Estimate, *estimates), strict=True):
            if (one.status == FINITE).all():
                law = family.law(one.params)
                fit = Fit(family, law, spec, x.shape[-1], bool(one.converged))
                outcomes[i] = fit, one.iterations.tolist()
            else:
                outcomes[i] = family.no_estimate(samples[i], spec, one)
    return [outcomes[i] for i in range(len(samples))]


def _check_support(family: Family, spec: Spec, sample: Sample) -> None:
    """Refuse fixed locations that lie above some of the data."""
    for j, name in enumerate(family.locations):
        if name in spec.fixed and spec.fixed[name] > (least := sample.values[j].min()):
            raise ValueError(
                f"{name} is fixed at {spec.fixed[name]:.10g}, but {sample.column(j)} "
                f"goes down to {least:.10g}. Fix it at or below that, or keep only the "
                "larger rows with exceedances()."
            )
